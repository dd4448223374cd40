"""A sheet of a workbook as the delimited text that it shows, so that it is read as any other table is."""

import re
from bisect import bisect_right
from datetime import timedelta
from functools import cache

from auxauto._base.tables.rows import MISSING, RECALCULATE, UNCALCULATED, TableText, lines_in_words
from auxauto._base.tables.workbooks import SheetEntry, ValueReader, Workbook, is_true, local_name, unescaped
from auxauto._base.text import counted
from auxauto.errors import InputError

MAX_ROWS = 1_048_576
MAX_AREA = 20_000_000
MAX_CHARACTERS = 50_000_000
MAX_MERGED = 500_000

_RANGE = re.compile("([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})")
_NEEDS_QUOTES = re.compile('[,;|"]')


def sheet_text(workbook: Workbook, entry: SheetEntry) -> TableText:
    """Write each row as the line of the same number, with tabs between its values."""
    sheet = _Sheet(workbook)
    workbook.parse(entry.part, sheet)
    notes = [*sheet.fill_merged(), *sheet.mark_uncalculated(), *sheet.hidden_in_words()]
    columns = range(sheet.first_column, sheet.last_column + 1)
    lines = (
        "\t".join([row.get(k, "") for k in columns]) if (row := sheet.rows.pop(number, None)) else ""
        for number in range(1, max(sheet.rows, default=0) + 1)
    )
    return TableText(
        "\n".join(lines) + "\n", entry.name, frozenset(sheet.numbers), frozenset(sheet.dates), tuple(notes)
    )


class _Sheet(ValueReader):
    """The sheet's declared dimension is not used, since programs get it wrong."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook, self._texts, self._date_styles = workbook, workbook.texts, workbook.date_styles
        super().__init__()
        self.rows: dict[int, dict[int, str]] = {}
        self.numbers: set[str] = set()
        self.dates: set[str] = set()
        self.first_column, self.last_column, self._first_row, self._last_row = 1 << 20, 0, MAX_ROWS, 0
        self._row = self._column = self._characters = 0
        self._fields: dict[int, str] = {}
        self._cell: dict[str, str] = {}
        self._is_formula = self._has_value = self._is_calculated = False
        self._zeros: list[tuple[int, int]] = []
        self._uncalculated: list[tuple[int, int]] = []
        self._merged: list[tuple[int, int, int]] = []
        self._hidden_rows: set[int] = set()
        self._hidden_columns: set[tuple[int, int]] = set()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local_name(tag)
        if name == "c":
            self._cell, self.value, self._is_formula, self._has_value = attributes, "", False, False
            self._column = (
                _column_number(attributes["r"].rstrip("0123456789")) if "r" in attributes else self._column + 1
            )
        elif name in ("v", "is"):
            self._has_value = True
        elif name == "f":
            self._is_formula = True
        elif name == "row":
            self._row, self._column = _whole(attributes["r"]) if "r" in attributes else self._row + 1, 0
            if not 1 <= self._row <= MAX_ROWS:
                raise InputError(f"It has a row {self._row:,}, past Excel's limit of {MAX_ROWS:,} rows.")
            if is_true(attributes.get("hidden")):
                self._hidden_rows.add(self._row)
        elif name == "col" and is_true(attributes.get("hidden")) and len(self._hidden_columns) < 1000:
            self._hidden_columns.add((_whole(attributes.get("min", "1")), _whole(attributes.get("max", "1"))))
        elif name == "mergeCell" and (block := _RANGE.fullmatch(attributes.get("ref", ""))):
            self._merged.append((_column_number(block[1]), int(block[2]), int(block[3])))
            if len(self._merged) > MAX_MERGED:
                raise InputError(f"It has more than the limit of {MAX_MERGED:,} merged cells.")

    def end(self, tag: str) -> None:
        if local_name(tag) != "c":
            return
        kind, value = self._cell.get("t", "n"), self.value.strip()
        if self._is_formula:
            if not value and not (self._has_value and kind in ("str", "inlineStr")):
                self._uncalculated.append((self._row, self._column))
                kind, value = "e", UNCALCULATED
            elif value == "0":
                self._zeros.append((self._row, self._column))
            else:
                self._is_calculated = True
        if value and (text := self._shown(kind, value)):
            self._put(self._row, self._column, text)

    def _shown(self, kind: str, value: str) -> str:
        if kind == "n":
            return self._number(value)
        if kind == "b":
            return "TRUE" if is_true(value) else "FALSE"
        if kind == "e":
            return value if MISSING.fullmatch(value) and value[0] == "#" else "#ERROR!"
        if kind == "s":
            return self._shared_field(value)
        if kind == "d":
            self.dates.add(_field(value))
        return _field(unescaped(value))

    def _shared_field(self, value: str) -> str:
        """Many cells may refer to one long text, which is then kept once."""
        if (number := _whole(value)) not in self._fields:
            if number >= len(self._texts):
                raise InputError(f"Cell {_address(self._row, self._column)} refers to a text that the workbook lacks.")
            self._fields[number] = _field(self._texts[number])
        return self._fields[number]

    def _number(self, value: str) -> str:
        try:
            number = float(value)
        except ValueError:
            raise InputError(f"Cell {_address(self._row, self._column)} has {value!r:.40} as its number.") from None
        if self._cell.get("s", "0") in self._date_styles and 0 <= number < 2_000_000:
            moment = self._workbook.epoch + timedelta(seconds=round(number * 86_400))
            text = f"{moment:%H:%M:%S}" if number < 1 else str(moment).removesuffix(" 00:00:00")
            self.dates.add(text)
        elif number.is_integer() and abs(number) < 1e15:
            text = str(int(number))
        else:
            # Excel keeps 15 digits of a long label, which this spelling shows.
            text = f"{number:.14E}" if number.is_integer() else repr(number)
            self.numbers.add(text)
        return text

    def _put(self, row: int, column: int, text: str) -> None:
        if not (self.first_column <= column <= self.last_column and self._first_row <= row <= self._last_row):
            self.first_column, self.last_column = min(column, self.first_column), max(column, self.last_column)
            self._first_row, self._last_row = min(row, self._first_row), max(row, self._last_row)
            if (self.last_column - self.first_column + 1) * (self._last_row - self._first_row + 1) > MAX_AREA:
                raise InputError(
                    f"With the value in {_address(row, column)}, the sheet spans more than the limit of {MAX_AREA:,} "
                    "cells. Delete what lies far from the table, or save the table as CSV."
                )
        self._characters += len(text)
        if self._characters > MAX_CHARACTERS:
            raise InputError(f"The sheet has more than the limit of {MAX_CHARACTERS:,} characters. Save it as CSV.")
        self.rows.setdefault(row, {})[column] = text

    def fill_merged(self) -> list[str]:
        """Give the value of a merged cell to each row that it spans. One that spans columns counts for the first."""
        filled, spanned, numbers = set(), 0, sorted(self.rows)
        for column, top, bottom in self._merged:
            if text := self.rows.get(top, {}).get(column):
                below = numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]
                if (spanned := spanned + len(below)) > 4 * MAX_MERGED:
                    raise InputError(f"Its merged cells span more than the limit of {4 * MAX_MERGED:,} rows.")
                filled.update(below)
                for row in below:
                    self._put(row, column, text)
        return [f"A merged cell gives its value to {lines_in_words(sorted(filled))} too."] if filled else []

    def mark_uncalculated(self) -> list[str]:
        """XlsxWriter stores 0 for each formula, and asks the spreadsheet to calculate them when it opens the file."""
        if self._workbook.awaits_calculation and not self._is_calculated:
            self._uncalculated += self._zeros
            for row, column in self._zeros:
                self._put(row, column, UNCALCULATED)
        elif self._zeros and not self._is_calculated:
            return [f"Each formula has the value 0, as when a script wrote it. If that is wrong, {RECALCULATE}"]
        if not self._uncalculated:
            return []
        first = _address(*min(self._uncalculated))
        return [f"The file has no value for {counted(len(self._uncalculated), 'formula')}, from {first} on."]

    def hidden_in_words(self) -> list[str]:
        rows = sorted(self._hidden_rows & self.rows.keys())
        spans = (
            range(max(low, self.first_column), min(high, self.last_column) + 1) for low, high in self._hidden_columns
        )
        columns = [_address("", k) for k in sorted({k for span in spans for k in span})]
        notes = [f"What is hidden or filtered out, in {lines_in_words(rows)}, was read too."] if rows else []
        return notes + [f"Hidden columns were read too: {', '.join(columns[:8])}."] * bool(columns)


def _field(text: str) -> str:
    """Put a text on one line, and in quotes if it has a separator."""
    line = " ".join(text.replace("\0", " ").split())
    return '"' + line.replace('"', '""') + '"' if _NEEDS_QUOTES.search(line) else line


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise InputError(f"The workbook is damaged: {letters!r:.20} is no column.")
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))


def _address(row: int | str, column: int) -> str:
    before, last = divmod(column - 1, 26)
    return f"{_address('', before) if before > 0 else ''}{chr(65 + last)}{row}"


def _whole(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise InputError(f"The workbook is damaged: it has {text!r:.20} in place of a whole number.")
    return int(text)
