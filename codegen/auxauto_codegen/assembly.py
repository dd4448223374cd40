"""Runs the NumPy kernels over a tissue: the right-hand side and its exact derivatives."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auxauto_codegen.chain_rule import ChainRule
from auxauto_codegen.kernels import Kernels, kernels_of
from auxauto_codegen.neighbourhood import Neighbourhood
from auxauto_codegen.numpy_code import NumPyKernels, numpy_kernels
from auxauto_codegen.quantities import LocalModel
from auxauto_codegen.series import series_program
from auxauto_codegen.walls import Walls

Floats = NDArray[np.float64]
_BATCH_UNKNOWNS = 16_384


class Assembly:
    def __init__(self, model: LocalModel, walls: Walls) -> None:
        self.model = model
        self.walls = walls
        self.layout = walls.layout(model)
        self.size = self.layout.size
        self._tissue = Neighbourhood(walls, self.layout, any(quantity.reads_walls for quantity in model.quantities))
        self._own = slice(len(model.parameters))
        """A vector of parameters may go on beyond the model's own."""
        self._copies: dict[int, Assembly] = {}

    def rhs(self, state: Floats, parameters: Floats) -> Floats:
        return self._as_state(self._functions.values(self._tissue, state, parameters[self._own]))

    def rhs_for_one_thread(self) -> Callable[[Floats, Floats], Floats]:
        """Return an `rhs` that may keep arrays of its own."""
        return self.rhs

    def parameter_derivative(self, state: Floats, parameters: Floats, index: int) -> Floats:
        return self._as_state(self._functions.by_parameter(index)(self._tissue, state, parameters[self._own]))

    def jacobian(self, state: Floats, parameters: Floats) -> Any:
        """Return a CSC array whose pattern is the same at every state, and holds the whole diagonal."""
        return self.chain_rule(self.slopes(state, parameters))

    def slopes(self, state: Floats, parameters: Floats) -> list[Any]:
        """Return all of `Kernels.slopes`, in their order."""
        return self._functions.slopes(self._tissue, state, parameters[self._own])

    def slope_magnitudes(self, state: Floats, parameters: Floats) -> Any:
        """Return what the Jacobian would be if none of the terms of an entry cancelled."""
        return self.chain_rule([abs(slope) for slope in self.slopes(state, parameters)])

    def linearisation(self, state: Floats, parameters: Floats, index: int) -> tuple[Floats, Any, Floats]:
        """Return the rates, their Jacobian, and their derivative by one parameter, which the index -1 leaves open."""
        point = state, parameters
        by_parameter = np.zeros(self.size) if index < 0 else self.parameter_derivative(*point, index)
        return self.rhs(*point), self.jacobian(*point), by_parameter

    def linearisations(self, states: Floats, parameters: Floats, index: int) -> tuple[Floats, Floats, Floats]:
        """Linearise at each row of `states`. The Jacobians are given by their entries, in the order of `pattern`."""
        # A few sizes of batch serve all numbers of states.
        batch = min(1 << (len(states) - 1).bit_length(), max(_BATCH_UNKNOWNS // self.size, 1))
        if batch not in self._copies:
            self._copies[batch] = Assembly(self.model, self.walls.repeated(batch))
        parts = []
        for first in range(0, len(states), batch):
            joined = self.layout.joined(np.resize(states[first : first + batch], (batch, self.size)))
            rates, jacobian, by_parameter = self._copies[batch].linearisation(joined, parameters, index)
            parts.append((self.layout.split(rates), jacobian.data.reshape(batch, -1), self.layout.split(by_parameter)))
        rates, entries, by_parameter = (np.vstack(part)[: len(states)] for part in zip(*parts, strict=True))
        return rates, entries, by_parameter

    def series(self, state: Floats, parameters: Floats, direction: NDArray[Any], order: int) -> list[NDArray[Any]]:
        """Return the Taylor coefficients of the rates along a direction, from the second up to `order`."""
        found = series_program(self.kernels, order)(self._tissue, state, direction, parameters)
        rates = [[*series, *[0.0] * order] for series in found]
        return [self._as_state([rate[k] for rate in rates], direction.dtype) for k in range(2, order + 1)]

    def quantities(self, model: LocalModel, state: Floats, parameters: Floats) -> list[Floats]:
        """Evaluate the outputs of a model with the same variables and data, in all cells or on all walls of `walls`."""
        values = numpy_kernels(kernels_of(model)).values(self._tissue, state, parameters[self._own])
        counts = (
            len(self.walls.target) if model.by_name[n].kind == "wall" else self.walls.cells for n in model.outputs
        )
        return [np.full(count, value, float) for count, value in zip(counts, values, strict=True)]

    def per_unknown(self, outputs: Sequence[str], state: Floats, parameters: Floats) -> Floats:
        """Evaluate one quantity for each variable, each at that variable's places, into a vector like a state."""
        return self._as_state(self.quantities(self.model.for_outputs(outputs), state, parameters))

    @cached_property
    def kernels(self) -> Kernels:
        return kernels_of(self.model.for_outputs(self.model.outputs))

    @cached_property
    def pattern(self) -> Any:
        """This CSC array has the entries of every Jacobian, as zeros."""
        return self.chain_rule.pattern

    @cached_property
    def used(self) -> set[str]:
        """The rates read the variables, data and quantities of these names."""
        return {reference.quantity for quantity in self.kernels.model.quantities for reference in quantity.inputs}

    @cached_property
    def _functions(self) -> NumPyKernels:
        return numpy_kernels(self.kernels)

    @cached_property
    def chain_rule(self) -> ChainRule:
        return ChainRule(self.kernels, self.walls, self.layout, self._tissue)

    @cached_property
    def _destinations(self) -> list[tuple[Any, Any]]:
        """Each variable has its unknowns and, unless all cells or walls have rates of their own, those that do."""
        walls, layout = self.walls, self.layout
        own = [walls.own_cells if len(walls.own_cells) < walls.cells else None] * layout.cell_variables
        if layout.wall_variables:
            own += [walls.own_walls if len(walls.own_walls) < len(walls.target) else None] * layout.wall_variables
        return list(zip(layout.unknowns, own, strict=True))

    def _as_state(self, values: Sequence[Any], dtype: Any = float) -> NDArray[Any]:
        state = np.empty(self.size, dtype)
        for (unknowns, own), part in zip(self._destinations, values, strict=True):
            state[unknowns] = part if own is None or not getattr(part, "ndim", 0) else part[own]
        return state
