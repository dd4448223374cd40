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


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))
