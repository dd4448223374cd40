"""Finds the walls that are drawn in an image: their value, their width, and the cells that they enclose.

Walls are told by their shape and not by their colour. Along rows and columns, they are the short runs of one value
that lie between the longer runs of the cells, where cells hardly ever meet directly.
"""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Flags, Integers
from auxauto.tissue.builders.image_checks import check_whole
from auxauto.tissue.builders.regions import count_regions, numbered_regions, outside_values
from auxauto.tissue.options import WIDEST_LINE

_SAMPLE = 1 << 19
_WHITE = (0xFF, 0xFFFF, 0xFFFFFF)
# Cells must meet this many times as often across walls as directly.
_DOMINANCE = 4
# Narrower regions are what noise leaves.
_NARROWEST_CELL = 3


class DrawnWalls(NamedTuple):
    image: Array
    """In this image, each cell has a value of its own."""
    background: tuple[int, ...]
    """The background has the values of the walls and of the outside."""
    width: int
    """The width is the usual number of pixels across a wall, along an axis, or 0 if no walls were found."""
    is_renumbered: bool = False


class _Lines(NamedTuple):
    """The runs give these measures of some values, if those are taken for lines between the cells."""

    width: int
    crossings: int
    direct_contacts: int
    cell_width: float
    cell_values: int

    @property
    def are_walls(self) -> bool:
        return self.width > 0 and self.crossings > _DOMINANCE * self.direct_contacts


class _Runs:
    """The runs of one value are taken along an even sample of the rows and columns."""

    def __init__(self, image: Array) -> None:
        values, lengths, firsts = [], [], []
        for lines in (image, image.swapaxes(-1, -2)):
            count = lines.size // lines.shape[-1]
            chosen = np.linspace(0, count - 1, min(count, max(_SAMPLE // lines.shape[-1], 1))).astype(int)
            sample = lines[np.unravel_index(chosen, lines.shape[:-1])]
            is_start = np.ones(sample.shape, dtype=bool)
            is_start[:, 1:] = sample[:, 1:] != sample[:, :-1]
            starts = np.flatnonzero(is_start)
            values.append(sample[is_start])
            lengths.append(np.diff(starts, append=sample.size))
            firsts.append(starts % sample.shape[1] == 0)
        found = np.concatenate(values)
        if found.dtype.kind == "f" or found.dtype == np.uint64:
            check_whole(found)
        self.values: Integers = found.astype(np.int64)
        self._lengths: Integers = np.concatenate(lengths)
        self._follows: Flags = ~np.concatenate(firsts)[1:]

    def most_frequent(self) -> list[int]:
        """Return the two values with most runs, since in a picture of walls alone the cells have about as many."""
        values, counts = np.unique(self.values, return_counts=True)
        return values[np.argsort(-counts, kind="stable")[:2]].tolist()

    def lines(self, value: tuple[int, ...]) -> _Lines:
        is_cell = ~np.isin(self.values, value)
        after_cell, before_cell = is_cell[:-1] & self._follows, is_cell[1:] & self._follows
        gaps = self._lengths[1:-1][~is_cell[1:-1] & after_cell[:-1] & before_cell[1:]]
        direct = int(np.count_nonzero(after_cell & before_cell))
        if not gaps.size:
            return _Lines(0, 0, direct, 0, 0)
        # Even a line of one pixel has longer runs where it is oblique.
        thinnest, usual = np.quantile(gaps, [0.2, 0.5], method="lower").tolist()
        width, cell_width = 1 if thinnest == 1 else usual, float(np.median(self._lengths[is_cell]))
        is_thin = thinnest <= WIDEST_LINE and cell_width >= 1.5 * width and cell_width > usual
        return _Lines(width * is_thin, len(gaps), direct, cell_width, len(np.unique(self.values[is_cell])))


def find_walls(image: Array, given: tuple[int, ...] | None, notes: list[str]) -> DrawnWalls:
    """Find the walls that are drawn in an image. If the option `background` is `given`, no other value is tried."""
    background, runs = (0,) if given is None else given, _Runs(image)
    plain = runs.lines(background)
    if plain.are_walls:
        return _enclosed(image, background, plain, 2, notes) or DrawnWalls(image, background, plain.width)
    frequent = runs.most_frequent()
    if given is None and 0 in frequent and (walls := _skeleton_on_black(image, runs, notes)):
        return walls
    for value in (value for value in frequent if value not in background):
        lines = runs.lines((*background, value))
        # Otherwise it is the background that parts the cells, and this value is one of them.
        if plain.direct_contacts - lines.direct_contacts < lines.crossings:
            continue
        # A picture with walls in a colour of their own often uses its other colours for several cells.
        if given is None and (walls := _enclosed(image, (0, value), lines, 1.1, notes)):
            return walls
        is_network = lines.cell_width >= _NARROWEST_CELL and lines.cell_values >= (2 if value in _WHITE else 3)
        if given is None and lines.are_walls and is_network:
            return _between_labels(image, value, lines.width, 0 in runs.values, notes)
        if is_network and lines.crossings > (1 if lines.width else _DOMINANCE) * lines.direct_contacts:
            every = "+".join(map(str, (*background, value)))
            notes.append(
                f"{_named(value)} counts as a cell, though it lies between most of the others. "
                f"If it is their walls or the outside, give background={every}."
            )
    return DrawnWalls(image, background, 0)


def _skeleton_on_black(image: Array, runs: _Runs, notes: list[str]) -> DrawnWalls | None:
    """Find walls around cells of the value 0. A second and a third value may mark the walls' junctions and ends."""
    main = tuple(value for value in runs.most_frequent() if value)
    every = (*np.setdiff1d(runs.values, [0, *main]).tolist(), *main)
    for walls in dict.fromkeys([main, every] if len(every) <= 3 else [main]):
        if found := _enclosed(image, walls, runs.lines(walls), 2, notes):
            return found
    return None


def _enclosed(image: Array, walls: tuple[int, ...], lines: _Lines, reuse: float, notes: list[str]) -> DrawnWalls | None:
    """Number the regions between the walls, if there are at least `reuse` times as many as they have values."""
    if not lines.are_walls or lines.direct_contacts or lines.cell_width < _NARROWEST_CELL:
        return None
    regions, values = count_regions(image, walls, lines.width)
    if regions < reuse * values:
        return None
    remarks: list[str] = []
    numbered = numbered_regions(image, walls, lines.width, remarks)
    if numbered is None:
        return None
    others = [value for value in walls[:-1] if value]
    also = f", and so {'are' if len(others) > 1 else 'is'} {' and '.join(map(str, others))}" * bool(others)
    notes.append(
        f"{_named(walls[-1])} is taken for walls{also}. Each of the {numbered.max():,} regions between them is a "
        "cell, numbered from 1, row by row."
    )
    notes += remarks
    return DrawnWalls(numbered, (0,), lines.width, is_renumbered=True)


def _between_labels(image: Array, value: int, width: int, has_zeros: bool, notes: list[str]) -> DrawnWalls:
    notes.append(
        f"{_named(value)} forms thin lines between the cells, and is taken for walls. background=0 turns that off."
    )
    regions, values = count_regions(image, (0, value), width)
    if image.ndim == 2 and regions > values:
        notes.append(f"The walls enclose {regions:,} regions with {values:,} values. Each value is one cell.")
    if has_zeros:
        notes.append(f"The value 0 is taken for the outside. If it is a cell, give background={value}.")
    outside, doubtful = outside_values(image, (0, value), width)
    if outside:
        notes.append(
            f"The value {' or '.join(map(str, outside))} lies around the tissue, and is taken for the outside. "
            f"If it is a cell, give background={value}."
        )
    notes += doubtful
    return DrawnWalls(image, (0, value, *outside), width)


def _named(value: int) -> str:
    return f"White, the value {value}," if value == _WHITE[-1] else f"The value {value}"
