"""Values on walls, drawn as bands inside their cells or as curves along a row; and an arrow in each cell."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from auxauto._base.arrays import Floats
from auxauto.tissue import Tissue
from auxauto.views.cells.wall_shapes import WallShapes, row_shapes

MAGENTA, _BLUE = "#d1127a", "#2563eb"
_BY_SIGN = ListedColormap([_BLUE, MAGENTA])
_WIDEST = 0.45
_LONGEST = 1.35

Mark = tuple[Artist, Callable[[Floats], object]]
"""A mark is an artist, and a function that gives it new values."""


def draw_bands(ax: Axes, tissue: Tissue, shapes: WallShapes, values: Floats, largest: float) -> Mark:
    """Draw each side of each wall inside its own cell, with a width in proportion to its value."""
    # Equal values are equally wide, but for cells that are too small for that.
    typical = np.median(shapes.radii)
    widest = _WIDEST * typical / np.maximum(shapes.radii, typical or 1)[tissue.walls[:, 0]]
    gaps = widest / 10  # the two sides of a wall must not merge
    bands = PolyCollection([], cmap=_BY_SIGN, norm=Normalize(-1e-300, 1e-300, clip=True), linewidths=0, gid="walls")

    def show(values: Floats) -> None:
        inner = shapes.inset(gaps + widest * np.nan_to_num(abs(values)) / (largest or 1))
        bands.set_verts(np.concatenate([shapes.inset(gaps), inner[:, ::-1]], axis=1)[shapes.shown])  # type: ignore[arg-type]
        bands.set_array(values[shapes.shown])

    show(values)
    ax.add_collection(bands, autolim=False)
    return bands, show


def draw_arrows(ax: Axes, centres: Floats, radii: Floats, vectors: Floats, longest: float) -> Mark:
    """Draw an arrow through each centre. The longest fits into a typical cell."""
    radius = float(np.median(radii)) or 1.0
    style: dict[str, Any] = {"headwidth": 3.8, "headlength": 3.8, "headaxislength": 3.3, "minshaft": 1.5}
    style |= {"minlength": 0, "pivot": "middle", "units": "x", "width": 0.13 * radius, "color": "0.1", "zorder": 2.5}
    arrows = ax.quiver(*centres.T, *vectors.T, scale=(longest or 1) / (_LONGEST * radius), gid="arrows", **style)
    return arrows, lambda vectors: arrows.set_UVC(*vectors.T)


def draw_width_key(ax: Axes, name: str, low: float, high: float) -> None:
    """Draw a wedge that tells the value of each width."""
    low, high = min(low, 0), max(high, 0) or float(low >= 0)
    for end, colour in ((low, _BLUE), (high, MAGENTA)):
        ax.fill([1, 1, 1 - abs(end) / max(high, -low)], [0, end, end], color=colour, linewidth=0)
    ax.set(xlim=(0, 1), ylim=(low, high), xticks=[])
    ax.yaxis.tick_right()
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.spines[["left", "top", "bottom"]].set_visible(False)
    ax.tick_params(labelsize=8)
    ax.set_title(name, fontsize=10, loc="left" if len(name) > 2 else "center")


def draw_wall_profile(ax: Axes, tissue: Tissue, values: Floats) -> list[Mark]:
    """Draw a curve of the walls that face right along a row, and one of those that face left."""
    source, facing = tissue.walls[:, 0], row_shapes(tissue).directions[:, 0]

    def curve(way: int, colour: str, name: str) -> Mark:
        chosen, style = facing == way, "." * (tissue.cells <= 40 or not way) + "-" * abs(way)
        (line,) = ax.plot(source[chosen], values[chosen], style, color=colour, linewidth=1.1, markersize=4, label=name)
        return line, lambda values: line.set_ydata(values[chosen])

    ways = (1, MAGENTA, "facing right"), (-1, _BLUE, "facing left"), (0, "0.4", "facing a mirror")
    ax.margins(x=0.02)
    ax.ticklabel_format(axis="y", useOffset=False)
    return [curve(*way) for way in ways if (facing == way[0]).any()]
