"""The values of a field from a table by label: which rows are the tissue's, which column counts, and what it says."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.documents import about, is_file, read_bytes
from auxauto._base.tables.delimited import DECIMAL_REMEDY, MAX_BYTES, Table
from auxauto._base.tables.rows import FAILED_FORMULA, MISSING, lines_in_words
from auxauto._base.text import counted
from auxauto.errors import InputError, unknown
from auxauto.tissue.geometry import Geometry, printable
from auxauto.tissue.labels import index_by_text, listed, named
from auxauto.tissue.options import FieldOptions
from auxauto.tissue.readers import cellset
from auxauto.tissue.readers.tabular import columns
from auxauto.tissue.readers.tabular.frames import check_frame_used, plain_value
from auxauto.tissue.readers.tabular.labelled import LabelledTable, labelled, read_labelled
from auxauto.tissue.selection import never_cells

_FLAGS = {
    **dict.fromkeys(("true", "yes", "wahr", "ja", "vrai", "oui", "verdadero", "1"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "nein", "faux", "non", "falso", "0"), 0.0),
}
_MEANT_AS_NUMBER = re.compile(r"\W*([0-9]|inf(inity)?$)", re.IGNORECASE)
_CODE = re.compile(r".*(type|class|group|category|code|id|parent|label)")
_REMARK = re.compile("(remark|comment|note|description)s?")
_WHOLE = re.compile("-?[0-9]{1,18}")


def table_field(
    path: Path, options: FieldOptions, tissue: Geometry, field: str, default: float
) -> tuple[Floats, list[str]]:
    """Return the value of the `field` in each cell, and notes on how the table was understood."""
    if is_file(path) and cellset.is_cellset(read_bytes(path, "table", MAX_BYTES, 1 << 16)):
        cells, options = _cell_types(path, options)
    else:
        cells = read_labelled(path, "table", options.frame)
    with about(cells.subject):
        check_frame_used(options.frame, cells.uses_frame)
        cells = _shifted(cells, options.shift)
        _check_labels(cells, tissue, options)
        index = index_by_text(tissue.labels)
        own = {row: index[label] for label, row in cells.rows.items() if label in index}
        column = _value_column(cells.table, field, options)
        found, meaning = _values(cells.table, list(own), column, field, options)
    values, is_empty = np.full(len(index), default), np.isnan(found)
    values[list(own.values())] = np.where(is_empty, default, found)
    notes = [f"The field {field} {meaning}."]
    if unlisted := len(index) - len(own):
        notes[0] += f" It is {default:g} in the {counted(unlisted, 'cell')} without a row."
    if empty := [cells.table.lines[row] for row, is_so in zip(own, is_empty, strict=True) if is_so]:
        notes.append(
            f"There is no value in {lines_in_words(empty)}, so {field} keeps its default of {default:g} there."
        )
    return values, [*(printable(f"In '{cells.name}': {note}") for note in notes), *cells.notes_on(tissue)]


def _cell_types(path: Path, options: FieldOptions) -> tuple[LabelledTable, FieldOptions]:
    """Read a CellSeT file as a table. Its types go by their numbers, unless `equals` has a name."""
    table, subject = cellset.table_of_types(path), f"CellSeT file '{path}'"
    if options.column is None or options.column.lower() in (cellset.GROUP, "type"):
        is_named = options.equals is not None and not re.fullmatch("[0-9+ ]+", options.equals)
        options = options.model_copy(update={"column": cellset.NAME if is_named else cellset.GROUP})
    return labelled(path.name, subject, table, None), options


def _shifted(cells: LabelledTable, shift: int) -> LabelledTable:
    if not shift:
        return cells
    for label, row in cells.rows.items():
        if not _WHOLE.fullmatch(label) or str(int(label)) != label:
            raise InputError(f"'shift' needs whole numbers as labels, but line {cells.table.lines[row]} has {label!r}.")
    return replace(cells, rows={str(int(label) + shift): row for label, row in cells.rows.items()})


def _check_labels(cells: LabelledTable, tissue: Geometry, options: FieldOptions) -> None:
    """Refuse a row of a cell that the tissue never had, since one alone may show that all the others are wrong too."""
    foreign = never_cells(tissue, list(cells.rows))
    has_own = any(label in cells.rows for label in index_by_text(tissue.labels))
    if has_own and (not foreign or options.extra == "skip"):
        return
    first = next(iter(foreign or cells.rows))
    ends = " to ".join(map(named, dict.fromkeys(tissue.labels[[0, -1]].tolist())))
    cause = (
        f"Line {cells.table.lines[cells.rows[first]]} has the label {named(first)}"
        f"{' after the shift' * bool(options.shift)}, which no cell of '{tissue.name}' has. Its cells are {ends}. "
        f"Rows that fit no cell: {len(foreign if has_own else cells.rows):,} of {len(cells.rows):,}."
    )
    if not foreign:
        raise InputError(f"{cause} Were they all dropped from the tissue?")
    if all(map(_WHOLE.fullmatch, cells.rows)):
        for shift in (-1, 1):
            if not never_cells(tissue, [str(int(label) + shift) for label in cells.rows]):
                cause += f" If the table's labels are off by one, add ,shift={options.shift + shift} after its name."
    cause += " Is it the table of another tissue?" * (2 * len(foreign) > len(cells.rows))
    raise InputError(cause + " To leave such rows out, add ,extra=skip after the table's name." * has_own)


def _value_column(table: Table, field: str, options: FieldOptions) -> int | None:
    """Find the column that holds the field, or None if the table only lists cells. It is never one among equals."""
    (label,) = columns.label_columns(table.header)
    keys = {k: columns.key_of(heading) for k, heading in enumerate(table.header) if k != label}
    if options.column is not None:
        found = _called(table, keys, options.column)
        if not found:
            offered = filter(None, (table.header[k] for k in keys))
            raise InputError(unknown("column", options.column, offered, f"in line {table.header_line}"))
    elif not (found := _called(table, keys, field)):
        found = _likely_columns(table, keys, options)
        if options.equals is not None:
            found = [
                k for k in keys if keys[k] not in columns.BOOKKEEPING and _holds(table, k, options.equals)
            ] or found
            if not found:
                raise InputError(f"Line {table.header_line} names no column for 'equals' to look in.")
        elif all(_is_one_type(table, k) for k in found) and not all(_has_numbers(table, k) for k in found):
            # The number and the name of one type of cell say no more than the name does.
            found = [k for k in found if not _has_numbers(table, k)][:1]
    if len(found) > 1:
        names = [table.header[k] for k in found]
        raise InputError(
            f"Several columns in line {table.header_line} could hold the field: {listed(np.array(names), 20)}. "
            f"Choose one after the table's name, as in ,column={_option(names[0].partition(',')[0])}."
            + " With ,equals=VALUE the rows that have that value count as 1."
            * (options.equals is None)
        )
    return found[0] if found else None


def _called(table: Table, keys: dict[int, str], name: str) -> list[int]:
    return [k for k in keys if table.header[k] == name] or [k for k in keys if keys[k] == columns.key_of(name)]


def _likely_columns(table: Table, keys: dict[int, str], options: FieldOptions) -> list[int]:
    """Pass over remarks and row numbers, and also sizes, positions and the frame if there is anything else."""
    frames = [k for k, key in keys.items() if columns.FRAME.fullmatch(key) and len(set(table.texts(k))) == 1]
    free = [
        k
        for k, key in keys.items()
        if not (key in columns.BOOKKEEPING or _REMARK.fullmatch(key) or (options.frame and k in frames))
        or (not key and k > 0 and any(table.texts(k)))
    ]
    usual = {*frames, *columns.position_columns(table.header), *(k for k in keys if keys[k] in columns.SIZE)}
    others = [k for k in free if k not in usual]
    filled = [k for k in others if _distinct(table, k) or any(map(FAILED_FORMULA.fullmatch, table.texts(k)))]
    return [k for k in free if keys[k] == "value"] or filled or others or free


def _values(
    table: Table, rows: Sequence[int], column: int | None, field: str, options: FieldOptions
) -> tuple[Floats, str]:
    """Return a value for each of the rows, with NaN for an empty one, and what the values are in words."""
    if column is None:
        return np.ones(len(rows)), f"is 1 in the {counted(len(rows), 'cell')} that the table lists"
    heading, texts, distinct = table.header[column], table.only(rows).texts(column), _distinct(table, column)
    is_given = np.array([not MISSING.fullmatch(text) for text in texts])
    values = np.where(is_given, 0.0, np.nan)
    for row, text in zip(rows, texts, strict=True):
        if FAILED_FORMULA.fullmatch(text) or text in table.source.dates:
            table.refuse_mishap(row, column)
    if not distinct:
        raise InputError(f"The column {heading!r} in line {table.header_line} has no values.")
    if options.equals is not None:
        wanted = _wanted(table, column, options.equals)
        if absent := [text for text in wanted if not _holds(table, column, text)]:
            raise InputError(f"No row has {named(absent[0])}: the column {heading!r} has {listed(np.array(distinct))}.")
    elif all(text.lower() in _FLAGS for text in distinct):
        wanted = [text for text in distinct if _FLAGS[text.lower()]] or ["true"]
    elif _has_numbers(table, column):
        given = table.only([row for row, is_so in zip(rows, is_given, strict=True) if is_so])
        if not given.rows:
            raise InputError(f"The column {heading!r} has no value for any cell of this tissue.")
        (numbers,) = given.numbers([column], options.decimal, DECIMAL_REMEDY)
        values[is_given] = numbers
        span = " to ".join(dict.fromkeys(f"{end:g}" for end in (numbers.min(), numbers.max())))
        meaning = f"has the numbers of the column {heading!r}, {span}, in {counted(len(numbers), 'cell')}"
        if _CODE.fullmatch(key := columns.key_of(heading)) and key != columns.key_of(field):
            if len(distinct) == 1 and options.column is None:
                raise InputError(
                    f"Every row has {span} as its {heading!r}. For 1 in those cells, add ,equals={span} after the "
                    f"table's name; for the number {span}, add ,column={_option(heading)}."
                )
            meaning += f". For 1 in the cells of one type instead, add ,equals={numbers.max():g} after the table's name"
        return values, meaning
    elif len(wanted := distinct) > 1:
        example = next((text for text in distinct if field.lower() in text.lower()), distinct[0])
        raise InputError(
            f"{table.place(table.texts(column).index(example), column)} is text, and the column has "
            f"{listed(np.array(distinct))}. Say which rows count as 1 after the table's name, as in "
            f",equals={_option(example)}."
        )
    plain = set(map(plain_value, wanted))
    values[[plain_value(text) in plain for text in texts]] = 1.0
    ones, zeros = int((values == 1).sum()), int((values == 0).sum())
    meaning = f"is 1 in the {counted(ones, 'cell')} whose {heading!r} is {' or '.join(map(named, wanted))}"
    return values, meaning + f", and 0 in {counted(zeros, 'other')}" * bool(zeros)


def _distinct(table: Table, column: int) -> list[str]:
    return [text for text in dict.fromkeys(table.texts(column)) if not MISSING.fullmatch(text)]


def _has_numbers(table: Table, column: int) -> bool:
    """Tell whether a column is meant to hold numbers, so that a slip among them is reported as one."""
    distinct = _distinct(table, column)
    return 2 * sum(bool(_MEANT_AS_NUMBER.match(text)) for text in distinct) >= len(distinct)


def _is_one_type(table: Table, column: int) -> bool:
    distinct, key = _distinct(table, column), columns.key_of(table.header[column])
    is_code = _CODE.fullmatch(key) if _has_numbers(table, column) else key.endswith("name") or _CODE.fullmatch(key)
    return len(set(table.texts(column))) == len(distinct) == 1 and bool(is_code)


def _wanted(table: Table, column: int, equals: str) -> list[str]:
    """Split the values of `equals`, unless the + is part of one, as in CLV3+."""
    is_one = plain_value(equals) in map(plain_value, set(table.texts(column)))
    return [equals] if is_one else [text.strip() for text in re.split(r"\+(?=[^+])", equals)]


def _holds(table: Table, column: int, equals: str) -> bool:
    present = set(map(plain_value, set(table.texts(column))))
    return all(plain_value(text) in present for text in _wanted(table, column, equals))


def _option(text: str) -> str:
    """Write an option's value as a shell takes it."""
    return text if re.fullmatch(r"[\w.+-]+", text) else f'"{text}"'
