"""The entry points of continuation."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from auxauto.continuation.recording import Job, record
from auxauto.continuation.resuming import Problem
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import Start, from_guess, from_homogeneous, from_point
from auxauto.continuation.starts.fold_hopf import curve_through, on_curve
from auxauto.continuation.starts.switching import across
from auxauto.errors import InputError, whole_number
from auxauto.results.branch import Branch
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.result import summary_of
from auxauto.results.trajectory import END, Trajectory
from auxauto.system import System
from auxauto.system.system import State


def continue_equilibria(
    system: System | Point | Trajectory,
    param: str,
    range: Sequence[float],
    *,
    guess: State | None = None,
    parameters: Mapping[str, float] | None = None,
    max_folds: int | None = None,
    max_steps: int | None = None,
    at: float | Sequence[float] = (),
    max_step: float | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow steady states in one parameter, and certify their stability.

    A `System` starts at the first value of `range`, from the homogeneous state or from the steady state
    near `guess`. A `Point` starts where it is, and a `Trajectory` at the steady state that it ended in.
    The branch heads for the second value, and ends when it leaves the range on either side.

    A run that stops short, Ctrl-C included, returns what it has: see `Branch.complete`.

    Args:
        parameters: values that replace those of the system or point.
        max_folds: end at this fold.
        max_steps: end after this many steps.
        at: label a point UZ wherever the parameter has one of these values.
        max_step: the longest step, as a fraction of a typical concentration.
        engine: "auto07p", "pydstool" or "sparse". A named engine is never swapped for another.
        stock_auto: link AUTO with its own, slower, linear algebra.
        out: write the result to this folder as the run goes.
        overwrite: let it replace a result that is there.
        resume: go on with the result in `out`, if there is one, up to the range and limits given now.
        title: the diagram's title.
        progress: show notes and a progress bar on standard error.
    """
    problem = equilibria_problem(
        system, param, range, guess, parameters, max_folds=max_folds, max_steps=max_steps, at=at, max_step=max_step
    )
    folder = None if out is None else Path(out)
    return record(Job(problem, engine, stock_auto, folder, overwrite, resume, title, progress))


def equilibria_problem(
    system: System | Point | Trajectory,
    param: str,
    range: Sequence[float],
    guess: State | None,
    parameters: Mapping[str, float] | None,
    **limits: Any,
) -> Problem:
    if isinstance(system, Trajectory):
        system = system[END]
    _refuse_orbit(system)
    if not isinstance(system, System | Point):
        raise InputError(
            f"Continuation starts from a System or a Point such as branch['LP2'], not a {type(system).__name__}."
        )
    if isinstance(system, Point) and guess is not None:
        raise InputError("Give either a point or a guess to start from, not both.")
    changes = dict(parameters or {})
    base = (system.system if isinstance(system, Point) else system).with_parameters(**changes)
    settings = Settings.checked(base.model, param, range, **limits)
    route = "the homogeneous state"
    if isinstance(system, Point):
        settings = settings.starting_at(base.parameters[param], system.label)
        route = f"the point {system.label}"
    elif guess is not None:
        if isinstance(guess, Mapping) and not set(base.model.variables) <= set(guess):
            guess = {**base.homogeneous_state(), **guess}
        route = f"the guess {hashlib.sha256(base.vector(guess).tobytes()).hexdigest()[:8]}"

    def find_start() -> Start:
        if isinstance(system, Point):
            return from_point(system, settings, changes)
        return from_homogeneous(base, settings) if guess is None else from_guess(base, settings, guess)

    return Problem(system, base, settings, route, find_start)


def switch_branch(
    point: Point,
    range: Sequence[float] | None = None,
    *,
    side: int = 1,
    choice: int = 1,
    max_folds: int | None = None,
    max_steps: int | None = None,
    at: float | Sequence[float] = (),
    max_step: float | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow the other branch through a branch point, in the same parameter.

    Args:
        range: the branch ends when it leaves this range; by default that of the point's branch.
        side: 1 or -1, for the two halves of the new branch. If only one keeps the variables' signs, it is side 1.
        choice: at a multiple point, which of the new branches to follow. 1 is the most symmetric.

    The other arguments are those of `continue_equilibria`.
    """
    problem = switch_problem(
        point, range, side, choice, max_folds=max_folds, max_steps=max_steps, at=at, max_step=max_step
    )
    folder = None if out is None else Path(out)
    return record(Job(problem, engine, stock_auto, folder, overwrite, resume, title, progress))


def switch_problem(point: Point, range: Sequence[float] | None, side: int, choice: int, **limits: Any) -> Problem:
    if not isinstance(point, Point):
        raise InputError(f"Switching starts from a point such as branch['BP1'], not a {type(point).__name__}.")
    _refuse_orbit(point)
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
    settings = Settings.checked(point.system.model, param, old_range if range is None else range, **limits)
    settings = settings.containing(point.parameters[param], point.label)
    route = f"the branch point {point.label}, side {side}, choice {choice}"
    return Problem(point, point.system, settings, route, lambda: across(point, settings, side, choice))


def continue_bifurcation(
    point: Point,
    param: str,
    range: Sequence[float],
    *,
    max_steps: int | None = None,
    at: float | Sequence[float] = (),
    max_step: float | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow a fold or a Hopf point in a second parameter, both ways, while that stays in the range.

    From a BT, ZH or HH point of such a curve, this follows the other curve through the point.
    `max_steps` counts each way on its own. The other arguments are those of `continue_equilibria`.
    """
    if not isinstance(point, Point):
        raise InputError(f"Tracking starts from a point such as branch['LP2'], not a {type(point).__name__}.")
    _refuse_orbit(point)
    if home_of(point).kind == "simulation":
        raise InputError("Tracking starts from a fold or a Hopf point. Continue the simulation's steady state first.")
    settings = Settings.checked(point.system.model, param, range, None, max_steps, at, max_step)
    kind, free = curve_through(point, param)
    settings = settings.containing(point.parameters[param], point.label)
    folder, route = None if out is None else Path(out), f"the point {point.label}"
    problem = Problem(point, point.system, settings, route, lambda: on_curve(point, kind, free, settings))
    return record(Job(problem, engine, stock_auto, folder, overwrite, False, title, progress, is_tracking=True))


def resume_stored(
    branch: Branch, folder: Path, settings: Settings, engine: str | None, stock_auto: bool, progress: bool
) -> Branch:
    """Resume a folder without being told its problem again."""
    origin, route = branch.points[0], summary_of(branch)["start"]
    problem = Problem(origin, origin.system, settings, route, lambda: from_point(origin, settings, {}))
    return record(Job(problem, engine, stock_auto, folder, False, True, "", progress))


def _refuse_orbit(start: object) -> None:
    if isinstance(start, Point) and start.period:
        raise InputError(
            f"{start.label} is a periodic orbit, and this starts from a steady state. "
            "Follow orbits with 'auxauto orbits' (continue_orbits in Python)."
        )
