"""The coefficients of y = y* + T eta + T^2 zeta + O(T^3), by sparse solves with one matrix."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from auxauto._base.arrays import Floats, Sparse
from auxauto.errors import ComputationError, InputError
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, parameter_values
from auxauto.theory.flat_state import FlatState
from auxauto.theory.tissue_quantities import laplacian
from auxauto_codegen.layout import StateLayout
from auxauto_codegen.taylor import Taylor

_WORST_CONDITION = 1e13
_HUGE = 2.0**80


class PowerSeries(NamedTuple):
    coefficients: Floats
    """Row k is the state vector that T^k multiplies."""

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def at(self, values: Floats, order: int) -> Floats:
        """Return a state vector for each value of T."""
        with np.errstate(over="ignore", invalid="ignore"):
            states = np.vander(values, order + 1, increasing=True) @ self.coefficients[: order + 1]
        if not np.isfinite(states).all():
            raise InputError(f"The profile is for small T, and overflows at T = {abs(values).max():g}.")
        return states


class Corrections:
    """The corrections share one factorisation of J + D L, which raises ComputationError if that matrix is singular."""

    def __init__(self, flat: FlatState) -> None:
        self._flat, self._layout, tissue = flat, layout_of(flat.system), flat.system.tissue
        if not flat.is_regular:
            raise ComputationError(
                "J is singular at the homogeneous state, so the steady state is no power series in T. "
                "A conserved quantity or a fold at T = 0 does that."
            )
        if not np.isfinite(flat.diffusion).all():
            raise ComputationError("The diffusion is undefined at these parameter values.")
        # Only the variables that diffuse couple the cells, so the others are eliminated in each cell.
        self._inverse = np.linalg.inv(flat.jacobian)
        self._moving = moving = np.flatnonzero(flat.diffusion)
        if not len(moving):
            return
        self._laplacian, self._reduced = laplacian(tissue), StateLayout(tissue.cells, len(moving))
        coupling = self._inverse[np.ix_(moving, moving)] * flat.diffusion[moving]
        matrix = (scipy.sparse.eye_array(self._reduced.size) + scipy.sparse.kron(self._laplacian, coupling)).tocsc()
        probe = self._reduced.per_cell(np.random.default_rng(0).normal(size=tissue.cells))
        try:
            self._factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True})
            growth = abs(self._factors.solve(probe)).max()
        except RuntimeError:
            growth = np.inf
        if not growth < _WORST_CONDITION:
            raise ComputationError(
                "With diffusion the linear system is singular: at T = 0 the flat state is at a Turing point. "
                "Change the diffusion a little."
            )

    def first(self, xi: Floats) -> Floats:
        """Solve (J + D L) eta = xi psi / V for the first-order correction."""
        return self._solve(np.outer(xi / self._flat.system.tissue.sizes, self._flat.psi))

    def second(self, eta: Floats) -> Floats:
        """Solve (J + D L) zeta = -B(eta, eta) / 2 - N eta, where B is the second derivative and N that by y and T."""
        system = self._flat.system
        state = self._layout.per_variable(self._flat.state)
        with np.errstate(all="ignore"):
            curvature = Taylor(assembly_of(system), state, parameter_values(system)).along(eta, 2)[0]
            forcing = curvature / 2 + _transport_jacobian(system, state) @ eta
        if not np.isfinite(forcing).all():
            raise ComputationError("A derivative is infinite at the homogeneous state, so there is no second order.")
        return self._solve(self._layout.table(-forcing))

    def _solve(self, right_side: Floats) -> Floats:
        """Solve x = J^-1 (b - D L x) for a table b, in which the diffusing variables form a system of their own."""
        x, moving = right_side @ self._inverse.T, self._moving
        if len(moving):
            spread = self._reduced.table(self._factors.solve(self._reduced.from_stored(x[:, moving])))
            x -= (self._laplacian @ spread * self._flat.diffusion[moving]) @ self._inverse[:, moving].T
            x[:, moving] = spread
        return self._layout.from_stored(x) + 0.0  # without negative zeros


def _transport_jacobian(system: System, state: Floats) -> Sparse:
    """Return the Jacobian's slope in T, in which it is linear. A huge step in T loses no digits in the difference."""
    at_rest, moving = (system.with_parameters(**{TRANSPORT: value}).jacobian(state) for value in (0, _HUGE))
    return (moving - at_rest) / _HUGE
