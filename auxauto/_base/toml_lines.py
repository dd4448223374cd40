"""Finds the line of a TOML file in which an entry stands, which tomllib does not say."""

import re
from collections.abc import Iterator, Sequence

from auxauto._base.documents import plain_key

_KEY = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_KEYS = rf"{_KEY}(?:[ \t]*\.[ \t]*{_KEY})*"
# A string of several lines is passed over whole, since its lines may look like entries.
_LONG_STRING = r"""(?P<quotes>"{3}|'{3}).*?(?P=quotes)"""
_STATEMENT = re.compile(
    rf"^[ \t]*(?:\[+[ \t]*(?P<table>{_KEYS})|(?P<entry>{_KEYS})[ \t]*=[ \t]*(?:{_LONG_STRING})?)",
    re.MULTILINE | re.DOTALL,
)


def line_of(text: str, keys: Sequence[str]) -> int | None:
    """Return the line of the entry or, if it is missing or inline, of the innermost table or entry that holds it."""
    best, line = (0, 0), None
    for place, written in _statements(text):
        pairs = list(zip(written, keys, strict=False))
        holds_it = len(written) <= len(keys) and all(plain_key(a) == plain_key(b) for a, b in pairs)
        # Names that differ only in their letter case are different entries.
        if holds_it and (match := (len(pairs), sum(a == b for a, b in pairs))) > best:
            best, line = match, text.count("\n", 0, place) + 1
    return line


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    table: list[str] = []
    for found in _STATEMENT.finditer(text):
        keys = [key.strip("\"'") for key in re.findall(_KEY, found["table"] or found["entry"])]
        table = keys if found["table"] else table
        yield found.start(), keys if found["table"] else [*table, *keys]
