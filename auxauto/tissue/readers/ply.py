"""The PLY container, as text or binary.

It is read here because MorphoGraphX puts spaces in the names of properties, which PLY libraries refuse.
"""

import re
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Integers
from auxauto._base.documents import decoded
from auxauto.errors import InputError

MAX_HEADER_BYTES = 1_000_000
_TYPES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"), "bBhHiIfd", strict=True)),
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_PROPERTY = re.compile(r"property\s+(?:list\s+(\w+)\s+)?(\w+)\s+(.+)", re.IGNORECASE)


class _Property(NamedTuple):
    name: str
    type: str
    count_type: str | None


@dataclass
class Element:
    """An element is one table of a PLY file. A list property has its values end to end, and a length for each row."""

    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)
    values: dict[str, Array] = field(default_factory=dict)
    lengths: dict[str, Integers] = field(default_factory=dict)
    lines: Integers | None = None

    def place(self, row: int) -> str:
        return f"{self.name.capitalize()} {row}" + ("" if self.lines is None else f" (line {self.lines[row]})")

    def truncated(self, rows: int) -> InputError:
        return InputError(f"It ends after {rows:,} of its {self.count:,} {self.name!r} rows. Is it truncated?")


def read_ply(data: bytes) -> dict[str, Element]:
    """Read the elements of a PLY file, with all names in lower case."""
    top = decoded(data[:MAX_HEADER_BYTES])
    end = re.search(r"^[ \t]*end_header[ \t]*\n", top, re.MULTILINE | re.IGNORECASE)
    if end is None:
        raise InputError(f"Its header has no end_header within {MAX_HEADER_BYTES:,} bytes. Is it truncated?")
    header = top[: end.start()].split("\n")
    order, elements = _read_header(header)
    if order:
        start = re.search(rb"(?im)^[ \t]*end_header[ \t]*\r?\n", data)
        if start is None:
            raise InputError("It is binary, but was saved as text. Export it again.")
        offset = start.end()
        for element in elements:
            offset = _read_binary(element, data, offset, order)
        if data[offset:].strip():
            raise InputError(f"{len(data) - offset:,} bytes follow the rows that its header announces.")
    else:
        _read_text(elements, decoded(data).split("\n"), len(header))
    return {element.name: element for element in elements}


def _read_header(lines: list[str]) -> tuple[str, list[Element]]:
    order = None
    elements: list[Element] = []
    for number, line in enumerate(lines, 1):
        keyword, *words = line.lower().split() or ["comment"]
        match = _PROPERTY.fullmatch(line.strip().lower())
        if keyword == "format" and words and words[0] in _BYTE_ORDERS:
            order = _BYTE_ORDERS[words[0]]
        elif keyword == "element" and len(words) == 2 and re.fullmatch("[0-9]{1,18}", words[1]):
            if any(element.name == words[0] for element in elements[-100:]):
                raise InputError(f"Line {number} declares the element {words[0]!r} again.")
            elements.append(Element(words[0], int(words[1])))
        elif match and elements and match[2] in _TYPES and _TYPES.get(match[1] or "int", "f") not in "fd":
            elements[-1].properties.append(_Property(match[3], _TYPES[match[2]], _TYPES.get(match[1])))
        elif keyword not in ("ply", "comment", "obj_info"):
            raise InputError(f"Line {number} does not belong in a PLY header: {line[:60]!r}.")
    if order is None:
        raise InputError("Its header has no line 'format'.")
    for element in elements:
        names = [entry.name for entry in element.properties]
        if len(set(names)) < len(names):
            raise InputError(f"Its element {element.name!r} has two properties of one name.")
    return order, [element for element in elements if element.properties and element.count]


def _read_text(elements: list[Element], lines: list[str], skipped: int) -> None:
    filled = [k for k in range(skipped, len(lines)) if lines[k] and not lines[k].isspace()]
    start = 0
    for element in elements:
        rows = filled[start : start + element.count]
        if len(rows) < element.count:
            raise element.truncated(len(rows))
        element.lines, start = np.array(rows) + 1, start + element.count
        texts = [lines[k] for k in rows]
        if not _read_even_text(element, texts):
            _read_uneven_text(element, texts)
    if start < len(filled):
        raise InputError(f"Line {filled[start] + 1} follows the last row that its header announces.")


def _read_even_text(element: Element, texts: list[str]) -> bool:
    """Read all rows at once if they are laid out like the first, and tell whether they were."""
    try:
        table = np.loadtxt(texts, comments=None, ndmin=2)
    except ValueError:
        return False
    column = 0
    for name, _, count_type in element.properties:
        length = 1.0
        if count_type:
            if column >= table.shape[1] or (table[:, column] != table[0, column]).any():
                return False
            length, column = table[0, column], column + 1
            if length not in range(table.shape[1]):
                return False
            element.lengths[name] = np.full(element.count, int(length))
        element.values[name], column = table[:, column : column + int(length)].ravel(), column + int(length)
    return column == table.shape[1]


def _read_uneven_text(element: Element, texts: list[str]) -> None:
    rows = _Rows(element)
    for row, text in enumerate(texts):
        words, column = text.split(), 0
        try:
            for name, _, count_type in element.properties:
                length = 1
                if count_type:
                    length, column = int(words[column]), column + 1
                    if length < 0:
                        raise ValueError
                rows.add(name, [float(word) for word in words[column : column + length]])
                column += length
        except (ValueError, IndexError):
            column = -1
        if column != len(words):
            names = ", ".join(entry.name for entry in element.properties[:8])
            raise InputError(f"{element.place(row)} does not hold the numbers {names}: {text.strip()[:60]!r}.")
    rows.finish()


def _read_binary(element: Element, data: bytes, offset: int, order: str) -> int:
    """Read one element, and return the offset of the next."""
    least = sum(struct.calcsize(order + (entry.count_type or entry.type)) for entry in element.properties)
    if offset + least * element.count > len(data):
        raise element.truncated((len(data) - offset) // least)
    first = _Rows(element)
    width = _read_binary_row(first, 0, data, offset, order) - offset
    if offset + width * element.count <= len(data):
        layout: list[tuple[str, str, tuple[int, ...]]] = []
        for k, (name, type, count_type) in enumerate(element.properties):
            layout += [(f"length{k}", order + count_type, ())] if count_type else []
            layout += [(f"values{k}", order + type, (first.lengths[name][0],))]
        table = np.frombuffer(data, np.dtype(layout), element.count, offset)
        for k, (name, _, count_type) in enumerate(element.properties):
            with np.errstate(invalid="ignore"):
                element.values[name] = table[f"values{k}"].astype(float).ravel()
            if count_type:
                element.lengths[name] = table[f"length{k}"].astype(np.int64)
        if all((lengths == lengths[0]).all() for lengths in element.lengths.values()):
            return offset + width * element.count
    rows = _Rows(element)
    for row in range(element.count):
        offset = _read_binary_row(rows, row, data, offset, order)
    rows.finish()
    return offset


class _Rows:
    """The rows of an element are collected one by one where its lists differ in length."""

    def __init__(self, element: Element) -> None:
        self.element = element
        self.values: dict[str, list[float]] = {entry.name: [] for entry in element.properties}
        self.lengths: dict[str, list[int]] = {entry.name: [] for entry in element.properties}

    def add(self, name: str, values: list[float] | tuple[float, ...]) -> None:
        self.values[name] += values
        self.lengths[name].append(len(values))

    def finish(self) -> None:
        for name, _, count_type in self.element.properties:
            self.element.values[name] = np.array(self.values[name], dtype=float)
            if count_type:
                self.element.lengths[name] = np.array(self.lengths[name])


def _read_binary_row(rows: _Rows, row: int, data: bytes, offset: int, order: str) -> int:
    try:
        for name, type, count_type in rows.element.properties:
            length = 1
            if count_type:
                (length,) = struct.unpack_from(order + count_type, data, offset)
                offset += struct.calcsize(order + count_type)
            rows.add(name, struct.unpack_from(f"{order}{length}{type}", data, offset))
            offset += length * struct.calcsize(order + type)
    except struct.error:
        raise rows.element.truncated(row) from None
    return offset
