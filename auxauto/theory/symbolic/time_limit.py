"""Runs symbolic work that may never end in a child process, which a timer ends."""

import io
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeVar

from sympy.polys.polyerrors import BasePolynomialError

from auxauto.errors import InputError, finite_number

DEFAULT_SECONDS = 30.0
MAX_SECONDS = 86_400
_MOST_BYTES = 2 * 2**30
_GIVING_UP = (NotImplementedError, RecursionError, BasePolynomialError, ValueError, TypeError, ArithmeticError)

Item = TypeVar("Item")


class _End(NamedTuple):
    reason: str = ""
    error: Exception | None = None


def checked_seconds(value: float) -> float:
    seconds = finite_number(value, "The time limit")
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(f"The time limit must be above 0 and at most {MAX_SECONDS:,} seconds, not {seconds:g}.")
    return seconds


def within(seconds: float, work: Callable[[], Iterable[Item]]) -> tuple[list[Item], str]:
    """Return what `work` yields before time or memory runs out or sympy gives up, and which it was, if any.

    No exception can interrupt arithmetic on huge integers, and signals reach only the main thread; hence the child.
    """
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        # The child runs only sympy. Should it meet a lock of another thread, its timer still ends it.
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        child = os.fork()
    if not child:
        _serve(seconds, work, writing)
    try:
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            received = io.BytesIO(pipe.read())
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    items: list[Any] = []
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            items.append(pickle.load(received))
    end = items.pop() if items and isinstance(items[-1], _End) else _End(f"cut off after {seconds:g} s")
    if end.error:
        raise end.error
    return items, end.reason


def _serve(seconds: float, work: Callable[[], Iterable[Any]], writing: int) -> NoReturn:
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
        signal.setitimer(signal.ITIMER_REAL, seconds)
        _limit_memory()
        with os.fdopen(writing, "wb") as pipe:
            try:
                for item in work():
                    pipe.write(pickle.dumps(item))
                    pipe.flush()
                end = _End()
            except MemoryError:
                end = _End("cut off for lack of memory")
            except Exception as error:
                gave_up = isinstance(error, _GIVING_UP) and not isinstance(error, InputError)
                end = _End(f"sympy gave up ({str(error).strip()[:80]})") if gave_up else _End(error=error)
            pipe.write(pickle.dumps(end))
    finally:
        os._exit(0)


def _limit_memory() -> None:
    """Limit the child's memory, since multiplying out a power can fill the machine before the timer ends it."""
    with suppress(OSError, ValueError):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > used + _MOST_BYTES:
            resource.setrlimit(resource.RLIMIT_AS, (used + _MOST_BYTES, hard))
