"""The function that integrates in time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from auxauto.api.results import Trajectory, computed
from auxauto.errors import InputError
from auxauto.models.model import equations_of
from auxauto.results.point import Point
from auxauto.results.storage.destination import check_destination
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import Transaction
from auxauto.results.summary import new_header
from auxauto.simulation.flow import Flow
from auxauto.simulation.initial import (
    Origin,
    Pulse,
    check_defined,
    checked_disturbance,
    disturbed,
    system_of,
    undisturbed,
)
from auxauto.simulation.plan import Plan
from auxauto.simulation.running import Simulation
from auxauto.system import System
from auxauto.system.notes import notes_on
from auxauto.system.run_totals import as_reached, for_run
from auxauto.system.starting_state import INITIAL_VALUES
from auxauto.system.system import State, totals_of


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

    Args:
        start: A `System` starts from its homogeneous state, or from its initial values if it has none or is SBML. A
            `Point` starts from its state, and a `Trajectory` from its end.
        until: The time at which to stop.
        initial: Start from these values instead. Variables that are left out keep theirs.
        parameters: Values that replace those of the start.
        noise: Multiply each value by exp(noise * N), where N is drawn from the standard normal distribution.
        seed: The seed of that noise.
        push: Move along an eigenvector, by at most this fraction of a typical concentration.
        mode: That eigenvector, counted from the rightmost. By default it is a point's critical one, or else the first.
        pulse: An amount to add in some cells, by their labels.
        pulse_variable: The variable to which the pulse is added. By default it is the model's first.
        ramp: Move this parameter evenly over `range`, and back.
        range: The values at which the ramp starts and turns.
        one_way: Do not ramp back.
        every: The time between stored samples. It affects neither the accuracy nor the period.
        tolerance: The relative error allowed in one step (1e-8).
        out: Write the result to this folder as the run goes.
        overwrite: Let it replace a result that is there.
        title: The title of the picture.
        progress: Show notes and a progress bar on standard error.

    Returns:
        The trajectory. A run that stops short, by Ctrl-C too, returns what it has, and is not `Trajectory.complete`.

    Raises:
        InputError: An argument is wrong, a rate is undefined at the start, the samples would not fit on the disk, or
            `out` holds a result that may not be replaced.

    Example:
        >>> ax.simulate(ax.System(ax.models.smith(), ax.Tissue.line(5), T=1), until=2000, noise=0.01).motion
        'steady'
    """
    if not isinstance(start, Origin):
        raise InputError(
            "A simulation starts from a System, a Point such as branch['UZ1'], or a Trajectory, "
            f"not a {type(start).__name__}."
        )
    given = system_of(start).with_parameters(**(parameters or {}))
    plan = Plan.checked(given, until, every, tolerance, ramp, range, one_way)
    if ramp in given.totals:
        raise InputError(f"{ramp} is conserved, so nothing changes it in time. Use 'hysteresis' to vary it slowly.")
    before = given.with_parameters(**plan.ramped(0))
    how = checked_disturbance(before, noise, seed, push, mode, pulse, pulse_variable)

    def write(writing: Transaction) -> None:
        check_destination(writing.folder, wanted := Inventory.of_kind("simulation"), overwrite)
        plan.check_room(before, writing.folder)
        state, route = undisturbed(start, before, initial)
        system = for_run(before, list(plan.ramped(0)), state, ends=plan.range or ())
        state = totals_of(system).imposed_on(state)
        state = disturbed(system, state, how, start if isinstance(start, Point) and initial is None else None)
        if system.totals:
            system = for_run(as_reached(system), list(plan.ramped(0)), state, ends=plan.range or ())
        check_defined(system, state)
        flow = Flow(system, plan, state)
        flow.notes += [
            f"The value {name}={given.parameters[name]:.8g} is not used: the ramp starts at {value:g}."
            for name, value in plan.ramped(0).items()
            if not np.isclose(given.parameters[name], value, 1e-6, 0)
            and (not isinstance(start, System) or given.parameters[name] != system.model.parameters[name])
        ]
        flow.notes += notes_on(system, plan.ramped(0))
        if route.startswith(INITIAL_VALUES):
            is_plain = equations_of(system.model).is_format_1
            flow.notes.append(f"{'No rest state was found, so the' if is_plain else 'The'} start is {route}.")
        header = new_header("simulation", list(plan.ramped(0)), system, title, route, asdict(plan) | asdict(how))
        simulation = Simulation(flow, state, header)
        writing.begin_result(wanted, overwrite)
        simulation.run_into(writing.place, progress)

    return computed(Trajectory, out, write)
