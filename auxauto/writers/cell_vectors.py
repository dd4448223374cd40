"""The vector that sums up a quantity on walls in each cell: the flow through it, or else the quantity's polarity."""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.measures.polarity import densities, flux_vectors, is_derived_flux, is_net_flux, polarity
from auxauto.system import System
from auxauto.tissue import Tissue


class VectorRule(NamedTuple):
    tissue: Tissue
    is_flux: bool
    density: Floats
    """This factor turns the value on each wall into a density."""

    @classmethod
    def of_quantity(cls, system: System, name: str) -> "VectorRule":
        """A net flux is told at an arbitrary state, since at a given one it may be nothing but rounding error."""
        tissue, state = system.tissue, np.random.default_rng(0).uniform(0.5, 1.5, system.size)
        active = system.with_parameters(**{key: value or 1.0 for key, value in system.parameters.items()})
        rule = cls.of_values(tissue, active.quantity(name, state))
        if rule.is_flux or is_derived_flux(system.model, name):
            return rule._replace(is_flux=True)
        return rule._replace(density=densities(system.model, tissue, name, rule.density))

    @classmethod
    def of_values(cls, tissue: Tissue, values: Floats) -> "VectorRule":
        return cls(tissue, bool(values.any()) and is_net_flux(tissue, values), np.ones(len(values)))

    def vectors(self, values: Floats, directions: Floats) -> Floats:
        return (flux_vectors if self.is_flux else polarity)(self.tissue, values * self.density, directions)
