"""Bounds on the value of an expression. Rounding cannot make a zero look like anything else."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from mpmath.ctx_iv import MPIntervalContext  # type: ignore[import-untyped]
from sympy.codegen.cfunctions import expm1, log1p

from auxauto_codegen.functions import Atan2, Exprel, IsAtMost, IsBelow, IsEqual, Sign, Where
from auxauto_codegen.splines import SplineCall

DIGITS = 60
TrialPoint = Mapping[sympy.Expr, Any]
"""A trial point gives each symbol a number, or a pair of bounds."""

_IV = MPIntervalContext()
_IV.dps = DIGITS


def _step(x: Any, *_: Any) -> Any:
    return _IV.mpf([int(x.a > 0), int(x.b >= 0)])


def _is_zero(x: Any) -> Any:
    return _IV.mpf([int(x.a == x.b == 0), int(0 in x)])


def _erf(x: Any) -> Any:
    """The function rises, so its ends bound it. The margin is far wider than the rounding of doubles."""
    return _IV.mpf([math.erf(float(x.a)) - 1e-14, math.erf(float(x.b)) + 1e-14])


def _exprel(x: Any, order: Any) -> Any:
    if order != 0:
        raise ValueError("no bounds are known")
    return (_IV.exp(x) - 1) / x


def _spline(call: SplineCall, x: Any) -> Any:
    """Bound each piece of a measured curve that the argument reaches. The margin is wider than the fit's errors."""
    spline = call.spline
    found: list[Any] = []
    first, last = spline.breaks.searchsorted([float(x.a), float(x.b)], side="right")
    for origin, row in zip(spline.origins[first : last + 1], spline.derived(call.order)[first : last + 1], strict=True):
        found.append(sum(factor * (x - float(origin)) ** k for k, factor in enumerate(row.tolist())))
    return _IV.mpf([min(y.a for y in found), max(y.b for y in found)]) * _IV.mpf([1 - 1e-9, 1 + 1e-9])


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: lambda base, power: base**power,
    **{getattr(sympy, name): getattr(_IV, name) for name in ("exp", "log", "sin", "cos", "tan")},
    sympy.sinh: lambda x: (_IV.exp(x) - _IV.exp(-x)) / 2,
    sympy.cosh: lambda x: (_IV.exp(x) + _IV.exp(-x)) / 2,
    sympy.tanh: lambda x: 1 - 2 / (_IV.exp(2 * x) + 1),
    sympy.atan: lambda x: _IV.atan2(x, 1),
    sympy.asin: lambda x: _IV.atan2(x, _IV.sqrt(1 - x**2)),
    sympy.acos: lambda x: _IV.atan2(_IV.sqrt(1 - x**2), x),
    sympy.Abs: abs,
    sympy.Max: lambda *values: _IV.mpf([max(x.a for x in values), max(x.b for x in values)]),
    sympy.Min: lambda *values: _IV.mpf([min(x.a for x in values), min(x.b for x in values)]),
    sympy.Heaviside: _step,
    **dict.fromkeys((sympy.sign, Sign), lambda x: 2 * _step(x) - 1),
    **dict.fromkeys((IsBelow, IsAtMost), lambda left, right: _step(right - left)),
    IsEqual: lambda left, right: _is_zero(left - right),
    Where: lambda condition, chosen, other: chosen + _is_zero(condition) * (other - chosen),
    Atan2: _IV.atan2,
    Exprel: _exprel,
    expm1: lambda x: _IV.exp(x) - 1,
    log1p: lambda x: _IV.log(1 + x),
    sympy.erf: _erf,
}


def value_if_not_zero(expression: sympy.Expr, point: TrialPoint) -> float | None:
    """Evaluate by interval arithmetic. Return None where the bounds hold 0, or there is no real value."""

    @functools.cache
    def bounds(node: sympy.Expr) -> Any:
        if node in point:
            return _IV.mpf(point[node])
        if node.is_Rational:
            return _IV.mpf(node.p) / node.q
        if node.is_NumberSymbol:
            return +{sympy.pi: _IV.pi, sympy.E: _IV.e}[node]
        function = functools.partial(_spline, node) if isinstance(node, SplineCall) else _FUNCTIONS[node.func]
        value = function(*map(bounds, node.args))
        if not isinstance(value, _IV.mpf):
            raise ValueError("not real")
        return value

    try:
        value = bounds(expression)
        return float(value.mid) if (value.a > 0 or value.b < 0) and abs(value).b < 1e300 else None
    except (KeyError, ValueError, ArithmeticError):
        return None
