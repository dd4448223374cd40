"""One cell of a tissue whose cells and walls are all alike, and the linearisation of its flat state."""

from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy

from auxauto._base.arrays import Flags, Floats
from auxauto.models.lowering import RETURN_RATE
from auxauto.models.model import local_model
from auxauto.system.held import held_like, hold_for
from auxauto.system.homogeneous import cell_among_copies
from auxauto.system.layout import layout_of
from auxauto.system.system import System, held_assembly, totals_of
from auxauto.theory.dispersion.mode_matrix import ModeMatrix
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.functions import SWITCHES
from auxauto_codegen.walls import Walls

_CELLS = 6
_NEAR, _FAR = 1e-10, 1e-7
_ROUNDING = 1e-14
_MINUS = np.array([-1.0, 1.0])[:, None, None]
"""This negates a value, and leaves the bound on its terms positive."""


class Corner(IntEnum):
    NONE = 0
    TWO_SIDED = 1
    """The two sides of each wall take opposite sides of the corner, so that together they have the mean slope."""
    ONE_SIDED = 2
    JUMP = 3


class Linearisation(NamedTuple):
    matrix: ModeMatrix
    terms: Floats
    """Each coefficient of the matrix is a sum of terms, whose sizes add up to this."""
    corner: Corner


class UnitCell:
    """The cell has so many walls of one contact, and a value for each of the lowered model's `data`. It is not fixed.

    The generated slopes are evaluated on a small circle of such cells, where neighbours may share several walls.
    """

    def __init__(self, system: System, walls: int, contact: float, data: Floats) -> None:
        self.system, self.model, self.walls, self._contact = system, system.model, walls, contact
        self._data = np.where(np.array(local_model(self.model).data) == RETURN_RATE, 0.0, data)

    @cached_property
    def equations(self) -> Assembly:
        """These equations have one unknown for each variable, and rest in the flat state."""
        whole = held_assembly(self.system)
        return held_like(whole, cell_among_copies(self.model, self._circle), whole.layout.variable_of)

    def linearised(self, state: Floats, parameters: Floats) -> Linearisation:
        flat = self._circle.layout.per_variable(state)
        with np.errstate(all="ignore"):
            slopes, corner = self._slopes(flat, parameters)[:, 0], Corner.NONE
            if self._has_switches:
                slopes, corner = self._across_corners(slopes, flat, parameters)
            values, terms = self._chained(slopes)
        coefficients = np.where(abs(values) < _ROUNDING * terms, 0.0, values)
        return Linearisation(ModeMatrix(coefficients, self._circle.model.wall_variables, self._hold), terms, corner)

    @cached_property
    def _circle(self) -> Assembly:
        count, cells = self.walls, np.arange(_CELLS)
        steps = np.array([1, -1] * (count // 2) + [_CELLS // 2] * (count % 2))
        target = (cells[:, None] + steps) % _CELLS
        reverse = target * count + np.minimum(np.arange(count) ^ 1, count - 1)
        contacts, data = np.full(target.size, self._contact), np.repeat(self._data[:, None], _CELLS, axis=1)
        first = count * np.arange(_CELLS + 1)
        walls = Walls(first, target.ravel(), reverse.ravel(), contacts, data, cells, np.arange(target.size))
        return Assembly(local_model(self.model), walls)

    @cached_property
    def _hold(self) -> Floats | None:
        """These are the terms of `ModeMatrix.hold`. Each wall of a cell gets an equal part of what a total lacks."""
        totals, layout = totals_of(self.system).each, layout_of(self.system)
        count, walls = layout.variables, layout.wall_variables
        own, across = slice(count - walls, count), slice(count, None)
        hold = np.zeros((3, count + walls, count + walls))
        for total in totals:
            matrix, place = hold_for([total]).in_classes(layout.variable_of, count).by_state.toarray(), total.law.place
            hold[2 if place == "tissue" else 0, :count, :count] += matrix
            hold[1, :count, across] += matrix[:, own] * (place == "cell")
            hold[0, across, across] += matrix[own, own] * (place == "side")
            hold[0, across, own] += matrix[own, own] * (place == "wall") / 2
        return hold if totals else None

    @cached_property
    def _has_switches(self) -> bool:
        quantities = self._circle.kernels.model.quantities
        return any(quantity.expression.has(*SWITCHES, sympy.Abs, sympy.Heaviside) for quantity in quantities)

    @cached_property
    def _direction(self) -> Floats:
        return np.random.default_rng(0).normal(size=self._circle.size)

    def _slopes(self, state: Floats, parameters: Floats) -> Floats:
        """Return a row for each slope, with its value on each wall. Those in a cell are repeated on its walls."""
        count = _CELLS * self.walls
        slopes = self._circle.slopes(state, parameters)
        return np.array([np.repeat(slope, count // np.size(slope)) for slope in slopes], float).reshape(-1, count)

    def _across_corners(self, slopes: Floats, flat: Floats, parameters: Floats) -> tuple[Floats, Corner]:
        """Give each slope that jumps at this state its mean. A jump is a change that does not shrink with the step."""
        step = self._direction * np.where(flat, flat, 1)
        states = flat + np.array([[_NEAR, -_NEAR], [_FAR, -_FAR]])[..., None] * step
        near, far = (np.array([self._slopes(state, parameters) for state in pair]) for pair in states)
        jumps = _lasting(near - slopes[:, None], far - slopes[:, None], abs(near).max(axis=(0, 2)))
        means = np.where(jumps, near.mean(axis=(0, 2)), slopes)
        rates = np.array([[self._circle.rhs(state, parameters) for state in pair] for pair in states])
        changes = (rates - self._circle.rhs(flat, parameters))[..., None]
        terms = self._chained(means)[1, 0, :, : len(self.model.variables)] @ self._circle.layout.largest(abs(flat))
        if _lasting(changes[0], changes[1], terms[self._circle.layout.variable_of]).any():
            return means, Corner.JUMP
        if not jumps.any():
            return slopes, Corner.NONE
        sizes = abs(near - slopes[:, None]).max(axis=(0, 2))
        is_two_sided = abs(near[0] - near[1][:, self._circle.walls.reverse]).max(axis=1) <= 1e-3 * sizes
        for corner, which in (Corner.ONE_SIDED, jumps & ~is_two_sided), (Corner.TWO_SIDED, jumps):
            # A corner is harmless if all that follows it has the slope 0, as in a square.
            with_it, without = (self._chained(np.where(which, value, means))[1] for value in (sizes, 0))
            if np.any(with_it > without * (1 + 1e-9)):
                return means, corner
        return means, Corner.NONE

    def _chained(self, slopes: Floats) -> Floats:
        """Apply the chain rule to a mode, and return the coefficients of its matrix and the sizes of their terms.

        The change of each quantity has a part with f_i and, on walls, one with f_j - f_i. Each part has a value and
        a bound, for each power of w - 1 and each unknown of the mode.
        """
        kernels, model = self._circle.kernels, self._circle.kernels.model
        count, walls = len(model.variables), model.wall_variables
        changes = dict(zip(model.variables, np.zeros((count, 2, 2, self._powers, count + walls)), strict=True))
        for v, name in enumerate(model.variables):
            changes[name][0, :, 0, v] = 1
            if v >= model.cell_variables:
                changes[name][1, :, 0, v + walls] = 1
        factors, nothing = iter(np.column_stack([slopes, abs(slopes)])), np.zeros_like(changes[model.variables[0]])
        for name, inputs in kernels.slopes.items():
            change = nothing.copy()
            for reference in inputs:
                own, across = given = changes[reference.quantity]
                seen = np.array([own, own + _MINUS * across]) if reference.side in ("j", "ji") else given
                change += next(factors)[:, None, None] * seen
            if model.by_name[name].kind == "sum":
                change[0, :, 1:] += change[1, :, :-1]
                change[0], change[1] = self.walls * change[0], 0
            changes[name] = change
        rates = [changes.get(name, nothing) for name in model.outputs]
        return np.stack([rate[0] for rate in rates] + [rate[1] for rate in rates[model.cell_variables :]], axis=2)

    @cached_property
    def _powers(self) -> int:
        """Each sum can raise the degree in w by one."""
        degrees: dict[str, int] = {}
        for quantity in self._circle.kernels.model.quantities:
            inner = max((degrees.get(reference.quantity, 0) for reference in quantity.inputs), default=0)
            degrees[quantity.name] = inner + (quantity.kind == "sum")
        return 1 + max(degrees.values())


def _lasting(near: Floats, far: Floats, sizes: Floats) -> Flags:
    """Tell for each row whether its changes, on both sides and in all places, are the same for both steps."""
    largest = abs(near).max(axis=(0, 2))
    return (largest > 1e-6 * sizes) & (abs(near - far).max(axis=(0, 2)) <= 0.01 * largest)
