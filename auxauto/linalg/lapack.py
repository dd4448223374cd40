"""SciPy's BLAS and LAPACK by their addresses. NumPy's own wrappers would keep other threads waiting meanwhile."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from auxauto._base.arrays import Array, Complexes, Floats
from auxauto._base.compiler import pointer_to


@cache
def address_of(name: str) -> int:
    """SciPy exports the routines for compiled code in capsules."""
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer_in(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name_of(capsule)))


def eigenvalues(matrix: Floats, with_vectors: bool = False) -> tuple[Complexes, Array]:
    """Return what `numpy.linalg.eig` does, or the values alone."""
    size = len(matrix)
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("The matrix holds infinity or NaN.")
    real, imaginary = np.empty((2, size))
    columns, work = np.empty((size * with_vectors, size)), np.empty(4_200 + 70 * size)
    given = b"N", b"V" if with_vectors else b"N", size, np.array(matrix, float, order="F"), size
    _call("dgeev", *given, real, imaginary, work, 1, columns, size, work, len(work))
    if not (with_vectors and imaginary.any()):
        return real + 1j * imaginary, columns.T
    # LAPACK gives the vectors of a pair as their real part and then their imaginary part.
    vectors, upper = columns.astype(complex), np.flatnonzero(imaginary > 0)
    vectors[upper] += 1j * columns[upper + 1]
    vectors[upper + 1] = vectors[upper].conj()
    return real + 1j * imaginary, vectors.T


def _call(name: str, *arguments: bytes | int | Array) -> None:
    failure = ctypes.c_int()
    _routine(name)(*map(_by_reference, arguments), ctypes.byref(failure))
    if failure.value:
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")


@cache
def _routine(name: str) -> Any:
    return ctypes.CFUNCTYPE(None)(address_of(name))


def _by_reference(argument: bytes | int | Array) -> Any:
    if isinstance(argument, int):
        return ctypes.byref(ctypes.c_int(argument))
    return argument if isinstance(argument, bytes) else pointer_to(argument)
