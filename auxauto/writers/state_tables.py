"""States as CSV tables, with a row for each cell or for each side of each wall."""

from collections.abc import Iterable, Iterator

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto._base.text import csv_text
from auxauto.errors import InputError
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import directed_walls
from auxauto.writers.state_values import Snapshot

_SPARE_NAMES = {"cell": "label", "neighbour": "neighbour_label"}


def table_texts(tissue: Tissue, place: str, snapshots: Iterable[Snapshot]) -> Iterator[str]:
    """Yield the rows of each state. A single one can be read back as a guess.

    A quantity keeps its name, even if that is the name of another column.
    """
    if place == "wall":
        source, target, contacts = directed_walls(tissue)
        keys, geometry = {"cell": tissue.labels[source], "neighbour": tissue.labels[target]}, {"contact": contacts}
    else:
        keys = {"cell": tissue.labels}
        geometry = {"size": tissue.sizes} | _centres(tissue, ("center_x", "center_y", "center_z"))
    for number, (where, values) in enumerate(snapshots):
        columns = [
            *((name, np.full(len(keys["cell"]), value)) for name, value in where.items()),
            *((_SPARE_NAMES[name] if name in values else name, labels) for name, labels in keys.items()),
            *values.items(),
            *((name, column) for name, column in geometry.items() if name not in values),
        ]
        yield _table(columns, has_header=not number)


def heat_map_text(tissue: Tissue, values: Floats) -> str:
    """Write a heat map for MorphoGraphX, which holds one value for each label."""
    if tissue.labels.dtype.kind != "i":
        raise InputError(
            f"MorphoGraphX labels cells with whole numbers, but this tissue has {str(tissue.labels[0])!r}."
        )
    centres = _centres(tissue, ("Center_X", "Center_Y", "Center_Z"))
    return _table([("Label", tissue.labels), ("Value", values), *centres.items()])


def _centres(tissue: Tissue, names: tuple[str, ...]) -> dict[str, Floats]:
    return {} if tissue.positions is None else dict(zip(names, tissue.positions.T, strict=False))


def _table(columns: list[tuple[str, Array]], has_header: bool = True) -> str:
    return csv_text(zip(*([name] * has_header + values.tolist() for name, values in columns), strict=True))
