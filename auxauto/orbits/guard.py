"""Turns an engine's orbits into nodes that smooth arcs join. An engine that strays starts again with short steps."""

from collections import deque
from collections.abc import Generator
from pathlib import Path

from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_arc import smooth_path
from auxauto.analysis.orbit_curve import OrbitCurve, OrbitNode
from auxauto.continuation.settings import Settings
from auxauto.engines.interface import OrbitEngine, OrbitRequest, StoppedShortError

_STEPS_PER_RUN, _CAREFUL_STEPS = 60, 6
_SHORTER = 4
_MOST_RETREATS = 5


class OrbitGuard:
    def __init__(self, engine: OrbitEngine, curve: OrbitCurve, settings: Settings, folder: Path, length: float) -> None:
        self._engine, self._curve, self._settings, self._folder = engine, curve, settings, folder
        self.length = length
        """The last step had this length, and the engine begins with it."""
        self.longest = settings.max_step
        self._steps: Generator[Orbit | OrbitNode, None, None] | None = None
        self._waiting: deque[OrbitNode] = deque()
        self._retreats = 0

    @property
    def may_retreat(self) -> bool:
        """If not, the steps are short already, and a doubt that they have not removed is to be recorded."""
        return self._retreats < _MOST_RETREATS - 2

    def next_step(self, last: OrbitNode, steps_left: int) -> Orbit | OrbitNode:
        """Return what the engine proposes next. A node needs no correction."""
        while not self._waiting:
            is_new = self._steps is None
            self._steps = self._steps or self._engine.trace(self._request(last, steps_left))
            try:
                if (step := next(self._steps, None)) is not None:
                    return step
            except StoppedShortError as stop:
                # AUTO takes NaN, from a step outside the model's domain, for a solution.
                if stop.reason != "no_convergence" or self._retreats >= 2:
                    raise
                is_new = True
            self.close()
            if is_new:
                self.retreat()
            else:
                self._retreats = max(self._retreats - 1, 0)
        return self._waiting.popleft()

    def node_towards(self, last: OrbitNode, step: Orbit | OrbitNode) -> OrbitNode:
        """Return the next node on the way to a proposed step, or raise `OffCurveError`."""
        curve = self._curve
        if isinstance(step, Orbit):
            chord = step.plus(-1, last.orbit)
            end = curve.correct(step.on(curve.mesh_for(step)), chord, curve.norm(chord) / 3 + 1e-3)
            step, *others = smooth_path(curve, last, end)
            self._waiting.extend(others)
        self.length = curve.norm(step.orbit.plus(-1, last.orbit))
        return step

    def retreat(self) -> None:
        self.close()
        self._retreats, self.length = self._retreats + 1, self.length / _SHORTER
        if self._retreats > _MOST_RETREATS:
            raise StoppedShortError("no_convergence", "Even the smallest steps do not stay on one smooth curve.")

    def close(self) -> None:
        """Stop the engine. It starts again from the node that is given next."""
        self._waiting.clear()
        if self._steps is not None:
            self._steps.close()
            self._steps = None

    def _request(self, last: OrbitNode, steps_left: int) -> OrbitRequest:
        longest = self.longest / _SHORTER**self._retreats
        return OrbitRequest(
            curve=self._curve,
            start=OrbitNode(last.orbit, self._curve.unit(last.tangent)),
            bounds=self._settings.bounds,
            first_step=self.length,
            max_step=longest,
            max_steps=min(_CAREFUL_STEPS if self._retreats else _STEPS_PER_RUN, max(steps_left, 1)),
            folder=self._folder,
            is_retry=bool(self._retreats),
        )
