"""Which unknown of a state is which. All code that needs to know asks a `StateLayout`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class StateLayout:
    """A state lists the variables of cell 0, then those of cell 1, and so on, which keeps the Jacobian of a row banded.

    The last axis of an array of states runs over the unknowns. Any axes before it, such as time, are kept.
    """

    cells: int
    variables: int

    @property
    def size(self) -> int:
        """A state has this many unknowns."""
        return self.cells * self.variables

    @property
    def shape(self) -> tuple[int, int]:
        """One state has this shape in `table` form, and in a result folder."""
        return self.cells, self.variables

    @cached_property
    def cell_of(self) -> NDArray[np.int64]:
        """This array gives the cell of each unknown."""
        return self.per_cell(np.arange(self.cells))

    @cached_property
    def variable_of(self) -> NDArray[np.int64]:
        """This array gives the variable of each unknown."""
        return self.per_variable(np.arange(self.variables))

    def index(self, cell: Any, variable: Any) -> Any:
        """Return the place of a cell's variable in the state. Both may be arrays."""
        return cell * self.variables + variable

    def table(self, states: NDArray[Any]) -> NDArray[Any]:
        """View states with a row for each cell and a column for each variable."""
        return states.reshape(*states.shape[:-1], self.cells, self.variables)

    def from_table(self, tables: NDArray[Any]) -> NDArray[Any]:
        """Turn tables with a row for each cell and a column for each variable back into states."""
        return tables.reshape(*tables.shape[:-2], self.size)

    def row_blocks(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """View a matrix that has a row for each unknown as one block for each cell, with a row for each variable."""
        return matrix.reshape(self.cells, self.variables, -1)

    def values(self, states: NDArray[Any], variable: int) -> NDArray[Any]:
        """View the values of one variable, with the cells on the last axis."""
        return states[..., variable :: self.variables]

    def from_values(self, values: Sequence[ArrayLike]) -> NDArray[Any]:
        """Join the `values` of all variables into states."""
        return self.from_table(np.stack(values, axis=-1))

    def per_variable(self, values: ArrayLike) -> NDArray[Any]:
        """Give each unknown the value of its variable, as in a homogeneous state."""
        return np.tile(values, self.cells)

    def per_cell(self, values: ArrayLike) -> NDArray[Any]:
        """Give each unknown the value of its cell."""
        return np.repeat(values, self.variables, axis=-1)

    def joined(self, states: NDArray[Any]) -> NDArray[Any]:
        """Join a row of states into one state of as many separate copies of the tissue."""
        return states.ravel()

    def split(self, joined: NDArray[Any]) -> NDArray[Any]:
        """Split a state of separate copies of the tissue into a row for each copy."""
        return joined.reshape(-1, self.size)
