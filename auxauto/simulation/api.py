"""The entry point of simulation."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from auxauto._base.arrays import Floats
from auxauto.errors import InputError
from auxauto.results.point import Point
from auxauto.results.result import produce
from auxauto.results.storage.destination import check_destination
from auxauto.results.storage.inventory import Inventory
from auxauto.results.summary import new_header
from auxauto.results.trajectory import Trajectory, system_at_end
from auxauto.simulation.flow import Flow
from auxauto.simulation.initial import (
    INITIAL_VALUES,
    Origin,
    Pulse,
    checked_disturbance,
    disturbed,
    undisturbed,
    unknown_name,
)
from auxauto.simulation.plan import Plan
from auxauto.simulation.running import Simulation
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import State, idle_transport, parameter_values
from auxauto.system.undefined import why_undefined


def simulate(
    start: Origin,
    until: float,
    *,
    initial: State | None = None,
    parameters: Mapping[str, float] | None = None,
    noise: float = 0.0,
    seed: int = 0,
    push: float = 0.0,
    mode: int | None = None,
    pulse: Pulse | None = None,
    pulse_variable: str | None = None,
    ramp: str | None = None,
    range: Sequence[float] | None = None,
    one_way: bool = False,
    every: float | None = None,
    tolerance: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    title: str = "",
    progress: bool = False,
) -> Trajectory:
    """Integrate from time 0 to `until`, and say whether the motion ends steady, periodic or neither.

    A `System` starts from its homogeneous state, a `Point` from its state, and a `Trajectory` from its end.

    A run that stops short, Ctrl-C included, returns what it has: see `Trajectory.complete`.

    Args:
        initial: start from these values instead. Variables that are left out keep theirs.
        parameters: values that replace those of the start.
        noise: multiply each value by exp(noise * N), with N normal and drawn from `seed`.
        push: move along an eigenvector, by at most this fraction of a typical concentration.
        mode: that eigenvector, counted from the rightmost. By default a point's critical one, or else the first.
        pulse: for some cells, an amount to add to `pulse_variable`, by default the model's first.
        ramp: move this parameter evenly from the first value of `range` to the second, and back.
        one_way: do not ramp back.
        every: the time between stored samples. It does not affect the accuracy or the period.
        tolerance: the relative error allowed in one step (1e-8).
        out: write the result to this folder as the run goes.
        overwrite: let it replace a result that is there.
        title: the picture's title.
        progress: show notes and a progress bar on standard error.
    """
    if not isinstance(start, Origin):
        raise InputError(
            "A simulation starts from a System, a Point such as branch['UZ1'], or a Trajectory, "
            f"not a {type(start).__name__}."
        )
    own = start if isinstance(start, System) else start.system if isinstance(start, Point) else system_at_end(start)
    given = own.with_parameters(**(parameters or {}))
    plan = Plan.checked(given, until, every, tolerance, ramp, range, one_way)
    system = given.with_parameters(**plan.ramped(0))
    how = checked_disturbance(system, noise, seed, push, mode, pulse, pulse_variable)
    folder, wanted = None if out is None else Path(out), Inventory.of_kind("simulation")
    if folder is not None:
        check_destination(folder, wanted, overwrite)
    plan.check_room(system, folder)
    # Trial steps may overflow, and are checked for it. At our sizes, BLAS threads cost more than they give.
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        state, route = undisturbed(start, system, initial)
        state = disturbed(system, state, how, start if isinstance(start, Point) and initial is None else None)
        _check_defined(system, state)
        flow = Flow(system, plan, state)
        flow.notes += [
            f"The value {name}={given.parameters[name]:.8g} is not used: the ramp starts at {value:g}."
            for name, value in plan.ramped(0).items()
            if not np.isclose(given.parameters[name], value, 1e-6, 0)
            and (not isinstance(start, System) or given.parameters[name] != system.model.parameters[name])
        ]
        flow.notes += filter(None, [idle_transport(system, plan.ramped(0))])
        flow.notes += [f"No rest state was found, so the start is {route}."] * route.startswith(INITIAL_VALUES)
        header = new_header("simulation", list(plan.ramped(0)), system, title, route)
        simulation = Simulation(flow, state, header | {"settings": asdict(plan) | asdict(how)})
        return produce(folder, wanted, overwrite, lambda target: simulation.run_into(target, progress), Trajectory)


def _check_defined(system: System, state: Floats) -> None:
    if len(undefined := np.flatnonzero(~np.isfinite(system.rhs(state)))):
        cause = why_undefined(system.model, layout_of(system).table(state), parameter_values(system))
        raise InputError(
            f"The rate of {unknown_name(system, undefined[0])} is undefined at the start, where its value is "
            f"{state[undefined[0]]:.6g}{': ' * bool(cause)}{cause}. Check the initial values and the parameters."
        )
