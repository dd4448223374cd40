"""Data on cells, from the forms in which users give it."""

import os
import re
from collections.abc import Mapping, Set
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.documents import validated
from auxauto._base.tables.files import is_table_file, split_options, written_options
from auxauto.errors import InputError, finite_number
from auxauto.tissue.cells import cell_indices
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.labels import index_by_text, named
from auxauto.tissue.options import FieldOptions
from auxauto.tissue.readers.tabular.field_tables import table_field
from auxauto.tissue.selection import listed_cells

_DECIMAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_LIKE_A_FILE = re.compile(r"[/\\]|\.[A-Za-z]\w*($|#)")


class Anchored(NamedTuple):
    """A file that this source names is found from `base`, wherever the source is used."""

    source: Any
    base: Path


def field_values(tissue: Geometry, field: str, source: Any, default: float, base: Path, notes: list[str]) -> Floats:
    """Return a value for each cell. Paths are relative to `base`, and what was assumed is added to `notes`."""
    cells = len(tissue.sizes)
    if isinstance(source, Anchored):
        return field_values(tissue, field, source.source, default, source.base, notes)
    if isinstance(source, str | os.PathLike):
        values, said = _from_text(tissue, field, source, default, base)
        notes += said
        return values
    if isinstance(source, Set):
        return np.isin(np.arange(cells), cell_indices(tissue, source)).astype(float)
    if hasattr(source, "items") and not isinstance(source, Mapping):
        source = dict(source.items())  # a series of a data frame goes by its index, and not by its order
    if isinstance(source, Mapping):
        values = np.full(cells, default, dtype=float)
        values[cell_indices(tissue, source)] = [_number(value, label) for label, value in source.items()]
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


def _number(value: Any, label: Any) -> float:
    return float(value) if isinstance(value, bool) else finite_number(value, f"The value of cell {label}")


def _from_text(
    tissue: Geometry, field: str, source: str | os.PathLike[str], default: float, base: Path
) -> tuple[Floats, list[str]]:
    """Read text as labels if it can be, then as one number with decimals, and then as a table with options."""
    text = os.fspath(source).strip()
    if not text:
        raise InputError("The source is empty. Give cells, as in 1+33, or a table.")
    name, options = split_options(text, base)
    if isinstance(source, str):
        if _DECIMAL.fullmatch(text) and text not in index_by_text(tissue.labels):
            value = finite_number(text, "The value")
            return np.full(len(tissue.sizes), value), [f"The field {field} is {value:g} in every cell."]
        try:
            return listed_cells(tissue, text).astype(float), []
        except InputError as error:
            if not (options or is_table_file(base / name) or _LIKE_A_FILE.search(name)):
                first, last = map(named, tissue.labels[[0, -1]].tolist())
                raise InputError(f"{error} The cells of '{tissue.name}' are {first} to {last}.") from None
    if options and not is_table_file(base / name) and not _LIKE_A_FILE.search(name):
        raise InputError(f"Options follow a table, as in types.csv,column=Type, and there is no file {name!r}.")
    return table_field(
        base / name,
        validated(FieldOptions, written_options(options, FieldOptions.model_fields)),
        tissue,
        field,
        default,
    )
