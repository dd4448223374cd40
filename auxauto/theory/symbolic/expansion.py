"""The terms of order 0 and 1 in T, after the ansatz y = y* + T eta is put into an equation."""

import functools
from collections.abc import Callable, Mapping, Sequence

import sympy

from auxauto.models.expressions import symbol
from auxauto.system.expanded import CellEquations
from auxauto.theory.symbolic.terms import T


class Ansatz:
    """The ansatz expands rates under y = y* + T eta, where `eta[i][v]` is the slope of variable v in cell i."""

    def __init__(self, equations: CellEquations, eta: Sequence[Sequence[sympy.Expr]]) -> None:
        flat = {unknown: symbol(name) for cell in equations.unknowns for name, unknown in cell.items()}
        self._flat, self._start = _substitution(flat), _substitution({**flat, T: sympy.S.Zero})
        self._slopes = {T: sympy.S.One}
        for cell, slopes in zip(equations.unknowns, eta, strict=True):
            self._slopes.update(zip(cell.values(), slopes, strict=True))

    def flat(self, rate: sympy.Expr) -> sympy.Expr:
        """Return the rate at y*, for any T."""
        return self._flat(rate)

    def order_0(self, rate: sympy.Expr) -> sympy.Expr:
        return self._start(rate)

    def order_1(self, rate: sympy.Expr) -> sympy.Expr:
        """Return the term of order 1 by the chain rule, which spares differentiating all that T multiplies."""
        if rate.is_Add:
            return sympy.Add(*map(self.order_1, rate.args))
        factors = sympy.Mul.make_args(rate)
        if T in factors:
            return self.order_0(sympy.Mul(*(factor for factor in factors if factor != T)))
        moving = [factor for factor in factors if not factor.free_symbols.isdisjoint(self._slopes)]
        if len(moving) == 1 and moving[0].is_Add:
            return sympy.Mul(*(self.order_1(factor) if factor in moving else factor for factor in factors))
        return sympy.Add(
            *(self.order_0(rate.diff(y)) * self._slopes[y] for y in rate.free_symbols & self._slopes.keys())
        )


def _substitution(values: Mapping[sympy.Expr, sympy.Expr]) -> Callable[[sympy.Expr], sympy.Expr]:
    """Return a function that does as `xreplace` does, but only once for a part that recurs, such as a total."""

    @functools.cache
    def substituted(node: sympy.Expr) -> sympy.Expr:
        arguments = tuple(map(substituted, node.args))
        return values.get(node, node) if arguments == node.args else node.func(*arguments)

    return substituted
