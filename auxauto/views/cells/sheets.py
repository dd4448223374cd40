"""One state on the tissue, in a form that can be shown again with other values."""

from collections.abc import Callable

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import Normalize

from auxauto._base.arrays import Floats
from auxauto.tissue import Tissue
from auxauto.views.cells.cell_axis import name_cell_axis
from auxauto.views.cells.patterns import draw_cells, draw_profile, is_drawn_as_profile


def draw_state(
    ax: Axes, tissue: Tissue, values: Floats, variable: str, limits: Normalize
) -> tuple[Artist, Callable[[Floats], None]]:
    """What was drawn, and a function that gives it new values."""
    if is_drawn_as_profile(tissue):
        draw_profile(ax, tissue, values)
        ax.update_datalim([(0, limits.vmin or 0), (0, limits.vmax or 0)])
        ax.autoscale_view()
        ax.set_ylabel(variable)
        name_cell_axis(ax.xaxis, tissue)
        return ax.lines[-1], ax.lines[-1].set_ydata
    cells = draw_cells(ax, tissue, values, limits)
    assert isinstance(cells, Collection)
    bar = ax.figure.colorbar(cells, ax=ax, shrink=0.8)
    bar.ax.set_title(variable, fontsize=10)
    bar.ax.ticklabel_format(useOffset=False)
    return cells, cells.set_array
