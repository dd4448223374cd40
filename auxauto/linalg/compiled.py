"""The linear algebra that is written in C, in `templates`. It is built on first use."""

import ctypes
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.compiler import WORTH_COMPILING, flags_for_speed, pointer_to, shared_library
from auxauto.errors import EngineUnavailableError
from auxauto.linalg.lapack import address_of

TEMPLATES = Path(__file__).parent / "templates"
_FILES = ("linalg.c", "supernodes.c", "multifrontal.c", "lanes.c", "arnoldi.c", "francis.c", "hessenberg.c")


class Routines:
    """The C functions take whole numbers, floats and contiguous arrays."""

    def __init__(self) -> None:
        """Raise `EngineUnavailableError` if the routines cannot be built."""
        self._library = shared_library("the sparse solver", _sources(), ("-fcx-limited-range", *flags_for_speed()))
        for name in ("dgemm", "zgemm", "dgemv"):
            ctypes.c_void_p.in_dll(self._library, name).value = address_of(name)

    def call(self, name: str, *arguments: Any) -> int:
        return int(getattr(self._library, name)(*map(_for_c, arguments)))


def routines_for(unknowns: int) -> Routines | None:
    """Return the routines, if a system of this size is worth them and they can be built."""
    with suppress(EngineUnavailableError):
        return Routines() if unknowns >= WORTH_COMPILING else None
    return None


def _for_c(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return pointer_to(argument)
    return ctypes.c_double(argument) if isinstance(argument, float) else argument


@cache
def _sources() -> dict[str, str]:
    return {name: (TEMPLATES / name).read_text(encoding="utf-8") for name in _FILES}
