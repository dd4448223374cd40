"""A table with one row for each cell, which a column of labels names."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auxauto._base.documents import about
from auxauto._base.tables.delimited import Table, find_table
from auxauto._base.tables.files import read_table_text, subject_of
from auxauto._base.tables.rows import TableText
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.geometry import Geometry, check_cell_count, printable
from auxauto.tissue.labels import index_by_text, listed, named
from auxauto.tissue.readers.tabular import columns
from auxauto.tissue.readers.tabular.frames import one_frame
from auxauto.tissue.readers.tabular.written_labels import labels_in


@dataclass(frozen=True, eq=False)
class LabelledTable:
    name: str
    subject: str
    """An error calls the file by this name."""
    table: Table
    rows: dict[str, int]
    """Each label has its row here."""
    uses_frame: bool

    def notes_on(self, tissue: Geometry) -> list[str]:
        """Note what was passed over in the file, the rows of cells that the tissue lacks included."""
        index, notes = index_by_text(tissue.labels), list(self.table.notes)
        if extra := [label for label in self.rows if label not in index]:
            notes.append(
                f"Left out {counted(len(extra), 'row')} of cells that '{tissue.name}' lacks: {listed(np.array(extra))}."
            )
        return [printable(f"In '{self.name}': {note}") for note in notes]


def read_labelled(path: Path, what: str, frame: str | None) -> LabelledTable:
    source = read_table_text(path, what, _find_cells, _find_labelled)
    with about(subject := subject_of(what, path, source)):
        table = _find_labelled(source)
        if table is None:
            raise InputError("It needs a header with a column 'label' or 'cell'.")
        return labelled(path.name, subject, table, frame)


def _find_labelled(source: TableText) -> Table | None:
    return find_table(source, columns.label_columns)


def _find_cells(source: TableText) -> Table | None:
    """A sheet of pairs may have a column 'cell' too."""
    return find_table(source, lambda header: [] if columns.pair_columns(header) else columns.label_columns(header))


def labelled(name: str, subject: str, table: Table, frame: str | None) -> LabelledTable:
    (column,) = columns.label_columns(table.header)
    columns.check_distinct(table, [column])
    if not table.rows:
        raise InputError(f"There are no rows below the header in line {table.header_line}.")
    table, uses_frame = one_frame(table, [column], frame)
    check_cell_count(len(table.rows))
    rows: dict[str, int] = {}
    for row, label in enumerate(labels_in(table, column)):
        if rows.setdefault(label, row) != row:
            raise InputError(
                f"Cell {named(label)} is in both line {table.lines[rows[label]]} and {table.lines[row]}. Keep one row."
            )
    return LabelledTable(name, subject, table, rows, uses_frame)
