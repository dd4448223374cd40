"""Suggests a range of T. Transport competes with decay through T / V, and with diffusion through T / l."""

import math
from typing import NamedTuple

import numpy as np

from auxauto.models.lowering import GEOMETRY, SIZE
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.run_totals import for_run
from auxauto.system.system import assembly_of, parameter_values
from auxauto.theory.dispersion.api import data_in_rates, search_along
from auxauto.theory.dispersion.flat_branch import Path
from auxauto.theory.dispersion.lattice_modes import blocks_on_walls
from auxauto.theory.dispersion.mode_matrix import Blocks
from auxauto.theory.dispersion.unit_cell import Corner, UnitCell
from auxauto.tissue.geometry import neighbour_counts

_MARGIN = 2
_CELLS = 72
_MOST_UNKNOWNS = 30
# Around a circle, these steps wind up a row, squares, hexagons, and closely packed spheres.
_STEPS = ((1,), (1, 9), (1, 8, 9), (1, 4, 17, 3, 13, 16))


class Suggestion(NamedTuple):
    onset: float
    """At this T, the flat state of a regular tissue of the same scale loses stability."""
    end: float


def suggest_range(system: System) -> Suggestion | None:
    """Find the onset on a tissue without boundary or fixed cells, which has the inner cells' neighbours and contact.

    Its cells have the mean size, and the median of each field. Return None if the rates depend on positions, or if no
    T changes the stability.
    """
    tissue, whole = system.tissue, assembly_of(system)
    uses_positions = any(GEOMETRY[axis] in data_in_rates(system) for axis in "xyz")
    if TRANSPORT not in system.parameters or not len(tissue.pairs) or uses_positions:
        return None
    neighbours = neighbour_counts(tissue)
    touching = neighbours > 0
    usual = float(np.quantile(neighbours[touching], 0.75))
    steps = min(_STEPS, key=lambda steps: abs(2 * len(steps) - usual))
    data = np.quantile(whole.walls.data[:, : tissue.cells], 0.5, axis=1, method="lower")
    data[whole.model.data.index(SIZE)] = tissue.sizes[touching].mean()
    system = for_run(system, [TRANSPORT])
    cell = UnitCell(system, 2 * len(steps), tissue.contacts.mean() * usual / (2 * len(steps)), data)
    is_small = whole.layout.variables + whole.layout.wall_variables <= _MOST_UNKNOWNS
    search = search_along(cell, parameter_values(system), Path(TRANSPORT, 0.0, math.inf), may_be_exact=is_small)
    w = np.cos(2 * math.pi * np.outer(np.arange(_CELLS // 2 + 1), steps) / _CELLS).mean(axis=1)
    found = search.first(Blocks.waves(w).then(blocks_on_walls(cell)))
    if found is None or not found.distance or search.corner > Corner.TWO_SIDED:
        return None
    return Suggestion(float(f"{found.distance:.3g}"), _rounded_up(_MARGIN * found.distance))


def _rounded_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(k for k in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if k * unit >= value) * unit:.2g}")
