"""Pictures of the theory's results: which panels each has, and which one goes into given axes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeGuard

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from auxauto._base.arrays import Floats, Integers
from auxauto.errors import InputError
from auxauto.models.model import chosen_variable
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.theory.asymptotics.profiles import Asymptotics
from auxauto.theory.asymptotics.validation import Comparison
from auxauto.theory.dispersion.relation import Dispersion
from auxauto.theory.lemma.outcome import Lemma
from auxauto.theory.presentation import subject
from auxauto.tissue import Tissue
from auxauto.tissue.cells import cell_indices
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.signed_values import cells_to_show, draw_signed
from auxauto.views.theory import growth_rates, predictions

MOST_PROFILES = 10
DrawPanel = Callable[[Axes], None]
Drawable = Lemma | Asymptotics | Comparison | Dispersion | Sequence[Asymptotics]


def is_theory(result: object) -> TypeGuard[Drawable]:
    first = result[0] if isinstance(result, list | tuple) and result else result
    return isinstance(first, Lemma | Asymptotics | Comparison | Dispersion)


class TheoryFigure(NamedTuple):
    """A figure of the theory is drawn as a `DynamicsFigure` is, but its panels have no names to choose by."""

    panels: list[DrawPanel]
    title: str

    def draw(self, ax: Axes) -> None:
        self.panels[0](ax)

    def compose(self, figure: Figure, title: str) -> Figure:
        count = len(self.panels)
        figure.set_size_inches(max(7.5, 4.9 * count), 5.6 if count == 1 else 4.6)
        figure.set_layout_engine("constrained")
        for draw_panel, ax in zip(self.panels, figure.subplots(1, count, squeeze=False)[0], strict=True):
            draw_panel(ax)
        figure.suptitle(title, fontsize=11, parse_math=False)
        return figure


def figure_of(result: Drawable, variable: str | None = None, shown: Integers | None = None) -> TheoryFigure:
    """Choose the panels of a result. `shown` has the indices of the cells to show, in rising order.

    The first panel is xi for a `Lemma`, eta for `Asymptotics`, the norm against T for a `Comparison`, and the growth
    rates for a `Dispersion`. A list of `Asymptotics` shows the profile of each at its own T.
    """
    if isinstance(result, Dispersion):
        if variable is not None or shown is not None:
            raise InputError("A dispersion relation belongs to no single variable or cell. Leave those out.")
        title = _title("Dispersion relation of", result.system, result.parameter)
        return TheoryFigure(growth_rates.panels(result), title)
    if isinstance(result, Lemma):
        if variable is not None:
            raise InputError("The picture of a lemma shows xi, which is the same for all variables.")
        return TheoryFigure([_factors(result.tissue, result.xi, shown)], f"Geometric factors of {result.tissue.name}")
    several = [result] if isinstance(result, Asymptotics | Comparison) else _on_one_row(result)
    name, tissue = chosen_variable(several[0].system.model, variable), several[0].system.tissue
    for other in several[1:]:
        chosen_variable(other.system.model, name)
    if isinstance(result, Asymptotics):
        eta = result.eta[name]
        shown = cells_to_show(tissue, eta) if shown is None and is_drawn_as_profile(tissue) else shown
        slopes = partial(
            draw_signed, tissue=tissue, values=eta, cells=shown, name=rf"$\eta$ of {name}", peaks=result.peaks[name]
        )
        return TheoryFigure([slopes, _factors(tissue, result.xi, shown)], _title("Small transport for", result.system))
    if isinstance(result, Comparison):
        title = _title("Predicted against computed:", result.system)
        return TheoryFigure(predictions.panels(result, name, shown), title)
    profiles = partial(predictions.draw_profiles, several=list(result), name=name, cells=shown)
    return TheoryFigure([profiles], f"Predicted profiles on {tissue.name}")


def _factors(tissue: Tissue, xi: Floats, cells: Integers | None) -> DrawPanel:
    return partial(draw_signed, tissue=tissue, values=xi, cells=cells, name=r"$\xi$")


def _title(opening: str, system: System, varied: str | None = TRANSPORT) -> str:
    changed = [
        f"{name} = {value:.6g}"
        for name, value in system.parameters.items()
        if name != varied and value != system.model.parameters.get(name)
    ]
    return ", ".join([f"{opening} {subject(system)}", *changed[:4]])


def _on_one_row(results: object) -> list[Asymptotics]:
    several = list(results) if isinstance(results, list | tuple) else []
    if not 1 <= len(several) <= MOST_PROFILES or not all(isinstance(item, Asymptotics) for item in several):
        raise InputError(f"Of the theory's results, only 1 to {MOST_PROFILES} of asymptotics can be drawn together.")
    tissues = [item.system.tissue for item in several]
    if len({tissue.cells for tissue in tissues}) > 1 or not all(map(is_drawn_as_profile, tissues)):
        raise InputError("Profiles drawn together must be on rows or rings of one length.")
    if not any(item.system.parameters[TRANSPORT] for item in several):
        raise InputError("At T = 0 every profile is flat. Give the systems a T, as in System(model, tissue, T=0.01).")
    return several


def chosen_cells(result: Drawable, cells: Sequence[int | str]) -> Integers:
    first = _on_one_row(result)[0] if isinstance(result, Sequence) else result
    given = list(cells) if np.iterable(cells) and not isinstance(cells, str) else [cells]
    labels = np.array(given, dtype=object).ravel()
    if not len(labels):
        raise InputError("The list of cells to show is empty.")
    return np.unique(cell_indices(first.tissue if isinstance(first, Lemma) else first.system.tissue, labels))
