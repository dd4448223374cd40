"""The state that a simulation starts from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.errors import InputError, finite_number, whole_number
from auxauto.models.model import chosen_variable
from auxauto.results.point import Point
from auxauto.results.trajectory import TrajectoryData, system_at_end
from auxauto.simulation.eigenmodes import eigenmode
from auxauto.system import System
from auxauto.system.generated import with_fixed_values
from auxauto.system.layout import layout_of, unknown_name
from auxauto.system.run_totals import as_reached
from auxauto.system.starting_state import default_state
from auxauto.system.system import State, assembly_of, parameter_values, totals_of
from auxauto.system.undefined import why_undefined
from auxauto.tissue.cells import cell_indices

Origin = System | Point | TrajectoryData
Pulse = Mapping[int, float] | Mapping[str, float]


@dataclass(frozen=True)
class Disturbance:
    noise: float
    seed: int
    push: float
    mode: int | None
    pulse: dict[str, float]
    pulse_variable: str


def checked_disturbance(
    system: System, noise: float, seed: int, push: float, mode: int | None, pulse: Pulse | None, variable: str | None
) -> Disturbance:
    spread, size = finite_number(noise, "The noise"), finite_number(push, "The push")
    if not 0 <= spread <= 10:
        raise InputError(f"The noise is a fraction of each value, from 0 to 10, not {spread:g}. Try 0.01.")
    if mode is not None and not size:
        raise InputError("A mode says which way to push. Give the size of the push too, such as 0.01.")
    if not isinstance(pulse, Mapping | None):
        raise InputError(f"A pulse maps cells to amounts, as in {{10: 2.0}}, and is not a {type(pulse).__name__}.")
    pulsed = chosen_variable(system.model, variable)
    if system.model.variables[pulsed].on == "wall":
        raise InputError(f"A pulse goes into cells, and {pulsed!r} lies on walls. Give it initial values instead.")
    if variable is not None and not pulse:
        raise InputError(f"The pulse in {variable!r} has no cells. Give them too.")
    amounts = {
        str(cell).strip(): finite_number(amount, f"The pulse in cell {cell}") for cell, amount in (pulse or {}).items()
    }
    cell_indices(system.tissue, amounts)
    number = None if mode is None else whole_number(mode, "The mode")
    return Disturbance(spread, whole_number(seed, "The seed", least=0), size, number, amounts, pulsed)


def system_of(origin: Origin) -> System:
    if isinstance(origin, System):
        return origin
    return as_reached(origin.system if isinstance(origin, Point) else system_at_end(origin))


def check_defined(system: System, state: Floats) -> None:
    if len(undefined := np.flatnonzero(~np.isfinite(system.rhs(state)))):
        cause = why_undefined(assembly_of(system), state, parameter_values(system))
        raise InputError(
            f"The rate of {unknown_name(system, undefined[0])} is undefined at the start, where its value is "
            f"{state[undefined[0]]:.6g}{': ' * bool(cause)}{cause}. Check the initial values and the parameters."
        )


def undisturbed(origin: Origin, system: System, initial: State | None) -> tuple[Floats, str]:
    """Return the state, and where it comes from in words. Variables that `initial` omits keep the origin's values."""
    if initial is not None and not (isinstance(initial, Mapping) and set(system.model.variables) - set(initial)):
        return system.vector(initial), "given values"
    own: Mapping[str, Floats | float]
    if isinstance(origin, System):
        own, route = default_state(system)
    elif isinstance(origin, Point):
        own, route = origin.state, f"the point {origin.label}"
    else:
        own, route = origin.end, "the end of a simulation"
    if initial is None:
        return system.vector(own), route
    return system.vector({**own, **initial}), f"{route} and given values"


def disturbed(system: System, state: Floats, how: Disturbance, point: Point | None) -> Floats:
    """Apply the push, the noise and the pulse, in that order. The push is along a mode of the `point`, if given.

    A total that is set keeps its value, but for what the pulse adds.
    """
    scales, before = typical_sizes(system, state), state
    if how.push:
        vector = eigenmode(point.system if point else system, state, how.mode, point).vector.real
        state = state + how.push * vector / abs(vector / scales).max()
    if how.noise:
        state = with_noise(state, scales, how.noise, np.random.default_rng(how.seed))
    state = totals_of(system).imposed_on(state, only_set=True)
    variable, cells = list(system.model.variables).index(how.pulse_variable), cell_indices(system.tissue, how.pulse)
    state = state.copy()
    state[layout_of(system).index(cells, variable)] += list(how.pulse.values())
    state = with_fixed_values(assembly_of(system), state, parameter_values(system))
    _refuse_negative_concentrations(system, before, state)
    return state


def with_noise(
    state: Floats, scales: Floats, spread: float, random: np.random.Generator, may_be_negative: Flags | bool = False
) -> Floats:
    normal = spread * random.standard_normal(len(state))
    # A factor keeps each sign, but would leave a zero as it is.
    return np.where(
        abs(state) > 1e-12 * scales, state * np.exp(normal), scales * np.where(may_be_negative, normal, abs(normal))
    )


def typical_sizes(system: System, state: Floats) -> Floats:
    """Return the typical size of each unknown."""
    return layout_of(system).per_variable(starting_scales(system, state, (0, 1)).variables)


def _refuse_negative_concentrations(system: System, before: Floats, after: Floats) -> None:
    """Only what is actively transported is known to be a concentration."""
    is_transported = layout_of(system).per_variable([y.psi != 0 for y in system.model.variables.values()])
    if len(negative := np.flatnonzero(is_transported & (before >= 0) & (after < 0))):
        raise InputError(
            f"The push or pulse makes {unknown_name(system, negative[0])} negative "
            f"({after[negative[0]]:.4g}). Give a smaller one."
        )
