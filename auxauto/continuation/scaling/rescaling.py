"""Says when a curve has moved so far that its scales no longer suit it."""

import numpy as np

from auxauto._base.arrays import Array, Flags, Floats
from auxauto.analysis.curve import Curve, Scales
from auxauto.continuation.scaling.linear_ranges import Drive, generic, parameter_range, variable_range
from auxauto.continuation.scaling.scales import SMALL, typical_values, widest_scale
from auxauto.system.typical_cell import TypicalCell

_OUTGROWN = 5
_ROOM_TO_GROW = 3


class Rescaler:
    """On fold and Hopf curves, scales only grow. Arrays have an entry for each variable, and then the parameter's."""

    def __init__(self, curve: Curve, bounds: tuple[float, float]) -> None:
        self._curve = curve
        self._largest = np.append(curve.scales.variables, widest_scale(bounds, curve.system.size))
        self._cell = TypicalCell(curve.system, curve.parameter) if curve.kind == "equilibria" else None
        self._last_sizes: Array = np.zeros(len(self._largest))
        self._sizes_when_asked = np.full(len(self._largest), np.inf)

    def better_scales(self, x: Floats) -> Scales | None:
        curve, scales = self._curve, self._curve.scales
        point = np.append(typical_values(curve.equations.layout, curve.state(x)), x[-1])
        sizes, others = abs(point), abs(x[curve.equations.size : -1])
        is_falling, self._last_sizes = sizes < self._last_sizes, sizes
        is_small = sizes < SMALL * np.append(scales.variables, scales.parameter)
        better = self._larger_scales(sizes, others)
        # Asking the equations takes time, so that waits until a size has fallen again.
        if not better and self._cell and np.any(is_falling & is_small & (sizes < SMALL * self._sizes_when_asked)):
            self._sizes_when_asked = np.where(is_small, sizes, np.inf)
            better = self._smaller_scales(self._cell, point, is_small & (sizes > 0))
        if better:
            self._sizes_when_asked = np.full(len(sizes), np.inf)
            self._largest = np.maximum(self._largest, np.append(better.variables, 0))
        return better

    def _larger_scales(self, sizes: Array, others: Floats) -> Scales | None:
        before = self._curve.scales
        is_outgrown = np.r_[sizes[:-1], others] > _OUTGROWN * np.r_[before.variables, before.others]
        is_narrow = before.parameter < min(2 * sizes[-1] / _OUTGROWN, self._largest[-1])
        if not (is_outgrown.any() or is_narrow):
            return None
        room = np.where(is_outgrown[: len(before.variables)] & bool(self._cell), _ROOM_TO_GROW, 1)
        parameter = max(before.parameter, min(_ROOM_TO_GROW * sizes[-1], self._largest[-1]))
        variables = np.maximum(before.variables, room * sizes[:-1])
        return Scales(variables, parameter, tuple(np.maximum(before.others, others)), before.rate)

    def _smaller_scales(self, cell: TypicalCell, point: Floats, is_small: Flags) -> Scales | None:
        """Shrink the scales, so that a step does not pass over all that happens near zero.

        But scales that only followed the sizes would never let a branch get there. So they stop where the equations
        become linear, as seen with all that has become small set to zero.
        """
        before, sizes, largest = self._curve.scales, abs(point), np.copysign(self._largest, point)
        origin = generic(np.where(sizes < SMALL * self._largest, 0, point))
        variables, parameter, is_linear = before.variables.copy(), before.parameter, np.zeros(cell.variables, bool)
        for v in np.flatnonzero(is_small[:-1]).tolist():
            least = variable_range(cell, origin, v, largest[v])
            is_linear[v] = least == np.inf
            variables[v] = max(sizes[v], least) if least < SMALL * variables[v] else variables[v]
        if is_small[-1] and (least := parameter_range(cell, origin, variables, largest[-1])) < SMALL * parameter:
            parameter = max(sizes[-1], least)
        if parameter == before.parameter and np.array_equal(variables, before.variables):
            return None
        reach = Drive(cell, generic(point), np.where(is_linear, 0, variables), parameter).reach
        variables = np.where(is_linear & (reach > 0), np.minimum(np.maximum(sizes[:-1], reach), variables), variables)
        return Scales(variables, parameter, rate=before.rate)
