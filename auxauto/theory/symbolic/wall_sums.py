"""Algebra on a cell's expressions, in which a symbol stands for each sum over any number of walls."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import sympy

from auxauto.models.expressions import symbol
from auxauto.models.lowering import SIZE
from auxauto.system.expanded import CellEquations
from auxauto.theory.symbolic.nested_fractions import is_zero_as_fraction
from auxauto.theory.symbolic.reduction import Verdict, collected, decide, is_refuted
from auxauto.theory.symbolic.terms import T
from auxauto_codegen.quantities import CONTACT, LocalModel, Quantity, Reference, references, seen_from

V, L = Reference.to(SIZE), Reference.to(CONTACT)
_RESULT = "the result"


class WallSums:
    """These are the sums of one calculation. `equal` gives `V` or `L` a number, if it is to be the same everywhere."""

    def __init__(self, variables: Sequence[str], equal: Mapping[Reference, sympy.Expr]) -> None:
        self.variables, self.size, self.contact = tuple(variables), equal.get(V, V), equal.get(L, L)
        self._summands: dict[str, sympy.Expr] = {}
        self._sums: dict[sympy.Expr, Reference] = {}

    def sum(self, summand: sympy.Expr) -> sympy.Expr:
        if summand != 0 and summand not in self._sums:
            self._sums[summand] = Reference.to(name := f"the sum {len(self._sums)}")
            self._summands[name] = summand
        return self._sums.get(summand, sympy.S.Zero)

    @property
    def summands(self) -> list[sympy.Expr]:
        return list(self._sums)

    def summand(self, total: Reference) -> sympy.Expr:
        return self._summands[total.quantity]

    def within(self, expression: sympy.Expr, side: str | None = None) -> list[Reference]:
        """List the sums in an expression, or only those of the cell on one side."""
        return [r for r in references(expression) if r.quantity in self._summands and side in (None, r.side)]

    def on_graph(self, expression: sympy.Expr, cells: int, pairs: Sequence[tuple[int, int]]) -> list[sympy.Expr]:
        """Write an expression out in each cell of a small tissue. There, `a[0]` is the variable a in cell 0."""
        contacts: list[dict[int, sympy.Expr]] = [{} for _ in range(cells)]
        for i, j in pairs:
            contacts[i][j] = contacts[j][i] = self.contact.xreplace({L: symbol(f"{CONTACT}[{i},{j}]")})
        sums = (Quantity(name, "sum", summand) for name, summand in self._summands.items())
        model = LocalModel((), self.variables, 0, (SIZE,), (*sums, Quantity(_RESULT, "cell", expression)), ())
        equations = CellEquations(model, contacts, [[symbol(f"{SIZE}[{i}]") for i in range(cells)]], ())
        return [equations.in_cell(_RESULT, i) for i in range(cells)]

    def vanishes(self, expression: sympy.Expr) -> Verdict:
        """Decide whether an expression is zero in every cell that has a wall. Only a real tissue refutes it."""
        if all(map(is_zero_as_fraction, self._as_one_sum(expression))):
            return "proved"
        for cells in (2, 3, 4):
            if is_refuted(self.on_graph(expression, cells, list(combinations(range(cells), 2)))[0]):
                return "refuted"
        is_zero = all(
            is_zero_as_fraction(part) or all(decide(rest).verdict == "proved" for rest in self._as_one_sum(part))
            for part in self._by_reach(self.separated(expression))
        )
        return "proved" if is_zero else "undecided"

    def _as_one_sum(self, expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """Write an expression as a term of the cell plus one sum, and return that term and the summand."""
        own, summands = [], []
        for product, factor in collected(expression, set(sums := self.within(expression))).items():
            if total := next((total for total in reversed(sums) if total in sympy.Mul.make_args(product)), None):
                summands.append(factor * product / total * self.summand(total))
            else:
                own.append(factor * product)
        return sympy.Add(*own), sympy.Add(*summands)

    def _by_reach(self, expression: sympy.Expr) -> Iterator[sympy.Expr]:
        """Yield the terms with a sum that holds another, and then the rest."""
        far = {total for total in self.within(expression) if self.within(self.summand(total))}
        parts = collected(expression, far)
        near = parts.pop(sympy.S.One, sympy.S.Zero)
        yield sympy.Add(*(product * factor for product, factor in parts.items()))
        yield near

    def separated(self, expression: sympy.Expr) -> sympy.Expr:
        """Split each sum into its terms, and take out what is the same on all walls, so that equal sums look alike."""
        sums = self.within(expression)
        return expression.xreplace({r: seen_from(self._split(self.separated(self.summand(r))), r.side) for r in sums})

    def _split(self, summand: sympy.Expr) -> sympy.Expr:
        summand = summand.replace(sympy.exp, lambda power: sympy.exp(power).expand())
        moving = [r for r in references(summand) if r.side != "i"]
        parts = []
        for product, factor in collected(summand, {T, *self.within(summand)}).items():
            common, rest = (product * sympy.factor(factor)).as_independent(*moving, as_Add=False)
            numerator, denominator = sympy.fraction(rest)
            terms = (term / denominator for term in sympy.Add.make_args(sympy.expand(numerator)))
            split = (term.as_independent(*moving, as_Add=False) for term in terms)
            parts.append(common * sympy.Add(*(constant * self.sum(term) for constant, term in split)))
        return sympy.Add(*parts)
