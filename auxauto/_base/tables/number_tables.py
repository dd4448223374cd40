"""Tables of numbers, whose header may have any words or be missing. They are found by their rows."""

from collections import Counter
from dataclasses import replace

from auxauto._base.tables.delimited import Table, plain_signs, table_below
from auxauto._base.tables.header import SEPARATORS, FirstLines, Header
from auxauto._base.tables.rows import FAILED_FORMULA, MISSING, Row, TableText, field, fields_of, is_number
from auxauto.errors import InputError


def find_numbers(source: TableText, max_lines: int) -> Table | None:
    """Return the table that has numbers in two or more columns, or None if there is none."""
    source = plain_signs(source)
    top = FirstLines(source.text)
    # A comma may be a decimal mark, so it parts the values only where nothing else does.
    for separator in (*SEPARATORS.replace(",", ""), " ", ","):
        rows = top.rows(separator)
        layouts = {number: _number_columns(row, source) for number, row in rows.items()}
        numeric = [columns for columns in layouts.values() if len(columns) > 1]
        if len(numeric) < 2 or (
            separator == " " and any(text[-1:] == "," for row in rows.values() for text in row[:-1] if is_number(text))
        ):
            continue
        if len(numeric) >= sum(map(bool, layouts.values())) / 2:
            return _table(source, top, separator, Counter(numeric).most_common(1)[0][0], max_lines)
    return None


def _number_columns(row: Row, source: TableText) -> tuple[int, ...]:
    return tuple(k for k, text in enumerate(row) if _is_value(text, source))


def _is_value(text: str, source: TableText) -> bool:
    return is_number(text) or text in source.dates or bool(FAILED_FORMULA.fullmatch(text))


def _table(source: TableText, top: FirstLines, separator: str, columns: tuple[int, ...], max_lines: int) -> Table:
    """The header is the nearest line above the numbers that has words, and not units alone, over two columns."""
    rows = top.rows(separator)
    first = _first_row(rows, columns, source)
    above = {n: fields_of(line.lstrip("#"), separator) for n, line in reversed(top.lines.items()) if n < first}
    width = max(len(row) for number, row in rows.items() if number >= first)
    headers = [
        (number, row)
        for number, row in above.items()
        if sum(bool(field(row, k)) for k in columns) > 1
        and not all(field(row, k)[:1] in ("(", "[", "") for k in columns)
        and (separator != " " or len(row) == width)
    ]
    line, words = headers[0] if headers else (0, tuple(f"column {k + 1}" for k in range(len(rows[first]))))
    titles = [number for number in sorted(above) if number != line]
    table = table_below(Header(first - 1, separator, words, columns, titles=titles), source, max_lines)
    if table.repeated_headers:
        raise InputError(f"The header comes again in line {table.repeated_headers[0]}. Keep one table in the file.")
    return replace(table, header_line=line or first)


def _first_row(rows: dict[int, Row], columns: tuple[int, ...], source: TableText) -> int:
    """A row may have a slip. But a word before numbers heads numbered replicates, unless a header is above it."""
    is_headed = False
    for number, row in rows.items():
        texts = [field(row, k) for k in columns]
        is_word = texts[0][:1].isalpha() and not MISSING.fullmatch(texts[0])
        if any(_is_value(text, source) for text in texts) and (is_headed or not is_word):
            return number
        is_headed = all(texts) and not any(_is_value(text, source) for text in texts)
    return max(rows)
