"""A system as a LaTeX document: the equations of one cell and one wall, the parameter values, and the tissue."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import sympy

from auxauto._base.arrays import Floats
from auxauto.exports.latex_formulas import Formulas, SumOver
from auxauto.exports.latex_text import curve_name, plain_text
from auxauto.models.lowering import GEOMETRY, part_name
from auxauto.models.model import equations_of, local_model
from auxauto.system import System
from auxauto.system.system import assembly_of, parameter_values
from auxauto_codegen.c_code import fill
from auxauto_codegen.functions import Comparison, Exprel, Where
from auxauto_codegen.quantities import LocalModel, Reference

_TEMPLATE = Path(__file__).parent / "templates" / "system.tex"
_LONG_LINE = 45
_MOST_POINTS = 30
_NOTATION = {
    Comparison: r"A comparison in square brackets is 1 where it holds, and 0 elsewhere.",
    Exprel: r"The function $\operatorname{exprel}(u)$ is $(\exp(u) - 1)/u$, and 1 at $u = 0$.",
}
_GEOMETRY_IN_WORDS = {
    **{axis: f"${axis}_i$ is a coordinate of the centre of cell $i$." for axis in "xyz"},
    "outer": r"$\mathit{outer}_i$ is the contact of cell $i$ with the outside.",
}


def latex_document(system: System) -> str:
    model = local_model(system.model)
    if system.tissue.cells == 1:
        model = without_exchange(model)
    own = [*system.model.fields, *system.model.definitions, *model.variables]
    shown = model.for_outputs([*model.outputs, *system.model.definitions]).quantities
    reads_tissue = (q.reads_walls or any(r.quantity in GEOMETRY.values() for r in q.inputs) for q in shown)
    has_indices = system.tissue.cells > 1 or any(reads_tissue)
    formulas = Formulas(model, own, has_indices)
    equations = [line for name in system.model.definitions for line in definition_lines(model, name, formulas)]
    equations += [line for name in model.variables for line in rate_lines(model, name, formulas)]
    words = [
        *_fixed_in_words(system, formulas),
        *_fields_in_words(system, formulas),
        *_curves_in_words(system),
        *(text for part, text in _NOTATION.items() if any(quantity.expression.has(part) for quantity in shown)),
        *(text for name, text in _GEOMETRY_IN_WORDS.items() if GEOMETRY[name] in model.data),
        *["The index $ij$ means the side of cell $i$ of its wall with $j$."] * bool(model.wall_variables),
        *(_tissue_in_words(system) if has_indices else []),
    ]
    values = (f"${formulas.names[name]} = {number_text(system.parameters[name])}$" for name in system.model.parameters)
    return fill(
        _TEMPLATE,
        title=plain_text(f"{system.model.name} on {system.tissue.name}"),
        equations=" \\\\\n".join(equations),
        words="\n".join(words),
        parameters=",\n".join(values) or "none",
    )


def without_exchange(model: LocalModel) -> LocalModel:
    """A single cell exchanges nothing with itself."""
    zero = {Reference.to(part_name("exchange", name)): sympy.S.Zero for name in model.variables}
    quantities = (replace(quantity, expression=quantity.expression.xreplace(zero)) for quantity in model.quantities)
    return replace(model, quantities=tuple(quantities))


def definition_lines(model: LocalModel, name: str, formulas: Formulas) -> list[str]:
    quantity = model.by_name[name]
    left, right = (formulas.written(side, quantity.reads_walls) for side in (quantity.reference, quantity.expression))
    return _lines(formulas.text(left), [formulas.text(term) for term in formulas.terms(right)])


def rate_lines(model: LocalModel, name: str, formulas: Formulas) -> Iterator[str]:
    quantity, exchange = model.by_name[part_name("rate", name)], Reference.to(part_name("exchange", name))
    rate = quantity.expression.args[2] if part_name("fixed places", name) in model.by_name else quantity.expression
    unknown = formulas.text(formulas.written(model.by_name[part_name("value", name)].reference, quantity.reads_walls))
    local, exchanged = rate.as_independent(exchange, as_Add=True)
    terms = formulas.terms(formulas.written(local, quantity.reads_walls)) if local != 0 or exchanged == 0 else []
    parts = list(map(formulas.text, terms))
    if exchanged != 0:
        # As in the paper, diffusion and transport each have a sum of their own, with their coefficient before it.
        factor = exchanged.coeff(exchange)
        for term in sorted(sympy.Add.make_args(model.by_name[exchange.quantity].expression), key=_has_wall_quantity):
            coefficient, rest = term.as_independent(*term.atoms(Reference), as_Add=False)
            total = SumOver(formulas.written(rest, True), sympy.Symbol("j"))
            parts.append(formulas.text(formulas.written(coefficient * factor, False) * total))
    yield from _lines(rf"\frac{{\mathrm{{d}}{unknown}}}{{\mathrm{{d}}t}}", parts)
    if exchanged != 0 and part_name("transport", name) in model.by_name:
        yield from definition_lines(model, part_name("transport", name), formulas)


def _has_wall_quantity(term: sympy.Expr) -> bool:
    return any(reference.side == "ji" for reference in term.atoms(Reference))


def _lines(left: str, terms: list[str]) -> list[str]:
    """Set an equation, and begin a new line where a term would make one too long."""
    lines = [f"{left} &= {terms[0]}"]
    width = _width(terms[0])
    for term in terms[1:]:
        if (width := width + _width(term)) > _LONG_LINE:
            lines.append(r"&\quad")
            width = _width(term)
        lines[-1] += f" {term}" if term.startswith("-") else f" + {term}"
    return lines


def _width(term: str) -> int:
    """Estimate how many characters wide a term is set, with its sign."""
    return 3 + len(re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\(math..|left|right|frac)|[{}_^ ]", "", term)))


def _fixed_in_words(system: System, formulas: Formulas) -> Iterator[str]:
    equations = assembly_of(system)
    model = equations.model
    for v, name in enumerate(model.variables):
        value = model.by_name[part_name("value", name)]
        if not isinstance(value.expression, Where):
            continue
        places = model.by_name[part_name("fixed places", name)]
        with np.errstate(all="ignore"):
            (found,) = equations.quantities(
                model.for_outputs([places.name]), np.zeros(system.size), parameter_values(system)
            )
        count = np.count_nonzero(found[: equations.layout.counts[v]])
        where = places.expression.args[1] if isinstance(places.expression, Where) else places.expression
        unknown, held, condition = (
            formulas.written(part, value.reads_walls) for part in (value.reference, value.expression.args[1], where)
        )
        yield (
            f"{'On the walls' if value.reads_walls else 'In the cells'} where ${formulas.condition(condition)}$, "
            f"${formulas.text(unknown)}$ is fixed at ${formulas.text(held)}$ and does not follow its equation; "
            f"the tissue has {count}."
        )


def _fields_in_words(system: System, formulas: Formulas) -> Iterator[str]:
    for name, values in system.fields.items():
        subject, others = f"The field ${formulas.names[name]}$", values[values != system.model.fields[name]]
        default = f"${number_text(system.model.fields[name])}$"
        if not len(others):
            yield f"{subject} is {default} in all cells."
        else:
            spread = _spread(others).replace("are all", "is").replace("run", "runs")
            rest = f", and is {default} in the others" * (len(others) < len(values))
            yield f"{subject} {spread} in {len(others)} of the {len(values)} cells{rest}."


def _curves_in_words(system: System) -> Iterator[str]:
    for name, curve in equations_of(system.model).curves.items():
        x, y = curve.points.x, curve.points.y
        points = ", ".join(f"$({number_text(a)}, {number_text(b)})$" for a, b in zip(x[:_MOST_POINTS], y, strict=False))
        if len(x) > _MOST_POINTS:
            points = f"from ${number_text(x[0])}$ to ${number_text(x[-1])}$"
        yield (
            f"The function ${curve_name(name)}$ is a quintic spline that is fitted to the {len(x)} measured points "
            f"{points}, and goes on straight beyond them."
        )


def _tissue_in_words(system: System) -> list[str]:
    tissue = system.tissue
    words = [f"The sums run over the neighbours of cell $i$, one of {tissue.cells}."]
    words.append(f"Sizes $V_i$ {_spread(tissue.sizes)}.")
    if len(tissue.contacts):
        words.append(f"Contacts $l_{{ij}}$ {_spread(tissue.contacts)}.")
    if mirrored := np.count_nonzero(tissue.neumann):
        words.append(f"A cell with a Neumann wall counts as its own neighbour; the tissue has {mirrored}.")
    if ghosted := np.count_nonzero(tissue.ghost):
        words.append(
            "A ghost is a neighbour that has the state and the contacts of its cell. One of its walls leads back to "
            f"that cell, and the others to itself; the tissue has {ghosted}."
        )
    return words


def _spread(values: Floats) -> str:
    low, high = (number_text(float(f"{value:.6g}")) for value in (values.min(), values.max()))
    return f"are all ${low}$" if low == high else f"run from ${low}$ to ${high}$"


def number_text(value: float) -> str:
    digits, _, exponent = f"{value:.15g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits
