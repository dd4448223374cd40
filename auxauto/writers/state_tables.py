"""A state as a table, with a row for each cell under the user's label."""

from collections.abc import Mapping

from auxauto._base.arrays import Array, Floats
from auxauto._base.text import csv_text
from auxauto.errors import InputError
from auxauto.tissue import Tissue


def table_text(tissue: Tissue, state: Mapping[str, Floats]) -> str:
    """Write a table that can be read back as a guess. A variable keeps its name, even that of another column."""
    geometry = {"size": tissue.sizes} | _centres(tissue, ("center_x", "center_y", "center_z"))
    others = {name: values for name, values in geometry.items() if name not in state}
    return _table([("label" if "cell" in state else "cell", tissue.labels), *state.items(), *others.items()])


def heat_map_text(tissue: Tissue, state: Mapping[str, Floats]) -> str:
    """Write a heat map for MorphoGraphX, which holds one value for each label: that of the first variable."""
    if tissue.labels.dtype.kind != "i":
        raise InputError(
            f"MorphoGraphX labels cells with whole numbers, but this tissue has {str(tissue.labels[0])!r}."
        )
    centres = _centres(tissue, ("Center_X", "Center_Y", "Center_Z"))
    return _table([("Label", tissue.labels), ("Value", next(iter(state.values()))), *centres.items()])


def _centres(tissue: Tissue, names: tuple[str, ...]) -> dict[str, Floats]:
    return {} if tissue.positions is None else dict(zip(names, tissue.positions.T, strict=False))


def _table(columns: list[tuple[str, Array]]) -> str:
    return csv_text(zip(*([name, *values.tolist()] for name, values in columns), strict=True))
