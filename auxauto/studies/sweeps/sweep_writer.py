"""Writes a sweep into its folder case by case, so that it never holds cases from two inputs."""

import json
import time
from pathlib import Path

from auxauto._base.files import check_not_open
from auxauto._base.text import csv_text
from auxauto.errors import InputError, NewerFormatError
from auxauto.results.storage import file_names, journal
from auxauto.results.storage.destination import (
    already_taken,
    check_closed,
    check_room,
    holds_sweep,
    in_the_way,
    is_taken,
)
from auxauto.results.storage.inventory import Inventory, our_files
from auxauto.results.storage.transaction import Transaction
from auxauto.studies.execution import folder_of
from auxauto.studies.sweeps.cases import CaseRecord, PackedCase, failed, unpack
from auxauto.studies.sweeps.grid import Value
from auxauto.studies.sweeps.sweep_result import NOT_RUN, Sweep, SweepSummary, summary_of_sweep, sweep_summary
from auxauto.views.diagrams.overlay import save_overlay

_OWN_FILES = (file_names.SWEEP, file_names.SWEEP_TABLE, file_names.OVERLAY)
_UNFINISHED = "The sweep is still going, or was killed."
# The table is written anew after a case, but a long one no more often than this leaves time for the cases.
_SHARE_OF_TIME_FOR_THE_TABLE = 0.1


class SweepWriter:
    """An earlier sweep stays whole until the first new case is there.

    Then one commit makes the folder an unfinished sweep of the new input. With `overwrite`, that commit moves all
    that the new sweep does not keep to `.replaced`, where it stays until no case is left to run.
    """

    def __init__(self, writing: Transaction, title: str, cases: dict[str, dict[str, Value]], overwrite: bool) -> None:
        """Check the folder, and change nothing. `cases` has each case's values, by the name of its folder."""
        self._writing, self._title, self._cases, self._overwrite = writing, title, cases, overwrite
        self._out = out = writing.folder
        self.records: dict[str, CaseRecord] = {}
        self._has_begun = False
        self._table_is_due = 0.0
        self.listed = _listed_cases(out)
        """The earlier sweep in the folder lists these cases."""
        if others := in_the_way(out, [*_OWN_FILES, file_names.INVENTORY], our_files(out)):
            what = "has" if holds_sweep(out) else "is not a sweep, but has"
            raise InputError(f"'{out}' {what} {others[0]}, which a sweep would replace. Choose another.")
        if (out / file_names.CASES).exists() and not (out / file_names.CASES).is_dir():
            raise InputError(f"'{out / file_names.CASES}' is a file. A sweep needs that name for a folder.")
        if is_taken(out) and not holds_sweep(out) and not overwrite:
            raise already_taken(out, "a result")
        check_room(self.folder(max(cases, key=len)))
        check_closed(out, lambda: our_files(out) if overwrite else _OWN_FILES)

    def folder(self, name: str) -> Path:
        return self._out / file_names.CASES / name

    def files_of(self, name: str) -> list[str]:
        """List the files that we wrote for a case. If its own record is lost, the earlier summary says what it had."""
        folder = self.folder(name)
        results = [folder_of(Path(), result).as_posix() for result in self.listed.get(name, CaseRecord()).results]
        listed = Inventory.of(entries=journal.inner_names([*results, *[file_names.CASE_RECORD] * bool(results)]))
        return sorted({*our_files(folder), *listed.files(folder)})

    def replaced_folders(self, name: str) -> list[Path]:
        """Find where this case lay in the sweeps that unfinished ones have replaced."""
        paths = (self._out / file_names.REPLACED).glob(f"*/{file_names.CASES}/{name}")
        return sorted(path for path in paths if path.is_dir())

    def add(self, name: str, case: PackedCase) -> None:
        """Record a case and store its results. A case with no result leaves what was there."""
        if case.archive:
            self._begin()
            case = self._store(name, case)
        self.records[name] = case.record
        if self._has_begun and time.monotonic() >= self._table_is_due and not self._is_table_open():
            self._write_table(_UNFINISHED)

    def finish(self, cause: str, measure: str | None) -> Sweep:
        """Write the table and the picture; `cause` says why cases were not run. With nothing new, displace nothing."""
        is_whole = len(self.records) == len(self._cases)
        has_results = any(record.results for record in self.records.values())
        if not self._has_begun and not (is_whole and has_results) and (holds_sweep(self._out) or is_taken(self._out)):
            return Sweep(self._out, self._summary(cause))
        self._begin()
        self._write_table(cause)
        if is_whole:
            journal.discard(self._out, file_names.REPLACED)
        sweep = Sweep(self._out)
        with self._writing.updating([file_names.OVERLAY]) as draft:
            save_overlay(
                [(case.values, case.results) for case in sweep.cases], draft / file_names.OVERLAY, self._title, measure
            )
        return sweep

    def _begin(self) -> None:
        if self._has_begun:
            return
        out, kept = self._out, {name for name, record in self.records.items() if record.results}
        cases = [f"{file_names.CASES}/{name}" for name in self._cases]
        self._writing.begin(out, Inventory.of(entries=[*_OWN_FILES, *cases]))
        removed, aside = [file_names.OVERLAY], ""
        if self._overwrite:
            ours = Inventory.read(out)
            removed = Inventory(ours.result, ours.entries - set(cases)).files(out)
            removed += [
                f"{file_names.CASES}/{name}/{file}"
                for name in self._cases.keys() - kept
                for file in self.files_of(name)
            ]
            aside = f"{file_names.REPLACED}/{len(list((out / file_names.REPLACED).glob('*'))) + 1}"
        self._write_table(_UNFINISHED, removed, aside)
        self._has_begun = True

    def _store(self, name: str, case: PackedCase) -> PackedCase:
        folder, ours = self.folder(name), self.files_of(name)
        try:
            with journal.updating(self._out, [f"{file_names.CASES}/{name}/{file}" for file in ours]) as draft:
                unpack(case, draft / file_names.CASES / name)
                if others := in_the_way(folder, journal.files_in(draft / file_names.CASES / name), ours):
                    raise InputError(f"'{folder / others[0]}' is in the way, and this sweep did not write it. Move it.")
        except InputError as error:
            return failed(str(error))
        return case

    def _is_table_open(self) -> bool:
        """A look at the table in Excel must not stop the sweep."""
        try:
            check_not_open([self._out / file_names.SWEEP_TABLE], waits=False)
        except PermissionError:
            return True
        return False

    def _summary(self, cause: str) -> SweepSummary:
        pending = CaseRecord(shortfalls=[cause], rows=[{"status": NOT_RUN, "message": cause}])
        cases = [(values, name, self.records.get(name, pending)) for name, values in self._cases.items()]
        return sweep_summary(self._title, cases)

    def _write_table(self, cause: str, removed: list[str] | None = None, aside: str = "") -> None:
        began, summary = time.monotonic(), self._summary(cause)
        rows = ([row.get(key) for key in summary["columns"]] for row in summary["rows"])
        with journal.updating(self._out, removed or (), aside) as draft:
            (draft / file_names.SWEEP).write_text(json.dumps(summary), encoding="utf-8")
            (draft / file_names.SWEEP_TABLE).write_text(csv_text([summary["columns"], *rows]), encoding="utf-8")
        self._table_is_due = began + (time.monotonic() - began) / _SHARE_OF_TIME_FOR_THE_TABLE


def _listed_cases(out: Path) -> dict[str, CaseRecord]:
    """Read what the summary says of each case with results. A damaged summary of ours is simply written anew."""
    try:
        cases = summary_of_sweep(Sweep(out))["cases"] if holds_sweep(out) else []
    except NewerFormatError:
        raise
    except InputError:
        return {}
    return {
        case["name"]: CaseRecord(case.get("fingerprint", ""), results=case["results"], ids=case.get("ids", {}))
        for case in cases
        if case["results"]
    }
