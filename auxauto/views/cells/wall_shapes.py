"""Where each side of each wall lies on the page, among the cells as `project` lays them out."""

import functools
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Flags, Floats, Integers
from auxauto.measures.polarity import unit, wall_directions
from auxauto.tissue import Tissue
from auxauto.tissue.builders.outlines import next_corners
from auxauto.tissue.geometry import directed_walls
from auxauto.views.cells.projection import project

_PIECES_AROUND_A_CELL = 30
_CANDIDATES = 6
_POINTS_ON_A_CURVE = 9
_LEFT = np.array([[0.0, 1], [-1, 0]])


class WallShapes(NamedTuple):
    """All but `radii` have a row for each of `tissue.walls`."""

    lines: Floats
    """Each wall is a line through equally many points of its own cell's outline."""
    inward: Floats
    """From each of those points, this step leads into the cell, about as far as the cell's radius."""
    shown: Flags
    """A mirror has no line, and neither has a wall between the layers of a solid tissue."""
    directions: Floats
    """Each wall faces this way on the page: a unit vector, or a shorter one if the wall also faces the viewer."""
    radii: Floats
    """Each cell has about this much room around its centre."""

    def inset(self, depth: float | Floats = 0.12) -> Floats:
        """Return the lines moved into their cells by a fraction of the radius: one for all walls, or one for each."""
        return self.lines + np.reshape(depth, (-1, 1, 1)) * self.inward


def is_solid(tissue: Tissue) -> bool:
    """Tell whether the cells fill space, so that many of their walls face the viewer."""
    if tissue.outlines is None or tissue.positions is None:
        return tissue.hulls is not None
    return tissue.positions.shape[1] > tissue.outlines[0].shape[1] and bool(np.ptp(tissue.positions[:, 2]))


def row_shapes(tissue: Tissue) -> WallShapes:
    """Return the walls of a row or an unrolled ring, in which cell k is the unit square around (k, 0)."""
    source, target, _ = directed_walls(tissue)
    way = np.sign(target - source) * np.where(abs(target - source) > 1, -1, 1)
    directions = np.column_stack([way, np.zeros(len(way))])
    lines = (source + way / 2)[:, None, None] * (1, 0) + np.array([(0, -0.5), (0, 0.5)])
    return WallShapes(
        lines, -directions[:, None].repeat(2, axis=1) / 3, way != 0, directions, np.full(tissue.cells, 0.45)
    )


@functools.lru_cache(maxsize=2)
def wall_shapes(tissue: Tissue) -> WallShapes:
    """Find the stretch of outline that each cell shares with each neighbour, or else a short line that faces it."""
    seen, source = project(tissue), directed_walls(tissue)[0]
    counts = np.array([len(outline) for outline in seen.outlines])
    corners, starts = np.vstack(seen.outlines), np.cumsum(counts) - counts
    ahead = corners[next_corners(counts)]
    turning = np.sign(np.add.reduceat((corners @ _LEFT * ahead).sum(axis=1), starts))
    perimeters = np.add.reduceat(np.linalg.norm(ahead - corners, axis=1), starts)
    radii = 2 * seen.areas / np.where(perimeters > 0, perimeters, 1)

    directions = wall_directions(tissue, seen.places)[:, :2]
    facing, reach = unit(directions), radii[source, None]
    half = np.tan(np.pi / np.maximum(np.bincount(source)[source], 5))[:, None] * facing @ _LEFT
    along = np.linspace(-1, 1, _POINTS_ON_A_CURVE)[:, None]
    lines = seen.centres[source, None] + reach[:, None] * unit(facing[:, None] + along * half[:, None])
    sense, shown = np.ones(len(source)), np.linalg.norm(directions, axis=1) > 0.3
    if tissue.outlines is not None and len(tissue.pairs):
        walls, stretches = _shared_stretches(tissue, corners, counts)
        lines[walls], sense[walls], shown[walls] = stretches, turning[source[walls]], True
        directions[walls] = -sense[walls, None] * unit(stretches[:, -1] - stretches[:, 0]) @ _LEFT
    if np.allclose(lines[shown, 1:-1], np.linspace(lines[shown, 0], lines[shown, -1], len(along), axis=1)[:, 1:-1]):
        lines = lines[:, [0, -1]]
    tangents = unit(np.gradient(lines, axis=1))
    # The ends draw back as they do at a corner of 120 degrees, so that neighbouring walls do not cross.
    lengths = np.linalg.norm(np.diff(lines, axis=1), axis=2).sum(axis=1)
    back = np.minimum(0.58 * radii[source], lengths)[:, None, None] * np.linspace(1, -1, lines.shape[1])[:, None]
    inward = (sense[:, None] * reach)[:, None] * tangents @ _LEFT + back * tangents
    return WallShapes(lines, inward, shown, directions, radii)


def _shared_stretches(tissue: Tissue, on_page: Floats, counts: Integers) -> tuple[Integers, Floats]:
    """Return the walls that run along outlines, and evenly spaced points on the longest stretch of each."""
    corners, following = np.vstack(tissue.outlines or ()), next_corners(counts)
    sides = corners[following] - corners
    lengths, cell_of_side = np.linalg.norm(sides, axis=1), np.repeat(np.arange(tissue.cells), counts)
    perimeters = np.bincount(cell_of_side, lengths)
    longest = max(np.median(perimeters), perimeters.mean() / 2) / _PIECES_AROUND_A_CELL or 1.0
    pieces = np.ceil(lengths / longest - 1e-6).astype(np.int64)
    side = np.repeat(np.arange(len(sides)), pieces)
    share = 1 / pieces[side, None]
    start = (np.arange(len(side)) - (np.cumsum(pieces) - pieces)[side])[:, None] * share
    cell = cell_of_side[side]
    wall = _walls_of_pieces(tissue, cell, corners[side] + (start + share / 2) * sides[side], share * sides[side])

    # Each outline is walked twice, so that a stretch across its first corner is found in one piece.
    walk = np.argsort(np.r_[cell, cell], kind="stable") % len(cell)
    page_sides = (on_page[following] - on_page)[side]
    points, steps = (on_page[side] + start * page_sides)[walk], (share * page_sides)[walk]
    walked = np.r_[0, np.cumsum((share[:, 0] * lengths[side])[walk])]
    on_wall = np.flatnonzero(wall[walk] >= 0)
    if not len(on_wall):
        return on_wall, np.empty((0, _POINTS_ON_A_CURVE, 2))
    walls = wall[walk][on_wall]
    is_new = np.r_[True, (np.diff(walls) != 0) | (walked[on_wall[1:]] - walked[on_wall[:-1] + 1] > 2 * longest)]
    first, last, walls = on_wall[is_new], on_wall[np.roll(is_new, -1)], walls[is_new]
    spans = np.minimum(walked[last + 1] - walked[first], perimeters[cell[walk[first]]])
    ranked = np.lexsort((-spans, walls))
    best = ranked[np.unique(walls[ranked], return_index=True)[1]]
    places = walked[first[best], None] + spans[best, None] * np.linspace(0, 1, _POINTS_ON_A_CURVE)
    piece = np.clip(np.searchsorted(walked, places) - 1, first[best, None], last[best, None])
    fraction = (places - walked[piece]) / (walked[piece + 1] - walked[piece])
    return walls[best], points[piece] + fraction[..., None] * steps[piece]


def _walls_of_pieces(tissue: Tissue, cell: Integers, middles: Floats, steps: Floats) -> Integers:
    """Return the wall that each short piece of outline belongs to, or -1 where no neighbour lies against it."""
    from scipy.spatial import KDTree

    source, target, _ = directed_walls(tissue)
    near = KDTree(middles).query(middles, min(_CANDIDATES, len(middles)))[1]
    keys, wanted = source * tissue.cells + target, cell[:, None] * tissue.cells + cell[near]
    walls = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    apart, squares = middles[:, None] - middles[near], (steps**2).sum(axis=1)
    along = np.clip((apart * steps[near]).sum(axis=2) / squares[near], -0.5, 0.5)
    gaps = np.linalg.norm(apart - along[..., None] * steps[near], axis=2)
    gaps[(keys[walls] != wanted) | (cell[near] == cell[:, None])] = np.inf
    wall, gap = walls[np.arange(len(cell)), gaps.argmin(axis=1)], gaps.min(axis=1)
    # Where an image has its walls drawn, neighbours lie a line's width apart.
    width = np.full(len(keys), np.inf)
    np.minimum.at(width, wall, gap)
    return np.where(np.isfinite(gap) & (gap <= 2 * width[wall] + 0.05 * np.sqrt(squares)), wall, -1)
