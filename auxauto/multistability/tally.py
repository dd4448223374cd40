"""Counts the outcomes of a census, start by start, and turns them into the contents of a result."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.measures.peaks import find_peaks, peak_shares, peak_spacings
from auxauto.multistability.census_jobs import Settled, StableRange
from auxauto.results.point import Home, plain_entry
from auxauto.results.schema import Check, Counts, PointEntry, Summary
from auxauto.results.storage.file_names import STATES, VECTORS
from auxauto.results.stored import Stored
from auxauto.simulation.attractors import FAILED, PERIODIC, STABLE
from auxauto.system import System
from auxauto.system.beyond_tables import beyond_tables
from auxauto.system.copies import SAME, Copies
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, parameter_values

_MOST_CAUSES = 5
_FACTS = ("peaks", "spacings", "copies", "residual")


@dataclass
class Pattern:
    state: Floats
    """This is the state of the first start that reached the pattern."""
    facts: dict[str, Any]
    reached: int = 0
    stretch: StableRange | None = None


class Tally:
    """Starts must be added in order. The tally is then the same however they were computed, or interrupted."""

    def __init__(self, system: System, scales: Floats, fine_tolerance: float, peak_variable: str) -> None:
        self._system, self._copies = system, Copies(system, scales)
        self._peak_variable = list(system.model.variables).index(peak_variable)
        self.patterns: list[Pattern] = []
        """The patterns are in the order in which they were found."""
        self._outcomes: list[int | str] = []
        self._means: list[float] = []
        self._weights = np.random.default_rng(0).uniform(-1, 1, system.size) / system.size
        self._hits, self._periods, self._causes = np.zeros(system.tissue.cells), list[float](), list[str]()
        self._check: Check = {"starts": 0, "ended_elsewhere": 0, "tolerance": fine_tolerance}

    @property
    def starts(self) -> int:
        return len(self._outcomes)

    def add(self, settled: Settled) -> None:
        fate, ends_elsewhere = settled
        self._check["starts"] += ends_elsewhere is not None
        self._check["ended_elsewhere"] += bool(ends_elsewhere)
        self._periods += [fate.period] if fate.kind == PERIODIC and fate.period else []
        self._causes += [fate.cause] * (fate.kind == FAILED and len(self._causes) < _MOST_CAUSES)
        if fate.kind != STABLE:
            self._outcomes.append(fate.kind)
            return
        if (number := self._known(fate.state)) is None:
            number = self._enter(Pattern(fate.state, self._facts_of(fate.state)))
        self.patterns[number].reached += 1
        self._outcomes.append(number)
        self._hits += peak_shares(self._system.tissue, self._levels(fate.state))

    def take_over(self, stored: Stored, with_ranges: bool) -> None:
        summary: Any = stored.summary
        entries = {
            entry["label"]: (entry, point) for entry, point in zip(summary["points"], stored.points, strict=True)
        }
        numbers: dict[str, int] = {}
        for label in (label for label in dict.fromkeys(summary["outcomes"]) if label in entries):
            entry, point = entries[label]
            pattern = Pattern(point.system.vector(point.state), {key: entry[key] for key in _FACTS}, entry["reached"])
            if with_ranges and "stable_range" in entry:
                own = np.flatnonzero(stored.table[:, 1] == int(label[2:]))
                certain = stored.table[own, -1].astype(bool).tolist()
                pattern.stretch = StableRange(
                    stored.table[own, 0], stored.states[own], certain, entry["stable_ends"], entry["note"]
                )
            numbers[label] = self._enter(pattern)
        self._outcomes = [numbers.get(label, label) for label in summary["outcomes"]]
        self._hits, self._check = np.array(summary["peak_hits"], float), summary["check"].copy()
        self._periods, self._causes = list(summary["periods"]), list(summary["causes"])

    def beyond_tables(self) -> list[str]:
        said: list[str] = []
        equations, values = assembly_of(self._system), parameter_values(self._system)
        for pattern in self.patterns if self._system.model.curves else ():
            said += beyond_tables(equations, pattern.state, values, "in one of the patterns", said)
        return said

    def stored(self, said: dict[str, Any]) -> Stored:
        """Rank the patterns, and add them to what is `said` in a summary. The result is only for writing."""
        system, layout, free = self._system, layout_of(self._system), said["free"]
        order = sorted(range(len(self.patterns)), key=lambda number: -self.patterns[number].reached)
        entries: list[PointEntry] = []
        table: list[list[float]] = []
        states, vectors = [np.empty((0, system.size))], np.zeros((2 * len(order), system.size))
        for rank, pattern in enumerate((self.patterns[number] for number in order), 1):
            entry, here = (
                plain_entry(f"ST{rank}", "ST", system.parameters, 0, 2 * rank - 2),
                [system.parameters[name] for name in free],
            )
            entry |= cast(PointEntry, pattern.facts)
            entry |= {"reached": pattern.reached, "step": len(table), "parameter_tangent": dict.fromkeys(free, 0.0)}
            values, rows, certain = [here], pattern.state[None], [True]
            if stretch := pattern.stretch:
                values, rows, certain = [[value] for value in stretch.values.tolist()], stretch.states, stretch.certain
                entry["step"] += values.index(here)
                entry |= {"stable_range": values[0] + values[-1], "stable_ends": stretch.ends, "note": stretch.note}
            table += [
                [*value, rank, *norms, 0, sure]
                for value, norms, sure in zip(values, layout.norms(rows), certain, strict=True)
            ]
            entries.append(entry)
            states.append(rows)
            vectors[2 * rank - 2] = pattern.state
        counts = self._counts({number: f"ST{rank}" for rank, number in enumerate(order, 1)})
        summary = cast(Summary, {**said, **counts, "points": entries, "steps": len(table)})
        arrays = {STATES: layout.for_storing(np.vstack(states)), VECTORS: layout.for_storing(vectors)}
        return Stored(summary, system, np.array(table), arrays, Home("patterns", (), (0, 0)), ())

    def _counts(self, labels: dict[int, str]) -> Counts:
        once = sum(pattern.reached == 1 for pattern in self.patterns)
        return {
            "starts": self.starts,
            # This is Good and Turing's estimate, kept from 0, which would call the list complete.
            "unseen": max(once, 1) / max(self.starts, 1),
            "check": self._check,
            "outcomes": [outcome if isinstance(outcome, str) else labels[outcome] for outcome in self._outcomes],
            "periods": self._periods,
            "causes": self._causes,
            "peak_hits": self._hits.tolist(),
        }

    def _mean_of(self, state: Floats) -> float:
        """Copies agree in this one number, so few states need to be compared in full."""
        return float(self._weights @ self._copies.signature(state))

    def _known(self, state: Floats) -> int | None:
        near = np.flatnonzero(abs(np.array(self._means) - self._mean_of(state)) <= SAME).tolist()
        return next((number for number in near if self._copies.are_copies(self.patterns[number].state, state)), None)

    def _enter(self, pattern: Pattern) -> int:
        self.patterns.append(pattern)
        self._means.append(self._mean_of(pattern.state))
        return len(self.patterns) - 1

    def _levels(self, state: Floats) -> Floats:
        return layout_of(self._system).values(state, self._peak_variable)

    def _facts_of(self, state: Floats) -> dict[str, Any]:
        system, peaks = self._system, find_peaks(self._system.tissue, self._levels(state))
        spacings, residual = peak_spacings(system.tissue, peaks.cells), float(abs(system.rhs(state)).max())
        return dict(
            zip(_FACTS, (peaks.labels.tolist(), spacings.tolist(), self._copies.count(state), residual), strict=True)
        )
