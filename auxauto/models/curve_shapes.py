"""A smooth curve through measured points that rises, falls and bends only where they do.

A fold lies where a curve's slope takes some value. So it is not enough that the curve is monotone: each inflection
that the points do not show would make a pair of false folds.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solve_triangular

from auxauto._base.arrays import Flags, Floats, Integers
from auxauto.errors import InputError
from auxauto.models.spline_fits import SplineFit

_VALUE, _SLOPE, _BEND = 0, 1, 2
# With so little smoothing, a fit passes through all the points that it can.
_INTERPOLATING = 1e-12
_ON_THE_POINT, _OFF_THE_POINT, _SAME_X = 1e-6, 0.02, 2e-7
_USUAL_PIECES, _MOST_PIECES, _PIECES_FOR_SCATTER = 60, 150, 40
_REFINEMENTS = 7
_OVERSHOOT, _SHALLOW = 0.3, 0.15
_MANY_POINTS = 15
_SIGNIFICANT, _LIKELY = 4.0, 1.5
"""In scattered points, a turn or a bend counts if it stands out by so many standard errors. Most responses are
sigmoid, so the strongest bend each way needs only the second number."""
_PLACES = np.linspace(0.1, 0.9, 5)


class FittedCurve(NamedTuple):
    breaks: Floats
    powers: Floats
    """Each piece has its coefficients of the powers of a variable that goes from 0 to 1 along it."""
    noise: float
    """The fit took this for the standard deviation of a measurement, or 0 if it was to pass through the points."""
    miss: float
    """No point, or mean of replicates, lies further from the curve."""
    turns: int
    inflections: int


class _Points(NamedTuple):
    """The points are scaled to a unit square, and replicates are merged."""

    x: Floats
    y: Floats
    counts: Floats
    scatter: float
    """This is the sum of squares of the replicates about their means."""
    rounding: float
    floor: float | None
    """Where no measurement is negative, but the curve might become so, this is the scaled 0."""


class _Signs(NamedTuple):
    """A derivative starts with the sign `first`, and changes it once within each of the `windows` of x."""

    first: float
    windows: list[tuple[float, float]]

    @classmethod
    def seen(cls, places: Floats, signs: Floats) -> "_Signs":
        places, signs = places[signs != 0], signs[signs != 0]
        changes = np.flatnonzero(np.diff(signs))
        return cls(signs[0] if len(signs) else 1.0, [(places[k], places[k + 1]) for k in changes])

    def at(self, places: Floats, values: Floats | None = None) -> Floats:
        """Leave each window free or, given the `values` of a first fit, only the place where these change sign."""
        signs, sign, low = np.full(len(places), self.first), self.first, 0
        for start, end in self.windows:
            low = max(low, min(int(np.searchsorted(places, start)), len(places) - 1))
            high = max(low, int(np.searchsorted(places, end, side="right")) - 1)
            if values is not None:
                own = sign * values[low : high + 1]
                low = high = low + int((np.cumsum(own) - own / 2).argmax())
            signs[low : high + 1], signs[high + 1 :], sign = 0, -sign, -sign
        return signs


def fitted_curve(x: Floats, y: Floats, noise: float | None) -> FittedCurve:
    """Fit points in ascending order of x. Without a `noise`, they are smoothed only if they show scatter."""
    is_new = np.r_[True, np.diff(x) > _SAME_X * np.minimum(abs(x[1:]), x[-1] - x[0])]
    group = np.cumsum(is_new) - 1
    counts = np.bincount(group).astype(float)
    x, means = x[is_new], y[is_new] + np.bincount(group, y - y[is_new][group]) / counts
    span, lowest, height = x[-1] - x[0], means.min(), float(np.ptp(means)) or 1.0
    scatter, rounding = float((((y - means[group]) / height) ** 2).sum()), 1e-14 * (1 + abs(lowest) / height)
    floor = -lowest / height if y.min() >= 0 and lowest < height else None
    points = _Points((x - x[0]) / span, (means - lowest) / height, counts, scatter, rounding, floor)
    if len(x) > 2 and np.ptp(means) and (_shows_scatter(points) if noise is None else noise > _ON_THE_POINT * height):
        fit, unknowns, signs, variance = _smoothed(points, noise and (noise / height) ** 2)
    else:
        (fit, unknowns, signs), variance = _interpolated(points), 0.0
    powers, miss = fit.powers @ unknowns * height, float(abs(fit.values @ unknowns - points.y).max())
    powers[:, 0] += lowest
    breaks = np.r_[x[0] + span * fit.breaks[:-1], x[-1]]
    if not variance and miss > _OFF_THE_POINT:
        raise InputError("Its points jump too much for a smooth curve through them. Give their scatter as its noise.")
    if not variance:
        _make_exact(powers, breaks, x, means, _ON_THE_POINT * height)
    turns, inflections = (len(signs[order].windows) for order in (_SLOPE, _BEND))
    miss *= height * (miss > _ON_THE_POINT)
    return FittedCurve(breaks, powers, math.sqrt(variance) * height, miss, turns, inflections)


def _differences(points: _Points, order: int, error: float = 0.0) -> tuple[Floats, Floats]:
    """Return the places and signs of divided differences. One that `error` or rounding could make has the sign 0."""
    x, values = points.x, points.y
    doubts, places = points.rounding + error / np.sqrt(points.counts), x
    for k in range(1, order + 1):
        values, doubts = np.diff(values) / (x[k:] - x[:-k]), np.hypot(doubts[1:], doubts[:-1]) / (x[k:] - x[:-k])
        doubts, places = doubts + 1e-10 * abs(values), places[:-1] + x[k:]
    return places / (order + 1), np.sign(values) * (abs(values) > doubts)


def _zigzags(signs: Floats) -> int:
    """Count the signs that differ from both their neighbours."""
    return int(np.count_nonzero((signs[:-2] * signs[1:-1] < 0) & (signs[1:-1] * signs[2:] < 0)))


def _shows_scatter(points: _Points) -> bool:
    """Tell whether the points turn or bend by less than their replicates differ, or else dip or zigzag repeatedly."""

    def changes(order: int, error: float = 0.0) -> int:
        return len(_Signs.seen(*_differences(points, order, error)).windows)

    error = _SIGNIFICANT * math.sqrt(points.scatter / max(points.counts.sum() - len(points.x), 1))
    if changes(_SLOPE) > changes(_SLOPE, error) or changes(_BEND) > max(changes(_BEND, error), 1):
        return True
    slopes, bends = (_differences(points, order)[1] for order in (_SLOPE, _BEND))
    ends = np.r_[0, np.flatnonzero(slopes)[1:][np.diff(slopes[slopes != 0]) != 0], len(slopes)]
    is_dip = (np.diff(ends) <= 2) & (abs(np.diff(points.y[ends])) < _SHALLOW)
    has_dips = len(ends) > 3 and is_dip.any() and changes(_BEND) > 2
    return bool(has_dips or (_zigzags(bends) >= 2 and len(points.x) >= _MANY_POINTS))


def _interpolated(points: _Points) -> tuple[SplineFit, Floats, dict[int, _Signs]]:
    """The first fit has the highest accuracy, and suits points that resolve their curve."""
    signs = {order: _Signs.seen(*_differences(points, order)) for order in (_SLOPE, _BEND)}
    intervals = len(points.x) - 1
    breaks = _breaks(points.x, min(intervals * min(max(_USUAL_PIECES // intervals, 2), 4), _MOST_PIECES))
    for _ in range(_REFINEMENTS):
        fit = SplineFit(breaks, points.x, points.y, points.counts, min(len(points.x), 4))
        misses = abs(fit.values @ fit.free(_INTERPOLATING) - points.y)
        # Only a long table has fewer pieces than points.
        is_coarse = np.bincount(_pieces_at(breaks, points.x), misses > _ON_THE_POINT / 3, len(breaks) - 1) > 0
        if not is_coarse.any() or len(breaks) + is_coarse.sum() > 4 * _MOST_PIECES:
            break
        breaks = _halved(breaks, is_coarse)
    unknowns = _shaped(fit, _INTERPOLATING, signs, points.floor)
    allowed = _ON_THE_POINT + min(misses.max(), 100 * _ON_THE_POINT)
    if abs(fit.values @ unknowns - points.y).max() <= allowed and not _overshoots(points, fit, unknowns):
        return fit, unknowns, signs
    return _tautly_interpolated(points, fit.breaks)


def _overshoots(points: _Points, fit: SplineFit, unknowns: Floats) -> bool:
    """Tell whether a peak or a trough goes far beyond the points at it."""
    places, rows = fit.control_points(_VALUE)
    values, interval = (
        rows @ unknowns / np.diff(fit.breaks)[_pieces_at(fit.breaks, places)],
        _pieces_at(points.x, places),
    )
    steps = np.pad(abs(np.diff(points.y)), 1)
    beyond = abs(values - (points.y[interval] + points.y[interval + 1]) / 2) - steps[interval + 1] / 2
    return bool(
        np.any(beyond > _OVERSHOOT * np.maximum.reduce([steps[interval + k] for k in range(3)]) + _ON_THE_POINT)
    )


def _tautly_interpolated(points: _Points, breaks: Floats) -> tuple[SplineFit, Floats, dict[int, _Signs]]:
    """Stay near the polygon through the points, which has their shape. Its corners are rounded by ever finer pieces."""
    x, slopes, bends = points.x, _differences(points, _SLOPE)[1], _differences(points, _BEND)[1]
    signs = {
        _SLOPE: _Signs.seen(np.column_stack([x[:-1], x[1:]]).ravel(), np.repeat(slopes, 2)),
        _BEND: _Signs.seen(x[1:-1], bends),
    }
    gaps = np.pad(np.diff(x), 1, mode="edge")
    finest = np.minimum(gaps[:-1], gaps[1:]) / 2
    is_turn = np.isin(x, signs[_SLOPE].windows)
    is_straight = np.pad(bends == 0, 2)
    is_corner = ~is_straight[1:-1] & (is_straight[:-2] | is_straight[2:])
    finest[is_corner] /= 6
    breaks = _graded(breaks, x[is_turn | is_corner], finest[is_turn | is_corner])
    for _ in range(_REFINEMENTS):
        fit = SplineFit(breaks, x, points.y, points.counts, 2)
        unknowns = _shaped(fit, _INTERPOLATING, signs, points.floor)
        misses = abs(fit.values @ unknowns - points.y)
        is_missed = misses > max(0.3 * misses.max(), _ON_THE_POINT)
        finest[is_missed] /= 3
        breaks = _graded(breaks, x[is_missed], finest[is_missed])
        if not is_missed.any() or len(breaks) > 2 * _MOST_PIECES:
            break
    return fit, unknowns, signs


def _graded(breaks: Floats, centres: Floats, finest: Floats) -> Floats:
    """Halve the pieces until those at each centre are its `finest`, and none is longer than its distance from one."""
    while len(breaks) <= 2 * _MOST_PIECES:
        widths, middles = np.diff(breaks), (breaks[:-1] + breaks[1:]) / 2
        allowed = np.maximum(finest[:, None], abs(middles - centres[:, None])).min(axis=0, initial=np.inf)
        if not (is_long := widths > allowed).any():
            break
        breaks = _halved(breaks, is_long)
    return breaks


def _halved(breaks: Floats, chosen: Flags) -> Floats:
    return np.sort(np.r_[breaks, (breaks[:-1] + breaks[1:])[chosen] / 2])


def _smoothed(points: _Points, given: float | None) -> tuple[SplineFit, Floats, dict[int, _Signs], float]:
    """A free fit shows which turns and bends are significant, and a second fit has no others.

    The variance of a measurement is estimated, unless it is `given`.
    """
    breaks = _breaks(points.x, min(2 * (len(points.x) - 1), _PIECES_FOR_SCATTER))
    # With nothing else to tell the noise, a fit through all points may seem the likeliest.
    least = 1e-8 if given or points.scatter else 1e-2
    for _ in range(_REFINEMENTS):
        fit = SplineFit(breaks, points.x, points.y, points.counts, min(len(points.x) - 1, 3))
        is_coarse = _lacks_fit(points, fit, least)
        if not is_coarse.any() or len(breaks) + is_coarse.sum() > _MOST_PIECES:
            break
        breaks = _halved(breaks, is_coarse)
    smoothing, variance = fit.likeliest(least, given, points.scatter, int(points.counts.sum()))
    breaks = fit.breaks
    triangle, target, _ = fit.factors(smoothing)
    places, signs = (breaks[:-1, None] + np.outer(np.diff(breaks), _PLACES)).ravel(), {}
    for order in (_SLOPE, _BEND):
        rows = np.concatenate(fit.rises(order, _PLACES))
        scores = _scores(solve_triangular(triangle, rows.T, trans="T").T, target / math.sqrt(variance))
        counts = abs(scores) >= min(_SIGNIFICANT, abs(scores).max())
        if order == _BEND:
            counts |= np.isin(scores, [scores.min(), scores.max()]) & (abs(scores) >= _LIKELY)
        signs[order] = _Signs.seen(places, np.sign(scores) * counts)
    return fit, _shaped(fit, smoothing, signs, points.floor), signs, variance


def _lacks_fit(points: _Points, fit: SplineFit, smoothing: float) -> Flags:
    """Mark the pieces that are too long for the curve: their many residuals vary slowly, as scatter does not."""
    residuals, piece = fit.values @ fit.free(smoothing) - points.y, _pieces_at(fit.breaks, points.x)
    terms = np.ones(len(piece)), residuals**2, np.diff(residuals, prepend=residuals[0]) ** 2 / 2
    count, whole, scatter = (np.bincount(piece, term, len(fit.breaks) - 1) for term in terms)
    return (count >= 4) & (whole > (1 + 4 / np.sqrt(np.maximum(count, 1))) * scatter)


def _scores(rows: Floats, target: Floats) -> Floats:
    """Measure a derivative in standard errors. The peak of each stretch of one sign gets that of its integral too."""
    values = rows @ target
    scores = values / np.linalg.norm(rows, axis=1)
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(np.sign(values))) + 1), len(values)]):
        peak = start + int(abs(scores[start:end]).argmax())
        whole = values[start:end].sum() / np.linalg.norm(rows[start:end].sum(axis=0))
        scores[peak] = max(scores[peak], whole, key=abs)
    return scores


def _shaped(fit: SplineFit, smoothing: float, signs: dict[int, _Signs], floor: float | None) -> Floats:
    """Fit twice: with free windows, to see where in them the signs change, and then with those signs."""
    controls = {order: fit.control_points(order) for order in signs}
    unknowns = None
    for _ in range(1 + any(own.windows for own in signs.values())):
        shape = {
            order: signs[order].at(places, None if unknowns is None else rows @ unknowns)
            for order, (places, rows) in controls.items()
        }
        if floor is not None:
            # A curve that never turns is least at an end.
            shape[_VALUE] = np.ones(len(fit.control_points(_VALUE)[0]))
            shape[_VALUE][1:-1] = bool(signs[_SLOPE].windows)
        unknowns = fit.solved(smoothing, shape, floor or 0.0)
    return np.asarray(unknowns)


def _breaks(x: Floats, pieces: int) -> Floats:
    """Spread the pieces as the points are spread."""
    return np.r_[PchipInterpolator(np.arange(len(x)), x)(np.arange(pieces) * (len(x) - 1) / pieces), x[-1]]


def _pieces_at(breaks: Floats, places: Floats) -> Integers:
    return np.clip(np.searchsorted(breaks, places, side="right") - 1, 0, len(breaks) - 2)


def _make_exact(powers: Floats, breaks: Floats, x: Floats, y: Floats, tolerance: float) -> None:
    """Take the rounding errors off the first point and off level stretches, so that a 0 in the table stays 0."""
    interval = _pieces_at(x, breaks[:-1] + np.diff(breaks) / 2)
    is_level = (y[interval] == y[interval + 1]) & (abs(powers - np.outer(y[interval], np.eye(6)[0])) < tolerance).all(1)
    powers[is_level] = np.outer(y[interval[is_level]], np.eye(6)[0])
    if abs(powers[0, 0] - y[0]) < tolerance:
        powers[0, 0] = y[0]
