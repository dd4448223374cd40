"""The region that one cell's walls enclose, where these are lines in any order and direction."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import InputError

MAX_LOOSE_ENDS = 40
MAX_LOOPS = 1_000

Point = tuple[float, float]
Line = list[Point]


class Region(NamedTuple):
    area: float
    centre: Floats
    outline: Floats
    """Of several loops, this is the one around the greatest area."""


def length_of(line: Line) -> float:
    return math.fsum(math.dist(*ends) for ends in pairwise(line))


def closing_lines(lines: Sequence[Line]) -> list[Line]:
    """Join the ends at which the lines do not go on, the nearest first."""
    loose = {point for point, uses in Counter(line[k] for line in lines for k in (0, -1)).items() if uses % 2}
    if len(loose) > MAX_LOOSE_ENDS:
        raise InputError(f"Its walls do not close: they have {len(loose):,} loose ends.")
    closing = []
    for ends in sorted(combinations(sorted(loose), 2), key=lambda ends: math.dist(*ends)):
        if loose.issuperset(ends):
            loose.difference_update(ends)
            closing.append(list(ends))
    return closing


def region_within(lines: Sequence[Line]) -> Region:
    """Measure what lines without loose ends enclose. A loop inside the largest is a hole, where other cells lie."""
    loops = sorted(map(_polygon, _loops(lines)), key=lambda loop: -loop.area)
    if len(loops) > MAX_LOOPS:
        raise InputError(f"Its walls form more than the limit of {MAX_LOOPS:,} loops.")
    outer, *others = loops
    areas = [outer.area, *(-loop.area if _surrounds(outer.outline, loop.outline) else loop.area for loop in others)]
    if (area := math.fsum(areas)) <= 0:
        raise InputError("Its walls enclose no area.")
    centre = np.dot(areas, [loop.centre for loop in loops]) / area if others else outer.centre
    return Region(area, centre, outer.outline)


def _loops(lines: Sequence[Line]) -> list[Line]:
    """Walk along the lines, and cut a loop off wherever the walk comes back to a junction."""
    leaving: dict[Point, dict[int, Line]] = defaultdict(dict)
    for k, line in enumerate(lines):
        leaving[line[-1]][k], leaving[line[0]][k] = line[::-1], line
    loops = []
    for start in leaving:
        walk, junctions = [start], {start: 0}
        while leaving[walk[-1]]:
            k, line = leaving[walk[-1]].popitem()
            leaving[line[-1]].pop(k, None)
            walk += line[1:]
            if (first := junctions.setdefault(line[-1], len(walk) - 1)) < len(walk) - 1:
                loops.append(walk[first:-1])
                del walk[first + 1 :]
                while next(reversed(junctions.values())) > first:
                    junctions.popitem()
    return loops


def _polygon(loop: Line) -> Region:
    outline = np.array(loop)
    corners = outline - outline[0]
    following = np.concatenate([corners[1:], corners[:1]])
    crossed = corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]
    twice = float(crossed.sum())
    return Region(abs(twice) / 2, outline[0] + crossed @ (corners + following) / (3 * twice or 1), outline)


def _surrounds(outer: Floats, inner: Floats) -> bool:
    """Add up the angles under which the middle of a side of the inner loop sees the outer one. Corners may touch."""
    rays = (outer - inner[:2].mean(axis=0)) @ [1, 1j]
    return bool(abs(np.angle(np.roll(rays, -1) * rays.conj()).sum()) > math.pi)
