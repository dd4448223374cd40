"""A model with a measured curve gives what the function that was measured gives."""

from functools import cache

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq

import auxauto as ax
from auxauto.exports.latex import latex_document
from auxauto.system.beyond_tables import beyond_tables
from auxauto.system.notes import notes_on
from auxauto.system.system import assembly_of, parameter_values
from support.derivatives import from_c, from_equations, from_numpy

X = np.linspace(0, 4, 41)
HILL = {"f": (X, X**4 / (1 + X**4))}
CUBIC = {"f": (X - 2, (X - 2) ** 3)}


def one_cell(rates, parameters, curves, **initial):
    variables = {name: {"rate": rate, "initial": initial.get(name, 0)} for name, rate in rates.items()}
    return ax.System(ax.Model("measured", parameters, variables, curves=curves), ax.Tissue.line(1))


@cache
def transport(is_measured):
    """Auxin is made, and PIN is directed, by a saturating function."""
    f = "f({})".format if is_measured else "({0}/(1 + {0}))".format
    a = {"production": f"1 - {f('a')}", "decay": "mu*a", "diffusion": "D", "psi": "a_i", "phi": f"{f('a')}^4"}
    x = np.linspace(0, 3, 31)
    return ax.Model("m", {"mu": 0.5, "D": 0.1}, {"a": a}, curves={"f": (x, x / (1 + x))} if is_measured else {})


@pytest.mark.slow_on("auto07p", "pydstool", reason="each starts a process")
def test_each_engine_finds_the_folds_of_a_switch_and_the_result_outlives_the_table(engine, cli, tmp_path):
    np.savetxt(tmp_path / "hill.csv", np.transpose(HILL["f"]), delimiter=",", header="auxin,synthesis", comments="")
    model = '[parameters]\ns = 0\n[curves]\nf = "hill.csv"\n[variables.a]\nrate = "s + 1.6*f(a) - a"\ninitial = 0\n'
    (tmp_path / "m.toml").write_text(model)
    cli(f"continue --model m.toml --tissue line:1 --param s --range 0 1 --engine {engine} --out r")
    (tmp_path / "hill.csv").unlink()
    places = [brentq(lambda a: 6.4 * a**3 / (1 + a**4) ** 2 - 1, *ends) for ends in ((0, 0.9), (0.9, 3))]
    folds = [point.parameters["s"] for point in ax.load(tmp_path / "r").points if point.type == "LP"]
    assert folds == pytest.approx([a - 1.6 * a**4 / (1 + a**4) for a in places], abs=1e-6)


def test_numpy_and_c_have_the_derivatives_of_the_written_out_equations(auto, tmp_path):
    variables = {"a": {"rate": "gamma(k*a)^2 - gamma(2) + sum(g(gamma(a_j) - a_i))", "initial": "gamma(1)"}}
    curves = {"gamma": ([0, 1, 2], [0, 2, 3]), "g": ([-1, 0, 1], [0, 0.2, 1])}
    system = ax.System(ax.Model("m", {"k": 1.5}, variables, curves=curves), ax.Tissue.read("line:2,left=free"))
    state = np.array([0.4, 2.6])
    exact = from_equations(system, state)
    for found in (from_numpy(system, state), from_c(system, state, auto, tmp_path)):
        assert np.hstack(found) == pytest.approx(np.hstack(exact), rel=1e-11)


def test_the_series_have_the_second_and_third_derivatives():
    system = one_cell({"a": "f(k*a)"}, {"k": 2}, CUBIC)
    found = assembly_of(system).series(np.array([0.3]), parameter_values(system), np.array([1j]), 3)
    assert np.ravel(found) == pytest.approx([-8 * 3 * 0.3, -8j], rel=1e-5)


@pytest.mark.slow
def test_van_der_pols_oscillator_has_its_hopf_point_and_its_period():
    system = one_cell({"u": "v + mu*u - f(u)/3", "v": "-u"}, {"mu": -0.5}, {"f": (1.5 * (X - 2), (1.5 * (X - 2)) ** 3)})
    hopf = ax.continue_equilibria(system, "mu", (-0.5, 1), engine="sparse")["HB1"]
    assert hopf.parameters["mu"] == pytest.approx(0, abs=1e-7)
    orbits = ax.continue_orbits(hopf, range=(-0.5, 1), engine="sparse")
    assert orbits.points[-1].period == pytest.approx(6.6632868593, rel=1e-6)


@pytest.mark.slow
def test_a_simulation_follows_the_exact_solution():
    end = ax.simulate(one_cell({"a": "-f(a)"}, {}, CUBIC, a=1), until=4, initial={"a": 1}).end
    assert end["a"] == pytest.approx([1 / 3], rel=1e-4)


def test_dispersion_gives_the_threshold_of_the_formula():
    found, exact = (ax.dispersion(ax.System(transport(k), ax.Tissue.ring(12))).critical.T for k in (True, False))
    assert found == pytest.approx(exact, rel=1e-5)


@pytest.mark.slow
def test_the_lemma_and_the_series_in_t_hold_with_a_curve():
    systems = [ax.System(transport(k), ax.Tissue.line(3)) for k in (True, False)]
    assert ax.check_lemma(systems[0]).verdict == "proved"
    found, exact = map(ax.asymptotics, systems)
    assert found.eta["a"] == pytest.approx(exact.eta["a"], rel=1e-5)
    assert found.zeta["a"] == pytest.approx(exact.zeta["a"], rel=1e-4)
    assert r"\operatorname{f}'\left(" in found.closed_forms().latex()


def test_latex_names_the_curve_and_lists_its_points():
    text = latex_document(one_cell({"a": "PIN_α(a)^2"}, {}, {"PIN_α": ([0, 1, 2], [0, 2, 3])}))  # noqa: RUF001
    assert r"{\operatorname{PIN\_alpha}\left(a\right)}^{2}" in text and "$(0, 0)$, $(1, 2)$, $(2, 3)$" in text


def test_a_curve_is_a_function_in_sympy_too():
    a, f = sympy.Symbol("a"), sympy.Function("f")
    system = one_cell({"a": f(a) - a}, {}, CUBIC)
    again = one_cell({"a": system.model.variables["a"].rate}, {}, CUBIC)
    assert [system.rhs([1.5])[0], again.rhs([1.5])[0]] == pytest.approx([1.875, 1.875])


@pytest.mark.parametrize(
    ("rate", "state", "passed"),
    [
        ("f(a)", [0, 4], []),
        ("f(a)", [1, 4.01], ["above 4"]),
        ("f(a) + sum(f(a_j - a_i))", [1, 6], ["above 4", "below 0"]),
        ("where(a < 4, f(a), 1)", [1, 6], []),
        ("f(min(a, 4))", [1, 6], []),
        ("f(5) - a", [1, 1], ["above 4"]),
    ],
)
def test_a_state_that_needs_a_curve_beyond_its_table_is_noticed_once(rate, state, passed):
    equations = assembly_of(ax.System(ax.Model("m", {}, {"a": {"rate": rate}}, curves=HILL), ax.Tissue.line(2)))
    said = beyond_tables(equations, np.array(state, float), np.empty(0), "at T=1", [])
    assert sorted(text.partition(", first at T=1.")[0] for text in said) == [
        f"The curve f is used {end}" for end in passed
    ]
    assert beyond_tables(equations, np.array(state, float), np.empty(0), "at T=2", said) == []


@pytest.mark.slow
def test_each_kind_of_result_says_when_it_leaves_the_table():
    system = one_cell({"u": "v + mu*u - f(u)", "v": "s - u"}, {"mu": -0.5, "s": 0}, CUBIC)
    branch = ax.continue_equilibria(system, "mu", (-0.5, 1), engine="sparse")
    assert "is used" not in str(branch) and "passes through its 41 points" in notes_on(system, ())[0]
    far = system.with_parameters(s=3)
    results = [
        ax.continue_equilibria(system, "s", (0, 3), engine="sparse"),
        ax.continue_orbits(branch["HB1"], range=(-0.5, 3.2), engine="sparse"),
        ax.simulate(far, until=9),
        ax.find_patterns(far, starts=2),
        ax.dispersion(ax.System(system.model, ax.Tissue.ring(4), s=3)),
    ]
    assert [str(result).count("The curve f is used above 2, first") for result in results] == [1] * 5


def test_a_wrong_jacobian_is_refuted_with_a_curve():
    system = ax.System(transport(True), ax.Tissue.line(3))
    assert ax.check_lemma(system, jacobian={("a", "a"): "-mu"}).verdict == "refuted"
