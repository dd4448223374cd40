"""The search for all eigenvalues in a box, which sets aside those that it has found.

Only one thing ends it with success: Arnoldi's process from a random start, beside all that is set aside, rules out
the whole box. A guess, a closer shift, or the number of steps to try first can only change how soon that happens.
"""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Complexes, Flags, Floats
from auxauto.linalg.arnoldi import Arnoldi
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import Solve

CHANCE_OF_A_MISS = 1e-6
FIRST_LOOK = 20
_CONVERGED = 1e-9
_GROWTH = 1.3
_MOST_STARTS = 100
_LONGEST_PURSUIT = 200
_DENSE_SPEED = 5
_STABLE_ONES_FOLLOWED = 6
# These are multiples of the floor. Values just left of it are set aside too: a gap lets the next start succeed.
_NEAR, _FAR, _CLOSE_SHIFT = 1.3, 3, -0.3
_FINE = np.r_[0, np.geomspace(1e-4, 1, 100)]


class Box(NamedTuple):
    """No eigenvalue of the whole Jacobian, which has `size` rows, has a larger real part or frequency."""

    floor: float
    highest_floor: float
    reach: float
    height: float
    size: int


class Inverse(NamedTuple):
    shift: float
    solve: Solve


class Deflation:
    def __init__(self, jacobian: Jacobian, inverse: Inverse, box: Box, most_vectors: int) -> None:
        self.jacobian, self.box, self.steps_to_rule_out = jacobian, box, FIRST_LOOK
        self._inverse, self._most_vectors, self._transposed = inverse, most_vectors, False
        self.cost_in_solves = 0.0
        """Finding what is set aside has taken about as long as this many solves."""
        self._close: Inverse | None = None
        self._basis = np.empty((0, jacobian.size))
        self._values = np.empty(0, dtype=complex)
        # Seeded, so that runs repeat; but by the matrix, so that no one unlucky start serves a whole branch.
        self._random = np.random.default_rng(int(np.float64(abs(jacobian.matrix.data).sum()).view(np.uint64)))

    def mirrored(self) -> "Deflation":
        """Return a search for the left vectors, with the same factors and a floor that stays."""
        mirrored = Deflation(self.jacobian, self._inverse, self.box, self._most_vectors)
        mirrored._transposed, mirrored._close = True, self._close
        return mirrored

    def run(self, count: int | None = None) -> bool:
        """Search, and say whether all were found. Given their count, stop at that."""
        for _ in range(_MOST_STARTS):
            if len(self._basis) == self.jacobian.size or np.count_nonzero(self._values.real >= self.box.floor) == count:
                return True
            if (is_complete := self._start_afresh()) is not None:
                return is_complete
        return False

    def pursue(self, guess: Floats, values: Complexes, floor: float) -> bool:
        """Look near a guessed vector for eigenvalues like these, and say whether some were set aside.

        A shift beside them separates them in far fewer steps than the one that serves the whole box.
        """
        if self._close is None:
            shift = max(_CLOSE_SHIFT * floor, float(abs(values.imag).max()))
            is_closer = shift < self._inverse.shift / 2
            self._close = Inverse(shift, self.jacobian.solver(shift, many_solves=True)) if is_closer else self._inverse
        noise = 1e-3 * np.linalg.norm(guess) / np.sqrt(len(guess)) or 1.0
        start = guess + noise * self._random.standard_normal(len(guess))
        process, steps = Arnoldi(self._close.solve, self._transposed, self._basis, start), FIRST_LOOK
        limit = min(self._most_vectors - len(self._basis), _LONGEST_PURSUIT)
        while process.steps < limit and not process.is_exhausted:
            process.extend_to(min(steps, limit))
            process.find_ritz_values(with_vectors=True)
            if self._set_aside(process, self._close.shift, limit):
                return True
            if not (near := self._right_of(self._close.shift + 1 / process.ritz_values, _NEAR)).any():
                break
            digits = np.log(np.clip(process.residuals[near].max(), _CONVERGED, 0.1)) / np.log(_CONVERGED)
            steps = int(steps * np.clip(digits**-0.8, 1.1, 1.5)) + 2
        return False

    def eigenpairs(self) -> tuple[Complexes, Complexes]:
        """Return the real eigenvalues and the upper one of each pair, right of the floor, with their vectors."""
        basis, matrix, by_inverse = self._basis, self.jacobian.matrix, self.jacobian.has_fast_decay
        if not len(basis):
            return self._values, basis.T.astype(complex)
        if by_inverse:
            images = self._inverse.solve(basis.T, self._transposed)
        else:
            images = (matrix.T if self._transposed else matrix) @ basis.T
        values, mixtures = np.linalg.eig(basis @ images)
        values = self._inverse.shift + 1 / values if by_inverse else values
        kept = (values.real >= self.box.floor) & (values.imag >= 0)
        vectors = (images if by_inverse else basis.T) @ mixtures[:, kept]
        return values[kept].astype(complex), (vectors / np.linalg.norm(vectors, axis=0)).astype(complex)

    def _start_afresh(self) -> bool | None:
        """Return True if no eigenvalue is left, False if that cannot be decided, and None if more were set aside."""
        (shift, solve), limit = self._inverse, self._most_vectors - len(self._basis)
        process = Arnoldi(solve, self._transposed, self._basis, self._random.standard_normal(self.jacobian.size))
        steps, has_near, may_pursue = self.steps_to_rule_out, False, True
        while process.steps < limit and not process.is_exhausted:
            process.extend_to(min(steps, limit))
            process.find_ritz_values(with_vectors=has_near)
            values, growth = shift + 1 / process.ritz_values, _GROWTH
            if not self._right_of(values, 1).any() and (growth := self._shortfall(process, values)) <= 1:
                self.steps_to_rule_out = max(int(1.03 * growth * process.steps) + 2, FIRST_LOOK)
                return True
            if has_near or self._right_of(values, _NEAR).any():
                if not has_near:
                    process.find_ritz_values(with_vectors=True)
                    values, has_near = shift + 1 / process.ritz_values, True
                if self._set_aside(process, shift, limit):
                    return None
                if may_pursue and self._close is not self._inverse and self._right_of(values, 1).any():
                    near, may_pursue = self._right_of(values, _NEAR), False
                    if self.pursue(process.spanning(near).sum(axis=0), values[near], self.box.floor):
                        return None
            steps = int(steps * min(growth, 1.6)) + 2
        return False

    def _set_aside(self, process: Arnoldi, shift: float, limit: int) -> bool:
        """Set aside the converged Ritz vectors once all near the box are, or no more steps can follow."""
        values, residuals = shift + 1 / process.ritz_values, process.residuals
        if not self._transposed:
            self._avoid_crowd(values[self._right_of(values, _FAR) & (residuals < 1e-2)])
        converged, near = residuals <= _CONVERGED, self._right_of(values, _NEAR)
        if not (converged[near].any() and (converged[near].all() or process.is_exhausted or process.steps >= limit)):
            return False
        chosen = converged & (values.real >= _FAR * self.box.floor)
        if len(rows := process.spanning(chosen)):
            self.cost_in_solves += process.steps + process.steps**3 / (_DENSE_SPEED * self.jacobian.size)
            self._basis, self._values = np.vstack([self._basis, rows]), np.concatenate([self._values, values[chosen]])
        return len(rows) > 0

    def _avoid_crowd(self, values: Complexes) -> None:
        """Where many eigenvalues press on the axis, only the nearest are followed."""
        real, box = np.concatenate([self._values.real, values.real]), self.box
        stable = np.sort(real[real < 0])[::-1]
        if len(stable) > _STABLE_ONES_FOLLOWED:
            self.box = box._replace(floor=max(box.floor, min(0.45 * stable[_STABLE_ONES_FOLLOWED], box.highest_floor)))

    def _right_of(self, values: Complexes, floors: float) -> Flags:
        """Mark the values in the box, when its left edge is at this multiple of the floor."""
        box = self.box
        return (values.real >= floors * box.floor) & (values.real <= box.reach) & (abs(values.imag) <= box.height)

    def _shortfall(self, process: Arnoldi, values: Complexes) -> float:
        """Divide the log |q| needed by the least on the box. With no root inside, the least is on the box's edge."""
        floor, _, reach, height, size = self.box
        left, right = floor + 1j * height * _FINE, reach + 1j * height * _FINE[::3]
        top = floor + (reach - floor) * _FINE[::3] + 1j * height
        beside_roots = np.clip(values.real, floor, reach) + 1j * np.minimum(abs(values.imag), height)
        edge = np.concatenate([left, top, right, beside_roots])
        least = process.log_polynomial(1 / (edge - self._inverse.shift)).min()
        return float(np.log(np.sqrt(size) / CHANCE_OF_A_MISS) / max(least, 1e-3))
