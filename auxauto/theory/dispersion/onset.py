"""Suggests a range of T. Transport competes with decay through T / V, and with diffusion through T / l."""

import math
from typing import NamedTuple

import numpy as np

from auxauto.system import System
from auxauto.theory.dispersion.mode_matrix import circulant, first_block_row
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import neighbour_counts

_MARGIN = 2
_DOUBLINGS = 24
_CELLS = 72
# Around a circle, these steps wind up a row, squares, hexagons, and closely packed spheres.
_STEPS = ((1,), (1, 9), (1, 8, 9), (1, 4, 17, 3, 13, 16))


class Suggestion(NamedTuple):
    onset: float
    """At this T, the flat state of a regular tissue of the same scale loses stability."""
    end: float


def suggest_range(system: System) -> Suggestion | None:
    """Find the onset by bisection. Return None if nothing is transported, or if no T changes the stability."""
    if "T" not in system.parameters or not len(system.tissue.pairs):
        return None
    regular = System(system.model, _regular_like(system.tissue), **system.parameters)
    flat = regular.homogeneous_state()

    def modes(transport: float) -> np.ndarray:
        """Return each mode's matrix, as the Fourier transform of the first block row of the circulant Jacobian."""
        return np.fft.fft(first_block_row(regular, regular.with_parameters(T=transport).jacobian(flat)), axis=0)

    def is_unstable(transport: float) -> bool:
        return bool(np.linalg.eigvals(modes(transport)).real.max() > 1e-9 * resting)

    with np.errstate(all="ignore"):
        resting = abs(modes(0)).max()
        trial = float(regular.tissue.sizes[0] * resting)
        moving = abs(modes(trial) - modes(0)).max()
    if not (np.isfinite(moving) and moving > 0) or is_unstable(0):
        return None
    low, high = 0.0, trial * resting / moving / 16
    for _ in range(_DOUBLINGS):
        if is_unstable(high):
            break
        low, high = high, 2 * high
    else:
        return None
    while high - low > 1e-4 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if is_unstable(middle) else (middle, high)
    return Suggestion(float(f"{high:.3g}"), _rounded_up(_MARGIN * high))


def _regular_like(tissue: Tissue) -> Tissue:
    """Return a small tissue without boundary that has the mean size, and the inner cells' neighbours and contact."""
    neighbours = neighbour_counts(tissue)
    touching = neighbours > 0
    usual = float(np.quantile(neighbours[touching], 0.75))
    steps = min(_STEPS, key=lambda steps: abs(2 * len(steps) - usual))
    return circulant(_CELLS, steps, tissue.sizes[touching].mean(), tissue.contacts.mean() * usual / (2 * len(steps)))


def _rounded_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(k for k in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if k * unit >= value) * unit:.2g}")
