"""A .npy file that grows by rows, and is valid after each `commit`."""

import math
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from auxauto._base.arrays import Floats
from auxauto._base.platforms import is_windows

_KEPT_IN_MEMORY = 16_000_000


class GrowingArray:
    """NumPy pads the header so that the first dimension can grow in place."""

    def __init__(self, path: Path, row_shape: tuple[int, ...], rows: int = 0) -> None:
        self._row_shape = row_shape
        self._row_bytes = 8 * math.prod(row_shape)
        self._file = path.open("r+b" if path.exists() else "w+b")
        self._start = self._write_header(rows)

    def put(self, row: int, values: Floats) -> None:
        place = self._start + row * self._row_bytes
        if place != self._file.tell():  # a seek would empty the buffer
            self._file.seek(place)
        self._file.write(np.asarray(values, "<f8").tobytes())

    def commit(self, rows: int) -> None:
        self._file.truncate(self._start + rows * self._row_bytes)
        self._write_header(rows)
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _write_header(self, rows: int) -> int:
        self._file.seek(0)
        npy.write_array_header_1_0(
            self._file, {"descr": "<f8", "fortran_order": False, "shape": (rows, *self._row_shape)}
        )
        return self._file.tell()


def read_rows(path: Path, rows: int, row_shape: tuple[int, ...]) -> Floats:
    """Open the first rows, read-only. A large file is mapped into memory instead of read."""
    array = np.load(path, mmap_mode="r" if path.stat().st_size > _KEPT_IN_MEMORY else None, allow_pickle=False)
    if array.dtype != np.float64 or array.shape[1:] != row_shape or len(array) < rows:
        raise ValueError(f"{path.name} has the shape {array.shape}, not {(rows, *row_shape)}")
    if isinstance(array, np.memmap) and is_windows():
        array = _private_copy(array[:rows])
    array.flags.writeable = False
    return array[:rows]


def _private_copy(array: Floats) -> Floats:
    """Windows can neither replace nor shorten a file that is mapped, so an open result would block its folder.

    The copy is mapped instead, and vanishes with the array. Without room for it, the file itself stays mapped.
    """
    if array.nbytes <= _KEPT_IN_MEMORY:
        return np.array(array)
    with suppress(OSError), tempfile.TemporaryFile(prefix="auxauto-") as copy:
        copy.write(np.ascontiguousarray(array).data)
        copy.flush()
        return np.memmap(copy, array.dtype, "r", shape=array.shape)
    return array
