"""What a picture of a state shows in the cells, on the walls and as arrows, and the values that it needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.errors import InputError, unknown
from auxauto.measures import polarity
from auxauto.measures.peaks import find_peaks
from auxauto.measures.quantities import chosen_quantity, fixed_cells, quantity_along
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import directed_walls
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.wall_shapes import is_solid, row_shapes, wall_shapes

NONE = "none"
_NO_FLUX, _NO_POLARITY = 1e-9, 1e-6


class Layers(NamedTuple):
    """These name the quantities as the user chose them. None stands for the default."""

    variable: str | None = None
    walls: str | None = None
    arrows: str | None = None

    def checked(self, system: System) -> Layers:
        """Check the names and fill in the defaults. In the result, None stands for a layer that is not drawn."""
        model, tissue = system.model, system.tissue
        variable = chosen_quantity(system, self.variable)
        is_on_walls, pin = model.quantities[variable] == "wall", polarity.pin_of(model)
        # The PIN that is derived from psi and phi is shown only on request.
        is_own = pin in (*model.variables, *model.definitions) and len(tissue.pairs) > 0
        walls = _on_walls(system, self.walls, "walls", variable if is_on_walls else pin if is_own else None)
        if is_on_walls and walls != variable:
            raise InputError(
                f"The variable {variable} is drawn on the walls already, so leave out the choice of walls."
            )
        is_curves = is_on_walls and is_drawn_as_profile(tissue)
        arrows = _on_walls(system, self.arrows, "arrows", None if is_curves else walls)
        if _hides_walls(tissue):
            if self.walls is not None and walls is not None:
                raise InputError(
                    f"The cells of {tissue.name} are solid, and hide their walls. Choose {walls} for the arrows, to "
                    "see its direction, or as the variable, to see each cell's mean."
                )
            return Layers(variable, None, arrows)
        return Layers(None if is_on_walls else variable, walls, arrows)


def _hides_walls(tissue: Tissue) -> bool:
    return is_solid(tissue) and not is_drawn_as_profile(tissue)


def _on_walls(system: System, name: str | None, layer: str, default: str | None) -> str | None:
    model = system.model
    if name is None:
        return default
    usual = {"pin": polarity.pin_of(model), "flux": polarity.flux_of(model)}
    known = {word: meant for word, meant in usual.items() if meant} | {NONE: None}
    known |= {name: name for name, place in model.quantities.items() if place == "wall"}
    if not isinstance(name, str) or name not in known:
        if isinstance(name, str) and name in model.quantities:
            raise InputError(f"{name} lies in cells, so choose it as the variable. For {layer}: {', '.join(known)}.")
        raise InputError(unknown("quantity on walls", name, known, f"for model {model.name!r}"))
    return known[name] and chosen_quantity(system, known[name])


class Layer(NamedTuple):
    name: str
    values: Floats


class Frame(NamedTuple):
    """A frame holds all that is drawn of one state."""

    tissue: Tissue
    cells: Layer | None = None
    walls: Layer | None = None
    arrows: Layer | None = None
    fixed: Flags | None = None

    @classmethod
    def of(cls, system: System, state: Floats, choice: Layers) -> Frame:
        tissue, layers = system.tissue, choice.checked(system)
        values = {name: quantity_along(system, name, state[None])[0] for name in set(layers) if name}
        fluxes = {name for name in layers[1:] if name and polarity.is_flux(system, name)}
        for flux in fluxes:  # that of a flat state is all rounding error, which must not be magnified
            values[flux] = values[flux] * (abs(values[flux]).max() > _NO_FLUX * abs(state).max())
        cells = walls = arrows = None
        if name := layers.variable:
            is_on_walls = system.model.quantities[name] == "wall"
            cells = _wall_means(tissue, Layer(name, values[name])) if is_on_walls else Layer(name, values[name])
        if name := layers.walls:
            walls = _bands(system, name, values[name], name in fluxes, layers.variable is None)
        if name := layers.arrows:
            arrows = _arrows(system, name, np.nan_to_num(values[name]), name in fluxes)
        fixed = fixed_cells(system, state)
        return cls(tissue, cells, walls, arrows, fixed if fixed.any() else None)

    @classmethod
    def of_walls(cls, tissue: Tissue, name: str, values: Floats) -> Frame:
        """Show any values on the walls, and nothing else."""
        walls = Layer(name, values)
        return cls(tissue, _wall_means(tissue, walls)) if _hides_walls(tissue) else cls(tissue, walls=walls)

    def as_far_as_in(self, other: Frame) -> Frame:
        """Keep only the layers that show the same as in the other frame, and so can share a scale with it."""
        mine, theirs = (self.cells, self.walls, self.arrows), (other.cells, other.walls, other.arrows)
        cells, walls, arrows = (a if a and b and a.name == b.name else None for a, b in zip(mine, theirs, strict=True))
        return Frame(self.tissue, cells, walls, arrows, self.fixed)

    @property
    def peaks(self) -> int | None:
        """The cells' values have this many peaks, if there are such values."""
        return None if self.cells is None else find_peaks(self.tissue, np.nan_to_num(self.cells.values)).count


def _wall_means(tissue: Tissue, walls: Layer) -> Layer:
    source = tissue.walls[:, 0]
    counts = np.maximum(np.bincount(source, minlength=tissue.cells), 1)
    return Layer(f"mean {walls.name}", np.bincount(source, walls.values, tissue.cells) / counts)


def _bands(system: System, name: str, values: Floats, is_flux: bool, is_alone: bool) -> Layer:
    """An amount is spread along its wall. A net flux is drawn in the cell that it leaves."""
    tissue, contacts = system.tissue, directed_walls(system.tissue)[2]
    if is_alone and is_drawn_as_profile(tissue):
        return Layer(name, values)
    shown = (
        np.maximum(values, 0) if is_flux and polarity.is_net_flux(tissue, values, 1e-4 * abs(values).max()) else values
    )
    is_spread = polarity.is_amount(system.model, name) and not np.allclose(contacts, 1)
    return Layer(f"{name} / l", shown / contacts) if is_spread else Layer(name, shown)


def _arrows(system: System, name: str, values: Floats, is_flux: bool) -> Layer:
    tissue = system.tissue
    directions = (row_shapes if is_drawn_as_profile(tissue) else wall_shapes)(tissue).directions
    if is_flux:
        return Layer(name, polarity.flux_vectors(tissue, values, directions))
    vectors = polarity.polarity(tissue, polarity.densities(system.model, tissue, name, values), directions)
    return Layer(f"polarity of {name}", vectors * (abs(vectors).max() > _NO_POLARITY))
