"""Stops a writer at its operations on the files below a folder, and gathers what each stop leaves there.

Python announces each open, rename, removal, truncation and new folder to an audit hook. Writes are counted where they
leave Python's buffers, and the one that is stopped gets only part of its bytes to the disk.

A full disk and Ctrl-C need a run for each stop, since the writer goes on to tidy up. A kill leaves just what is on the
disk at that moment, so one run that reads the folder before each operation gives all kills. Likewise, one run
gives all Ctrl-Cs in a block that holds them back.
"""

import builtins
import errno
import gc
import io
import itertools
import os
import pickle
import random
import signal
import sys
import tempfile
import threading
import time
import traceback
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import auxauto as ax

WAYS = ("kill", "full disk", "Ctrl-C")
_ERRORS = {"kill": (), "full disk": (OSError, ax.AuxautoError), "Ctrl-C": (KeyboardInterrupt,)}
_CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.truncate"}


def contents(folder):
    """Return the bytes of each file below the folder, and None for each subfolder, parents first."""
    found = {}
    for entry in list(os.scandir(folder)):
        found[entry.name] = None if entry.is_dir() else Path(entry).read_bytes()
        if entry.is_dir():
            found |= {f"{entry.name}/{name}": data for name, data in contents(entry).items()}
    return found


def restore(folder, wanted):
    """Give the folder these `contents` again, and touch only what differs."""
    present = contents(folder)
    for name, data in reversed(present.items()):
        if (name, data) not in wanted.items():
            (os.rmdir if data is None else os.remove)(folder / name)
    for name, data in wanted.items():
        if (name, data) in present.items():
            continue
        if data is None:
            (folder / name).mkdir()
        else:
            (folder / name).write_bytes(data)


@contextmanager
def repeatable(first_id):
    """With the same ids and durations in each run, equal runs leave equal files."""
    numbers = itertools.count(first_id)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(uuid, "uuid4", lambda: uuid.UUID(int=next(numbers)))
        for clock in ("perf_counter", "thread_time"):
            patch.setattr(time, clock, lambda: 0.0)
        yield


def left_by_stops(write, folder, way, first=0, stride=1):
    """Return the `contents` that a stop leaves, by the number of the operation at which it came.

    Each stop begins with the folder as it is now. `write` may end in the error that belongs to the stop, but in no
    other. It runs in a child process, because an audit hook cannot be removed.
    """
    with tempfile.TemporaryFile() as answer:
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0, "The writer crashed. Its traceback is in the captured output."
            answer.seek(0)
            return pickle.load(answer)
        try:
            pickle.dump(_stop_in_turn(write, folder, way, range(first, sys.maxsize, stride)), answer)
            answer.flush()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            sys.stderr.flush()
        finally:
            os._exit(1)


def _stop_in_turn(write, folder, way, operations):
    gc.freeze()
    before, disk = contents(folder), _Disk(folder, way)
    if way == "kill":
        disk.run(write, operations)
        return disk.left
    for operation in operations:
        if operation in disk.left:
            continue
        restore(folder, before)
        disk.run(write, [operation])
        if disk.count <= operation:
            return disk.left
        held = [other for other in disk.held if other in operations]
        disk.left |= dict.fromkeys([operation, *held], contents(folder))


class _Disk:
    def __init__(self, folder, way):
        self.folder, self.way = str(folder), way
        self.left, self.stops, self.count, self.is_full = {}, (), 0, False
        self.holder, self.held = None, []
        self.watch()

    def run(self, write, stops):
        self.stops, self.count, self.holder, self.held = stops, 0, None, []
        try:
            with repeatable(1), suppress(*_ERRORS[self.way]):
                write()
        except BaseException as error:
            error.add_note(f"The stop ({self.way}) was at the operation {stops}.")
            raise
        # Nothing of this run may write during the next.
        gc.collect()
        self.stops, self.is_full = (), False
        for thread in set(threading.enumerate()) - {threading.current_thread()}:
            thread.join(5)

    def holds(self, path, relative_to=None):
        if not self.stops:
            return False
        if isinstance(path, int):
            path = os.readlink(f"/proc/self/fd/{path}")  # noqa: PTH115
        elif relative_to not in (None, -1):
            path = f"{os.readlink(f'/proc/self/fd/{relative_to}')}/{path}"  # noqa: PTH115
        return os.fsdecode(path).startswith(self.folder)

    def operate(self, needs_room):
        """A full disk stays full, but still lets files be renamed and removed."""
        if not self.stops:
            return
        operation, self.count = self.count, self.count + 1
        is_stop = operation in self.stops
        if self.way == "full disk" and (is_stop or (self.is_full and needs_room)):
            self.is_full = True
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if self.way == "Ctrl-C":
            self.interrupt(operation, is_stop)
        # The thread that keeps AUTO's log cannot read the folder at one moment, since the writer goes on meanwhile.
        elif is_stop and threading.current_thread() is threading.main_thread():
            self.left[operation] = contents(self.folder)

    def interrupt(self, operation, is_stop):
        """While the handler that holds back the first Ctrl-C stays in place, each operation gets one too."""
        handler = signal.getsignal(signal.SIGINT)
        if is_stop and handler is not signal.default_int_handler:
            self.holder = handler
        if handler is self.holder:
            self.held.append(operation)
        if is_stop or handler is self.holder:
            os.kill(os.getpid(), signal.SIGINT)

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
            is_torn = False

            def write(self, data):
                """At a stop it reports a short write, as a real disk does. The stop comes when the rest is offered."""
                self.is_torn = not self.is_torn and disk.count in disk.stops and disk.way != "Ctrl-C"
                if self.is_torn and (part := int(len(data) * random.Random(disk.count).random())):
                    return super().write(bytes(data)[:part])
                self.is_torn = False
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
