"""The tables of a result, as rows and as frames of pandas."""

from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from auxauto.errors import AuxautoError
from auxauto.results.columns import table_header
from auxauto.results.stored import Stored

Columns = dict[str, Sequence[Any]]
_COUNTS = ("unstable", "certain", "stretch", "way_back", "pattern")


class MissingPandasError(AuxautoError, ImportError):
    """pandas is an extra, and is not installed."""


def data_frame(data: Any, columns: Sequence[str] | None = None) -> Any:
    try:
        pandas = import_module("pandas")
    except ImportError as error:
        raise MissingPandasError(
            f"to_pandas needs pandas, which cannot be imported: {error}. Run: pip install pandas. "
            "The rows in `table` need no pandas."
        ) from None
    return pandas.DataFrame(data, columns=columns)


def columns_of(header: Iterable[Any], rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: [row[k] for row in rows] for k, name in enumerate(_distinct(header))}


def rows_of(columns: Columns) -> tuple[dict[str, Any], ...]:
    return tuple(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def step_columns(stored: Stored) -> Columns:
    """Return the columns of branch.csv or trajectory.csv."""
    names = table_header(stored.summary).strip().split(",")
    own = range(len(stored.free), len(names)) if stored.kind != "simulation" else ()
    columns = [
        column.astype(int) if k in own and names[k] in _COUNTS else column for k, column in enumerate(stored.table.T)
    ]
    return dict(zip(_distinct(names), (column.tolist() for column in columns), strict=True))


def point_columns(stored: Stored) -> Columns:
    """Return a row for each labelled point. A number that a point lacks is NaN."""
    points, variables = stored.points, stored.system.model.variables
    is_orbit = any(point.period for point in points)
    coefficients = list(dict.fromkeys(name for point in points for name in point.coefficients))
    sizes = [f"{'amplitude' if is_orbit else 'norm'}_{name}" for name in variables]
    header = ["label", "type", *stored.free, *["period"] * is_orbit, *sizes, "unstable_before", "unstable_after"]
    header += ["multiplicity", "frequency", *coefficients, "criticality", "found_by", "step", "note"]
    rows = [
        [
            *(point.label, point.type),
            *(point.parameters[name] for name in stored.free),
            *[point.period] * is_orbit,
            *(point.amplitudes[name] if is_orbit else float(np.linalg.norm(point.state[name])) for name in variables),
            *(*point.unstable, point.multiplicity, point.frequency),
            *(point.coefficients.get(name, np.nan) for name in coefficients),
            *(point.criticality, point.found_by, point.step, point.note),
        ]
        for point in points
    ]
    return columns_of(header, rows)


def _distinct(names: Iterable[str]) -> list[str]:
    """A parameter may have the name of another column. The second is then NAME.1, as pandas reads it from a file."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        distinct.append(f"{name}.{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return distinct
