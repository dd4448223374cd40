"""The eigenvalues and eigenvectors of the Jacobian at one state."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from auxauto._base.arrays import Complexes, Floats, Sparse
from auxauto.errors import ComputationError, InputError, whole_number
from auxauto.linalg.factoriser import Factoriser, matrix_size
from auxauto.linalg.inverse_iteration import nearest_mode
from auxauto.linalg.krylov import krylov_spectrum
from auxauto.linalg.time_scales import slow_rate
from auxauto.results.point import Point
from auxauto.system import System

_LARGEST_DENSE = 700
_KRYLOV_BYTES = 300_000_000
_BEYOND_THE_FLOOR = 16
_NOISE = 1e-11


class Eigenvalues(NamedTuple):
    """Rightmost first. All of them or, on a large tissue, all right of `floor` and perhaps a few beyond."""

    values: Complexes
    floor: float
    size: float
    complete: bool = True

    @property
    def growing(self) -> Complexes:
        return self.values[self.values.real > _NOISE * self.size]


class Eigenmode(NamedTuple):
    value: complex
    vector: Complexes
    """Its largest entry is 1."""


def eigenvalues(system: System, state: Floats, largest_dense: int = _LARGEST_DENSE, wanted: int = 0) -> Eigenvalues:
    """On a large tissue, those nearest zero are added if fewer than the `wanted` number lie right of the floor."""
    jacobian = system.jacobian(state)
    if not np.isfinite(jacobian.data).all():
        return Eigenvalues(np.empty(0, complex), 0.0, 0.0, complete=False)
    if system.size <= largest_dense:
        values, floor, complete = np.linalg.eigvals(jacobian.toarray()).astype(complex), -np.inf, True
    else:
        factorise = Factoriser(jacobian, len(system.model.variables))
        most_vectors = min(system.size // 2, _KRYLOV_BYTES // (8 * system.size), 600)
        rate = slow_rate(jacobian, factorise.variables, system.tissue.sizes)
        found = krylov_spectrum(factorise, jacobian, jacobian, rate, most_vectors)
        values, floor, complete = found.values, found.floor, found.complete
        if len(values) < wanted:
            nearest = _nearest_zero(factorise, jacobian, 0.1 * max(rate, 1e-7 * matrix_size(jacobian)))
            values = np.r_[values, nearest[nearest.real < floor]]
    return Eigenvalues(values[np.lexsort((-values.imag, -values.real))], floor, matrix_size(jacobian), complete)


def eigenmode(system: System, state: Floats, mode: int | None, point: Point | None = None) -> Eigenmode:
    """The `mode`-th from the right, a pair counting once. None is the critical one of a point, or else the first."""
    if mode is None and point is not None and point.eigenvectors:
        columns = [np.asarray(values, complex) for values in point.eigenvectors[0].values()]
        return _scaled(1j * point.frequency, np.column_stack(columns).ravel())
    number = 1 if mode is None else whole_number(mode, "The mode")
    values = eigenvalues(system, state, wanted=2 * number - 1).values
    if not len(values) and system.size <= _LARGEST_DENSE:
        raise ComputationError("The derivatives of the equations are undefined at this state.")
    values = values[values.imag >= 0]
    if not len(values):
        raise ComputationError("No eigenvalue of this large system lies near the axis, so no mode stands out.")
    if number > len(values):
        raise InputError(f"There is no mode {number}. This state has {len(values)} known modes, a pair counting once.")
    jacobian, value = system.jacobian(state), complex(values[number - 1])
    start = np.random.default_rng(number).standard_normal(system.size).astype(complex)
    factorise = Factoriser(jacobian, len(system.model.variables))
    return _scaled(value, nearest_mode(factorise, jacobian, value, start).vector)


def _nearest_zero(factorise: Factoriser, jacobian: Sparse, shift: float) -> Complexes:
    """With few restarts, because ARPACK stalls on the cluster that a flat state has."""
    inverse = LinearOperator(jacobian.shape, factorise(jacobian, shift, many_solves=True), dtype=float)
    start = np.random.default_rng(0).standard_normal(jacobian.shape[0])
    try:
        inverses = eigs(inverse, _BEYOND_THE_FLOOR, v0=start, ncv=80, maxiter=10, tol=1e-10, return_eigenvectors=False)
    except ArpackNoConvergence as partial:
        inverses = partial.eigenvalues
    values = shift + 1 / inverses
    return np.r_[values[values.imag >= 0], values[values.imag > 0].conj()]


def _scaled(value: complex, vector: Complexes) -> Eigenmode:
    """Of entries that symmetry makes equally large, the first is taken, so that rounding does not choose the sign."""
    return Eigenmode(value, vector / vector[np.argmax(abs(vector) >= (1 - 1e-6) * abs(vector).max())])
