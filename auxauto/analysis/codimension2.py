"""The special points on an arc of a fold curve or a Hopf curve.

| crossing or zero            | on a fold curve | on a Hopf curve |
| a further real eigenvalue   | BT              | ZH              |
| a further pair              | ZH              | HH              |
| the normal-form coefficient | CP              | GH              |
| the frequency               |                 | BT              |

A curve of branch points has the crossings of a fold curve, but none of their normal forms.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Array
from auxauto._base.optimize import brentq
from auxauto.analysis import interactions, normal_forms
from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import Node, OffCurveError
from auxauto.analysis.events import Event, coinciding, event_at, shared_eigenspace
from auxauto.analysis.fold_hopf_curves import BifurcationCurve, HopfCurve
from auxauto.analysis.locate import zeros_between
from auxauto.analysis.refinement import refine
from auxauto.analysis.screening import Candidate
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import Solve
from auxauto_codegen.taylor import Taylor

_BESIDE_A_POLE = 1e-5
_SAME_CANDIDATE = 1e-3
_NOISE = 1e-11


class _CriticalPoint:
    """A critical point lies on a fold or Hopf curve, and has its critical eigenvectors."""

    def __init__(self, curve: BifurcationCurve, node: Node) -> None:
        self.curve, self.node = curve, node
        self.value = curve.critical_values(node.x)[0]
        self.jacobian = Jacobian(curve.jacobian(node.x), curve.equations.layout, curve.factorise)
        self.singularity = curve.singularity(self.jacobian.matrix, self.value)
        self.q = curve.unit_vector(self.singularity.right)
        self.w = self.singularity.left / np.linalg.norm(self.singularity.left)
        self.taylor = Taylor(curve.equations, curve.state(node.x), curve.parameters_at(node.x))

    @functools.cached_property
    def l1(self) -> float:
        p = self.w / (self.w @ self.q)
        return normal_forms.first_lyapunov(self.taylor, self.jacobian, self.value.imag, self.q, p)

    @functools.cached_property
    def quadratic(self) -> float:
        """Return w.B(q, q), which is zero at a cusp and, unlike the fold's coefficient, has no pole at a BT point."""
        return float(self.w @ self.taylor.along(self.q, 2)[0])

    def event(self, type: str, change: int, coefficients: dict[str, float]) -> Event:
        vector = self.curve.symmetry.expand(self.q) / self.curve.balance
        event = event_at(self.curve, type, self.node, change, [vector / np.linalg.norm(vector)], self.value.imag)
        return replace(event, coefficients=coefficients)

    def bogdanov_takens(self, change: int) -> Event:
        is_generic = not self.curve.has_free_constant
        return self.event("BT", change, self.normal_form(normal_forms.bogdanov_takens) if is_generic else {})

    def normal_form(self, formula: Callable[[Taylor, Solve, Array, Array], dict[str, float]]) -> dict[str, float]:
        x, tangent = self.node.x, self.node.tangent
        moved = [x + side * normal_forms.PLACE_ERROR * tangent for side in (1, -1)]
        if isinstance(self.curve, HopfCurve):
            for other in moved:
                other[-3] = x[-3]  # the formulas are for a real eigenvalue
        places = [self, *(_CriticalPoint(self.curve, Node(other, tangent)) for other in moved)]
        here, *nearby = (formula(place.taylor, place.singularity.solve, place.q, place.w) for place in places)
        return normal_forms.zeroed(here, nearby)


class _CriticalPoints:
    def __init__(self, arc: Arc) -> None:
        assert isinstance(arc.curve, BifurcationCurve)
        self.arc, self.curve = arc, arc.curve
        self._known: dict[float, _CriticalPoint] = {}

    def __getitem__(self, t: float) -> _CriticalPoint:
        if t not in self._known:
            end = {0.0: self.arc.start, 1.0: self.arc.end}.get(t)
            self._known[t] = _CriticalPoint(self.curve, end or self.arc.node_at(t))
        return self._known[t]


def codimension2_events(arc: Arc, candidates: list[Candidate]) -> list[Event]:
    """Return the events in order, or raise `OffCurveError` if the eigenvalues contradict the test functions."""
    places = _CriticalPoints(arc)
    events = (_on_hopf_curve if isinstance(arc.curve, HopfCurve) else _on_fold_curve)(places, candidates)
    return sorted(events, key=lambda event: arc.position(event.node.x))


def _on_fold_curve(places: _CriticalPoints, candidates: list[Candidate]) -> list[Event]:
    """The two zero eigenvalues at a BT point are ill-conditioned, so it is located where p.q = 0 instead."""
    first = places[0]

    def oriented(t: float, value: float, with_right: bool) -> float:
        return value * np.sign(places[t].w @ first.w) * (np.sign(places[t].q @ first.q) if with_right else 1)

    def overlap(t: float) -> float:
        return oriented(t, places[t].w @ places[t].q, True)

    events = []
    if (overlap(0) > 0) != (overlap(1) > 0):
        t = brentq(overlap, 0, 1, xtol=1e-13)
        real = [candidate for candidate in candidates if candidate.is_real]
        nearest = min(real, key=lambda c: abs(c.t - t), default=None)
        if nearest is None or abs(nearest.t - t) > 0.1:
            raise OffCurveError
        # Distant symmetric peaks each have a copy of the eigenvalue.
        copies = [c for c in real if c.rising == nearest.rising and abs(c.t - nearest.t) <= _SAME_CANDIDATE]
        copies = [nearest] if places.curve.symmetry.is_trivial else copies
        candidates = [candidate for candidate in candidates if candidate not in copies]
        events.append(places[t].bogdanov_takens(len(copies) * (1 if nearest.rising else -1)))
    floor = _NOISE * places.curve.rate / places.curve.scales.variables.max()
    if not places.curve.has_free_constant and max(abs(places[t].quadratic) for t in (0, 1)) > floor:
        for t in zeros_between(lambda t: oriented(t, places[t].quadratic, False), 0, 1):
            events.append(places[t].event("CP", 0, places[t].normal_form(normal_forms.cusp)))
    return events + _crossings(places, candidates, real="BP", pair="ZH")


def _on_hopf_curve(places: _CriticalPoints, candidates: list[Candidate]) -> list[Event]:
    arc, curve = places.arc, places.curve
    events = _crossings(places, candidates, real="ZH", pair="HH")
    if arc.start.x[-3] <= 0:
        return events
    # l1 has a pole at each ZH point and at a BT point, and changes sign there without a zero.
    poles, end = [arc.position(event.node.x) for event in events if event.type == "ZH"], 1.0
    if arc.end.x[-3] <= 0:
        t = brentq(lambda t: arc.node_at(t).x[-3] if 0 < t < 1 else arc.at(t)[-3], 0, 1, xtol=1e-13)
        node = arc.node_at(t)
        node.x[-3] = 0
        events.append(_CriticalPoint(curve, node).bogdanov_takens(0))
        end = 0.99 * t
    edges = [0.0, *(pole + side * _BESIDE_A_POLE for pole in sorted(poles) if pole < end for side in (-1, 1)), end]

    def without_poles(t: float) -> float:
        return places[t].l1 * places[t].value.imag ** 3 * float(np.prod([t - pole for pole in poles]))

    for first, last in zip(edges[::2], edges[1::2], strict=True):
        if first < last and max(abs(places[t].l1) for t in (first, last)) > _NOISE / curve.scales.variables.max() ** 2:
            for t in zeros_between(without_poles, first, last):
                if abs(without_poles(t)) <= 1e-4 * max(abs(without_poles(first)), abs(without_poles(last))):
                    events.append(places[t].event("GH", 0, normal_forms.finite(l1=places[t].l1)))
    return events


def _crossings(places: _CriticalPoints, candidates: list[Candidate], real: str, pair: str) -> list[Event]:
    curve, events = places.curve, []
    for group in coinciding(places.arc, [refine(places.arc, candidate) for candidate in candidates]):
        first = group[0]
        frequency, critical = first.mode.value.imag, curve.critical_values(first.node.x)[0]
        vectors = [first.mode.vector]
        # The search may have run into the critical eigenvalue itself.
        size = curve.linearised_whole(first.node.x).slow_norm()
        is_critical = abs(1j * frequency - critical) <= 1e-7 * max(size, 1e-3 * curve.rate)
        if len(group) > 1 or is_critical:
            value = 0.0 if first.is_real else 1j * frequency
            vectors = shared_eigenspace(curve, first.node, value, len(group) + is_critical)[: len(group)]
        change = len(group) * (1 if first.rising else -1) * (1 if first.is_real else 2)
        event = event_at(curve, real if first.is_real else pair, first.node, change, vectors, frequency)
        is_simple = len(group) == 1 and not is_critical and event.type != "BP" and not curve.has_free_constant
        coefficients = _interaction(curve, event) if is_simple else {}
        events.append(replace(event, frequency=frequency or critical.imag, coefficients=coefficients))
    return events


def _interaction(curve: BifurcationCurve, event: Event) -> dict[str, float]:
    """Compute the normal form of the curve's own mode with the one that crosses."""
    own = _CriticalPoint(curve, event.node)
    vector, frequency, (crossing,) = curve.symmetry.expand(own.q), own.value.imag, event.eigenvectors
    if event.type == "HH":
        return interactions.double_hopf(curve, event.node, (event.frequency, frequency), [crossing, vector])
    if event.frequency:
        return interactions.zero_hopf(curve, event.node, vector, event.frequency, crossing)
    return interactions.zero_hopf(curve, event.node, crossing, frequency, vector) if frequency else {}
