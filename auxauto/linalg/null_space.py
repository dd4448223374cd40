"""The weights with which rows add up to zero, by an elimination that no scaling of rows or columns affects.

Each entry comes with the size of the terms that it was computed from, and a sum counts as zero if it is within their
rounding. So a slow leak beside fast reactions is seen, where singular values would lose it.
"""

import numpy as np

from auxauto._base.arrays import Floats

ROUNDING = 1e-13
_SMALLEST = 1e-280
_COLUMNS_AT_ONCE = 500
_ORDERS_TRIED = 12


class LeftNullSpace:
    """The rows of `basis` span the weights that annul all columns seen so far."""

    def __init__(self, rows: int) -> None:
        self.basis = np.eye(rows)
        self._blur = np.zeros((rows, rows))
        """Each weight is known to `ROUNDING` times this."""

    def annul(self, columns: Floats, sizes: Floats) -> None:
        while len(self.basis):
            excess = self._excess(columns, sizes)[1].max(axis=0, initial=0)
            if not len(left := np.flatnonzero(excess > ROUNDING)):
                return
            worst = left[np.argsort(-excess[left], kind="stable")[:_COLUMNS_AT_ONCE]]
            while len(self.basis) and self._eliminate(columns[:, worst], sizes[:, worst]):
                pass

    def simplest(self) -> Floats:
        """Return a basis with few entries and, if one is found, no negative ones. Early rows of the matrix lead."""
        rows, best = self.basis.shape[1], None
        for seed in range(_ORDERS_TRIED if len(self.basis) else 0):
            order = np.random.default_rng(seed).permutation(rows) if seed else np.arange(rows)
            found = _without_negatives(*_echelon(self.basis, self._blur, order))
            if best is None or np.count_nonzero(found < 0) < np.count_nonzero(best < 0):
                best = found
            if not (best < 0).any():
                break
        return self.basis if best is None else best

    def _excess(self, columns: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats]:
        sums, terms = self.basis @ columns, abs(self.basis) @ sizes + self._blur @ abs(columns) + _SMALLEST
        return sums, abs(sums) / terms, terms

    def _eliminate(self, columns: Floats, sizes: Floats) -> bool:
        sums, excess, terms = self._excess(columns, sizes)
        row, column = np.unravel_index(np.argmax(excess), excess.shape)
        if not excess[row, column] > ROUNDING:
            return False
        entries = np.where(excess[:, column] > ROUNDING, sums[:, column], 0)
        basis, blur = _cleared(self.basis, self._blur, int(row), entries, terms[:, column])
        self.basis, self._blur = np.delete(basis, row, axis=0), np.delete(blur, row, axis=0)
        return True


def _cleared(basis: Floats, blur: Floats, row: int, entries: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Subtract one row from the others, so that their `entries` vanish. Those are known to `ROUNDING` times `terms`."""
    factors = np.where(np.arange(len(basis)) == row, 0, entries / entries[row])[:, None]
    errors = np.where(factors != 0, (terms[:, None] + abs(factors) * terms[row]) / abs(entries[row]), 0)
    # The tolerance is hundreds of roundings, so errors of independent steps are not simply added.
    blur = np.maximum(np.maximum(blur, abs(factors) * blur[row]), errors * abs(basis[row]))
    basis = basis - factors * basis[row]
    is_zero = abs(basis) <= ROUNDING * blur
    return np.where(is_zero, 0, basis), np.where(is_zero, 0, blur)


def _echelon(basis: Floats, blur: Floats, order: np.ndarray) -> tuple[Floats, Floats]:
    """Give each row a positive entry in a column in which all others have none."""
    waiting = np.ones(len(basis), dtype=bool)
    for column in order:
        if len(rows := np.flatnonzero(waiting & (basis[:, column] != 0))):
            row, waiting[rows[0]] = int(rows[0]), False
            basis, blur = _cleared(basis, blur, row, basis[:, column], abs(basis[:, column]) + blur[:, column])
            basis[row] *= np.sign(basis[row, column])
    return basis, blur


def _without_negatives(basis: Floats, blur: Floats) -> Floats:
    """Add rows that have no negative entry to those that have, as far as that removes them."""
    for _ in range(basis.size):
        is_positive = ~(basis < 0).any(axis=1)
        rows, columns = np.nonzero((basis < 0) & (basis[is_positive] > 0).any(axis=0))
        if not len(rows):
            break
        column = basis[:, columns[0]]
        helpers = np.flatnonzero(is_positive & (column > 0))
        helper = int(helpers[np.argmin(np.count_nonzero(basis[helpers], axis=1))])
        entries = np.where(np.isin(np.arange(len(basis)), (rows[0], helper)), column, 0)
        basis, blur = _cleared(basis, blur, helper, entries, abs(column) + blur[:, columns[0]])
    return basis
