"""Gives an engine credit for the special points that it reported and certification confirmed."""

from __future__ import annotations

from collections import deque

from auxauto.analysis.curve import Curve
from auxauto.analysis.events import Event
from auxauto.engines.interface import Step

_SAME_POINT = 1e-3
_POINTS_REMEMBERED = 30
_STEPS_OF_GRACE = 40


class Claims:
    """A claim can come before its point is certified or, since AUTO may search backwards, after."""

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._recent: deque[tuple[str, Event]] = deque(maxlen=_POINTS_REMEMBERED)
        self._open: list[tuple[int, Step]] = []
        self._rejected: list[tuple[str | None, float]] = []
        self._step = 0

    def fresh(self) -> Claims:
        """For another walk, keeping only the record of what was not confirmed."""
        claims = Claims(self._curve)
        claims._rejected = self.unconfirmed()
        return claims

    def settle(self, claims: list[Step], points: list[tuple[str, Event]]) -> list[str]:
        """Takes the new claims and labelled events of one step, and gives the labels that earn credit."""
        self._step += 1
        self._recent.extend(points)
        waiting, self._open = self._open + [(self._step, claim) for claim in claims], []
        credited = []
        for step, claim in waiting:
            near = [
                (self._curve.norm(e.node.x - claim.x), label) for label, e in self._recent if e.type == claim.special
            ]
            if near and min(near)[0] <= _SAME_POINT:
                credited.append(min(near)[1])
            elif self._step - step < _STEPS_OF_GRACE:
                self._open.append((step, claim))
            else:
                self._rejected.append((claim.special, claim.x[-1]))
        return credited

    def unconfirmed(self) -> list[tuple[str | None, float]]:
        """Their types and parameter values. The newest claims may lie beyond the end of the branch."""
        return self._rejected + [(c.special, c.x[-1]) for step, c in self._open if self._step - step > 3]
