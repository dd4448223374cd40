"""Figures of results, on screen and in files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import get_backend
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from auxauto._base.arrays import Floats
from auxauto._base.display import in_notebook
from auxauto.errors import InputError, finite_number
from auxauto.measures.heights import Height
from auxauto.results.branch import BranchData
from auxauto.results.census import CensusData, as_branch
from auxauto.results.point import Point
from auxauto.results.result import summary_of
from auxauto.results.trajectory import TrajectoryData
from auxauto.views.cells.layers import Layers
from auxauto.views.diagram_figure import DiagramFigure
from auxauto.views.diagrams.census_figure import CensusFigure
from auxauto.views.dynamics.animation import save_animation
from auxauto.views.dynamics.dynamics_figure import DynamicsFigure
from auxauto.views.picture_files import PICTURES, any_letters, check_picture_name, new_picture, save_picture

if TYPE_CHECKING:
    from auxauto.views.theory import theory_figure

Drawable = BranchData | TrajectoryData | CensusData | Point | Sequence[BranchData | TrajectoryData | CensusData]


def plot(
    result: Drawable | theory_figure.Drawable,
    *,
    ax: Axes | None = None,
    variable: str | None = None,
    measure: str | None = None,
    walls: str | None = None,
    arrows: str | None = None,
    patterns: Sequence[str | Point] | None = None,
    panel: str | None = None,
    cells: Sequence[int | str] | None = None,
    times: Sequence[float] | None = None,
    mode: int | None = None,
) -> Figure:
    """Draw any result or point, or several branches, loops and ramps together.

    Steady states, orbits and ramps share a bifurcation diagram: stable solid, unstable dashed, the main
    points labelled. Fold and Hopf curves make a map of their two parameters.

    Args:
        result: What to draw. A list may hold results in the same parameters, or up to ten of `asymptotics`.
        ax: Draw only the curves, or one panel, into these axes.
        variable: The variable to show, or any other of `model.quantities`; by default the first variable.
        measure: What a diagram's vertical axis shows of it: "norm" (the default), "max", "mean", "peaks" for their
            number, or "cell:LABEL" for its value in one cell.
        walls: The quantity to draw on the walls of a pattern, or "pin", "flux" or "none". By default it is the PIN
            of a model that has its own as a variable or a definition.
        arrows: The quantity on walls whose direction is drawn in each cell, in the same words. By default it is
            that of `walls`.
        patterns: The points whose states are drawn beside one branch's diagram, or in a census. An empty list
            draws none.
        panel: Draw just this one. A trajectory has "spacetime", "series", "pattern" and perhaps "ramp". An orbit
            has the first three and "multipliers". A steady state has "eigenvalues" (all), "spectrum" (those near
            the axis), "eigenfunction" and "pattern". A census has "peak_map", "peak_counts", "spacings" and
            "ranges".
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
    subject = _figure_of(
        result, variable, patterns, None, panel, walls, arrows, measure, cells=cells, times=times, mode=mode
    )
    if ax is None:
        from matplotlib import pyplot  # loads a window system, which saving a file does not need

        return _shown_once(subject.compose(pyplot.figure(), subject.title))
    if not isinstance(subject, DynamicsFigure) or panel != "pattern":
        _refuse({"walls": walls, "arrows": arrows}, 'goes with a pattern. With ax, give a point and panel="pattern"')
    subject.draw(ax)
    return _shown_once(ax.figure.figure)


def _shown_once(figure: Figure) -> Figure:
    """A notebook shows a cell's last value, and then all of pyplot's figures. So one that is shown leaves pyplot."""
    if in_notebook() and "inline" in get_backend():
        vars(figure)["_repr_mimebundle_"] = partial(_leave_pyplot, figure)
    return figure


def _leave_pyplot(figure: Figure, **_: object) -> None:
    from matplotlib import pyplot

    pyplot.close(figure)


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
    measure: str | None = None,
    **choices: Any,
) -> DiagramFigure | CensusFigure | DynamicsFigure | theory_figure.TheoryFigure:
    items: list[Any] = list(drawn) if isinstance(drawn, list | tuple) else [drawn]
    layers, marks = Layers(variable, walls, arrows), {"walls": walls, "arrows": arrows}
    if len(items) == 1 and isinstance(census := items[0], CensusData):
        _refuse(choices, "does not go with a census")
        variable = variable or summary_of(census)["settings"].get("peak_variable")
        (layers := Layers(variable, walls, arrows)).checked(census.system)
        named = [patterns] if isinstance(patterns, str) else patterns
        labels = None if named is None else [getattr(point, "label", point) for point in named]
        return CensusFigure(census, layers, Height.chosen(census.system, variable, measure), panel, labels)
    if any(isinstance(item, CensusData) and not item.stable_ranges for item in items):
        raise InputError("A census can be drawn with other results only if it has stable ranges.")
    items = [as_branch(item) if isinstance(item, CensusData) else item for item in items]
    if items and not isinstance(items[0], BranchData | TrajectoryData | Point):
        from auxauto.views.theory import theory_figure

        if theory_figure.is_theory(drawn):
            cells = choices.pop("cells", None)
            _refuse(
                {"patterns": patterns, "panel": panel, "measure": measure, **marks, **choices},
                "does not go with a result of the theory",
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
    if len(getattr(items[0], "parameters", ())) != 1 or isinstance(items[0], Point):
        _refuse({"measure": measure}, "goes with a diagram in one parameter")
    if is_single:
        cells, times = choices.get("cells"), choices.get("times")
        if times is not None and np.shape(times) != (2,):
            raise InputError(f"The times must be two numbers, such as (0, 500), not {times!r}.")
        span = None if times is None else [finite_number(time, "Each time") for time in times]
        chosen = None if cells is None else [cells] if np.ndim(cells) == 0 else list(cells)
        return DynamicsFigure(items[0], layers, panel, chosen, span, choices.get("mode"), measure)
    _refuse({"panel": panel, **choices}, "goes with one simulation or one point, not with a diagram")
    if any(not item.parameters for item in items):
        raise InputError("A simulation can be drawn with other results only if it has a ramp.")
    if len({frozenset(item.parameters) for item in items}) > 1:
        raise InputError("Results drawn together must vary the same parameters.")
    if [item.kind for item in items] not in (["equilibria"], ["hysteresis"]):
        _refuse(marks, "goes with patterns: those of one point, one simulation, or one branch of steady states")
    return DiagramFigure(items, layers, measure, patterns, window)


def _refuse(choices: Mapping[str, object], why: str) -> None:
    if given := [name for name, value in choices.items() if value is not None]:
        raise InputError(f"The choice of {given[0]} {why}.")
