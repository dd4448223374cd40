"""The ODE system of a model on a tissue."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
import sympy
from numpy.typing import ArrayLike

from auxauto._base.arrays import Floats, Sparse
from auxauto._base.display import Displayed
from auxauto.errors import InputError, finite_number, unknown
from auxauto.models.lowering import SIZE
from auxauto.models.model import Model, local_model, named_quantities_of
from auxauto.system.cell_data import check_fit, checked_fields
from auxauto.system.conservation import conservation_laws
from auxauto.system.expanded import CellEquations
from auxauto.system.generated import assemble, initial_values
from auxauto.system.held import HeldAssembly, held_like, hold_for
from auxauto.system.homogeneous import cell_among_copies, homogeneous_state
from auxauto.system.layout import layout_of
from auxauto.system.totals import Total, Totals, named_totals
from auxauto.tissue import Tissue
from auxauto_codegen.assembly import Assembly

State = Mapping[str, ArrayLike] | ArrayLike
Kept = TypeVar("Kept")


class System(Displayed):
    """A system is a model on a tissue, with a value for each parameter. It never changes.

    A state may be a mapping from each variable to its values, in the cells or on `tissue.walls`, or to one value for
    all. Or it is a vector with the variables of cell 0 and of each of its walls, then those of cell 1, and so on.

    Args:
        model: The equations of one cell and of its walls.
        tissue: The cells and their neighbours.
        fields: The data for some of the model's fields; the others have their defaults. Each is a number for each
            cell, a mapping from labels to numbers, a set of the labels that get 1, or text as for `--field`.
        **parameters: Values that replace the model's defaults, or the totals of its initial values.

    Raises:
        InputError: The model or tissue is of the wrong type, the tissue lacks something that the model needs, or a
            parameter or field is unknown or has a wrong value.

    Example:
        >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3), T=1.5)
        >>> system.size, system.parameters["T"]
        (6, 1.5)
    """

    def __init__(
        self, model: Model, tissue: Tissue, *, fields: Mapping[str, Any] | float | None = None, **parameters: float
    ) -> None:
        if not isinstance(model, Model) or not isinstance(tissue, Tissue):
            raise InputError("A System takes a Model and a Tissue: System(models.smith(), Tissue.line(150)).")
        # A model may have a parameter of that name.
        if "fields" in model.parameters and fields is not None and not isinstance(fields, Mapping):
            parameters["fields"], fields = fields, None
        self._notes: list[str] = []
        check_fit(model, tissue, self._notes)
        self._fields = checked_fields(model, tissue, {} if fields is None else fields, self._notes)
        self._model = model
        self._tissue = tissue
        self._parameters = dict(model.parameters)
        # Filled on first use, and shared with the copies that with_parameters makes.
        self._assembled: dict[Any, Any] = {}
        self._totals, self._knows_totals = Totals(), False
        vars(self).update(vars(self.with_parameters(**parameters)))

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
        """This read-only mapping gives the value of every parameter of the model, and then of each of the `totals`."""
        return MappingProxyType({**self._parameters, **totals_of(self).values})

    @property
    def totals(self) -> Mapping[str, str]:
        """This read-only mapping says what each conserved total adds up. Each is among the `parameters`."""
        return MappingProxyType({total.name: total.meaning for total in totals_of(self).each})

    @property
    def fields(self) -> Mapping[str, Floats]:
        """This read-only mapping gives each field of the model a value in each cell."""
        return MappingProxyType(self._fields)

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
        own = _checked({name: value for name, value in parameters.items() if name in self._parameters})
        changed = _copy(self)
        changed._parameters = self._parameters | own
        if any(value != self._parameters[name] and name not in self._totals.free for name, value in own.items()):
            changed._totals, changed._knows_totals = replace(self._totals, free=frozenset()), False
        if others := [name for name in parameters if name not in own]:
            # A total that the other changes put an end to may come along with them.
            kept = [name for name in others if name in changed.parameters or name not in self.parameters]
            for name in kept:
                parameter_index(changed, name)
            changed._totals = totals_of(changed).with_values(_checked({name: parameters[name] for name in kept}))
        return changed

    def homogeneous_state(self) -> dict[str, float]:
        """Find the values at which a cell rests among neighbours that copy it.

        The cell has the tissue's mean walls, size and data, and is not fixed. Where cells differ, or where transport
        runs into an edge, these values need not be a steady state of the tissue.

        Returns:
            One value for each variable, found from the model's `initial` values.

        Raises:
            ComputationError: No such values were found.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3))
            >>> {name: round(value, 3) for name, value in system.homogeneous_state().items()}
            {'a': 2.458, 'p': 4.483}
        """
        root = homogeneous_state(self.model, homogeneous_cell(self), parameter_values(self))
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
        return assembly_of(self).rhs(self.vector(state), _model_values(self, {}))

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
        return assembly_of(self).jacobian(self.vector(state), _model_values(self, {})).copy()

    def parameter_derivative(self, state: State, parameter: str) -> Floats:
        """Compute the exact derivative of `rhs` by one parameter.

        Args:
            state: A mapping from variables to values, or a vector.
            parameter: The name of the parameter.

        Returns:
            The derivative of each rate, as a vector. No rate depends on a conserved total.

        Raises:
            InputError: The parameter is unknown, or the state is not one that `vector` accepts.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(2))
            >>> system.parameter_derivative({"a": [1, 2], "p": 1}, "D").tolist()
            [1.0, 0.0, -1.0, 0.0]
        """
        index, vector = parameter_index(self, parameter), self.vector(state)
        if parameter not in self._parameters:
            return np.zeros(self.size)
        return assembly_of(self).parameter_derivative(vector, _model_values(self, {}), index)

    def quantity(self, name: str, state: State) -> Floats:
        """Evaluate a named quantity: a variable, a definition, a field, or a derived one such as "pin" or "flux_a".

        Args:
            name: One of `model.quantities`.
            state: A mapping from variables to values, or a vector.

        Returns:
            A value for each cell, or for each row of `tissue.walls`.

        Raises:
            InputError: The name is unknown, or the state is not one that `vector` accepts.

        Example:
            >>> system = ax.System(ax.models.smith(), ax.Tissue.line(3, left="free"))
            >>> system.quantity("pin", {"a": 1, "p": 4}).tolist()
            [4.0, 2.0, 2.0, 4.0]
        """
        named, equations = named_quantities_of(self.model), assembly_of(self)
        if not isinstance(name, str) or name not in named.places:
            raise InputError(unknown("quantity", name, named.places, f"for model {self.model.name!r}"))
        with np.errstate(all="ignore"):
            (values,) = equations.quantities(named.for_names(name), self.vector(state), _model_values(self, {}))
        walls, cells = equations.walls, self.tissue.cells
        return (
            values[:cells] if named.places[name] == "cell" else values[np.maximum(walls.source, walls.target) < cells]
        )

    def equations(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Write the equations out cell by cell in sympy. Parameters stay symbolic.

        Returns:
            The rate of change of each unknown, in the order of a state vector.

        Raises:
            InputError: Hundreds of definitions build on each other, which is too deep for sympy.

        Example:
            >>> list(ax.System(ax.models.smith(), ax.Tissue.line(2)).equations())
            [a[0], p[0], a[1], p[1]]
        """
        try:
            return CellEquations.on(local_model(self.model), self.tissue, assembly_of(self).walls.data).all_rates()
        except RecursionError:
            raise InputError("The definitions build on each other too deeply for sympy to write them out.") from None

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
        layout = layout_of(self)
        counts = zip(names, layout.counts.tolist(), strict=True)
        return layout.from_values([checked_values(state[name], n, f"The state of {name!r}") for name, n in counts])

    def __getstate__(self) -> dict[str, Any]:
        """Generated functions cannot be pickled, and are made again when needed."""
        return vars(self) | {"_assembled": {}}

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"<System {self.model.name} on {self.tissue.name}, {self.size} unknowns: {values}>"


def kept_with(system: System, name: Hashable, make: Callable[[], Kept]) -> Kept:
    """Make something that depends on no parameter once, for a system and all its copies."""
    if name not in system._assembled:
        system._assembled[name] = make()
    return system._assembled[name]


def assembly_of(system: System) -> Assembly:
    return kept_with(system, "whole", lambda: assemble(system.model, system.tissue, system.fields))


def kept_with_totals(system: System, name: str, make: Callable[[], Kept]) -> Kept:
    """Do as `kept_with` for something that depends on which totals are held, but not on their values."""
    return kept_with(system, (name, *(total.key for total in totals_of(system).each)), make)


def held_assembly(system: System) -> Assembly:
    """Return the equations that steady states, orbits and their stability are computed with."""
    if not (totals := totals_of(system).each):
        return assembly_of(system)
    return kept_with_totals(system, "held", lambda: HeldAssembly(assembly_of(system), hold_for(totals)))


def held_jacobian(system: System, state: Floats) -> Sparse:
    """Return the Jacobian in which no conserved total has the eigenvalue 0."""
    return held_assembly(system).jacobian(state, parameter_values(system)).copy()


def totals_of(system: System) -> Totals:
    """Which totals are conserved depends on the parameters, and is found when it is first asked."""
    if not system._knows_totals:
        system._totals = system._totals.following(conserved_for(system, [{}]), cache(lambda: model_start(system)))
        system._knows_totals = True
    return system._totals


def with_totals(system: System, totals: Totals) -> System:
    changed = _copy(system)
    changed._totals, changed._knows_totals = totals, True
    return changed


def with_notes(system: System, notes: Sequence[str]) -> System:
    changed = _copy(system)
    changed._notes = [*system._notes, *notes]
    return changed


def conserved_for(system: System, changes: Sequence[Mapping[str, float]]) -> list[Total]:
    """Find the totals that are conserved after each of these changes to the parameters."""
    whole, vectors = assembly_of(system), [_model_values(system, change) for change in changes]
    taken = {*system._parameters, *system.model.quantities}
    return named_totals(conservation_laws(whole, _plain_cell(system), vectors), whole, taken)


def model_start(system: System, change: Mapping[str, float] | None = None) -> Floats:
    """Return the model's initial values as a state. One that is undefined counts as 0."""
    return np.nan_to_num(initial_values(assembly_of(system), _model_values(system, change or {})), posinf=0, neginf=0)


def homogeneous_cell(system: System) -> Assembly:
    """Return the equations whose rest state is the homogeneous one. They have one unknown for each variable."""
    return held_like(held_assembly(system), _plain_cell(system), layout_of(system).variable_of)


def conserved_weights(system: System) -> Floats:
    """Return the weights with which what cells exchange adds up to 0: their sizes, or 1 if the model ignores those."""
    return system.tissue.sizes if SIZE in assembly_of(system).used else np.ones(system.tissue.cells)


def require_system(system: object, verb: str) -> None:
    if not isinstance(system, System):
        raise InputError(f"{verb} takes a System such as System(model, tissue), not a {type(system).__name__}.")


def parameter_values(system: System) -> Floats:
    """Return the model's parameters and then the totals, which the model's own equations pass over."""
    return np.array([*system._parameters.values(), *totals_of(system).values.values()], dtype=float)


def parameter_index(system: System, name: str) -> int:
    if not isinstance(name, str) or name not in system.parameters:
        cause = unknown("parameter", name, system.parameters, f"for model {system.model.name!r}")
        is_no_total = str(name).removeprefix("total_") in {*system.model.variables} - {name} and not system.totals
        raise InputError(cause + " Nothing is conserved on this tissue at these parameter values." * is_no_total)
    return list(system.parameters).index(name)


def _plain_cell(system: System) -> Assembly:
    return kept_with(system, "cell", lambda: cell_among_copies(system.model, assembly_of(system)))


def _model_values(system: System, change: Mapping[str, float]) -> Floats:
    return np.array([*{**system._parameters, **change}.values()], dtype=float)


def _copy(system: System) -> System:
    copied = object.__new__(type(system))
    vars(copied).update(vars(system))
    return copied


def _checked(parameters: Mapping[str, float]) -> dict[str, float]:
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
