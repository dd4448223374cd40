"""LU factors by Intel's PARDISO, which the extra `pardiso` installs. Its ordering suits large, solid tissues."""

import ctypes
import weakref
from contextlib import suppress
from functools import cache

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Array, Integers
from auxauto._base.compiler import pointer_to

_ANALYSE, _FACTORISE, _SOLVE, _RELEASE = 11, 22, 33, -1
_REAL, _COMPLEX = 11, 13
# Our own settings, nested dissection, no pivot raised unless it is below 1e-30, and indices from 0. Scaling and
# matching stay off: they would make the ordering depend on the first matrix that a handle is given.
_SETTINGS = {0: 1, 1: 2, 9: 30, 34: 1}
_TRANSPOSED, _RAISED_PIVOTS = 11, 13
_BACKWARD_ERROR = 1e-12
_SEQUENTIAL = 1


@cache
def find_mkl() -> ctypes.CDLL | None:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError, OSError, StopIteration):
        file = next(file for file in metadata.files("mkl") or [] if file.name.startswith("libmkl_rt.so"))
        library = ctypes.CDLL(str(file.locate()))
        # Our threads each take whole matrices, so that no result depends on their number.
        library.MKL_Set_Threading_Layer(_SEQUENTIAL)
        return library
    return None


class Pardiso:
    """The entries are in order of column, then row. PARDISO reads by rows, and so factorises the transpose."""

    name = "PARDISO"

    def __init__(self, library: ctypes.CDLL, rows: Integers, columns: Integers) -> None:
        pointers = np.searchsorted(columns, np.arange(columns[-1] + 2))
        self._library, self._pattern = library, (pointers.astype(np.intc), rows.astype(np.intc))
        self._idle: dict[int, list[_Handle]] = {_REAL: [], _COMPLEX: []}
        self._probe = np.random.default_rng(0).standard_normal(len(pointers) - 1)

    def __call__(self, data: Array) -> "PardisoFactors | None":
        """Factorise the matrix with these entries, or return None if it needs other pivots."""
        idle = self._idle[kind := _COMPLEX if data.dtype.kind == "c" else _REAL]
        try:
            handle = idle.pop()
        except IndexError:
            handle = _Handle(self._library, kind, self._pattern, data)
        factors = PardisoFactors(handle, data)
        # A handle keeps its analysis of the pattern for the next matrix.
        weakref.finalize(factors, idle.append, handle)
        if handle.run(_FACTORISE, data) or handle.settings[_RAISED_PIVOTS]:
            return None
        # Pivots are sought only within a supernode, so one solve tests whether they were good enough.
        matrix, solution = scipy.sparse.csc_array((data, *self._pattern[::-1])), factors(self._probe)
        allowed = _BACKWARD_ERROR * (abs(matrix).sum(axis=1) * abs(solution).max() + abs(self._probe))
        return factors if np.all(abs(matrix @ solution - self._probe) <= allowed) else None


class PardisoFactors:
    def __init__(self, handle: "_Handle", data: Array) -> None:
        self._handle, self._data = handle, data

    def __call__(self, right_side: Array, transposed: bool = False) -> Array:
        sides = right_side.astype(self._data.dtype, order="F", casting="same_kind")
        self._handle.settings[_TRANSPOSED] = 0 if transposed else 2
        failed = self._handle.run(_SOLVE, self._data, sides, solution := np.empty_like(sides))
        return np.full_like(sides, np.nan) if failed else solution


class _Handle:
    def __init__(self, library: ctypes.CDLL, kind: int, pattern: tuple[Array, Array], data: Array) -> None:
        self._library, self._kind, self._pattern = library, kind, pattern
        self._memory, self.settings = np.zeros(64, np.int64), np.zeros(64, np.intc)
        self.settings[list(_SETTINGS)] = list(_SETTINGS.values())
        self.run(_ANALYSE, data)

    def run(self, phase: int, data: Array, sides: Array | None = None, solution: Array | None = None) -> int:
        """Run one phase, and return its error code."""
        size, error, unused = len(self._pattern[0]) - 1, np.zeros(1, np.intc), np.zeros(1)
        count = 1 if sides is None else sides.size // size
        vectors = (unused if part is None else part for part in (sides, solution))
        arguments = self._memory, 1, 1, self._kind, phase, size, data, *self._pattern, unused, count, self.settings, 0
        self._library.pardiso(
            *(pointer_to(np.array([a], np.intc) if isinstance(a, int) else a) for a in (*arguments, *vectors, error))
        )
        if error[0] == -2:
            raise MemoryError
        return int(error[0])

    def __del__(self) -> None:
        with suppress(Exception):  # Python may be shutting down
            self.run(_RELEASE, np.zeros(1))
