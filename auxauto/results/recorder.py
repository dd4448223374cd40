"""Writes a branch into its folder step by step."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto.results.orbit_columns import orbit_columns
from auxauto.results.row_files import Extent, RowFiles
from auxauto.results.storage import file_names
from auxauto.results.summary import UNFINISHED
from auxauto.system import System

_SECONDS_BETWEEN_COMMITS = 1.0


@dataclass(frozen=True, eq=False)
class Finding:
    """A point before it has a label. In x and tangent, the free parameters follow the state."""

    type: str
    x: Floats
    tangent: Floats
    change: int
    found_by: str
    eigenvectors: tuple[Array, ...] = ()
    frequency: float = 0.0
    residual: float = 0.0
    note: str = ""
    coefficients: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Tally:
    """What has been recorded. It changes in one assignment, so Ctrl-C cannot leave half a step."""

    unstable: int
    extent: Extent = Extent()  # noqa: RUF009 (a tuple)
    points: tuple[dict[str, Any], ...] = ()
    certain: bool = False
    """Whether the count at the last step is."""


class Recorder:
    def __init__(self, folder: Path, system: System, header: dict[str, Any], tally: Tally) -> None:
        """`header` is the fixed part of the summary. A `tally` with steps adds to the files that are there."""
        self.tally = tally
        self._system, self._header, self._free = system, header, header["free"]
        self._last_commit = -np.inf
        self._files = RowFiles(folder, system, file_names.TABLE)
        if not self.steps:
            self.start_afresh(tally.unstable)

    def start_afresh(self, unstable: int) -> None:
        """Forget all steps. The folder keeps those that it has until the next commit."""
        self.tally = Tally(unstable, self._files.start_afresh(table_header(self._system, self._header)))

    @property
    def steps(self) -> int:
        return self.tally.extent.steps

    @property
    def unstable(self) -> int:
        return self.tally.unstable

    def count(self, type: str) -> int:
        return sum(point["type"] == type for point in self.tally.points)

    def add_step(self, findings: list[Finding], x: Floats, certain: bool) -> list[str]:
        """The points passed since the last step, and the step itself. Returns the points' labels."""
        tally, labels = self.tally, []
        for finding in findings:
            tally = self._with_point(tally, finding, self.steps)
            labels.append(tally.points[-1]["label"])
        state = x[: self._system.size].reshape(self._system.tissue.cells, -1)
        row = table_row([*x[state.size :], *np.linalg.norm(state, axis=0), tally.unstable, certain])
        self.tally = replace(tally, extent=self._files.with_step(tally.extent, state, row), certain=certain)
        return labels

    def add_point(self, finding: Finding) -> None:
        """A point at the last step."""
        self.tally = self._with_point(self.tally, finding, self.steps - 1)

    def credit(self, label: str, engine: str) -> None:
        next(point for point in reversed(self.tally.points) if point["label"] == label)["found_by"] = engine

    def checkpoint(self, progress: dict[str, Any]) -> None:
        if time.monotonic() - self._last_commit >= _SECONDS_BETWEEN_COMMITS:
            self.save_unfinished(progress)

    def save_unfinished(self, progress: dict[str, Any]) -> None:
        self.commit({"seconds": {}, "notes": []} | UNFINISHED | progress)

    def commit(self, outcome: dict[str, Any]) -> None:
        tally = self.tally
        self._files.commit(tally.extent, {**self._header, **outcome, "points": tally.points})
        self._last_commit = time.monotonic()

    def close(self) -> None:
        self._files.close()

    def _with_point(self, tally: Tally, finding: Finding, step: int) -> Tally:
        """Unresolved stretches with no certain step between them become one."""
        counts = [tally.unstable, tally.unstable + finding.change]
        stretch = {"last_step": step} if finding.type == "UR" else {}
        last = tally.points[-1] if tally.points else {}
        if finding.type == "UR" == last.get("type") and last["last_step"] >= step - (not tally.certain):
            longer = last | stretch | {"unstable": [last["unstable"][0], counts[1]]}
            return replace(tally, unstable=counts[1], points=(*tally.points[:-1], longer))
        rows = [finding.x[: self._system.size], finding.tangent[: self._system.size]]
        for vector in finding.eigenvectors:
            rows += [vector.real, vector.imag] if finding.frequency else [vector]
        extent = tally.extent
        for row in rows:
            extent = self._files.with_vector(extent, row)
        entry = self._entry(finding, tally, counts, len(rows)) | {"step": step} | stretch
        return replace(tally, unstable=counts[1], extent=extent, points=(*tally.points, entry))

    def _entry(self, finding: Finding, tally: Tally, counts: list[int], rows: int) -> dict[str, Any]:
        number = Counter(point["type"] for point in tally.points)[finding.type] + 1
        values, tangent = (vector[self._system.size :].tolist() for vector in (finding.x, finding.tangent))
        on_hopf_curve = {"curve_frequency": values[-1]} if len(values) > len(self._free) else {}
        return {
            "label": f"{finding.type}{number}",
            "type": finding.type,
            "parameters": {**self._system.parameters, **dict(zip(self._free, values, strict=False))},
            "unstable": counts,
            "multiplicity": len(finding.eigenvectors),
            "frequency": finding.frequency,
            "coefficients": finding.coefficients,
            "residual": finding.residual,
            "found_by": finding.found_by,
            "note": finding.note,
            "vector_rows": [tally.extent.vectors, tally.extent.vectors + rows],
            "parameter_tangent": dict(zip(self._free, tangent, strict=True)),
            **on_hopf_curve,
        }


def leading_columns(summary: dict[str, Any]) -> list[str]:
    if summary["kind"] == "orbits":
        return [*summary["free"], *orbit_columns(summary["variables"])]
    return [*summary["free"], *["frequency"] * (summary["kind"] == "hopf")]


def table_header(system: System, summary: dict[str, Any]) -> str:
    return (
        ",".join(
            [*leading_columns(summary), *(f"norm_{name}" for name in system.model.variables), "unstable", "certain"]
        )
        + "\n"
    )


def table_row(values: list[Any]) -> str:
    return (
        ",".join([*(repr(float(value)) for value in values[:-2]), *(str(int(value)) for value in values[-2:])]) + "\n"
    )
