"""Draws a run file's figure, and writes the numbers behind each panel."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from auxauto._base.files import write_whole
from auxauto._base.text import csv_text
from auxauto.errors import AuxautoError
from auxauto.studies.figures.panel_sources import PanelSources
from auxauto.studies.figures.panels import Canvas, draw_panel
from auxauto.studies.run_file import RunFile
from auxauto.views.cells.state_pictures import NO_DATA, STRIP
from auxauto.views.picture_files import any_letters, save_picture

_PICTURES = ("figure.png", "figure.pdf")
_DATA = "data"
_HEADER = ("series", "x", "y", "value")


def figure_files(run: RunFile) -> list[str]:
    return [*_PICTURES, *(f"{_DATA}/{name}.csv" for name in run.panel)] if run.panel else []


def draw_figure(sources: PanelSources, out: Path) -> list[str]:
    """Draw the figure. A panel that cannot be drawn says why in its place, and those reasons are returned."""
    run, failures = sources.run, []
    grid = run.figure.grid(list(run.panel))
    size = run.figure.size or (min(2 + 4 * len(grid[0]), 20), min(1.5 + 3.3 * len(grid), 20))
    figure = Figure(size, layout="constrained")
    figure.suptitle(run.title, fontsize=12, parse_math=False)
    canvas = Canvas(sources, figure.subplot_mosaic(grid))  # type: ignore[arg-type]
    with any_letters():
        for name, panel in run.panel.items():
            ax = canvas.axes[name]
            try:
                draw_panel(canvas, name, panel)
            except AuxautoError as error:
                failures.append(f"Panel {name}: {error}")
                ax.clear()
                ax.set_axis_off()
                ax.text(0.5, 0.5, textwrap.fill(failures[-1], 40), ha="center", color="#dc2626", parse_math=False)
        # Labels are placed in points, so the layout must be final first.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for finish in canvas.finishing:
            finish()
        (out / _DATA).mkdir(parents=True, exist_ok=True)
        for name, ax in canvas.axes.items():
            write_whole(out / _DATA / f"{name}.csv", csv_text([_HEADER, *_drawn_rows(ax)]))
        for picture in _PICTURES:
            save_picture(figure, out / picture)
    return failures


def _drawn_rows(ax: Axes) -> Iterator[tuple[object, ...]]:
    """Yield the vertices of each line, and the centre and value of each cell, wall, arrow or pixel."""
    for number, line in enumerate(ax.lines, 1):
        # Reference lines across the axes are not data.
        if line.get_transform() == ax.transData:
            name = line.get_gid() or str(line.get_label()).removeprefix("_")
            name = f"line {number}" if not name or name.startswith("child") else name
            yield from ((name, x, y, None) for x, y in np.asarray(line.get_xydata()).tolist())
    for strip in ax.child_axes:
        yield from _drawn_rows(strip) if isinstance(strip, Axes) and strip.get_label() == STRIP else ()
    for cells in ax.collections:
        if isinstance(cells, Quiver):
            for part, lengths in (("x", cells.U), ("y", cells.V)):
                yield from ((f"arrows {part}", *row) for row in np.column_stack([cells.X, cells.Y, lengths]).tolist())
        if (values := cells.get_array()) is None or cells.get_gid() == NO_DATA:
            continue
        if isinstance(cells, QuadMesh):
            corners = np.asarray(cells.get_coordinates())
            centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
        elif isinstance(cells, PolyCollection):
            centres = np.array([np.asarray(path.vertices)[:-1].mean(axis=0) for path in cells.get_paths()])
        else:
            centres = np.asarray(cells.get_offsets())
        yield from ((cells.get_gid() or "cells", *row) for row in np.column_stack([centres, np.ravel(values)]).tolist())
    for image in ax.images:
        pixels, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
        rows, columns = ((np.arange(count) + 0.5) / count for count in pixels.shape[:2])
        heights = bottom + (top - bottom) * (rows if image.origin == "lower" else 1 - rows)
        places = np.meshgrid(left + (right - left) * columns, heights)
        yield from (("image", *row) for row in np.column_stack([a.ravel() for a in (*places, pixels)]).tolist())
