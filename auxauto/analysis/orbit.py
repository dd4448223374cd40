"""A periodic orbit as AUTO's collocation holds it: a polynomial on each interval of a mesh."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from auxauto._base.arrays import Floats, Integers

DEGREE = 4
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
    """The free parameter has this value."""
    period: float

    @property
    def intervals(self) -> int:
        return len(self.mesh) - 1

    @property
    def phases(self) -> Floats:
        return phases_of(self.mesh)

    @property
    def weights(self) -> Floats:
        """The rows have these weights in a mean over the period."""
        weights = np.zeros(len(self.states))
        np.add.at(weights, self._rows(np.arange(self.intervals)), np.outer(np.diff(self.mesh), _BOOLE))
        return weights

    @property
    def mean(self) -> Floats:
        return self.weights @ self.states

    def at(self, phases: Floats) -> Floats:
        interval = np.clip(np.searchsorted(self.mesh, phases, "right") - 1, 0, self.intervals - 1)
        basis = np.vander((phases - self.mesh[interval]) / np.diff(self.mesh)[interval], DEGREE + 1) @ _TO_POWERS
        return np.einsum("pk,pkn->pn", basis, self.states[self._rows(interval)])

    def on(self, mesh: Floats) -> Orbit:
        return self if mesh is self.mesh else replace(self, mesh=mesh, states=self.at(phases_of(mesh)))

    def with_value(self, value: float) -> Orbit:
        return replace(self, value=value)

    def plus(self, factor: float, other: Orbit) -> Orbit:
        """Add a multiple of another orbit, on this orbit's mesh."""
        states = self.states + factor * other.on(self.mesh).states
        return Orbit(self.mesh, states, self.value + factor * other.value, self.period + factor * other.period)

    def shape(self, states: Floats) -> Orbit:
        """Make a direction that changes only the states."""
        return Orbit(self.mesh, states, 0.0, 0.0)

    def _rows(self, intervals: Integers) -> Integers:
        return DEGREE * intervals[:, None] + np.arange(DEGREE + 1)
