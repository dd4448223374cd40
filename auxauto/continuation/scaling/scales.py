"""Measures of length under which one default step suits any units and any range.

A scale is the size of its variable, or a sixth of the parameter's range. Where a variable is about 0, or the range
spans decades, the equations say how small a change matters. All of that changes with the units as the quantity does.
"""

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.analysis.curve import Scales
from auxauto.continuation.scaling.linear_ranges import Drive, generic, nonlinear_size, parameter_range, slowest_rate
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.starting_state import typical_initial_values
from auxauto.system.typical_cell import TypicalCell
from auxauto_codegen.layout import StateLayout

# With the default step, crossing the range takes at least 40 steps, or 20 where steps are dear.
_LENGTH_OF_RANGE = 6
_MANY_UNKNOWNS = 1_000
_ALIKE = 10
_TALL = 5
_NEGLIGIBLE = 0.03
# Eigenvalues are taken this many scales into the range, since the start may be a bifurcation.
_ASIDE = 0.718
SMALL = 0.3
"""A scale stays as it is unless it can shrink to less than this part of itself."""


def starting_scales(system: System, state: Floats, bounds: tuple[float, float]) -> Scales:
    """Choose scales from the state and the model's `initial` values alone, for all but a branch of steady states."""
    typical = abs(typical_values(layout_of(system), state))
    initial = abs(typical_initial_values(system))
    is_zero = typical <= 1e-9 * np.where(initial > 0, initial, 1.0)
    typical = np.where(is_zero, np.where(initial > 0, initial, 1.0), np.maximum(typical, 0.3 * initial))
    return Scales(_shared_if_alike(typical), widest_scale(bounds, len(state)))


def branch_scales(system: System, parameter: str, state: Floats, bounds: tuple[float, float]) -> Scales:
    """Choose the scales of a branch at a steady state, with the parameter at the system's value."""
    cell, value = TypicalCell(system, parameter), system.parameters[parameter]
    point, widest = np.append(typical_values(layout_of(system), state), value), widest_scale(bounds, len(state))
    guesses = np.where(initial := typical_initial_values(system), initial, 1.0)
    inwards, scale = 1 if value < sum(bounds) / 2 else -1, widest
    variables = _variable_scales(cell, point, inwards * scale, guesses)
    if 2 * abs(value) < SMALL * widest:
        base = generic(np.append(np.where(abs(point[:-1]) < _NEGLIGIBLE * variables, 0, point[:-1]), 0))
        if (smaller := max(2 * abs(value), parameter_range(cell, base, variables, inwards * widest))) < SMALL * widest:
            scale, variables = smaller, _variable_scales(cell, point, inwards * smaller, guesses)
    aside = np.append(generic(np.copysign(variables, point[:-1])), value + inwards * _ASIDE * scale)
    return Scales(_shared_if_alike(variables), scale, rate=slowest_rate(cell, aside, variables, scale))


def _variable_scales(cell: TypicalCell, point: Floats, change: float, guesses: Floats) -> Floats:
    """Return each variable's size or, if that is negligible, how far this change of the parameter moves it."""
    sizes, value = abs(point[:-1]), point[-1] + _ASIDE * change
    signs = np.sign(np.where(sizes > 0, point[:-1], guesses))
    scales, earlier_reach = np.where(_can_stay_zero(cell, signs * sizes, value), 0, sizes), np.zeros(len(sizes))
    for _ in range(3 * len(sizes)):  # each round passes the scales on to the variables that they drive
        base = np.append(generic(signs * scales), value)
        drive = Drive(cell, base, scales, change * _LENGTH_OF_RANGE / 2)
        is_driven = np.maximum(scales, earlier_reach) < _NEGLIGIBLE * drive.reach
        if not (is_driven.any() or (scales == 0).any()):
            break
        waiting = np.flatnonzero(is_driven if is_driven.any() else scales == 0).tolist()
        found = {v: nonlinear_size(cell, base, v, signs[v] * abs(guesses[v]), drive.push[v]) for v in waiting}
        found = {v: size for v in waiting if (size := min(found[v], drive.reach[v] or np.inf)) < np.inf}
        if not found:  # all that is left is linear, and matters only through what it drives
            effects = (drive.couplings[scales > 0] / (drive.rates * scales)[scales > 0, None]).max(axis=0, initial=0)
            v = waiting[int(np.argmax(effects[waiting] > 0))]
            found = {v: 1 / effects[v] if 0 < effects[v] < np.inf else abs(guesses[v])}
        for v, size in found.items():
            scales[v], earlier_reach[v] = size if sizes[v] < _NEGLIGIBLE * size else sizes[v], drive.reach[v]
    return np.where(scales > 0, scales, abs(guesses))


def _can_stay_zero(cell: TypicalCell, state: Floats, value: float) -> Flags:
    """Mark the variables that nothing moves once they are all zero. A small value of theirs may be rounding error."""
    stays = np.ones(len(state), dtype=bool)
    while np.any(moves := stays & (cell.rates(generic(np.where(stays, 0, state))[None], value)[0] != 0)):
        stays &= ~moves
    return stays


def typical_values(layout: StateLayout, state: Floats) -> Floats:
    """Return each variable's root mean square, with the sign of its mean.

    A variable that gathers in a few places would take thousands of steps in that unit, so its height counts too.
    One on walls usually does, and is measured by its height alone.
    """
    heights = layout.largest(abs(state)) / np.where(np.arange(layout.variables) < layout.cell_variables, _TALL, 1)
    return np.copysign(
        np.maximum(np.sqrt(layout.totals(state**2) / layout.counts), heights), layout.totals(state) + 0.0
    )


def _shared_if_alike(scales: Floats) -> Floats:
    return np.full(len(scales), scales.min()) if scales.max() <= _ALIKE * scales.min() else scales


def widest_scale(bounds: tuple[float, float], unknowns: int) -> float:
    return (bounds[1] - bounds[0]) / _LENGTH_OF_RANGE * (2 if unknowns > _MANY_UNKNOWNS else 1)
