"""One diagram of several results, or the whole figure of one branch or loop."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from auxauto._base.arrays import Floats
from auxauto.measures.heights import Height
from auxauto.results.branch import BranchData
from auxauto.results.point import Point
from auxauto.results.trajectory import TrajectoryData
from auxauto.views.cells.layers import Layers
from auxauto.views.diagrams.branch_figure import compose_branch
from auxauto.views.diagrams.diagram import Diagram
from auxauto.views.diagrams.label_placement import place_labels
from auxauto.views.diagrams.loop_figure import compose_loop
from auxauto.views.diagrams.parameter_map import draw_map
from auxauto.views.diagrams.takens_close_up import CloseUp
from auxauto.views.dynamics.ramps import draw_ramp
from auxauto.views.titles import title_of

_COLOURS = (
    *("#0f766e", "#b45309", "#a21caf", "#65a30d", "#be123c", "#38bdf8", "#57534e", "#eab308", "#6d28d9"),
    *("#f472b6", "#2dd4bf", "#fb923c", "#a8a29e", "#14532d", "#818cf8", "#7c2d12"),
)


@dataclass(frozen=True, eq=False)
class DiagramFigure:
    """Branches and ramps in the same parameters share one bifurcation diagram, or one map of two parameters."""

    results: list[BranchData | TrajectoryData]
    layers: Layers
    measure: str | None
    patterns: Sequence[str | Point] | None
    window: Floats | None

    @property
    def title(self) -> str:
        return title_of(self.results)

    @cached_property
    def _diagrams(self) -> list[Diagram]:
        branches = [result for result in self.results if isinstance(result, BranchData)]
        return [Diagram.of(branch, self._height_in(branch)) for branch in branches]

    @cached_property
    def _switched(self) -> dict[str, Diagram]:
        """These are the other branches of a whole diagram."""
        wholes = [diagram.branch.branches for diagram in self._diagrams]
        return {
            f"{number}: " * (sum(map(bool, wholes)) > 1) + name: Diagram.of(branch, self._height_in(branch))
            for number, branches in enumerate(wholes, 1)
            for name, branch in branches.items()
        }

    def _height_in(self, result: BranchData | TrajectoryData) -> Height:
        return Height.chosen(result.system, self.layers.variable, self.measure)

    def draw(self, ax: Axes) -> None:
        if len(self.results[0].parameters) > 1:
            return draw_map(ax, [result for result in self.results if isinstance(result, BranchData)], self.window)
        for diagram in self._diagrams:
            diagram.draw(ax)
        for diagram, colour in zip(self._switched.values(), cycle(_COLOURS)):
            diagram.draw(ax, colour=colour)
        for run in self.results:
            if isinstance(run, TrajectoryData):
                draw_ramp(ax, run, self._height_in(run))
        _frame_the_dynamics(ax, self.results)
        if self._diagrams:
            lines = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
            labels = [label for diagram in self._diagrams for label in diagram.labels()]
            place_labels(ax, labels, lines or [self._diagrams[0].path])

    def compose(self, figure: Figure, title: str) -> Figure:
        kinds = [result.kind for result in self.results]
        if kinds == ["hysteresis"]:
            return compose_loop(figure, self._diagrams[0], self.layers, title, has_patterns=self.patterns is None)
        if kinds == ["equilibria"] and (self.patterns or not self._switched):
            return compose_branch(figure, self._diagrams[0], self.patterns, self.layers, title)
        if "orbits" in kinds:
            return self._compose_orbits(figure, title)
        figure.set_size_inches(11, 6.6)
        close_up = CloseUp.among([result for result in self.results if isinstance(result, BranchData)])
        ax = figure.add_axes((0.075, 0.09, 0.45, 0.83) if close_up else (0.085, 0.09, 0.66, 0.83))
        if close_up:
            close_up.draw(figure.add_axes((0.61, 0.09, 0.37, 0.53)))
        self.draw(ax)
        named = (
            zip(self._switched, cycle(_COLOURS))
            if len(self.results[0].parameters) == 1 and len(self._switched) <= len(_COLOURS)
            else ()
        )
        if handles := ax.get_legend_handles_labels()[0] + [Line2D([], [], color=c, label=name) for name, c in named]:
            ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
        ax.set_title(title, fontsize=11, parse_math=False, loc="left" if close_up else "center")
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
            _draw_measures(upper, lower, diagram.branch, diagram.height.variable)
        upper.set(xlabel="", ylabel="period")
        upper.tick_params(labelbottom=False)
        if main.get_legend_handles_labels()[0]:
            figure.legend(*main.get_legend_handles_labels(), loc="lower center", ncols=5, frameon=False, fontsize=9)
        figure.suptitle(title, fontsize=11, parse_math=False)
        return figure


def _draw_measures(upper: Axes, lower: Axes, branch: BranchData, variable: str) -> None:
    if branch.periods is not None and branch.amplitudes is not None:
        Diagram.through(branch, Height(variable), branch.periods, lambda point: point.period).draw(upper)
        Diagram.through(branch, Height(variable), branch.amplitudes[variable], lambda p: p.amplitudes[variable]).draw(
            lower
        )
        lower.set_ylabel(f"amplitude of {variable}")


def _frame_the_dynamics(ax: Axes, results: list[BranchData | TrajectoryData]) -> None:
    """Cut the view to the orbits and ramps, which often cover a small part of a branch of steady states."""
    spans = [
        values for result in results if result.kind in ("orbits", "simulation") for values in result.parameters.values()
    ]
    if not spans or not (width := np.ptp(values := np.concatenate(spans))):
        return
    low, high = values.min() - 0.25 * width, values.max() + 0.25 * width
    if high - low < 0.7 * ax.dataLim.width:
        places = np.vstack([np.asarray(line.get_xydata()) for line in ax.lines])
        heights = places[(places[:, 0] >= low) & (places[:, 0] <= high), 1]
        margin = 0.1 * np.ptp(heights) or 0.05 * abs(heights[0]) or 1.0
        ax.set(xlim=(low, high), ylim=(heights.min() - margin, heights.max() + margin))
