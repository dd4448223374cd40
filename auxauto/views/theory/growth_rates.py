"""The dispersion relation: growth rates, frequencies, and the T at which each wave starts to grow."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats
from auxauto.models.variable import TRANSPORT
from auxauto.theory.dispersion.relation import Dispersion, parts_of

_SAMPLES = 601
_MOST_MODES_MARKED = 60
_CRITICAL, _OTHERS = "#b2182b", ("#2166ac", "#d97706", "#15803d")


def panels(relation: Dispersion) -> list[Callable[[Axes], None]]:
    waves = _Waves(relation)
    drawn: list[Callable[[Axes], None]] = [partial(waves.draw_rates, part=np.real)]
    if any(waves.matrix.eigenvalues(waves.w, value)[:, 0].imag.any() for value, _, _ in waves.transports()):
        drawn.append(partial(waves.draw_rates, part=np.imag))
    if any(threshold and threshold.T for threshold in (relation.critical, relation.infinite)):
        drawn.append(waves.draw_thresholds)
    return drawn


class _Waves:
    """Each wave has its w and a place on the horizontal axis: along the curves, and for the tissue's own modes."""

    def __init__(self, relation: Dispersion) -> None:
        self.matrix, modes = parts_of(relation)
        self.parameters, self.lattice = relation.system.parameters, modes.lattice
        self.critical = relation.critical or relation.infinite
        # A small tissue has no threshold of its own if the waves that grow do not fit.
        self.where = "" if relation.critical else " if infinite"
        own = np.unique(modes.w.round(12))
        self.mode_w = own if len(own) <= _MOST_MODES_MARKED else own[:0]
        self.mode_places = [self.place_of(w) for w in self.mode_w]
        if self.lattice is None:
            self.w = np.linspace(1, modes.w.min(), _SAMPLES)
            self.places, self.label = 1 - self.w, "eigenvalue of the normalised Laplacian, 1 - w"
        else:
            finest = self.lattice.finest
            direction = "" if len(finest) == 1 else " along a row" if finest[-1] == 0 else " along the diagonal"
            self.label = f"wave number{direction} (radians per cell)"
            self.places = np.linspace(0, self.lattice.longest_wave_number, _SAMPLES)
            self.w = self.lattice.w(self.lattice.along_path(self.places))

    def place_of(self, w: float) -> float:
        return 1 - w if self.lattice is None else float(np.linalg.norm(self.lattice.wave_vector(min(w, 1))))

    def transports(self) -> list[tuple[float, str, str]]:
        """Return the values of T to draw, each with its label and colour."""
        own, critical = self.parameters.get(TRANSPORT, 0), self.critical
        if not critical or not critical.T:
            values, marked = [0, own] if own else [0, 1, 10] if TRANSPORT in self.parameters else [0], []
        else:
            values = [0.8 * critical.T, 1.2 * critical.T, *[own] * bool(own)]
            marked = [(critical.T, f"T = {critical.T:.5g}, critical{self.where}", _CRITICAL)]
        others = [(value, f"T = {value:.5g}", colour) for value, colour in zip(values, _OTHERS, strict=False)]
        return sorted(marked + others)

    def draw_rates(self, ax: Axes, part: Callable[[np.ndarray], Floats]) -> None:
        ax.axhline(0, color="0.7", linewidth=0.7)
        for value, label, colour in self.transports():
            ax.plot(self.places, part(self.matrix.eigenvalues(self.w, value)[:, 0]), color=colour, label=label)
            ax.plot(self.mode_places, part(self.matrix.eigenvalues(self.mode_w, value)[:, 0]), ".", color=colour)
        ax.set(xlabel=self.label, ylabel="growth rate" if part is np.real else "frequency")
        if part is np.real:
            # Short waves may decay so fast that the part near zero would vanish from sight.
            heights = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines[1::2]])
            reach = max(heights.max(), abs(self.matrix.eigenvalues(np.ones(1), 0)[0, 0].real))
            if reach and heights.min() < -4 * reach:
                ax.set_ylim(-4 * reach, max(heights.max(), 0) + 0.3 * reach)
            ax.set_title("dots: the modes of the tissue" if len(self.mode_w) else "", fontsize=9)
            ax.legend(frameon=False, fontsize=9)

    def draw_thresholds(self, ax: Axes) -> None:
        critical, values = self.critical, self.matrix.thresholds(self.w)
        assert critical is not None
        top = 3 * (critical.T or 1)
        ax.plot(self.places, np.where(values > 10 * top, np.nan, values), color="black")
        if len(self.mode_w):
            ax.plot(self.mode_places, self.matrix.thresholds(self.mode_w), ".", color="black")
        kind = f"Hopf, frequency {critical.frequency:.4g}" if critical.frequency else "Turing"
        label = f"T = {critical.T:.6g}{self.where}: {kind}"
        ax.plot(self.place_of(critical.w), critical.T, "o", color=_CRITICAL, label=label)
        ax.set(xlabel=self.label, ylabel="T at which the wave starts to grow", xlim=(0, self.places[-1]), ylim=(0, top))
        ax.legend(frameon=False, fontsize=9, loc="lower right")
