"""Regular tissues. All walls have contact 1."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers, frozen
from auxauto.errors import InputError, unknown, whole_number
from auxauto.tissue.geometry import SHEET, SOLID, Geometry, check_cell_count, checked_geometry, neighbour_counts

_ENDS = ("neumann", "ghost", "free")
_UNIT_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def line(cells: int, left: str, right: str) -> Geometry:
    index = _numbered(cells)
    neumann, ghost = np.zeros((2, cells))
    name = f"line:{cells}"
    for side, cell, end, usual in (("left", 0, left, "neumann"), ("right", -1, right, "free")):
        kind = str(end).lower()
        if kind not in _ENDS:
            raise InputError(unknown(f"{side} end", end, _ENDS, "of a row"))
        neumann[cell] += kind == "neumann"
        ghost[cell] += kind == "ghost"
        name += "" if kind == usual else f",{side}={kind}"
    centres = np.column_stack([index, np.zeros(cells)])
    outlines = centres[:, None] + _UNIT_SQUARE
    return _lattice(name, _grid_pairs(index), centres, outlines, sides=2, neumann=neumann, ghost=ghost)


def ring(cells: int) -> Geometry:
    index = _numbered(whole_number(cells, "The number of cells in a ring", least=3))
    radius = cells / (2 * math.pi)
    corners = _on_circle(radius + min(1.0, radius) * _UNIT_SQUARE[:, 0], (index[:, None] + _UNIT_SQUARE[:, 1]) / radius)
    pairs = np.column_stack([index, np.roll(index, -1)])
    return _lattice(f"ring:{cells}", pairs, _on_circle(radius, index / radius), corners, sides=2)


def hexagonal(rows: int, columns: int) -> Geometry:
    """Build hexagons of side 1. Row 0 is on top, and odd rows are shifted to the right."""
    index = _numbered(rows, columns)
    row, column = np.divmod(index.ravel(), columns)
    down_left = _zipped(index[:-1:2, 1:], index[1::2, :-1])
    down_right = _zipped(index[1:-1:2, :-1], index[2::2, 1:])
    centres = np.column_stack([math.sqrt(3) * (column + row % 2 / 2), -1.5 * row])
    pairs = np.vstack([_grid_pairs(index), down_left, down_right])
    outlines = centres[:, None] + _on_circle(1.0, np.radians(np.arange(30, 360, 60)))
    return _lattice(f"hex:{rows}x{columns}", pairs, centres, outlines, sides=6, size=1.5 * math.sqrt(3))


def square(rows: int, columns: int) -> Geometry:
    index = _numbered(rows, columns)
    row, column = np.divmod(index.ravel(), columns)
    centres = np.column_stack([column, -row])
    return _lattice(f"square:{rows}x{columns}", _grid_pairs(index), centres, centres[:, None] + _UNIT_SQUARE, sides=4)


def cubic(layers: int, rows: int, columns: int) -> Geometry:
    """Build unit cubes, whose outlines show the layers side by side."""
    index = _numbered(layers, rows, columns)
    layer, row, column = np.unravel_index(index.ravel(), index.shape)
    down, across = np.divmod(layer, math.ceil(math.sqrt(layers)))
    tiles = np.column_stack([column + across * (columns + 1), -row - down * (rows + 1)])
    centres, outlines = np.column_stack([column, -row, layer]), tiles[:, None] + _UNIT_SQUARE
    return _lattice(f"cubic:{layers}x{rows}x{columns}", _grid_pairs(index), centres, outlines, sides=6)


def _lattice(
    name: str, pairs: Integers, centres: Array, outlines: Floats, sides: int, size: float = 1.0, **ends: Any
) -> Geometry:
    """Build equal cells, of which each side without a neighbour, a mirror or a ghost faces the outside."""
    lattice = checked_geometry(name, pairs, np.full(len(centres), size), positions=centres, outlines=outlines, **ends)
    outer = sides - neighbour_counts(lattice) - lattice.neumann - lattice.ghost
    return replace(lattice, boundary=frozen(outer), powers=SOLID if centres.shape[1] == 3 else SHEET)


def _numbered(*shape: int) -> Integers:
    cells = math.prod(whole_number(extent, "A number of cells") for extent in shape)
    check_cell_count(cells)
    return np.arange(cells).reshape(shape)


def _grid_pairs(index: Integers) -> Integers:
    along_each_axis = (np.moveaxis(index, axis, 0) for axis in range(index.ndim))
    return np.vstack([_zipped(cells[:-1], cells[1:]) for cells in along_each_axis])


def _zipped(first: Integers, second: Integers) -> Integers:
    return np.column_stack([first.ravel(), second.ravel()])


def _on_circle(radius: float | Floats, angle: Floats) -> Floats:
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
