"""Writes steady states, fold and Hopf curves, and orbits into their folder, step by step."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Protocol, cast

from auxauto._base.arrays import Floats
from auxauto.results.row_files import Extent, RowFiles
from auxauto.results.schema import Contents, Outcome, PointEntry, Statistics, SummaryHeader
from auxauto.results.storage.file_names import MULTIPLIERS, ORBIT_KINDS, STATES, VECTORS
from auxauto.results.stored import Stored
from auxauto.system import System

SECONDS_BETWEEN_COMMITS = 1.0
_BEARABLE_BYTES = 200_000_000


class NewPoint(NamedTuple):
    """This is a point that has no place in a result yet.

    The recorder gives it a label, and shifts the counts, steps and rows of its entry to where it comes to lie.
    """

    entry: PointEntry
    vectors: Floats


class Row(NamedTuple):
    """A row is one step. Its `values` are the columns of the table that come before the unstable count."""

    values: list[float]
    certain: bool
    state: Floats
    multipliers: Floats | None = None
    unstable: int | None = None
    """If this is given, it replaces the count that the crossings so far add up to."""


class StepRecorder(Protocol):
    """This is what a tracer of steady states needs of a `Recorder`."""

    @property
    def steps(self) -> int: ...
    @property
    def unstable(self) -> int: ...
    def count(self, *types: str) -> int: ...
    def start_afresh(self, unstable: int) -> None: ...
    def add_step(self, points: list[NewPoint], row: Row) -> list[str]: ...
    def add_point(self, point: NewPoint) -> object: ...
    def credit(self, label: str, engine: str) -> None: ...


@dataclass(frozen=True)
class _Tally:
    """This is what has been recorded. It changes in one assignment, so Ctrl-C cannot leave half a step."""

    unstable: int = 0
    extent: Extent = Extent(0, 0, 0, {})  # noqa: RUF009 (never changed)
    points: tuple[PointEntry, ...] = ()
    is_last_step_certain: bool = False


class Recorder:
    """Steps are only ever added at the end. To add them at the beginning, turn the result round with `reverse`."""

    def __init__(self, folder: Path, system: System, header: SummaryHeader) -> None:
        self.is_backwards = False
        """Whether the steps are now in the opposite order to that of the finished result."""
        self._header, self._size = header, system.size
        self._files, self._tally = RowFiles(folder, system, header), _Tally()
        self._last_commit = -float("inf")

    @property
    def steps(self) -> int:
        return self._tally.extent.steps

    @property
    def unstable(self) -> int:
        return self._tally.unstable

    @property
    def is_commit_due(self) -> bool:
        return time.monotonic() - self._last_commit >= SECONDS_BETWEEN_COMMITS

    def count(self, *types: str) -> int:
        return sum(point["type"] in types for point in self._tally.points)

    def start_afresh(self, unstable: int) -> None:
        """Forget all steps. The folder keeps those that it has until the next commit."""
        self._tally, self._last_commit = _Tally(unstable, self._files.start_afresh()), -float("inf")

    def take_over(self, stored: Stored) -> None:
        """Go on from what the folder holds."""
        extent = self._files.extent_of(stored.arrays)
        self._tally = _Tally(int(stored.table[-1, -2]), extent, tuple(stored.summary["points"]))

    def add_step(self, points: list[NewPoint], row: Row) -> list[str]:
        """Add the points passed since the last step, and then the step itself. Return the points' labels."""
        tally, labels = self._tally, []
        for point in points:
            tally = self._with_point(tally, point, self.steps)
            labels.append(tally.points[-1]["label"])
        tally = tally if row.unstable is None else replace(tally, unstable=row.unstable)
        values = [*row.values, tally.unstable, row.certain]
        extent = self._files.with_step(tally.extent, values, row.state, row.multipliers)
        self._tally = replace(tally, extent=extent, is_last_step_certain=row.certain)
        return labels

    def add_point(self, point: NewPoint) -> str:
        """Add a point that lies at the last step, or just before it, and return its label."""
        self._tally = self._with_point(self._tally, point, self.steps - 1)
        return self._tally.points[-1]["label"]

    def prolong_unresolved(self) -> None:
        """Let the latest unresolved stretch reach to the last step."""
        next(point for point in reversed(self._tally.points) if point["type"] == "UR")["last_step"] = self.steps - 1

    def credit(self, label: str, engine: str) -> None:
        next(point for point in reversed(self._tally.points) if point["label"] == label)["found_by"] = engine

    def commit(self, outcome: Outcome, statistics: Statistics, provisional: NewPoint | None = None) -> None:
        """Make the folder hold all that is recorded, and a `provisional` point that the next commit leaves out."""
        shown = self._with_point(self._tally, provisional, self.steps - 1) if provisional else self._tally
        self._tally = replace(self._tally, extent=shown.extent)
        self._files.commit(shown.extent, self._contents(shown, outcome, statistics))
        self._last_commit = time.monotonic()

    def reopen(self, steps: int, outcome: Outcome, statistics: Statistics) -> None:
        """Take the end point off, and keep only the first steps."""
        tally = self._tally
        points = [point for point in tally.points if point["step"] < steps]
        points = points[: -1 if len(points) > 1 and points[-1]["type"] == "EP" else None]
        if steps == self.steps:  # the rows of the end point stay, because the summary may still name them
            self._tally = replace(tally, points=tuple(points))
            return
        table, arrays = self._files.read(tally.extent)
        unstable, last = int(table[steps - 1, -2]), points[-1]
        if last.get("last_step", 0) >= steps:
            points[-1] = {**last, "last_step": steps - 1, "unstable": [last["unstable"][0], unstable]}
        kept = {name: rows[: last["vector_rows"][1] if name == VECTORS else steps] for name, rows in arrays.items()}
        self._tally = tally = _Tally(unstable, self._files.extent_of(kept), tuple(points))
        self._files.write_summary(tally.extent, self._contents(tally, outcome, statistics))

    def reverse(self, is_to_go_on: bool) -> None:
        """Put the steps and points in the opposite order. If more steps are to follow, the end point is left out."""
        self.is_backwards = not self.is_backwards
        self._rewrite(self._tally.points[int(is_to_go_on) :], is_reversed=True)

    def compact(self, only_if_wasteful: bool = False) -> None:
        """Drop the vectors of points that were only provisional. During a run, that waits until they are most."""
        used = sum(len(_rows_of(point)) for point in self._tally.points)
        bearable = max(used, _BEARABLE_BYTES // (8 * self._size)) * only_if_wasteful
        if used and self._tally.extent.vectors - used > bearable:
            self._rewrite(self._tally.points, is_reversed=False)

    def close(self) -> None:
        self._files.close()

    def _contents(self, tally: _Tally, outcome: Outcome, statistics: Statistics) -> Contents:
        return cast(Contents, {**self._header, **statistics, **outcome, "points": list(tally.points)})

    def _rewrite(self, points: tuple[PointEntry, ...], is_reversed: bool) -> None:
        table, arrays = self._files.read(self._tally.extent)
        order = slice(None, None, -1 if is_reversed else 1)
        self.start_afresh(points[-1]["unstable"][1] if is_reversed else points[0]["unstable"][0])
        extent = self._tally.extent
        for step in range(len(table))[order]:
            multipliers = arrays[MULTIPLIERS][step] if MULTIPLIERS in arrays else None
            extent = self._files.with_step(extent, table[step].tolist(), arrays[STATES][step], multipliers)
        tally, step, certain = replace(self._tally, extent=extent), 0, table[order, -1].astype(bool).tolist()
        for entry in points[order]:
            point = NewPoint(entry, arrays[VECTORS][_rows_of(entry)])
            if is_reversed:
                point = _reversed(point, table, self._header["free"])
            step = max(step, point.entry["step"])
            tally = self._with_point(replace(tally, is_last_step_certain=certain[step - 1]), point, step)
        self._tally = replace(tally, is_last_step_certain=certain[-1])

    def _with_point(self, tally: _Tally, point: NewPoint, step: int) -> _Tally:
        entry, (before, after) = point.entry.copy(), point.entry["unstable"]
        unstable = tally.unstable + after - before
        if entry["type"] == "UR":
            entry["last_step"] = step + entry.get("last_step", entry["step"]) - entry["step"]
            if self._extends_last_stretch(tally, step):
                last = tally.points[-1]
                last = {**last, "last_step": entry["last_step"], "unstable": [last["unstable"][0], unstable]}
                return replace(tally, unstable=unstable, points=(*tally.points[:-1], last))
        number = 1 + sum(other["type"] == entry["type"] for other in tally.points)
        entry |= {"label": f"{entry['type']}{number}", "step": step, "unstable": [tally.unstable, unstable]}
        shift = tally.extent.vectors - _rows_of(entry).start
        entry["vector_rows"] = [row + shift for row in entry["vector_rows"]]
        if "orbit_rows" in entry:
            entry["orbit_rows"] = [row + shift for row in entry["orbit_rows"]]
        extent = self._files.with_vectors(tally.extent, point.vectors)
        return replace(tally, unstable=unstable, extent=extent, points=(*tally.points, entry))

    def _extends_last_stretch(self, tally: _Tally, step: int) -> bool:
        """Unresolved stretches of steady states become one if no certain step lies between them.

        The first of them names the place, so that waits until the steps are in their final order.
        """
        if self.is_backwards or self._header["kind"] in (*ORBIT_KINDS, "hysteresis") or not tally.points:
            return False
        return tally.points[-1].get("last_step", -2) >= step - (not tally.is_last_step_certain)


def _rows_of(entry: PointEntry) -> range:
    return range(entry.get("orbit_rows", entry["vector_rows"])[0], entry["vector_rows"][1])


def _reversed(point: NewPoint, table: Floats, free: list[str]) -> NewPoint:
    """Return a point as it is met from the other side. Its step is the first at or after it in the new order."""
    entry, vectors, steps = point.entry.copy(), point.vectors.copy(), len(table)
    first, last = entry["step"], entry.get("last_step", entry["step"])
    is_on_its_step = entry["type"] == "EP" or (
        entry["type"] == "UZ" and entry["parameters"][free[-1]] == table[first, len(free) - 1]
    )
    entry["step"] = min(steps - last - int(is_on_its_step), steps - 1)
    if "last_step" in entry:
        entry["last_step"] = min(steps - first, steps - 1)
    entry["unstable"] = entry["unstable"][::-1]
    entry["parameter_tangent"] = {name: 0.0 - slope for name, slope in entry["parameter_tangent"].items()}
    tangent = _rows_of(entry).index(entry["vector_rows"][0] + 1)
    vectors[tangent] = 0.0 - vectors[tangent]
    return NewPoint(entry, vectors)
