"""A census of the stable patterns of a tissue."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from types import MappingProxyType
from typing import Any

from auxauto._base.arrays import Floats, frozen
from auxauto._base.text import Report, counted
from auxauto.errors import UnknownLabelError
from auxauto.models.model import chosen_variable
from auxauto.results.branch import BranchData
from auxauto.results.census_tables import census_tables, peak_probability
from auxauto.results.labels import label_ranges
from auxauto.results.point import Point
from auxauto.results.result import Result, location_of, stored_of
from auxauto.results.schema import PointEntry
from auxauto.results.storage.file_names import CENSUS_TABLES
from auxauto.results.tables import Columns, columns_of, step_columns

NUMBER = "pattern number"
_MOST_LISTED = 15
_MOST_CELLS = 8
_OTHER_OUTCOMES = {
    "periodic": "ended in a periodic motion",
    "unsettled": "neither came to rest nor became periodic",
    "undecided": "came to rest with an eigenvalue on the axis, as at a bifurcation or where a pattern can drift",
    "failed": "could not be integrated",
}


class CensusData(Result):
    """This is all of a `Census` but saving it and drawing its starts again, which need other layers."""

    @property
    def points(self) -> tuple[Point, ...]:
        """The stable patterns are labelled ST1, ST2 and so on, with the commonest first."""
        return self._stored.points

    @property
    def starts(self) -> int:
        """This many starts have been settled."""
        return self._summary["starts"]

    @property
    def unseen(self) -> float:
        """One more start gives a new pattern with about this probability. It is never 0."""
        return self._summary["unseen"]

    @property
    def outcomes(self) -> tuple[str, ...]:
        """Each start has its pattern's label here, or else "periodic", "unsettled", "undecided" or "failed"."""
        return tuple(self._summary["outcomes"])

    @property
    def reached(self) -> Mapping[str, int]:
        """Each pattern's label has the number of starts that ended in it, or in a copy of it."""
        return self._by_label("reached")

    @property
    def copies(self) -> Mapping[str, int]:
        """Each pattern's label has the number of states that the tissue's symmetries make of it, itself included."""
        return self._by_label("copies")

    @property
    def peaks(self) -> Mapping[str, tuple[int | str, ...]]:
        """Each pattern's label has the labels of the cells with its peaks, the highest first."""
        return self._by_label("peaks")

    @property
    def stable_ranges(self) -> Mapping[str, tuple[float, float]]:
        """If a range was given, each pattern's label has the lowest and the highest value at which it is stable."""
        return self._by_label("stable_range")

    @property
    def peak_probability(self) -> Floats:
        """Each cell has a peak in this share of the starts that ended in a stable pattern."""
        return frozen(peak_probability(self._summary))

    def __getitem__(self, label: str) -> Point:
        if label in self:
            return self.points[int(label.strip()[2:]) - 1]
        known = label_ranges(point.label for point in self.points) or "none"
        raise UnknownLabelError(f"The census has no pattern {label!r}. It has {known}.")

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and any(point.label == label.strip().upper() for point in self.points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def _by_label(self, key: str) -> Mapping[str, Any]:
        entries: list[Any] = self._summary["points"]
        values = {entry["label"]: entry[key] for entry in entries if key in entry}
        return MappingProxyType({label: tuple(v) if isinstance(v, list) else v for label, v in values.items()})

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        def columns(file: str) -> Columns:
            header, *rows = census_tables(self._summary, self.system)[file]
            return columns_of(header, rows)

        own = {file.removesuffix(".csv"): partial(columns, file) for file in CENSUS_TABLES}
        return {**own, "steps": partial(step_columns, self._stored)}

    def _report(self, everything: bool = False) -> Report:
        summary, system = self._summary, self.system
        found = f"{counted(len(self.points), 'stable pattern')} in {counted(self.starts, 'start')}"
        listed = summary["points"][: None if everything else _MOST_LISTED]
        rows = [
            ["pattern", "reached", "copies", "peaks", *(f"stable for {name}" for name in summary["free"]), "peak cells"]
        ]
        rows += [self._row(entry) for entry in listed]
        hidden = len(self.points) - len(listed)
        remarks = [f"Not listed above: {counted(hidden, 'rarer pattern')}."] * bool(hidden) + self._remarks()
        return Report(f"Census of {system.model.name} on {system.tissue.name}: {found}", rows * bool(listed), remarks)

    def _row(self, entry: PointEntry) -> list[str]:
        peaks, copies = entry["peaks"], entry["copies"]
        ends = zip(entry.get("stable_range", ()), entry.get("stable_ends", ()), strict=True)
        return [
            entry["label"],
            f"{entry['reached']:,} ({100 * entry['reached'] / self.starts:.3g}%)",
            f"{copies:,}" if copies < 10**9 else f"{Decimal(copies):.2e}",
            str(len(peaks)),
            *[" to ".join(f"{value:.7g} ({type})" for value, type in ends)] * bool(self._summary["free"]),
            " ".join(map(str, peaks[:_MOST_CELLS])) + " ..." * (len(peaks) > _MOST_CELLS),
        ]

    def _remarks(self) -> list[str]:
        summary, check, tally = self._summary, self._summary["check"], Counter(self.outcomes)
        details = {"failed": "".join(f" {cause} Try gentler starts." for cause in summary["causes"][:1])}
        if periods := summary["periods"]:
            ends = dict.fromkeys(f"{period:.5g}" for period in (min(periods), max(periods)))
            details["periodic"] = f" The period is {' to '.join(ends)}."
        lines = [
            f"{counted(tally[kind], 'start')} {what}.{details.get(kind, '')}"
            for kind, what in _OTHER_OUTCOMES.items()
            if tally[kind]
        ]
        peaked, system = peak_variable(self), self.system
        others = [name for name, variable in system.model.variables.items() if variable.on == "cell" and name != peaked]
        if others and len(self.points) > 1 and system.tissue.cells > 1 and not any(self.peaks.values()):
            lines.append(f"No pattern has a peak of {peaked}. Try another peak variable: {', '.join(others)}.")
        lines.append(
            f"There may be others: one more start gives a new pattern with a chance of about {100 * self.unseen:.3g}%."
        )
        lines.append(f"The counts depend on how the starts are drawn. {summary['sampling']}")
        if check["starts"]:
            advice = " Give a smaller tolerance for truer counts." * (check["ended_elsewhere"] > 0.05 * check["starts"])
            lines.append(
                f"Of {counted(check['starts'], 'start')} settled again with finer steps, "
                f"{check['ended_elsewhere'] or 'none'} ended elsewhere.{advice}"
            )
        return [*lines, *summary.get("warnings", []), self.stop_message]


def peak_variable(census: CensusData) -> str:
    """Return the variable whose peaks the census has counted."""
    return chosen_variable(census.system.model, stored_of(census).summary["settings"].get("peak_variable"))


def as_branch(census: CensusData) -> BranchData:
    """View a census as one branch in pieces, for a diagram. Without a range, it runs over the patterns' numbers."""
    stored = stored_of(census)
    if not stored.free:
        summary = stored.summary.copy()
        summary["free"], summary["settings"] = [NUMBER], {"param": NUMBER, "range": (1, len(stored.points))}
        stored = replace(stored, summary=summary)
    return BranchData(location_of(census), stored)
