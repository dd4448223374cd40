"""Which line of a table is its header.

Words alone cannot tell: `I,J` and `cell1,cell2` head some tables and are rows of others, and a title may use the
words of the header. So each line with the right words is compared with the rows around it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

from auxauto._base.tables.rows import COMMENT, MISSING, Row, field, fields_of, is_number
from auxauto.errors import InputError

MAX_TITLE_LINES = 100
_TOP = 100_000
_COMPARED_LINES = 300
SEPARATORS = "\t;,|"
_NO_TEXT = re.compile(r'"?sep=.?"?[\s;,|]*|[\s;,|"]*')
_SPACED_NAME_AND_TAB = re.compile(r"[^\W\d]+ \w+\t")

NamedColumns = Callable[[Row], Sequence[int]]
"""Such a function finds the columns whose words would make a line the header. Other lines have none."""


@dataclass(frozen=True)
class Header:
    line: int
    """Lines count from 1, and the rows start below this one."""
    separator: str
    fields: Row
    named: Sequence[int]
    has_contrast: bool = False
    """A header has contrast if one of its words stands above a column of numbers."""
    could_be_row: bool = False
    titles: Sequence[int] = ()
    """The lines of text above the header have these numbers."""


class FirstLines:
    """The first lines of a text are kept by their numbers."""

    def __init__(self, text: str) -> None:
        lines = text[:_TOP].split("\n")
        filled = ((number, line) for number, line in enumerate(lines, 1) if not _NO_TEXT.fullmatch(line))
        self.lines = dict(islice(filled, _COMPARED_LINES))
        self.rows = cache(self._rows)

    def _rows(self, separator: str) -> dict[int, Row]:
        return {number: fields_of(line, separator) for number, line in self.lines.items() if not COMMENT.match(line)}

    def below(self, header: Header) -> list[Row]:
        rows = self.rows(header.separator)
        return [row for number, row in rows.items() if number > header.line and row != header.fields]

    def row_above(self, header: Header) -> int | None:
        """Find the first line above the header that is like the rows below it, or shares a name with another row."""
        below, rows = self.below(header), self.rows(header.separator)
        series, numeric = _series(below, header.named), _numeric_columns(below)
        names = Counter(field(row, k) for row in rows.values() if row != header.fields for k in header.named)
        for number, row in rows.items():
            texts = [field(row, k) for k in header.named]
            if number >= header.line or not all(texts):
                continue
            is_linked = not numeric and len(row) == len(header.fields) and any(names[text] > 1 for text in texts)
            has_words = any(k in numeric and _is_word(text) for k, text in enumerate(row) if k not in header.named)
            if is_linked or (set(map(_series_of, texts)) <= series and not has_words):
                return number
        return None


def find_header(text: str, named_columns: NamedColumns) -> Header | None:
    """Find the header. Spaces as separators, a header in a comment and a line that could be a row are last resorts."""
    top = FirstLines(text)
    doubtful = None
    for is_commented in (False, True):
        for separators in (SEPARATORS, " "):
            found = None
            for header in _candidates(top, named_columns, separators, is_commented):
                if not header.could_be_row:
                    found = header if found is None or _is_title(found, header, top) else found
                elif doubtful is None and top.row_above(header) is None:
                    doubtful = header
            if found is not None:
                return _with_titles(found, top)
    return None if doubtful is None else _with_titles(doubtful, top)


def check_listed_again(header: Header, rows: Iterable[Row]) -> None:
    """Refuse a header that could be a row, unless the table has that row as well."""
    words = {header.fields[k] for k in header.named}
    if not any({field(row, k) for k in header.named} == words for row in rows):
        example = header.separator.join(("source", "target") if len(header.named) == 2 else ("label",))
        raise InputError(
            f"Line {header.line}, {header.separator.join(header.fields)!r:.60}, could be the header or a row, since "
            f"the cells are named alike. Put the header {example!r} above it if it is a row, or else in its place."
        )


def assumed_header(text: str) -> Header | None:
    """Make up a header for two columns of names of one kind, and perhaps a third of numbers.

    Numbers alone are never taken so, since they could as well be sizes, positions, frames or counts.
    """
    top = FirstLines(text)
    for separator in SEPARATORS + " ":
        rows = top.rows(separator)
        width = max(Counter(map(_filled_width, reversed(rows.values()))).most_common(1), default=(0, 0))[0]
        if width not in (2, 3):
            continue
        (start, first), *rest = ((number, row) for number, row in rows.items() if _filled_width(row) == width)
        others = [row for _, row in rest]
        if _numeric_columns([first, *others]) != set(range(2, width)):
            continue
        # The first line could be a header in words that we do not know.
        is_linked = any(set(first[:2]) & set(row[:2]) for row in others)
        is_alike = _series([first], (0, 1)) <= _series(others, (0, 1))
        is_row = is_number(first[2]) if width == 3 else is_linked and is_alike
        if is_row and _series([first, *others], [0]) & _series([first, *others], [1]):
            header = Header(start - 1, separator, ("source", "target", "contact")[:width], (0, 1))
            if top.row_above(replace(header, line=start)) is None:
                return replace(header, titles=[number for number in top.lines if number < start])
    return None


def _candidates(top: FirstLines, named_columns: NamedColumns, separators: str, is_commented: bool) -> Iterator[Header]:
    for number, line in islice(top.lines.items(), MAX_TITLE_LINES):
        if line.startswith("#") != is_commented:
            continue
        readings = []
        for separator in separators:
            fields = fields_of(line.lstrip("#"), separator)
            if named := named_columns(fields):
                readings.append(Header(number, separator, fields, named))
        if readings and (header := _compared(max(readings, key=lambda reading: len(reading.fields)), top)):
            is_caption = is_commented and top.row_above(header) is None
            yield replace(header, could_be_row=False) if is_caption else header


def _compared(header: Header, top: FirstLines) -> Header | None:
    """Return the header with what the other rows show of it, or None if they show that it is a row or a title."""
    fields, named, below = header.fields, header.named, top.below(header)
    if len(fields) > 1 and _is_parted_otherwise(header, top):
        return None
    words = {fields[k] for k in named}
    # The last line has only the rows above it to be compared with.
    around = below or top.rows(header.separator).values()
    others = [row for row in around if {field(row, k) for k in named} != words]
    recurs = any(field(row, k) in words for row in others for k in named)
    is_alike = recurs or set(map(_series_of, words)) <= _series(others, named)
    numeric = _numeric_columns(others or [fields, *below])
    # A data frame leaves the heading of its index empty.
    contrasts = {k for k, text in enumerate(fields) if k in numeric and (_is_word(text) or (k == 0 and not text))}
    has_values = any(k in numeric and is_number(text) for k, text in enumerate(fields))
    if has_values and (is_alike or not contrasts):
        return None
    return replace(header, has_contrast=bool(contrasts), could_be_row=is_alike and contrasts <= set(named))


def _is_parted_otherwise(header: Header, top: FirstLines) -> bool:
    """Tell whether most rows below need another separator, as those below a title do."""
    rows = top.rows(header.separator)
    misfits = [_is_misfit(top.lines[number].strip(), rows[number], header) for number in rows if number > header.line]
    return sum(misfits) > len(misfits) / 2


def _is_misfit(line: str, row: Row, header: Header) -> bool:
    has_others = any(other in line for other in SEPARATORS + " " if other != header.separator)
    if header.separator != " ":
        return len(row) == 1 and has_others
    is_too_wide = len(row) > len(header.fields) and has_others
    return len(row) <= max(header.named) or is_too_wide or bool(_SPACED_NAME_AND_TAB.match(line))


def _is_title(earlier: Header, later: Header, top: FirstLines) -> bool:
    """Tell whether the later line is the true header, and not a repeat of the earlier one or a row of its table."""
    below = top.below(later)
    if later.fields == earlier.fields or not below:
        return False
    if later.separator != earlier.separator or len(later.fields) != len(earlier.fields):
        return True
    if _series([later.fields], earlier.named) & _series(below, earlier.named):
        return False
    if later.has_contrast:
        return True
    rows = top.rows(later.separator)
    if any(_filled_width(row) > 1 for number, row in rows.items() if earlier.line < number < later.line):
        return False
    if any(map(_is_serial, later.fields)):
        raise InputError(
            f"Both line {earlier.line} and line {later.line} could be the header. If the first is a title, remove it; "
            "if the second is a row, move it down."
        )
    return True


def _with_titles(header: Header, top: FirstLines) -> Header:
    if (row := top.row_above(header)) is not None:
        raise InputError(
            f"Line {row} looks like a row of the table, but the header is below it, in line {header.line}. "
            "Keep one table in the file, with its header on top, or put a # in front of what is no row."
        )
    return replace(header, titles=[number for number in top.lines if number < header.line])


def _is_word(text: str) -> bool:
    return not is_number(text) and not MISSING.fullmatch(text)


def _filled_width(row: Row) -> int:
    """Count a row's fields, without the empty ones that a spreadsheet pads it with."""
    return max((k + 1 for k, text in enumerate(row) if text), default=0)


def _is_serial(text: str) -> bool:
    """Tell whether a name is one of a series, as B and cell7 are."""
    return len(text) == 1 or any(map(str.isdecimal, text))


def _series_of(text: str) -> str:
    """Return what the members of a series share: B and K give the same, as do cell7 and cell12, or any two numbers."""
    if is_number(text):
        return "0"
    lettered = re.sub("(?<![A-Z])[A-Z]{1,2}$", "A", re.sub("(?<![A-Za-z])[a-z]$", "a", text))
    return re.sub("[0-9]+", "0", lettered)


def _series(rows: Iterable[Row], columns: Sequence[int]) -> set[str]:
    return {_series_of(text) for text in {field(row, k) for row in rows for k in columns} if text}


def _numeric_columns(rows: Sequence[Row]) -> set[int]:
    """Find the columns that have more numbers than words."""
    balance: Counter[int] = Counter()
    for row in rows:
        for k, text in enumerate(row):
            balance[k] += is_number(text) - _is_word(text)
    return {k for k, excess in balance.items() if excess > 0}
