"""The entry point for periodic orbits."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from auxauto._base.arrays import Floats
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.continuation.settings import Settings
from auxauto.engines.auto07p.collocation import Collocation, most_intervals, refuse_if_too_large
from auxauto.engines.interface import StoppedShortError
from auxauto.errors import ComputationError, InputError, finite_number, whole_number
from auxauto.models.model import TRANSPORT
from auxauto.orbits.following import Following
from auxauto.orbits.solver import Solver
from auxauto.orbits.start import from_hopf, from_orbit, from_simulation
from auxauto.orbits.tracer import Departure
from auxauto.results.branch import Branch
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.result import produce, summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import check_destination
from auxauto.results.storage.inventory import Inventory
from auxauto.results.summary import new_header
from auxauto.results.trajectory import Trajectory

_USUAL_PERIOD_GROWTH = 20
_FEWEST_INTERVALS = 3


def continue_orbits(
    start: Point | Trajectory,
    range: Sequence[float] | None = None,
    *,
    param: str | None = None,
    at: float | Sequence[float] = (),
    max_steps: int | None = None,
    max_step: float | None = None,
    max_period: float | None = None,
    intervals: int | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow periodic orbits in one parameter with AUTO-07p, with their Floquet multipliers and bifurcations.

    From a Hopf point or a period doubling, this follows the orbits born there. From a periodic `Trajectory`,
    or any other orbit of an earlier branch, it goes both ways.

    A run that stops short, Ctrl-C included, returns what it has: see `Branch.complete`.

    Args:
        range: the branch ends when it leaves this range; by default that of the point's branch.
        param: the parameter to vary; by default that of the point's branch, and T from a simulation.
        at: label a point UZ, and keep its whole orbit, wherever the parameter has one of these values.
        max_steps: end after this many steps, each way.
        max_period: end beyond this period; by default 20 times that of the start.
        intervals: a fixed number of mesh intervals. By default they are added until the multipliers are accurate.

    The other arguments are those of `continue_equilibria`.
    """
    check_engine(engine)
    period, route = _period_and_route(start)
    system = start.system
    refuse_if_too_large(system)
    settings = _settings(start, param, range, max_steps, at, max_step)
    limit = _USUAL_PERIOD_GROWTH * period if max_period is None else finite_number(max_period, "max_period")
    if limit <= period:
        raise InputError(f"max_period must exceed the period of the start, {period:.6g}, and is {limit:g}.")
    if intervals is not None and whole_number(intervals, "intervals", _FEWEST_INTERVALS) > most_intervals(system.size):
        raise InputError(f"This system can have at most {most_intervals(system.size):,} intervals, not {intervals:,}.")
    folder, wanted = None if out is None else Path(out), Inventory.of_kind("orbits", has_engine_files=True)
    if folder is not None:
        check_destination(folder, wanted, overwrite)
    scales = starting_scales(system, _typical_state(start), settings.bounds)
    tracer = Collocation(system, settings.param, scales, period, stock_auto)
    header = new_header("orbits", [settings.param], system, title, route) | {
        "settings": asdict(settings) | {"max_period": limit, "intervals": intervals and int(intervals)},
        "engine": tracer.name,
        "engine_was_chosen": False,
        "engine_details": tracer.describe(),
        "notes": tracer.notes,
    }

    def write(target: Path) -> None:
        solver = Solver(tracer, target / file_names.ENGINE, has_fixed_mesh=intervals is not None)
        following = Following(solver, settings, limit, header)
        following.run_into(target, lambda: _departures(solver, start, settings, intervals), progress)

    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        return produce(folder, wanted, overwrite, write, Branch)


def check_engine(engine: str | None) -> None:
    if engine is not None and str(engine).lower() != Collocation.name:
        raise InputError(f"Periodic orbits need the engine auto07p, not {engine!r}. No other engine follows them.")


def _period_and_route(start: Point | Trajectory) -> tuple[float, str]:
    if isinstance(start, Trajectory):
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
    start: Point | Trajectory,
    param: str | None,
    range: Sequence[float] | None,
    max_steps: int | None,
    at: float | Sequence[float],
    max_step: float | None,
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
    settings = Settings.checked(
        start.system.model, own if param is None else param, range, None, max_steps, at, max_step
    )
    return settings.containing(parameters[settings.param], label)


def _typical_state(start: Point | Trajectory) -> Floats:
    """On a cycle, the largest values, because a variable may pass through zero just at the start."""
    if isinstance(start, Trajectory):
        first = np.searchsorted(start.times, start.times[-1] - (start.period or 0))
        courses = [values[first:] for values in start.states.values()]
    else:
        courses = list((start.orbit if start.period else start.state).values())
    return np.column_stack([abs(np.atleast_2d(values)).max(axis=0) for values in courses]).ravel()


def _departures(
    solver: Solver, start: Point | Trajectory, settings: Settings, intervals: int | None
) -> list[Departure]:
    try:
        if isinstance(start, Trajectory):
            return from_simulation(solver, start, settings, intervals)
        return (from_orbit if start.period else from_hopf)(solver, start, settings, intervals)
    except StoppedShortError as stop:
        raise ComputationError(f"The first orbit could not be computed. {stop}") from None
