"""A periodic orbit as collocation holds it: a polynomial on each interval of a mesh."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.lib.stride_tricks import sliding_window_view

from auxauto._base.arrays import Floats, Integers

DEGREE = 4
_MANY_UNKNOWNS = 16
_NODES = np.linspace(0, 1, DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_BOOLE = np.array([7, 32, 12, 32, 7]) / 90


def phases_of(mesh: Floats, per_interval: int = DEGREE) -> Floats:
    return np.interp(np.arange((len(mesh) - 1) * per_interval + 1) / per_interval, np.arange(len(mesh)), mesh)


@dataclass(frozen=True, eq=False)
class Orbit:
    """Time is a phase from 0 to 1. A direction along a branch has the same form."""

    mesh: Floats
    states: Floats
    """The states have a row for each of the `phases`."""
    value: float
    """The parameter that has a range has this value."""
    period: float
    first: float = 0.0
    """On a curve in two parameters, the first has this value."""

    @property
    def intervals(self) -> int:
        return len(self.mesh) - 1

    @property
    def phases(self) -> Floats:
        return phases_of(self.mesh)

    @cached_property
    def weights(self) -> Floats:
        """The rows have these weights in a mean over the period."""
        shares = np.outer(np.diff(self.mesh), _BOOLE)
        return np.asarray(np.bincount(self._rows(np.arange(self.intervals)).ravel(), shares.ravel()), float)

    @property
    def mean(self) -> Floats:
        return self.weights @ self.states

    @property
    def pieces(self) -> Floats:
        """Each interval has its states here, with both ends."""
        return sliding_window_view(self.states, DEGREE + 1, axis=0)[::DEGREE].transpose(0, 2, 1)

    def values(self, count: int) -> list[float]:
        """List the values of the one or two free parameters."""
        return [self.first, self.value][-count:]

    def at(self, phases: Floats) -> Floats:
        interval = np.clip(np.searchsorted(self.mesh, phases, "right") - 1, 0, self.intervals - 1)
        basis = np.vander((phases - self.mesh[interval]) / np.diff(self.mesh)[interval], DEGREE + 1) @ _TO_POWERS
        rows = self._rows(interval)
        if self.states.shape[1] < _MANY_UNKNOWNS:
            return (basis[:, None] @ self.states[rows])[:, 0]
        starts = np.arange(0, rows.size + 1, DEGREE + 1)
        return (
            scipy.sparse.csr_array((basis.ravel(), rows.ravel(), starts), (len(phases), len(self.states))) @ self.states
        )

    def within(self, places: Floats) -> Floats:
        """Return the states at the same places in each interval, which run from 0 to 1."""
        return np.vander(places, DEGREE + 1) @ _TO_POWERS @ self.pieces

    def on(self, mesh: Floats) -> Orbit:
        return self if mesh is self.mesh else replace(self, mesh=mesh, states=self.at(phases_of(mesh)))

    def closed(self) -> Orbit:
        return replace(self, states=np.vstack([self.states[:-1], self.states[0]]))

    def with_value(self, value: float) -> Orbit:
        return replace(self, value=value)

    def plus(self, factor: float, other: Orbit) -> Orbit:
        """Add a multiple of another orbit, on this orbit's mesh."""
        states, first = self.states + factor * other.on(self.mesh).states, self.first + factor * other.first
        return Orbit(self.mesh, states, self.value + factor * other.value, self.period + factor * other.period, first)

    def times(self, factor: float) -> Orbit:
        return Orbit(self.mesh, factor * self.states, factor * self.value, factor * self.period, factor * self.first)

    def shape(self, states: Floats) -> Orbit:
        """Make a direction that changes only the states."""
        return Orbit(self.mesh, states, 0.0, 0.0)

    def along(self, number: str) -> Orbit:
        """Make the direction in which only the "value", the "period" or the "first" changes."""
        changes: dict[str, Any] = {number: 1.0}
        return replace(self.shape(np.zeros_like(self.states)), **changes)

    def _rows(self, intervals: Integers) -> Integers:
        return DEGREE * intervals[:, None] + np.arange(DEGREE + 1)
