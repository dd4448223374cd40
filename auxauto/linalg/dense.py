"""The spectrum by LAPACK, for systems of moderate size."""

import numpy as np

from auxauto._base.arrays import Complexes, Sparse
from auxauto.linalg.eigenvalue_errors import Eigenpairs
from auxauto.linalg.inverse_iteration import both_vectors
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.spectrum import Spectrum, spectrum_from

_STABLE_ONES_FOLLOWED = 40
_BEYOND_THE_INVERSE = 1e-8


def dense_eigenvalues(jacobian: Jacobian) -> Complexes:
    """Compute all eigenvalues. A very fast decay would swamp the slow ones, which then come from an inverse."""
    matrix = jacobian.matrix.toarray()
    values = np.linalg.eigvals(matrix).astype(complex)
    if not jacobian.has_fast_decay:
        return values
    # By Gershgorin's theorem, no eigenvalue is near this shift.
    inverses = np.linalg.eigvals(np.linalg.inv(matrix - jacobian.norm * np.eye(len(matrix)))).astype(complex)
    slow = jacobian.norm + 1 / inverses[abs(inverses) * jacobian.norm > _BEYOND_THE_INVERSE]
    fast = values[np.argsort(values.real)[: len(values) - len(slow)]]
    return np.r_[slow, np.minimum(fast.real, -jacobian.norm / _BEYOND_THE_INVERSE)]


def dense_spectrum(jacobian: Jacobian, change: Sparse) -> Spectrum:
    """Compute all eigenvalues, and keep the unstable ones and the next few, with their eigenvectors.

    Vectors by sparse inverse iteration take a fraction of the time that LAPACK needs for them.
    """
    values = dense_eigenvalues(jacobian)
    stable = np.sort(values.real[values.real < 0])[::-1]
    if len(stable) <= _STABLE_ONES_FOLLOWED:
        floor = min(values.real.min(), 0) - jacobian.norm
    else:
        floor = stable[_STABLE_ONES_FOLLOWED] * (1 - 1e-9)
    if jacobian.has_fast_decay:
        floor = max(floor, -jacobian.norm)
    upper = values[(values.real >= floor) & (values.imag >= 0)]
    pairs = Eigenpairs(upper, *both_vectors(jacobian, upper))
    return spectrum_from(jacobian, change, pairs, float(floor))
