"""Figures of results, on screen and in files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from auxauto._base.arrays import Floats
from auxauto.errors import InputError, finite_number
from auxauto.measures.quantities import chosen_quantity
from auxauto.results.branch import BranchData
from auxauto.results.point import Point
from auxauto.results.trajectory import TrajectoryData
from auxauto.views.cells.layers import Layers
from auxauto.views.diagrams.branch_figure import compose_branch
from auxauto.views.diagrams.diagram import Diagram
from auxauto.views.diagrams.label_placement import place_labels
from auxauto.views.diagrams.parameter_map import draw_map
from auxauto.views.dynamics.animation import save_animation
from auxauto.views.dynamics.dynamics_figure import DynamicsFigure
from auxauto.views.dynamics.ramps import draw_ramp
from auxauto.views.picture_files import PICTURES, any_letters, check_picture_name, new_picture, save_picture
from auxauto.views.titles import title_of

if TYPE_CHECKING:
    from auxauto.views.theory import theory_figure

Drawable = BranchData | TrajectoryData | Point | Sequence[BranchData | TrajectoryData]


def plot(
    result: Drawable | theory_figure.Drawable,
    *,
    ax: Axes | None = None,
    variable: str | None = None,
    walls: str | None = None,
    arrows: str | None = None,
    patterns: Sequence[str | Point] | None = None,
    panel: str | None = None,
    cells: Sequence[int | str] | None = None,
    times: Sequence[float] | None = None,
    mode: int | None = None,
) -> Figure:
    """Draw a branch, a trajectory, a point or a result of the theory; or several branches and ramps together.

    Steady states, orbits and ramps share a bifurcation diagram: stable solid, unstable dashed, the main
    points labelled. Fold and Hopf curves make a map of their two parameters.

    Args:
        result: What to draw. Only branches and ramps, or up to ten results of `asymptotics`, can be given as a list.
        ax: Draw only the curves, or one panel, into these axes.
        variable: The variable to show, or any other of `model.quantities`; by default the first variable.
        walls: The quantity to draw on the walls of a pattern, or "pin", "flux" or "none". By default it is the PIN
            of a model that has its own as a variable or a definition.
        arrows: The quantity on walls whose direction is drawn in each cell, in the same words. By default it is
            that of `walls`.
        patterns: The points whose states are drawn beside one branch's diagram. An empty list draws none.
        panel: Draw just this one. A trajectory has "spacetime", "series", "pattern" and perhaps "ramp". An orbit
            has the first three and "multipliers". A steady state has "eigenvalues" (all), "spectrum" (those near
            the axis), "eigenfunction" and "pattern".
        cells: The labels of the cells in a time series, by default those that move most; or of those to show in a
            picture of the theory.
        times: Show only the span between these two times.
        mode: The eigenfunction, counted from the rightmost; by default a point's critical one, or else the first.

    Returns:
        A new pyplot figure, or the figure that holds `ax`.

    Raises:
        InputError: The results cannot be drawn together, a choice does not go with them, or a name is unknown.
        ComputationError: An eigenfunction is wanted, but no eigenvalue of the state could be found.

    Example:
        >>> row = ax.System(ax.models.smith(), ax.Tissue.line(3))
        >>> figure = ax.plot(ax.continue_equilibria(row, "T", (0, 1), engine="sparse"), patterns=[])
        >>> figure.axes[0].get_xlabel()
        'T'
    """
    subject = _figure_of(result, variable, patterns, None, panel, walls, arrows, cells=cells, times=times, mode=mode)
    if ax is None:
        from matplotlib import pyplot  # loads a window system, which saving a file does not need

        return subject.compose(pyplot.figure(), subject.title)
    if not isinstance(subject, DynamicsFigure) or panel != "pattern":
        _refuse({"walls": walls, "arrows": arrows}, 'goes with a pattern. With ax, give a point and panel="pattern"')
    subject.draw(ax)
    return ax.figure.figure


def save_figure(
    result: Drawable | theory_figure.Drawable,
    path: Path,
    variable: str | None = None,
    patterns: Sequence[str] | None = None,
    title: str = "",
    window: Floats | None = None,
    **choices: Any,
) -> None:
    """Draw a result to a file. `choices` are the further arguments of `plot`, and a .gif is an animation."""
    check_picture_name(path, (*PICTURES, "gif"))
    subject = _figure_of(result, variable, patterns, window, **choices)
    with any_letters(), threadpool_limits(1, "blas"):
        if path.suffix.lower() != ".gif":
            return save_picture(subject.compose(Figure(), title or subject.title), path)
        if not (
            isinstance(subject, DynamicsFigure) and "series" in subject.panels and subject.panel in (None, "pattern")
        ):
            raise InputError("A .gif animates the pattern of one simulation or one orbit. Draw this to a .png or .pdf.")
        series = subject.series.at_even_times()
        with new_picture(path) as draft:
            save_animation(series, subject.layers, title or subject.title, draft)


def _figure_of(
    drawn: object,
    variable: str | None,
    patterns: Any,
    window: Floats | None,
    panel: str | None = None,
    walls: str | None = None,
    arrows: str | None = None,
    **choices: Any,
) -> _DiagramFigure | DynamicsFigure | theory_figure.TheoryFigure:
    items: list[Any] = list(drawn) if isinstance(drawn, list | tuple) else [drawn]
    layers, marks = Layers(variable, walls, arrows), {"walls": walls, "arrows": arrows}
    if items and not isinstance(items[0], BranchData | TrajectoryData | Point):
        from auxauto.views.theory import theory_figure

        if theory_figure.is_theory(drawn):
            cells = choices.pop("cells", None)
            _refuse(
                {"patterns": patterns, "panel": panel, **marks, **choices}, "does not go with a result of the theory"
            )
            shown = None if cells is None else theory_figure.chosen_cells(drawn, cells)
            return theory_figure.figure_of(drawn, variable, shown)
    is_single = len(items) == 1 and isinstance(items[0], TrajectoryData | Point)
    if not items or not (is_single or all(isinstance(item, BranchData | TrajectoryData) for item in items)):
        raise InputError(
            "plot draws a Branch, a Trajectory, a Point, a result of the theory, or a list of branches and ramps."
        )
    for item in items:
        layers.checked(item.system)
    if patterns and (len(items) > 1 or not isinstance(items[0], BranchData) or items[0].kind != "equilibria"):
        raise InputError("Patterns are drawn only beside a single branch of steady states.")
    if is_single:
        cells, times = choices.get("cells"), choices.get("times")
        if times is not None and np.shape(times) != (2,):
            raise InputError(f"The times must be two numbers, such as (0, 500), not {times!r}.")
        span = None if times is None else [finite_number(time, "Each time") for time in times]
        chosen = None if cells is None else [cells] if np.ndim(cells) == 0 else list(cells)
        return DynamicsFigure(items[0], layers, panel, chosen, span, choices.get("mode"))
    _refuse({"panel": panel, **choices}, "goes with one simulation or one point, not with a diagram")
    if any(not item.parameters for item in items):
        raise InputError("A simulation can be drawn with other results only if it has a ramp.")
    if len({frozenset(item.parameters) for item in items}) > 1:
        raise InputError("Results drawn together must vary the same parameters.")
    if [item.kind for item in items] != ["equilibria"]:
        _refuse(marks, "goes with patterns: those of one point, one simulation, or one branch of steady states")
    return _DiagramFigure(items, layers, patterns, window)


def _refuse(choices: Mapping[str, object], why: str) -> None:
    if given := [name for name, value in choices.items() if value is not None]:
        raise InputError(f"The choice of {given[0]} {why}.")


@dataclass(frozen=True, eq=False)
class _DiagramFigure:
    """Branches and ramps in the same parameters share one bifurcation diagram, or one map of two parameters."""

    results: list[BranchData | TrajectoryData]
    layers: Layers
    patterns: Sequence[str | Point] | None
    window: Floats | None

    @property
    def title(self) -> str:
        return title_of(self.results)

    @cached_property
    def _diagrams(self) -> list[Diagram]:
        branches = [result for result in self.results if isinstance(result, BranchData)]
        return [Diagram.of(branch, chosen_quantity(branch.system, self.layers.variable)) for branch in branches]

    def draw(self, ax: Axes) -> None:
        if len(self.results[0].parameters) > 1:
            return draw_map(ax, [result for result in self.results if isinstance(result, BranchData)], self.window)
        for diagram in self._diagrams:
            diagram.draw(ax)
        for run in self.results:
            if isinstance(run, TrajectoryData):
                draw_ramp(ax, run, chosen_quantity(run.system, self.layers.variable))
        _frame_the_dynamics(ax, self.results)
        if self._diagrams:
            lines = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
            labels = [label for diagram in self._diagrams for label in diagram.labels()]
            place_labels(ax, labels, lines or [self._diagrams[0].path])

    def compose(self, figure: Figure, title: str) -> Figure:
        kinds = [result.kind for result in self.results]
        if kinds == ["equilibria"]:
            return compose_branch(figure, self._diagrams[0], self.patterns, self.layers, title)
        if "orbits" in kinds:
            return self._compose_orbits(figure, title)
        figure.set_size_inches(11, 6.6)
        ax = figure.add_axes((0.085, 0.09, 0.66, 0.83))
        self.draw(ax)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
        ax.set_title(title, fontsize=11, parse_math=False)
        return figure

    def _compose_orbits(self, figure: Figure, title: str) -> Figure:
        """Draw the diagram, with the periods and amplitudes of its orbits beside it."""
        figure.set_size_inches(11.5, 6.6)
        grid = figure.add_gridspec(
            2, 2, width_ratios=[2, 1], left=0.08, right=0.98, bottom=0.2, top=0.92, wspace=0.22, hspace=0.12
        )
        main = figure.add_subplot(grid[:, 0])
        self.draw(main)
        upper = figure.add_subplot(grid[0, 1])
        lower = figure.add_subplot(grid[1, 1], sharex=upper)
        for diagram in self._diagrams:
            _draw_measures(upper, lower, diagram.branch, diagram.variable)
        upper.set(xlabel="", ylabel="period")
        upper.tick_params(labelbottom=False)
        if main.get_legend_handles_labels()[0]:
            figure.legend(*main.get_legend_handles_labels(), loc="lower center", ncols=5, frameon=False, fontsize=9)
        figure.suptitle(title, fontsize=11, parse_math=False)
        return figure


def _draw_measures(upper: Axes, lower: Axes, branch: BranchData, variable: str) -> None:
    if branch.periods is not None and branch.amplitudes is not None:
        Diagram.through(branch, variable, branch.periods, lambda point: point.period).draw(upper)
        Diagram.through(branch, variable, branch.amplitudes[variable], lambda p: p.amplitudes[variable]).draw(lower)
        lower.set_ylabel(f"amplitude of {variable}")


def _frame_the_dynamics(ax: Axes, results: list[BranchData | TrajectoryData]) -> None:
    """Cut the view to the orbits and ramps, which often cover a small part of a branch of steady states."""
    spans = [values for result in results if result.kind != "equilibria" for values in result.parameters.values()]
    if not spans or not (width := np.ptp(values := np.concatenate(spans))):
        return
    low, high = values.min() - 0.25 * width, values.max() + 0.25 * width
    if high - low < 0.7 * ax.dataLim.width:
        places = np.vstack([np.asarray(line.get_xydata()) for line in ax.lines])
        heights = places[(places[:, 0] >= low) & (places[:, 0] <= high), 1]
        margin = 0.1 * np.ptp(heights) or 0.05 * abs(heights[0]) or 1.0
        ax.set(xlim=(low, high), ylim=(heights.min() - margin, heights.max() + margin))
