"""Arnoldi's process on a product of maps, in blocks, with a basis of its own between each two factors.

The product is never applied as a whole, so a multiplier of 1e20 does not drown one near 1.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from auxauto._base.arrays import Floats

BLOCK = 8
"""A solve for this many columns takes under twice as long as one for a single column."""
_LARGEST_GROWTH = 1e5


def segments_of(steps: int, size: int, advance: Callable[[int, Floats], Floats]) -> tuple[list[range], Floats]:
    """Group the steps so that, within a group, an error made at any step grows only so much.

    Also return a block of random columns as the last group leaves it, which is a good start for Arnoldi's process.
    """
    noise = np.random.default_rng(0).standard_normal((size, BLOCK)) / size**0.5
    columns, cuts = noise, [0]
    for step in range(steps):
        columns = advance(step, columns)
        columns[:, -1] += noise[:, -1]
        if step < steps - 1 and abs(columns[:, -1]).max() > _LARGEST_GROWTH:
            columns = noise
            cuts.append(step + 1)
    return [range(*ends) for ends in pairwise([*cuts, steps])], columns


class PeriodicArnoldi:
    """Each map takes its basis into the span of the next. Only the last one's `images` leave that of the first.

    `advance(k, columns)` applies the k-th map. Any rows that it returns after the first `size` are linear functions of
    the columns, and are kept in `functions`.
    """

    def __init__(self, size: int, maps: int, advance: Callable[[int, Floats], Floats]) -> None:
        self.size, self._advance = size, advance
        self.bases = [np.empty((size, 0))] * maps
        self.factors = [np.empty((0, 0))] * maps
        """Each map has its matrix in the bases here."""
        self.functions: list[Floats] = []
        self.images = np.empty((size, 0))
        self.least_growth = np.inf
        """The last block has grown at least so much over the whole period, in all its directions."""
        self._random = np.random.default_rng(1)

    @property
    def dimension(self) -> int:
        return self.images.shape[1]

    def extend(self, wanted: Floats | None = None, width: int = BLOCK) -> None:
        """Add a block, which holds the `wanted` columns, and is filled up with what the last images leave over."""
        old, width = self.dimension, min(width, self.size - self.dimension)
        columns = np.hstack([self.images[:, :0] if wanted is None else wanted, self._leftover()])[:, :width]
        columns = np.hstack([columns, self._random.standard_normal((self.size, width - columns.shape[1]))])
        growths, functions = np.zeros(width), []
        for k, basis in enumerate(self.bases):
            block, parts = self._orthonormal(basis, columns)
            self.bases[k] = np.hstack([basis, block])
            if k:
                self.factors[k - 1] = np.hstack([np.pad(self.factors[k - 1], ((0, width), (0, 0))), parts])
                growths += np.log(abs(np.diag(parts[old:])) + 1e-300)
            columns, own = np.split(self._advance(k, block), [self.size])
            functions.append(np.hstack([self.functions[k], own]) if old else own)
        self.images, self.functions = np.hstack([self.images, columns]), functions
        self.factors[-1] = self.bases[0].T @ self.images
        growths += np.log(abs(np.diag(np.linalg.qr(columns, mode="r"))) + 1e-300)
        self._latest, self.least_growth = columns, float(np.exp(min(growths.min(), 700)))

    def _leftover(self) -> Floats:
        if not self.dimension:
            return self.images
        rest = self._latest - self.bases[0] @ (self.bases[0].T @ self._latest)
        return np.linalg.svd(rest, full_matrices=False)[0]

    def _orthonormal(self, basis: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Return a new block, and the parts of the columns along the basis and that block.

        A column that lies in the span already leaves only rounding, and is replaced by any new direction.
        """
        sizes = np.linalg.norm(columns, axis=0)
        block = columns / np.where(sizes > 0, sizes, 1) + 1e-16 * self._random.standard_normal(columns.shape)
        for _ in range(2):
            for _ in range(2):
                block = block - basis @ (basis.T @ block)
            block = np.linalg.qr(block)[0]
        return block, np.vstack([basis.T @ columns, block.T @ columns])
