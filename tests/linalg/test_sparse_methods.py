"""Sparse factorisations and the Krylov spectrum, against dense LAPACK."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import from_homogeneous
from auxauto.engines.interface import Request
from auxauto.engines.sparse.engine import SparseEngine
from auxauto.linalg import eigensolver
from auxauto.linalg.dense import dense_spectrum
from auxauto.linalg.factoriser import Factoriser, entry_positions
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.krylov import krylov_spectrum
from auxauto.linalg.schur import Elimination
from auxauto.system.layout import layout_of
from auxauto.system.system import conserved_weights
from auxauto_codegen.layout import StateLayout
from support.problems import general, kinds, on, values


def jacobian_after(system, end, reached):
    """At the first step where `reached(T, folds)` holds. Tracing alone is much quicker than a certified run."""
    start = from_homogeneous(system, Settings("T", (0.0, end)))
    folds = 0
    for step in SparseEngine().trace(Request(start.curve, start.node, (0, end), 0.15, 500, None, None)):
        folds += (step.direction[-1] < 0) != folds % 2
        if reached(step.x[-1], folds):
            return start.curve.whole_jacobian(step.x)


def krylov(jacobian, most_vectors=2000):
    return krylov_spectrum(Jacobian(jacobian, StateLayout(jacobian.shape[0] // 2, 2)), jacobian, 0.17, most_vectors)


def assert_matches_dense(spectrum, jacobian):
    dense = np.linalg.eigvals(jacobian.toarray())
    expected = dense[dense.real >= spectrum.floor]
    assert spectrum.certain and spectrum.unstable == np.count_nonzero(dense.real > 0)
    assert len(spectrum.values) == len(expected)
    distances = abs(spectrum.values[:, None] - expected)
    assert distances.min(axis=0).max() < 1e-6 and distances.min(axis=1).max() < 1e-6


@pytest.mark.parametrize("shift", [0.0, 0.3, 0.1 + 0.2j, "at a pivot"])
@pytest.mark.parametrize("spec", ["line:30", "ring:30", "hex:9x9", "voronoi:150", "cubic:7x7x7"])
def test_every_factorisation_solves_like_lapack(spec, shift):
    system, random = on(spec, T=1), np.random.default_rng(0)
    jacobian = system.jacobian(random.uniform(2, 3, system.size))
    shift = float(jacobian[1, 1]) if shift == "at a pivot" else shift
    matrix = jacobian.toarray() - shift * np.eye(system.size)
    right_side = random.standard_normal((system.size, 2)).astype(matrix.dtype)
    for many_solves in (False, True):
        solve = Factoriser(jacobian, layout_of(system))(jacobian, shift, many_solves)
        assert matrix @ solve(right_side) == pytest.approx(right_side, abs=1e-7)
        assert matrix.T @ solve(right_side[:, 0], transposed=True) == pytest.approx(right_side[:, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("system", "end", "reached", "least"),
    [
        (on("line:1000"), 3, lambda T, folds: T > 2.13, 50),
        (on("hex:32x32", rho_IAA=1.5), 2, lambda T, folds: folds == 1 and T < 1.75, 2),
        (on("voronoi:1000", rho_IAA=1.5), 120, lambda T, folds: folds == 3, 1),
    ],
    ids=["long row past HP1", "symmetric lattice", "irregular tissue"],
)
@pytest.mark.slow
def test_the_krylov_count_equals_the_dense_one_at_2000_unknowns(system, end, reached, least):
    jacobian = jacobian_after(system, end, reached)
    spectrum = krylov(jacobian)
    assert spectrum.unstable >= least
    assert_matches_dense(spectrum, jacobian)


def test_many_double_eigenvalues_on_a_lattice_are_counted_with_their_velocities():
    system = on("square:20x20", rho_IAA=1.5, T=1.9)
    jacobian = system.jacobian(system.homogeneous_state())
    spectrum = krylov(jacobian)
    assert spectrum.unstable > 20
    assert_matches_dense(spectrum, jacobian)
    # Along the path J (1 + t), each eigenvalue moves at its own value.
    assert spectrum.velocities == pytest.approx(spectrum.values, abs=1e-6)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.floats(1e-5, 3), st.floats(0.01, 50), st.integers(1, 4))
def test_an_unstable_pair_is_found_at_any_frequency_behind_a_crowd(growth, frequency, copies):
    crowd = [[[-d, w], [-w, -d]] for d in np.geomspace(0.01, 5, 20) for w in np.linspace(0.01, 0.3, 20)]
    pair = [[growth, 3 * frequency], [-frequency / 3, growth]]
    jacobian = scipy.sparse.csc_array(scipy.linalg.block_diag(*crowd, *[pair] * copies))
    spectrum = krylov(jacobian)
    assert spectrum.complete and spectrum.unstable == 2 * copies


def test_the_cluster_at_zero_transport_is_no_obstacle():
    system = on("hex:50x50", D=0)
    spectrum = krylov(system.jacobian(system.homogeneous_state()), most_vectors=30)
    assert spectrum.certain and spectrum.unstable == 0


def test_a_count_that_the_solver_cannot_finish_is_marked_and_reported(monkeypatch):
    monkeypatch.setattr(eigensolver, "NEVER_DENSE", 0)
    monkeypatch.setattr(eigensolver, "_KRYLOV_BYTES", 8 * 500 * 60)
    branch = ax.continue_equilibria(on("line:250"), "T", (0, 2.15), engine="sparse")
    assert branch.certain[0] and not branch.certain[-1]
    assert kinds(branch) == ["UR"] and "could not rule out" in branch["UR1"].note


def test_a_branch_certified_by_the_krylov_method_has_the_dense_ones_points(monkeypatch):
    def run():
        return ax.continue_equilibria(on("line:90"), "T", (0, 6), max_folds=3, engine="sparse")

    dense = run()
    monkeypatch.setattr(eigensolver, "ALWAYS_DENSE", 0)
    monkeypatch.setattr(eigensolver, "NEVER_DENSE", 0)
    found = run()
    assert kinds(found) == kinds(dense) and kinds(found).count("HB") > 15
    assert values(found) == pytest.approx(values(dense), abs=1e-9)


@pytest.mark.parametrize("model", ["smith", "merks", "stoma", "apoplast", "collier"])
@pytest.mark.parametrize("shift", [0.3, 0.1 + 0.4j])
def test_all_that_stays_within_a_cell_or_a_wall_is_eliminated_and_the_solution_is_the_dense_one(model, shift):
    system, random = general(model, "voronoi:14"), np.random.default_rng(0)
    system = system.with_parameters(**dict.fromkeys(system.parameters, 0.6))
    matrix, layout = system.jacobian(random.uniform(0.02, 0.1, system.size)), layout_of(system)
    rows, columns = entry_positions(matrix)
    innermost = elimination = Elimination.where_possible(rows, columns, layout.variable_of, layout.cell_of)
    while innermost._further:
        innermost = innermost._further
    assert len(innermost._kept) == system.tissue.cells
    solve, dense = (
        elimination(matrix.data - shift * (rows == columns), False),
        matrix.toarray() - shift * np.eye(system.size),
    )
    sides = random.standard_normal((system.size, 2)).astype(type(shift))
    assert solve(sides) == pytest.approx(np.linalg.solve(dense, sides))
    assert solve(sides[:, 0], transposed=True) == pytest.approx(np.linalg.solve(dense.T, sides[:, 0]))


@pytest.mark.parametrize("method", ["dense", "krylov"])
def test_a_very_fast_decay_does_not_swamp_the_slow_eigenvalues(method):
    """The fast unknowns change the others' eigenvalues by no more than 1e-12."""
    random = np.random.default_rng(0)
    matrix = np.diag(np.repeat([0.0, -1.0], 30) * np.geomspace(1e13, 1e18, 60)) + random.uniform(-0.1, 0.1, (60, 60))
    matrix[:30, :30] += np.diag(np.linspace(-3, 0.5, 30))
    order = random.permutation(60)
    jacobian = Jacobian(scipy.sparse.csc_array(matrix[order][:, order]), StateLayout(60, 1))
    still = 0 * jacobian.matrix
    spectrum = dense_spectrum(jacobian, still) if method == "dense" else krylov_spectrum(jacobian, still, 1.0, 60)
    expected = np.linalg.eigvals(matrix[:30, :30])
    assert spectrum.certain and spectrum.unstable == np.count_nonzero(expected.real > 0) > 0
    assert np.sort(spectrum.values.real) == pytest.approx(
        np.sort(expected.real[expected.real >= spectrum.floor]), abs=1e-9
    )


@pytest.mark.parametrize(("model", "decay"), [("merks", 0.005), ("jonsson", 0.1)])
def test_the_slow_rate_is_the_decay_whether_a_model_holds_amounts_or_concentrations(model, decay):
    system = general(model, "voronoi:12", T=30)
    matrix = system.jacobian(np.random.default_rng(0).uniform(0.02, 0.1, system.size))
    assert Jacobian(matrix, layout_of(system)).slow_rate(conserved_weights(system)) == pytest.approx(decay)
