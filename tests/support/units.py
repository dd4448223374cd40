"""One problem in other units, and with its cells numbered differently."""

from typing import NamedTuple

import numpy as np

import auxauto as ax
from auxauto.models.expressions import symbol


class Units(NamedTuple):
    """The factors by which all rates, each variable and the free parameter grow, and the new order of the cells."""

    rates: float
    variables: list[float]
    parameter: float
    order: list[int]


def random_units(seed, system):
    """Half of the factors are at the limit of 1e6 either way."""
    random = np.random.default_rng(seed)
    rates, parameter, *variables = 10.0 ** random.uniform(-12, 12, 2 + len(system.model.variables)).clip(-6, 6)
    return Units(rates, variables, parameter, random.permutation(system.tissue.cells))


def converted(system, parameter, units):
    factors = dict(zip(system.model.variables, units.variables, strict=True))
    old = {
        symbol(name + side): symbol(name + side) / float(factor)
        for name, factor in factors.items()
        for side in ("", "_i", "_j")
    } | {symbol(parameter): symbol(parameter) / float(units.parameter)}
    variables = {
        name: {
            "initial": y.initial * factors[name],
            "production": float(units.rates * factors[name]) * (y.production - y.decay).xreplace(old),
            "diffusion": float(units.rates) * y.diffusion.xreplace(old),
            "psi": float(units.rates * factors[name] / (units.parameter if parameter == "T" else 1))
            * y.psi.xreplace(old),
            "phi": y.phi.xreplace(old),
        }
        for name, y in system.model.variables.items()
    }
    values = {**system.parameters, parameter: system.parameters[parameter] * units.parameter}
    tissue, order = system.tissue, units.order
    renumbered = ax.Tissue.graph(
        np.argsort(order)[tissue.pairs],
        sizes=tissue.sizes[order],
        contacts=tissue.contacts,
        neumann=tissue.neumann[order],
        ghost=tissue.ghost[order],
    )
    return ax.System(ax.Model(system.model.name, values, variables), renumbered)
