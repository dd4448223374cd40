"""Accounts for every multiplier that crosses the unit circle between two steps, whichever engine traced them.

Three things are compared at the ends of a span: the number of multipliers outside the circle, the parities of the real
ones there, and the direction of the parameter. Where any differs, one event is located, and the spans on both sides
of it are treated in the same way. So the changes of the events add up to the change of the count.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.orbits.family import OrbitSample
from auxauto.orbits.floquet import Multipliers, is_real
from auxauto.orbits.stretch import Knot, Stretch, Test

_HALVINGS = 5
_MOST_EVENTS = 400
_ON_CIRCLE, _SAME_MULTIPLIER = 2e-4, 2e-5
# A mesh is less symmetric than its orbit. That opens a branch point up, over about these lengths.
_BESIDE_A_BRANCH_POINT, _BESIDE_A_TIP = 6e-3, 4e-2
_AT_ONCE, _BESIDE_A_FOLD = 1e-6, 2e-5
_POLE, _SLIGHT_POLE = 100, 5
_AT_A_TURN = 1e-2
_FAR_FROM_CIRCLE = 1.0
_LOOK_AHEAD = 1.3
_ON_COURSE = 0.85

_TANGLED = "Multipliers cross here, but could not be told apart."
_UNEXPLAINED_TURN = (
    "The parameter turns back here, so a multiplier reaches 1, but none was seen to cross. This may be a fold with "
    "a second crossing too near to resolve."
)
OFF_THE_BRANCH = (_TANGLED, _UNEXPLAINED_TURN)
"""These notes are given too where the ends of a stretch lie on different branches."""
_TIP = "The orbits only touch the branch point: this is the tip of a pitchfork, beyond which they are mirror images."
_HIDDEN_PARTNER = "The tangent shows this fold. Its multiplier crosses back at once, too near to be located."
_TOO_QUICK = "A multiplier changes too quickly here to be caught on the unit circle."


@dataclass(frozen=True, eq=False)
class OrbitEvent:
    type: str
    sample: OrbitSample
    position: float
    """The position runs from 0 to 1 along the stretch."""
    change: int = 0
    multiplicity: int = 0
    residual: float = 0.0
    note: str = ""


_Found = tuple[Knot, list[OrbitEvent], Knot]
"""Events lie at one place, between these two knots."""


def crossings(stretch: Stretch, slopes: Floats | None) -> list[OrbitEvent]:
    """`slopes` say how the sorted growths were changing, for each unit of length, before this stretch."""
    search = _Search(stretch)
    first, last = stretch.knot(0.0), stretch.knot(1.0)
    events = search.between(first, last, None if slopes is None else slopes * stretch.length)
    return _with_the_turns(stretch, events, first, last) if len(stretch.family.free) == 1 else events


def _with_the_turns(stretch: Stretch, events: list[OrbitEvent], first: Knot, last: Knot) -> list[OrbitEvent]:
    """Make the folds agree with the tangents at the ends. Beside a branch point, a fold is nearly singular too."""
    turns = sum(event.type == "LPC" or event.note == _TIP for event in events)
    if (first.heading * last.heading < 0) == bool(turns % 2) or any(event.type == "UR" for event in events):
        return events
    if not (headings := stretch.headings(first, last)):
        return events
    if headings < 0 and (simple := [e for e in events if e.type == "BP" and abs(e.change) == 1]):
        fold = min(simple, key=lambda event: stretch.singularity(event.position, event.sample))
        return [replace(event, type="LPC") if event is fold else event for event in events]
    return [OrbitEvent("UR", stretch.first, 0.0, note=_UNEXPLAINED_TURN), *events]


def fold_at_turn(stretch: Stretch, change: int) -> list[OrbitEvent]:
    """Locate a fold by the tangent alone, where the multipliers are too inaccurate for that."""
    low, high = stretch.knot(0.0), stretch.knot(1.0)
    with suppress(OffCurveError):
        if len(stretch.family.free) == 1 and low.heading * high.heading < 0 and stretch.headings(low, high):
            knot = stretch.root(_slope, low, high, lambda _: True)
            if not _is_singular(stretch, knot):
                note = "The tangent shows this fold. The multipliers are not accurate here."
                return [OrbitEvent("LPC", knot.sample, knot.position, change, 1, note=note)]
    return []


def growth_slopes(before: Multipliers, after: Multipliers, length: float) -> Floats:
    count = min(len(before.others), len(after.others))
    return (after.growths[:count] - before.growths[:count]) / length


class _Search:
    def __init__(self, stretch: Stretch) -> None:
        self._stretch, self._events_left = stretch, _MOST_EVENTS
        self._is_in_one_parameter = len(stretch.family.free) == 1

    def between(
        self, low: Knot, high: Knot, slopes: Floats | None = None, halvings: int = _HALVINGS
    ) -> list[OrbitEvent]:
        change, width = high.multipliers.unstable - low.multipliers.unstable, high.position - low.position
        has_crossing, turns = bool(change or _flips(low, high)), self._turns(low, high)
        hidden = _hidden_crossing(low.multipliers, high.multipliers, slopes, width) if halvings and not turns else None
        if hidden is None and (has_crossing or turns) and width > 0 and self._events_left:
            self._events_left -= 1
            with suppress(OffCurveError):
                before, events, after = self._crossing(low, high) if has_crossing else self._tip(low, high)
                return [*self.between(low, before, None, halvings), *events, *self.between(after, high, None, halvings)]
        if halvings and width > 0 and (has_crossing or turns or hidden is not None):
            with suppress(OffCurveError):
                middle = self._stretch.knot(
                    low.position + width * (0.47 if hidden is None else min(max(hidden, 0.05), 0.95))
                )
                onward = growth_slopes(low.multipliers, middle.multipliers, middle.position - low.position)
                return self.between(low, middle, slopes, halvings - 1) + self.between(
                    middle, high, onward, halvings - 1
                )
        if has_crossing or turns:
            return [
                OrbitEvent("UR", low.sample, low.position, change, note=_TANGLED if has_crossing else _UNEXPLAINED_TURN)
            ]
        return []

    def _turns(self, low: Knot, high: Knot) -> bool:
        return self._is_in_one_parameter and low.heading * high.heading < 0 and bool(self._stretch.headings(low, high))

    def _crossing(self, low: Knot, high: Knot) -> _Found:
        stretch, change, flips = self._stretch, high.multipliers.unstable - low.multipliers.unstable, _flips(low, high)
        rank = low.multipliers.unstable - (change < 0)
        # A multiplier that changes its sign, or does not cross alone, has no smooth modulus to follow.
        at = flips[0] if (flips and (len(flips) == 2 or not _keeps_its_sign(low, high, rank))) or not change else 0.0
        test = _determinant(at, low, high) if at else lambda knot: knot.multipliers.growth(rank)

        def critical(knot: Knot) -> Flags:
            others = knot.multipliers.others
            k = int(np.argmin(abs(others - at))) if at and len(others) else rank
            if k >= len(others) or abs(others[k] - at if at else abs(others[k]) - 1) > _ON_CIRCLE:
                return np.zeros(len(others), bool)
            return np.minimum(abs(others - others[k]), abs(others.conj() - others[k])) <= _SAME_MULTIPLIER

        is_plain = abs(change) == 1 and flips == [1.0] and self._is_in_one_parameter
        by_tangent = stretch.headings(low, high) if is_plain else 0.0
        knot = None
        with suppress(OffCurveError):
            if by_tangent <= 0:
                knot = stretch.root(test, low, high, lambda knot: bool(critical(knot).any()))
        if knot is not None and not critical(knot).any() and (found := self._too_quick(knot, low, high)):
            return found
        if knot is None or not critical(knot).any():
            knot = stretch.interpolated_root(test, *stretch.narrowed(test, low, high, _BESIDE_A_BRANCH_POINT))
        if not (which := critical(knot)).any():
            raise OffCurveError
        if abs(_slope(knot)) < _AT_A_TURN * max(abs(_slope(low)), abs(_slope(high))):
            knot = knot._replace(heading=0.0)
        inside, outside = (knot._replace(multipliers=knot.multipliers.moved(which, side)) for side in (False, True))
        is_rising = test(inside) * test(low) > 0
        return self._classified(
            knot, which, *((inside, outside) if is_rising else (outside, inside)), low, high, by_tangent
        )

    def _classified(
        self, knot: Knot, which: Flags, before: Knot, after: Knot, low: Knot, high: Knot, by_tangent: float
    ) -> _Found:
        """A multiplier at 1 is a fold if the parameter turns. Where that is not plain, a branch point is singular."""
        values, change = knot.multipliers.others[which], after.multipliers.unstable - before.multipliers.unstable
        sign, residual = int(np.sign(change)), float(abs(abs(values) - 1).max())

        def event(type: str, count: int, multiplicity: int) -> OrbitEvent:
            return OrbitEvent(type, knot.sample, knot.position, sign * count, multiplicity, residual)

        if not is_real(values).all():
            return before, [event("TR", len(values), len(values) // 2)], after
        if values[0].real < 0 or not self._is_in_one_parameter:
            return before, [event("PD" if values[0].real < 0 else "BP", len(values), len(values))], after
        if len(values) > 1:
            is_fold = self._turns(low, high) and not knot.heading
        else:
            is_fold = by_tangent < 0 or not _is_singular(self._stretch, knot, _SLIGHT_POLE if by_tangent else _POLE)
        others = len(values) - is_fold
        events = [event("LPC", 1, 1)] * is_fold + [event("BP", others, others)] * bool(others)
        # The tangent says nothing at the point itself.
        return before._replace(heading=0.0), events, after._replace(heading=0.0)

    def _too_quick(self, knot: Knot, low: Knot, high: Knot) -> _Found | None:
        """Account for a real multiplier that passes 1 or -1 between two orbits which are all but the same."""
        reach = _AT_ONCE / self._stretch.length
        before = self._stretch.knot(knot.position - reach) if knot.position - reach > low.position else low
        after = self._stretch.knot(knot.position + reach) if knot.position + reach < high.position else high
        changes = np.subtract(after.multipliers.real_counts, before.multipliers.real_counts).tolist()
        is_whole = sum(changes) == after.multipliers.unstable - before.multipliers.unstable
        if not (is_whole and self._is_in_one_parameter and max(map(abs, changes)) == 1):
            return None
        at_one = "BP" if changes[0] and _is_singular(self._stretch, knot) else "LPC"
        events = [
            OrbitEvent(type, knot.sample, knot.position, change, 1, note=_TOO_QUICK)
            for type, change in zip((at_one, "PD"), changes, strict=True)
            if change
        ]
        return before._replace(heading=0.0), sorted(events, key=lambda event: event.change), after._replace(heading=0.0)

    def _tip(self, low: Knot, high: Knot) -> _Found:
        """The parameter turns, but the multipliers are alike at both ends. Two may cross, or one only touch 1."""
        stretch = self._stretch
        near = stretch.narrowed(_slope, low, high, _BESIDE_A_TIP)
        knot, note = stretch.interpolated_root(_slope, *near), _TIP
        if split := self._unlike(low, near):
            return split, [], split
        gaps = [_gap(own) for own in (knot, *near)]
        if not (gaps[0] < min(_ON_CIRCLE * 10, max(gaps[1:]) / 10) and _is_singular(stretch, knot)):
            del stretch.samples[knot.position]
            knot, note = stretch.root(_slope, *near, lambda _: True), _HIDDEN_PARTNER
            # Any nearer to the turn, a multiplier that swings so quickly would be mostly error.
            sides = [knot.position + side * _BESIDE_A_FOLD / stretch.length for side in (-1, 1)]
            beside = [stretch.knot(own) for own in sides if low.position < own < high.position]
            if split := self._unlike(low, [own for own in beside if own.multipliers.are_clear and _gap(own) < 0.9]):
                return split, [], split
            if min(gaps[1:]) < 0.5:
                raise OffCurveError
        level = knot._replace(multipliers=low.multipliers, heading=0.0)
        return level, [OrbitEvent("BP" if note == _TIP else "LPC", knot.sample, knot.position, 0, 1, 0.0, note)], level

    def _unlike(self, low: Knot, knots: Iterable[Knot]) -> Knot | None:
        return next((k for k in knots if k.multipliers.unstable != low.multipliers.unstable or _flips(low, k)), None)


def _is_singular(stretch: Stretch, knot: Knot, pole: float = _POLE) -> bool:
    return stretch.singularity(knot.position, knot.sample) > pole


def _gap(knot: Knot) -> float:
    return float(abs(knot.multipliers.others - 1).min(initial=np.inf))


def _slope(knot: Knot) -> float:
    return knot.sample.tangent.value


def _flips(low: Knot, high: Knot) -> list[float]:
    """List 1 and -1 if an odd number of multipliers has passed them."""
    changes = np.subtract(high.multipliers.real_counts, low.multipliers.real_counts)
    return [at for at, change in zip((1.0, -1.0), changes, strict=True) if change % 2]


def _keeps_its_sign(low: Knot, high: Knot, rank: int) -> bool:
    values = np.concatenate([knot.multipliers.others[rank : rank + 1] for knot in (low, high)])
    return len(values) == 2 and bool(is_real(values).all() and values[0].real * values[1].real > 0)


def _determinant(at: float, low: Knot, high: Knot) -> Test:
    """Make the test that is zero where a multiplier is `at`. Like a trace, it is smooth however they meet and part."""
    scale = max(knot.multipliers.determinant(at)[1] for knot in (low, high))

    def test(knot: Knot) -> float:
        sign, logarithm = knot.multipliers.determinant(at)
        return sign * float(np.exp(np.clip(logarithm - scale, -700, 700)))

    return test


def _hidden_crossing(before: Multipliers, after: Multipliers, slopes: Floats | None, width: float) -> float | None:
    """Say where in a span to look for two multipliers that have changed places across the circle, if anywhere.

    Among the sorted growths, that shows as one which heads for zero, and falls behind without getting there.
    """
    if slopes is None:
        return None
    count = min(len(slopes), len(before.others), len(after.others))
    first, last, expected = before.growths[:count], after.growths[:count], slopes[:count] * width
    meetings, progress = -first / expected, (last - first) / expected
    is_suspect = (meetings > 0) & (meetings < _LOOK_AHEAD) & (progress < _ON_COURSE) & (first * last > 0)
    is_suspect &= np.minimum(abs(first), abs(last)) < _FAR_FROM_CIRCLE
    # Of two straight lines with opposite slopes, this is where they meet.
    return float(((1 + progress[is_suspect]) / 2).min()) if is_suspect.any() else None
