"""Runs a writer in a process of its own, and stops it at one of its operations on the files below a folder.

Python announces each open, rename, removal, truncation and new folder to an audit hook. Writes are counted where they
leave Python's buffers, and the one that is stopped gets only part of its bytes to the disk.
"""

import builtins
import errno
import io
import os
import random
import signal
import sys
import traceback
from contextlib import suppress

WAYS = ("kill", "full disk", "Ctrl-C")
_CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.truncate"}
_NOT_STOPPED, _STOPPED, _CRASHED = 0, 1, 2


class _Disk:
    def __init__(self, folder, way, operation, seed):
        self.folder, self.way, self.left = str(folder), way, operation
        self.share = random.Random(f"{seed} {operation}").random()

    def holds(self, path, relative_to=None):
        if isinstance(path, int):
            path = os.readlink(f"/proc/self/fd/{path}")  # noqa: PTH115
        elif relative_to not in (None, -1):
            path = f"{os.readlink(f'/proc/self/fd/{relative_to}')}/{path}"  # noqa: PTH115
        return os.fsdecode(path).startswith(self.folder)

    def operate(self, needs_room):
        """A full disk stays full, but still lets files be renamed and removed."""
        self.left -= 1
        if self.left == -1 and self.way != "full disk":
            os.kill(os.getpid(), signal.SIGKILL if self.way == "kill" else signal.SIGINT)
        elif self.way == "full disk" and (self.left == -1 or (self.left < 0 and needs_room)):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def audit(self, event, arguments):
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and self.holds(arguments[0]):
            self.operate(needs_room=not isinstance(arguments[0], int) and not os.path.lexists(arguments[0]))
        elif event in _CHANGES and self.holds(
            arguments[0], arguments[1] if event in ("os.remove", "os.rmdir") else None
        ):
            self.operate(needs_room=event == "os.mkdir" and not os.path.lexists(arguments[0]))

    def watch(self):
        disk, plain_open = self, io.open

        class File(io.FileIO):
            def write(self, data):
                if disk.left == 0 and disk.way != "Ctrl-C" and (part := int(len(data) * disk.share)):
                    disk.share = 0
                    return super().write(bytes(data)[:part])
                disk.operate(needs_room=True)
                return super().write(data)

            def truncate(self, size=None):
                disk.operate(needs_room=False)
                return super().truncate(size)

        def watched_open(path, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *more, **others):
            if buffering == 0 or not set(mode) & set("wa+x") or isinstance(path, int) or not disk.holds(path):
                return plain_open(path, mode, buffering, encoding, errors, newline, *more, **others)
            file = (io.BufferedRandom if "+" in mode else io.BufferedWriter)(File(path, mode.replace("b", "")))
            return file if "b" in mode else io.TextIOWrapper(file, encoding, errors, newline)

        io.open = builtins.open = watched_open
        sys.addaudithook(self.audit)


def stopped(write, folder, way, operation, seed=0):
    """Whether `write` came as far as that operation, counted from 0. It may end in an error, but not in a crash."""
    import auxauto as ax

    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (_NOT_STOPPED, _STOPPED) or (status, way) == (-signal.SIGKILL, "kill"), (way, operation)
        return status != _NOT_STOPPED
    status = _CRASHED
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        (disk := _Disk(folder, way, operation, seed)).watch()
        with suppress(*{"kill": (), "full disk": (OSError, ax.AuxautoError), "Ctrl-C": (KeyboardInterrupt,)}[way]):
            write()
        status = _STOPPED if disk.left < 0 else _NOT_STOPPED
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)
