"""The course of a simulation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType

from auxauto._base.arrays import Floats
from auxauto._base.text import Report
from auxauto.errors import UnknownLabelError
from auxauto.results.point import Point
from auxauto.results.result import Result
from auxauto.results.tables import Columns, step_columns
from auxauto.system import System
from auxauto.system.layout import by_variable

END = "END"


class TrajectoryData(Result):
    """This is all of a `Trajectory` but saving and animating it, which need the views."""

    @property
    def times(self) -> Floats:
        """The states were stored at these times."""
        return self._stored.table[:, 0]

    @property
    def parameters(self) -> Mapping[str, Floats]:
        """A ramped parameter has an array of its value at each time. Without a ramp, the mapping is empty."""
        return MappingProxyType(dict(zip(self._summary["free"], self._stored.table.T[1:], strict=False)))

    @property
    def end(self) -> Mapping[str, Floats]:
        """Each variable has its last values, in the cells or on the walls."""
        return by_variable(self.system, self._stored.states[-1])

    @property
    def norms(self) -> Mapping[str, Floats]:
        """Each variable has its 2-norm over the cells or the walls at each time."""
        return self._measures(0)

    @property
    def totals(self) -> Mapping[str, Floats]:
        """Each variable y has its amount sum_i V_i y_i at each time. One on walls has its plain sum."""
        return self._measures(1)

    @property
    def motion(self) -> str | None:
        """The motion ends "steady", "periodic" or "neither". It is None after a ramp, or if the run stopped short."""
        return self._summary["motion"]

    @property
    def period(self) -> float | None:
        """A motion that ends periodic has its period here, and any other has None."""
        return self._summary["period"]

    @property
    def mismatch(self) -> float | None:
        """The last cycle of a periodic motion differs from the one before by this fraction of its swing."""
        return self._summary["mismatch"]

    @property
    def settled(self) -> bool:
        """A motion is settled if it has reached a steady state or a cycle, and is not just nearly periodic."""
        return self._summary["settled"]

    def __getitem__(self, label: str) -> Point:
        if label in self:
            return self._stored.points[0]
        if self._stored.points:
            raise UnknownLabelError(f"The simulation has no point {label!r}. Its steady state is {END}.")
        raise UnknownLabelError(
            f"The simulation has no steady state to start from. {self._summary['verdict'] or self.stop_message}"
        )

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and label.strip().upper() == END and bool(self._stored.points)

    __iter__ = None  # Python would otherwise iterate by indexing with 0, 1, ...

    def _measures(self, group: int) -> Mapping[str, Floats]:
        names = self.system.model.variables
        columns = self._stored.table.T[1 + len(self.parameters) + group * len(names) :]
        return MappingProxyType(dict(zip(names, columns, strict=False)))

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {"times": partial(step_columns, self._stored)}

    def _report(self, everything: bool = False) -> Report:
        model, tissue = self.system.model, self.system.tissue
        ramps = "".join(f", with a ramp in {name}" for name in self.parameters)
        headline = f"Simulation of {model.name} on {tissue.name}{ramps}: {len(self.times):,} samples by {self.engine}"
        rows = [["at the end", "least", "greatest", "norm", "total"]]
        for name, values in self.end.items():
            numbers = values.min(), values.max(), self.norms[name][-1], self.totals[name][-1]
            rows.append([name, *(f"{number:#.6g}" for number in numbers)])
        return Report(
            headline,
            rows,
            [*filter(None, [self._summary["verdict"]]), *self._summary.get("warnings", []), self.stop_message],
        )


def system_at_end(trajectory: TrajectoryData) -> System:
    return trajectory.system.with_parameters(**{name: values[-1] for name, values in trajectory.parameters.items()})
