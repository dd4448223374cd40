"""Curves of bifurcations in the plane of their two parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats
from auxauto.results.branch import BranchData
from auxauto.results.point import TYPE_NAMES, Point
from auxauto.results.result import summary_of
from auxauto.views.diagrams.diagram import BLUE, RED
from auxauto.views.diagrams.label_placement import Label, place_labels
from auxauto.views.diagrams.paths import curve_path, split_path

_CURVES = {
    "fold": ("fold curve", BLUE),
    "hopf": ("Hopf curve", RED),
    "branch_point": ("branch points", "#15803d"),
    "fold_of_cycles": ("folds of cycles", "#a21caf"),
    "period_doubling": ("period doublings", "#ca8a04"),
    "torus": ("torus bifurcations", "#0e7490"),
    "homoclinic": ("homoclinic curve", "#3f3f46"),
}
_LINES: dict[str, dict[str, Any]] = {
    "stable": {"linewidth": 2.2, "zorder": 3},
    "unstable": {"linewidth": 0.9, "linestyle": (0, (4, 2))},
    "stability not certain": {"linewidth": 1.4, "linestyle": ":"},
}
_LEGEND = {"stable": "otherwise stable", "unstable": "already unstable"}
MARKERS: dict[str, dict[str, Any]] = {
    "BT": {"marker": "o", "color": "black", "markersize": 5, "zorder": 6},
    "CP": {"marker": "^", "color": "#15803d", "markersize": 7, "zorder": 5},
    "GH": {"marker": "D", "color": "#7e22ce", "markersize": 3.2, "zorder": 5},
    "ZH": {"marker": "s", "color": "#0e7490", "markersize": 2.2, "zorder": 4},
    "HH": {"marker": ".", "color": "0.35", "markersize": 4.5, "markeredgewidth": 0, "zorder": 4},
    "BP": {"marker": "D", "color": "#15803d", "markersize": 5, "markerfacecolor": "none", "zorder": 4},
    "CD": {"marker": "P", "color": "#be123c", "markersize": 6, "zorder": 5},
    "UZ": {"marker": "v", "color": "#7e22ce", "markersize": 4.5, "zorder": 4},
    "UR": {"marker": "X", "color": "#dc2626", "markersize": 7, "zorder": 6},
}
_MOST_LABELS = 24
_FEW_CURVES = 4
_SHORT_NAME = 12


def draw_map(ax: Axes, curves: Sequence[BranchData], window: Floats | None = None) -> None:
    """Draw curves in the same two parameters. `window` has the lower left and upper right corners of the view."""
    x, y = curves[0].parameters
    paths = [draw_curve(ax, curve.kind, *curve_path(curve, x, y)) for curve in curves]
    points = _distinct([point for curve in curves for point in curve], x, y, np.ptp(np.vstack(paths), axis=0))
    for type, style in MARKERS.items():
        if places := [_place(point, x, y) for point in points if point.type == type]:
            ax.plot(*np.transpose(places), linestyle="", label=f"{type}: {TYPE_NAMES[type]}", **style)
    ax.set(xlabel=x, ylabel=y)
    ax.ticklabel_format(useOffset=False)
    ax.margins(0.08)
    if window is not None:
        ax.set(xlim=window[:, 0], ylim=window[:, 1])
    place_labels(ax, _labels(curves, points, x, y), paths)


def draw_curve(ax: Axes, of: str, path: Floats, stretches: list[str]) -> Floats:
    """Draw a curve `of` some kind, with a kind of line from each vertex to the next."""
    for kind, line in split_path(path, stretches):
        name = f"{_CURVES[of][0]}, {_LEGEND.get(kind, kind)}"
        label = "_" if name in ax.get_legend_handles_labels()[1] else name
        ax.plot(*line.T, color=_CURVES[of][1], label=label, **_LINES[kind])
    return path


def _place(point: Point, x: str, y: str) -> tuple[float, float]:
    return point.parameters[x], point.parameters[y]


def _distinct(points: list[Point], x: str, y: str, extent: Floats) -> list[Point]:
    """Keep one point of each type in each place, so that a point on two curves is drawn once."""
    cell = np.maximum(1e-5 * extent, 1e-300)
    by_place = {(p.type, *np.round(_place(p, x, y) / cell)): p for p in reversed(points) if p.type in MARKERS}
    return list(by_place.values())[::-1]


def _labels(curves: Sequence[BranchData], points: list[Point], x: str, y: str) -> list[Label]:
    """Label the points. Of several curves, name each where it started, and leave out the points' numbers."""
    labels = []
    for curve in curves if len(curves) > 1 else ():
        summary = summary_of(curve)
        name = summary["title"] if 0 < len(summary["title"]) <= _SHORT_NAME else summary["start"].split()[-1]
        if not summary["start"].split()[-1].startswith(("BT", "ZH", "HH")):
            start = curve.system.parameters[x], curve.system.parameters[y]
            labels.append(Label(name, start, {"color": _CURVES[curve.kind][1], "parse_math": False}))
    room = _MOST_LABELS if len(curves) <= _FEW_CURVES else 0
    for type in ("UR", "BT", "CP", "GH", "BP", "CD", "UZ", "ZH", "HH"):
        group = [point for point in points if point.type == type]
        if len(group) <= room or type == "UR":
            room -= len(group)
            style = {"color": MARKERS[type]["color"]}
            labels += [Label(p.label if len(curves) == 1 else type, _place(p, x, y), style) for p in group]
    return labels
