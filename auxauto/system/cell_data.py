"""The numbers that a model reads from a tissue's cells: their geometry, and the fields."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, frozen
from auxauto._base.documents import about
from auxauto.errors import InputError, unknown
from auxauto.models.lowering import GEOMETRY, RETURN_RATE, SIZE
from auxauto.models.model import Model, equations_of, local_model
from auxauto.tissue import Tissue
from auxauto.tissue.fields import field_values

_AXES = ("x", "y", "z")
_ROUNDING = 1e-9


def checked_fields(model: Model, tissue: Tissue, sources: Any, notes: list[str]) -> dict[str, Floats]:
    """Return the values of each of the model's fields. Those without a source have their default in every cell."""
    if not isinstance(sources, Mapping):
        raise InputError(f"The fields map each name to its values, as in {{'sink': '0+5'}}, not {sources!r:.60}.")
    fields = {name: frozen(np.full(tissue.cells, default)) for name, default in model.fields.items()}
    for key, source in sources.items():
        if (name := str(key)) not in fields:
            hint = " A model declares its data on cells in [fields]." * (not fields)
            raise InputError(unknown("field", name, fields, f"for model {model.name!r}") + hint)
        with about(f"In the field {name!r}"):
            fields[name] = frozen(field_values(tissue, name, source, model.fields[name], Path(), notes))
    return fields


def check_fit(model: Model, tissue: Tissue, notes: list[str]) -> None:
    """Refuse a tissue that lacks what the model needs."""
    used, subject = equations_of(model).geometry, f"The model {model.name!r}"
    if (axes := [name for name in _AXES if name in used]) and tissue.positions is None:
        raise InputError(
            f"{subject} uses {' and '.join(axes)}, but the tissue {tissue.name} has no positions. Give it some, or "
            f"declare {axes[0]} as a parameter or a field."
        )
    if "z" in used and tissue.positions is not None and tissue.positions.shape[1] == 2:
        notes.append("The model uses z, which is 0 in all cells of this flat tissue.")
    if "outer" in used and tissue.boundary is None:
        raise InputError(
            f"{subject} uses outer, but the tissue {tissue.name} does not say which cells touch the outside. Declare "
            "outer in [fields], and give it with --field."
        )
    on_walls = [name for name, variable in model.variables.items() if variable.on == "wall"]
    if on_walls and tissue.ghost.any():
        raise InputError(
            f"{subject} has {on_walls[0]} on walls, and a ghost cell has no variables of its own to put on its side. "
            "Use a mirror (neumann) or a free edge in place of the ghosts."
        )
    if on_walls and not (len(tissue.pairs) or tissue.neumann.any()):
        raise InputError(f"{subject} has {on_walls[0]} on walls, but the tissue {tissue.name} has no wall.")


def geometry_rows(model: Model, tissue: Tissue) -> dict[str, Floats]:
    """Return those of x, y, z and outer that the model uses."""
    rows: dict[str, Floats] = {}
    if tissue.positions is not None:
        rows |= dict(zip(_AXES, [*tissue.positions.T, np.zeros(tissue.cells)], strict=False))
    if tissue.boundary is not None:
        # The boundary is what is left of an outline, so an inner cell may have a rounding error there.
        least = _ROUNDING * tissue.contacts.mean() if len(tissue.contacts) else 0
        rows["outer"] = np.where(tissue.boundary > least, tissue.boundary, 0.0)
    return {name: row for name, row in rows.items() if name in equations_of(model).geometry}


def data_table(model: Model, tissue: Tissue, fields: Mapping[str, Floats]) -> Floats:
    """Return a row for each of the lowered model's `data`. The rate of return is still 0."""
    rows = {GEOMETRY[name]: row for name, row in geometry_rows(model, tissue).items()}
    rows |= {SIZE: tissue.sizes, RETURN_RATE: np.zeros(tissue.cells), **fields}
    return np.array([rows[name] for name in local_model(model).data], dtype=float)
