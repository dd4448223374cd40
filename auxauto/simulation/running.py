"""Runs a simulation into a result folder."""

import time
from contextlib import closing
from pathlib import Path
from typing import Any

from auxauto._base.arrays import Floats
from auxauto.continuation.progress import Status, status_bar
from auxauto.engines.interface import StoppedShortError
from auxauto.results.series import SeriesWriter
from auxauto.results.summary import UNFINISHED
from auxauto.simulation.classify import Classification, classify_motion
from auxauto.simulation.flow import Flow
from auxauto.simulation.poincare import PoincareSection
from auxauto.simulation.stepping import Stepper

_SECONDS_BETWEEN_COMMITS = 1.0
_FEWEST_SAMPLES_PER_SWING = 5


class Simulation:
    def __init__(self, flow: Flow, state: Floats, header: dict[str, Any]) -> None:
        self._flow, self._plan, self._header = flow, flow.plan, header
        self._stepper, self._section = Stepper(flow, state), PoincareSection(flow, state)
        self._began = time.perf_counter()

    def run_into(self, folder: Path, progress: bool) -> None:
        stepper, classification = self._stepper, Classification()
        with closing(SeriesWriter(folder, self._flow.system, self._header)) as writer:
            self._add(writer, 0.0, stepper.state)
            reason, message = "until", f"Reached time {self._plan.until:g}."
            try:
                with status_bar(self._flow.notes, progress) as show:
                    self._integrate(writer, show)
                    if self._plan.ramp is None:
                        classification = classify_motion(self._flow, stepper.state, self._section.latest)
            except StoppedShortError as stop:
                reason, message = stop.reason, str(stop)
            except KeyboardInterrupt:
                reason, message = "interrupted", f"Interrupted at time {stepper.time:.8g}."
            if reason != "until":
                message += " The trajectory so far is kept."
                if stepper.time > self._plan.sample_time(writer.samples - 1):
                    self._add(writer, stepper.time, stepper.state)
            self._warn_of_sparse_samples(classification)
            outcome = {"stop_reason": reason, "stop_message": message, "complete": reason == "until"}
            writer.commit(self._so_far(classification) | outcome, classification.vectors)

    def _integrate(self, writer: SeriesWriter, show: Status) -> None:
        plan, watch, due = self._plan, self._section.watch, self._plan.sample_time(1)
        writer.commit(self._so_far(Classification()) | UNFINISHED)
        last_commit = time.monotonic()
        for solver in self._stepper:
            watch(solver)
            if due <= solver.t:
                polynomial = solver.dense_output()
                while due <= solver.t:
                    self._add(writer, due, solver.y if due == solver.t else polynomial(due))
                    due = plan.sample_time(writer.samples)
            if time.monotonic() - last_commit >= _SECONDS_BETWEEN_COMMITS:
                writer.commit(self._so_far(Classification()) | UNFINISHED)
                show(solver.t / plan.until, f"time {solver.t:<9.6g} of {plan.until:g}")
                last_commit = time.monotonic()

    def _add(self, writer: SeriesWriter, when: float, state: Floats) -> None:
        writer.add([float(when), *map(float, self._plan.ramped(when).values())], state)

    def _so_far(self, classification: Classification) -> dict[str, Any]:
        return {
            "engine": self._flow.method,
            "engine_details": self._flow.describe() | {"steps": self._stepper.steps},
            "seconds": {"total": time.perf_counter() - self._began},
            "notes": self._flow.notes,
            "warnings": self._flow.warnings,
            **classification.entries(),
        }

    def _warn_of_sparse_samples(self, classification: Classification) -> None:
        """Too few samples draw a slow oscillation that is not there."""
        times = [point.time for point in self._section.latest]
        if classification.motion == "steady" or len(times) < 10:
            return
        gap = (times[-1] - times[0]) / (len(times) - 1)
        if gap >= _FEWEST_SAMPLES_PER_SWING * self._plan.every:
            return
        self._flow.warnings.append(
            f"The samples, one every {self._plan.every:g}, are too few to show swings that come every {gap:.3g}. "
            "For pictures of them, give a smaller 'every'."
        )
