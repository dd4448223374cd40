"""The homogeneous state in numbers: the values of the terms there, and what may be wrong with them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from types import MappingProxyType

import numpy as np
import sympy

from auxauto._base.arrays import Flags, Floats
from auxauto.errors import ComputationError, InputError
from auxauto.models.expressions import symbol
from auxauto.models.model import local_model
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.system import homogeneous_cell, parameter_values
from auxauto.theory.symbolic.terms import ModelTerms
from auxauto_codegen.numpy_code import numpy_function

_WORST_CONDITION = 1e12


class FlatState:
    """The flat state is the homogeneous one at T = 0, with its Jacobian. Finding none raises ComputationError."""

    def __init__(self, system: System) -> None:
        self.system = system.with_parameters(**{TRANSPORT: 0}) if TRANSPORT in system.parameters else system
        self.terms = ModelTerms(system.model.variables)
        self._parameters = parameter_values(self.system)
        self._cell = homogeneous_cell(system)
        with np.errstate(all="ignore"):
            self.state = np.array(list(self.system.homogeneous_state().values()))
            self.jacobian: Floats = self._cell.jacobian(self.state, self._parameters).toarray()

    @property
    def values(self) -> Mapping[str, float]:
        return MappingProxyType(dict(zip(self.terms.variables, self.state.tolist(), strict=True)))

    @property
    def transports(self) -> bool:
        return any(variable.psi != 0 for variable in self.terms.variables.values())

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
                beside = self._cell.jacobian(self.state + error * self._direction, self._parameters).toarray()
                condition, change = (
                    abs(np.linalg.eigvals(matrix)).max()
                    for matrix in (abs(inverse) @ abs(self.jacobian), inverse @ (beside - self.jacobian))
                )
            except np.linalg.LinAlgError:
                return False
        return bool(condition < _WORST_CONDITION and change < 0.1)

    def kinks(self, *kinds: str) -> list[str]:
        """Name the terms of these kinds whose min, max or abs switches at this very state."""
        found, parameters = [], set(local_model(self.system.model).parameters)
        for name, variable in self.terms.variables.items():
            for kind in kinds:
                gaps = [
                    self.terms.flat(first - second)
                    for switch in getattr(variable, kind).atoms(sympy.Max, sympy.Min, sympy.Abs)
                    for first, second in combinations(
                        switch.args if len(switch.args) > 1 else (*switch.args, sympy.S.Zero), 2
                    )
                    if (first - second).free_symbols - parameters
                ]
                found += [f"the {kind} of {name!r}"] * bool(gaps and _vanishes(self.evaluate(gaps)).any())
        return found

    def require_smooth(self, purpose: str, *kinds: str) -> None:
        if not np.isfinite(self.psi).all():
            raise ComputationError(f"psi is undefined between two cells in the homogeneous state, and so is {purpose}.")
        if self.without_shares:
            raise ComputationError(
                f"The phi of {self.without_shares[0]!r} is zero or undefined at the homogeneous state, "
                f"so its shares are undefined, and so is {purpose}."
            )
        if kinks := self.kinks(*kinds):
            raise ComputationError(f"At the homogeneous state {kinks[0]} has a kink, so {purpose} does not exist.")

    def evaluate(self, expressions: Sequence[sympy.Expr]) -> Floats:
        """Return a row for each expression, with its value at the state and very near it."""
        function = numpy_function([list(map(symbol, self.system.parameters)), self.terms.state], expressions)
        with np.errstate(all="ignore"):
            return np.array([np.broadcast_to(row, 2) for row in function(self._parameters, self._nearby)], float)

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


def _vanishes(values: Floats) -> Flags:
    """Tell whether a value is so small that rounding the state could make it 0."""
    with np.errstate(invalid="ignore"):
        return (values[:, 0] == 0) | (abs(values[:, 0]) < 1e-4 * abs(values[:, 1] - values[:, 0]))
