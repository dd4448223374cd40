"""The quantities of one cell and one wall as they are computed, and their exact derivatives."""

import functools
from functools import cached_property

import sympy

from auxauto_codegen.exponents import without_overflow
from auxauto_codegen.functions import derivatives
from auxauto_codegen.inlining import inlined
from auxauto_codegen.quantities import LocalModel, Quantity, Reference

Group = list[Quantity]
"""The quantities of a group are computed together, and share their common subexpressions."""


def change_name(name: str) -> str:
    """Name the derivative of a quantity by a parameter."""
    return f"the change of {name}"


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
        """Add to each quantity its derivative by one parameter."""
        slopes, groups = self._slopes(set(), [self.model.parameters[index]]), []
        for quantity in self.model.quantities:
            terms = [
                slope * (Reference.to(change_name(by.quantity), by.side) if isinstance(by, Reference) else 1)
                for by, slope in slopes.get(quantity.name, {}).items()
            ]
            groups.append([quantity, Quantity(change_name(quantity.name), quantity.kind, sympy.Add(*terms))])
        return groups

    def _slopes(self, moving: set[str], parameters: list[sympy.Symbol]) -> dict[str, dict[sympy.Symbol, sympy.Expr]]:
        found = {}
        for quantity in self.model.quantities:
            inputs = [reference for reference in quantity.inputs if reference.quantity in moving]
            if slopes := derivatives(quantity.expression, [*inputs, *parameters]):
                found[quantity.name] = slopes
                moving.add(quantity.name)
        return found


kernels_of = functools.lru_cache(maxsize=64)(Kernels)
"""Equal models share their derivatives."""
