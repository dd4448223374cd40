"""The looped NumPy and C code against derivatives of the expanded system."""

import ctypes
import functools
import subprocess

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.engines.auto07p.equations import parameter_slot, slot_count, standalone_source
from auxauto.engines.auto07p.installation import find_compiler
from auxauto.models.expressions import symbol
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import parameter_values
from reference.equations import paper_rhs
from support.models import MODELS
from support.problems import on, random_tissue


def from_equations(system, state):
    """A central difference at 50 digits, which is exact to far more than those of a double."""
    equations = system.equations()
    symbols = [*equations, *map(symbol, system.parameters)]
    rates = sympy.lambdify([symbols], list(equations.values()), "mpmath", dummify=True)
    with mpmath.workdps(50):
        place, step = np.array(list(map(mpmath.mpf, [*state, *system.parameters.values()]))), mpmath.mpf(2) ** -60
        slopes = [np.subtract(rates(place + h), rates(place - h)) / (2 * step) for h in np.eye(len(place)) * step]
        table = np.column_stack([rates(place), *slopes]).astype(float)
    return np.split(table, [1, 1 + system.size], axis=1)


def from_numpy(system, state):
    by_parameters = np.column_stack([system.parameter_derivative(state, name) for name in system.parameters])
    return system.rhs(state)[:, None], system.jacobian(state).toarray(), by_parameters


def from_c(system, state, auto, folder):
    """Calls the function that AUTO would call."""
    (folder / "e.c").write_text(standalone_source(system, state))
    flags = ["-std=gnu11", "-Wall", "-Werror", "-shared", "-fPIC", "-I", auto.include]
    subprocess.run([*find_compiler(), *flags, "e.c", "-lm", "-o", "e.so"], cwd=folder, check=True)
    func, stpnt = map(
        ctypes.CFUNCTYPE(ctypes.c_int), (ctypes.c_void_p * 2).in_dll(ctypes.CDLL(str(folder / "e.so")), "user")
    )
    n, slots = system.size, slot_count(system.model)
    u, par = np.zeros(n), np.zeros(slots)
    f, dfdu, dfdp = np.full(n, np.nan), np.full((n, n), np.nan), np.full((slots, n), np.nan)
    stpnt(n, ctypes.c_double(0), u.ctypes, par.ctypes)
    func(n, u.ctypes, None, par.ctypes, 2, f.ctypes, dfdu.ctypes, dfdp.ctypes)
    return f[:, None], dfdu.T, dfdp[[parameter_slot(k) - 1 for k in range(len(system.parameters))]].T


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
