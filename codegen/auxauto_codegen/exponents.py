"""Takes the exponential growth out of an expression, so that ratios of its values cannot overflow."""

from collections.abc import Callable

import sympy


def split_exponent(
    expression: sympy.Expr, variables: set[sympy.Symbol]
) -> tuple[sympy.Expr, sympy.Expr, Callable[[sympy.Expr], sympy.Expr]]:
    """Write `expression` as mantissa * exp(level), with the level made of new symbols.

    The identity holds for any value of these symbols, so the derivative of the expression is that of
    the mantissa times the same exp(level). The third result gives each symbol the value that keeps
    the mantissa moderate; apply it after differentiating.
    """
    values: list[tuple[sympy.Symbol, sympy.Expr]] = []

    def frozen(value: sympy.Expr) -> sympy.Symbol:
        values.insert(0, (sympy.Dummy(real=True), value))
        return values[0][0]

    def split(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        if not node.free_symbols & variables:
            return node, sympy.S.Zero
        if isinstance(node, sympy.sinh | sympy.cosh):
            return split(node.rewrite(sympy.exp))
        if isinstance(node, sympy.exp) or (node.is_Pow and node.exp.free_symbols & variables):
            base, power = node.as_base_exp()
            level = frozen(power * sympy.log(base))
            return sympy.exp(power * sympy.log(base) - level), level
        if node.is_Pow:
            mantissa, level = split(node.base)
            return mantissa**node.exp, level * node.exp
        if not (node.is_Mul or node.is_Add):
            return node, sympy.S.Zero
        mantissas, levels = zip(*map(split, node.args), strict=True)
        if node.is_Mul:
            return sympy.Mul(*mantissas), sympy.Add(*levels)
        if not any(levels):
            return node, sympy.S.Zero
        highest = frozen(sympy.Max(*levels, evaluate=False))
        return sympy.Add(*(m * sympy.exp(e - highest) for m, e in zip(mantissas, levels, strict=True))), highest

    def finish(term: sympy.Expr) -> sympy.Expr:
        for symbol, value in values:
            term = term.xreplace({symbol: value})
        return term

    return *split(expression), finish
