"""The problem of a hysteresis loop, as the driver takes it."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from auxauto.continuation.outcomes import Stop
from auxauto.continuation.problem import Computation, OpenEnd, Problem, Resumption
from auxauto.continuation.requests import equilibria_problem
from auxauto.continuation.settings import RunOptions
from auxauto.continuation.starts.equilibria import Start
from auxauto.engines.choice import choose_engine
from auxauto.errors import InputError, OtherInputError
from auxauto.multistability.loop_tracer import LoopSettings, LoopTracer, Place
from auxauto.results.loop import STRETCH, WAY_BACK
from auxauto.results.point import Point, plain_entry, state_digest
from auxauto.results.recorder import NewPoint
from auxauto.results.schema import Statistics
from auxauto.results.stored import Stored
from auxauto.results.trajectory import END, TrajectoryData
from auxauto.system import System
from auxauto.system.notes import notes_on
from auxauto.system.system import State


@dataclass(frozen=True, kw_only=True)
class LoopProblem(Problem):
    settings: LoopSettings
    first_value: float
    find_start: Callable[[], Start | NewPoint]

    def other_start(self, stored: Stored, start_step: int) -> str:
        before, first = stored.summary["settings"], stored.system.parameters[self.settings.param]
        if tuple(before["range"]) != self.settings.range or first != self.first_value:
            return "goes from {:.12g} to {:.12g}, and a loop depends on where it turns".format(
                first, before["range"][1]
            )
        return "has begun its way back" * (self.settings.one_way and bool(stored.table[-1, WAY_BACK]))

    def restart(self, stored: Stored, steps: range, folder: Path) -> Place:
        row = stored.table[steps[-1]]
        return Place(stored.states[steps[-1]], float(row[0]), int(row[STRETCH]), int(row[WAY_BACK]))

    def own_resumption(self, stored: Stored, folder: Path) -> Resumption:
        """The last stable stretch is followed again, so the result is that of a run that never stopped."""
        table, before = stored.table, stored.summary["settings"]
        if list(self.settings.at) != before["at"]:
            raise OtherInputError(
                "Cannot resume: the stored loop has other 'at' values. Give the same, or run it afresh."
            )
        if len(table) > self.settings.step_limit and self.settings.max_steps != before["max_steps"]:
            raise InputError(
                f"Cannot resume up to step {self.settings.step_limit:,}: the stored loop has {len(table):,}."
            )
        has_arrived = stored.summary["stop_reason"] == "range" and before["one_way"] == self.settings.one_way
        if has_arrived or (stored.summary["complete"] and len(table) >= self.settings.step_limit):
            return Resumption(stored, 0, False, [Stop(stored.summary["stop_reason"])])
        firsts = np.flatnonzero((np.diff(table[:, STRETCH], prepend=0) != 0) & (table[:, -1] == 1)).tolist()
        # The first step of all may be a limit at which no branch can start, and a lone step may be an end as well.
        firsts = [
            step for step in firsts if 0 < step < len(table) - 1 and table[step + 1, STRETCH] == table[step, STRETCH]
        ]
        ends: list[Stop | OpenEnd] = [
            OpenEnd(len(table) - step - 1, self.restart(stored, range(step + 1), folder)) for step in firsts[-1:]
        ]
        return Resumption(stored, 0, False, ends)

    def computation(self, options: RunOptions, resumption: Resumption | None) -> Computation:
        return _LoopComputation(self, options, resumption)


def loop_problem(
    origin: System | Point | TrajectoryData,
    param: str,
    range: Sequence[float],
    one_way: bool,
    guess: State | None,
    parameters: Mapping[str, float] | None,
    **limits: Any,
) -> LoopProblem:
    origin = origin[END] if isinstance(origin, TrajectoryData) else origin
    steady = equilibria_problem(origin, param, range, guess, parameters, **limits)
    point = origin if isinstance(origin, Point) else None

    def find_start() -> Start | NewPoint:
        if point is None or not point.multiplicity or point.parameters != steady.system.parameters:
            return steady.find_start()
        return _critical(point)

    return LoopProblem(
        kind="hysteresis",
        free=steady.free,
        system=steady.system,
        settings=LoopSettings(**asdict(steady.settings), one_way=bool(one_way)),
        route=steady.route + (f" ({state_digest(point.system.vector(point.state))})" if point else ""),
        is_two_way=False,
        first_value=steady.system.parameters[param] if point else steady.settings.range[0],
        find_start=find_start,
    )


def stored_loop_problem(stored: Stored, changes: Mapping[str, Any]) -> LoopProblem:
    """Make the problem of a stored loop from what it says about itself, with the settings that are given now."""
    before: Any = stored.summary["settings"]
    given = {key: before[key] for key in ("param", "range", "one_way", "at", "max_step")}
    given |= {"max_steps": None if stored.summary["complete"] else before["max_steps"], **changes}
    fresh = loop_problem(stored.system, guess=None, parameters=None, **given)

    def find_start() -> Start | NewPoint:
        if fresh.route != stored.summary["start"]:
            raise InputError("The stored loop is too short to go on from. Give the whole command again.")
        return fresh.find_start()

    first = stored.system.parameters[before["param"]]
    return replace(fresh, route=stored.summary["start"], first_value=first, find_start=find_start)


def _critical(point: Point) -> NewPoint:
    """A start at a bifurcation is left as the end of a stretch would be."""
    entry, state = plain_entry("", point.type, point.parameters, 0, 0), point.system.vector(point.state)
    entry["multiplicity"] = point.multiplicity
    modes = [point.system.vector({name: part.real for name, part in mode.items()}) for mode in point.eigenvectors]
    return NewPoint(entry, np.array([state, 0 * state, *modes]))


class _LoopComputation(Computation):
    def __init__(self, problem: LoopProblem, options: RunOptions, resumption: Resumption | None) -> None:
        before = resumption.stored.summary if resumption else None
        name = options.engine or (before["engine"] if before and not options.stock_auto else None)
        # The stretches are short, and no other engine starts as quickly.
        self.engine = engine = choose_engine(
            problem.system, name or (None if options.stock_auto else "sparse"), options.stock_auto
        )
        self.system = problem.system.with_parameters(**{problem.settings.param: problem.first_value})
        origin = resumption.open_ends[0].restart if resumption and resumption.ends else problem.find_start()
        self.notes = [*engine.notes, *notes_on(self.system, problem.free), *filter(None, [getattr(origin, "note", "")])]
        self._tracer = LoopTracer(self.system, problem.settings, engine, origin)
        record = self._tracer.record
        if resumption and before and resumption.ends:
            kept = before["steps"] - resumption.open_ends[0].retaken
            record.jumps, record.oscillations = _before(kept, before["jumps"]), _before(kept, before["oscillations"])
            record.warnings = list(before.get("warnings", ()))
        self.began = time.perf_counter()

    def tracers(self, engine_folder: Path) -> Sequence[LoopTracer]:
        self._tracer.engine_folder = engine_folder
        return [self._tracer]

    def add_statistics(self, statistics: Statistics, steps: int) -> None:
        tracer, record = self._tracer, self._tracer.record
        statistics["jumps"], statistics["oscillations"] = (
            _before(steps, record.jumps),
            _before(steps, record.oscillations),
        )
        statistics["seconds"]["certify"] = tracer.certify_seconds
        if record.warnings:
            statistics["warnings"] = list(record.warnings)


def _before(step: int, entries: list[Any]) -> list[Any]:
    return [entry for entry in entries if entry["step"] < step]
