"""Data on cells, from the forms in which users give it."""

from collections.abc import Mapping, Set
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import InputError, finite_number
from auxauto.tissue.cells import cell_indices
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.selection import listed_cells


def field_values(tissue: Geometry, source: Any, default: float, base: Path, notes: list[str]) -> Floats:
    """Return a value for each cell. Paths are relative to `base`, and what was assumed is added to `notes`."""
    cells = len(tissue.sizes)
    if isinstance(source, str):
        return listed_cells(tissue, source.strip()).astype(float)
    if isinstance(source, Set):
        return np.isin(np.arange(cells), cell_indices(tissue, source)).astype(float)
    if isinstance(source, Mapping):
        values = np.full(cells, default)
        values[cell_indices(tissue, source)] = [finite_number(v, f"The value of cell {k}") for k, v in source.items()]
        return values
    if isinstance(source, Integral) and not isinstance(source, bool):
        raise InputError(f'Write "{source}" for 1 in the cell {source}, or {source}.0 for that value in every cell.')
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        raise InputError('Give a number for each cell, or cells as in "1+33".') from None
    if values.shape not in ((), (cells,)):
        raise InputError(f'There are {values.size} values for {cells} cells. To name cells, write them as in "1+33".')
    if not np.isfinite(values).all():
        raise InputError("A value is NaN or infinite.")
    return np.full(cells, values)
