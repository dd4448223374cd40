"""Computes tasks on a local Dask cluster, or on one that is already there."""

import logging
import pickle
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from auxauto.errors import InputError, NoWorkersError, finite_number, whole_number
from auxauto.workers.local_workers import LocalWorkers, local_workers

MAX_WORKERS = 1_000
SECONDS_FOR_THE_FIRST_WORKER = 600
SECONDS_WITHOUT_A_WORKER = 60
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 0.5
_FETCHED_AHEAD = 4
_TLS_ADVICE = (
    "Dask takes the keys for TLS from its configuration: distributed.comm.tls.ca-file, "
    "distributed.comm.tls.client.cert and distributed.comm.tls.client.key."
)

Announce = Callable[[str], None] | None


class Task(Protocol):
    @property
    def version(self) -> str:
        """A worker must have this version of auxauto."""

    def compute(self) -> Any: ...


class Failure(NamedTuple):
    """This stands in for the result of a task that raised an error, or that killed its workers."""

    cause: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class Workers:
    """The user's settings say who computes the tasks."""

    count: int | None = None
    scheduler: str | None = None
    timeout: float | None = None

    def check(self) -> None:
        if self.count is not None and self.scheduler is not None:
            raise InputError("Give either a number of local workers or a scheduler, not both.")
        if self.count is not None and whole_number(self.count, "The number of workers") > MAX_WORKERS:
            raise InputError(f"The limit is {MAX_WORKERS:,} workers on one machine, not {self.count:,}.")
        if self.timeout is not None and finite_number(self.timeout, "The worker timeout") <= 0:
            raise InputError(f"The worker timeout must be more than 0 seconds, not {self.timeout}.")


def can_start_workers(announce: Announce) -> bool:
    """Local workers only save time, so where Dask does not load, this process can do their work."""
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        if announce:
            announce(f"No workers can be started, because Dask does not load: {error}.")
        return False
    return True


@contextmanager
def started_cluster(workers: Workers, announce: Announce) -> Iterator["Cluster"]:
    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        local = None if workers.scheduler else stack.enter_context(local_workers(workers.count or 1))
        client = _connect(local.address, local.security) if local else _connect(str(workers.scheduler), None)
        stack.callback(_close, client)
        yield stack.enter_context(closing(Cluster(client, local, workers.timeout, announce)))


class _Submission(NamedTuple):
    key: Any
    task: bytes
    priority: int
    only_on: frozenset[str] = frozenset()


class Cluster:
    """A cluster hands out tasks, takes in their results, and watches that a worker is left to compute them."""

    def __init__(self, client: Any, local: LocalWorkers | None, timeout: float | None, announce: Announce) -> None:
        self._client, self._local, self._timeout, self._announce = client, local, timeout, announce
        self._function = _for_any_worker()
        self._submitted: dict[Any, _Submission] = {}
        self._returned: list[_Submission] = []
        self._unfit: dict[str, str] = {}
        self._has_had_a_worker = False
        self._alone_since: float | None = None
        self._next_look = 0.0
        self._done: queue.Queue[Any] = queue.Queue()
        self._fetched: queue.Queue[tuple[Any, Any]] = queue.Queue(_FETCHED_AHEAD)
        threading.Thread(target=self._fetch, daemon=True).start()

    def computed(self, tasks: Iterable[tuple[Any, Task]]) -> Iterator[tuple[Any, Any]]:
        """Yield each task's key with its result, as they finish. They start in order.

        Dask hands on the task of a lost worker, and gives up on one that kills four. Raises `NoWorkersError` once no
        worker has been there to take tasks for the stated time.
        """
        for number, (key, task) in enumerate(tasks):
            self._submit(_Submission(key, pickle.dumps(task), -number))
            yield from self._collect(0)
        while self._submitted or self._returned:
            yield from self._collect(0.2)

    def _submit(self, submission: _Submission) -> None:
        try:
            future = self._client.submit(
                self._function,
                submission.task,
                pure=False,
                priority=submission.priority,
                workers=sorted(submission.only_on) or None,
            )
        except Exception:
            if self._client.status == "running":
                raise
            raise _scheduler_lost() from None
        self._submitted[future] = submission
        future.add_done_callback(self._done.put)

    def _collect(self, seconds: float) -> Iterator[tuple[Any, Any]]:
        try:
            future, answer = self._fetched.get(timeout=seconds)
        except queue.Empty:
            self._look()
            return
        if (submission := self._submitted.pop(future, None)) is None:
            return
        if isinstance(answer, tuple):
            self._note_unfit(*answer)
            self._returned.append(submission)
            return
        if self._local:
            self._local.restarts = 0
        yield submission.key, _result_of(answer)

    def close(self) -> None:
        self._submitted.clear()
        self._done.put(None)
        with suppress(queue.Empty):
            while True:
                self._fetched.get_nowait()

    def _fetch(self) -> None:
        """Fetch results in a thread, because that blocks for ever if the last worker dies with the result."""
        while (future := self._done.get()) is not None:
            try:
                answer = future.result()
            except BaseException as error:
                answer = error
            if future in self._submitted:
                self._fetched.put((future, answer))

    def _note_unfit(self, address: str, cause: str) -> None:
        if self._announce and cause not in self._unfit.values():
            self._announce(f"The worker {address} cannot compute tasks, and gets no more: {cause}")
        self._unfit[address], self._has_had_a_worker = cause, True

    def _look(self) -> None:
        if time.monotonic() < self._next_look:
            return
        if self._local:
            self._local.replace_the_dead()
        if not (fit := self._fit_workers()):
            self._wait_for_a_worker()
        else:
            self._has_had_a_worker, self._alone_since = True, None
            self._hand_out_again(fit)
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS

    def _fit_workers(self) -> frozenset[str]:
        """Find the workers that can take tasks. One that Dask has paused, and that is idle, may stay so for ever."""
        if self._client.status != "running":
            raise _scheduler_lost()
        try:
            known = self._client.sync(self._client.scheduler.identity, callback_timeout=_SECONDS_TO_CONNECT)["workers"]
        except Exception:  # a scheduler that does not answer has no worker for us
            return frozenset()
        return frozenset(
            address
            for address, worker in known.items()
            if address not in self._unfit
            and (worker["status"] == "running" or worker["metrics"].get("task_counts", {}).get("executing"))
        )

    def _hand_out_again(self, fit: frozenset[str]) -> None:
        """Give the tasks that an unfit worker sent back to the others, and move them on if all of those leave."""
        for future, submission in list(self._submitted.items()):
            if submission.only_on and not submission.only_on & fit:
                self._returned.append(self._submitted.pop(future))
                future.cancel()
        while self._returned:
            self._submit(self._returned.pop(0)._replace(only_on=fit))

    def _wait_for_a_worker(self) -> None:
        usual = SECONDS_WITHOUT_A_WORKER if self._has_had_a_worker else SECONDS_FOR_THE_FIRST_WORKER
        limit = usual if self._timeout is None else float(self._timeout)
        state = "No worker is left" if self._has_had_a_worker else "The scheduler has no workers yet"
        if self._alone_since is None:
            self._alone_since = time.monotonic()
            if self._announce and not self._local:
                self._announce(f"{state}. The run stops if none comes within {limit:g} seconds.")
        elif time.monotonic() - self._alone_since >= limit:
            unfit = [f" Those that came cannot compute tasks: {cause}" for cause in self._unfit.values()][-1:]
            raise NoWorkersError(
                f"No worker was there for {limit:g} seconds.{''.join(unfit)} "
                "Start workers, or wait longer with --worker-timeout (worker_timeout in Python)."
            )


def _for_any_worker() -> Callable[[bytes], bytes | tuple[str, str]]:
    """Make a local function, which travels as code, so that a worker without auxauto can still say what is wrong."""

    def compute_task(sealed: bytes) -> bytes | tuple[str, str]:
        from distributed import get_worker

        try:
            from auxauto.version import __version__

            task = pickle.loads(sealed)
        except Exception as error:
            return get_worker().address, f"{type(error).__name__}: {error}. Install the same auxauto there."
        if task.version != __version__:
            return get_worker().address, f"It has auxauto {__version__}, not {task.version}. Install the same there."
        return pickle.dumps(task.compute())

    return compute_task


def _result_of(answer: bytes | BaseException) -> Any:
    from distributed import CancelledError, KilledWorker
    from distributed.comm import CommClosedError

    if isinstance(answer, bytes):
        return pickle.loads(answer)
    if isinstance(answer, KilledWorker):
        return Failure("Each worker that took this task died. It may need more memory than a worker has.")
    if isinstance(answer, CancelledError | CommClosedError):
        raise _scheduler_lost()
    return Failure.of(answer)


def _scheduler_lost() -> NoWorkersError:
    return NoWorkersError("The scheduler has gone, or has cancelled the tasks.")


def _connect(address: str, security: Any) -> Any:
    """Connect to a scheduler. Without `security`, Dask's own configuration says whether and how to encrypt."""
    import dask
    from distributed import Client

    is_required = dask.config.get("distributed.comm.require-encryption", None)
    if "://" not in address:
        address = f"{'tls' if is_required else dask.config.get('distributed.comm.default-scheme')}://{address}"
    is_tls = address.startswith("tls://")
    if is_required and address.startswith("tcp://"):
        raise InputError(
            f"Dask's configuration requires encryption, and the scheduler {address!r} has none. Give a tls:// address."
        )
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False, security=security)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = "Dask has no keys for it" if isinstance(error, TypeError) and is_tls else str(error).rstrip(".")
        advice = _TLS_ADVICE if is_tls else "If it uses TLS, its address starts with tls://."
        raise InputError(f"Cannot reach the scheduler {address!r}: {cause}. {advice}") from None


def _close(client: Any) -> None:
    with suppress(OSError):  # the scheduler has gone or does not answer
        client.close(timeout=_SECONDS_TO_CONNECT)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    import distributed  # noqa: F401 (its first import sets the levels)

    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
