"""Values around zero, such as xi, drawn on the cells."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from auxauto._base.arrays import Floats, Integers
from auxauto.tissue import Tissue
from auxauto.views.cells.cell_axis import name_cell_axis
from auxauto.views.cells.patterns import draw_cells, is_drawn_as_profile
from auxauto.views.cells.projection import project

_ABOVE, _BELOW = "#b2182b", "#2166ac"
_MOST_ACROSS_WITH_NUMBERS = 12.6
_FEWEST_IN_A_CLOSE_UP = 15


def draw_signed(
    ax: Axes, tissue: Tissue, values: Floats, cells: Integers | None, name: str, peaks: Integers | None = None
) -> None:
    """Draw stems along a row, and colours on a sheet. Where there is room, each cell shows its number."""
    if is_drawn_as_profile(tissue):
        shown = cells_to_show(tissue, values) if cells is None else cells
        places = np.column_stack([np.arange(tissue.cells), values])
        _draw_stems(ax, tissue, values, shown)
        ax.set_ylabel(name)
    else:
        shown = np.arange(tissue.cells) if cells is None else cells
        places = _draw_sheet(ax, tissue, values, shown)
        ax.set_title(name, fontsize=11)
    if peaks is not None and len(marked := np.intersect1d(peaks, shown)):
        size = 11 if is_drawn_as_profile(tissue) else np.clip(230 / len(shown) ** 0.5, 3, 30)
        ax.plot(*places[marked].T, "o", color="black", fillstyle="none", markersize=size)
        ax.set_title(f"{name}, with its peaks circled", fontsize=11)


def cells_to_show(tissue: Tissue, deviation: Floats) -> Integers:
    """Return all cells or, if a long row deviates in a short stretch only, the cells of that stretch."""
    moved = np.flatnonzero(abs(deviation) > 2e-3 * abs(deviation).max())
    if not len(moved) or np.ptp(moved) + _FEWEST_IN_A_CLOSE_UP > tissue.cells / 2:
        return np.arange(tissue.cells)
    margin = max(3, _FEWEST_IN_A_CLOSE_UP - int(np.ptp(moved)) - 1)
    return np.arange(max(moved[0] - margin, 0), min(moved[-1] + margin + 1, tissue.cells))


def _draw_stems(ax: Axes, tissue: Tissue, values: Floats, shown: Integers) -> None:
    heights = values[shown]
    colours = np.where(heights > 0, _ABOVE, np.where(heights < 0, _BELOW, "0.5")).tolist()
    ax.axhline(0, color="0.7", linewidth=0.7, zorder=1)
    ax.vlines(shown, 0, heights, colors=colours, linewidth=1.2)
    ax.scatter(shown, heights, 18 if len(shown) <= 60 else 4, colours, zorder=3)
    ax.margins(y=0.1)
    name_cell_axis(ax.xaxis, tissue, len(shown))


def _draw_sheet(ax: Axes, tissue: Tissue, values: Floats, shown: Integers) -> Floats:
    """Colour the chosen cells, and return where each cell is drawn."""
    seen = project(tissue)
    outlines = [seen.outlines[cell] for cell in shown]
    part = Tissue.graph([], sizes=tissue.sizes[shown], positions=seen.centres[shown], outlines=outlines)
    # The scale is that of the whole tissue, so that pictures of its parts can be compared.
    extent = abs(values).max() or 1
    colours = draw_cells(ax, part, values[shown], Normalize(-extent, extent))
    colours.set_cmap("RdBu_r")
    colours.set(edgecolor="0.6" if len(shown) <= 3000 else "face", linewidth=0.25)
    places = seen.centres.copy()
    places[shown] = [corners.mean(axis=0) for corners in outlines]
    _write_numbers(ax, outlines, places[shown], values[shown], extent)
    ax.figure.colorbar(colours, ax=ax, shrink=0.8).ax.tick_params(labelsize=8)
    return places


def _write_numbers(ax: Axes, outlines: Sequence[Floats], places: Floats, values: Floats, extent: float) -> None:
    if len(values) > _MOST_ACROSS_WITH_NUMBERS**2:
        return
    across = np.ptp(np.vstack(outlines), axis=0).max() / np.median([np.ptp(corners[:, 0]) for corners in outlines])
    if across > _MOST_ACROSS_WITH_NUMBERS:
        return
    for (x, y), value, text in zip(places, values, _texts(values, extent), strict=True):
        colour = "white" if abs(value) > 0.6 * extent else "black"
        ax.text(x, y, text, ha="center", va="center", fontsize=min(10, 62 / across), color=colour)


def _texts(values: Floats, extent: float) -> list[str]:
    """Write the values as fractions if all of them are, and otherwise as decimals."""
    fractions = [Fraction(value).limit_denominator(120) for value in values]
    are_exact = np.allclose(np.array(fractions, float), values, rtol=1e-11, atol=0)
    decimals = 1 - int(np.floor(np.log10(extent)))
    texts = map(str, fractions) if are_exact else (f"{round(value, decimals) + 0.0:.3g}" for value in values)
    return [text.replace("-", "\N{MINUS SIGN}") for text in texts]
