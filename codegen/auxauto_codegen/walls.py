"""The neighbour tables that generated code loops over."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Walls:
    """Walls `first[i]` up to `first[i + 1]` lead from cell i to the cells `target[w]`.

    A wall from a cell to itself counts in the shares. It carries nothing, but for the part `ghost[i]` of its
    contact, which leads to a ghost cell. Cell i stands for `copies[i]` cells that symmetry keeps equal; in a
    whole tissue all copies are 1.
    """

    first: NDArray[np.int64]
    target: NDArray[np.int64]
    contact: NDArray[np.float64]
    size: NDArray[np.float64]
    copies: NDArray[np.float64]
    ghost: NDArray[np.float64]

    @property
    def cells(self) -> int:
        return len(self.size)

    @property
    def tables(self) -> dict[str, NDArray[Any]]:
        """Return all tables, in the order in which generated C takes them."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def repeated(self, count: int) -> "Walls":
        """Make separate copies of the tissue, so that one call evaluates the equations at many states."""
        copy = np.arange(count)[:, None]
        first = np.r_[0, (self.first[1:] + copy * len(self.target)).ravel()]
        tables = (np.tile(table, count) for table in (self.contact, self.size, self.copies, self.ghost))
        return Walls(first, (self.target + copy * self.cells).ravel(), *tables)

    @cached_property
    def source(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(self.cells), np.diff(self.first))

    @cached_property
    def loss(self) -> NDArray[np.float64]:
        """A unit of flux through each wall lowers the concentration in its source at this rate."""
        carrying = np.where(self.source == self.target, self.ghost[self.source] / self.contact, 1.0)
        return carrying / self.size[self.source]

    @cached_property
    def returned(self) -> NDArray[np.float64]:
        """A ghost sends this share back. All its neighbours are alike, so that is a share of the contact."""
        totals = np.bincount(self.source, self.contact, self.cells)
        return (self.source == self.target) * self.contact / totals[self.source]

    @cached_property
    def gain(self) -> NDArray[np.float64]:
        """A unit of flux through each wall raises the concentration in its target at this rate."""
        return (self.source != self.target) * self.copies[self.source] / (self.copies * self.size)[self.target]

    @cached_property
    def sibling_pairs(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """List all ordered pairs of walls with the same source, which compete for its shares."""
        siblings = np.diff(self.first)[self.source]
        wall = np.repeat(np.arange(len(self.target)), siblings)
        position = np.arange(len(wall)) - np.repeat(np.cumsum(siblings) - siblings, siblings)
        return wall, self.first[self.source[wall]] + position
