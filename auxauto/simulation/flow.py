"""The equations as SciPy's stiff integrators want them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.integrate import BDF, LSODA, Radau

from auxauto._base.arrays import Floats, Integers, Sparse
from auxauto.errors import EngineUnavailableError
from auxauto.linalg.factoriser import Factoriser, entry_positions
from auxauto.simulation.compiled import CompiledRates
from auxauto.simulation.initial import typical_sizes
from auxauto.simulation.plan import Plan
from auxauto.system import System
from auxauto.system.system import assembly_of, parameter_index, parameter_values

Solver = Any  # scipy.integrate.OdeSolver
_WIDEST_BAND = 60
_ALWAYS_BANDED = 150
_ABSOLUTE_TOLERANCE = 0.01


class Flow:
    """A flow is integrated by LSODA where the Jacobian is a narrow band, as on a row, and otherwise by sparse BDF."""

    def __init__(self, system: System, plan: Plan, state: Floats) -> None:
        self.system, self.plan, self.scales = system, plan, typical_sizes(system, state)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        """A reader of the result must know these."""
        self._equations, self._values = assembly_of(system), parameter_values(system)
        self._ramped = None if plan.ramp is None else parameter_index(system.model, plan.ramp)
        self._rhs: Callable[[Floats, Floats], Floats] = self._equations.rhs
        try:
            self._rhs = CompiledRates(self._equations)
        except EngineUnavailableError as error:
            cause = str(error).replace(", and AUTO needs one", "")
            self.notes.append(f"The right-hand side runs in NumPy, which is slower than C. {cause}")
        self._pattern = self._equations.jacobian(state, self._values)
        self._rows, self._columns = entry_positions(self._pattern)
        self._width = int(abs(self._rows - self._columns).max())
        self.method = "LSODA" if self._width <= _WIDEST_BAND or system.size <= _ALWAYS_BANDED else "BDF"

    def describe(self) -> dict[str, str]:
        return {"right_hand_side": "C" if isinstance(self._rhs, CompiledRates) else "NumPy"}

    def system_at(self, time: float) -> System:
        return self.system.with_parameters(**self.plan.ramped(time))

    def rates(self, time: float, state: Floats) -> Floats:
        return self._rhs(state, self._values if self._ramped is None else self._values_at(time))

    def solver(self, time: float, state: Floats, until: float, max_step: float, keeps_growth: bool) -> Solver:
        """Start an integrator. If it `keeps_growth` it is the slower Radau, whose order stays high at rest."""
        tolerance = self.plan.tolerance
        options = {"rtol": tolerance, "atol": _ABSOLUTE_TOLERANCE * tolerance * self.scales, "max_step": max_step}
        if keeps_growth:
            return Radau(self.rates, time, state, until, jac=self._jacobian, **options)
        if self.method == "LSODA":
            options |= {"jac": self._band, "lband": self._width, "uband": self._width}
            return LSODA(self.rates, time, state.copy(), until, **options)
        solver = BDF(self.rates, time, state, until, jac=self._jacobian, **options)
        # BDF's own choice, SuperLU with its default ordering, takes several times as long on a sheet of cells.
        solver.lu, solver.solve_lu = self._factors, lambda solve, right_side: solve(right_side)
        return solver

    def _values_at(self, time: float) -> Floats:
        if self._ramped is not None:
            (self._values[self._ramped],) = self.plan.ramped(time).values()
        return self._values

    def _jacobian(self, time: float, state: Floats) -> Sparse:
        """An infinite slope, as of a square root at 0, counts as none: it only steers Newton's method."""
        jacobian = self._equations.jacobian(state, self._values_at(time))
        jacobian.data[~np.isfinite(jacobian.data)] = 0
        return jacobian

    def _band(self, time: float, state: Floats) -> Floats:
        band = np.zeros((_band_rows(self._width), self._equations.size), order="F")
        if isinstance(self._rhs, CompiledRates) and self._width:
            self._rhs.add_band(state, self._values_at(time), band, self._width)
            if np.isfinite(band).all():
                return band
            band[:] = 0
        band[self._width + self._rows - self._columns, self._columns] = self._jacobian(time, state).data
        return band

    def _factors(self, matrix: Sparse) -> Callable[[Floats], Floats]:
        """Sparse arithmetic drops the zeros that our fixed pattern holds, so they are put back."""
        entries = scipy.sparse.coo_array(matrix)
        slots = np.searchsorted(self._keys, entries.col.astype(np.int64) * self._equations.size + entries.row)
        self._pattern.data[:] = 0
        self._pattern.data[slots] = entries.data
        return self._factorise(self._pattern, many_solves=True)

    @cached_property
    def _keys(self) -> Integers:
        return self._columns * self.system.size + self._rows

    @cached_property
    def _factorise(self) -> Factoriser:
        return Factoriser(self._pattern, self._equations.layout)


def _band_rows(width: int) -> int:
    """Before SciPy 1.16, LSODA wants the rows that its factorisation fills in as well."""
    is_padded = tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16)
    return (3 if is_padded else 2) * width + 1
