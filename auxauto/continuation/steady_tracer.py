"""Traces steady states, or their folds or Hopf points, arc by arc: certify, look for a reason to stop, record."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.arc import Arc
from auxauto.analysis.corners import beyond_corner, events_at_corner
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.events import Event
from auxauto.analysis.fold_hopf_curves import HopfCurve
from auxauto.analysis.locate import where_it_passes, where_parameter_is
from auxauto.analysis.stability import Stability
from auxauto.continuation.branch_warnings import BranchWarnings
from auxauto.continuation.engine_reports import EngineReports
from auxauto.continuation.lookahead import Lookahead
from auxauto.continuation.outcomes import Stop
from auxauto.continuation.problem import Tracer
from auxauto.continuation.starts.equilibria import Start
from auxauto.continuation.starts.first_sample import first_sample
from auxauto.continuation.starts.limits import limit_ahead
from auxauto.engines.interface import Engine, Request, StoppedShortError
from auxauto.linalg.lu import SingularError
from auxauto.results.point import BIFURCATIONS, plain_entry
from auxauto.results.recorder import NewPoint, Row, StepRecorder
from auxauto.system.layout import layout_of
from auxauto.system.run_totals import broken_total
from auxauto.system.system import totals_of

_SAME_PLACE = 1e-8
_LEVEL = 1e-6
_RECOUNTED = "The count on resuming differs from the stored one."
_LOOP_MISCOUNTED = "The loop does not come back with the count that it began with, so a crossing on it was missed."


class SteadyTracer(Tracer):
    def __init__(self, start: Start, engine: Engine, warnings: BranchWarnings) -> None:
        self.start, self.engine, self.curve, self.settings = start, engine, start.curve, start.settings
        self.engine_folder = Path()
        self.reports = EngineReports()
        self._ahead: Lookahead | None = None
        self._stability, self._warnings = Stability(self.curve), warnings
        self._last = start.first if start.first and start.is_resumed else start.node
        self._sample = first_sample(self._stability, start)
        self._first = None if start.is_resumed else self._sample

    @property
    def value(self) -> float:
        return float(self._last.x[-1])

    @property
    def retreats(self) -> int:
        return self._ahead.retreats if self._ahead else 0

    @property
    def certify_seconds(self) -> float:
        return self._ahead.seconds if self._ahead else 0.0

    def begin(self, recorder: StepRecorder, steps_left: int) -> None:
        self._recorder, settings, spectrum = recorder, self.settings, self._sample.spectrum
        if not recorder.steps:
            recorder.start_afresh(spectrum.unstable)
            events = [Event(type, self._last) for type in ("EP", *["UZ"] * (self.value in settings.at))]
            self._record(events, self._last, spectrum.certain and self._sample.node is self._last)
        elif change := spectrum.unstable - recorder.unstable:
            recorder.add_point(self._finding(Event("UR", self._last, change, note=_RECOUNTED)))
        self._most_steps = recorder.steps + steps_left
        outwards = self._last.tangent[-1] / self.curve.scales.parameter
        if self.value == settings.bounds[int(outwards > 0)] and abs(outwards) > _LEVEL:
            self.stop = Stop("range")
        request = Request(
            curve=self.curve,
            start=self._sample.node,
            bounds=settings.bounds,
            max_step=settings.max_step,
            max_steps=max(steps_left + 1, 2),
            max_folds=settings.max_folds and settings.max_folds - recorder.count("LP"),
            folder=self.engine_folder,
            hold_symmetry=self.start.hold_symmetry,
        )
        self._ahead = Lookahead(self.engine, request, self._stability, self._sample)

    def advance(self) -> None:
        assert self._ahead
        try:
            self._take_arc(self._ahead)
        except StoppedShortError as stop:
            if stop.reason != "no_convergence":
                raise
            if self._step_to_bound():
                self.stop = Stop("range")
            elif not self._step_over_corner(self._ahead):
                raise

    def end_point(self) -> NewPoint:
        return self._finding(Event("EP", self._last))

    def status(self) -> str:
        return f"folds {self._recorder.count('LP')}  crossings {self._recorder.count(*BIFURCATIONS)}"

    def close(self) -> None:
        if self._ahead:
            self._ahead.close()

    def _take_arc(self, ahead: Lookahead) -> None:
        recorder, folds = self._recorder, self.settings.max_folds or np.inf
        try:
            arc, sample, events, reports = ahead.next(self._most_steps - recorder.steps, folds - recorder.count("LP"))
            self.curve = arc.curve
            events, end, reason = self._up_to_stop(arc, events)
        except OffCurveError:
            ahead.retreat(self._sample)
            return
        if reason == "closed_loop" and self._first:
            change = self._first.spectrum.unstable - self._recorder.unstable - sum(event.change for event in events)
            events += [Event("UR", end, change, note=_LOOP_MISCOUNTED)] * bool(change)
        _require_totals(arc.curve, end)
        self._warnings.watch(arc, end)
        is_certain = sample.spectrum.certain and (end is arc.end or all(event.type != "UR" for event in events))
        labels = self._record(events, end, is_certain)
        self._sample, self.stop = sample, Stop(reason) if reason else None
        for label in self.reports.settle(arc.curve, reports, list(zip(labels, events, strict=True))):
            self._recorder.credit(label, self.engine.name)

    def _record(self, events: list[Event], node: Node, is_certain: bool) -> list[str]:
        state, others = self._split(self.curve.recorded(node.x))
        norms = layout_of(self.curve.system).norms(state)
        labels = self._recorder.add_step(list(map(self._finding, events)), Row([*others, *norms], is_certain, state))
        self._last = node
        return labels

    def _step_to_bound(self) -> bool:
        """Add the last step, if the run has stalled right at the end of its range."""
        bound = self.settings.bounds[int(self._last.tangent[-1] > 0)]
        if self.curve.kind != "equilibria" or not (end := limit_ahead(self.curve, self._last, bound)):
            return False
        is_certain = False
        with suppress(OffCurveError, SingularError, np.linalg.LinAlgError):
            spectrum = self._stability.sample(self.curve, end).spectrum
            is_certain = spectrum.certain and spectrum.unstable == self._recorder.unstable
        self._record([Event("UZ", end)] * (bound in self.settings.at), end, is_certain)
        return True

    def _step_over_corner(self, ahead: Lookahead) -> bool:
        """Add a tiny step, if the run has stalled at a corner of the equations beyond which the branch goes on."""
        node, (low, high) = beyond_corner(self.curve, self._last), self.settings.bounds
        if node is None or not low <= node.x[-1] <= high:
            return False
        try:
            self._sample = self._stability.sample(self.curve, node)
        except OffCurveError:
            return False
        spectrum = self._sample.spectrum
        self._record(events_at_corner(self._last, spectrum.unstable - self._recorder.unstable), node, spectrum.certain)
        ahead.start_again(self._sample)
        return True

    def _up_to_stop(self, arc: Arc, events: list[Event]) -> tuple[list[Event], Node, str | None]:
        """Return the arc's events and requested values up to the first stop, and that stop's place and reason."""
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
            stops += folds[settings.max_folds - self._recorder.count("LP") - 1 :][:1]
        if isinstance(self.curve, HopfCurve):
            stops += [(t, event.node, "bogdanov_takens") for t, event in placed if event.type == "BT"]
        if self.start.ends_with_stability:
            # At the tip of a pitchfork the count stays 0, but the parameter turns back.
            stops += [(t, e.node, "unstable") for t, e in placed if e.change > 0 or e.type in ("LP", "BP", "UR")]
        if not stops:
            return [event for _, event in placed], arc.end, None
        last, end, reason = min(stops, key=lambda stop: stop[0])
        slack = _SAME_PLACE
        if reason == "closed_loop" and self._first:  # it takes in the first short step, which was not searched
            slack += self.curve.norm(self._first.node.x - self.start.node.x)
        return [event for t, event in placed if t <= last + slack / arc.length], end, reason

    def _finding(self, event: Event) -> NewPoint:
        curve, node, free = self.curve, event.node, self.curve.free
        (state, values), (tangent, slopes) = (
            self._split(curve.recorded(node.x)),
            self._split(curve.expand(node.tangent)),
        )
        entry = plain_entry("", event.type, {**curve.system.parameters, **dict(zip(free, values, strict=False))}, 0, 0)
        if isinstance(curve, HopfCurve):
            entry["curve_frequency"] = values[-1]
        frequency, rows = event.frequency or entry.get("curve_frequency", 0.0), [state, tangent]
        for vector in event.eigenvectors:
            rows += [vector.real, vector.imag] if frequency else [vector]
        entry |= {
            "unstable": [0, event.change],
            "multiplicity": len(event.eigenvectors),
            "frequency": frequency,
            "coefficients": dict(event.coefficients),
            "residual": event.residual or self._residual(node),
            "found_by": self.engine.name if event.type == "EP" else "certify",
            "note": event.note,
            "vector_rows": [0, len(rows)],
            "parameter_tangent": dict(zip(free, slopes[-len(free) :], strict=True)),
        }
        return NewPoint(entry, np.array(rows, float))

    def _split(self, x: Floats) -> tuple[Floats, list[float]]:
        """Split a vector of the whole tissue into its state and the numbers that follow that."""
        return x[: self.curve.system.size], x[self.curve.system.size :].tolist()

    def _residual(self, node: Node) -> float:
        """Where a rate is 0/0, that of the nearest step stands in."""
        residual = float(abs(self.curve.rates(node.x)).max())
        return residual if np.isfinite(residual) else float(abs(self.curve.rates(self._sample.node.x)).max())


def _require_totals(curve: Curve, node: Node) -> None:
    """A switch in the model can end a conservation in a range that no sample met."""
    if totals_of(curve.system).each:
        scales = curve.whole_state(curve.units)
        if total := broken_total(curve.system, curve.whole_state(node.x), curve.parameters_at(node.x), scales):
            raise StoppedShortError("not_conserved", f"Just ahead, the model no longer conserves {total.meaning}.")
