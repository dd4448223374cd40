"""The quantities that a user can ask for by name: a model's own, and the shares, PIN and fluxes that follow."""

from dataclasses import replace
from typing import NamedTuple

import sympy

from auxauto.models.equations import Equations
from auxauto.models.expressions import symbol
from auxauto.models.lowering import SIZE, part_name
from auxauto_codegen.functions import Where
from auxauto_codegen.quantities import Kind, LocalModel, Quantity, Reference, references

PIN = "pin"


class NamedQuantities(NamedTuple):
    places: dict[str, str]
    """Each name lies in a "cell" or on a "wall"."""
    model: LocalModel

    def for_names(self, *names: str) -> LocalModel:
        """Return the model whose outputs are these quantities."""
        return self.model.for_outputs(map(_output, names))


def named_quantities(equations: Equations, model: LocalModel) -> NamedQuantities:
    """A model's own name, a parameter's too, hides a derived one."""
    found: dict[str, tuple[Kind, sympy.Expr]] = {}
    for name in equations.variables:
        value = model.by_name[part_name("value", name)]
        found[name] = value.kind, value.reference
    for name in equations.definitions:
        found[name] = model.by_name[name].kind, model.by_name[name].reference
    found |= {name: ("cell", Reference.to(name)) for name in equations.fields}
    for name, expression in _derived(equations, model).items():
        if symbol(name) not in model.parameters:
            found.setdefault(name, ("wall", expression))
    added = (Quantity(_output(name), kind, expression) for name, (kind, expression) in found.items())
    places: dict[str, str] = {name: kind for name, (kind, _) in found.items()}
    return NamedQuantities(places, replace(model, quantities=(*model.quantities, *added)))


def _output(name: str) -> str:
    return part_name("output", name)


def _derived(equations: Equations, model: LocalModel) -> dict[str, sympy.Expr]:
    derived: dict[str, sympy.Expr] = {}
    uniform = {SIZE, *(name for name, place in equations.places.items() if place == "parameter")}
    for name, variable in equations.variables.items():
        if variable.psi != 0:
            derived[f"share_{name}"] = share = model.by_name[part_name("share", name)].reference
            if (carrier := _carrier(name, model)) is not None:
                derived.setdefault(PIN, carrier * share)
        rate = model.by_name[part_name("rate", name)].expression
        free_rate = rate.args[2] if variable.fixed and isinstance(rate, Where) else rate
        if variable.on == "cell" and (gain := _gain(free_rate, model, uniform)) != 0:
            size = Reference.to(SIZE)
            derived[f"flux_{name}"] = -gain * (size if gain.has(size) else 1)
    return derived


def _carrier(name: str, model: LocalModel) -> sympy.Expr | None:
    """Find the PIN among the factors of psi: another variable of the sender, or else a parameter p."""
    factors = sympy.Mul.make_args(model.by_name[part_name("transport", name)].expression)
    others = [Reference.to(value) for y in model.variables if y != name for value in (y, part_name("value", y))]
    return next((carrier for carrier in (*others, symbol("p")) if carrier in factors), None)


def _gain(rate: sympy.Expr, model: LocalModel, factors: set[str]) -> sympy.Expr:
    """Return what one wall adds to a rate, through the sums that only parameters and these `factors` multiply."""
    terms = []
    for quantity in (model.by_name[r.quantity] for r in references(rate) if r.quantity in model.by_name):
        has_sum = any(r.quantity in model.by_name and model.by_name[r.quantity].kind == "sum" for r in quantity.inputs)
        if quantity.kind == "sum" or (has_sum and not quantity.expression.is_Add):
            factor = rate.diff(quantity.reference)
            if {reference.quantity for reference in references(factor)} <= factors:
                is_sum = quantity.kind == "sum"
                terms.append(factor * (quantity.expression if is_sum else _gain(quantity.expression, model, factors)))
    return sympy.Add(*terms)
