"""Rewrites quotients by sums of exponentials, such as a neighbour's share of PIN, so that they cannot overflow.

Each factor of such a quotient is written as mantissa * exp(level), and the levels are subtracted before their
exponential is taken. A sum's level is the highest of its terms'. The identity holds whatever value a level has,
so levels are `Frozen`, and only mantissas are differentiated.
"""

from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy.codegen.cfunctions import expm1

from auxauto_codegen.functions import Frozen
from auxauto_codegen.quantities import Kind, LocalModel, Quantity, Reference, references

_ZERO = sympy.S.Zero
_LIKE_EXP = (sympy.sinh, sympy.cosh, expm1)


class _Growth(NamedTuple):
    """The flags say whether an expression holds an exponential, and a sum of them above or below the fraction bar."""

    any: bool = False
    above: bool = False
    below: bool = False


def without_overflow(model: LocalModel) -> LocalModel:
    rewriter = _Rewriter()
    for quantity in model.quantities:
        rewriter.add(quantity)
    return replace(model, quantities=tuple(rewriter.quantities)).for_outputs(model.outputs)


class _Rewriter:
    """Each quantity that grows gets a mantissa and a level too. Those that nothing uses are dropped afterwards."""

    def __init__(self) -> None:
        self.quantities: list[Quantity] = []
        self._growths: dict[str, _Growth] = {}
        self._factors: dict[sympy.Expr, Reference] = {}

    def add(self, quantity: Quantity) -> None:
        name, kind, growth = quantity.name, quantity.kind, self._growth(quantity.expression)
        self._new(name, kind, self._plain(quantity.expression))
        if not growth.any:
            return
        self._growths[name] = growth._replace(above=True) if kind == "sum" else growth
        mantissa, level = self._split(quantity.expression)
        highest = self._new(f"the level of {name}", "highest" if kind == "sum" else kind, Frozen(level))
        self._new(f"the mantissa of {name}", kind, mantissa * (self._exp(level - highest) if kind == "sum" else 1))

    def _new(self, name: str, kind: Kind, expression: sympy.Expr) -> Reference:
        self.quantities.append(Quantity(name, kind, expression))
        return self.quantities[-1].reference

    def _exp(self, level: sympy.Expr) -> sympy.Expr:
        """A sum's term and its share have the same factor, which is thus computed once."""
        if level == 0:
            return sympy.S.One
        if level not in self._factors:
            kind: Kind = "wall" if any(reference.side != "i" for reference in references(level)) else "cell"
            self._factors[level] = self._new(f"factor {len(self._factors) + 1}", kind, Frozen(sympy.exp(level)))
        return self._factors[level]

    def _growth(self, node: sympy.Expr) -> _Growth:
        if isinstance(node, Reference):
            return self._growths.get(node.quantity, _Growth())
        if _is_exponential(node) or (isinstance(node, _LIKE_EXP) and references(node)):
            return _Growth(True)
        if node.is_Pow:
            base = self._growth(node.base)
            return _Growth(base.any, base.below, base.above) if node.exp.could_extract_minus_sign() else base
        if not (node.is_Add or node.is_Mul):
            return _Growth()
        parts = [self._growth(part) for part in node.args]
        return _Growth() if self._is_quotient(node, parts) else _Growth(*map(any, zip(*parts, strict=True)))

    @staticmethod
    def _is_quotient(node: sympy.Expr, factors: list[_Growth]) -> bool:
        """In such a product the levels cancel, so that it counts as moderate."""
        return bool(node.is_Mul and any(part.below for part in factors) and sum(part.any for part in factors) > 1)

    def _plain(self, node: sympy.Expr) -> sympy.Expr:
        if not node.args or not self._growths:
            return node
        if isinstance(node, sympy.log) and self._growth(node.args[0]).above:
            mantissa, level = self._split(node.args[0])
            return sympy.log(mantissa) + Frozen(level)
        factors = [self._growth(part) for part in sympy.Mul.make_args(node)]
        if not node.is_Add and any(part.below for part in factors):
            mantissas, levels = zip(*map(self._split, sympy.Mul.make_args(node)), strict=True)
            return sympy.Mul(*mantissas) * self._exp(sympy.Add(*levels))
        parts = tuple(map(self._plain, node.args))
        return node if parts == node.args else node.func(*parts)

    def _split(self, node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        if not self._growth(node).any:
            return self._plain(node), _ZERO
        if isinstance(node, Reference):
            mantissa, level = (
                Reference.to(f"the {part} of {node.quantity}", node.side) for part in ("mantissa", "level")
            )
            return mantissa, level
        if isinstance(node, _LIKE_EXP):
            return self._split(node.rewrite(sympy.exp, deep=False))
        if _is_exponential(node):
            base, power = node.as_base_exp()
            level = self._plain(power * sympy.log(base))
            return sympy.exp(level - Frozen(level)), level
        if node.is_Pow:
            mantissa, level = self._split(node.base)
            return mantissa**node.exp, level * node.exp
        mantissas, levels = zip(*map(self._split, node.args), strict=True)
        if node.is_Mul:
            return sympy.Mul(*mantissas), sympy.Add(*levels)
        highest = sympy.Max(*levels, evaluate=False)
        terms = (m * Frozen(sympy.exp(level - highest)) for m, level in zip(mantissas, levels, strict=True))
        return sympy.Add(*terms), highest


def _is_exponential(node: sympy.Expr) -> bool:
    return (isinstance(node, sympy.exp) or node.is_Pow) and bool(references(node.exp))
