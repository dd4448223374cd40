"""Eigenvalues, eigenfunctions and Floquet multipliers, each on one pair of axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from auxauto._base.arrays import Array, Complexes, Flags, Floats
from auxauto.linalg.eigensolver import Eigenvalues
from auxauto.measures.quantities import quantity_along
from auxauto.results.point import Point
from auxauto.simulation.eigenmodes import Eigenmode
from auxauto.system import System
from auxauto.system.layout import by_variable
from auxauto.views.cells.cell_axis import name_cell_axis
from auxauto.views.cells.layers import Frame
from auxauto.views.cells.patterns import draw_cells, is_drawn_as_profile
from auxauto.views.cells.state_pictures import StatePictures
from auxauto.views.diagrams.diagram import BLUE, RED

_CRITICAL = 1e-7
_STEP = 1e-6
_NEAREST = 0.15
_FARTHEST_MULTIPLIER = 2.0


def draw_spectrum(ax: Axes, spectrum: Eigenvalues, is_close_up: bool = False) -> None:
    values = spectrum.values
    _scatter(ax, values, values.real > 0, abs(values.real) <= _CRITICAL * spectrum.size)
    ax.axvline(0, color="0.6", linewidth=0.7, zorder=0)
    ax.set(xlabel="Re \u03bb", ylabel="Im \u03bb")
    # Otherwise rounding error would carry a lone critical pair away from the axis.
    reach = 0.05 * abs(values).max(initial=0) or 0.05 * spectrum.size
    if abs(values.real).max(initial=0) < reach:
        ax.update_datalim([(-reach, 0), (reach, 0)])
    ax.margins(0.08)
    if np.isfinite(spectrum.floor):
        left = 1.15 * values.real.min(initial=spectrum.floor)
        ax.axvspan(left, spectrum.floor, color="0.92", zorder=0)
        ax.set_xlim(left=left or None)
        which = "all" if spectrum.complete else "some"
        ax.set_title(f"eigenvalues: {which} of those right of {spectrum.floor:.2g}, few beyond", fontsize=9)
    elif is_close_up:
        near = values[: max(int(_NEAREST * len(values)), len(spectrum.growing) + 8)]
        left, right, height = near.real.min(), max(near.real.max(), 0), abs(near.imag).max()
        left = min(left, -0.05 * height)
        width = right - left or 1.0
        ax.set_xlim(left - 0.05 * width, right + 0.15 * width)
        ax.set_ylim(np.array([-1.15, 1.15]) * (height or width))


def draw_multipliers(ax: Axes, point: Point) -> None:
    others, angles = point.multipliers[1:], np.linspace(0, 2 * np.pi, 200)
    shown = others[abs(others) <= _FARTHEST_MULTIPLIER]
    ax.plot(np.cos(angles), np.sin(angles), color="0.6", linewidth=0.7, zorder=0)
    ax.plot(point.multipliers[0].real.clip(-2, 2), 0, "+", color="0.3", markersize=10, label="along the orbit")
    _scatter(ax, shown, abs(shown) > 1, abs(abs(shown) - 1) <= max(10 * point.residual, 1e-6))
    beyond = f"; {len(others) - len(shown)} beyond, up to {abs(others[0]):.3g}" * (len(shown) < len(others))
    ax.set_title(f"Floquet multipliers{beyond}", fontsize=9)
    ax.set(xlabel="Re \u03bc", ylabel="Im \u03bc")
    ax.set_aspect("equal", "datalim")


def draw_eigenfunction(ax: Axes, system: System, state: Floats, mode: Eigenmode, variable: str) -> None:
    """Draw one quantity of a mode. For a complex pair, a row shows both parts and the modulus; a sheet, the modulus."""
    tissue, values, is_pair = system.tissue, _change_along(system, state, mode, variable), bool(mode.value.imag)
    if system.model.quantities[variable] == "wall":
        name, part = (f"|{variable}|", np.abs(values)) if is_pair else (variable, values.real)
        StatePictures([Frame.of_walls(tissue, name, part)]).draw_alone(ax)
    elif is_drawn_as_profile(tissue):
        style = ".-" if tissue.cells <= 40 else "-"
        ax.plot(values.real, style, color=BLUE, linewidth=1.1, label="real part")
        if is_pair:
            ax.plot(values.imag, style, color=RED, linewidth=1.1, label="imaginary part")
            ax.plot(abs(values), ":", color="0.3", linewidth=1, label="modulus")
            ax.margins(y=0.2)
            ax.legend(frameon=False, fontsize=8, ncols=3, loc="lower center")
        ax.margins(x=0.02)
        ax.set_ylabel(variable)
        name_cell_axis(ax.xaxis, tissue)
    else:
        largest = abs(values).max() or 1.0
        limits = Normalize(0 if is_pair else -largest, largest)
        cells = draw_cells(ax, tissue, np.abs(values) if is_pair else values.real, limits)
        cells.set_cmap("magma" if is_pair else "coolwarm")
        ax.figure.colorbar(cells, ax=ax, shrink=0.8).ax.set_title(f"|{variable}|" if is_pair else variable, fontsize=10)
    value = f"{mode.value.real:.4g}" + (f" + {mode.value.imag:.4g}i" if is_pair else "")
    ax.set_title(f"eigenfunction for \u03bb = {value.removeprefix('0 + ')}", fontsize=9)


def _change_along(system: System, state: Floats, mode: Eigenmode, name: str) -> Array:
    """Return a variable's part of the mode, or the derivative of another quantity in the mode's direction."""
    if name in system.model.variables:
        return by_variable(system, mode.vector)[name]
    step = _STEP * (abs(state).max() or 1) / abs(mode.vector).max()
    parts = step * np.array([mode.vector.real, mode.vector.imag])
    real, imaginary = quantity_along(system, name, state + parts) - quantity_along(system, name, state - parts)
    return (real + 1j * imaginary) / (2 * step)


def _scatter(ax: Axes, values: Complexes, is_unstable: Flags, is_critical: Flags) -> None:
    groups = (
        ("stable", ~is_unstable & ~is_critical, BLUE, "."),
        ("unstable", is_unstable & ~is_critical, RED, "."),
        ("critical", is_critical, "black", "o"),
    )
    for name, chosen, colour, marker in groups:
        if chosen.any():
            ax.plot(values[chosen].real, values[chosen].imag, marker, color=colour, markersize=5, label=name)
