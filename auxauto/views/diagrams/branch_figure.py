"""One branch in panels: the diagram, a close-up where its points crowd, and patterns beside it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.patches import Rectangle

from auxauto._base.arrays import Floats
from auxauto.results.point import Point
from auxauto.views.cells.layers import Frame, Layers
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.state_pictures import StatePictures
from auxauto.views.diagrams.diagram import Diagram
from auxauto.views.diagrams.label_placement import Label, place_labels
from auxauto.views.diagrams.snapshots import Snapshot, choose_snapshots

_CROWDED = 0.4
MARK = {"bbox": {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "0.2", "linewidth": 0.7}}


def compose_branch(
    figure: Figure, diagram: Diagram, patterns: Sequence[str | Point] | None, layers: Layers, title: str
) -> Figure:
    snapshots, window = choose_snapshots(diagram, patterns), _close_up(diagram)
    if diagram.branch.system.tissue.cells == 1:
        snapshots = []
    is_profile = is_drawn_as_profile(diagram.branch.system.tissue)
    pattern_width = 3.2 if is_profile else 0.5 + 2.2 * math.ceil(len(snapshots) / 2)
    widths = [1.7] * (window is not None) + [5.2] + [pattern_width] * bool(snapshots)
    has_strips = is_profile and layers.checked(diagram.branch.system).arrows
    gap, left, right = 1.1 if has_strips else 0.75, 0.95, 0.3 if is_profile else 0.7
    total = left + sum(widths) + gap * (len(widths) - 1) + right
    figure.set_size_inches(total, 5.8)
    margins: dict[str, Any] = {"left": left / total, "right": 1 - right / total, "bottom": 0.17, "top": 0.89}
    grid = figure.add_gridspec(1, len(widths), width_ratios=widths, wspace=gap / np.mean(widths), **margins)

    main = figure.add_subplot(grid[0 if window is None else 1])
    diagram.draw(main)
    if window is not None:
        _draw_overview(figure.add_subplot(grid[0]), diagram, window)
        main.set(xlim=window[:, 0], ylim=window[:, 1], ylabel="")
        main.set_title("close-up", fontsize=9)
    marked = [snapshot for snapshot in snapshots if snapshot.needs_mark]
    for snapshot in marked:
        main.plot(*snapshot.place, "o", color="white", markeredgecolor="0.2", markersize=4, zorder=3.5)
    place_labels(main, [*diagram.labels(), *(Label(s.name, s.place, MARK) for s in marked)], [diagram.path])
    if snapshots:
        frames = [Frame.of(s.point.system, s.point.system.vector(s.point.state), layers) for s in snapshots]
        captions = [_caption(diagram, snapshot, frame) for snapshot, frame in zip(snapshots, frames, strict=True)]
        (_draw_profiles if is_profile else _draw_tissues)(figure, grid[-1], StatePictures(frames), captions)
    if diagram.stretches:
        handles, names = main.get_legend_handles_labels()
        figure.legend(handles, names, loc="lower center", ncols=int(total / 1.7), frameon=False, fontsize=9)
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def _close_up(diagram: Diagram) -> Floats | None:
    """Return the corners of a box around the labelled points, if they fill only a small part of the diagram."""
    points = [point for point in diagram.major_points() if point.type != "UZ"]
    places = np.array([diagram.places[point.label] for point in points])
    whole = np.ptp(diagram.path, axis=0)
    if (
        len(places) < 3
        or not 0 < np.ptp(places[:, 0]) < _CROWDED * whole[0]
        or whole[1] <= 1e-9 * abs(diagram.path[:, 1]).max()
    ):
        return None
    steps = [point.step for point in points]
    inside = np.vstack([places, diagram.steps[max(min(steps) - 3, 0) : max(steps) + 1]])
    margin = np.maximum(np.ptp(inside, axis=0) * (0.16, 0.1), 1e-4 * whole)
    return np.array([inside.min(axis=0) - margin, inside.max(axis=0) + margin])


def _draw_overview(ax: Axes, diagram: Diagram, window: Floats) -> None:
    diagram.draw(ax, only="requested value")
    ax.add_patch(Rectangle(tuple(window[0]), *np.ptp(window, axis=0), facecolor="0.92", zorder=0))
    ax.set_title("whole branch", fontsize=9)


def _draw_profiles(figure: Figure, column: SubplotSpec, pictures: StatePictures, captions: list[list[str]]) -> None:
    """Stack the profiles with the first at the bottom, as they lie on a snake."""
    grid = column.subgridspec(len(captions), 1, hspace=0.36)
    axes: list[Axes] = []
    for k in reversed(range(len(captions))):
        place = grid[len(axes)].subgridspec(2, 1, height_ratios=[pictures.headroom, 1], hspace=0)[1]
        first = axes[0] if axes else None
        axes.append(ax := figure.add_subplot(place, sharex=first, sharey=first))
        pictures.draw(ax, k)
        ax.margins(y=0.08)
        ax.set_title(", ".join(captions[k]), fontsize=9, pad=3, loc="left")
        ax.tick_params(labelsize=8, labelbottom=k == 0)
    pictures.add_keys(axes[-1])
    axes[-1].set_xlabel("cell")


def _draw_tissues(figure: Figure, column: SubplotSpec, pictures: StatePictures, captions: list[list[str]]) -> None:
    across = math.ceil(len(captions) / 2)
    grid = column.subgridspec(
        min(len(captions), 2), across + 1, width_ratios=[2.1] * across + [0.1], hspace=0.22, wspace=0.1
    )
    for k, caption in enumerate(captions):
        ax = figure.add_subplot(grid[divmod(k, across)])
        pictures.draw(ax, k)
        ax.set_title("\n".join(caption), fontsize=9, pad=3)
    pictures.add_keys(ax, figure.add_subplot(grid[:, -1]))


def _caption(diagram: Diagram, snapshot: Snapshot, frame: Frame) -> list[str]:
    peaks = frame.peaks
    facts = [snapshot.stability, "" if peaks is None else f"{peaks or 'no'} peak{'s' * (peaks != 1)}"]
    place = f"{snapshot.name}: {diagram.branch.parameter} = {snapshot.place[0]:.5g}"
    return list(filter(None, [place, ", ".join(filter(None, facts))]))
