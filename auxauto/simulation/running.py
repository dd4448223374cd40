"""Runs a simulation into a result folder."""

import time
from contextlib import closing
from pathlib import Path
from typing import cast

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.continuation.progress import Status, status_bar
from auxauto.engines.interface import StoppedShortError
from auxauto.results import recorder
from auxauto.results.row_files import RowFiles
from auxauto.results.schema import UNFINISHED, Contents, Outcome, SummaryHeader
from auxauto.simulation.classify import Classification, classify_motion
from auxauto.simulation.flow import Flow
from auxauto.simulation.poincare import PoincareSection
from auxauto.simulation.stepping import Stepper
from auxauto.system.layout import layout_of

_FEWEST_SAMPLES_PER_SWING = 5


class Simulation:
    def __init__(self, flow: Flow, state: Floats, header: SummaryHeader) -> None:
        self._flow, self._plan, self._header = flow, flow.plan, header
        self._stepper, self._section = Stepper(flow, state), PoincareSection(flow, state)
        self._layout, self._began = layout_of(flow.system), time.perf_counter()
        self._amounts = self._layout.weights(flow.system.tissue.sizes)

    def run_into(self, folder: Path, progress: bool) -> None:
        stepper, classification = self._stepper, Classification()
        self._files = RowFiles(folder, self._flow.system, self._header)
        with closing(self._files):
            self._extent = self._files.start_afresh()
            self._add(0.0, stepper.state)
            reason, message = "until", f"Reached time {self._plan.until:g}."
            try:
                with status_bar(self._flow.notes, progress) as show:
                    self._integrate(show)
                    if self._plan.ramp is None:
                        classification = classify_motion(self._flow, stepper.state, self._section.latest)
            except StoppedShortError as stop:
                reason, message = stop.reason, str(stop)
            except KeyboardInterrupt:
                reason, message = "interrupted", f"Interrupted at time {stepper.time:.8g}."
            if reason != "until":
                message += " The trajectory so far is kept."
                if stepper.time > self._plan.sample_time(self._extent.steps - 1):
                    self._add(stepper.time, stepper.state)
            self._warn_of_sparse_samples(classification)
            outcome: Outcome = {"stop_reason": reason, "stop_message": message, "complete": reason == "until"}
            self._commit(outcome, classification)

    def _integrate(self, show: Status) -> None:
        plan, watch, due = self._plan, self._section.watch, self._plan.sample_time(1)
        self._commit(UNFINISHED, Classification())
        last_commit = time.monotonic()
        for solver in self._stepper:
            watch(solver)
            if due <= solver.t:
                polynomial = solver.dense_output()
                while due <= solver.t:
                    self._add(due, solver.y if due == solver.t else polynomial(due))
                    due = plan.sample_time(self._extent.steps)
            if time.monotonic() - last_commit >= recorder.SECONDS_BETWEEN_COMMITS:
                self._commit(UNFINISHED, Classification())
                show(solver.t / plan.until, f"time {solver.t:<9.6g} of {plan.until:g}")
                last_commit = time.monotonic()

    def _add(self, when: float, state: Floats) -> None:
        state = self._flow.held(when, state)
        self._flow.watch(when, state)
        norms, totals = self._layout.norms(state), self._layout.totals(self._amounts * state)
        row = [when, *self._plan.ramped(when).values(), *norms.tolist(), *totals.tolist()]
        self._extent = self._files.with_step(self._extent, row, state, None)

    def _commit(self, outcome: Outcome, found: Classification) -> None:
        contents = {
            **self._header,
            "engine": self._flow.method,
            "engine_details": {**self._flow.describe(), "steps": self._stepper.steps},
            "seconds": {"total": time.perf_counter() - self._began},
            "notes": self._flow.notes,
            "warnings": self._flow.warnings,
            "motion": found.motion,
            "period": found.period,
            "mismatch": found.mismatch,
            "settled": found.is_settled,
            "verdict": found.text,
            **outcome,
            "points": [found.point] if found.point else [],
        }
        self._files.commit(self._files.with_vectors(self._extent, np.array(found.vectors)), cast(Contents, contents))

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
