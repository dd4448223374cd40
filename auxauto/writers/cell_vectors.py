"""The vector that sums up a quantity on walls in each cell: the flow through it, or else the quantity's polarity."""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.measures.polarity import densities, flux_vectors, is_flux, is_net_flux, polarity
from auxauto.system import System
from auxauto.tissue import Tissue


class VectorRule(NamedTuple):
    tissue: Tissue
    is_flux: bool
    density: Floats
    """This factor turns the value on each wall into a density."""

    @classmethod
    def of_quantity(cls, system: System, name: str) -> "VectorRule":
        tissue, ones = system.tissue, np.ones(len(system.tissue.walls))
        return (
            cls(tissue, True, ones)
            if is_flux(system, name)
            else cls(tissue, False, densities(system.model, tissue, name, ones))
        )

    @classmethod
    def of_values(cls, tissue: Tissue, values: Floats) -> "VectorRule":
        return cls(tissue, bool(values.any()) and is_net_flux(tissue, values), np.ones(len(values)))

    def vectors(self, values: Floats, directions: Floats) -> Floats:
        return (flux_vectors if self.is_flux else polarity)(self.tissue, values * self.density, directions)
