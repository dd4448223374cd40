"""Solves with J - shift I, for Jacobians that all have one pattern."""

from functools import cached_property

import numpy as np

from auxauto._base.arrays import Array, Integers, Sparse
from auxauto.linalg.lu import PatternLU, SingularError, Solve
from auxauto.linalg.schur import Elimination
from auxauto_codegen.layout import StateLayout

_NARROW_BAND = 16
# A band that takes less work than this is factorised sooner than anything could be eliminated from it.
_SMALL_BAND = 1e6
_FAST_DECAY = 1e3
_MARGIN = 4


def matrix_norm(matrix: Sparse) -> float:
    """Return the 1-norm, against which rounding is measured, but without any very fast decay on the diagonal.

    Such an entry, far above all that couples the unknowns, makes one very stable eigenvalue of its own. Neither its
    size nor its rounding reaches the others, as long as they are found from factors of the matrix.
    """
    sums = np.add.reduceat(sizes := abs(matrix.data), matrix.indptr[:-1])
    whole = float(sums.max())
    if not whole > _FAST_DECAY * sums.min():
        return whole
    is_decay = (np.equal(*entry_positions(matrix))) & (matrix.data < 0)
    others = np.where(is_decay, 0, sizes)
    couplings = np.add.reduceat(others, matrix.indptr[:-1]).max(), np.bincount(matrix.indices, others).max()
    rest = float(max(*couplings, np.quantile(sums, 0.5, method="lower")))
    return _MARGIN * rest if whole > _FAST_DECAY * rest > 0 else whole


def entry_positions(matrix: Sparse) -> tuple[Integers, Integers]:
    """Return the row and the column of each stored entry of a CSC matrix."""
    return matrix.indices.astype(np.int64), np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


class Factoriser:
    def __init__(self, pattern: Sparse, layout: StateLayout) -> None:
        rows, columns = entry_positions(pattern)
        self._diagonal = np.flatnonzero(rows == columns)
        self._whole = PatternLU(rows, columns)
        self.is_cheap = self._whole.width <= _NARROW_BAND
        """If true, a factorisation costs no more than a few solves, as on a row."""
        self._is_small = layout.size * self._whole.width**2 <= _SMALL_BAND
        self._pattern = rows, columns, layout.variable_of, layout.cell_of

    def __call__(self, jacobian: Sparse, shift: complex = 0.0, many_solves: bool = False) -> Solve:
        """Factorise J - shift I. If that is singular, shift a hair further, which Newton and inverse iteration bear."""
        if not np.isfinite(jacobian.data).all():
            raise SingularError
        data = jacobian.data.astype(type(shift + 0.0))
        data[self._diagonal] -= shift
        for hair in (1e-15, 1e-13):
            try:
                return self._factorise(data, many_solves)
            except SingularError:
                data[self._diagonal] -= hair * (matrix_norm(jacobian) or 1e-40)
        return self._factorise(data, many_solves)

    def _factorise(self, data: Array, many_solves: bool) -> Solve:
        reduced = None if self.is_cheap or (self._is_small and not many_solves) else self._reduced
        return (reduced and reduced(data, many_solves)) or self._whole(data, many_solves)

    @cached_property
    def _reduced(self) -> Elimination | None:
        return Elimination.where_possible(*self._pattern)
