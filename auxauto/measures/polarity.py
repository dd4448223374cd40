"""The direction in which a cell's PIN faces, and the direction in which auxin flows through it."""

import numpy as np
import sympy

from auxauto._base.arrays import Floats, Integers
from auxauto.errors import InputError
from auxauto.models.derived import PIN
from auxauto.models.model import Model, named_quantities_of
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.tissue.generators.periodic import PERIODIC
from auxauto.tissue.generators.specs import is_spec
from auxauto.tissue.geometry import directed_walls
from auxauto_codegen.quantities import CONTACT, Reference

_FLUX = "flux_"


def pin_of(model: Model) -> str | None:
    """Name the quantity on walls that stands for PIN: one called so, or else the first variable on walls."""
    names = (PIN, "PIN", "p", "P", *model.variables)
    return next((name for name in names if model.quantities.get(name) == "wall"), None)


def flux_of(model: Model) -> str | None:
    """Name the net flux of the first variable that has one."""
    return next((_FLUX + name for name in model.variables if model.quantities.get(_FLUX + name) == "wall"), None)


def is_flux(system: System, name: str) -> bool:
    """Tell a net flux at an arbitrary state, since at a given one it may be nothing but rounding error."""
    if _is_derived_flux(system.model, name):
        return True
    active = system.with_parameters(**{key: value or 1.0 for key, value in system.parameters.items()})
    values = active.quantity(name, np.random.default_rng(0).uniform(0.5, 1.5, system.size))
    return bool(values.any()) and is_net_flux(system.tissue, values)


def _is_derived_flux(model: Model, name: str) -> bool:
    return name.startswith(_FLUX) and name not in (*model.variables, *model.definitions, *model.fields)


def is_amount(model: Model, name: str) -> bool:
    """Tell whether a quantity is the total on a wall: a derived flux, or one with the contact among its factors."""
    lowered = named_quantities_of(model).for_names(name)

    def has_contact(expression: sympy.Expr) -> bool:
        factors = [factor.quantity for factor in sympy.Mul.make_args(expression) if isinstance(factor, Reference)]
        inner = [lowered.by_name[factor] for factor in factors if factor in lowered.by_name]
        return CONTACT in factors or any(has_contact(part.expression) for part in inner if part.kind == "wall")

    return _is_derived_flux(model, name) or has_contact(lowered.quantities[-1].expression)


def densities(model: Model, tissue: Tissue, name: str, values: Floats) -> Floats:
    """Divide a quantity on walls by the contact if it is an amount, as the paper's PIN is."""
    return values / directed_walls(tissue)[2] if is_amount(model, name) else values


def wall_directions(tissue: Tissue, places: Floats | None = None) -> Floats:
    """Return the unit vector from each wall's cell to the neighbour, in 2D or 3D. That of a mirror is zero."""
    places = tissue.positions if places is None else places
    if places is None:
        raise InputError(f"The tissue {tissue.name} has no positions, so its walls have no directions.")
    source, target, _ = directed_walls(tissue)
    steps = places[target] - places[source]
    if is_spec(tissue.name) and PERIODIC in tissue.name.split(","):
        for step, coordinates in zip(steps.T, places.T, strict=True):
            if len(spacings := np.diff(np.unique(coordinates.round(6)))):
                period = np.ptp(coordinates) + spacings.min()
                step -= period * np.round(0.999 * step / period)
    return unit(steps)


def polarity(tissue: Tissue, values: Floats, directions: Floats | None = None) -> Floats:
    """Return for each cell the vector sum(l (v - mean) n) / sum(l |v|), from values v on `tissue.walls`.

    The values are `densities`, and `mean` is their mean over the cell's walls, weighted by the contacts l. So equal
    values give no vector, whatever the cell's shape, and also at an edge. If one wall of an inner cell has all, the
    length is about 1. The directions n are by default those of `wall_directions`.
    """
    source, _, contacts = directed_walls(tissue)
    extent, total, amount = (np.bincount(source, contacts * part, tissue.cells) for part in (1, values, abs(values)))
    excess = contacts * (values - total[source] / extent[source]) / np.where(amount > 0, amount, 1)[source]
    return _summed(tissue, source, excess, directions)


def flux_vectors(tissue: Tissue, flux: Floats, directions: Floats | None = None) -> Floats:
    """Return for each cell sum(J n) / 2, which in a row is what passes it. J is the mean flux of a wall's two sides."""
    return _summed(tissue, directed_walls(tissue)[0], (flux - _opposite(tissue, flux)) / 4, directions)


def is_net_flux(tissue: Tissue, values: Floats, noise: float = 0) -> bool:
    """Tell whether what leaves through each wall enters on its other side, so that v_ij = -v_ji but for the noise."""
    return bool(abs(values + _opposite(tissue, values)).max(initial=0) <= noise + 1e-9 * abs(values).max(initial=0))


def unit(vectors: Floats) -> Floats:
    """Scale the vectors along the last axis to length 1. Those of length 0 stay so."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def _opposite(tissue: Tissue, values: Floats) -> Floats:
    source, target, _ = directed_walls(tissue)
    return values[np.argsort(target * tissue.cells + source)]


def _summed(tissue: Tissue, source: Integers, weights: Floats, directions: Floats | None) -> Floats:
    along = wall_directions(tissue) if directions is None else directions
    return np.column_stack([np.bincount(source, weights * part, tissue.cells) for part in along.T]).astype(float)
