"""Tissues from polygons that were drawn one by one, and so need not agree on their corners."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from auxauto._base.arrays import Floats, Integers
from auxauto.errors import InputError, finite_number
from auxauto.tissue.builders.meshes import Mesh, mesh_geometry
from auxauto.tissue.builders.outlines import next_corners
from auxauto.tissue.geometry import LARGEST_NUMBER, Geometry, check_cell_count, connected_parts
from auxauto.tissue.labels import checked_labels, named

_USUAL_TOLERANCE = 1e-6


def polygon_geometry(name: str, polygons: Any, labels: Any, tolerance: float | None) -> Geometry:
    if isinstance(polygons, Mapping):
        polygons, labels = list(polygons.values()), list(polygons) if labels is None else labels
    if not isinstance(polygons, Iterable):
        raise InputError("The polygons must be a list or a mapping, with the corners of each cell.")
    shapes = list(polygons)
    check_cell_count(len(shapes))
    names = checked_labels(np.arange(len(shapes)) if labels is None else labels)
    if len(names) != len(shapes):
        raise InputError(f"There are {len(shapes)} polygons but {len(names)} labels.")
    outlines = [_corners(shape, label) for shape, label in zip(shapes, names, strict=True)]
    if len({outline.shape[1] for outline in outlines}) > 1:
        raise InputError("Some polygons have two coordinates, and others three.")
    points, counts = np.vstack(outlines), np.array([len(outline) for outline in outlines])
    width = float(np.median([np.ptp(outline, axis=0).max() for outline in outlines]))
    reach = _USUAL_TOLERANCE * width if tolerance is None else finite_number(tolerance, "The tolerance")
    if not 0 <= reach <= width / 4:
        raise InputError(f"The tolerance must lie between 0 and a quarter of a cell's width, {width / 4:g}.")
    distinct, same = np.unique(points, axis=0, return_inverse=True)
    close = KDTree(distinct).query_pairs(reach, output_type="ndarray")
    vertex = connected_parts(close[:, 0], close[:, 1], len(distinct))
    vertices = distinct[np.unique(vertex, return_index=True)[1]]
    corners, counts = _with_junctions(vertices, vertex[same.ravel()], counts, reach)
    mesh = Mesh(vertices, corners, counts, np.arange(len(counts)), names)
    if vertices.shape[1] == 2:
        _check_sides(mesh)
    return mesh_geometry(name, mesh, [])


def _corners(shape: Any, label: Any) -> Floats:
    """Check the corners of one cell, which may be a Shapely polygon, and return them as an array."""
    if len(getattr(shape, "interiors", ())):
        raise InputError(f"The polygon of cell {named(label)} has a hole.")
    try:
        corners = np.asarray(shape.exterior.coords if hasattr(shape, "exterior") else shape, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape[1:] not in ((2,), (3,)) or len(corners) < 3 or not (abs(corners) < LARGEST_NUMBER**0.4).all():
        raise InputError(f"Cell {named(label)} needs three or more corners, each of 2 or 3 finite coordinates.")
    return corners


def _with_junctions(vertices: Floats, corners: Integers, counts: Integers, reach: float) -> tuple[Integers, Integers]:
    """Add to each edge the vertices that lie on it, as where a brick ends against the side of another."""
    start, end = corners, corners[next_corners(counts)]
    span = vertices[end] - vertices[start]
    lengths = np.linalg.norm(span, axis=1)
    near = KDTree(vertices).query_ball_point(vertices[start] + span / 2, lengths / 2)
    edge = np.repeat(np.arange(len(corners)), [len(found) for found in near])
    vertex = np.fromiter(chain.from_iterable(near), dtype=np.int64)
    between = (vertex != start[edge]) & (vertex != end[edge])
    edge, vertex = edge[between], vertex[between]
    offset = vertices[vertex] - vertices[start[edge]]
    along = np.einsum("ij,ij->i", offset, span[edge]) / lengths[edge] ** 2
    is_on = np.linalg.norm(offset - along[:, None] * span[edge], axis=1) <= reach
    edges = np.r_[np.arange(len(corners)), edge[is_on]]
    order = np.lexsort((np.r_[np.zeros(len(corners)), along[is_on]], edges))
    return np.r_[corners, vertex[is_on]][order], np.bincount(np.repeat(np.arange(len(counts)), counts)[edges])


def _check_sides(mesh: Mesh) -> None:
    """Refuse two cells that lie on the same side of an edge, and so overlap."""
    start, end, owner = mesh.corners, mesh.corners[mesh.following], mesh.face_of_corner
    is_clockwise = (mesh.areas_and_centres[0][:, 2] < 0)[owner]
    keys = np.where(is_clockwise, end, start) * len(mesh.vertices) + np.where(is_clockwise, start, end)
    order = np.flatnonzero(start != end)[np.argsort(keys[start != end], kind="stable")]
    for k in np.flatnonzero((np.diff(keys[order]) == 0) & (np.diff(owner[order]) != 0))[:1]:
        first, second = mesh.labels[owner[order[k : k + 2]]]
        raise InputError(f"The polygons of cells {named(first)} and {named(second)} overlap.")
