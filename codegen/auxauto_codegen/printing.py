"""sympy expressions as NumPy and C text."""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.numpy import NumPyPrinter


def _decimal(number: Any) -> str:
    return repr(float(number))


class NumPyText(NumPyPrinter):
    _print_Rational = _print_Half = staticmethod(_decimal)

    def _print_Integer(self, number: Any) -> str:
        return str(number) if abs(number) < 2**31 else _decimal(number)

    def _print_Heaviside(self, step: Any) -> str:
        return f"numpy.heaviside({self._print(step.args[0])}, 0.5)"


class CText(C99CodePrinter):
    """Whole numbers are printed as doubles too: C divides integers without remainder."""

    _print_Rational = _print_Half = _print_Integer = staticmethod(_decimal)
    _print_NumberSymbol = _print_Pi = _print_Exp1 = staticmethod(_decimal)

    def __init__(self) -> None:
        super().__init__({"math_macros": {}})

    def _print_Heaviside(self, step: Any) -> str:
        argument = self._print(step.args[0])
        return f"(0.5*(({argument}) > 0) + 0.5*(({argument}) >= 0))"


def with_temporaries(
    printer: Any, expressions: Sequence[sympy.Expr], prefix: str = "x"
) -> tuple[list[tuple[str, str]], list[str]]:
    """Return the common subexpressions as (name, text), and the text of each expression in terms of them."""
    common, reduced = sympy.cse(list(expressions), sympy.numbered_symbols(prefix, real=True))
    return [(str(name), printer.doprint(value)) for name, value in common], [printer.doprint(e) for e in reduced]
