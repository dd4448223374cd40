"""Stand-ins for macOS and Windows, as far as their documented rules can be kept on Linux."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from auxauto._base import files, platforms


@pytest.fixture
def macos(monkeypatch):
    monkeypatch.setattr(platforms, "sys", SimpleNamespace(platform="darwin"))


@pytest.fixture
def windows(monkeypatch):
    """There is no compiler, and nothing can be renamed or removed while this process or a child of it uses it."""
    monkeypatch.setattr(platforms, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(files, "SECONDS_OF_PATIENCE", 0)
    monkeypatch.setenv("CC", "/not/there")
    processes = [os.getpid()]
    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, _unless_in_use(getattr(os, name), processes))
    return SimpleNamespace(watch_children=lambda: processes.extend(c.pid for c in psutil.Process().children()))


def _unless_in_use(change, processes):
    def guarded(*paths, **options):
        folder = os.path.realpath(f"/proc/self/fd/{options['dir_fd']}") if options.get("dir_fd") else ""
        used = _in_use(processes)
        for path in paths:
            whole = os.path.realpath(Path(folder, path))
            if f"{whole}\n" in used or f"{whole}/" in used:
                raise PermissionError(errno.EACCES, "The file is being used by another process", os.fspath(path))
        return change(*paths, **options)

    return guarded


def _in_use(processes):
    """List the files that are open, one a line. A file that Python maps stays open too."""
    names = []
    for process in processes:
        with suppress(OSError):
            for link in [f"/proc/{process}/cwd", *os.scandir(f"/proc/{process}/fd")]:
                with suppress(OSError):
                    names.append(os.readlink(link))  # noqa: PTH115
    return "\n".join([*names, ""])
