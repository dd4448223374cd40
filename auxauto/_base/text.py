"""Results as text: counts in sentences, tables for a terminal or a spreadsheet, and reports."""

import csv
import html
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# A spreadsheet takes these for a formula, and our readers for a comment or for the apostrophe that guards one.
FORMULA_STARTS = tuple("=+-@\t\r#'")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Write rows as CSV, with an apostrophe before any text that a spreadsheet would take for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value for value in row]
        for row in rows
    )
    return text.getvalue()


class Report(NamedTuple):
    headline: str
    rows: Sequence[Sequence[str]] = ()
    """The first row is the header."""
    remarks: Sequence[str] = ()
    """In the report of a run, the last remark is the stop message."""

    def plain_text(self, with_stop: bool = True) -> str:
        return "\n".join([self.headline, *aligned(self.rows), *self.remarks[: None if with_stop else -1]])

    def html_text(self) -> str:
        table = "".join(f"<tr>{_tagged('td' if k else 'th', row)}</tr>" for k, row in enumerate(self.rows))
        return f"{_tagged('b', [self.headline])}<table>{table}</table>{_tagged('div', self.remarks)}"


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
