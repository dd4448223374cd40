"""The .init files of the Tissue simulator: walls, vertices, wall variables and cell variables."""

import re
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto._base.documents import decoded
from auxauto.errors import InputError
from auxauto.tissue.builders.meshes import Mesh, mesh_geometry
from auxauto.tissue.builders.outlines import longest_loops
from auxauto.tissue.geometry import Geometry, check_cell_count
from auxauto.tissue.options import Options


class _NumberStream:
    """The simulator reads a stream of numbers, whatever the lines, and # starts a comment."""

    def __init__(self, text: str) -> None:
        self._words: list[str] = []
        self._ends = []
        for line in re.sub("#.*", "", text).rstrip().split("\n"):
            self._words += line.split()
            self._ends.append(len(self._words))
        self.taken = 0

    def line(self, index: int) -> int:
        return min(int(np.searchsorted(self._ends, index, side="right")) + 1, len(self._ends))

    def skip(self, count: int, what: str) -> None:
        self.taken += count
        if self.taken > len(self._words):
            raise InputError(f"It ends at line {len(self._ends)}, in the middle of {what}. Is it truncated?")

    def take(self, count: int, what: str, whole: bool = False) -> Floats:
        start = self.taken
        self.skip(count, what)
        values = np.array([_number(word) for word in self._words[start : self.taken]])
        is_valid = (abs(values) < 1e15) & (values == np.round(values)) if whole else abs(values) < 1e50
        for k in start + np.flatnonzero(~is_valid)[:1]:
            kind = "a whole number" if whole else "a number"
            raise InputError(f"Line {self.line(k)}, in {what}, has {self._words[k]!r:.40} in place of {kind}.")
        return values

    def header(self, count: int, what: str, expected: int | None = None) -> list[int]:
        line = self.line(self.taken)
        values = self.take(count, f"the header of {what}", whole=True).astype(np.int64).tolist()
        if min(values) < 0:
            raise InputError(f"Line {line}, the header of {what}, has a negative count.")
        if expected is not None and values[0] != expected:
            raise InputError(f"Line {line} should start {what} with their count, {expected}, but has {values[0]}.")
        return values


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def read_init(path: Path, options: Options) -> Geometry:
    numbers = _NumberStream(decoded(path.read_bytes()))
    cells, wall_count, vertex_count = numbers.header(3, "the file")
    check_cell_count(cells)
    walls = numbers.take(5 * wall_count, "the walls", whole=True).astype(np.int64).reshape(-1, 5)
    for columns, least, count, what in ((slice(1, 3), -1, cells, "cell"), (slice(3, 5), 0, vertex_count, "vertex")):
        for row, side in np.argwhere((walls[:, columns] < least) | (walls[:, columns] >= count))[:1]:
            raise InputError(
                f"Line {numbers.line(3 + 5 * row)} names the unknown {what} {walls[row, columns][side]}: "
                f"they run from 0 to {count - 1}."
            )
    _, dimension = numbers.header(2, "the vertices", vertex_count)
    if dimension not in (2, 3):
        raise InputError(f"Line {numbers.line(numbers.taken - 1)} gives the dimension {dimension}, not 2 or 3.")
    vertices = numbers.take(vertex_count * dimension, "the vertices").reshape(-1, dimension)
    _, lengths, variables = numbers.header(3, "the wall variables", wall_count)
    numbers.skip(wall_count * (lengths + variables), "the wall variables")
    # A file with centre triangulation has further numbers for each cell, so more than these may follow.
    numbers.skip(cells * numbers.header(2, "the cell variables", cells)[1], "the cell variables")
    corners, counts = _outlines(walls, cells, vertex_count)
    return mesh_geometry(path.name, Mesh(vertices, corners, counts, np.arange(cells), np.arange(cells)), [])


def _outlines(walls: Integers, cells: int, vertices: int) -> tuple[Integers, Integers]:
    owner, ends = walls[:, 1:3].ravel(), np.repeat(walls[:, 3:], 2, axis=0)
    owner, ends = owner[owner >= 0], ends[owner >= 0]
    sides = np.bincount(owner, minlength=cells)
    if sides.min() < 3:
        raise InputError(f"Cell {sides.argmin()} has {sides.min()} walls, but an outline needs three.")
    meetings, uses = np.unique(owner[:, None] * vertices + ends, return_counts=True)
    for meeting in meetings[uses != 2][:1]:
        raise InputError(f"The walls of cell {meeting // vertices} do not close, at vertex {meeting % vertices}.")
    corners, counts = longest_loops(owner, ends, cells)
    for cell in np.flatnonzero(counts != sides)[:1]:
        raise InputError(f"The walls of cell {cell} form more than one outline.")
    return corners, counts
