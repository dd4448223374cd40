"""The spectrum by LAPACK, for systems of moderate size."""

import numpy as np

from auxauto._base.arrays import Sparse
from auxauto.linalg.eigenvalue_errors import Eigenpairs
from auxauto.linalg.inverse_iteration import both_vectors
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.spectrum import Spectrum, spectrum_from

_STABLE_ONES_FOLLOWED = 40


def dense_spectrum(jacobian: Jacobian, change: Sparse) -> Spectrum:
    """Compute all eigenvalues, and keep the unstable ones and the next few, with their eigenvectors.

    Vectors by sparse inverse iteration take a fraction of the time that LAPACK needs for them.
    """
    values = np.linalg.eigvals(jacobian.matrix.toarray()).astype(complex)
    stable = np.sort(values.real[values.real < 0])[::-1]
    if len(stable) <= _STABLE_ONES_FOLLOWED:
        floor = min(values.real.min(), 0) - jacobian.norm
    else:
        floor = stable[_STABLE_ONES_FOLLOWED] * (1 - 1e-9)
    upper = values[(values.real >= floor) & (values.imag >= 0)]
    pairs = Eigenpairs(upper, *both_vectors(jacobian, upper))
    return spectrum_from(jacobian, change, pairs, float(floor))
