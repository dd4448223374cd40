import numpy as np
import pytest
import scipy.sparse

from auxauto.linalg.factoriser import Factoriser
from auxauto_codegen.layout import StateLayout


def drift_with_a_total(random, size, pieces, bias):
    """With a bias, all gathers far from the first cell, and the matrix without its long rows is all but singular."""
    up, down = bias * random.uniform(1, 2, size - 1), random.uniform(1, 2, size - 1)
    piece = np.diag(up, -1) + np.diag(down, 1)
    piece -= np.diag(piece.sum(axis=0))
    piece[0] -= 1
    return np.kron(np.eye(pieces), piece)


@pytest.mark.parametrize("shift", [0.0, 0.3 + 1j])
@pytest.mark.parametrize(("pieces", "bias"), [(1, 1), (1, 3), (3, 1), (2, 3)])
def test_solves_with_long_rows_are_as_accurate_as_dense_ones(pieces, bias, shift):
    random = np.random.default_rng(pieces)
    dense = drift_with_a_total(random, 70, pieces, bias)
    matrix, size = scipy.sparse.csc_array(dense), len(dense)
    factorise = Factoriser(matrix, StateLayout(size, 1))
    assert factorise.is_cheap
    solve, shifted, sides = factorise(matrix, shift), dense - shift * np.eye(size), random.standard_normal((size, 2))
    for transposed in False, True:
        exact = np.linalg.solve(shifted.T if transposed else shifted, sides)
        assert solve(sides, transposed) == pytest.approx(exact, abs=1e-9 * abs(exact).max())
        assert solve(sides[:, 0], transposed) == pytest.approx(exact[:, 0], abs=1e-9 * abs(exact).max())
    reach, height = factorise.bounds(matrix.data)
    assert np.linalg.eigvals(dense).real.max() <= reach and np.linalg.eigvals(dense).imag.max() <= height
