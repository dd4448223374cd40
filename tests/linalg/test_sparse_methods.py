"""Sparse factorisations and the Krylov spectrum, against dense LAPACK; and the paper's 2D figures."""

import tracemalloc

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
from auxauto.linalg.factoriser import Factoriser
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.krylov import krylov_spectrum
from auxauto.system.layout import layout_of
from auxauto_codegen.layout import StateLayout
from support.problems import assert_counts_add_up, crossings, kinds, on, textbook, values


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


def test_figure_8_has_the_reference_folds_each_with_its_branch_point():
    branch = ax.continue_equilibria(on("hex:50x50", rho_IAA=1.5), "T", (0, 2), max_folds=8)
    folds = [1.771363, 1.709619, 1.778388, 1.711963, 1.793327, 1.792979, 1.893387, 1.792991]
    assert (branch.engine, branch.certain.all()) == ("sparse", True)
    assert values(branch, "LP") == pytest.approx(folds, abs=1e-6)
    assert values(branch, "BP", "HB", "UR") == pytest.approx(folds, abs=1e-5)
    assert_counts_add_up(branch)
    peaks = ax.find_peaks(branch.system.tissue, branch["LP2"].state["a"])
    assert [divmod(cell, 50) for cell in peaks.cells] == [(3, 2), (46, 47)]


@pytest.mark.slow
def test_figure_10_has_the_reference_folds():
    branch = ax.continue_equilibria(on("hex:50x50", "chitwood"), "T", (0, 2.5), max_folds=4)
    assert values(branch, "LP") == pytest.approx([2.376317, 2.343864, 2.360746, 2.346567], abs=1e-6)
    assert not crossings(branch, "UR", "HB")


def test_memory_does_not_grow_with_the_number_of_steps(tmp_path, monkeypatch):
    monkeypatch.setattr("auxauto.results.storage.array_file._KEPT_IN_MEMORY", 0)
    system = ax.System(textbook({"x": 1}, x="p - x").model, ax.Tissue.line(3000))

    def peak(steps):
        tracemalloc.start()
        branch = ax.continue_equilibria(system, "p", (1, 2), max_step=1e-3, max_steps=steps)
        assert branch.steps == steps
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(5)
    assert peak(330) - peak(30) < 0.1 * 300 * 3000 * 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rho", "folds"),
    [
        (0.3, []),
        (0.5, []),
        (0.7, [3.920498, 2.585014, 5.537829, 2.586584]),
        (1.0, [1.657418, 1.570643, 1.656178, 1.569047]),
        (1.15, [1.279168, 1.279099]),
        (1.25, []),
        (1.5, []),
    ],
)
def test_figure_7_has_the_reference_folds(rho, folds, engine):
    branch = ax.continue_equilibria(
        on("line:150", rho_IAA=rho), "T", (0, 6), max_folds=len(folds) or None, engine=engine
    )
    assert values(branch, "LP", "UR") == pytest.approx(folds, abs=1e-6)


@pytest.mark.slow
def test_the_snake_fills_the_row_at_fold_19(engine):
    branch = ax.continue_equilibria(on("line:150"), "T", (0, 6), max_folds=19, engine=engine)
    assert values(branch, "LP", "UR")[17:] == pytest.approx([1.972437, 2.5433952], abs=1e-6)
