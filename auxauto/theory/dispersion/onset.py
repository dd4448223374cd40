"""Suggests a range of T. Transport competes with decay through T / V, and with diffusion through T / l."""

import math
from typing import NamedTuple

import numpy as np

from auxauto.system import System
from auxauto.tissue.stand_in import stand_in

_MARGIN = 2
_DOUBLINGS = 24


class Suggestion(NamedTuple):
    onset: float
    """Where the flat state of a regular tissue of the same scale loses stability."""
    end: float


def suggest_range(system: System) -> Suggestion | None:
    """None if nothing is transported, or if no T changes the stability of the flat state."""
    if "T" not in system.parameters or not len(system.tissue.pairs):
        return None
    regular = System(system.model, stand_in(system.tissue), **system.parameters)
    flat, variables = regular.homogeneous_state(), len(system.model.variables)

    def modes(transport: float) -> np.ndarray:
        """The Jacobian is block circulant, so the Fourier transform of its first rows holds all its eigenvalues."""
        rows = regular.with_parameters(T=transport).jacobian(flat).tocsr()[:variables].toarray()
        return np.fft.fft(rows.reshape(variables, -1, variables), axis=1).swapaxes(0, 1)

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


def _rounded_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(k for k in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if k * unit >= value) * unit:.2g}")
