"""Traces some arcs ahead of the result, so that other threads can certify them meanwhile.

Nothing here depends on the number of threads, or on which of them is quicker. Each arc has its own copy of the curve,
each spectrum is guided by the one a fixed number of steps before it, and a retreat takes the guard back to where it
was at that arc.
"""

from collections import deque
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from auxauto._base.threads import Pool, Task, thread_count
from auxauto.analysis.arc import Arc
from auxauto.analysis.certification import certify
from auxauto.analysis.curve import Curve
from auxauto.analysis.events import Event
from auxauto.analysis.stability import Sample, Stability
from auxauto.continuation.path_guard import PathGuard
from auxauto.engines.interface import Engine, Request, Step

MOST_AHEAD = 8
_WORTH_THREADS = 100
"""With fewer unknowns, nearly all the time is spent in Python, where threads only wait for each other."""


def threads_for(curve: Curve) -> int:
    return min(thread_count(), MOST_AHEAD) if curve.whole.size >= _WORTH_THREADS else 1


class Certified(NamedTuple):
    arc: Arc
    sample: Sample
    events: list[Event]
    reports: list[Step]


class _Pending(NamedTuple):
    arc: Arc
    reports: list[Step]
    guard: PathGuard
    """This is the guard as it was at the arc's end."""
    sample: Task[Sample]
    events: Task[list[Event]]


class Lookahead:
    def __init__(self, engine: Engine, request: Request, stability: Stability, first: Sample) -> None:
        self._guard = PathGuard(engine, replace(request, curve=copy(request.curve)))
        self._stability, self._bounds = stability, request.bounds
        self._threads = threads_for(request.curve)
        self._pool = Pool(self._threads)
        self._pending: deque[_Pending] = deque()
        self._taken: _Pending | None = None
        self._stop: Exception | None = None
        self._begin_with(first)

    @property
    def seconds(self) -> float:
        """The threads have together spent this long on certification."""
        return self._pool.seconds

    @property
    def retreats(self) -> int:
        return (self._taken.guard if self._taken and self._pending else self._guard).retreats

    def next(self, steps_left: int, folds_left: float) -> Certified:
        """Return the next arc. Raise `OffCurveError` if it calls for a `retreat`, or `StoppedShortError` at the end."""
        while not (self._pending and self._pending[0].events.is_done):
            if self._stop and not self._pending:
                stop, self._stop = self._stop, None
                raise stop
            if not self._pending or self._has_room(steps_left, folds_left):
                self._trace()
            else:
                self._pool.work_towards(self._pending[0].events)
        self._taken = taken = self._pending.popleft()
        return Certified(taken.arc, taken.sample.result(), taken.events.result(), taken.reports)

    def retreat(self, sample: Sample) -> None:
        """Forget the last arc and all after it, and go on more carefully from its start, which has this sample."""
        assert self._taken
        self._pool.drop_waiting()
        self._begin_with(sample)
        self._guard.restore(self._taken.guard)
        self._guard.retreat(self._taken.arc.start)

    def start_again(self, sample: Sample) -> None:
        """Go on from a sample that no smooth arc leads to."""
        self._begin_with(sample)
        self._guard.start_again(sample.node)

    def close(self) -> None:
        self._stability.is_cancelled = True
        self._guard.close()
        self._pool.close()

    def _begin_with(self, sample: Sample) -> None:
        self._pending.clear()
        self._samples, self._stop = deque([Task(lambda: sample).run()], maxlen=MOST_AHEAD), None

    def _has_room(self, steps_left: int, folds_left: float) -> bool:
        """Tracing pauses where the run is likely to end, since all beyond would be wasted."""
        if self._threads == 1 or self._stop or len(self._pending) >= min(MOST_AHEAD, steps_left):
            return False
        (low, high), arcs = self._bounds, [pending.arc for pending in self._pending]
        return low < arcs[-1].end.x[-1] < high and sum(arc.turns for arc in arcs) < folds_left

    def _trace(self) -> None:
        guard, stability, guide, before = self._guard, self._stability, self._samples[0], self._samples[-1]
        try:
            arc = copy(guard.next_arc())
        except Exception as stop:  # it counts only if the run gets this far
            self._stop = stop
            return
        curve = arc.curve = copy(arc.curve)
        sample = self._pool.add(lambda: stability.sample(curve, arc.end, guide.result()), [guide])
        events = self._pool.add(lambda: certify(stability, curve, before.result(), sample.result()), [before, sample])
        self._samples.append(sample)
        self._pending.append(_Pending(arc, guard.take_reports(), guard.saved(), sample, events))
