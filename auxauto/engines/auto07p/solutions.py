"""Reads AUTO's solution file, fort.8, while AUTO is still writing it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import BinaryIO, NamedTuple

import numpy as np

from auxauto._base.arrays import Floats

# The tens say what is being continued: 0 steady states or orbits, 1 branch points, 2 folds, 3 Hopf points, and
# 5, 7 and 8 the bifurcations of orbits.
_TYPES = {1: "BP", 2: "LP", 3: "HB", -21: "BT", -31: "BT", -22: "CP", -23: "ZH", -33: "ZH", -32: "GH"}
_TYPES |= {sign * code: type for code in range(9, 90, 10) for sign, type in ((1, "EP"), (-1, "MX"))}
# The header's fields are of fixed width, and run together when they are full.
_HEADER_FIELDS = list(pairwise(accumulate((0, 6, 6, 6, 6, 6, 6, 8, 6, 8, 5, 5, 5))))
_NUMBER = re.compile(rb"([-+]?\d\.\d+)[EeDd]?([-+]\d{2,3})|(NaN|[-+]?Inf)")


@dataclass(frozen=True, eq=False)
class Solution:
    type: str | None
    x: Floats
    """The unknowns come first, and then the first free parameter."""
    direction: Floats


class Record(NamedTuple):
    """A record is the text of one solution."""

    type: str | None
    times: int
    columns: int
    slots: int
    rows: list[bytes]


def parse_numbers(text: bytes) -> Floats:
    """Fortran drops the E from a three-digit exponent, and the space before a full field."""
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        return np.array(
            [word or mantissa + b"e" + power for mantissa, power, word in _NUMBER.findall(text)], dtype=float
        )


def complete_records(file: BinaryIO) -> Iterator[Record]:
    """Yield the solutions that are there in full, and leave the file at the start of the first that is not."""
    while True:
        start = file.tell()
        header = file.readline()
        if header.endswith(b"\n"):
            code, times, columns, row_count, slots = (int(header[slice(*_HEADER_FIELDS[k])]) for k in (2, 6, 7, 8, 11))
            rows = [file.readline() for _ in range(row_count)]
            if all(row.endswith(b"\n") for row in rows):  # AUTO may write on between two of our reads
                yield Record(_TYPES.get(code), times, columns, slots, rows)
                continue
        file.seek(start)
        return


def parse_orbit(record: Record) -> tuple[Floats, Floats]:
    """Return a row with the phase and the unknowns for each time, and all of AUTO's parameters."""
    numbers, entries = parse_numbers(b"".join(record.rows)), record.times * record.columns
    if len(numbers) < entries + record.slots:
        raise ValueError("an orbit has too few values")
    return numbers[:entries].reshape(record.times, -1), numbers[-record.slots :]


def parse_steady_state(record: Record) -> Solution:
    type, _, columns, slots, rows = record
    state_rows = (columns + 6) // 7
    free_slots = [int(slot) for slot in rows[state_rows].split()]
    state = parse_numbers(b"".join(rows[:state_rows]))[1:]
    rest = parse_numbers(b"".join(rows[state_rows + 1 :]))
    if len(state) != columns - 1 or len(rest) != len(free_slots) + len(state) + slots:
        raise ValueError("a solution has the wrong number of values")
    direction = np.append(rest[len(free_slots) : -slots], rest[0])
    return Solution(type, np.append(state, rest[-slots:][free_slots[0] - 1]), direction)
