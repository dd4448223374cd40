"""Draws each kind of panel."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats, Integers
from auxauto._base.text import counted
from auxauto.api.results import Branch, Census
from auxauto.errors import InputError, unknown
from auxauto.measures.heights import Height
from auxauto.models.variable import TRANSPORT
from auxauto.results.branch import BranchData
from auxauto.results.census import as_branch
from auxauto.results.result import summary_of
from auxauto.results.trajectory import END
from auxauto.studies.figures.panel_sources import PanelSources, ShownState
from auxauto.studies.panel_tables import Panel
from auxauto.studies.sweeps.grid import cases_of, parse_grid
from auxauto.theory.api import asymptotics
from auxauto.theory.dispersion.api import dispersion
from auxauto.theory.tissue_quantities import geometric_factors
from auxauto.tissue import Tissue
from auxauto.views.api import plot
from auxauto.views.cells.layers import Frame, Layers
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.signed_values import draw_signed
from auxauto.views.cells.state_pictures import StatePictures
from auxauto.views.diagrams import census_figure
from auxauto.views.diagrams.branch_figure import MARK
from auxauto.views.diagrams.diagram import Diagram
from auxauto.views.diagrams.ensembles import draw_groups
from auxauto.views.diagrams.label_placement import Label, place_labels
from auxauto.views.diagrams.overlay import draw_overlay
from auxauto.views.diagrams.result_heights import height_at
from auxauto.views.dynamics.ramps import draw_ramp
from auxauto.views.theory import theory_figure

_MOST_LABELLED_UNASKED = 14
_MANY_TIMES = 8
_MOST_MARKED, _MOST_MARKED_ON_A_LOOP = 150, 60


@dataclass
class Canvas:
    sources: PanelSources
    axes: dict[str, Axes]
    finishing: list[Callable[[], None]] = field(default_factory=list)
    """These actions must wait until the panels have their final sizes."""

    def patterns(self) -> dict[str, tuple[ShownState, Panel]]:
        """Find the patterns that can be drawn. They share their colours, and are marked on the diagrams."""
        found: dict[str, tuple[ShownState, Panel]] = {}
        for name, panel in self.sources.run.panel.items():
            with suppress(InputError):
                found |= {name: (self.sources.state(panel), panel)} if panel.draw == "pattern" else {}
        return found


def draw_panel(canvas: Canvas, name: str, panel: Panel) -> None:
    ax = canvas.axes[name]
    title = _DRAWERS[panel.draw](canvas, ax, name, panel)
    if (title := title if panel.title is None else panel.title) is not None:
        ax.set_title(title, fontsize=10, parse_math=False)
    # Those two have used their ranges to choose cells.
    if panel.draw not in ("xi", "prediction"):
        ax.set(**{name: limits for name, limits in (("xlim", panel.x), ("ylim", panel.y)) if limits})


def _diagram(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    cases = canvas.sources.results(panel)
    measure = panel.measure or canvas.sources.run.measure
    height = Height.chosen(cases[0][1].system, panel.variable, measure)
    if len({tuple(values.items()) for values, _ in cases}) > 1:
        draw_overlay(ax, cases, height.variable, measure, panel.per_contact)
        return
    results = [as_branch(result) if isinstance(result, Census) else result for _, result in cases]
    if len({tuple(sorted(result.parameters)) for result in results}) > 1 or not results[0].parameters:
        raise InputError("Results on one diagram must vary the same parameters. A simulation needs a ramp for that.")
    ramps = [result for result in results if not isinstance(result, BranchData)]
    if len(results[0].parameters) > 1 or len(ramps) == len(results):
        if panel.per_contact or panel.predicted or panel.label:
            raise InputError("'label', 'per_contact' and 'predicted' need a branch in one parameter.")
        plot(results, ax=ax, variable=height.variable, measure=measure if ramps else panel.measure)
        return
    results = [result for result in results if isinstance(result, BranchData)]
    unit = np.array([_mean_contact(results[0].system.tissue) if panel.per_contact else 1.0, 1.0])
    for ramp in ramps:
        draw_ramp(ax, ramp, height, unit[0])
    branches = [branch for result in results for branch in (result, *result.branches.values())]
    diagrams = [Diagram.of(branch, height).in_units(unit[0]) for branch in branches]
    most = _MOST_MARKED_ON_A_LOOP if any(result.kind == "hysteresis" for result in results) else _MOST_MARKED
    is_crowded = sum(len(diagram.major_points()) for diagram in diagrams) > most
    for diagram in diagrams:
        diagram.draw(ax, only="unresolved" if is_crowded else None)
    ax.set_xlabel(results[0].parameter + " / mean contact" * panel.per_contact)
    if panel.predicted is not None:
        _draw_predicted(ax, results[0], height, panel.predicted, unit)
    marks = [
        Label(mark, _place(shown, height, results[0].parameter, unit), MARK)
        for mark, (shown, _) in canvas.patterns().items()
        if any(shown.result is result for _, result in cases) and results[0].parameter in shown.system.parameters
    ]
    for mark in marks:
        ax.plot(*mark.place, "o", color="white", markeredgecolor="0.2", markersize=4, zorder=5, gid=f"mark {mark.text}")
    _fit_height(ax, panel, [diagram.path for diagram in diagrams])
    if not any(other.get_legend() for other in canvas.axes.values()):
        ax.legend(frameon=False, fontsize=8, loc="upper left")
    labels = [*marks, *_labels(diagrams, panel.label)]
    canvas.finishing.append(lambda: place_labels(ax, labels, [diagram.path for diagram in diagrams]))


def _periods(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    results = [result for _, result in canvas.sources.results(panel)]
    branches = [result for result in results if result.kind == "orbits"]
    runs = [result for result in results if result.kind == "simulation"]
    if len(branches + runs) < len(results) or len({branch.parameter for branch in branches}) != 1:
        raise InputError("It shows branches of orbits in one parameter, with simulations beside them. Use 'of'.")
    height, parameter = Height.chosen(branches[0].system, None, None), branches[0].parameter
    diagrams = [Diagram.through(branch, height, branch.periods, lambda point: point.period) for branch in branches]
    is_crowded = sum(len(diagram.major_points()) for diagram in diagrams) > _MOST_MARKED
    for diagram in diagrams:
        diagram.draw(ax, only="unresolved" if is_crowded else None)
    cycles = [(run.system.parameters[parameter], run.period) for run in runs if run.period and run.settled]
    if cycles:
        ax.plot(*np.transpose(cycles), "o", color="0.2", markersize=4, label="simulated")
    ax.set_ylabel("period")
    periods = np.concatenate([*(branch.periods for branch in branches), [period for _, period in cycles]])
    if periods.max() > _MANY_TIMES * periods.min():
        ax.set_yscale("log")
    if cycles or not any(other.get_legend() for other in canvas.axes.values()):
        ax.legend(frameon=False, fontsize=8)
    labels = _labels(diagrams, panel.label)
    canvas.finishing.append(lambda: place_labels(ax, labels, [diagram.path for diagram in diagrams]))


def _mean_contact(tissue: Tissue) -> float:
    if not len(tissue.contacts):
        raise InputError("The tissue has no contacts to divide by.")
    return float(tissue.contacts.mean())


def _place(shown: ShownState, height: Height, parameter: str, unit: Floats) -> tuple[float, float]:
    return shown.system.parameters[parameter] / unit[0], height_at(shown.system, shown.state, height)


def _fit_height(ax: Axes, panel: Panel, paths: list[Floats]) -> None:
    """Give a close-up in x alone the height of what is in it."""
    if panel.x and not panel.y:
        vertices = np.vstack(paths)
        heights = vertices[(vertices[:, 0] >= min(panel.x)) & (vertices[:, 0] <= max(panel.x)), 1]
        if len(heights) and np.ptp(heights) > 1e-9 * abs(heights).max():
            ax.set_ylim(heights.min() - 0.08 * np.ptp(heights), heights.max() + 0.08 * np.ptp(heights))


def _labels(diagrams: list[Diagram], wanted: list[str] | None) -> list[Label]:
    if wanted is None:
        # The branches of a whole diagram would repeat each other's labels.
        labels = [label for diagram in diagrams for label in diagram.labels() if not _is_switched(diagram, diagrams)]
        return labels if len(labels) <= _MOST_LABELLED_UNASKED else []
    first = diagrams[0]
    return [Label(label.upper(), first.places[first.branch[label].label], {}) for label in wanted]


def _is_switched(diagram: Diagram, diagrams: list[Diagram]) -> bool:
    return any(diagram.branch in other.branch.branches.values() for other in diagrams)


def _draw_predicted(ax: Axes, branch: BranchData, height: Height, order: int, unit: Floats) -> None:
    variable, tissue = height.variable, branch.system.tissue
    if branch.parameter != TRANSPORT:
        raise InputError(f"The prediction is a series in {TRANSPORT}, and this branch varies {branch.parameter}.")
    if variable not in branch.system.model.variables:
        raise InputError(f"The prediction is one of the model's variables, and {variable} is none.")
    series, values = asymptotics(branch.system, order=order), np.linspace(0, branch.parameters[TRANSPORT].max(), 200)
    norms = [height.of(tissue, series.profile(value)[variable]) for value in values]
    ax.plot(values / unit[0], norms, color="#c026d3", label=f"predicted, to order {order}")


def _pattern(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> str:
    shown = canvas.sources.state(panel)
    frames = {name: _frame(shown, panel)}
    for key, (other, table) in canvas.patterns().items():
        if key != name and table.variable == panel.variable and other.system.tissue.name == shown.system.tissue.name:
            with suppress(InputError):
                frames[key] = _frame(other, table)
    own = frames[name]
    pictures = StatePictures([frame.as_far_as_in(own) for frame in frames.values()])
    pictures.draw(ax, 0)
    if is_row := is_drawn_as_profile(own.tissue):
        ax.set_xlabel("cell")
        ax.margins(y=0.06)
    pictures.add_keys(ax, None if is_row else ax.inset_axes((1.03, 0.1, 0.04, 0.8)))
    peaks = own.peaks
    facts = [_whereabouts(shown), shown.stability, counted(peaks, "peak") if peaks else ""]
    return f"{name}: {', '.join(filter(None, facts))}"


def _frame(shown: ShownState, panel: Panel) -> Frame:
    return Frame.of(shown.system, shown.system.vector(shown.state), Layers(panel.variable, panel.walls, panel.arrows))


def _whereabouts(shown: ShownState) -> str:
    names = list(summary_of(shown.result)["free"]) or [TRANSPORT] * (TRANSPORT in shown.system.parameters)
    return ", ".join(f"{name} = {shown.system.parameters[name]:.4g}" for name in names)


def _of_a_state(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> str:
    shown = canvas.sources.state(panel)
    plot(shown.point or shown.result[END], ax=ax, variable=panel.variable, panel=panel.draw, mode=panel.mode)
    facts = [panel.point.upper() if panel.point else "stable", _whereabouts(shown), ax.get_title()]
    return ", ".join(filter(None, facts))


def _of_a_motion(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    result = canvas.sources.result(panel)
    if isinstance(result, Branch) and panel.point is None:
        raise InputError("It shows a motion. Name a simulation with 'of', or an orbit with 'point'.")
    subject = result if panel.point is None else result[panel.point]
    plot(subject, ax=ax, variable=panel.variable, panel=panel.draw, cells=panel.cells, times=panel.x)


def _of_a_census(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    if not isinstance(census := canvas.sources.result(panel), Census):
        raise InputError("It shows a census. Name a step that does 'patterns' with 'of'.")
    plot(census, ax=ax, variable=panel.variable, measure=panel.measure or canvas.sources.run.measure, panel=panel.draw)


def _cells_within(tissue: Tissue, panel: Panel) -> Integers | None:
    """Choose cells by x along a row. On a sheet, x and y are fractions of its width and height, from the top left."""
    is_row = is_drawn_as_profile(tissue)
    if not (panel.x or (panel.y and not is_row)):
        return None
    if is_row:
        places, windows = np.arange(tissue.cells, dtype=float)[:, None], [panel.x]
    elif tissue.positions is None:
        raise InputError("The tissue has no positions, so x and y cannot choose a part of it.")
    else:
        places = tissue.positions[:, :2] * (1, 1 if tissue.y_down else -1)
        places, windows = (places - places.min(axis=0)) / np.ptp(places, axis=0).clip(1e-300), [panel.x, panel.y]
    inside = [(min(w) <= column) & (column <= max(w)) for column, w in zip(places.T, windows, strict=True) if w]
    if not len(cells := np.flatnonzero(np.all(inside, axis=0))):
        raise InputError("No cell lies within its x and y.")
    return cells


def _xi(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    tissue = canvas.sources.system_of(panel).tissue
    draw_signed(ax, tissue, geometric_factors(tissue), _cells_within(tissue, panel), r"$\xi$")


def _prediction(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    system = canvas.sources.system_of(panel)
    cases: list[Any] = cases_of(parse_grid(panel.vary, canvas.sources.base))
    if len(cases) > theory_figure.MOST_PROFILES:
        raise InputError(f"At most {theory_figure.MOST_PROFILES} predictions fit in one panel, not {len(cases)}.")
    series = [asymptotics(system.with_parameters(**case), order=1) for case in cases]
    if is_drawn_as_profile(system.tissue) and not any(one.system.parameters[TRANSPORT] for one in series):
        raise InputError(
            f"At {TRANSPORT} = 0 the profile is flat. Give the file's parameters a {TRANSPORT}, or 'vary' it."
        )
    shown = series if len(series) > 1 or is_drawn_as_profile(system.tissue) else series[0]
    theory_figure.figure_of(shown, panel.variable, _cells_within(system.tissue, panel)).draw(ax)


def _dispersion(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> str:
    relation = dispersion(canvas.sources.system_of(panel))
    theory_figure.figure_of(relation).draw(ax)
    return f"dots: the modes of {relation.system.tissue.name}"


def _statistics(canvas: Canvas, ax: Axes, name: str, panel: Panel) -> None:
    sources, against = canvas.sources, str(panel.against)
    by = panel.by or against
    for column in (*panel.show, against, by):
        if column not in sources.table[0]:
            raise InputError(unknown("column", column, sources.table[0], "of sweep.csv"))
    names, kept = list(dict.fromkeys(row["case"] for row in sources.table)), sources.chosen(panel)
    wanted = {names[k] for k in kept}
    cases = [row for row in sources.table if row["case"] in wanted]
    pooled = [
        name
        for name in sources.cases[0][0]
        if name not in (by, against, f"case {by}") and len({sources.cases[k][0][name] for k in kept}) > 1
    ]
    rows = [row for row in cases if row["step"] in sources.steps(panel) and row["label"] == str(panel.point).upper()]
    used = len(rows)
    for number, column in enumerate(panel.show):
        usable = [row for row in rows if all(isinstance(row[key], int | float) for key in (column, against))]
        if not usable:
            raise InputError(f"No case has a point {panel.point} with numbers for {column} and {against}.")
        groups = [
            np.array([(row[against], row[column] / _unit(row, panel)) for row in usable if row[by] == value])
            for value in dict.fromkeys(row[by] for row in usable)
        ]
        draw_groups(ax, column, number, groups, panel.at_most)
        used = min(used, len(usable))
    shown = " and ".join(panel.show) + " / mean contact" * panel.per_contact
    ax.set(xlabel=against, ylabel=shown if panel.at_most is None else f"fraction with at most {panel.at_most:g}")
    heading = f"{used} of {len(kept)} cases; 95% intervals" + f"\nover {', '.join(pooled)}" * bool(pooled)
    ax.legend(title=heading, frameon=False, fontsize=8, title_fontsize=8)


def _unit(row: Any, panel: Panel) -> float:
    return (row["mean_contact"] or np.nan) if panel.per_contact else 1.0


_DRAWERS: dict[str, Callable[[Canvas, Axes, str, Panel], str | None]] = {
    "diagram": _diagram,
    "periods": _periods,
    "pattern": _pattern,
    **dict.fromkeys(("spectrum", "eigenvalues", "multipliers", "eigenfunction"), _of_a_state),
    **dict.fromkeys(("spacetime", "series"), _of_a_motion),
    **dict.fromkeys(census_figure.PANELS, _of_a_census),
    "xi": _xi,
    "prediction": _prediction,
    "dispersion": _dispersion,
    "statistics": _statistics,
}
