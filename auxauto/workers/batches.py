"""Applies one job to many small items, here or in batches on a cluster, and gives the results in order."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from auxauto._base.arrays import numerical_settings
from auxauto._base.threads import usable_cores, using_threads
from auxauto.errors import NoWorkersError
from auxauto.version import __version__
from auxauto.workers.cluster import Announce, Cluster, Failure, Workers, can_start_workers, started_cluster

_TIMED_ITEMS = 3
_SECONDS_FOR_A_BATCH = 0.5
_MOST_BATCHES = 1_000
# Local workers take a few seconds to start.
_WORTH_A_CLUSTER = 12

_prepared = threading.local()


class Job(Protocol):
    def prepare(self) -> Callable[[Any], Any]:
        """Do what all items share, and return the function of one item. Its result must depend on nothing else."""


class _Batch(NamedTuple):
    job: bytes
    items: Sequence[Any]
    version: str = __version__

    def compute(self) -> list[Any]:
        with numerical_settings(), using_threads(1):
            if getattr(_prepared, "job", None) != self.job:
                _prepared.function, _prepared.job = pickle.loads(self.job).prepare(), self.job
            return list(map(_prepared.function, self.items))


class Batches:
    """Unless the user has chosen the workers, a cluster starts only when enough work is left to repay that."""

    def __init__(self, workers: Workers, announce: Announce, stack: ExitStack) -> None:
        """The cluster ends with the `stack`."""
        self._workers, self._announce, self._stack = workers, announce, stack
        self._cluster: Cluster | None = None
        if workers.scheduler:  # one that cannot be reached is refused before anything is computed
            self._start()

    def map(self, job: Job, items: Sequence[Any]) -> Iterator[Any]:
        """Raise `NoWorkersError` if the workers are lost, or fail."""
        function, seconds = job.prepare(), list[float]()
        for done, item in enumerate(items):
            # The first item pays for compiling.
            each, left = sum(seconds[1:]) / max(done - 1, 1), len(items) - done
            if (done >= _TIMED_ITEMS or (done > 1 and each > _SECONDS_FOR_A_BATCH)) and self._is_shared(each * left):
                size = max(int(_SECONDS_FOR_A_BATCH / each), left // _MOST_BATCHES, 1)
                yield from self._on_cluster(job, items[done:], min(size, -(-left // 8)))
                return
            began = time.perf_counter()
            result = function(item)
            seconds.append(time.perf_counter() - began)
            yield result

    def _is_shared(self, seconds: float) -> bool:
        if self._cluster:
            return True
        count = self._workers.count
        is_wanted = seconds > _WORTH_A_CLUSTER and usable_cores() > 1 if count is None else count > 1
        if is_wanted and not can_start_workers(self._announce):
            self._workers, is_wanted = Workers(1), False
        return is_wanted

    def _start(self) -> Cluster:
        workers = (
            self._workers
            if self._workers.scheduler
            else replace(self._workers, count=self._workers.count or usable_cores())
        )
        if self._announce:
            self._announce(f"Computing on {workers.scheduler or f'{workers.count} local workers'}.")
        self._cluster = self._stack.enter_context(started_cluster(workers, self._announce))
        return self._cluster

    def _on_cluster(self, job: Job, items: Sequence[Any], size: int) -> Iterator[Any]:
        sealed, waiting, due = pickle.dumps(job), {}, 0
        batches = ((first, _Batch(sealed, items[first : first + size])) for first in range(0, len(items), size))
        for first, results in (self._cluster or self._start()).computed(batches):
            if isinstance(results, Failure):
                raise NoWorkersError(results.cause)
            waiting[first] = results
            while due in waiting:
                yield from waiting.pop(due)
                due += size
