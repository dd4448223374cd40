"""Traces a branch of orbits one way, and records what it passes."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.processes import uninterrupted
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.continuation.outcomes import Stop
from auxauto.continuation.problem import Tracer
from auxauto.continuation.settings import Settings
from auxauto.engines.interface import StoppedShortError
from auxauto.orbits import endpoints
from auxauto.orbits.crossings import UNEXPLAINED_TURN, OrbitArc, OrbitEvent
from auxauto.orbits.rows import point_of, row_of
from auxauto.orbits.solver import OrbitSample, Solver
from auxauto.results.recorder import NewPoint, Recorder
from auxauto.system.layout import layout_of

_STEPS_PER_RUN = 40
_SAME_ORBIT = 1e-4
_SHORTEST = 1e-3
_SLIGHT = 0.2
_OPPOSED = -0.7
_STALLED = 1e-4
NOISE = 1e-5
"""A change of the parameter by less than this part of its scale says nothing about its direction."""


@dataclass(frozen=True, kw_only=True)
class OrbitSettings(Settings):
    max_period: float
    intervals: int | None


@dataclass(frozen=True, eq=False)
class Departure:
    """A departure is the first orbit of one way, with the direction in which it is left."""

    first: OrbitSample
    direction: Orbit
    parent: OrbitSample | None = None
    """The first orbit lies just beside this Hopf point or doubled orbit."""
    other_end: Orbit | None = None
    """A resumed branch has this orbit at its other end, and the next two fields say how it came to the first."""
    slopes: Floats | None = None
    heading: float = 0.0


class OrbitTracer(Tracer):
    def __init__(self, solver: Solver, settings: OrbitSettings, departure: Departure) -> None:
        self._solver, self._settings, self._departure = solver, settings, departure
        self._slopes, self._heading = departure.slopes, departure.heading
        self._last_arc: OrbitArc | None = None
        self._trace = self._orbits()
        self.last, self._steps = departure.parent or departure.first, 0
        self.errors: list[tuple[float, float]] = []
        """Each step that this tracer adds has its parameter value and the error of its multipliers here."""

    @property
    def value(self) -> float:
        return self.last.orbit.value

    def begin(self, recorder: Recorder, steps_left: int) -> None:
        self._recorder, self._limit = recorder, max(recorder.steps, 1) + steps_left
        if recorder.steps:
            return
        first, parent = self._departure.first, self._departure.parent
        jump = self._jump_from(parent, first) if parent else 0
        recorder.start_afresh(first.multipliers.unstable - jump)
        self._accept([OrbitEvent("EP", self.last, 0.0), *self._requested_at(self.last)], self.last)
        self._steps = 0
        if parent:
            self._accept([*self._unresolved(parent, jump), *self._requested_at(first)], first)

    def advance(self) -> None:
        try:
            self._take(next(self._trace))
        except OffCurveError:
            raise StoppedShortError("no_convergence", "An orbit within the next step could not be found.") from None

    def end_point(self) -> NewPoint:
        return point_of(self._solver, OrbitEvent("EP", self.last, 0.0))

    def restart_point(self) -> NewPoint:
        return self.end_point()

    def status(self) -> str:
        return f"period {self.last.orbit.period:.5g}"

    def close(self) -> None:
        self._trace.close()

    def _orbits(self) -> Generator[Orbit, None, None]:
        """AUTO runs ahead of us, so it gets few steps at a time. It starts again after each change of mesh."""
        engine, longest = self._solver.engine, self._settings.max_step
        direction, length = self._departure.direction, min(longest / 8, 2 * endpoints.SMALL)
        while True:
            before = self.last.orbit
            steps = min(_STEPS_PER_RUN, self._limit - self._recorder.steps)
            lengths = min(length, longest), longest
            trace = engine.trace(self._solver.folder, before, direction, lengths, steps, self._settings.bounds)
            try:
                with closing(trace):
                    for orbit in trace:
                        yield orbit
                        direction, before = orbit.plus(-1, before), self.last.orbit
                        length = engine.norm(direction)
                        if before.intervals != orbit.intervals:
                            break
                longest = self._settings.max_step
            except StoppedShortError as stop:
                # AUTO takes NaN, from a step outside the model's domain, for a solution.
                longest = min(longest, length) / 4
                if stop.reason != "no_convergence" or longest < _SHORTEST * self._settings.max_step:
                    raise

    def _take(self, orbit: Orbit) -> None:
        if self._ends_in_hopf_point(orbit) or self._ends_in_halving(orbit):
            return
        sample = self._solver.refined(self._solver.sample(orbit), orbit.plus(-1, self.last.orbit))
        before = self.last.orbit
        self._follow(sample)
        if self.stop:
            return
        growth = np.log(sample.orbit.period / before.period)
        has_stalled = abs(sample.orbit.value - before.value) < _STALLED * growth * self._solver.engine.scales.parameter
        if has_stalled and endpoints.lingers_at_steady_state(self._solver, sample.orbit):
            self.stop = Stop("infinite_period")
        elif sample.orbit.period >= self._settings.max_period:
            self.stop = Stop("max_period")

    def _follow(self, sample: OrbitSample, reason_there: str = "") -> None:
        arc = OrbitArc(self._solver, self.last, sample)
        events, settings = self._with_turn(arc, self._crossings(arc)), self._settings
        ends = [(*passage, "range") for bound in settings.bounds for passage in arc.passages(bound, events)]
        if not ends and not settings.bounds[0] <= sample.orbit.value <= settings.bounds[1]:
            self.stop = Stop("range")
            return
        position, last, reason = min(
            [*ends, *self._returns(arc, events)], default=(1.0, sample, reason_there), key=lambda e: e[0]
        )
        found = [event for event in events if event.position <= position]
        for value in settings.at:
            passages = [(position, last)] if value == last.orbit.value else arc.passages(value, events)
            found += [OrbitEvent("UZ", at, where) for where, at in passages if where <= position]
        self._accept(sorted(found, key=lambda event: event.position), last, reason)

    def _crossings(self, arc: OrbitArc) -> list[OrbitEvent]:
        before, after = arc.first.multipliers, arc.last.multipliers
        slopes, self._slopes = self._slopes, None
        if not after.is_accurate or not (before.certain or after.certain):
            return []
        if not before.is_accurate or before.unstable != self._recorder.unstable:
            return self._unresolved(arc.first, after.unstable - self._recorder.unstable)
        self._slopes = (after.growths - before.growths) / arc.length
        return arc.crossings(slopes)

    def _with_turn(self, arc: OrbitArc, events: list[OrbitEvent]) -> list[OrbitEvent]:
        """Test for folds in a second way: the parameter may turn only at an event. That shows up to one step late."""
        values = [knot.orbit.value for knot in (arc.first, *(event.sample for event in events), arc.last)]
        moves = [move for move in np.diff(values) if abs(move) > NOISE * self._solver.engine.scales.parameter]
        heading, earlier = self._heading, self._last_arc
        self._last_arc = arc
        self._heading = 0.0 if events else float(np.sign(moves[-1])) if moves else heading
        if events or heading * self._heading >= 0 or arc.last.multipliers.unstable != self._recorder.unstable:
            return events
        if found := arc.turn(heading):
            return found
        if earlier and (found := earlier.turn(heading)):
            for event in found:
                self._recorder.add_point(point_of(self._solver, event))
            return []
        return [OrbitEvent("UR", arc.first, 0.0, note=UNEXPLAINED_TURN)]

    def _returns(self, arc: OrbitArc, events: list[OrbitEvent]) -> list[tuple[float, OrbitSample, str]]:
        """Find where the branch is back at the orbit that it started from, whatever the phase."""
        start, engine = self._departure.other_end or self._departure.first.orbit, self._solver.engine
        periods = arc.first.orbit.period, arc.last.orbit.period
        is_too_soon = self._steps < 2 and not self._departure.other_end
        if self._departure.parent or is_too_soon or not 0.9 * min(periods) <= start.period <= 1.1 * max(periods):
            return []

        def features(orbit: Orbit) -> Floats:
            spread = np.sqrt(orbit.weights @ endpoints.oscillation(orbit).states ** 2)
            return np.r_[orbit.mean / engine.units, spread / engine.units, orbit.period / start.period]

        return [
            (position, sample, "closed_loop")
            for position, sample in arc.passages(start.value, events)
            if abs(features(sample.orbit) - features(start)).max() <= _SAME_ORBIT
        ]

    def _ends_in_hopf_point(self, orbit: Orbit) -> bool:
        """AUTO steps through a Hopf point, and then comes back along the same orbits, half a period out of phase."""
        engine, (low, high) = self._solver.engine, self._settings.bounds
        before, after = endpoints.oscillation(self.last.orbit), endpoints.oscillation(orbit)
        size, next_size = engine.norm(before), engine.norm(after)
        if engine.inner(before, after) > _OPPOSED * size * next_size and next_size > min(endpoints.SMALL, size) / 2:
            return False
        try:
            hopf = endpoints.hopf_near(self._solver, self.last.orbit)
            if size > 1.5 * endpoints.SMALL:
                self._approach(endpoints.beside(self._solver, hopf.orbit, before, (low, high, *self._settings.at)))
        except OffCurveError:
            self.stop = Stop("shrunk")
            return True
        if not self.stop and low <= hopf.orbit.value <= high:
            self._accept(self._unresolved(self.last, -self._jump_from(hopf, self.last)), hopf, "hopf")
        self.stop = self.stop or Stop("range")
        return True

    def _ends_in_halving(self, orbit: Orbit) -> bool:
        """A halving of the period must be seen coming, or AUTO slips onto the shorter orbit, run through twice."""
        engine, last, step = self._solver.engine, self.last.orbit, self._settings.max_step
        before, after = endpoints.alternation(last), endpoints.alternation(orbit)
        size = engine.norm(before)
        remaining = engine.inner(before, after) / size
        if remaining >= min(size, 1.5 * step, _SLIGHT * engine.norm(endpoints.oscillation(orbit))):
            return False
        try:
            end = endpoints.almost_halved(self._solver, last, size + 3 * step)
        except OffCurveError:
            return False
        self._approach(end, "period_halving")
        return True

    def _approach(self, end: OrbitSample, reason_there: str = "") -> None:
        """One multiplier is bound to head for 1 at the end of a branch, which is no sign of a hidden crossing."""
        self._slopes, self._heading = None, 0.0
        self._follow(end, reason_there)

    def _jump_from(self, parent: OrbitSample, beside: OrbitSample) -> int:
        """Next to its parent, an orbit has the same unstable multipliers, and perhaps the critical one."""
        growths = parent.multipliers.growths
        least = int(np.count_nonzero(np.delete(growths, np.argmin(abs(growths))) > 0))
        count = beside.multipliers.unstable
        return count - min(max(count, least), least + 1) if beside.multipliers.is_accurate else 0

    def _unresolved(self, sample: OrbitSample, change: int) -> list[OrbitEvent]:
        note = "The count of unstable multipliers changes where they are not known well enough."
        return [OrbitEvent("UR", sample, 0.0, change, note=note)] * bool(change)

    def _requested_at(self, sample: OrbitSample) -> list[OrbitEvent]:
        return [OrbitEvent("UZ", sample, 0.0)] * (sample.orbit.value in self._settings.at)

    def _accept(self, events: list[OrbitEvent], sample: OrbitSample, reason: str = "") -> None:
        unstable = self._recorder.unstable + sum(event.change for event in events)
        points = [point_of(self._solver, event) for event in events]
        row = row_of(layout_of(self._solver.engine.system), sample, unstable)
        with uninterrupted():  # the end point, from which a run is resumed, must be the last step
            self._recorder.add_step(points, row)
            self.errors.append((sample.orbit.value, sample.multipliers.error))
            self.last, self._steps, self.stop = sample, self._steps + 1, Stop(reason) if reason else None
