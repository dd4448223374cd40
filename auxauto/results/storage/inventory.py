"""The record of which files in a folder are ours. No others are ever replaced or removed."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from auxauto._base.documents import read_json
from auxauto._base.files import remove, write_whole
from auxauto.errors import InputError
from auxauto.results.storage import file_names, journal

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Inventory:
    """An inventory lists names in a folder. A name is recorded before its file is written, so it need not exist."""

    result: frozenset[str] = frozenset()
    """These are the files of the folder's own result. An engine's folder stands for the engine's files in it."""
    entries: frozenset[str] = frozenset()
    """A run file or a sweep adds these files, and these folders of further results, which have their own record."""

    @classmethod
    def of(cls, result: Iterable[str] = (), entries: Iterable[str] = ()) -> Inventory:
        return cls(frozenset(result), frozenset(entries))

    @classmethod
    def of_kind(cls, kind: str, has_engine_files: bool = False) -> Inventory:
        return cls.of([*file_names.files_of(kind), *[file_names.ENGINE] * has_engine_files])

    @classmethod
    def read(cls, folder: Path) -> Inventory:
        record = _document(folder / file_names.INVENTORY)
        listed = cls.of(*(journal.inner_names(record.get(key)) for key in ("result", "entries")))
        return listed if "result" in record else listed | _from_summaries(folder)

    @classmethod
    def of_result_in(cls, folder: Path) -> Inventory:
        """Read the record of the folder's own result, without what a run or a sweep adds."""
        return cls(cls.read(folder).result)

    def write(self, folder: Path) -> None:
        record = {"format_version": FORMAT_VERSION, "result": sorted(self.result), "entries": sorted(self.entries)}
        if _document(folder / file_names.INVENTORY) != record:
            write_whole(folder / file_names.INVENTORY, json.dumps(record, indent=1) + "\n")

    def __or__(self, other: Inventory) -> Inventory:
        return Inventory(self.result | other.result, self.entries | other.entries)

    @property
    def inner_results(self) -> frozenset[str]:
        """These names may be folders with a record of their own: the entries, and the branches of a whole diagram."""
        return self.entries | {name for name in self.result if name.startswith(f"{file_names.BRANCHES}/")}

    def files(self, folder: Path) -> list[str]:
        """List the files that are there, with those of the results below. The folder's own record is not among them."""
        found = []
        inner_results = self.inner_results
        for name in sorted(self.result | self.entries):
            if not (path := folder / name).is_dir():
                found += [name] * os.path.lexists(path)
            elif PurePosixPath(name).parts[0] == file_names.ENGINE:
                found += [file.relative_to(folder).as_posix() for file in _engine_files(path)]
            elif name in inner_results:
                journal.finish(path)
                found += [f"{name}/{inner}" for inner in our_files(path)]
        return found

    def remove(self, folder: Path) -> None:
        """Remove the files that are there, and the subfolders that this leaves empty."""
        names = self.files(folder)
        for name in names:
            remove(folder / name)
        journal.remove_empty_folders(folder, names)

    def as_written(self, folder: Path) -> Inventory:
        """Cut the record down to what is there. A missing diagram stays ours, since `auxauto plot` draws it."""
        branches = Inventory(self.result).inner_results
        result = Inventory(self.result - branches).files(folder)
        result += [name for name in branches if Inventory.of([name]).files(folder)]
        entries = [name for name in self.entries if Inventory.of(entries=[name]).files(folder)]
        return Inventory.of(result + [file_names.DIAGRAM] * (file_names.SUMMARY in result), entries)


def our_files(folder: Path) -> list[str]:
    """List all the files that we wrote in the folder and below it."""
    files = Inventory.read(folder).files(folder)
    is_ours = files or "entries" in _document(folder / file_names.INVENTORY)
    return files + [file_names.INVENTORY] * bool(is_ours and (folder / file_names.INVENTORY).is_file())


def holds_result(folder: Path) -> bool:
    with suppress(FileNotFoundError, NotADirectoryError):
        text = b"" if (path := folder / file_names.SUMMARY).is_dir() else path.read_bytes()
        return b'"format_version"' in text and b'"stop_reason"' in text
    return False


def _from_summaries(folder: Path) -> Inventory:
    """Work out what a folder holds that has no list of its result's files, as the first release wrote them."""
    result, entries = [], []
    if holds_result(folder):
        summary = _document(folder / file_names.SUMMARY)
        result = [*file_names.files_of(summary.get("kind")), file_names.ENGINE]
        result += [file_names.STEP_RECORD] * ("fingerprint" in _document(folder / file_names.STEP_RECORD))
    else:
        # The summary is damaged, or the run was killed before its first. Nothing else has all of these names.
        for names in map(file_names.files_of, ("equilibria", "simulation")):
            if all((folder / name).is_file() for name in set(names) - {file_names.SUMMARY, file_names.DIAGRAM}):
                result = [*names, file_names.ENGINE]
    if "fingerprint" in (case := _document(folder / file_names.CASE_RECORD)):
        listed = journal.inner_names(case.get("results"))
        result += [*file_names.files_of("equilibria"), file_names.ENGINE] * (file_names.MAIN in listed)
        names = [name if "/" in name else f"{file_names.STEPS}/{name}" for name in listed if name != file_names.MAIN]
        has_curves = any(name.startswith(f"{file_names.CURVES}/") for name in names)
        entries += [file_names.CASE_RECORD, *names, *[file_names.MAP] * has_curves]
    if (sweep := _document(folder / file_names.SWEEP)).get("kind") == "sweep":
        entries += [file_names.SWEEP, file_names.SWEEP_TABLE, file_names.OVERLAY]
        with suppress(KeyError, TypeError):
            entries += journal.inner_names([f"{file_names.CASES}/{case['name']}" for case in sweep["cases"]])
    return Inventory.of(result, entries)


def _engine_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_dir() and file_names.ENGINE_FOLDER.fullmatch(path.name):
            yield from _engine_files(path)
        elif path.is_file() and file_names.ENGINE_FILE.fullmatch(path.name):
            yield path


def _document(path: Path) -> dict[str, Any]:
    with suppress(InputError):
        if isinstance(document := read_json(path, "record"), dict):
            return document
    return {}
