"""Turns an engine's steps into arcs that are known to lie on one curve.

An engine may jump to a neighbouring curve, most of all between the close turns of a snake. Then it is
started again from the last good node with shorter steps, and with its usual ones a little further on.
"""

from collections import deque
from collections.abc import Generator
from copy import copy
from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.arc import BESIDE_A_TURN, Arc, smooth_arcs
from auxauto.analysis.curve import Node, OffCurveError
from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.analysis.orientation import check_orientation
from auxauto.continuation.scaling.rescaling import Rescaler
from auxauto.engines.interface import Engine, Request, Step, StoppedShortError

_SHORTER = 4
_MOST_SHORTENINGS = 9
_CAREFUL_STEPS = 16
_MOST_IDLE_STEPS = 12
_NUDGE = 3
_CLEAR_OF_A_TIP = 1e-3
_HUGE = 1e3
_FAR = 100
_ROUNDING = 1e-12
_STANDSTILL = 1e-8
_LONG_STANDSTILL = 0.5


class PathGuard:
    def __init__(self, engine: Engine, request: Request) -> None:
        self._reports: list[Step] = []
        self.retreats = 0
        self._engine, self._request, self._curve = engine, request, request.curve
        self._node = request.start
        self._value_at_last_growth = float("inf")
        self._first_scales = request.curve.scales
        self._rescaler = Rescaler(request.curve, request.bounds)
        self._arcs: deque[Arc] = deque()
        self._steps: Generator[Step, None, None] | None = None
        self._runs = 0
        self._last_length = self._still_length = 0.0
        self._still_since: Floats | None = None
        self._shortenings = 0
        self._has_advanced = False
        self._has_stalled = False

    def next_arc(self) -> Arc:
        """Return the next arc, or raise `StoppedShortError` if the curve cannot be followed further."""
        if not self._arcs:
            self._keep_scales_apt()
        while not self._arcs:
            try:
                self._arcs.extend(self._arcs_to_next_step())
            except OffCurveError:
                self.retreat(self._node)
            except StoppedShortError as stop:
                if stop.reason != "no_convergence" or self._has_stalled:
                    raise
                self._has_stalled = True
                self.retreat(self._node)
        arc = self._arcs.popleft()
        self._refuse_endless_growth(arc)
        self._node, self._last_length = arc.end, arc.length
        return arc

    def retreat(self, node: Node) -> None:
        """Forget all that came after this node, and go on from it more carefully."""
        self.close()
        self._arcs.clear()
        self._node, self._reports = node, []
        self.retreats += 1
        self._shortenings += 1
        self._request = replace(self._request, hold_symmetry=not self._curve.symmetry.is_trivial)
        if self._shortenings > _MOST_SHORTENINGS:
            raise StoppedShortError("no_convergence", "Even the smallest steps do not stay on one smooth curve.")

    def saved(self) -> "PathGuard":
        """Return a copy that is good for `restore` alone."""
        saved = copy(self)
        saved._curve, saved._rescaler = copy(self._curve), copy(self._rescaler)
        return saved

    def restore(self, saved: "PathGuard") -> None:
        """Undo all that has happened since the copy was made. Only a `retreat` may follow."""
        self.close()
        vars(self._curve).update(vars(saved._curve))
        # Each run of the engine needs a folder of its own.
        vars(self).update(vars(saved), _curve=self._curve, _steps=None, _runs=self._runs)

    def start_again(self, node: Node) -> None:
        """Go on with the usual steps from a node that no smooth arc leads to."""
        self.close()
        self._arcs.clear()
        self._node, self._reports, self._shortenings, self._has_stalled = node, [], 0, False

    def take_reports(self) -> list[Step]:
        """Return the special points that the engine has reported since the last call."""
        reports, self._reports = self._reports, []
        return reports

    def close(self) -> None:
        if self._steps is not None:
            self._steps.close()
            self._steps = None

    def _refuse_endless_growth(self, arc: Arc) -> None:
        """A vertical branch may lead to a branch point, so it is followed much further than an asymptote."""
        curve = self._curve
        is_still = abs(arc.chord[-1]) <= _STANDSTILL * curve.scales.parameter * arc.length
        if isinstance(curve, BifurcationCurve) or not (is_still and curve.norm(arc.end.x) > curve.norm(arc.start.x)):
            self._still_length, self._still_since = 0.0, None
            return
        if self._still_since is None:
            self._still_since = curve.state(np.maximum(abs(arc.start.x), curve.units))
        if curve.is_vertical(arc.end, _STANDSTILL):
            if np.any(abs(curve.state(arc.end.x)) > _FAR * self._still_since):
                raise StoppedShortError("unbounded", f"The state has grown {_FAR}-fold at this one value.")
            return
        self._still_length += arc.length
        is_lost = all(abs(node.tangent[-1]) <= _ROUNDING * curve.scales.parameter for node in (arc.start, arc.end))
        if is_lost or self._still_length > _LONG_STANDSTILL:
            raise _unbounded("The steady state keeps growing while the parameter stands still.")

    def _keep_scales_apt(self) -> None:
        state, others = np.split(self._node.x[:-1], [self._curve.equations.size])
        if scales := self._rescaler.better_scales(self._node.x):
            value, first = self._node.x[-1], self._first_scales
            is_large = isinstance(self._curve, BifurcationCurve) and abs(state).max() > _HUGE * first.variables.max()
            if is_large and abs(value - self._value_at_last_growth) <= _STANDSTILL * scales.parameter:
                raise _unbounded("The steady state grows without bound.")
            if len(others) and abs(others[-1]) > _HUGE**2 * first.others[-1]:
                raise _unbounded(f"{self._curve.free[0]} grows without bound.")
            self._value_at_last_growth = value
            self.close()
            self._curve.rescale(scales)

    def _arcs_to_next_step(self) -> list[Arc]:
        has_skipped = False
        for _ in range(_MOST_IDLE_STEPS):
            step = self._next_step()
            if step.special:
                self._reports.append(step)
            if step.special == "BP" or self._is_already_passed(step):
                continue
            try:
                arcs = list(smooth_arcs(self._curve, self._node, self._node_near(step)))
                for arc in arcs:
                    check_orientation(arc)
            except OffCurveError:
                # One step may have landed on a singular point. Two in a row are on another curve.
                if has_skipped:
                    raise
                has_skipped = True
            else:
                self._has_advanced = True
                return arcs
        # A search for a special point can put the engine back before it each time, so that it goes round for ever.
        raise OffCurveError

    def _next_step(self) -> Step:
        while True:
            if self._steps is None:
                self._steps, self._has_advanced = self._engine.trace(self._next_request()), False
            if (step := next(self._steps, None)) is not None:
                return step
            self._steps = None
            if not self._has_advanced:
                raise OffCurveError
            self._shortenings, self._has_stalled = max(self._shortenings - 1, 0), False

    def _next_request(self) -> Request:
        self._runs += 1
        tangent = self._node.tangent / self._curve.norm(self._node.tangent)
        request = replace(self._request, start=Node(self._node.x, tangent))
        if self._runs > 1:
            request = replace(request, folder=request.folder / f"restart-{self._runs - 1}")
        if self._shortenings:
            request = replace(
                request,
                max_step=request.max_step / _SHORTER**self._shortenings,
                max_steps=_CAREFUL_STEPS,
                is_retry=True,
            )
        return request

    def _is_already_passed(self, step: Step) -> bool:
        """AUTO's search for a special point can take it back a step or two, and a nudge can overtake it."""
        offset = step.x - self._node.x
        is_near = self._curve.norm(offset) <= 2 * self._request.max_step / _SHORTER**self._shortenings
        return is_near and not step.is_exact and self._curve.inner(offset, self._node.tangent) <= 1e-7

    def _node_near(self, step: Step) -> Node:
        """Place the node a little beyond a special point or a turn, since on it the critical eigenvalue has no side."""
        curve, node = self._curve, Node(step.x, step.direction)
        distance = curve.norm(step.x - self._node.x)
        if not step.is_exact:
            node = curve.correct(step.x, step.direction, reach=distance / 10)
        if step.special:
            return curve.step(node, _NUDGE * _clearance(max(distance, self._last_length)))
        clearance = _clearance(distance)
        is_on_a_turn = Arc(curve, self._node, node).turns_near(1, clearance / distance)
        return curve.step(node, _NUDGE * clearance) if is_on_a_turn else node


def _clearance(length: float) -> float:
    """Say how far from a turn a step of this length should end. At a pitchfork's tip, tangents are mostly rounding."""
    return max(BESIDE_A_TURN * length, min(_CLEAR_OF_A_TIP, length / 5))


def _unbounded(cause: str) -> StoppedShortError:
    return StoppedShortError("unbounded", f"{cause} End the range before this value.")
