"""Names what sets one system apart from another."""

from collections.abc import Collection

import numpy as np

from auxauto.system.system import System
from auxauto.tissue.geometry import Geometry

_PARTS_OF_A_TISSUE = {
    "pairs": "neighbours",
    "sizes": "cell sizes",
    "contacts": "contacts",
    "neumann": "boundaries",
    "ghost": "boundaries",
}


def difference(stored: System, given: System, but_for: Collection[str] = ()) -> str:
    """The first difference, as in "has D=1, not 2", or nothing. The parameters in `but_for` may differ."""
    before, now = dict(stored.model.variables), dict(given.model.variables)
    if list(before) != list(now):
        return f"has another model, with the variables {', '.join(before)}"
    for name in before:
        if before[name] != now[name]:
            return f"has another model, in which the equation of {name} differs"
    if part := _other_part(stored.tissue, given.tissue):
        return f"is on another tissue, {stored.tissue.name}, with other {part}"
    for name, value in stored.parameters.items():
        if name not in given.parameters:
            return f"has another model, with the parameter {name}"
        if name not in but_for and given.parameters[name] != value:
            return f"has {name}={value:.12g}, not {given.parameters[name]:.12g}"
    return ""


def _other_part(first: Geometry, second: Geometry) -> str:
    for name, part in _PARTS_OF_A_TISSUE.items():
        a, b = getattr(first, name), getattr(second, name)
        if a.shape != b.shape or not np.allclose(a, b, rtol=1e-9, atol=0):
            return part
    return ""
