"""Where a branch starts: the homogeneous state, a point, a guess, a branch point."""

import math

import numpy as np
import pytest

import auxauto as ax
from auxauto.analysis.curve import Curve, Scales
from auxauto.continuation.starts.switching import _is_on_old_branch
from auxauto.system.symmetry import Symmetry
from reference.equations import paper_rhs
from support.marks import long_curves, many_steps_for_pydstool
from support.problems import (
    ROW_OF_20_FOLDS,
    assert_counts_add_up,
    crossings,
    from_another_field,
    kinds,
    on,
    step_of,
    textbook,
    values,
)
from support.solved import solved

pytestmark = many_steps_for_pydstool


@pytest.mark.parametrize("parameter", [name for name in ax.models.smith().parameters if name != "T"])
def test_every_parameter_can_be_continued(parameter, engine):
    system = on("line:4", T=0.5)
    first = system.parameters[parameter]
    end = ax.continue_equilibria(system, parameter, (first, first + 0.2), engine=engine)["EP2"]
    assert end.parameters == {**system.parameters, parameter: first + 0.2}
    assert abs(paper_rhs(end.system, end.system.vector(end.state))).max() < 1e-11


def test_a_start_with_transport_lies_on_the_branch_from_zero(short_snake, engine):
    branch = ax.continue_equilibria(on("line:20"), "T", (1.5, 0), engine=engine)
    assert branch["EP1"].state["a"] == pytest.approx(short_snake["UZ1"].state["a"], abs=1e-10)
    assert branch["EP2"].state["a"] == pytest.approx(2.458039891549808, abs=1e-10)
    assert "branch from T=0" in branch.notes[0]


def test_a_point_starts_where_it_is_and_heads_for_the_second_value(short_snake, engine):
    onwards = ax.continue_equilibria(short_snake["UZ1"], "T", (0, 6), max_folds=2, engine=engine)
    assert onwards.parameters["T"][0] == 1.5 and values(onwards, "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)
    assert ax.continue_equilibria(short_snake["UZ1"], "T", (6, 0), engine=engine)["EP2"].parameters["T"] == 0


@pytest.mark.parametrize("label", ["LP1", "LP2", "HB1"])
def test_a_start_on_a_crossing_goes_on_without_counting_it_again(label, short_snake, engine):
    point = short_snake[label]
    later = short_snake.points[short_snake.points.index(point) + 1 :]
    folds = sum(p.type == "LP" for p in later)
    branch = ax.continue_equilibria(point, "T", (0, 6), max_folds=folds, engine=engine)
    assert [(p.type, p.unstable) for p in branch.points[1:]] == [(p.type, p.unstable) for p in later]
    assert not branch.certain[0]


def test_a_point_can_be_continued_in_another_parameter(short_snake, engine):
    branch = ax.continue_equilibria(short_snake["UZ1"], "rho_IAA", (0.85, 0.5), engine=engine)
    direct = ax.continue_equilibria(on("line:20", rho_IAA=0.5), "T", (0, 1.5), engine="sparse")
    assert branch["EP2"].state["a"] == pytest.approx(direct["EP2"].state["a"], abs=1e-9)


def test_a_guess_picks_the_branch(engine):
    system = textbook({"x": 1}, x="p - x^2")
    assert ax.continue_equilibria(system, "p", (1, 4), guess={"x": -0.7}, engine=engine)["EP2"].state[
        "x"
    ] == pytest.approx(-2)
    with pytest.raises(ax.ComputationError, match="no steady state near the guess"):
        ax.continue_equilibria(system, "p", (-1, 4), guess=[1.0], engine=engine)


@pytest.mark.parametrize(("bounds", "cause"), [((2, 3), "outside the range"), ((0, 1.5), "Swap the two")])
def test_a_range_that_does_not_fit_the_point_is_refused(bounds, cause, short_snake):
    with pytest.raises(ax.InputError, match=cause):
        ax.continue_equilibria(short_snake["UZ1"], "T", bounds)


@pytest.mark.parametrize(
    ("rate", "start", "bounds", "ends"),
    [
        ("p*x - x^3", 0, (-1, 1), {(1, 1), (1, -1)}),
        ("p*x - x^3", 1, (1, -1), {(1, 0), (-1, 0)}),
        ("p*x - x^2", 0, (-1, 1), {(1, 1), (-1, -1)}),
        ("(x - p^2)*(p + p^2 - x)", 1, (-1, 1), {(1, 2), (-1, 0)}),
    ],
)
def test_the_two_sides_of_a_switch_are_the_other_exact_branch(rate, start, bounds, ends, engine):
    point = ax.continue_equilibria(textbook({"x": start}, x=rate), "p", bounds, engine=engine)["BP1"]
    last = [ax.switch_branch(point, side=side, engine=engine)["EP2"] for side in (1, -1)]
    assert {(end.parameters["p"], round(end.state["x"][0], 9)) for end in last} == ends


@pytest.mark.parametrize("choice", [1, 2])
def test_the_turing_branch_of_a_ring_grows_as_a_square_root(choice, engine):
    point = ax.continue_equilibria(on("ring:20", rho_IAA=1.5), "T", (0, 1), engine=engine)["BP1"]
    branch = ax.switch_branch(point, choice=choice, at=[0.8474958 + 1e-4, 0.8474958 + 4e-4], engine=engine)
    first, second = (abs(np.fft.rfft(branch[label].state["a"]))[1:] for label in ("UZ1", "UZ2"))
    assert second.max() / first.max() == pytest.approx(2, rel=0.01)
    system, state = step_of(branch, -1)
    assert np.ptp(state["a"]) > 1 and abs(paper_rhs(system, system.vector(state))).max() < 1e-10
    assert_counts_add_up(branch)


@long_curves
@pytest.mark.slow
def test_an_asymmetric_rung_joins_two_branch_points_and_closes(engine):
    symmetric = solved("hexagons", "sparse")
    rung = ax.switch_branch(symmetric["BP1"], engine=engine)
    assert rung.stop_reason == "closed_loop" and "UR" not in kinds(rung)
    assert values(rung, "BP") == pytest.approx(values(symmetric, "BP")[::-1], abs=1e-8)
    pattern = crossings(rung)[0].state["a"]
    assert abs(pattern - pattern[::-1]).max() > 1


@pytest.mark.parametrize("choice", [1, 2])
def test_a_branch_that_returns_to_a_double_point_meets_it_as_a_branch_point(choice, engine):
    activator = {"production": "0.1 - u + u^2*v", "diffusion": 0.3}
    model = ax.Model("schnakenberg", {"d": 1}, {"u": activator, "v": {"production": "0.9 - u^2*v", "diffusion": "d"}})
    point = ax.continue_equilibria(ax.System(model, ax.Tissue.square(6, 6)), "d", (1, 3), engine=engine)["BP1"]
    loop = ax.switch_branch(point, choice=choice, engine=engine)
    assert loop.stop_reason == "closed_loop" and "UR" not in kinds(loop)
    assert (crossings(loop)[-1].multiplicity, values(loop)[-1]) == (2, pytest.approx(point.parameters["d"], abs=1e-9))


def test_a_conserved_quantity_that_is_not_linear_is_named_as_the_obstacle(engine):
    product = textbook({"x": 1, "y": 1}, x="x*(y - p*x)", y="y*(p*x - y)")
    with pytest.raises(ax.ComputationError, match="conserves a quantity"):
        ax.continue_equilibria(product, "p", (1, 2), engine=engine)


def test_a_guess_may_leave_out_variables_and_an_overruled_value_is_noted():
    branch = ax.continue_equilibria(on("line:3", T=0.5), "T", (0, 1), guess={"a": 2}, engine="sparse")
    assert branch["EP1"].state["p"] == pytest.approx(4.483011029) and "T=0.5 is not used" in branch.notes[0]


def test_a_point_of_the_old_branch_is_not_taken_for_a_new_one():
    system = textbook(x="(x - p^2)*(p + p^2 - x)")
    curve = Curve(system, "p", Symmetry.none(system), Scales(np.ones(1), 1.0))
    origin, tangent = np.zeros(2), np.array([0.0, 1.0])
    assert _is_on_old_branch(curve, origin, tangent, np.array([0.004, math.sqrt(0.004)]))
    assert not _is_on_old_branch(curve, origin, tangent, np.array([0.004 + 0.004**2, 0.004]))


def test_only_a_branch_point_can_be_switched_at(short_snake):
    with pytest.raises(ax.InputError, match="LP1 is of the type: fold"):
        ax.switch_branch(short_snake["LP1"])


def test_a_start_where_a_rate_is_0_over_0_is_the_limit(engine):
    """The opening rate tends to 0.1 at V = 10."""
    gate, limit = from_another_field("gate"), 0.1 / (0.1 + 0.125 * math.exp(-10 / 80))
    branch = ax.continue_equilibria(gate, "V", (10, 50), engine=engine)
    assert (branch["EP1"].parameters["V"], branch.stop_reason) == (10, "range")
    assert "the rate of n is 0/0 at V=10" in branch.notes[-1]
    ends = branch["EP1"], ax.continue_equilibria(gate, "V", (50, 10), engine=engine)["EP2"]
    assert [end.state["n"][0] for end in ends] == pytest.approx([limit] * 2, abs=1e-8)


@pytest.mark.parametrize("value", [3, 7, 23, 29])
def test_so_is_one_where_rounding_hides_the_0_over_0(value):
    system = textbook({"x": 1}, x=f"(0.1*p - {value / 10})/(exp(0.7*p - {7 * value / 10}) - 1) - x")
    there, back = (ax.continue_equilibria(system, "p", ends, engine="sparse") for ends in ((value, 40), (40, value)))
    assert [there["EP1"].state["x"][0], back["EP2"].state["x"][0]] == pytest.approx([1 / 7] * 2, abs=1e-8)
    assert there.complete and back.complete


@pytest.mark.parametrize("first", [0, 1e-6])
def test_a_root_at_zero_is_found_although_the_first_value_is_degenerate(first, engine):
    branch = ax.continue_equilibria(from_another_field("wilhelm"), "k1", (first, 12), engine=engine)
    assert branch.parameters["k1"][[0, -1]].tolist() == [first, 12] and not kinds(branch)
    assert not branch.states["X"].any() and not branch.states["Y"].any() and not branch.unstable.any()
    assert any("singular at k1=0" in note for note in branch.notes) == (first == 0)


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ({"x": "1 + x^2"}, "no rest state in reach, since x keeps rising"),
        ({"x": "1 + y - x", "y": "x - y"}, "no rest state in reach"),
        ({"x": "1 - p*x"}, "no rest state in reach"),
        ({"x": "1/p - x"}, "the rate of x divides by zero at p=0"),
        ({"x": "sin(p)/p^2 - x"}, "the rate of x is 0/0 at p=0"),
        ({"x": "sqrt(p - 1) - x"}, r"the undefined sqrt\(p - 1\) at p=0"),
        ({"x": "sqrt(p) - x"}, "a derivative of the rates is infinite"),
        ({"x": "p*(1 + x^2)"}, "the Jacobian is singular there"),
    ],
)
def test_a_start_that_is_not_found_names_the_real_cause(rates, cause):
    with pytest.raises(ax.ComputationError, match=cause):
        ax.continue_equilibria(textbook(dict.fromkeys(rates, 1), **rates), "p", (0, 1), engine="sparse")


def test_initial_values_at_which_a_rate_is_0_over_0_still_lead_to_the_root():
    x = textbook({"x": 0}, x="0.5 - x/(exp(x) - 1)").homogeneous_state()["x"]
    assert x / math.expm1(x) == pytest.approx(0.5, rel=1e-12)


def test_transport_that_the_implicit_T_switches_off_is_noted(engine):
    model = ax.Model("m", {"k": 0}, {"a": {"production": "1 - a", "psi": "k*a_i"}})
    off, working = (ax.System(model, ax.Tissue.line(3), T=value) for value in (0, 1))
    notes = [ax.continue_equilibria(system, "k", (0, 1), engine=engine).notes for system in (off, working)]
    assert [any("T is 0" in note for note in some) for some in notes] == [True, False]
    assert "T is 0" in ax.simulate(off, 1).notes[0]
