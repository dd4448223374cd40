"""How large a variable, or a change of the parameter, must be to matter, judged in a typical cell.

A point is a value for each variable, and then one for the parameter. Each answer is in the units of its quantity,
and is infinite if the equations set no such size.
"""

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.system.typical_cell import TypicalCell

DEEPEST = 1e-15
"""No scale falls below this part of the largest one."""

# Each size is this many times the change that is just felt.
_OF_A_VARIABLE = 5
_OF_THE_PARAMETER = 50
_OF_A_RESPONSE = 30
_ANY_SIZE = np.geomspace(1e-18, 1e18, 109)


def generic(point: Floats) -> Floats:
    """Return a point of like size that is not on the branch, so that no eigenvalue is small by coincidence."""
    return point * (0.6 + 0.3 * (0.618 * np.arange(1, len(point) + 1) % 1))


def variable_range(cell: TypicalCell, point: Floats, v: int, largest: float) -> float:
    """Return the size, up to `largest` and on its side of zero, at which a variable changes the eigenvalues."""
    return _OF_A_VARIABLE * cell.linear_range(point, v, largest * np.geomspace(DEEPEST, 1, len(_ANY_SIZE)))


def nonlinear_size(cell: TypicalCell, point: Floats, v: int, guess: float, push: float) -> float:
    """Return the `variable_range` of a variable of unknown size or, if less, where its nonlinear terms meet a push."""
    values = guess * _ANY_SIZE
    size = _OF_A_VARIABLE * cell.linear_range(point, v, values)
    if push:
        states = np.where(np.arange(cell.variables) == v, values[:, None], point[:-1])
        rates, slope = cell.rates(states, point[-1])[:, v], cell.jacobians(states[:1], point[-1])[0, 0, v, v]
        size = min(size, abs(values[abs(rates - rates[0] - slope * (values - values[0])) > push]).min(initial=np.inf))
    return size


def parameter_range(cell: TypicalCell, point: Floats, variables: Floats, largest: float) -> float:
    """Return the size at which the parameter changes the eigenvalues, or moves a variable by many of its scales."""
    values = largest / _OF_THE_PARAMETER * np.geomspace(DEEPEST, 1, 16)
    slope = float(np.nan_to_num(_response(_flat_jacobian(cell, point), cell.by_parameter(point)) / variables).max())
    moves_state = max(_OF_A_RESPONSE / slope, DEEPEST * abs(largest)) if slope else np.inf
    return min(_OF_THE_PARAMETER * cell.linear_range(point, cell.variables, values), moves_state)


class Drive:
    """A drive is what the parameter and the other variables do to each variable, when they change by their scales."""

    def __init__(self, cell: TypicalCell, point: Floats, variables: Floats, parameter: float) -> None:
        jacobian, forcing = _flat_jacobian(cell, point), np.nan_to_num(cell.by_parameter(point), posinf=0, neginf=0)
        self.couplings = abs(jacobian - np.diag(np.diag(jacobian)))
        push = self.couplings @ variables + abs(forcing * parameter)
        loops = (np.diag(np.linalg.matrix_power(self.couplings, k)) ** (1 / k) for k in (2, 3, 4))
        rates = np.max([abs(np.diag(jacobian)), *loops], axis=0)
        self.rates = np.where(rates > 0, rates, rates.max())
        """A variable answers at its own rate, or at that of a feedback loop through it."""
        self.reach = np.maximum(np.where(push > 0, push / self.rates, 0), _response(jacobian, forcing) * abs(parameter))
        """Each variable would move this far, if the equations were linear."""
        self.push = np.fmax(push, self.reach * self.rates)
        """Moving a variable by its reach takes this change in its rate."""


def slowest_rate(cell: TypicalCell, point: Floats, variables: Floats, parameter: float) -> float:
    """Return the least modulus of a nonzero eigenvalue, or else the rate at which the parameter moves the state."""
    rates = abs(np.linalg.eigvals(_flat_jacobian(cell, point)))
    if rates.any():
        return float(rates[rates > DEEPEST * rates.max()].min())
    return float(np.nan_to_num(abs(cell.by_parameter(point) * parameter / variables)).max())


def _flat_jacobian(cell: TypicalCell, point: Floats) -> Floats:
    return np.nan_to_num(cell.jacobians(point[None, :-1], point[-1])[0, 0], posinf=0, neginf=0)


def _response(jacobian: Floats, forcing: Floats) -> Floats:
    """Return the size of each variable's slope in the parameter, or 0 where a singular Jacobian leaves that open."""
    rates = abs(np.linalg.eigvals(jacobian))
    is_regular = rates.min() > 1e-14 * rates.max() and np.isfinite(forcing).all()
    return np.abs(np.linalg.solve(jacobian, forcing)) if is_regular else np.zeros(len(forcing))
