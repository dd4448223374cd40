"""Splits the Jacobian of a symmetric state into blocks, whose eigenvalues together are those of the whole.

A reflection that commutes with J keeps even vectors even and odd ones odd. So k commuting reflections give 2^k
blocks Q^T J Q, where the orthonormal columns of Q are the vectors with one choice of parities.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Array, Integers, Sparse
from auxauto.linalg.eigenvalue_errors import Eigenpairs
from auxauto.linalg.factoriser import Factoriser, Places, entry_positions
from auxauto.linalg.involutions import commuting_involutions
from auxauto.linalg.jacobian import Jacobian
from auxauto_codegen.layout import StateLayout
from auxauto_codegen.patterns import with_entries

# Entries that symmetry makes equal are sums of the same terms in another order.
_ROUNDING = 1e-14


class Block(NamedTuple):
    jacobian: Jacobian
    basis: Sparse | None = None
    """This is Q, or None for the whole Jacobian."""

    def projected(self, vectors: Array) -> Array:
        return vectors if self.basis is None else self.basis.T @ vectors


def joined(blocks: Sequence[Block], found: Sequence[Eigenpairs]) -> Eigenpairs:
    """Turn the eigenpairs of the blocks into those of the whole Jacobian."""
    lifted = (
        own if basis is None else (own.values, basis @ own.left, basis @ own.right)
        for (_, basis), own in zip(blocks, found, strict=True)
    )
    return Eigenpairs(*(np.hstack(parts) for parts in zip(*lifted, strict=True)))


class _Plan(NamedTuple):
    basis: Sparse
    pattern: Sparse
    from_whole: Sparse
    """This takes the entries of J to those of the block."""
    factorise: Factoriser


class Blocks:
    def __init__(self, typical: Sparse, places: StateLayout, classes: Integers, smallest: int) -> None:
        """Find reflections of a `typical` Jacobian, within these classes, until the blocks are near `smallest`."""
        size, (self._rows, self._columns) = len(classes), entry_positions(typical)
        most = min(int(np.log2(max(size / smallest, 1))), 4) if classes.max() + 1 < size else 0
        images = commuting_involutions(typical, classes, most) if most else []
        keys = self._columns * size + self._rows
        self._mirrored = [np.searchsorted(keys, image[self._columns] * size + image[self._rows]) for image in images]
        bases = (_basis(size, images, signs) for signs in product((1, -1), repeat=len(images)) if images)
        self._plans = [self._plan(basis, places) for basis in bases if basis.shape[1]]

    def __call__(self, jacobian: Jacobian) -> list[Block]:
        """Split a Jacobian. One that does not commute with the reflections is its own only block."""
        matrix = jacobian.matrix
        if not (self._plans and self._commutes(matrix)):
            return [Block(jacobian)]
        return [
            Block(jacobian.block(with_entries(pattern, from_whole @ matrix.data), factorise), basis)
            for basis, pattern, from_whole, factorise in self._plans
        ]

    def _commutes(self, matrix: Sparse) -> bool:
        sizes = abs(matrix.data)
        by_row, by_column = np.bincount(self._rows, sizes), np.add.reduceat(sizes, matrix.indptr[:-1])
        allowed = _ROUNDING * np.minimum(by_row[self._rows], by_column[self._columns])
        return all(np.all(abs(matrix.data[slots] - matrix.data) <= allowed) for slots in self._mirrored)

    def _plan(self, basis: Sparse, places: StateLayout) -> _Plan:
        (size, width), entries = basis.shape, basis.tocoo()
        column_of, weights = np.zeros(size, np.int64), np.zeros(size)
        column_of[entries.row], weights[entries.row] = entries.col, entries.data
        taken = np.flatnonzero(factors := weights[self._rows] * weights[self._columns])
        keys = column_of[self._columns[taken]] * width + column_of[self._rows[taken]]
        unique, slots = np.unique(keys, return_inverse=True)
        columns, rows = np.divmod(unique, width)
        pattern = scipy.sparse.csc_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))))
        from_whole = scipy.sparse.csr_array((factors[taken], (slots, taken)), (len(unique), len(factors)))
        firsts = entries.row[np.unique(entries.col, return_index=True)[1]]
        own = Places(places.variable_of[firsts], places.cell_of[firsts])
        return _Plan(basis, pattern, from_whole, Factoriser(pattern, own))


def _basis(size: int, images: list[Integers], signs: tuple[int, ...]) -> Sparse:
    """Project the first unknown of each orbit on the vectors that each involution multiplies by its sign."""
    moved, factors = np.arange(size)[None], np.ones(1)
    for image, sign in zip(images, signs, strict=True):
        moved, factors = np.vstack([moved, image[moved]]), np.r_[factors, sign * factors]
    orbits = moved[:, moved.min(axis=0) == np.arange(size)]
    places = orbits.ravel(), np.tile(np.arange(orbits.shape[1]), len(orbits))
    basis = scipy.sparse.csc_array((np.repeat(factors, orbits.shape[1]), places), (size, orbits.shape[1]))
    basis.eliminate_zeros()
    basis = basis[:, np.flatnonzero(np.diff(basis.indptr))]
    counts = np.diff(basis.indptr)
    return with_entries(basis, np.sign(basis.data) / np.sqrt(np.repeat(counts, counts))).tocsr()
