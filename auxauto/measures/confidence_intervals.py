"""Means and fractions over an ensemble, with 95% confidence intervals."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from auxauto._base.arrays import Flags, Floats

_NORMAL_975 = 1.959963984540054


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def mean_of(samples: Floats) -> Estimate:
    """Estimate a mean with Student's interval, which is NaN for a single sample."""
    mean, count = float(samples.mean()), len(samples)
    half = float(stdtrit(count - 1, 0.975) * samples.std(ddof=1) / count**0.5) if count > 1 else np.nan
    return Estimate(mean, mean - half, mean + half)


def fraction_of(hits: Flags) -> Estimate:
    """Estimate a fraction with Wilson's interval, which stays wide at 0 and at 1."""
    count, share = len(hits), float(hits.mean())
    weight = _NORMAL_975**2 / count
    centre = (share + weight / 2) / (1 + weight)
    half = (weight * share * (1 - share) + weight**2 / 4) ** 0.5 / (1 + weight)
    return Estimate(share, min(max(centre - half, 0.0), share), max(min(centre + half, 1.0), share))
