"""Orbits with their multipliers, on a mesh that is fine enough for them."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.engines.auto07p.collocation import FIRST_INTERVALS, most_intervals
from auxauto.engines.interface import OrbitEngine
from auxauto.orbits.floquet import Multipliers, multipliers_of
from auxauto.system import System

_WANTED_ERROR = 1e-4
_WORTHWHILE = 0.5
_NEEDLESSLY_FINE = _WANTED_ERROR / 100
_STEPS_BETWEEN_COARSENINGS = 6
_GROWTH = 1.6
_TRIES_ON_TRUST = 4


class OrbitSample(NamedTuple):
    orbit: Orbit
    multipliers: Multipliers


class Solver:
    def __init__(self, engine: OrbitEngine, param: str, folder: Path, has_fixed_mesh: bool) -> None:
        self.engine, self.param, self.folder = engine, param, folder
        self._most_intervals = 0 if has_fixed_mesh else most_intervals(engine.system.size)
        self._bearable_error = _WANTED_ERROR
        self._fine_steps = 0

    def system_at(self, value: float) -> System:
        return self.engine.system.with_parameters(**{self.param: value})

    def sample(self, orbit: Orbit) -> OrbitSample:
        return OrbitSample(orbit, multipliers_of(self.system_at(orbit.value), orbit, self.engine.units))

    def correct(self, guess: Orbit, normal: Orbit, intervals: int | None = None) -> OrbitSample:
        return self.sample(self.engine.correct(self.folder, guess, normal, intervals))

    def at_value(self, guess: Orbit, value: float, intervals: int | None = None) -> OrbitSample:
        found = self.engine.correct(self.folder, guess.with_value(value), along_parameter(guess), intervals)
        return self.sample(found.with_value(value))

    def refined(self, sample: OrbitSample, normal: Orbit) -> OrbitSample:
        """Add intervals while that is needed and helps. An error that it cannot lower is borne from then on."""
        self._fine_steps = (self._fine_steps + 1) * (sample.multipliers.error < _NEEDLESSLY_FINE)
        if self._fine_steps >= _STEPS_BETWEEN_COARSENINGS:
            return self._coarsened(sample, normal)
        best, finer, misses = sample, sample, 0
        while best.multipliers.error > self._bearable_error and finer.orbit.intervals < self._most_intervals:
            try:
                finer = self.correct(
                    finer.orbit, normal, min(round(_GROWTH * finer.orbit.intervals), self._most_intervals)
                )
            except OffCurveError:
                break
            if finer.multipliers.error <= _WORTHWHILE * best.multipliers.error:
                best = finer
            elif (misses := misses + 1) >= (2 if best.multipliers.is_accurate else _TRIES_ON_TRUST):
                break
        if best.multipliers.error > self._bearable_error:
            self._bearable_error = 10 * best.multipliers.error if best.multipliers.is_accurate else np.inf
        elif best.multipliers.error <= _WANTED_ERROR:
            self._bearable_error = _WANTED_ERROR
        return best

    def _coarsened(self, sample: OrbitSample, normal: Orbit) -> OrbitSample:
        self._fine_steps, intervals = 0, round(sample.orbit.intervals / _GROWTH)
        if self._most_intervals and intervals >= 2 * FIRST_INTERVALS:
            with suppress(OffCurveError):
                coarser = self.correct(sample.orbit, normal, intervals)
                if coarser.multipliers.error < _WANTED_ERROR / 3:
                    return coarser
        return sample


def along_parameter(orbit: Orbit) -> Orbit:
    return Orbit(orbit.mesh, np.zeros_like(orbit.states), 1.0, 0.0)
