"""Changes several files of a folder at once.

The new files and a plan are gathered in a subfolder. One rename of that subfolder is the commit. Then the plan is
carried out, file by file. If that is cut short, readers find each file through `located`, and the next writer
finishes the plan. So a reader never changes a folder, and never sees old files among new ones.
"""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from auxauto._base.files import flush_to_disk, remove, remove_folder, rename
from auxauto._base.platforms import check_path, is_windows
from auxauto._base.processes import uninterrupted
from auxauto.errors import InputError
from auxauto.results.storage import file_names

DRAFT = ".auxauto-draft"
_COMMITTED = ".auxauto-committed"
_PLAN = ".plan.json"
_SUMMARIES = (file_names.SUMMARY, file_names.SWEEP)
_GROUPS = (file_names.STEPS, file_names.CURVES, file_names.CASES, file_names.CHECKS, file_names.BRANCHES)
_ATTEMPTS = 8
_SECONDS_FOR_A_MOVE = 0.05

Read = TypeVar("Read")


def commit(folder: Path, staged: Path, names: Iterable[str], removed: Iterable[str] = (), aside: str = "") -> None:
    """Move these files from `staged` into `folder`, remove others from it, and remove `staged`.

    With `aside`, the files that are replaced or removed go to that subfolder instead.
    """
    new = sorted(set(names) - {_PLAN})
    old = sorted(set(removed) - set(new))
    check_path(folder / _COMMITTED / max([*new, _PLAN], key=len))
    (staged / _PLAN).write_text(json.dumps({"new": new, "removed": old, "aside": aside}), encoding="utf-8")
    if old or any((folder / name).exists() for name in new):
        # After a power cut, the old files must not be gone while the new ones are still empty.
        flush_to_disk(staged / name for name in (*new, _PLAN))
    with uninterrupted():
        for parent in {(folder / name).parent for name in new} - {folder}:
            parent.mkdir(parents=True, exist_ok=True)
        rename(staged, folder / _COMMITTED)
        finish(folder)


def new_draft(folder: Path) -> Path:
    finish(folder)
    remove_draft(folder)
    (folder / DRAFT).mkdir()
    return folder / DRAFT


def remove_draft(folder: Path) -> None:
    with suppress(OSError):
        remove_folder(folder / DRAFT)


def discard(folder: Path, name: str) -> None:
    """Remove a subfolder. One rename comes first, so that no half of it is ever left under its name."""
    if (folder / name).exists():
        remove_draft(folder)
        rename(folder / name, folder / DRAFT)
        remove_folder(folder / DRAFT)


@contextmanager
def updating(folder: Path, removed: Iterable[str] = (), aside: str = "") -> Iterator[Path]:
    """Yield an empty draft. The files that are written there enter `folder` together, or not at all."""
    draft = new_draft(folder)
    try:
        yield draft
        commit(folder, draft, files_in(draft), removed, aside)
    finally:
        remove_draft(folder)


def files_in(folder: Path) -> list[str]:
    return [path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*")) if path.is_file()]


def is_pending(folder: Path) -> bool:
    return os.path.isdir(folder / _COMMITTED)  # noqa: PTH112 (Path.is_dir raises on long names)


def finish(folder: Path) -> None:
    """Carry out what is left of a commit. Summaries go first and come last, for programs that read the files."""
    if not is_pending(folder):
        return
    committed, plan = folder / _COMMITTED, _plan(folder)
    waiting = [name for name in plan["new"] if (committed / name).exists()]
    for name in sorted(plan["removed"] + waiting, key=lambda name: not _is_summary(name)):
        if plan["aside"] and (folder / name).exists():
            _move(folder / name, folder / plan["aside"] / name)
        elif name not in waiting or (_is_summary(name) and len(waiting) > 1):
            remove(folder / name)
    for name in sorted(waiting, key=_is_summary):
        _move(committed / name, folder / name)
    remove_empty_folders(folder, plan["removed"])
    remove(committed / _PLAN)
    remove_folder(committed)


def located(folder: Path, name: str) -> Path:
    """Say where to read a file of the folder. The path leads nowhere if a commit has removed the file."""
    for owner, inner in enclosing(folder):
        if is_pending(owner):
            whole_name = (inner / name).as_posix()
            if (staged := owner / _COMMITTED / whole_name).exists() or whole_name in _plan(owner)["removed"]:
                return staged
    return folder / name


def between_commits(folder: Path, read: Callable[[], Read]) -> Read:
    """Read again if a read fails while a writer is moving files in the folder."""
    for _ in range(_ATTEMPTS - 1):
        before = _last_change(folder)
        try:
            return read()
        except (InputError, PermissionError) as error:
            if is_windows() and _was_refused(error):  # it opens no file that is just being moved
                time.sleep(_SECONDS_FOR_A_MOVE)
            elif _last_change(folder) == before and not any(is_pending(owner) for owner, _ in enclosing(folder)):
                raise
    return read()


def _was_refused(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, PermissionError) or _was_refused(error.__context__))


def enclosing(folder: Path) -> list[tuple[Path, PurePosixPath]]:
    """List the folder itself and those of the run or the sweep that it belongs to, each with the way down to it."""
    found, outer = [(folder, PurePosixPath())], Path(os.path.abspath(folder))  # noqa: PTH100 (keeps symbolic links)
    while outer.parent.name in _GROUPS:
        found.append((outer.parent.parent, PurePosixPath(outer.parent.name, outer.name, found[-1][1])))
        outer = outer.parent.parent
    return found


def remove_empty_folders(folder: Path, names: Iterable[str]) -> None:
    """Remove the subfolders that held these files, unless something else is in them."""
    for parent in sorted({parent for name in names for parent in PurePosixPath(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def inner_names(listed: Any) -> list[str]:
    """Keep those names in a stored list that lead into its folder. Anyone may have written the list."""
    paths = [Path(name) for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    return [path.as_posix() for path in paths if path.parts and not path.anchor and ".." not in path.parts]


def _plan(folder: Path) -> dict[str, Any]:
    try:
        plan = json.loads((folder / _COMMITTED / _PLAN).read_bytes())
    except FileNotFoundError:  # it has been carried out
        plan = {}
    lists = {key: inner_names(plan.get(key)) for key in ("new", "removed")}
    return {**lists, "aside": "".join(inner_names([plan.get("aside")]))}


def _last_change(folder: Path) -> int | None:
    with suppress(OSError, ValueError):
        return folder.stat().st_mtime_ns
    return None


def _is_summary(name: str) -> bool:
    return PurePosixPath(name).name in _SUMMARIES


def _move(source: Path, target: Path) -> None:
    """A subfolder may be a link to another disk, where a rename cannot reach."""
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True)
    if source.stat().st_dev == target.parent.stat().st_dev:
        rename(source, target)
    else:
        shutil.move(source, target)
