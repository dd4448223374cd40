"""The steady states of a system as a curve in x = (state, free parameter)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.linalg.factoriser import matrix_norm
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import SingularError
from auxauto.system import System
from auxauto.system.compiled import prepared
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import parameter_index, parameter_values
from auxauto_codegen.patterns import with_entries

_NEWTON_ITERATIONS = 10
_NEWTON_TOLERANCE = 1e-8
_SLOWEST_CHORD, _CHORD_TOLERANCE = 0.2, 1e-9
_ROUNDING, _MUCH_ROUNDING = 4e-16, 1e-14
_VERTICAL, _STEEP = 1e-10, 1e-3


class OffCurveError(ArithmeticError):
    """Newton's method found no point of the curve where one was expected."""


@dataclass(frozen=True, eq=False)
class Node:
    """A node is a point of the curve, with a tangent that points the way we travel."""

    x: Floats
    tangent: Floats


@dataclass(frozen=True, eq=False)
class Scales:
    """A scale is the change in a variable (in one cell), or in the free parameter, that counts as length 1."""

    variables: Floats
    parameter: float
    others: tuple[float, ...] = ()
    """The other scales are for the unknowns that stand between the state and the parameter in x, if there are any."""
    rate: float = 0.0
    """The rate is a typical slow one of the model, or 0 where none is known."""


class Linearised(NamedTuple):
    step: Floats
    """This is Newton's step, up to a multiple of the tangent."""
    tangent: Floats
    misfit: float
    """This is the largest rate, relative to its terms."""
    chord_step: Callable[[Floats], Floats] | None = None
    """This gives the step from another point with the same factors, where that saves time."""


class Curve:
    """The state in x has one cell for each class of `symmetry`, so a symmetric branch stays symmetric.

    Stability is that of the whole tissue, and uses `whole_jacobian`. No array of a curve is ever changed in place, so a
    shallow copy keeps the scales that it was made with.
    """

    kind = "equilibria"

    def __init__(self, system: System, parameter: str, symmetry: Symmetry, scales: Scales) -> None:
        self.system = system
        self.parameter = parameter
        self.symmetry = symmetry
        self.free: tuple[str, ...] = (parameter,)
        self.index = parameter_index(system, parameter)
        self._values = parameter_values(system)
        self.whole, self.factorise_whole = whole = prepared(system)
        self.equations, self.factorise = whole if symmetry.is_trivial else prepared(system, symmetry.equations)
        self.rescale(scales)

    def rescale(self, scales: Scales) -> None:
        self.scales, layout, relative = scales, self.equations.layout, scales.variables / scales.variables.max()
        self.balance, self._own_balance = self.whole.layout.per_variable(relative), layout.per_variable(relative)
        self._is_unbalanced = bool(np.ptp(scales.variables))
        self.units = np.append(layout.per_variable(scales.variables), [*scales.others, scales.parameter])
        self._weights = self.units**-2.0
        self._weights[: layout.size] *= self.symmetry.copies

    def inner(self, first: Floats, second: Floats) -> float:
        return float(first @ (self._weights * second))

    def norm(self, vector: Floats) -> float:
        return self.inner(vector, vector) ** 0.5

    def largest(self, vector: Floats) -> float:
        return float(abs(vector / self.units).max())

    def state(self, x: Floats) -> Floats:
        return x[: self.equations.size]

    def whole_state(self, x: Floats) -> Floats:
        return self.symmetry.expand(self.state(x))

    def parameters_at(self, x: Floats) -> Floats:
        values = self._values.copy()
        values[self.index] = x[-1]
        return values

    def expand(self, x: Floats) -> Floats:
        return np.append(self.whole_state(x), x[self.equations.size :])

    def reduce(self, x: Floats) -> Floats:
        return np.append(self.symmetry.reduce(x[: self.whole.size]), x[self.whole.size :])

    def recorded(self, x: Floats) -> Floats:
        """Return the whole state, the `free` parameters, and whatever else a result keeps of a step."""
        return self.expand(x)

    def rates(self, x: Floats) -> Floats:
        return self.equations.rhs(self.state(x), self.parameters_at(x))

    def jacobian(self, x: Floats) -> Sparse:
        return self.equations.jacobian(self.state(x), self.parameters_at(x))

    def by_parameter(self, x: Floats) -> Floats:
        return self.equations.parameter_derivative(self.state(x), self.parameters_at(x), self.index)

    def whole_jacobian(self, x: Floats) -> Sparse:
        """Return J for the variables divided by `balance`. It has the same eigenvalues, and no units inflate it."""
        return self._balanced(self.whole.jacobian(self.whole_state(x), self.parameters_at(x)), self.balance)

    def linearised(self, x: Floats) -> Jacobian:
        """Return the balanced Jacobian of the curve's own cells, ready to be solved with."""
        return Jacobian(self._balanced(self.jacobian(x), self._own_balance), self.equations.layout, self.factorise)

    def linearised_whole(self, x: Floats) -> Jacobian:
        """Return `whole_jacobian`, ready to be solved with."""
        return Jacobian(self.whole_jacobian(x), self.whole.layout, self.factorise_whole)

    def fastest_rate(self, x: Floats) -> float:
        """Return the Jacobian's norm at x or just beside it, since with one variable it vanishes at a fold."""
        here, shift = Jacobian(self.whole_jacobian(x), self.whole.layout), 0.1 * self.units
        if here.has_fast_decay:  # what decays so fast is tiny, and a tenth of its scale would be far from any state
            self.state(shift)[self.jacobian(x).diagonal() < -here.norm] = 0
        return max(here.norm, matrix_norm(self.whole_jacobian(x + shift)))

    def _balanced(self, jacobian: Sparse, balance: Floats) -> Sparse:
        if self._is_unbalanced:
            jacobian.data *= np.repeat(balance, np.diff(jacobian.indptr)) / balance[jacobian.indices]
        return jacobian

    def is_vertical(self, node: Node, within: float = _VERTICAL) -> bool:
        """Say whether the parameter stands still because J takes the tangent to zero, and not because df/dp is huge."""
        slope = abs(node.tangent[-1]) / self.norm(node.tangent)
        if self.kind != "equilibria" or slope > within * self.scales.parameter:
            return False
        return bool(
            slope * abs(self.by_parameter(node.x) / self.state(self.units)).max() <= 100 * within * self.scales.rate
        )

    def correct(self, x: Floats, direction: Floats, reach: float = np.inf, aim: float = _NEWTON_TOLERANCE) -> Node:
        """Run Newton's method in the plane through x that is normal to `direction`, no further than `reach`.

        The tangent is that of the last iterate but one, so where it must be very accurate, `aim` asks
        for a smaller last step.
        """
        origin, previous = x, np.inf
        for _ in range(_NEWTON_ITERATIONS):
            if 0 < abs(x[-1]) < 1e-60 * self.units[-1]:  # on a vertical branch at 0, the tangent would overflow
                x = np.append(x[:-1], 0.0)
            try:
                step, tangent, misfit, chord_step = self._linearise(x)
            except SingularError:
                break
            along = self.inner(direction, tangent)
            if along == 0 or not np.isfinite(along * self.norm(tangent)):
                break
            step -= tangent * (self.inner(direction, step + x - origin) / along)
            tangent *= np.sign(along) / self.norm(tangent)
            size = self.largest(step)
            if self.kind == "equilibria" and abs(tangent[-1]) <= min(_STEEP, 1e5 * size) * self.units[-1]:
                aim = min(aim, _MUCH_ROUNDING)  # the tangent's own error must not hide that the branch is vertical
            if size <= _NEWTON_TOLERANCE and (size <= aim or size > previous / 4):
                return Node(x + step, tangent)
            # Beside a branch point, or with very fast rates, a step is magnified rounding error, and would do harm.
            if misfit <= (_ROUNDING if size < previous / 2 else _MUCH_ROUNDING):
                return Node(x, tangent)
            x = x + step
            if not size < previous or self.norm(x - origin) > reach:
                break
            previous = size
            if chord_step and size > _NEWTON_TOLERANCE:
                x = self._closer(x, size, chord_step, tangent, direction)
        raise OffCurveError

    def _closer(
        self, x: Floats, size: float, chord_step: Callable[[Floats], Floats], tangent: Floats, direction: Floats
    ) -> Floats:
        """Take steps with the old factors while they shrink quickly. Only a step with new ones can accept a point."""
        normal = self._weights * direction / self.inner(direction, tangent)
        while True:
            step = chord_step(x)
            step -= tangent * (normal @ step)
            previous, size = size, self.largest(step)
            if not size < _SLOWEST_CHORD * previous:
                return x
            x = x + step
            if size * size <= _CHORD_TOLERANCE * previous:
                return x

    def _linearise(self, x: Floats) -> Linearised:
        """At a fold this block elimination loses some digits of a step, which the next step regains."""
        balance = self._own_balance
        rates, jacobian, by_parameter = self.equations.linearisation(self.state(x), self.parameters_at(x), self.index)
        solve = self.factorise(jacobian := self._balanced(jacobian, balance))
        sides = np.array([rates, by_parameter]) / -balance
        step, tangent = solved = np.zeros((2, len(x)))
        solved[:, :-1], tangent[-1] = solve(sides.T).T * balance, 1.0
        terms = with_entries(jacobian, abs(jacobian.data)) @ (self.state(abs(x) + 1e-3 * self.units) / balance)

        def chord_step(x: Floats) -> Floats:
            return np.concatenate([solve(self.rates(x) / -balance) * balance, [0.0]])

        misfit = float((abs(sides[0]) / (terms + 1e-300)).max())
        return Linearised(step, tangent, misfit, None if self.factorise.is_cheap else chord_step)

    def tangent_at(self, x: Floats) -> Floats:
        """Return a unit null vector of the equations as linearised at x, which need not lie on the curve."""
        tangent = self._linearise(x).tangent
        return tangent / self.norm(tangent)

    def step(self, node: Node, length: float) -> Node:
        """Take one pseudo-arclength step."""
        return self.correct(node.x + node.tangent * (length / self.norm(node.tangent)), node.tangent, length)

    def is_defined_at(self, x: Floats) -> bool:
        """Say whether no rate is 0/0 at x. One that rounding has made finite is a spike between its neighbours."""
        shift = np.append(np.zeros(len(x) - 1), 1e-6 * min(abs(x[-1]), self.units[-1]))
        here, before, after = (self.rates(x + side * shift) for side in (0, -1, 1))
        terms = abs(self.jacobian(x + shift)) @ self.state(self.units)
        has_spike = abs(here - (before + after) / 2) > abs(after - before) + 1e-7 * terms
        return bool(np.isfinite(here).all() and not has_spike.any())

    def term_sizes(self, x: Floats) -> Floats:
        """Return how much each rate could change if the state and the parameter moved by their scales."""
        return abs(self.jacobian(x)) @ self.state(self.units) + abs(self.by_parameter(x)) * self.units[-1]

    def misfit(self, x: Floats) -> float:
        """Return the largest rate, relative to the size of the terms that cancel in it."""
        rates, terms = (values / self.state(self.units) for values in (abs(self.rates(x)), self.term_sizes(x)))
        return float(np.max(rates / np.maximum(terms, 1e-3 * terms.max() + 1e-300)))
