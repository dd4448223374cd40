"""The system written out cell by cell, straight from the formula of `Model`."""

from collections.abc import Mapping, Sequence

import sympy

from auxauto.models.expressions import symbol
from auxauto.models.model import TRANSPORT, Variable
from auxauto.tissue import Tissue

Contacts = Sequence[Mapping[int, sympy.Expr]]


class CellEquations:
    """`contacts[i][j]` is l_ij, and `ghosts[i]` the part of l_ii that leads to a ghost cell and not to a mirror.

    Terms may hold undefined functions, and sizes and contacts may be symbols.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        contacts: Contacts,
        sizes: Sequence[sympy.Expr],
        ghosts: Sequence[sympy.Expr],
    ) -> None:
        self._variables, self._contacts, self._sizes, self._ghosts = variables, contacts, sizes, ghosts
        # Brackets cannot occur in a parameter's name, so these symbols cannot be mistaken for one.
        self.unknowns = [{name: symbol(f"{name}[{i}]") for name in variables} for i in range(len(contacts))]
        self._totals: dict[tuple[str, int], sympy.Expr] = {}

    @classmethod
    def on(cls, variables: Mapping[str, Variable], tissue: Tissue) -> "CellEquations":
        contacts = [{j: _exact(contact) for j, contact in walls.items()} for walls in contacts_by_cell(tissue)]
        return cls(variables, contacts, list(map(_exact, tissue.sizes)), list(map(_exact, tissue.ghost)))

    def rate(self, name: str, i: int) -> sympy.Expr:
        terms, walls, size, y = self._variables[name], self._contacts[i], self._sizes[i], self.unknowns
        gains = [self._nu(name, j, i) - self._nu(name, i, j) for j in walls]
        if ghost := self._ghosts[i]:
            returned = self._psi(name, i, i) * ghost / sympy.Add(*walls.values())
            gains.append(returned - self._nu(name, i, i) * ghost / walls[i])
        return (
            self._at(terms.production - terms.decay, i)
            + terms.diffusion / size * sympy.Add(*(contact * (y[j][name] - y[i][name]) for j, contact in walls.items()))
            + symbol(TRANSPORT) / size * sympy.Add(*gains)
        )

    def _nu(self, name: str, i: int, j: int) -> sympy.Expr:
        terms, walls = self._variables[name], self._contacts[i]
        if (name, i) not in self._totals:
            self._totals[name, i] = sympy.Add(*(contact * self._at(terms.phi, k) for k, contact in walls.items()))
        return self._psi(name, i, j) * walls[j] * self._at(terms.phi, j) / self._totals[name, i]

    def _psi(self, name: str, i: int, j: int) -> sympy.Expr:
        return self._at(self._at(self._variables[name].psi, i, "_i"), j, "_j")

    def _at(self, term: sympy.Expr, i: int, suffix: str = "") -> sympy.Expr:
        return term.xreplace({symbol(name + suffix): unknown for name, unknown in self.unknowns[i].items()})


def contacts_by_cell(tissue: Tissue) -> list[dict[int, float]]:
    contacts: list[dict[int, float]] = [{} for _ in range(tissue.cells)]
    for (i, j), contact in tissue.contact_matrix.todok().items():
        contacts[i][int(j)] = float(contact)
    return contacts


def _exact(value: float) -> sympy.Expr:
    return sympy.Integer(int(value)) if float(value).is_integer() else sympy.Float(float(value), 17)
