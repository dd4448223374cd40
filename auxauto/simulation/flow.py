"""The equations as SciPy's stiff integrators want them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from auxauto._base.arrays import Floats, Sparse
from auxauto.errors import EngineUnavailableError
from auxauto.linalg.factoriser import entry_positions
from auxauto.linalg.sparse_bdf import finite_jacobian, sparse_bdf
from auxauto.simulation.initial import typical_sizes
from auxauto.simulation.plan import Plan
from auxauto.system import System
from auxauto.system.beyond_tables import beyond_tables
from auxauto.system.compiled import CompiledAssembly
from auxauto.system.generated import with_fixed_values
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
        self._ramped = None if plan.ramp is None else parameter_index(system, plan.ramp)
        self._rhs: Callable[[Floats, Floats], Floats] = self._equations.rhs
        try:
            self._equations = compiled = CompiledAssembly(self._equations)
            self._rhs = compiled.rhs_for_one_thread()
        except EngineUnavailableError as error:
            self.notes.append(f"The right-hand side runs in NumPy, which is slower than C. {error}")
        self._rows, self._columns = entry_positions(self._equations.pattern)
        self._width = int(abs(self._rows - self._columns).max())
        self.method = "LSODA" if self._width <= _WIDEST_BAND or system.size <= _ALWAYS_BANDED else "BDF"

    def describe(self) -> dict[str, str]:
        return {"right_hand_side": "C" if isinstance(self._equations, CompiledAssembly) else "NumPy"}

    def system_at(self, time: float) -> System:
        return self.system.with_parameters(**self.plan.ramped(time))

    def watch(self, time: float, state: Floats) -> None:
        """Warn once of each end of a measured curve that a sample passes."""
        if self.system.model.curves:
            values = self._values_at(time)
            self.warnings += beyond_tables(self._equations, state, values, f"at time {time:g}", self.warnings)

    def rates(self, time: float, state: Floats) -> Floats:
        return self._rhs(state, self._values if self._ramped is None else self._values_at(time))

    def solver(self, time: float, state: Floats, until: float, max_step: float, keeps_growth: bool) -> Solver:
        """Start an integrator. If it `keeps_growth` it is the slower Radau, whose order stays high at rest."""
        from scipy.integrate import LSODA, Radau  # a continuation need not wait for these

        tolerance = self.plan.tolerance
        options = {"rtol": tolerance, "atol": _ABSOLUTE_TOLERANCE * tolerance * self.scales, "max_step": max_step}
        if keeps_growth:
            return Radau(self.rates, time, state, until, jac=self._jacobian, **options)
        if self.method == "LSODA":
            options |= {"jac": self._band, "lband": self._width, "uband": self._width}
            return LSODA(self.rates, time, state.copy(), until, **options)
        return sparse_bdf(self.rates, self._jacobian, self._equations.layout, (time, state, until), **options)

    def held(self, time: float, state: Floats) -> Floats:
        """Put the fixed cells at their values, behind which their unknowns lag on a ramp."""
        return with_fixed_values(self._equations, state, self._values_at(time))

    def _values_at(self, time: float) -> Floats:
        if self._ramped is not None:
            (self._values[self._ramped],) = self.plan.ramped(time).values()
        return self._values

    def _jacobian(self, time: float, state: Floats) -> Sparse:
        return finite_jacobian(self._equations.jacobian(state, self._values_at(time)))

    def _band(self, time: float, state: Floats) -> Floats:
        band = np.zeros((_band_rows(self._width), self._equations.size), order="F")
        if isinstance(self._equations, CompiledAssembly) and self._width:
            self._equations.add_band(state, self._values_at(time), band, self._width)
            if np.isfinite(band).all():
                return band
            band[:] = 0
        band[self._width + self._rows - self._columns, self._columns] = self._jacobian(time, state).data
        return band


def _band_rows(width: int) -> int:
    """Before SciPy 1.16, LSODA wants the rows that its factorisation fills in as well."""
    is_padded = tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16)
    return (3 if is_padded else 2) * width + 1
