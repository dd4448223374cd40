"""Finds which cases of a sweep are already stored, which are to be computed, and which may not be replaced."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from auxauto.errors import AuxautoError, InputError
from auxauto.results import layout
from auxauto.results.branch import load
from auxauto.results.destination import already_taken
from auxauto.results.result import summary_of
from auxauto.studies.cases import Parcel, Record, Task, failed, packed, stored_record
from auxauto.studies.grid import Value, run_of_case
from auxauto.studies.inputs import model_from
from auxauto.studies.performing import folder_of, other_input
from auxauto.studies.run_file import RunFile
from auxauto.studies.run_folder import check_result_names
from auxauto.studies.steps import Resolver
from auxauto.studies.sweep_writer import SweepWriter


class Stock:
    """It enters the cases that are done, and those whose input is wrong, in the records of the writer."""

    def __init__(
        self, run: RunFile, base: Path, cases: dict[str, dict[str, Value]], writer: SweepWriter, overwrite: bool
    ) -> None:
        """This refuses any stored case from other input, and changes nothing."""
        self._run, self._resolver, self._cases = run, Resolver(base), cases
        self._writer, self._overwrite = writer, overwrite
        self._parameters = _parameters_of(run, base)
        self.errors: list[AuxautoError] = []
        self.damage: list[str] = []
        """What is wrong with each stored case that has to be computed again."""
        for name in cases:
            if writer.folder(name).exists() and (task := self._task(name)):
                self._check_stored(name, task)

    def missing(self) -> Iterator[tuple[str, Task]]:
        """This reads one case's files at a time, so that workers can start at once."""
        for name in self._cases:
            if name not in self._writer.records and (task := self._task(name)):
                yield name, task

    def replaced(self) -> Iterator[tuple[str, Parcel]]:
        """The missing cases that an unfinished sweep of other input has moved aside."""
        for name in self._cases:
            folders = [] if name in self._writer.records else self._writer.replaced_folders(name)
            task = self._task(name) if folders else None
            for folder in folders:
                record = stored_record(folder)
                if record and task and record.fingerprint == task.fingerprint and not record.shortfalls:
                    with suppress(InputError):
                        _results_in(folder, record)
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
        folder, results = self._writer.folder(name), {}
        record = stored_record(folder)
        is_same = record is not None and record.fingerprint == task.fingerprint
        if record and (is_same or not self._overwrite):
            try:
                results = _results_in(folder, record)
            except InputError as error:
                self.damage.append(str(error))
            is_same &= all(summary_of(results[key])["id"] == id for key, id in record.ids.items() if key in results)
            if is_same and results and not record.shortfalls:
                self._writer.records[name] = record
                return
            if not is_same and not self._overwrite:
                first = next(iter(task.steps))
                raise other_input(folder, task.steps[first], results.get(first))
        ours = self._writer.files_of(name)
        for result in check_result_names(folder, task.run, task.steps):
            way = folder_of(Path(), result)
            if way == Path() and not self._writer.has_case(name) and not self._overwrite:
                raise already_taken(folder, "a result that is no case of this sweep")
            if (way / layout.SUMMARY).as_posix() not in ours and (folder / way / layout.SUMMARY).exists():
                raise InputError(
                    f"'{folder / way}' holds a result that the sweep did not write, and would replace. Move it away."
                )


def _results_in(folder: Path, record: Record) -> dict[str, Any]:
    return {name: load(folder_of(folder, str(name))) for name in record.results}


def _parameters_of(run: RunFile, base: Path) -> list[str]:
    with suppress(InputError):
        return list(model_from(run.model, base).parameters) if run.model else []
    return []
