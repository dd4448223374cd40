"""A system as a LaTeX document: the equations of one cell, the parameter values, and the tissue."""

from pathlib import Path

import numpy as np
import sympy

from auxauto._base.arrays import Floats
from auxauto.exports.latex_text import in_cell, math_names, math_text, plain_text
from auxauto.models.expressions import symbol
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto_codegen.c_code import fill

_TEMPLATE = Path(__file__).parent / "templates" / "system.tex"
_LONG_LINE = 200


def latex_document(system: System) -> str:
    names = math_names([*system.parameters, *system.model.variables], {"V", "l"} & set(system.model.variables))
    equations = [line for variable in system.model.variables for line in _equations(system, variable, names)]
    return fill(
        _TEMPLATE,
        title=plain_text(f"{system.model.name} on {system.tissue.name}"),
        equations=" \\\\\n".join(equations),
        tissue=_tissue_in_words(system),
        parameters=",\n".join(f"${names[name]} = {_number(value)}$" for name, value in system.parameters.items())
        or "none",
    )


def _equations(system: System, variable: str, names: dict[str, str]) -> list[str]:
    terms, y, is_alone = system.model.variables[variable], names[variable], system.tissue.cells == 1

    def text(term: sympy.Expr, cell: str = "i", as_factor: bool = False) -> str:
        spelling = {symbol(name): names[name] for name in system.parameters}
        for name in system.model.variables:
            spelling[symbol(name)] = names[name] if is_alone else in_cell(names[name], cell)
            spelling |= {symbol(f"{name}_{side}"): in_cell(names[name], side) for side in "ij"}
        needs_brackets = as_factor and (term.is_Add or term.could_extract_minus_sign())
        return rf"\left({math_text(term, spelling)}\right)" if needs_brackets else math_text(term, spelling)

    parts = [text(term) for term in terms.production.as_ordered_terms()]
    parts += [f"- {text(terms.decay, as_factor=True)}"] * (terms.decay != 0)
    joint = " \\\\\n&\\quad " if len("".join(parts)) > _LONG_LINE else " "
    reaction = joint.join([parts[0], *(part if part.startswith("-") else f"+ {part}" for part in parts[1:])])
    lines = [rf"\frac{{\mathrm{{d}}{y if is_alone else in_cell(y, 'i')}}}{{\mathrm{{d}}t}} &= {reaction}"]
    if terms.diffusion != 0 and not is_alone:
        difference = rf"\left({in_cell(y, 'j')} - {in_cell(y, 'i')}\right)"
        lines.append(rf"&\quad + \frac{{{text(terms.diffusion)}}}{{V_i}} \sum_j l_{{ij}} {difference}")
    if terms.psi != 0 and not is_alone:
        inflow, outflow = (rf"\nu^{{{y}}}_{{{cells}}}" for cells in ("ji", "ij"))
        lines.append(rf"&\quad + \frac{{{names[TRANSPORT]}}}{{V_i}} \sum_j \left({inflow} - {outflow}\right)")
        weight, other = (text(terms.phi, cell, as_factor=True) if terms.phi != 1 else "" for cell in "jk")
        share = rf"\frac{{l_{{ij}} {weight}}}{{\sum_k l_{{ik}} {other}}}"
        lines.append(rf"{outflow} &= {text(terms.psi, as_factor=True)} \cdot {share}")
    return lines


def _tissue_in_words(system: System) -> str:
    tissue = system.tissue
    if tissue.cells == 1:
        return ""
    words = [f"The sums run over the neighbours of cell $i$, one of {tissue.cells}."]
    words.append(f"Sizes $V_i$ {_spread(tissue.sizes)}.")
    if len(tissue.contacts):
        words.append(f"Contacts $l_{{ij}}$ {_spread(tissue.contacts)}.")
    if mirrored := np.count_nonzero(tissue.neumann):
        words.append(f"A cell with a Neumann wall counts as its own neighbour; the tissue has {mirrored}.")
    if ghosted := np.count_nonzero(tissue.ghost):
        words.append(
            "A ghost $g$ is a neighbour that has the state of its cell $i$. So have all its own neighbours, "
            rf"which makes its share towards $i$ equal to $l_{{ig}} / \sum_k l_{{ik}}$; the tissue has {ghosted}."
        )
    return "\n".join(words)


def _spread(values: Floats) -> str:
    low, high = (_number(float(f"{value:.6g}")) for value in (values.min(), values.max()))
    return f"are all ${low}$" if low == high else f"run from ${low}$ to ${high}$"


def _number(value: float) -> str:
    digits, _, exponent = f"{value:.15g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits
