"""The problem of a curve of steady states in one parameter, or of their folds or Hopf points in two."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.compiler import WORTH_COMPILING, find_compiler
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.continuation.branch_warnings import BranchWarnings
from auxauto.continuation.lookahead import threads_for
from auxauto.continuation.problem import Computation, OpenEnd, Problem, Resumption
from auxauto.continuation.resuming import other_state, suspects
from auxauto.continuation.scaling.scales import branch_scales
from auxauto.continuation.settings import RunOptions, Settings
from auxauto.continuation.starts.equilibria import Start, along
from auxauto.continuation.starts.fold_hopf import on_curve
from auxauto.continuation.steady_tracer import SteadyTracer
from auxauto.engines.choice import choose_engine
from auxauto.errors import ComputationError, EngineUnavailableError, InputError
from auxauto.linalg.compiled import Routines
from auxauto.results.point import Point, home_of, tangent_of
from auxauto.results.schema import Statistics
from auxauto.results.stored import Stored
from auxauto.system.compiled import CompiledAssembly, library_of
from auxauto.system.held import plain_of
from auxauto.system.notes import notes_on

# As a fraction of a typical concentration. Stored states are accurate to a thousandth of this.
_OFF_THE_CURVE = 1e-4
# A fold or Hopf curve may start a little beside its point.
_BESIDE = 1e-2


@dataclass(frozen=True, kw_only=True)
class SteadyProblem(Problem):
    # The last step may be a fold or an end, where an eigenvalue has no side.
    retaken_steps = 1

    point: Point | None
    """The curve starts from this point, or else at the first value of its range."""
    find_start: Callable[[], Start]

    def other_start(self, stored: Stored, start_step: int) -> str:
        point, settings = self.point, self.settings
        for name in self.free:
            given = self.system.parameters[name] if point else settings.range[0]
            begun = stored.system.parameters[name] if self.is_two_way else stored.table[0, 0]
            if abs(given - begun) > 1e-9 * (np.ptp(settings.range) if name == settings.param else 100 * abs(begun)):
                return f"starts at {name}={begun:.12g}, not {given:.12g}"
        if point and point.parameters == self.system.parameters:
            return other_state(point, stored, start_step, _BESIDE if self.is_two_way else _OFF_THE_CURVE)
        return ""

    def restart(self, stored: Stored, steps: range, folder: Path) -> Start:
        """The start's own node is the other end of the stored steps, where a loop would close."""
        before, last = (_unknowns_at(stored, step) for step in steps[-2:])
        try:
            start = self._curve_through(stored, steps, last)
            node = start.curve.correct(start.curve.reduce(last), start.curve.reduce(last - before))
        except (OffCurveError, ComputationError):
            raise InputError(
                f"Cannot resume: the stored branch does not end in a regular steady state. {suspects(folder)}"
            ) from None
        if start.curve.norm(node.x - start.curve.reduce(last)) > _OFF_THE_CURVE:
            raise InputError(f"Cannot resume: the stored states do not solve the stored equations. {suspects(folder)}")
        return replace(start, first=node, is_resumed=True)

    def computation(self, options: RunOptions, resumption: Resumption | None) -> Computation:
        return _SteadyComputation(self, options, resumption)

    def _curve_through(self, stored: Stored, steps: range, last: Floats) -> Start:
        settings, state = self.settings, stored.states[steps[-1]]
        if self.kind == "equilibria":
            start = at_stored_start(stored, settings, state)
            here = stored.system.with_parameters(**{settings.param: last[-1]})
            start.curve.rescale(branch_scales(here, settings.param, state, settings.bounds))
            return start
        assert self.point
        point = stored.point_at(steps[-1], home_of(self.point))
        start = on_curve(point, self.kind, (self.free[0], self.free[1]), settings)
        first, second = (start.curve.reduce(_unknowns_at(stored, step)) for step in steps[:2])
        return replace(start, node=Node(first, second - first))


def at_stored_start(stored: Stored, settings: Settings, *later_states: Floats) -> Start:
    """Start where a stored branch of steady states does, and in its direction."""
    tangent = tangent_of(stored.points[0], settings.param)
    assert tangent is not None
    is_critical = not later_states and not stored.table[0, -1]
    return along(stored.system, settings, _unknowns_at(stored, 0), tangent, is_critical, *later_states)


def _unknowns_at(stored: Stored, step: int) -> Floats:
    row = stored.table[step]
    return np.r_[stored.states[step], row[2:3] ** 2 if stored.kind == "hopf" else [], row[: len(stored.free)]]


class _SteadyComputation(Computation):
    def __init__(self, problem: SteadyProblem, options: RunOptions, resumption: Resumption | None) -> None:
        before, self._param = resumption.stored.summary if resumption else None, problem.settings.param
        name = options.engine or (before["engine"] if before and not before["engine_was_chosen"] else None)
        self.engine = engine = choose_engine(problem.system, name, options.stock_auto, problem.is_two_way)
        self.notes = list(engine.notes)
        if problem.kind == "branch_point" and engine.name == "pydstool":
            engine.close()
            raise InputError("A branch point is tracked by the engine auto07p or sparse. PyCont has no such curve.")
        if resumption and resumption.ends:
            self.system, starts = resumption.stored.system, [end.restart for end in resumption.open_ends]
            ways = zip(_folders(problem), resumption.ends, strict=True)
            self._folders = [name for name, end in ways if isinstance(end, OpenEnd)]
        else:
            start = problem.find_start()
            self.system, self._folders = start.curve.system, _folders(problem)
            backwards = replace(start, node=Node(start.node.x, -start.node.tangent))
            starts = [backwards, start] if problem.is_two_way else [start]
            self.notes += _notes_on_start(problem, start)
        self._warnings = BranchWarnings(starts[0].curve, starts[0].node, before.get("warnings", ()) if before else ())
        self._details = _details_of(starts[0].curve)
        self.notes += _notes_on_speed(starts[0].curve)
        self.began = time.perf_counter()
        self._tracers = [SteadyTracer(start, engine, self._warnings) for start in starts]

    def tracers(self, engine_folder: Path) -> Sequence[SteadyTracer]:
        for tracer, name in zip(self._tracers, self._folders, strict=True):
            tracer.engine_folder = engine_folder / name
        return self._tracers

    def add_statistics(self, statistics: Statistics, steps: int) -> None:
        tracers, warnings = self._tracers, self._warnings.texts
        statistics["engine_details"] |= self._details
        statistics["seconds"]["certify"] = sum(tracer.certify_seconds for tracer in tracers)
        statistics["retreats"] = sum(tracer.retreats for tracer in tracers)
        statistics["notes"] = list(dict.fromkeys([*self.notes, *warnings]))
        if warnings:
            statistics["warnings"] = warnings
        if unconfirmed := [report for tracer in tracers for report in tracer.reports.unconfirmed()]:
            places = ", ".join(f"{type} at {self._param}={value:.6g}" for type, value in unconfirmed[:5])
            statistics["notes"].append(
                f"{self.engine.name} reported {len(unconfirmed)} point(s) that certification did not "
                f"confirm as such: {places}."
            )


def _folders(problem: Problem) -> list[str]:
    return ["backwards", "forwards"] if problem.is_two_way else [""]


def _details_of(curve: Curve) -> dict[str, str | int]:
    return {
        "right_hand_side": "C" if isinstance(plain_of(curve.whole), CompiledAssembly) else "NumPy",
        "factorisation": curve.factorise_whole.name,
        "threads": threads_for(curve),
    }


def _notes_on_speed(curve: Curve) -> list[str]:
    try:
        find_compiler()
        if curve.whole.size >= WORTH_COMPILING:
            # Asking again costs nothing, and gives the reason for a failure.
            Routines()
            library_of(curve.whole.model)
    except EngineUnavailableError as error:
        return [f"The inner loops run in NumPy, which is slower than C on all but the smallest tissues. {error}"]
    return []


def _notes_on_start(problem: Problem, start: Start) -> list[str]:
    system, param = problem.system, problem.settings.param
    given, first = system.parameters[param], start.curve.system.parameters[param]
    is_overruled = given not in (first, system.model.parameters.get(param, given))
    overruled = f"The value {param}={given:g} is not used: the range starts at {first:g}." * is_overruled
    return [note for note in (overruled, *notes_on(system, problem.free), start.note) if note]
