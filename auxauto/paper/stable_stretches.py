"""The stable stretches of a branch, and what else the claims read off it."""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto.api.results import Branch
from auxauto.measures.peaks import find_peaks
from auxauto.results.point import Point
from auxauto.tissue import Tissue


class Stretch(NamedTuple):
    """A branch is stable from the first of these points to the last."""

    first: Point
    last: Point
    peaks: Integers
    """These cells have a peak, halfway along the stretch."""

    @property
    def width(self) -> float:
        return abs(T(self.last) - T(self.first))

    def covers(self, value: float) -> bool:
        return min(T(self.first), T(self.last)) <= value <= max(T(self.first), T(self.last))


def T(point: Point) -> float:
    return point.parameters["T"]


def of_type(branch: Branch, *types: str) -> list[Point]:
    return [point for point in branch if point.type in types]


def peaks_of(tissue: Tissue, auxin: Floats) -> Integers:
    return find_peaks(tissue, auxin).cells


def stretches(branch: Branch) -> list[Stretch]:
    found, first = [], branch.points[0]
    for point in branch.points[1:]:
        if not point.unstable[0] and (point.unstable[1] or point is branch.points[-1]):
            middle = (first.step + point.step - 1) // 2
            auxin = branch.states["a"][middle] if middle >= first.step else point.state["a"]
            if point.step > first.step or abs(T(point) - T(first)) > 1e-9:
                found.append(Stretch(first, point, peaks_of(branch.system.tissue, auxin)))
        if point.unstable[0] and not point.unstable[1]:
            first = point
    return found


def inner_stretches(branch: Branch) -> list[Stretch]:
    """Return the stable stretches that have a bifurcation at both ends."""
    return [stretch for stretch in stretches(branch) if "EP" not in (stretch.first.type, stretch.last.type)]


def rises(values: list[float]) -> bool:
    return bool(np.all(np.diff(values) > 0))
