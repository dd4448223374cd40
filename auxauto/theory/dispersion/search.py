"""What the two methods that look for a threshold have in common. A distance counts from the start of the path."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from auxauto._base.arrays import Flags, Floats
from auxauto.theory.dispersion.flat_branch import FlatBranch, Path
from auxauto.theory.dispersion.mode_matrix import Blocks, ModeMatrix
from auxauto.theory.dispersion.unit_cell import Corner


class Crossing(NamedTuple):
    distance: float
    blocks: Blocks
    """These start to grow there, the first of them first. At the distance 0, it is the one that grows fastest."""
    is_fold: bool = False


class Search(ABC):
    method: str
    path: Path

    def __init__(self, branch: FlatBranch) -> None:
        self.branch, self.path = branch, branch.path

    @property
    @abstractmethod
    def corner(self) -> Corner:
        """The state sits on this corner along the part of the path that has been searched."""

    @abstractmethod
    def at(self, distance: float) -> tuple[Floats, ModeMatrix] | None:
        """Return the flat state and its matrix, or None if the state cannot be followed that far."""

    @abstractmethod
    def first(self, blocks: Blocks) -> Crossing | None:
        """Find where the first of these blocks starts to grow."""

    @abstractmethod
    def first_wave(self, lowest: float, known: Floats, others: Blocks) -> Crossing | None:
        """Do the same for all waves with w from `lowest` to 1, among them the `known` ones, and some other blocks."""

    @abstractmethod
    def thresholds(self, blocks: Blocks, furthest: float) -> Floats:
        """Return the distance at which each block starts to grow, as a picture needs it up to `furthest`, or inf."""

    def matrix(self, distance: float) -> ModeMatrix:
        found = self.at(distance)
        assert found is not None
        return found[1]


def wave_grid(lowest: float, known: Floats, count: int) -> Floats:
    angles = np.linspace(0, np.arccos(lowest), count)
    # Long waves crowd near w = 1, and are the first to grow where diffusion is strong.
    long_waves = 1 - np.geomspace(1e-12, 1 - np.cos(angles[1]), count // 10)
    return np.unique(np.r_[np.cos(angles[:-1]), lowest, long_waves, known])


def best_block(score: Callable[[Blocks], Floats], grid: Floats, others: Blocks) -> tuple[Blocks, float]:
    """Find the block with the highest score. If that is a wave, it is refined between its neighbours in the grid."""
    blocks = Blocks.waves(grid).then(others)
    scores = score(blocks)
    # Of waves that tie, the longest is the one to name.
    best = len(grid) - 1 - int(scores[len(grid) - 1 :: -1].argmax())
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(lambda w: -score(Blocks.waves(np.array([w])))[0], bounds=bounds, options={"xatol": 1e-13})
    if -found.fun > scores.max():
        return Blocks.waves(np.array([found.x])), float(-found.fun)
    best = best if scores[best] == scores.max() else int(scores.argmax())
    return blocks.chosen([best]), float(scores[best])


def led_by(blocks: Blocks, best: int, is_tied: Flags) -> Blocks:
    return blocks.chosen([best, *(int(k) for k in np.flatnonzero(is_tied) if k != best)])
