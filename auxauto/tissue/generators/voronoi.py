"""Irregular tissues: a disc of Voronoi cells."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers
from auxauto.errors import InputError, finite_number, whole_number
from auxauto.tissue.geometry import SHEET, Geometry, checked_geometry

DEFAULT_AREA = 294.0
DEFAULT_IRREGULARITY = 0.3
MAX_CELLS = 200_000
_RELAXATIONS = 30
_OVERSHOOT = 1.7
_LARGEST_PUSH = 0.45
_MIRRORED_DEPTH = 4.0


class _Ridges(NamedTuple):
    """Each entry is one edge of one cell. A neighbour's number past the last cell means the outside."""

    cell: Integers
    neighbour: Integers
    ends: Floats


def voronoi(cells: int, seed: int, area: float, irregularity: float) -> Geometry:
    """Even out random points in a disc by Lloyd's method, push them at random, and take their Voronoi cells.

    A push has the standard deviation `0.45 * irregularity` mean cell widths in each direction.
    """
    whole_number(cells, "The number of cells in a Voronoi tissue", least=4)
    if cells > MAX_CELLS:
        raise InputError(f"A Voronoi tissue has at most {MAX_CELLS:,} cells, not {cells:,}.")
    if not 1e-100 < finite_number(area, "The mean area") < 1e100:
        raise InputError(f"The mean area must lie between 1e-100 and 1e100, not {area!r}.")
    if not 0 <= finite_number(irregularity, "The irregularity") <= 1:
        raise InputError(f"The irregularity must lie between 0 and 1, not {irregularity!r}.")
    random = np.random.default_rng(whole_number(seed, "The seed", least=0))
    radius = np.sqrt(cells / np.pi)
    # One point in each ring of equal area, which leaves Lloyd's method less to even out.
    points = _planar(radius * np.sqrt((np.arange(cells) + 0.5) / cells) * np.exp(2j * np.pi * random.random(cells)))
    for _ in range(_RELAXATIONS):
        centroids = _areas_and_centroids(points, _ridges(points, radius))[1]
        points = _inside(points + _OVERSHOOT * (centroids - points), radius)
    points = _inside(points + _LARGEST_PUSH * irregularity * random.standard_normal(points.shape), radius)
    points = points[np.lexsort((points[:, 0], -np.floor(points[:, 1])))]

    ridges = _ridges(points, radius)
    areas, centroids = _areas_and_centroids(points, ridges)
    scale = np.sqrt(area / areas.mean())
    lengths = np.linalg.norm(ridges.ends[:, 0] - ridges.ends[:, 1], axis=1)
    walls = (ridges.cell < ridges.neighbour) & (ridges.neighbour < cells) & (lengths > 1e-9)
    name = f"voronoi:{cells},seed={seed}"
    name += f",area={area:g}" * (area != DEFAULT_AREA)
    name += f",irregularity={irregularity:g}" * (irregularity != DEFAULT_IRREGULARITY)
    return checked_geometry(
        name,
        np.column_stack([ridges.cell, ridges.neighbour])[walls],
        areas * scale**2,
        lengths[walls] * scale,
        positions=centroids * scale,
        outlines=[corners * scale for corners in _outlines(points, ridges)],
        boundary=np.bincount(ridges.cell, lengths * (ridges.neighbour >= cells)) * scale,
        powers=SHEET,
    )


def _planar(numbers: Array) -> Floats:
    return np.column_stack([numbers.real, numbers.imag])


def _inside(points: Floats, radius: float) -> Floats:
    """Reflect the points that are too near the rim inwards, so that no cell is a sliver."""
    distance = np.linalg.norm(points, axis=1, keepdims=True)
    return points * np.minimum(1, abs(2 * (radius - 0.2) - distance) / distance)


def _ridges(points: Floats, radius: float) -> _Ridges:
    """Find the cells' edges. A point's mirror image in the rim cuts its cell off along a tangent of the disc."""
    from scipy.spatial import Voronoi

    distance = np.linalg.norm(points, axis=1, keepdims=True)
    mirrored = (points * (2 * radius / distance - 1))[distance[:, 0] > radius - _MIRRORED_DEPTH]
    fence = _planar(2.5 * radius * np.exp(2j * np.pi * np.arange(12) / 12))
    diagram = Voronoi(np.vstack([points, mirrored, fence]))
    sides = np.vstack([diagram.ridge_points, diagram.ridge_points[:, ::-1]]).astype(np.int64)
    corners = np.fromiter(chain.from_iterable(diagram.ridge_vertices), np.int64).reshape(-1, 2)
    ends = np.tile(diagram.vertices[corners], (2, 1, 1))
    ours = sides[:, 0] < len(points)
    return _Ridges(sides[ours, 0], sides[ours, 1], ends[ours])


def _areas_and_centroids(points: Floats, ridges: _Ridges) -> tuple[Array, Floats]:
    first, second = np.moveaxis(ridges.ends - points[ridges.cell, None], 1, 0)
    triangles = abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
    areas = np.bincount(ridges.cell, triangles)
    moments = [np.bincount(ridges.cell, triangles * (first + second)[:, k] / 3) for k in range(2)]
    return areas, points + np.column_stack(moments) / areas[:, None]


def _outlines(points: Floats, ridges: _Ridges) -> list[Floats]:
    """Return each cell's corners anticlockwise, by taking from each edge the corner at which it starts."""
    first, second = np.moveaxis(ridges.ends - points[ridges.cell, None], 1, 0)
    corners = np.where((first[:, 0] * second[:, 1] > first[:, 1] * second[:, 0])[:, None], first, second)
    order = np.lexsort((np.arctan2(corners[:, 1], corners[:, 0]), ridges.cell))
    return np.split((corners + points[ridges.cell])[order], np.cumsum(np.bincount(ridges.cell))[:-1])
