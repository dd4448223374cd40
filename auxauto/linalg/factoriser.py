"""Solves with J - shift I, for Jacobians that all have one pattern."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers, Sparse
from auxauto.linalg.bendixson import Bendixson
from auxauto.linalg.compiled import routines_for
from auxauto.linalg.long_rows import LongRows
from auxauto.linalg.lu import PatternLU, SingularError, Solve
from auxauto.linalg.multifrontal import Multifrontal
from auxauto.linalg.pardiso import Pardiso, find_mkl
from auxauto.linalg.schur import Elimination
from auxauto_codegen.layout import StateLayout

_NARROW_BAND = 16
# A band that takes less work than this is factorised sooner than anything could be eliminated from it.
_SMALL_BAND = 1e6
_FAST_DECAY = 1e3
_MARGIN = 4
_LEAST_COST_IN_SOLVES = 8
# Tissues this wide are solid, and nested dissection halves their work.
_WIDE_FOR_PARDISO = 1_200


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


class Places(NamedTuple):
    variable_of: Integers
    cell_of: Integers


class Factoriser:
    """A factoriser picks the quickest method for its pattern, and keeps what that method knows of the pattern.

    Our own factors in C come first, or PARDISO's on a wide tissue. LAPACK or SuperLU, which pivot freely, take
    over where those are missing, and for any matrix that does not bear the fixed pivots.
    """

    def __init__(self, pattern: Sparse, places: StateLayout | Places) -> None:
        self.size, self._pattern, self._places = pattern.shape[0], pattern, places

    @property
    def is_cheap(self) -> bool:
        """If true, a factorisation costs no more than a few solves, as on a row."""
        return self._whole.width <= _NARROW_BAND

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

    def bounds(self, data: Floats) -> tuple[float, float]:
        """Bound the real parts of the eigenvalues, and the size of the imaginary parts. Long rows add their norm."""
        reach, height = self._bendixson(self.long_rows.others(data))
        apart = float(np.linalg.norm(data[self.long_rows.is_apart])) if self.long_rows.longest else 0.0
        return reach + apart, height + apart

    @cached_property
    def long_rows(self) -> LongRows:
        return LongRows(*entry_positions(self._pattern))

    @property
    def name(self) -> str:
        """Name the method that a single solve tries first."""
        return self._whole.name if self.is_cheap or not self._quickest else self._quickest.name

    @property
    def cost_in_solves(self) -> float:
        """Estimate how many solves take as long as one factorisation. That depends on the pattern alone."""
        return 0.0 if self.is_cheap else _LEAST_COST_IN_SOLVES + self._whole.width / 30

    def _factorise(self, data: Array, many_solves: bool) -> Solve:
        return self.long_rows.added_to(self._factors(self.long_rows.others(data), many_solves), data)

    def _factors(self, data: Array, many_solves: bool) -> Solve:
        if (many_solves or not self.is_cheap) and self._quickest and (factors := self._quickest(data)):
            return factors
        is_small = self.size * self._whole.width**2 <= _SMALL_BAND
        reduced = None if self.is_cheap or (is_small and not many_solves) else self._reduced
        return (reduced and reduced(data, many_solves)) or self._whole(data, many_solves)

    @property
    def _entries(self) -> tuple[Integers, Integers]:
        return self.long_rows.other_entries

    @cached_property
    def _bendixson(self) -> Bendixson:
        return Bendixson(*self._entries)

    @cached_property
    def _diagonal(self) -> Integers:
        return np.flatnonzero(np.equal(*entry_positions(self._pattern)))

    @cached_property
    def _whole(self) -> PatternLU:
        return PatternLU(*self._entries)

    @cached_property
    def _quickest(self) -> Pardiso | Multifrontal | None:
        if self._whole.width >= _WIDE_FOR_PARDISO and (mkl := find_mkl()):
            return Pardiso(mkl, *self._entries)
        routines = routines_for(self.size)
        return Multifrontal(routines, *self._entries) if routines else None

    @cached_property
    def _reduced(self) -> Elimination | None:
        return Elimination.where_possible(*self._entries, self._places.variable_of, self._places.cell_of)
