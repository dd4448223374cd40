"""Derives the lemma from the generated equations, one neighbourhood at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import sympy
from sympy.matrices.exceptions import NonInvertibleMatrixError

from auxauto.errors import InputError
from auxauto.models.expressions import symbol
from auxauto.system.expanded import CellEquations, Contacts
from auxauto.theory.lemma.neighbourhoods import GHOST, SIZE, Neighbourhood
from auxauto.theory.symbolic.balance import Balance
from auxauto.theory.symbolic.expansion import Ansatz
from auxauto.theory.symbolic.reduction import Decision, tidied
from auxauto.theory.symbolic.terms import ModelTerms, T

WallContacts = Sequence[tuple[sympy.Expr, Sequence[sympy.Expr]]]
"""Each wall of a cell is given by its contact and all contacts of the cell behind it."""

STEPS = {
    "order_0": "the terms of order 0 vanish",
    "order_1": "the terms of order 1 vanish",
    "flat": "the flat state drifts by -T xi psi / V",
}


def geometric_factor(walls: WallContacts) -> sympy.Expr:
    return 1 - sympy.Add(*(contact / sympy.Add(*beyond) for contact, beyond in walls)) if walls else sympy.S.Zero


@dataclass(frozen=True)
class LemmaStatement:
    """The lemma says y_i = y* + T eta_i + O(T^2), with J eta_i + D/V_i sum_j l_ij (eta_j - eta_i) = xi_i psi / V_i."""

    terms: ModelTerms
    balance: Balance
    equal_contacts: bool
    xi: Callable[[WallContacts], Any]
    changes_to_jacobian: dict[tuple[int, int], sympy.Expr]
    has_ghosts: bool
    """With ghosts, any part of a cell's wall to itself may lead to a ghost."""

    def decisions(self, neighbourhood: Neighbourhood) -> Iterator[tuple[str, str, Decision]]:
        """Decide each of the `STEPS` for each variable in one neighbourhood."""
        terms, contacts = self.terms, neighbourhood.contacts(self.equal_contacts)
        ghost = GHOST if self.has_ghosts and neighbourhood.is_mirrored else sympy.S.Zero
        eta = [[symbol(f"eta[{name},{i}]") for name in terms.variables] for i in range(len(contacts))]
        local = {SIZE, GHOST, *sympy.flatten(eta), *(contact for walls in contacts for contact in walls.values())}
        if ghost != 0 and not self.equal_contacts:
            contacts[0][0] += ghost  # The mirror then has a symbol of its own, which is cheaper than a difference.
        equations = CellEquations(terms.lowered, contacts, [[SIZE]], [ghost])
        ansatz, xi = Ansatz(equations, eta), self._factor(contacts)
        claimed = self._linear_system(contacts, eta, xi)
        for v, (name, variable) in enumerate(terms.variables.items()):
            rate = equations.rate(name, 0)
            drift = variable.production - variable.decay - T * xi * terms.flat(variable.psi) / SIZE
            # What defines y* and eta is zero, so it may be subtracted.
            yield "order_0", name, self.balance.decide(tidied(ansatz.order_0(rate) - terms.balance[v], local))
            yield "order_1", name, self._at_solution(tidied(ansatz.order_1(rate) - claimed[v], local), claimed, eta[0])
            yield "flat", name, self.balance.decide(tidied(ansatz.flat(rate) - drift, local))

    def _factor(self, contacts: Contacts) -> sympy.Expr:
        try:
            factor = self.xi([(contact, list(contacts[j].values())) for j, contact in contacts[0].items()])
        except Exception as error:
            raise InputError(f"xi failed on symbolic contacts: {type(error).__name__}: {error}") from None
        if not isinstance(factor, sympy.Expr | Real):
            raise InputError(f"xi must return a number or a sympy expression, not {factor!r}.")
        # Python makes 1 / len(walls) a float, which would leave a residual of rounding.
        rounded = sympy.sympify(factor)
        return rounded.xreplace({x: sympy.Rational(x).limit_denominator(10**9) for x in rounded.atoms(sympy.Float)})

    def _linear_system(self, contacts: Contacts, eta: list[list[sympy.Symbol]], xi: sympy.Expr) -> list[sympy.Expr]:
        """Return the claim's left side less its right side, in cell 0."""
        terms, changes = self.terms, self.changes_to_jacobian
        return [
            sympy.Add(*(changes.get((v, w), terms.jacobian[v, w]) * slope for w, slope in enumerate(eta[0])))
            + diffusion / SIZE * sympy.Add(*(contact * (eta[j][v] - eta[0][v]) for j, contact in contacts[0].items()))
            - xi * psi / SIZE
            for v, (diffusion, psi) in enumerate(zip(terms.diffusion, terms.psi, strict=True))
        ]

    def _at_solution(self, residual: sympy.Expr, claimed: list[sympy.Expr], eta: list[sympy.Symbol]) -> Decision:
        """Judge a residual at the eta that the claim gives, since a wrong matrix may still give the right eta."""
        if not residual.has(*eta):
            return self.balance.decide(residual)
        rows = sympy.Matrix(claimed)
        try:
            solution = rows.jacobian(eta).LUsolve(-rows.xreplace(dict.fromkeys(eta, sympy.S.Zero)))
        except NonInvertibleMatrixError:
            return Decision("undecided", residual)
        decision = self.balance.decide(residual.xreplace(dict(zip(eta, solution, strict=True))))
        return decision if decision.verdict == "proved" else decision._replace(residual=residual)
