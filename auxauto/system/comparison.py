"""Names what sets one system apart from another."""

from collections.abc import Collection

import numpy as np

from auxauto.models.model import Model, equations_of
from auxauto.system.cell_data import geometry_rows
from auxauto.system.system import System
from auxauto.tissue.geometry import differing_part


def difference(stored: System, given: System, but_for: Collection[str] = ()) -> str:
    """Name the first difference, as in "has D=1, not 2", if there is one. The parameters in `but_for` may differ."""
    if cause := model_difference(stored.model, given.model):
        return f"has another model, {cause}"
    if part := tissue_difference(stored, given, tolerance=1e-9):
        return f"is on another tissue, {stored.tissue.name}, with other {part}"
    if names := differing_fields(stored, given):
        return f"has other values of the field {names[0]}"
    if stored.totals != given.totals:
        return f"holds other totals: {', '.join(stored.totals.values()) or 'none'}"
    for name, value in stored.parameters.items():
        if name not in given.parameters:
            return f"has another model, with the parameter {name}"
        if name not in but_for and given.parameters[name] != value:
            return f"has {name}={value:.12g}, not {given.parameters[name]:.12g}"
    return ""


def model_difference(stored: Model, given: Model) -> str:
    before, now = stored.variables, given.variables
    if list(before) != list(now):
        return f"with the variables {', '.join(before)}"
    for name in before:
        if before[name] != now[name]:
            return f"in which the equation of {name} differs"
    for name in {**stored.definitions, **given.definitions}:
        if stored.definitions.get(name) != given.definitions.get(name):
            return f"in which the definition of {name} differs"
    return ""


def differing_fields(stored: System, given: System) -> list[str]:
    before, now = stored.fields, given.fields
    return [name for name in {**before, **now} if not np.array_equal(before.get(name, ()), now.get(name, ()))]


def tissue_difference(stored: System, given: System, tolerance: float = 0.0) -> str:
    """Name a part of the tissue that differs and that the model reads, which may be the positions too."""
    if part := differing_part(stored.tissue, given.tissue, tolerance):
        return part
    if equations_of(stored.model).geometry == equations_of(given.model).geometry:
        before, now = (geometry_rows(system.model, system.tissue) for system in (stored, given))
        for name, row in before.items():
            if np.any(abs(row - now[name]) > tolerance * abs(row).max()):
                return "boundaries" if name == "outer" else "positions"
    return ""
