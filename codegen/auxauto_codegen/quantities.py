"""The one form of every model: named quantities in cells and on directed walls, and sums over a cell's walls."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import sympy

Kind = Literal["cell", "wall", "sum", "highest"]
CONTACT = "the contact"
_OPPOSITE = {"i": "j", "j": "i", "ij": "ji", "ji": "ij"}


class Reference(sympy.Symbol):  # type: ignore[misc]
    """A reference stands for a variable, a datum or a quantity, as seen from cell i or from its wall to cell j.

    The side is "i" or "j" for what lies in cells, and "ij" or "ji" for what lies on walls.
    """

    __slots__ = ()

    @classmethod
    def to(cls, quantity: str, side: str = "i") -> Reference:
        return cls(f"{quantity}@{'ij' if quantity == CONTACT else side}", real=True)

    @property
    def quantity(self) -> str:
        return self.name.rpartition("@")[0]

    @property
    def side(self) -> str:
        return self.name.rpartition("@")[2]


def references(expression: sympy.Expr) -> list[Reference]:
    """List the references in an expression, in the same order in every run."""
    return sorted((part for part in expression.free_symbols if isinstance(part, Reference)), key=lambda r: r.name)


def seen_from(expression: sympy.Expr, side: str) -> sympy.Expr:
    """Return the expression of a quantity as a reference with this side means it."""
    if side in ("i", "ij"):
        return expression
    return expression.xreplace({r: Reference.to(r.quantity, _OPPOSITE[r.side]) for r in references(expression)})


@dataclass(frozen=True)
class Quantity:
    """A quantity has a value in each cell or on each wall.

    The kinds "sum" and "highest" lie in cells, and gather an expression over the cell's walls, or else are 0.
    """

    name: str
    kind: Kind
    expression: sympy.Expr

    @property
    def reads_walls(self) -> bool:
        return self.kind != "cell"

    @property
    def reference(self) -> Reference:
        return Reference.to(self.name, "ij" if self.kind == "wall" else "i")

    @cached_property
    def inputs(self) -> list[Reference]:
        return references(self.expression)


@dataclass(frozen=True)
class LocalModel:
    """A local model holds the equations of one cell and one wall. Each quantity refers only to earlier ones."""

    parameters: tuple[sympy.Symbol, ...]
    variables: tuple[str, ...]
    wall_variables: int
    """The last so many variables lie on walls."""
    data: tuple[str, ...]
    """The tissue gives each cell a number under each of these names."""
    quantities: tuple[Quantity, ...]
    outputs: tuple[str, ...]
    """These quantities are to be computed. Unless they are chosen by `for_outputs`, they are the variables' rates."""

    @property
    def cell_variables(self) -> int:
        return len(self.variables) - self.wall_variables

    def offset(self, variable: str) -> int:
        """Return a variable's place among those of one cell, or of one wall."""
        v = self.variables.index(variable)
        return v if v < self.cell_variables else v - self.cell_variables

    @cached_property
    def by_name(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for quantity in self.quantities}

    def for_outputs(self, outputs: Iterable[str]) -> LocalModel:
        """Keep only the quantities that these outputs need."""
        names = tuple(outputs)
        return replace(self, quantities=tuple(needed(self.quantities, names)), outputs=names)

    def depending_on(self, names: Iterable[str]) -> set[str]:
        """Return these names, and those of all quantities that refer to them, directly or not."""
        found = set(names)
        for quantity in self.quantities:
            if any(reference.quantity in found for reference in quantity.inputs):
                found.add(quantity.name)
        return found


def needed(quantities: Sequence[Quantity], outputs: Iterable[str]) -> list[Quantity]:
    wanted = set(outputs)
    for quantity in reversed(quantities):
        if quantity.name in wanted:
            wanted.update(reference.quantity for reference in quantity.inputs)
    return [quantity for quantity in quantities if quantity.name in wanted]
