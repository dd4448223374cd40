"""The spectrum of a large Jacobian: all eigenvalues right of a floor, and evidence that there are no more.

Arnoldi's process runs on (J - rate)^-1 for one positive real rate, which maps the whole right half
plane outside a disc, however high the frequency. Converged eigenvalues are set aside and the process
starts afresh, so that each copy of a multiple eigenvalue is found in its turn. It ends when a fresh
start rules out the box, right of the floor, in which any further eigenvalue would have to lie.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from auxauto._base.arrays import Complexes, Flags, Sparse
from auxauto.linalg.arnoldi import Arnoldi
from auxauto.linalg.eigenvalue_errors import Eigenpairs
from auxauto.linalg.inverse_iteration import both_vectors
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import Solve
from auxauto.linalg.spectrum import Spectrum, spectrum_from

CHANCE_OF_A_MISS = 1e-6
_CONVERGED = 1e-9
_FIRST_LOOK = 18
_GROWTH = 1.3
_MOST_STARTS = 100
_STABLE_ONES_FOLLOWED = 6
_FEW_EIGENVALUES = 6
_NEAREST_ZERO = 16


def krylov_spectrum(jacobian: Jacobian, change: Sparse, rate: float, most_vectors: int) -> Spectrum:
    """Find the eigenvalues right of a floor. The typical slow `rate` affects the work and floor, never the count."""
    matrix, size = jacobian.matrix, jacobian.norm
    # In a stiff model the shift must not be too slow, but the floor must still pass the slow eigenvalues.
    shift, highest_floor = max(rate, 1e-3 * size, 1e-300), -0.02 * max(rate, 1e-7 * size, 1e-300)
    solve = jacobian.solver(shift, many_solves=True)
    search = _DeflatedArnoldi(matrix, solve, shift, highest_floor, most_vectors)
    complete = search.run()
    values, right = search.eigenpairs(jacobian.has_fast_decay)
    left = None
    if complete and len(values) > _FEW_EIGENVALUES and not jacobian.factorise.is_cheap:
        mirrored = _DeflatedArnoldi(matrix.T, partial(solve, transposed=True), shift, highest_floor, most_vectors)
        mirrored.run(search.floor, len(values) + int(np.count_nonzero(values.imag)))
        left = _matching_left(right, values, *mirrored.eigenpairs(jacobian.has_fast_decay))
    if left is None:
        left = both_vectors(jacobian, values, right)[0] if complete else right.conj()
    residuals = np.linalg.norm(matrix @ right - right * values, axis=0)
    spectrum = spectrum_from(jacobian, change, Eigenpairs(values, left, right), search.floor, residuals)
    return replace(spectrum, complete=complete)


def nearest_zero(jacobian: Jacobian, rate: float) -> Complexes:
    """Find some eigenvalues near zero by ARPACK, with few restarts, since it stalls on the cluster of a flat state."""
    shift = 0.1 * max(rate, 1e-7 * jacobian.norm)
    inverse = LinearOperator(jacobian.matrix.shape, jacobian.solver(shift, many_solves=True), dtype=float)
    start = np.random.default_rng(0).standard_normal(jacobian.layout.size)
    try:
        inverses = eigs(inverse, _NEAREST_ZERO, v0=start, ncv=80, maxiter=10, tol=1e-10, return_eigenvectors=False)
    except ArpackNoConvergence as failure:
        inverses = failure.eigenvalues
    values = shift + 1 / inverses
    return np.r_[values[values.imag >= 0], values[values.imag > 0].conj()]


class _DeflatedArnoldi:
    def __init__(self, jacobian: Sparse, solve: Solve, rate: float, highest_floor: float, most_vectors: int) -> None:
        self.jacobian, self.solve, self.rate, self.most_vectors = jacobian, solve, rate, most_vectors
        self.basis = np.empty((0, jacobian.shape[0]))
        self.values = np.empty(0, dtype=complex)
        self.floor, self.highest_floor = -0.25 * rate, highest_floor
        # Seeded, so that runs repeat; but by the matrix, so that no one unlucky start serves a whole branch.
        self.random = np.random.default_rng(int(np.float64(abs(jacobian.data).sum()).view(np.uint64)))

    def run(self, floor: float | None = None, count: int | None = None) -> bool:
        """Search, and say whether all were found. Given a floor and the count right of it, stop at that count."""
        self.floor = floor or self.floor
        for _ in range(_MOST_STARTS):
            if len(self.basis) == self.jacobian.shape[0] or np.count_nonzero(self.values.real >= self.floor) == count:
                return True
            if (is_complete := self._start_afresh(may_raise_floor=floor is None)) is not None:
                return is_complete
        return False

    def eigenpairs(self, by_inverse: bool) -> tuple[Complexes, Complexes]:
        """Return the real eigenvalues and the upper one of each pair, right of the floor, with their vectors."""
        by_inverse = by_inverse and len(self.basis) > 0
        images = self.solve(self.basis.T) if by_inverse else self.jacobian @ self.basis.T
        values, mixtures = np.linalg.eig(self.basis @ images)
        values = self.rate + 1 / values if by_inverse else values
        kept = (values.real >= self.floor) & (values.imag >= 0)
        vectors = ((images if by_inverse else self.basis.T) @ mixtures[:, kept]).astype(complex)
        return values[kept].astype(complex), vectors / np.linalg.norm(vectors, axis=0)

    def _start_afresh(self, may_raise_floor: bool) -> bool | None:
        """Return True if no eigenvalue is left, False if that cannot be decided, and None if more were set aside."""
        process, steps = Arnoldi(self.solve, self.basis, self.random), _FIRST_LOOK
        limit = self.most_vectors - len(self.basis)
        while process.steps < limit:
            process.extend_to(min(steps, limit))
            ritz, residuals = process.ritz_values()
            values = self.rate + 1 / ritz
            converged = residuals <= _CONVERGED
            possible = self._in_box(values)
            if may_raise_floor:
                self._avoid_crowd(values[possible & (residuals < 1e-2)])
            inside = possible & (values.real >= self.floor)
            if not inside.any() and (shortfall := self._shortfall(process, ritz, values)) <= 1:
                return True
            # Those just left of the floor are set aside too: a gap is what lets the next start succeed.
            near = possible & (values.real >= 1.3 * self.floor)
            is_last = process.is_exhausted or process.steps >= limit
            if converged[near].any() and (converged[near].all() or is_last):
                chosen = converged & (values.real >= 3 * self.floor)
                rows = process.schur_vectors(ritz, chosen)
                if len(rows):
                    self.basis, self.values = np.vstack([self.basis, rows]), np.r_[self.values, values[chosen]]
                    return None
            if process.is_exhausted:
                break
            steps = int(steps * (_GROWTH if inside.any() else min(shortfall, 1.6))) + 2
        return False

    def _avoid_crowd(self, values: Complexes) -> None:
        """Where many eigenvalues press on the axis, only the nearest are followed."""
        real = np.r_[self.values.real, values.real]
        stable = np.sort(real[real < 0])[::-1]
        if len(stable) > _STABLE_ONES_FOLLOWED:
            self.floor = max(self.floor, min(0.45 * stable[_STABLE_ONES_FOLLOWED], self.highest_floor))

    def _in_box(self, values: Complexes) -> Flags:
        reach, height = self._box
        return (values.real <= reach) & (abs(values.imag) <= height)

    @cached_property
    def _box(self) -> tuple[float, float]:
        """Return Bendixson's bounds on the real and imaginary parts of all eigenvalues, with room to spare."""
        matrix, transposed = self.jacobian.tocsr(), self.jacobian.T.tocsr()
        diagonal = matrix.diagonal()
        reach = (abs(matrix + transposed).sum(axis=1) / 2 - abs(diagonal) + diagonal).max()
        height = abs(matrix - transposed).sum(axis=1).max() / 2
        return max(float(reach), 0.0) + 0.1 * self.rate, float(height) + 0.1 * self.rate

    def _shortfall(self, process: Arnoldi, ritz: Complexes, values: Complexes) -> float:
        """Divide the log |q| needed by the least on the box. With no root inside, the least is on the box's edge."""
        reach, height = self._box
        fine = np.r_[0, np.geomspace(1e-4, 1, 100)]
        beside_roots = np.clip(values.real, self.floor, reach) + 1j * np.minimum(abs(values.imag), height)
        edge = np.r_[
            self.floor + 1j * height * fine,
            self.floor + (reach - self.floor) * fine[::3] + 1j * height,
            reach + 1j * height * fine[::3],
            beside_roots,
        ]
        least = process.log_polynomial(ritz, 1 / (edge - self.rate)).min()
        return float(np.log(np.sqrt(self.jacobian.shape[0]) / CHANCE_OF_A_MISS) / max(least, 1e-3))


def _matching_left(right: Complexes, values: Complexes, left_values: Complexes, left: Complexes) -> Complexes | None:
    """Mix the left vectors so that each is orthogonal to all right vectors but its own."""
    all_right = np.hstack([right, right[:, values.imag > 0].conj()])
    all_left = np.hstack([left, left[:, left_values.imag > 0].conj()])
    if all_left.shape != all_right.shape:
        return None
    matched = (all_left @ np.linalg.pinv(all_right.T @ all_left, rcond=1e-14))[:, : len(values)]
    return matched / np.linalg.norm(matched, axis=0)
