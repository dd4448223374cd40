"""Branch points that a symmetry or a trivial branch keeps, in two parameters."""

import numpy as np
import pytest

import auxauto as ax
from support.marks import on_orbit_engines
from support.motions import near, one_cell
from support.problems import assert_counts_add_up, from_another_field, general, on, step_of


def first_branch_point(system, param, range):
    return ax.continue_equilibria(system, param, range, engine="sparse")["BP1"]


def jonssons_threshold(system, mode, diffusion):
    k, share = system.parameters, np.cos(2 * np.pi * mode / system.tissue.cells)
    a = k["rho"] / k["mu"]
    return (k["mu"] / (1 - share) + 2 * diffusion) / (k["P"] * share * (2 * a / (k["k"] + 2 * a)) ** 2)


@on_orbit_engines
def test_the_turing_boundary_of_a_ring_is_the_closed_form_and_says_where_another_mode_takes_over(engine):
    system = on("ring:20", "jonsson", k=0.5, D=0.1)
    curve = ax.continue_bifurcation(first_branch_point(system, "T", (0, 3)), "D", (0.01, 1), engine=engine)
    T, D = curve.parameters.values()
    assert (curve.kind, curve.engine, curve.stop_reason) == ("branch_point", engine, "range")
    assert pytest.approx(jonssons_threshold(system, 3, D), rel=1e-8) == T and list(D[[0, -1]]) == [0.01, 1]
    (meeting,) = curve.points[1:-1]
    assert (meeting.type, meeting.unstable) == ("BP", (0, 2))
    assert meeting.parameters["T"] == pytest.approx(jonssons_threshold(system, 2, meeting.parameters["D"]))


@on_orbit_engines
@pytest.mark.parametrize(
    ("system", "first", "second"),
    [
        (lambda: on("line:20,left=free"), ("T", (0, 2.5)), ("rho_IAA", (0.75, 1))),
        (lambda: on("hex:6x6,periodic=true", rho_IAA=1.5), ("T", (0, 4)), ("rho_IAA", (1.4, 2))),
        (lambda: general("collier", "voronoi:20,seed=3"), ("b", (1, 100)), ("a", (0.005, 0.02))),
    ],
    ids=["a mirror", "a torus of hexagons", "a flat state on irregular cells"],
)
def test_each_step_has_a_zero_eigenvalue_and_lies_on_a_branch_point_of_its_own_branch(system, first, second, engine):
    curve = ax.continue_bifurcation(first_branch_point(system(), *first), *second, engine=engine)
    assert curve.stop_reason == "range" and "UR1" not in curve
    assert_counts_add_up(curve)
    for step in range(0, curve.steps, 5):
        here, state = step_of(curve, step)
        values = np.linalg.eigvals(here.jacobian(state).toarray())
        assert abs(here.rhs(state)).max() < 1e-9 and abs(values).min() < 1e-7
        assert curve.unstable[step] == np.count_nonzero(values.real > 1e-6)
    end = curve["EP2"]
    value = end.parameters[first[0]]
    branch = ax.continue_equilibria(
        system().with_parameters(**end.parameters), first[0], (first[1][0], 1.01 * value), engine="sparse"
    )
    assert near(value) in [point.parameters[first[0]] for point in branch if point.type == "BP"]


@on_orbit_engines
def test_a_transcritical_point_is_followed_round_both_turns_of_its_curve(engine):
    system = one_cell({"p": -2, "q": 0}, x="x*(1 - p^2 - q^2 - x) + y^2", y="q*x - y")
    curve = ax.continue_bifurcation(first_branch_point(system, "p", (-2, 0)), "q", (-2, 2), engine=engine)
    assert curve.stop_reason == "closed_loop" and np.hypot(*curve.parameters.values()) == near(1, 1e-9)


def test_the_epidemic_threshold_is_resumed_like_any_curve(cli):
    ax.continue_equilibria(system := from_another_field("sir"), "beta", (1, 500), out="flat", engine="sparse")
    name = next(name for name in system.parameters if name != "beta")
    value = system.parameters[name]
    track = f"track flat --point BP1 --param {name} --range {value / 2} {value * 2} --out curve"
    assert cli(f"{track} --max-steps 4").returncode == cli(f"{track} --resume").returncode == 0
    end = ax.load("curve")["EP2"]
    assert (
        end.parameters[name] == 2 * value
        and abs(np.linalg.eigvals(end.system.jacobian(end.state).toarray())).min() < 1e-8
    )
    assert "auto07p or sparse" in cli(f"{track}2 --engine pydstool").stderr


def test_a_branch_point_that_the_second_parameter_opens_up_is_refused(tmp_path):
    point = first_branch_point(one_cell({"p": 0, "q": 0}, x="x*(p - x^2) + q"), "p", (-1, 1))
    with pytest.raises(ax.ComputationError, match="does not persist"):
        ax.continue_bifurcation(point, "q", (-1, 1), out=tmp_path)
    assert not list(tmp_path.iterdir())
