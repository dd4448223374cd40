"""SciPy's BLAS and LAPACK by their addresses. NumPy's own wrappers would keep other threads waiting meanwhile."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from auxauto._base.arrays import Array
from auxauto._base.compiler import pointer_to


@cache
def address_of(name: str) -> int:
    """SciPy exports the routines for compiled code in capsules."""
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer_in(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name_of(capsule)))


def call(name: str, *arguments: bytes | int | Array) -> None:
    """Call a routine of LAPACK with all its arguments but the last, which reports a failure."""
    failure = ctypes.c_int()
    _routine(name)(*map(_by_reference, arguments), ctypes.byref(failure))
    if failure.value:
        raise np.linalg.LinAlgError(f"LAPACK's {name} did not converge.")


@cache
def _routine(name: str) -> Any:
    return ctypes.CFUNCTYPE(None)(address_of(name))


def _by_reference(argument: bytes | int | Array) -> Any:
    if isinstance(argument, int):
        return ctypes.byref(ctypes.c_int(argument))
    return argument if isinstance(argument, bytes) else pointer_to(argument)
