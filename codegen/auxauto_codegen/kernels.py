"""The quantities of one cell and one wall as they are computed, and their exact derivatives."""

import functools
import math
from collections import Counter
from functools import cached_property

import sympy

from auxauto_codegen.exponents import without_overflow
from auxauto_codegen.functions import derivatives
from auxauto_codegen.inlining import inlined
from auxauto_codegen.quantities import LocalModel, Quantity, Reference

Group = list[Quantity]
"""The quantities of a group are computed together, and share their common subexpressions."""


def coefficient_name(name: str, order: int) -> str:
    """Name a Taylor coefficient of a quantity. The first of a variable is the direction of the expansion."""
    return f"order {order} of {name}" if order else name


def slope_name(name: str, by: Reference) -> str:
    return f"the slope of {name} by {by.quantity} at {by.side}"


class Kernels:
    """sympy differentiates each quantity by its own inputs alone. The loops over the tissue apply the chain rule."""

    def __init__(self, model: LocalModel) -> None:
        self.model = inlined(without_overflow(model.for_outputs(model.outputs)))

    @cached_property
    def slopes(self) -> dict[str, dict[Reference, sympy.Expr]]:
        """Each quantity that changes with the state has its derivatives by those inputs that do so too."""
        return self._slopes(set(self.model.variables), [])

    @cached_property
    def all_slopes(self) -> dict[str, dict[sympy.Symbol, sympy.Expr]]:
        """These are like `slopes`, but for changes of the state and of all parameters."""
        return self._slopes(set(self.model.variables), list(self.model.parameters))

    def with_slopes(self) -> list[Group]:
        """Add the `slopes` of each quantity to it. Those of a sum are the slopes of its term, on each wall."""
        return [
            [
                quantity,
                *(
                    Quantity(slope_name(quantity.name, by), "wall" if quantity.reads_walls else "cell", slope)
                    for by, slope in self.slopes.get(quantity.name, {}).items()
                ),
            ]
            for quantity in self.model.quantities
        ]

    def with_parameter_derivative(self, index: int) -> list[Group]:
        """Add to each quantity its coefficient of order 1 in one parameter."""
        slopes, groups = self._slopes(set(), [self.model.parameters[index]]), []
        for quantity in self.model.quantities:
            terms = [
                slope * (_coefficient(by, 1) if isinstance(by, Reference) else 1)
                for by, slope in slopes.get(quantity.name, {}).items()
            ]
            groups.append([quantity, Quantity(coefficient_name(quantity.name, 1), quantity.kind, sympy.Add(*terms))])
        return groups

    def with_series(self, order: int) -> list[Group]:
        """Add to each quantity its Taylor coefficients along a straight line of states."""
        return [
            [
                Quantity(coefficient_name(quantity.name, k), quantity.kind, coefficient)
                for k, coefficient in enumerate(self._series(quantity, order))
            ]
            for quantity in self.model.quantities
        ]

    def _slopes(self, moving: set[str], parameters: list[sympy.Symbol]) -> dict[str, dict[sympy.Symbol, sympy.Expr]]:
        found = {}
        for quantity in self.model.quantities:
            inputs = [reference for reference in quantity.inputs if reference.quantity in moving]
            if slopes := derivatives(quantity.expression, [*inputs, *parameters]):
                found[quantity.name] = slopes
                moving.add(quantity.name)
        return found

    def _series(self, quantity: Quantity, order: int) -> list[sympy.Expr]:
        """Each partial derivative is multiplied by the series of its inputs' changes, as in Faà di Bruno's formula."""
        inputs = list(slopes := self.slopes.get(quantity.name, {}))
        partials: dict[tuple[int, ...], sympy.Expr] = {(k,): slopes[reference] for k, reference in enumerate(inputs)}
        terms: list[list[sympy.Expr]] = [[quantity.expression], *([] for _ in range(order))]
        while partials:
            for taken, partial in partials.items():
                repeats = math.prod(map(math.factorial, Counter(taken).values()))
                for k, product in self._product([inputs[index] for index in taken], order).items():
                    terms[k].append(partial * product / repeats)
            partials = {
                (*taken, inputs.index(by)): slope
                for taken, partial in partials.items()
                if len(taken) < order
                for by, slope in derivatives(partial, inputs[taken[-1] :]).items()
            }
        return [sympy.Add(*parts) for parts in terms]

    def _product(self, factors: list[Reference], order: int) -> dict[int, sympy.Expr]:
        """Multiply the changes of some inputs, which are series without a constant term."""
        product = {0: sympy.S.One}
        for factor in factors:
            highest = 1 if factor.quantity in self.model.variables else order
            grown: dict[int, sympy.Expr] = {}
            for k, value in product.items():
                for step in range(1, min(highest, order - k) + 1):
                    grown[k + step] = grown.get(k + step, 0) + value * _coefficient(factor, step)
            product = grown
        return product


def _coefficient(reference: Reference, order: int) -> Reference:
    return Reference.to(coefficient_name(reference.quantity, order), reference.side)


kernels_of = functools.lru_cache(maxsize=64)(Kernels)
"""Equal models share their derivatives."""
