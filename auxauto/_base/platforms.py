"""Which operating system this is, and its rules for names and commands."""

import ctypes
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from auxauto.errors import InputError

_LONGEST_WINDOWS_PATH = 259
_DEVICE = re.compile(r"(aux|con|nul|prn|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')


def is_windows() -> bool:
    return sys.platform == "win32"


def is_macos() -> bool:
    return sys.platform == "darwin"


def command_line(words: Iterable[str]) -> str:
    """Quote a command for the user's shell. Double quotes are the ones that cmd and PowerShell share."""
    return " ".join(map(_in_double_quotes, words)) if is_windows() else shlex.join(words)


def _in_double_quotes(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes before a quote would escape it, unless they are doubled.
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + '\\"' * len(found[2]), word) + '"'


def command_words(text: str) -> list[str]:
    """Split a command from an environment variable. On Windows a backslash is part of a path."""
    if not is_windows():
        return shlex.split(text)
    return [text] if shutil.which(text) else [word.strip('"') for word in shlex.split(text, posix=False)]


def check_path(path: Path, room: int = 0) -> None:
    """Refuse a path that Windows would not write, or would write elsewhere. `room` characters must fit after it."""
    if not is_windows():
        return
    written = PureWindowsPath(path)
    for name in written.parts[bool(written.anchor) :]:
        if _DEVICE.fullmatch(name):
            raise InputError(f"Cannot write '{path}': Windows keeps the name {name!r} for a device. Choose another.")
        if name != ".." and _FORBIDDEN.search(name):
            raise InputError(
                f"Cannot write '{path}': on Windows a name cannot hold any of < > : \" | ? *, or end in a dot or a "
                "space. Choose another."
            )
    excess = len(whole := os.path.abspath(path)) + room - _LONGEST_WINDOWS_PATH  # noqa: PTH100 (drops "..")
    if excess > 0 and not whole.startswith("\\\\?\\") and not _has_long_paths():
        raise InputError(
            f"Cannot write '{path}': its paths would be {excess} characters too long for Windows. Choose a folder "
            "nearer the top of the drive, or turn on the setting LongPathsEnabled of Windows."
        )


def _has_long_paths() -> bool:
    with suppress(KeyError, AttributeError):
        return bool(vars(ctypes)["windll"].ntdll.RtlAreLongPathsEnabled() & 0xFF)
    return False
