"""The functions of the model language that sympy lacks, or differentiates in a way that does not suit numbers."""

from typing import Any

import sympy

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


class OwnFunction(sympy.Function):  # type: ignore[misc]
    """A function of ours is real, and can be written with sympy's own functions."""

    is_real = True

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        return cls.in_sympy(*arguments) if all(argument.is_number for argument in arguments) else None

    @staticmethod
    def in_sympy(*arguments: Any) -> sympy.Expr:
        raise NotImplementedError


class _Flat(OwnFunction):
    """The derivative of a flat function is 0, even at its jump."""

    def _eval_derivative(self, _: sympy.Symbol) -> sympy.Expr:
        return _ZERO


class Comparison(_Flat):
    """A comparison is 1 where its `operator` holds, and 0 elsewhere."""

    operator = ""

    @classmethod
    def in_sympy(cls, left: Any, right: Any) -> sympy.Expr:
        return sympy.Piecewise((_ONE, sympy.Rel(left, right, cls.operator)), (_ZERO, True))


class IsBelow(Comparison):
    operator = "<"


class IsAtMost(Comparison):
    operator = "<="


class IsEqual(Comparison):
    operator = "=="


class Sign(_Flat):
    @staticmethod
    def in_sympy(value: Any) -> sympy.Expr:
        return sympy.sign(value)


class Frozen(_Flat):
    """A frozen expression has its value but no derivative. It suits a number that cancels from the result."""

    @staticmethod
    def in_sympy(value: Any) -> sympy.Expr:
        return value


class Where(OwnFunction):
    """This is the second argument where the first is not 0, and else the third. The other may be undefined there."""

    @classmethod
    def eval(cls, condition: Any, chosen: Any, other: Any) -> sympy.Expr | None:
        if condition.is_number:
            return other if condition.is_zero else chosen
        return chosen if chosen == other else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        condition, chosen, other = self.args
        return Where(condition, chosen.diff(symbol), other.diff(symbol))

    @staticmethod
    def in_sympy(condition: Any, chosen: Any, other: Any) -> sympy.Expr:
        return sympy.Piecewise((chosen, sympy.Ne(condition, 0)), (other, True))


class Atan2(OwnFunction):
    """sympy's own atan2 turns into other functions for some arguments."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        y, x = self.args
        return (x if argindex == 1 else -y) / (x**2 + y**2)

    @staticmethod
    def in_sympy(y: Any, x: Any) -> sympy.Expr:
        return _ZERO if y == x == 0 else sympy.atan2(y, x)


class Exprel(OwnFunction):
    """`Exprel(x, n)` is the n-th derivative of (exp(x) - 1)/x, which is smooth at 0."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        value, order = self.args
        return Exprel(value, order + 1) * value.diff(symbol)

    @staticmethod
    def in_sympy(value: Any, order: Any) -> sympy.Expr:
        if value.is_zero:
            return _ONE / (order + 1)
        x = sympy.Dummy()
        elsewhere = ((sympy.exp(x) - 1) / x).diff(x, order).xreplace({x: value})
        return sympy.Piecewise((_ONE / (order + 1), sympy.Eq(value, 0)), (elsewhere, True))


SWITCHES = (sympy.Max, sympy.Min, Comparison, Sign, Where)
"""These functions can have a corner or a jump."""


def in_sympy(expression: sympy.Expr) -> sympy.Expr:
    """Write an expression with sympy's own functions alone."""
    return expression.replace(lambda part: isinstance(part, OwnFunction), lambda part: part.in_sympy(*part.args))


def thawed(expression: sympy.Expr) -> sympy.Expr:
    """Give the `Frozen` parts their values, once no more derivatives are to be taken."""
    return expression.replace(Frozen, lambda value: value, simultaneous=False) if expression.has(Frozen) else expression


class _Power(sympy.Function):  # type: ignore[misc]
    """sympy differentiates x**n into n*x**n/x and x**n*log(x), which are both undefined at x = 0."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        if argindex == 1:
            return exponent * _Power(base, exponent - 1)
        return self * sympy.log(sympy.Max(base, sympy.Float(1e-300)))

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        """A base that is held at 0, as max(0, J) or a sink is, gives no slope even to a square root."""
        base_slope, exponent_slope = (part.diff(symbol) for part in self.args)
        by_base = base_slope * self.fdiff(1)
        if self.args[0].has(*SWITCHES):
            by_base = Where(base_slope, by_base, 0)
        return by_base + (exponent_slope * self.fdiff(2) if exponent_slope != 0 else 0)


def _needs_care(part: sympy.Expr) -> bool:
    return bool(part.is_Pow and not part.exp.is_Integer and (not part.exp.is_Number or part.base.has(*SWITCHES)))


def derivatives(expression: sympy.Expr, symbols: list[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
    """Return those derivatives by the symbols that are not identically zero."""
    if not (used := [symbol for symbol in symbols if symbol in expression.free_symbols]):
        return {}
    guarded = expression.replace(_needs_care, lambda e: _Power(*e.args))
    slopes = {symbol: guarded.diff(symbol) for symbol in used}
    if guarded is not expression:
        slopes = {symbol: slope.replace(_Power, sympy.Pow) for symbol, slope in slopes.items()}
    if expression.has(sympy.Heaviside):
        slopes = {symbol: slope.replace(sympy.DiracDelta, lambda *_: _ZERO) for symbol, slope in slopes.items()}
    return {symbol: slope for symbol, slope in slopes.items() if slope != 0}
