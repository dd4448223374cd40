"""Profiles for small transport, alone and against the computed steady states."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Integers
from auxauto.models.variable import TRANSPORT
from auxauto.theory.asymptotics.profiles import Asymptotics
from auxauto.theory.asymptotics.validation import Comparison, prediction_at
from auxauto.views.cells.cell_axis import name_cell_axis, plain
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.signed_values import cells_to_show

_COMPUTED: dict[str, Any] = {"color": "#1d4ed8", "label": "computed"}
_ORDERS: dict[int, dict[str, Any]] = {
    1: {"color": "#c026d3", "label": "first order"},
    2: {"color": "#d97706", "label": "second order"},
}
_DASHES = ("-", "--", "-.", ":")


def panels(comparison: Comparison, name: str, cells: Integers | None) -> list[Callable[[Axes], None]]:
    return [
        lambda ax: _draw_norms(ax, comparison, name),
        lambda ax: _draw_against_computed(ax, comparison, name, cells),
        lambda ax: _draw_errors(ax, comparison, name),
    ]


def _draw_norms(ax: Axes, comparison: Comparison, name: str) -> None:
    """Draw the norms against T. Few computed states are not joined, since the branch between them is not straight."""
    computed = np.linalg.norm(np.vstack([prediction_at(comparison, 0, 0)[name], comparison.computed[name]]), axis=1)
    ax.plot(np.r_[0, comparison.T], computed, "o" if len(computed) <= 12 else "-", markersize=5, zorder=3, **_COMPUTED)
    values = np.linspace(0, comparison.T[-1], 60)
    for order in comparison.predicted:
        norms = [np.linalg.norm(prediction_at(comparison, value, order)[name]) for value in values]
        ax.plot(values, norms, "--", **_ORDERS[order])
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel=TRANSPORT, ylabel=f"2-norm of {name}")
    ax.legend(frameon=False, fontsize=9)


def _draw_against_computed(ax: Axes, comparison: Comparison, name: str, cells: Integers | None) -> None:
    """Compare the states at the largest T: along a row, or else each cell's prediction against its computed value."""
    tissue, computed = comparison.system.tissue, comparison.computed[name][-1]
    predicted = {order: states[name][-1] for order, states in comparison.predicted.items()}
    if is_drawn_as_profile(tissue):
        shown = cells_to_show(tissue, computed - prediction_at(comparison, 0, 0)[name]) if cells is None else cells
        ax.plot(shown, computed[shown], "o-", markersize=4, **_COMPUTED)
        for order, values in predicted.items():
            ax.plot(shown, values[shown], ".--", linewidth=1, **_ORDERS[order])
        name_cell_axis(ax.xaxis, tissue, len(shown))
        ax.set_ylabel(name)
    else:
        shown = np.arange(tissue.cells) if cells is None else cells
        ends = [computed[shown].min(), computed[shown].max()]
        ax.plot(ends, ends, linewidth=1, color=_COMPUTED["color"], label="no error")
        for order, values in predicted.items():
            ax.plot(computed[shown], values[shown], ".", markersize=4, **_ORDERS[order])
        ax.locator_params(axis="x", nbins=5)
        ax.set(xlabel=f"computed {name} in each cell", ylabel=f"predicted {name}")
    ax.set_title(f"T = {comparison.T[-1]:.6g}", fontsize=10)
    ax.legend(frameon=False, fontsize=9)


def _draw_errors(ax: Axes, comparison: Comparison, name: str) -> None:
    values, rounding = comparison.T, np.finfo(float).eps
    for order, errors in comparison.errors.items():
        visible = np.maximum(errors[name], rounding)
        ax.loglog(values, visible, "o-", markersize=3, **_ORDERS[order])
        if len(values) > 1 and errors[name][0] > 100 * rounding:
            guide = visible[0] * (values / values[0]) ** (order + 1)
            ax.loglog(values, guide, ":", color=_ORDERS[order]["color"], label=f"slope {order + 1}")
    ax.tick_params(axis="x", which="minor", labelbottom=bool(values[-1] < 4 * values[0]), labelsize=7)
    ax.set(xlabel=TRANSPORT, ylabel=f"relative error of {name}")
    ax.legend(frameon=False, fontsize=9)


def draw_profiles(ax: Axes, several: list[Asymptotics], name: str, cells: Integers | None) -> None:
    """Draw each profile at its own T, and name it by what sets it apart."""
    tissue, systems = several[0].system.tissue, [result.system for result in several]
    profiles = [result.profile()[name] for result in several]
    deviation = np.max([abs(y - result.homogeneous[name]) for y, result in zip(profiles, several, strict=True)], axis=0)
    shown = cells_to_show(tissue, deviation) if cells is None else cells
    for k, (result, profile) in enumerate(zip(several, profiles, strict=True)):
        system = result.system
        facts = [system.model.name] * (len({other.model.name for other in systems}) > 1)
        facts += [system.tissue.name] * (len({other.tissue.name for other in systems}) > 1)
        facts += [f"order {result.order}"] * (len({other.order for other in several}) > 1)
        facts += [
            f"{key} = {value:g}"
            for key, value in system.parameters.items()
            if key == TRANSPORT or any(other.parameters.get(key, value) != value for other in systems)
        ]
        facts += [
            f"{key} = {values[0]:g}"
            for key, values in system.fields.items()
            if not np.ptp(values) and any(other.fields.get(key, values)[0] != values[0] for other in systems)
        ]
        # A label that starts with an underscore would be hidden.
        label = " " + plain(", ".join(facts))
        ax.plot(shown, profile[shown], "." + _DASHES[k % len(_DASHES)], label=label)
    name_cell_axis(ax.xaxis, tissue, len(shown))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylabel(name)
    ax.legend(frameon=False, fontsize=9)
