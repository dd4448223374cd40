"""Follows a branch of orbits one way, and notes what it passes."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.continuation.settings import Settings
from auxauto.engines.interface import StoppedShortError
from auxauto.orbits import endpoints
from auxauto.orbits.crossings import UNEXPLAINED_TURN, Arc, Event
from auxauto.orbits.rows import Entry, Step, marks_of
from auxauto.orbits.solver import Sample, Solver

_STEPS_PER_RUN = 40
_SAME_ORBIT = 1e-4
_SHORTEST = 1e-3
_SLIGHT = 0.2
_OPPOSED = -0.7
_STALLED = 1e-4
_NOISE = 1e-5


@dataclass(frozen=True, eq=False)
class Departure:
    first: Sample
    direction: Orbit
    birth: Sample | None = None
    """The Hopf point or doubled orbit that `first` lies just beside."""


class Leg:
    """`entries` and `last` change together, so a leg that is interrupted is whole."""

    def __init__(self, solver: Solver, settings: Settings, max_period: float, departure: Departure) -> None:
        self._solver, self._settings, self._max_period, self._departure = solver, settings, max_period, departure
        self._variables = len(solver.engine.system.model.variables)
        self._slopes: Floats | None = None
        self._heading = 0.0
        self._last_arc: Arc | None = None
        self.origin = self.last = departure.birth or departure.first
        self.entries: list[Entry] = []
        self.steps, self._unstable = 0, departure.first.multipliers.unstable
        self.reason, self.cause = "unfinished", ""
        events = self._requested_at(self.origin)
        if departure.birth:
            jump = self._jump_from(departure.birth, departure.first)
            self._unstable -= jump
            self._accept(events, departure.birth)
            events = [*self._unresolved(departure.birth, jump), *self._requested_at(departure.first)]
        self._accept(events, departure.first)

    def run(self, after_step: Callable[[], None]) -> None:
        try:
            with closing(self._orbits()) as orbits:
                while self.reason == "unfinished":
                    if self.steps >= self._settings.step_limit:
                        self.reason = "max_steps" if self._settings.max_steps else "step_limit"
                    else:
                        self._advance(next(orbits))
                        after_step()
        except StoppedShortError as stop:
            self.reason, self.cause = stop.reason, str(stop)
        except OffCurveError:
            self.reason, self.cause = "no_convergence", "An orbit within the next step could not be found."
        except KeyboardInterrupt:
            self.reason = "interrupted"

    def _orbits(self) -> Generator[Orbit, None, None]:
        """AUTO runs ahead of us, so it gets few steps at a time. It starts again after each change of mesh."""
        engine, longest = self._solver.engine, self._settings.max_step
        direction, length = self._departure.direction, min(longest / 8, 2 * endpoints.SMALL)
        while True:
            before = self.last.orbit
            steps = min(_STEPS_PER_RUN, self._settings.step_limit - self.steps)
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

    def _advance(self, orbit: Orbit) -> None:
        if self._ends_in_hopf_point(orbit) or self._ends_in_halving(orbit):
            return
        sample = self._solver.refined(self._solver.sample(orbit), orbit.plus(-1, self.last.orbit))
        before = self.last.orbit
        self._follow(sample)
        if self.reason != "unfinished":
            return
        growth = np.log(sample.orbit.period / before.period)
        has_stalled = abs(sample.orbit.value - before.value) < _STALLED * growth * self._solver.engine.scales.parameter
        if has_stalled and endpoints.lingers_at_steady_state(self._solver, sample.orbit):
            self.reason = "infinite_period"
        elif sample.orbit.period >= self._max_period:
            self.reason = "max_period"
            self.cause = (
                f"That limit is {self._max_period:.6g}. A period that grows without end marks a homoclinic orbit, "
                "or a fold of steady states on the cycle. Raise max_period to go on."
            )

    def _follow(self, sample: Sample) -> None:
        arc = Arc(self._solver, self.last, sample)
        events, settings = self._with_turn(arc, self._crossings(arc)), self._settings
        ends = [(*passage, "range") for bound in settings.bounds for passage in arc.passages(bound, events)]
        if not ends and not settings.bounds[0] <= sample.orbit.value <= settings.bounds[1]:
            self.reason = "range"
            return
        position, last, reason = min(
            [*ends, *self._returns(arc, events)], default=(1.0, sample, ""), key=lambda e: e[0]
        )
        found = [event for event in events if event.position <= position]
        for value in settings.at:
            passages = [(position, last)] if value == last.orbit.value else arc.passages(value, events)
            found += [Event("UZ", at, where) for where, at in passages if where <= position]
        self._accept(sorted(found, key=lambda event: event.position), last)
        self.reason = reason or self.reason

    def _crossings(self, arc: Arc) -> list[Event]:
        before, after = arc.first.multipliers, arc.last.multipliers
        slopes, self._slopes = self._slopes, None
        if not after.is_accurate or not (before.certain or after.certain):
            return []
        if not before.is_accurate or before.unstable != self._unstable:
            return self._unresolved(arc.first, after.unstable - self._unstable)
        self._slopes = (after.growths - before.growths) / arc.length
        return arc.crossings(slopes)

    def _with_turn(self, arc: Arc, events: list[Event]) -> list[Event]:
        """A second test for folds: the parameter may turn only at an event. That shows up to one step late."""
        values = [knot.orbit.value for knot in (arc.first, *(event.sample for event in events), arc.last)]
        moves = [move for move in np.diff(values) if abs(move) > _NOISE * self._solver.engine.scales.parameter]
        heading, earlier = self._heading, self._last_arc
        self._last_arc = arc
        self._heading = 0.0 if events else float(np.sign(moves[-1])) if moves else heading
        if events or heading * self._heading >= 0 or arc.last.multipliers.unstable != self._unstable:
            return events
        if found := arc.turn(heading):
            return found
        if earlier and (found := earlier.turn(heading)):
            self.entries = [*self.entries[:-1], *marks_of(found, self._unstable), self.entries[-1]]
            return []
        return [Event("UR", arc.first, 0.0, note=UNEXPLAINED_TURN)]

    def _returns(self, arc: Arc, events: list[Event]) -> list[tuple[float, Sample, str]]:
        """Where the branch is back at the orbit that it started from, whatever the phase."""
        start, engine = self.origin.orbit, self._solver.engine
        periods = arc.first.orbit.period, arc.last.orbit.period
        if self._departure.birth or self.steps < 3 or not 0.9 * min(periods) <= start.period <= 1.1 * max(periods):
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
        """AUTO steps through it, and then comes back along the same orbits, half a period out of phase."""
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
            self.reason = "shrunk"
            return True
        if self.reason == "unfinished" and low <= hopf.orbit.value <= high:
            self._accept(self._unresolved(self.last, -self._jump_from(hopf, self.last)), hopf)
            self.reason = "hopf"
        elif self.reason == "unfinished":
            self.reason = "range"
        return True

    def _ends_in_halving(self, orbit: Orbit) -> bool:
        """This must be seen coming, or AUTO slips onto the shorter orbit, run through twice."""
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
        self._approach(end)
        self.reason = "period_halving" if self.reason == "unfinished" else self.reason
        return True

    def _approach(self, end: Sample) -> None:
        """One multiplier is bound to head for 1 there, which is no sign of a hidden crossing."""
        self._slopes, self._heading = None, 0.0
        self._follow(end)

    def _jump_from(self, birth: Sample, beside: Sample) -> int:
        """Next to its birth, an orbit has the unstable multipliers of its parent, and perhaps the critical one."""
        growths = birth.multipliers.growths
        least = int(np.count_nonzero(np.delete(growths, np.argmin(abs(growths))) > 0))
        count = beside.multipliers.unstable
        return count - min(max(count, least), least + 1) if beside.multipliers.is_accurate else 0

    def _unresolved(self, sample: Sample, change: int) -> list[Event]:
        note = "The count of unstable multipliers changes where they are not known well enough."
        return [Event("UR", sample, 0.0, change, note=note)] * bool(change)

    def _requested_at(self, sample: Sample) -> list[Event]:
        return [Event("UZ", sample, 0.0)] * (sample.orbit.value in self._settings.at)

    def _accept(self, events: list[Event], sample: Sample) -> None:
        unstable = self._unstable + sum(event.change for event in events)
        entries = [*self.entries, *marks_of(events, self._unstable), Step.of(sample, self._variables, unstable)]
        self.entries, self.last, self.steps, self._unstable = entries, sample, self.steps + 1, unstable
