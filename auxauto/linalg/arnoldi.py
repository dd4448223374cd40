"""Arnoldi's process beside a subspace that is already known to be invariant.

ARPACK is no use here: it gives the eigenvalues that it found, and no word on the ones that it did not.
The process itself does. Its newest vector is q(M) b for a polynomial q, and has length 1. So for any
eigenvalue mu with unit left eigenvector w, |q(mu)| |w.b| <= 1. If the start b is random, |w.b| is not tiny,
and so there is no eigenvalue where |q| is huge.
"""

import numpy as np
import scipy.linalg

from auxauto._base.arrays import Array, Flags, Floats
from auxauto.linalg.eigenvalues import eigenvalues
from auxauto.linalg.lu import Solve
from auxauto.linalg.multifrontal import Factors

_BREAKDOWN = 1e-14
_ROUNDING = 1e-16
_INDEPENDENT = 30
_SPARE_ROWS = 32


class Arnoldi:
    def __init__(self, solve: Solve, transposed: bool, known: Floats, start: Floats) -> None:
        """The operator is `solve`. The rows of `known` are orthonormal, and the process runs in their complement."""
        self._solve, self._transposed = solve, transposed
        self._known = len(known)
        self._room = known.shape[1] - len(known)
        for _ in range(2):
            start = start - (known @ start) @ known
        self._basis = np.vstack([known, start / np.linalg.norm(start)])
        # Row k has the parts, along the basis, of the image of row k - 1.
        self._parts = np.zeros((1, 1))
        self.steps = 0
        self.is_exhausted = False

    def extend_to(self, steps: int) -> None:
        rows = range(self._known + self.steps + 1, self._known + min(steps, self._room) + 1)
        if rows.stop > len(self._basis):
            self._make_room(rows.stop + _SPARE_ROWS)
        if isinstance(self._solve, Factors):
            end = self._solve.extend_arnoldi(self._transposed, self._basis, rows, self._parts, _BREAKDOWN)
        else:
            end = self._extend_in_numpy(rows)
        self.steps = min(end, rows.stop - 1) - self._known
        self.is_exhausted = end < rows.stop or self.steps == self._room
        first, last = self._known, self._known + self.steps
        self._hessenberg = self._parts[first + 1 : last + 1, first : last + 1].T
        if self.is_exhausted:
            self._hessenberg[-1, -1] = 0

    def _make_room(self, rows: int) -> None:
        basis, parts = np.empty((rows, self._basis.shape[1])), np.zeros((rows, rows))
        used = self._known + self.steps + 1
        basis[:used], parts[:used, :used] = self._basis[:used], self._parts[:used, :used]
        self._basis, self._parts = basis, parts

    def _extend_in_numpy(self, rows: range) -> int:
        """Make these rows of the basis. Return the first of which nothing was left, or else the one after them."""
        for row in rows:
            earlier, vector = self._basis[:row], self._solve(self._basis[row - 1], self._transposed)
            size = length = np.linalg.norm(vector)
            for _ in range(2):
                parts = earlier @ vector
                vector -= parts @ earlier
                self._parts[row, :row] += parts
                before, length = length, np.linalg.norm(vector)
                if length > 0.7 * before:
                    break
            if length <= _BREAKDOWN * size:
                return row
            self._parts[row, row], self._basis[row] = length, vector / length
        return rows.stop

    def find_ritz_values(self, with_vectors: bool) -> None:
        """Set `ritz_values` and, if they come with their vectors, which takes twice as long, their `residuals`."""
        square = self._hessenberg[:-1]
        routines = self._solve.routines if isinstance(self._solve, Factors) else None
        values, self._mixtures = eigenvalues(square, routines, with_vectors)
        values[values == 0] = -_BREAKDOWN * abs(square).max()  # as a very fast decay leaves in an inverse
        self.ritz_values = values

    @property
    def residuals(self) -> Floats:
        """Each is relative to its Ritz value, and includes the rounding that the largest of those leaves."""
        sizes = abs(self.ritz_values)
        return (self._hessenberg[-1, -1] * abs(self._mixtures[-1]) + _ROUNDING * sizes.max()) / sizes

    def log_polynomial(self, places: Array) -> Floats:
        """Evaluate log |q| at some places, where q is the polynomial that gave the newest vector."""
        if self.is_exhausted:
            return np.full(len(places), np.inf)
        return np.log(abs(places[:, None] - self.ritz_values)).sum(axis=1) - np.log(self._hessenberg.diagonal(-1)).sum()

    def spanning(self, chosen: Flags) -> Floats:
        """Return orthonormal rows that span the chosen Ritz vectors."""
        mixtures = self._mixtures[:, chosen]
        columns, triangle = np.linalg.qr(np.where(self.ritz_values[chosen].imag < 0, mixtures.imag, mixtures.real))
        if not np.linalg.cond(triangle) < _INDEPENDENT:
            columns = self._schur_vectors(chosen)
        return columns.T @ self._basis[self._known : self._known + self.steps]

    def _schur_vectors(self, chosen: Flags) -> Floats:
        form, _, real, imaginary, vectors, _, _ = scipy.linalg.lapack.dgees(lambda *_: 0, self._hessenberg[:-1])
        select = chosen[abs((real + 1j * imaginary)[:, None] - self.ritz_values).argmin(axis=1)]
        _, vectors, _, _, count, _, _, failed = scipy.linalg.lapack.dtrsen(select, form, vectors, job="N")
        return vectors[:, : 0 if failed else count]
