"""CellSeT's XML, in which a cell lists its walls and a wall is a line through points. GRANAR writes it too."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from auxauto._base.documents import about, decoded, read_bytes
from auxauto._base.tables.delimited import Table
from auxauto._base.tables.rows import TableText
from auxauto._base.text import counted
from auxauto._base.xml_files import XmlReader, coordinates, root_tag, whole_attribute
from auxauto.errors import InputError
from auxauto.tissue.builders.wall_loops import Line, Region, closing_lines, length_of, region_within
from auxauto.tissue.geometry import MAX_CELLS, SHEET, Geometry, checked_geometry, printable, summed_pairs
from auxauto.tissue.labels import listed
from auxauto.tissue.options import Options

MAX_BYTES = 200_000_000
MAX_ELEMENTS = 10_000_000
ROOTS = ("cellsetdata", "granardata")
GROUP, NAME = "group", "name"
# Gaps up to this share of an outline come from rounding or from moving a junction by hand.
_LARGEST_GAP = 0.02
_MOST_TYPES_LISTED = 12


@dataclass
class _Cell:
    line: int
    group: int
    is_truncated: bool
    walls: list[int] = field(default_factory=list)


class _Section(XmlReader):
    def __init__(self, content: bytes) -> None:
        super().__init__(max_elements=MAX_ELEMENTS)
        self.root = ""
        self.cells: dict[int, _Cell] = {}
        self.walls: dict[int, Line] = {}
        self.on_the_frame: set[int] = set()
        self._group_names: dict[int, str] = {}
        self.parse(content)
        if not self.cells:
            raise InputError("It has no <cell> in <cells>.")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.root, place = self.path[0], "/".join(self.path[1:])
        try:
            if place == "walls/wall/points/point":
                next(reversed(self.walls.values())).append(coordinates(attributes, "point"))
            elif place == "cells/cell/walls/wall":
                next(reversed(self.cells.values())).walls.append(whole_attribute(attributes, "id"))
            elif place == "walls/wall":
                self._start_wall(attributes)
            elif place == "cells/cell":
                self._start_cell(attributes)
            elif place == "groups/cellgroups/group":
                # GRANAR lists further names for some numbers, which its cells do not tell apart.
                name = printable(" ".join(attributes.get("name", "").split()))[:100]
                self._group_names.setdefault(whole_attribute(attributes, "id"), name)
        except InputError as error:
            raise InputError(f"Line {self.line}: {error}") from None

    def _start_wall(self, attributes: dict[str, str]) -> None:
        if (number := whole_attribute(attributes, "id")) in self.walls:
            raise InputError(f"Wall {number} is there already.")
        self.walls[number] = []
        if attributes.get("edgewall", "").strip().lower() == "true":
            self.on_the_frame.add(number)

    def _start_cell(self, attributes: dict[str, str]) -> None:
        if (label := whole_attribute(attributes, "id")) in self.cells:
            raise InputError(f"Cell {label} is there already, in line {self.cells[label].line}.")
        if len(self.cells) == MAX_CELLS:
            raise InputError(f"It has more than the limit of {MAX_CELLS:,} cells.")
        group = whole_attribute(attributes, GROUP) if GROUP in attributes else 0
        self.cells[label] = _Cell(self.line, group, attributes.get("truncated", "").strip().lower() == "true")

    def name_of(self, group: int) -> str:
        return self._group_names.get(group) or (f"group {group}" if group else "unassigned")


def read_cellset(path: Path, options: Options) -> Geometry:
    section = _Section(path.read_bytes())
    labels = np.array(sorted(section.cells))
    owners = _owners(section, labels.tolist())
    regions, gaps = zip(*(_region(section, label) for label in labels.tolist()), strict=True)
    is_truncated = np.array([section.cells[label].is_truncated for label in labels.tolist()])
    cut = np.where(is_truncated, gaps, 0.0)
    boundary, shared = cut.copy(), []
    for wall, cells in owners.items():
        length = length_of(section.walls[wall])
        if len(cells) == 2:
            shared.append((*cells, length))
        elif section.cells[labels[cells[0]]].walls.count(wall) == 1:  # a wall that is named twice juts into the cell
            boundary[cells[0]] += length
            cut[cells[0]] += length * (wall in section.on_the_frame)
    first, second, lengths = np.array(shared).reshape(-1, 3).T
    pairs, contacts = summed_pairs(first.astype(np.int64), second.astype(np.int64), lengths, len(labels))
    notes = ["Lengths are in the file's own units, which may be pixels. scale=FACTOR converts them."]
    if is_truncated.any():
        notes.append(
            f"The image's edge cuts {counted(int(is_truncated.sum()), 'cell')}: {listed(labels[is_truncated])}."
        )
    if any(gaps):
        notes.append(
            f"Straight lines close the gaps between the walls of these cells: {listed(labels[np.nonzero(gaps)])}."
        )
    return checked_geometry(
        path.name,
        pairs,
        [region.area for region in regions],
        contacts,
        positions=[region.centre for region in regions],
        outlines=[region.outline for region in regions],
        labels=labels,
        boundary=boundary,
        cut=cut,
        powers=SHEET,
        y_down=section.root == ROOTS[0],
        notes=[*notes, *_types_in_words(section, path.name)],
    )


def _owners(section: _Section, labels: list[int]) -> dict[int, list[int]]:
    """Check the walls that cells name, and return the indices of the one or two cells at each."""
    owners: dict[int, list[int]] = defaultdict(list)
    for index, label in enumerate(labels):
        cell = section.cells[label]
        for wall, listings in Counter(cell.walls).items():
            if len(section.walls.get(wall, ())) < 2 or listings > 2:
                cause = f"{listings} times" if listings > 2 else "but the file has no two points for it"
                raise InputError(f"Cell {label}, from line {cell.line}, names wall {wall}, {cause}.")
            owners[wall].append(index)
            if len(owners[wall]) > 2:
                raise InputError(f"The cells {', '.join(str(labels[k]) for k in owners[wall])} all name wall {wall}.")
    return owners


def _region(section: _Section, label: int) -> tuple[Region, float]:
    """Return what a cell's walls enclose, and the length of the gaps that had to be closed."""
    cell = section.cells[label]
    with about(f"Cell {label}, from line {cell.line}"):
        lines = [section.walls[wall] for wall in cell.walls]
        if not lines:
            raise InputError("It has no walls.")
        closing = closing_lines(lines)
        gap = math.fsum(map(length_of, closing))
        if gap > _LARGEST_GAP * sum(map(length_of, lines)) and not cell.is_truncated:
            ends = " and ".join(f"({x:g}, {y:g})" for x, y in max(closing, key=length_of))
            raise InputError(f"Its walls do not close between {ends}. Mend the cell in CellSeT.")
        return region_within([*lines, *closing]), gap


def _types_in_words(section: _Section, file: str) -> list[str]:
    counts = Counter(cell.group for cell in section.cells.values())
    if len(counts) == 1:
        return []
    types = [f"{group} {section.name_of(group)} ({counts[group]:,})" for group in sorted(counts)]
    more = f" and {len(types) - _MOST_TYPES_LISTED:,} more" * (len(types) > _MOST_TYPES_LISTED)
    return [
        f"Its cell types, with their counts, are {', '.join(types[:_MOST_TYPES_LISTED])}{more}. "
        f"A field takes one as {file},equals=TYPE."
    ]


def is_cellset(head: bytes) -> bool:
    return root_tag(decoded(head)) in ROOTS


def table_of_types(path: Path) -> Table:
    """List each cell's label, and the number and the name of its type."""
    content = read_bytes(path, "CellSeT file", MAX_BYTES)
    with about(f"CellSeT file '{path}'"):
        section = _Section(content)
    cells = section.cells.items()
    rows: list[tuple[str, ...]] = [(str(label), str(cell.group), section.name_of(cell.group)) for label, cell in cells]
    lines = [cell.line for _, cell in cells]
    return Table(["label", GROUP, NAME], lines[0], rows, lines, "\t", [], [], TableText(""))
