"""Curves of folds, period doublings and torus bifurcations of orbits, in two parameters.

The orbits form a surface, on which Newton's method looks for the zeros of a function of the multipliers.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Array, Complexes, Integers
from auxauto.analysis.curve import OffCurveError, Scales
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_curve import LARGEST_SMALL, TOLERANCE, OrbitNode
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.floquet import Multipliers, is_real, multipliers_of
from auxauto.system import System

KINDS = {"LPC": "fold_of_cycles", "PD": "period_doubling", "TR": "torus"}
_ITERATIONS = 10
_DIFFERENCE, _DIFFERENCE_ON_TISSUES = 1e-6, 2e-5
_ANGLE_WEIGHT = 0.01


class CriticalOrbits(OrbitFamily):
    moving = ("period", "first", "value")

    def __init__(
        self, kind: str, system: System, free: tuple[str, ...], scales: Scales, period: float, multiplier: complex
    ) -> None:
        super().__init__(system, free, scales, period)
        self.kind = kind
        self._multiplier = multiplier
        """The critical multiplier was this at the last step."""
        self._across: Orbit | None = None
        """This direction lay in the surface, and across the curve, at the last orbit that was found."""

    def remember(self, sample: OrbitSample) -> None:
        self._multiplier = max(sample.multipliers.critical, key=lambda value: value.imag, default=self._multiplier)

    def multipliers(self, orbit: Orbit) -> Multipliers:
        """The critical multipliers are set apart from the others."""
        found = multipliers_of(self, orbit)
        critical = self._critical(found.others)
        return replace(found, others=np.delete(found.others, critical), critical=tuple(found.others[critical].tolist()))

    def correct(self, guess: Orbit, normal: Orbit, reach: float = np.inf, aim: float = TOLERANCE) -> OrbitNode:
        with suppress(OffCurveError):
            if self._across:
                return self._correct(guess, normal, self._across, reach, aim)
        return self._correct(guess, normal, self.generic_direction(guess, 1), reach, aim)

    def critical_mode(self, orbit: Orbit) -> tuple[Array, complex, float]:
        if self.kind != "fold_of_cycles":
            multiplier = max(self.multipliers(orbit).critical, key=lambda value: value.imag, default=self._multiplier)
            multiplier = multiplier / abs(multiplier) if self.kind == "torus" else -1.0
            return self.floquet_mode(orbit, multiplier), multiplier, 0.0
        first, second = self.newton(orbit, [self.generic_direction(orbit, seed) for seed in (0, 1)])[1]
        moves = [
            [getattr(own, name) / self.number_units[name] for own in (first, second)] for name in ("first", "value")
        ]
        weights = np.linalg.svd(moves)[2][-1]
        mode = first.times(weights[0]).plus(weights[1], second)
        return mode.states, 1.0, mode.period

    def _correct(self, guess: Orbit, normal: Orbit, across: Orbit, reach: float, aim: float) -> OrbitNode:
        orbit, previous = guess, np.inf
        difference = _DIFFERENCE if self.system.size <= LARGEST_SMALL else _DIFFERENCE_ON_TISSUES
        for _ in range(_ITERATIONS):
            orbit, directions = self.newton(orbit, [normal, across], reach, aim)
            along, across = map(self.unit, directions)
            here, scale = self._test(orbit)
            slope = (self._test(orbit.plus(difference, across), scale)[0] - here) / difference
            if not (slope and np.isfinite(slope)):
                break
            step = -here / slope
            if abs(step) <= aim or previous / 4 < abs(step) <= 10 * TOLERANCE:
                bend = (self._test(orbit.plus(difference, along), scale)[0] - here) / difference / slope
                self._across = across
                return OrbitNode(orbit.plus(step, across), self.unit(along.plus(-bend, across)))
            orbit = orbit.plus(step, across)
            if not abs(step) < 1.5 * previous or self.norm(orbit.plus(-1, guess)) > reach:
                break
            previous = abs(step)
        raise OffCurveError

    def _test(self, orbit: Orbit, scale: float | None = None) -> tuple[float, float]:
        """Return the function that is zero on the curve, and the logarithm of the scale that it has been divided by."""
        found = multipliers_of(self, orbit)
        if not found.trivial or len(critical := found.others[self._critical(found.others)]) < 1 + (
            self.kind == "torus"
        ):
            raise OffCurveError
        if self.kind == "torus":
            return float(critical.prod().real - 1), 0.0
        factors = 1 - found.others / (1 if self.kind == "fold_of_cycles" else -1)
        logarithm = float(np.log(abs(factors) + 1e-300).sum())
        scale = logarithm if scale is None else scale
        sign = np.sign(np.prod(factors / (abs(factors) + 1e-300)).real)
        return float(sign * np.exp(np.clip(logarithm - scale, -700, 700))), scale

    def _critical(self, values: Complexes) -> Integers:
        """Beyond a resonance, the pair of a torus bifurcation is real, and still has the product 1."""
        if self.kind != "torus":
            return np.argsort(abs(values - (1 if self.kind == "fold_of_cycles" else -1)))[:1]
        upper, real = np.flatnonzero(~is_real(values) & (values.imag > 0)), np.flatnonzero(is_real(values))
        pairs = [(k, int(np.argmin(abs(values - values[k].conjugate())))) for k in upper.tolist()]
        pairs += [tuple(near) for end in (1, -1) if len(near := real[np.argsort(abs(values[real] - end))[:2]]) == 2]
        scores = [
            abs(values[k] * values[other] - 1) + _ANGLE_WEIGHT * abs(values[k] - self._multiplier) for k, other in pairs
        ]
        return np.array(pairs[int(np.argmin(scores))] if pairs else [], int)
