"""Arnoldi's process from a random start, beside a subspace that is already known to be invariant.

ARPACK is no use here: it gives the eigenvalues that it found, and no word on the ones that it did not.
The process itself does. Its newest vector is q(M) b for a polynomial q, and has length 1. So for any
eigenvalue mu with unit left eigenvector w, |q(mu)| |w.b| <= 1. Since b is random, |w.b| is not tiny,
and so there is no eigenvalue where |q| is huge.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from auxauto._base.arrays import Complexes, Flags, Floats

_BREAKDOWN = 1e-14


class Arnoldi:
    def __init__(self, operator: Callable[[Floats], Floats], known: Floats, random: np.random.Generator) -> None:
        """The rows of `known` are orthonormal, and the process runs in their complement."""
        self._operator = operator
        self._known = len(known)
        self._room = known.shape[1] - len(known)
        start: Floats = random.standard_normal(known.shape[1:])
        for _ in range(2):
            start -= (known @ start) @ known
        self._basis = np.vstack([known, start / np.linalg.norm(start)])
        self._hessenberg = np.zeros((1, 0))
        self.steps = 0
        self.is_exhausted = False

    def extend_to(self, steps: int) -> None:
        steps, known = min(steps, self._room), self._known
        basis = np.empty((known + steps + 1, self._basis.shape[1]))
        basis[: len(self._basis)] = self._basis
        hessenberg = np.pad(self._hessenberg, (0, steps - self.steps))
        for j in range(self.steps, steps):
            earlier, vector = basis[: known + j + 1], self._operator(basis[known + j])
            size = length = np.linalg.norm(vector)
            for _ in range(2):
                parts = earlier @ vector
                vector -= parts @ earlier
                hessenberg[: j + 1, j] += parts[known:]
                before, length = length, np.linalg.norm(vector)
                if length > 0.7 * before:
                    break
            self.steps = j + 1
            self.is_exhausted = bool(length <= _BREAKDOWN * size) or self.steps == self._room
            if self.is_exhausted:
                break
            hessenberg[j + 1, j] = length
            basis[known + j + 1] = vector / length
        self._basis = basis[: known + self.steps + 1]
        self._hessenberg = hessenberg[: self.steps + 1, : self.steps]

    def ritz_values(self) -> tuple[Complexes, Floats]:
        """Return the Ritz values, and the residual of each relative to its size."""
        values, vectors = np.linalg.eig(self._hessenberg[:-1])
        values[values == 0] = -_BREAKDOWN * abs(self._hessenberg).max()  # as a very fast decay leaves in an inverse
        return values.astype(complex), self._hessenberg[-1, -1] * abs(vectors[-1]) / abs(values)

    def log_polynomial(self, ritz_values: Complexes, places: Complexes) -> Floats:
        """Evaluate log |q| at some places, where q is the polynomial that gave the newest vector."""
        if self.is_exhausted:
            return np.full(len(places), np.inf)
        return np.log(abs(places[:, None] - ritz_values)).sum(axis=1) - np.log(np.diag(self._hessenberg, -1)).sum()

    def schur_vectors(self, ritz_values: Complexes, chosen: Flags) -> Floats:
        """Return orthonormal rows that span the chosen Ritz vectors."""
        form, _, real, imaginary, vectors, _, _ = scipy.linalg.lapack.dgees(lambda *_: 0, self._hessenberg[:-1])
        select = chosen[abs((real + 1j * imaginary)[:, None] - ritz_values).argmin(axis=1)]
        _, vectors, _, _, count, _, _, failed = scipy.linalg.lapack.dtrsen(select, form, vectors, job="N")
        return vectors[:, : 0 if failed else count].T @ self._basis[self._known : -1]
