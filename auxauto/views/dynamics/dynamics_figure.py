"""Whole figures of a simulation, of an orbit, and of a steady state; and their single panels."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from auxauto.errors import InputError, unknown
from auxauto.linalg.eigensolver import Eigenvalues
from auxauto.models.model import chosen_variable
from auxauto.results.point import Point
from auxauto.results.trajectory import TrajectoryData
from auxauto.simulation.eigenmodes import eigenmode, eigenvalues
from auxauto.views.cells.patterns import (
    add_colour_bar,
    colour_range,
    draw_cells,
    draw_state,
    is_drawn_as_profile,
    value_range,
)
from auxauto.views.dynamics.ramps import draw_ramp
from auxauto.views.dynamics.spectra import draw_eigenfunction, draw_multipliers, draw_spectrum
from auxauto.views.dynamics.time_series import TimeSeries, draw_series, draw_space_time
from auxauto.views.titles import point_title, title_of

_SNAPSHOTS = 4
_ALL_EIGENVALUES_UP_TO = 2_000


@dataclass(frozen=True, eq=False)
class DynamicsFigure:
    subject: TrajectoryData | Point
    variable: str | None
    panel: str | None
    """Only the named panel is drawn or, with None, the usual ones."""
    cells: Sequence[object] | None
    times: Sequence[float] | None
    mode: int | None

    def __post_init__(self) -> None:
        is_steady = "eigenfunction" in self.panels
        if is_steady and (self.cells is not None or self.times is not None):
            raise InputError("Cells and times are chosen for a simulation or an orbit, and this is a steady state.")
        if self.mode is not None and not is_steady:
            raise InputError("A mode is chosen for a steady state, and this is a simulation or an orbit.")

    @property
    def panels(self) -> list[str]:
        """Each of the panels can be drawn alone, and the first is the usual one."""
        tissue = self.subject.system.tissue
        is_row = tissue.cells > 1 and is_drawn_as_profile(tissue)
        in_time = ["spacetime", "series", "pattern"] if is_row else ["series", "spacetime", "pattern"]
        if isinstance(self.subject, TrajectoryData):
            return ["ramp"] * bool(self.subject.parameters) + in_time
        if self.subject.period:
            return [*in_time, "multipliers"]
        return ["spectrum", "eigenvalues", "eigenfunction", "pattern"]

    @property
    def title(self) -> str:
        return point_title(self.subject) if isinstance(self.subject, Point) else title_of([self.subject])

    @property
    def shown(self) -> str:
        return chosen_variable(self.subject.system.model, self.variable)

    @cached_property
    def series(self) -> TimeSeries:
        return TimeSeries.of(self.subject, self.times)

    @cached_property
    def _spectrum(self) -> Eigenvalues:
        assert isinstance(self.subject, Point)
        system = self.subject.system
        return eigenvalues(system, system.vector(self.subject.state), _ALL_EIGENVALUES_UP_TO, wanted=4)

    def draw(self, ax: Axes, panel: str | None = None) -> None:
        panel, subject, system = panel or self.panel or self.panels[0], self.subject, self.subject.system
        if panel not in self.panels:
            raise InputError(unknown("panel", panel, self.panels, "for this result"))
        if panel == "spacetime":
            draw_space_time(ax, self.series, self.shown)
        elif panel == "series":
            draw_series(ax, self.series, self.variable, self.cells)
        elif panel == "pattern":
            values = subject.state[self.shown] if isinstance(subject, Point) else self.series.states[self.shown][-1]
            draw_state(ax, system.tissue, values, self.shown, value_range(values))
        elif isinstance(subject, TrajectoryData):
            draw_ramp(ax, subject, self.shown)
            if ax.lines:
                ax.legend(frameon=False, fontsize=9)
        elif panel == "multipliers":
            draw_multipliers(ax, subject)
        elif panel == "eigenfunction":
            mode = eigenmode(system, system.vector(subject.state), self.mode, subject)
            draw_eigenfunction(ax, system, mode, self.shown)
        else:
            draw_spectrum(ax, self._spectrum, is_close_up=panel == "spectrum")

    def compose(self, figure: Figure, title: str) -> Figure:
        figure.set_layout_engine("constrained")
        figure.suptitle(textwrap.fill(title, 90), fontsize=11, parse_math=False)
        if self.panel is not None:
            figure.set_size_inches(8, 5)
            self.draw(figure.add_subplot())
        elif "spectrum" in self.panels:
            self._compose_steady(figure)
        else:
            self._compose_motion(figure)
        return figure

    def _compose_steady(self, figure: Figure) -> None:
        has_close_up = np.isinf(self._spectrum.floor) and len(self._spectrum.values) > 12
        has_mode = len(self._spectrum.values) > 0
        patterns = [["pattern", "eigenfunction" if has_mode else "."]] * (self.subject.system.tissue.cells > 1)
        figure.set_size_inches(10, 4 + 3.4 * len(patterns))
        mosaic: Any = [["eigenvalues", "spectrum" if has_close_up else "eigenvalues"], *patterns]
        axes = figure.subplot_mosaic(mosaic)
        for panel, ax in axes.items():
            self.draw(ax, str(panel))
            title = {"eigenvalues": "all eigenvalues", "spectrum": "near the axis", "pattern": "steady state"}
            ax.set_title(ax.get_title() or title[str(panel)], fontsize=9)
        if has_mode:
            axes["eigenvalues"].legend(frameon=False, fontsize=8, loc="upper left")

    def _compose_motion(self, figure: Figure) -> None:
        tissue = self.subject.system.tissue
        beside = [panel for panel in ("ramp", "multipliers") if panel in self.panels]
        figure.set_size_inches(12.5 if beside else 10, 6.8 if tissue.cells > 1 else 4.5)
        columns = figure.add_gridspec(1, 1 + len(beside), width_ratios=[7, *[4.5] * len(beside)])
        rows = columns[0].subgridspec(2, 1, height_ratios=[3, 2]) if tissue.cells > 1 else None
        below = figure.add_subplot(rows[1] if rows else columns[0])
        self.draw(below, "series")
        if rows and is_drawn_as_profile(tissue):
            self.draw(above := figure.add_subplot(rows[0], sharex=below), "spacetime")
            above.set_xlabel("")
        elif rows:
            self._draw_snapshots(rows[0])
        for panel in beside:
            self.draw(figure.add_subplot(columns[1]), panel)

    def _draw_snapshots(self, place: SubplotSpec) -> None:
        """Draw a few states, but not an orbit's end, which repeats its start, or a simulation's flat start."""
        series, values = self.series, self.series.states[self.shown]
        moments = np.linspace(series.times[0], series.times[-1], _SNAPSHOTS + 1)
        moments = moments[1:] if isinstance(self.subject, TrajectoryData) else moments[:-1]
        rows = np.unique([np.argmin(abs(series.times - moment)) for moment in moments])
        axes, limits = place.subgridspec(1, len(rows)).subplots(squeeze=False)[0], colour_range(values[rows])
        for ax, row in zip(axes, rows, strict=True):
            cells = draw_cells(ax, series.tissue, values[row], limits)
            ax.set_title(f"time {series.times[row]:.6g}", fontsize=9)
        add_colour_bar(ax, cells, self.shown, ax.inset_axes((1.05, 0, 0.06, 1)))
