"""The points of a measured curve, from the forms in which users give them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from auxauto._base.arrays import Floats
from auxauto._base.documents import Number, Section, about, plain_key, validated
from auxauto._base.tables.delimited import DECIMAL_REMEDY, Table, find_table
from auxauto._base.tables.files import (
    read_table_text,
    refuse_sheet_option,
    split_options,
    subject_of,
    written_options,
)
from auxauto._base.tables.number_tables import find_numbers
from auxauto._base.tables.rows import FAILED_FORMULA, MISSING, TableText, field, is_number, lines_in_words
from auxauto.errors import InputError, unknown

MAX_POINTS = 10_000
_MAX_LINES = 10 * MAX_POINTS
_WHAT = "table of a curve"
_NO_MEASUREMENT = re.compile(r"s\.?[de]\.?m?\.?|std\.? ?(dev|err)\w*|stdev|errors?|n|index|unnamed: 0|rep(licate)?s?")
_FORMS = "Give a table's file, a list of [x, y] points, or a mapping such as { x = [0, 1, 2], y = [0, 3, 4] }."


class _Entry(Section):
    file: Annotated[str, BeforeValidator(lambda path: os.fspath(path) if isinstance(path, Path) else path)] | None = (
        None
    )
    points: Any = None
    x: Any = None
    y: Any = None
    noise: Number | None = None
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(plain_key)] | None = None


class CurvePoints(NamedTuple):
    """The points are in ascending order, and `notes` say how their table was understood."""

    x: Floats
    y: Floats
    noise: float | None
    notes: tuple[str, ...]

    def entries(self) -> dict[str, Any]:
        """Return what a model file needs to say."""
        return ({} if self.noise is None else {"noise": self.noise}) | {"x": self.x.tolist(), "y": self.y.tolist()}


def curve_points(given: Any, folder: Path) -> CurvePoints:
    """Check the entry of a curve, and read its file, whose path starts from `folder`."""
    if isinstance(given, CurvePoints):
        return given
    entry = validated(_Entry, _as_table(given, folder))
    notes: list[str] = []
    if entry.noise is not None and entry.noise < 0:
        raise InputError(f"The noise is a standard deviation, and cannot be {entry.noise:g}.")
    if entry.file is not None and entry.points is None:
        x, y, notes = _from_file(folder / entry.file, entry)
    elif entry.file is None and entry.points is not None and entry.x is None and entry.y is None:
        if (pairs := _array(entry.points, "The points")).shape[1:] != (2,):
            raise InputError(f"Each point is a pair of numbers. {_FORMS}")
        x, y = pairs.T
    elif entry.file is None and entry.points is None and entry.x is not None and entry.y is not None:
        x, y = _array(entry.x, "x"), _array(entry.y, "y")
        if x.ndim != 1 or x.shape != y.shape:
            raise InputError(f"x and y must be equally long lists of numbers, but have {x.size} and {y.size}.")
    else:
        raise InputError("It needs either a 'file', or 'points', or both 'x' and 'y'.")
    if len(x) > MAX_POINTS:
        raise InputError(f"It has {len(x):,} points, more than the limit of {MAX_POINTS:,}.")
    if len(x) < 2 or np.ptp(x) <= 1e-9 * abs(x).max():
        raise InputError("A curve needs points at two or more different values of x.")
    order = np.lexsort((y, x))
    return CurvePoints(x[order], y[order], entry.noise, tuple(notes))


def _as_table(given: Any, folder: Path) -> dict[str, Any]:
    if isinstance(given, str):
        name, options = split_options(given.strip(), folder)
        return {"file": name, **written_options(options, ("x", "y", "noise", "decimal"))}
    if isinstance(given, os.PathLike):
        return {"file": os.fspath(given)}
    if isinstance(given, Mapping):
        for key, value in given.items():
            refuse_sheet_option(plain_key(key), value)
        return dict(given)
    if hasattr(given, "index") and getattr(given, "ndim", 0) == 1:  # a series of a data frame
        return {"x": given.index, "y": given}
    pairs = _array(given, "The points")
    if pairs.shape == (2, 2):
        raise InputError(
            "Two lists of two numbers could be two points, or x and y. Give them as 'points', or 'x' and 'y'."
        )
    return {"points": pairs.T if pairs.ndim == 2 and len(pairs) == 2 else pairs}


def _array(values: Any, what: str) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, not {values!r:.60}. {_FORMS}") from None
    if not (abs(array) < 1e100).all():
        raise InputError(f"{what} must be finite numbers below 1e100. Leave out the points that have no value.")
    return array


def _from_file(path: Path, entry: _Entry) -> tuple[Floats, Floats, list[str]]:
    wanted = [_headings(entry.x, "x"), _headings(entry.y, "y")]
    names = {_key(name) for own in wanted for name in own if not name.isdecimal()}

    def by_names(source: TableText) -> Table | None:
        return find_table(
            source,
            lambda row: [k for k, text in enumerate(row) if _key(text) in names] * (names <= set(map(_key, row))),
            _MAX_LINES,
        )

    def by_numbers(source: TableText) -> Table | None:
        return find_numbers(source, _MAX_LINES)

    source = read_table_text(path, _WHAT, *[by_names] * bool(names), by_numbers)
    with about(subject_of(_WHAT, path, source)):
        table = by_numbers(source)
        if names and (table is None or not names <= set(map(_key, table.header))):
            table = by_names(source) or table
        if table is None:
            raise InputError("It needs two columns of numbers, one with x and one with y, and two or more rows.")
        across, ups = _columns(table, *wanted)
        x, y, notes = _points(table, across, ups, entry.decimal)
    used = f"x is {table.header[across]!r}, and y is {' and '.join(repr(table.header[k]) for k in ups)}."
    return x, y, [f"In {path.name!r}: {note}" for note in (used, *table.notes, *notes)]


def _headings(given: Any, key: str) -> list[str]:
    names = [] if given is None else given if isinstance(given, list | tuple) and key == "y" else [given]
    if not all(isinstance(name, str | int) for name in names):
        raise InputError(f"Beside a file, {key!r} is the heading of a column, or its number from 1.")
    return [str(name).strip() for name in names]


def _key(heading: str) -> str:
    """Strip a heading of case, spaces and a unit in brackets."""
    return re.sub(r"[\s_]+|(?<=.)[(\[].*", "", heading.casefold())


def _columns(table: Table, xs: list[str], ys: list[str]) -> tuple[int, list[int]]:
    """Find the column of x, and those of y. Among more than two columns of measurements, none is guessed."""
    across, ups = ([_column(table, name) for name in names] for names in (xs, ys))
    free = [k for k in range(len(table.header)) if k not in (*across, *ups) and _has_numbers(table, k)]
    for chosen, name in ((across, "x"), (ups, "y")):
        chosen += [k for k in free if _key(table.header[k]) == name][: not chosen]
    free = [k for k in free if k not in (*across, *ups)]
    needed = (not across) + (not ups)
    if len(free) > needed:
        free = [k for k in free if not _is_no_measurement(table, k)]
    if needed and len(free) != needed:
        offered = ", ".join(repr(heading) for k, heading in enumerate(table.header[:20]) if _has_numbers(table, k))
        raise InputError(
            f"Its columns of numbers are {offered}. Name the curve's, as in "
            '{ file = "...", x = "NAME", y = "NAME" }. For replicates, y may be a list.'
        )
    across, ups = across or free[:1], ups or free[-1:]
    if across[0] in ups:
        raise InputError(f"The column {table.header[across[0]]!r} cannot be both x and y.")
    return across[0], ups


def _column(table: Table, name: str) -> int:
    columns = list(enumerate(table.header))
    found = [k for k, text in columns if text == name] or [k for k, text in columns if _key(text) == _key(name)]
    if len(found) > 1:
        raise InputError(f"Several columns in line {table.header_line} are called {name!r}. Give a number from 1.")
    if not found and not (name.isdecimal() and 1 <= int(name[:9]) <= len(columns)):
        raise InputError(unknown("column", name, filter(None, table.header)))
    return found[0] if found else int(name) - 1


def _has_numbers(table: Table, column: int) -> bool:
    """A column with a slip in it counts, so that the slip is reported, and no other column takes its place."""
    return any(
        is_number(text) or FAILED_FORMULA.fullmatch(text) or text in table.source.dates for text in table.texts(column)
    )


def _is_no_measurement(table: Table, column: int) -> bool:
    """Recognise a column of errors, of counts, or of the row numbers that data frames write without a heading."""
    heading, texts = table.header[column].casefold(), table.texts(column)
    is_index = not heading and column == 0 and texts[:3] in (["0", "1", "2"], ["1", "2", "3"])
    return is_index or bool(_NO_MEASUREMENT.fullmatch(re.sub(r"\s*[(\[].*", "", heading)))


def _points(table: Table, across: int, ups: Sequence[int], decimal: str | None) -> tuple[Floats, Floats, list[str]]:
    """Read a point for each y that is given. A gap is filled for the time being, so that all are read together."""
    is_given = np.array([[not _is_gap(field(row, k)) for k in ups] for row in table.rows])
    filled = [
        tuple("0" if k in ups and _is_gap(field(row, k)) else field(row, k) for k in range(max(across, *ups) + 1))
        for row in table.rows
    ]
    rows = np.flatnonzero(is_given.any(axis=1)).tolist()
    x, *ys = replace(table, rows=filled).only(rows).numbers([across, *ups], decimal, DECIMAL_REMEDY)
    lacking = [line for line, own in zip(table.lines, is_given, strict=True) if not own.all()]
    notes = [f"What is missing in {lines_in_words(lacking)} gives no point."] if lacking else []
    return _array(np.repeat(x, is_given[rows].sum(axis=1)), "x"), _array(np.transpose(ys)[is_given[rows]], "y"), notes


def _is_gap(text: str) -> bool:
    return bool(MISSING.fullmatch(text)) and not FAILED_FORMULA.fullmatch(text)
