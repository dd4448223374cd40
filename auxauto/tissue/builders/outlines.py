"""Closed outlines from the loose edges of many cells at once."""

from itertools import pairwise

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from auxauto._base.arrays import Array, Flags, Floats, Integers
from auxauto.tissue.geometry import connected_parts

_SIDES_AT_ONCE = 100_000


def longest_loops(cell: Integers, ends: Integers, cells: int) -> tuple[Integers, Integers]:
    """Return the vertices of each cell's longest loop, cell after cell, and how many each cell has.

    Edge k belongs to `cell[k]` and joins the vertices `ends[k]`. An even number of a cell's edges meet at a vertex.
    """
    owner, vertex = np.repeat(cell, 2), ends.ravel()
    half_edges = np.arange(len(vertex))
    meeting = np.argsort(owner * (vertex.max() + 1) + vertex, kind="stable")
    partner = np.empty_like(meeting)
    partner[meeting] = meeting[half_edges ^ 1]
    following = partner[half_edges ^ 1]
    # Each loop is there twice, once in each direction.
    _, firsts, lengths = np.unique(
        connected_parts(half_edges, following, len(vertex)), return_index=True, return_counts=True
    )
    ranked = np.lexsort((-lengths, owner[firsts]))
    chosen = ranked[np.unique(owner[firsts[ranked]], return_index=True)[1]]
    starts = firsts[chosen]
    # Where a loop would close, it leads on to the next instead, so that one search walks them all.
    following[partner[starts] ^ 1] = np.roll(starts, -1)
    path = scipy.sparse.csr_matrix((np.ones(len(vertex)), following, np.arange(len(vertex) + 1)), (len(vertex),) * 2)
    walk = breadth_first_order(path, starts[0], return_predecessors=False)
    counts = np.zeros(cells, dtype=np.int64)
    counts[owner[starts]] = lengths[chosen]
    return vertex[walk], counts


def next_corners(counts: Integers) -> Integers:
    """Return the index of the corner after each, for polygons laid end to end."""
    following = np.arange(1, counts.sum() + 1)
    following[np.cumsum(counts) - 1] -= counts
    return following


def split_polygons(corners: Array, counts: Integers) -> list[Floats]:
    ends = np.cumsum(counts).tolist()
    return [corners[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def pixel_outlines(image: Array, values: Integers, is_cell: Flags, pixel: Floats) -> list[Floats]:
    """Trace each cell's outline along the pixels' sides. Of a cell in several pieces, the longest is taken."""
    width = image.shape[1] + 1
    owner, ends = _pixel_sides(image, values, is_cell)
    # Chaining takes much memory for each side, so it is done for some of the cells at a time.
    bounds = np.unique(np.r_[np.searchsorted(owner, owner[::_SIDES_AT_ONCE]), len(owner)])
    outlines = []
    for start, end in pairwise(bounds):
        cells = owner[start:end].astype(np.int64) - owner[start]
        loops, counts = longest_loops(cells, ends[start:end].astype(np.int64), cells[-1] + 1)
        following = next_corners(counts)
        step = loops[following] - loops
        turns = np.empty(len(loops), dtype=np.int64)
        turns[following] = step != step[following]
        corners = np.column_stack(np.divmod(loops[turns > 0], width))[:, ::-1] * pixel[::-1]
        outlines += split_polygons(corners, np.add.reduceat(turns, np.cumsum(counts) - counts))
    return outlines


def _pixel_sides(image: Array, values: Integers, is_cell: Flags) -> tuple[Array, Array]:
    """Return the cell and the two grid points of each pixel side on an outline, cell after cell."""
    width, cell_of_value = image.shape[1] + 1, np.where(is_cell, np.cumsum(is_cell) - 1, -1).astype(np.int32)
    owners, ends = [], []
    for axis, along in ((0, 1), (1, width)):
        for side in (0, 1):
            is_edge = np.ones(image.shape, dtype=bool)
            lines, edges = np.moveaxis(image, axis, 0), np.moveaxis(is_edge, axis, 0)
            np.not_equal(lines[1:], lines[:-1], out=edges[:-1] if side else edges[1:])
            row, column = np.nonzero(is_edge)
            cell = cell_of_value[np.searchsorted(values, image[row, column].astype(np.int64))]
            start = (row * width + column + side * (width + 1 - along))[cell >= 0].astype(np.int32)
            owners.append(cell[cell >= 0])
            ends.append(np.column_stack([start, start + along]))
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    return owner[order], np.vstack(ends)[order]
