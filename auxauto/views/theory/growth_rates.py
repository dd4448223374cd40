"""The dispersion relation: growth rates, frequencies, and the value at which each wave starts to grow."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from auxauto._base.arrays import Floats
from auxauto.theory.dispersion.lattice_modes import blocks_on_walls
from auxauto.theory.dispersion.mode_matrix import Blocks, ModeMatrix
from auxauto.theory.dispersion.relation import Dispersion, kind_in_words, parts_of

_SAMPLES = 601
_MOST_MODES_MARKED = 60
_CRITICAL, _OTHERS = "#b2182b", ("#2166ac", "#d97706", "#15803d")


class _Curve(NamedTuple):
    value: float
    label: str
    colour: str
    matrix: ModeMatrix


def panels(relation: Dispersion) -> list[Callable[[Axes], None]]:
    waves = _Waves(relation)
    drawn: list[Callable[[Axes], None]] = [partial(waves.draw_rates, part=np.real)]
    if any(curve.matrix.eigenvalues(waves.waves)[:, 0].imag.any() for curve in waves.curves):
        drawn.append(partial(waves.draw_rates, part=np.imag))
    if waves.distance and waves.critical and waves.critical.type != "LP":
        drawn.append(waves.draw_thresholds)
    return drawn


class _Waves:
    """Each wave has its block and a place on the horizontal axis: along the curves, and for the tissue's own modes."""

    def __init__(self, relation: Dispersion) -> None:
        self.search, modes = parts_of(relation)
        self.name, self.path, self.lattice = relation.parameter, self.search.path, modes.lattice
        self.own = relation.system.parameters[self.name] if self.name else 0.0
        self.critical = relation.critical or relation.infinite
        self.distance = self.path.distance(self.critical.value) if self.critical else 0.0
        # A small tissue has no threshold of its own if the waves that grow do not fit.
        self.where = "" if relation.critical else " if infinite"
        cell = self.search.branch.cell
        self.on_walls, own = blocks_on_walls(cell), modes.all_blocks(cell)
        self.modes = own.chosen(np.arange(len(own.w) if len(own.w) <= _MOST_MODES_MARKED else 0))
        self.mode_places = [self.place_of(modes.w[modes.counts(*b) > 0].max()) for b in zip(*self.modes, strict=True)]
        if self.lattice is None:
            w = np.linspace(1, modes.w.min(), _SAMPLES)
            self.places, self.label = 1 - w, "eigenvalue of the normalised Laplacian, 1 - w"
        else:
            finest = self.lattice.finest
            direction = "" if len(finest) == 1 else " along a row" if finest[-1] == 0 else " along the diagonal"
            self.label = f"wave number{direction} (radians per cell)"
            self.places = np.linspace(0, self.lattice.longest_wave_number, _SAMPLES)
            w = self.lattice.w(self.lattice.along_path(self.places))
        self.waves = Blocks.waves(w)

    def place_of(self, w: float) -> float:
        return 1 - w if self.lattice is None else float(np.linalg.norm(self.lattice.wave_vector(min(w, 1))))

    @cached_property
    def curves(self) -> list[_Curve]:
        """Choose values around the threshold, and the system's own. Leave out those that have no flat state."""
        path, distance, own, curves = self.path, self.distance, self.path.distance(self.own), []
        if self.name is None:
            return [_Curve(0, "", _OTHERS[0], self.search.matrix(0))]
        if self.critical and distance:
            value, step = self.critical.value, 0.2 * min(distance, abs(self.critical.value) or distance)
            label = f"{self.name} = {value:.5g}, critical{self.where}"
            curves.append(_Curve(value, label, _CRITICAL, self.search.matrix(distance)))
            distances = [distance - step, distance + step, *[own] * bool(own)]
        elif own:
            distances = [0, own]
        else:
            distances = [0, *np.minimum(path.length * np.array([0.5, 1]), (abs(path.start) or 1) * np.array([1, 10]))]
        for other, colour in zip(distances, _OTHERS, strict=False):
            if found := self.search.at(other):
                curves.append(_Curve(path.value(other), f"{self.name} = {path.value(other):.5g}", colour, found[1]))
        return sorted(curves, key=lambda curve: curve.value)

    def draw_rates(self, ax: Axes, part: Callable[[np.ndarray], Floats]) -> None:
        ax.axhline(0, color="0.7", linewidth=0.7)
        heights, lines, places = [], [], np.unique(self.mode_places)
        for _, label, colour, matrix in self.curves:
            heights.append(part(matrix.eigenvalues(self.waves)[:, 0]))
            lines += ax.plot(self.places, heights[-1], color=colour, label=label)
            own = matrix.eigenvalues(self.modes)[:, 0]
            ax.plot(places, part(np.array([own[self.mode_places == x].max() for x in places])), ".", color=colour)
        ax.set(xlabel=self.label, ylabel="growth rate" if part is np.real else "frequency")
        if part is not np.real:
            return
        # Short waves may decay so fast that the part near zero would vanish from sight.
        highest, lowest = np.max(heights), np.min(heights)
        reach = max(highest, *(abs(height[0]) for height in heights))
        if reach > 1e-9 * -lowest and lowest < -4 * reach:
            ax.set_ylim(-4 * reach, max(highest, 0) + 0.3 * reach)
        keys = {"dots: the modes of the tissue": len(places) > 0}
        for curve in self.curves:
            if (rate := curve.matrix.growth(self.on_walls).max(initial=-np.inf)) > ax.get_ylim()[0]:
                ax.axhline(rate, color=curve.colour, linestyle="--", linewidth=0.8)
                keys["dashed: modes on walls alone"] = True
        ax.set_title("; ".join(key for key, is_drawn in keys.items() if is_drawn), fontsize=9)
        if self.name:
            # A legend that is left to find its labels skips those that begin with an underscore.
            ax.legend(lines, [curve.label for curve in self.curves], frameon=False, fontsize=9)

    def draw_thresholds(self, ax: Axes) -> None:
        critical, path, top = self.critical, self.path, min(3 * self.distance, self.path.length)
        assert critical is not None

        def values(blocks: Blocks) -> list[float]:
            distances = self.search.thresholds(blocks, 1.5 * top) if len(blocks.w) else blocks.w
            return [path.value(distance) if distance <= 10 * top else np.nan for distance in distances]

        ax.plot(self.places, values(self.waves), color="black")
        ax.plot(self.mode_places, values(self.modes), ".", color="black")
        for value in filter(np.isfinite, values(self.on_walls)):
            ax.axhline(value, color="black", linestyle="--", linewidth=0.8)
        kind = kind_in_words(critical) + f", frequency {critical.frequency:.4g}" * bool(critical.frequency)
        marker = ax.plot(self.place_of(critical.w), critical.value, "o", color=_CRITICAL, clip_on=False)
        ax.set(xlabel=self.label, ylabel=f"{self.name} at which the wave starts to grow")
        ax.set(xlim=(0, self.places[-1]), ylim=sorted([path.start, path.value(top)]))
        label = f"{self.name} = {critical.value:.6g}{self.where}: {kind}"
        ax.legend(marker, [label], frameon=False, fontsize=9)
