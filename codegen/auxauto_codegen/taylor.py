"""Exact second and third derivatives of the right-hand side along a direction. No tensor is formed."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auxauto_codegen.assembly import Assembly

Array = NDArray[Any]


class Taylor:
    """An expansion gives the higher derivatives at one state, along directions that may be complex."""

    def __init__(self, assembly: Assembly, state: Array, parameters: Array) -> None:
        self._assembly, self._state, self._parameters = assembly, state, parameters

    def along(self, direction: Array, order: int = 3) -> list[Array]:
        """Return B(d, d) and C(d, d, d), the second and third derivatives of f(state + t d) in t, up to `order`."""
        series = self._assembly.series(self._state, self._parameters, direction, order)
        return [math.factorial(k) * coefficient for k, coefficient in enumerate(series, 2)]

    def second(self, first: Array, second: Array) -> Array:
        """Compute the second derivative B(x, y) by polarisation."""
        # Polarisation subtracts, so its vectors must be of one size.
        a, b = float(np.linalg.norm(first)), float(np.linalg.norm(second))
        x, y = first / (a or 1.0), second / (b or 1.0)
        return a * b * (self.along(x + y, 2)[0] - self.along(x - y, 2)[0]) / 4

    def third(self, first: Array, second: Array, third: Array) -> Array:
        """Compute the third derivative C(x, y, z) by polarisation."""
        sizes = [float(np.linalg.norm(vector)) for vector in (first, second, third)]
        x, y, z = (vector / (size or 1.0) for vector, size in zip((first, second, third), sizes, strict=True))
        terms = [s * t * self.along(x + s * y + t * z)[1] for s in (1, -1) for t in (1, -1)]
        return math.prod(sizes) * np.sum(terms, axis=0) / 24
