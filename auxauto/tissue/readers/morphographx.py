"""MorphoGraphX's PLY exports: meshes with a label on each face, and cell graphs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Array, Flags, Floats, Integers
from auxauto._base.tables.delimited import NO_LINE_END
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.builders.graphs import NO_CONTACTS, NO_SIZES, powers_of
from auxauto.tissue.builders.meshes import Mesh, mesh_geometry, welded
from auxauto.tissue.geometry import Geometry, check_cell_count, checked_geometry
from auxauto.tissue.options import Options
from auxauto.tissue.readers.ply import Element, read_ply
from auxauto.tissue.readers.tabular.columns import CONTACT, SIZE, key_of

_BORDER = -1


def read_morphographx(path: Path, options: Options) -> Geometry:
    data = path.read_bytes()
    elements = read_ply(data)
    if "vertex" not in elements:
        raise InputError("It has no vertices.")
    notes = []
    # A count of rows cannot show that the last number has lost its last digits.
    if elements["vertex"].lines is not None and data.rstrip(b"\0\x1a")[-1:].isdigit():
        notes.append(NO_LINE_END)
    if "face" in elements:
        return _mesh(path.name, elements["vertex"], elements["face"], options, notes)
    if "edge" not in elements:
        raise InputError("It has neither faces, as a mesh has, nor edges, as a cell graph has.")
    if options.background is not None:
        raise InputError("The option 'background' does not apply to a cell graph. Leave cells out with 'drop'.")
    return _cell_graph(path.name, elements["vertex"], elements["edge"], notes)


def _mesh(name: str, vertex: Element, face: Element, options: Options, notes: list[str]) -> Geometry:
    key = next((key for key in ("vertex_index", "vertex_indices") if key in face.lengths), None)
    if key is None:
        raise InputError("Its faces have no list 'vertex_index'.")
    counts, indices = face.lengths[key], face.values[key]
    if "label" in face.values:
        owners = _numbers(face, "label", whole=True).astype(np.int64)
    elif "label" in vertex.values:
        corners = _corners(face, indices, np.repeat(np.arange(face.count), counts), vertex.count)
        owners = _face_labels(_numbers(vertex, "label", whole=True).astype(np.int64)[corners], counts)
        notes.append("The faces have no labels, so each takes that of its vertices, if those inside a cell agree.")
    else:
        raise InputError("Its faces have no 'label'. Segment the mesh into cells before exporting it.")
    kept = _faces_of_cells(face, owners, counts, (0,) if options.background is None else options.background, notes)
    corners = _corners(
        face, indices[np.repeat(kept, counts)], np.repeat(np.flatnonzero(kept), counts[kept]), vertex.count
    )
    labels, owners = np.unique(owners[kept], return_inverse=True)
    vertices = _positions(vertex)
    mesh = Mesh(vertices, welded(vertices, corners), counts[kept], owners, labels)
    return mesh_geometry(name, mesh, notes, rim_is_cut=True)


def _faces_of_cells(
    face: Element, owners: Integers, counts: Integers, background: tuple[int, ...], notes: list[str]
) -> Flags:
    """Flag the faces of cells. The other faces may have any shape: MorphoGraphX writes some with two corners."""
    inside = (owners != _BORDER) & ~np.isin(owners, background)
    if not inside.any():
        raise InputError("No face has the label of a cell. Segment the mesh into cells before exporting it.")
    if not inside.all():
        notes.append(f"Left out {counted(int((~inside).sum()), 'face')} with no label or that of the background.")
    kept = inside & (counts >= 3)
    thin = np.flatnonzero(inside & ~kept)
    if (lost := thin[~np.isin(owners[thin], owners[kept])]).size:
        left_out = "+".join(map(str, [*background, *np.unique(owners[lost])]))
        raise InputError(
            f"{face.place(lost[0])} has fewer than three corners, so cell {owners[lost[0]]} has no area. "
            f"Give background={left_out} to leave such cells out."
        )
    if thin.size:
        notes.append(f"Left out {counted(thin.size, 'face')} with fewer than three corners, and so with no area.")
    return kept


def _corners(face: Element, indices: Array, rows: Integers, vertices: int) -> Integers:
    for k in np.flatnonzero(~((indices >= 0) & (indices < vertices) & (indices == np.round(indices))))[:1]:
        raise InputError(f"{face.place(rows[k])} names vertex {indices[k]:g}, but they run from 0 to {vertices - 1}.")
    return indices.astype(np.int64)


def _face_labels(of_corners: Integers, counts: Integers) -> Integers:
    labels, starts = np.full(len(counts), _BORDER), (np.cumsum(counts) - counts)[counts > 0]
    highest = np.maximum.reduceat(of_corners, starts)
    inner = np.where(of_corners == _BORDER, of_corners.max(initial=_BORDER), of_corners)
    labels[counts > 0] = np.where(highest == np.minimum.reduceat(inner, starts), highest, _BORDER)
    return labels


def _cell_graph(name: str, vertex: Element, edge: Element, notes: list[str]) -> Geometry:
    """Build a tissue in which each vertex is a cell. The ends of an edge are labels, not row numbers."""
    check_cell_count(vertex.count)
    written = _numbers(vertex, "label", whole=True).astype(np.int64)
    order = np.argsort(written, kind="stable")
    labels = written[order]
    for k in np.flatnonzero(np.diff(labels) == 0)[:1]:
        raise InputError(f"{vertex.place(order[k + 1])} has the label {labels[k]} again.")
    ends = np.column_stack([_numbers(edge, end, whole=True) for end in ("source", "target")]).astype(np.int64)
    for row, side in np.argwhere(~np.isin(ends, labels))[:1]:
        raise InputError(f"{edge.place(row)} names the unknown cell {ends[row, side]}.")
    for row in np.flatnonzero(ends[:, 0] == ends[:, 1])[:1]:
        raise InputError(f"{edge.place(row)} pairs cell {ends[row, 0]} with itself.")
    sizes, size_power = _measure(vertex, SIZE, NO_SIZES, notes)
    contacts, contact_power = _measure(edge, CONTACT, NO_CONTACTS, notes)
    positions = _positions(vertex)[order] if "x" in vertex.values else None
    return checked_geometry(
        name,
        np.searchsorted(labels, ends),
        sizes[order],
        contacts,
        positions=positions if positions is not None and np.ptp(positions, axis=0).any() else None,
        labels=labels,
        powers=powers_of(size_power, contact_power),
        notes=notes,
    )


def _measure(
    element: Element, names: Mapping[str, int | None], assumption: str, notes: list[str]
) -> tuple[Floats, int | None]:
    """Return sizes or contacts, and their power of length. A volume goes before an area, which is then a surface."""
    found = [name for name in element.values if key_of(name) in names and name not in element.lengths]
    if not found:
        notes.append(assumption)
        return np.ones(element.count), 0
    name = max(found, key=lambda name: names[key_of(name)] or 0)
    if len(found) > 1:
        notes.append(f"Of {' and '.join(map(repr, found))}, {name!r} was taken.")
    values = _numbers(element, name)
    for row in np.flatnonzero(values <= 0)[:1]:
        cell = f", cell {element.values['label'][row]:.0f}," if element.name == "vertex" else ""
        raise InputError(f"{element.place(row)}{cell} must have a positive {name!r}, not {values[row]:g}.")
    return values, names[key_of(name)]


def _positions(vertex: Element) -> Floats:
    return np.column_stack([_numbers(vertex, axis) for axis in ("xyz" if "z" in vertex.values else "xy")])


def _numbers(element: Element, name: str, whole: bool = False) -> Floats:
    if name not in element.values or name in element.lengths:
        raise InputError(f"Its element {element.name!r} has no property {name!r}.")
    values = element.values[name]
    is_valid = (abs(values) < 2**53) & (values == np.round(values)) if whole else abs(values) < 1e50
    for row in np.flatnonzero(~is_valid)[:1]:
        kind = "a whole number" if whole else "a finite number"
        raise InputError(f"{element.place(row)} must have {kind} as its {name!r}, not {values[row]:g}.")
    return values
