"""A state for ParaView: an unstructured grid, in VTK's XML format (.vtu) or its legacy format (.vtk)."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers
from auxauto.measures.polarity import wall_directions
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import directed_walls
from auxauto.writers.state_values import Snapshots

_VERTEX, _LINE, _TRIANGLE, _POLYGON, _TETRAHEDRON = 1, 3, 5, 7, 10


class _Shapes(NamedTuple):
    points: Floats
    corners: Integers
    counts: Integers
    types: Integers
    owners: Integers
    """Each value in the file belongs to this cell or wall."""


class Grid(NamedTuple):
    shapes: _Shapes
    data: dict[str, Array]
    is_on_points: bool


def grid_of(chosen: Snapshots, row: int, place: str) -> Grid:
    """Put the values of one row on the cells, where each wall quantity is a vector, or else on the walls."""
    tissue, values = chosen.tissue, chosen.at(row).values
    data: dict[str, Array] = {name: values[name] for name, on in chosen.places.items() if on == place}
    source, target, contacts = directed_walls(tissue)
    if place == "wall":
        shapes, first = _spokes(tissue), "wall"
        others = {"cell": tissue.labels[source], "neighbour": tissue.labels[target], "contact": contacts}
    else:
        shapes, first, others = _cells(tissue), "cell", {"label": tissue.labels, "size": tissue.sizes}
        for name in (name for name, on in chosen.places.items() if on == "wall"):
            directions = wall_directions(tissue, _centres(tissue))
            others[f"{name}_vector"] = chosen.rule_of(name).vectors(values[name], directions)
    data |= {f"{first}_{name}" if name in data else name: column for name, column in others.items()}
    return Grid(shapes, {name: column[shapes.owners] for name, column in data.items()}, _VERTEX in shapes.types)


@lru_cache(maxsize=1)
def _centres(tissue: Tissue) -> Floats:
    from auxauto.views.cells.graph_layout import graph_layout

    return _in_space(graph_layout(tissue) if tissue.positions is None else tissue.positions)


def _in_space(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _spokes(tissue: Tissue) -> _Shapes:
    """Make each side of a wall a line from its cell's centre halfway to the neighbour's. A mirror has no length."""
    centres, (source, target), walls = _centres(tissue), tissue.walls.T, np.arange(len(tissue.walls))
    steps, directions = centres[target] - centres[source], wall_directions(tissue, centres)
    # Across the seam of a periodic lattice, the neighbour lies the other way than its centre does.
    lengths = np.linalg.norm(steps, axis=1)
    is_seam = np.linalg.norm(steps - lengths[:, None] * directions, axis=1) > 1e-6 * lengths
    lengths[is_seam] = np.median(lengths[~is_seam])
    points = np.vstack([centres, centres[source] + lengths[:, None] * directions / 2])
    corners = np.column_stack([source, tissue.cells + walls]).ravel()
    return _Shapes(points, corners, np.full(len(walls), 2), np.full(len(walls), _LINE), walls)


@lru_cache(maxsize=1)
def _cells(tissue: Tissue) -> _Shapes:
    """Make faces of cells with outlines, tetrahedra of solid ones, and otherwise points that are joined by lines."""
    positions, outlines = tissue.positions, tissue.outlines
    owners = np.arange(tissue.cells)
    # The outlines of a cubic lattice are its layers side by side, not its cells in space.
    if outlines is not None and (positions is None or positions.shape[1] == outlines[0].shape[1]):
        faces, starts = [_convex_faces(outline) for outline in outlines], np.cumsum([0, *map(len, outlines[:-1])])
        points, owners = np.vstack(outlines), np.repeat(owners, [len(parts) for parts in faces])
        corners = np.concatenate([parts.ravel() + start for parts, start in zip(faces, starts, strict=True)])
        counts = np.array([parts.shape[1] for parts in faces])[owners]
        types = np.where(counts == 3, _TRIANGLE, _POLYGON)
    elif tissue.hulls is not None:
        points, corners, owners = _tetrahedra(tissue.hulls)
        counts, types = np.full(len(owners), 4), np.full(len(owners), _TETRAHEDRON)
    else:
        points, corners = _centres(tissue), np.r_[np.arange(tissue.cells), tissue.pairs.ravel()]
        counts, types = np.repeat([[1, 2], [_VERTEX, _LINE]], [tissue.cells, len(tissue.pairs)], axis=1)
    return _Shapes(_in_space(points), corners, counts, types, owners)


def _convex_faces(outline: Floats) -> Integers:
    """Triangulate an outline that is not convex by ear clipping, since VTK fills a polygon as a fan."""
    from mapbox_earcut import triangulate_float64

    centred = outline - outline.mean(axis=0)
    flat = np.ascontiguousarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:])
    sides = (np.roll(flat, -1, axis=0) - flat) @ (1, 1j)
    turns, whole = (sides * np.roll(sides, 1).conj()).imag, np.arange(len(outline))[None]
    if (turns >= 0).all() or (turns <= 0).all():
        return whole
    triangles = triangulate_float64(flat, np.array([len(flat)], dtype=np.uint32))
    return triangles.astype(np.int64).reshape(-1, 3) if len(triangles) else whole


def _tetrahedra(hulls: Floats) -> tuple[Floats, Integers, Integers]:
    """Join the middle of each hull to its faces. Return the points, and each tetrahedron's corners and cell."""
    points = np.concatenate([hulls, hulls.mean(axis=1, keepdims=True)], axis=1)
    faces = [_faces(hull) for hull in hulls]
    owners = np.repeat(np.arange(len(hulls)), [len(triangles) for triangles in faces])
    corners = (
        np.pad(np.vstack(faces), ((0, 0), (0, 1)), constant_values=hulls.shape[1]) + points.shape[1] * owners[:, None]
    )
    points = points.reshape(-1, 3)
    volumes = np.linalg.det(points[corners[:, 1:]] - points[corners[:, :1]])
    corners[volumes < 0] = corners[volumes < 0][:, [1, 0, 2, 3]]
    return points, corners.ravel(), owners


def _faces(hull: Floats) -> Integers:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return ConvexHull(hull).simplices
    except QhullError:  # a flat hull
        return np.array([[0, 1, 2]])


def vtu_text(grid: Grid) -> str:
    shapes = grid.shapes
    root = Element("VTKFile", type="UnstructuredGrid", version="0.1", byte_order="LittleEndian")
    sizes = {"NumberOfPoints": str(len(shapes.points)), "NumberOfCells": str(len(shapes.types))}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    sections = {
        "PointData" if grid.is_on_points else "CellData": grid.data,
        "Points": {"Points": shapes.points},
        "Cells": {"connectivity": shapes.corners, "offsets": np.cumsum(shapes.counts), "types": shapes.types},
    }
    for tag, arrays in sections.items():
        section = SubElement(piece, tag, {"Scalars": next(iter(arrays))} if arrays is grid.data else {})
        for name, values in arrays.items():
            type = (
                "UInt8" if values is shapes.types else {"f": "Float64", "i": "Int64", "U": "String"}[values.dtype.kind]
            )
            array = SubElement(section, "DataArray", type=type, Name=name, format="ascii")
            if values.ndim == 2:
                array.set("NumberOfComponents", "3")
            if type == "String":
                # VTK spells a string as the numbers of its bytes, and ends it with 0.
                array.tag, values = "Array", np.frombuffer(("\0".join(values) + "\0").encode(), np.int8)
            array.text = _numbers(values)
    return _xml(root)


def collection_text(files: Sequence[Path], times: Sequence[float]) -> str:
    """List the .vtu files of a series, which ParaView then plays."""
    root = Element("VTKFile", type="Collection", version="0.1")
    collection = SubElement(root, "Collection")
    for file, time in zip(files, times, strict=True):
        SubElement(collection, "DataSet", timestep=repr(time), file=file.as_posix())
    return _xml(root)


def _xml(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def legacy_text(grid: Grid) -> str:
    shapes = grid.shapes
    cells = np.insert(shapes.corners, np.cumsum(shapes.counts) - shapes.counts, shapes.counts)
    (first, shown), *others = grid.data.items()
    lines = [
        *("# vtk DataFile Version 4.2", "A state from auxauto", "ASCII", "DATASET UNSTRUCTURED_GRID"),
        *(f"POINTS {len(shapes.points)} double", _numbers(shapes.points)),
        *(f"CELLS {len(shapes.types)} {len(cells)}", _numbers(cells)),
        *(f"CELL_TYPES {len(shapes.types)}", _numbers(shapes.types)),
        f"{'POINT' if grid.is_on_points else 'CELL'}_DATA {len(shown)}",
        *(f"SCALARS {quote(first)} double 1", "LOOKUP_TABLE default", _numbers(shown)),
        f"FIELD others {len(others)}",
    ]
    for name, values in others:
        type = {"f": "double", "i": "long", "U": "string"}[values.dtype.kind]
        lines.append(f"{quote(name)} {3 if values.ndim == 2 else 1} {len(values)} {type}")
        lines += map(quote, values.tolist()) if type == "string" else [_numbers(values)]
    return "\n".join(lines) + "\n"


def _numbers(values: Array) -> str:
    words = list(map(repr, values.ravel().tolist()))
    return "\n".join(" ".join(words[k : k + 9]) for k in range(0, len(words), 9))
