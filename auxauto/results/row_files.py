"""The files of a result that grow as it is computed, so that memory stays flat and a killed run opens."""

import warnings
from collections.abc import Mapping
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from auxauto._base.arrays import Floats, frozen
from auxauto._base.documents import decoded
from auxauto._base.processes import uninterrupted
from auxauto.results.columns import table_header, table_row
from auxauto.results.schema import Contents, SummaryHeader
from auxauto.results.storage import checksums, file_names, journal
from auxauto.results.storage.array_file import GrowingArray, read_rows
from auxauto.results.storage.file_names import MULTIPLIERS, ORBIT_KINDS, STATES, VECTORS
from auxauto.results.summary import write_summary, write_system
from auxauto.system import System
from auxauto.system.layout import layout_of


class Extent(NamedTuple):
    """An extent says how much of the files is valid, and has the checksum of that much of each.

    A writer replaces its extent in one assignment, so Ctrl-C cannot leave half a row.
    """

    steps: int
    vectors: int
    table_bytes: int
    sums: Mapping[str, int]

    def rows_in(self, name: str) -> int:
        return self.vectors if name == VECTORS else self.steps


class RowFiles:
    """This writes the table and the arrays. Rows are only ever added beyond those that the summary counts."""

    def __init__(self, folder: Path, system: System, header: SummaryHeader) -> None:
        self._folder, self._system, self._header = folder, system, header
        self._table_name, self._shapes = file_names.table_of(header["kind"]), _row_shapes(system, header)
        self._files: tuple[BinaryIO, dict[str, GrowingArray]] | None = None
        self._closing = ExitStack()
        self._system_sums: dict[str, int] = {}
        self._is_draft = False

    def start_afresh(self) -> Extent:
        """Write to a draft, which takes the place of any earlier files at the next commit."""
        self.close()
        draft, self._is_draft = journal.new_draft(self._folder), True
        self._system_sums, text = write_system(draft, self._system), table_header(self._header)
        size = self._opened(Extent(0, 0, 0, {}))[0].write(text.encode())
        return Extent(0, 0, size, {self._table_name: checksums.of_text(text)} | dict.fromkeys(self._shapes, 0))

    def with_step(self, extent: Extent, values: list[float], state: Floats, multipliers: Floats | None) -> Extent:
        (table, arrays), line = self._opened(extent), table_row(self._header["kind"], values)
        if table.tell() != extent.table_bytes:  # a seek would empty the buffer
            table.seek(extent.table_bytes)
        sums = {**extent.sums, self._table_name: checksums.of_text(line, extent.sums[self._table_name])}
        for name, row in ((STATES, state), (MULTIPLIERS, multipliers)):
            if row is not None:
                arrays[name].put(extent.steps, row)
                sums[name] = checksums.of_rows(row, sums[name])
        return Extent(extent.steps + 1, extent.vectors, extent.table_bytes + table.write(line.encode()), sums)

    def with_vectors(self, extent: Extent, vectors: Floats) -> Extent:
        self._opened(extent)[1][VECTORS].put(extent.vectors, vectors)
        sums = {**extent.sums, VECTORS: checksums.of_rows(vectors, extent.sums[VECTORS])}
        return extent._replace(vectors=extent.vectors + len(vectors), sums=sums)

    def read(self, extent: Extent) -> tuple[Floats, dict[str, Floats]]:
        """Read back the table and the arrays, whether they are committed or not."""
        self._flush(extent)
        return read_files(self._place(), self._system, self._header, extent.steps, extent.vectors)[:2]

    def commit(self, extent: Extent, contents: Contents) -> None:
        """The summary is replaced last, and says how many rows of the other files count."""
        self._flush(extent)
        self.write_summary(extent, contents)
        if (place := self._place()) != self._folder:
            self.close()
            journal.commit(self._folder, place, journal.files_in(place))
        self._is_draft = False

    def extent_of(self, arrays: Mapping[str, Floats]) -> Extent:
        """Measure the part of the files that these first rows of the arrays stand for."""
        with (self._place() / self._table_name).open("rb") as file:
            table = b"".join(islice(file, len(arrays[STATES]) + 1))
        sums = {self._table_name: checksums.of_text(decoded(table))} | checksums.of_arrays(arrays)
        return Extent(len(arrays[STATES]), len(arrays[VECTORS]), len(table), sums)

    def write_summary(self, extent: Extent, contents: Contents) -> None:
        """Write the summary alone, which gives up any rows beyond the extent before they are overwritten."""
        place = self._place()
        self._system_sums = self._system_sums or checksums.of_system(place)
        write_summary(place, {**contents, "steps": extent.steps, "checksums": {**self._system_sums, **extent.sums}})

    def close(self) -> None:
        self._files = None
        self._closing.close()

    def _flush(self, extent: Extent) -> None:
        table, arrays = self._opened(extent)
        for name, array in arrays.items():
            array.commit(extent.rows_in(name))
        table.truncate(extent.table_bytes)
        table.flush()

    def _place(self) -> Path:
        """The disk is asked, because Ctrl-C may have come between a commit and our noting it."""
        if self._is_draft and (self._folder / journal.DRAFT).exists():
            return self._folder / journal.DRAFT
        journal.finish(self._folder)
        return self._folder

    def _opened(self, extent: Extent) -> tuple[BinaryIO, dict[str, GrowingArray]]:
        if self._files is None:
            place, keep = self._place(), self._closing.enter_context
            # A file that was opened and then forgotten would write its outdated header when it is collected.
            with uninterrupted():
                arrays = {
                    name: keep(closing(GrowingArray(place / name, shape, extent.rows_in(name))))
                    for name, shape in self._shapes.items()
                }
                self._files = keep((place / self._table_name).open("r+b" if extent.table_bytes else "w+b")), arrays
        return self._files


def read_files(
    folder: Path, system: System, header: SummaryHeader, steps: int, vectors: int
) -> tuple[Floats, dict[str, Floats], int]:
    """Return the table, the arrays by the names of their files, and the checksum of the table."""
    name, expected = file_names.table_of(header["kind"]), table_header(header)
    with journal.located(folder, name).open(encoding="utf-8-sig") as file:
        text = checksums.RunningSum(first_line := file.readline())
        try:
            with warnings.catch_warnings(action="ignore"):  # NumPy warns of an empty table
                table = frozen(np.loadtxt(map(text.add, islice(file, steps)), delimiter=",", ndmin=2))
        except ValueError:
            raise ValueError(f"{name} has a row of the wrong length, or one that is not all numbers") from None
    table = table if len(table) else frozen(np.empty((0, expected.count(",") + 1)))  # a census may find nothing
    if first_line != expected or table.shape != (steps, expected.count(",") + 1):
        raise ValueError(f"{name} does not have its header and {steps} rows")
    arrays = {
        name: read_rows(journal.located(folder, name), vectors if name == VECTORS else steps, shape)
        for name, shape in _row_shapes(system, header).items()
    }
    return table, arrays, text.total


def _row_shapes(system: System, header: SummaryHeader) -> dict[str, tuple[int, ...]]:
    layout = layout_of(system)
    of_orbits = {MULTIPLIERS: (layout.size, 2)} if header["kind"] in ORBIT_KINDS else {}
    return {STATES: layout.shape, VECTORS: layout.shape, **of_orbits}
