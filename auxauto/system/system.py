"""The ODE system of a model on a tissue."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from auxauto._base.arrays import Floats, Sparse
from auxauto.errors import InputError, finite_number, unknown
from auxauto.models import Model
from auxauto.models.model import TRANSPORT
from auxauto.system.expanded import CellEquations
from auxauto.system.generated import assemble
from auxauto.system.homogeneous import homogeneous_state
from auxauto.system.layout import layout_of
from auxauto.tissue import Tissue
from auxauto_codegen.assembly import Assembly

State = Mapping[str, ArrayLike] | ArrayLike


class System:
    """A system is a model on a tissue, with a value for each parameter. It never changes.

    A state is either a mapping from each variable to its values in the cells (or to one value for
    all), or a vector with the variables of cell 0, then those of cell 1, and so on.

    Args:
        model: The equations of one cell and of its walls.
        tissue: The cells and their neighbours.
        **parameters: Values that replace the model's defaults.

    Raises:
        InputError: The model or tissue is of the wrong type, or a parameter is unknown or not a finite number.

    Example:
        >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3), T=1.5)
        >>> system.size, system.parameters["T"]
        (6, 1.5)
    """

    def __init__(self, model: Model, tissue: Tissue, **parameters: float) -> None:
        if not isinstance(model, Model) or not isinstance(tissue, Tissue):
            raise InputError("A System takes a Model and a Tissue: System(models.smith(), Tissue.line(150)).")
        self._model = model
        self._tissue = tissue
        self._parameters = {**model.parameters, **_checked(model, parameters)}
        # Filled on first use, and shared with the copies that with_parameters makes.
        self._assembled: list[Assembly] = []

    @property
    def model(self) -> Model:
        """The model gives the equations of one cell and of its walls."""
        return self._model

    @property
    def tissue(self) -> Tissue:
        """The tissue gives the cells and their neighbours."""
        return self._tissue

    @property
    def parameters(self) -> Mapping[str, float]:
        """This read-only mapping gives the value of every parameter of the model."""
        return MappingProxyType(self._parameters)

    @property
    def size(self) -> int:
        """A state vector has this many unknowns."""
        return layout_of(self).size

    def with_parameters(self, /, **parameters: float) -> System:
        """Make a copy of the system with other parameter values.

        Args:
            **parameters: The values to change. All others are kept.

        Returns:
            The new system, which shares the generated code of this one.

        Raises:
            InputError: A parameter is unknown or not a finite number.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3))
            >>> system.with_parameters(T=2).parameters["T"]
            2.0
        """
        changed = object.__new__(type(self))
        vars(changed).update(vars(self))
        changed._parameters = self._parameters | _checked(self.model, parameters)
        return changed

    def homogeneous_state(self) -> dict[str, float]:
        """Find the values at which production balances decay. Without transport, they are a steady state.

        Returns:
            One value for each variable, found from the model's `initial` values.

        Raises:
            ComputationError: No such values were found.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3))
            >>> {name: round(value, 3) for name, value in system.homogeneous_state().items()}
            {'a': 2.458, 'p': 4.483}
        """
        root = homogeneous_state(self.model, parameter_values(self))
        return dict(zip(self.model.variables, root.tolist(), strict=True))

    def rhs(self, state: State) -> Floats:
        """Evaluate the right-hand side of the equations.

        Args:
            state: A mapping from variables to values, or a vector.

        Returns:
            The rate of change of each unknown, as a vector.

        Raises:
            InputError: The state is not one that `vector` accepts.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(2))
            >>> system.rhs({"a": [1, 2], "p": 1}).round(3).tolist()
            [1.325, 0.4, -0.917, 0.9]
        """
        return assembly_of(self).rhs(self.vector(state), parameter_values(self))

    def jacobian(self, state: State) -> Sparse:
        """Compute the exact derivative of `rhs` by the state.

        Args:
            state: A mapping from variables to values, or a vector.

        Returns:
            A SciPy CSC array, with a row for each rate and a column for each unknown.

        Raises:
            InputError: The state is not one that `vector` accepts.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3))
            >>> system.jacobian(system.homogeneous_state()).shape
            (6, 6)
        """
        return assembly_of(self).jacobian(self.vector(state), parameter_values(self)).copy()

    def parameter_derivative(self, state: State, parameter: str) -> Floats:
        """Compute the exact derivative of `rhs` by one parameter.

        Args:
            state: A mapping from variables to values, or a vector.
            parameter: The name of the parameter.

        Returns:
            The derivative of each rate, as a vector.

        Raises:
            InputError: The parameter is unknown, or the state is not one that `vector` accepts.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(2))
            >>> system.parameter_derivative({"a": [1, 2], "p": 1}, "D").tolist()
            [1.0, 0.0, -1.0, 0.0]
        """
        index = parameter_index(self.model, parameter)
        return assembly_of(self).parameter_derivative(self.vector(state), parameter_values(self), index)

    def equations(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Write the equations out cell by cell in sympy. Parameters stay symbolic.

        Returns:
            The rate of change of each unknown, in the order of a state vector.

        Example:
            >>> list(ax.System(ax.models.smith(), ax.Tissue.line(2)).equations())
            [a[0], p[0], a[1], p[1]]
        """
        layout, equations = layout_of(self), CellEquations.on(self.model.variables, self.tissue)
        unknowns = zip(layout.cell_of.tolist(), layout.per_variable(list(self.model.variables)).tolist(), strict=True)
        return {equations.unknowns[cell][name]: equations.rate(name, cell) for cell, name in unknowns}

    def vector(self, state: State) -> Floats:
        """Check a state, and put its values in the order of the unknowns.

        Args:
            state: A mapping from variables to values, or a vector.

        Returns:
            A new vector of length `size`.

        Raises:
            InputError: A variable is unknown or missing, or its values are too few, too many or not finite numbers.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(2))
            >>> system.vector({"a": [1, 2], "p": 5}).tolist()
            [1.0, 5.0, 2.0, 5.0]
        """
        if not isinstance(state, Mapping):
            return checked_values(state, self.size, "A state vector", allow_single=False)
        names = self.model.variables
        for name in state:
            if name not in names:
                raise InputError(unknown("variable", name, names, f"for model {self.model.name!r}"))
        if missing := [name for name in names if name not in state]:
            raise InputError(f"The state has no values for {', '.join(missing)}.")
        columns = [checked_values(state[name], self.tissue.cells, f"The state of {name!r}") for name in names]
        return layout_of(self).from_values(columns)

    def __getstate__(self) -> dict[str, Any]:
        """Generated functions cannot be pickled, and are made again when needed."""
        return vars(self) | {"_assembled": []}

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"<System {self.model.name} on {self.tissue.name}, {self.size} unknowns: {values}>"


def assembly_of(system: System) -> Assembly:
    if not system._assembled:
        system._assembled.append(assemble(system.model, system.tissue))
    return system._assembled[0]


def parameter_values(system: System) -> Floats:
    return np.array(list(system.parameters.values()), dtype=float)


def parameter_index(model: Model, name: str) -> int:
    if not isinstance(name, str) or name not in model.parameters:
        raise InputError(unknown("parameter", name, model.parameters, f"for model {model.name!r}"))
    return list(model.parameters).index(name)


def idle_transport(system: System, varied: Collection[str]) -> str:
    """Return a note if T is 0 and stays so, since a model file need not mention the T that multiplies each psi."""
    transported = [name for name, variable in system.model.variables.items() if variable.psi != 0]
    if not transported or not len(system.tissue.pairs) or system.parameters[TRANSPORT] or TRANSPORT in varied:
        return ""
    return (
        f"{TRANSPORT} is 0, and multiplies all transport, so the psi of {', '.join(transported)} has no effect. "
        f"Set {TRANSPORT} to another value to transport anything."
    )


def _checked(model: Model, parameters: Mapping[str, float]) -> dict[str, float]:
    for name in parameters:
        parameter_index(model, name)
    return {name: finite_number(value, f"The parameter {name!r}") for name, value in parameters.items()}


def checked_values(values: ArrayLike, count: int, what: str, allow_single: bool = True) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers.") from None
    if array.shape != (count,) and not (allow_single and array.ndim == 0):
        raise InputError(f"{what} needs {count} values, but has the shape {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{what} holds NaN or an infinite value.")
    return np.full(count, array)
