"""Traces a curve of orbits one way, and records what it passes."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.processes import uninterrupted
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_arc import OrbitArc
from auxauto.analysis.orbit_curve import OrbitNode
from auxauto.continuation.outcomes import Stop
from auxauto.continuation.problem import Tracer
from auxauto.continuation.settings import Settings
from auxauto.engines.interface import OrbitEngine
from auxauto.orbits import endpoints
from auxauto.orbits.crossings import OFF_THE_BRANCH, OrbitEvent, crossings, fold_at_turn, growth_slopes
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.guard import OrbitGuard
from auxauto.orbits.rows import point_of, row_of
from auxauto.orbits.stretch import Stretch
from auxauto.results.recorder import NewPoint, Recorder
from auxauto.system.beyond_tables import beyond_tables
from auxauto.system.system import assembly_of

_SAME_ORBIT = 1e-4
_OPPOSED = -0.7
_WORTH_SEARCHING = 0.1
_NEAR_ONE = 1e-3
_LEVEL = 1e-6


@dataclass(frozen=True, eq=False)
class Departure:
    """A departure is the first orbit of one way, whose tangent points that way."""

    first: OrbitSample
    parent: OrbitSample | None = None
    """The first orbit lies just beside this Hopf point, or this orbit of another branch."""
    other_end: Orbit | None = None
    """A resumed branch has this orbit at its other end."""


class OrbitTracer(Tracer):
    """This is what branches of orbits and their curves in two parameters share. Each kind ends in its own ways."""

    def __init__(
        self, engine: OrbitEngine, family: OrbitFamily, settings: Settings, departure: Departure, folder: Path
    ) -> None:
        self.family, self.settings, self._departure = family, settings, departure
        self._first_scales, self.first_period = (family.scales, family.period), departure.first.orbit.period
        self.guard = OrbitGuard(engine, family, settings, folder, min(settings.max_step / 8, 2 * endpoints.SMALL))
        self._slopes: Floats | None = None
        self.last, self._steps = departure.parent or departure.first, 0
        self.warnings: list[str] = []
        self.errors: list[tuple[float, float]] = []
        """Each step that this tracer adds has its parameter value and the error of its multipliers here."""

    @property
    def value(self) -> float:
        return self.last.orbit.value

    def begin(self, recorder: Recorder, steps_left: int) -> None:
        self.family.rescale(*self._first_scales)
        self.family.remember(self._departure.first)
        self._recorder, self._limit = recorder, max(recorder.steps, 1) + steps_left
        if recorder.steps:
            self._stop_if_leaving_the_range()
            return
        first, parent = self._departure.first, self._departure.parent
        jump = self.jump_from(parent, first) if parent else 0
        recorder.start_afresh(first.multipliers.unstable - jump)
        self.accept([OrbitEvent("EP", self.last, 0.0), *self._requested_at(self.last)], self.last)
        self._steps = 0
        if parent:
            self.accept([*self.unresolved(parent, jump), *self._requested_at(first)], first)
        self._stop_if_leaving_the_range()

    def advance(self) -> None:
        if self.family.follow_scales(self.last.orbit):
            self.guard.close()
        step = self.guard.next_step(self.last, self._limit - self._recorder.steps)
        try:
            if self.ends_before(step.orbit if isinstance(step, OrbitNode) else step):
                return
            before, node = self.last, self.guard.node_towards(self.last, step)
            self.follow(self._clear_of_one(self.family.refined(node, node.tangent)))
        except OffCurveError:
            self.guard.retreat()
            return
        self.stop = self.stop or self.stop_after(before)

    def ends_before(self, orbit: Orbit) -> bool:
        """Say whether the curve ends on the way to this proposed orbit. If so, record the rest and set `stop`."""
        if self.shrinks_away(orbit):
            self.stop = Stop("shrunk")
        return bool(self.stop)

    def stop_after(self, before: OrbitSample) -> Stop | None:
        """Return the reason to end at the last step, if there is one."""
        return None

    def named(self, events: list[OrbitEvent]) -> list[OrbitEvent]:
        """Give the crossings the types that they have on this kind of curve."""
        return events

    def end_point(self) -> NewPoint:
        return point_of(self.family, OrbitEvent("EP", self.last, 0.0))

    def restart_point(self) -> NewPoint:
        return point_of(self.family, OrbitEvent("EP", self.last, 0.0), is_provisional=True)

    def status(self) -> str:
        return f"period {self.last.orbit.period:.5g}"

    def close(self) -> None:
        self.guard.close()

    def shrinks_away(self, orbit: Orbit) -> bool:
        """An engine steps through a Hopf point, and comes back along the same orbits, half a period out of phase."""
        before, after = endpoints.oscillation(self.last.orbit), endpoints.oscillation(orbit)
        size, next_size = self.family.norm(before), self.family.norm(after)
        is_opposed = self.family.inner(before, after) <= _OPPOSED * size * next_size
        return is_opposed or next_size <= min(endpoints.SMALL, size) / 2

    def follow(self, sample: OrbitSample, reason_there: str = "", is_foreseen: bool = False) -> None:
        """Record the way to a sample. At a foreseen end, a multiplier that heads for 1 is no sign of a crossing."""
        stretch, settings = Stretch(self.family, self.last, sample), self.settings
        events = self.named(self._crossings(stretch, None if is_foreseen else self._slopes))
        # The step may have jumped to a branch that passes close by. Shorter ones would follow the bend.
        if self.guard.may_retreat and any(event.note in OFF_THE_BRANCH for event in events):
            raise OffCurveError
        turns = [event.position for event in events if event.type in ("LPC", "BP", "UR")]
        ends = [(*passage, "range") for bound in settings.bounds for passage in stretch.passages(bound, turns)]
        if not ends and not settings.bounds[0] <= sample.orbit.value <= settings.bounds[1]:
            self.stop = Stop("range")
            return
        position, last, reason = min(
            [*ends, *self._returns(stretch, turns)], default=(1.0, sample, reason_there), key=lambda end: end[0]
        )
        found = [event for event in events if event.position <= position]
        for value in settings.at:
            passages = [(position, last)] if value == last.orbit.value else stretch.passages(value, turns)
            found += [OrbitEvent("UZ", at, where) for where, at in passages if where <= position]
        self.accept(sorted(found, key=lambda event: event.position), last, reason)
        before, after = stretch.first.multipliers, sample.multipliers
        self._slopes = growth_slopes(before, after, stretch.length) if before.certain and after.certain else None

    def jump_from(self, parent: OrbitSample, beside: OrbitSample) -> int:
        """Next to its parent, an orbit has the same unstable multipliers, and perhaps the critical one."""
        others = parent.multipliers.others
        if not len(others) or not beside.multipliers.is_accurate:
            return 0
        least = int(np.count_nonzero(abs(np.delete(others, np.argmin(abs(others - 1)))) > 1))
        count = beside.multipliers.unstable
        return count - min(max(count, least), least + 1)

    def unresolved(self, sample: OrbitSample, change: int) -> list[OrbitEvent]:
        note = "The count of unstable multipliers changes where they are not known well enough."
        return [OrbitEvent("UR", sample, 0.0, change, note=note)] * bool(change)

    def accept(self, events: list[OrbitEvent], sample: OrbitSample, reason: str = "") -> None:
        unstable = self._recorder.unstable + sum(event.change for event in events)
        points, row = [point_of(self.family, event) for event in events], row_of(self.family, sample, unstable)
        self.family.remember(sample)
        if self.family.system.model.curves:
            equations, values = assembly_of(self.family.system), self.family.parameters_at(sample.orbit)
            where = f"near {self.settings.param}={sample.orbit.value:.6g}"
            for state in sample.orbit.states:
                self.warnings += beyond_tables(equations, state, values, where, self.warnings)
        with uninterrupted():  # the end point, from which a run is resumed, must be the last step
            self._recorder.add_step(points, row)
            self.errors.append((sample.orbit.value, sample.multipliers.error))
            self.last, self._steps, self.stop = sample, self._steps + 1, Stop(reason) if reason else None

    def _stop_if_leaving_the_range(self) -> None:
        slope, (low, high) = self.last.tangent.value / self.family.scales.parameter, self.settings.bounds
        if abs(slope) > _LEVEL and (self.value - (high if slope > 0 else low)) * np.sign(slope) >= -1e-9 * (high - low):
            self.stop = Stop("range")

    def _clear_of_one(self, sample: OrbitSample) -> OrbitSample:
        """Go a little further if a step lands on a multiplier of 1, where neither that nor the tangent has a side."""
        before, after = (abs(own.multipliers.others - 1).min(initial=1) for own in (self.last, sample))
        if after < min(before / 10, _NEAR_ONE):
            with suppress(OffCurveError):
                arc = OrbitArc(self.family, self.last, sample)
                node = self.family.correct(arc.at(1.3).orbit, arc.chord, arc.length / 3)
                if OrbitArc(self.family, self.last, node).roughness() <= 2:
                    self.guard.close()
                    return self.family.sample(node)
        return sample

    def _crossings(self, stretch: Stretch, slopes: Floats | None) -> list[OrbitEvent]:
        before, after, count = stretch.first.multipliers, stretch.last.multipliers, self._recorder.unstable
        is_known = after.error <= _WORTH_SEARCHING and after.are_clear
        if max(before.error, after.error) <= _WORTH_SEARCHING and before.unstable == count:
            return crossings(stretch, slopes) if before.are_clear or after.are_clear else []
        change = (after.unstable - count) * is_known
        folds = fold_at_turn(stretch, change if abs(change) == 1 else 0)
        return [*self.unresolved(stretch.first, change - sum(fold.change for fold in folds)), *folds]

    def _returns(self, stretch: Stretch, turns: list[float]) -> list[tuple[float, OrbitSample, str]]:
        """Find where the curve is back at the orbit that it started from, whatever the phase."""
        start, units = self._departure.other_end or self._departure.first.orbit, self.family.units
        periods = stretch.first.orbit.period, stretch.last.orbit.period
        if (self._steps < 3 and not self._departure.other_end) or not 0.9 * min(periods) <= start.period <= 1.1 * max(
            periods
        ):
            return []

        def features(orbit: Orbit) -> Floats:
            spread = np.sqrt(orbit.weights @ endpoints.oscillation(orbit).states ** 2)
            first = orbit.first / self.family.number_units["first"]
            return np.r_[orbit.mean / units, spread / units, orbit.period / start.period, first]

        if abs(features(stretch.last.orbit) - features(start)).max() > 2 * stretch.length + _SAME_ORBIT:
            return []
        return [
            (position, sample, "closed_loop")
            for position, sample in stretch.passages(start.value, turns)
            if abs(features(sample.orbit) - features(start)).max() <= _SAME_ORBIT
        ]

    def _requested_at(self, sample: OrbitSample) -> list[OrbitEvent]:
        return [OrbitEvent("UZ", sample, 0.0)] * (sample.orbit.value in self.settings.at)
