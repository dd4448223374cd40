"""States over time, on one pair of axes: as curves, or as a picture of cells against time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from auxauto._base.arrays import Floats
from auxauto.errors import InputError
from auxauto.results.point import Point
from auxauto.results.trajectory import TrajectoryData
from auxauto.tissue import Tissue
from auxauto.tissue.cells import cell_indices
from auxauto.views.cells.cell_axis import name_cell_axis, plain
from auxauto.views.cells.patterns import add_colour_bar, colour_range, value_range
from auxauto.views.diagrams.snapshots import evenly

MOST_CURVES = 10
_MOST_VALUES = 2_000_000
_USUAL_CURVES = 3
_BLOWN_UP = 1e6


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A series holds a simulation, or one period of an orbit. A long one keeps only the samples that fit in memory."""

    tissue: Tissue
    times: Floats
    states: Mapping[str, Floats]

    @classmethod
    def of(cls, result: TrajectoryData | Point, window: Sequence[float] | None = None) -> TimeSeries:
        times, states = result.times, result.states if isinstance(result, TrajectoryData) else result.orbit
        rows = np.arange(len(times))
        if window is not None:
            rows = rows[(times >= min(window)) & (times <= max(window))]
            if len(rows) < 2:
                raise InputError(
                    f"The times from {window[0]:g} to {window[1]:g} hold fewer than two samples. "
                    f"The samples run from 0 to {times[-1]:g}."
                )
        tissue = result.system.tissue
        rows = rows[evenly(len(rows), max(_MOST_VALUES // tissue.cells, 8))]
        return cls(tissue, times[rows], {name: values[rows] for name, values in states.items()})

    def at_even_times(self) -> TimeSeries:
        """Resample evenly, since an orbit's times crowd where it is fast, which would slow an animation there."""
        from scipy.interpolate import make_interp_spline  # slow to load, and only animations need it

        if np.allclose(np.diff(self.times[:-1]), np.diff(self.times[:2]), rtol=0.5):
            return self
        times = np.linspace(self.times[0], self.times[-1], len(self.times))
        states = {name: make_interp_spline(self.times, values, 1)(times) for name, values in self.states.items()}
        return TimeSeries(self.tissue, times, states)


def draw_space_time(ax: Axes, series: TimeSeries, variable: str) -> None:
    values, times = series.states[variable], series.times
    edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1] if len(times) > 1 else times[0] + 1]
    cells = np.arange(series.tissue.cells + 1) - 0.5
    is_even = np.allclose(np.diff(times[:-1]), np.diff(times[:2]), rtol=0.3) if len(times) > 500 else False
    image: ScalarMappable
    if is_even:  # an image is smoothed when it is shrunk, where a mesh would show stripes that are not there
        extent = (times[0], times[-1], cells[0], cells[-1])
        bands = values.T.repeat(max(1, 400 // series.tissue.cells), axis=0)  # but no cell may blend into the next
        image = ax.imshow(bands, "viridis", colour_range(values), aspect="auto", origin="lower", extent=extent)
    else:
        image = ax.pcolormesh(edges, cells, values.T, cmap="viridis", norm=colour_range(values), rasterized=True)
    add_colour_bar(ax, image, variable, ax.inset_axes((1.012, 0, 0.018, 1)))
    name_cell_axis(ax.yaxis, series.tissue)
    ax.set_xlabel("time")


def draw_series(ax: Axes, series: TimeSeries, variable: str | None, cells: Sequence[object] | None) -> None:
    """Draw the cells that move most against time. A single cell shows all its variables, unless one is named."""
    tissue, shown = series.tissue, variable or next(iter(series.states))
    chosen = _most_varying(series.states[shown]) if cells is None else cell_indices(tissue, cells)
    if not 1 <= len(chosen) <= MOST_CURVES:
        raise InputError(f"From 1 to {MOST_CURVES} cells fit in a time series, not {len(chosen)}.")
    if tissue.cells == 1:
        curves = {name: series.states[name][:, 0] for name in ([variable] if variable else series.states)}
    else:
        curves = {f"cell {plain(tissue.labels[cell])}": series.states[shown][:, cell] for cell in chosen}
    for name, values in list(curves.items())[:MOST_CURVES]:
        ax.plot(series.times, values, "-" if len(values) > 1 else ".", linewidth=0.9, label=name)
    ax.update_datalim([(series.times[0], limit) for limit in value_range(list(curves.values()))])
    ax.margins(x=0)
    ax.ticklabel_format(axis="y", useOffset=False)
    sizes = np.max(np.abs(list(curves.values())), axis=0)
    if sizes[-1] > _BLOWN_UP * (early := sizes[: len(sizes) // 10 + 1].max()) > 0 and sizes[-1] > _BLOWN_UP:
        ax.set_yscale("symlog", linthresh=early)
        ax.margins(x=0.01)
    ax.set(xlabel="time", ylabel=shown if tissue.cells > 1 or variable else "")
    lines = ax.lines[-len(curves) :]
    ax.legend(lines, curves, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=5, frameon=False, fontsize=9)


def _most_varying(values: Floats) -> list[int]:
    """Choose the cell with the widest range, and then those that follow the chosen ones least."""
    changes = values[evenly(len(values), 500)]
    changes = changes - changes.mean(axis=0)
    chosen = [int(np.argmax(np.ptp(changes, axis=0)))]
    distances = np.full(values.shape[1], np.inf)
    for _ in range(min(_USUAL_CURVES, values.shape[1]) - 1):
        distances = np.minimum(distances, np.linalg.norm(changes - changes[:, chosen[-1:]], axis=0))
        distances[chosen] = -1
        chosen.append(int(np.argmax(distances)))
    return sorted(chosen)
