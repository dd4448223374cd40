"""The system written out cell by cell in sympy. It shares no code with the generated loops, which it tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from auxauto._base.arrays import Floats
from auxauto.models.expressions import symbol
from auxauto.tissue import Tissue
from auxauto_codegen.functions import in_sympy
from auxauto_codegen.quantities import CONTACT, LocalModel, Quantity, Reference

Contacts = Sequence[Mapping[int, sympy.Expr]]


class _Cell(NamedTuple):
    number: int
    is_ghost: bool = False


class _Wall(NamedTuple):
    source: _Cell
    target: _Cell
    contact: sympy.Expr

    @property
    def reverse(self) -> "_Wall":
        return _Wall(self.target, self.source, self.contact)


class CellEquations:
    """`contacts[i][j]` is l_ij, and `ghosts[i]` the part of l_ii that leads to a ghost cell and not to a mirror.

    `data` has a value for each cell under each of the model's names, the first of which is the size. Expressions
    may hold undefined functions, and data and contacts may be symbols. Those of distant cells may be left out.
    """

    def __init__(
        self, model: LocalModel, contacts: Contacts, data: Sequence[Sequence[sympy.Expr]], ghosts: Sequence[sympy.Expr]
    ) -> None:
        self._model, self._contacts, self._ghosts = model, contacts, dict(enumerate(ghosts))
        self._data = dict(zip(model.data, data, strict=True))
        # Brackets cannot occur in a parameter's name, so these symbols cannot be mistaken for one.
        in_cells = model.variables[: model.cell_variables]
        self.unknowns = [{name: symbol(f"{name}[{i}]") for name in in_cells} for i in range(len(contacts))]
        self._known: dict[tuple[str, _Cell | _Wall], sympy.Expr] = {}

    @classmethod
    def on(cls, model: LocalModel, tissue: Tissue, data: Floats) -> "CellEquations":
        """Return the equations on a tissue, in sympy's own functions."""
        model = replace(
            model, quantities=tuple(replace(q, expression=in_sympy(q.expression)) for q in model.quantities)
        )
        contacts = [{j: _exact(contact) for j, contact in walls.items()} for walls in contacts_by_cell(tissue)]
        return cls(model, contacts, [list(map(_exact, row)) for row in data], list(map(_exact, tissue.ghost)))

    def rate(self, name: str, i: int) -> sympy.Expr:
        """Return the rate of a variable that lies in cells."""
        return self.in_cell(self._rate_of(name), i)

    def in_cell(self, quantity: str, i: int) -> sympy.Expr:
        return self._value(quantity, _Cell(i))

    def all_rates(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Return the rate of each unknown, in the order of a state."""
        model = self._model
        rates: dict[sympy.Symbol, sympy.Expr] = {}
        for i, unknowns in enumerate(self.unknowns):
            rates |= {unknown: self.rate(name, i) for name, unknown in unknowns.items()}
            for wall in self._walls(_Cell(i)) if model.wall_variables else ():
                for name in model.variables[model.cell_variables :]:
                    rates[self._value(name, wall)] = self._value(self._rate_of(name), wall)
        return rates

    def _rate_of(self, name: str) -> str:
        return self._model.outputs[self._model.variables.index(name)]

    def _walls(self, cell: _Cell) -> list[_Wall]:
        """A ghost has a copy of each wall of its cell. The one to the ghost leads back, and the others to itself."""
        i, ghost = cell.number, self._ghosts.get(cell.number, 0)
        contacts = {j: contact - (ghost if j == i else 0) for j, contact in sorted(self._contacts[i].items())}
        walls = [
            _Wall(cell, cell if cell.is_ghost else _Cell(j), contact) for j, contact in contacts.items() if contact != 0
        ]
        return walls + [_Wall(cell, _Cell(i, not cell.is_ghost), ghost)] * (ghost != 0)

    def _value(self, name: str, place: _Cell | _Wall) -> sympy.Expr:
        # A stack of our own has room for the longest chain of definitions.
        waiting = [(name, place)]
        while waiting:
            if (key := waiting[-1]) in self._known:
                waiting.pop()
            elif (quantity := self._model.by_name.get(key[0])) is None:
                self._known[key] = self._given(*key)
            elif missing := [
                k for term in self._inputs(quantity, key[1]) for k in term.values() if k not in self._known
            ]:
                waiting += missing
            else:
                terms = ({r: self._known[k] for r, k in term.items()} for term in self._inputs(quantity, key[1]))
                self._known[key] = sympy.Add(*map(quantity.expression.xreplace, terms))
        return self._known[name, place]

    def _inputs(self, quantity: Quantity, place: _Cell | _Wall) -> list[dict[Reference, tuple[str, _Cell | _Wall]]]:
        """Say what each reference means, in each term of a quantity. Only a sum has several terms."""
        terms = self._walls(place) if quantity.kind == "sum" and isinstance(place, _Cell) else [place]
        return [{r: (r.quantity, _seen(term, r.side)) for r in quantity.inputs} for term in terms]

    def _given(self, name: str, place: _Cell | _Wall) -> sympy.Expr:
        if isinstance(place, _Wall):
            return place.contact if name == CONTACT else symbol(f"{name}[{place.source.number},{place.target.number}]")
        return self._data[name][place.number] if name in self._data else self.unknowns[place.number][name]


def _seen(place: _Cell | _Wall, side: str) -> _Cell | _Wall:
    if isinstance(place, _Cell):
        return place
    sides: dict[str, _Cell | _Wall] = {"i": place.source, "j": place.target, "ij": place, "ji": place.reverse}
    return sides[side]


def contacts_by_cell(tissue: Tissue) -> list[dict[int, float]]:
    contacts: list[dict[int, float]] = [{} for _ in range(tissue.cells)]
    for (i, j), contact in tissue.contact_matrix.todok().items():
        contacts[i][int(j)] = float(contact)
    return contacts


def _exact(value: float) -> sympy.Expr:
    return sympy.Integer(int(value)) if float(value).is_integer() else sympy.Float(float(value), 17)
