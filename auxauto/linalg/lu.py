"""LU factors of sparse matrices that share one pattern."""

from typing import Protocol

import numpy as np
import scipy.sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from auxauto._base.arrays import Array, Integers

# A wide band is still quick to factorise, but each solve reads all of it.
_WIDEST_BAND = 110
_WIDEST_BAND_FOR_MANY_SOLVES = 40


class Solve(Protocol):
    def __call__(self, right_side: Array, transposed: bool = False) -> Array: ...


class SingularError(ArithmeticError):
    """The matrix has no inverse, or holds NaN."""


class PatternLU:
    """Matrices are factorised by banded LAPACK where some ordering makes the band narrow, and by SuperLU otherwise.

    The entries are in order of column, then row, and include the diagonal.
    """

    def __init__(self, rows: Integers, columns: Integers) -> None:
        self._size = size = int(columns[-1]) + 1
        self._indices = rows.astype(np.int32)
        self._pointers = np.searchsorted(columns, np.arange(size + 1)).astype(np.int32)
        graph = scipy.sparse.csr_matrix((np.ones(len(rows)), self._indices, self._pointers), shape=(size, size))
        orders = [np.arange(size), reverse_cuthill_mckee(graph)]
        widths = [int(abs(place[rows] - place[columns]).max()) for place in map(np.argsort, orders)]
        self.width, self._order = min(widths), orders[int(np.argmin(widths))]
        self._place = place = np.argsort(self._order)
        self._band_slots = place[columns] * (3 * self.width + 1) + 2 * self.width + place[rows] - place[columns]
        self.most_entries = size * (3 * self.width + 1)
        self.name = "LAPACK" if self.width <= _WIDEST_BAND else "SuperLU"

    def __call__(self, data: Array, many_solves: bool) -> Solve:
        widest = _WIDEST_BAND_FOR_MANY_SOLVES if many_solves else _WIDEST_BAND
        return self._banded(data) if self.width <= widest else self._general(data)

    def _banded(self, data: Array) -> Solve:
        width = self.width
        band = np.zeros(self._size * (3 * width + 1), data.dtype)
        band[self._band_slots] = data
        factor, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (data,))
        factors, pivots, failed = factor(band.reshape(self._size, -1).T, width, width, overwrite_ab=True)
        if failed:
            raise SingularError

        def solve(right_side: Array, transposed: bool = False) -> Array:
            solution, _ = substitute(factors, width, width, right_side[self._order], pivots, trans=int(transposed))
            return solution[self._place]

        return solve

    def _general(self, data: Array) -> Solve:
        matrix = scipy.sparse.csc_array((data, self._indices, self._pointers), shape=(self._size, self._size))
        try:
            # The pattern is nearly symmetric, and pivots on the diagonal keep the fill that this ordering promises.
            factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
        except RuntimeError:
            raise SingularError from None
        return lambda right_side, transposed=False: factors.solve(right_side, "T" if transposed else "N")
