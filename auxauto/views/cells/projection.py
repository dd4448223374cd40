"""Lays any tissue out on the page, so that every cell can be seen."""

import functools
import math
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto.tissue import Tissue
from auxauto.tissue.builders.outlines import next_corners, split_polygons

MOST_LAYERS = 9
_NEARLY_FLAT = math.cos(math.radians(25))
_CIRCLE = np.exp(2j * np.pi * np.arange(20) / 20).view(float).reshape(-1, 2)


class Layer(NamedTuple):
    corner: Floats
    extent: Floats
    caption: str


class Projection(NamedTuple):
    outlines: list[Floats]
    centres: Floats
    areas: Floats
    layers: list[Layer]
    """The list is empty if one view shows all cells."""
    overlaps: bool
    places: Floats
    """These are the centres before any layer was moved aside, with the height above the page as a third column."""


@functools.lru_cache(maxsize=2)
def project(tissue: Tissue) -> Projection:
    """Project a tissue along its normal. Where cells would hide each other, layers stand side by side."""
    corners, counts = _points(tissue)
    has_depth = corners.shape[1] == 3
    axes = _view(corners) if has_depth else np.eye(3)[:, :2]
    centres = np.add.reduceat(corners, np.cumsum(counts) - counts) / counts[:, None]
    if len(corners) > tissue.cells and tissue.positions is not None and tissue.positions.shape == centres.shape:
        centres = tissue.positions
    to_page = axes.T * (1, -1 if tissue.y_down else 1, 1)
    flat, centres = corners @ to_page[:, :2], centres @ to_page
    if tissue.outlines is None:
        if tissue.hulls is None:
            flat = flat[:, None] + _radii(tissue, centres)[:, None, None] * _CIRCLE
        else:
            flat = _silhouettes(flat.reshape(tissue.cells, -1, 2))
        flat, counts = flat.reshape(-1, 2), np.full(tissue.cells, len(_CIRCLE))
    ahead = flat[next_corners(counts)]
    areas = abs(np.add.reduceat(flat[:, 0] * ahead[:, 1] - flat[:, 1] * ahead[:, 0], np.cumsum(counts) - counts)) / 2
    layers = _layers_needed(flat, counts, areas) if has_depth else 1
    shifts, frames = _side_by_side(flat, centres[:, 2], layers, "z" if has_depth and axes[2, 2] == 1 else "depth")
    outlines = split_polygons(flat + np.repeat(shifts, counts, axis=0), counts)
    places = centres
    if tissue.outlines is not None and tissue.positions is not None and tissue.positions.shape[1] > corners.shape[1]:
        places = tissue.positions
    return Projection(outlines, centres[:, :2] + shifts, areas, frames, layers > 1 or tissue.outlines is None, places)


def _points(tissue: Tissue) -> tuple[Floats, Integers]:
    """Return the points that best describe the cells' shapes, and how many of them belong to each cell."""
    if tissue.outlines is not None:
        return np.vstack(tissue.outlines), np.array([len(outline) for outline in tissue.outlines])
    if tissue.hulls is not None:
        return tissue.hulls.reshape(-1, 3), np.full(tissue.cells, tissue.hulls.shape[1])
    one_each = np.ones(tissue.cells, dtype=np.int64)
    if tissue.positions is not None and np.ptp(tissue.positions, axis=0).any():
        return tissue.positions, one_each
    from auxauto.views.cells.graph_layout import graph_layout

    return graph_layout(tissue), one_each


def _silhouettes(points: Floats) -> Floats:
    """Return the outermost of each cell's points in each direction around the circle."""
    cells = np.arange(len(points))
    return np.stack([points[cells, (points @ direction).argmax(axis=1)] for direction in _CIRCLE], axis=1)


def _view(points: Floats) -> Floats:
    """Return the directions right, up and towards the viewer: the user's axes, unless others are clearly better."""
    centred = points - points.mean(axis=0)
    spreads, directions = np.linalg.eigh(centred.T @ centred)
    normal = directions[:, 0] * (1 if directions[2, 0] >= 0 else -1)
    if normal[2] > _NEARLY_FLAT or centred[:, 2] @ centred[:, 2] <= 1.5 * spreads[0]:
        return np.eye(3)
    return np.array([directions[:, 2], np.cross(normal, directions[:, 2]), normal])


def _radii(tissue: Tissue, centres: Floats) -> Floats:
    """Return the radii of discs that about touch, and that grow with the cells' sizes."""
    from scipy.spatial import KDTree

    if len(tissue.pairs):
        gaps = np.linalg.norm(np.subtract(*centres[tissue.pairs.T]), axis=1)
    else:
        gaps = KDTree(centres).query(centres, 2)[0][:, 1]
    gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
    relative = (tissue.sizes / tissue.sizes.mean()) ** (1 / 3 if tissue.powers.size == 3 else 1 / 2)
    return 0.45 * (np.median(gaps) if len(gaps) else 1) * np.clip(relative, 0.3, 1.6)


def _layers_needed(corners: Floats, counts: Integers, areas: Floats) -> int:
    """Count how many times the cells cover the ground that they stand on."""
    # The outermost corners in many directions give the convex hull closely, and spare loading scipy.spatial.
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    spread = (corners - corners.min(axis=0)) / np.maximum(extent := np.ptp(corners, axis=0), 1e-300)
    x, y = spread[[np.argmax(spread @ (np.cos(angle), np.sin(angle))) for angle in angles]].T
    if not (ground := extent.prod() * (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2) > 1e-12 * extent.prod():
        return 1
    return int(np.clip(areas.sum() / ground + 0.75, 1, min(MOST_LAYERS, len(counts))))


def _side_by_side(corners: Floats, depths: Floats, layers: int, axis: str) -> tuple[Floats, list[Layer]]:
    """Return the shift of each cell, and the layers. These hold equally many cells, as far as ties allow."""
    bounds = np.unique(np.quantile(depths, np.arange(1, layers) / layers))
    _, layer = np.unique(np.searchsorted(bounds, depths), return_inverse=True)
    layers = int(layer.max()) + 1
    if layers == 1:
        return np.zeros((len(depths), 2)), []
    low, extent = corners.min(axis=0), np.ptp(corners, axis=0)
    pitch = extent + np.array([0.06, 0.13]) * extent.max()
    across = min(range(1, layers + 1), key=lambda k: max(k * pitch[0], 1.2 * math.ceil(layers / k) * pitch[1]))
    shifts = np.column_stack(np.divmod(np.arange(layers), across)[::-1]) * pitch * (1, -1)
    frames = [
        Layer(corner, extent, f"{axis} {depths[layer == k].min():.3g} to {depths[layer == k].max():.3g}")
        for k, corner in enumerate(low + shifts)
    ]
    return shifts[layer], frames
