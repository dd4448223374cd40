"""Finds which cases of a sweep are already stored, which are to be computed, and which may not be replaced."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from auxauto.api.results import load_result
from auxauto.errors import AuxautoError, InputError
from auxauto.results.result import summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import already_taken
from auxauto.results.storage.inventory import Inventory
from auxauto.studies.execution import folder_of, other_input
from auxauto.studies.run_file import RunFile
from auxauto.studies.run_folder import check_result_names
from auxauto.studies.steps import Resolver
from auxauto.studies.sweeps.cases import CaseRecord, PackedCase, Task, failed, packed, stored_record
from auxauto.studies.sweeps.grid import Value, run_of_case
from auxauto.studies.sweeps.sweep_writer import SweepWriter
from auxauto.studies.system_sources import model_from


class StoredCases:
    """A survey of the folder enters the cases that are done, and those with wrong input, in the writer's records."""

    def __init__(
        self, run: RunFile, base: Path, cases: dict[str, dict[str, Value]], writer: SweepWriter, overwrite: bool
    ) -> None:
        """Refuse any stored case from other input, and change nothing."""
        self._run, self._resolver, self._cases = run, Resolver(base), cases
        self._writer, self._overwrite = writer, overwrite
        self._parameters: list[str] = []
        with suppress(InputError):
            self._parameters = list(model_from(run.model, base).parameters) if run.model else []
        self.errors: list[AuxautoError] = []
        self.damage: list[str] = []
        """These messages say what is wrong with each stored case that has to be computed again."""
        for name in cases:
            if writer.folder(name).exists() and (task := self._task(name)):
                self._check_stored(name, task)

    def missing(self) -> Iterator[tuple[str, Task]]:
        """Yield the cases to compute, reading one case's files at a time so that workers can start at once."""
        for name in self._cases:
            if name not in self._writer.records and (task := self._task(name)):
                yield name, task

    def replaced(self) -> Iterator[tuple[str, PackedCase]]:
        """Yield the missing cases that an unfinished sweep of other input has moved aside."""
        for name in self._cases:
            folders = [] if name in self._writer.records else self._writer.replaced_folders(name)
            task = self._task(name) if folders else None
            for folder in folders:
                record = stored_record(folder)
                is_same = record and task and record.fingerprint == task.fingerprint
                if record and is_same and not record.shortfalls and not _results_in(folder, record)[1]:
                    yield name, packed(record, folder)
                    break

    def _task(self, name: str) -> Task | None:
        try:
            run = run_of_case(self._run, self._cases[name], self._parameters)
            return Task(run, self._resolver.steps(run))
        except AuxautoError as error:
            self.errors.append(error)
            self._writer.records[name] = failed(str(error)).record
            return None

    def _check_stored(self, name: str, task: Task) -> None:
        folder, own = self._writer.folder(name), stored_record(self._writer.folder(name))
        if record := own or self._writer.listed.get(name):
            results, damage = _results_in(folder, record)
            # A summary of the first release has no fingerprints, so with the case's own record lost, none is known.
            is_same = record.fingerprint in (task.fingerprint, "") and all(
                record.ids.get(key) in (None, summary_of(result)["id"]) for key, result in results.items()
            )
            if not is_same and not self._overwrite:
                first = next(iter(task.steps))
                raise other_input(folder, task.steps[first], results.get(first))
            if is_same and own and not damage and not own.shortfalls:
                self._writer.records[name] = own
                return
            if is_same:
                self.damage += damage[:1] if own else [f"'{folder / file_names.CASE_RECORD}' is missing or damaged."]
        self._check_is_free(name, task, is_known=bool(record))

    def _check_is_free(self, name: str, task: Task, is_known: bool) -> None:
        """Refuse a case that would replace a result or a file that no sweep wrote."""
        folder, ours = self._writer.folder(name), self._writer.files_of(name)
        is_known = is_known or file_names.CASE_RECORD in Inventory.read(folder).entries
        for result in check_result_names(folder, task.run, task.steps):
            if not is_known and not self._overwrite:
                raise already_taken(folder, "a result that is no case of this sweep")
            summary = folder_of(Path(), result) / file_names.SUMMARY
            if summary.as_posix() not in ours and (folder / summary).exists():
                raise InputError(
                    f"'{folder_of(folder, result)}' holds a result that the sweep did not write, and would replace. "
                    "Move it away."
                )


def _results_in(folder: Path, record: CaseRecord) -> tuple[dict[str, Any], list[str]]:
    """Return the results of a case that open, and why the others do not."""
    results, damage = {}, []
    for name in record.results:
        try:
            results[name] = load_result(folder_of(folder, str(name)))
        except InputError as error:
            damage.append(str(error).partition(" Undo the change")[0])
    return results, damage
