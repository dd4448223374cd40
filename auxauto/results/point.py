"""A labelled point of a branch."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Complexes, Floats, frozen
from auxauto._base.display import Displayed
from auxauto.results.schema import PointEntry
from auxauto.results.storage.file_names import ORBIT_KINDS
from auxauto.system import System
from auxauto.system.layout import by_variable

TYPE_NAMES = {
    "LP": "fold",
    "HB": "Hopf point",
    "BP": "branch point",
    "BT": "Bogdanov-Takens point",
    "CP": "cusp",
    "ZH": "zero-Hopf point",
    "GH": "generalised Hopf point",
    "HH": "double Hopf point",
    "LPC": "fold of cycles",
    "PD": "period doubling",
    "TR": "torus bifurcation",
    "CD": "codimension-2 point of orbits",
    "ST": "stable state",
    "UZ": "requested value",
    "EP": "end point",
    "UR": "unresolved stretch",
}
BIFURCATIONS = ("LP", "HB", "BP", "BT", "CP", "ZH", "GH", "HH", "LPC", "PD", "TR", "CD")


class Home(NamedTuple):
    """A point's home is the curve that it lies on. The range is that of the last free parameter."""

    kind: str
    free: tuple[str, ...]
    range: tuple[float, float]


class Cycle(NamedTuple):
    """A cycle is one period of an orbit, with both ends."""

    times: Floats
    states: Floats
    multipliers: Complexes
    amplitudes: dict[str, float]
    multiplier_error: float
    multiplier_bound: float
    """Multipliers that are not listed have about this modulus at most."""
    tangent: tuple[Floats, float, float] | None
    """A branch point has the change of the states, of the parameter and of the period along its own branch."""


@dataclass(frozen=True, eq=False, repr=False)
class Point(Displayed):
    """A point is a labelled steady state or orbit of a `Branch`, such as `branch["LP2"]`. Every run can start from one.

    Attributes:
        label: The label is the type, and a number that counts the points of that type along the branch.
        type: The type is a code such as "LP" for a fold, "HB" for a Hopf point or "UZ" for a requested value.
        system: The system has the parameter values of this point.
        unstable: These are the numbers of unstable eigenvalues, or multipliers, before and after the point.
        multiplicity: This many real eigenvalues, or pairs, are critical.
        frequency: The critical pair has this imaginary part. Without such a pair it is 0.
        residual: This is the largest error in the point's defining equations.
        found_by: This names the engine if that reported the point, and is "certify" if only certification found it.
        note: The note says what is unusual about the point, such as why it is unresolved.
        step: This is the index of the first step at or after the point.

    Example:
        >>> row = ax.System(ax.models.smith(), ax.Tissue.line(3))
        >>> point = ax.continue_equilibria(row, "T", (0, 1), at=0.5, engine="sparse")["UZ1"]
        >>> point.parameters["T"], point.unstable, point.state["a"].shape
        (0.5, (0, 0), (3,))
    """

    label: str
    type: str
    system: System
    unstable: tuple[int, int]
    multiplicity: int
    frequency: float
    residual: float
    found_by: str
    note: str
    step: int
    _vectors: Floats
    _parameter_tangent: Mapping[str, float]
    _home: Home
    _curve_frequency: float
    _coefficients: dict[str, float]
    _cycle: Cycle | None = None

    @property
    def parameters(self) -> Mapping[str, float]:
        """All parameters of the model have their values at this point here."""
        return self.system.parameters

    @property
    def state(self) -> Mapping[str, Floats]:
        """Each variable has an array of its values in the cells or on the walls. An orbit has those at time 0."""
        return by_variable(self.system, self._vectors[0])

    @property
    def eigenvectors(self) -> tuple[Mapping[str, Array], ...]:
        """The critical eigenvectors are orthonormal, and laid out like `state`. Complex ones are for +i * frequency."""
        rows = self._vectors[2:]
        return tuple(by_variable(self.system, v) for v in (rows[::2] + 1j * rows[1::2] if self.frequency else rows))

    @property
    def coefficients(self) -> Mapping[str, float]:
        """The normal form has a at a fold, l1 at a Hopf point, a and b at a BT point, and c at a cusp.

        A ZH point has b, c, s, theta and e. An HH point has p11, p12, p21, p22, theta and delta. A homoclinic orbit
        has its saddle_quantity.
        """
        return MappingProxyType(self._coefficients)

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Each critical pair has a frequency. At an HH point, the crossing pair comes before that of the curve."""
        both = (self.frequency, self._curve_frequency) if self.type == "HH" else (self.frequency,)
        return both if self.frequency else ()

    @property
    def criticality(self) -> str | None:
        """A simple Hopf point is "supercritical" if l1 < 0, and "subcritical" if l1 > 0.

        Any point is "degenerate" if a coefficient that should not vanish is zero within its error. Others have None.
        """
        if self.type != "GH" and not self.period and 0 in self.coefficients.values():
            return "degenerate"
        l1 = self.coefficients.get("l1", 0) if self.type == "HB" else 0
        return None if not l1 else "supercritical" if l1 < 0 else "subcritical"

    @property
    def changes_stability(self) -> bool:
        """A point changes stability if the branch is stable on one side of it, and unstable on the other."""
        return (self.unstable[0] == 0) != (self.unstable[1] == 0)

    @property
    def period(self) -> float | None:
        """A periodic orbit has its period here, and a steady state has None."""
        return float(self._cycle.times[-1]) if self._cycle else None

    @property
    def times(self) -> Floats:
        """The times of the `orbit` run from 0 to the period, and crowd where the orbit is fast."""
        return self._on_orbit().times

    @property
    def orbit(self) -> Mapping[str, Floats]:
        """On an orbit, each variable has an array of `times` by cells or walls. A steady state has no such thing."""
        return by_variable(self.system, self._on_orbit().states)

    @property
    def amplitudes(self) -> Mapping[str, float]:
        """On a periodic orbit, a variable's amplitude is half its range, in the cell where that is largest."""
        return MappingProxyType(self._on_orbit().amplitudes)

    @property
    def multipliers(self) -> Complexes:
        """An orbit's Floquet multipliers begin with the one that should be 1. The others follow by falling modulus.

        Above 50 cells or so, only the leading ones are listed.
        """
        return self._on_orbit().multipliers

    @property
    def multiplier_error(self) -> float:
        """This estimates the error of each of an orbit's `multipliers`, relative to it if it is larger than 1."""
        return self._on_orbit().multiplier_error

    def _on_orbit(self) -> Cycle:
        if self._cycle is None:
            raise AttributeError(f"{self.label} is a steady state, not a periodic orbit.")
        return self._cycle

    def __repr__(self) -> str:
        place = ", ".join(f"{name}={self.parameters[name]:.8g}" for name in self._parameter_tangent)
        details = [
            f"{TYPE_NAMES.get(self.type, self.type)} at {place}" if place else "steady state",
            "unstable {} -> {}".format(*self.unstable),
        ]
        details += [f"frequency {self.frequency:.6g}"] if self.frequency else []
        details += [f"period {self.period:.6g}"] if self.period else []
        details += [self.criticality] if self.criticality else []
        details += [f"multiplicity {self.multiplicity}"] if self.multiplicity > 1 else []
        return f"<Point {self.label}: {', '.join(details)}>"


def point_from(entry: PointEntry, system: System, vectors: Floats, home: Home) -> Point:
    first, last = entry["vector_rows"]
    before, after = entry["unstable"]
    if last < first + 2:
        raise ValueError(f"the point {entry['label']} has no state")
    return Point(
        label=str(entry["label"]),
        type=str(entry["type"]),
        system=system.with_parameters(**entry["parameters"]),
        unstable=(int(before), int(after)),
        multiplicity=int(entry["multiplicity"]),
        frequency=float(entry["frequency"]),
        _coefficients=dict(entry["coefficients"]),
        residual=float(entry["residual"]),
        found_by=str(entry["found_by"]),
        note=str(entry["note"]),
        step=int(entry["step"]),
        _vectors=vectors[first:last],
        _parameter_tangent=dict(entry["parameter_tangent"]),
        _home=home,
        _curve_frequency=float(entry.get("curve_frequency", 0)),
        _cycle=_cycle_from(entry, vectors) if home.kind in ORBIT_KINDS else None,
    )


def _cycle_from(entry: PointEntry, vectors: Floats) -> Cycle:
    times, states = frozen(entry["times"], float), vectors[slice(*entry["orbit_rows"])]
    if len(times) != len(states) or not len(times):
        raise ValueError(f"the point {entry['label']} lacks part of its orbit")
    multipliers = frozen([complex(*parts) for parts in entry["multipliers"]])
    accuracy, tangent = (float(entry["multiplier_error"]), float(entry.get("multiplier_bound", 0))), None
    if "orbit_tangent" in entry:
        value, period = entry["orbit_tangent"]
        tangent = vectors[entry["orbit_rows"][1] : entry["vector_rows"][0]], float(value), float(period)
    return Cycle(times, states, multipliers, dict(entry["amplitudes"]), *accuracy, tangent)


def plain_entry(label: str, type: str, parameters: Mapping[str, float], unstable: int, row: int) -> PointEntry:
    """Make the summary's entry for a point with no critical eigenvector, whose state and tangent start at this row."""
    return {
        "label": label,
        "type": type,
        "parameters": dict(parameters),
        "unstable": [unstable, unstable],
        "multiplicity": 0,
        "frequency": 0.0,
        "coefficients": {},
        "residual": 0.0,
        "found_by": "certify",
        "note": "",
        "vector_rows": [row, row + 2],
        "parameter_tangent": {},
        "step": 0,
    }


def state_digest(state: Floats) -> str:
    """Name a state in a few letters, so that a resumed run can tell whether it starts from the same."""
    rounded = np.round(state / (abs(state).max() or 1.0), 5) + 0.0
    return hashlib.sha256(rounded.astype("<f4").tobytes()).hexdigest()[:8]


def home_of(point: Point) -> Home:
    return point._home


def cycle_of(point: Point) -> Cycle:
    return point._on_orbit()


def tangent_of(point: Point, parameter: str) -> Floats | None:
    """Return the direction in which a branch in this parameter passed the point, if it was such a branch."""
    if point._home.free != (parameter,):
        return None
    return np.append(point._vectors[1], point._parameter_tangent[parameter])
