"""Accounts for every change of the unstable count along an arc, whichever engine traced it."""

import math
from contextlib import suppress

from auxauto._base.optimize import brentq
from auxauto.analysis.arc import CORNER, Arc
from auxauto.analysis.codimension2 import codimension2_events
from auxauto.analysis.corners import events_at_corner, has_corner_between
from auxauto.analysis.curve import Curve, OffCurveError
from auxauto.analysis.events import Event, events_of, fold_at_turn, pitchfork_tip, vertical_branch_points
from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.analysis.refinement import refine
from auxauto.analysis.screening import screen
from auxauto.analysis.stability import Sample, Stability
from auxauto.linalg.lu import SingularError
from auxauto.linalg.spectrum import Spectrum

_HALVINGS = 16
_EXTRA_SAMPLES = 80
# Any shorter, and Newton's tolerance would round off a corner where two branches meet.
_SHORTEST = 1e-6
_AT_THE_TURN = 0.25
_SHALLOWEST = 1e-4

_TOO_CLOSE = "An eigenvalue lies on the imaginary axis to within rounding, so the count is not certain."
_INCOMPLETE = "The eigenvalue solver could not rule out further unstable eigenvalues."
_TANGLED = "Eigenvalues meet the imaginary axis here in a way that could not be separated into crossings."


def certify(stability: Stability, curve: Curve, first: Sample, last: Sample) -> list[Event]:
    """Return the events between two samples, in order. Their changes add up to the change of the count.

    The arc is halved until its crossings are beyond doubt. What stays in doubt is an event of type
    "UR". Raises `OffCurveError` if, seen more closely, the samples lie on different curves.
    """
    settle = _settled_on_bifurcation_curve if isinstance(curve, BifurcationCurve) else _settled
    samples_left = _EXTRA_SAMPLES

    def between(first: Sample, last: Sample, outer: tuple[Arc, ...]) -> list[Event]:
        nonlocal samples_left
        arc = Arc(curve, first.node, last.node)
        if outer and arc.roughness() > CORNER:
            raise OffCurveError  # the halves of a smooth arc are smoother still
        change = last.spectrum.unstable - first.spectrum.unstable
        if not (first.spectrum.complete and last.spectrum.complete):
            return [_unresolved(arc, change, _INCOMPLETE)]
        with suppress(OffCurveError, SingularError):
            if (events := settle(arc, first.spectrum, last.spectrum)) is not None:
                return events
        if len(outer) >= _HALVINGS or arc.length < _SHORTEST or samples_left <= 0:
            if (
                first.spectrum.certain
                and last.spectrum.certain
                and has_corner_between(arc.curve, first.node.x, last.node.x)
            ):
                return events_at_corner(first.node, change)
            if _close_in_on_a_corner(outer):
                raise OffCurveError
            with suppress(OffCurveError, SingularError):
                if _is_fold_of_a_pair(arc, first.spectrum, last.spectrum):
                    return [fold_at_turn(arc, change)]
            is_neutral = first.spectrum.on_axis.any() or last.spectrum.on_axis.any()
            return [_unresolved(arc, change, _TOO_CLOSE if is_neutral else _TANGLED)]
        samples_left -= 1
        middle = stability.sample(curve, arc.middle(), first)
        return between(first, middle, (*outer, arc)) + between(middle, last, (*outer, arc))

    return between(first.in_units_of(curve), last, ())


def _close_in_on_a_corner(nested: tuple[Arc, ...]) -> bool:
    """Detect a step to a branch that crosses at a shallow angle. That angle stays as the arcs shrink."""
    short = [arc for arc in nested if 10 * _SHORTEST < arc.length < 1000 * _SHORTEST]
    turns = [arc.curve.norm(arc.end.tangent - arc.start.tangent) for arc in short]
    return len(turns) >= 4 and min(turns) > max(_SHALLOWEST, max(turns) / 2)


def _is_fold_of_a_pair(arc: Arc, first: Spectrum, last: Spectrum) -> bool:
    """Detect a fold next to a Bogdanov-Takens point, where its eigenvalue meets another too soon to be followed.

    The sum and the product of the two still run smoothly. Only the product may change its sign, and nothing else.
    """
    if arc.curve.kind != "equilibria" or not arc.turns or abs(last.unstable - first.unstable) != 1:
        return False
    pairs = [sorted(spectrum.values, key=abs)[:2] for spectrum in (first, last)]
    if any(len(pair) < 2 or abs(sum(pair).imag) > 1e-9 * abs(pair[0]) for pair in pairs):
        return False
    sums, products = ([combine(pair).real for pair in pairs] for combine in (sum, math.prod))
    others = screen(first.without(pairs[0], 0.0), last.without(pairs[1], 0.0), arc.speeds)
    is_alone = others is not None and not (others.candidates or others.neutral)
    return is_alone and products[0] * products[1] < 0 and abs(sums[1] - sums[0]) < 0.1 * abs(sums[0])


def _settled(arc: Arc, first: Spectrum, last: Spectrum) -> list[Event] | None:
    turn = brentq(arc.parameter_slope, 0, 1) if arc.turns else None
    screening = screen(first, last, arc.speeds)
    if screening is None and turn is not None:
        screening = screen(first, last, arc.speeds, turn)
    if screening is None:
        return None
    candidates = screening.candidates
    if turn is not None and (screening.touching or candidates) and first.unstable == last.unstable:
        # Two eigenvalues that touch zero from opposite sides look like two crossings.
        with suppress(OffCurveError):
            if all(candidate.is_real and abs(candidate.t - turn) < _AT_THE_TURN for candidate in candidates):
                return [pitchfork_tip(arc, screening.touching + len(candidates))]
    if screening.touching or screening.flat:
        return None
    crossings = [refine(arc, candidate) for candidate in candidates]
    events = events_of(arc, crossings) if crossings or not screening.neutral else []
    if arc.is_vertical:
        events = sorted([*events, *vertical_branch_points(arc)], key=lambda event: arc.position(event.node.x))
    return [_unresolved(arc, 0, _TOO_CLOSE)] if not events and screening.neutral > arc.is_vertical else events


def _settled_on_bifurcation_curve(arc: Arc, first: Spectrum, last: Spectrum) -> list[Event] | None:
    screening = screen(first, last, arc.speeds)
    if screening is None or screening.flat:
        return None
    return [_unresolved(arc, 0, _TOO_CLOSE)] * bool(screening.neutral) + codimension2_events(arc, screening.candidates)


def _unresolved(arc: Arc, change: int, note: str) -> Event:
    return Event("UR", arc.start, change, residual=float(abs(arc.curve.rates(arc.start.x)).max()), note=note)
