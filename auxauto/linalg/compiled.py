"""The linear algebra that is written in C, in `templates`. It is built on first use."""

import ctypes
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.compiler import pointer_to, shared_library
from auxauto.errors import EngineUnavailableError
from auxauto.linalg.lapack import address_of

_TEMPLATES = Path(__file__).parent / "templates"
_FILES = ("linalg.c", "supernodes.c", "multifrontal.c", "arnoldi.c")


class Routines:
    """The C functions take whole numbers, floats and contiguous arrays."""

    def __init__(self) -> None:
        """Raise `EngineUnavailableError` if the routines cannot be built."""
        self._library = shared_library("the sparse solver", _sources(), _flags())
        for name in ("dgemm", "zgemm", "dgemv"):
            ctypes.c_void_p.in_dll(self._library, name).value = address_of(name)

    def call(self, name: str, *arguments: Any) -> int:
        return int(getattr(self._library, name)(*map(_for_c, arguments)))


def routines_if_possible() -> Routines | None:
    with suppress(EngineUnavailableError):
        return Routines()
    return None


def _for_c(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return pointer_to(argument)
    return ctypes.c_double(argument) if isinstance(argument, float) else argument


@cache
def _sources() -> dict[str, str]:
    return {name: (_TEMPLATES / name).read_text(encoding="utf-8") for name in _FILES}


@cache
def _flags() -> tuple[str, ...]:
    """The flags name what the processor has, so that machines which share a cache do not share a build."""
    features: list[str] = []
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as description:
        features = next((line.split() for line in description if line.startswith("flags")), [])
    return (
        "-O3",
        "-fopenmp-simd",
        "-fcx-limited-range",
        *(f"-m{name}" for name in ("avx2", "fma") if name in features),
    )
