"""Puts a model's definitions into its rates, as far as these stay short enough for algebra."""

import functools
from collections.abc import Collection, Mapping

import sympy

from auxauto.models.expressions import symbol
from auxauto.theory.symbolic.terms import T
from auxauto.theory.symbolic.wall_sums import V, WallSums
from auxauto_codegen.functions import SWITCHES
from auxauto_codegen.quantities import CONTACT, LocalModel, Reference, references, seen_from

_LONG = 300  # nodes of an expression's tree
_TOO_LONG = 20_000


class TooLongError(Exception):
    """The quantity that this error names is too long when it is written out."""


def written_out(
    model: LocalModel,
    sums: WallSums,
    data: Mapping[str, sympy.Expr],
    definitions: Collection[str] = (),
    has_walls: bool = True,
) -> dict[str, sympy.Expr]:
    """Write each output in parameters, variables, geometry and `sums`, with these values for the `data`.

    One of the `definitions` that grows long keeps its name, as a parameter or as an undefined function of the cell's
    variables. A chain in which each uses the last twice would otherwise double in length with each link.
    """

    @functools.cache
    def length(node: sympy.Expr) -> int:
        return 1 + sum(map(length, node.args))

    known = {**data, V.quantity: sums.size, CONTACT: sums.contact}
    named: dict[str, bool] = {}
    for quantity in model.for_outputs(model.outputs).quantities:
        name = quantity.name
        if quantity.reads_walls and not has_walls:
            known[name] = sympy.S.Zero
            continue
        inputs = {r: seen_from(known[r.quantity], r.side) for r in quantity.inputs if r.quantity in known}
        value = quantity.expression.xreplace(inputs)
        if length(value) > _TOO_LONG:
            raise TooLongError(name)
        if name in definitions and quantity.kind == "cell" and _can_keep_name(name, value, model):
            state = references(value)
            if length(value) > _LONG or any(named.get(r.quantity) == bool(state) for r in quantity.inputs):
                value, named[name] = sympy.Function(name)(*state) if state else symbol(name), bool(state)
        known[name] = sums.sum(value) if quantity.kind == "sum" else value
    return {variable: known[output] for variable, output in zip(model.variables, model.outputs, strict=True)}


def _can_keep_name(name: str, value: sympy.Expr, model: LocalModel) -> bool:
    """A name must not hide what the hypotheses ask about: T, the tissue, or a kink."""
    is_local = set(references(value)) <= set(map(Reference.to, model.variables))
    return is_local and name != T.name and not value.has(T) and not any(map(references, value.atoms(*SWITCHES)))
