"""The right-hand side and a banded Jacobian in C, called from Python."""

import ctypes
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.engines.auto07p.build import cached_build
from auxauto.engines.auto07p.installation import find_compiler
from auxauto.errors import EngineUnavailableError
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.c_code import c_tables, declared_tables, fill, model_source

_TEMPLATE = Path(__file__).parent / "templates" / "rates.c"
_FLAGS = ("-std=gnu11", "-O3", "-finline-limit=5000", "-fno-math-errno", "-shared", "-fPIC")


class CompiledRates:
    """Compiled rates stand in for `Assembly.rhs`, and raise `EngineUnavailableError` where they cannot be built."""

    def __init__(self, equations: Assembly) -> None:
        sources = {
            "rates.c": fill(_TEMPLATE, tables=declared_tables(equations.model), equations=model_source(equations.model))
        }
        command = [*find_compiler(), *_FLAGS, *sources, "-lm", "-o", "rates"]
        path = cached_build("the right-hand side", sources, command)
        try:
            self._library = ctypes.PyDLL(str(path))
        except OSError as error:
            raise EngineUnavailableError(f"The compiled right-hand side cannot be loaded: {error}") from None
        self._function = self._library.rates
        self._function.restype = self._library.add_band.restype = None
        self._state, self._rates = np.empty(equations.size), np.empty(equations.size)
        self._parameters = np.empty(len(equations.model.parameters))
        # Copying into fixed arrays takes a tenth of the time that ctypes needs for finding an array's address.
        self._arrays = [
            *(np.ascontiguousarray(t, float if t.dtype.kind == "f" else np.intc) for t in c_tables(equations).values()),
            self._state,
            self._parameters,
            self._rates,
        ]
        self._addresses = (ctypes.c_void_p * len(self._arrays))(*(array.ctypes.data for array in self._arrays))

    def __call__(self, state: Floats, parameters: Floats) -> Floats:
        self._state[:] = state
        self._parameters[:] = parameters
        self._function(self._addresses)
        return self._rates.copy()

    def add_band(self, state: Floats, parameters: Floats, band: Floats, width: int) -> None:
        """Add the Jacobian to `band`, which is in Fortran's order and has at least 2 * width + 1 > 1 rows."""
        self._state[:] = state
        self._parameters[:] = parameters
        self._library.add_band(self._addresses, ctypes.c_void_p(band.ctypes.data), width, len(band))
