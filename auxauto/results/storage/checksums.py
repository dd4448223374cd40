"""Ties the files of a result to its summary, so that an edit is noticed.

These are CRC-32 sums, which grow with a file as rows are added. They notice accidents, and are no seal. Text is
summed with plain line ends, so a copy that another system has converted still opens.
"""

import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.documents import MAX_JSON_BYTES, decoded, read_bytes
from auxauto.results.storage import file_names
from auxauto.results.storage.journal import located


def of_text(text: str, so_far: int = 0) -> int:
    return zlib.crc32(text.encode(), so_far)


class RunningSum:
    """This sums a long text that passes line by line."""

    def __init__(self, first_line: str) -> None:
        self.total = of_text(first_line)

    def add(self, line: str) -> str:
        self.total = of_text(line, self.total)
        return line


def of_rows(rows: Floats, so_far: int = 0) -> int:
    return zlib.crc32(np.ascontiguousarray(rows, "<f8").data, so_far) if rows.size else so_far


def of_system(folder: Path) -> dict[str, int]:
    kinds = {file_names.MODEL: "model file", file_names.TISSUE: "tissue file"}
    return {
        name: of_text(decoded(read_bytes(located(folder, name), what, MAX_JSON_BYTES))) for name, what in kinds.items()
    }


def of_arrays(arrays: Mapping[str, Floats], unless_mapped: bool = False) -> dict[str, int]:
    """An array that is too large to be kept in memory can be left out, since its sum would read all of it."""
    return {name: of_rows(rows) for name, rows in arrays.items() if not (unless_mapped and isinstance(rows, np.memmap))}


def check(recorded: Mapping[str, int], found: Mapping[str, int]) -> None:
    """A file without a recorded sum, as the first release wrote them, passes."""
    if edited := [name for name, value in found.items() if recorded.get(name, value) != value]:
        raise changed(" and ".join(edited))


def changed(names: str) -> ValueError:
    is_input = file_names.MODEL in names or file_names.TISSUE in names
    return ValueError(
        f"{names} changed after the result was computed. Undo the change, or compute the result again with --overwrite."
        + " To try another model or tissue, give a copy of its file to --model or --tissue." * is_input
    )
