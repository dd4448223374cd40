"""Expressions in plain infix notation, for programs that read their equations as text."""

import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


def is_atom(text: str) -> bool:
    """Say whether a text is a name, an unsigned number or the place of an argument, which needs no brackets."""
    return bool(re.fullmatch(r"[\w.{}]+", text))


def is_abs(largest: sympy.Max) -> bool:
    """The model language writes abs(x) as max(x, -x)."""
    return len(largest.args) == 2 and largest.args[0] == -largest.args[1]


class Infix(StrPrinter):
    """This printer writes what PyDSTool and XPPAUT both read.

    They differ in the `forms`, each of which is a text with places for arguments, under a function's name in sympy.
    """

    def __init__(self, names: Mapping[sympy.Symbol, str], forms: Mapping[str, str]) -> None:
        super().__init__()
        self._names = names
        self._forms = {"Abs": "abs({})", "Atan2": "atan2({}, {})", "Sign": "sign({})", "cot": "(1/tan({}))", **forms}

    def _print(self, part: Any, **settings: Any) -> str:
        if part.is_Symbol:
            return self._names[part]
        if form := self._forms.get(type(part).__name__):
            return form.format(*map(self._print, part.args))
        return super()._print(part, **settings)

    def _print_Rational(self, number: Any) -> str:
        return str(int(number)) if number.is_Integer and abs(number) < 2**31 else repr(float(number))

    _print_Integer = _print_Half = _print_Float = _print_Pi = _print_Exp1 = _print_Rational

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        if power.exp.is_Number and power.exp < 0:
            return f"(1/{self.parenthesize(sympy.Pow(power.base, -power.exp), PRECEDENCE['Atom'])})"
        if power.exp == sympy.S.Half:
            return f"sqrt({self._print(power.base)})"
        return self._forms["power"].format(*map(self._operand, power.args))

    def _print_Comparison(self, comparison: Any) -> str:
        """In XPPAUT a comparison binds more tightly than a product."""
        return self._forms["comparison"].format(comparison.operator.join(map(self._operand, comparison.args)))

    _print_IsBelow = _print_IsAtMost = _print_IsEqual = _print_Comparison

    def _print_Max(self, extreme: Any) -> str:
        if isinstance(extreme, sympy.Max) and is_abs(extreme):
            return f"abs({self._print(extreme.args[0])})"
        text, *others = map(self._print, extreme.args)
        for other in others:
            text = f"{type(extreme).__name__.lower()}({text}, {other})"
        return text

    _print_Min = _print_Max

    def _operand(self, part: sympy.Expr) -> str:
        return text if is_atom(text := self._print(part)) else f"({text})"
