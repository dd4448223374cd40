"""The smoothest quintic spline that fits some points and has a given shape, by least squares under inequalities.

The x are distinct and ascending, and the y are of the order of 1.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solve_triangular

from auxauto._base.arrays import Floats
from auxauto.errors import InputError
from auxauto.models.cone_projection import nearest_in_cone

DEGREE = 5
_ROUNDING = 1e-10

Shape = Mapping[int, Floats]
"""A shape gives a sign to each control point of some derivatives. Where that is 0, the control point is free."""


class SplineFit:
    """The unknowns are the coefficients of B-splines. Roughness is the square of the derivative of this `order`."""

    def __init__(self, breaks: Floats, x: Floats, y: Floats, counts: Floats, order: int) -> None:
        self.breaks, self._order, self._widths, self._points = breaks, order, np.diff(breaks), len(x)
        knots = np.r_[[breaks[0]] * DEGREE, breaks, [breaks[-1]] * DEGREE]
        basis, widths = BSpline(knots, np.eye(len(knots) - DEGREE - 1), DEGREE), self._widths[:, None]
        self.powers = np.stack(
            [basis(breaks[:-1], nu=k) * widths**k / math.factorial(k) for k in range(DEGREE + 1)], axis=1
        )
        """This gives each piece's coefficients of the powers of a variable that goes from 0 to 1 along it."""
        self.values = basis(x)
        nodes, shares = np.polynomial.legendre.leggauss(DEGREE + 1 - order)
        # Lengths are measured in the local spacing of the points, which in a dilution series spans decades.
        weights = _spacing(x, breaks[:-1] + self._widths / 2) ** (order - 0.5) / np.sqrt(self._widths)
        rough = self.rises(order, (nodes + 1) / 2) * np.outer(weights, np.sqrt(shares / 2))[:, :, None]
        self._rough = np.pad(np.concatenate(rough), ((0, 1), (0, 1)))
        self._data = np.linalg.qr(np.column_stack([self.values, y]) * np.sqrt(counts)[:, None], mode="r")

    def rises(self, order: int, places: Floats) -> Floats:
        """Return what gives a derivative at these places from 0 to 1 along each piece, times the piece's width."""
        factors = [[math.perm(k, order) * place ** max(k - order, 0) for k in range(DEGREE + 1)] for place in places]
        return np.array(factors) @ self.powers * self._widths[:, None, None] ** (1.0 - order)

    def control_points(self, order: int) -> tuple[Floats, Floats]:
        """Return where the Bernstein coefficients of a derivative lie, and what gives them, as `rises` does.

        A polynomial changes its sign no more often than these do. Neighbouring pieces share one.
        """
        degree = DEGREE - order
        factors = [
            [math.comb(j, k) / math.comb(degree, k) * math.perm(k + order, order) for k in range(degree + 1)]
            for j in range(degree + 1)
        ]
        rows = np.array(factors) @ self.powers[:, order:] * self._widths[:, None, None] ** (1.0 - order)
        places = self.breaks[:-1, None] + np.outer(self._widths, np.arange(degree) / degree)
        return np.r_[places.ravel(), self.breaks[-1]], np.vstack([*rows[:, :-1], rows[-1, -1]])

    def factors(self, smoothing: float) -> tuple[Floats, Floats, float]:
        """Write the sum of squares as |R unknowns - b|^2 + rest, with a triangular R."""
        whole = np.asarray(np.linalg.qr(np.vstack([self._data, self._rough * math.sqrt(smoothing)]), mode="r"))
        return whole[:-1, :-1], whole[:-1, -1], float(whole[-1, -1] ** 2)

    def free(self, smoothing: float) -> Floats:
        return solve_triangular(*self.factors(smoothing)[:2])

    def solved(self, smoothing: float, shape: Shape, level: float) -> Floats:
        """Return the best fit of this shape, in which the values are measured from a `level`.

        Where rounding spoils the shape, more smoothing makes the problem better conditioned.
        """
        rows = np.vstack([(self.control_points(k)[1] * signs[:, None])[signs != 0] for k, signs in shape.items()])
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        for factor in np.geomspace(1, 1e12, 5):
            triangle, target, _ = self.factors(smoothing * factor)
            normals = solve_triangular(triangle, rows.T, trans="T").T
            if (found := nearest_in_cone(target - level * triangle.sum(axis=1), normals, _ROUNDING)) is not None:
                return solve_triangular(triangle, found) + level
        raise InputError(
            "No smooth curve with the shape of its points was found. Leave out points that nearly coincide."
        )

    def likeliest(self, least: float, variance: float | None, scatter: float, rows: int) -> tuple[float, float]:
        """Return the smoothing of greatest restricted likelihood, and the variance of one of the `rows`.

        `scatter` is the sum of squares of the replicates about their means.
        """
        outcomes = []
        for smoothing in np.geomspace(least, float(self._points) ** (2 * self._order), 60):
            triangle, _, rest = self.factors(smoothing)
            own = variance or max((rest + scatter) / (rows - self._order), 1e-24)
            volume = 2 * np.log(abs(np.diag(triangle))).sum() - (len(triangle) - self._order) * math.log(smoothing)
            outcomes.append(((rest + scatter) / own + (rows - self._order) * math.log(own) + volume, smoothing, own))
        return min(outcomes)[1:]


def _spacing(x: Floats, places: Floats) -> Floats:
    """Return the geometric mean of the gaps nearby, in which two points very close together count as less close."""
    gaps, reach = np.log(np.diff(x)), max(1, len(x) // 10)
    padded = np.pad(gaps, 1, mode="edge")
    gaps = np.maximum(gaps, np.minimum(padded[:-2], padded[2:]) - 1)
    means = np.convolve(np.pad(gaps, reach, mode="edge"), np.full(2 * reach + 1, 1 / (2 * reach + 1)), mode="valid")
    return np.exp(np.interp(np.interp(places, x, np.arange(len(x))), np.arange(len(gaps)) + 0.5, means))
