"""Decides whether an expression is zero. Only exact algebra proves it, and only a value refutes it."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from typing import Literal, NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from auxauto.theory.symbolic.intervals import TrialPoint, value_if_not_zero
from auxauto.theory.symbolic.nested_fractions import is_zero_as_fraction

Verdict = Literal["proved", "refuted", "undecided"]
Values = dict[sympy.Expr, sympy.Expr]


class Decision(NamedTuple):
    verdict: Verdict
    residual: sympy.Expr | None = None
    value: float | None = None
    """The residual has this value at the point that refutes it."""


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    seen = set(verdicts)
    return "refuted" if "refuted" in seen else "undecided" if "undecided" in seen else "proved"


def collected(expression: sympy.Expr, symbols: Set[sympy.Symbol]) -> Values:
    """Write an expression as a sum of products of the `symbols`, with coefficients that are not multiplied out."""
    if expression.free_symbols.isdisjoint(symbols):
        return {sympy.S.One: expression}
    if expression.is_Add:
        return _summed(item for term in expression.args for item in collected(term, symbols).items())
    if expression.is_Mul:
        product = {sympy.S.One: sympy.S.One}
        for factor in expression.args:
            parts = collected(factor, symbols)
            product = _summed((m * n, c * d) for m, c in product.items() for n, d in parts.items())
        return product
    if expression.is_Pow and expression.exp == -1:
        parts = collected(expression.base, symbols)
        if len(common := set(parts.values())) == 1:
            return {1 / sympy.Add(*parts): 1 / common.pop()}
    return {expression: sympy.S.One}


def _summed(items: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Values:
    groups = defaultdict(list)
    for key, value in items:
        groups[key].append(value)
    return {key: total for key, values in groups.items() if (total := sympy.Add(*values)) != 0}


def tidied(expression: sympy.Expr, symbols: Set[sympy.Symbol]) -> sympy.Expr:
    """Return an equal expression, in which like terms have cancelled.

    A common denominator for six neighbours' shares has tens of thousands of terms, so none is formed until then.
    """
    split = (
        (term.as_coeff_Mul(), product)
        for product, coefficient in collected(expression, symbols).items()
        for term in sympy.Add.make_args(coefficient)
    )
    by_coefficient = _summed((term, number * product) for (number, term), product in split)
    return sympy.Add(*(term * products for term, products in by_coefficient.items() if sympy.together(products) != 0))


def decide(
    residual: sympy.Expr,
    trials: Iterable[TrialPoint] = ({},) * 3,
    constrained: Callable[[sympy.Expr], sympy.Expr] = lambda residual: residual,
) -> Decision:
    """Decide whether a residual is zero. `trials` meet the side conditions by values, `constrained` by elimination."""
    if residual == 0:
        return Decision("proved")
    if is_undefined(residual):
        return Decision("undecided", residual)
    for seed, trial in enumerate(trials):
        if (value := value_if_not_zero(residual, {**_test_point(residual, seed), **trial})) is not None:
            return Decision("refuted", residual, value)
    reduced = constrained(residual)
    is_zero = (
        is_zero_as_fraction(reduced)
        or sympy.cancel(reduced) == 0
        or sympy.simplify(reduced) == 0
        or sympy.cancel(reduced.rewrite(sympy.exp).expand()) == 0
    )
    return Decision("proved") if is_zero else Decision("undecided", residual)


def is_refuted(residual: sympy.Expr) -> bool:
    """Tell whether a test point shows that a residual is not zero. False leaves the question open."""
    return any(value_if_not_zero(residual, _test_point(residual, seed)) is not None for seed in range(3))


def is_undefined(expression: sympy.Expr) -> bool:
    return bool(expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo))


def _test_point(expression: sympy.Expr, seed: int) -> TrialPoint:
    free = sorted(expression.free_symbols | expression.atoms(AppliedUndef, sympy.Derivative), key=str)
    chance = random.Random(seed)
    return {atom: chance.uniform(0.5, 2) for atom in free}
