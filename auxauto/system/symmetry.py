"""Classes of cells that stay equal along a branch.

Cells of one class have the same size, the same state, and the same walls to each class and to ghosts.
The equations then keep them equal, whatever the model. Every symmetry of the tissue and the state gives such classes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from auxauto._base.arrays import Array, Floats, Integers
from auxauto.system.generated import walls_from
from auxauto.system.layout import layout_of
from auxauto.system.system import System
from auxauto.tissue import Tissue
from auxauto_codegen.layout import StateLayout
from auxauto_codegen.walls import Walls

_GEOMETRY_TOLERANCE = 1e-12
_STATE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Symmetry:
    layout: StateLayout
    """The layout is that of the whole tissue's state."""
    classes: Integers
    """Each cell has the number of its class. Classes are numbered in the order of their first cells."""

    @classmethod
    def none(cls, system: System) -> Symmetry:
        return cls(layout_of(system), np.arange(system.tissue.cells))

    @classmethod
    def of(cls, system: System, *fields: Floats) -> Symmetry:
        """Find the fewest classes on which each field, a vector like a state, is constant."""
        layout = layout_of(system)
        return cls(layout, cell_classes(system.tissue, *(part for field in fields for part in layout.table(field).T)))

    @cached_property
    def copies(self) -> Floats:
        return np.bincount(self.classes).astype(float)

    @property
    def is_trivial(self) -> bool:
        return len(self.copies) == len(self.classes)

    def reduce(self, vector: Array) -> Array:
        """Average a vector of the whole tissue over each class."""
        return self._reduced_layout.from_table(self._mean @ self.layout.table(vector))

    def expand(self, vector: Array) -> Array:
        return self.layout.from_table(self._reduced_layout.table(vector).take(self.classes, axis=0))

    def walls(self, tissue: Tissue) -> Walls:
        """Return the walls of the tissue that has one cell for each class."""
        contacts = self._mean @ tissue.contact_matrix @ self._members
        return walls_from(contacts, self._mean @ tissue.sizes, self.copies, self._mean @ tissue.ghost)

    @cached_property
    def _reduced_layout(self) -> StateLayout:
        return replace(self.layout, cells=len(self.copies))

    @cached_property
    def _members(self) -> scipy.sparse.csr_array:
        cells = len(self.classes)
        return scipy.sparse.csr_array((np.ones(cells), (np.arange(cells), self.classes)))

    @cached_property
    def _mean(self) -> scipy.sparse.csr_array:
        return (scipy.sparse.diags_array(1 / self.copies) @ self._members.T).tocsr()


def cell_classes(tissue: Tissue, *patterns: Floats) -> Integers:
    """Number the fewest classes on which each pattern, with a value for each cell, is constant."""
    classes = _split(_levels(tissue.sizes, _GEOMETRY_TOLERANCE), _levels(tissue.ghost, _GEOMETRY_TOLERANCE))
    for pattern in patterns:
        classes = _split(classes, _levels(pattern, _STATE_TOLERANCE))
    classes = _refined(tissue, classes)
    _, first_cells = np.unique(classes, return_index=True)
    return np.argsort(np.argsort(first_cells))[classes]


def _levels(values: Floats, tolerance: float) -> Integers:
    """Number the distinct values, taking as one those that differ by rounding."""
    order = np.argsort(values)
    ascending = values[order]
    steps = np.diff(ascending, prepend=ascending[:1]) > tolerance * abs(values).max(initial=0)
    levels = np.empty(len(values), dtype=np.int64)
    levels[order] = np.cumsum(steps)
    return levels


def _split(classes: Integers, feature: Array) -> Integers:
    values, ranks = np.unique(feature, return_inverse=True)
    return np.unique(classes * len(values) + ranks, return_inverse=True)[1]


def _refined(tissue: Tissue, classes: Integers) -> Integers:
    """Split classes by what their cells touch until nothing splits, which is colour refinement."""
    contacts = tissue.contact_matrix
    random = np.random.default_rng(0)
    # Sums of products of random 64-bit codes tell different neighbourhoods apart, in any order of walls.
    wall_codes = random.integers(2**64, size=contacts.nnz, dtype=np.uint64)[_levels(contacts.data, _GEOMETRY_TOLERANCE)]
    coded = scipy.sparse.csr_array((wall_codes, contacts.indices, contacts.indptr), shape=contacts.shape)
    while (count := classes.max() + 1) < tissue.cells:
        classes = _split(classes, coded @ random.integers(2**64, size=count, dtype=np.uint64)[classes])
        if classes.max() + 1 == count:
            break
        # The distance to a class splits in one pass what would take a pass for each cell of a long row.
        rarest = np.flatnonzero(classes == np.bincount(classes).argmin())
        structure = contacts.indices.astype(np.int32), contacts.indptr.astype(np.int32)
        graph = scipy.sparse.csr_matrix((contacts.data, *structure), shape=contacts.shape)
        classes = _split(classes, dijkstra(graph, indices=rarest, unweighted=True, min_only=True))
    return classes
