"""The steady state for small transport."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, Integers, frozen
from auxauto._base.text import Report, counted
from auxauto.errors import InputError, finite_number, whole_number
from auxauto.measures.peaks import find_peaks
from auxauto.models.model import TRANSPORT
from auxauto.results.branch import Branch
from auxauto.system import System
from auxauto.system.layout import by_variable
from auxauto.theory.asymptotics.closed_forms import ClosedForms, closed_forms
from auxauto.theory.asymptotics.corrections import PowerSeries
from auxauto.theory.asymptotics.validation import Comparison, compare
from auxauto.theory.presentation import Reported, subject, system_document
from auxauto.theory.symbolic.time_limit import DEFAULT_SECONDS, checked_seconds
from auxauto.theory.tissue_quantities import InteriorAndBoundary
from auxauto.tissue.cells import cell_labels, cells_in_words

_LOWEST_PEAK = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Asymptotics(InteriorAndBoundary, Reported):
    """y_i = y* + T eta_i + T^2 zeta_i + O(T^3). Comes from `asymptotics`."""

    system: System
    homogeneous: Mapping[str, float]
    xi: Floats
    _series: PowerSeries

    @property
    def order(self) -> int:
        return self._series.order

    @property
    def eta(self) -> Mapping[str, Floats]:
        return by_variable(self.system, self._series.coefficients[1])

    @property
    def zeta(self) -> Mapping[str, Floats] | None:
        """None if only the first order was asked for."""
        return by_variable(self.system, self._series.coefficients[2]) if self.order > 1 else None

    @cached_property
    def peaks(self) -> Mapping[str, Integers]:
        """For each variable, the cells where eta is positive and no neighbour's is higher. Highest first."""
        peaks = {}
        for name, slopes in self.eta.items():
            found = find_peaks(self.system.tissue, np.maximum(slopes, 0), rise=-1)
            peaks[name] = frozen(found.cells[found.heights > _LOWEST_PEAK * abs(slopes).max()])
        return MappingProxyType(peaks)

    def profile(self, T: float | None = None, order: int | None = None) -> Mapping[str, Floats]:
        """The predicted state: by default at the system's T, and to the highest order."""
        value = self.system.parameters[TRANSPORT] if T is None else finite_number(T, "T")
        wanted = self.order if order is None else whole_number(order, "The order", least=0)
        if wanted > self.order:
            raise InputError(f"This profile is known up to order {self.order}, not {wanted}.")
        return by_variable(self.system, self._series.at(np.array([value]), wanted)[0])

    def compare(self, to: float | Sequence[float] | Branch) -> Comparison:
        """Against the true steady states: at these values of T, or along a branch in T up to its first fold."""
        return compare(self.system, self._series, to)

    def closed_forms(self, time_limit: float = DEFAULT_SECONDS) -> ClosedForms:
        """The formulas that exist for this model and tissue, and that sympy finds within `time_limit` seconds."""
        return closed_forms(self.system, self.order, checked_seconds(time_limit))

    def _report(self) -> Report:
        tissue, zeta = self.system.tissue, self.zeta
        rows = [["variable", "homogeneous", "lowest eta", "highest eta", *["largest |zeta|"] * bool(zeta), "peaks in"]]
        for name, eta in self.eta.items():
            numbers = [self.homogeneous[name], eta.min(), eta.max(), *([abs(zeta[name]).max()] if zeta else [])]
            rows.append([name, *(f"{number:.8g}" for number in numbers), cells_in_words(tissue, self.peaks[name])])
        series = " + ".join(["y*", "T eta", "T^2 zeta"][: self.order + 1])
        remark = f"xi is not 0 in {len(self.boundary):,} of {counted(tissue.cells, 'cell')}."
        return Report(
            f"Small transport for {subject(self.system)}: y = {series} + O(T^{self.order + 1})", rows, [remark]
        )

    def _document(self) -> dict[str, Any]:
        tissue = self.system.tissue
        return {
            **system_document(self.system),
            "order": self.order,
            "homogeneous": self.homogeneous,
            "xi": self.xi,
            "eta": self.eta,
            "zeta": self.zeta,
            "interior": cell_labels(tissue, self.interior),
            "boundary": cell_labels(tissue, self.boundary),
            "peaks": {name: cell_labels(tissue, cells) for name, cells in self.peaks.items()},
        }
