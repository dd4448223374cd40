"""The equations of a model as a notebook typesets them. They need no tissue."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

from auxauto.exports.latex import definition_lines, number_text, rate_lines, without_exchange
from auxauto.exports.latex_formulas import Formulas
from auxauto.exports.latex_text import math_names
from auxauto.models.lowering import GEOMETRY, part_name
from auxauto.models.model import Model, local_model
from auxauto_codegen.functions import Where
from auxauto_codegen.quantities import LocalModel

MOST_EQUATIONS = 60
_VALUES_IN_A_LINE = 5


class Typeset(NamedTuple):
    equations: str
    """This is an `aligned` environment, in which the rates come before the definitions."""
    left_out: int
    has_indices: bool


def typeset(model: Model, is_one_cell: bool = False) -> Typeset:
    local = without_exchange(local_model(model)) if is_one_cell else local_model(model)
    used = local.for_outputs([*local.outputs, *model.definitions]).quantities
    has_indices = any(q.reads_walls or any(r.quantity in GEOMETRY.values() for r in q.inputs) for q in used)
    formulas = Formulas(local, [*model.fields, *model.definitions, *local.variables], has_indices)
    equations = chain(
        ([*rate_lines(local, name, formulas), *_fixed(local, name, formulas)] for name in local.variables),
        (definition_lines(local, name, formulas) for name in model.definitions),
    )
    lines = [line for equation in islice(equations, MOST_EQUATIONS) for line in equation]
    return Typeset(_aligned(lines), max(len(local.variables) + len(model.definitions) - MOST_EQUATIONS, 0), has_indices)


def typeset_values(values: Mapping[str, float]) -> str:
    pairs = [f"{look} = {number_text(values[name])}" for name, look in math_names(values).items()]
    starts = range(0, len(pairs), _VALUES_IN_A_LINE)
    return _aligned(["&" + r",\quad ".join(pairs[start : start + _VALUES_IN_A_LINE]) for start in starts])


def _fixed(model: LocalModel, name: str, formulas: Formulas) -> Iterator[str]:
    value = model.by_name[part_name("value", name)]
    if isinstance(value.expression, Where):
        places = model.by_name[part_name("fixed places", name)].expression
        parts = value.reference, value.expression.args[1], places.args[1] if isinstance(places, Where) else places
        unknown, held, where = (formulas.written(part, value.reads_walls) for part in parts)
        condition = formulas.condition(where)
        yield rf"{formulas.text(unknown)} &= {formulas.text(held)} \quad \text{{instead, where }} {condition}"


def _aligned(lines: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\[0.4em]\n".join(lines) + "\n\\end{aligned}"
