"""Adds the NumPy kernels up over a tissue: right-hand side, sparse Jacobian, parameter derivatives."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from auxauto_codegen.kernels import LocalModel
from auxauto_codegen.layout import StateLayout
from auxauto_codegen.numpy_code import NumPyKernel, numpy_kernels
from auxauto_codegen.walls import Walls

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class _Entries(NamedTuple):
    """The values add to d(rate of `variable` in `rows`) / d(`by` in `columns`), where rows and columns are cells."""

    variable: int
    by: int
    rows: Integers
    columns: Integers
    values: Any


class Assembly:
    def __init__(self, model: LocalModel, walls: Walls) -> None:
        self.model = model
        self.walls = walls
        self.layout = StateLayout(walls.cells, len(model.cell))
        self.size = self.layout.size
        self.kernels = numpy_kernels(model)
        self._senders = np.flatnonzero(np.diff(walls.first))

    def rhs(self, state: Floats, parameters: Floats) -> Floats:
        y = self.by_variable(state)
        rates = np.empty(self.layout.shape)
        for v, (reaction, flux, weight) in enumerate(self.kernels):
            rates[:, v] = reaction.value(parameters, self.in_cells(y))[0]
            if flux:
                share, _ = self.shares(weight, parameters, y)
                rates[:, v] += self._net_inflow(flux.value(parameters, *self._at_walls(y, share))[0])
        return self.layout.from_table(rates)

    def parameter_derivative(self, state: Floats, parameters: Floats, index: int) -> Floats:
        y = self.by_variable(state)
        source, target = self.walls.source, self.walls.target
        rates = np.empty(self.layout.shape)
        for v, (reaction, flux, weight) in enumerate(self.kernels):
            rates[:, v] = reaction.by_parameter(index)(parameters, self.in_cells(y))[0]
            if flux:
                share, per_weight = self.shares(weight, parameters, y)
                change, by_share = flux.by_parameter(index)(parameters, *self._at_walls(y, share))
                if weight:
                    pull = per_weight * self.per_cell(weight.by_parameter(index)(parameters, y)[0])[target]
                    change = change + by_share * (pull - share * self._sum_by_source(pull)[source])
                rates[:, v] += self._net_inflow(change)
        return self.layout.from_table(rates)

    def jacobian(self, state: Floats, parameters: Floats) -> Any:
        """Return a CSC array whose pattern is the same at every state, and holds the whole diagonal."""
        slots, indices, pointers = self._pattern
        values = np.concatenate([entries.values for entries in self._entries(state, parameters)])
        data = np.bincount(slots, values, minlength=len(indices))
        return scipy.sparse.csc_array((data, indices, pointers), shape=(self.size, self.size))

    @cached_property
    def _pattern(self) -> tuple[Integers, NDArray[np.int32], NDArray[np.int32]]:
        """Return the slot of the CSC data that each of the `_entries` adds to, and the CSC indices and pointers."""
        index = self.layout.index
        with np.errstate(all="ignore"):
            entries = self._entries(np.ones(self.size), np.ones(len(self.model.parameters)))
            keys = np.concatenate([index(e.columns, e.by) * self.size + index(e.rows, e.variable) for e in entries])
        unique, slots = np.unique(keys, return_inverse=True)
        pointers = np.searchsorted(unique, np.arange(self.size + 1) * self.size)
        return slots, (unique % self.size).astype(np.int32), pointers.astype(np.int32)

    def _entries(self, state: Floats, parameters: Floats) -> Iterator[_Entries]:
        y = self.by_variable(state)
        cells = np.arange(self.walls.cells)
        for v, (reaction, flux, weight) in enumerate(self.kernels):
            slopes = reaction.slopes(parameters, self.in_cells(y))[1:]
            for k, slope in ({v: 0.0} | dict(zip(reaction.own, slopes, strict=True))).items():
                yield _Entries(v, k, cells, cells, self.per_cell(slope))
            if flux:
                yield from self._flux_entries(v, flux, weight, parameters, y)

    def _flux_entries(
        self, v: int, flux: NumPyKernel, weight: NumPyKernel | None, parameters: Floats, y: Floats
    ) -> Iterator[_Entries]:
        source, target, loss, gain = self.walls.source, self.walls.target, self.walls.loss, self.walls.gain
        share, per_weight = self.shares(weight, parameters, y)
        by_share, *slopes = flux.slopes(parameters, *self._at_walls(y, share))
        sides = [(k, source) for k in flux.own] + [(k, target) for k in flux.other]
        for (k, cells), slope in zip(sides, slopes, strict=True):
            yield _Entries(v, k, source, cells, -loss * slope)
            yield _Entries(v, k, target, cells, gain * slope)
        if not weight:
            return
        # The quotient rule: d share_w = pull_w - share_w * (the sum of pull over the siblings of w).
        wall, sibling = self.walls.sibling_pairs
        lost, gained = loss * by_share, gain * by_share
        all_lost = self._sum_by_source(lost * share)[source]
        for k, slope in zip(weight.own, weight.slopes(parameters, y)[1:], strict=True):
            pull = per_weight * self.per_cell(slope)[target]
            yield _Entries(v, k, source, target, (all_lost - lost) * pull)
            yield _Entries(v, k, target, target, gained * pull)
            yield _Entries(v, k, *self._sibling_targets, (-gained * share)[wall] * pull[sibling])

    @cached_property
    def _sibling_targets(self) -> tuple[Integers, Integers]:
        wall, sibling = self.walls.sibling_pairs
        return self.walls.target[wall], self.walls.target[sibling]

    def shares(self, weight: NumPyKernel | None, parameters: Floats, y: Floats) -> tuple[Any, Any]:
        """Return each wall's share, and that share per unit of its target's mantissa.

        Levels are measured from the highest among a cell's neighbours, so no exponential exceeds 1.
        """
        if not weight:
            return 0.0, 0.0
        walls = self.walls
        mantissa, level = (self.per_cell(value)[walls.target] for value in weight.value(parameters, y))
        highest = np.zeros(walls.cells)
        highest[self._senders] = np.maximum.reduceat(level, walls.first[self._senders])
        factor = walls.contact * np.exp(level - highest[walls.source])
        factor /= self._sum_by_source(factor * mantissa)[walls.source]
        return factor * mantissa, factor

    def by_variable(self, state: Floats) -> Floats:
        return np.ascontiguousarray(self.layout.table(state).T)

    def in_cells(self, y: NDArray[Any]) -> NDArray[Any]:
        """Return the argument of a reaction. NumPy is many times faster on scalars than on arrays of one cell."""
        return y[:, 0] if self.walls.cells == 1 else y

    def _at_walls(self, y: Floats, share: Any) -> tuple[Floats, Floats, tuple[Floats, Any]]:
        walls = self.walls
        return y.take(walls.source, axis=1), y.take(walls.target, axis=1), (walls.contact, share - walls.returned)

    def per_cell(self, value: Any) -> Floats:
        return value if isinstance(value, np.ndarray) and value.ndim else np.full(self.walls.cells, value, float)

    def _sum_by_source(self, values: Floats) -> NDArray[Any]:
        return np.bincount(self.walls.source, values, minlength=self.walls.cells)

    def _net_inflow(self, flux: Any) -> Floats:
        walls = self.walls
        inflow = np.bincount(walls.target, walls.gain * flux, minlength=walls.cells)
        return inflow - self._sum_by_source(walls.loss * flux)
