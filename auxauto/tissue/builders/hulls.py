"""The rough shape of a solid cell: its outermost points in 26 directions."""

from itertools import product

import numpy as np

from auxauto._base.arrays import Floats, Integers

DIRECTIONS = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])


def outermost(points: Floats, owners: Integers) -> Floats:
    """Return the outermost of the points that each cell owns, as an array of cells by directions by coordinates."""
    order = np.argsort(owners, kind="stable")
    points, owners = points[order], owners[order]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    chosen = []
    for direction in DIRECTIONS:
        reach = points @ direction
        is_outermost = reach == np.maximum.reduceat(reach, starts)[owners]
        chosen.append(np.maximum.reduceat(np.arange(len(points)) * is_outermost, starts))
    return points[np.column_stack(chosen)]
