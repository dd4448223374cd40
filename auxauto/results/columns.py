"""The columns of a result's table."""

from collections.abc import Iterable, Sequence

from auxauto.results.schema import SummaryHeader
from auxauto.results.storage.file_names import ORBIT_KINDS

EXTENTS = ("amplitude", "min", "max", "min_norm", "max_norm")
_OWN_COLUMNS = {"hopf": ("frequency",), "hysteresis": ("stretch", "way_back", "period"), "patterns": ("pattern",)}


def orbit_columns(variables: Iterable[str]) -> list[str]:
    """Name the columns that a branch of orbits has between its parameter and its norms."""
    return ["period", "multiplier_error", *(f"{extent}_{name}" for extent in EXTENTS for name in variables)]


def table_header(header: SummaryHeader) -> str:
    kind, free, variables = header["kind"], header["free"], header["variables"]
    norms = [f"norm_{name}" for name in variables]
    if kind == "simulation":
        return ",".join(["time", *free, *norms, *(f"total_{name}" for name in variables)]) + "\n"
    own = orbit_columns(variables) if kind in ORBIT_KINDS else _OWN_COLUMNS.get(kind, ())
    return ",".join([*free, *own, *norms, "unstable", "certain"]) + "\n"


def table_row(kind: str, values: Sequence[float]) -> str:
    """Write numbers with all their digits. The last two columns of a branch are whole numbers."""
    reals = len(values) if kind == "simulation" else len(values) - 2
    texts = map(repr, [*map(float, values[:reals]), *map(int, values[reals:])])
    is_numbered = kind in ("hysteresis", "patterns")
    return ",".join(text.removesuffix(".0") if is_numbered else text for text in texts) + "\n"
