"""Pictures of a tissue by itself, and of one state on it."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from auxauto._base.arrays import Floats
from auxauto._base.text import counted
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import components
from auxauto.tissue.survey import isolated, specks
from auxauto.views.cells.cell_axis import plain
from auxauto.views.cells.layers import Frame
from auxauto.views.cells.patterns import colour_range, draw_cells, draw_profile, is_drawn_as_profile, name_cells
from auxauto.views.cells.projection import project
from auxauto.views.cells.state_pictures import StatePictures

_MOST_NAMED = 500
_SMALLEST_TYPE = 3.5
_WIDTH_IN_POINTS = 480


def tissue_figure(tissue: Tissue) -> Figure:
    figure = Figure((11.5, 7.8), layout="constrained")
    axes = figure.subplot_mosaic([["cells", "size"], ["cells", "contact"]], width_ratios=[3.3, 1])
    draw_tissue(axes["cells"], tissue, _WIDTH_IN_POINTS)
    _histogram(axes["size"], tissue.sizes, "size", "cells")
    _histogram(axes["contact"], tissue.contacts, "contact", "pairs")
    title = f"{tissue.name}: {counted(tissue.cells, 'cell')}, {counted(len(tissue.pairs), 'pair')}"
    figure.suptitle(title, fontsize=11, parse_math=False, wrap="$" not in title)
    return figure


def draw_tissue(main: Axes, tissue: Tissue, width_in_points: float) -> None:
    """Draw the cells by size, label them where there is room, and mark what needs attention."""
    figure, seen = main.figure.figure, project(tissue)
    colours = draw_cells(main, tissue, tissue.sizes, colour_range(tissue.sizes), is_state=False)
    figure.colorbar(colours, ax=main, shrink=0.5, pad=0.02, label="size")
    small, alone = specks(tissue), isolated(tissue) & (len(tissue.pairs) > 0)
    apart = (components(tissue) > 0) & ~isolated(tissue)
    room = math.sqrt(np.median(seen.areas)) / np.ptp(np.vstack(seen.outlines), axis=0).max() * width_in_points
    size = min(9.0, 1.1 * room / max(3, *(len(str(label)) for label in tissue.labels[:_MOST_NAMED])))
    if tissue.cells <= _MOST_NAMED and size >= _SMALLEST_TYPE:
        name_cells(main, tissue, np.flatnonzero(~(small | alone)), size)
    name_cells(main, tissue, np.flatnonzero(small | alone)[:40], 7, above=6)
    for marked, name, marker in ((small, "speck", "o"), (alone, "isolated", "s")):
        if marked.any():
            main.plot(*seen.centres[marked].T, marker, color="#dc2626", fillstyle="none", markersize=11, label=name)
    for marked, name, colour in (
        (tissue.neumann > 0, "has a Neumann wall", "#d946ef"),
        (tissue.ghost > 0, "has a ghost", "#06b6d4"),
        (apart & (apart.sum() < tissue.cells / 2), "outside the largest component", "#f97316"),
    ):
        if marked.any():
            outlines = [seen.outlines[cell] for cell in np.flatnonzero(marked)]
            main.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=colour, label=name))
    if main.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower left", ncols=4, frameon=False, fontsize=9)
    if tissue.positions is None:
        main.set_title(
            "The tissue has no positions, so these are worked out from who touches whom.", fontsize=9, wrap=True
        )


def state_figure(tissue: Tissue, state: Mapping[str, Floats], title: str) -> Figure:
    """Draw a state, with a panel for each quantity in the cells or on the walls."""
    is_profile = is_drawn_as_profile(tissue)
    across = 1 if is_profile else math.ceil(math.sqrt(len(state)))
    down = math.ceil(len(state) / across)
    figure = Figure((8, 0.6 + 2.4 * down) if is_profile else (6.4 * across, 0.4 + 5.4 * down), layout="constrained")
    for k, (name, values) in enumerate(state.items(), 1):
        ax = figure.add_subplot(down, across, k)
        if len(values) != tissue.cells:
            StatePictures([Frame.of_walls(tissue, plain(name), values)]).draw_alone(ax)
        elif is_profile:
            draw_profile(ax, tissue, values)
            ax.set_xlabel("cell")
            ax.set_ylabel(name, parse_math=False)
        else:
            bar = figure.colorbar(draw_cells(ax, tissue, values, colour_range(values)), ax=ax, shrink=0.7)
            bar.ax.set_title(name, fontsize=10, parse_math=False)
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def _histogram(ax: Axes, values: Floats, name: str, counting: str) -> None:
    if not len(values):
        return ax.set_axis_off()
    ax.hist(values, bins=25, range=(0, 1.04 * values.max()), color="#15803d")
    ax.set(xlabel=name, ylabel=counting)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
