"""Tissues from labelled faces: sheets and curved surfaces, or cells that are closed surfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers
from auxauto.errors import InputError
from auxauto.tissue.builders.hulls import outermost
from auxauto.tissue.builders.outlines import longest_loops, next_corners, split_polygons
from auxauto.tissue.geometry import SHEET, SOLID, Geometry, check_cell_count, checked_geometry, summed_pairs
from auxauto.tissue.labels import listed, named

_MOST_AT_ONE_WALL = 8


@dataclass(frozen=True, eq=False)
class Mesh:
    """Face k has the next `counts[k]` of the `corners`, at least three, and belongs to the cell `owners[k]`."""

    vertices: Floats
    corners: Integers
    counts: Integers
    owners: Integers
    labels: Array

    @cached_property
    def face_of_corner(self) -> Integers:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def firsts(self) -> Integers:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def following(self) -> Integers:
        return next_corners(self.counts)

    @cached_property
    def areas_and_centres(self) -> tuple[Floats, Floats]:
        """Return each face's vector area, sum(p[k] x p[k+1]) / 2, and its centroid."""
        points = np.pad(self.vertices, ((0, 0), (0, 3 - self.vertices.shape[1])))
        origins = points[self.corners[self.firsts]]
        inner = np.ones(len(self.corners), dtype=bool)
        inner[self.firsts] = inner[self.firsts + self.counts - 1] = False
        fan = np.flatnonzero(inner)
        face, starts = self.face_of_corner[fan], self.firsts - 2 * np.arange(len(self.counts))
        first, second = (points[self.corners[k]] - origins[face] for k in (fan, fan + 1))
        triangles = np.cross(first, second) / 2
        areas = np.add.reduceat(triangles, starts)
        weights = np.einsum("ij,ij->i", triangles, areas[face])
        totals = np.add.reduceat(weights, starts)
        moments = np.add.reduceat(weights[:, None] * (first + second) / 3, starts)
        return areas, origins + moments / np.where(totals > 0, totals, 1)[:, None]

    def sum_by_cell(self, values: Floats) -> Floats:
        return np.bincount(self.owners, values, len(self.labels)).astype(float)


def welded(vertices: Floats, corners: Integers) -> Integers:
    """Return the corners, with one vertex for all that lie in the very same place."""
    order = np.lexsort(vertices.T)
    is_new = np.r_[True, (vertices[order[1:]] != vertices[order[:-1]]).any(axis=1)]
    first = np.empty_like(order)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    return first[corners]


def mesh_geometry(name: str, mesh: Mesh, notes: list[str], rim_is_cut: bool = False) -> Geometry:
    """Build a tissue in which a size is the area of a cell's faces, and a contact the length of shared edges."""
    cells = len(mesh.labels)
    check_cell_count(cells)
    areas, centres = np.linalg.norm(mesh.areas_and_centres[0], axis=1), mesh.areas_and_centres[1]
    sizes = mesh.sum_by_cell(areas)
    if not sizes.all():
        raise InputError(f"Cell {named(mesh.labels[sizes.argmin()])} has no area.")
    positions = np.column_stack([mesh.sum_by_cell(areas * axis) / sizes for axis in centres.T])
    edge, owner, ends = _rims(mesh)
    is_closed = np.bincount(owner, minlength=cells) == 0
    if is_closed.all() and mesh.vertices.shape[1] == 3:
        return _solid_geometry(name, mesh, positions, notes)
    if is_closed.any():
        raise InputError(f"Some cells are closed surfaces ({listed(mesh.labels[is_closed])}), and the others are not.")
    lengths = np.linalg.norm(mesh.vertices[ends[:, 0]] - mesh.vertices[ends[:, 1]], axis=1)
    pairs, contacts, boundary = _shared(edge, owner, lengths, mesh.labels)
    loops, counts = longest_loops(owner, ends, cells)
    return checked_geometry(
        name,
        pairs,
        sizes,
        contacts,
        positions=positions[:, : mesh.vertices.shape[1]],
        outlines=split_polygons(mesh.vertices[loops], counts),
        labels=mesh.labels,
        boundary=boundary,
        cut=boundary * rim_is_cut,
        powers=SHEET,
        notes=notes,
    )


def _rims(mesh: Mesh) -> tuple[Integers, Integers, Integers]:
    """Find the edges that a cell has on one side only. Return their ascending numbers, cells and pairs of vertices."""
    first, second, count = mesh.corners, mesh.corners[mesh.following], len(mesh.vertices)
    edges, edge = np.unique(np.minimum(first, second) * count + np.maximum(first, second), return_inverse=True)
    keys = (edge * len(mesh.labels) + mesh.owners[mesh.face_of_corner])[first != second]
    sides, uses = np.unique(keys, return_counts=True)
    edge, owner = np.divmod(sides[uses % 2 == 1], len(mesh.labels))
    return edge, owner, np.column_stack(np.divmod(edges[edge], count))


def _shared(wall: Integers, owner: Integers, extents: Floats, labels: Array) -> tuple[Integers, Floats, Floats]:
    """Find the pairs, contacts and boundary from each cell's walls, given in the order of the walls' numbers."""
    sharers = np.bincount(wall)[wall]
    if sharers.max() > _MOST_AT_ONE_WALL:
        raise InputError(f"The cells {listed(labels[owner[wall == wall[sharers.argmax()]]])} all share one wall.")
    matches = [np.flatnonzero(wall[step:] == wall[:-step]) for step in range(1, max(sharers.max(), 2))]
    first = np.concatenate(matches)
    second = np.concatenate([match + step for step, match in enumerate(matches, 1)])
    first, second = (side[owner[first] != owner[second]] for side in (first, second))
    pairs, contacts = summed_pairs(owner[first], owner[second], extents[first], len(labels))
    return pairs, contacts, np.bincount(owner, extents * (sharers == 1), len(labels)).astype(float)


def _solid_geometry(name: str, mesh: Mesh, positions: Floats, notes: list[str]) -> Geometry:
    """Build solid cells: a size is a volume, by the divergence theorem, and a contact the area of shared faces."""
    areas, centres = mesh.areas_and_centres
    owner, count = mesh.owners[mesh.face_of_corner], len(mesh.vertices)
    codes = np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
    # Around a closed surface whose faces agree on the outside, each edge is walked once in each direction.
    start, end = codes[mesh.corners], codes[mesh.corners[mesh.following]]
    imbalance = np.zeros(len(mesh.labels), dtype=np.uint64)
    np.add.at(imbalance, owner, start * end * (start - end))
    if imbalance.any():
        raise InputError(f"The faces of cell {named(mesh.labels[imbalance.argmax()])} disagree on its inside.")
    volumes = abs(mesh.sum_by_cell(np.einsum("ij,ij->i", areas, centres - positions[mesh.owners]))) / 3
    wall = np.unique(np.add.reduceat(start, mesh.firsts), return_inverse=True)[1]
    order = np.argsort(wall, kind="stable")
    extents = np.linalg.norm(areas[order], axis=1)
    pairs, contacts, boundary = _shared(wall[order], mesh.owners[order], extents, mesh.labels)
    notes = [*notes, "The cells are closed surfaces: a size is a volume, and a contact the area of identical faces."]
    return checked_geometry(
        name,
        pairs,
        volumes,
        contacts,
        positions=positions,
        hulls=outermost(mesh.vertices[mesh.corners], owner),
        labels=mesh.labels,
        boundary=boundary,
        powers=SOLID,
        notes=notes,
    )
