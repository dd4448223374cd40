"""Our own QR iteration, against NumPy's LAPACK and against known eigenvalues."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from auxauto.linalg.compiled import Routines
from auxauto.linalg.eigenvalues import eigenvalues


def in_c(matrix):
    real, imaginary = np.empty((2, len(matrix)))
    assert Routines().call("dense_eigenvalues", len(matrix), np.array(matrix, float, order="F"), real, imaginary)
    return real + 1j * imaginary


def distance(found, expected):
    table = abs(found[:, None] - expected)
    return table[linear_sum_assignment(table)].max()


@given(st.integers(0, 10**6), st.integers(1, 70), st.integers(0, 70), st.integers(0, 70), st.sampled_from([0.3, 1]))
def test_bands_of_any_size_and_width_have_lapacks_eigenvalues(compiler, seed, size, below, above, density):
    random = np.random.default_rng(seed)
    entries = random.standard_normal((size, size)) * (random.random((size, size)) < density)
    matrix = np.tril(np.triu(entries, -below), above) + np.diag(random.permutation(size) * 2.0 - size)
    found = in_c(matrix)
    assert distance(found, np.linalg.eigvals(matrix)) < 1e-9
    assert np.array_equal(np.sort(found), np.sort(found.conj()))


@pytest.mark.parametrize("size", [2, 3, 4, 11, 64, 150])
def test_a_cycle_on_which_plain_shifts_stall_has_the_roots_of_unity(compiler, size):
    assert distance(in_c(np.roll(np.eye(size), 1, axis=0)), np.exp(2j * np.pi * np.arange(size) / size)) < 1e-12


def test_an_eigenvalue_that_is_repeated_for_every_cell_is_found_as_often(compiler):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((120, 120)))[0]
    matrix = turn @ np.kron(np.eye(60), [[-0.1, 2], [-2, -0.1]]) @ turn.T
    assert distance(in_c(matrix), np.repeat([-0.1 + 2j, -0.1 - 2j], 60)) < 1e-12


@pytest.mark.parametrize("scale", [0, 1e-200, 1e-45, 1e45, 1e200])
def test_units_of_time_and_of_the_variables_change_nothing(compiler, scale):
    random = np.random.default_rng(0)
    matrix, units = random.standard_normal((30, 30)), 10 ** random.uniform(-8, 8, 30)
    found = eigenvalues(scale * matrix * units / units[:, None], Routines())[0]
    assert distance(found, scale * np.linalg.eigvals(matrix)) <= 1e-11 * scale


def test_vectors_belong_to_their_values():
    matrix = np.random.default_rng(0).standard_normal((25, 25))
    found, vectors = eigenvalues(matrix, None, with_vectors=True)
    assert found.imag.any() and matrix @ vectors == pytest.approx(vectors * found)
    assert np.linalg.norm(vectors, axis=0) == pytest.approx(1)
