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
from auxauto.models.variable import TRANSPORT
from auxauto.results.branch import BranchData
from auxauto.system import System
from auxauto.system.layout import by_variable
from auxauto.theory.asymptotics.closed_forms import ClosedForms, closed_forms
from auxauto.theory.asymptotics.corrections import PowerSeries
from auxauto.theory.asymptotics.validation import Comparison, compare
from auxauto.theory.presentation import Reported, subject, system_document
from auxauto.theory.symbolic.terms import ModelTerms
from auxauto.theory.symbolic.time_limit import DEFAULT_SECONDS, checked_seconds
from auxauto.theory.tissue_quantities import InteriorAndBoundary
from auxauto.tissue.cells import cell_labels, cells_in_words

_LOWEST_PEAK = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Asymptotics(InteriorAndBoundary, Reported):
    """The result of `asymptotics` is the series y_i = y* + T eta_i + T^2 zeta_i + O(T^3).

    Attributes:
        system: The model on its tissue.
        homogeneous: Each variable's value y* in the homogeneous state.
        xi: Each cell's geometric factor, 1 - sum_j l_ij / sum_k l_jk.

    Example:
        >>> ax.asymptotics(ax.System(ax.models.smith(), ax.Tissue.line(3))).xi
        array([ 0. , -0.5,  0.5])
    """

    system: System
    homogeneous: Mapping[str, float]
    xi: Floats
    _series: PowerSeries
    _terms: ModelTerms

    @property
    def order(self) -> int:
        """The order is the highest power of T in the series."""
        return self._series.order

    @property
    def eta(self) -> Mapping[str, Floats]:
        """This mapping gives each variable's coefficient of T in each cell."""
        return by_variable(self.system, self._series.coefficients[1])

    @property
    def zeta(self) -> Mapping[str, Floats] | None:
        """This mapping gives each variable's coefficient of T^2 in each cell. It is None at order 1."""
        return by_variable(self.system, self._series.coefficients[2]) if self.order > 1 else None

    @cached_property
    def peaks(self) -> Mapping[str, Integers]:
        """Each variable peaks in the cells where its eta is positive and no neighbour's is higher, highest first."""
        peaks = {}
        for name, slopes in self.eta.items():
            found = find_peaks(self.system.tissue, np.maximum(slopes, 0), rise=-1)
            peaks[name] = frozen(found.cells[found.heights > _LOWEST_PEAK * abs(slopes).max()])
        return MappingProxyType(peaks)

    def profile(self, T: float | None = None, order: int | None = None) -> Mapping[str, Floats]:
        """Evaluate the series.

        Args:
            T: The transport, by default that of the system.
            order: The highest power of T to use, from 0; by default all that are known.

        Returns:
            Each variable's predicted value in each cell.

        Raises:
            InputError: The order is not known, or T is not finite or so large that the series overflows.

        Example:
            >>> ax.asymptotics(ax.System(ax.models.smith(), ax.Tissue.line(3))).profile(0.1)["a"].round(2)
            array([2.5 , 2.49, 2.38])
        """
        value = self.system.parameters[TRANSPORT] if T is None else finite_number(T, "T")
        wanted = self.order if order is None else whole_number(order, "The order", least=0)
        if wanted > self.order:
            raise InputError(f"This profile is known up to order {self.order}, not {wanted}.")
        return by_variable(self.system, self._series.at(np.array([value]), wanted)[0])

    def compare(self, to: float | Sequence[float] | BranchData) -> Comparison:
        """Compare the series with the true steady states.

        Args:
            to: Up to 1,000 positive values of T, at which the states are then computed; or a branch in T from the
                homogeneous state at T = 0, which is used up to its first fold.

        Returns:
            The computed and the predicted states, and the errors of each order.

        Raises:
            InputError: The values are not valid, or the branch is not such a branch of this system.
            ComputationError: The branch folds or stops before it reaches one of the values.

        Example:
            >>> ax.asymptotics(ax.System(ax.models.smith(), ax.Tissue.line(3))).compare(0.1).errors[1]["a"].round(4)
            array([0.0076])
        """
        return compare(self.system, self._series, to)

    def closed_forms(self, time_limit: float = DEFAULT_SECONDS) -> ClosedForms:
        """Derive formulas for the homogeneous state and the profile.

        Args:
            time_limit: The seconds that sympy may take.

        Returns:
            The formulas that exist for this model and tissue and were found in time, with notes on the others.

        Raises:
            InputError: The time limit is not above 0 and at most a day.

        Example:
            >>> model = ax.Model("m", {"k": 2}, {"a": {"production": "k - a", "psi": "a_i"}})
            >>> list(ax.asymptotics(ax.System(model, ax.Tissue.line(3)), order=1).closed_forms())
            ['a*', 'psi[a]', 'u[a]', 'eta[a,i]']
        """
        return closed_forms(self.system, self._terms, self.order, checked_seconds(time_limit))

    def _report(self) -> Report:
        tissue, zeta = self.system.tissue, self.zeta
        rows = [["variable", "homogeneous", "lowest eta", "highest eta", *["largest |zeta|"] * bool(zeta), "peaks in"]]
        for name, eta in self.eta.items():
            numbers = [self.homogeneous[name], eta.min(), eta.max(), *([abs(zeta[name]).max()] if zeta else [])]
            rows.append([name, *(f"{number:.8g}" for number in numbers), cells_in_words(tissue, self.peaks[name])])
        series = " + ".join(["y*", "T eta", "T^2 zeta"][: self.order + 1])
        remark = f"xi is not 0 in {len(self.boundary):,} of {counted(tissue.cells, 'cell')}."
        headline = f"Small transport for {subject(self.system)}: y = {series} + O(T^{self.order + 1})"
        return Report(headline, rows, [*self._terms.notes, remark])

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
            "notes": self._terms.notes,
        }
