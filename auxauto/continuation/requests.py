"""Checks what a user asks of steady states, or of their folds and Hopf points, and makes a problem of it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from auxauto.continuation.resuming import start_step_of
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import Start, from_guess, from_homogeneous, from_point, from_rest
from auxauto.continuation.starts.fold_hopf import curve_through, for_tracking, on_curve, two_parameters
from auxauto.continuation.starts.switching import across
from auxauto.continuation.steady_computation import SteadyProblem, at_stored_start
from auxauto.errors import InputError, whole_number
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.stored import Stored
from auxauto.results.trajectory import END, TrajectoryData
from auxauto.system import System
from auxauto.system.run_totals import as_reached, for_curve
from auxauto.system.starting_state import HOMOGENEOUS, INITIAL_VALUES, default_state, has_homogeneous_start
from auxauto.system.system import State


def equilibria_problem(
    system: System | Point | TrajectoryData,
    param: str,
    range: Sequence[float],
    guess: State | None,
    parameters: Mapping[str, float] | None,
    **limits: Any,
) -> SteadyProblem:
    if isinstance(system, TrajectoryData):
        system = system[END]
    _refuse_orbit(system)
    if not isinstance(system, System | Point):
        raise InputError(
            f"Continuation starts from a System or a Point such as branch['LP2'], not a {type(system).__name__}."
        )
    if isinstance(system, Point) and guess is not None:
        raise InputError("Give either a point or a guess to start from, not both.")
    base = (as_reached(system.system) if isinstance(system, Point) else system).with_parameters(**(parameters or {}))
    settings = Settings.checked(base, param, range, **limits)
    if isinstance(guess, Mapping) and not set(base.model.variables) <= set(guess):
        guess = {**default_state(base)[0], **guess}
    given = system.state if isinstance(system, Point) else guess
    base = for_curve(base, [param], None if given is None else base.vector(given), ends=settings.range)
    route, from_default = HOMOGENEOUS, from_homogeneous
    if isinstance(system, Point):
        settings = settings.starting_at(base.parameters[param], system.label)
        route = f"the point {system.label}"
    elif guess is not None:
        route = f"the guess {hashlib.sha256(base.vector(guess).tobytes()).hexdigest()[:8]}"
    elif not has_homogeneous_start(base.with_parameters(**{param: settings.range[0]})):
        route, from_default = f"the rest state of {INITIAL_VALUES}", from_rest

    def find_start() -> Start:
        if isinstance(system, Point):
            return from_point(system, settings, base)
        return from_default(base, settings) if guess is None else from_guess(base, settings, guess)

    return _problem(system, base, settings, route, find_start)


def switch_problem(point: Point, range: Sequence[float] | None, side: int, choice: int, **limits: Any) -> SteadyProblem:
    if not isinstance(point, Point):
        raise InputError(f"Switching starts from a point such as branch['BP1'], not a {type(point).__name__}.")
    if point.type != "BP":
        raise InputError(
            f"Only a branch point (BP) has another branch. {point.label} is of the type: {TYPE_NAMES[point.type]}."
        )
    if side not in (1, -1):
        raise InputError(f"The side must be 1 or -1, not {side!r}.")
    whole_number(choice, "The choice")
    home = home_of(point)
    if home.kind != "equilibria":
        raise InputError(f"{point.label} lies on a curve in two parameters. Switching needs a branch of steady states.")
    (param,), old_range = home.free, home.range
    settings = Settings.checked(point.system, param, old_range if range is None else range, **limits)
    settings = settings.containing(point.parameters[param], point.label)
    route = f"the branch point {point.label}, side {side}, choice {choice}"
    return _problem(point, point.system, settings, route, lambda: across(point, settings, side, choice))


def curve_problem(point: Point, param: str, range: Sequence[float], curve: str | None, **limits: Any) -> SteadyProblem:
    if home_of(point).kind == "simulation":
        raise InputError("Tracking starts from a fold or a Hopf point. Continue the simulation's steady state first.")
    settings = Settings.checked(point.system, param, range, **limits)
    kind, free = curve_through(point, param, curve), two_parameters(point, param)
    settings, point = settings.containing(point.parameters[param], point.label), for_tracking(point, free)
    route = f"the point {point.label}"
    return _problem(point, point.system, settings, route, lambda: on_curve(point, kind, free, settings), kind, free[0])


def stored_problem(stored: Stored, settings: Settings) -> SteadyProblem:
    """Make the problem of a stored branch or curve from what it says about itself."""
    route, kind, first = stored.summary["start"], stored.kind, stored.free[0]
    if kind == "equilibria":
        origin = stored.points[0]
        return _problem(origin, origin.system, settings, route, lambda: at_stored_start(stored, settings))
    point, free = stored.point_at(start_step_of(stored), stored.home), (first, settings.param)
    return _problem(point, stored.system, settings, route, lambda: on_curve(point, kind, free, settings), kind, first)


def _problem(
    origin: System | Point,
    system: System,
    settings: Settings,
    route: str,
    find_start: Callable[[], Start],
    kind: str = "equilibria",
    *first_parameter: str,
) -> SteadyProblem:
    return SteadyProblem(
        kind=kind,
        free=(*first_parameter, settings.param),
        system=system,
        settings=settings,
        route=route,
        is_two_way=kind != "equilibria",
        point=origin if isinstance(origin, Point) else None,
        find_start=find_start,
    )


def _refuse_orbit(start: object) -> None:
    if isinstance(start, Point) and start.period:
        raise InputError(
            f"{start.label} is a periodic orbit, and this starts from a steady state. "
            "Follow orbits with 'auxauto orbits' (continue_orbits in Python)."
        )
