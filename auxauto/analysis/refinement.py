"""Solves the defining equations of a crossing: f(x) = 0 and J(x) v = i omega v."""

from dataclasses import dataclass

import numpy as np

from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import Node, OffCurveError
from auxauto.analysis.screening import Candidate
from auxauto.linalg.inverse_iteration import Mode, nearest_mode
from auxauto.linalg.spectrum import SLOWEST_FREQUENCY

_SECANT_ITERATIONS = 10
_ACCURACY = 1e-8
"""We ask for this accuracy in arclength. Rounding usually sets the limit, near 1e-12."""
_LEAST_ACCURACY = 1e-6
"""We accept this in a stiff model, in which the rounding of fast rates may shake a slow eigenvalue."""
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Crossing:
    t: float
    node: Node
    mode: Mode
    is_real: bool
    rising: bool
    to_turn: float
    """The parameter changes direction at this distance, which is infinite if there is no turn right here."""


def refine(arc: Arc, candidate: Candidate) -> Crossing:
    """Locate a crossing, or raise `OffCurveError` if the arc has none in the expected direction."""
    tracker = _Tracker(arc, candidate)
    inner, root = arc.close_in(candidate.t, tracker.root_on)
    node = Node(inner.at(root), inner.tangent_at(root))
    t, mode, speed = arc.position(node.x), tracker.mode, tracker.velocity.real
    slack = _ACCURACY / arc.length
    allowed = np.clip(_ROUNDING * tracker.whole_size, _ACCURACY * abs(speed), _LEAST_ACCURACY * abs(speed))
    is_accurate = abs(mode.value.real) <= allowed and mode.residual <= 1e-8 * candidate.size
    has_frequency = mode.value.imag > SLOWEST_FREQUENCY * candidate.size
    is_expected = (speed > 0) == candidate.rising and (candidate.is_real or has_frequency)
    if not (is_accurate and is_expected and -slack <= t <= 1 + slack):
        raise OffCurveError
    return Crossing(min(max(t, 0.0), 1.0), node, mode, candidate.is_real, candidate.rising, _to_turn(inner, root))


def _to_turn(arc: Arc, t: float) -> float:
    first, last = arc.parameter_slope(0), arc.parameter_slope(1)
    offset = abs(first / (first - last) - t) if first != last else np.inf
    return offset * arc.length if offset <= 0.25 else np.inf


class _Tracker:
    """A tracker follows one eigenvalue along arcs. Its `velocity` is per unit of length."""

    def __init__(self, arc: Arc, candidate: Candidate) -> None:
        vector, value, velocity = candidate.vector, candidate.value, candidate.velocity
        if candidate.is_real:
            vector, value, velocity = vector.real + vector.imag, value.real, velocity.real
        self.x = arc.at(candidate.t)
        self.mode = Mode(value, vector if candidate.is_real else vector.astype(complex), np.inf)
        self.velocity = velocity / arc.length
        self.size = self.whole_size = candidate.size

    def root_on(self, arc: Arc, t: float) -> float:
        """Find the zero of the eigenvalue's real part by the secant method."""
        self._move(arc, t)
        for _ in range(_SECANT_ITERATIONS):
            before = self.mode.value
            if not self.velocity.real:
                raise OffCurveError
            distance = -before.real / self.velocity.real
            if abs(distance) <= (1e-10 if abs(before.real) <= 1e-15 * self.size else 1e-13):
                break
            t += distance / arc.length
            if not -1 <= t <= 2:
                break
            self._move(arc, t)
            if abs(self.mode.value - before) > 1e-10 * self.size:
                self.velocity = (self.mode.value - before) / distance
            elif abs(self.mode.value.real) > abs(before.real) / 2:
                break
        return t

    def _move(self, arc: Arc, t: float) -> None:
        x = arc.at(t)
        expected = self.mode.value + self.velocity * arc.length * (t - arc.position(self.x))
        self.x, jacobian, aim = x, arc.curve.linearised_whole(x), _ACCURACY / 100 * abs(self.velocity)
        self.whole_size = jacobian.norm
        self.mode = nearest_mode(jacobian, expected, self.mode.vector, aim)
