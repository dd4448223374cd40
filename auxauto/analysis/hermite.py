"""The cubic with given values and slopes at t = 0 and t = 1."""

from typing import Any

import numpy as np

from auxauto._base.arrays import Array


def hermite(first: Any, first_slope: Any, last: Any, last_slope: Any, t: Any) -> Any:
    change = last - first
    return first + t * change + t * (1 - t) * ((1 - t) * (first_slope - change) - t * (last_slope - change))


def hermite_slope(first: Any, first_slope: Any, last: Any, last_slope: Any, t: Any) -> Any:
    return 6 * t * (1 - t) * (last - first) + (1 - t) * (1 - 3 * t) * first_slope + t * (3 * t - 2) * last_slope


def sign_changes(values: Array) -> Any:
    """Count the changes of sign along the last axis, with zero taken as negative."""
    return np.count_nonzero(np.diff(values > 0, axis=-1), axis=-1)
