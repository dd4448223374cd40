"""A state for ParaView: an unstructured grid, in VTK's XML format (.vtu) or its legacy format (.vtk)."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers
from auxauto.tissue import Tissue

_VERTEX, _LINE, _TRIANGLE, _POLYGON, _TETRAHEDRON = 1, 3, 5, 7, 10


class _Grid(NamedTuple):
    points: Floats
    corners: Integers
    counts: Integers
    types: Integers
    data: dict[str, Array]
    is_on_points: bool


def _grid(tissue: Tissue, state: Mapping[str, Floats]) -> _Grid:
    """Make faces of cells with outlines, tetrahedra of solid ones, and otherwise points that are joined by lines."""
    positions, outlines = tissue.positions, tissue.outlines
    others: dict[str, Array] = {"label": tissue.labels, "size": tissue.sizes}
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
        from auxauto.views.cells.graph_layout import graph_layout

        points = graph_layout(tissue) if positions is None else positions
        corners = np.r_[np.arange(tissue.cells), tissue.pairs.ravel()]
        counts, types = np.repeat([[1, 2], [_VERTEX, _LINE]], [tissue.cells, len(tissue.pairs)], axis=1)
    data = {**state, **{f"cell_{name}" if name in state else name: values for name, values in others.items()}}
    data = {name: values[owners] for name, values in data.items()}
    return _Grid(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), corners, counts, types, data, types[0] == _VERTEX)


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


def vtu_text(tissue: Tissue, state: Mapping[str, Floats]) -> str:
    grid = _grid(tissue, state)
    root = Element("VTKFile", type="UnstructuredGrid", version="0.1", byte_order="LittleEndian")
    sizes = {"NumberOfPoints": str(len(grid.points)), "NumberOfCells": str(len(grid.types))}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    sections = {
        "PointData" if grid.is_on_points else "CellData": grid.data,
        "Points": {"Points": grid.points},
        "Cells": {"connectivity": grid.corners, "offsets": np.cumsum(grid.counts), "types": grid.types},
    }
    for tag, arrays in sections.items():
        section = SubElement(piece, tag, {"Scalars": next(iter(state))} if arrays is grid.data else {})
        for name, values in arrays.items():
            type = "UInt8" if values is grid.types else {"f": "Float64", "i": "Int64", "U": "String"}[values.dtype.kind]
            array = SubElement(section, "DataArray", type=type, Name=name, format="ascii")
            if values.ndim == 2:
                array.set("NumberOfComponents", "3")
            if type == "String":
                # VTK spells a string as the numbers of its bytes, and ends it with 0.
                array.tag, values = "Array", np.frombuffer(("\0".join(values) + "\0").encode(), np.int8)
            array.text = _numbers(values)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def legacy_text(tissue: Tissue, state: Mapping[str, Floats]) -> str:
    grid = _grid(tissue, state)
    cells = np.insert(grid.corners, np.cumsum(grid.counts) - grid.counts, grid.counts)
    (first, shown), *others = grid.data.items()
    lines = [
        *("# vtk DataFile Version 4.2", "A state from auxauto", "ASCII", "DATASET UNSTRUCTURED_GRID"),
        *(f"POINTS {len(grid.points)} double", _numbers(grid.points)),
        *(f"CELLS {len(grid.types)} {len(cells)}", _numbers(cells)),
        *(f"CELL_TYPES {len(grid.types)}", _numbers(grid.types)),
        f"{'POINT' if grid.is_on_points else 'CELL'}_DATA {len(shown)}",
        *(f"SCALARS {quote(first)} double 1", "LOOKUP_TABLE default", _numbers(shown)),
        f"FIELD others {len(others)}",
    ]
    for name, values in others:
        type = {"f": "double", "i": "long", "U": "string"}[values.dtype.kind]
        lines.append(f"{quote(name)} 1 {len(values)} {type}")
        lines += map(quote, values.tolist()) if type == "string" else [_numbers(values)]
    return "\n".join(lines) + "\n"


def _numbers(values: Array) -> str:
    words = list(map(repr, values.ravel().tolist()))
    return "\n".join(" ".join(words[k : k + 9]) for k in range(0, len(words), 9))
