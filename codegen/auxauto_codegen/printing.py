"""sympy expressions as NumPy and C text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.numpy import NumPyPrinter

from auxauto_codegen.functions import thawed
from auxauto_codegen.splines import SplineCall


def identifier(prefix: str, name: object, index: int) -> str:
    """Make a name for generated code. The prefix keeps a user's name from meaning anything there."""
    text = str(name)
    if text.isascii() and text.isidentifier():
        return f"{prefix}_{text}"
    return f"{prefix}{index}_{re.sub('[^A-Za-z0-9]+', '_', text.replace('the ', ''))[:40]}"


def _decimal(number: Any) -> str:
    """Write a number as a double. Both languages read a literal beyond the largest as infinite."""
    return repr(float(number)).replace("inf", "1e999")


def _form(text: str) -> Any:
    """Make a printer's method that fills a function's arguments into this text."""
    return lambda printer, call: text.format(*map(printer._print, call.args))


class NumPyText(NumPyPrinter):
    _print_Rational = _print_Half = staticmethod(_decimal)
    _print_Heaviside = _form("numpy.heaviside({0}, 0.5)")
    _print_IsBelow = _form("(1.0*({} < {}))")
    _print_IsAtMost = _form("(1.0*({} <= {}))")
    _print_IsEqual = _form("(1.0*({} == {}))")
    _print_Sign = _form("numpy.sign({})")
    _print_Where = _form("numpy.where({}, {}, {})")
    _print_Atan2 = _form("numpy.arctan2({}, {})")
    _print_erf = _form("scipy.special.erf({})")
    _print_Exprel = _form("(scipy.special.hyp1f1({1} + 1, {1} + 2, {0})/({1} + 1))")

    def _print_Integer(self, number: Any) -> str:
        return str(number) if abs(number) < 2**31 else _decimal(number)

    def _print_Function(self, call: Any) -> str:
        if isinstance(call, SplineCall):
            return f"splines[{call.spline.key!r}]({self._print(call.args[0])}, {call.order})"
        return super()._print_Function(call)


class CText(C99CodePrinter):
    """Whole numbers are printed as doubles too: C divides integers without remainder."""

    _print_Rational = _print_Half = _print_Integer = staticmethod(_decimal)
    _print_NumberSymbol = _print_Pi = _print_Exp1 = staticmethod(_decimal)
    _print_Heaviside = _form("(0.5 + 0.5*sign({0}))")
    _print_IsBelow = _form("((double)({} < {}))")
    _print_IsAtMost = _form("((double)({} <= {}))")
    _print_IsEqual = _form("((double)({} == {}))")
    _print_Sign = _form("sign({})")
    _print_Where = _form("({} != 0 ? {} : {})")
    _print_Atan2 = _form("atan2({}, {})")
    _print_Exprel = _form("exprel({}, {})")

    def __init__(self) -> None:
        super().__init__({"math_macros": {}})

    def _print_Function(self, call: Any) -> str:
        if isinstance(call, SplineCall):
            return f"curve_{call.spline.key}({self._print(call.args[0])}, {call.order})"
        return super()._print_Function(call)


def with_temporaries(
    printer: Any, expressions: Sequence[sympy.Expr], names: Mapping[sympy.Symbol, str], prefix: str = "x"
) -> tuple[list[tuple[str, str]], list[str]]:
    """Return the common subexpressions as (name, text), and the text of each expression in terms of them."""
    symbols = {symbol: sympy.Symbol(name, real=True) for symbol, name in names.items()}
    renamed = [thawed(expression).xreplace(symbols) for expression in expressions]
    common, reduced = sympy.cse(renamed, sympy.numbered_symbols(prefix, real=True))
    return [(str(name), printer.doprint(value)) for name, value in common], [printer.doprint(e) for e in reduced]
