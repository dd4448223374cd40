"""The tissue as generated NumPy code sees it."""

from typing import Any

import numpy as np

from auxauto_codegen.layout import Integers, StateLayout
from auxauto_codegen.walls import Walls


class Neighbourhood:
    """A place is "cell" in a cell's expression. On a wall it is a `Reference`'s side."""

    def __init__(self, walls: Walls, layout: StateLayout, reads_walls: bool) -> None:
        self.contact, self._walls = walls.contact, walls
        self.index: dict[str, Integers] = {"i": walls.source, "j": walls.target, "ji": walls.reverse}
        """Each wall finds what lies at a side under this index. Its own "ij" needs none."""
        cells = layout.cell_starts[walls.cell_read]
        self.starts: dict[str, Any] = {"cell": cells, "i": cells[walls.source], "j": cells[walls.target]}
        """The variables at each place begin here in the state."""
        if layout.wall_variables:
            self.starts["ij"] = layout.wall_starts[walls.wall_read]
            self.starts["ji"] = self.starts["ij"][walls.reverse]
        self._data: dict[tuple[int, str], Any] = {(k, "cell"): row for k, row in enumerate(walls.data)}
        self._senders = np.flatnonzero(np.diff(walls.first))
        self._first_walls = walls.first[self._senders]
        if walls.cells == 1 and not reads_walls:  # NumPy is many times faster on scalars than on arrays of one cell
            self.starts["cell"], self._data = 0, {key: row[0] for key, row in self._data.items()}

    def data(self, row: int, place: str) -> Any:
        if (row, place) not in self._data:
            self._data[row, place] = self.at(self._data[row, "cell"], place)
        return self._data[row, place]

    def at(self, values: Any, place: str) -> Any:
        return values[self.index[place]] if getattr(values, "ndim", 0) else values

    def sum(self, values: Any) -> Any:
        values = self._on_walls(values)
        if values.dtype.kind == "c":
            return self.sum(values.real) + 1j * self.sum(values.imag)
        # Without any wall, bincount returns whole numbers.
        return np.bincount(self._walls.source, values, self._walls.cells).astype(float, copy=False)

    def highest(self, values: Any) -> Any:
        highest = np.zeros(self._walls.cells)
        highest[self._senders] = np.maximum.reduceat(self._on_walls(values), self._first_walls)
        return highest

    def _on_walls(self, values: Any) -> Any:
        return values if getattr(values, "ndim", 0) else np.full(len(self.contact), values)
