"""The orbits between two neighbouring steps, and the places among them where a function is zero."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from auxauto._base.optimize import brentq
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.mesh import resampled
from auxauto.analysis.orbit_arc import OrbitArc
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.floquet import Multipliers

_LOCATED = 1e-8
_MOST_ITERATIONS = 60
_NARROWINGS = 10
_LEVEL, _STEEP = 1e-9, 1e-3
_PROBE = 0.02


class Knot(NamedTuple):
    """A knot is a sample at a position from 0 to 1. Just beside a crossing, it has the multipliers of that side."""

    position: float
    sample: OrbitSample
    multipliers: Multipliers
    heading: float
    """This is 1 where the parameter rises, -1 where it falls, and 0 where that is lost in rounding."""


Test = Callable[[Knot], float]


class Stretch:
    """All orbits inside are found on one mesh, each in a plane across the chord."""

    def __init__(self, family: OrbitFamily, first: OrbitSample, last: OrbitSample) -> None:
        self.family, self.first, self.last = family, first, last
        self.arc = OrbitArc(family, first, last)
        self.length = self.arc.length
        self.samples = {0.0: first, 1.0: last}
        self._true_slopes: dict[OrbitSample, bool] = {}

    def at(self, position: float) -> OrbitSample:
        if position not in self.samples:
            guess = self.interpolated(position).orbit
            guess = guess.plus(position - self.arc.position(guess), self.arc.chord)
            self.samples[position] = self.family.sample(self.family.correct(guess, self.arc.chord, self.length / 2))
        return self.samples[position]

    def interpolated(self, position: float) -> OrbitSample:
        """Take the cubic through the nearest samples on both sides, or through the ends if those do not agree."""
        known = sorted(self.samples)
        k = min(max(int(np.searchsorted(known, position)), 1), len(known) - 1)
        low, high = known[k - 1 : k + 1]
        try:
            arc = OrbitArc(self.family, self.samples[low], self.samples[high], self.arc.shared_mesh)
        except OffCurveError:
            arc, low, high = OrbitArc(self.family, self.first, self.last, self.arc.shared_mesh), 0.0, 1.0
        return self.family.sample(arc.at((position - low) / (high - low)))

    def knot(self, position: float, sample: OrbitSample | None = None) -> Knot:
        sample = sample or self.at(position)
        slope = sample.tangent.value / self.family.scales.parameter
        return Knot(position, sample, sample.multipliers, float(np.sign(slope)) * (abs(slope) > _LEVEL))

    def headings(self, low: Knot, high: Knot) -> float:
        """Return 1 if the parameter heads the same way at both knots, -1 if it does not, and 0 if that is not known.

        In a canard, the mesh's error moves the parameter more than the orbit does. A finer mesh shows that.
        """
        product = low.heading * high.heading
        return product if product and all(self._has_true_slope(knot.sample) for knot in (low, high)) else 0.0

    def _has_true_slope(self, sample: OrbitSample) -> bool:
        slope, orbit = sample.tangent.value, sample.orbit
        if abs(slope) < _STEEP * self.family.scales.parameter and sample not in self._true_slopes:
            self._true_slopes[sample] = False
            with suppress(OffCurveError):
                finer = self.family.correct(
                    orbit.on(resampled(orbit.mesh, 2 * orbit.intervals)), sample.tangent, aim=1e-10
                )
                self._true_slopes[sample] = abs(finer.tangent.value - slope) < abs(slope) / 4
        return self._true_slopes.get(sample, True)

    def root(self, test: Test, low: Knot, high: Knot, is_close: Callable[[Knot], bool]) -> Knot:
        """Find where a test changes its sign, until the place is known and the orbit there `is_close`."""
        low, high = self._bracket(test, low, high)
        if not test(low) * test(high) <= 0:
            raise OffCurveError
        knots, slope = {low.position: low, high.position: high}, abs(test(high) - test(low))
        slope /= (high.position - low.position) * self.length

        def value(position: float) -> float:
            if position in knots:
                return test(knots[position])
            if len(knots) > _MOST_ITERATIONS:
                return 0.0
            knot = knots[position] = self.knot(position)
            return 0.0 if abs(test(knot)) < _LOCATED * slope and is_close(knot) else test(knot)

        brentq(value, low.position, high.position, xtol=1e-14)
        inside = [knot for knot in knots.values() if knot is not low and knot is not high]
        return min(inside or knots.values(), key=lambda knot: abs(test(knot)))

    def narrowed(self, test: Test, low: Knot, high: Knot, shortest: float) -> tuple[Knot, Knot]:
        """Close in on a change of sign from both sides, without coming nearer than Newton's method bears."""
        for _ in range(_NARROWINGS):
            width, before, after = high.position - low.position, test(low), test(high)
            if width * self.length <= shortest:
                break
            guess, clearance = (
                low.position + width * before / (before - after),
                max(width / 12, shortest / self.length / 3),
            )
            for position in (guess - clearance, guess + clearance):
                if low.position + clearance / 4 < position < high.position - clearance / 4:
                    with suppress(OffCurveError):
                        knot = self.knot(position)
                        low, high = (knot, high) if test(knot) * before > 0 else (low, knot)
        return low, high

    def interpolated_root(self, test: Test, low: Knot, high: Knot) -> Knot:
        """Find the zero on the cubic between two near knots. This works at a branch point, where Newton's does not."""
        arc = OrbitArc(self.family, low.sample, high.sample, self.arc.shared_mesh)
        if not test(low) * test(high) <= 0:
            raise OffCurveError
        knots = {0.0: low, 1.0: high}

        def value(t: float) -> float:
            if t not in knots:
                position = low.position + t * (high.position - low.position)
                knots[t] = self.knot(position, self.family.sample(arc.at(t)))
            return test(knots[t])

        value(t := brentq(value, 0.0, 1.0, xtol=_LOCATED / arc.length))
        self.samples[knots[t].position] = knots[t].sample
        return knots[t]

    def singularity(self, position: float, sample: OrbitSample) -> float:
        """Return how much more an orbit gives way to a force than those beside it. At a branch point that is huge."""
        whole = OrbitArc(self.family, self.first, self.last, self.arc.shared_mesh)
        beside = [whole.at(position + side * _PROBE / max(self.length, 4 * _PROBE)) for side in (-1, 1)]
        here, *others = (
            self.family.norm(self.family.response(node.orbit, self.arc.chord)) for node in (sample, *beside)
        )
        return here / min(others)

    def passages(self, value: float, turns: Sequence[float]) -> list[tuple[float, OrbitSample]]:
        """Find where the parameter has this value. It is monotone between the positions in `turns`."""
        found = []
        for low, high in pairwise([0.0, *sorted({*turns, *self._turn_near(value)}), 1.0]):
            before, after = (self.at(position).orbit.value - value for position in (low, high))
            if low < high and (after == 0 or before * after < 0):
                found.append((high, self.at(high)) if after == 0 else self._passage(value, low, high))
        return found

    def _turn_near(self, value: float) -> list[float]:
        """In two parameters, a turn is no event. It matters if the value may lie within its reach."""
        slopes = self.arc.parameter_slope(0), self.arc.parameter_slope(1)
        is_near = abs(value - self.first.orbit.value) <= abs(slopes[0])
        if len(self.family.free) == 1 or slopes[0] * slopes[1] >= 0 or not is_near:
            return []
        return [brentq(self.arc.parameter_slope, 0, 1)]

    def _passage(self, value: float, low: float, high: float) -> tuple[float, OrbitSample]:
        def excess(position: float) -> float:
            return (self.samples.get(position) or self.interpolated(position)).orbit.value - value

        with suppress(OffCurveError):
            guess = self.interpolated(brentq(excess, low, high, xtol=1e-6))
            found = self.family.at_value(guess.orbit, value, self.length * (high - low) / 2)
            if low <= (position := self.arc.position(found.orbit)) <= high:
                return position, found if self.family.inner(found.tangent, self.arc.chord) > 0 else found.turned()
        # Near a fold, Newton's method at a fixed parameter may fail, or find the other side.
        position = brentq(lambda position: self.at(position).orbit.value - value, low, high, xtol=1e-10)
        return position, replace(sample := self.at(position), orbit=sample.orbit.with_value(value))

    def _bracket(self, test: Test, low: Knot, high: Knot) -> tuple[Knot, Knot]:
        """Use the samples that earlier searches have left."""
        for position in sorted(self.samples):
            if low.position < position < high.position:
                knot = self.knot(position)
                low, high = (knot, high) if test(knot) * test(low) > 0 else (low, knot)
        return low, high
