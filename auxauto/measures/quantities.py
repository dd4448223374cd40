"""A model's named quantities along a series of states."""

from collections.abc import Mapping

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.errors import InputError, unknown
from auxauto.models.lowering import part_name
from auxauto.models.model import local_model
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, parameter_values


def chosen_quantity(system: System, name: str | None) -> str:
    """Check the name of a variable or of another quantity, and return it. The default is the first variable."""
    model, tissue = system.model, system.tissue
    if name is None:
        return next(iter(model.variables))
    if not isinstance(name, str) or name not in model.quantities:
        raise InputError(unknown("variable", name, model.quantities, f"for model {model.name!r}"))
    if model.quantities[name] == "wall" and not len(tissue.walls):
        raise InputError(f"{name} lies on walls, and the tissue {tissue.name} has none.")
    return name


def quantity_along(system: System, name: str, states: Floats, parameters: Mapping[str, Floats] | None = None) -> Floats:
    """Return a row of values for each state vector, with the `parameters` that vary. Undefined values are NaN."""
    variables = list(system.model.variables)
    if name in variables:
        return layout_of(system).values(states, variables.index(name))
    changes = ({key: values[k] for key, values in (parameters or {}).items()} for k in range(len(states)))
    rows = np.array(
        [system.with_parameters(**change).quantity(name, state) for change, state in zip(changes, states, strict=True)]
    )
    return np.where(np.isfinite(rows), rows, np.nan)


def fixed_cells(system: System, state: Floats) -> Flags:
    """Flag the cells in which some variable is fixed."""
    variables = system.model.variables.items()
    names = [part_name("fixed places", name) for name, one in variables if one.fixed and one.on == "cell"]
    if not names:
        return np.zeros(system.tissue.cells, dtype=bool)
    places = local_model(system.model).for_outputs(names)
    return np.any(assembly_of(system).quantities(places, state, parameter_values(system)), axis=0)[
        : system.tissue.cells
    ]
