"""The arrays that describe a tissue, and what makes them valid."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers, frozen
from auxauto.errors import InputError
from auxauto.tissue.labels import checked_labels, named

MAX_CELLS = 1_000_000
MAX_PAIRS = 20_000_000
MAX_NEIGHBOURS = 1_000
LARGEST_NUMBER = 1e150
_PARTS_IN_EQUATIONS = {
    "pairs": "neighbours",
    "sizes": "cell sizes",
    "contacts": "contacts",
    "neumann": "boundaries",
    "ghost": "boundaries",
}


class Powers(NamedTuple):
    """Sizes and contacts have these powers of length, such as 2 for an area, or None if unknown."""

    size: int | None = None
    contact: int | None = None


UNKNOWN, SHEET, SOLID = Powers(), Powers(2, 1), Powers(3, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """A geometry holds the read-only arrays of a tissue, whose attributes `Tissue` explains."""

    name: str
    sizes: Floats
    pairs: Integers
    contacts: Floats
    neumann: Floats
    ghost: Floats
    positions: Floats | None
    outlines: tuple[Floats, ...] | None
    hulls: Floats | None
    labels: Array
    boundary: Floats | None
    cut: Floats
    powers: Powers
    y_down: bool
    notes: tuple[str, ...]
    _dropped: frozenset[str] = frozenset()
    """The cells that preparation took away had these labels. A saved tissue knows only their number."""


def check_cell_count(cells: int) -> None:
    if not 1 <= cells <= MAX_CELLS:
        raise InputError(f"A tissue has from 1 to {MAX_CELLS:,} cells, not {cells:,}.")


def checked_geometry(
    name: str,
    pairs: Any,
    sizes: Any = 1.0,
    contacts: Any = 1.0,
    neumann: Any = 0.0,
    positions: Any = None,
    outlines: Any = None,
    *,
    ghost: Any = 0.0,
    hulls: Any = None,
    labels: Any = None,
    boundary: Any = None,
    cut: Any = 0.0,
    powers: Powers = UNKNOWN,
    y_down: bool = False,
    notes: Iterable[str] = (),
    _dropped: frozenset[str] = frozenset(),
) -> Geometry:
    ends = _numbers(pairs, "pairs")
    if ends.size and (ends.ndim != 2 or ends.shape[1] != 2 or np.any(ends != np.round(ends))):
        raise InputError("The tissue's pairs must be a list of [cell, cell], with whole numbers.")
    volumes = _numbers(sizes, "sizes")
    names = None if labels is None else checked_labels(labels)
    cells = len(volumes) if volumes.ndim else int(ends.max(initial=0)) + 1 if names is None else len(names)
    check_cell_count(cells)
    called = frozen(np.arange(cells)) if names is None else names
    if len(called) != cells:
        raise InputError(f"The tissue has {cells} cells but {len(called)} labels.")
    outside = (ends < 0) | (ends >= cells)
    if outside.any():
        raise InputError(f"A pair names cell {ends[outside][0]:g}, but the cells are 0 to {cells - 1}.")
    listed = ends.astype(np.int64).reshape(-1, 2)

    def of_pair(k: int) -> str:
        return f"of cells {named(called[listed[k, 0]])} and {named(called[listed[k, 1]])}"

    def of_cells(values: Any, what: str, allow_zero: bool = True) -> Floats:
        return _one_each(values, cells, what, "cell", lambda k: named(called[k]), allow_zero)

    joined, lengths = _each_pair_once(listed, _one_each(contacts, len(listed), "contacts", "pair", of_pair), called)
    polygons = None if outlines is None else _outlines(outlines, cells)
    if positions is None and polygons is not None:
        positions = [corners.mean(axis=0) for corners in polygons]
    return Geometry(
        name=printable(name),
        sizes=of_cells(volumes, "sizes", allow_zero=False),
        pairs=frozen(joined),
        contacts=frozen(lengths),
        neumann=of_cells(neumann, "Neumann contacts"),
        ghost=of_cells(ghost, "ghost contacts"),
        positions=None if positions is None else _positions(positions, cells),
        outlines=polygons,
        hulls=None if hulls is None else _hulls(hulls, cells),
        labels=called,
        boundary=None if boundary is None else of_cells(boundary, "boundary contacts"),
        cut=of_cells(cut, "cut contacts"),
        powers=powers,
        y_down=y_down,
        notes=tuple(map(printable, notes)),
        _dropped=_dropped,
    )


def printable(text: object) -> str:
    """Replace unprintable letters, since names from files go on to terminals, titles and generated code."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def differing_part(first: Geometry, second: Geometry, tolerance: float = 0.0) -> str:
    """Name the first part that matters to the equations and differs by more than the relative tolerance, if any."""
    for name, part in _PARTS_IN_EQUATIONS.items():
        a, b = getattr(first, name), getattr(second, name)
        if a.shape != b.shape or not np.allclose(a, b, rtol=tolerance, atol=0):
            return part
    return ""


def directed_walls(tissue: Geometry) -> tuple[Integers, Integers, Floats]:
    """Return the source, the target and the contact of each wall, in that order. A mirror leads to its own cell."""
    (first, second), mirrors = tissue.pairs.T, np.flatnonzero(tissue.neumann)
    source, target = np.r_[first, second, mirrors], np.r_[second, first, mirrors]
    order = np.argsort(source * len(tissue.sizes) + target)
    return source[order], target[order], np.r_[tissue.contacts, tissue.contacts, tissue.neumann[mirrors]][order]


def neighbour_counts(tissue: Geometry) -> Integers:
    return np.bincount(tissue.pairs.ravel(), minlength=len(tissue.sizes))


def components(tissue: Geometry) -> Integers:
    """Return for each cell the number of its connected part. Part 0 has the most cells, then the most size."""
    part = connected_parts(tissue.pairs[:, 0], tissue.pairs[:, 1], len(tissue.sizes))
    return np.argsort(np.lexsort((-np.bincount(part, tissue.sizes), -np.bincount(part))))[part]


def connected_parts(first: Array, second: Array, nodes: int) -> Integers:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(first), dtype=bool), (first, second)), (nodes, nodes))
    return connected_components(links, directed=False)[1].astype(np.int64)


def summed_pairs(first: Integers, second: Integers, contacts: Floats, cells: int) -> tuple[Integers, Floats]:
    """Add up the walls between two cells into one pair. Walls of no extent make none."""
    keys, same = np.unique(np.minimum(first, second) * cells + np.maximum(first, second), return_inverse=True)
    totals = np.bincount(same, contacts, len(keys)).astype(float)
    return np.column_stack(np.divmod(keys, cells))[totals > 0], totals[totals > 0]


def _numbers(values: Any, what: str) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The tissue's {what} must be a regular array of numbers.") from None
    if not (abs(array) <= LARGEST_NUMBER).all():
        place = f"entry {np.argwhere(~(abs(array) <= LARGEST_NUMBER))[0, 0]}" if array.ndim else "the value"
        raise InputError(f"The tissue's {what} must be finite, but {place} is missing, NaN or past {LARGEST_NUMBER:g}.")
    return array


def _one_each(
    values: Any, count: int, what: str, owner: str, name: Callable[[int], str], allow_zero: bool = False
) -> Floats:
    array = _numbers(values, what)
    if array.shape not in ((), (count,)):
        raise InputError(f"The tissue has {count} {owner}s but {array.size} {what}.")
    array = np.broadcast_to(array, count)
    wrong = np.flatnonzero(array < 0 if allow_zero else array <= 0)
    if len(wrong):
        raise InputError(f"The {what} must be positive, but {owner} {name(wrong[0])} has {array[wrong[0]]:g}.")
    return frozen(array)


def _each_pair_once(pairs: Integers, contacts: Floats, labels: Array) -> tuple[Integers, Floats]:
    low, high, cells = pairs.min(axis=1), pairs.max(axis=1), len(labels)
    if np.any(low == high):
        cell = named(labels[low[low == high][0]])
        raise InputError(f"Cell {cell} is paired with itself. For a cut edge, use 'neumann' or 'ghost'.")
    _, first, same = np.unique(low * cells + high, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(~np.isclose(contacts, contacts[first][same], rtol=1e-9, atol=0))
    if len(clashes):
        k = clashes[0]
        raise InputError(
            f"Cells {named(labels[low[k]])} and {named(labels[high[k]])} have two different contacts: "
            f"{contacts[first][same][k]:.12g} and {contacts[k]:.12g}."
        )
    unique = np.column_stack([low[first], high[first]])
    neighbours = np.bincount(unique.ravel(), minlength=cells)
    if neighbours.max() > MAX_NEIGHBOURS:
        cell = named(labels[neighbours.argmax()])
        raise InputError(f"Cell {cell} has more than the limit of {MAX_NEIGHBOURS} neighbours.")
    return unique, contacts[first]


def _positions(values: Any, cells: int) -> Floats:
    array = _numbers(values, "positions")
    if array.shape not in ((cells, 2), (cells, 3)):
        raise InputError(f"The positions must be {cells} rows of 2 or 3 coordinates.")
    return frozen(array)


def _hulls(values: Any, cells: int) -> Floats:
    array = _numbers(values, "hulls")
    if array.ndim != 3 or array.shape[::2] != (cells, 3) or array.shape[1] < 4:
        raise InputError(f"The hulls must be {cells} lists of equally many [x, y, z] points, at least four.")
    return frozen(array)


def _outlines(values: Any, cells: int) -> tuple[Floats, ...]:
    if isinstance(values, np.ndarray):
        polygons = tuple(frozen(_numbers(values, "outlines")))
    elif isinstance(values, list | tuple):
        polygons = tuple(frozen(_numbers(corners, "outlines")) for corners in values)
    else:
        polygons = ()
    if len(polygons) != cells or {p.shape[1:] for p in polygons} not in ({(2,)}, {(3,)}) or min(map(len, polygons)) < 3:
        raise InputError(f"The outlines must be {cells} polygons, each of at least three [x, y] or [x, y, z] corners.")
    return polygons
