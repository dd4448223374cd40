"""The normal forms of zero-Hopf and double Hopf points, written in coordinates that hide them."""

import numpy as np
import pytest
import sympy

import auxauto as ax
from support.motions import one_cell


def hidden(rates, seed):
    """Return a system in v, where the normal form's unknowns are w = Q (v + N(v)), with Q orthogonal.

    N is quadratic and cubic, and triangular, so that its inverse is a polynomial too.
    """
    random, size = np.random.default_rng(seed), len(rates(np.zeros(9)))
    v = sympy.symbols(f"v0:{size}")
    rotation = sympy.Matrix(np.linalg.qr(random.normal(size=(size, size)))[0])
    inner = [
        v[k] + sum(round(random.uniform(-1, 1), 2) * v[j] * v[k - 1] * (1 + v[0]) for j in range(k))
        for k in range(size)
    ]
    w, names, slopes = sympy.symbols(f"w0:{size}"), sympy.symbols(f"f0:{size}"), sympy.Matrix(inner).jacobian(v)
    definitions = {str(name): str(value) for name, value in zip(w, rotation @ sympy.Matrix(inner), strict=True)}
    wanted = rotation.T @ sympy.Matrix(rates(w))
    for k in range(size):
        definitions[f"f{k}"] = str(wanted[k] - sum(slopes[k, j] * names[j] for j in range(k)))
    variables = {f"v{k}": {"rate": f"f{k}", "initial": 0} for k in range(size)}
    return ax.System(ax.Model("hidden", {"p": -0.1, "q": -0.1}, variables, define=definitions), ax.Tissue.line(1))


p, q = sympy.symbols("p q")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_zero_hopf_point_has_its_coefficients_on_both_of_its_curves(seed):
    """With |q1| = 1, the complex amplitude has |z|^2 = (y^2 + z^2) / 2. The time is stretched by 1 + 0.3 x."""
    b, c, d, e = 0.8, -1.3, 0.5, 0.35

    def rates(w):
        x, y, z, fast = w[:4]
        growth, turning = q + d * x + e * x**2, 1.7 + 0.4 * x
        plain = [p + b * x**2 + c * (y**2 + z**2) / 2, growth * y - turning * z, growth * z + turning * y, -2 * fast]
        return [(1 + 0.3 * x) * rate for rate in plain]

    system = hidden(rates, seed).with_parameters(p=-1e-3, q=-0.01)
    start = ax.simulate(system, 2000, initial={f"v{k}": 0 for k in range(4)})
    fold = ax.continue_equilibria(start, "p", (-1e-3, 0.01), max_folds=1, engine="sparse")["LP1"]
    on_fold = ax.continue_bifurcation(fold, "q", (-0.02, 0.02))["ZH1"]
    on_hopf = ax.continue_bifurcation(on_fold, "q", (-0.02, 0.02))["ZH1"]
    for point in (on_fold, on_hopf):
        sign = np.sign(point.coefficients["b"])
        expected = {"b": sign * b, "c": sign * c, "s": -1, "theta": d / b, "e": e}
        assert dict(point.coefficients) == pytest.approx(expected, abs=1e-6) and point.criticality is None


@pytest.mark.parametrize("seed", [1, 2])
def test_a_double_hopf_point_has_its_coefficients_in_the_order_of_its_frequencies(seed):
    exact = {"p11": -0.7, "p12": 0.9, "p21": -1.6, "p22": 0.4}

    def rates(w):
        first, second = (w[0] ** 2 + w[1] ** 2) / 2, (w[2] ** 2 + w[3] ** 2) / 2
        one, other = q + exact["p11"] * first + exact["p12"] * second, p + exact["p21"] * first + exact["p22"] * second
        fast, slow = 2.3 + second, 1 - first
        return [
            one * w[0] - fast * w[1],
            one * w[1] + fast * w[0],
            other * w[2] - slow * w[3],
            other * w[3] + slow * w[2],
        ]

    hopf = ax.continue_equilibria(hidden(rates, seed), "p", (-0.1, 0.1), engine="sparse")["HB1"]
    point = ax.continue_bifurcation(hopf, "q", (-0.1, 0.13))["HH1"]
    assert point.frequencies == pytest.approx((2.3, 1))
    assert dict(point.coefficients) == pytest.approx(exact | {"theta": 0.9 / 0.4, "delta": 1.6 / 0.7}, abs=1e-6)


def two_pairs(frequency):
    rates = {"x": "x*(p - R) - y", "y": "y*(p - R) + x", "u": f"q*u - {frequency}*v + x^2", "v": f"q*v + {frequency}*u"}
    return ax.continue_equilibria(one_cell({"p": -1, "q": -0.5}, **rates), "p", (-1, 1), engine="sparse")["HB1"]


def test_a_strong_resonance_has_no_coefficients_and_a_linear_pair_is_degenerate():
    resonant, linear = (ax.continue_bifurcation(two_pairs(w), "q", (-0.5, 0.4))["HH1"] for w in (2, 1.4))
    assert dict(resonant.coefficients) == {} and (linear.coefficients["p11"], linear.criticality) == (0, "degenerate")


def test_a_pitchfork_that_meets_a_hopf_curve_is_degenerate_and_leads_to_a_curve_of_branch_points():
    system = one_cell({"p": -1, "q": -0.5}, x="x*(p - R) - y", y="y*(p - R) + x", w="w*(q - 2*p - w^2 + R)")
    hopf = ax.continue_equilibria(system, "p", (-0.1, 1), engine="sparse")["HB1"]
    point = ax.continue_bifurcation(hopf, "q", (-0.5, 0.4))["ZH1"]
    assert dict(point.coefficients) == {"b": 0, "c": 0} and point.criticality == "degenerate"
    curve = ax.continue_bifurcation(point)
    assert curve.kind == "branch_point" and curve.parameters["q"] == pytest.approx(2 * curve.parameters["p"], abs=1e-9)
