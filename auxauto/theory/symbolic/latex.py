"""Formulas in LaTeX, for notebooks as well as documents. A user's name stays the text that it is."""

from collections.abc import Collection

import sympy

from auxauto.exports.latex_text import GREEK


def latex_formula(expression: sympy.Expr, starred: Collection[str]) -> str:
    """The variables in `starred` stand for their homogeneous values."""
    names = {
        symbol: "{" + latex_name(symbol.name + "*" * (symbol.name in starred)) + "}"
        for symbol in expression.atoms(sympy.Symbol)
    }
    return sympy.latex(expression, symbol_names=names, mul_symbol=r"\,")


def latex_name(name: str) -> str:
    """As in rho_IAA, a*, and eta[a,i]. sympy's own rules would take the end of `Tdot` or `xbar` for an accent."""
    name, _, index = name.removesuffix("]").partition("[")
    star = "^{*}" * name.endswith("*")
    head, _, tail = name.removesuffix("*").partition("_")
    if not head or not tail:
        head, tail = name.removesuffix("*"), ""
    if not tail and (stem := head.rstrip("0123456789")):
        head, tail = stem, head[len(stem) :]
    below = ",".join(_word(part) for part in (tail, *index.split(",")) if part)
    return _word(head) + (f"_{{{below}}}" if below else "") + star


def _word(text: str) -> str:
    if text in GREEK:
        return f"\\{text}"
    escaped = text.replace("_", r"\_")
    if not text.isascii():
        return rf"\text{{{escaped}}}"
    return text if text.isdigit() or (len(text) == 1 and text.isalpha()) else rf"\mathrm{{{escaped}}}"
