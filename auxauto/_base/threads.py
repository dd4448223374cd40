"""How many threads a run may use, and tasks that they share."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, Generic, TypeVar

import numpy as np

from auxauto.errors import InputError, whole_number

MAX_THREADS = 4_096

Value = TypeVar("Value")
_chosen: ContextVar[int | None] = ContextVar("threads", default=None)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chosen_threads() -> int | None:
    return _chosen.get()


def thread_count() -> int:
    return _chosen.get() or usable_cores()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Set the number of threads for all that is computed in the block. None keeps the number as it is."""
    if count is not None and (count := whole_number(count, "The number of threads")) > MAX_THREADS:
        raise InputError(f"The limit is {MAX_THREADS:,} threads, not {count:,}.")
    token = _chosen.set(count or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


class Task(Generic[Value]):
    """A task may start once those that it `needs` are done."""

    def __init__(self, compute: Callable[[], Value], needs: Sequence["Task[Any]"] = ()) -> None:
        self._compute: Callable[[], Value] | None = compute
        self._needs = needs
        self._error: Exception | None = None
        self.is_done = False

    @property
    def is_ready(self) -> bool:
        return all(task.is_done for task in self._needs)

    def run(self) -> "Task[Value]":
        # Letting go of earlier tasks keeps memory flat along a chain of them.
        compute, self._compute, self._needs = self._compute, None, ()
        assert compute
        try:
            self._value = compute()
        except Exception as error:
            self._error = error
        self.is_done = True
        return self

    def result(self) -> Value:
        """Return the value of a task that is done, or raise what it raised."""
        if self._error:
            raise self._error
        return self._value


class Pool:
    """Tasks start in the order in which they were added, as far as they are ready. The caller is one of the threads."""

    def __init__(self, threads: int) -> None:
        self._waiting: list[Task[Any]] = []
        self._changed = threading.Condition()
        self._is_closed = False
        self.seconds = 0.0
        """The tasks have used this much processor time."""
        self._helpers = [
            threading.Thread(target=copy_context().run, args=(self._help,), daemon=True) for _ in range(threads - 1)
        ]
        for helper in self._helpers:
            helper.start()

    def add(self, compute: Callable[[], Value], needs: Sequence[Task[Any]] = ()) -> Task[Value]:
        with self._changed:
            self._waiting.append(task := Task(compute, needs))
            self._changed.notify()
        return task

    def work_towards(self, goal: Task[Any]) -> None:
        """Run one task, or wait until one is ready or the goal is done."""
        self._run_next(lambda: goal.is_done)

    def drop_waiting(self) -> None:
        with self._changed:
            self._waiting.clear()

    def close(self) -> None:
        """Drop the tasks that have not started, and wait for the others."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join()

    def _help(self) -> None:
        with np.errstate(all="ignore"):  # before NumPy 2, a thread does not get this from its context
            while not self._is_closed:
                self._run_next(lambda: self._is_closed)

    def _run_next(self, is_over: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: is_over() or any(task.is_ready for task in self._waiting))
            if is_over():
                return
            self._waiting.remove(task := next(task for task in self._waiting if task.is_ready))
        began = time.thread_time()
        task.run()
        with self._changed:
            self.seconds += time.thread_time() - began
            self._changed.notify_all()
