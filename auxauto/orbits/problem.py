"""The problem of a branch of periodic orbits."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.continuation.problem import Computation, Problem, Resumption
from auxauto.continuation.resuming import other_state, start_step_of, suspects
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.continuation.settings import RunOptions, Settings
from auxauto.engines.auto07p.collocation import Collocation, most_intervals, refuse_if_too_large
from auxauto.engines.interface import StoppedShortError
from auxauto.errors import ComputationError, InputError, OtherInputError, finite_number, whole_number
from auxauto.models.variable import TRANSPORT
from auxauto.orbits.floquet import INACCURATE
from auxauto.orbits.rows import orbit_of
from auxauto.orbits.solver import Solver
from auxauto.orbits.start import PERIOD_DRIFT, StoredEnd, from_hopf, from_orbit, from_simulation, from_stored_end
from auxauto.orbits.tracer import Departure, OrbitSettings, OrbitTracer
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.result import summary_of
from auxauto.results.schema import Statistics
from auxauto.results.stored import Stored
from auxauto.results.trajectory import TrajectoryData
from auxauto.system import System
from auxauto.system.layout import layout_of

_USUAL_PERIOD_GROWTH = 20
_FEWEST_INTERVALS = 3


@dataclass(frozen=True, kw_only=True)
class OrbitProblem(Problem):
    # Only the end point has a whole orbit to go on from.
    retaken_steps = 0

    settings: OrbitSettings
    start: Point | TrajectoryData
    period: float

    def other_start(self, stored: Stored, start_step: int) -> str:
        param, (begun, period) = self.settings.param, stored.table[start_step, :2]
        if abs((given := self.system.parameters[param]) - begun) > 1e-9 * np.ptp(self.settings.range):
            return f"starts at {param}={begun:.12g}, not {given:.12g}"
        if abs(period / self.period - 1) > PERIOD_DRIFT:
            return f"starts with the period {period:.6g}, not {self.period:.6g}"
        if isinstance(self.start, Point) and _has_parent(self.start):
            return other_state(self.start, stored, start_step, 1e-4)
        return ""

    def restart(self, stored: Stored, steps: range, folder: Path) -> StoredEnd:
        is_first = steps[-1] == 0
        is_known = "ends" in stored.summary or stored.table[0, 0] in stored.summary["settings"]["range"]
        if is_first and start_step_of(stored) and not is_known:
            raise OtherInputError(
                "Cannot resume: these orbits do not record why their first end stopped. Follow orbits on from one of "
                "their end points, or compute them again with --overwrite."
            )
        own, other = (orbit_of(stored.points[k], self.settings.param) for k in ((0, -1) if is_first else (-1, 0)))
        has_passed = any(point.step == max(steps[-2:]) and point.type != "EP" for point in stored.points)
        reason = stored.summary.get("ends", [stored.summary["stop_reason"]])[0 if is_first else -1]
        return StoredEnd(own, other, stored.table[steps[-2:]], has_passed, has_stalled=reason == "no_convergence")

    def computation(self, options: RunOptions, resumption: Resumption | None) -> Computation:
        check_engine(options.engine)
        return _OrbitComputation(self, options, resumption)


class _OrbitComputation(Computation):
    def __init__(self, problem: OrbitProblem, options: RunOptions, resumption: Resumption | None) -> None:
        self.system, settings = problem.system, problem.settings
        scales = starting_scales(self.system, _typical_state(problem.start), settings.bounds)
        self.engine: Collocation = Collocation(self.system, settings.param, scales, problem.period, options.stock_auto)
        self.notes, self._problem, self.began = list(self.engine.notes), problem, time.perf_counter()
        self._ends = [end.restart for end in resumption.open_ends] if resumption else []
        self._stored_errors = resumption.stored.table[:, [0, 2]].tolist() if resumption and self._ends else []
        self._tracers: list[OrbitTracer] = []

    def tracers(self, engine_folder: Path) -> Sequence[OrbitTracer]:
        settings = self._problem.settings
        solver = Solver(self.engine, settings.param, engine_folder, has_fixed_mesh=settings.intervals is not None)
        try:
            self._tracers = [OrbitTracer(solver, settings, departure) for departure in self._departures(solver)]
        except StoppedShortError as stop:
            raise ComputationError(f"The first orbit could not be computed. {stop}") from None
        return self._tracers

    def add_statistics(self, statistics: Statistics, steps: int) -> None:
        statistics["engine_was_chosen"], statistics["warnings"] = False, []
        measured = [*self._stored_errors, *(pair for tracer in self._tracers for pair in tracer.errors)]
        if inaccurate := [pair for pair in measured if pair[1] > INACCURATE]:
            values, errors = np.transpose(inaccurate)
            statistics["warnings"].append(
                f"The multipliers are inaccurate at {len(values)} of {steps} steps, between "
                f"{self._problem.settings.param}={values.min():.8g} and {values.max():.8g}: their error, seen in the "
                f"one that should be 1, reaches {errors.max():.2g}. Stability is not certain there, and bifurcations "
                "may be missed. More intervals may help."
            )

    def _departures(self, solver: Solver) -> list[Departure]:
        start, settings = self._problem.start, self._problem.settings
        if not self._ends:
            if isinstance(start, TrajectoryData):
                return from_simulation(solver, start, settings, settings.intervals)
            return (from_orbit if start.period else from_hopf)(solver, start, settings, settings.intervals)
        try:
            return [from_stored_end(solver, end, settings.intervals) for end in self._ends]
        except OffCurveError:
            raise ComputationError(
                "Cannot resume: no orbit was found beside the last one. The orbits may end there. "
                + suspects(solver.folder.parents[1])
            ) from None


def orbit_problem(
    start: Point | TrajectoryData,
    range: Sequence[float] | None,
    param: str | None,
    max_period: float | None,
    intervals: int | None,
    **limits: Any,
) -> OrbitProblem:
    period, route = _period_and_route(start)
    refuse_if_too_large(start.system)
    settings = _settings(start, param, range, limits)
    is_two_way = not _has_parent(start) and start.system.parameters[settings.param] not in settings.range
    return OrbitProblem(
        kind="orbits",
        free=(settings.param,),
        system=start.system,
        settings=_with_orbit_settings(settings, start.system, period, max_period, intervals),
        route=route,
        is_two_way=is_two_way,
        start=start,
        period=period,
    )


def stored_orbit_problem(stored: Stored, settings: Settings) -> OrbitProblem:
    """Make the problem of a stored branch from what it says about itself."""
    before, route, first = stored.summary["settings"], stored.summary["start"], stored.points[0]
    has_parent = route.startswith("the point PD") or not (start_step_of(stored) or any(first.amplitudes.values()))
    return OrbitProblem(
        kind="orbits",
        free=(settings.param,),
        system=stored.system,
        settings=OrbitSettings(**asdict(settings), max_period=before["max_period"], intervals=before["intervals"]),
        route=route,
        is_two_way=not has_parent and stored.system.parameters[settings.param] not in settings.range,
        start=stored.points[-1],
        period=stored.table[start_step_of(stored), 1],
    )


def _with_orbit_settings(
    settings: Settings, system: System, period: float, max_period: float | None, intervals: int | None
) -> OrbitSettings:
    limit = _USUAL_PERIOD_GROWTH * period if max_period is None else finite_number(max_period, "max_period")
    if limit <= period:
        raise InputError(f"max_period must exceed the period of the start, {period:.6g}, and is {limit:g}.")
    if intervals is not None and whole_number(intervals, "intervals", _FEWEST_INTERVALS) > most_intervals(system.size):
        raise InputError(f"This system can have at most {most_intervals(system.size):,} intervals, not {intervals:,}.")
    return OrbitSettings(**asdict(settings), max_period=limit, intervals=intervals and int(intervals))


def _has_parent(start: Point | TrajectoryData) -> bool:
    """Orbits that branch off a Hopf point or a period doubling go only one way from there."""
    return isinstance(start, Point) and (start.type == "PD" or not start.period)


def check_engine(engine: str | None) -> None:
    if engine is not None and str(engine).lower() != Collocation.name:
        raise InputError(f"Periodic orbits need the engine auto07p, not {engine!r}. No other engine follows them.")


def _period_and_route(start: Point | TrajectoryData) -> tuple[float, str]:
    if isinstance(start, TrajectoryData):
        if start.period is None:
            cause = "It has a ramp." if start.parameters else summary_of(start)["verdict"] or start.stop_message
            raise InputError(f"Orbits start from a simulation that ends periodic. {cause}")
        return start.period, "a simulated cycle"
    if not isinstance(start, Point):
        raise InputError(
            f"Orbits start from a Hopf point such as branch['HB1'] or from a Trajectory, not a {type(start).__name__}."
        )
    if not start.period and start.type != "HB" and not (home_of(start).kind == "hopf" and start.type in ("UZ", "EP")):
        raise InputError(
            f"Orbits start from a Hopf point (HB). {start.label} is of the type: {TYPE_NAMES[start.type]}. "
            "To reach a cycle from there, simulate first."
        )
    if start.multiplicity > 1:
        raise InputError(
            f"{start.label} has multiplicity {start.multiplicity}: the tissue's symmetry starts several branches "
            "there, such as travelling and standing waves. Simulate beside it with noise, and start from that cycle."
        )
    if not start.period and not start.frequency:
        raise InputError(f"{start.label} has the frequency 0, so no orbit of finite period starts there.")
    period = start.period or 2 * np.pi / start.frequency
    return period * (2 if start.type == "PD" else 1), f"the point {start.label}"


def _settings(
    start: Point | TrajectoryData, param: str | None, range: Sequence[float] | None, limits: dict[str, Any]
) -> Settings:
    parameters = start.system.parameters
    if isinstance(start, Point):
        own, label = home_of(start).free[-1], start.label
        range = home_of(start).range if range is None and param in (None, own) else range
    else:
        own, label = next(iter(parameters)) if len(parameters) == 1 else TRANSPORT, "The simulation"
        if param is None and own not in parameters:
            raise InputError(f"Name the parameter to vary, one of: {', '.join(parameters) or 'none in this model'}.")
    if range is None:
        raise InputError(f"Give the range in which {param or own} may vary, as in: --range 2 3.")
    settings = Settings.checked(start.system.model, own if param is None else param, range, **limits)
    return settings.containing(parameters[settings.param], label)


def _typical_state(start: Point | TrajectoryData) -> Floats:
    """Take the largest values on a cycle, because a variable may pass through zero just at the start."""
    if isinstance(start, TrajectoryData):
        first = np.searchsorted(start.times, start.times[-1] - (start.period or 0))
        courses = [values[first:] for values in start.states.values()]
    else:
        courses = list((start.orbit if start.period else start.state).values())
    return layout_of(start.system).from_values([abs(np.atleast_2d(values)).max(axis=0) for values in courses])
