"""Hands models and tissues to the code generator."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto.models.lowering import RETURN_RATE, part_name
from auxauto.models.model import Model, local_model
from auxauto.system.cell_data import data_table
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import directed_walls
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.walls import Walls


def assemble(model: Model, tissue: Tissue, fields: Mapping[str, Floats]) -> Assembly:
    equations = Assembly(local_model(model), walls_of(tissue, data_table(model, tissue, fields)))
    if RETURN_RATE not in equations.model.data:
        return equations
    data = equations.walls.data.copy()
    data[equations.model.data.index(RETURN_RATE)] = _fastest_rate(equations, np.array([*model.parameters.values()]))
    return Assembly(equations.model, replace(equations.walls, data=data))


def walls_of(tissue: Tissue, data: Floats) -> Walls:
    """Each ghost is a further cell, with a copy of each wall of its own cell. One leads back, the others to itself."""
    source, target, contact = directed_walls(tissue)
    hosts = np.flatnonzero(tissue.ghost)
    ghosts, read = tissue.cells + np.arange(len(hosts)), np.r_[np.arange(tissue.cells), hosts]
    if len(hosts):
        is_copied = tissue.ghost[source] > 0
        copied = ghosts[np.searchsorted(hosts, source[is_copied])]
        source, target = np.r_[source, hosts, ghosts, copied], np.r_[target, ghosts, hosts, copied]
        contact = np.r_[contact, tissue.ghost[hosts], tissue.ghost[hosts], contact[is_copied]]
        order = np.lexsort((target, source))
        source, target, contact = source[order], target[order], contact[order]
    return replace(Walls.between(source, target, contact, data[:, read]), cell_read=read)


def typical_walls(whole: Assembly, source: Integers, target: Integers, contact: float, cells: int) -> Walls:
    """Make the tables of a few equal cells, which have the mean data of a tissue. None of them is fixed."""
    data = whole.walls.data[:, : whole.layout.cells]
    means = np.where(np.ptp(data, axis=1) == 0, data[:, 0], data.mean(axis=1))
    means[np.array(whole.model.data) == RETURN_RATE] = 0
    return Walls.between(source, target, np.full(len(source), contact), np.repeat(means[:, None], cells, axis=1))


def initial_values(equations: Assembly, parameters: Floats) -> Floats:
    """Return the state in which each variable has its `initial` value."""
    names = [part_name("initial value", name) for name in equations.model.variables]
    with np.errstate(all="ignore"):
        return equations.per_unknown(names, np.zeros(equations.size), parameters)


def with_fixed_values(equations: Assembly, state: Floats, parameters: Floats) -> Floats:
    """Give the unknowns of fixed cells their values."""
    if RETURN_RATE not in equations.model.data:
        return state
    return equations.per_unknown([part_name("value", name) for name in equations.model.variables], state, parameters)


def _fastest_rate(equations: Assembly, defaults: Floats) -> float:
    """A rate of the model's own keeps the eigenvalue of a fixed cell far from the axis, in any unit of time."""
    with np.errstate(all="ignore"):
        rates = abs(equations.jacobian(initial_values(equations, defaults), defaults).diagonal())
    return float(f"{rates[np.isfinite(rates)].max(initial=0) or 1:.2g}")
