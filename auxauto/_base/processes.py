"""Signals to this process, and how the processes that we start begin and end, on each operating system."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from auxauto._base.platforms import is_windows

STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name))
"""These are Ctrl-C, a batch system's request to stop, and Ctrl-Break on Windows."""
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_ENDED_BY_CTRL_C = (-signal.SIGINT, 0xC000013A)
_NO_WINDOW, _OWN_GROUP = (getattr(subprocess, name, 0) for name in ("CREATE_NO_WINDOW", "CREATE_NEW_PROCESS_GROUP"))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back the signals that stop a run until the block has ended."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in STOP_SIGNALS if is_main and signal.getsignal(number) is not None]
    received: list[int] = []
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for first in received[:1]:
            signal.raise_signal(first)


def start_python(
    arguments: list[str], *, hears_ctrl_c: bool, environment: dict[str, str] | None = None, **options: Any
) -> subprocess.Popen[bytes]:
    """Start a Python with one thread and this process's module path.

    It is a new program. A fork is missing on Windows, and unsafe on macOS and beside the threads of a notebook, and
    multiprocessing would run the user's script again.
    """
    variables = {**os.environ, **dict.fromkeys((*BLAS_THREADS, "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")}
    variables |= {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), **(environment or {})}
    program = sys.executable
    if is_windows():
        options["creationflags"] = 0 if hears_ctrl_c else _NO_WINDOW | _OWN_GROUP
        if sys.prefix != sys.base_prefix:
            # A virtual environment's python.exe only launches the real one, which is the one to measure and to end.
            program, variables["__PYVENV_LAUNCHER__"] = getattr(sys, "_base_executable", program), program
    else:
        options["start_new_session"] = not hears_ctrl_c
    return subprocess.Popen([program, "-P", *arguments], env=variables, **options)


def how_it_ended(status: int) -> str:
    """Put a child's exit status in words. If Ctrl-C ended the child, it was meant for this process too."""
    if status in _ENDED_BY_CTRL_C:
        raise KeyboardInterrupt
    if status < 0:
        return f"was killed by signal {-status}"
    return f"ended with status {status:#x}" if status > 255 else f"ended with status {status}"
