"""Periodic solutions of x' = J(t) x + G(t) (q, e), where integral conditions determine the numbers q.

A small system is solved directly. In a large one, the states at the starts of a few segments are looked for in
Krylov spaces, which need only as many directions as there are multipliers of any size.
"""

import weakref
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto.linalg.lu import SingularError
from auxauto.linalg.periodic.arnoldi import BLOCK, PeriodicArnoldi, segments_of
from auxauto.linalg.periodic.cyclic import solve_cyclic
from auxauto.linalg.periodic.stages import LARGEST_DENSE, Steps

LARGEST_BASIS = 1_600
_TAME = 1e3


class Conditions(NamedTuple):
    """The sum of `by_stages` times the stages, and of `by_numbers` times (q, e), is zero."""

    by_stages: Floats
    """The axes are the steps, the conditions, the nodes and the unknowns."""
    by_numbers: Floats


class Solution(NamedTuple):
    """The last axis of each array is for the unit vectors e."""

    starts: Array
    stages: Array
    numbers: Array


def periodic_solution(steps: Steps, forcing: Floats, conditions: Conditions, tolerance: float) -> Solution:
    """`forcing` has G at the nodes of the steps, but may leave out its last columns if they are zero.

    The `tolerance` is for the Krylov iteration, and 0 asks for the direct method.
    """
    if steps.size <= LARGEST_DENSE or not tolerance:
        return direct_solution(steps, forcing, conditions)
    return _Shooting(steps, forcing, conditions).solution(tolerance)


def direct_solution(steps: Steps, forcing: Floats, conditions: Conditions, closing: complex = 1.0) -> Solution:
    """Find the solution that is multiplied by `closing` in one period."""
    (free, numbers), size, to_end = conditions.by_numbers.shape, steps.size, steps.scheme.to_end
    responses = steps.responses(forcing)
    maps, rows = np.zeros((steps.count, size, size + numbers)), np.zeros((steps.count, free, size + numbers))
    used = responses.shape[-1]
    maps[..., :used] = np.einsum("s,ksnc->knc", to_end, responses) + (1 - to_end.sum()) * np.eye(size, used)
    flat = responses.reshape(steps.count, -1, used)
    rows[..., :used] = conditions.by_stages.reshape(steps.count, free, flat.shape[1]) @ flat
    rows[0, :, size:] += conditions.by_numbers
    starts, found = solve_cyclic(maps, rows, free, closing)
    weights = np.vstack([found, np.eye(found.shape[1])])[: used - size]
    stages = flat[..., :size] @ starts + flat[..., size:] @ weights
    return Solution(starts, stages.reshape(*responses.shape[:3], -1), found)


class _Shooting:
    def __init__(self, steps: Steps, forcing: Floats, conditions: Conditions) -> None:
        self._steps, self._forcing, self._by_numbers = steps, forcing, conditions.by_numbers
        self._rows = conditions.by_stages.reshape(*conditions.by_stages.shape[:2], -1)
        self._segments, first = segments_of(
            steps.count, steps.size, lambda step, x: steps.end(x, steps.stages(step, x))
        )
        # A cycle of references would keep the steps, which are large, until the next collection of garbage.
        this = weakref.proxy(self)
        self._krylov = PeriodicArnoldi(steps.size, len(self._segments), lambda k, columns: this._through(k, columns))
        self._krylov.extend(first)

    def solution(self, tolerance: float) -> Solution:
        krylov, limit = self._krylov, min(self._steps.size, LARGEST_BASIS)
        while krylov.least_growth > _TAME and krylov.dimension < limit:
            krylov.extend()
        self._force()
        while True:
            starts, weights, residuals = self._projected()
            sizes = np.linalg.norm(starts[0], axis=0) + np.linalg.norm(weights[: len(self._by_numbers)], axis=0)
            is_open = np.linalg.norm(residuals, axis=0) > tolerance * sizes
            if not is_open.any() or krylov.dimension == self._steps.size:
                return self._expanded(starts, weights)
            if krylov.dimension >= limit:
                raise SingularError
            krylov.extend(residuals[:, is_open])
            # The projected equations cost more and more, so they are solved at ever longer intervals.
            for _ in range(krylov.dimension // (6 * BLOCK)):
                if krylov.dimension < limit:
                    krylov.extend()

    def _through(self, segment: int, columns: Floats, is_forced: bool = False) -> Floats:
        """Return the states at the end of a segment, above what it adds to the conditions."""
        steps, sums = self._steps, np.zeros((len(self._by_numbers), columns.shape[1]))
        for step in self._segments[segment]:
            stages = steps.stages(step, columns, self._forcing[step] if is_forced else None)
            sums += self._rows[step] @ stages.reshape(-1, columns.shape[1])
            columns = steps.end(columns, stages)
        if not np.isfinite(columns).all():
            raise SingularError
        return np.vstack([columns, sums])

    def _force(self) -> None:
        """Carry each column of G round the period. At each cut it hands its growing part over to the basis."""
        bases, size = self._krylov.bases, self._steps.size
        left = np.zeros((size, self._forcing.shape[-1]))
        self._forced_starts, self._forced_ends = [], []
        for k in range(len(bases)):
            self._forced_starts.append(left)
            self._forced_ends.append(ends := self._through(k, left, is_forced=True))
            basis = bases[(k + 1) % len(bases)]
            left = ends[:size] - basis @ (basis.T @ ends[:size])

    def _projected(self) -> tuple[list[Floats], Floats, Floats]:
        """Solve in the bases. Return the segments' starts, (q, e), and the gaps at the end of the period."""
        krylov, size, (free, numbers) = self._krylov, self._steps.size, self._by_numbers.shape
        count, dimension, forced = len(self._segments), krylov.dimension, self._forcing.shape[-1]
        maps, rows = (np.zeros((count, height, dimension + numbers)) for height in (dimension, free))
        for k, ends in enumerate(self._forced_ends):
            following = (k + 1) % count
            parts = krylov.bases[following].T @ (ends[:size] - self._forced_starts[following])
            maps[k, :, : dimension + forced] = np.hstack([krylov.factors[k], parts])
            rows[k, :, : dimension + forced] = np.hstack([krylov.functions[k], ends[size:]])
        rows[0, :, dimension:] += self._by_numbers
        parts, found = solve_cyclic(maps, rows, free)
        weights = np.vstack([found, np.eye(numbers - free)])
        starts = [
            basis @ own + left @ weights[:forced]
            for basis, own, left in zip(krylov.bases, parts, self._forced_starts, strict=True)
        ]
        return starts, weights, krylov.images @ parts[-1] + self._forced_ends[-1][:size] @ weights[:forced] - starts[0]

    def _expanded(self, segment_starts: list[Floats], weights: Floats) -> Solution:
        steps = self._steps
        forced, shape = weights[: self._forcing.shape[-1]], (weights.shape[1], *self._forcing.shape[:-1])
        stages = np.moveaxis(np.empty(shape), 0, -1)  # each solution lies in one piece
        starts = np.empty_like(stages[:, 0])
        for segment, columns in zip(self._segments, segment_starts, strict=True):
            for step in segment:
                own = steps.stages(step, columns, self._forcing[step] @ forced)
                starts[step], stages[step], columns = columns, own, steps.end(columns, own)
        return Solution(starts, stages, weights[: len(self._by_numbers)])
