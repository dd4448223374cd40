"""Gives an engine credit for the special points that it reported and certification confirmed."""

from collections import deque

from auxauto.analysis.curve import Curve
from auxauto.analysis.events import Event
from auxauto.engines.interface import Step

_SAME_POINT = 1e-3
_POINTS_REMEMBERED = 30
_STEPS_OF_GRACE = 40


class EngineReports:
    """A report can come before its point is certified or, since AUTO may search backwards, after."""

    def __init__(self) -> None:
        self._recent: deque[tuple[str, Event]] = deque(maxlen=_POINTS_REMEMBERED)
        self._open: list[tuple[int, Step]] = []
        self._rejected: list[tuple[str | None, float]] = []
        self._step = 0

    def settle(self, curve: Curve, reports: list[Step], points: list[tuple[str, Event]]) -> list[str]:
        """Take the new reports and the labelled events of one step, and return the labels that earn credit."""
        self._step += 1
        self._recent.extend(points)
        waiting, self._open = self._open + [(self._step, report) for report in reports], []
        credited = []
        for step, report in waiting:
            near = [(curve.norm(e.node.x - report.x), label) for label, e in self._recent if e.type == report.special]
            if near and min(near)[0] <= _SAME_POINT:
                credited.append(min(near)[1])
            elif self._step - step < _STEPS_OF_GRACE:
                self._open.append((step, report))
            else:
                self._rejected.append((report.special, report.x[-1]))
        return credited

    def unconfirmed(self) -> list[tuple[str | None, float]]:
        """List the type and parameter value of each report that failed. The newest may lie beyond the branch's end."""
        return self._rejected + [(r.special, r.x[-1]) for step, r in self._open if self._step - step > 3]
