"""The process that symbolic work runs in. It takes pickled orders on standard input, one after the other."""

import faulthandler
import gc
import importlib
import os
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from auxauto.errors import InputError

MOST_BYTES = 2 * 2**30
OUT_OF_MEMORY = "cut off for lack of memory"
GREETING = b"\nauxauto's answers follow\n"
_SECONDS_OF_GRACE = 2


class Order(NamedTuple):
    module: str
    """This is loaded before the time begins to count."""
    work: bytes
    seconds: float


class Begun(NamedTuple):
    most_bytes: int | None
    """The size that the process may reach, if it can be measured."""


class End(NamedTuple):
    reason: str = ""
    error: Exception | None = None


def out_of_time(seconds: float) -> End:
    return End(f"cut off after {seconds:g} s")


def end_in(error: Exception) -> End:
    from sympy.polys.polyerrors import BasePolynomialError

    giving_up = (NotImplementedError, RecursionError, BasePolynomialError, ValueError, TypeError, ArithmeticError)
    if isinstance(error, MemoryError):
        return End(OUT_OF_MEMORY)
    if isinstance(error, giving_up) and not isinstance(error, InputError):
        return End(f"sympy gave up ({str(error).strip()[:80]})")
    return End(error=error)


def size_of(process: int) -> int | None:
    """Measure the memory that a process has asked for. What it holds is less where the system compresses or swaps."""
    with suppress(OSError, AttributeError):
        return int(Path(f"/proc/{process}/statm").read_bytes().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    with suppress(ImportError):
        import psutil  # type: ignore[import-untyped]

        with suppress(psutil.Error):
            return int(psutil.Process(process).memory_info().vms)
    return None


def send(pipe: IO[bytes], message: bytes) -> None:
    """A message is wrapped as bytes, so that taking it from the pipe computes nothing."""
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answers.write(GREETING)
    gc.set_threshold(200_000)  # loading sympy makes many objects and no garbage
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            for message in _answers_to(pickle.loads(pickle.load(sys.stdin.buffer))):
                send(answers, message)
    os._exit(0)


def _answers_to(order: Order) -> Iterator[bytes]:
    importlib.import_module(order.module)
    yield pickle.dumps(Begun(_limit_memory()))
    deadline, end = time.perf_counter() + order.seconds, End()
    # This ends the work if the parent is killed. It is the one timer that needs neither a signal nor Python's lock.
    faulthandler.dump_traceback_later(order.seconds + _SECONDS_OF_GRACE, exit=True)
    try:
        work: Any = pickle.loads(order.work)
        for item in work():
            if time.perf_counter() > deadline:
                end = out_of_time(order.seconds)
                break
            yield pickle.dumps(item)
    except Exception as error:
        end = end_in(error)
    faulthandler.cancel_dump_traceback_later()
    yield pickle.dumps(end)


def _limit_memory() -> int | None:
    """Multiplying out a power can fill the machine before the time is over. Only Linux enforces a limit itself."""
    if (size := size_of(os.getpid())) is None:
        return None
    most = size + MOST_BYTES
    if sys.platform == "linux":
        with suppress(ImportError, OSError, ValueError):
            import resource

            soft, hard = resource.getrlimit(resource.RLIMIT_AS)
            if soft == resource.RLIM_INFINITY or soft > most:
                resource.setrlimit(resource.RLIMIT_AS, (most, hard))
    return most
