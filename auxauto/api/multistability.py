"""The functions that ask which stable patterns a tissue has, and how it passes from one to another."""

import os
from collections.abc import Mapping, Sequence

from auxauto._base.threads import using_threads
from auxauto.api.continuation import check_can_resume
from auxauto.api.results import Census, Folder, Hysteresis, Trajectory, computed
from auxauto.continuation.recording import record
from auxauto.continuation.settings import RunOptions
from auxauto.multistability.census_problem import CensusProblem, census_problem
from auxauto.multistability.census_run import record_census
from auxauto.multistability.loop_problem import LoopProblem, loop_problem
from auxauto.results.point import Point
from auxauto.system import System
from auxauto.system.system import State
from auxauto.workers.cluster import Workers


def hysteresis(
    system: System | Point | Trajectory,
    param: str,
    range: Sequence[float],
    *,
    one_way: bool = False,
    guess: State | None = None,
    parameters: Mapping[str, float] | None = None,
    at: float | Sequence[float] = (),
    max_steps: int | None = None,
    max_step: float | None = None,
    engine: str | None = None,
    stock_auto: bool = False,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Hysteresis:
    """Follow the state that a tissue keeps while a parameter changes very slowly, over a range and back.

    Args:
        system: A `System` starts at the first value of `range`, from its homogeneous state. If it has none, or is
            SBML, it starts where its initial values come to rest. A `Point` starts where it
            is, and a `Trajectory` at the steady state that it ended in. An unstable start is first left to settle.
        param: The parameter to change.
        range: The parameter goes to the second value, and then back to the first.
        one_way: Stop at the second value.
        guess: Start a `System` from the steady state near this one.
        parameters: Values that replace those of the system or the point.
        at: Label a point UZ wherever the tissue rests at one of these values.
        max_steps: End after this many steps. Without it, a run stops short after 100,000.
        max_step: The longest step, as a fraction of a typical concentration (0.15).
        engine: "auto07p", "pydstool" or, by default, "sparse". It traces the stable stretches.
        stock_auto: Link AUTO with its own, slower, linear algebra.
        threads: How many cores to use; by default all that the process may. The result does not depend on it.
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        resume: Go on with the loop in `out`, if there is one.
        title: The title of the picture.
        progress: Show notes and a progress bar on standard error.

    Returns:
        The stable stretches in order, and the jumps between them. A run that stops short, by Ctrl-C too, returns
        what it has, and is not `complete`.

    Raises:
        InputError: An argument is wrong, or `out` holds a result that may not be replaced or cannot be resumed.
        ComputationError: No state is found to start from.
        EngineUnavailableError: The named engine is not installed, or cannot hold the system.

    Example:
        >>> model = ax.Model("switch", {"p": 0}, {"x": {"production": "p + 3*x - x^3", "initial": -2}})
        >>> loop = ax.hysteresis(ax.System(model, ax.Tissue.line(1)), "p", (-3, 3))
        >>> [(jump.direction, round(jump.parameters["p"], 6)) for jump in loop.jumps]
        [('there', 2.0), ('back', -2.0)]
    """
    problem = loop_problem(
        system, param, range, one_way, guess, parameters, max_steps=max_steps, at=at, max_step=max_step
    )
    options = RunOptions(
        engine=engine, stock_auto=stock_auto, overwrite=overwrite, resume=resume, title=title, progress=progress
    )
    with using_threads(threads):
        return followed_loop(problem, options, out)


def find_patterns(
    system: System | Point | Trajectory,
    param: str | None = None,
    range: Sequence[float] | None = None,
    *,
    starts: int | None = None,
    seed: int | None = None,
    noise: float | None = None,
    pulse_range: Sequence[float] | None = None,
    pulse_variable: str | None = None,
    peak_variable: str | None = None,
    parameters: Mapping[str, float] | None = None,
    tolerance: float | None = None,
    max_step: float | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    title: str = "",
    progress: bool = False,
) -> Census:
    """Let many random starts settle, and count the stable patterns that they reach. No such list is complete.

    Args:
        system: The starts are drawn around the usual start of a `System`, the state of a `Point`, or the end of
            a `Trajectory`.
        param: The parameter of `range`; by default T.
        range: Also find where within this range each pattern is stable.
        starts: How many starts to settle (200).
        seed: The seed of the starts (1). The result depends on nothing else that is random, nor on the workers.
        noise: Draw each start with this much relative noise in every value, instead of pulses in random cells.
        pulse_range: A pulse sets its cell to a value between these two. By default they are a quarter of the typical
            value and twenty times it.
        pulse_variable: The variable that a pulse sets. By default it is the model's first.
        peak_variable: The variable whose peaks are counted and drawn. By default it is the model's first.
        parameters: Values that replace those of the system or the point.
        tolerance: The error allowed in a step of time, as a fraction of that step's move (0.1).
        max_step: The longest step along a stable range, as a fraction of a typical concentration (0.15).
        engine: "auto07p", "pydstool" or, by default, "sparse". It traces the stable ranges.
        workers: How many local processes to start. 1 computes in this process. By default a long census uses all cores.
        scheduler: The address of a Dask scheduler to use instead.
        worker_timeout: With no worker, stop after this many seconds and return what is done. By default it is
            600 before the first worker has come, and 60 afterwards.
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        resume: Go on with the census in `out`, if there is one, up to the starts and the range given now.
        title: The title of the picture.
        progress: Show notes and a progress bar on standard error.

    Returns:
        The patterns, with the commonest first. A run that stops short, by Ctrl-C too, returns what it has, and is
        not `complete`.

    Raises:
        InputError: An argument is wrong, the scheduler cannot be reached, or `out` holds a result that may not be
            replaced or cannot be resumed.
        EngineUnavailableError: The named engine is not installed, or cannot hold the system.

    Example:
        >>> model = ax.Model("switch", {}, {"x": {"production": "x - x^3", "initial": 0}})
        >>> census = ax.find_patterns(ax.System(model, ax.Tissue.line(1)), starts=20)
        >>> sorted(round(point.state["x"].item()) for point in census)
        [-1, 1]
    """
    problem = census_problem(
        system,
        param,
        range,
        starts=starts,
        seed=seed,
        noise=noise,
        pulse_variable=pulse_variable,
        pulse_range=pulse_range,
        peak_variable=peak_variable,
        parameters=parameters,
        tolerance=tolerance,
        max_step=max_step,
    )
    options = RunOptions(engine=engine, overwrite=overwrite, resume=resume, title=title, progress=progress)
    return taken_census(problem, options, Workers(workers, scheduler, worker_timeout), out)


def followed_loop(problem: LoopProblem, options: RunOptions, out: Folder | None) -> Hysteresis:
    check_can_resume(options, out)
    return computed(Hysteresis, out, lambda writing: record(problem, options, writing))


def taken_census(problem: CensusProblem, options: RunOptions, workers: Workers, out: Folder | None) -> Census:
    workers.check()
    check_can_resume(options, out)
    with using_threads(1):  # the cores are for the workers
        return computed(Census, out, lambda writing: record_census(problem, options, workers, writing))
