"""The eigenvalues and eigenvectors of the Jacobian at one state."""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.errors import ComputationError, InputError, whole_number
from auxauto.linalg.eigensolver import Eigenvalues, rightmost_eigenvalues
from auxauto.linalg.inverse_iteration import nearest_mode
from auxauto.linalg.jacobian import Jacobian
from auxauto.results.point import Point
from auxauto.system import System
from auxauto.system.held import held_eigenvalues, without_held
from auxauto.system.layout import layout_of
from auxauto.system.system import conserved_weights, held_jacobian, totals_of


class Eigenmode(NamedTuple):
    value: complex
    vector: Complexes
    """The largest entry of this eigenvector is 1."""


def eigenvalues(system: System, state: Floats, all_up_to: int | None = None, wanted: int = 0) -> Eigenvalues:
    """Compute the `rightmost_eigenvalues` of a system at a state, without those of its conserved totals."""
    jacobian = Jacobian(held_jacobian(system, state), layout_of(system))
    found = rightmost_eigenvalues(jacobian, conserved_weights(system), all_up_to, wanted)
    return found._replace(values=without_held(found.values, held_eigenvalues(totals_of(system).each), 0))


def eigenmode(system: System, state: Floats, mode: int | None, point: Point | None = None) -> Eigenmode:
    """Return the `mode`-th from the right, a pair counting once. None means a point's critical mode, or the first."""
    if mode is None and point is not None and point.eigenvectors:
        columns = [np.asarray(values, complex) for values in point.eigenvectors[0].values()]
        return _scaled(1j * point.frequency, layout_of(system).from_values(columns))
    number = 1 if mode is None else whole_number(mode, "The mode")
    jacobian = Jacobian(held_jacobian(system, state), layout_of(system))
    if not np.isfinite(jacobian.matrix.data).all():
        raise ComputationError("The derivatives of the equations are undefined at this state.")
    values = eigenvalues(system, state, wanted=2 * number - 1).values
    values = values[values.imag >= 0]
    if not len(values):
        raise ComputationError("No eigenvalue of this large system lies near the axis, so no mode stands out.")
    if number > len(values):
        raise InputError(f"There is no mode {number}. This state has {len(values)} known modes, a pair counting once.")
    value = complex(values[number - 1])
    start = np.random.default_rng(number).standard_normal(system.size).astype(complex)
    return _scaled(value, nearest_mode(jacobian, value, start).vector)


def _scaled(value: complex, vector: Complexes) -> Eigenmode:
    """Of entries that symmetry makes equally large, the first is taken, so that rounding does not choose the sign."""
    return Eigenmode(value, vector / vector[np.argmax(abs(vector) >= (1 - 1e-6) * abs(vector).max())])
