"""Finds the results that a page is to show."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from auxauto.api.results import Branch, Census, Trajectory, load_result
from auxauto.errors import InputError
from auxauto.results.storage import file_names
from auxauto.results.storage.journal import located
from auxauto.studies.sweeps.sweep_result import Sweep, listed_results

MAX_RESULTS = 500
_DEEPEST = 6


class NamedResult(NamedTuple):
    name: str
    result: Branch | Census | Trajectory
    folder: str | None
    """The folder is spelt as the user gave it, for the commands that continue from it."""


def gather(sources: Any) -> list[NamedResult]:
    """Open the results. A folder stands for all those in it and below it, as a run file or a sweep leaves them."""
    found: list[Branch | Census | Trajectory | Path] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if isinstance(source, Branch | Census | Trajectory):
            found += [source, *getattr(source, "branches", {}).values()]
        elif isinstance(source, str | os.PathLike):
            # With nothing below it, loading the folder itself says what is wrong.
            found += list(_result_folders(Path(source), _DEEPEST)) or [Path(source)]
        elif isinstance(source, Sweep):
            found += [folder for case in listed_results(source) for folder in _result_folders(case, _DEEPEST)]
        else:
            raise InputError(f"explore shows results or their folders, not a {type(source).__name__}.")
    found = list(dict.fromkeys(found))
    if not 1 <= len(found) <= MAX_RESULTS:
        raise InputError(f"A page shows from 1 to {MAX_RESULTS} results, not {len(found):,}.")
    folders = [item.absolute() for item in found if isinstance(item, Path)]
    # Folders on several drives of Windows have nothing in common, and keep their whole names.
    shared = Path(os.path.commonpath(folders)) if len({folder.anchor.lower() for folder in folders}) == 1 else None
    shared = shared.parent if shared and shared in folders else shared
    names = {folder: (folder.relative_to(shared) if shared else folder).as_posix() for folder in folders}
    return [
        NamedResult(names[item.absolute()], load_result(item), str(item))
        if isinstance(item, Path)
        else NamedResult(f"{item.kind} {number}", item, None)
        for number, item in enumerate(found, 1)
    ]


def _result_folders(folder: Path, depth: int) -> Iterator[Path]:
    """Yield the folders with results, but of a sweep only those in its table: others may be from other input."""
    if located(folder, file_names.SUMMARY).is_file():
        yield folder
    for inner in sorted(folder.iterdir()) if depth > 0 and folder.is_dir() else ():
        if inner.name == file_names.CASES and located(folder, file_names.SWEEP).is_file():
            for case in sorted(listed_results(Sweep(folder))):
                yield from _result_folders(inner / case.name, depth - 2)
        elif not inner.name.startswith(".") and inner.name != file_names.ENGINE and not inner.is_symlink():
            yield from _result_folders(inner, depth - 1)
