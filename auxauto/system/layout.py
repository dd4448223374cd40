"""The `StateLayout` of a model on a tissue, and states under the names of the model's variables.

The class lives beside the generated code, which must order the unknowns in the same way.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Protocol

from auxauto._base.arrays import Array
from auxauto.models import Model
from auxauto.tissue import Tissue
from auxauto_codegen.layout import StateLayout


class _ModelOnTissue(Protocol):
    @property
    def model(self) -> Model: ...
    @property
    def tissue(self) -> Tissue: ...


def layout_of(system: _ModelOnTissue) -> StateLayout:
    return StateLayout(system.tissue.cells, len(system.model.variables))


def by_variable(system: _ModelOnTissue, states: Array) -> Mapping[str, Array]:
    """Split states into one read-only array for each variable, with the cells on its last axis.

    A single state is copied. A series of states is only viewed, since it may be mapped from a large file.
    """
    layout, named = layout_of(system), {}
    for k, name in enumerate(system.model.variables):
        named[name] = layout.values(states, k).copy() if states.ndim == 1 else layout.values(states, k)
        named[name].flags.writeable = False
    return MappingProxyType(named)
