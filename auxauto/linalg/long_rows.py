"""Keeps a few long rows, such as that of a total over the whole tissue, out of a sparse factorisation.

All but the diagonal of such a row is a change of rank 1. It is applied by the mixed block elimination of Govaerts and
Pryce, which stays accurate where the rest of the matrix is nearly singular.
"""

import numpy as np

from auxauto._base.arrays import Array, Flags, Integers
from auxauto.linalg.lu import SingularError, Solve

_LONG = 40
_LOPSIDED = 3


class LongRows:
    """A row is long if it has many entries, and far more than its column. The entries include the diagonal."""

    def __init__(self, rows: Integers, columns: Integers) -> None:
        lengths, self._size = np.bincount(rows), int(columns.max()) + 1
        is_long = (lengths > _LONG) & (lengths > _LOPSIDED * np.bincount(columns))
        self.rows = np.flatnonzero(is_long)
        self.longest = int(lengths[is_long].max(initial=0))
        self.is_apart: Flags = is_long[rows] & (rows != columns)
        self.other_entries = rows[~self.is_apart], columns[~self.is_apart]
        self._slots = [np.flatnonzero(self.is_apart & (rows == row)) for row in self.rows]
        self._columns = [columns[slots] for slots in self._slots]

    def others(self, data: Array) -> Array:
        return data[~self.is_apart] if self.longest else data

    def added_to(self, solve: Solve, data: Array) -> Solve:
        """Turn a solver for the `others` of these entries into one for all."""
        if not self.longest:
            return solve
        units, rows = np.zeros((2, len(self.rows), self._size), data.dtype)
        for k, (slots, columns) in enumerate(zip(self._slots, self._columns, strict=True)):
            units[k, self.rows[k]], rows[k, columns] = 1, data[slots]
        return _Changed(solve, units, rows)


class _Changed:
    """This solves with A + sum_k u_k v_k^T, by one solve with A."""

    def __init__(self, solve: Solve, us: Array, vs: Array) -> None:
        self._solve = solve
        self._changes: list[list[tuple[Array, Array, Array]]] = []
        for u, v in zip(us, vs, strict=True):
            right, left = self(u), self(v, transposed=True)
            pivots = 1 + v @ right, 1 + u @ left
            if not (np.all(pivots) and np.isfinite(pivots).all()):
                raise SingularError
            self._changes.append([(u, v, right / pivots[0]), (v, u, left / pivots[1])])

    def __call__(self, right_side: Array, transposed: bool = False) -> Array:
        amounts = []
        for change in reversed(self._changes):
            amounts.append(change[not transposed][2] @ right_side)
            right_side = right_side - np.multiply.outer(change[transposed][0], amounts[-1])
        solution = self._solve(right_side, transposed)
        for change, amount in zip(self._changes, reversed(amounts), strict=True):
            _, v, response = change[transposed]
            solution = solution - np.multiply.outer(response, v @ solution - amount)
        return solution
