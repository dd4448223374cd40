"""Our own LU factors and PARDISO's, against dense LAPACK."""

import os

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.linalg import factoriser
from auxauto.linalg.compiled import Routines
from auxauto.linalg.factoriser import Factoriser, entry_positions
from auxauto.linalg.multifrontal import Multifrontal
from auxauto.linalg.pardiso import Pardiso, find_mkl
from auxauto_codegen.layout import StateLayout
from support.problems import kinds, on, values


@pytest.fixture(scope="module")
def mkl():
    return find_mkl() or (pytest.fail if os.environ.get("CI") else pytest.skip)("The extra 'pardiso' is not installed.")


@pytest.fixture(scope="module", params=["multifrontal", "PARDISO"])
def method(request, compiler):
    if request.param == "PARDISO":
        library = request.getfixturevalue("mkl")
        return lambda matrix: Pardiso(library, *entry_positions(matrix))
    return lambda matrix: Multifrontal(Routines(), *entry_positions(matrix))


@given(st.integers(0, 10**6), st.integers(1, 90), st.sampled_from([0, 0.01, 0.05, 0.3, 1]), st.booleans())
def test_any_pattern_is_solved_like_lapack(method, seed, size, density, is_complex):
    """The patterns are not symmetric, and the sparse ones fall into pieces."""
    random = np.random.default_rng(seed)
    dense = random.standard_normal((size, size)) * (random.random((size, size)) < density)
    np.fill_diagonal(dense, (1 + abs(dense).sum(axis=1)) * random.choice([-1, 1], size))
    dense = dense * np.exp(1j * random.random((size, size))) if is_complex else dense
    matrix = scipy.sparse.csc_array(dense)
    factorise, sides = method(matrix), random.standard_normal((size, 3))
    solve, doubled = factorise(matrix.data), factorise(2 * matrix.data)
    assert solve(sides) == pytest.approx(np.linalg.solve(dense, sides), abs=1e-12)
    assert doubled(sides[:, 1], True) == pytest.approx(np.linalg.solve(dense.T, sides[:, 1]) / 2, abs=1e-12)


@pytest.mark.parametrize("pivot", [0.0, 1e-300, 1e-14, 1e-7])
def test_a_matrix_that_needs_other_pivots_is_still_solved_to_rounding(compiler, pivot):
    size, random = 120, np.random.default_rng(0)
    dense = random.standard_normal((size, size)) * (random.random((size, size)) < 0.1)
    np.fill_diagonal(dense, 1)
    matrix = scipy.sparse.csc_array(dense)
    matrix.setdiag(pivot)
    assert Multifrontal(Routines(), *entry_positions(matrix))(matrix.data) is None
    side = random.standard_normal(size)
    assert matrix @ Factoriser(matrix, StateLayout(size, 1))(matrix)(side) == pytest.approx(side, abs=1e-10)


def test_a_singular_matrix_is_given_back(method):
    matrix = scipy.sparse.csc_array(np.ones((5, 5)))
    assert method(matrix)(matrix.data) is None


def test_pardiso_is_chosen_by_size_is_named_and_gives_the_same_points(mkl, compiler, monkeypatch):
    def run():
        return ax.continue_equilibria(on("cubic:4x5x6", rho_IAA=1.5), "T", (0, 4), max_folds=1, engine="sparse")

    own = run()
    monkeypatch.setattr(factoriser, "_WIDE_FOR_PARDISO", 50)
    intel = run()
    assert [found._summary["engine_details"]["factorisation"] for found in (own, intel)] == ["multifrontal", "PARDISO"]
    assert kinds(intel) == kinds(own) and "LP" in kinds(own)
    assert values(intel) == pytest.approx(values(own), abs=1e-9)
