"""The state that a run begins with when its user gives none."""

from collections.abc import Mapping

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import ComputationError, InputError
from auxauto.models.model import equations_of, starts_at_initial_values
from auxauto.models.variable import TRANSPORT
from auxauto.system.generated import initial_values, with_fixed_values
from auxauto.system.layout import by_variable, layout_of, unknown_name
from auxauto.system.system import System, assembly_of, parameter_values, totals_of

HOMOGENEOUS, INITIAL_VALUES = "the homogeneous state", "the model's initial values"
_STEADY = 1e-12


def has_homogeneous_start(system: System) -> bool:
    """Say whether the tissue rests in the homogeneous state, or would without the transport of a `psi`."""
    if starts_at_initial_values(system.model):
        return False
    if equations_of(system.model).is_format_1 and not system.totals:
        return True
    try:
        state = system.vector(system.homogeneous_state())
    except ComputationError:
        return False
    transports = any(variable.psi != 0 for variable in system.model.variables.values())
    if not np.allclose(totals_of(system).imposed_on(state), state, 1e-9, 1e-12 * abs(state).max()):
        return False
    return _is_steady(system, state) or (transports and _is_steady(system.with_parameters(**{TRANSPORT: 0}), state))


def initial_state(system: System) -> Floats:
    """Return the state that the model's `initial` values give, with the fixed cells and the totals at theirs."""
    equations, parameters = assembly_of(system), parameter_values(system)
    state = with_fixed_values(equations, initial_values(equations, parameters), parameters)
    if len(undefined := np.flatnonzero(~np.isfinite(state))):
        raise InputError(f"The initial or fixed value of {unknown_name(system, undefined[0])} is undefined.")
    return totals_of(system).imposed_on(state)


def typical_initial_values(system: System) -> Floats:
    """Return one `initial` value for each variable: of those that differ from place to place, the largest in size."""
    given = [variable.initial for variable in system.model.variables.values()]
    if all(isinstance(value, float) for value in given):
        return np.array(given)
    state = np.nan_to_num(initial_values(assembly_of(system), parameter_values(system)), posinf=0, neginf=0)
    above, below = (layout_of(system).largest(side * state) for side in (1, -1))
    return np.where(above >= below, above, -below)


def default_state(system: System) -> tuple[Mapping[str, Floats | float], str]:
    """Return the state that fills what a guess or a simulation leaves open, and where it comes from in words.

    That is the homogeneous state, unless the tissue has none or the `initial` values draw a pattern of their own.
    """
    initial = by_variable(system, initial_state(system))
    if not any(map(np.ptp, initial.values())) and has_homogeneous_start(system):
        try:
            return system.homogeneous_state(), HOMOGENEOUS
        except ComputationError:
            pass
    return initial, INITIAL_VALUES


def _is_steady(system: System, state: Floats) -> bool:
    with np.errstate(all="ignore"):
        terms = np.nan_to_num(abs(system.jacobian(state)) @ abs(state), posinf=0)
        return bool(np.all(abs(system.rhs(state)) <= _STEADY * terms))
