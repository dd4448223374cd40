"""The problem of a branch of periodic orbits."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from auxauto.analysis.orbit_curve import most_intervals
from auxauto.continuation.resuming import other_state, start_step_of
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.fold_hopf import for_tracking
from auxauto.errors import InputError, finite_number, whole_number
from auxauto.models.variable import TRANSPORT
from auxauto.orbits.branch_tracer import USUAL_PERIOD_GROWTH, BranchTracer, OrbitSettings
from auxauto.orbits.computation import AnyOrbitProblem, refuse_if_too_large, typical_state
from auxauto.orbits.family import OrbitFamily
from auxauto.orbits.start import PERIOD_DRIFT, from_hopf, from_orbit, from_simulation
from auxauto.orbits.tracer import Departure
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.result import summary_of
from auxauto.results.stored import Stored
from auxauto.results.trajectory import TrajectoryData
from auxauto.system import System
from auxauto.system.run_totals import as_reached, for_curve

_FEWEST_INTERVALS = 3
_OTHER_SIDE = ", side -1"


@dataclass(frozen=True, kw_only=True)
class OrbitProblem(AnyOrbitProblem):
    settings: OrbitSettings
    start: Point | TrajectoryData
    period: float
    side: int = 1

    @property
    def tracer(self) -> type[BranchTracer]:
        return BranchTracer

    def other_start(self, stored: Stored, start_step: int) -> str:
        param, (begun, period) = self.settings.param, stored.table[start_step, :2]
        if abs((given := self.system.parameters[param]) - begun) > 1e-9 * np.ptp(self.settings.range):
            return f"starts at {param}={begun:.12g}, not {given:.12g}"
        if abs(period / self.period - 1) > PERIOD_DRIFT:
            return f"starts with the period {period:.6g}, not {self.period:.6g}"
        if isinstance(self.start, Point) and _has_parent(self.start):
            return other_state(self.start, stored, start_step, 1e-4)
        return ""

    def family(self) -> OrbitFamily:
        scales = starting_scales(self.system, typical_state(self.start), self.settings.bounds)
        return OrbitFamily(self.system, self.free, scales, self.period, self.settings.intervals)

    def departures(self, family: OrbitFamily) -> list[Departure]:
        if isinstance(self.start, TrajectoryData):
            return from_simulation(family, self.start, self.settings)
        if self.start.period:
            return from_orbit(family, self.start, self.settings, self.side)
        return from_hopf(family, self.start, self.settings)


def orbit_problem(
    start: Point | TrajectoryData,
    range: Sequence[float] | None,
    param: str | None,
    max_period: float | None,
    intervals: int | None,
    side: int = 1,
    **limits: Any,
) -> OrbitProblem:
    period, route = _period_and_route(start)
    refuse_if_too_large(start.system)
    settings = _settings(start, param, range, limits)
    if isinstance(start, Point):
        system = (start := for_tracking(start, [settings.param])).system
    else:
        system = for_curve(as_reached(start.system), [settings.param], start.system.vector(start.end), may_lose=False)
    is_two_way = not _has_parent(start) and start.system.parameters[settings.param] not in settings.range
    return OrbitProblem(
        kind="orbits",
        free=(settings.param,),
        system=system,
        settings=_with_orbit_settings(settings, system, period, max_period, intervals),
        route=route + _OTHER_SIDE * (side < 0),
        is_two_way=is_two_way,
        start=start,
        period=period,
        side=side,
    )


def orbit_switch_problem(
    point: Point, range: Sequence[float] | None, side: int, choice: int, max_folds: int | None, **limits: Any
) -> OrbitProblem:
    if point.type not in ("BP", "PD"):
        raise InputError(
            "Of a branch of orbits, only a branch point (BP) or a period doubling (PD) has another branch. "
            f"{point.label} is of the type: {TYPE_NAMES[point.type]}."
        )
    if side not in (1, -1):
        raise InputError(f"The side must be 1 or -1, not {side!r}.")
    if choice != 1 or max_folds is not None:
        raise InputError(f"{point.label} is a periodic orbit. A choice and max_folds go with steady states alone.")
    return orbit_problem(point, range, None, None, None, side, **limits)


def stored_orbit_problem(stored: Stored, settings: Settings) -> OrbitProblem:
    """Make the problem of a stored branch from what it says about itself."""
    before, route, first = stored.summary["settings"], stored.summary["start"], stored.points[0]
    has_parent = route.startswith(("the point PD", "the point BP")) or not (
        start_step_of(stored) or any(first.amplitudes.values())
    )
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
    limit = USUAL_PERIOD_GROWTH * period if max_period is None else finite_number(max_period, "max_period")
    if limit <= period:
        raise InputError(f"max_period must exceed the period of the start, {period:.6g}, and is {limit:g}.")
    if intervals is not None and whole_number(intervals, "intervals", _FEWEST_INTERVALS) > most_intervals(system):
        raise InputError(f"This system can have at most {most_intervals(system):,} intervals, not {intervals:,}.")
    return OrbitSettings(**asdict(settings), max_period=limit, intervals=intervals and int(intervals))


def _has_parent(start: Point | TrajectoryData) -> bool:
    """Orbits that branch off a Hopf point or another orbit go only one way from there."""
    return isinstance(start, Point) and (start.type in ("PD", "BP") or not start.period)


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
    if start.period and home_of(start).kind == "homoclinic":
        raise InputError(
            f"{start.label} is a homoclinic orbit, whose period is infinite. Reach the orbits beside it from a point "
            "of the Hopf curve that starts at the same Bogdanov-Takens point."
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
    parameters, own_parameters = start.system.parameters, start.system.model.parameters
    if isinstance(start, Point):
        own, label = home_of(start).free[-1], start.label
        range = home_of(start).range if range is None and param in (None, own) else range
    else:
        own, label = next(iter(own_parameters)) if len(own_parameters) == 1 else TRANSPORT, "The simulation"
        if param is None and own not in parameters:
            raise InputError(f"Name the parameter to vary, one of: {', '.join(parameters) or 'none in this model'}.")
    if range is None:
        raise InputError(f"Give the range in which {param or own} may vary, as in: --range 2 3.")
    settings = Settings.checked(start.system, own if param is None else param, range, **limits)
    return settings.containing(parameters[settings.param], label)
