"""Equations in which each conserved total is held at the value of a parameter.

One unknown of each total gets a further rate, in proportion to how far the total is from its value. Wherever the totals
are right, these are the model's own equations, so states, orbits and their bifurcations are the model's. But a total's
eigenvalue has moved from 0 to the left, and its steady states are isolated.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Array, Complexes, Floats, Integers, Sparse
from auxauto.linalg.factoriser import entry_positions
from auxauto.system.totals import Total
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.patterns import with_entries


@dataclass(frozen=True, eq=False)
class Hold:
    """The further rates are `by_state @ state + by_totals @ (*totals, 1)`. The totals end the vector of parameters."""

    by_state: Sparse
    by_totals: Floats

    @classmethod
    def from_entries(cls, size: int, totals: int, rows: Array, columns: Array, values: Array) -> Hold:
        matrix = scipy.sparse.csr_array((values, (rows, columns)), (size, size + totals + 1))
        return cls(matrix[:, :size], matrix[:, size:].toarray())

    @property
    def totals(self) -> int:
        return self.by_totals.shape[1] - 1

    @property
    def entries(self) -> tuple[list[int], list[int], list[float]]:
        """These are the rows, columns and values of both matrices, side by side."""
        matrix = scipy.sparse.hstack([self.by_state, scipy.sparse.csr_array(self.by_totals)], "csr").tocoo()
        return matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist()

    def rates(self, states: Floats, parameters: Floats) -> Floats:
        """The states may be one, or a row of several."""
        return (self.by_state @ states.T).T + self.by_totals @ np.append(parameters[-self.totals :], 1)

    def in_classes(self, class_of: Integers, classes: int) -> Hold:
        """Return the hold for states that are constant on these classes of unknowns."""
        every = np.arange(len(class_of))
        expand = scipy.sparse.csr_array((np.ones(len(every)), (every, class_of)), (len(every), classes))
        mean = scipy.sparse.csr_array((1 / np.bincount(class_of)[class_of], (class_of, every)), (classes, len(every)))
        return Hold(scipy.sparse.csr_array(mean @ self.by_state @ expand), mean @ self.by_totals)


class HeldAssembly(Assembly):
    """The hold is linear, so the higher derivatives are those of the `plain` equations."""

    def __init__(self, plain: Assembly, hold: Hold) -> None:
        super().__init__(plain.model, plain.walls)
        self.plain, self.hold = plain, hold

    def rhs(self, state: Floats, parameters: Floats) -> Floats:
        return self.plain.rhs(state, parameters) + self.hold.rates(state, parameters)

    def parameter_derivative(self, state: Floats, parameters: Floats, index: int) -> Floats:
        if index < len(self.model.parameters):
            return self.plain.parameter_derivative(state, parameters, index)
        return self.hold.by_totals[:, index - len(self.model.parameters)].copy()

    def jacobian(self, state: Floats, parameters: Floats) -> Sparse:
        return with_entries(self.pattern, self._with_hold(self.plain.jacobian(state, parameters).data))

    def linearisation(self, state: Floats, parameters: Floats, index: int) -> tuple[Floats, Sparse, Floats]:
        if index >= len(self.model.parameters):
            return super().linearisation(state, parameters, index)
        rates, jacobian, by_parameter = self.plain.linearisation(state, parameters, index)
        entries = self._with_hold(jacobian.data)
        return rates + self.hold.rates(state, parameters), with_entries(self.pattern, entries), by_parameter

    def linearisations(self, states: Floats, parameters: Floats, index: int) -> tuple[Floats, Floats, Floats]:
        is_total = index >= len(self.model.parameters)
        rates, entries, by_parameter = self.plain.linearisations(states, parameters, -1 if is_total else index)
        if is_total:
            by_parameter = np.tile(self.parameter_derivative(states[0], parameters, index), (len(states), 1))
        return rates + self.hold.rates(states, parameters), self._with_hold(entries), by_parameter

    def rhs_for_one_thread(self) -> Callable[[Floats, Floats], Floats]:
        rhs = self.plain.rhs_for_one_thread()
        return lambda state, parameters: rhs(state, parameters) + self.hold.rates(state, parameters)

    @cached_property
    def pattern(self) -> Any:
        keys, size = self._merged[0], self.size
        structure = (keys % size).astype(np.int32), np.searchsorted(keys, np.arange(size + 1) * size).astype(np.int32)
        return scipy.sparse.csc_array((np.zeros(len(keys)), *structure), (size, size))

    @cached_property
    def _merged(self) -> tuple[Integers, Integers, Floats]:
        """These are the keys of all entries, the slots of the plain ones among them, and the hold's values."""
        (rows, columns), added = entry_positions(self.plain.pattern), self.hold.by_state.tocoo()
        own = np.r_[columns * self.size + rows, added.col.astype(np.int64) * self.size + added.row]
        keys, slots = np.unique(own, return_inverse=True)
        return keys, slots[: len(rows)], np.bincount(slots[len(rows) :], added.data, len(keys)).astype(float)

    def _with_hold(self, entries: Floats) -> Floats:
        _, slots, added = self._merged
        merged = np.tile(added, (*entries.shape[:-1], 1))
        merged[..., slots] += entries
        return merged


def held_eigenvalues(totals: Sequence[Total]) -> list[tuple[float, int]]:
    """List the eigenvalue that the hold gives each total in place of 0, and how often it occurs."""
    # Equal rates would give totals that share a variable a defective eigenvalue.
    return [(-total.law.rate * (1 + k / len(totals)), total.weights.shape[0]) for k, total in enumerate(totals)]


def without_held(values: Complexes, held: Iterable[tuple[float, int]], within: float) -> Complexes:
    """Take the eigenvalues or multipliers of the hold out of a list, as far as it has them."""
    for value, count in held:
        nearest = np.argsort(abs(values - value), kind="stable")[:count]
        values = np.delete(values, nearest[abs(values[nearest] - value) <= within + 1e-4 * abs(value)])
    return values


def hold_for(totals: Sequence[Total]) -> Hold:
    size = totals[0].weights.shape[1]
    by_state, by_totals = scipy.sparse.csr_array((size, size)), np.zeros((size, len(totals) + 1))
    for k, (total, (eigenvalue, _)) in enumerate(zip(totals, held_eigenvalues(totals), strict=True)):
        pull = total.pull() * -eigenvalue
        by_state -= pull @ total.weights
        by_totals[:, k] = pull @ replace(total, offsets=None).targets(1.0)
        by_totals[:, -1] += pull @ total.targets(0.0)
    return Hold(scipy.sparse.csr_array(by_state), by_totals)


def hold_of(equations: Assembly) -> Hold | None:
    return equations.hold if isinstance(equations, HeldAssembly) else None


def plain_of(equations: Assembly) -> Assembly:
    return equations.plain if isinstance(equations, HeldAssembly) else equations


def with_hold(plain: Assembly, hold: Hold | None) -> Assembly:
    return plain if hold is None else HeldAssembly(plain, hold)


def held_like(whole: Assembly, reduced: Assembly, class_of: Integers) -> Assembly:
    """Give equations with one unknown for each class the hold that the whole tissue's have, if they have one."""
    hold = hold_of(whole)
    return with_hold(reduced, hold and hold.in_classes(class_of, reduced.size))
