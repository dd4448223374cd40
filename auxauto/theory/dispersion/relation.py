"""The stability of the flat state on a tissue without boundary."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from auxauto._base.arrays import Complexes, Floats, frozen
from auxauto._base.text import Report
from auxauto.errors import InputError, finite_number
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.theory.dispersion.lattice_modes import Modes
from auxauto.theory.dispersion.mode_matrix import ModeMatrix
from auxauto.theory.presentation import Reported, subject, system_document, values_in_words
from auxauto.tissue import Tissue

_SAME_MODE = 1e-13


@dataclass(frozen=True)
class Threshold:
    """At a threshold, the flat state loses stability. Lengths count in distances between neighbours.

    Attributes:
        T: The critical transport. It is 0 if the state is unstable without any; the rest is then of the fastest mode.
        frequency: The imaginary part of the critical eigenvalue, which is 0 at a Turing point.
        wave_vector: The critical wave, or None on a tissue that is no lattice.
        multiplicity: How many real eigenvalues, or how many pairs, are critical; None on an infinite lattice.
        w: The mean of the mode over a cell's neighbours, as a multiple of its value in the cell.

    Example:
        >>> ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.ring(6))).critical
        Threshold(T=5.144..., frequency=0.607..., wave_vector=(1.047...,), multiplicity=2)
    """

    T: float
    frequency: float
    wave_vector: tuple[float, ...] | None
    multiplicity: int | None
    w: float = field(repr=False)

    @property
    def type(self) -> str:
        """The type is "HB" or "BP", as continuation labels the point."""
        return "HB" if self.frequency else "BP"

    @property
    def wave_number(self) -> float | None:
        """The wave number is the length of the wave vector, or None on a tissue that is no lattice."""
        return None if self.wave_vector is None else math.hypot(*self.wave_vector)


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Reported):
    """The result of `dispersion` gives the growth rates of waves on the flat state, and their thresholds in T.

    Attributes:
        system: The model on the tissue without boundary, ready for continuation.
        homogeneous: Each variable's value in the flat state.

    Example:
        >>> ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.line(6))).system.tissue.name
        'ring:6'
    """

    system: System
    homogeneous: Mapping[str, float]
    _matrix: ModeMatrix
    _modes: Modes
    _given_tissue: Tissue

    @property
    def wave_vectors(self) -> Floats | None:
        """Each row is the wave vector of one mode of the tissue. On a tissue that is no lattice, this is None."""
        return None if self._modes.wave_vectors is None else frozen(self._modes.wave_vectors)

    @cached_property
    def critical(self) -> Threshold | None:
        """The critical threshold is that of this tissue, or None if the flat state is stable for all T >= 0."""
        all_w = self._modes.w
        ascending = np.sort(all_w)
        distinct = ascending[np.diff(ascending, prepend=-2) > _SAME_MODE]
        thresholds = self._matrix.thresholds(distinct)
        if math.isinf(value := float(thresholds.min())):
            return None
        best = thresholds.argmin() if value else self._matrix.eigenvalues(distinct, 0)[:, 0].real.argmax()
        is_critical = abs(all_w - distinct[best]) <= _SAME_MODE
        # Modes of different w may cross together.
        tied = distinct[thresholds <= value * (1 + 1e-13)] if value else distinct[[best]]
        count = sum(int(np.sum(abs(all_w - w) <= _SAME_MODE)) for w in tied[:100])
        waves = self._modes.wave_vectors
        wave = None if waves is None else min(waves[is_critical], key=lambda k: (round(k @ k, 9), *-k))
        return self._threshold(value, float(distinct[best]), wave, count)

    @cached_property
    def infinite(self) -> Threshold | None:
        """The infinite lattice, where every wave fits, has this threshold. It is None if either does not exist."""
        if (lattice := self._modes.lattice) is None:
            return None
        known = np.array([self.critical.w] if self.critical else [])
        w = self._matrix.first_to_grow(float(lattice.w(lattice.finest)), known)
        value = float(self._matrix.thresholds(np.array([w]))[0])
        # With a conserved quantity the threshold may fall all the way to the longest waves.
        wave = lattice.wave_vector(1 if w > 1 - 1e-9 else w)
        return None if math.isinf(value) else self._threshold(value, w, wave, None)

    def eigenvalues(self, k: ArrayLike | None = None, T: float | None = None) -> Complexes:
        """Evaluate the dispersion relation.

        Args:
            k: Wave numbers, or rows of wave vectors; by default all modes of the tissue. A wave number counts along
                a row of hexagons, and along the diagonal of squares or cubes.
            T: The transport, by default that of the system.

        Returns:
            A row of eigenvalues for each wave, with the one that grows fastest first.

        Raises:
            InputError: `k` or `T` is not finite, or `k` has the wrong shape or is given where there is no lattice.

        Example:
            >>> ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.ring(6))).eigenvalues([1.0], T=3).real.round(2)
            array([[-0.16, -0.16]])
        """
        value = self.system.parameters.get(TRANSPORT, 0) if T is None else finite_number(T, "T")
        if abs(value) > 1e100:
            raise InputError(f"T must be below 1e100 in size, not {value:g}.")
        return frozen(self._matrix.eigenvalues(self._modes.w if k is None else self._w_of(k), value))

    def _w_of(self, k: ArrayLike) -> Floats:
        if (lattice := self._modes.lattice) is None:
            raise InputError(f"The tissue {self.system.tissue.name} is no lattice, so it has no wave numbers.")
        try:
            waves = np.asarray(k, dtype=float)
        except (TypeError, ValueError):
            waves = np.array(np.nan)
        if not np.isfinite(waves).all() or waves.shape[1:] not in ((), lattice.finest.shape):
            raise InputError(f"k must hold finite wave numbers, or rows of {len(lattice.finest)} components.")
        return lattice.w(waves if waves.ndim == 2 else lattice.along_path(waves))

    def _threshold(self, value: float, w: float, wave: Floats | None, multiplicity: int | None) -> Threshold:
        eigenvalues = self._matrix.eigenvalues(np.array(w), value)
        # A conserved quantity's 0 may lead a critical pair by rounding.
        leading = eigenvalues[eigenvalues.real >= eigenvalues[0].real - 1e-9 * abs(eigenvalues).max()]
        vector = None if wave is None else tuple((wave + 0.0).tolist())
        return Threshold(value, float(abs(leading.imag).max()), vector, multiplicity, w)

    def _report(self) -> Report:
        tissue = self.system.tissue.name
        rows = [["on", "critical T", "type", "wave number", "wavelength", "frequency"]]
        for name, threshold in ((tissue, self.critical), ("the infinite lattice", self.infinite)):
            if threshold:
                k, count = threshold.wave_number, threshold.multiplicity or 1
                wave = ["-", "-"]
                if k is not None:
                    wave = [f"{k:#.6g}", f"{2 * math.pi / k:#.4g} cells" if k > 1e-7 else "infinite"]
                kind = "Hopf" if threshold.frequency else "Turing" if threshold.w < 1 else "real"
                kind += f" x{count}" * (count > 1)
                rows.append([name, f"{threshold.T:#.8g}", kind, *wave, f"{threshold.frequency:.6g}"])
        remarks = [f"The flat state is {values_in_words(self.homogeneous)}."]
        if self.critical is None:
            remarks.append(f"On {tissue} it is stable for every T >= 0.")
        elif not self.critical.T:
            remarks.append("It is unstable already without transport. Listed is the mode that grows fastest at T = 0.")
        if (given := self._given_tissue).name != tissue:
            remarks.append(f"The opposite edges of {given.name} were joined, since waves need no boundary.")
        if given.ghost.any():
            remarks.append("Ghost cells move the threshold. Continuation in T on the tissue itself finds where it is.")
        return Report(f"Dispersion relation of {subject(self.system)}", rows if len(rows) > 1 else [], remarks)

    def _document(self) -> dict[str, Any]:
        thresholds = {
            name: threshold and {**asdict(threshold), "type": threshold.type, "wave_number": threshold.wave_number}
            for name, threshold in (("critical", self.critical), ("infinite", self.infinite))
        }
        return {**system_document(self.system), "homogeneous": self.homogeneous, **thresholds}


def parts_of(relation: Dispersion) -> tuple[ModeMatrix, Modes]:
    return relation._matrix, relation._modes
