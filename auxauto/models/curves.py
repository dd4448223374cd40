"""A model's measured curves, as smooth functions of any number."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from auxauto._base.arrays import Floats
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.models.curve_tables import CurvePoints
from auxauto_codegen.splines import Spline

_HALVINGS = 10


class MeasuredCurve(NamedTuple):
    points: CurvePoints
    spline: Spline
    description: str


def measured_curve(name: str, points: CurvePoints) -> MeasuredCurve:
    return MeasuredCurve(points, *_fitted(name, points.x.tobytes(), points.y.tobytes(), points.noise))


@lru_cache(maxsize=64)
def _fitted(name: str, xs: bytes, ys: bytes, noise: float | None) -> tuple[Spline, str]:
    """Each result that is opened brings its model's points again."""
    from auxauto.models.curve_shapes import fitted_curve

    x, y = np.frombuffer(xs), np.frombuffer(ys)
    with np.errstate(all="ignore"):
        fit = fitted_curve(x, y, noise)
        spline = _continued(name, fit.breaks, fit.powers / np.diff(fit.breaks)[:, None] ** np.arange(6))
    if not np.isfinite(spline.coefficients).all():
        raise InputError("Its x are too small or too close together. Give them in other units.")
    points = f"its {len(x):,} points from {x[0]:g} to {x[-1]:g}"
    if fit.noise:
        course = f"smooths {points}, for {'an estimated' if noise is None else 'a'} noise of {fit.noise:.2g}"
    else:
        course = f"passes {f'within {fit.miss:.2g} of' if fit.miss else 'through'} "
        course += "the means of " * (len(np.unique(x)) < len(x)) + points
    text = (
        f"The curve {name} {course}. It has {counted(fit.turns, 'turn')} and {counted(fit.inflections, 'inflection')}."
    )
    if noise is None and fit.noise:
        text += " With noise = 0 it would pass through every point."
    elif noise is None and fit.inflections > fit.turns + 1:
        text += " Each can make folds. If they come from scatter, give its standard deviation as the curve's noise."
    return spline, text


def _continued(name: str, breaks: Floats, coefficients: Floats) -> Spline:
    """Continue the pieces beyond both ends of the table."""
    span, widths = (float(breaks[0]), float(breaks[-1])), np.diff(breaks)
    last = np.array(Polynomial(coefficients[-1])(Polynomial([widths[-1], 1])).coef, float)
    (below, before), (above, after) = _straightened(coefficients[0], -widths[0]), _straightened(last, widths[-1])
    # Each piece is measured from its left end, and the first from its right.
    first, bend_before = _line(before, below), before(Polynomial([below, 1])).coef
    rows = [first, *[bend_before] * bool(below), *coefficients, *[after.coef] * bool(above), _line(after, above)]
    breaks = np.r_[[span[0] + below] * bool(below), breaks, [span[1] + above] * bool(above)]
    return Spline(name, breaks, [np.pad(row, (0, 6 - len(row))) for row in rows], span)


def _straightened(taylor: Floats, width: float) -> tuple[float, Polynomial]:
    """Return the width of a piece in which the second and third derivatives fade to 0, and its polynomial.

    It is short enough to change the slope by little. Where the curve is level but bent, there is no such piece.
    """
    value, slope, second, third = np.pad(taylor, (0, 4))[:4]
    for step in width / 2.0 ** np.arange(_HALVINGS):
        if abs(second * step) + abs(third * step**2) <= abs(slope) / 10:
            fourth, fifth = -(second / step + 2 * third) / (2 * step), (2 * second / step + 3 * third) / (10 * step**2)
            return float(step), Polynomial([value, slope, second, third, fourth, fifth])
    return 0.0, Polynomial([value, slope])


def _line(piece: Polynomial, place: float) -> Floats:
    return np.array([piece(place), piece.deriv()(place)])
