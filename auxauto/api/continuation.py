"""The functions that follow a curve: of steady states, of their folds or Hopf points, or of periodic orbits."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from auxauto._base.threads import using_threads
from auxauto.api.results import Branch, Folder, Trajectory, computed
from auxauto.continuation.problem import Problem
from auxauto.continuation.recording import record
from auxauto.continuation.requests import curve_problem, equilibria_problem, switch_problem
from auxauto.continuation.settings import RunOptions
from auxauto.continuation.whole_diagram import checked_depth, record_branches, stored_depth
from auxauto.engines.choice import check_orbit_engine
from auxauto.errors import InputError, unknown
from auxauto.results.point import Point, home_of
from auxauto.results.storage.transaction import Transaction
from auxauto.system import System
from auxauto.system.system import State

CURVES = ("fold", "hopf", "branch_point", "homoclinic")


def continue_equilibria(
    system: System | Point | Trajectory,
    param: str,
    range: Sequence[float],
    *,
    guess: State | None = None,
    parameters: Mapping[str, float] | None = None,
    depth: int = 0,
    max_folds: int | None = None,
    max_steps: int | None = None,
    at: float | Sequence[float] = (),
    max_step: float | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow steady states in one parameter, and certify their stability.

    Args:
        system: A `System` starts at the first value of `range`, from its homogeneous state. If it has none, or is
            SBML, it starts where its initial values come to rest. A `Point` starts where it
            is, and a `Trajectory` at the steady state that it ended in.
        param: The parameter to vary.
        range: The branch heads for the second value, and ends when it leaves the range on either side.
        guess: Start a `System` from the steady state near this one. Variables that are left out are homogeneous.
        parameters: Values that replace those of the system or the point.
        depth: With 1, also follow the branches that leave its branch points; with 2, those that leave theirs; and so
            on. They become `Branch.branches`, without repeats or symmetric copies. The limits hold for each.
        max_folds: End at this fold.
        max_steps: End after this many steps. Without it, a run stops short after 10,000.
        at: Label a point UZ wherever the parameter has one of these values.
        max_step: The longest step, as a fraction of a typical concentration (0.15).
        engine: "auto07p", "pydstool" or "sparse". A named engine is never swapped for another. By default the size of
            the system decides, and `Branch.notes` says why.
        stock_auto: Link AUTO with its own, slower, linear algebra.
        threads: How many cores to use; by default all that the process may. The result does not depend on it.
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        resume: Go on with the result in `out`, if there is one, up to the range and limits given now.
        title: The title of the diagram.
        progress: Show notes and a progress bar on standard error.

    Returns:
        The branch. A run that stops short, by Ctrl-C too, returns what it has, and is not `Branch.complete`.

    Raises:
        InputError: An argument is wrong, or `out` holds a result that may not be replaced or cannot be resumed.
        ComputationError: No steady state, or no single branch, is found at the start.
        EngineUnavailableError: The named engine is not installed, or cannot hold the system.

    Example:
        >>> row = ax.System(ax.models.smith(), ax.Tissue.line(20))
        >>> branch = ax.continue_equilibria(row, "T", (0, 6), max_folds=1, engine="sparse")
        >>> round(branch["LP1"].parameters["T"], 5)
        2.15985
    """
    problem = equilibria_problem(
        system, param, range, guess, parameters, max_folds=max_folds, max_steps=max_steps, at=at, max_step=max_step
    )
    options = RunOptions(
        engine=engine, stock_auto=stock_auto, overwrite=overwrite, resume=resume, title=title, progress=progress
    )
    with using_threads(threads):
        return followed(problem, options, out, checked_depth(depth))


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
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow the other branch through a branch point, in the same parameter.

    Args:
        point: A branch point (BP) of steady states. A branch point or a period doubling (PD) of orbits leads to
            their other family, as in `continue_orbits`.
        range: The new branch ends when it leaves this range. By default it is that of the point's branch.
        side: 1 or -1, for the two halves of the new branch. If only one keeps the variables' signs, it is side 1.
        choice: At a multiple point, which of the new branches to follow. 1 is the most symmetric.
        max_folds: End at this fold.
        max_steps: End after this many steps. Without it, a run stops short after 10,000.
        at: Label a point UZ wherever the parameter has one of these values.
        max_step: The longest step, as a fraction of a typical concentration (0.15).
        engine: "auto07p", "pydstool" or "sparse". A named engine is never swapped for another. By default the size of
            the system decides, and `Branch.notes` says why.
        stock_auto: Link AUTO with its own, slower, linear algebra.
        threads: How many cores to use; by default all that the process may. The result does not depend on it.
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        resume: Go on with the result in `out`, if there is one, up to the range and limits given now.
        title: The title of the diagram.
        progress: Show notes and a progress bar on standard error.

    Returns:
        One half of the new branch. A run that stops short returns what it has, and is not `Branch.complete`.

    Raises:
        InputError: The point is no branch point, another argument is wrong, or `out` holds a result that may not be
            replaced or cannot be resumed.
        ComputationError: No other branch is found at the point.
        EngineUnavailableError: The named engine is not installed, or cannot hold the system.

    Example:
        >>> model = ax.Model("pitchfork", {"p": 0}, {"x": {"production": "p*x - x^3", "initial": 0}})
        >>> flat = ax.continue_equilibria(ax.System(model, ax.Tissue.line(1)), "p", (-1, 4), engine="sparse")
        >>> ax.switch_branch(flat["BP1"], engine="sparse")["EP2"].state["x"].round(6)
        array([2.])
    """
    limits = {"max_steps": max_steps, "at": at, "max_step": max_step}
    if isinstance(point, Point) and point.period:
        from auxauto.orbits.problem import orbit_switch_problem  # steady states need not wait for this to load

        problem: Problem = orbit_switch_problem(point, range, side, choice, max_folds, **limits)
    else:
        problem = switch_problem(point, range, side, choice, max_folds=max_folds, **limits)
    options = RunOptions(
        engine=engine, stock_auto=stock_auto, overwrite=overwrite, resume=resume, title=title, progress=progress
    )
    with using_threads(threads):
        return followed(problem, options, out)


def continue_bifurcation(
    point: Point,
    param: str | None = None,
    range: Sequence[float] | None = None,
    *,
    curve: str | None = None,
    max_steps: int | None = None,
    at: float | Sequence[float] = (),
    max_step: float | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow a bifurcation in a second parameter, both ways, and find the codimension-2 points.

    Args:
        point: A fold (LP), a Hopf point (HB) or a branch point (BP) of steady states, or a fold (LPC), a period
            doubling (PD) or a torus bifurcation (TR) of orbits. From a BT, ZH or HH point of a curve, the other curve
            through that point is followed.
        param: The second parameter. From a point of a curve, it is by default that of the curve.
        range: Each way ends when the second parameter leaves this range. The default is as for `param`.
        curve: Where several curves meet, the one to follow: "fold", "hopf", "branch_point" or, from a BT point,
            "homoclinic".
        max_steps: End each way after this many steps. Without it, a way stops short after 10,000.
        at: Label a point UZ wherever the parameter has one of these values.
        max_step: The longest step, as a fraction of a typical concentration (0.15).
        engine: "auto07p", "sparse" or, for folds and Hopf points, "pydstool". A named engine is never swapped for
            another. The default is "sparse", but "auto07p" for the bifurcations of orbits of a small system.
        stock_auto: Link AUTO with its own, slower, linear algebra.
        threads: How many cores to use; by default all that the process may. The result does not depend on it.
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        resume: Go on with the result in `out`, if there is one, up to the range and limits given now.
        title: The title of the diagram.
        progress: Show notes and a progress bar on standard error.

    Returns:
        The curve, from end to end. A run that stops short returns what it has, and is not `Branch.complete`.

    Raises:
        InputError: The point is of another type or is multiple, another argument is wrong, or `out` holds a result
            that may not be replaced or cannot be resumed.
        ComputationError: No single smooth curve leads through the point.
        EngineUnavailableError: The named engine is not installed, or cannot hold the system.

    Example:
        >>> model = ax.Model("cusp", {"p": 0, "q": 1}, {"x": {"production": "p + q*x - x^3", "initial": -2}})
        >>> branch = ax.continue_equilibria(ax.System(model, ax.Tissue.line(1)), "p", (-2, 2), engine="sparse")
        >>> [point.label for point in ax.continue_bifurcation(branch["LP1"], "q", (-1, 2))]
        ['EP1', 'CP1', 'EP2']
    """
    problem = _tracking_problem(point, param, range, curve, max_steps=max_steps, at=at, max_step=max_step)
    options = RunOptions(
        engine=engine, stock_auto=stock_auto, overwrite=overwrite, resume=resume, title=title, progress=progress
    )
    with using_threads(threads):
        return followed(problem, options, out)


def _tracking_problem(
    point: Point, param: str | None, range: Sequence[float] | None, curve: str | None, **limits: Any
) -> Problem:
    if not isinstance(point, Point):
        raise InputError(f"Tracking starts from a point such as branch['LP2'], not a {type(point).__name__}.")
    home, wanted = home_of(point), None if curve is None else str(curve).strip().lower().replace("-", "_")
    if wanted not in (None, *CURVES):
        raise InputError(unknown("curve", curve, CURVES))
    if len(home.free) == 2:
        param = home.free[1] if param is None else param
        range = home.range if range is None and param == home.free[1] else range
    if param is None or range is None:
        raise InputError("Give the second parameter and its range, as in: --param rho_IAA --range 0.8 1.")
    if not point.period and wanted != "homoclinic":
        return curve_problem(point, param, range, wanted, **limits)
    from auxauto.orbits.curve_problem import orbit_curve_problem  # steady states need not wait for this to load

    problem = orbit_curve_problem(point, param, range, **limits)
    if wanted not in (None, problem.kind):
        raise InputError(f"{point.label} is an orbit, and no {wanted} curve leads through it. Name no curve.")
    return problem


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
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Branch:
    """Follow periodic orbits in one parameter, with their Floquet multipliers and bifurcations.

    Args:
        start: From a Hopf point, a period doubling or a branch point of orbits, those that branch off there are
            followed. From a periodic `Trajectory`, or any other orbit of an earlier branch, it is followed both ways.
        range: The branch ends when it leaves this range. By default it is that of the point's branch.
        param: The parameter to vary. By default it is that of the point's branch, and T from a simulation.
        at: Label a point UZ, and keep its whole orbit, wherever the parameter has one of these values.
        max_steps: End each way after this many steps. Without it, a way stops short after 10,000.
        max_step: The longest step, as a fraction of a typical concentration (0.15).
        max_period: End beyond this period. By default it is 20 times that of the start.
        intervals: A fixed number of mesh intervals. By default they are added until the multipliers are accurate.
        engine: "auto07p" or "sparse". A named engine is never swapped for another. By default the size of the system
            decides, and `Branch.notes` says why.
        stock_auto: Link AUTO with its own, slower, linear algebra.
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        resume: Go on with the result in `out`, if there is one, up to the range and limits given now.
        title: The title of the diagram.
        progress: Show notes and a progress bar on standard error.

    Returns:
        The branch of orbits. A run that stops short returns what it has, and is not `Branch.complete`.

    Raises:
        InputError: No single branch of orbits begins at `start`, another argument is wrong, or `out` holds a result
            that may not be replaced or cannot be resumed.
        ComputationError: The first orbit is not found.
        EngineUnavailableError: The named engine is not installed, or the system is too large for it.

    Example:
        >>> rates = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"}
        >>> model = ax.Model("circle", {"p": 0}, {name: {"production": rates[name], "initial": 0} for name in rates})
        >>> rest = ax.continue_equilibria(ax.System(model, ax.Tissue.line(1)), "p", (-1, 0.25), engine="sparse")
        >>> round(ax.continue_orbits(rest["HB1"])["EP2"].amplitudes["x"], 3)
        0.5
    """
    from auxauto.orbits.problem import orbit_problem  # steady states need not wait for this to load

    check_orbit_engine(engine, stock_auto)
    problem = orbit_problem(start, range, param, max_period, intervals, max_steps=max_steps, at=at, max_step=max_step)
    options = RunOptions(
        engine=engine, stock_auto=stock_auto, overwrite=overwrite, resume=resume, title=title, progress=progress
    )
    return followed(problem, options, out)


def followed(problem: Problem, options: RunOptions, out: Folder | None, depth: int = 0) -> Branch:
    """A whole diagram that is resumed goes at least as deep as it did."""

    def write(writing: Transaction) -> None:
        stored = stored_depth(writing.folder) if options.resume else 0
        record(problem, options, writing)
        if deepest := max(depth, stored):
            record_branches(writing, problem.settings, options, deepest)

    check_can_resume(options, out)
    return computed(Branch, out, write)


def check_can_resume(options: RunOptions, out: Folder | None) -> None:
    if options.resume and out is None:
        raise InputError("To resume, give the result folder as 'out'.")
