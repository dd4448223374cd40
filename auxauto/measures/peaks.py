"""Peaks of a pattern."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from auxauto._base.arrays import Array, Floats, Integers, frozen
from auxauto.errors import finite_number
from auxauto.system.system import checked_values
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import connected_parts

_LEVEL = 1e-7


@dataclass(frozen=True, eq=False)
class Peaks:
    """Highest first."""

    cells: Integers
    """Indices into the arrays of the tissue and of a state."""
    heights: Floats
    positions: Floats | None
    """The centres of those cells, if the tissue has positions."""
    labels: Array
    """What the user calls those cells."""

    @property
    def count(self) -> int:
        return len(self.cells)


def find_peaks(tissue: Tissue, values: ArrayLike, rise: float = 0.25) -> Peaks:
    """The cells that have no higher neighbour, and exceed the tissue's median and mean by the fraction `rise`.

    `values` has one number for each cell, as `point.state["a"]` has. Equal neighbours make one peak,
    under the first of their numbers.
    """
    heights = checked_values(values, tissue.cells, "A pattern")
    first, second = tissue.pairs.T
    difference = heights[first] - heights[second]
    level = abs(difference) <= _LEVEL * abs(heights).max()
    plateau = connected_parts(first[level], second[level], tissue.cells)
    _, cells = np.unique(plateau, return_index=True)
    cells = np.delete(cells, plateau[np.where(difference < 0, first, second)[~level]])
    # Where peaks fill the tissue, the median lies in their troughs, below any flat part that is left.
    usual = float(max(np.median(heights), heights.mean()))
    cells = cells[heights[cells] > usual + finite_number(rise, "rise") * abs(usual)]
    cells = cells[np.argsort(-heights[cells].astype(np.float32), kind="stable")]
    return Peaks(
        frozen(cells),
        frozen(heights[cells]),
        None if tissue.positions is None else frozen(tissue.positions[cells]),
        frozen(tissue.labels[cells]),
    )
