"""The language of model expressions: text to sympy and back. Nothing here is evaluated as Python."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NoReturn

import sympy
from sympy.codegen.cfunctions import expm1, log1p
from sympy.logic.boolalg import Boolean
from sympy.printing.str import StrPrinter

from auxauto.errors import InputError, unknown
from auxauto_codegen.functions import Atan2, Exprel, IsAtMost, IsBelow, IsEqual, Sign, Where
from auxauto_codegen.splines import Spline, spline_call

MAX_LENGTH = 10_000
MAX_DEPTH = 40
MAX_EXPONENT = 1_000

NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**") | str.maketrans({"\u2264": "<=", "\u2265": ">="})
_SIDE = re.compile(r"_(i|j|ij|ji)$")


class WallSum(sympy.Function):
    """This is `sum(...)`, over the walls of a cell. Even the sum of a number is no number."""

    is_real = True
    is_number = False

    def _sympystr(self, printer: Any) -> str:
        return f"sum({printer.doprint(self.args[0])})"


_AS_IN_SYMPY = ("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf")
_ONE_ARGUMENT: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(sympy, name) for name in _AS_IN_SYMPY},
    "ln": sympy.log,
    "log10": lambda value: sympy.log(value) / sympy.log(10),
    "abs": lambda value: sympy.Max(value, -value),
    "expm1": expm1,
    "log1p": log1p,
    "exprel": lambda value: Exprel(value, 0),
    "sign": Sign,
    "step": lambda value: (1 + Sign(value)) / 2,
    "sum": lambda term: term if term == 0 else WallSum(term),
}
FUNCTIONS = (*_ONE_ARGUMENT, "pow", "min", "max", "atan2", "where")
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": IsBelow,
    "<=": IsAtMost,
    ">": lambda left, right: IsBelow(right, left),
    ">=": lambda left, right: IsAtMost(right, left),
    "==": IsEqual,
    "!=": lambda left, right: 1 - IsEqual(left, right),
}


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def parse_expression(text: str, names: Mapping[str, str | None], curves: Sequence[Spline] = ()) -> sympy.Expr:
    """Parse arithmetic on `names`. A name that maps to a message is known, but wrong in this place."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The expression is longer than the limit of {MAX_LENGTH:,} characters.")
    return _parsed(text, tuple(names.items()), tuple(curves))


@lru_cache(maxsize=256)
def _parsed(text: str, names: tuple[tuple[str, str | None], ...], curves: tuple[Spline, ...]) -> sympy.Expr:
    """Each result that is opened brings its model's text again."""
    return _Parser(text, dict(names), curves).whole()


class _Parser:
    """This parser uses recursive descent. Powers bind tightest and to the right: -x^2 is -(x^2), 2^-x is 2^(-x)."""

    def __init__(self, text: str, names: Mapping[str, str | None], curves: Sequence[Spline] = ()) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text.translate(_TYPOGRAPHY)))]
        self.names, self.curves = names, {curve.name: curve for curve in curves}
        self.depth = 0

    def whole(self) -> sympy.Expr:
        value = self.comparison()
        if self.tokens[-1]:
            self.unexpected()
        return value

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def unexpected(self) -> NoReturn:
        token = self.tokens[-1]
        if not token:
            raise InputError("The expression ends too early.")
        if token == ",":
            raise InputError("Unexpected ','. Write decimals with a point.")
        if token == "=":
            raise InputError("Unexpected '='. Write only the right side of an equation, and == to compare.")
        if token in ("and", "or", "&", "|"):
            raise InputError(f"Unexpected {token!r}. Join conditions as (a > 0)*(b > 0), or as max(a > 0, b > 0).")
        if re.fullmatch(rf"{NAME}|{_NUMBER}|\(", token):
            raise InputError(f"An operator such as * is missing before {token!r}.")
        raise InputError(
            f"Unexpected {token!r}. Only numbers, names, + - * / ^, comparisons and functions are allowed."
        )

    def comparison(self) -> sympy.Expr:
        """A chain such as 0 < x < 1 holds where each of its comparisons does."""
        left, holds = self.sum(), []
        while operator := self.take(*_COMPARISONS):
            holds.append(_COMPARISONS[operator](left, left := self.sum()))
        return sympy.Mul(*holds) if holds else left

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else -self.product())
        return _real(sympy.Add(*terms))

    def product(self) -> sympy.Expr:
        factors = [self.signed()]
        while operator := self.take("*", "/"):
            factors.append(self.signed() if operator == "*" else _real(1 / self.signed()))
        return _real(sympy.Mul(*factors))

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"The expression nests deeper than the limit of {MAX_DEPTH} levels.")
        if sign := self.take("+", "-"):
            value = self.signed() if sign == "+" else -self.signed()
        else:
            value = self.atom()
            if self.take("^", "**"):
                value = _power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> sympy.Expr:
        if self.take("("):
            return self.closed(self.comparison())
        if re.fullmatch(_NUMBER, self.tokens[-1]):
            return _number(self.tokens.pop())
        if not re.fullmatch(NAME, self.tokens[-1]):
            self.unexpected()
        name = self.tokens.pop()
        if self.tokens[-1] == "(" and (name.lower() in FUNCTIONS or name in self.curves or name not in self.names):
            return self.call(name)
        if name not in self.names:
            if name == "pi":
                return sympy.pi
            allowed = [known for known, objection in self.names.items() if objection is None]
            has_side = bool(_SIDE.search(name))
            shown = [known for known in allowed if has_side or _SIDE.sub("", known) not in set(allowed) - {known}]
            raise InputError(unknown("name", name, shown))
        if objection := self.names[name]:
            raise InputError(objection)
        return symbol(name)

    def closed(self, value: Any) -> Any:
        if not self.take(")"):
            self.unexpected()
        return value

    def call(self, written: str) -> sympy.Expr:
        name = written.lower()
        if name not in FUNCTIONS and written not in self.curves:
            raise InputError(unknown("function", written, [*self.curves, *FUNCTIONS]))
        self.take("(")
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.closed(None)
        if written in self.curves and len(arguments) == 1:
            return spline_call(self.curves[written], arguments[0])
        if name in ("min", "max") and len(arguments) >= 2:
            return (sympy.Min if name == "min" else sympy.Max)(*arguments)
        if name == "pow" and len(arguments) == 2:
            return _power(*arguments)
        if (name, len(arguments)) in (("atan2", 2), ("where", 3)):
            return (Atan2 if name == "atan2" else Where)(*arguments)
        if name not in _ONE_ARGUMENT or len(arguments) != 1:
            raise InputError(f"{written}() cannot take {len(arguments)} argument(s).")
        if name == "exp" and arguments[0].has(sympy.log):
            _check_exponent(arguments[0])  # sympy turns exp(k*log(x)) into x**k
        return _real(_ONE_ARGUMENT[name](arguments[0]))


def _number(text: str) -> sympy.Expr:
    """Read a number exactly, so that rounding does not disturb symbolic checks."""
    value = float(text)
    if not math.isfinite(value):
        raise InputError(f"The number {text[:30]} is too large.")
    return sympy.Rational(repr(value))


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    _check_exponent(exponent)
    return _real(base**exponent)


def _check_exponent(exponent: sympy.Expr) -> None:
    """Refuse a huge exponent: sympy works out powers of numbers exactly, which for 9^9^9 would not end."""
    if any(abs(number) > MAX_EXPONENT for number in exponent.atoms(sympy.Rational)):
        raise InputError(f"An exponent is larger than the limit of {MAX_EXPONENT}.")


def _real(value: sympy.Expr) -> sympy.Expr:
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("The expression divides by zero or is otherwise undefined.")
    if any(max(abs(n.p), n.q).bit_length() > 4000 or abs(n) > 1e308 for n in value.atoms(sympy.Rational)):
        raise InputError("A number in the expression is too large or too small.")
    constant = complex(value) if value.is_number else 0j
    if value.has(sympy.I) or constant.imag:
        raise InputError("The expression is not real.")
    if not math.isfinite(constant.real):
        raise InputError("A number in the expression is too large or too small.")
    return value


class _ModelPrinter(StrPrinter):
    """This printer spells sympy's constants so that parameters called E or pi cannot capture them."""

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Pi(self, _: Any) -> str:
        return "acos(-1)"

    def _print_ImaginaryUnit(self, _: Any) -> str:
        return "sqrt(-1)"

    def _print_Float(self, number: Any) -> str:
        return repr(float(number))

    def _print_Comparison(self, comparison: Any) -> str:
        return "({} {operator} {})".format(*map(self._print, comparison.args), operator=comparison.operator)

    _print_IsBelow = _print_IsAtMost = _print_IsEqual = _print_Comparison

    def _print_Relational(self, relation: Any) -> str:
        return f"({self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)})"

    def _print_And(self, conditions: Any) -> str:
        return f"min({self.stringify(conditions.args, ', ')})"

    def _print_Or(self, conditions: Any) -> str:
        return f"max({self.stringify(conditions.args, ', ')})"

    def _print_Not(self, condition: Any) -> str:
        return f"({self._print(condition.args[0])} == 0)"

    def _print_Piecewise(self, choice: Any) -> str:
        *pieces, last = choice.args
        if last.cond is not sympy.true:
            raise InputError("The last piece of a Piecewise needs the condition True, so that it always has a value.")
        text = self._print(last.expr)
        for value, condition in reversed(pieces):
            text = f"where({self._print(condition)}, {self._print(value)}, {text})"
        return text

    def _print_Heaviside(self, step: Any) -> str:
        value, at_zero = map(self._print, step.args)
        return f"step({value})" if at_zero == "1/2" else f"(({value} > 0) + {at_zero}*({value} == 0))"

    def _print_Exprel(self, call: Any) -> str:
        return f"exprel({self._print(call.args[0])})"


def expression_text(value: Any) -> str:
    """Turn text, a number or a sympy expression into the text that `parse_expression` reads."""
    if isinstance(value, str):
        return value
    if isinstance(value, sympy.Expr | Boolean):
        return _ModelPrinter().doprint(value)
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf:
        return str(value)
    raise InputError(f"Expected an expression or a finite number, not {value!r}.")
