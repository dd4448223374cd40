"""Profiles for small transport, against published values and the paper's equations written by hand."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from auxauto.exports.latex_text import math_names
from auxauto.models.expressions import symbol
from reference.equations import paper_jacobian, paper_rhs
from support.problems import on, random_tissue


@pytest.fixture(scope="module")
def row():
    return ax.asymptotics(on("line:150"))


def simple(**changes):
    terms = {"production": "1", "decay": "a", "diffusion": "1", "psi": "a_i"} | changes
    return ax.System(ax.Model("simple", {}, {"a": terms}), ax.Tissue.line(4))


def value_of(formula, theory, **more):
    numbers = {**theory.system.parameters, **theory.homogeneous, **more}
    return float(formula.xreplace({symbol(name): sympy.Float(value, 30) for name, value in numbers.items()}))


def test_the_row_has_the_published_slopes(row):
    assert dict(row.homogeneous) == pytest.approx({"a": 2.458039891549808, "p": 4.483011029036367}, rel=1e-14)
    assert row.eta["a"][-3:] == pytest.approx([0.28489483, 0.42959695, -1.27540315], abs=1e-8)
    eta = ax.asymptotics(on("line:150", D=0)).eta
    assert eta["a"][-2:] == pytest.approx([11.24139172, -11.24139172], abs=1e-8) and not eta["a"][:-2].any()
    assert eta["p"][-2:] == pytest.approx([11.27971788, -11.27971788], abs=1e-8)


def test_the_row_has_the_published_errors(row):
    assert (100 * row.compare([0.2, 0.1]).errors[1]["a"]).round(3).tolist() == [0.110, 0.340]


@pytest.mark.parametrize(("model", "diffusion"), [("smith", 1), ("smith", 0), ("chitwood", 1)])
def test_on_an_irregular_tissue_the_errors_fall_as_the_square_and_the_cube(model, diffusion):
    errors = ax.asymptotics(on("voronoi:40", model, D=diffusion)).compare([0.01, 0.02]).errors
    for order in (1, 2):
        for name in "ap":
            assert np.log2(errors[order][name][1] / errors[order][name][0]) == pytest.approx(order + 1, abs=0.02)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 9), st.sampled_from([0, 0.3, 5]), st.sampled_from(["smith", "chitwood"]))
def test_the_coefficients_are_those_of_the_handwritten_equations(seed, cells, diffusion, model):
    """Cauchy's formula on steady states for complex T, which Newton's method finds."""
    system = ax.System(ax.Model.read(model), random_tissue(np.random.default_rng(seed), cells), D=diffusion)
    theory = ax.asymptotics(system)
    flat = system.vector(theory.homogeneous)
    inverse, circle, states = (
        np.linalg.inv(paper_jacobian(system, flat)),
        1e-4 * np.exp(0.25j * np.pi * np.arange(8)),
        [],
    )
    moving = system.with_parameters(T=1)
    for value in circle:
        state = flat + 0j
        for _ in range(14):
            state = state - inverse @ ((1 - value) * paper_rhs(system, state) + value * paper_rhs(moving, state))
        states.append(state)
    for power, found in ((1, theory.eta), (2, theory.zeta)):
        expected = (circle**-power @ np.array(states)).real / 8
        assert system.vector(found) == pytest.approx(expected, abs=1e-6 * (1 + abs(expected).max()))


def test_two_variables_may_diffuse_and_be_transported():
    variables = {
        "u": {"production": "2/(1 + v)", "decay": "u", "diffusion": "0.3", "psi": "u_i^2*v_j", "phi": "1 + v"},
        "w": {"production": "u*v", "decay": "w^2", "psi": "w_i"},
        "v": {"production": "sqrt(w)", "decay": "v", "diffusion": "2", "psi": "v_i/(1 + u_j)", "phi": "exp(u)"},
    }
    system = ax.System(ax.Model("three", {}, variables), random_tissue(np.random.default_rng(2), 7))
    errors = ax.asymptotics(system).compare([1e-3, 2e-3]).errors[2]
    assert [np.log2(values[1] / values[0]) for values in errors.values()] == pytest.approx([3] * 3, abs=0.03)


def test_a_profile_is_the_polynomial_at_the_systems_own_transport():
    theory = ax.asymptotics(on("line:6", T=0.02))
    first = theory.homogeneous["a"] + 0.02 * theory.eta["a"]
    assert theory.profile(order=1)["a"] == pytest.approx(first, rel=1e-14)
    assert theory.profile()["a"] == pytest.approx(first + 0.0004 * theory.zeta["a"], rel=1e-14)
    assert ax.asymptotics(theory.system, order=1).zeta is None


@pytest.mark.parametrize("tissue", ["line:20", "hex:8x8", "voronoi:40"])
def test_the_predicted_peaks_are_those_of_the_true_state(tissue):
    theory = ax.asymptotics(on(tissue))
    state = theory.compare(1e-4).computed["a"][0]
    neighbours = theory.system.tissue.contact_matrix.toarray() > 0
    highest = [i for i, own in enumerate(state) if own >= state[neighbours[i]].max() and own > theory.homogeneous["a"]]
    assert sorted(theory.peaks["a"]) == highest
    assert state[theory.peaks["a"][0]] == pytest.approx(state.max(), rel=1e-12)


def test_flat_stretches_are_no_peaks():
    assert ax.asymptotics(on("line:150", D=0)).peaks["a"].tolist() == [148]
    assert not len(ax.asymptotics(on("ring:12")).peaks["a"])


def test_a_branch_is_compared_up_to_its_first_fold(short_snake):
    comparison = ax.asymptotics(on("line:20")).compare(short_snake)
    assert comparison.T[0] > 0 and 2 < comparison.T[-1] <= 2.159851 and np.all(np.diff(comparison.T) > 0)
    state = np.column_stack([comparison.computed[name][-1] for name in "ap"]).ravel()
    assert abs(paper_rhs(on("line:20", T=comparison.T[-1]), state)).max() < 1e-7


def test_there_is_nothing_to_compare_with_beyond_the_fold():
    with pytest.raises(ax.ComputationError, match=r"folds at T = 2\.1598"):
        ax.asymptotics(on("line:20")).compare([0.1, 3])


@pytest.mark.parametrize(
    ("system", "message"),
    [(on("line:21"), "tissue"), (on("line:20", "chitwood"), "model"), (on("line:20", D=2), "value of D")],
)
def test_a_branch_of_another_system_is_refused(short_snake, system, message):
    with pytest.raises(ax.InputError, match=f"another {message}"):
        ax.asymptotics(system).compare(short_snake)


def test_a_branch_that_starts_elsewhere_is_refused():
    theory = ax.asymptotics(on("line:4"))
    with pytest.raises(ax.InputError, match="start from the homogeneous state"):
        theory.compare(ax.continue_equilibria(theory.system, "T", (0.1, 0.2), engine="sparse"))
    with pytest.raises(ax.InputError, match="vary T alone"):
        theory.compare(ax.continue_equilibria(theory.system, "D", (1, 1.1), engine="sparse"))


def test_the_formulas_without_diffusion_are_the_corrected_ones_of_the_paper():
    forms = ax.asymptotics(on("line:150", D=0), order=1).closed_forms()
    a, p, rho, kappa, mu, kappa_t, xi, size = map(
        symbol, ["a", "p", "rho_IAA", "kappa_IAA", "mu_IAA", "kappa_T", "xi[i]", "V[i]"]
    )
    expected = -xi / size * p * a**2 / (1 + kappa_t * a**2) / (rho * kappa / (1 + kappa * a) ** 2 + mu)
    assert sympy.cancel(forms["eta[a,i]"] - expected) == 0
    numbers = {rho: 1.7, kappa: 0.3, mu: 0.21}
    assert float(forms["a*"].subs(numbers)) == pytest.approx((np.sqrt(1 + 4 * 0.3 * 1.7 / 0.21) - 1) / 0.6)
    assert r"\eta_{a,i} &= " in forms.latex() and r"\rho_{\mathrm{IAA}}" in forms.latex() and not forms.notes


def test_the_formulas_without_diffusion_give_the_numbers_on_an_irregular_tissue():
    theory = ax.asymptotics(on("voronoi:14,drop=0+1,ghost=cut", "chitwood", D=0))
    forms, tissue = theory.closed_forms(), theory.system.tissue
    shares = tissue.contact_matrix.toarray() / tissue.contact_matrix.sum(axis=1)[:, None]
    s, kept = theory.xi / tissue.sizes, (1 - theory.xi) * theory.xi / tissue.sizes
    fields = {
        "xi": theory.xi,
        "V": tissue.sizes,
        "A": shares.T @ s - s,
        "B": kept - shares @ s,
        "C": kept - shares.T @ shares @ s - (s - shares @ s) * tissue.ghost / tissue.contact_matrix.sum(axis=1),
    }
    assert "take (s - W s) g / sum_k l_ik off C" in forms.notes[0]
    u = {f"u[{name}]": value_of(forms[f"u[{name}]"], theory) for name in "ap"}
    for name in "ap":
        assert value_of(forms[f"{name}*"], theory) == pytest.approx(theory.homogeneous[name])
        for kind in ("eta", "zeta"):
            cells = [{f"{key}[i]": values[i] for key, values in fields.items()} for i in range(12)]
            found = [value_of(forms[f"{kind}[{name},i]"], theory, **u, **cell) for cell in cells]
            assert found == pytest.approx(getattr(theory, kind)[name], rel=1e-9)


@pytest.mark.parametrize(
    "tissue",
    [
        ax.Tissue.line(9),
        ax.Tissue.line(3, left="free"),
        ax.Tissue.line(4, left="ghost"),
        ax.Tissue.graph([(0, 1), (1, 2), (2, 3)], sizes=2.5, contacts=0.7),
    ],
)
def test_the_formula_with_diffusion_gives_the_numbers_on_a_row(tissue):
    theory = ax.asymptotics(ax.System(ax.models.smith(), tissue, D=0.18))
    forms = theory.closed_forms()
    theta = value_of(forms["theta"], theory)
    for name in "ap":
        found = [value_of(forms[f"eta[{name},i]"], theory, theta=theta, i=i) for i in range(tissue.cells)]
        assert found == pytest.approx(theory.eta[name], rel=1e-9)


def test_what_has_no_formula_is_said():
    forms = ax.asymptotics(on("hex:3x3")).closed_forms()
    assert "eta[a,i]" not in forms and "only on a row" in forms.notes[0]
    forms = ax.asymptotics(simple(production="cos(a)")).closed_forms()
    assert "a*" not in forms and "eta[a,i]" in forms and forms.notes == ("No short formula was found for a*.",)


def test_the_formula_is_that_of_the_root_in_use():
    for guess, root in ((0.8, 1), (4.3, 4)):
        assert (
            ax.asymptotics(simple(production="a^2 + 4", decay="5*a", initial=guess), order=1).closed_forms()["a*"]
            == root
        )


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("rho_PIN0", r"\rho_{\mathrm{PIN0}}"),
        ("c1", "c_{1}"),
        ("Tdot", r"\mathrm{Tdot}"),
        ("k_on_rate", r"k_{\mathrm{on\_rate}}"),
        ("_x", r"\mathrm{\_x}"),
        ("x_", r"\mathrm{x\_}"),
        ("input*", r"\mathrm{input}^{*}"),
        ("eta[my_a,i]", r"\eta_{\mathrm{my\_a},i}"),
    ],
)
def test_names_stay_text_in_latex(name, latex):
    assert math_names([name], in_document=False) == {name: latex}


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"psi": None}, ax.InputError, "no transport"),
        ({"production": "1 + T"}, ax.InputError, "T occurs in the production"),
        ({"production": "0", "decay": "0"}, ax.ComputationError, "J is singular"),
        ({"phi": "a - 1"}, ax.ComputationError, "phi of 'a' is zero"),
        ({"psi": "1/(a_i - a_j)"}, ax.ComputationError, "psi is undefined"),
        ({"decay": "max(a, 2*a - 1)"}, ax.ComputationError, "kink"),
    ],
)
def test_a_model_without_a_series_is_refused(changes, error, message):
    with pytest.raises(error, match=message):
        ax.asymptotics(simple(**changes), order=1)


@pytest.mark.parametrize("psi", ["1 + max(a_i - a_j, 0)", "a_i*(1 + T)"])
def test_some_models_have_only_a_first_order(psi):
    assert ax.asymptotics(simple(psi=psi, diffusion="0"), order=1).eta["a"].tolist() == [0, 0, 0.5, -0.5]
    with pytest.raises(ax.AuxautoError, match="second order"):
        ax.asymptotics(simple(psi=psi))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda row: ax.asymptotics(row.system, order=3), "1 or 2"),
        (lambda row: ax.asymptotics(row.system.tissue), "takes a System"),
        (lambda row: row.profile(0.1, order=3), "up to order 2"),
        (lambda row: row.profile(1e200), "overflows"),
        (lambda row: row.compare([]), "1 to 1,000"),
        (lambda row: row.compare([0, 0.1]), "positive"),
        (lambda row: row.compare("0,1"), "finite number"),
    ],
)
def test_bad_input_is_named(row, action, message):
    with pytest.raises(ax.InputError, match=message):
        action(row)
