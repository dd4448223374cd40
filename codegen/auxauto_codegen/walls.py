"""The neighbour tables that generated code loops over."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auxauto_codegen.layout import Integers, StateLayout
from auxauto_codegen.quantities import LocalModel


@dataclass(frozen=True, eq=False)
class Walls:
    """Walls `first[i]` up to `first[i + 1]` lead from cell i to the cells `target[w]`; `reverse[w]` leads back.

    Several cells or walls may read the same unknowns. A ghost reads those of its cell, and where symmetry keeps walls
    equal, they all read those of one. The first to read some unknowns is the one whose rates they have.
    """

    first: Integers
    target: Integers
    reverse: Integers
    contact: NDArray[np.float64]
    data: NDArray[np.float64]
    """Each of a model's `data` has a row here, with a value for each cell."""
    cell_read: Integers
    """Each cell reads the variables of this cell of the state."""
    wall_read: Integers
    """Each wall reads the variables of this wall of the state."""

    @classmethod
    def between(
        cls, source: Integers, target: Integers, contact: NDArray[np.float64], data: NDArray[np.float64]
    ) -> Walls:
        """Make the tables of walls that are sorted by source and target. One from a cell to itself is a mirror."""
        cells, walls = np.arange(data.shape[1]), np.arange(len(source))
        back = np.searchsorted(source * len(cells) + target, target * len(cells) + source)
        first = np.searchsorted(source, np.arange(len(cells) + 1))
        return cls(first, target, np.where(source == target, walls, back), contact, data, cells, walls)

    @property
    def cells(self) -> int:
        return len(self.cell_read)

    @property
    def tables(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def source(self) -> Integers:
        return np.repeat(np.arange(self.cells), np.diff(self.first))

    @cached_property
    def own_cells(self) -> Integers:
        """Each cell of the state has the rates of this cell."""
        return np.unique(self.cell_read, return_index=True)[1]

    @cached_property
    def own_walls(self) -> Integers:
        """Each wall of the state has the rates of this wall."""
        return np.unique(self.wall_read, return_index=True)[1]

    def of_cells(self, cells: Integers) -> tuple[Integers, Integers]:
        """List the walls of these cells, each with the place of its cell in `cells`."""
        counts = np.diff(self.first)[cells]
        owner = np.repeat(np.arange(len(cells)), counts)
        return np.arange(len(owner)) + (self.first[cells] - np.cumsum(counts) + counts)[owner], owner

    def layout(self, model: LocalModel) -> StateLayout:
        cells = len(self.own_cells)
        counts = (
            np.bincount(self.cell_read[self.source[self.own_walls]], minlength=cells) if model.wall_variables else ()
        )
        return StateLayout(cells, len(model.variables), model.wall_variables, tuple(map(int, counts)))

    def repeated(self, count: int) -> Walls:
        """Make separate copies of the tissue, so that one call evaluates the equations at many states."""

        def shifted(table: Integers, step: int) -> Integers:
            return (table + step * np.arange(count)[:, None]).ravel()

        return Walls(
            np.r_[0, shifted(self.first[1:], len(self.target))],
            shifted(self.target, self.cells),
            shifted(self.reverse, len(self.target)),
            np.tile(self.contact, count),
            np.tile(self.data, count),
            shifted(self.cell_read, len(self.own_cells)),
            shifted(self.wall_read, len(self.own_walls)),
        )
