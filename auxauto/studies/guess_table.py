"""A starting state from tables: a column for each variable, and a row for each cell or for each side of a wall."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto._base.documents import about
from auxauto._base.messages import note
from auxauto._base.tables.delimited import Table, find_table
from auxauto._base.tables.files import read_table_text, subject_of
from auxauto._base.tables.rows import TableText
from auxauto.errors import InputError
from auxauto.simulation.initial import Origin, undisturbed
from auxauto.system import System
from auxauto.system.layout import by_variable
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import MAX_PAIRS
from auxauto.tissue.labels import are_indices, index_by_text, named
from auxauto.tissue.readers.tabular.columns import pair_columns
from auxauto.tissue.readers.tabular.frames import frames_in_words, named_frames
from auxauto.tissue.readers.tabular.written_labels import labels_in

_LABELS = ("cell", "label")
_GEOMETRY = ("size", "contact", "center_x", "center_y", "center_z")


def read_guesses(paths: Sequence[Path], system: System) -> dict[str, Floats]:
    """Read several tables, such as one of cells and one of walls, as one guess."""
    guess: dict[str, Floats] = {}
    for path in paths:
        values = read_guess(path, system)
        if twice := [name for name in values if name in guess]:
            raise InputError(f"Both '{path}' and a table before it give {twice[0]}. Keep its column in one of them.")
        guess |= values
    return guess


def read_guess(path: Path, system: System) -> dict[str, Floats]:
    """Read a table of cells or of walls, in which not every variable needs a column. A wall without a row gets NaN."""
    variables, names = system.model.variables, _Names(system)

    def find(source: TableText) -> Table | None:
        return find_table(source, lambda row: [k for k, word in enumerate(row) if names[word] in variables], MAX_PAIRS)

    source = read_table_text(path, "guess table", find)
    with about(subject_of("guess table", path, source)):
        table = find(source)
        if table is None:
            raise InputError(f"It needs a header that names some of the variables: {', '.join(variables)}.")
        given = [names[field] for field in table.header if names[field] in variables]
        on_walls = [name for name in given if variables[name].on == "wall"]
        if on_cells := on_walls and [name for name in given if name not in on_walls]:
            raise InputError(
                f"Line {table.header_line} has both {on_cells[0]}, which lies in cells, and {on_walls[0]}, which lies "
                "on walls. Give a table of cells and a table of walls."
            )
        rows, columns = (
            _of_walls(table, names, on_walls[0], system.tissue) if on_walls else _of_cells(table, names, system.tissue)
        )
        numbers = table.numbers([columns[name] for name in given])
    left_out = f"It lists {len(table.rows):,} of the {len(rows):,} sides of walls. The others keep their usual start."
    for remark in [*table.notes, *[left_out] * (len(table.rows) < len(rows))]:
        note(f"Note: In '{path.name}': {remark}")
    return {name: np.where(rows < 0, np.nan, values[rows]) for name, values in zip(given, numbers, strict=True)}


def completed(guess: Mapping[str, Floats], origin: Origin, parameters: Mapping[str, Any]) -> dict[str, Floats]:
    """Give the walls that had no row the values that a start from `origin` would have without a table."""
    if not any(np.isnan(values).any() for values in guess.values()):
        return dict(guess)
    system = (origin if isinstance(origin, System) else origin.system).with_parameters(**parameters)
    usual = by_variable(system, undisturbed(origin, system, None)[0])
    return {name: np.where(np.isnan(values), usual[name], values) for name, values in guess.items()}


class _Names:
    """A heading stands for one of the names that an exported table has, or for none."""

    def __init__(self, system: System) -> None:
        self.variables = {name: variable.on for name, variable in system.model.variables.items()}
        self._known = {f"{name}_ij": name for name, on in self.variables.items() if on == "wall"}
        self._known |= {name: name for name in (*self.variables, *_LABELS, *_GEOMETRY, *system.model.quantities)}

    def __getitem__(self, field: str) -> str:
        alike = [name for written, name in self._known.items() if written.lower() == field.lower()]
        return self._known.get(field) or (alike[0] if len(alike) == 1 else "")

    def columns(self, table: Table, on: str, taken: Sequence[int] = ()) -> dict[str, int]:
        fields = {k: field for k, field in enumerate(table.header) if k not in taken}
        names = [self[field] for field in fields.values()]
        wanted = [name for name, place in self.variables.items() if place == on]
        for field, name in zip(fields.values(), names, strict=True):
            # With a variable missing, an unknown column may be that one, misspelt.
            if field and not name and not set(wanted) <= set(names):
                allowed = ["cell", *["neighbour"] * (on == "wall"), *wanted]
                raise InputError(
                    f"The column {field!r} in line {table.header_line} is not one of {', '.join(allowed)}."
                )
            if name and names.count(name) > 1:
                raise InputError(f"The column {name!r} is there twice.")
        return {name: k for k, name in zip(fields, names, strict=True) if name}


def _of_cells(table: Table, names: _Names, tissue: Tissue) -> tuple[Integers, dict[str, int]]:
    """Return the row of each cell, and the column of each name. A column `cell` may give each row's label."""
    if len(table.rows) != tissue.cells:
        _refuse_frames(table, names)
        raise InputError(f"It has {len(table.rows)} rows of values, but the tissue has {tissue.cells} cells.")
    columns = names.columns(table, "cell")
    column = next((columns[name] for name in _LABELS if name in columns and name not in names.variables), None)
    if column is None:
        return np.arange(tissue.cells), columns
    labels = labels_in(table, column)
    index, rows = _index(tissue, "0" not in labels), np.full(tissue.cells, -1)
    for row, label in enumerate(labels):
        if label not in index or rows[index[label]] >= 0:
            raise InputError(
                f"The column {table.header[column]!r} must name each of the {tissue.cells} cells once, but line "
                f"{table.lines[row]} has {named(label)}{' again' if label in index else ', which no cell is called'}."
            )
        rows[index[label]] = row
    return rows, columns


def _of_walls(table: Table, names: _Names, variable: str, tissue: Tissue) -> tuple[Integers, dict[str, int]]:
    """Return the row of each of `tissue.walls`, or -1 if it has none, and the column of each name."""
    # Variables may be called as the two ends of a pair are, such as u and v.
    pair = pair_columns(["" if field in names.variables else field for field in table.header])
    if not pair:
        raise InputError(
            f"{variable} lies on walls, so line {table.header_line} needs the columns 'cell' and 'neighbour'. Each row "
            "then gives the value on the cell's side of its wall with the neighbour."
        )
    if not table.rows:
        raise InputError(f"There are no rows below the header in line {table.header_line}.")
    sides = list(zip(*(labels_in(table, k) for k in pair), strict=True))
    if len(set(sides)) < len(sides):
        _refuse_frames(table, names)
    used = {label for side in sides for label in side}
    index = _index(tissue, "0" not in used and str(tissue.cells) in used)
    walls = {(cell, neighbour): k for k, (cell, neighbour) in enumerate(tissue.walls.tolist())}
    rows = np.full(len(walls), -1)
    for row, side in enumerate(sides):
        line, between = f"Line {table.lines[row]}", " to ".join(map(named, side))
        if foreign := [label for label in side if label not in index]:
            raise InputError(f"{line} has {named(foreign[0])}, which no cell of '{tissue.name}' is called.")
        if (wall := walls.get((index[side[0]], index[side[1]]))) is None:
            raise InputError(f"{line} has a wall from cell {between}, but '{tissue.name}' has no such wall.")
        if rows[wall] >= 0:
            raise InputError(f"{line} has the wall from cell {between} again, after line {table.lines[rows[wall]]}.")
        rows[wall] = row
    return rows, names.columns(table, "wall", pair)


def _index(tissue: Tissue, may_be_from_one: bool) -> dict[str, int]:
    """Find each cell by its label. Cells that are merely numbered may be counted from 1."""
    return index_by_text(tissue.labels + 1 if may_be_from_one and are_indices(tissue.labels) else tissue.labels)


def _refuse_frames(table: Table, names: _Names) -> None:
    for column in named_frames(table, [k for k, field in enumerate(table.header) if names[field]])[:1]:
        raise InputError(f"{frames_in_words(table, column)} Keep the rows of one in the file.")
