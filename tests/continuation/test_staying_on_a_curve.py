"""Fold and Hopf curves at the places where an engine strays."""

import numpy as np
import pytest

import auxauto as ax
from reference.equations import paper_jacobian
from support.curves import disguised, place, special, track
from support.marks import long_curves, many_steps_for_pydstool
from support.problems import on

pytestmark = many_steps_for_pydstool

GAPS = [1e-2, 1e-3, 1e-4]


def with_a_fold_neck(gap):
    """Folds lie on the hyperbola x^2 = q^2 + gap^2, at p = -2 x^3 / 3."""
    return disguised({"x": f"p + (q**2 + {gap**2})*x - x**3/3", "y": "-y"}, [3**0.5, 0], p=0, q=-1)


def with_a_hopf_neck(gap):
    """Hopf points lie on the hyperbola p^2 = q^2 + gap^2."""
    growth = f"(p**2 - q**2 - {gap**2} - x**2 - y**2)"
    return disguised({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, [0, 0], p=0.5, q=-1)


@long_curves
@pytest.mark.parametrize("gap", GAPS)
def test_a_fold_curve_does_not_cross_the_neck_to_its_neighbour(gap, engine):
    curve = track(with_a_fold_neck(gap), (0, -1), "LP1", (-1, 1), engine)
    p, q = curve.parameters["p"], curve.parameters["q"]
    assert special(curve) == [] and q[-1] == 1
    np.testing.assert_allclose(p, -2 / 3 * (q**2 + gap**2) ** 1.5, atol=1e-9)


@long_curves
@pytest.mark.parametrize("gap", GAPS)
def test_a_hopf_curve_does_not_cross_the_neck_to_its_neighbour(gap, engine):
    curve = track(with_a_hopf_neck(gap), (0.5, 2), "HB1", (-1, 1), engine)
    p, q = curve.parameters["p"], curve.parameters["q"]
    assert special(curve) == [] and q[-1] == 1
    np.testing.assert_allclose(p, np.hypot(q, gap), atol=1e-8)


def test_curves_that_do_cross_go_straight_on(engine):
    assert place(track(with_a_fold_neck(0), (0, -1), "LP1", (-1, 1), engine)["EP2"]) == pytest.approx((2 / 3, 1))
    assert place(track(with_a_hopf_neck(0), (0.5, 2), "HB1", (-1, 1), engine)["EP2"]) == pytest.approx((-1, 1))


@pytest.mark.slow
@pytest.mark.parametrize("label", ["LP2", "LP3"])
def test_the_engines_agree_on_a_row_where_auto_goes_round_and_two_cusps_almost_meet(label, auto):
    fold = ax.continue_equilibria(on("line:24"), "T", (0, 6), max_folds=3, engine="sparse")[label]
    curves = [ax.continue_bifurcation(fold, "rho_IAA", (0.7, 1.3), engine=name) for name in ("auto07p", "sparse")]
    assert special(curves[0]) == special(curves[1]) and curves[0].complete
    np.testing.assert_allclose(*([place(p, ("T", "rho_IAA")) for p in curve] for curve in curves), atol=1e-7)


@pytest.mark.parametrize("fast", [1e4, 1e6])
def test_a_fast_variable_does_not_move_the_end_of_a_hopf_curve(fast, engine):
    """The slow eigenvalues solve s^3 + s^2 + (q + 0.3 x) s - 2 x = 0, so Hopf points have q = -2.3 x."""
    rates = {"x": "y", "y": "z", "z": "p + x^2 - (q + 0.3*x)*y - z", "w": f"{fast}*(x - w)"}
    variables = {name: {"production": rate, "initial": -1 if name in "xw" else 0} for name, rate in rates.items()}
    system = ax.System(ax.Model("stiff", {"p": -1, "q": 0.5}, variables), ax.Tissue.line(1))
    curve = track(system, (-1, 1), "HB1", (-1, 1), engine)
    assert special(curve) == ["BT"] and place(curve["BT1"]) == pytest.approx((0, 0), abs=1e-8)
    np.testing.assert_allclose(curve.parameters["p"], -((curve.parameters["q"] / 2.3) ** 2), atol=1e-8)


@pytest.mark.slow
def test_a_hopf_curve_reaches_its_end_beside_two_more_eigenvalues_near_zero(engine):
    hopf = ax.continue_equilibria(on("line:48,left=free"), "T", (0, 6), max_folds=1, engine="sparse")["HB1"]
    end = ax.continue_bifurcation(hopf, "rho_IAA", (0.8, 0.95), engine=engine)["BT1"]
    sizes = np.sort(abs(np.linalg.eigvals(paper_jacobian(end.system, end.system.vector(end.state)))))
    assert sizes[1] < 1e-4 and 1e-3 < sizes[2] < sizes[3] < 1e-2
