"""The files of a result that grow as it is computed, so that memory stays flat and a killed run opens."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from auxauto._base.arrays import Floats
from auxauto._base.processes import uninterrupted
from auxauto.results.storage import checksums, file_names, journal
from auxauto.results.storage.array_file import GrowingArray
from auxauto.results.summary import write_summary, write_system
from auxauto.system import System


class Extent(NamedTuple):
    """How much of the files is valid, and the checksums of that much.

    A writer replaces its extent in one assignment, so Ctrl-C cannot leave half a row.
    """

    steps: int = 0
    vectors: int = 0
    table_bytes: int = 0
    states_sum: int = 0
    vectors_sum: int = 0
    table_sum: int = 0


class _Open(NamedTuple):
    states: GrowingArray
    vectors: GrowingArray
    table: BinaryIO


class RowFiles:
    """The table, the states and the vectors. Rows are only ever added beyond those that the summary counts."""

    def __init__(self, folder: Path, system: System, table_name: str) -> None:
        self._folder, self._system, self._table_name = folder, system, table_name
        self._shape = system.tissue.cells, len(system.model.variables)
        self._files: _Open | None = None
        self._closing = ExitStack()
        self._system_sums: dict[str, int] = {}
        self._is_draft = False

    def start_afresh(self, table_header: str) -> Extent:
        """Write to a draft, which takes the place of any earlier files at the next commit."""
        self.close()
        draft, self._is_draft = journal.new_draft(self._folder), True
        self._system_sums = write_system(draft, self._system)
        size = self._opened(Extent()).table.write(table_header.encode())
        return Extent(table_bytes=size, table_sum=checksums.of_text(table_header))

    def with_step(self, extent: Extent, state: Floats, line: str) -> Extent:
        files = self._opened(extent)
        files.states.put(extent.steps, state)
        if files.table.tell() != extent.table_bytes:  # a seek would empty the buffer
            files.table.seek(extent.table_bytes)
        return Extent(
            extent.steps + 1,
            extent.vectors,
            extent.table_bytes + files.table.write(line.encode()),
            checksums.of_rows(state, extent.states_sum),
            extent.vectors_sum,
            checksums.of_text(line, extent.table_sum),
        )

    def with_vector(self, extent: Extent, vector: Floats) -> Extent:
        self._opened(extent).vectors.put(extent.vectors, vector)
        return extent._replace(vectors=extent.vectors + 1, vectors_sum=checksums.of_rows(vector, extent.vectors_sum))

    def commit(self, extent: Extent, summary: dict[str, Any]) -> None:
        """The summary is replaced last, and says how many rows of the other files count."""
        files = self._opened(extent)
        files.states.commit(extent.steps)
        files.vectors.commit(extent.vectors)
        files.table.truncate(extent.table_bytes)
        files.table.flush()
        place = self._place()
        self._system_sums = self._system_sums or checksums.of_system(place)
        write_summary(place, summary | counted(extent, self._table_name, self._system_sums))
        if place != self._folder:
            self.close()
            journal.commit(self._folder, place, journal.files_in(place))
        self._is_draft = False

    def close(self) -> None:
        self._files = None
        self._closing.close()

    def _place(self) -> Path:
        """The disk is asked, because Ctrl-C may have come between a commit and our noting it."""
        if self._is_draft and (self._folder / journal.DRAFT).exists():
            return self._folder / journal.DRAFT
        journal.finish(self._folder)
        return self._folder

    def _opened(self, extent: Extent) -> _Open:
        if self._files is None:
            place, keep = self._place(), self._closing.enter_context
            # A file that was opened and then forgotten would write its outdated header when it is collected.
            with uninterrupted():
                self._files = _Open(
                    keep(closing(GrowingArray(place / file_names.STATES, self._shape, extent.steps))),
                    keep(closing(GrowingArray(place / file_names.VECTORS, self._shape, extent.vectors))),
                    keep((place / self._table_name).open("r+b" if extent.table_bytes else "w+b")),
                )
        return self._files


def counted(extent: Extent, table_name: str, system_sums: dict[str, int]) -> dict[str, Any]:
    """The entries of a summary that tie it to this extent of the files."""
    sums = {table_name: extent.table_sum, file_names.STATES: extent.states_sum, file_names.VECTORS: extent.vectors_sum}
    return {"steps": extent.steps, checksums.KEY: system_sums | sums}
