"""The stability of the flat state on a tissue without boundary."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from auxauto._base.arrays import Complexes, Floats, frozen
from auxauto._base.text import Report
from auxauto.errors import ComputationError, InputError, finite_number
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.beyond_tables import beyond_tables
from auxauto.system.system import totals_of
from auxauto.theory.dispersion.lattice_modes import Modes, blocks_on_walls
from auxauto.theory.dispersion.mode_matrix import ON_WALLS, Blocks
from auxauto.theory.dispersion.search import Crossing, Search
from auxauto.theory.presentation import Reported, subject, system_document, values_in_words
from auxauto.tissue import Tissue

_LONGEST_WAVE, _LONGEST_WHEN_CLOSED = 1 - 1e-9, 1 - 1e-4
_THRESHOLD_KEYS = ("T", "frequency", "wave_vector", "multiplicity", "w", "type", "wave_number", "value", "homogeneous")


@dataclass(frozen=True, repr=False)
class Threshold:
    """At a threshold, the flat state loses stability. Lengths count in distances between neighbours.

    Attributes:
        T: The transport at the threshold, or 0 if the model has none.
        frequency: The imaginary part of the critical eigenvalue, which is 0 at a Turing point.
        wave_vector: The critical wave, or None on a tissue that is no lattice.
        multiplicity: How many real eigenvalues, or how many pairs, are critical; None on an infinite lattice.
        w: The mean of the mode over a cell's neighbours, as a multiple of its value in the cell.
        value: The critical value of the parameter. It is the start of the range if the state is unstable already
            there; the rest is then of the fastest mode.
        type: "HB", "BP", or "LP" where the flat state folds, as continuation labels the point.
        homogeneous: Each variable's value in the flat state at the threshold.

    Example:
        >>> ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.ring(6))).critical
        Threshold(T=5.144..., frequency=0.607..., wave_vector=(1.047...,), multiplicity=2)
    """

    T: float
    frequency: float
    wave_vector: tuple[float, ...] | None
    multiplicity: int | None
    w: float
    value: float
    type: str
    homogeneous: Mapping[str, float] = field(compare=False)
    _name: str

    @property
    def wave_number(self) -> float | None:
        """The wave number is the length of the wave vector, or None on a tissue that is no lattice."""
        return None if self.wave_vector is None else math.hypot(*self.wave_vector)

    def __repr__(self) -> str:
        return (
            f"Threshold({self._name}={self.value}, frequency={self.frequency}, wave_vector={self.wave_vector}, "
            f"multiplicity={self.multiplicity})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Reported):
    """The result of `dispersion` gives the growth rates of waves on the flat state, and thresholds in a parameter.

    Attributes:
        system: The model on the tissue without boundary, ready for continuation. If the flat state cannot be followed
            to the parameter's given value, it has the value at which the search starts.

    Example:
        >>> ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.line(6))).system.tissue.name
        'ring:6'
    """

    system: System
    _search: Search
    _modes: Modes
    _given_tissue: Tissue

    @property
    def parameter(self) -> str | None:
        """The thresholds are values of this parameter. It is None if none was chosen and the model has no T."""
        return self._search.path.name

    @property
    def range(self) -> tuple[float, float]:
        """The search goes from the first of these values to the second, which may be infinite."""
        return self._search.path.start, float(self._search.path.end)

    @property
    def method(self) -> str:
        """The method is "exact" if it can miss no window of instability, and otherwise "scan"."""
        return self._search.method

    @cached_property
    def homogeneous(self) -> Mapping[str, float]:
        """This mapping gives each variable's value in the flat state, at the parameters of `system`."""
        return MappingProxyType(self._state(self._own_distance))

    @property
    def wave_vectors(self) -> Floats | None:
        """Each row is the wave vector of one mode of the tissue. On a tissue that is no lattice, this is None."""
        return None if self._modes.wave_vectors is None else frozen(self._modes.wave_vectors)

    @cached_property
    def critical(self) -> Threshold | None:
        """The critical threshold is that of this tissue, or None if the flat state is stable in the whole range."""
        if (crossing := self._crossing) is None:
            return None
        # Modes of different w may cross together.
        counts = [self._modes.counts(w, kind) for w, kind in list(zip(*crossing.blocks, strict=True))[:100]]
        rows, waves = np.flatnonzero(counts[0]), self._modes.wave_vectors
        row = rows[0] if waves is None else min(rows, key=lambda r: (np.round(waves[r] @ waves[r], 9), *-waves[r]))
        wave = None if waves is None else waves[row]
        return self._threshold(crossing, float(self._modes.blocks.w[row]), wave, int(np.sum(counts)))

    @cached_property
    def infinite(self) -> Threshold | None:
        """The infinite lattice, where every wave fits, has this threshold. It is None if either does not exist."""
        if (lattice := self._modes.lattice) is None:
            return None
        known, others = np.array([self.critical.w] if self.critical else []), blocks_on_walls(self._search.branch.cell)
        if (crossing := self._search.first_wave(float(lattice.w(lattice.finest)), known, others)) is None:
            return None
        w = 1.0 if crossing.blocks.kinds[0] in ON_WALLS.kinds else float(crossing.blocks.w[0])
        # With a conserved quantity the threshold may fall all the way to the longest waves, which barely grow.
        if w > _LONGEST_WHEN_CLOSED and any(total.law.place == "tissue" for total in totals_of(self.system).each):
            w = 1.0
        return self._threshold(crossing, w, lattice.wave_vector(1 if w > _LONGEST_WAVE else w), None)

    def eigenvalues(
        self, k: ArrayLike | None = None, T: float | None = None, *, value: float | None = None
    ) -> Complexes:
        """Evaluate the dispersion relation.

        Args:
            k: Wave numbers, or rows of wave vectors; by default all modes of the tissue. A wave number counts along
                a row of hexagons, and along the diagonal of squares or cubes.
            T: The same as `value`, where the parameter is T.
            value: The value of the parameter, by default that of the system.

        Returns:
            A row of eigenvalues for each wave, with the one that grows fastest first. A variable on walls adds one
            for each wall of a cell.

        Raises:
            InputError: `k` or the value is not finite, `k` has the wrong shape or is given where there is no lattice,
                or `T` is given where the parameter is another.
            ComputationError: The flat state cannot be followed to that value.

        Example:
            >>> ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.ring(6))).eigenvalues([1.0], T=3).real.round(2)
            array([[-0.16, -0.16]])
        """
        name, modes = self.parameter, self._modes
        if T is not None and (value is not None or name not in (None, TRANSPORT)):
            raise InputError(f"Give the value of {name} once, as value=. Set all other parameters in the system.")
        if value is not None and name is None:
            raise InputError("A value needs a parameter. Choose one, as in dispersion(system, 'D').")
        distance = self._own_distance
        if (given := value if T is None else T) is not None:
            if abs(given := finite_number(given, name or TRANSPORT)) > 1e100:
                raise InputError(f"{name or TRANSPORT} must be below 1e100 in size, not {given:g}.")
            distance = self._search.path.distance(given)
        if (found := self._search.at(distance)) is None:
            raise ComputationError(f"The flat state folds or ends between {name} = {self.range[0]:g} and {given:g}.")
        matrix = found[1]
        length = matrix.size + (modes.walls - 2) * matrix.wall_variables
        if k is None:
            return frozen(matrix.spectra(modes.blocks, modes.on_walls[0], length))
        w = self._w_of(k)
        rows = matrix.spectra(Blocks.waves(w.ravel()), np.full(w.size, modes.walls // 2 - 1), length)
        return frozen(rows.reshape(*w.shape, length))

    @cached_property
    def _crossing(self) -> Crossing | None:
        return self._search.first(self._modes.all_blocks(self._search.branch.cell))

    @property
    def _own_distance(self) -> float:
        return 0.0 if self.parameter is None else self._search.path.distance(self.system.parameters[self.parameter])

    def _state(self, distance: float) -> dict[str, float]:
        found = self._search.at(distance)
        assert found is not None
        return dict(zip(self.system.model.variables, found[0].tolist(), strict=True))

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

    def _threshold(self, crossing: Crossing, w: float, wave: Floats | None, multiplicity: int | None) -> Threshold:
        matrix, block = self._search.matrix(crossing.distance), crossing.blocks.chosen([0])
        eigenvalues = matrix.eigenvalues(block)[0, : matrix.sizes[block.kinds[0]]]
        # A conserved quantity's 0 may lead a critical pair by rounding.
        leading = eigenvalues[eigenvalues.real >= eigenvalues[0].real - 1e-9 * abs(eigenvalues).max()]
        frequency = 0.0 if crossing.is_fold else float(abs(leading.imag).max())
        name, value = self.parameter or TRANSPORT, float(self._search.path.value(crossing.distance))
        return Threshold(
            T=value if name == TRANSPORT else self.system.parameters.get(TRANSPORT, 0.0),
            frequency=frequency,
            wave_vector=None if wave is None else tuple((wave + 0.0).tolist()),
            multiplicity=multiplicity,
            w=w,
            value=value,
            type="LP" if crossing.is_fold else "HB" if frequency else "BP",
            homogeneous=self._state(crossing.distance),
            _name=name,
        )

    def _report(self) -> Report:
        rows = [["on", f"critical {self.parameter}", "type", "wave number", "wavelength", "frequency"]]
        for name, threshold in ((self.system.tissue.name, self.critical), ("the infinite lattice", self.infinite)):
            if threshold:
                k, count = threshold.wave_number, threshold.multiplicity or 1
                wave = ["-", "-"]
                if k is not None:
                    wave = [f"{k:#.6g}", f"{2 * math.pi / k:#.4g} cells" if k > 1e-7 else "infinite"]
                kind = kind_in_words(threshold) + f" x{count}" * (count > 1)
                rows.append([name, f"{threshold.value:#.8g}", kind, *wave, f"{threshold.frequency:.6g}"])
        if self.parameter is None:
            rows = [[row[0], *row[2:]] for row in rows]
        state = self.critical.homogeneous if self.critical else self.homogeneous
        where = ""
        if self.method == "scan":
            value = self.critical.value if self.critical else self._search.path.value(self._own_distance)
            where = f" at {self.parameter} = {value:.8g}"
        remarks = [f"The flat state{where} is {values_in_words(state)}.", *self._notes()]
        return Report(f"Dispersion relation of {subject(self.system)}", rows if len(rows) > 1 else [], remarks)

    def _notes(self) -> list[str]:
        tissue, given, search = self.system.tissue.name, self._given_tissue, self._search
        notes = self._outcome() if self.parameter else self._growth_as_given()
        if self._crossing and self._crossing.blocks.kinds[0] in ON_WALLS.kinds:
            notes.append("The critical modes change the variables on walls alone, and leave all cells equal.")
        if search.corner:
            notes.append(
                "The flat state sits on a corner of a rate. The two sides of a wall take opposite sides of it, so the "
                "mean of its two slopes was used."
            )
        if given.name != tissue:
            notes.append(f"The opposite edges of {given.name} were joined, since waves need no boundary.")
        if given.ghost.any():
            notes.append("Ghost cells move the threshold. Continuation on the tissue itself finds where it is.")
        if self.system.model.curves:
            distance = self._crossing.distance if self._crossing else self._own_distance
            state = np.array([*(self.critical.homogeneous if self.critical else self.homogeneous).values()])
            values = search.branch.parameters(distance)
            notes += beyond_tables(search.branch.cell.equations, state, values, "in the flat state", [])
        return notes

    def _growth_as_given(self) -> list[str]:
        fastest, names = self.eigenvalues()[:, 0].real.max(), ", ".join(self.system.parameters)
        verdict = "unstable" if self.critical else "stable"
        notes = [f"On {self.system.tissue.name} it is {verdict}, and its highest growth rate is {fastest:.6g}."]
        return notes + [f"The model has no T. For a threshold, choose one of {names} with --param."] * bool(names)

    def _outcome(self) -> list[str]:
        name, (start, end), branch, notes = self.parameter, self.range, self._search.branch, []
        last = self._search.path.value(branch.samples[-1].distance) if branch.is_lost else end
        if self.critical is None:
            span = f"from {start:g} to {last:.8g}" if math.isfinite(end) else f"{'>=' if end > 0 else '<='} {start:g}"
            notes.append(f"On {self.system.tissue.name} it is stable for every {name} {span}.")
            if branch.is_lost:
                notes.append("It cannot be followed further: it runs off to infinity, or a rate becomes undefined.")
        elif self.critical.value == start:
            when = "without transport" if (name, start) == (TRANSPORT, 0) else "at the start of the range"
            notes.append(f"It is unstable already {when}. Listed is the mode that grows fastest at {name} = {start:g}.")
        elif self.critical.type == "LP":
            notes.append("It folds there before any wave grows. Continuation follows it round the fold.")
        if self.infinite and self.infinite.value == start and not (self.critical and self.critical.value == start):
            notes.append(f"The infinite lattice is unstable already at {name} = {start:g}. Listed is its fastest wave.")
        if self.method == "scan":
            notes.append(
                f"{name} was scanned from {start:g} towards {end:g}, since the flat state moves or the rates are not "
                f"linear in {name}. A window of instability that is narrower than a step can be missed."
            )
        elif self.critical and (name, start, end) != (TRANSPORT, 0, math.inf):
            notes.append(f"This is the first threshold as {name} {'rises' if end > start else 'falls'} from {start:g}.")
        return notes

    def _document(self) -> dict[str, Any]:
        thresholds = {
            name: threshold and {key: getattr(threshold, key) for key in _THRESHOLD_KEYS}
            for name, threshold in (("critical", self.critical), ("infinite", self.infinite))
        }
        searched = {
            "parameter": self.parameter,
            "range": self.parameter and [end if math.isfinite(end) else None for end in self.range],
            "method": self.method,
            "notes": self._notes(),
        }
        return {**system_document(self.system), "homogeneous": self.homogeneous, **thresholds, **searched}


def kind_in_words(threshold: Threshold) -> str:
    return {"HB": "Hopf", "LP": "fold"}.get(threshold.type, "Turing" if threshold.w <= _LONGEST_WAVE else "real")


def parts_of(relation: Dispersion) -> tuple[Search, Modes]:
    return relation._search, relation._modes
