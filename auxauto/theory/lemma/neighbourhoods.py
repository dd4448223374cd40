"""The few neighbourhoods that stand for all cells of a tissue in a proof.

A cell's equation reaches two walls far. Unfolded into a tree, with a symbol for each contact and each state,
a neighbourhood is fixed by its numbers of walls. The real one is a special case, with some symbols equal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy

from auxauto._base.arrays import Integers
from auxauto.tissue import Tissue

SIZE = sympy.Symbol("V[0]", positive=True)
GHOST = sympy.Symbol("g[0]", positive=True)


class Neighbourhood(NamedTuple):
    cell: int
    """The cell is one of those that the neighbourhood stands for."""
    is_mirrored: bool
    """A mirrored cell has a wall to a copy of itself: a mirror image or a ghost."""
    walls_of_neighbours: tuple[int, ...]

    def contacts(self, are_equal: bool) -> list[dict[int, sympy.Expr]]:
        """Return the tree's l_ij, with the cell itself as number 0 and its neighbours next."""
        tree: list[dict[int, sympy.Expr]] = [{} for _ in range(1 + sum(self.walls_of_neighbours))]

        def join(i: int, j: int) -> None:
            tree[i][j] = tree[j][i] = sympy.Symbol("l[]" if are_equal else f"l[{i},{j}]", positive=True)

        if self.is_mirrored:
            join(0, 0)
        outer = iter(range(1 + len(self.walls_of_neighbours), len(tree)))
        for j, walls in enumerate(self.walls_of_neighbours, start=1):
            join(0, j)
            for _ in range(walls - 1):
                join(j, next(outer))
        return tree


def neighbourhoods(tissue: Tissue) -> list[Neighbourhood]:
    """Return each kind of neighbourhood in the tissue once."""
    found = []
    for members, is_mirrored, rows in _groups(tissue):
        shapes, firsts = np.unique(rows, axis=0, return_index=True) if rows.size else (rows[:1], np.zeros(1, int))
        found += [
            Neighbourhood(cell, is_mirrored, tuple(shape))
            for cell, shape in zip(members[firsts].tolist(), shapes.tolist(), strict=True)
        ]
    return found


def covering_neighbourhoods(tissue: Tissue) -> list[Neighbourhood]:
    """Return one neighbourhood that holds all others, and one for cells without walls.

    A contact of 0 is no wall. So where contacts are free symbols, an identity for many walls holds for fewer, as long
    as no total contact becomes 0. For that, each neighbour keeps a wall that leads elsewhere.
    """
    groups = list(_groups(tissue))
    found = [Neighbourhood(int(cells[0]), False, ()) for cells, mirrored, rows in groups if not (mirrored or rows.size)]
    if len(groups) > len(found):
        busiest, _, widest = groups[-1]
        walls = np.full(widest.shape[1], 2)
        for _, _, rows in groups:
            walls[: rows.shape[1]] = np.maximum(walls[: rows.shape[1]], rows.max(axis=0))
        found.append(Neighbourhood(int(busiest[0]), any(group[1] for group in groups), tuple(walls.tolist())))
    return found


def _groups(tissue: Tissue) -> Iterator[tuple[Integers, bool, Integers]]:
    """Yield cells by rising number of neighbours, with whether they are mirrored, and their neighbours' walls."""
    cells, others = np.r_[tissue.pairs, tissue.pairs[:, ::-1]].T
    degrees, mirrored = np.bincount(cells, minlength=tissue.cells), tissue.neumann + tissue.ghost > 0
    beyond = (degrees + mirrored)[others]
    beyond = beyond[np.lexsort((-beyond, cells))]
    starts, kinds = np.cumsum(degrees) - degrees, 2 * degrees + mirrored
    for kind in np.unique(kinds).tolist():
        members = np.flatnonzero(kinds == kind)
        yield members, kind % 2 == 1, beyond[starts[members, None] + np.arange(kind // 2)]
