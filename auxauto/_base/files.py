"""Writing a file so that it is either the old one or the new one, never half of each."""

import errno
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from auxauto._base.platforms import check_path, is_macos, is_windows
from auxauto.errors import InputError

SECONDS_OF_PATIENCE = 5.0
_ROOM_FOR_A_DRAFT = 18
_IN_USE = "it is open in another program, such as Excel, or is read-only. Close it and try again"


def rename(source: Path, target: Path) -> None:
    """Move a file onto any that is there, or a folder to a free name."""
    _patiently(lambda: source.replace(target), target if os.path.lexists(target) else source)


def remove(path: Path) -> None:
    _patiently(lambda: path.unlink(missing_ok=True), path)


def remove_folder(folder: Path) -> None:
    """On Windows a folder lingers while a reader looks at it, and may vanish at any moment after that."""

    def remove_all() -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(folder)
        if os.path.lexists(folder):
            raise OSError(errno.ENOTEMPTY, os.strerror(errno.ENOTEMPTY), str(folder))

    _patiently(remove_all, folder)


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a temporary folder. If it cannot be removed, what was computed there is no worse for that."""
    folder = Path(tempfile.mkdtemp(prefix="auxauto-", dir=parent))
    try:
        yield folder
    finally:
        with suppress(OSError):
            remove_folder(folder)


def check_not_open(paths: Iterable[Path], waits: bool = True) -> None:
    """Raise `PermissionError` for a file that Windows would not replace now. It refuses even a rename to itself."""
    for path in paths if is_windows() else ():
        with suppress(FileNotFoundError):
            _patiently(partial(path.rename, path), path, waits)


def _patiently(change: Callable[[], object], path: Path, waits: bool = True) -> None:
    """Windows refuses to change a file while it is open, as it briefly is in a reader or a virus scanner.

    Its shared drives do so on any system.
    """
    deadline, pause = time.monotonic() + SECONDS_OF_PATIENCE * waits, 0.002
    while True:
        try:
            change()
            return
        except OSError as error:
            # A file that is removed while open stays in its folder until it is closed.
            if not isinstance(error, PermissionError) and not (is_windows() and error.errno == errno.ENOTEMPTY):
                raise
            if time.monotonic() >= deadline:
                raise PermissionError(errno.EACCES, _IN_USE, str(path)) if is_windows() else error from None
        time.sleep(pause)
        pause = min(2 * pause, 0.2)


def flush_to_disk(paths: Iterable[Path]) -> None:
    """Windows flushes only what is open for writing. On macOS, a last call must empty the drive's own cache."""
    *others, last = paths
    for path in (*others, last):
        with path.open("r+b") as file:
            os.fsync(file.fileno())
            if path == last and is_macos():
                with suppress(ImportError, KeyError, OSError):  # not every file system has it
                    import fcntl

                    fcntl.fcntl(file, vars(fcntl)["F_FULLFSYNC"])


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a neighbouring path, with the same suffix, that takes the place of `path` on success."""
    draft = path.with_name(f".draft-{os.getpid()}-{path.stem[:32]}{path.suffix}")
    try:
        yield draft
        rename(draft, path)
    finally:
        remove(draft)


def remove_drafts(folder: Path, names: Iterable[str]) -> None:
    """Remove the drafts of these short names that a killed process has left."""
    for name in names:
        for draft in folder.glob(f".draft-*-{name}"):
            remove(draft)


def write_whole(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def named_by_user(path: Path) -> Iterator[None]:
    """Treat a failure to write this file as bad input, within the block."""
    check_path(path, _ROOM_FOR_A_DRAFT)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write '{path}': it is not a file.")
        yield
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {error.strerror}.") from None


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a draft that becomes the data file a user asked for, once it is whole."""
    with named_by_user(path):
        if path.exists() and not overwrite:
            raise InputError(f"'{path}' exists. Choose another name, or replace it with --overwrite (overwrite=True).")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
