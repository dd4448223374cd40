"""The bifurcation diagram on one pair of axes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats, Integers
from auxauto.analysis.hermite import hermite
from auxauto.errors import InputError
from auxauto.measures.quantities import quantity_along
from auxauto.results.branch import BranchData, orbit_column
from auxauto.results.labels import paper_names
from auxauto.results.point import TYPE_NAMES, Point
from auxauto.results.result import stored_of, summary_of
from auxauto.results.trajectory import TrajectoryData
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.views.diagrams.label_placement import Label

MOST_EVALUATIONS = 10_000
"""A quantity that is not stored is worked out at no more times of a simulation than this."""
_PIECES = 4
_MOST_LABELS = 30
_MOST_MINOR_POINTS = 400
BLUE, RED, _MAGENTA = "#1f4e8c", "#c2410c", "#a21caf"
_LINES: dict[str, dict[str, Any]] = {
    "stable": {"color": BLUE, "linewidth": 2.2, "zorder": 3, "solid_capstyle": "butt"},
    "unstable": {"color": BLUE, "linewidth": 0.9, "linestyle": (0, (4, 2))},
    "stability not certain": {"color": "0.45", "linewidth": 1.6, "linestyle": ":"},
}
_ORBIT_LINES = {"stable": "stable orbits", "unstable": "unstable orbits"}
_LINES |= {name: _LINES[kind] | {"color": _MAGENTA} for kind, name in _ORBIT_LINES.items()}
_MINOR_HOPF, _MINOR_BRANCH_POINT = "other Hopf point", "other branch point"
_ON_TOP: dict[str, Any] = {"zorder": 4}
_MARKERS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "color": "black", "markersize": 4.5},
    "Hopf point, stability changes": {"marker": "s", "color": RED, "markersize": 4.5},
    _MINOR_HOPF: {"marker": ".", "color": RED, "markersize": 5.5, "markeredgewidth": 0, "zorder": 2.5},
    "branch point": {"marker": "D", "color": "#15803d", "markersize": 6, "markerfacecolor": "none"},
    _MINOR_BRANCH_POINT: {"marker": "D", "color": "#15803d", "markersize": 2, "zorder": 2.5},
    "fold of cycles": {"marker": "o", "color": _MAGENTA, "markersize": 6, "markerfacecolor": "white"},
    "period doubling": {"marker": "v", "color": "#b45309", "markersize": 6},
    "torus bifurcation": {"marker": "*", "color": "#0e7490", "markersize": 9},
    "requested value": {"marker": "^", "color": "#7e22ce", "markersize": 4.5},
    "unresolved": {"marker": "X", "color": "#dc2626", "markersize": 7},
}


@dataclass(frozen=True, eq=False)
class Diagram:
    """A diagram's height is the 2-norm of one quantity, or its value in a single cell. Orbits show their greatest."""

    branch: BranchData
    variable: str
    steps: Floats
    places: dict[str, tuple[float, float]]
    path: Floats
    """The path runs through the steps and the points, in order."""
    stretches: list[str]
    """The stretches name the kind of line from each vertex of the path to the next."""
    lower: Diagram | None = None
    """A branch of orbits has this second diagram, of their least heights."""

    @classmethod
    def of(cls, branch: BranchData, variable: str) -> Diagram:
        def of_orbits(name: str, extreme: Callable[[Floats], Any]) -> Diagram:
            column = f"{name}_{variable}" if branch.system.tissue.cells == 1 else f"{name}_norm_{variable}"
            heights = orbit_column(branch, column)
            return cls.through(branch, variable, heights, lambda point: extreme(_height(point.orbit[variable])))

        if branch.kind == "orbits":
            if variable not in branch.system.model.variables:
                raise InputError(
                    f"A branch of orbits keeps the extremes of its variables only, and {variable} is none. "
                    "Choose a variable, or draw one of its points."
                )
            return replace(of_orbits("max", np.max), lower=of_orbits("min", np.min))
        return cls.through(
            branch, variable, step_heights(branch, variable), lambda p: height_at(p.system, p.state, variable)
        )

    @classmethod
    def through(cls, branch: BranchData, variable: str, heights: Floats, height_of: Callable[[Point], Any]) -> Diagram:
        steps = np.column_stack([branch.parameters[branch.parameter], heights])
        places = {point.label: (point.parameters[branch.parameter], float(height_of(point))) for point in branch.points}
        path, stretches = _path_of(branch, steps, places)
        names = _ORBIT_LINES if branch.kind == "orbits" else {}
        return cls(branch, variable, steps, places, path, [names.get(kind, kind) for kind in stretches])

    def draw(self, ax: Axes, only: str | None = None) -> None:
        if self.lower:
            self.lower.draw(ax, only)
        named = set(ax.get_legend_handles_labels()[1])
        for kind, line in split_path(self.path, self.stretches):
            ax.plot(*line.T, label="_" if kind in named else kind, **_LINES[kind])
            named.add(kind)
        if not self.stretches:
            ax.plot(*self.path.T, ".", color=BLUE)
        for kind, style in _MARKERS.items() if only is None else [(only, _MARKERS[only])]:
            places = [self.places[point.label] for point in self.branch.points if self._kind(point) == kind]
            if places and (kind != _MINOR_HOPF or len(places) <= _MOST_MINOR_POINTS):
                ax.plot(*np.transpose(places), linestyle="", label="_" if kind in named else kind, **_ON_TOP | style)
        ax.set_xlabel(self.branch.parameter)
        ax.set_ylabel(height_label(self.branch.system.tissue, self.variable))
        ax.ticklabel_format(useOffset=False)
        ax.margins(0.1)
        heights = self.path[:, 1]
        if max(np.ptp(heights), ax.dataLim.height) <= 1e-9 * max(abs(heights).max(), 1e-6):
            # Otherwise the axis would magnify rounding error on a flat branch.
            spread = 0.05 * abs(heights[0]) if abs(heights[0]) > 1e-12 else 1.0
            ax.update_datalim([(self.path[0, 0], heights[0] - spread), (self.path[0, 0], heights[0] + spread)])
            ax.autoscale_view()
        width = np.ptp(summary_of(self.branch)["settings"]["range"])
        if np.ptp(self.path[:, 0]) <= 1e-11 * width and not self.branch.certain.any():  # a vertical branch likewise
            ax.update_datalim([(self.path[0, 0] + side * width / 20, heights[0]) for side in (-1, 1)])
            ax.autoscale_view()

    def major_points(self) -> list[Point]:
        """Return the points that deserve a label: unresolved ones first, then the others along the curve."""
        points = [p for p in self.branch.points if self._kind(p) not in (None, _MINOR_HOPF, _MINOR_BRANCH_POINT)]
        return sorted(points, key=lambda point: point.type != "UR")

    def labels(self) -> list[Label]:
        names = paper_names(self.branch.points)
        return [
            Label(
                names.get(point.label, point.label) if point.type == "HB" else point.label,
                self.places[point.label],
                {"color": _MARKERS[str(self._kind(point))]["color"]},
            )
            for point in self.major_points()[:_MOST_LABELS]
        ]

    def _kind(self, point: Point) -> str | None:
        if point.type == "HB":
            return "Hopf point, stability changes" if point.changes_stability else _MINOR_HOPF
        if point.type == "BP":
            is_major = point.changes_stability or len(self.branch.points) <= 14
            return "branch point" if is_major else _MINOR_BRANCH_POINT
        return "unresolved" if point.type == "UR" else None if point.type == "EP" else TYPE_NAMES[point.type]


def _height(values: Floats) -> Floats:
    return values[..., 0] if values.shape[-1] == 1 else np.linalg.norm(values, axis=-1)


def height_label(tissue: Tissue, variable: str) -> str:
    return variable if tissue.cells == 1 else f"\u2016{variable}\u2016\u2082"


def step_heights(result: BranchData | TrajectoryData, variable: str) -> Floats:
    if variable not in result.system.model.variables:
        return _evaluated_heights(result, variable, np.arange(len(stored_of(result).table)))
    return result.states[variable][:, 0] if result.system.tissue.cells == 1 else result.norms[variable]


def height_at(system: System, state: Mapping[str, Floats], variable: str) -> float:
    return float(_height(state[variable] if variable in state else system.quantity(variable, state)))


def _evaluated_heights(result: BranchData | TrajectoryData, name: str, rows: Integers) -> Floats:
    """Work out the heights of a quantity that is not stored, for a few states at a time."""
    states, heights = stored_of(result).states, []
    for some in np.array_split(rows, len(rows) // 50 + 1):
        parameters = {key: values[some] for key, values in result.parameters.items()}
        heights.append(_height(quantity_along(result.system, name, states[some], parameters)))
    if np.isnan(found := np.concatenate(heights)).any():
        step = rows[np.isnan(found)][0]
        raise InputError(f"{name} is not finite at step {step}, so it cannot be a diagram's height. Draw one point.")
    return found


def trajectory_path(run: TrajectoryData, variable: str) -> Floats:
    """Return a simulation's heights against its ramped parameter or, without a ramp, against time."""
    places = next(iter(run.parameters.values()), run.times)
    if variable in run.system.model.variables:
        return np.column_stack([places, step_heights(run, variable)])
    rows = np.arange(0, len(places), -(-len(places) // MOST_EVALUATIONS))
    return np.column_stack([places[rows], _evaluated_heights(run, variable, rows)])


def curve_path(curve: BranchData, x: str, y: str) -> tuple[Floats, list[str]]:
    """Return the path and the stretches of a fold or Hopf curve, in the plane of its parameters."""
    places = {point.label: (point.parameters[x], point.parameters[y]) for point in curve}
    return _path_of(curve, np.column_stack([curve.parameters[x], curve.parameters[y]]), places)


def split_path(path: Floats, stretches: list[str]) -> Iterator[tuple[str, Floats]]:
    """Cut a path where its kind of line changes. Neighbouring pieces share a vertex."""
    first = 0
    for kind, run in groupby(stretches):
        last = first + len(list(run))
        yield kind, path[first : last + 1]
        first = last


def _path_of(branch: BranchData, steps: Floats, places: dict[str, tuple[float, float]]) -> tuple[Floats, list[str]]:
    """Return a line through the steps and the points in order, and the stability from each vertex to the next."""
    certain = branch.certain
    vertices = [(k + 0.5, tuple(steps[k]), count, certain[k]) for k, count in enumerate(branch.unstable)]
    vertices += [
        (p.step, places[p.label], p.unstable[1], p.type != "UR") for p in branch.points if p.type not in ("EP", "UZ")
    ]
    _, path, counts, sure = zip(*sorted(vertices, key=lambda vertex: vertex[0]), strict=True)
    stretches = [
        "stability not certain" if not (sure[k] or sure[k + 1]) else "unstable" if counts[k] else "stable"
        for k in range(len(path) - 1)
    ]
    return _smoothed(np.array(path)), [kind for kind in stretches for _ in range(_PIECES)]


def _smoothed(vertices: Floats) -> Floats:
    """Interpolate with monotone cubic Hermite pieces, so that the line never overshoots a fold."""
    changes = np.diff(vertices, axis=0)
    if not len(changes):
        return vertices
    lengths = np.linalg.norm(changes / np.maximum(np.ptp(vertices, axis=0), 1e-300), axis=1)
    spans = np.maximum(lengths, 1e-12)[:, None] ** 0.5
    secants = changes / spans
    agree = secants[:-1] * secants[1:] > 0
    means = 2 * secants[:-1] * secants[1:] / np.where(agree, secants[:-1] + secants[1:], 1)
    slopes = np.vstack([secants[0], np.where(agree, means, 0), secants[-1]])
    t = (np.arange(_PIECES) / _PIECES)[:, None, None]
    pieces = hermite(vertices[:-1], slopes[:-1] * spans, vertices[1:], slopes[1:] * spans, t)
    return np.vstack([*pieces.swapaxes(0, 1), vertices[-1]])
