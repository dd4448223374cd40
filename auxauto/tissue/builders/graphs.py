"""Tissues from networkx graphs and adjacency matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from auxauto.errors import InputError
from auxauto.tissue.geometry import Geometry, Powers, check_cell_count, checked_geometry, summed_pairs
from auxauto.tissue.labels import checked_labels, named

NO_SIZES = "There are no sizes, so each cell has size 1."
NO_CONTACTS = "There are no contacts, so each pair has contact 1."

_SIZES = {"size": None, "volume": 3, "area": 2}
_CONTACTS = {"contact": None, "weight": None, "length": 1, "area": 2}
_POSITIONS = {"position": 1, "pos": 1}


def powers_of(size: int | None, contact: int | None) -> Powers:
    """Fill in an unknown power of length, since a contact has one less than a size. An assumed 1 has the power 0."""
    if size is None and contact:
        return Powers(contact + 1, contact)
    return Powers(size, size - 1 if contact is None and size else contact)


def networkx_geometry(name: str, graph: Any, size: str | None, contact: str | None, position: str | None) -> Geometry:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"Expected a networkx graph, not {type(graph).__name__}.")
    check_cell_count(len(graph))
    index = {node: cell for cell, node in enumerate(graph)}
    labels = checked_labels(list(graph))
    nodes = [(f"Node {named(node)}", data) for node, data in graph.nodes(data=True)]
    edges = [(f"The edge from {named(u)} to {named(v)}", data) for u, v, data in graph.edges(data=True)]
    size, sizes = _attribute(nodes, size, _SIZES, "size")
    contact, contacts = _attribute(edges, contact, _CONTACTS, "contact")
    ends = np.array([(index[u], index[v]) for u, v in graph.edges()], dtype=np.int64).reshape(-1, 2)
    walls = _positive(edges, contacts) if contact else np.ones(len(ends))
    is_loop = ends[:, 0] == ends[:, 1]
    neumann, ends, walls = np.bincount(ends[:, 0], walls * is_loop, len(index)), ends[~is_loop], walls[~is_loop]
    notes = [NO_SIZES] * (not size) + [NO_CONTACTS] * (not contact)
    notes += ["An edge from a node to itself is a Neumann wall."] * bool(is_loop.any())
    if graph.is_multigraph() and contact:
        if graph.is_directed():
            raise InputError("In a MultiDiGraph, an edge could be another wall or the way back. Use a MultiGraph.")
        ends, walls = summed_pairs(ends[:, 0], ends[:, 1], walls, len(index))
    return checked_geometry(
        name,
        ends,
        _positive(nodes, sizes) if size else 1.0,
        walls,
        neumann,
        _attribute(nodes, position, _POSITIONS, "position")[1] or None,
        labels=labels,
        powers=powers_of(_SIZES.get(size) if size else 0, _CONTACTS.get(contact) if contact else 0),
        notes=notes,
    )


def _attribute(
    items: list[tuple[str, dict[str, Any]]], chosen: str | None, usual: Mapping[str, Any], what: str
) -> tuple[str | None, list[Any]]:
    if chosen is None:
        present = [key for key in usual if any(key in data for _, data in items)]
        if len(present) > 1 and what not in present:
            raise InputError(f"Both {present[0]!r} and {present[1]!r} could be the {what}. Choose one with {what}=.")
        if not present:
            return None, []
        chosen = present[0]
    for owner, data in items:
        if chosen not in data:
            raise InputError(f"{owner} has no {chosen!r}.")
    return chosen, [data[chosen] for _, data in items]


def _positive(items: list[tuple[str, dict[str, Any]]], values: list[Any]) -> Any:
    for (owner, _), value in zip(items, values, strict=True):
        if not isinstance(value, int | float | np.number) or not 0 < value < np.inf:
            raise InputError(f"{owner} needs a positive number, not {value!r}.")
    return np.array(values, dtype=float)


def adjacency_geometry(name: str, matrix: Any, sizes: Any, positions: Any, labels: Any) -> Geometry:
    try:
        entries = scipy.sparse.coo_array(matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise InputError("The adjacency matrix must be a square array of numbers, sparse or dense.") from None
    if len(entries.shape) != 2 or entries.shape[0] != entries.shape[1] or entries.dtype.kind == "c":
        raise InputError(f"The adjacency matrix must be real and square, but has the shape {entries.shape}.")
    cells = entries.shape[0]
    check_cell_count(cells)
    names = checked_labels(np.arange(cells) if labels is None else labels)
    if len(names) != cells:
        raise InputError(f"The adjacency matrix has {cells} rows, but there are {len(names)} labels.")
    entries = entries.astype(float).tocsr().tocoo()
    is_wall = (entries.row != entries.col) & (entries.data != 0)
    row, column = entries.row[is_wall].astype(np.int64), entries.col[is_wall].astype(np.int64)
    one_way = np.flatnonzero(~np.isin(row * cells + column, column * cells + row))
    if len(one_way) and (row < column).any() and (row > column).any():
        first, second = names[row[one_way[0]]], names[column[one_way[0]]]
        raise InputError(
            f"Cell {named(first)} touches cell {named(second)}, but not the other way round. "
            "The adjacency matrix must be symmetric or triangular."
        )
    notes = [NO_SIZES] * (sizes is None) + ["The diagonal holds Neumann walls."] * bool(entries.diagonal().any())
    return checked_geometry(
        name,
        np.column_stack([row, column]),
        1.0 if sizes is None else sizes,
        entries.data[is_wall],
        entries.diagonal(),
        positions,
        labels=names,
        notes=notes,
    )
