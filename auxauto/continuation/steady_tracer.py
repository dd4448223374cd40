"""Walks along a curve, arc by arc: certify, look for a reason to stop, record."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.arc import Arc
from auxauto.analysis.certification import certify
from auxauto.analysis.curve import Node, OffCurveError
from auxauto.analysis.events import Event
from auxauto.analysis.fold_hopf_curves import HopfCurve
from auxauto.analysis.locate import where_it_passes, where_parameter_is
from auxauto.analysis.stability import Stability
from auxauto.continuation.branch_warnings import BranchWarnings
from auxauto.continuation.engine_reports import Claims
from auxauto.continuation.outcomes import outcome
from auxauto.continuation.path_guard import PathGuard
from auxauto.continuation.starts.equilibria import Start
from auxauto.continuation.starts.first_sample import first_sample
from auxauto.continuation.starts.limits import limit_ahead
from auxauto.engines.interface import Engine, Request, StoppedShortError
from auxauto.linalg.lu import SingularError
from auxauto.results.point import BIFURCATIONS
from auxauto.results.recorder import Finding

_SAME_PLACE = 1e-8
_LEVEL = 1e-6
_CERTIFY = "certify"
_RECOUNTED = "The count on resuming differs from the stored one."
_LOOP_MISCOUNTED = "The loop does not come back with the count that it began with, so a crossing on it was missed."


@dataclass(frozen=True)
class Progress:
    steps: int
    value: float
    folds: int
    crossings: int


class Sink(Protocol):
    """What a walk needs of a `Recorder`."""

    @property
    def steps(self) -> int: ...
    @property
    def unstable(self) -> int: ...
    def count(self, type: str) -> int: ...
    def add_step(self, findings: list[Finding], x: Floats, certain: bool) -> list[str]: ...
    def add_point(self, finding: Finding) -> None: ...
    def credit(self, label: str, engine: str) -> None: ...
    def checkpoint(self, progress: dict[str, Any]) -> None: ...


class Walk:
    def __init__(
        self,
        start: Start,
        engine: Engine,
        notes: list[str],
        seconds_so_far: Mapping[str, float] | None = None,
        warnings: Iterable[str] = (),
    ) -> None:
        self.start, self.engine, self.notes = start, engine, notes
        self.curve, self.settings = start.curve, start.settings
        self._seconds_so_far = seconds_so_far or {}
        self._began = time.perf_counter()
        self._certify_seconds = 0.0
        self._steps_before = self._retreats = 0
        self._stability = Stability(self.curve)
        self._claims = Claims(self.curve)
        self._last = start.first if start.first and start.kept_steps else start.node
        self._stop_reason: str | None = None
        self._sample = first_sample(self._stability, start)
        self._first = None if start.kept_steps else self._sample
        self._warnings = BranchWarnings(self.curve, start.node, warnings)

    @property
    def unstable_at_start(self) -> int:
        return self._sample.spectrum.unstable

    def go_on_from(self, other: Walk, steps: int) -> None:
        """This walk adds to a result in which another has recorded some steps."""
        self._steps_before, self._certify_seconds = steps, other._certify_seconds
        self._claims, self._retreats = other._claims.fresh(), other._retreats

    def end_point(self) -> Finding:
        return self._finding(Event("EP", self._last))

    def run(self, recorder: Sink, engine_folder: Path, report: Callable[[Progress], None]) -> dict[str, Any]:
        """Returns the outcome for the summary, whatever made it stop."""
        settings, limit = self.settings, self.settings.step_limit + self._steps_before
        if not recorder.steps:
            types = ["EP", "UZ"] if self._last.x[-1] in settings.at else ["EP"]
            is_certain = self._sample.spectrum.certain and self._sample.node is self._last
            findings = [self._finding(Event(type, self._last)) for type in types]
            recorder.add_step(findings, self.curve.recorded(self._last.x), is_certain)
        elif change := self.unstable_at_start - recorder.unstable:
            recorder.add_point(self._finding(Event("UR", self._last, change, note=_RECOUNTED)))
        outwards = self._last.tangent[-1] / self.curve.scales.parameter
        if self._last.x[-1] == settings.bounds[int(outwards > 0)] and abs(outwards) > _LEVEL:
            self._stop_reason = "range"
        folds_left = settings.max_folds and settings.max_folds - recorder.count("LP")
        steps_left = limit - recorder.steps + 1
        request = Request(
            self.curve,
            self._sample.node,
            settings.bounds,
            settings.max_step,
            max(steps_left, 2),
            folds_left,
            engine_folder,
            hold_symmetry=self.start.hold_symmetry,
        )
        cause = ""
        with closing(PathGuard(self.engine, request)) as follower:
            try:
                while not self._stop_reason and recorder.steps < limit:
                    recorder.checkpoint(self._statistics(follower))
                    self._advance(follower, recorder)
                    crossings = sum(map(recorder.count, BIFURCATIONS))
                    report(Progress(recorder.steps, self._last.x[-1], recorder.count("LP"), crossings))
            except StoppedShortError as stop:
                has_arrived = stop.reason == "no_convergence" and self._step_to_bound(recorder)
                self._stop_reason, cause = "range" if has_arrived else stop.reason, str(stop)
            except KeyboardInterrupt:
                self._stop_reason = "interrupted"
        reason = self._stop_reason or ("max_steps" if settings.max_steps else "step_limit")
        result = outcome(reason, cause, settings, self._last.x[-1]) | self._statistics(follower)
        self._retreats += follower.retreats
        return result

    def _advance(self, follower: PathGuard, recorder: Sink) -> None:
        balance, arc = self.curve.balance, follower.next_arc()
        began = time.perf_counter()
        try:
            if not np.array_equal(balance, self.curve.balance):  # eigenvectors are in the units of the balance
                self._sample = self._sample.in_other_units(balance / self.curve.balance)
            sample = self._stability.sample(arc.end)
            events = certify(self._stability, self._sample, sample)
            events, end, reason = self._up_to_stop(arc, events, recorder)
        except OffCurveError:
            follower.retreat(arc.start)
            return
        finally:
            self._certify_seconds += time.perf_counter() - began
        if reason == "closed_loop" and self._first:
            change = self._first.spectrum.unstable - recorder.unstable - sum(event.change for event in events)
            events += [Event("UR", end, change, note=_LOOP_MISCOUNTED)] * bool(change)
        self._warnings.watch(arc, end)
        is_certain = sample.spectrum.certain and (end is arc.end or all(event.type != "UR" for event in events))
        labels = recorder.add_step([self._finding(event) for event in events], self.curve.recorded(end.x), is_certain)
        self._sample, self._last, self._stop_reason = sample, end, reason
        for label in self._claims.settle(follower.take_claims(), list(zip(labels, events, strict=True))):
            recorder.credit(label, self.engine.name)

    def _step_to_bound(self, recorder: Sink) -> bool:
        """Adds the last step, if the run has stalled right at the end of its range."""
        bound = self.settings.bounds[int(self._last.tangent[-1] > 0)]
        if self.curve.kind != "equilibria" or not (end := limit_ahead(self.curve, self._last, bound)):
            return False
        is_certain = False
        with suppress(OffCurveError, SingularError, np.linalg.LinAlgError):
            spectrum = self._stability.sample(end).spectrum
            is_certain = spectrum.certain and spectrum.unstable == recorder.unstable
        findings = [self._finding(Event("UZ", end))] * (bound in self.settings.at)
        recorder.add_step(findings, self.curve.recorded(end.x), is_certain)
        self._last = end
        return True

    def _up_to_stop(self, arc: Arc, events: list[Event], recorder: Sink) -> tuple[list[Event], Node, str | None]:
        """The arc's events and requested values up to the first stop, and that stop's place and reason."""
        settings = self.settings
        placed = [(arc.position(event.node.x), event) for event in events]
        placed += [(t, Event("UZ", node)) for value in settings.at for t, node in where_parameter_is(arc, value)]
        placed.sort(key=lambda item: round(item[0], 9))
        stops = [(t, node, "range") for bound in settings.bounds for t, node in where_parameter_is(arc, bound)]
        if not settings.bounds[0] <= arc.end.x[-1] <= settings.bounds[1] and not stops:
            stops.append((0.0, arc.start, "range"))
        branch_points = [event.node.x for event in events if event.type == "BP"]
        if (t := where_it_passes(arc, self.start.node, branch_points)) is not None:
            stops.append((t, self.start.node, "closed_loop"))
        folds = [(t, event.node, "max_folds") for t, event in placed if event.type == "LP"]
        if settings.max_folds:
            stops += folds[settings.max_folds - recorder.count("LP") - 1 :][:1]
        if isinstance(self.curve, HopfCurve):
            stops += [(t, event.node, "bogdanov_takens") for t, event in placed if event.type == "BT"]
        if not stops:
            return [event for _, event in placed], arc.end, None
        last, end, reason = min(stops, key=lambda stop: stop[0])
        slack = _SAME_PLACE
        if reason == "closed_loop" and self._first:  # it takes in the first short step, which was not searched
            slack += self.curve.norm(self._first.node.x - self.start.node.x)
        return [event for t, event in placed if t <= last + slack / arc.length], end, reason

    def _finding(self, event: Event) -> Finding:
        curve, node = self.curve, event.node
        x, tangent = curve.recorded(node.x), curve.expand(node.tangent)
        is_on_hopf_curve = isinstance(curve, HopfCurve)
        return Finding(
            event.type,
            x,
            np.append(tangent[: curve.system.size], tangent[-len(curve.free) :]),
            event.change,
            self.engine.name if event.type == "EP" else _CERTIFY,
            event.eigenvectors,
            event.frequency or (float(x[-1]) if is_on_hopf_curve else 0.0),
            event.residual or self._residual(node),
            event.note,
            dict(event.coefficients),
        )

    def _residual(self, node: Node) -> float:
        """Where a rate is 0/0, that of the nearest step stands in."""
        residual = float(abs(self.curve.rates(node.x)).max())
        return residual if np.isfinite(residual) else float(abs(self.curve.rates(self._sample.node.x)).max())

    def _statistics(self, follower: PathGuard) -> dict[str, Any]:
        notes = list(dict.fromkeys([*self.notes, *self._warnings.texts]))
        if unconfirmed := self._claims.unconfirmed():
            places = ", ".join(f"{type} at {self.settings.param}={value:.6g}" for type, value in unconfirmed[:5])
            notes.append(
                f"{self.engine.name} reported {len(unconfirmed)} point(s) that certification did not "
                f"confirm as such: {places}."
            )
        seconds = {
            "engine": self.engine.seconds,
            "certify": self._certify_seconds,
            "total": time.perf_counter() - self._began,
        }
        return {
            "seconds": {key: round(value + self._seconds_so_far.get(key, 0), 4) for key, value in seconds.items()},
            "retreats": self._retreats + follower.retreats,
            "notes": notes,
            **({"warnings": self._warnings.texts} if self._warnings.texts else {}),
        }
