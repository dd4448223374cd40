"""Curves of folds and of Hopf points in two parameters, by minimally augmented systems.

Adding s to one well-chosen entry (i, j) of a singular matrix A makes it regular. With v and w the
solutions of (A + s e_i e_j^T) v = e_i and its transpose with e_j, the number g = 1 - s v_j vanishes
exactly where A is singular. Then v and w are A's null vectors, and dg = s w^T dA v.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats, Sparse
from auxauto.analysis.curve import Curve, Linearised, Node, Scales
from auxauto.linalg.factoriser import entry_positions
from auxauto.linalg.inverse_iteration import with_fixed_phase
from auxauto.linalg.lu import SingularError, Solve
from auxauto.system import System
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import parameter_index
from auxauto_codegen.patterns import with_entries

DIFFERENCE_STEP = 3e-8
_NEARLY_SINGULAR = 1e5
_POOR_ENTRY = 0.1


Entry = tuple[int, int, float]
"""An entry is a row, a column, and what was added there."""


class Singularity(NamedTuple):
    g: complex
    right: Array
    left: Array
    solve: Solve
    """The solver is that of the regularised matrix."""
    entry: Entry


class BifurcationCurve(Curve, ABC):
    """On a fold or Hopf curve, x ends with the first parameter and then the second, which has the range."""

    has_free_constant = False
    """If so, one rate may differ from zero, and the conditions are one more than the curve needs."""

    def __init__(self, system: System, free: tuple[str, str], symmetry: Symmetry, scales: Scales, x: Floats) -> None:
        """Set the curve up from `x`, a point for the whole tissue that lies on it or very near it."""
        super().__init__(system, free[1], symmetry, scales)
        self.free = free
        self.first_index = parameter_index(system, free[0])
        self._of_state = Symmetry.of(system, x[: system.size])
        x = self.reduce(x)
        jacobian = self.jacobian(x)
        self._rows, self._columns = entry_positions(jacobian)
        self._unit_ratios = self.units[self._rows] / self.units[self._columns]
        self.rate = self.fastest_rate(x)
        solve = self.factorise(jacobian, self.critical_values(x)[0] + 1e-7 * self.rate)
        start = np.random.default_rng(0).standard_normal(self.equations.size).astype(type(self.critical_values(x)[0]))
        self._slot = int(np.argmax(self._merits(solve(solve(start)), solve(solve(start, True), True))))

    @abstractmethod
    def critical_values(self, x: Floats) -> list[complex]:
        """Return the eigenvalues that define the curve."""

    @abstractmethod
    def _conditions(self, x: Floats, jacobian: Sparse, with_gradient: bool) -> Floats:
        """Return a row for each added equation: its value, and then its gradient in x if that is wanted."""

    def parameters_at(self, x: Floats) -> Floats:
        values = super().parameters_at(x)
        values[self.first_index] = x[-2]
        return values

    def misfit(self, x: Floats) -> float:
        return max(super().misfit(x), 0.01 * float(abs(self._conditions(x, self.jacobian(x), False)).max()))

    def orientation(self, node: Node) -> bool:
        """Say whether the node's tangent points the way that the defining equations prefer.

        That changes only where two curves cross and, on a Hopf curve, where J is singular or nearly so.
        """
        return self.inner(self._linearise(node.x).tangent, node.tangent) > 0

    def unit_vector(self, vector: Array) -> Array:
        """Scale a vector to length 1 over the whole tissue, and fix its phase."""
        return with_fixed_phase(vector) / np.linalg.norm(self.symmetry.expand(vector))

    def singularity(self, jacobian: Sparse, value: complex, may_move_entry: bool = True) -> Singularity:
        """Compute the test function g and the null vectors of J - value I."""
        solve, (i, j, added) = self._regularised(jacobian, value, self._slot)
        ends = np.zeros((2, self.equations.size), dtype=type(value))
        ends[0, i] = ends[1, j] = 1
        right, left = solve(ends[0]), solve(ends[1], transposed=True)
        merits = self._merits(right, left)
        if may_move_entry and merits[self._slot] < _POOR_ENTRY * merits.max():
            self._slot = int(np.argmax(merits))
            return self.singularity(jacobian, value, may_move_entry=False)
        return Singularity(1 - added * right[j], right, left, solve, (i, j, added))

    def _regularised(self, jacobian: Sparse, value: complex, slot: int) -> tuple[Solve, Entry]:
        added = self.rate * self._unit_ratios[slot]
        regular = with_entries(jacobian, jacobian.data.copy())
        regular.data[slot] += added
        return self.factorise(regular, value), (int(self._rows[slot]), int(self._columns[slot]), added)

    def _merits(self, right: Array, left: Array) -> Floats:
        """Return how far from singular the matrix becomes by adding to each of its entries."""
        return abs(left[self._rows] * right[self._columns]) * self._unit_ratios

    def _gradients(self, x: Floats, jacobian: Sparse, lefts: list[Floats], rights: list[Floats]) -> Floats:
        """Return an array whose entry [a, b] is the gradient in x of lefts[a] J rights[b], with those held fixed.

        They are differences of exact Jacobians. That slows Newton's method a little, and costs no accuracy.
        """

        def change_along(direction: Floats) -> Sparse:
            step = DIFFERENCE_STEP / (self.largest(direction) or 1.0)
            moved = self.jacobian(x + step * direction)
            moved.data = (moved.data - jacobian.data) / step
            return moved

        size, left, right = self.equations.size, np.column_stack(lefts), np.column_stack(rights)
        gradients = np.zeros((len(lefts), len(rights), len(x)))
        for b, vector in enumerate(rights):
            gradients[:, b, :size] = (change_along(np.append(vector, np.zeros(len(x) - size))).T @ left).T
        for k in (-2, -1):
            gradients[:, :, k] = left.T @ (change_along(np.eye(1, len(x), len(x) + k)[0]) @ right)
        return gradients

    @abstractmethod
    def _state_solver(self, jacobian: Sparse) -> tuple[Solve, Entry]:
        """Return a solver for J with one entry raised enough to make it regular. Call `_conditions` first."""

    def _linearise(self, x: Floats) -> Linearised:
        """The state's step is linear in the other unknowns' steps and its own entry j, which leaves a tiny system."""
        size, extras = self.equations.size, len(x) - self.equations.size
        jacobian = self.jacobian(x)
        conditions = self._conditions(x, jacobian, True)
        solve, (i, j, added) = self._state_solver(jacobian)
        sides = np.zeros((size, extras + 2))
        sides[:, 0], sides[i, 1], sides[:, -1] = -self.rates(x), added, -self.by_parameter(x)
        sides[:, -2] = -self.equations.parameter_derivative(self.state(x), self.parameters_at(x), self.first_index)
        steps = np.vstack([solve(sides), np.eye(extras, extras + 2, 2)]) * np.r_[1, self.units[j], self.units[size:]]
        rows = conditions[:, 1:] @ steps
        rows[:, 0] += conditions[:, 0]
        if not self.has_free_constant:
            rows = np.vstack([steps[j] - self.units[j] * np.eye(1, extras + 2, 1), rows])
            rows /= np.linalg.norm(rows[:, 1:], axis=1, keepdims=True)
        if not np.isfinite(rows).all():
            raise SingularError
        left, values, right = np.linalg.svd(rows[:, 1:])
        weights = right[:-1].T @ ((left.T @ -rows[:, 0])[:extras] / values[:extras])
        null = right[-1] * np.sign(np.linalg.det(left) * np.linalg.det(right))
        step, tangent = steps[:, 0] + steps[:, 1:] @ weights, steps[:, 1:] @ null
        if len(self._of_state.copies) < len(self.symmetry.copies):
            step, tangent = self._symmetric(x + step) - x, self._symmetric(tangent)
        return Linearised(step, tangent, np.inf)

    def _symmetric(self, x: Floats) -> Floats:
        """Restore the state's symmetry, which rounding breaks where a second asymmetric vector is critical."""
        state = self._of_state.expand(self._of_state.reduce(self.whole_state(x)))
        return np.append(self.symmetry.reduce(state), x[self.equations.size :])


class FoldCurve(BifurcationCurve):
    kind = "fold"

    def critical_values(self, x: Floats) -> list[complex]:
        return [0.0]

    def _conditions(self, x: Floats, jacobian: Sparse, with_gradient: bool) -> Floats:
        found = self._latest = self.singularity(jacobian, 0.0)
        if not with_gradient:
            return np.array([[found.g]])
        gradient = self._gradients(x, jacobian, [found.left], [found.right])[0, 0]
        return np.r_[found.g, found.entry[2] * gradient][None]

    def _state_solver(self, jacobian: Sparse) -> tuple[Solve, Entry]:
        return self._latest.solve, self._latest.entry


class HopfCurve(BifurcationCurve):
    """Here x has the squared frequency after the state, so the curve runs smoothly through 0 into neutral saddles."""

    kind = "hopf"

    def critical_values(self, x: Floats) -> list[complex]:
        value = 1j * float(x[-3]) ** 0.5 if x[-3] > 0 else float(-x[-3]) ** 0.5
        return [value, -value]

    def _state_solver(self, jacobian: Sparse) -> tuple[Solve, Entry]:
        """Regularise J only where it is nearly singular, which is at BT and ZH points."""
        solve, units = self.factorise(jacobian), self.state(self.units)
        probe = np.random.default_rng(0).standard_normal(len(units))
        right = solve(probe * units)
        if abs(right / units).max() * self.rate < _NEARLY_SINGULAR:
            return solve, (0, 0, 0.0)
        return self._regularised(jacobian, 0.0, int(np.argmax(self._merits(right, solve(probe / units, True)))))

    def recorded(self, x: Floats) -> Floats:
        return np.r_[self.whole_state(x), x[-2:], max(x[-3], 0) ** 0.5]

    def _conditions(self, x: Floats, jacobian: Sparse, with_gradient: bool) -> Floats:
        """At the eigenvalue z, g = g0 + z g1, v = v0 + z v1 and w = w0 + z w1, whose parts depend on z^2 alone.

        The conditions are g0 and g1. No part is found by a difference, which would cancel near z = 0.
        """
        square, value = x[-3], self.critical_values(x)[0]
        found = self.singularity(jacobian, value)
        _, j, added = found.entry
        if square > 0:
            v1, w1 = found.right.imag / value.imag, found.left.imag / value.imag
        else:
            solve, _ = self._regularised(jacobian, -value, self._slot)
            v1, w1 = solve(found.right), solve(found.left, transposed=True)
        v0, w0 = (found.right - value * v1).real, (found.left - value * w1).real
        conditions = np.array([[1 - added * v0[j]], [-added * v1[j]]])
        if with_gradient:
            of = self._gradients(x, jacobian, [w0, w1], [v0, v1])
            gradients = np.array([of[0, 0] - square * of[1, 1], of[0, 1] + of[1, 0]])
            gradients[:, -3] = w1 @ v0, w1 @ v1
            conditions = np.hstack([conditions, added * gradients])
        return conditions * [[1], [self.rate]]
