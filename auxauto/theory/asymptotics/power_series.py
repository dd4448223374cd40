"""A state as a polynomial in T."""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import InputError


class PowerSeries(NamedTuple):
    coefficients: Floats
    """A state vector for each power of T, from 0."""

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def at(self, values: Floats, order: int) -> Floats:
        """A state vector for each value of T."""
        with np.errstate(over="ignore", invalid="ignore"):
            states = np.vander(values, order + 1, increasing=True) @ self.coefficients[: order + 1]
        if not np.isfinite(states).all():
            raise InputError(f"The profile is for small T, and overflows at T = {abs(values).max():g}.")
        return states
