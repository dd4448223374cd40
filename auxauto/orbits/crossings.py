"""Finds what lies between two orbits: multipliers that cross the unit circle, and given parameter values."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.orbits.floquet import is_real
from auxauto.orbits.solver import OrbitSample, Solver

_HALVINGS = 6
_ON_CIRCLE = 2e-4
# A mesh is less symmetric than its orbit. That opens a branch point up, and keeps the multiplier off 1.
_NEAR_ONE = 0.05
_DETOURS = (0.002, 0.008, 0.03)
_TURN_LENGTH = 1e-3
_LOCATED = 1e-8
_BESIDE = 0.03
_FAR_FROM_CIRCLE = 1.0
_LOOK_AHEAD = 1.3
_ON_COURSE = 0.85
UNEXPLAINED_TURN = (
    "The parameter turns back here, so a multiplier reaches 1, but none was seen to cross. This is a fold with "
    "a second crossing too near to resolve, or a branch point that the orbits only touch."
)


@dataclass(frozen=True, eq=False)
class OrbitEvent:
    type: str
    sample: OrbitSample
    position: float
    """The position runs from 0 to 1 along the arc."""
    change: int = 0
    multiplicity: int = 0
    residual: float = 0.0
    note: str = ""


class OrbitArc:
    """An arc holds the orbits between two neighbours, each corrected in a plane across their chord."""

    def __init__(self, solver: Solver, first: OrbitSample, last: OrbitSample) -> None:
        self._solver, self.first, self.last = solver, first, last
        self.chord = last.orbit.plus(-1, first.orbit)
        self.length = solver.engine.norm(self.chord)
        self._known = {0.0: first, 1.0: last}

    def at(self, position: float) -> OrbitSample:
        if position not in self._known:
            low, high = sorted(self._known, key=lambda known: abs(known - position))[:2]
            guess = self.last.orbit.plus(position - 1, self.chord)
            if abs(position - low) < 2 * abs(high - low) and len(self._known) > 2:
                near, fraction = self._known[low].orbit.on(guess.mesh), (position - low) / (high - low)
                guess = near.plus(fraction, self._known[high].orbit.plus(-1, near))
            found = self._solver.correct(guess, self.chord)
            if self._solver.engine.norm(found.orbit.plus(-1, guess)) > self.length:
                raise OffCurveError
            self._known[position] = found
        return self._known[position]

    def crossings(self, slopes: Floats | None) -> list[OrbitEvent]:
        """`slopes` say how the sorted growths were changing, for each unit of length, before this arc."""
        return self._between(0.0, 1.0, None if slopes is None else slopes * self.length, _HALVINGS)

    def passages(self, value: float, knots: list[OrbitEvent]) -> list[tuple[float, OrbitSample]]:
        """Find where the parameter has this value. It is monotone between the knots, which include the folds."""
        found = []
        for low, high in pairwise([0.0, *(event.position for event in knots), 1.0]):
            before, after = (self.at(position).orbit.value - value for position in (low, high))
            if after == 0 or before * after < 0:
                found.append((high, self.at(high)) if after == 0 else self._passage(value, low, high))
        return found

    def turn(self, heading: float) -> list[OrbitEvent]:
        """Find what happens in this arc where the parameter stops rising (for a positive heading) or falling."""

        def depth(position: float) -> float:
            if self.at(position).multipliers.unstable != self.first.multipliers.unstable:
                raise StopIteration
            return -heading * self.at(position).orbit.value

        try:
            if depth(_BESIDE) < depth(0.0):
                minimize_scalar(depth, bounds=(0, 1), options={"xatol": 1e-4, "maxiter": 14})
        except OffCurveError:
            pass
        except StopIteration:
            known = sorted(position for position in self._known if 0 <= position <= 1)
            return [event for ends in pairwise(known) for event in self._between(*ends, None, _HALVINGS)]
        position = max(self._known, key=lambda known: heading * self._known[known].orbit.value)
        return [OrbitEvent("UR", self._known[position], position, note=UNEXPLAINED_TURN)] if 0 < position < 1 else []

    def _passage(self, value: float, low: float, high: float) -> tuple[float, OrbitSample]:
        engine, first, last = self._solver.engine, self.at(low).orbit, self.at(high).orbit
        guess = last.plus((value - last.value) / (first.value - last.value), first.plus(-1, last))
        with suppress(OffCurveError):
            found = self._solver.at_value(guess, value)
            position = 1 + engine.inner(self.chord, found.orbit.plus(-1, self.last.orbit)) / self.length**2
            if low <= position <= high and engine.norm(found.orbit.plus(-1, guess)) < 0.5 * self.length * (high - low):
                return position, found
        # Near a fold, Newton's method at a fixed parameter may fail, or find the other side.
        position = brentq(lambda position: self.at(position).orbit.value - value, low, high, xtol=1e-10)
        sample = self.at(position)
        return position, OrbitSample(sample.orbit.with_value(value), sample.multipliers)

    def _between(self, low: float, high: float, slopes: Floats | None, halvings: int) -> list[OrbitEvent]:
        before, after = self.at(low).multipliers, self.at(high).multipliers
        change, is_same = after.unstable - before.unstable, before.parities == after.parities
        hidden = _hidden_crossing(before.growths, after.growths, slopes, high - low) if halvings else None
        with suppress(OffCurveError):
            if change and hidden is None and (event := self._single_crossing(low, high, change)):
                return [event]
        if halvings and (change or not is_same or hidden is not None):
            with suppress(OffCurveError):
                middle = low + (high - low) * (0.5 if hidden is None else min(max(hidden, 0.05), 0.95))
                onward = (self.at(middle).multipliers.growths - before.growths) / (middle - low)
                return self._between(low, middle, slopes, halvings - 1) + self._between(
                    middle, high, onward, halvings - 1
                )
        if not change and is_same:
            return []
        return [
            OrbitEvent("UR", self.at(low), low, change, note="Multipliers cross here, but could not be told apart.")
        ]

    def _single_crossing(self, low: float, high: float, change: int) -> OrbitEvent | None:
        before, after = self.at(low).multipliers, self.at(high).multipliers
        rank = min(before.unstable, after.unstable)

        position, gap = self._nearest_to_circle(rank, low, high)
        sample = self.at(position)
        critical = sample.multipliers.others[rank : rank + abs(change)]
        residual = float(abs(abs(critical) - 1).max())
        real, flips = is_real(critical), tuple(a != b for a, b in zip(before.parities, after.parities, strict=True))
        is_odd = bool(change % 2)
        is_one = abs(change) == 1 and critical[0].real > 0 and gap < 5 * _NEAR_ONE
        if (
            residual > (_NEAR_ONE if is_one else _ON_CIRCLE)
            or np.ptp(critical.real) > _ON_CIRCLE
            or real.any() != real.all()
        ):
            return None
        if not real.any():
            is_whole = not is_odd and not any(flips)
            return OrbitEvent("TR", sample, position, change, abs(change) // 2, residual) if is_whole else None
        if flips != ((is_odd, False) if critical[0].real > 0 else (False, is_odd)):
            return None
        type = "PD" if critical[0].real < 0 else "LPC" if self._turns_at(position) else "BP"
        return OrbitEvent(type, sample, position, change, abs(change), residual)

    def _nearest_to_circle(self, rank: int, low: float, high: float) -> tuple[float, float]:
        """Find where the growth of this rank is zero, and its size at the nearest known orbit on the other side.

        The k-th largest modulus is continuous, however multipliers meet and part.
        """

        def growth(position: float) -> float:
            multipliers = self.at(position).multipliers
            value = float(multipliers.growths[rank])
            return 0.0 if abs(value) < max(_LOCATED, min(multipliers.error, _ON_CIRCLE) / 4) else value

        def best_bracket() -> tuple[float, float]:
            known = sorted(position for position in self._known if low <= position <= high)
            brackets = [ends for ends in pairwise(known) if growth(ends[0]) * growth(ends[1]) <= 0]
            return min(brackets, key=lambda ends: min(abs(growth(end)) for end in ends))

        def growth_or_detour(position: float) -> float:
            """At a branch point Newton's method is singular. Where it fails, orbits on both sides have to do."""
            try:
                return growth(position)
            except OffCurveError:
                for side in (-1, 1):
                    for detour in _DETOURS:
                        with suppress(OffCurveError):
                            self.at(min(max(position + side * detour, low), high))
                            break
                raise

        for _ in range(2):
            with suppress(OffCurveError, RuntimeError):
                brentq(growth_or_detour, *best_bracket(), xtol=1e-11, maxiter=10)
                break
        near, far = sorted(best_bracket(), key=lambda end: abs(growth(end)))
        return near, abs(growth(far)) if growth(near) else 0.0

    def _turns_at(self, position: float) -> bool:
        """Look far enough aside to be clear of rounding, and no further, since a fold may lie near a branch point."""
        reach = min(_TURN_LENGTH / self.length, 1.0)
        before, at, after = (self.at(position + shift).orbit.value for shift in (-reach, 0, reach))
        return (at - before) * (after - at) < 0


def _hidden_crossing(before: Floats, after: Floats, slopes: Floats | None, width: float) -> float | None:
    """Say where in a span to look for two multipliers that have changed places across the circle, if anywhere.

    Among the sorted growths, that shows as one which heads for zero, and falls behind without getting there.
    """
    if slopes is None:
        return None
    expected, actual = slopes * width, after - before
    meetings, progress = -before / expected, actual / expected
    is_suspect = (meetings > 0) & (meetings < _LOOK_AHEAD) & (progress < _ON_COURSE) & (before * after > 0)
    is_suspect &= np.minimum(abs(before), abs(after)) < _FAR_FROM_CIRCLE
    # Of two straight lines with opposite slopes, this is where they meet.
    return float(((1 + progress[is_suspect]) / 2).min()) if is_suspect.any() else None
