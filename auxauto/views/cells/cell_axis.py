"""An axis along the cells, which bears their labels."""

from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from auxauto.tissue import Tissue


def plain(text: object) -> str:
    """Escape dollar signs, since Matplotlib would read what stands between them as a formula."""
    return str(text).replace("$", r"\$")


def label_ticks(axis: Axis, tissue: Tissue) -> None:
    def label_at(place: float, _: object) -> str:
        is_cell = place == int(place) and 0 <= place < tissue.cells
        return plain(tissue.labels[int(place)]) if is_cell else ""

    axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(label_at))


def name_cell_axis(axis: Axis, tissue: Tissue, shown: int | None = None) -> None:
    """Put the cells' labels and a title on an axis. `shown` is how many of the cells are drawn."""
    label_ticks(axis, tissue)
    axis.set_label_text("cell" if shown in (None, tissue.cells) else f"cell ({shown:,} of {tissue.cells:,} shown)")
