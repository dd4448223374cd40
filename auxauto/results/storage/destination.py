"""Guards a folder that a result is about to be written to: the lock, and the checks that come before any change."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path, PurePosixPath

from filelock import BaseFileLock, FileLock, Timeout

from auxauto._base.files import check_not_open, remove_drafts
from auxauto._base.platforms import check_path, is_windows
from auxauto.errors import InputError
from auxauto.results.storage import file_names, journal
from auxauto.results.storage.inventory import Inventory, holds_result, our_files

_LOCK = ".auxauto.lock"
# The longest name below a result's folder is that of an engine's file during a commit.
_ROOM_FOR_NAMES = 64
_held: set[tuple[int, Path]] = set()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. A folder that had to be made for this, and stays empty, is removed again."""
    check_path(folder)
    with ExitStack() as stack:
        with _reporting_failure(folder):
            _check_is_folder(folder)
            for made in reversed(list(takewhile(lambda path: not path.exists(), (folder, *folder.parents)))):
                stack.callback(_remove_if_empty, made)
            folder.mkdir(parents=True, exist_ok=True)
            try:
                (lock := FileLock(folder / _LOCK, timeout=0)).acquire()
            except Timeout:
                raise InputError(f"Another auxauto run is writing to '{folder}'.") from None
            stack.callback(_unlock, lock)
        yield


def _unlock(lock: BaseFileLock) -> None:
    """The lock's file must not vanish under the next writer.

    So it is removed while we hold it. Windows removes no open file, which makes it safe to try afterwards instead.
    """
    try:
        with suppress(PermissionError):
            Path(lock.lock_file).unlink(missing_ok=True)
    finally:
        lock.release()
    if is_windows():
        with suppress(OSError):
            Path(lock.lock_file).unlink()


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Lock the folder, unless this thread holds it already, as a run file does while its first step writes there."""
    if (key := (threading.get_ident(), folder.absolute())) in _held:
        yield
        return
    with locked(folder):
        _held.add(key)
        try:
            yield
        finally:
            _held.discard(key)


def settle(folder: Path) -> None:
    """Finish the commits that were cut short, so that each file of the folder lies where it belongs."""
    for owner in [*(owner for owner, _ in reversed(journal.enclosing(folder))), folder / file_names.INCOMING]:
        if journal.is_pending(owner):
            with holding(owner):
                journal.finish(owner)


def tidy(folder: Path) -> None:
    """Remove the drafts that killed writers left in a folder that we hold, and in the results below it."""
    journal.finish(folder)
    journal.remove_draft(folder)
    remove_drafts(folder, (file_names.SUMMARY, file_names.DIAGRAM, file_names.INVENTORY, file_names.STEP_RECORD))
    for name in Inventory.read(folder).inner_results:
        # A killed writer leaves its lock too. One that is alive still has it, and is left alone.
        if (folder / name / _LOCK).exists():
            with suppress(InputError), holding(folder / name):
                tidy(folder / name)


def check_not_in_use(folder: Path) -> None:
    """Refuse a folder that we hold if another run is writing to one of the results below it."""
    tidy(folder)
    for name in Inventory.read(folder).inner_results:
        if (folder / name / _LOCK).exists():
            raise InputError(f"Another auxauto run is writing to '{folder / name}'.")


def has_earlier_run(folder: Path) -> bool:
    settle(folder)
    with _reporting_failure(folder):
        return holds_result(folder) or holds_result(folder / file_names.INCOMING)


def is_taken(folder: Path) -> bool:
    """Tell whether the folder has a result of its own, or the remains of one. An engine's files alone are not that."""
    files = Inventory.of_result_in(folder).files(folder)
    return any(name != file_names.STEP_RECORD and not name.startswith(f"{file_names.ENGINE}/") for name in files)


def holds_sweep(folder: Path) -> bool:
    return file_names.SWEEP in Inventory.read(folder).entries and (folder / file_names.SWEEP).exists()


def check_destination(folder: Path, wanted: Inventory, overwrite: bool, can_resume: bool = False) -> None:
    """Refuse a folder in which one result, with the `wanted` files, would replace what it may not."""
    settle(folder)
    with _reporting_failure(folder):
        if holds_sweep(folder):
            raise InputError(f"'{folder}' holds a sweep, and cannot hold one result as well. Choose another folder.")
        check_names(folder, [*wanted.result, *wanted.files(folder)])
        if is_taken(folder) and not overwrite:
            raise already_taken(folder, "a result", can_resume)


def already_taken(folder: Path, what: str, can_resume: bool = False) -> InputError:
    option, keyword = ("go on with --resume, ", "resume=True or ") if can_resume else ("", "")
    return InputError(
        f"'{folder}' already holds {what}. Choose another folder, {option}or replace it with --overwrite "
        f"({keyword}overwrite=True in Python)."
    )


def in_the_way(folder: Path, names: Iterable[str], ours: Iterable[str]) -> list[str]:
    """List the entries that are not ours, and that files of these names would replace."""
    wanted = set(names)
    parents = {parent.as_posix() for name in wanted for parent in PurePosixPath(name).parents[:-1]}
    parents |= wanted & {file_names.ENGINE}
    there = {name for name in wanted | parents if os.path.lexists(folder / name)}
    return sorted(name for name in there - set(ours) if name not in parents or not (folder / name).is_dir())


def check_closed(folder: Path, names: Callable[[], Iterable[str]]) -> None:
    """Refuse a folder if another program keeps us from replacing one of these files. Only Windows lets it do that."""
    try:
        check_not_open(folder / name for name in (names() if is_windows() else ()))
    except PermissionError as error:
        raise InputError(f"Cannot write '{error.filename}': {error.strerror}.") from None


def check_room(folder: Path) -> None:
    """Refuse a folder in which the system could not name a result's files. The room allows for a replacement."""
    check_path(Path(*(name for name in folder.parts if name != file_names.INCOMING)), _ROOM_FOR_NAMES)


def check_names(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which files of these names would replace any that are not ours."""
    check_room(folder)
    with _reporting_failure(folder):
        for path in (folder, *folder.parents):
            _check_is_folder(path)
    ours = our_files(folder)
    if others := in_the_way(folder, [*names, file_names.INVENTORY], ours):
        listed = ", ".join(others)
        if not ours:
            raise InputError(
                f"'{folder}' is not an auxauto result, but has {listed}, which a result would replace. "
                "Choose another folder."
            )
        raise InputError(
            f"'{folder}' has {listed}, which auxauto did not write, and which the new result would replace. "
            "Move that away, or choose another folder."
        )


@contextmanager
def _reporting_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to '{folder}': {error.strerror}.") from None


def _check_is_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"'{folder}' is a file. A result needs a folder.")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
