"""The predicted profiles against the steady states that continuation finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, frozen
from auxauto._base.text import Report
from auxauto.continuation.recording import record
from auxauto.continuation.requests import equilibria_problem
from auxauto.continuation.settings import RunOptions
from auxauto.errors import ComputationError, InputError, finite_number
from auxauto.models.variable import TRANSPORT
from auxauto.results.branch import BranchData
from auxauto.results.result import produced
from auxauto.system import System
from auxauto.system.comparison import differing_fields, model_difference, tissue_difference
from auxauto.system.layout import by_variable, layout_of
from auxauto.theory.asymptotics.corrections import PowerSeries
from auxauto.theory.presentation import Reported, subject, system_document

MAX_VALUES = 1_000
_MOST_ROWS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """The result of `Asymptotics.compare` holds true and predicted states, with a row for each value of T.

    Attributes:
        system: The model on its tissue.
        T: The values of T, which are positive and ascend.
        computed: Each variable's true steady states, with a column for each cell.

    Example:
        >>> ax.asymptotics(ax.System(ax.models.smith(), ax.Tissue.line(3))).compare([0.1, 0.2]).computed["a"].shape
        (2, 3)
    """

    system: System
    T: Floats
    computed: Mapping[str, Floats]
    _series: PowerSeries

    @property
    def predicted(self) -> Mapping[int, Mapping[str, Floats]]:
        """This mapping gives the states that the series predicts, by order and then by variable."""
        orders = range(1, self._series.order + 1)
        return MappingProxyType({k: by_variable(self.system, self._series.at(self.T, k)) for k in orders})

    @property
    def errors(self) -> Mapping[int, Mapping[str, Floats]]:
        """This mapping gives |computed - predicted| / |computed| in the 2-norm for each T, by order and variable."""
        errors = {}
        for order, states in self.predicted.items():
            errors[order] = MappingProxyType({name: _error(self.computed[name], states[name]) for name in states})
        return MappingProxyType(errors)

    def _report(self) -> Report:
        columns = {f"{name}, order {k}": errors[name] for name in self.computed for k, errors in self.errors.items()}
        shown = np.linspace(0, len(self.T) - 1, min(len(self.T), _MOST_ROWS)).round().astype(int)
        rows = [[f"{self.T[k]:.6g}", *(f"{100 * errors[k]:#.3g}%" for errors in columns.values())] for k in shown]
        remarks = [f"Shown: {len(shown)} of {len(self.T)} values of T."] * (len(shown) < len(self.T))
        headline = f"Relative error against the true branch of {subject(self.system)}"
        return Report(headline, [[TRANSPORT, *columns], *rows], remarks)

    def _document(self) -> dict[str, Any]:
        return {**system_document(self.system), TRANSPORT: self.T, "errors": self.errors}


def compare(system: System, series: PowerSeries, to: float | Sequence[float] | BranchData) -> Comparison:
    values, states = _along(system, series, to) if isinstance(to, BranchData) else _continued(system, series, to)
    return Comparison(system, frozen(values), by_variable(system, states), series)


def _continued(system: System, series: PowerSeries, wanted: Any) -> tuple[Floats, Floats]:
    listed = list(wanted) if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
    if not 1 <= len(listed) <= MAX_VALUES:
        raise InputError(f"Compare at 1 to {MAX_VALUES:,} values of T, not {len(listed):,}.")
    values = np.unique([finite_number(value, "A value of T") for value in listed])
    if values[0] <= 0:
        raise InputError(f"The values of T to compare at must be positive, not {values[0]:g}.")
    problem = equilibria_problem(system, TRANSPORT, (0, values[-1]), None, None, at=values.tolist(), max_folds=1)
    with produced(None, lambda writing: record(problem, RunOptions(engine="sparse"), writing), BranchData) as branch:
        reached = np.array([point.parameters[TRANSPORT] for point in branch.points])
    nearest = abs(reached - values[:, None]).argmin(axis=1)
    if len(missed := values[~np.isclose(reached[nearest], values, rtol=1e-10, atol=0)]):
        fold = f"The branch folds at T = {branch['LP1'].parameters[TRANSPORT]:.8g}." if "LP1" in branch else None
        raise ComputationError(
            f"There is no state to compare with at T = {missed[0]:g}. {fold or branch.stop_message} Try a smaller T."
        )
    _check_start(branch, series)
    return values, np.array([system.vector(branch.points[k].state) for k in nearest])


def _along(system: System, series: PowerSeries, branch: BranchData) -> tuple[Floats, Floats]:
    if list(branch.parameters) != [TRANSPORT]:
        raise InputError(f"The branch must vary T alone, but it varies {' and '.join(branch.parameters)}.")
    if difference := _difference(system, branch.system):
        raise InputError(f"The branch belongs to another system: it has another {difference}.")
    _check_start(branch, series)
    values = branch.parameters[TRANSPORT]
    last = int(np.argmin(np.r_[np.diff(values) >= 0, False]))
    steps = np.flatnonzero(np.diff(values[: last + 1]) > 0) + 1
    if "LP1" in branch:
        steps = steps[steps < branch["LP1"].step]
    if not len(steps):
        raise InputError("The branch has no step with T > 0 before its first fold.")
    return values[steps], layout_of(system).from_values([states[steps] for states in branch.states.values()])


def _check_start(branch: BranchData, series: PowerSeries) -> None:
    start, flat = branch.system.vector(branch.points[0].state), series.coefficients[0]
    if branch.parameters[TRANSPORT][0] != 0 or abs(start - flat).max() > 1e-6 * (abs(flat).max() or 1):
        raise InputError("The branch must start from the homogeneous state at T = 0.")


def _difference(one: System, other: System) -> str | None:
    if model_difference(one.model, other.model):
        return "model"
    if tissue_difference(one, other):
        return "tissue"
    changed = [name for name, value in one.parameters.items() if other.parameters.get(name) != value]
    return next((f"value of {name}" for name in changed + differing_fields(one, other) if name != TRANSPORT), None)


def _error(computed: Floats, predicted: Floats) -> Floats:
    """Return the relative error of each row, or the absolute one where the variable is 0 throughout."""
    size = np.linalg.norm(computed, axis=1)
    return frozen(np.linalg.norm(computed - predicted, axis=1) / np.where(size > 0, size, 1))


def prediction_at(comparison: Comparison, value: float, order: int) -> Mapping[str, Floats]:
    return by_variable(comparison.system, comparison._series.at(np.array([value]), order)[0])
