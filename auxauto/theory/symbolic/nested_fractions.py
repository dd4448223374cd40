"""Whether a sum of nested fractions is zero, without the greatest common divisors that make `cancel` so slow."""

import functools
import math
import operator
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy


class _Fraction(NamedTuple):
    numerator: Any
    denominator: Counter[Any]
    """The denominator is kept as polynomials with their powers, and is not multiplied out."""


def is_zero_as_fraction(expression: sympy.Expr) -> bool:
    """Test the numerator for zero. Each function value counts as an unknown, so False leaves the question open."""
    unknowns = list(dict.fromkeys(_unknowns(expression)))
    ring, *generators = sympy.ring([sympy.Dummy() for _ in range(len(unknowns) + 1)], sympy.QQ)
    polynomials = dict(zip(unknowns, generators, strict=False))

    def multiplied(factors: Counter[Any]) -> Any:
        return math.prod((factor**power for factor, power in factors.items()), start=ring.one)

    @functools.cache
    def fraction(node: sympy.Expr) -> _Fraction:
        if not _is_arithmetic(node):
            return _Fraction(ring(node) if node.is_Rational else polynomials[node], Counter())
        if node.is_Pow:
            (top, bottom), power = fraction(node.base), abs(int(node.exp))
            if node.exp < 0:
                top, bottom = multiplied(bottom) / top.LC, Counter([top.monic()])
            return _Fraction(top**power, Counter({factor: count * power for factor, count in bottom.items()}))
        tops, bottoms = zip(*map(fraction, node.args), strict=True)
        if node.is_Mul:
            return _Fraction(math.prod(tops), sum(bottoms, Counter()))
        common = functools.reduce(operator.or_, bottoms)
        return _Fraction(sum(top * multiplied(common - own) for top, own in zip(tops, bottoms, strict=True)), common)

    try:
        return not fraction(expression).numerator
    except ZeroDivisionError:
        return False


def _is_arithmetic(node: sympy.Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


def _unknowns(node: sympy.Expr) -> Iterator[sympy.Expr]:
    if _is_arithmetic(node):
        for part in node.args:
            yield from _unknowns(part)
    elif not node.is_Rational:
        yield node
