"""The small pictures that a notebook shows of a tissue or a point. They are quick at any size, and solve nothing."""

import io
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from auxauto._base.arrays import Floats
from auxauto.results.point import Point
from auxauto.tissue import Tissue
from auxauto.views import picture_files
from auxauto.views.cells.cell_axis import name_cell_axis, plain
from auxauto.views.cells.layers import Layers
from auxauto.views.cells.patterns import COLOURS, add_colour_bar, colour_range, is_drawn_as_profile
from auxauto.views.cells.projection import project
from auxauto.views.cells.tissue_pictures import draw_tissue
from auxauto.views.dynamics.dynamics_figure import DynamicsFigure

_MOST_OUTLINED = 10_000
_MOST_LAID_OUT = 1_500
_THINNEST = 200
_MOST_BARS = 30
_PIXELS = 300
_WIDE = (7.5, 2.8)


def tissue_preview(tissue: Tissue) -> bytes:
    ax = Figure((7.5, 4.8), layout="constrained").add_subplot()
    width, height = (1, 0) if _is_too_large(tissue) else np.ptp(np.vstack(project(tissue).outlines), axis=0)
    if max(width, height) > _THINNEST * min(width, height):
        _draw_coarsely(ax, tissue, tissue.sizes, "size")
    else:
        across = min(6, 1.5 * tissue.cells**0.5, 4.4 * width / height)
        ax.figure.figure.set_size_inches(max(across, 3) + 1.2, max(across * height / width, 1) + 0.6)
        draw_tissue(ax, tissue, 72 * across)
    return _png(ax)


def point_preview(point: Point) -> bytes:
    tissue, (name, values) = point.system.tissue, next(iter(point.state.items()))
    is_row = is_drawn_as_profile(tissue)
    ax = Figure(_WIDE if is_row or point.period else (7.5, 4.8), layout="constrained").add_subplot()
    figure = DynamicsFigure(point, Layers(), None, None, None, None, None)
    if point.period:
        figure.draw(ax)
    elif tissue.cells == 1:
        shown = {name: values.item() for name, values in point.state.items() if values.size == 1}
        ax.bar(list(map(plain, shown))[:_MOST_BARS], list(shown.values())[:_MOST_BARS], 0.6, color="#15803d")
        ax.figure.figure.set_size_inches(min(1.5 + 0.6 * len(shown), 7.5), 2.2)
        ax.margins(x=0.3 / len(shown))
        ax.tick_params("x", labelrotation=90 * (len(shown) > 10 or max(map(len, shown)) > 6))
    elif _is_too_large(tissue):
        _draw_coarsely(ax, tissue, values, name)
    else:
        figure.draw(ax, "pattern")
    return _png(ax)


def _is_too_large(tissue: Tissue) -> bool:
    has_shape = tissue.outlines is not None or tissue.hulls is not None or _has_positions(tissue)
    return tissue.cells > (_MOST_OUTLINED if has_shape else _MOST_LAID_OUT)


def _has_positions(tissue: Tissue) -> bool:
    return tissue.positions is not None and bool(np.ptp(tissue.positions, axis=0).any())


def _draw_coarsely(ax: Axes, tissue: Tissue, values: Floats, name: str) -> None:
    if tissue.positions is not None and _has_positions(tissue) and not is_drawn_as_profile(tissue):
        return _draw_pixels(ax, tissue, tissue.positions, values, name)
    firsts = np.unique(np.linspace(0, tissue.cells, 3 * _PIXELS, endpoint=False).astype(int))
    low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    ax.fill_between(firsts, low, high, color="#15803d", linewidth=1.1)
    ax.figure.figure.set_size_inches(_WIDE)
    ax.set_ylabel(plain(name))
    ax.ticklabel_format(axis="y", useOffset=False)
    name_cell_axis(ax.xaxis, tissue)


def _draw_pixels(ax: Axes, tissue: Tissue, positions: Floats, values: Floats, name: str) -> None:
    """Look along the shortest axis. Each pixel has the greatest value of its cells, so that no peak is hidden."""
    kept = np.sort(np.argsort(-np.ptp(positions, axis=0), kind="stable")[:2])
    places = positions[:, kept] - positions[:, kept].min(axis=0)
    width, height = places.max(axis=0)
    is_solid = positions.shape[1] == 3 and np.ptp(positions, axis=0).min() > 0
    in_sight = tissue.cells ** (2 / 3 if is_solid else 1)
    side = max(max(width, height) / _PIXELS, 1.5 * (width * height / in_sight) ** 0.5)
    columns, rows = (places / side).astype(int).T
    image = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    np.fmax.at(image, (rows, columns), values)
    origin: Literal["upper", "lower"] = "upper" if tissue.y_down else "lower"
    aspect: Literal["auto", "equal"] = "auto" if max(image.shape) > 20 * min(image.shape) else "equal"
    pixels = ax.imshow(image, COLOURS, colour_range(values), origin=origin, aspect=aspect, interpolation="nearest")
    add_colour_bar(ax, pixels, plain(name))
    ax.set_title("Each pixel shows the greatest value of its cells.", fontsize=9)
    ax.set_axis_off()


def _png(ax: Axes) -> bytes:
    file = io.BytesIO()
    with picture_files.any_letters():
        ax.figure.figure.savefig(file, format="png", dpi=picture_files.DOTS_PER_INCH, facecolor="white")
    return file.getvalue()
