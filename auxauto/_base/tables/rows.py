"""The lines of a table as fields, and what a field looks like."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

COMMENT = re.compile(r"#(?!N/A|NV\b|[A-Z/0]+[!?])")
MISSING = re.compile(r"|na|n/a|nan|null|none|-|\?|#n/a|#nv|#[a-z/0]+[!?]", re.IGNORECASE)
FAILED_FORMULA = re.compile("#.*[!?]")
UNCALCULATED = "#UNCALCULATED!"
RECALCULATE = "recalculate the workbook in Excel (Ctrl+Alt+F9) or LibreOffice (Ctrl+Shift+F9), and save it."
_NUMBER = re.compile("[-+]?[.,]?[0-9][0-9.,' \u2019\u202f\u2009]*([eE][-+]?[0-9]+)?")
_MOST_LISTED = 8

Row = tuple[str, ...]


class TableText(NamedTuple):
    """This is the text of a file or of a sheet, with what a workbook knows of its values beyond their spelling."""

    text: str
    sheet: str = ""
    numbers: frozenset[str] = frozenset()
    """These values are stored as numbers, so their point is a decimal mark."""
    dates: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()


def trimmed(line: str, separator: str) -> str:
    return line.replace("\t", " ").strip() if separator == " " else line.strip(" ")


def fields_of(line: str, separator: str) -> Row:
    reader = csv.reader([trimmed(line, separator)], delimiter=separator, skipinitialspace=True)
    return tuple(field.strip() for field in next(reader, []))


def field(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def lines_in_words(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"lines {numbers[0]} to {numbers[-1]}"
    more = f" and {len(numbers) - _MOST_LISTED:,} more" * (len(numbers) > _MOST_LISTED)
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_LISTED]))}{more}"
