"""The Jacobian of a flat state as it acts on one mode.

Let every cell have the same walls, and let a mode f have the mean w f_i over the neighbours of cell i. Consider the
states that are multiples of f_i in cells, and combinations of f_i and f_j - f_i on walls. The Jacobian keeps that form,
so it acts by a small matrix, which is a polynomial in w - 1. Its unknowns are the variables in cells, those on walls
with f_i, and those on walls with f_j - f_i.

All other modes lie on walls alone and add up to 0 in each cell, so their growth does not depend on any wave.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from auxauto._base.arrays import Complexes, Floats, Integers

_NEUTRAL = 1e-11
_ROUNDING = 1e-14


class Kind(IntEnum):
    """At w = 1 and w = -1, f_j - f_i is a multiple of f_i, and the matrix of a wave falls into two blocks."""

    WAVE = 0
    FLAT = 1
    ALTERNATING = 2
    CIRCULATING = 3
    """Such a mode has opposite values on the two sides of each wall. It is the second block at w = 1."""
    PAIRED = 4
    """Such a mode has equal values on the two sides of each wall. It is the second block at w = -1."""


class Blocks(NamedTuple):
    """Each block stands for all the modes that have its w and its kind."""

    w: Floats
    kinds: Integers

    @classmethod
    def waves(cls, w: Floats) -> "Blocks":
        return cls(w, np.full(len(w), Kind.WAVE))

    def chosen(self, which: Integers | list[int]) -> "Blocks":
        return Blocks(self.w[which], self.kinds[which])

    def then(self, others: "Blocks") -> "Blocks":
        return Blocks(np.r_[self.w, others.w], np.r_[self.kinds, others.kinds])


ON_WALLS = Blocks(np.array([1.0, -1.0]), np.array([Kind.CIRCULATING, Kind.PAIRED]))


@dataclass(frozen=True, eq=False)
class ModeMatrix:
    coefficients: Floats
    """The matrix at index n is multiplied by (w - 1)^n."""
    wall_variables: int
    hold: Floats | None = None
    """These move the eigenvalues of conserved totals off 0: for all modes, times w - 1, and for the flat mode alone."""

    @property
    def size(self) -> int:
        return self.coefficients.shape[-1]

    @cached_property
    def sizes(self) -> Integers:
        """A block of each kind has this many eigenvalues."""
        walls = self.wall_variables
        return np.array([self.size, self.size - walls, self.size - walls, walls, walls])

    @cached_property
    def neutral(self) -> float:
        """A growth rate below this one is rounding error."""
        return _NEUTRAL * float(abs(np.linalg.eigvals(self.of(Blocks.waves(ON_WALLS.w)))).max() or 1)

    def of(self, blocks: Blocks, is_held: bool = False) -> Floats:
        """Return the matrix of each block. Zeros fill up the smaller ones."""
        powers = polyvander(blocks.w - 1, len(self.coefficients) - 1)
        matrices = np.tensordot(powers, self.coefficients, 1)
        matrices[abs(matrices) < _ROUNDING * np.tensordot(abs(powers), abs(self.coefficients), 1)] = 0
        if is_held and self.hold is not None:
            matrices += np.tensordot(
                np.column_stack([powers[:, 0], blocks.w - 1, blocks.kinds == Kind.FLAT]), self.hold, 1
            )
        if not self.wall_variables:
            return matrices
        left, right = _restrictions(self.size, self.wall_variables)
        return left[blocks.kinds] @ matrices @ right[blocks.kinds]

    def padded(self, blocks: Blocks, is_held: bool = True) -> Floats:
        """Fill up the smaller blocks with eigenvalues that decay faster than their own."""
        matrices = self.of(blocks, is_held)
        is_unused = np.arange(self.size) >= self.sizes[blocks.kinds, None]
        decay = 2 * abs(matrices).sum(axis=2).max(axis=1, keepdims=True) + self.neutral
        return matrices - (decay * is_unused)[:, None] * np.eye(self.size)

    def eigenvalues(self, blocks: Blocks) -> Complexes:
        """Sort those of each padded block by falling growth rate; of a pair, that with positive frequency is first."""
        return -np.sort(-np.linalg.eigvals(self.padded(blocks, is_held=False)).astype(complex), axis=-1)

    def growth(self, blocks: Blocks) -> Floats:
        return np.linalg.eigvals(self.padded(blocks)).real.max(axis=-1)

    def spectra(self, blocks: Blocks, circulating: Integers, length: int) -> Complexes:
        """Return rows of this length, each with a block's eigenvalues and then those of modes on walls alone.

        Each row takes so many circulating modes, and as many paired ones as are needed to fill it.
        """
        rows = self.eigenvalues(blocks)
        if not (walls := self.wall_variables):
            return rows
        place = np.arange(length) - self.sizes[blocks.kinds, None]
        on_walls = self.eigenvalues(ON_WALLS)[(place // walls >= circulating[:, None]).astype(int), place % walls]
        return -np.sort(-np.where(place < 0, rows[:, np.arange(length) % self.size], on_walls), axis=-1)


@cache
def _restrictions(size: int, walls: int) -> tuple[Floats, Floats]:
    """Return for each kind the matrices that take its block from that of a wave, from the left and from the right."""
    left, right = np.zeros((2, len(Kind), size, size))
    kept, first = np.arange(size - walls), np.arange(walls)
    own, across = size - 2 * walls + first, size - walls + first
    left[Kind.WAVE] = right[Kind.WAVE] = np.eye(size)
    for kind in Kind.FLAT, Kind.ALTERNATING:
        left[kind, kept, kept] = right[kind, kept, kept] = 1
    for kind in Kind.CIRCULATING, Kind.PAIRED:
        left[kind, first, across] = right[kind, across, first] = 1
    left[Kind.ALTERNATING, own, across], right[Kind.PAIRED, own, first] = -2, 2
    return left, right
