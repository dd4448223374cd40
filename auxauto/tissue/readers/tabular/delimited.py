"""Tables as people save them: any separator, either decimal mark, with titles, empty rows and footers."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.text import FORMULA_STARTS
from auxauto.errors import InputError
from auxauto.tissue.geometry import LARGEST_NUMBER, MAX_CELLS, MAX_PAIRS
from auxauto.tissue.labels import label_text, listed
from auxauto.tissue.readers.tabular.header import Header, NamedColumns, assumed_header, check_listed_again, find_header
from auxauto.tissue.readers.tabular.rows import COMMENT, MISSING, Row, trimmed

MAX_BYTES = 200_000_000
MAX_CELL_LINES = 3 * MAX_CELLS
DECIMAL_REMEDY = ", or give decimal=point or decimal=comma"
NO_LINE_END = "The last line has no line end. If the file is truncated, its last number is wrong."

_MARKS = {"point": ".", "comma": ","}
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WHOLE_WITH_DECIMALS = re.compile(r"-?[0-9]{1,99}[.,]0+")
_SCIENTIFIC = re.compile(r"-?[0-9](?:[.,]([0-9]+))?([eE])\+([0-9]{1,3})")
_GROUPED_WHOLE = re.compile("[1-9][0-9]{0,2}([ '\u2019\u202f\u2009][0-9]{3})+")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|min|max|sd|count):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    header: list[str]
    header_line: int
    rows: list[Row]
    lines: list[int]
    separator: str
    notes: list[str]
    repeated_headers: list[int]

    def only(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[k] for k in rows], lines=[self.lines[k] for k in rows])

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def place(self, row: int, column: int) -> str:
        return f"{self.header[column]!r} in line {self.lines[row]}"

    def labels(self, column: int) -> list[str]:
        """Read a column of labels. 12.0 is 12, since spreadsheets and data frames write whole numbers so."""
        texts = self.texts(column)
        distinct = dict.fromkeys(texts)
        has_plain_numbers = any(text.isdecimal() for text in distinct)
        cleaned = {}
        for text in distinct:
            try:
                is_plain = text.isdecimal() and len(text) < 19
                cleaned[text] = text if is_plain else _label(text, has_plain_numbers, text == texts[-1])
            except InputError as error:
                raise InputError(f"{self.place(texts.index(text), column)}: {error}") from None
        return [cleaned[text] for text in texts]

    def numbers(self, columns: Sequence[int], decimal: str | None = None, remedy: str = "") -> list[Floats]:
        """Read columns of numbers. They share one decimal mark, so that one can settle the doubts of another."""
        texts = {column: self.texts(column) for column in columns}
        mark = _MARKS[decimal] if decimal else self._decimal_mark(texts, remedy)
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
                if mark in (".", ",") and text.count(mark) == 1:
                    found = doubtful if _MAYBE_THOUSANDS.fullmatch(text) else sure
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
                if len(values) == len(texts) and (abs(values) <= LARGEST_NUMBER).all():
                    return values
        thousands = f"[{',' if mark == '.' else '.'} '\u2019\u202f\u2009]"
        grouped = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}({thousands}[0-9]{{3}})+([{mark}][0-9]*)?")
        plain = re.compile(rf"[-+]?([0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)([eE][-+]?[0-9]+)?")
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            if not plain.fullmatch(text[:400]) or len(text) > 400:
                if not grouped.fullmatch(text):
                    cause = f"must be a number, not {text!r:.40}" if text else "is missing"
                    raise InputError(f"{self.place(row, column)} {cause}.")
                text = re.sub(thousands, "", text)
            values[row] = float(text.replace(",", "."))
        if (abs(values) > LARGEST_NUMBER).any():
            raise InputError(f"{self.place(int(abs(values).argmax()), column)} is past {LARGEST_NUMBER:g}.")
        return values


def find_table(text: str, named_columns: NamedColumns, max_lines: int = MAX_CELL_LINES) -> Table | None:
    """Return the table below the header, or None if no line is one. Its notes name every line that is left out."""
    text = _plain(text)
    header = find_header(text, named_columns)
    return None if header is None else _table_below(header, text, max_lines)


def find_bare_pairs(text: str) -> Table | None:
    """Return the table of pairs that has no header, or None if its rows do not show that it is one."""
    text = _plain(text)
    header = assumed_header(text)
    if header is None:
        return None
    table = _table_below(header, text, MAX_PAIRS)
    note = f"There is no header, so the columns were taken as {', '.join(table.header)} from line {table.lines[0]} on."
    return replace(table, notes=[*table.notes, note])


def lines_in_words(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"lines {numbers[0]} to {numbers[-1]}"
    return f"line{'s' * (len(numbers) > 1)} {listed(np.array(numbers))}"


def _plain(text: str) -> str:
    return text.replace("\u2212", "-").replace("\u200b", "")


def _table_below(header: Header, text: str, max_lines: int) -> Table:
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
    return Table(list(header.fields), header.line, rows, numbers, separator, notes, repeats)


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


def _label(text: str, among_numbers: bool, is_last: bool) -> str:
    if MISSING.fullmatch(text):
        raise InputError("The label is missing.")
    if (among_numbers or (is_last and len(text) > 2)) and _SUMMARY.fullmatch(text):
        raise InputError(f"{text!r} starts a row of totals, not a cell. Remove the row.")
    if among_numbers and _MAYBE_THOUSANDS.fullmatch(text):
        raise InputError(f"{text!r} could have decimals or a thousands mark. Save labels as plain numbers.")
    if _GROUPED_WHOLE.fullmatch(text):
        return re.sub("[^0-9]", "", text)
    if scientific := _SCIENTIFIC.fullmatch(text):
        _check_not_rounded(text, *scientific.groups(""))
    if scientific or _WHOLE_WITH_DECIMALS.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        return label_text(int(number) if number == int(number) else text)
    return label_text(text[1:] if text[0] == "'" and text[1:].startswith(FORMULA_STARTS) else text)


def _check_not_rounded(text: str, decimals: str, letter: str, exponent: str) -> None:
    """Refuse a rounded label, which would merge cells. R writes 1e+05 only where no digit is lost."""
    is_from_r = letter == "e" and len(decimals) < 5 and not decimals.endswith("0")
    if len(decimals) < int(exponent) and not is_from_r:
        raise InputError(f"{text!r} may have lost digits by rounding. Save labels as plain numbers.")
