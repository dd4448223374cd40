"""The lines of a table as fields, and what a field looks like."""

import csv
import re

COMMENT = re.compile(r"#(?!N/A|NV\b|[A-Z/0]+[!?])")
MISSING = re.compile(r"|na|n/a|nan|null|none|-|\?|#n/a|#nv|#[a-z/0]+[!?]", re.IGNORECASE)
_NUMBER = re.compile("[-+]?[.,]?[0-9][0-9.,' \u2019\u202f\u2009]*([eE][-+]?[0-9]+)?")

Row = tuple[str, ...]


def trimmed(line: str, separator: str) -> str:
    return line.replace("\t", " ").strip() if separator == " " else line.strip(" ")


def fields_of(line: str, separator: str) -> Row:
    reader = csv.reader([trimmed(line, separator)], delimiter=separator, skipinitialspace=True)
    return tuple(field.strip() for field in next(reader, []))


def field(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def filled_width(row: Row) -> int:
    """Count a row's fields, without the empty ones that a spreadsheet pads it with."""
    return max((k + 1 for k, text in enumerate(row) if text), default=0)


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_serial(text: str) -> bool:
    """Tell whether a name is one of a series, as B and cell7 are."""
    return len(text) == 1 or any(map(str.isdecimal, text))


def series_of(text: str) -> str:
    """Return what the members of a series share: B and K give the same, as do cell7 and cell12, or any two numbers."""
    if is_number(text):
        return "0"
    lettered = re.sub("(?<![A-Z])[A-Z]{1,2}$", "A", re.sub("(?<![A-Za-z])[a-z]$", "a", text))
    return re.sub("[0-9]+", "0", lettered)
