"""Names what sets one system apart from another."""

from collections.abc import Collection

from auxauto.system.system import System
from auxauto.tissue.geometry import differing_part


def difference(stored: System, given: System, but_for: Collection[str] = ()) -> str:
    """Name the first difference, as in "has D=1, not 2", if there is one. The parameters in `but_for` may differ."""
    before, now = dict(stored.model.variables), dict(given.model.variables)
    if list(before) != list(now):
        return f"has another model, with the variables {', '.join(before)}"
    for name in before:
        if before[name] != now[name]:
            return f"has another model, in which the equation of {name} differs"
    if part := differing_part(stored.tissue, given.tissue, tolerance=1e-9):
        return f"is on another tissue, {stored.tissue.name}, with other {part}"
    for name, value in stored.parameters.items():
        if name not in given.parameters:
            return f"has another model, with the parameter {name}"
        if name not in but_for and given.parameters[name] != value:
            return f"has {name}={value:.12g}, not {given.parameters[name]:.12g}"
    return ""
