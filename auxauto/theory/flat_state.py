"""The homogeneous state in numbers: the values of the terms there, and what may be wrong with them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from types import MappingProxyType

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from auxauto._base.arrays import Flags, Floats
from auxauto.errors import ComputationError, InputError
from auxauto.models.expressions import symbol
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.held import plain_of
from auxauto.system.system import homogeneous_cell, parameter_values
from auxauto.theory.symbolic.terms import ModelTerms
from auxauto_codegen.functions import SWITCHES, Comparison, Sign, Where
from auxauto_codegen.numpy_code import numpy_function

_WORST_CONDITION = 1e12


class FlatState:
    """The flat state is the homogeneous one at T = 0, with its Jacobian. Finding none raises ComputationError."""

    def __init__(self, system: System, terms: ModelTerms) -> None:
        self.system = system.with_parameters(**{TRANSPORT: 0}) if TRANSPORT in system.parameters else system
        self.terms = terms
        self.parameters = {**self.system.parameters, **self.terms.constants}
        self._parameters = parameter_values(self.system)
        self._cell = plain_of(homogeneous_cell(system))
        with np.errstate(all="ignore"):
            self.state = np.array(list(self.system.homogeneous_state().values()))
            self.jacobian = self._jacobian_at(self.state)

    @property
    def values(self) -> Mapping[str, float]:
        return MappingProxyType(dict(zip(self.terms.variables, self.state.tolist(), strict=True)))

    @cached_property
    def diffusion(self) -> Floats:
        return self.evaluate(self.terms.diffusion)[:, 0]

    @cached_property
    def psi(self) -> Floats:
        values = self.evaluate(self.terms.psi)
        return np.where(_vanishes(values), 0.0, values[:, 0])

    @cached_property
    def without_shares(self) -> list[str]:
        """Name the transported variables whose phi is zero or undefined."""
        shared = {name: self.terms.flat(y.phi) for name, y in self.terms.variables.items() if y.psi != 0}
        values = self.evaluate(list(shared.values()))
        return [name for name, row in zip(shared, values, strict=True) if _vanishes(row[None])[0] or np.isnan(row[0])]

    @cached_property
    def is_regular(self) -> bool:
        """Tell whether J has an inverse, by two tests that no choice of units affects.

        Newton's method stops a little beside a double root. There J is not 0, but changes by much of itself
        within the error of the state.
        """
        with np.errstate(all="ignore"):
            try:
                inverse = np.linalg.inv(self.jacobian)
                error = 1e-7 * abs(self.state) + 2 * abs(inverse @ self._cell.rhs(self.state, self._parameters))
                beside = self._jacobian_at(self.state + error * self._direction)
                condition, change = (
                    abs(np.linalg.eigvals(matrix)).max()
                    for matrix in (abs(inverse) @ abs(self.jacobian), inverse @ (beside - self.jacobian))
                )
            except np.linalg.LinAlgError:
                return False
        return bool(condition < _WORST_CONDITION and change < 0.1)

    def kinks(self, *kinds: str, switches: tuple[type, ...] = SWITCHES) -> list[str]:
        """Name the terms of these kinds in which one of the `switches`, such as max, switches at this very state."""
        found, parameters = [], set(map(symbol, self.parameters))
        for name, variable in self.terms.variables.items():
            for kind in kinds:
                gaps = [
                    self.terms.flat(gap)
                    for switch in getattr(variable, kind).atoms(*switches)
                    for gap in _gaps(switch)
                    if any(gap.diff(y) != 0 for y in gap.free_symbols - parameters)
                ]
                found += [f"the {kind} of {name!r}"] * bool(gaps and _vanishes(self.evaluate(gaps)).any())
        return found

    def jumps(self, *kinds: str) -> list[str]:
        """Name the terms that may jump at this state. Even the first order needs psi and phi to be continuous."""
        return self.kinks(*kinds, switches=(Comparison, Sign, Where))

    def require_smooth(self, purpose: str, *kinds: str) -> None:
        if not np.isfinite(self.psi).all():
            raise ComputationError(f"psi is undefined between two cells in the homogeneous state, and so is {purpose}.")
        if self.without_shares:
            raise ComputationError(
                f"The phi of {self.without_shares[0]!r} is zero or undefined at the homogeneous state, "
                f"so its shares are undefined, and so is {purpose}."
            )
        if jumps := self.jumps("psi", "phi"):
            raise ComputationError(f"At the homogeneous state {jumps[0]} has a jump, so {purpose} does not exist.")
        if kinks := self.kinks(*kinds):
            raise ComputationError(f"At the homogeneous state {kinks[0]} has a kink, so {purpose} does not exist.")

    def evaluate(self, expressions: Sequence[sympy.Expr]) -> Floats:
        """Return a row for each expression, with its value at the state and very near it."""
        # A definition that is too long to write out stands in the terms as an undefined function.
        calls = {call: symbol(call.name) for call in sympy.Tuple(*expressions).atoms(AppliedUndef)}
        states = [dict(zip(self.terms.variables, state, strict=True)) for state in self._nearby.T]
        called = [[self.system.quantity(call.name, state)[0] for state in states] for call in calls]
        names = [list(map(symbol, self.parameters)), [*self.terms.state, *calls.values()]]
        function = numpy_function(names, [expression.xreplace(calls) for expression in expressions])
        with np.errstate(all="ignore"):
            rows = function(np.array([*self.parameters.values()], float), np.vstack([self._nearby, *called]))
        return np.array([np.broadcast_to(row, 2) for row in rows], float)

    def _jacobian_at(self, state: Floats) -> Floats:
        """Where an entry of J is 0, fluxes that cancel must not leave their rounding errors in it."""
        used = ((y.production - y.decay).free_symbols for y in self.terms.variables.values())
        is_zero = [[y not in own for y in self.terms.state] for own in used]
        return np.where(is_zero, 0.0, self._cell.jacobian(state, self._parameters).toarray())

    @cached_property
    def _direction(self) -> Floats:
        return np.random.default_rng(0).uniform(0.5, 1.5, len(self.state))

    @cached_property
    def _nearby(self) -> Floats:
        return np.column_stack([self.state, self.state * (1 + 1e-8 * self._direction)])


def require_plain_transport(terms: ModelTerms, purpose: str, *kinds: str) -> None:
    if places := terms.using_transport(*kinds):
        raise InputError(
            f"T occurs in {places[0]}, but {purpose} needs T to be only the factor of the transport. "
            "Give that term a parameter of its own."
        )


def _gaps(switch: sympy.Expr) -> list[sympy.Expr]:
    """Return the expressions at whose zeros a function switches."""
    if isinstance(switch, Sign | Where):
        return [switch.args[0]]
    return [first - second for first, second in combinations(switch.args, 2)]


def _vanishes(values: Floats) -> Flags:
    """Tell whether a value is so small that rounding the state could make it 0."""
    with np.errstate(invalid="ignore"):
        return (values[:, 0] == 0) | (abs(values[:, 0]) < 1e-4 * abs(values[:, 1] - values[:, 0]))
