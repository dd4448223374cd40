"""A quantity over an ensemble: each case as a dot, and each group's estimate with its interval."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats
from auxauto.measures.confidence_intervals import fraction_of, mean_of

_COLOURS = ("#1f4e8c", "#c2410c", "#15803d", "#7e22ce", "0.4")


def draw_groups(ax: Axes, name: str, number: int, groups: Sequence[Floats], at_most: float | None) -> None:
    """Draw groups that have a row (x, y) for each case. With `at_most`, show the fraction of cases with such a y."""
    colour = _COLOURS[number % len(_COLOURS)]
    groups = sorted(groups, key=lambda group: group[:, 0].mean())
    places = np.array([group[:, 0].mean() for group in groups])
    estimates = [mean_of(group[:, 1]) if at_most is None else fraction_of(group[:, 1] <= at_most) for group in groups]
    value, low, high = np.array(estimates).T
    if at_most is None:
        ax.plot(
            *np.vstack(groups).T, ".", color=colour, alpha=0.3, markersize=4, markeredgewidth=0, gid=f"{name}: cases"
        )
    else:
        ax.set_ylim(-0.03, 1.03)
    ax.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
    for bound, side in ((low, "lower"), (high, "upper")):
        ax.plot(places, bound, "_", color=colour, gid=f"{name}: {side} 95% limit")
    ax.plot(places, value, "o-", color=colour, markersize=4, label=name)
