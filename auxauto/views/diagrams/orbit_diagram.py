"""A diagram with orbits on it, and their periods and amplitudes beside it."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from auxauto.results.branch import BranchData
from auxauto.views.diagrams.diagram import Diagram


def compose_orbits(figure: Figure, diagrams: list[Diagram], draw: Callable[[Axes], None], title: str) -> Figure:
    figure.set_size_inches(11.5, 6.6)
    grid = figure.add_gridspec(
        2, 2, width_ratios=[2, 1], left=0.08, right=0.98, bottom=0.2, top=0.92, wspace=0.22, hspace=0.12
    )
    main = figure.add_subplot(grid[:, 0])
    draw(main)
    upper = figure.add_subplot(grid[0, 1])
    lower = figure.add_subplot(grid[1, 1], sharex=upper)
    for diagram in diagrams:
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
