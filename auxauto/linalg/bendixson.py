"""Bendixson's bounds on all eigenvalues, from Gershgorin's on the symmetric and the skew part of a matrix."""

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers


class Bendixson:
    """The matrices have entries in these rows and columns, among them the whole diagonal."""

    def __init__(self, rows: Integers, columns: Integers) -> None:
        size = int(columns.max()) + 1
        keys = np.minimum(rows, columns) * size + np.maximum(rows, columns)
        pairs, self._pair_of = np.unique(keys, return_inverse=True)
        self._ends, self._sides = np.divmod(pairs, size), np.sign(rows - columns).astype(float)
        self._diagonal = np.flatnonzero(np.equal(*self._ends))

    def __call__(self, data: Floats) -> tuple[float, float]:
        """Return bounds on the real parts, and on the size of the imaginary parts."""
        symmetric = np.bincount(self._pair_of, data)
        diagonal = symmetric[self._diagonal]
        symmetric[self._diagonal] = 0
        radii, heights = map(self._by_row, (symmetric, np.bincount(self._pair_of, data * self._sides)))
        return float((diagonal + radii).max()), float(heights.max())

    def _by_row(self, doubled: Array) -> Floats:
        sizes = abs(doubled)
        return (np.bincount(self._ends[0], sizes) + np.bincount(self._ends[1], sizes)) / 2
