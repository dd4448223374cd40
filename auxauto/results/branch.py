"""A certified curve: of steady states, of their folds or Hopf points, or of periodic orbits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from types import MappingProxyType
from typing import Self

from auxauto._base.arrays import Complexes, Flags, Floats, Integers, frozen
from auxauto._base.text import Report
from auxauto.errors import InputError, UnknownLabelError
from auxauto.results.columns import orbit_columns
from auxauto.results.labels import label_ranges, paper_names
from auxauto.results.point import Point
from auxauto.results.report import branch_report
from auxauto.results.result import Result, checked_step
from auxauto.results.storage import file_names
from auxauto.results.storage.journal import between_commits
from auxauto.results.stored import Stored
from auxauto.results.tables import Columns, point_columns, step_columns


class BranchData(Result):
    """This is all of a `Branch` but saving it, which needs the views."""

    def __init__(self, folder: Path, stored: Stored) -> None:
        super().__init__(folder, stored)
        self._by_label = {point.label: point for point in self.points}
        self._by_label |= {name: self._by_label[label] for label, name in paper_names(self.points).items()}

    @property
    def parameter(self) -> str:
        """The free parameter has this name. On a curve in two parameters, it is the one that was given a range."""
        return self._summary["settings"]["param"]

    @property
    def steps(self) -> int:
        """The branch has this many steps, counting its start."""
        return len(self._stored.table)

    @property
    def parameters(self) -> Mapping[str, Floats]:
        """Each free parameter has an array of its value at each step."""
        return MappingProxyType(dict(zip(self._stored.free, self._stored.table.T, strict=False)))

    @property
    def frequencies(self) -> Floats | None:
        """A Hopf curve has its frequency at each step here. Other branches have None."""
        return self._stored.table[:, 2] if self.kind == "hopf" else None

    @property
    def periods(self) -> Floats | None:
        """A branch of orbits has its period at each step here. Other branches have None."""
        return orbit_column(self, "period") if self.kind in file_names.ORBIT_KINDS else None

    @property
    def amplitudes(self) -> Mapping[str, Floats] | None:
        """Each variable has its `Point.amplitudes` at each step of a branch of orbits. Other branches have None."""
        if self.kind not in file_names.ORBIT_KINDS:
            return None
        return MappingProxyType({name: orbit_column(self, f"amplitude_{name}") for name in self.system.model.variables})

    @property
    def multipliers(self) -> Complexes | None:
        """Each orbit has a row of `Point.multipliers`, filled up with zeros. Other branches have None."""
        parts = self._stored.arrays.get(file_names.MULTIPLIERS)
        return None if parts is None else frozen(parts[..., 0] + 1j * parts[..., 1])

    @property
    def multiplier_errors(self) -> Floats | None:
        """Each orbit has its `Point.multiplier_error` here. Other branches have None."""
        return orbit_column(self, "multiplier_error") if self.kind in file_names.ORBIT_KINDS else None

    @property
    def norms(self) -> Mapping[str, Floats]:
        """Each variable has its 2-norm at each step, or on an orbit the root mean square of that."""
        names = self.system.model.variables
        return MappingProxyType(dict(zip(names, self._stored.table.T[-2 - len(names) : -2], strict=True)))

    @property
    def unstable(self) -> Integers:
        """Each step has this many unstable eigenvalues or multipliers, not counting those that define the curve."""
        return frozen(self._stored.table[:, -2], int)

    @property
    def certain(self) -> Flags:
        """Each step has a flag that says whether its `unstable` count is certain."""
        return frozen(self._stored.table[:, -1], bool)

    @property
    def points(self) -> tuple[Point, ...]:
        """The labelled points stand in their order along the curve."""
        return self._stored.points

    @property
    def branches(self) -> Mapping[str, Self]:
        """A run with a `depth` has its other branches here, under names such as "BP1+". They are read on first use."""
        return MappingProxyType(self._branches)

    @cached_property
    def _branches(self) -> dict[str, Self]:
        found = {}
        for entry in self._summary["whole_diagram"]["branches"] if "whole_diagram" in self._summary else ():
            folder = self._folder / file_names.BRANCHES / Path(entry["name"]).name
            found[entry["name"]] = branch = type(self)(folder, between_commits(folder, partial(Stored.read, folder)))
            if branch._summary["id"] != entry["id"]:
                raise InputError(f"'{folder}' is no longer the branch that this diagram had. Load the diagram anew.")
        return found

    def at_step(self, step: int) -> Point:
        """Return the steady state at a step, as a point from which another run can start.

        Args:
            step: The step, counted from 0 as the rows of the table are. -1 is the last.

        Returns:
            A point with the state and the parameter values of that step.

        Raises:
            InputError: There is no such step, or this is a branch of orbits, which keeps whole orbits only at points.

        Example:
            >>> row = ax.System(ax.models.smith(), ax.Tissue.line(3))
            >>> ax.continue_equilibria(row, "T", (0, 1), engine="sparse").at_step(-1).parameters["T"]
            1.0
        """
        if self.kind in file_names.ORBIT_KINDS:
            raise InputError("A branch of orbits keeps whole orbits only at its points. Ask for more with 'at'.")
        return self._stored.point_at(checked_step(step, self.steps), self._stored.home)

    def __getitem__(self, label: str) -> Point:
        if label in self:
            return self._by_label[label.strip().upper()]
        short = "" if self.complete else f" The run stopped short: {self.stop_message}"
        raise UnknownLabelError(f"The branch has no point {label!r}. It has {label_ranges(self._by_label)}.{short}")

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and label.strip().upper() in self._by_label

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {"steps": partial(step_columns, self._stored), "points": partial(point_columns, self._stored)}

    def _report(self, everything: bool = False) -> Report:
        return branch_report(self._stored, everything)


def orbit_column(branch: BranchData, name: str) -> Floats:
    return branch._stored.table[:, len(branch._stored.free) + orbit_columns(branch.system.model.variables).index(name)]
