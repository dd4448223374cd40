"""The eigenvalues of a product of matrices, when they span more digits than a float has."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from auxauto._base.arrays import Complexes, Floats

_SWEEPS, _MOST_SWEEPS = 3, 15
_SMALL_ERROR = 1e-9
_ROUNDING = 10 * np.finfo(float).eps
_DECOUPLED = 1e-11
_LARGEST_LOGARITHM = 690.0


def product_eigenvalues(factors: Sequence[Floats]) -> tuple[Complexes, float]:
    """Return the eigenvalues of factors[-1] @ ... @ factors[0], and the rounding error of those near modulus 1.

    Orthogonal iteration through the factors makes each triangular, and splits the product into blocks
    of like size. Moduli are cut off at 1e299.
    """
    if len(factors) == 1:
        return np.linalg.eigvals(factors[0]).astype(complex), float(_ROUNDING * abs(factors[0]).max())
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal(factors[0].shape))[0]
    for sweep in range(1, _MOST_SWEEPS + 1):
        first, triangles = basis, []
        for factor in factors:
            basis, triangle = np.linalg.qr(factor @ basis)
            triangles.append(triangle)
        if sweep % _SWEEPS == 0 and (found := _of_blocks(triangles, first.T @ basis))[1] < _SMALL_ERROR:
            break
    return found


def _of_blocks(triangles: list[Floats], closing: Floats) -> tuple[Complexes, float]:
    size = len(closing)
    cuts = [0, *(k for k in range(1, size) if abs(closing[k:, :k]).max() < _DECOUPLED), size]
    values, error = [], 0.0
    for block in (slice(low, high) for low, high in pairwise(cuts)):
        product, logarithm = np.eye(block.stop - block.start), 0.0
        for triangle in triangles:
            product = triangle[block, block] @ product
            largest = abs(product).max() or 1.0
            product, logarithm = product / largest, logarithm + np.log(largest)
        scale = np.exp(min(logarithm, _LARGEST_LOGARITHM))
        values.append(scale * np.linalg.eigvals(closing[block, block] @ product).astype(complex))
        error = max(error, _ROUNDING * scale / max(abs(values[-1]).min(), 1))
    return np.concatenate(values), float(error)
