"""A Poincaré section that every cycle crosses: the maxima of one fixed mixture of all unknowns."""

from collections import deque
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.simulation.flow import Flow, Solver

_MOST_POINTS, _FEWEST_POINTS = 1_000, 16
_MOST_BYTES = 50_000_000
_ABOVE_NOISE = 30
_GRID = np.linspace(0, 1, 33)


class SectionPoint(NamedTuple):
    time: float
    state: Floats
    """The state and the velocity are in units of the typical sizes."""
    velocity: Floats
    swing: float
    """The swing is the largest change of an unknown since the minimum before."""


class PoincareSection:
    """A section keeps its latest points, so a motion's class depends on neither the sampling nor the run's length."""

    def __init__(self, flow: Flow, state: Floats) -> None:
        self._scales = flow.scales
        self._noise = _ABOVE_NOISE * flow.plan.tolerance
        # Random weights, because a symmetric mixture can stay constant along a travelling wave.
        self._weights = np.random.default_rng(0).standard_normal(len(state)) / flow.scales
        self._height, self._is_rising = self._weights.dot(state), False
        self._trough = self._last = state
        self._earlier_time = 0.0
        room = max(min(_MOST_POINTS, _MOST_BYTES // (16 * len(state))), _FEWEST_POINTS)
        self.latest: deque[SectionPoint] = deque(maxlen=room)

    def watch(self, solver: Solver) -> None:
        height = self._weights.dot(solver.y)
        if (height > self._height) != self._is_rising:
            self._is_rising = not self._is_rising
            if self._is_rising:
                self._trough = self._last
            elif (swing := abs((self._last - self._trough) / self._scales).max()) > self._noise:
                self._add(solver, float(swing))
        self._height, self._last, self._earlier_time = height, solver.y, solver.t_old

    def _add(self, solver: Solver, swing: float) -> None:
        """The maximum lies within the last two steps, which the integrator's polynomial covers."""
        polynomial, first, span = solver.dense_output(), self._earlier_time, solver.t - self._earlier_time
        heights = self._weights @ polynomial(first + span * _GRID)
        best = int(np.clip(np.argmax(heights), 1, len(_GRID) - 2))
        before, at, after = heights[best - 1 : best + 2]
        shift = np.clip(np.nan_to_num((before - after) / (2 * (before - 2 * at + after))), -1, 1)
        time, nudge = first + span * (best + shift) * _GRID[1], 1e-3 * span
        earlier, state, later = polynomial(time + nudge * np.array([-1, 0, 1])).T / self._scales
        self.latest.append(SectionPoint(float(time), state.copy(), (later - earlier) / (2 * nudge), swing))


def compare(later: SectionPoint, earlier: SectionPoint) -> tuple[float, float]:
    """Return the time between two passages, which the states correct at a flat maximum, and their distance."""
    difference, velocity = later.state - earlier.state, (later.velocity + earlier.velocity) / 2
    lead = float(difference @ velocity / (velocity @ velocity + 1e-300))
    if abs(lead) > 0.01 * (later.time - earlier.time):
        lead = 0.0
    return later.time - earlier.time - lead, float(abs(difference - lead * velocity).max())
