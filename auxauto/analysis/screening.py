"""Decides, from the spectra at the two ends of an arc, which eigenvalues cross the imaginary axis on it.

Counts alone cannot tell: two crossings in opposite directions cancel. So each eigenvalue is matched
with itself at the other end, and its path is a cubic inside a band of uncertainty. The arc is settled
only if all of every band crosses the axis as often as the path's ends demand: once, or never.
"""

from dataclasses import dataclass

import numpy as np

from auxauto._base.arrays import Array, Complexes, Flags, Floats, Integers
from auxauto._base.optimize import brentq, linear_sum_assignment
from auxauto.analysis.hermite import hermite, hermite_slope, sign_changes
from auxauto.linalg.spectrum import Spectrum

# Finer towards the ends, where an eigenvalue close to the axis may dip across it only briefly.
_NEAR_START = 0.5 ** np.arange(24, 5, -1)
_GRID = np.r_[0, _NEAR_START, np.linspace(0, 1, 33)[1:-1], 1 - _NEAR_START[::-1], 1]
_BAND = 8 * (_GRID * (1 - _GRID)) ** 2


@dataclass(frozen=True, eq=False)
class Candidate:
    """A candidate estimates one crossing, of a real eigenvalue or of the upper one of a pair."""

    t: float
    value: complex
    velocity: complex
    vector: Array
    is_real: bool
    rising: bool
    size: float
    """The eigenvalue depends on a part of the Jacobian of this size."""


@dataclass(frozen=True)
class Screening:
    candidates: list[Candidate]
    touching: int
    """This many real eigenvalues come to zero at the arc's turn and go back."""
    neutral: int
    """This many eigenvalues stay too close to the axis to have a side."""
    flat: bool
    """If true, an eigenvalue crosses so slowly that it may cross three times, or be two that only touch the axis."""


def screen(first: Spectrum, last: Spectrum, speeds: tuple[float, float], turn: float | None = None) -> Screening | None:
    """Return the crossings on an arc, or None if the arc is too long to be sure of them."""
    leaving, arriving = first.velocities * speeds[0], last.velocities * speeds[1]
    matched = _match(first, np.nan_to_num(leaving), last, np.nan_to_num(arriving))
    if matched is None:
        return None
    i, j = matched
    start, end = first.values[i], last.values[j]
    change = end - start
    unknown = np.isnan(leaving[i]) | np.isnan(arriving[j])
    leaving, arriving = np.where(unknown, change, leaving[i]), np.where(unknown, change, arriving[j])
    rising, falling = end.real > last.noise[j], start.real > first.noise[i]
    crosses = rising != falling

    # Only the real part matters, unless the eigenvalue might be mistaken for one across the axis.
    real_error = np.maximum(abs((leaving - change).real), abs((arriving - change).real))
    error = np.where(unknown, 2 * abs(change), np.maximum(abs(leaving - change), abs(arriving - change)))
    across = np.where(falling[:, None] != falling, abs(start[:, None] - start), np.inf).min(axis=1, initial=np.inf)
    error = np.where(unknown | (2 * error > across), error, real_error)

    cubic = start.real - first.noise[i], leaving.real, end.real - last.noise[j], arriving.real
    paths = hermite(*cubic, _GRID[:, None]).T
    paths[:, -1] = cubic[2]
    band = error[:, None] * _BAND
    settled = (sign_changes(paths - band) == crosses) & (sign_changes(paths + band) == crosses)
    # Without velocities the band keeps its shape however short the arc, so it says nothing of the slope.
    flat = crosses & ~unknown & ~_crosses_once(np.where(rising[:, None], paths, -paths), band)
    neutral = first.on_axis[i] & last.on_axis[j]
    real_start, real_end = first.is_real[i], last.is_real[j]
    settled &= real_start | real_end | _avoids_zero(start, leaving, end, arriving)
    touching = np.zeros(len(i), dtype=bool)
    if turn is not None:
        touching = abs(hermite(*cubic, turn)) < 0.02 * np.maximum(abs(cubic[0]), abs(cubic[2]))
        touching &= real_start & real_end & ~crosses & ~neutral
    same_kind = (real_start == real_end) & (real_start | (start.imag * end.imag > 0))
    if not np.all(np.where(crosses, settled & same_kind, settled | neutral | touching)):
        return None

    candidates = []
    for k in np.flatnonzero(crosses & (real_start | (start.imag > 0))):
        path = start[k], leaving[k], end[k], arriving[k]
        t = _root(*(part[k] for part in cubic))
        vector = first.vectors[:, i[k]] if t < 0.5 else last.vectors[:, j[k]]
        value, velocity, size = hermite(*path, t), hermite_slope(*path, t), max(first.sizes[i[k]], last.sizes[j[k]])
        candidates.append(Candidate(t, value, velocity, vector, bool(real_start[k]), bool(rising[k]), size))
    net = sum((1 if c.rising else -1) * (1 if c.is_real else 2) for c in candidates)
    if net != last.unstable - first.unstable:
        return None
    return Screening(candidates, int(touching.sum()), int(neutral.sum()), bool(flat.any()))


def _crosses_once(rising_paths: Floats, band: Floats) -> Flags:
    """Between two edges that cross once, a path may cross three times, unless they rise all the way over the axis."""
    covers_axis = abs(rising_paths) <= band
    falls = np.diff(rising_paths) < abs(np.diff(band))
    return ~np.any(falls & (covers_axis[:, 1:] | covers_axis[:, :-1]), axis=1)


def _avoids_zero(start: Complexes, leaving: Complexes, end: Complexes, arriving: Complexes) -> Flags:
    """A pair may turn real, send one of its two across the axis and back, and join again, all within an arc.

    Its real part does not show that. Its squared frequency runs on smoothly, to below zero.
    """
    first, last = start.imag**2, end.imag**2
    first_slope, last_slope = 2 * start.imag * leaving.imag, 2 * end.imag * arriving.imag
    error = np.maximum(abs(first_slope - (last - first)), abs(last_slope - (last - first)))
    least_square = hermite(first, first_slope, last, last_slope, _GRID[:, None]) - error * _BAND[:, None]
    real_part = hermite(start.real, leaving.real, end.real, arriving.real, _GRID[:, None])
    return np.all(real_part**2 + least_square > 0, axis=0)


def _root(first: float, first_slope: float, last: float, last_slope: float) -> float:
    return brentq(lambda t: last if t == 1 else hermite(first, first_slope, last, last_slope, t), 0, 1)


def _match(
    first: Spectrum, leaving: Complexes, last: Spectrum, arriving: Complexes
) -> tuple[Integers, Integers] | None:
    """Pair the eigenvalues so as to minimise the errors of predicting each end from the other.

    An eigenvalue that passes the floor has no partner. It must be stable, and not head for the axis.
    If one is lost and another is new, both must come near the floor: they might be one that has swerved.
    """
    forward, backward = first.values + leaving, last.values - arriving
    ahead, behind = forward[:, None] - last.values, first.values[:, None] - backward
    # Real eigenvalues that bend the same way would tie. The last term vanishes for the ends of one parabola.
    cost = abs(ahead) + abs(behind) + 0.1 * abs(ahead + behind)
    if cost.shape == (len(first.vectors),) * 2:  # both spectra are whole, so none can be lost
        return linear_sum_assignment(cost)
    margin = min(-first.floor, -last.floor)
    lost = 2 * np.maximum(forward.real - last.floor, 0) + margin
    new = 2 * np.maximum(backward.real - first.floor, 0) + margin
    saving = np.minimum(cost - lost[:, None] - new, 0)
    i, j = linear_sum_assignment(saving)
    i, j = i[saving[i, j] < 0], j[saving[i, j] < 0]
    could_swerve = len(i) < min(len(first.values), len(last.values))
    for values, predicted, kept in ((first.values, forward, i), (last.values, backward, j)):
        reach = np.delete(np.array([values.real, predicted.real]), kept, axis=1)
        if np.any(reach >= 0) or (could_swerve and np.any(reach.min(axis=0) > -margin / 2)):
            return None
    return i, j
