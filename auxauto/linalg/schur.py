"""Eliminates the unknowns that stay within a cell or a wall, such as PIN, before the sparse factorisation."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from auxauto._base.arrays import Array, Flags, Integers
from auxauto.linalg.lu import PatternLU, Solve
from auxauto_codegen.patterns import with_entries

_SMALLEST_PIVOT = 1e-3
_LARGEST_BLOCK = 64
_MOST_FILL = 1.5
_MOST_PRODUCTS = 30


class Elimination:
    """For the matrix [[A, B], [C, D]], where D has small blocks, this factorises the Schur complement A - B D^-1 C.

    What stays within a cell or a wall of that complement is eliminated in its turn.
    """

    @classmethod
    def where_possible(
        cls, rows: Integers, columns: Integers, variable_of: Integers, cell_of: Integers
    ) -> Elimination | None:
        """The last variables are tried first, since those on walls have the most unknowns."""
        variables = np.unique(variable_of)
        if np.array_equal(cell_of[rows], cell_of[columns]):
            return None
        is_local, blocks = np.zeros(len(cell_of), dtype=bool), None
        for variable in variables[::-1]:
            tried = is_local | (variable_of == variable)
            if not tried.all() and (found := _small_blocks(rows, columns, tried, cell_of)) is not None:
                is_local, blocks = tried, found
        if blocks is None:
            return None
        # Each block joins all the rows that read it to all the columns that it reads.
        block_of = np.zeros(len(cell_of), dtype=np.int64)
        block_of[is_local] = blocks
        read = np.bincount(block_of[columns[is_local[columns] & ~is_local[rows]]], minlength=len(blocks))
        reading = np.bincount(block_of[rows[is_local[rows] & ~is_local[columns]]], minlength=len(blocks))
        if read @ reading > _MOST_PRODUCTS * len(rows):
            return None
        elimination = cls(rows, columns, is_local, blocks, variable_of, cell_of)
        return elimination if elimination.entries <= _MOST_FILL * len(rows) else None

    def __init__(
        self,
        rows: Integers,
        columns: Integers,
        is_local: Flags,
        blocks: Integers,
        variable_of: Integers,
        cell_of: Integers,
    ) -> None:
        sizes = np.bincount(blocks)
        self._kept, self._local = (
            np.flatnonzero(~is_local),
            np.flatnonzero(is_local)[np.lexsort((blocks, sizes[blocks]))],
        )
        numbered = scipy.sparse.csr_array((np.arange(1, len(rows) + 1), (rows, columns)))
        # Each part holds, in place of its values, their places in the data plus 1.
        (a, self._b), (self._c, d) = (
            (numbered[own][:, self._kept], numbered[own][:, self._local]) for own in (self._kept, self._local)
        )
        self._inverse = _BlockInverse(d, np.sort(sizes))
        self._a, self._b_over_d = a.data - 1, _Product(self._b, self._inverse.pattern)
        self._fill = _Product(self._b_over_d.pattern, self._c, a)
        complement = self._fill.pattern
        numbered = with_entries(complement, np.arange(complement.nnz) + 1).tocsc()
        self.entries, self._by_column = complement.nnz, numbered.data - 1
        places = numbered.indices.astype(np.int64), np.repeat(np.arange(len(self._kept)), np.diff(numbered.indptr))
        self._whole = PatternLU(*places)
        self._further = self.where_possible(*places, variable_of[self._kept], cell_of[self._kept])

    def __call__(self, data: Array, many_solves: bool) -> Solve | None:
        """Factorise the matrix with these entries, or return None if a block of D is too near singular to be safe."""
        c = with_entries(self._c, data[self._c.data - 1])
        inverse = self._inverse(data, abs(c.data).max(initial=0))
        if inverse is None:
            return None
        b = with_entries(self._b_over_d.pattern, self._b_over_d(data[self._b.data - 1], inverse))
        complement = self._fill(-b.data, c.data, data[self._a])[self._by_column]
        solve_kept = (self._further and self._further(complement, many_solves)) or self._whole(complement, many_solves)
        divided = self._inverse.operator(inverse)

        def solve(right_side: Array, transposed: bool = False) -> Array:
            kept, local = right_side[self._kept], right_side[self._local]
            if transposed:
                local = divided(local, True)
                kept = solve_kept(kept - c.T @ local, transposed=True)
                local -= b.T @ kept
            else:
                kept = solve_kept(kept - b @ local)
                local = divided(local - c @ kept, False)
            solution = np.empty(right_side.shape, kept.dtype)
            solution[self._kept], solution[self._local] = kept, local
            return solution

        return solve


def _small_blocks(rows: Integers, columns: Integers, is_local: Flags, cell_of: Integers) -> Integers | None:
    """Number the groups of local unknowns that depend on each other, if none reaches beyond two cells."""
    inside, number = is_local[rows] & is_local[columns], np.cumsum(is_local) - 1
    links = np.ones(np.count_nonzero(inside), dtype=bool), (number[rows[inside]], number[columns[inside]])
    blocks = connected_components(scipy.sparse.coo_matrix(links), directed=False)[1].astype(np.int64)
    blocks_by_cell = np.unique(blocks * len(cell_of) + cell_of[is_local]) // len(cell_of)
    return blocks if np.bincount(blocks_by_cell).max() <= 2 and np.bincount(blocks).max() <= _LARGEST_BLOCK else None


class _BlockInverse:
    """This inverts a block-diagonal matrix whose blocks have these `sizes`, which must ascend."""

    def __init__(self, numbered: scipy.sparse.csr_array, sizes: Integers) -> None:
        widths, first = np.repeat(sizes, sizes), np.repeat(np.cumsum(sizes) - sizes, sizes)
        pointers = np.r_[0, np.cumsum(widths)]
        columns = np.arange(pointers[-1]) + np.repeat(first - pointers[:-1], widths)
        entries = numbered.tocoo()
        self._taken, self._slots = entries.data - 1, pointers[entries.row] + entries.col - first[entries.row]
        self._sizes, counts = np.unique(sizes, return_counts=True)
        self._ends = np.cumsum(counts * self._sizes**2)
        # With these signs nothing cancels, so the zeros of this inverse are those of all.
        self._kept = np.flatnonzero(self._inverted(np.where(entries.row == entries.col, _LARGEST_BLOCK + 1.0, -1.0)))
        rows = np.repeat(np.arange(len(widths)), widths)
        self.pattern = scipy.sparse.csr_array((np.ones(len(self._kept)), (rows[self._kept], columns[self._kept])))

    def __call__(self, data: Array, beside: float) -> Array | None:
        """Return the entries of the inverse, unless they would magnify the matrix, or what stands `beside` it."""
        entries = data[self._taken]
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            inverse = self._inverted(entries)[self._kept]
            if _SMALLEST_PIVOT * abs(inverse).max() * max(beside, abs(entries).max()) < 1:
                return inverse
        return None

    def _inverted(self, entries: Array) -> Array:
        blocks = np.zeros(self._ends[-1], entries.dtype)
        blocks[self._slots] = entries
        parts = zip(self._sizes, np.split(blocks, self._ends[:-1]), strict=True)
        return np.concatenate(
            [np.linalg.inv(part.reshape(-1, n, n)).ravel() if n > 1 else 1 / part for n, part in parts]
        )

    def operator(self, inverse: Array) -> Callable[[Array, bool], Array]:
        """Return a function that multiplies by the inverse, or by its transpose."""
        if self._sizes[-1] == 1:
            return lambda vectors, _: (vectors.T * inverse).T
        matrix = with_entries(self.pattern, inverse)
        return lambda vectors, transposed: (matrix.T if transposed else matrix) @ vectors


class _Product:
    """This multiplies sparse matrices of two fixed patterns, and may add one of a third."""

    def __init__(
        self, left: scipy.sparse.csr_array, right: scipy.sparse.csr_array, added: scipy.sparse.csr_array | None = None
    ) -> None:
        entries, width = left.tocoo(), right.shape[1]
        counts = np.diff(right.indptr)[entries.col]
        self._left = np.repeat(np.arange(entries.nnz), counts)
        self._right = np.arange(counts.sum()) + np.repeat(
            right.indptr[entries.col] - np.cumsum(counts) + counts, counts
        )
        keys = entries.row[self._left].astype(np.int64) * width + right.indices[self._right]
        if added is not None:
            keys = np.r_[keys, added.tocoo().row.astype(np.int64) * width + added.indices]
        unique, slots = np.unique(keys, return_inverse=True)
        self._add_up = scipy.sparse.csr_array(
            (np.ones(len(slots)), (slots, np.arange(len(slots)))), (len(unique), len(slots))
        )
        self.pattern = scipy.sparse.csr_array((np.ones(len(unique)), np.divmod(unique, width)), (left.shape[0], width))

    def __call__(self, left: Array, right: Array, *added: Array) -> Array:
        return self._add_up @ np.concatenate([left[self._left] * right[self._right], *added])
