"""Runs symbolic work that may never end in another process, which is ended when time or memory runs out."""

import functools
import io
import os
import pickle
import queue
import subprocess
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import MethodType
from typing import IO, Any, TypeVar

import cloudpickle  # type: ignore[import-untyped]

from auxauto._base.processes import how_it_ended, start_python, uninterrupted
from auxauto.errors import ComputationError, InputError, finite_number
from auxauto.theory.symbolic import worker
from auxauto.theory.symbolic.worker import Begun, End, Order

DEFAULT_SECONDS = 30.0
MAX_SECONDS = 86_400
_SECONDS_BETWEEN_LOOKS = 0.02
# Longer work may leave much in sympy's cache, and beside it a new process costs little.
_LONGEST_BEFORE_REUSE = 10

Item = TypeVar("Item")

# A process that the user forks must not talk to the workers of its parent, so they are kept by the owner's id.
_idle: dict[int, list["_Worker"]] = {}


def checked_seconds(value: float) -> float:
    seconds = finite_number(value, "The time limit")
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(f"The time limit must be above 0 and at most {MAX_SECONDS:,} seconds, not {seconds:g}.")
    return seconds


def within(seconds: float, work: Callable[[], Iterable[Item]]) -> tuple[list[Item], str]:
    """Return what `work` yields before time or memory runs out or sympy gives up, and which it was, if any.

    No exception can interrupt arithmetic on huge integers, and signals reach only the main thread; hence the other
    process. It gets a copy of `work` and of all that this refers to. The time that it takes to start does not count.
    """
    module = work.__module__ if work.__module__.startswith("auxauto.") else "auxauto"
    try:
        order = Order(module, _Pickler.bytes_of(work), seconds)
    except pickle.PicklingError as error:
        if not isinstance(error.__cause__, RecursionError):
            raise
        return [], worker.end_in(error.__cause__).reason
    process = _idle_worker() or _Worker()
    try:
        items, end = process.carry_out(order)
    finally:
        if process.is_reusable:
            _idle[os.getpid()].append(process)
        else:
            process.close()
    if end.error:
        raise end.error
    return items, end.reason


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """This copies local and generated functions too, and starts an object's cache of a method afresh."""

    @classmethod
    def bytes_of(cls, value: object) -> bytes:
        cls(file := io.BytesIO()).dump(value)
        return file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, functools._lru_cache_wrapper) and isinstance(value.__wrapped__, MethodType):
            return functools.lru_cache, (value.__wrapped__,)
        return super().reducer_override(value)


def _idle_worker() -> "_Worker | None":
    with suppress(IndexError):
        while not (process := _idle.setdefault(os.getpid(), []).pop()).is_alive:
            process.close()
        return process
    return None


class _Worker:
    """One process serves order after order, since loading takes longer than most. It ends when its input is closed."""

    def __init__(self) -> None:
        self.is_reusable = False
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (open as long as the process lives)
        with uninterrupted():
            self._process = start_python(
                ["-c", f"from {worker.__name__} import serve; serve()"],
                hears_ctrl_c=False,
                cwd=Path(__file__).anchor,  # Windows cannot remove or rename a folder that a process is in
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._output,
            )
            self.close = weakref.finalize(self, _end, self._process, self._output, os.getpid())
        # On Windows, a wait for a pipe can have no time limit and does not hear Ctrl-C.
        threading.Thread(target=_listen, args=(self._process.stdout, self._answers), daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def carry_out(self, order: Order) -> tuple[list[Any], End]:
        assert self._process.stdin is not None
        self.is_reusable = False
        with suppress(OSError):  # the pipe is closed, and the next answer says why
            worker.send(self._process.stdin, pickle.dumps(order))
        while (first := self._next_answer()) is None:
            pass
        if not first:
            raise self._failure()
        begun: Begun = pickle.loads(first)
        began, items = time.perf_counter(), list[Any]()
        while (answer := self._next_answer()) != b"":
            if answer and isinstance(item := pickle.loads(answer), End):
                is_brief = time.perf_counter() - began < _LONGEST_BEFORE_REUSE
                self.is_reusable = is_brief and item.reason != worker.OUT_OF_MEMORY
                return items, item
            if answer:
                items.append(item)
            elif time.perf_counter() - began > order.seconds:
                return items, worker.out_of_time(order.seconds)
            if begun.most_bytes and (worker.size_of(self._process.pid) or 0) > begun.most_bytes:
                return items, End(worker.OUT_OF_MEMORY)
        if time.perf_counter() - began > order.seconds:
            return items, worker.out_of_time(order.seconds)
        return items, End(f"its process {how_it_ended(self._process.wait())}")

    def _next_answer(self) -> bytes | None:
        """The answer is empty if the process has ended, and None if there is none yet."""
        with suppress(queue.Empty):
            return self._answers.get(timeout=_SECONDS_BETWEEN_LOOKS)
        return None

    def _failure(self) -> ComputationError:
        how = how_it_ended(self._process.wait())
        self._output.seek(0)
        said = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        return ComputationError(
            f"The process for symbolic work {how} before it began. "
            + "".join(f"Its last words: {line!r}. " for line in said)
            + "Install auxauto again, in a new virtual environment."
        )


def _listen(pipe: IO[bytes], answers: "queue.SimpleQueue[bytes]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        # Python's start-up files may print before the worker can divert them.
        while pipe.readline() not in (worker.GREETING.lstrip(), b""):
            pass
        while True:
            answers.put(pickle.load(pipe))
    answers.put(b"")


def _end(process: subprocess.Popen[bytes], output: IO[bytes], owner: int) -> None:
    if os.getpid() != owner:
        return
    assert process.stdin is not None
    with uninterrupted(), output, suppress(OSError), process.stdin:
        process.kill()
        process.wait()
