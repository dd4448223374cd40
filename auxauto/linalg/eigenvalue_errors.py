"""How well each eigenvalue is known.

Rounding changes each entry of J by a part of itself. That moves an eigenvalue with the vectors w and v by the same
part of |w| |J| |v| / |w.v|, whatever the units. For a slow eigenvalue of a stiff model this is far less than the
norm of J, to which LAPACK and Arnoldi's process are accurate. So near the axis such an eigenvalue is computed again.
"""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Complexes, Flags, Floats, Sparse
from auxauto.linalg.inverse_iteration import both_vectors
from auxauto.linalg.jacobian import Jacobian

_EPSILON = float(np.finfo(float).eps)
_WORST_ERROR = 1e-6
_ILL_CONDITIONED = 1e6
_STIFF = 5
_NEAR_THE_AXIS = 1e4
_ROUNDS = 3


class Eigenpairs(NamedTuple):
    """The values s are real or the upper one of a pair. The vectors are unit columns: J v = s v, w^T J = s w^T."""

    values: Complexes
    left: Complexes
    right: Complexes

    @property
    def overlaps(self) -> Complexes:
        return np.einsum("ij,ij->j", self.left, self.right)

    @property
    def is_sound(self) -> Flags:
        """Mark the eigenvalues that are not close to defective."""
        return abs(self.overlaps) > 1 / _ILL_CONDITIONED

    def response_to(self, change: Sparse) -> Complexes:
        """Return how each eigenvalue moves when J changes by this, or NaN for one that is not sound."""
        return np.einsum("ij,ij->j", self.left, change @ self.right) / np.where(self.is_sound, self.overlaps, np.nan)

    def sensitivities(self, jacobian: Sparse) -> Floats:
        terms = np.einsum("ij,ij->j", abs(self.left), abs(jacobian) @ abs(self.right))
        return np.where(self.is_sound, terms / np.maximum(abs(self.overlaps), 1e-100), np.inf)

    def only(self, chosen: Flags) -> "Eigenpairs":
        return Eigenpairs(*(part[..., chosen] for part in self))


def with_errors(jacobian: Jacobian, pairs: Eigenpairs, residuals: Floats | float) -> tuple[Eigenpairs, Floats, Floats]:
    """Return the eigenpairs, their errors, and for each the size of the part of J that it depends on."""
    size, slow = jacobian.norm, jacobian.slow_norm(least=0)
    errors = (_EPSILON * size + residuals) / np.maximum(abs(pairs.overlaps), 1e-100)
    errors = np.minimum(errors, _WORST_ERROR * size + residuals)
    if slow * _STIFF >= size:
        return pairs, errors, np.full(len(errors), size)

    def sizes_of(some: Eigenpairs) -> Floats:
        return np.minimum(slow + some.sensitivities(jacobian.matrix) / 10, size)

    in_doubt = (abs(pairs.values.real) <= _NEAR_THE_AXIS * errors) & (sizes_of(pairs) < size)
    if in_doubt.any() and (found := _recomputed(jacobian, pairs.values[in_doubt], errors[in_doubt].max())):
        pairs = Eigenpairs(*(np.hstack(parts) for parts in zip(pairs.only(~in_doubt), found[0], strict=True)))
        errors = np.r_[errors[~in_doubt], found[1]]
    return pairs, errors, sizes_of(pairs)


def _recomputed(jacobian: Jacobian, values: Complexes, bound: float) -> tuple[Eigenpairs, Floats] | None:
    """Refine eigenpairs by inverse iteration and a two-sided projection in turn. The last change adds to the errors.

    Return None if that takes a value beyond the `bound` on its old error, as when two vectors fall together.
    """
    for _ in range(_ROUNDS):
        try:
            pairs = _projected(jacobian.matrix, Eigenpairs(values, *both_vectors(jacobian, values)))
        except np.linalg.LinAlgError:
            return None
        changes, values = abs(pairs.values[:, None] - values).min(axis=1), pairs.values
        rounding = _EPSILON * (pairs.sensitivities(jacobian.matrix) + abs(values).max())
        if not np.all(changes + rounding <= 30 * bound):
            return None
        if np.all(changes <= 10 * rounding):
            break
    return pairs, rounding + changes


def _projected(jacobian: Sparse, pairs: Eigenpairs) -> Eigenpairs:
    """Project J on all the vectors at once, which squares their error and keeps close eigenvalues apart."""
    left, right = (np.hstack([part.real, part.imag[:, pairs.values.imag > 0]]) for part in pairs[1:])
    dual = np.linalg.solve(left.T @ right, left.T)
    values, mixtures = np.linalg.eig(dual @ (jacobian @ right))
    vectors = np.linalg.solve(mixtures, dual).T, right @ mixtures
    unit = (part.astype(complex) / np.linalg.norm(part, axis=0) for part in vectors)
    return Eigenpairs(values.astype(complex), *unit).only(values.imag >= 0)
