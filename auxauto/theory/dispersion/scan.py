"""Thresholds in any parameter: the flat state is followed in fine steps, and the first growth is refined."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from auxauto._base.arrays import Floats
from auxauto.theory.dispersion.flat_branch import FlatBranch, Sample
from auxauto.theory.dispersion.mode_matrix import Blocks, Kind, ModeMatrix
from auxauto.theory.dispersion.search import Crossing, Search, best_block, led_by, wave_grid
from auxauto.theory.dispersion.unit_cell import Corner

_EVEN_STEPS = 200
_STEPS_PER_DECADE = 24
_DECADES = 6
_WAVES = 100
_FLAT = Blocks(np.ones(1), np.array([Kind.FLAT]))
_Growth = Callable[[ModeMatrix], float]


class Scan(Search):
    """The steps grow by a tenth each, but are at most 1/200 of a finite path. An infinite one is cut off."""

    method = "scan"

    def __init__(self, branch: FlatBranch) -> None:
        super().__init__(branch)
        path = branch.path
        scale = min(abs(path.start) or 1, path.length)
        if np.isinf(path.length):
            self.path, longest = path._replace(end=path.start + np.sign(path.end) * scale * 10**_DECADES), np.inf
        else:
            longest = path.length / _EVEN_STEPS
        # Just after a start that is not 0, the parameter has hardly changed.
        self._distances = [scale * (1e-3 if path.start else 10.0**-_DECADES)]
        while (last := self._distances[-1]) < self.path.length:
            step = min(last * (10 ** (1 / _STEPS_PER_DECADE) - 1), longest)
            self._distances.append(min(last + step, self.path.length))

    @property
    def corner(self) -> Corner:
        """One sample may hit a corner that the state merely passes, so it takes two."""
        return sorted([Corner.NONE, *(sample.linear.corner for sample in self.branch.samples)])[-2]

    def at(self, distance: float) -> tuple[Floats, ModeMatrix] | None:
        sample = self.branch.at(distance)
        return None if sample is None else (sample.state, sample.linear.matrix)

    def first(self, blocks: Blocks) -> Crossing | None:
        def growth(matrix: ModeMatrix) -> float:
            return float(matrix.growth(blocks).max())

        if (found := self._onset(growth, growth)) is None:
            return self._fold()
        distance, level = found
        rates = (self.at(distance * (1 + 1e-9)) or (None, self.matrix(distance)))[1].growth(blocks)
        return Crossing(distance, led_by(blocks, int(rates.argmax()), (rates > level) & (distance > 0)))

    def first_wave(self, lowest: float, known: Floats, others: Blocks) -> Crossing | None:
        grid = wave_grid(lowest, known, _WAVES)
        blocks = Blocks.waves(grid).then(others)
        found = self._onset(
            lambda matrix: float(matrix.growth(blocks).max()), lambda matrix: best_block(matrix.growth, grid, others)[1]
        )
        if found is None:
            return self._fold()
        return Crossing(found[0], best_block(self.matrix(found[0]).growth, grid, others)[0])

    def thresholds(self, blocks: Blocks, furthest: float) -> Floats:
        """Bisect between the matrices of two samples, since the leading eigenvalue may change between them."""
        found, before = np.full(len(blocks.w), np.inf), self.branch.samples[0]
        for sample in self._samples():
            matrix = sample.linear.matrix
            starts = np.flatnonzero(np.isinf(found) & (matrix.growth(blocks) > matrix.neutral))
            old, new = (end.linear.matrix.padded(blocks.chosen(starts)) for end in (before, sample))
            part = np.full(len(starts), 0.5)
            for step in 0.5 ** np.arange(2, 12 if len(starts) else 0):
                rates = np.linalg.eigvals(old + part[:, None, None] * (new - old)).real.max(axis=1)
                part += np.where(rates > matrix.neutral, -step, step)
            found[starts] = before.distance + part * (sample.distance - before.distance)
            if (before := sample).distance >= furthest:
                break
        return found

    def _samples(self) -> Iterator[Sample]:
        """Follow the state only as far as it is asked for."""
        branch, taken = self.branch, 0
        for distance in self._distances:
            if not branch.is_lost and branch.samples[-1].distance < distance:
                branch.extend(distance)
            while taken < len(branch.samples) and branch.samples[taken].distance <= distance:
                yield branch.samples[taken]
                taken += 1

    def _fold(self) -> Crossing | None:
        return Crossing(self.branch.samples[-1].distance, _FLAT, is_fold=True) if self.branch.folds else None

    def _onset(self, rough: _Growth, exact: _Growth) -> tuple[float, float] | None:
        """Return the distance at which growth begins, and the rate that counts as no growth there."""

        def rate(distance: float) -> float:
            return exact(self.matrix(distance))

        distances: list[float] = []
        rates: list[float] = []
        for distance, _, (matrix, *_) in self._samples():
            distances.append(distance)
            rates.append(rough(matrix))
            if rates[-1] > matrix.neutral:
                break
            # A peak that comes close to 0 may hide a window between the samples.
            if len(rates) > 2 and rates[-2] >= max(rates[-3:]) and 3 * rates[-2] - 2 * min(rates[-3:]) > matrix.neutral:
                bounds, tolerance = (distances[-3], distance), {"xatol": 1e-9 * distance}
                peak = minimize_scalar(lambda t: -rate(t), bounds=bounds, options=tolerance)
                if -peak.fun > matrix.neutral:
                    distances[-2:] = [peak.x]
                    break
        else:
            return None
        level, high = matrix.neutral, distances.pop()
        for low in reversed(distances):
            if (below := rate(low)) <= level:
                # A conserved quantity has the eigenvalue 0 all along, which is no instability.
                level *= below > -level
                return brentq(lambda t, level=level: rate(t) - level, low, high, xtol=1e-15 * high), level
            high = low
        return 0.0, level
