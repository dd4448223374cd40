"""The `StateLayout` of a model on a tissue, and states under the names of the model's variables.

The class lives beside the generated code, which must order the unknowns in the same way.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import Protocol

import numpy as np

from auxauto._base.arrays import Array
from auxauto.models.model import Model, local_model
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import neighbour_counts
from auxauto.tissue.labels import named
from auxauto_codegen.layout import StateLayout


class _ModelOnTissue(Protocol):
    @property
    def model(self) -> Model: ...
    @property
    def tissue(self) -> Tissue: ...


def layout_of(system: _ModelOnTissue) -> StateLayout:
    model = local_model(system.model)
    if model.wall_variables:
        return _with_walls(system.tissue, len(model.variables), model.wall_variables)
    return _in_cells(system.tissue.cells, len(model.variables))


_in_cells = lru_cache(maxsize=16)(StateLayout)


@lru_cache(maxsize=4)
def _with_walls(tissue: Tissue, variables: int, wall_variables: int) -> StateLayout:
    counts = neighbour_counts(tissue) + (tissue.neumann > 0)
    return StateLayout(tissue.cells, variables, wall_variables, tuple(counts.tolist()))


def by_variable(system: _ModelOnTissue, states: Array) -> Mapping[str, Array]:
    """Split states into one read-only array for each variable, with its cells or walls on the last axis.

    A single state is copied. A series of states may be mapped from a large file, and is only viewed if that can be.
    """
    values = _ByVariable(layout_of(system), list(system.model.variables), states)
    return values if states.ndim > 1 and local_model(system.model).wall_variables else MappingProxyType(dict(values))


class _ByVariable(Mapping[str, Array]):
    """Each variable's values are taken from the states when they are first asked for."""

    def __init__(self, layout: StateLayout, names: list[str], states: Array) -> None:
        self._layout, self._states = layout, states
        self._numbers = {name: v for v, name in enumerate(names)}
        self._taken: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._taken:
            values = self._layout.values(self._states, self._numbers[name])
            self._taken[name] = np.array(values) if values.ndim == 1 else values
            self._taken[name].flags.writeable = False
        return self._taken[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(dict(self))


def unknown_name(system: _ModelOnTissue, index: int) -> str:
    """Say in words which unknown this is, as in "a in cell 3"."""
    layout, tissue = layout_of(system), system.tissue
    name, place = list(system.model.variables)[layout.variable_of[index]], layout.place_of[index]
    if system.model.variables[name].on == "wall":
        return "{} on the wall from cell {} to {}".format(name, *map(named, tissue.labels[tissue.walls[place]]))
    return name if tissue.cells == 1 else f"{name} in cell {tissue.labels[place]}"
