"""The curves at a Bogdanov-Takens point, measured from its fold curve. On a map they are too close to tell apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import BSpline, make_interp_spline

from auxauto._base.arrays import Floats
from auxauto.results.branch import BranchData
from auxauto.results.point import Point
from auxauto.views.diagrams.parameter_map import MARKERS, draw_curve
from auxauto.views.diagrams.paths import path_of

_SAME_POINT = 1e-6
_FEWEST_STEPS = 6
_CLEAR_OF_ERROR = 20
_MARGIN, _ON_FOLD = 0.12, 0.05


class CloseUp(NamedTuple):
    x: str
    y: str
    on_fold: BSpline
    """This gives `x` for `y` on the fold curve, for as long as `y` heads one way there."""
    fold: BranchData
    others: list[BranchData]
    """The homoclinic curve comes first."""

    @classmethod
    def among(cls, curves: Sequence[BranchData]) -> "CloseUp | None":
        """Find the first homoclinic curve whose fold curve is known well enough to measure from."""
        for loop in (curve for curve in curves if curve.kind == "homoclinic" and curve.steps >= _FEWEST_STEPS):
            x, y = curves[0].parameters
            meeting = [(curve, point) for curve in curves for point in curve if _is_start_of(loop, point)]
            for fold, point in (pair for pair in meeting if pair[0].kind == "fold"):
                piece = _monotone_piece(fold, point, x, y)
                if len(piece) < _FEWEST_STEPS:
                    continue
                cubic, quintic = (make_interp_spline(piece[:, 1], piece[:, 0], k) for k in (3, 5))
                found = cls(x, y, quintic, fold, [loop, *(curve for curve, _ in meeting if curve.kind == "hopf")])
                shown = found._shown()
                error = abs(cubic(shown[:, 1]) - quintic(shown[:, 1])).max(initial=0)
                if len(shown) >= _FEWEST_STEPS and abs(shown[:, 0]).max() > _CLEAR_OF_ERROR * error:
                    return found
        return None

    def draw(self, ax: Axes) -> None:
        shown, (low, high) = self._shown(), self.on_fold.t[[0, -1]]
        for curve in [self.fold, *self.others]:
            places = {p.label: tuple(self._offsets(p.parameters[self.x], p.parameters[self.y])[0]) for p in curve}
            path, stretches, _ = path_of(curve, self._steps(curve), places)
            if curve is self.fold:  # between its steps too, and not the parts that come back from afar
                path[:, 0] = np.where(abs(path[:, 0]) < _ON_FOLD * abs(shown[:, 0]).max(), 0, np.nan)
            path[(path[:, 1] < low) | (path[:, 1] > high)] = np.nan
            draw_curve(ax, curve.kind, path, stretches)
            for point in (point for point in curve if point.type in ("BT", "GH", "CD")):
                ax.plot(*places[point.label], linestyle="", **MARKERS[point.type])
        least, most = shown.min(axis=0), shown.max(axis=0)
        window = np.array([least - _MARGIN * (most - least), most + _MARGIN * (most - least)])
        ax.set(xlim=window[:, 0], ylim=window[:, 1])
        ax.set_xlabel(f"{self.x}, less its value on the fold curve", parse_math=False)
        ax.set_ylabel(self.y, parse_math=False)
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(axis="x", nbins=4)
        ax.set_title("The homoclinic curve, beside its fold curve", fontsize=10)

    def _offsets(self, x: Floats | float, y: Floats | float) -> Floats:
        return np.column_stack([x - self.on_fold(np.clip(y, *self.on_fold.t[[0, -1]])), y])

    def _steps(self, curve: BranchData) -> Floats:
        return self._offsets(curve.parameters[self.x], curve.parameters[self.y])

    def _shown(self) -> Floats:
        """Return the steps of the homoclinic curve, until it first leaves the values that the fold's piece has."""
        steps, (low, high) = self._steps(self.others[0]), self.on_fold.t[[0, -1]]
        return steps[np.logical_and.accumulate((low <= steps[:, 1]) & (steps[:, 1] <= high))]


def _is_start_of(loop: BranchData, point: Point) -> bool:
    return point.type == "BT" and all(
        np.isclose(values[0], point.parameters[name], _SAME_POINT, 1e-9) for name, values in loop.parameters.items()
    )


def _monotone_piece(fold: BranchData, point: Point, x: str, y: str) -> Floats:
    """Return the steps on both sides of a point over which `y` heads one way, in the order of `y`."""
    steps = np.column_stack([fold.parameters[x], fold.parameters[y]])
    rises = np.sign(np.diff(steps[:, 1]))
    if not len(rises):
        return steps
    here = min(max(point.step - 1, 0), len(rises) - 1)
    turns = np.flatnonzero(rises != rises[here])
    piece = steps[turns[turns < here].max(initial=-1) + 1 : turns[turns > here].min(initial=len(rises)) + 1]
    return piece[np.unique(piece[:, 1], return_index=True)[1]]
