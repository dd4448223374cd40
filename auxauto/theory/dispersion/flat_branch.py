"""The flat state as one parameter changes, followed by a tangent predictor and Newton's method."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import ComputationError
from auxauto.system.generated import initial_values
from auxauto.system.homogeneous import homogeneous_state
from auxauto.theory.dispersion.unit_cell import Linearisation, UnitCell

_SHORTEST_STEP = 1e-11
_MOST_STEPS = 2_000
_ITERATIONS = 7


class Path(NamedTuple):
    """The parameter goes from `start` towards `end`, which may be infinite. Without a name, nothing changes."""

    name: str | None
    start: float
    end: float

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    def value(self, distance: float) -> float:
        return self.end if distance == self.length else self.start + (distance if self.end > self.start else -distance)

    def distance(self, value: float) -> float:
        return value - self.start if self.end > self.start else self.start - value


class Sample(NamedTuple):
    distance: float
    state: Floats
    linear: Linearisation


class FlatBranch:
    """The branch begins at the homogeneous state that the model's `initial` values lead to, at the path's start."""

    def __init__(self, cell: UnitCell, parameters: Floats, path: Path) -> None:
        self.cell, self.path, self._parameters = cell, path, parameters
        self.index = None if path.name is None else list(cell.system.parameters).index(path.name)
        where = "" if path.name is None else f"At {path.name} = {path.start:g}, where the search starts: "
        try:
            state = homogeneous_state(cell.model, cell.equations, self.parameters(0))
        except ComputationError as error:
            raise ComputationError(f"{where}{error}") from None
        if (first := self._sample(0.0, state)) is None:
            raise ComputationError(
                f"{where}A derivative is infinite or undefined at the homogeneous state, so it has no linear "
                "stability. Look for a root, a logarithm or a share of something that is 0 there."
            )
        initial = abs(initial_values(cell.equations, self.parameters(0)))
        self._floor = 1e-6 * np.where(state, abs(state), np.where(initial > 0, initial, 1))
        self.samples = [first]
        self.is_lost = False
        """Once this is set, the state cannot be followed beyond the last sample."""

    def parameters(self, distance: float) -> Floats:
        values = self._parameters.copy()
        if self.index is not None:
            values[self.index] = self.path.value(distance)
        return values

    def extend(self, distance: float) -> None:
        self.samples += self._followed(self.samples[-1], distance)
        self.is_lost = self.samples[-1].distance != distance

    def at(self, distance: float) -> Sample | None:
        """Return the sample at any distance, or None if the state cannot be followed that far."""
        if self.is_lost and distance > self.samples[-1].distance:
            return None
        before = self.samples[max(bisect_right(self.samples, distance, key=lambda sample: sample.distance) - 1, 0)]
        last = [before, *self._followed(before, distance)][-1]
        return last if last.distance == distance else None

    @property
    def folds(self) -> bool:
        """Tell whether the state was lost at a fold, where an eigenvalue tends to 0 while the state stays finite."""
        if not self.is_lost or len(self.samples) < 2:
            return False
        last = self.samples[-1]
        before = next((s for s in self.samples[::-1] if s.distance < (1 - 1e-4) * last.distance), self.samples[0])
        earlier, final = (np.linalg.slogdet(self._jacobian(s.state, s.distance))[1] for s in (before, last))
        is_bounded = np.all(abs(last.state) <= 10 * abs(before.state) + 1e6 * self._floor)
        return bool(is_bounded and final < earlier + math.log(0.05))

    def _followed(self, sample: Sample, goal: float) -> list[Sample]:
        """Return the steps from a sample to the goal. They end early where they have become too short."""
        steps, step = [sample], goal - sample.distance
        shortest = _SHORTEST_STEP * max(abs(self.path.value(sample.distance)), min(abs(step), 1))
        for _ in range(_MOST_STEPS):
            if not (left := goal - steps[-1].distance):
                break
            if found := self._step(steps[-1], goal if abs(step) >= abs(left) else steps[-1].distance + step):
                steps.append(found)
                step *= 1.5
            elif abs(step := math.copysign(min(abs(step), abs(left)), step) / 4) < shortest:
                break
        return steps[1:]

    def _step(self, sample: Sample, distance: float) -> Sample | None:
        """Take one step, unless it ends so far from the tangent that it may have reached another branch."""
        equations, old = self.cell.equations, sample.state
        assert self.index is not None
        with np.errstate(all="ignore"):
            if not equations.rhs(old, self.parameters(distance)).any():
                return self._sample(distance, old)
            push = equations.parameter_derivative(old, self.parameters(sample.distance), self.index)
            change = self.path.value(distance) - self.path.value(sample.distance)
            guess = old - np.nan_to_num(change * _solved(self._jacobian(old, sample.distance), push), False, 0, 0, 0)
            if (state := self._corrected(guess, distance)) is None:
                return None
            sizes = np.maximum(np.maximum(abs(old), abs(state)), self._floor)
            error, move = (abs((guess - other) / sizes).max() for other in (state, old))
        return self._sample(distance, state) if error <= min(move / 4, 0.02) + 1e-4 else None

    def _corrected(self, state: Floats, distance: float) -> Floats | None:
        for _ in range(_ITERATIONS):
            rates, jacobian = self.cell.equations.rhs(state, self.parameters(distance)), self._jacobian(state, distance)
            if np.all(abs(rates) <= 1e-15 * abs(jacobian) @ abs(state)):
                return state
            state = state - (step := _solved(jacobian, rates))
            if np.all(abs(step) <= 1e-10 * np.maximum(abs(state), self._floor)):
                is_solved = np.all(abs(rates) <= 1e-8 * abs(jacobian) @ np.maximum(abs(state), self._floor))
                return state if is_solved else None
        return None

    def _jacobian(self, state: Floats, distance: float) -> Floats:
        return self.cell.equations.jacobian(state, self.parameters(distance)).toarray()

    def _sample(self, distance: float, state: Floats) -> Sample | None:
        linear = self.cell.linearised(state, self.parameters(distance))
        return Sample(distance, state, linear) if np.isfinite(linear.terms).all() else None


def _solved(matrix: Floats, right: Floats) -> Floats:
    """A variable that never changes makes the matrix singular, and then the shortest solution leaves it alone."""
    try:
        return np.linalg.solve(matrix, right).astype(float)
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(matrix) @ right).astype(float) if np.isfinite(matrix).all() else right * np.nan
