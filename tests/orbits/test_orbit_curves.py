"""Bifurcations of orbits in two parameters, and homoclinic orbits, on systems where they are known exactly."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import auxauto as ax
from support.marks import long_curves, on_orbit_engines
from support.motions import found, hopf_of, near, one_cell
from support.problems import assert_counts_add_up

CIRCLE = {"x": "x*(p - R) - y", "y": "y*(p - R) + x"}


def orbits_of(system, range=(-1, 1)):
    return ax.continue_orbits(hopf_of(system, range), engine="sparse", max_step=0.4)


@cache
def bautin():
    """The folds have r^2 = q/2 and p = -q^2/4. On them, w crosses at q = 1.5."""
    rates = {"x": "x*(p + q*R - R^2) - y*(1 + R)", "y": "y*(p + q*R - R^2) + x*(1 + R)", "w": "w*(R - 0.75)"}
    return orbits_of(one_cell({"p": 0, "q": 1}, **rates))


@long_curves
@on_orbit_engines
def test_a_fold_of_cycles_is_tracked_down_to_its_generalised_hopf_point(engine):
    curve = ax.continue_bifurcation(bautin()["LPC1"], "q", (-1, 2), at=1.2, engine=engine)
    p, q = curve.parameters.values()
    assert (curve.kind, curve.engine, curve.stop_reason, curve.complete) == ("fold_of_cycles", engine, "shrunk", True)
    assert p == near(-(q**2) / 4, 1e-8) and curve.periods == pytest.approx(2 * np.pi / (1 + q / 2), rel=1e-6)
    assert (q[0], q[-1], curve["UZ1"].parameters["p"]) == (near(0, 1e-3), 2, near(-0.36, 1e-8))
    assert found(curve) == [("CD", near(1.5), (0, 1))] and "A further multiplier is 1" in repr(curve)
    assert_counts_add_up(curve)


@long_curves
@on_orbit_engines
def test_a_period_doubling_is_tracked_round_its_closed_curve(engine):
    """On a Moebius strip, (u, v) has the rates g - 2 and g, with g = 1 - (p - 2)^2 - q^2."""
    g = "(-(R - 2)^2 - q^2)"
    rates = {"u": f"({g} + x/sqrt(R + 1e-30))*u + (y/sqrt(R + 1e-30) - 0.5)*v"}
    rates["v"] = f"(y/sqrt(R + 1e-30) + 0.5)*u + ({g} - x/sqrt(R + 1e-30))*v"
    system = one_cell({"p": 0.5, "q": 0}, **CIRCLE, **rates)
    cycles = ax.continue_orbits(
        ax.simulate(system, 30, initial={"x": 0.7, "y": 0, "u": 0, "v": 0}), (0.5, 1.5), param="p"
    )
    curve = ax.continue_bifurcation(cycles["PD1"], "q", (-2, 2), max_step=0.4, at=0.99, engine=engine)
    p, q = curve.parameters.values()
    assert (curve.kind, curve.stop_reason) == ("period_doubling", "closed_loop") and np.hypot(p - 2, q) == near(1)
    assert sorted(point.parameters["p"] for point in curve if point.type == "UZ") == near(
        2 + np.array([-1, 1]) * 0.0199**0.5
    )


@cache
def tori():
    """(u, v) is neutral at p = 0.5 + q, where it has the squared frequency q."""
    return orbits_of(one_cell({"p": 0, "q": 0.1}, **CIRCLE, u="v", v="-q*u + (R - 0.5 - q)*v"))


@on_orbit_engines
def test_a_torus_bifurcation_is_tracked_to_its_resonance(engine):
    curve = ax.continue_bifurcation(tori()["TR1"], "q", (-0.2, 0.2), engine=engine)
    p, q = curve.parameters.values()
    assert (
        (curve.kind, curve.stop_reason) == ("torus", "resonance")
        and p == near(0.5 + q)
        and q[[0, -1]] == near([0, 0.2])
    )
    assert curve.multipliers[:, 1].real == near(np.cos(2 * np.pi * np.sqrt(abs(q))), 1e-3)


def test_a_curve_of_orbits_is_resumed_drawn_and_left_by_commands(cli):
    bautin().save("cycles")
    track = "track cycles --point LPC1 --param q --range 0.5 2 --at 1.2 --engine sparse --out folds"
    assert cli(f"{track} --max-steps 3").returncode == cli("continue --resume --out folds").returncode == 0
    curve = ax.load("folds")
    assert list(curve.parameters["q"][[0, -1]]) == [0.5, 2] and np.all(np.diff(curve.parameters["q"]) > 0)
    assert [point.label for point in curve] == ["EP1", "UZ1", "CD1", "EP2"]
    for command in ("plot folds --point UZ1", "explore folds", "export folds --point UZ1 --series --out orbit.csv"):
        assert cli(command).returncode == 0, command
    assert "is a fold" in cli("orbits cycles --point LPC1 --out no").stderr
    assert "need the engine auto07p or sparse" in cli(f"{track}2 --engine pydstool").stderr


@cache
def takens(change=""):
    """Kuznetsov's normal form, perhaps in the coordinates (u, w) = (x + y^2/2, y - x/2) with a fast third variable."""
    if not change:
        system = one_cell({"p": -1, "q": -1}, {"x": -1}, x="y", y="p + q*x + x^2 - x*y")
    else:
        y = "(w + u/2 - z)"
        rate = f"(p + q*u + u^2 - u*{y})"
        system = one_cell(
            {"p": -1, "q": -1}, {"u": -1}, u=y, w=f"{rate} - {y}/2 + 2*u*{y} - 5*(z - u^2)", z=f"2*u*{y} - 5*(z - u^2)"
        )
    fold = ax.continue_equilibria(system, "p", (-1, 1), engine="sparse")["LP1"]
    return ax.continue_bifurcation(fold, "q", (-1, 1))


@long_curves
@on_orbit_engines
@pytest.mark.parametrize("change", ["", "coordinates"])
def test_the_homoclinic_curve_of_the_normal_form_approaches_its_parabola(change, engine):
    curve = ax.continue_bifurcation(takens(change)["BT1"], curve="homoclinic", at=[-1e-3, -0.1], engine=engine)
    p, q = curve.parameters.values()
    assert (curve.kind, curve.stop_reason, q[0], q[-1]) == ("homoclinic", "range", near(0, 1e-9), -1)
    ratios = [curve[label].parameters["p"] / curve[label].parameters["q"] ** 2 for label in ("UZ1", "UZ2")]
    assert ratios[0] == pytest.approx(-6 / 25, rel=2e-4) and abs(ratios[1] + 6 / 25) > 50 * abs(ratios[0] + 6 / 25)
    assert np.all(np.diff(q) < 0) and not curve.unstable.any()
    assert [returns_inside(p[-1] + shift, -1) for shift in (-1e-6, 1e-6)] == [False, True]


def returns_inside(p, q):
    """Say whether the saddle's unstable manifold turns back before it is at the saddle again."""
    saddle = (-q + (q * q - 4 * p) ** 0.5) / 2
    rate = (-saddle + (saddle**2 + 4 * (q + 2 * saddle)) ** 0.5) / 2

    def turns(_, s):
        return s[1]

    def passes(_, s):
        return s[0] - saddle - 1e-3

    turns.terminal, turns.direction, passes.terminal = True, -1, True
    start = saddle - 1e-8, -1e-8 * rate
    course = solve_ivp(
        lambda _, s: (s[1], p + q * s[0] + s[0] ** 2 - s[0] * s[1]),
        (0, 200),
        start,
        "DOP853",
        events=(turns, passes),
        rtol=1e-12,
        atol=1e-14,
    )
    return len(course.t_events[0]) == 1


def test_a_homoclinic_curve_is_resumed_and_followed_on_from_one_of_its_orbits(cli):
    takens().save("fold")
    assert cli("track fold --point BT1 --curve Homoclinic --max-steps 9 --out loop").returncode == 0
    assert cli("continue --resume --out loop --range -0.3 1").returncode == 0
    end = ax.load("loop")["EP2"]
    saddle = (0.3 + (0.09 - 4 * end.parameters["p"]) ** 0.5) / 2
    assert end.coefficients["saddle_quantity"] == near(-saddle) and end.orbit["x"].max() == near(saddle, 1e-4)
    again = ax.continue_bifurcation(end, "q", (-0.35, -0.25), at=-0.3)
    assert again["UZ1"].parameters["p"] == near(end.parameters["p"], 1e-8) and again.stop_reason == "range"
    assert "period is infinite" in cli("orbits loop --point EP2 --out no").stderr


def test_a_close_up_shows_the_curves_at_their_distances_from_the_fold_curve():
    """The folds have p = q^2/4, the Hopf points p = 0, and the homoclinic orbits nearly p = -6/25 q^2."""
    start = takens()["BT1"]
    curves = [ax.continue_bifurcation(start, "q", (-0.2, 0.2), curve=kind) for kind in ("hopf", "homoclinic")]
    (close_up,) = [axes for axes in ax.plot([takens(), *curves]).axes if "less its value" in axes.get_xlabel()]
    for name, factor in (("fold", 0), ("Hopf", -1 / 4), ("homoclinic", -1 / 4 - 6 / 25)):
        offset, q = np.vstack([line.get_xydata() for line in close_up.lines if line.get_label().startswith(name)]).T
        is_shown = (q >= -0.2) & (q < 0) & np.isfinite(offset)
        assert is_shown.sum() > 3 and offset[is_shown] == pytest.approx(factor * q[is_shown] ** 2, abs=5e-4)


@pytest.mark.parametrize(
    ("label", "arguments", "message"),
    [
        ("EP1", {"curve": "homoclinic"}, "starts at a Bogdanov-Takens point"),
        ("BT1", {"curve": "homoclinc"}, "Did you mean 'homoclinic'"),
        ("BT1", {"curve": "homoclinic", "range": (0, 1)}, "for lower values"),
        ("BT1", {"curve": "branch-point"}, "No branch_point curve"),
        ("BT1", {"curve": "homoclinic", "engine": "pydstool"}, "auto07p or sparse"),
    ],
)
def test_bad_input_is_named_and_leaves_no_result(label, arguments, message, tmp_path):
    with pytest.raises(ax.InputError, match=message):
        ax.continue_bifurcation(takens()[label], out=tmp_path, **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_on_smiths_row_a_homoclinic_curve_joins_two_bogdanov_takens_points(cli):
    assert cli("run homoclinic --out map").returncode == 0
    assert sorted(path.name for path in Path("map/curves").iterdir()) == ["TP2", "TP2-BT1", "TP2-BT1-homoclinic"]
    folds, curve = ax.load("map/curves/TP2"), ax.load("map/curves/TP2-BT1-homoclinic")
    assert curve.stop_reason == "shrunk_to_bogdanov_takens"
    assert dict(curve["EP2"].parameters) == pytest.approx(dict(folds["BT2"].parameters), rel=1e-3)
    neutral = curve["CD1"]
    rates = np.linalg.eigvals(neutral.system.jacobian(neutral.state).toarray()).real
    assert rates[rates < 0].max() == pytest.approx(-rates[rates > 0].min(), rel=1e-3)
