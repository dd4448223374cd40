"""The course of a simulation."""

from __future__ import annotations

import os
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from types import MappingProxyType

import numpy as np

from auxauto._base.arrays import Floats, frozen
from auxauto._base.text import Report
from auxauto.errors import InputError, UnknownLabelError
from auxauto.results import diagram_hook
from auxauto.results.point import Home, Point, point_from
from auxauto.results.result import Result
from auxauto.results.series import series_header, series_rows
from auxauto.results.storage import checksums, file_names
from auxauto.results.storage.array_file import read_rows
from auxauto.results.storage.journal import located
from auxauto.results.stored import write_result
from auxauto.results.summary import read_summary, read_system, reporting_damage
from auxauto.system import System
from auxauto.system.layout import by_variable, layout_of

END = "END"


class Trajectory(Result):
    """States at a series of `times`, and what the `motion` came to. Immutable.

    If it ends steady, `trajectory["END"]` is that steady state, as a point from which a continuation
    can start. Trajectories come from `simulate` and `load`.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, summary := read_summary(folder))
        with reporting_damage(folder):
            self._system = system = read_system(folder, summary, "motion", "period", "mismatch", "settled", "verdict")
            samples, shape = summary["steps"], (system.tissue.cells, len(system.model.variables))
            with located(folder, file_names.SERIES).open(encoding="utf-8-sig") as file:
                header = file.readline()
                lines = checksums.RunningSum(header)
                self._table = frozen(np.loadtxt(map(lines.add, islice(file, samples)), delimiter=",", ndmin=2))
            expected = series_header(system, summary["free"])
            if header != expected or self._table.shape != (samples, expected.count(",") + 1):
                raise ValueError(f"{file_names.SERIES} does not have its header and {samples} rows")
            self._states = read_rows(located(folder, file_names.STATES), samples, shape)
            rows = max((entry["vector_rows"][1] for entry in summary["points"]), default=0)
            self._vectors = read_rows(located(folder, file_names.VECTORS), rows, shape)
            checksums.check(
                summary, {file_names.SERIES: lines.total} | checksums.of_arrays(self._arrays(), unless_mapped=True)
            )
            home = Home("simulation", (), (0.0, summary["settings"]["until"]))
            self._points = [point_from(entry, system, self._vectors, home) for entry in summary["points"]]

    @property
    def system(self) -> System:
        """The system, with the parameter values of the start."""
        return self._system

    @property
    def times(self) -> Floats:
        return self._table[:, 0]

    @property
    def parameters(self) -> Mapping[str, Floats]:
        """For a ramped parameter, its value at each time. Empty without a ramp."""
        return MappingProxyType(dict(zip(self._summary["free"], self._table.T[1:], strict=False)))

    @property
    def states(self) -> Mapping[str, Floats]:
        """For each variable, an array of times by cells."""
        return MappingProxyType({name: self._states[:, :, k] for k, name in enumerate(self.system.model.variables)})

    @property
    def end(self) -> Mapping[str, Floats]:
        """For each variable, its last value in each cell."""
        return by_variable(self.system, layout_of(self.system).from_table(self._states[-1]))

    @property
    def norms(self) -> Mapping[str, Floats]:
        """For each variable, its 2-norm over the cells at each time."""
        return self._measures(0)

    @property
    def totals(self) -> Mapping[str, Floats]:
        """For each variable y, its amount sum_i V_i y_i at each time."""
        return self._measures(1)

    @property
    def motion(self) -> str | None:
        """At the end: "steady", "periodic" or "neither". None after a ramp, or if the run stopped short."""
        return self._summary["motion"]

    @property
    def period(self) -> float | None:
        return self._summary["period"]

    @property
    def mismatch(self) -> float | None:
        """Of a periodic motion: how much one cycle differs from the one before, as a fraction of its swing."""
        return self._summary["mismatch"]

    @property
    def settled(self) -> bool:
        """Whether it has reached a steady state or a cycle. False for a motion that is only nearly periodic."""
        return self._summary["settled"]

    def animate(self, file: str | os.PathLike[str]) -> None:
        """Write an animated GIF of the model's first variable on the tissue."""
        if Path(file).suffix.lower() != ".gif":
            raise InputError(f"Cannot animate to '{file}': the name must end in .gif.")
        diagram_hook.draw(self, Path(file))

    def __getitem__(self, label: str) -> Point:
        if label in self:
            return self._points[0]
        if self._points:
            raise UnknownLabelError(f"The simulation has no point {label!r}. Its steady state is {END}.")
        raise UnknownLabelError(
            f"The simulation has no steady state to start from. {self._summary['verdict'] or self.stop_message}"
        )

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and label.strip().upper() == END and bool(self._points)

    __iter__ = None  # Python would otherwise iterate by indexing with 0, 1, ...

    def _measures(self, group: int) -> Mapping[str, Floats]:
        names = self.system.model.variables
        columns = self._table.T[1 + len(self.parameters) + group * len(names) :]
        return MappingProxyType(dict(zip(names, columns, strict=False)))

    def _arrays(self) -> dict[str, Floats]:
        return {file_names.STATES: self._states, file_names.VECTORS: self._vectors}

    def _write(self, folder: Path) -> None:
        text = series_header(self.system, self._summary["free"]) + series_rows(self._table.tolist())
        write_result(folder, self.system, self._summary, (file_names.SERIES, text), self._arrays())

    def _report(self) -> Report:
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


def system_at_end(trajectory: Trajectory) -> System:
    return trajectory.system.with_parameters(**{name: values[-1] for name, values in trajectory.parameters.items()})
