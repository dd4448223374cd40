"""A model's terms as symbols, at the homogeneous state. There, `a` stands for its homogeneous value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from auxauto.models.equations import Equations
from auxauto.models.expressions import symbol
from auxauto.models.lowering import lowered
from auxauto.models.variable import TRANSPORT, Variable
from auxauto.theory.symbolic.reduction import is_undefined
from auxauto_codegen.quantities import LocalModel

T = symbol(TRANSPORT)


@dataclass(frozen=True, eq=False)
class ModelTerms:
    """The terms are those of the paper's form, in parameters and variables. No variable has a rate, or is fixed."""

    variables: Mapping[str, Variable]
    constants: Mapping[str, float] = field(default_factory=dict)
    """These names act as further parameters, with these values."""
    notes: tuple[str, ...] = ()
    """The notes say how the terms were found in a model that is written otherwise."""

    @classmethod
    def undefined(cls, components: int) -> ModelTerms:
        """Return the most general model, in which each term is an undefined function of all that it may depend on."""
        numbers = range(1, components + 1)
        cell, sender, receiver = ([symbol(f"y{k}{suffix}") for k in numbers] for suffix in ("", "_i", "_j"))
        variables = {}
        for k in numbers:
            production, decay, phi = (sympy.Function(f"{name}{k}")(*cell) for name in ("pi", "delta", "phi"))
            psi = sympy.Function(f"psi{k}")(*sender, *receiver)
            variables[f"y{k}"] = Variable(1.0, production, decay, symbol(f"D{k}"), psi, phi)
        return cls(variables)

    @cached_property
    def lowered(self) -> LocalModel:
        return lowered(Equations(self.variables))

    @cached_property
    def state(self) -> list[sympy.Symbol]:
        return [symbol(name) for name in self.variables]

    @cached_property
    def balance(self) -> list[sympy.Expr]:
        """Each balance is production less decay, which vanishes at the homogeneous state."""
        return [self._without_transport(y.production - y.decay) for y in self.variables.values()]

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        rows = [[rate.diff(y) if y in rate.free_symbols else 0 for y in self.state] for rate in self.balance]
        return sympy.ImmutableMatrix(rows)

    @cached_property
    def diffusion(self) -> list[sympy.Expr]:
        return [self._without_transport(y.diffusion) for y in self.variables.values()]

    @cached_property
    def psi(self) -> list[sympy.Expr]:
        return [self._without_transport(self.flat(y.psi)) for y in self.variables.values()]

    def flat(self, term: sympy.Expr) -> sympy.Expr:
        """Return a term with both sides of the wall in the same state."""
        same = {symbol(name + side): symbol(name) for name in self.variables for side in ("_i", "_j")}
        return replaced(term, same)

    def using_transport(self, *kinds: str) -> list[str]:
        """Name the terms of these kinds that hold T themselves."""
        return [
            f"the {kind} of {name!r}"
            for name, variable in self.variables.items()
            for kind in kinds
            if TRANSPORT not in self.variables and getattr(variable, kind).has(T)
        ]

    def _without_transport(self, term: sympy.Expr) -> sympy.Expr:
        # A model without transport may have a variable called T.
        return term if TRANSPORT in self.variables else replaced(term, {T: sympy.S.Zero})


def replaced(term: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """Substitute values into a term, and return NaN if that divides by zero."""
    try:
        result = term.xreplace(values)
    except ValueError:  # the maximum of something undefined
        return sympy.nan
    return sympy.nan if is_undefined(result) else result
