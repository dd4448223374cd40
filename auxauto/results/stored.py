"""The contents of a result folder."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, frozen
from auxauto._base.documents import decoded
from auxauto.errors import InputError
from auxauto.results.point import Home, Point, point_from
from auxauto.results.recorder import Tally, table_header, table_row
from auxauto.results.row_files import Extent, counted
from auxauto.results.storage import checksums, file_names
from auxauto.results.storage.array_file import read_rows
from auxauto.results.storage.journal import located, updating
from auxauto.results.summary import UNFINISHED, read_summary, read_system, reporting_damage, write_summary, write_system
from auxauto.system import System


@dataclass(frozen=True, eq=False)
class Stored:
    summary: dict[str, Any]
    system: System
    table: Floats
    states: Floats
    vectors: Floats
    points: tuple[Point, ...]
    multipliers: Floats | None = None
    """Of orbits: steps by multipliers by real and imaginary part."""

    @classmethod
    def read(cls, folder: Path) -> Stored:
        summary = read_summary(folder)
        if summary.get("kind") == "simulation":
            raise InputError(f"'{folder}' holds a simulation, and this needs a branch.")
        with reporting_damage(folder):
            return cls._read_files(folder, summary)

    @classmethod
    def _read_files(cls, folder: Path, summary: dict[str, Any]) -> Stored:
        system = read_system(folder, summary, "engine_was_chosen")
        steps, shape = summary["steps"], (system.tissue.cells, len(system.model.variables))
        with located(folder, file_names.TABLE).open(encoding="utf-8-sig") as file:
            header, lines = file.readline(), list(islice(file, steps))
        rows = [line.split(",") for line in lines]
        if header != table_header(system, summary) or len(rows) != steps:
            raise ValueError(f"{file_names.TABLE} does not have its header and {steps} rows")
        if any(len(row) != header.count(",") + 1 for row in rows):
            raise ValueError(f"{file_names.TABLE} has a row of the wrong length")
        vector_count = max((point["vector_rows"][1] for point in summary["points"]), default=0)
        vectors = read_rows(located(folder, file_names.VECTORS), vector_count, shape)
        first, last = summary["settings"]["range"]
        home = Home(summary["kind"], tuple(summary["free"]), (first, last))
        points = tuple(point_from(entry, system, vectors, home) for entry in summary["points"])
        states, multipliers = read_rows(located(folder, file_names.STATES), steps, shape), None
        if summary["kind"] == "orbits":
            multipliers = read_rows(located(folder, file_names.MULTIPLIERS), steps, (system.size, 2))
        stored = cls(summary, system, frozen(rows, float), states, vectors, points, multipliers)
        table_sum = {file_names.TABLE: checksums.of_text(header + "".join(lines))}
        checksums.check(summary, table_sum | checksums.of_arrays(stored.arrays, unless_mapped=True))
        return stored

    @property
    def arrays(self) -> dict[str, Floats]:
        """The arrays, by the names of their files."""
        more = {} if self.multipliers is None else {file_names.MULTIPLIERS: self.multipliers}
        return {file_names.STATES: self.states, file_names.VECTORS: self.vectors, **more}

    @property
    def kind(self) -> str:
        return self.summary["kind"]

    @property
    def free(self) -> list[str]:
        return self.summary["free"]

    def write(self, folder: Path) -> None:
        text = table_header(self.system, self.summary) + "".join(map(table_row, self.table.tolist()))
        write_result(folder, self.system, self.summary, (file_names.TABLE, text), self.arrays)

    def rewind(self, folder: Path, steps: int) -> Tally:
        """Cut the branch in its folder back to the first steps. Only the summary changes, so the folder opens."""
        with (folder / file_names.TABLE).open("rb") as table:
            kept = b"".join(islice(table, steps + 1))
        unstable = int(self.table[steps - 1, -2])
        points = [point for point in self.summary["points"] if point["step"] < steps]
        if points[-1]["type"] == "UR" and points[-1]["last_step"] >= steps:
            points[-1] = points[-1] | {"last_step": steps - 1, "unstable": [points[-1]["unstable"][0], unstable]}
        vectors = points[-1]["vector_rows"][1]
        sums = map(checksums.of_rows, (self.states[:steps], self.vectors[:vectors]))
        extent = Extent(steps, vectors, len(kept), next(sums), next(sums), checksums.of_text(decoded(kept)))
        ties = counted(extent, file_names.TABLE, checksums.of_system(folder))
        write_summary(folder, self.summary | UNFINISHED | ties | {"points": points})
        return Tally(unstable, extent, tuple(points))


def write_result(
    folder: Path, system: System, summary: dict[str, Any], table: tuple[str, str], arrays: dict[str, Floats]
) -> None:
    """Write all files of a result at once, over earlier ones too. `table` is a name and a text."""
    name, text = table
    with updating(folder) as draft:
        sums = write_system(draft, system) | {name: checksums.of_text(text)} | checksums.of_arrays(arrays)
        (draft / name).write_bytes(text.encode())
        for file, array in arrays.items():
            np.save(draft / file, array)
        write_summary(draft, summary | {checksums.KEY: sums})
