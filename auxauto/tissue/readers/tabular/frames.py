"""Tables that hold several tissues, such as the frames of a film or the samples of an experiment."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from auxauto._base.tables.delimited import Table
from auxauto._base.tables.rows import is_number, lines_in_words
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.labels import listed
from auxauto.tissue.readers.tabular import columns

ALL = "all"


def one_frame(table: Table, keys: Sequence[int], frame: str | None) -> tuple[Table, bool]:
    """Return the rows of the chosen frame, and whether the choice applies to this table.

    `keys` are the columns that name a cell or a pair. Several frames are refused unless `frame` is "all".
    """
    if not table.rows or (frame is not None and frame.lower() == ALL):
        return table, True
    choices, is_used = [] if frame is None else re.split(r"\+(?=[^+]*:)", frame), False
    for choice in choices:
        if found := _chosen_column(table, keys, choice):
            table, is_used = _rows_with(table, *found), True
    _refuse_several(table, keys, choices)
    return table, is_used


def check_frame_used(frame: str | None, is_used: bool) -> None:
    if frame is not None and not is_used:
        raise InputError(
            f"No column of frames goes with frame={frame}. Name one, as in frame=COLUMN:VALUE, or leave the option out."
        )


def named_frames(table: Table, taken: Sequence[int]) -> list[int]:
    """Find the columns that are called as frames are, and hold several values but not a measure of each row."""
    return [k for k in _called_frames(table, taken) if 1 < len(_values(table, k)) <= max(4, len(table.rows) / 2)]


def frames_in_words(table: Table, column: int) -> str:
    values = np.array(_values(table, column))
    return f"The column {table.header[column]!r} parts the rows into {len(values):,} frames: {listed(values)}."


def _refuse_several(table: Table, keys: Sequence[int], choices: list[str]) -> None:
    spare = [k for k, heading in enumerate(table.header) if k not in keys and not _is_measure(heading)]
    if not spare and not table.repeated_headers:
        return
    names = list(zip(*(table.texts(k) for k in keys), strict=True))
    repeats, is_pairs = len(names) - len(set(names)), len(keys) == 2
    # Among cells that are each listed once, a stage or a time is a property of the cell.
    found = named_frames(table, keys) if repeats or is_pairs else []
    if not found and repeats >= max(1, len(names) / 5):
        found = [k for k in spare if _tells_apart(table, k, names)]
    merged = f" If they are all one tissue, give frame={ALL}." * is_pairs
    for column in found[:1]:
        value = _values(table, column)[0]
        choice = f"{columns.key_of(table.header[column])}:{value.replace(',', '.') if is_number(value) else value}"
        raise InputError(
            f"{frames_in_words(table, column)} Choose one, as in frame={'+'.join([*choices, choice])}.{merged}"
        )
    if repeats and table.repeated_headers:
        blocks = [bisect(table.repeated_headers, line) for line in table.lines]
        if len(set(zip(blocks, names, strict=True))) > len(names) - repeats:
            raise InputError(
                f"The header comes again in {lines_in_words(table.repeated_headers)}, and so do some of the rows, "
                f"as in a table of several frames. Keep one frame in the file.{merged}"
            )


def _tells_apart(table: Table, column: int, names: list[tuple[str, ...]]) -> bool:
    """Tell whether a column of any name holds frames: it has few values, and no row repeats within one of them."""
    texts = table.texts(column)
    return len(set(texts)) <= len(texts) / 2 and len(set(zip(texts, names, strict=True))) == len(texts)


def _is_measure(heading: str) -> bool:
    key = columns.key_of(heading)
    return key in columns.CONTACT or key in columns.SIZE or key in columns.BOOKKEEPING or columns.is_distance(heading)


def _called_frames(table: Table, taken: Sequence[int]) -> list[int]:
    keys = map(columns.key_of, table.header)
    return [k for k, key in enumerate(keys) if k not in taken and columns.FRAME.fullmatch(key)]


def _chosen_column(table: Table, keys: Sequence[int], choice: str) -> tuple[int, str] | None:
    """Return the column and value that COLUMN:VALUE or VALUE stands for, or None if there is no such column."""
    name, colon, value = choice.partition(":")
    if colon and not is_number(name):
        named = [k for k, heading in enumerate(table.header) if columns.key_of(heading) == columns.key_of(name)]
        if named or not any(choice in table.texts(k) for k in _called_frames(table, keys)):
            return (named[0], value.strip()) if named else None
    called = _called_frames(table, keys)
    varying = [k for k in called if len(_values(table, k)) > 1] or called
    holding = [k for k in varying if plain_value(choice) in map(plain_value, _values(table, k))]
    return ((holding or varying)[0], choice) if called else None


def _rows_with(table: Table, column: int, value: str) -> Table:
    texts, heading, values = table.texts(column), table.header[column], _values(table, column)
    if "" in texts:
        raise InputError(f"{table.place(texts.index(''), column)} is missing. Give each row its frame.")
    same = {text for text in values if plain_value(text) == plain_value(value)}
    if not same:
        raise InputError(f"There is no frame {value!r}: the column {heading!r} has {listed(np.array(values))}.")
    if value in values and not is_number(value):
        same = {value}
    rows = [k for k, text in enumerate(texts) if text in same]
    note = f"Left out {counted(len(texts) - len(rows), 'row')} whose {heading!r} is not {value}."
    return replace(table.only(rows), notes=[*table.notes, *[note] * (len(rows) < len(texts))])


def _values(table: Table, column: int) -> list[str]:
    return [text for text in dict.fromkeys(table.texts(column)) if text]


def plain_value(text: str) -> str | float:
    """Normalise the name of a frame or a type, so that 2, 2.0 and 2,0 are one."""
    is_plain = re.fullmatch(r"-?[0-9]+([.,][0-9]*)?([eE][-+][0-9]+)?", text)
    return float(text.replace(",", ".")) if is_plain else text.casefold()
