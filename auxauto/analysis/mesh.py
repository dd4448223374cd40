"""A mesh that spreads the error of collocation evenly over an orbit.

The error of an interval is its fifth derivative against its own movement. So the slow passage of a saddle is resolved
as well as a spike, which the multipliers need.
"""

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.orbit import DEGREE, Orbit

FEWEST_INTERVALS = 20
# Movements below this many scales are left unresolved, since the differences would be rounding.
_STILL = 1e-8
_EVEN_SHARE = 0.1
_SYMMETRY_MAY_COST = 1.2
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) * DEGREE**4


def radians_of(orbit: Orbit, units: Floats) -> Floats:
    """Return for each interval the angle through which a sine would turn that is as hard to approximate."""
    lengths, pieces = np.diff(orbit.mesh), orbit.pieces / units
    fourth = _FOURTH_DIFFERENCE @ pieces / lengths[:, None] ** 4
    fifth = abs(np.roll(fourth, -1, axis=0) - fourth).max(axis=1) * 2 / (lengths + np.roll(lengths, -1))
    movement = np.ptp(pieces, axis=1).max(axis=1)
    radians = (lengths**5 * (fifth + np.roll(fifth, 1)) / 2 / (movement + _STILL)) ** 0.25
    # A derivative may pass through zero by chance, and the next orbit has its features a little to one side.
    density = radians / lengths
    near = [np.minimum(np.roll(density, shift), np.roll(radians, shift) / lengths) for shift in (-1, 1)]
    return lengths * (np.maximum(density, np.maximum(*near)) + density) / 2


def equidistributed(mesh: Floats, radians: Floats, intervals: int, is_exact: bool) -> Floats:
    """Make a mesh of so many intervals or, unless that number `is_exact`, of a few more.

    Many orbits are their own mirror image half a period later. A mesh with two equal halves keeps that symmetry, and
    any other would open up the branch points at which it breaks. So it is taken whenever it costs little.
    """
    shares = np.r_[0, np.cumsum(radians)]
    shares = shares / (shares[-1] or 1.0) + _EVEN_SHARE * mesh
    phases = np.union1d(mesh % 0.5, 0.5)
    in_halves = np.maximum(*(np.diff(np.interp(phases + shift, mesh, shares)) for shift in (0, 0.5)))
    cost = 2 * in_halves.sum() / shares[-1]
    if cost > _SYMMETRY_MAY_COST or (is_exact and intervals % 2):
        return _spread(mesh, shares, intervals)
    count = intervals // 2 if is_exact else int(np.ceil(intervals * cost / 2 - 0.5))
    half = _spread(phases, np.r_[0, np.cumsum(in_halves)], count)
    return np.r_[half, 0.5 + half[1:]]


def shared(first: Floats, second: Floats, intervals: int | None) -> Floats:
    """Return a mesh that is everywhere as fine as both. If they have equal halves, so has this."""
    phases = np.union1d(first, second)
    counts = np.maximum(*(np.diff(np.interp(phases, mesh, np.arange(len(mesh)))) for mesh in (first, second)))
    return _spread(phases, np.r_[0, np.cumsum(counts)], intervals or 2 * int(np.ceil(counts.sum() / 2 - 0.01)))


def resampled(mesh: Floats, intervals: int) -> Floats:
    """Return a mesh with another number of intervals, which crowd in the same places."""
    return np.interp(np.linspace(0, 1, intervals + 1), np.linspace(0, 1, len(mesh)), mesh)


def _spread(phases: Floats, shares: Floats, intervals: int) -> Floats:
    return np.interp(np.linspace(0, shares[-1], intervals + 1), shares, phases)
