"""Writes quantities out where they are used, if that saves a pass over the tissue."""

from collections import Counter
from dataclasses import replace
from itertools import islice

import sympy

from auxauto_codegen.functions import Where, thawed
from auxauto_codegen.quantities import LocalModel, Quantity, references, seen_from

_TRIVIAL = 3
# Without a bound, definitions that each use the last one twice would double in size at every step.
_LARGEST = 80


def inlined(model: LocalModel) -> LocalModel:
    users: Counter[tuple[str, bool]] = Counter(
        (reference.quantity, user.reads_walls) for user in model.quantities for reference in user.inputs
    )
    guarded = _guarded(model)
    written: dict[str, sympy.Expr] = {}
    kept = []
    for quantity in model.quantities:
        name, on_walls = quantity.name, quantity.reads_walls
        values = {r: seen_from(written[r.quantity], r.side) for r in quantity.inputs if r.quantity in written}
        expression = quantity.expression.xreplace(values)
        if quantity.kind in ("cell", "wall") and name not in model.outputs and _size(expression) <= _LARGEST:
            is_used_once = (users[name, on_walls], users[name, not on_walls]) == (1, 0)
            if is_used_once or name in guarded or _size(thawed(expression)) <= _TRIVIAL:
                written[name] = expression
                continue
        kept.append(Quantity(name, quantity.kind, expression))
    return replace(model, quantities=tuple(kept)).for_outputs(model.outputs)


def _guarded(model: LocalModel) -> set[str]:
    """Name what a `Where` may pass over. Kept apart, its undefined slope would be multiplied by 0, not left out."""
    names: set[str] = set()
    for quantity in reversed(model.quantities):
        parts = [part for choice in quantity.expression.atoms(Where) for part in choice.args[1:]]
        if quantity.name in names and quantity.kind != "sum":
            parts.append(quantity.expression)
        names.update(reference.quantity for part in parts for reference in references(part))
    return names


def _size(expression: sympy.Expr) -> int:
    return len(list(islice(sympy.preorder_traversal(expression), _LARGEST + 1)))
