"""Eliminates a variable that never leaves its cell, such as PIN, before the sparse factorisation."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Array, Flags, Integers
from auxauto.linalg.lu import PatternLU, Solve
from auxauto_codegen.layout import StateLayout

_SMALLEST_PIVOT = 1e-3


class Elimination:
    """For the matrix [[A, B], [C, D]] with diagonal D, an elimination factorises the Schur complement A - B D^-1 C."""

    @classmethod
    def where_possible(cls, rows: Integers, columns: Integers, layout: StateLayout) -> Elimination | None:
        variable_of, cell_of = layout.variable_of, layout.cell_of
        depends = np.zeros((layout.variables, layout.variables), dtype=bool)
        depends[variable_of[rows], variable_of[columns]] = True
        travelling = set(variable_of[rows[cell_of[rows] != cell_of[columns]]].tolist())
        local: list[int] = []
        for variable in sorted(set(range(layout.variables)) - travelling):
            if not (depends[variable, local].any() or depends[local, variable].any()):
                local.append(variable)
        if not local or not travelling:
            return None
        return cls(rows, columns, np.isin(variable_of, local))

    def __init__(self, rows: Integers, columns: Integers, is_local: Flags) -> None:
        self._kept, self._local = np.flatnonzero(~is_local), np.flatnonzero(is_local)
        numbered = scipy.sparse.csr_array((np.arange(1, len(rows) + 1), (rows, columns)))
        # Each block holds, in place of its values, their places in the data plus 1.
        a = numbered[self._kept][:, self._kept].tocoo()
        self._b, self._c = numbered[self._kept][:, self._local], numbered[self._local][:, self._kept]
        self._a, self._d = a.data - 1, numbered.diagonal()[self._local] - 1
        b = self._b.tocoo()
        counts = np.diff(self._c.indptr)[b.col]
        self._from_b = np.repeat(np.arange(b.nnz), counts)
        self._from_c = np.arange(counts.sum()) + np.repeat(self._c.indptr[b.col] - np.cumsum(counts) + counts, counts)
        size = len(self._kept)
        keys = np.r_[a.col, self._c.indices[self._from_c]].astype(np.int64) * size + np.r_[a.row, b.row[self._from_b]]
        unique, slots = np.unique(keys, return_inverse=True)
        self._add_up = scipy.sparse.csr_array((np.ones(len(slots)), (slots, np.arange(len(slots)))))
        self._factorise = PatternLU(unique % size, unique // size)

    def __call__(self, data: Array, many_solves: bool) -> Solve | None:
        """Factorise the matrix with these entries, or return None if a pivot of D is too small to be safe."""
        d, b, c = data[self._d], _filled(self._b, data), _filled(self._c, data)
        if not abs(d).min() > _SMALLEST_PIVOT * max(abs(c.data).max(initial=0), abs(d).max()):
            return None
        b.data /= d[b.indices]
        solve_kept = self._factorise(
            self._add_up @ np.r_[data[self._a], -b.data[self._from_b] * c.data[self._from_c]], many_solves
        )

        def solve(right_side: Array, transposed: bool = False) -> Array:
            kept, local = right_side[self._kept], right_side[self._local]
            if transposed:
                local = (local.T / d).T
                kept = solve_kept(kept - c.T @ local, transposed=True)
                local -= b.T @ kept
            else:
                kept = solve_kept(kept - b @ local)
                local = ((local - c @ kept).T / d).T
            solution = np.empty(right_side.shape, kept.dtype)
            solution[self._kept], solution[self._local] = kept, local
            return solution

        return solve


def _filled(block: scipy.sparse.csr_array, data: Array) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((data[block.data - 1], block.indices, block.indptr), shape=block.shape)
