"""The spectrum by the QR iteration, for systems of moderate size."""

from collections.abc import Sequence

import numpy as np

from auxauto._base.arrays import Complexes, Sparse
from auxauto.linalg.blocks import Block, joined
from auxauto.linalg.compiled import routines_for
from auxauto.linalg.eigenvalue_errors import Eigenpairs
from auxauto.linalg.eigenvalues import eigenvalues
from auxauto.linalg.inverse_iteration import both_vectors
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.spectrum import Spectrum, spectrum_from

_STABLE_ONES_FOLLOWED = 40
_BEYOND_THE_INVERSE = 1e-8


def dense_eigenvalues(jacobian: Jacobian) -> Complexes:
    """Compute all eigenvalues. A very fast decay would swamp the slow ones, which then come from an inverse."""
    matrix, routines = jacobian.matrix.toarray(), routines_for(jacobian.layout.size)
    values = eigenvalues(matrix, routines)[0]
    if not jacobian.has_fast_decay:
        return values
    # By Gershgorin's theorem, no eigenvalue is near this shift.
    inverses = eigenvalues(np.linalg.inv(matrix - jacobian.norm * np.eye(len(matrix))), routines)[0]
    slow = jacobian.norm + 1 / inverses[abs(inverses) * jacobian.norm > _BEYOND_THE_INVERSE]
    fast = values[np.argsort(values.real)[: len(values) - len(slow)]]
    return np.r_[slow, np.minimum(fast.real, -jacobian.norm / _BEYOND_THE_INVERSE)]


def dense_spectrum(jacobian: Jacobian, change: Sparse, blocks: Sequence[Block] = ()) -> Spectrum:
    """Compute all eigenvalues, and keep the unstable ones and the next few, with their eigenvectors.

    Vectors by sparse inverse iteration take a fraction of the time that LAPACK needs for them.
    """
    blocks = blocks or [Block(jacobian)]
    values = np.concatenate(by_block := [dense_eigenvalues(block.jacobian) for block in blocks])
    stable = np.sort(values.real[values.real < 0])[::-1]
    if len(stable) <= _STABLE_ONES_FOLLOWED:
        floor = min(values.real.min(), 0) - jacobian.norm
    else:
        floor = stable[_STABLE_ONES_FOLLOWED] * (1 - 1e-9)
    if jacobian.has_fast_decay:
        floor = max(floor, -jacobian.norm)
    uppers = (own[(own.real >= floor) & (own.imag >= 0)] for own in by_block)
    found = [Eigenpairs(own, *both_vectors(block.jacobian, own)) for block, own in zip(blocks, uppers, strict=True)]
    return spectrum_from(jacobian, change, joined(blocks, found), float(floor))
