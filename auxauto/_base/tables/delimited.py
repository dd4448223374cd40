"""Tables as people save them: any separator, either decimal mark, with titles, empty rows and footers."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.tables.header import Header, NamedColumns, assumed_header, check_listed_again, find_header
from auxauto._base.tables.rows import (
    COMMENT,
    FAILED_FORMULA,
    RECALCULATE,
    UNCALCULATED,
    Row,
    TableText,
    field,
    lines_in_words,
    trimmed,
)
from auxauto.errors import InputError

MAX_BYTES = 200_000_000
MAX_CELL_LINES = 3_000_000
DECIMAL_REMEDY = ", or give decimal=point or decimal=comma"
NO_LINE_END = "The last line has no line end. If the file is truncated, its last number is wrong."

MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LARGEST = 1e150
_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Table:
    header: list[str]
    header_line: int
    rows: list[Row]
    lines: list[int]
    separator: str
    notes: list[str]
    repeated_headers: list[int]
    source: TableText

    def only(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[k] for k in rows], lines=[self.lines[k] for k in rows])

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def place(self, row: int, column: int) -> str:
        return f"{self.header[column]!r} in line {self.lines[row]}"

    def refuse_mishap(self, row: int, column: int) -> None:
        """Refuse a value that a spreadsheet has lost: to a failed or uncalculated formula, or to a date."""
        text, place = field(self.rows[row], column), self.place(row, column)
        if text == UNCALCULATED:
            raise InputError(
                f"{place} is a formula whose value is not in the file, as when a script wrote it. First {RECALCULATE}"
            )
        if FAILED_FORMULA.fullmatch(text):
            raise InputError(f"{place} is the error of a formula, {text}. Mend it.")
        if text in self.source.dates:
            raise InputError(
                f"{place} is the date or time {text}, which a spreadsheet makes of entries such as 1-2, 3.5 or MAR1. "
                "Format the column as text or as numbers, and enter the value again."
            )

    def numbers(self, columns: Sequence[int], decimal: str | None = None, remedy: str = "") -> list[Floats]:
        """Read columns of numbers. They share one decimal mark, so that one can settle the doubts of another."""
        texts = {column: self.texts(column) for column in columns}
        mark, stored = _MARKS[decimal] if decimal else self._decimal_mark(texts, remedy), self.source.numbers
        if mark == "," and stored:
            texts = {k: [text.replace(".", ",") if text in stored else text for text in texts[k]] for k in texts}
        return [self._floats(texts[column], column, mark) for column in columns]

    def check_positive(self, values: Floats, column: int) -> Floats:
        if (values <= 0).any():
            row = int(np.argmax(values <= 0))
            raise InputError(f"{self.place(row, column)} must be positive, not {values[row]:g}.")
        return values

    def _decimal_mark(self, texts: dict[int, list[str]], remedy: str) -> str:
        if self.separator != ";" and not any("," in "".join(column) for column in texts.values()):
            return "."
        sure: dict[str, str] = {}
        doubtful: dict[str, str] = {}
        for column, values in texts.items():
            for row, text in enumerate(values):
                mark = text[max(text.rfind("."), text.rfind(",")) :][:1]
                if mark in (".", ",") and text.count(mark) == 1 and text not in self.source.numbers:
                    found = doubtful if MAYBE_THOUSANDS.fullmatch(text) else sure
                    if mark not in found:
                        found[mark] = f"{text!r} ({self.place(row, column)})"
        remedy = f"Save the numbers with decimal points only, commas between them, and no thousands marks{remedy}."
        if len(sure) == 2:
            raise InputError(f"Both {sure['.']} and {sure[',']} have decimals, but with different marks. {remedy}")
        for mark in doubtful.keys() - sure.keys():
            name = "comma" if mark == "," else "point"
            raise InputError(f"The {name} in {doubtful[mark]} could mark decimals or thousands. {remedy}")
        return next(iter(sure), ".")

    def _floats(self, texts: list[str], column: int, mark: str) -> Floats:
        joined = "\n".join(texts)
        if not re.search(rf"[^-+0-9eE\n{mark}]", joined):
            with suppress(ValueError):
                values = np.array(joined.replace(",", ".").split("\n"), dtype=float)
                if len(values) == len(texts) and (abs(values) <= _LARGEST).all():
                    return values
        thousands = f"[{',' if mark == '.' else '.'} '\u2019\u202f\u2009]"
        grouped = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}({thousands}[0-9]{{3}})+([{mark}][0-9]*)?")
        plain = re.compile(rf"[-+]?([0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)([eE][-+]?[0-9]+)?")
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            if not plain.fullmatch(text[:400]) or len(text) > 400:
                if not grouped.fullmatch(text):
                    self.refuse_mishap(row, column)
                    cause = f"must be a number, not {text!r:.40}" if text else "is missing"
                    raise InputError(f"{self.place(row, column)} {cause}.")
                text = re.sub(thousands, "", text)
            values[row] = float(text.replace(",", "."))
        if (abs(values) > _LARGEST).any():
            raise InputError(f"{self.place(int(abs(values).argmax()), column)} is past {_LARGEST:g}.")
        return values


def find_table(source: TableText, named_columns: NamedColumns, max_lines: int = MAX_CELL_LINES) -> Table | None:
    """Return the table below the header, or None if no line is one. Its notes name every line that is left out."""
    source = plain_signs(source)
    header = find_header(source.text, named_columns)
    return None if header is None else table_below(header, source, max_lines)


def find_bare_pairs(source: TableText, max_lines: int) -> Table | None:
    """Return the table of pairs that has no header, or None if its rows do not show that it is one."""
    source = plain_signs(source)
    header = assumed_header(source.text)
    if header is None:
        return None
    table = table_below(header, source, max_lines)
    note = f"There is no header, so the columns were taken as {', '.join(table.header)} from line {table.lines[0]} on."
    return replace(table, notes=[*table.notes, note])


def plain_signs(source: TableText) -> TableText:
    return source._replace(text=source.text.replace("\u2212", "-").replace("\u200b", ""))


def table_below(header: Header, source: TableText, max_lines: int) -> Table:
    text = source.text
    if text.count("\n") > max_lines:
        raise InputError(f"It has more than the limit of {max_lines:,} lines.")
    lines, width, separator = text.split("\n"), len(header.fields), header.separator
    rows, numbers, repeats = [], [], []
    comments: list[int] = []
    repeated = None if header.could_be_row else header.fields
    for number, fields in _records(lines, header.line, separator, comments):
        if fields == repeated:
            repeats.append(number)
        else:
            rows.append(fields)
            numbers.append(number)
    if header.could_be_row:
        check_listed_again(header, rows)
    if comments and not rows:
        raise InputError("Every line below the header starts with #, as a comment does. Put such labels in quotes.")
    passed_over = {
        "The text above the table": header.titles,
        "The text after a #": comments,
        "The repeated header": repeats,
    }
    notes = [f"{what}, in {lines_in_words(where)}, was passed over." for what, where in passed_over.items() if where]
    if footer := _footer_length(rows, numbers, width):
        notes.append(f"The text from line {numbers[-footer]} on was passed over.")
        del rows[-footer:], numbers[-footer:]
    for number, fields in zip(numbers, rows, strict=True):
        if len(fields) > width and any(fields[width:]):
            hint = " Are its commas decimal marks as well?" if separator == "," else ""
            raise InputError(f"Line {number} has {len(fields)} values, but the table has {width} columns.{hint}")
    if rows and numbers[-1] == len(lines) and all(len(row) > len(rows[-1]) for row in (header.fields, *rows[:-1])):
        raise InputError(f"The file ends in the middle of line {numbers[-1]}. Is it truncated?")
    if text[-1].isdecimal():
        notes.append(NO_LINE_END)
    return Table(
        list(header.fields),
        header.line,
        rows,
        numbers,
        separator,
        [*source.notes, *notes],
        repeats,
        source._replace(text=""),
    )


def _records(lines: list[str], start: int, separator: str, comments: list[int]) -> Iterator[tuple[int, Row]]:
    def uncommented() -> Iterator[str]:
        for number, line in enumerate(islice(lines, start, None), start + 1):
            if line[:1] == "#" and COMMENT.match(line):
                comments.append(number)
                yield "\n"
            else:
                yield trimmed(line, separator) + "\n"

    reader = csv.reader(uncommented(), delimiter=separator, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for record in reader:
            fields = tuple(map(str.strip, record))
            if any(fields):
                yield number, fields
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {number} has a stray or unclosed quote, or a huge value ({error}).") from None


def _footer_length(rows: list[Row], numbers: list[int], width: int) -> int:
    """Count the rows of sentences below an empty line, as MorphoGraphX writes them. Data has several fields."""
    length = 0
    for back in range(1, len(rows) if width > 1 else 0):
        first, *rest = filter(None, rows[-back])
        if rest or not re.match(r"[^\W\d]\S* +\S", first):
            break
        if numbers[-back] > numbers[-back - 1] + 1:
            length = back
    return length
