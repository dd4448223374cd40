"""Writes quantities out where they are used, if that saves a pass over the tissue."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import sympy

from auxauto_codegen.functions import Where, thawed
from auxauto_codegen.quantities import LocalModel, Quantity, references, seen_from

_TRIVIAL = 3
# Without a bound, definitions that each use the last one twice would double in size at every step.
_LARGEST = 80
_HIGH_POWER = 16


def inlined(model: LocalModel) -> LocalModel:
    users: Counter[tuple[str, bool]] = Counter(
        (reference.quantity, user.reads_walls) for user in model.quantities for reference in user.inputs
    )
    guarded = _guarded(model)
    written: dict[str, sympy.Expr] = {}
    kept = []
    for quantity in model.quantities:
        name, on_walls = quantity.name, quantity.reads_walls
        expression = _with_values(quantity, written)
        kept.append(Quantity(name, quantity.kind, expression))
        # A number stays apart, since sympy would work out 9^9^9 exactly, and 1/0 to something that is no number.
        if quantity.kind in ("cell", "wall") and not expression.is_number and _size(expression) <= _LARGEST:
            is_used_once = (users[name, on_walls], users[name, not on_walls]) == (1, 0)
            if is_used_once or name in guarded or _size(thawed(expression)) <= _TRIVIAL:
                written[name] = expression
    return replace(model, quantities=tuple(kept)).for_outputs(model.outputs)


def _with_values(user: Quantity, written: dict[str, sympy.Expr]) -> sympy.Expr:
    """Put expressions in place of their names, unless that would make a huge or an undefined number."""
    powers = (
        power for power in user.expression.atoms(sympy.Pow) if power.exp.is_Number and abs(power.exp) > _HIGH_POWER
    )
    apart = {reference for power in powers for reference in references(power)}
    values = {
        r: seen_from(written[r.quantity], r.side) for r in user.inputs if r.quantity in written and r not in apart
    }
    with suppress(ValueError, TypeError):
        if not (expression := user.expression.xreplace(values)).has(sympy.zoo, sympy.nan, sympy.I):
            return expression
    return user.expression


def _guarded(model: LocalModel) -> set[str]:
    """Name the choices, and what they may pass over. Kept apart, an undefined slope would be multiplied by their 0."""
    names = {quantity.name for quantity in model.quantities if isinstance(quantity.expression, Where)}
    for quantity in reversed(model.quantities):
        parts = [part for choice in quantity.expression.atoms(Where) for part in choice.args[1:]]
        if quantity.name in names and quantity.kind != "sum":
            parts.append(quantity.expression)
        names.update(reference.quantity for part in parts for reference in references(part))
    return names


def _size(expression: sympy.Expr) -> int:
    """Count the parts of an expression, up to just beyond the largest that matters. A long number counts as several."""
    parts = islice(sympy.preorder_traversal(expression), _LARGEST + 1)
    return sum(1 + (max(abs(part.p), part.q).bit_length() // 64 if part.is_Rational else 0) for part in parts)
