"""The one loop for steady states, fold and Hopf curves, and orbits: it advances, saves and stops.

The recorder adds steps only at the end. So a result that goes both ways is recorded backwards while its first end
grows, and then turned round. Its summary shows that order by the reason "unfinished" at the first end.
"""

from collections.abc import Callable, Sequence
from contextlib import closing

from auxauto.continuation.outcomes import FINAL, Stop, outcome_of
from auxauto.continuation.problem import OpenEnd, Problem, Resumption, Tracer
from auxauto.continuation.progress import Status
from auxauto.engines.interface import StoppedShortError
from auxauto.results.recorder import Recorder
from auxauto.results.schema import UNFINISHED, Outcome, Statistics


class Driver:
    def __init__(
        self, problem: Problem, recorder: Recorder, statistics: Callable[[], Statistics], show: Status
    ) -> None:
        self._problem, self._settings, self._recorder = problem, problem.settings, recorder
        self._statistics, self._show = statistics, show
        self._stops: list[Stop | None] = []
        self._start_step = 0
        self._covered = [float("inf"), -float("inf")]

    def run(self, tracers: Sequence[Tracer], resumption: Resumption | None) -> None:
        """Follow each open end, and commit the result with its outcome, whatever made it stop."""
        recorder, ends = self._recorder, resumption.ends if resumption else []
        if resumption and ends:
            recorder.take_over(resumption.stored)
            self._start_step, recorder.is_backwards = resumption.start_step, resumption.is_backwards
        else:
            ends, recorder.is_backwards = [OpenEnd(0, None)] * len(tracers), len(tracers) == 2
        self._stops = [end if isinstance(end, Stop) else None for end in ends]
        open_ends = [(k, end) for k, end in enumerate(ends) if isinstance(end, OpenEnd)]
        ways = list(zip(open_ends, tracers, strict=True))
        # The end that is stored last goes first, because a kill may have left it without its end point.
        for (k, end), tracer in ways if recorder.is_backwards else reversed(ways):
            is_first_of_two = k < len(ends) - 1
            if is_first_of_two != recorder.is_backwards:
                self._reverse(is_to_go_on=True)
            if recorder.steps:
                recorder.reopen(recorder.steps - end.retaken, self._unfinished(), self._statistics())
            self._stops[k] = stop = self._follow(tracer)
            if stop.reason in ("closed_loop", "interrupted"):
                break
        self._finish(stop)

    def _finish(self, last: Stop) -> None:
        """The last stop also stands for an end that was not reached, and for both ends of a loop."""
        is_loop, kind = last.reason == "closed_loop", self._problem.kind
        # A loop of orbits keeps the order in which it was followed.
        if self._recorder.is_backwards and not (is_loop and kind == "orbits"):
            self._reverse(is_to_go_on=False)
        self._recorder.compact()
        stops = [last if is_loop else stop or last for stop in self._stops]
        self._recorder.commit(outcome_of(stops, self._settings, kind), self._statistics())

    def _follow(self, tracer: Tracer) -> Stop:
        recorder, limit = self._recorder, self._start_step + self._settings.step_limit
        with closing(tracer):
            tracer.begin(recorder, limit - max(recorder.steps, 1))
            try:
                while not tracer.stop and recorder.steps < limit:
                    if recorder.is_commit_due:
                        recorder.compact(only_if_wasteful=True)
                        recorder.commit(self._unfinished(), self._statistics(), tracer.restart_point())
                    tracer.advance()
                    self._report(tracer)
                stop = tracer.stop or Stop("max_steps" if self._settings.max_steps else "step_limit")
            except StoppedShortError as error:
                stop = Stop(error.reason, str(error))
            except KeyboardInterrupt:
                # Nothing can be resumed from where the curve itself has just ended.
                stop = tracer.stop if tracer.stop and tracer.stop.reason in FINAL else Stop("interrupted")
        recorder.add_point(tracer.end_point())
        return stop._replace(value=tracer.value)

    def _reverse(self, is_to_go_on: bool) -> None:
        self._recorder.reverse(is_to_go_on)
        self._start_step = self._recorder.steps - 1 - self._start_step

    def _unfinished(self) -> Outcome:
        if len(self._stops) == 1:
            return UNFINISHED
        growing, ends = UNFINISHED["stop_reason"], [stop.reason if stop else "interrupted" for stop in self._stops]
        return {**UNFINISHED, "ends": [growing, ends[1]] if self._recorder.is_backwards else [ends[0], growing]}

    def _report(self, tracer: Tracer) -> None:
        settings, steps, (low, high) = self._settings, self._recorder.steps, self._covered
        self._covered = [low := min(low, tracer.value), high := max(high, tracer.value)]
        by_folds = self._recorder.count("LP") / settings.max_folds if settings.max_folds else 0
        by_range = (high - low) / (settings.bounds[1] - settings.bounds[0])
        fraction = max(by_range, by_folds, steps / (settings.step_limit * len(self._stops)))
        self._show(
            tracer.share_done() or fraction, f"step {steps}  {settings.param}={tracer.value:<8.5g}  {tracer.status()}"
        )
