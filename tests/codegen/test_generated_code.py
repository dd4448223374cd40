"""The looped NumPy and C code against derivatives of the expanded system."""

import functools

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import parameter_values
from reference.equations import paper_rhs
from support.derivatives import from_c, from_equations, from_numpy
from support.models import MODELS
from support.problems import on, random_tissue


@pytest.fixture(params=["numpy", "c"])
def generated(request, tmp_path):
    """Evaluates the rates and their derivatives in one language. Only C needs AUTO, for its headers."""
    if request.param == "numpy":
        return from_numpy
    return functools.partial(from_c, auto=request.getfixturevalue("auto"), folder=tmp_path)


@functools.cache
def irregular_problem(model, seed):
    random = np.random.default_rng(seed)
    system = ax.System(MODELS[model], random_tissue(random, 4 + seed), T=1.7)
    state = random.uniform(0.5, 4, system.size)
    return system, state, from_equations(system, state)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("model", MODELS)
def test_generated_derivatives_equal_those_at_50_digits_on_an_irregular_graph(model, seed, generated):
    system, state, expected = irregular_problem(model, seed)
    for part, expected_part in zip(generated(system, state), expected, strict=True):
        np.testing.assert_allclose(part, expected_part, rtol=1e-10, atol=1e-11)


@given(st.sampled_from(["smith", "chitwood"]), st.integers(0, 10**6), st.integers(3, 14))
def test_the_built_in_models_are_the_papers_equations(model, seed, cells):
    random = np.random.default_rng(seed)
    parameters = {name: random.uniform(0.2, 1.2) for name in MODELS[model].parameters}
    system = ax.System(MODELS[model], random_tissue(random, cells), **parameters)
    state = random.uniform(0.1, 5, system.size)
    np.testing.assert_allclose(system.rhs(state), paper_rhs(system, state), rtol=1e-10, atol=1e-11)


@given(st.integers(0, 10**6))
def test_transport_and_diffusion_conserve_auxin(seed):
    random = np.random.default_rng(seed)
    system = ax.System(MODELS["smith"], random_tissue(random, 9, has_ghosts=False), rho_IAA=0, mu_IAA=0, T=3)
    assert system.tissue.sizes @ system.rhs(random.uniform(0.1, 9, 18))[::2] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("phi", ["exp(a)", "1 + exp(a)", "a*2^a", "cosh(a)^2", "exp(a)^2/(1 + exp(a))"])
def test_a_tall_peak_takes_the_whole_share_without_overflow(phi, generated):
    model = ax.Model("tall", {"T": 1}, {"a": {"production": 0, "psi": 1, "phi": phi}})
    system, state = ax.System(model, ax.Tissue.line(3, left="free")), np.array([5000.0, 2.0, 3000.0])
    rates, jacobian, _ = generated(system, state)
    assert rates.ravel() == pytest.approx([0, 1, -1])
    assert jacobian == pytest.approx(np.zeros((3, 3)), abs=1e-12)


@pytest.mark.parametrize(
    "define",
    [
        {"total": "sum(l*exp(a_j))", "share": "l*exp(a_j)/total_i"},
        {"w": "exp(a)", "total": "1 + sum(w_j)", "per": "1/total", "share": "w_j*per_i"},
        {"share": "(1 + 2^a_j)/sum(1 + 2^a_j)"},
        {"share": "exp(a_j - log(sum(exp(a_j))))"},
    ],
    ids=range(4),
)
def test_shares_that_a_user_writes_with_sums_do_not_overflow_either(define, generated):
    model = ax.Model("tall", {"k": 1}, {"a": {"rate": "k*sum(share_ji - share_ij)"}}, define=define)
    system, state = ax.System(model, ax.Tissue.line(3, left="free")), np.array([5000.0, 900.0, 3000.0])
    rates, jacobian, _ = generated(system, state)
    assert rates.ravel() == pytest.approx([0, 1, -1])
    assert jacobian == pytest.approx(np.zeros((3, 3)), abs=1e-12)


def test_the_side_that_where_passes_over_may_be_undefined(generated):
    rate = "where(a > 0, k*size + size^2, -a)"
    model = ax.Model("guarded", {"k": 3}, {"a": {"rate": rate}}, define={"size": "log(a) + sqrt(a) + 1/a"})
    rates, jacobian, by_k = generated(ax.System(model, ax.Tissue.line(3)), np.array([-2.0, 0.0, 1.0]))
    assert (rates.ravel().tolist(), by_k.ravel().tolist()) == ([2, 0, 10], [0, 0, 2])
    assert jacobian == pytest.approx(np.diag([-1, -1, 3.5]))


def test_exprel_is_smooth_at_zero(generated):
    state = np.array([0, 1e-9, -0.3, 0.7, -40])
    system = ax.System(ax.Model("gate", {"k": 1}, {"a": {"rate": "k*exprel(a)"}}), ax.Tissue.line(5))
    rates, jacobian, _ = generated(system, state)
    for order, found in enumerate([rates.ravel(), jacobian.diagonal()]):
        expected = [float(mpmath.quad(lambda t, x=x: t**order * mpmath.exp(x * t), [0, 0.1, 1])) for x in state]  # noqa: B023
        assert found == pytest.approx(expected, rel=1e-13)


def test_definitions_that_each_use_the_last_one_twice_are_not_written_out(generated):
    define = {"d0": "a"} | {f"d{k}": f"(d{k - 1} + sin(d{k - 1}))/2" for k in range(1, 45)}
    system = ax.System(ax.Model("chain", {"k": 1}, {"a": {"rate": "k*d44"}}, define=define), ax.Tissue.line(1))
    value, slope = 0.8, 1.0
    for _ in range(44):
        value, slope = (value + np.sin(value)) / 2, slope * (1 + np.cos(value)) / 2
    assert np.ravel(generated(system, np.array([0.8]))) == pytest.approx([value, slope, value])


@pytest.mark.parametrize(
    ("define", "expected"),
    [
        ({"c": "0", "d": "1/c"}, np.inf),
        ({"c": "-1", "d": "sqrt(c)"}, np.nan),
        ({"b": "9", "c": "b^b", "d": "b^c"}, np.inf),
    ],
)
def test_numbers_in_definitions_are_computed_as_doubles(define, expected):
    system = ax.System(ax.Model("m", {}, {"a": {"rate": "a*d"}}, define=define), ax.Tissue.line(1))
    with np.errstate(all="ignore"):
        np.testing.assert_equal(system.rhs([1]), [expected])


def test_chitwoods_transport_stays_finite_between_full_cells():
    system = on("line:3", "chitwood", T=1)
    assert np.isfinite(system.jacobian({"a": [2000, 2001, 2000], "p": 5}).data).all()


def test_a_hill_function_has_a_derivative_at_zero():
    model = ax.Model("hill", {"n": 2, "K": 3}, {"x": {"production": "(x/K)^n/(1 + (x/K)^n)", "decay": "x"}})
    system = ax.System(model, ax.Tissue.line(1))
    assert system.jacobian([0.0]).toarray().tolist() == [[-1]]
    assert [system.parameter_derivative([0.0], name)[0] for name in ("n", "K")] == [0, 0]


@pytest.mark.parametrize("spec", ["line:7,left=free", "hex:4x3", "square:5x5", "ring:6"])
def test_one_cell_of_each_class_has_the_rates_of_the_whole_tissue(spec):
    system = on(spec, T=1.4)
    symmetry = Symmetry.of(system)
    reduced = symmetry.equations
    state = np.random.default_rng(0).uniform(1, 4, reduced.size)
    expected = paper_rhs(system, symmetry.expand(state))
    assert symmetry.expand(reduced.rhs(state, parameter_values(system))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"a": 1}, "no values for p"),
        ({"a": [1, 2], "p": 1}, "needs 3 values"),
        ([1] * 5, "needs 6"),
        ({"a": np.nan, "p": 1}, "NaN"),
    ],
)
def test_a_wrong_state_is_refused(state, cause):
    with pytest.raises(ax.InputError, match=cause):
        on("line:3").rhs(state)
