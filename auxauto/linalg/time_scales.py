"""The scales of a Jacobian that a stiff model's fast reactions do not inflate."""

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.linalg.factoriser import matrix_size

_STIFF = 1e3


def slow_rate(jacobian: Sparse, variables: int, sizes: Floats | None = None) -> float:
    """The slowest rate of an average cell. Weighted by the cells' sizes, all that moves between them cancels."""
    cells = jacobian.shape[0] // variables
    blocks = (jacobian @ np.tile(np.eye(variables), (cells, 1))).reshape(cells, -1)
    mean = (np.full(cells, 1 / cells) if sizes is None else sizes / sizes.sum()) @ blocks
    return float(abs(np.linalg.eigvals(mean.reshape(variables, -1))).min()) if np.isfinite(mean).all() else np.nan


def slow_size(jacobian: Sparse, variables: int, least: float = 1 / _STIFF) -> float:
    """The norm that the Jacobian would have without its fast reactions.

    The slow rate may vanish, so this is no smaller than the fraction `least` of the whole norm.
    """
    size = matrix_size(jacobian)
    return min(max(_STIFF * slow_rate(jacobian, variables), least * size), size)
