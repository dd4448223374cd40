"""Tissues from tables, and the sizes and positions that a table of cells, such as a heat map, gives to any tissue."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Flags, Floats, frozen
from auxauto._base.documents import about
from auxauto._base.tables.delimited import DECIMAL_REMEDY, Table, find_bare_pairs, find_table
from auxauto._base.tables.files import read_table_text
from auxauto._base.tables.rows import TableText
from auxauto.errors import InputError
from auxauto.tissue.builders.graphs import NO_SIZES, powers_of
from auxauto.tissue.geometry import MAX_PAIRS, Geometry, Powers, checked_geometry, printable
from auxauto.tissue.labels import in_order, index_by_text, labels_from, listed, named
from auxauto.tissue.options import Options
from auxauto.tissue.readers.tabular import columns
from auxauto.tissue.readers.tabular.frames import check_frame_used, named_frames, one_frame
from auxauto.tissue.readers.tabular.labelled import LabelledTable, labelled, read_labelled
from auxauto.tissue.readers.tabular.pairs import pair_geometry

CELL_OPTIONS = ("cells", "size_column", "decimal", "frame")
_MOST_TO_DROP = 5


@dataclass(frozen=True, eq=False)
class CellTable:
    """This table's numbers are read once the tissue is known, since the rows of other cells need not make sense."""

    labelled: LabelledTable
    size: int | None
    centre: list[int]
    options: Options


def read_cells(path: Path, options: Options) -> CellTable:
    cells = read_labelled(path, "table of cells", options.frame)
    with about(cells.subject):
        return _cell_table(cells, options)


def read_tissue_text(path: Path, what: str) -> TableText:
    return read_table_text(path, what, _find_pairs, _find_bare_pairs, _find_cells)


def read_tables(name: str, source: TableText, options: Options, cells: CellTable | None) -> Geometry:
    """Read a table of pairs or, if no table of cells is given beside it, perhaps one of cells alone."""
    table = _find_pairs(source) or _find_bare_pairs(source)
    if table is not None:
        return _of_pairs(name, table, options, cells)
    table = _find_cells(source)
    if table is not None and cells is None and _lists_cells(table, options):
        return _of_cells(_cell_table(labelled(name, "Its table of cells", table, options.frame), options))
    raise InputError(
        "It has no header that names two columns of neighbours, as in: source,target,contact. "
        f"It starts with {source.text.strip().partition(chr(10))[0][:60]!r}. Put such a header right above the pairs."
    )


def with_cells(tissue: Geometry, cells: CellTable) -> Geometry:
    """Give a tissue the sizes in a table, and also its positions if the tissue has none.

    A cell that the table lacks gets NaN, so that `keep` or `drop` can still remove it before `check_none_missing`.
    """
    check_frame_used(cells.options.frame, cells.labelled.uses_frame)
    name = cells.labelled.name
    used = f"The sizes are from '{name}'." if cells.size is not None else f"No sizes were taken from '{name}'."
    tissue = _measured(tissue, cells)
    return replace(tissue, notes=(*tissue.notes, printable(used)))


def check_none_missing(tissue: Geometry, kept: Flags, options: Options) -> None:
    """Refuse a tissue that keeps a cell for which the table of cells has no row."""
    is_missing = np.isnan(tissue.sizes if tissue.positions is None else tissue.sizes + tissue.positions[:, 0])
    if (labels := tissue.labels[is_missing & kept]).size:
        others = f", as {'is' if len(labels) == 2 else 'are'} {listed(labels[1:])}" * (len(labels) > 1)
        drop = f" or drop={'+'.join(map(str, labels))}" * (len(labels) <= _MOST_TO_DROP)
        doubt = " Is it the table of another tissue?" * bool(is_missing.mean() > 0.5)
        raise InputError(
            f"Cell {named(labels[0])} of '{tissue.name}' is missing from '{options.cells}'{others}.{doubt} "
            f"Add the rows, or give keep={options.cells}{drop} to leave out the cells that are not listed."
        )


def _find_pairs(source: TableText) -> Table | None:
    return find_table(source, columns.pair_columns, MAX_PAIRS)


def _find_bare_pairs(source: TableText) -> Table | None:
    return find_bare_pairs(source, MAX_PAIRS)


def _find_cells(source: TableText) -> Table | None:
    return find_table(source, lambda header: columns.label_columns(header) if len(header) > 1 else [])


def _lists_cells(table: Table, options: Options) -> bool:
    """Tell whether the rows are cells. Without measures, or with repeated labels, they are more likely pairs."""
    has_sizes = options.size_column is not None or any(columns.key_of(name) in columns.SIZE for name in table.header)
    told_apart = [*columns.label_columns(table.header), *named_frames(table, [])]
    labels = list(zip(*map(table.texts, told_apart), strict=True))
    return (has_sizes or bool(columns.position_columns(table.header))) and len(set(labels)) >= 0.75 * len(labels)


def _of_pairs(name: str, table: Table, options: Options, cells: CellTable | None) -> Geometry:
    if options.size_column is not None and cells is None:
        raise InputError("A table of pairs has no sizes. Give them in a second table, with cells=FILE.")
    table, uses_frame = one_frame(table, columns.pair_columns(table.header), options.frame)
    check_frame_used(options.frame, uses_frame or (cells is not None and cells.labelled.uses_frame))
    tissue = pair_geometry(name, table, options, None if cells is None else cells.labelled)
    if cells is None:
        return tissue
    tissue = _measured(tissue, cells)
    return replace(tissue, powers=powers_of(*tissue.powers))


def _of_cells(cells: CellTable) -> Geometry:
    check_frame_used(cells.options.frame, cells.labelled.uses_frame)
    name, labels = cells.labelled.name, labels_from(in_order(cells.labelled.rows))
    note = f"It lists cells but no neighbours. Give it beside a file that has them, as in PAIRS.csv,cells={name}."
    bare = checked_geometry(name, np.empty((0, 2)), labels=labels, powers=Powers(0, 0), notes=[NO_SIZES, note])
    return _measured(bare, cells)


def _cell_table(cells: LabelledTable, options: Options) -> CellTable:
    table = cells.table
    centre = columns.position_columns(table.header)
    taken = [*columns.label_columns(table.header), *centre]
    size = columns.measure_column(table, columns.SIZE, "size", options.size_column, taken)
    columns.check_distinct(table, centre)
    return CellTable(cells, size, centre, options)


def _measured(tissue: Geometry, cells: CellTable) -> Geometry:
    rows = np.array([cells.labelled.rows.get(label, -1) for label in index_by_text(tissue.labels)])
    size, centre, is_listed = cells.size, cells.centre, rows >= 0
    used, place = np.unique(rows[is_listed], return_inverse=True)
    table = cells.labelled.table.only(used.tolist())

    def of_cells(values: Floats) -> Floats:
        filled = np.full((len(rows), *values.shape[1:]), np.nan)
        filled[is_listed] = values[place]
        return frozen(filled)

    with about(cells.labelled.subject):
        if not is_listed.any():
            raise InputError(f"It lists no cell of '{tissue.name}', whose labels are {listed(tissue.labels)}.")
        numbers = table.numbers(centre if size is None else [*centre, size], cells.options.decimal, DECIMAL_REMEDY)
        if size is not None:
            tissue = replace(
                tissue,
                sizes=of_cells(table.check_positive(numbers[-1], size)),
                powers=tissue.powers._replace(size=columns.SIZE.get(columns.key_of(table.header[size]))),
                notes=tuple(note for note in tissue.notes if note != NO_SIZES),
            )
    if tissue.positions is None and centre:
        tissue = replace(tissue, positions=of_cells(np.column_stack(numbers[: len(centre)])))
    return replace(tissue, notes=(*tissue.notes, *cells.labelled.notes_on(tissue)))
