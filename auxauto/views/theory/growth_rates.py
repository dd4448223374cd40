"""The dispersion relation: growth rates, frequencies, and the T at which each wave starts to grow."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats
from auxauto.models.model import TRANSPORT
from auxauto.theory.dispersion.relation import Dispersion, parts_of

_SAMPLES = 601
_MOST_MODES_MARKED = 60
_CRITICAL, _OTHERS = "#b2182b", ("#2166ac", "#d97706", "#15803d")


class _Axis(NamedTuple):
    """These are places on the horizontal axis, each with its w: along the curves, and for the tissue's own modes."""

    label: str
    places: Floats
    w: Floats
    mode_places: Floats
    mode_w: Floats
    place_of: Callable[[float], float]


def panels(relation: Dispersion) -> list[Callable[[Axes], None]]:
    matrix, _ = parts_of(relation)
    axis = _axis(relation)
    oscillates = any(matrix.eigenvalues(axis.w, value)[:, 0].imag.any() for value, _, _ in _transports(relation))
    drawn = [partial(_draw_rates, relation=relation, axis=axis, part=np.real)]
    drawn += [partial(_draw_rates, relation=relation, axis=axis, part=np.imag)] * oscillates
    has_threshold = any(threshold and threshold.T for threshold in (relation.critical, relation.infinite))
    return [*drawn, *[partial(_draw_thresholds, relation=relation, axis=axis)] * has_threshold]


def _axis(relation: Dispersion) -> _Axis:
    _, modes = parts_of(relation)
    own = np.unique(modes.w.round(12))
    own = own if len(own) <= _MOST_MODES_MARKED else own[:0]
    if (lattice := modes.lattice) is None:
        w = np.linspace(1, modes.w.min(), _SAMPLES)
        return _Axis("eigenvalue of the normalised Laplacian, 1 - w", 1 - w, w, 1 - own, own, lambda w: 1 - w)

    def wave_number(w: float) -> float:
        return float(np.linalg.norm(lattice.wave_vector(min(w, 1))))

    places = np.linspace(0, lattice.longest_wave_number, _SAMPLES)
    direction = "" if len(lattice.finest) == 1 else " along a row" if lattice.finest[-1] == 0 else " along the diagonal"
    label = f"wave number{direction} (radians per cell)"
    return _Axis(
        label, places, lattice.w(lattice.along_path(places)), np.array([wave_number(w) for w in own]), own, wave_number
    )


def _transports(relation: Dispersion) -> list[tuple[float, str, str]]:
    """Return the values of T to draw, each with its label and colour."""
    own, critical = relation.system.parameters.get(TRANSPORT, 0), relation.critical or relation.infinite
    if not critical or not critical.T:
        values, marked = [0, own] if own else [0, 1, 10] if TRANSPORT in relation.system.parameters else [0], []
    else:
        values = [0.8 * critical.T, 1.2 * critical.T, *[own] * bool(own)]
        marked = [(critical.T, f"T = {critical.T:.5g}, critical{_where(relation)}", _CRITICAL)]
    return sorted(
        marked + [(value, f"T = {value:.5g}", colour) for value, colour in zip(values, _OTHERS, strict=False)]
    )


def _where(relation: Dispersion) -> str:
    """Qualify the threshold of a small tissue that has none of its own, since the waves that grow do not fit."""
    return "" if relation.critical else " if infinite"


def _draw_rates(ax: Axes, relation: Dispersion, axis: _Axis, part: Callable[[np.ndarray], Floats]) -> None:
    matrix, _ = parts_of(relation)
    ax.axhline(0, color="0.7", linewidth=0.7)
    for value, label, colour in _transports(relation):
        ax.plot(axis.places, part(matrix.eigenvalues(axis.w, value)[:, 0]), color=colour, label=label)
        ax.plot(axis.mode_places, part(matrix.eigenvalues(axis.mode_w, value)[:, 0]), ".", color=colour)
    ax.set(xlabel=axis.label, ylabel="growth rate" if part is np.real else "frequency")
    if part is np.real:
        # Short waves may decay so fast that the part near zero would vanish from sight.
        heights = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines[1::2]])
        reach = max(heights.max(), abs(matrix.eigenvalues(np.ones(1), 0)[0, 0].real))
        if reach and heights.min() < -4 * reach:
            ax.set_ylim(-4 * reach, max(heights.max(), 0) + 0.3 * reach)
        ax.set_title("dots: the modes of the tissue" if len(axis.mode_w) else "", fontsize=9)
        ax.legend(frameon=False, fontsize=9)


def _draw_thresholds(ax: Axes, relation: Dispersion, axis: _Axis) -> None:
    matrix, _ = parts_of(relation)
    critical = relation.critical or relation.infinite
    assert critical is not None
    top = 3 * (critical.T or 1)
    ax.plot(axis.places, np.where((values := matrix.thresholds(axis.w)) > 10 * top, np.nan, values), color="black")
    if len(axis.mode_w):
        ax.plot(axis.mode_places, matrix.thresholds(axis.mode_w), ".", color="black")
    kind = f"Hopf, frequency {critical.frequency:.4g}" if critical.frequency else "Turing"
    label = f"T = {critical.T:.6g}{_where(relation)}: {kind}"
    ax.plot(axis.place_of(critical.w), critical.T, "o", color=_CRITICAL, label=label)
    ax.set(xlabel=axis.label, ylabel="T at which the wave starts to grow", xlim=(0, axis.places[-1]), ylim=(0, top))
    ax.legend(frameon=False, fontsize=9, loc="lower right")
