"""The right-hand side and its first derivatives in C, called from Python."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Array, Floats, Sparse
from auxauto._base.compiler import WORTH_COMPILING, addresses_of, pointer_to, shared_library
from auxauto.errors import EngineUnavailableError
from auxauto.linalg.factoriser import Factoriser
from auxauto.system.held import hold_of, plain_of, with_hold
from auxauto.system.system import System, held_assembly, kept_with_totals
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.c_code import c_tables, declared_tables, fill, model_source
from auxauto_codegen.chain_rule import Products
from auxauto_codegen.patterns import with_entries
from auxauto_codegen.quantities import LocalModel

_TEMPLATE = Path(__file__).parent / "templates" / "rates.c"
# A fused multiply-add would keep equal and opposite fluxes from cancelling exactly.
_FLAGS = ("-O2", "-fno-math-errno", "-finline-limit=5000", "-ffp-contract=off")


class CompiledAssembly(Assembly):
    """These equations give what NumPy's do, to rounding. Several threads may call them at once."""

    def __init__(self, equations: Assembly) -> None:
        """Raise `EngineUnavailableError` if the equations cannot be built."""
        super().__init__(equations.model, equations.walls)
        self._library = library_of(self.model)
        self.chain_rule = equations.chain_rule
        self._arrays = [_for_c(table) for table in c_tables(self).values()]
        self._tables = addresses_of(self._arrays)

    def rhs(self, state: Floats, parameters: Floats) -> Floats:
        rates = np.empty(self.size)
        self._library.rates(self._tables, _input(state), _input(parameters), pointer_to(rates))
        return rates

    def rhs_for_one_thread(self) -> Callable[[Floats, Floats], Floats]:
        """Return an `rhs` with arrays of its own. On a row, finding addresses would take as long as the rates."""
        (own_state, rates), own_parameters = np.empty((2, self.size)), np.empty(len(self.model.parameters))
        arguments = [pointer_to(array) for array in (own_state, own_parameters, rates)]

        def rhs(state: Floats, parameters: Floats) -> Floats:
            own_state[:], own_parameters[:] = state, parameters[: len(own_parameters)]
            self._library.rates(self._tables, *arguments)
            return rates.copy()

        return rhs

    def parameter_derivative(self, state: Floats, parameters: Floats, index: int) -> Floats:
        return self.linearisation(state, parameters, index)[2]

    def jacobian(self, state: Floats, parameters: Floats) -> Sparse:
        return self.linearisation(state, parameters, -1)[1]

    def linearisation(self, state: Floats, parameters: Floats, index: int) -> tuple[Floats, Sparse, Floats]:
        products, _, lists = self._products
        pulls, rates = np.zeros(products.pulls), np.empty((2, self.size))
        pulls[-1] = 1
        outputs = pointer_to(pulls), pointer_to(rates), index
        self._library.linearise(self._tables, _input(state), _input(parameters), lists, *outputs)
        return rates[0], with_entries(self.pattern, pulls[: len(self.pattern.data)].copy()), rates[1]

    def linearisations(self, states: Floats, parameters: Floats, index: int) -> tuple[Floats, Floats, Floats]:
        (products, _, lists), count = self._products, len(states)
        entries, rates = np.empty((count, len(self.pattern.data))), np.empty((count, 2, self.size))
        outputs = pointer_to(np.empty(products.pulls)), int(products.pulls), pointer_to(entries), entries.shape[1]
        self._library.linearise_all(
            self._tables, count, _input(states), _input(parameters), lists, *outputs, pointer_to(rates), index
        )
        return rates[:, 0], entries, rates[:, 1]

    def add_band(self, state: Floats, parameters: Floats, band: Floats, width: int) -> None:
        """Add the Jacobian to `band`, which is in Fortran's order and has at least 2 * width + 1 > 1 rows."""
        outputs = pointer_to(np.empty(self.size)), pointer_to(band), width, len(band)
        self._library.add_band(self._tables, _input(state), _input(parameters), *outputs)

    @cached_property
    def _products(self) -> tuple[Products, list[Array], ctypes.Array[ctypes.c_void_p]]:
        products = self.chain_rule.listed()
        arrays = [_for_c(part) for part in products[:4]]
        return products, arrays, addresses_of(arrays)


def prepared(
    system: System, reduced: Assembly | None = None, always_compiled: bool = False
) -> tuple[Assembly, Factoriser]:
    """Compile a system's equations, or `reduced` ones, if that is worth it and there is a compiler.

    Those of the whole tissue are kept with the system, since a run may follow many short curves.
    """
    is_compiled = always_compiled or system.size >= WORTH_COMPILING

    def prepare() -> tuple[Assembly, Factoriser]:
        equations = reduced or held_assembly(system)
        with suppress(EngineUnavailableError):
            equations = (
                with_hold(CompiledAssembly(plain_of(equations)), hold_of(equations)) if is_compiled else equations
            )
        return equations, Factoriser(equations.pattern, equations.layout)

    return prepare() if reduced else kept_with_totals(system, f"prepared {is_compiled}", prepare)


def library_of(model: LocalModel) -> ctypes.CDLL:
    return shared_library("the right-hand side", _sources(model), _FLAGS)


@lru_cache(maxsize=64)
def _sources(model: LocalModel) -> dict[str, str]:
    return {"rates.c": fill(_TEMPLATE, tables=declared_tables(model), equations=model_source(model))}


def _for_c(table: Array) -> Array:
    return np.ascontiguousarray(table, float if table.dtype.kind == "f" else np.intc)


def _input(values: Floats) -> Any:
    return pointer_to(np.ascontiguousarray(values, float))
