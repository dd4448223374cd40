"""One cell among equal neighbours, for asking a model about its own scales and signs.

A point is a value for each variable, and then one for the free parameter.
"""

from collections.abc import Iterator

import numpy as np

from auxauto._base.arrays import Array, Flags, Floats, Integers
from auxauto._base.optimize import linear_sum_assignment
from auxauto.system.generated import typical_walls
from auxauto.system.held import hold_of
from auxauto.system.system import System, assembly_of, held_assembly, parameter_index, parameter_values
from auxauto_codegen.assembly import Assembly

_MARKED_CHANGE = 0.1
_ZERO = 1e-13
_RING = np.repeat(np.arange(4), 2), np.array([1, 3, 0, 2, 1, 3, 0, 2])
_WAVES_ON_THE_RING = np.array([[1, 1, 1, 1], [1, 0, -1, 0], [1, -1, 1, -1]])


class TypicalCell:
    """Where the tissue has walls, the cell lies in a ring of four with the tissue's mean data and total contact.

    A variable on walls has one value on all walls of the cell.
    """

    def __init__(self, system: System, parameter: str) -> None:
        tissue, whole = system.tissue, assembly_of(system)
        self._model = whole.model
        self._values, self._index = parameter_values(system), parameter_index(system, parameter)
        self.variables, hold = len(system.model.variables), hold_of(held_assembly(system))
        self._hold = hold and hold.in_classes(whole.layout.variable_of, self.variables)
        if len(tissue.pairs):
            self._waves = _WAVES_ON_THE_RING
            self._walls = typical_walls(whole, *_RING, tissue.contacts.sum() / tissue.cells, 4)
        else:
            mirrors = np.zeros(int(tissue.neumann.any()), dtype=np.int64)
            self._waves, self._walls = np.ones((1, 1)), typical_walls(whole, mirrors, mirrors, tissue.neumann.max(), 1)
        self._copies: dict[int, Assembly] = {}

    def rates(self, states: Floats, value: float) -> Floats:
        """Return a row of rates for each row of `states`."""
        equations, state, parameters = self._at(states, value)
        rates = equations.rhs(state, parameters)[self._first_unknowns(equations)]
        return rates + self._hold.rates(states, parameters) if self._hold else rates

    def by_parameter(self, point: Floats) -> Floats:
        if self._hold and self._index >= len(self._model.parameters):
            return self._hold.by_totals[:, self._index - len(self._model.parameters)]
        equations, state, parameters = self._at(point[None, :-1], point[-1])
        return equations.parameter_derivative(state, parameters, self._index)[self._first_unknowns(equations)[0]]

    def jacobians(self, states: Floats, value: float) -> Floats:
        """Return, for each row of `states`, the matrix of each wave on the ring. The first wave is the flat one."""
        equations, state, parameters = self._at(states, value)
        layout, m = equations.layout, self.variables
        # Each wave, in each variable in turn, is one direction.
        directions = layout.per_cell(np.tile(self._waves, len(states)))[:, None] * layout.per_variable(np.eye(m))
        images = equations.jacobian(state, parameters) @ np.vstack(list(directions)).T
        matrices = images[self._first_unknowns(equations)].reshape(len(states), m, len(self._waves), m).swapaxes(1, 2)
        if self._hold:
            matrices[:, 0] += self._hold.by_state.toarray()
        return matrices

    def linear_range(self, point: Floats, which: int, values: Floats) -> float:
        """Return how large one entry of the point can be before it has changed an eigenvalue by a tenth.

        That does not depend on the other units. The `values` to try grow from next to nothing. If they do not
        change any eigenvalue, or only those that vanish with them, the range is infinite.
        """
        if which < self.variables:
            states = np.where(np.arange(self.variables) == which, values[:, None], point[:-1])
            matrices: Iterator[Floats] = iter(self.jacobians(states, point[-1]))
        else:
            matrices = (self.jacobians(point[None, :-1], value)[0] for value in values)
        first = next(matrices)
        if not np.isfinite(first).all():
            return np.inf
        before = np.linalg.eigvals(first)
        counts = abs(before) > _ZERO * abs(before).max()
        for value, matrix in zip(abs(values[1:]), matrices, strict=True):
            if np.array_equal(matrix, first):
                continue
            changed = _have_changed(before, matrix)
            if value <= 100 * abs(values[0]):
                counts &= ~changed
            elif np.any(changed & counts):
                return float(value)
        return np.inf

    def _at(self, states: Floats, value: float) -> tuple[Assembly, Floats, Floats]:
        if len(states) not in self._copies:
            self._copies[len(states)] = Assembly(self._model, self._walls.repeated(len(states)))
        parameters = self._values.copy()
        parameters[self._index] = value
        equations = self._copies[len(states)]
        layout = equations.layout
        return equations, states[layout.cell_of // self._walls.cells, layout.variable_of], parameters

    def _first_unknowns(self, equations: Assembly) -> Integers:
        """Return for each copy of the ring a row, with the first unknown of each variable."""
        copies = equations.walls.cells // self._walls.cells
        return np.column_stack(
            [equations.layout.index(slice(None), v).reshape(copies, -1)[:, 0] for v in range(self.variables)]
        )


def _have_changed(before: Array, matrices: Floats) -> Flags:
    if not np.isfinite(matrices).all():
        return np.ones(before.shape, dtype=bool)
    distances = np.fmin(abs(before[:, :, None] - np.linalg.eigvals(matrices)[:, None]), 1e300)
    return np.array([table[linear_sum_assignment(table)] for table in distances]) > _MARKED_CHANGE * abs(before)
