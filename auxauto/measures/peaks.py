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
    """`find_peaks` returns the peaks of a pattern in this form, with the highest first.

    Attributes:
        cells: The index of each peak's cell in the arrays of the tissue and of a state.
        heights: The pattern's value in each of those cells.
        positions: The centres of those cells, or None if the tissue has no positions.
        labels: The names by which the user knows those cells.

    Example:
        >>> peaks = ax.find_peaks(ax.Tissue.line(5), [1, 4, 1, 6, 1])
        >>> peaks.count, peaks.heights.tolist()
        (2, [6.0, 4.0])
    """

    cells: Integers
    heights: Floats
    positions: Floats | None
    labels: Array

    @property
    def count(self) -> int:
        """The pattern has this many peaks."""
        return len(self.cells)


def find_peaks(tissue: Tissue, values: ArrayLike, rise: float = 0.25) -> Peaks:
    """Find the cells that have no higher neighbour, and stand well above the rest of the tissue.

    Args:
        tissue: The cells and their neighbours.
        values: One number for each cell, as in `point.state["a"]`.
        rise: The fraction by which a peak must exceed both the median and the mean of the values.

    Returns:
        The peaks, with the highest first. Equal neighbours make one peak, in the first of their cells.

    Raises:
        InputError: The values are not one finite number for each cell, or `rise` is not a finite number.

    Example:
        >>> ax.find_peaks(ax.Tissue.line(5), [1, 4, 1, 6, 1]).cells.tolist()
        [3, 1]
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
