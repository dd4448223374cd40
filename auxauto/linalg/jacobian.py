"""A Jacobian, with the time scales that a stiff model's fast reactions do not inflate."""

from functools import cached_property, lru_cache

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.linalg.factoriser import Factoriser, matrix_norm
from auxauto.linalg.lu import Solve
from auxauto_codegen.layout import StateLayout

_STIFF = 1e3


class Jacobian:
    """Each scale is computed once, so the matrix must not change. Matrices of one pattern may share a `Factoriser`."""

    def __init__(self, matrix: Sparse, layout: StateLayout, factorise: Factoriser | None = None) -> None:
        self.matrix, self.layout, self._shared, self.size = matrix, layout, factorise, matrix.shape[0]

    def block(self, matrix: Sparse, factorise: Factoriser) -> "Jacobian":
        """Return a block of this matrix. Its eigenvalues are among ours, and so are measured in our scales."""
        block = Jacobian(matrix, self.layout, factorise)
        block.norm, block.has_fast_decay, block._unweighted_rate = self.norm, self.has_fast_decay, self._unweighted_rate
        return block

    @cached_property
    def factorise(self) -> Factoriser:
        return self._shared or Factoriser(self.matrix, self.layout)

    def solver(self, shift: complex = 0.0, many_solves: bool = False) -> Solve:
        """Factorise J - shift I."""
        return self.factorise(self.matrix, shift, many_solves)

    @cached_property
    def norm(self) -> float:
        return matrix_norm(self.matrix)

    @cached_property
    def has_fast_decay(self) -> bool:
        """If so, some of the diagonal is beyond the `norm`, and a product with the matrix would magnify rounding."""
        return bool(-self.matrix.data.min() > 2 * self.norm)

    def slow_rate(self, weights: Floats) -> float:
        """Return the slowest rate of an average cell. With the right weights, all that cells exchange cancels.

        What is conserved over many cells has no rate of its own, and evens out as slowly as it can cross them all.
        """
        weighted = _indicators(self.layout) * self.layout.weights(weights)
        rate = _slowest(weighted @ self._images / weighted.sum(axis=1, keepdims=True))
        return rate / (self.factorise.long_rows.longest or 1)

    def slow_norm(self, least: float = 1 / _STIFF) -> float:
        """Estimate the norm without the fast reactions, as no less than the fraction `least` of the whole norm."""
        return min(max(_STIFF * self._unweighted_rate, least * self.norm), self.norm)

    @property
    def shift_offset(self) -> float:
        """A shift this far from an eigenvalue is beyond rounding, but far nearer than the next slow eigenvalue.

        A shift closer than rounding to a double eigenvalue would turn a vector at random in its eigenspace.
        """
        return 1e-10 * self.slow_norm(least=1e-5)

    @cached_property
    def _unweighted_rate(self) -> float:
        return _slowest(_indicators(self.layout) @ self._images / np.reshape(self.layout.counts, (-1, 1)))

    @cached_property
    def _images(self) -> Floats:
        """Each column says how all rates change when one variable rises everywhere alike."""
        matrix = self.matrix.maximum(-self.norm) if self.has_fast_decay else self.matrix
        return matrix @ _indicators(self.layout).T


@lru_cache(maxsize=2)
def _indicators(layout: StateLayout) -> Floats:
    """Each row marks the unknowns of one variable."""
    return layout.per_variable(np.eye(layout.variables))


def _slowest(mean: Floats) -> float:
    return float(abs(np.linalg.eigvals(mean)).min()) if np.isfinite(mean).all() else np.nan
