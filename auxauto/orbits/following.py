"""Follows the legs of a branch of orbits into a result folder."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from auxauto.continuation.outcomes import outcome
from auxauto.continuation.progress import status_bar
from auxauto.continuation.settings import Settings
from auxauto.orbits.rows import Mark, Step, backwards, stored_form
from auxauto.orbits.solver import Solver
from auxauto.orbits.tracer import Departure, Leg
from auxauto.results.summary import UNFINISHED

_SECONDS_BETWEEN_COMMITS = 2.0


class Following:
    """With two legs, the first is stored backwards, so that the branch runs from end to end."""

    def __init__(self, solver: Solver, settings: Settings, max_period: float, header: dict[str, Any]) -> None:
        self._solver, self._settings, self._max_period, self._header = solver, settings, max_period, header
        self._legs: list[Leg] = []
        self._began = self._last_commit = time.perf_counter()

    def run_into(self, folder: Path, depart: Callable[[], list[Departure]], progress: bool) -> None:
        def after_step() -> None:
            orbit, (low, high) = self._legs[-1].last.orbit, self._settings.bounds
            values.append(orbit.value)
            text = f"step {len(values)}  {self._settings.param}={orbit.value:<8.5g}  period {orbit.period:.5g}"
            show((max(values) - min(values)) / (high - low), text)
            if time.perf_counter() - self._last_commit >= _SECONDS_BETWEEN_COMMITS:
                self._commit(folder, UNFINISHED)

        values: list[float] = []
        with status_bar(self._header["notes"], progress) as show:
            for departure in depart():
                self._legs.append(leg := Leg(self._solver, self._settings, self._max_period, departure))
                leg.run(after_step)
                if leg.reason in ("interrupted", "closed_loop"):
                    break
        outcomes = [outcome(leg.reason, leg.cause, self._settings, leg.last.orbit.value, True) for leg in self._legs]
        worst = min(reversed(outcomes), key=lambda ending: ending["complete"])
        self._commit(folder, worst | {"stop_message": " ".join(ending["stop_message"] for ending in outcomes)})

    def _commit(self, folder: Path, ending: dict[str, Any]) -> None:
        *earlier, leg = self._legs
        entries, first = leg.entries, leg.origin
        if earlier:
            shared = next(k for k, entry in enumerate(earlier[0].entries) if isinstance(entry, Step)) + 1
            entries, first = [*backwards(earlier[0].entries[shared:]), *entries], earlier[0].last
            entries = _with_marks_before_the_first_step(entries)
        seconds = {"engine": self._solver.engine.seconds, "total": time.perf_counter() - self._began}
        summary = self._header | ending | {"seconds": seconds}
        stored_form(self._solver.engine.system, summary, entries, (first, leg.last)).write(folder)
        self._last_commit = time.perf_counter()


def _with_marks_before_the_first_step(entries: list[Any]) -> list[Any]:
    """A point's step is the first at or after it, and a value requested at an end of the range lies on that end."""
    step, mark = [*entries, None][:2]
    if isinstance(step, Step) and isinstance(mark, Mark) and mark.event.sample.orbit.value == step.row[0]:
        return [mark, step, *entries[2:]]
    return entries
