"""A model as a few named functions in plain infix notation, for programs that have no loops."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy
from sympy.printing.str import StrPrinter

from auxauto.models.expressions import symbol
from auxauto.models.model import Model
from auxauto.models.variable import TRANSPORT


class Function(NamedTuple):
    """A function's argument is a role and a variable's index. The roles are "i" and "j" for the cells, and "sum_i"
    and "sum_j" for their sums of contact times phi."""

    name: str
    arguments: list[tuple[str, int]]
    body: sympy.Expr


class VariableTerms(NamedTuple):
    """These functions make up dy_i/dt = reaction(i) + sum_j l_ij wall(i, j) / V_i."""

    reaction: Function
    psi: Function | None
    phi: Function | None
    wall: Function | None
    """The wall term is what cell i gains from cell j, per unit of contact."""


def argument(role: str, variable: int) -> sympy.Symbol:
    return symbol(f"{role} {variable}")


def term_functions(model: Model, name_for: Callable[[str, str], str]) -> list[VariableTerms]:
    """Return the functions of each variable. `name_for` makes a function's name from its kind and its variable."""
    return [_terms_of(model, v, name_for) for v in range(len(model.variables))]


def _terms_of(model: Model, v: int, name_for: Callable[[str, str], str]) -> VariableTerms:
    variable, terms = list(model.variables.items())[v]
    roles = {
        s: argument(role, k)
        for suffix, role in (("", "i"), ("_i", "i"), ("_j", "j"))
        for k, s in enumerate(symbol(name + suffix) for name in model.variables)
    }
    possible = [(role, k) for role in ("i", "j", "sum_i", "sum_j") for k in range(len(model.variables))]

    def function(kind: str, body: sympy.Expr) -> Function:
        body = body.xreplace(roles)
        used = [pair for pair in possible if argument(*pair) in body.free_symbols]
        return Function(name_for(kind, variable), used or [("i", v)], body)

    def call(called: Function, **cells: str) -> sympy.Expr:
        return sympy.Function(called.name)(*(argument(cells[role], k) for role, k in called.arguments))

    reaction = function("react", terms.production - terms.decay)
    gain = terms.diffusion * (argument("j", v) - argument("i", v))
    psi = phi = None
    if terms.psi != 0:
        psi, phi = function("psi", terms.psi), function("phi", terms.phi)
        inflow, outflow = (
            call(psi, i=sender, j=receiver) * call(phi, i=receiver) / argument(f"sum_{sender}", v)
            for sender, receiver in ("ji", "ij")
        )
        gain += symbol(TRANSPORT) * (inflow - outflow)
    return VariableTerms(reaction, psi, phi, None if gain == 0 else function("wall", gain))


class Infix(StrPrinter):
    """This printer writes only what PyDSTool and XPPAUT both read. They differ in how they write a power."""

    def __init__(self, names: Mapping[sympy.Symbol, str], has_caret: bool) -> None:
        super().__init__()
        self._names, self._has_caret = names, has_caret

    def _print_Symbol(self, name: sympy.Symbol) -> str:
        return self._names[name]

    def _print_Rational(self, number: Any) -> str:
        return str(int(number)) if number.is_Integer and abs(number) < 2**31 else repr(float(number))

    _print_Integer = _print_Half = _print_Pi = _print_Exp1 = _print_Rational

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        if power.exp.is_Number and power.exp < 0:
            return f"(1/{self.parenthesize(sympy.Pow(power.base, -power.exp), 1000)})"
        base, exponent = self._print(power.base), self._print(power.exp)
        if power.exp == sympy.S.Half:
            return f"sqrt({base})"
        if not self._has_caret:
            return f"pow({base}, {exponent})"
        return "^".join(text if re.fullmatch(r"[\w.]+", text) else f"({text})" for text in (base, exponent))

    def _print_Max(self, extreme: Any) -> str:
        text, *others = map(self._print, extreme.args)
        for other in others:
            text = f"{type(extreme).__name__.lower()}({text}, {other})"
        return text

    _print_Min = _print_Max

    def _print_Abs(self, value: Any) -> str:
        return f"abs({self._print(value.args[0])})"
