"""A starting guess from a table: a column for each variable, a row for each cell."""

from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto._base.documents import about, read_text
from auxauto._base.messages import note
from auxauto.errors import InputError
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.tissue.labels import are_indices, index_by_text, named
from auxauto.tissue.readers.tabular.delimited import MAX_BYTES, Table, find_table
from auxauto.tissue.readers.tabular.frames import frames_in_words, named_frames

_LABELS = ("cell", "label")
_GEOMETRY = ("size", "center_x", "center_y", "center_z")


def read_guess(path: Path, system: System) -> dict[str, Floats]:
    """Read a guess, in which not every variable needs a column. A column `cell` may give each row's label."""
    text, variables = read_text(path, "guess table", MAX_BYTES), list(system.model.variables)
    with about(f"Guess table '{path}'"):
        table = find_table(
            text, lambda row: [k for k, field in enumerate(row) if _known_name(field, variables) in variables]
        )
        if table is None:
            raise InputError(f"It needs a header that names some of the variables: {', '.join(variables)}.")
        if len(table.rows) != system.tissue.cells:
            _refuse_frames(table, variables)
            raise InputError(
                f"It has {len(table.rows)} rows of values, but the tissue has {system.tissue.cells} cells."
            )
        columns = _columns(table, variables)
        label = next((columns[name] for name in _LABELS if name in columns and name not in variables), None)
        order = slice(None) if label is None else _rows_of_cells(table, label, system.tissue)
        names = [name for name in columns if name in variables]
        numbers = table.numbers([columns[name] for name in names])
    for remark in table.notes:
        note(f"Note: In '{path.name}': {remark}")
    return {name: values[order] for name, values in zip(names, numbers, strict=True)}


def _refuse_frames(table: Table, variables: list[str]) -> None:
    for column in named_frames(table, [k for k, field in enumerate(table.header) if _known_name(field, variables)])[:1]:
        raise InputError(f"{frames_in_words(table, column)} Keep the rows of one in the file.")


def _columns(table: Table, variables: list[str]) -> dict[str, int]:
    names = [_known_name(field, variables) for field in table.header]
    for field, name in zip(table.header, names, strict=True):
        # With a variable missing, an unknown column may be that one, misspelt.
        if field and not name and not set(variables) <= set(names):
            raise InputError(
                f"The column {field!r} in line {table.header_line} is not one of cell, {', '.join(variables)}."
            )
        if name and names.count(name) > 1:
            raise InputError(f"The column {name!r} is there twice.")
    return {name: k for k, name in enumerate(names) if name}


def _known_name(field: str, variables: list[str]) -> str:
    alike = [name for name in dict.fromkeys((*variables, *_LABELS, *_GEOMETRY)) if name.lower() == field.lower()]
    return field if field in variables else alike[0] if len(alike) == 1 else ""


def _rows_of_cells(table: Table, column: int, tissue: Tissue) -> Integers:
    """Find the row of each cell by its label. Cells that are merely numbered may be counted from 1."""
    labels = table.labels(column)
    is_from_one = are_indices(tissue.labels) and "0" not in labels
    index = index_by_text(tissue.labels + 1 if is_from_one else tissue.labels)
    rows = np.full(tissue.cells, -1)
    for row, label in enumerate(labels):
        if label not in index or rows[index[label]] >= 0:
            raise InputError(
                f"The column {table.header[column]!r} must name each of the {tissue.cells} cells once, but line "
                f"{table.lines[row]} has {named(label)}{' again' if label in index else ', which no cell is called'}."
            )
        rows[index[label]] = row
    return rows
