"""The numbers behind a panel, read back from what was drawn."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection, QuadMesh

HEADER = ("series", "x", "y", "value")


def drawn_rows(ax: Axes) -> Iterator[tuple[object, ...]]:
    """Yield the vertices of each line, and the centre and value of each coloured cell or pixel."""
    for number, line in enumerate(ax.lines, 1):
        # Reference lines across the axes are not data.
        if line.get_transform() == ax.transData:
            name = line.get_gid() or str(line.get_label()).removeprefix("_")
            name = f"line {number}" if not name or name.startswith("child") else name
            yield from ((name, x, y, None) for x, y in np.asarray(line.get_xydata()).tolist())
    for cells in ax.collections:
        if isinstance(cells, QuadMesh):
            corners = np.asarray(cells.get_coordinates())
            centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
        elif isinstance(cells, PolyCollection):
            centres = np.array([np.asarray(path.vertices)[:-1].mean(axis=0) for path in cells.get_paths()])
        else:
            centres = np.asarray(cells.get_offsets())
        if (values := cells.get_array()) is not None:
            yield from (("cells", *row) for row in np.column_stack([centres, np.ravel(values)]).tolist())
    for image in ax.images:
        pixels, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
        rows, columns = ((np.arange(count) + 0.5) / count for count in pixels.shape[:2])
        heights = bottom + (top - bottom) * (rows if image.origin == "lower" else 1 - rows)
        places = np.meshgrid(left + (right - left) * columns, heights)
        yield from (("image", *row) for row in np.column_stack([a.ravel() for a in (*places, pixels)]).tolist())
