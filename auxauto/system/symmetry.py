"""Classes of cells, and of walls, that stay equal along a branch.

Cells of one class have the same size, data and state, and equally many walls of each class. Walls of one class have
the same contact and state, join the same classes of cells, and lead back through walls of one class. The equations
then keep them equal, whatever the model. Every symmetry of the tissue, the data and the state gives such classes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Array, Floats, Integers
from auxauto._base.colours import refined, split
from auxauto.models.lowering import GEOMETRY, SIZE
from auxauto.system.held import held_like
from auxauto.system.system import System, held_assembly, totals_of
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.walls import Walls

_GEOMETRY_TOLERANCE = 1e-12
_STATE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Symmetry:
    whole: Assembly
    classes: Integers
    """Each cell of the whole `Walls` has the number of its class. Classes are in the order of their first cells."""
    wall_classes: Integers

    @classmethod
    def none(cls, system: System) -> Symmetry:
        whole = held_assembly(system)
        return cls(whole, np.arange(whole.walls.cells), np.arange(len(whole.walls.target)))

    @classmethod
    def of(cls, system: System, *vectors: Floats) -> Symmetry:
        """Find the fewest classes on which each vector, which is like a state, is constant."""
        whole = held_assembly(system)
        walls, layout, in_cells, on_walls = whole.walls, whole.layout, _data_levels(whole), []
        for vector in (*vectors, *(mark for total in totals_of(system).each for mark in total.marks())):
            levels = [_levels(layout.values(vector, v), _STATE_TOLERANCE) for v in range(layout.variables)]
            in_cells += [part[walls.cell_read] for part in levels[: layout.cell_variables]]
            on_walls += levels[layout.cell_variables :]
        return cls(whole, *equal_places(walls, in_cells, on_walls))

    @cached_property
    def is_trivial(self) -> bool:
        return bool(self.classes.max() + 1 == len(self.classes))

    @cached_property
    def equations(self) -> Assembly:
        """These are the equations of one cell of each class. It keeps all its walls, so that any sum is right."""
        return self.whole if self.is_trivial else held_like(self.whole, self._reduced, self.class_of)

    @cached_property
    def _reduced(self) -> Assembly:
        walls, cells = self.whole.walls, np.unique(self.classes, return_index=True)[1]
        kept, source = walls.of_cells(cells)
        first_of_class = np.unique(self.wall_classes[kept], return_index=True)[1]
        reduced = Walls(
            first=np.searchsorted(source, np.arange(len(cells) + 1)),
            target=self.classes[walls.target[kept]],
            reverse=first_of_class[self.wall_classes[walls.reverse[kept]]],
            contact=walls.contact[kept],
            data=walls.data[:, cells],
            cell_read=self.classes[walls.cell_read[cells]],
            wall_read=self.wall_classes[kept],
        )
        return Assembly(self.whole.model, reduced)

    @cached_property
    def copies(self) -> Floats:
        """Each unknown of the `equations` stands for this many of the whole tissue."""
        return np.bincount(self.class_of).astype(float)

    def reduce(self, vector: Array) -> Array:
        """Average a vector of the whole tissue over each class."""
        return self._mean @ vector

    def expand(self, vector: Array) -> Array:
        return vector[self.class_of]

    @cached_property
    def class_of(self) -> Integers:
        """Each unknown of the whole tissue has the number of the one that stands for it in the `equations`."""
        whole, reduced = self.whole.layout, (self.whole if self.is_trivial else self._reduced).layout
        places = [self.classes[: whole.cells]] * whole.cell_variables + [self.wall_classes] * whole.wall_variables
        return whole.from_values([reduced.index(classes, v) for v, classes in enumerate(places)])

    @cached_property
    def _mean(self) -> scipy.sparse.csr_array:
        classes = self.class_of
        return scipy.sparse.csr_array((1 / self.copies[classes], (classes, np.arange(len(classes)))))


def equal_places(
    walls: Walls, in_cells: Sequence[Array] = (), on_walls: Sequence[Array] = ()
) -> tuple[Integers, Integers]:
    """Number the fewest classes of cells and of walls on which each of these features is constant."""
    classes = (walls.cell_read != np.arange(walls.cells)).astype(np.int64)  # ghosts are a class apart
    for feature in (_levels(walls.data[0], _GEOMETRY_TOLERANCE), *in_cells):
        classes = split(classes, feature)
    kinds = _levels(walls.contact, _GEOMETRY_TOLERANCE)
    for feature in on_walls:
        kinds = split(split(kinds, feature), feature[walls.reverse])
    graph = scipy.sparse.csr_array((kinds, walls.target, walls.first), (walls.cells, walls.cells))
    classes = _in_order(refined(graph, classes))
    return classes, _in_order(split(split(classes[walls.source], kinds), classes[walls.target]))


def _data_levels(whole: Assembly) -> list[Array]:
    """Tell apart the data that the rates use. A comparison can see the last digit of a position or a field."""
    return [
        split(_levels(row, _GEOMETRY_TOLERANCE), row > 0) if name == GEOMETRY["outer"] else row
        for name, row in zip(whole.model.data, whole.walls.data, strict=True)
        if name in whole.used and name != SIZE
    ]


def _levels(values: Floats, tolerance: float) -> Integers:
    """Number the distinct values, taking as one those that differ by rounding."""
    order = np.argsort(values)
    ascending = values[order]
    steps = np.diff(ascending, prepend=ascending[:1]) > tolerance * abs(values).max(initial=0)
    levels = np.empty(len(values), dtype=np.int64)
    levels[order] = np.cumsum(steps)
    return levels


def _in_order(classes: Integers) -> Integers:
    return np.argsort(np.argsort(np.unique(classes, return_index=True)[1]))[classes]
