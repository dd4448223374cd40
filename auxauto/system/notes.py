"""What a run should tell its user about its system."""

from collections.abc import Collection

from auxauto.models.model import equations_of, time_parameter
from auxauto.models.variable import TRANSPORT
from auxauto.system.system import System


def notes_on(system: System, varied: Collection[str]) -> list[str]:
    """Say what a run in the `varied` parameters should tell its user about the system."""
    totals = [
        f"The model conserves {meaning}. That is the parameter {name}"
        + ("." if name in varied else f", which is {system.parameters[name]:.8g} here.")
        for name, meaning in system.totals.items()
    ]
    of_run = filter(None, [_idle_transport(system, varied), _held_time(system, varied)])
    return [*equations_of(system.model).notes, *system._notes, *totals, *of_run]


def _idle_transport(system: System, varied: Collection[str]) -> str:
    """Return a note if T is 0 and stays so, since a model file need not mention the T that multiplies each psi."""
    transported = [name for name, variable in system.model.variables.items() if variable.psi != 0]
    if not transported or not len(system.tissue.pairs) or system.parameters[TRANSPORT] or TRANSPORT in varied:
        return ""
    return (
        f"{TRANSPORT} is 0, and multiplies all transport, so the psi of {', '.join(transported)} has no effect. "
        f"Set {TRANSPORT} to another value to transport anything."
    )


def _held_time(system: System, varied: Collection[str]) -> str:
    if (time := time_parameter(system.model)) is None or time in varied:
        return ""
    return f"The equations depend on time. They are held here as they are at {time}={system.parameters[time]:g}."
