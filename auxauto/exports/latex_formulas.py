"""The quantities of a lowered model as formulas in LaTeX, with the indices of their cells and walls."""

import re
from typing import Any

import sympy
from sympy.codegen.cfunctions import expm1, log1p
from sympy.printing.precedence import PRECEDENCE

from auxauto.exports.infix import is_abs
from auxauto.exports.latex_text import NamingPrinter, in_cell, math_names
from auxauto.models.lowering import GEOMETRY, SIZE, part_name
from auxauto_codegen.functions import Comparison, IsEqual, Where
from auxauto_codegen.quantities import CONTACT, LocalModel, Reference, references

_RELATIONS = {"<": ("<", ">"), "<=": (r"\le", r"\ge"), "==": ("=", "=")}


class SumOver(sympy.Function):
    """This is the sum of the first argument over the neighbours that the second names."""

    is_number = False


class Share(sympy.Function):
    """A share is set as a fraction of its own, behind the other factors of a product."""


class Formulas:
    """What has a name in the model keeps it. The sums, and the inner parts of the shorthand, are written out."""

    def __init__(self, model: LocalModel, own_names: list[str], has_indices: bool) -> None:
        """The `own_names` are those of the variables, fields and definitions."""
        self._model, self._has_indices = model, has_indices
        parameters = [parameter.name for parameter in model.parameters]
        self.names = math_names([*parameters, *own_names], {"V", "l"} & set(own_names) if has_indices else ())
        sums = (quantity.name for quantity in model.quantities if quantity.kind == "sum")
        self._varying = model.depending_on([*model.variables, *model.data, CONTACT, *sums])
        self._indices = ["i", "j", *(letter for letter in "kmnqrs" if letter not in self.names)]
        self._indices += [f"j_{{{k}}}" for k in range(1, 10)]
        # In a product, the factors stand in this order.
        looks = {name: self.names[name] for name in (*parameters, *own_names) if name not in self._varying}
        looks |= {CONTACT: "l", **{name: math_names([short])[short] for short, name in GEOMETRY.items()}}
        looks |= {name: self.names[name] for name in own_names}
        self._looks, self._order = looks, {name: k for k, name in enumerate(looks)}
        for y in model.variables:
            self._looks[part_name("transport", y)] = rf"\nu^{{{self.names[y]}}}"
        self._shares = {part_name("share", y) for y in model.variables}
        self._values = {part_name("value", y): y for y in model.variables}
        # A parameter may be called e or pi.
        self._constants = {sympy.E: sympy.Symbol("c0"), sympy.pi: sympy.Symbol("c1")}
        pi = r"\arccos(-1)" if r"\pi" in self.names.values() else r"\pi"
        self._spelling = dict(zip(self._constants.values(), (r"\exp(1)", pi), strict=True))

    def written(self, expression: sympy.Expr, on_wall: bool) -> sympy.Expr:
        """Turn an expression of cell i, or of its wall to j, into one that `text` takes."""
        return self._written(expression, "i", "j", 1 + on_wall)

    def text(self, written: sympy.Expr) -> str:
        """A thin space parts a name of several letters from the factors beside it."""
        text = re.sub(r"(?<=[\w})]) (?=\\mathit)", r" \\, ", self._printer().doprint(written))
        return re.sub(r"(\\mathit\{[^{}]*\}) (?!\\,)(?=[\w\\])", r"\1 \\, ", text)

    def terms(self, written: sympy.Expr) -> list[sympy.Expr]:
        return self._printer()._as_ordered_terms(written)

    def condition(self, written: sympy.Expr) -> str:
        return self._printer().condition(written)

    def _printer(self) -> "_Printer":
        return _Printer({"symbol_names": self._spelling})

    def _written(self, expression: sympy.Expr, i: str, j: str, indices_in_use: int) -> sympy.Expr:
        meanings = {p: self._symbol(p.name, "") for p in self._model.parameters if p in expression.free_symbols}
        meanings |= {r: self._meaning(r, i, j, indices_in_use) for r in references(expression)}
        plain = expression.replace(expm1, lambda x: sympy.exp(x) - 1).replace(log1p, lambda x: sympy.log(1 + x))
        return plain.xreplace(meanings | self._constants)

    def _meaning(self, reference: Reference, i: str, j: str, indices_in_use: int) -> sympy.Expr:
        name = self._values.get(reference.quantity, reference.quantity)
        i, j = (j, i) if reference.side.startswith("j") else (i, j)
        if name in self._looks:
            return self._symbol(name, (i + j if len(reference.side) == 2 else i) * (name in self._varying))
        quantity = self._model.by_name[name]
        if quantity.kind == "sum":
            index = self._indices[indices_in_use]
            return SumOver(self._written(quantity.expression, i, index, indices_in_use + 1), sympy.Symbol(index))
        written = self._written(quantity.expression, i, j, indices_in_use)
        return Share(written) if name in self._shares else written

    def _symbol(self, name: str, index: str) -> sympy.Symbol:
        look = self._looks[name]
        if index and self._has_indices:
            look = f"V_{index}" if name == SIZE and len(index) == 1 else in_cell(look, index)
        symbol = sympy.Symbol(f"s{self._order.get(name, len(self._order)):05} {look}", real=True)
        self._spelling[symbol] = look
        return symbol


class _Printer(NamingPrinter):
    def condition(self, condition: sympy.Expr) -> str:
        """Say that an expression is not 0. For comparisons, that is to say that they hold."""
        if isinstance(condition, Comparison):
            is_turned = bool(condition.args[0].is_number)
            relation = _RELATIONS[condition.operator][is_turned]
            return f" {relation} ".join(map(self._print, condition.args[:: -1 if is_turned else 1]))
        if isinstance(equality := 1 - condition, IsEqual):
            return r" \ne ".join(map(self._print, equality.args))
        if condition.is_Mul and all(isinstance(factor, Comparison) for factor in condition.args):
            return r" \text{ and } ".join(map(self.condition, condition.args))
        return rf"{self._print(condition)} \ne 0"

    def _as_ordered_terms(self, total: sympy.Expr, order: None = None) -> list[sympy.Expr]:
        """Gains come before losses, and what the walls bring comes last."""
        return sorted(total.as_ordered_terms(), key=lambda term: (term.has(SumOver), term.could_extract_minus_sign()))

    def _print_Mul(self, product: Any) -> str:
        last = [factor for factor in product.args if isinstance(factor, SumOver | Share)]
        rest = sympy.Mul(*(factor for factor in product.args if factor not in last))
        if len(last) != 1 or rest.has(SumOver):
            return super()._print_Mul(product)
        factor = {1: "", -1: "- "}.get(rest)
        if factor is None:
            factor = self.parenthesize(rest, PRECEDENCE["Add"]) if rest.is_Add else self._print(rest)
            factor += r" \cdot " if isinstance(last[0], Share) else " "
        return factor + self._print(last[0])

    def _print_SumOver(self, total: Any, exp: str | None = None) -> str:
        term, index = total.args
        text = self._print(term)
        text = rf"\left({text}\right)" if term.is_Add or text.startswith("-") else text
        return _raised(rf"\sum_{index.name if len(index.name) == 1 else f'{{{index.name}}}'} {text}", exp)

    def _print_Share(self, share: Any, exp: str | None = None) -> str:
        return _raised(self._print(share.args[0]), exp)

    def _print_Comparison(self, comparison: Any, exp: str | None = None) -> str:
        return _raised(rf"\left[{self.condition(comparison)}\right]", exp)

    _print_IsBelow = _print_IsAtMost = _print_IsEqual = _print_Comparison

    def _print_Where(self, choice: Any, exp: str | None = None) -> str:
        rows: list[str] = []
        while isinstance(choice, Where):
            condition, chosen, choice = choice.args
            rows.append(rf"{{{self._print(chosen)}}} & \text{{{'else ' * bool(rows)}if }} {self.condition(condition)}")
        cases = r" \\ ".join([*rows, rf"{{{self._print(choice)}}} & \text{{otherwise}}"])
        return _raised(rf"\left\{{\begin{{array}}{{ll}} {cases} \end{{array}}\right\}}", exp)

    def _print_Max(self, largest: Any, exp: str | None = None) -> str:
        if not is_abs(largest):
            return super()._print_Max(largest, exp)
        value = min(largest.args, key=lambda value: value.could_extract_minus_sign())
        return _raised(rf"\left|{self._print(value)}\right|", exp)

    def _print_Sign(self, sign: Any, exp: str | None = None) -> str:
        return _raised(rf"\operatorname{{sgn}}\left({self._print(sign.args[0])}\right)", exp)

    def _print_Atan2(self, angle: Any, exp: str | None = None) -> str:
        return _raised(rf"\operatorname{{atan2}}\left({', '.join(map(self._print, angle.args))}\right)", exp)

    def _print_Exprel(self, call: Any, exp: str | None = None) -> str:
        return _raised(rf"\operatorname{{exprel}}\left({self._print(call.args[0])}\right)", exp)

    def _print_ExpBase(self, value: Any, exp: str | None = None) -> str:
        """Print exp as a function, since e may be a parameter."""
        return rf"\exp{f'^{{{exp}}}' if exp else ''}\left({self._print(value.args[0])}\right)"


def _raised(text: str, exponent: str | None) -> str:
    return rf"\left({text}\right)^{{{exponent}}}" if exponent else text
