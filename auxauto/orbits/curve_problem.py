"""The problem of a curve of orbits in two parameters: of their bifurcations, or of homoclinic orbits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit, phases_of
from auxauto.analysis.orbit_curve import OrbitNode
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.fold_hopf import first_scale, for_tracking, two_parameters
from auxauto.errors import ComputationError, EngineUnavailableError, InputError
from auxauto.orbits import homoclinic
from auxauto.orbits.bifurcation_curves import KINDS, CriticalOrbits
from auxauto.orbits.computation import AnyOrbitProblem, refuse_if_too_large, typical_state
from auxauto.orbits.curve_tracers import CriticalTracer, HomoclinicTracer
from auxauto.orbits.endpoints import oscillation
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.rows import orbit_of
from auxauto.orbits.tracer import Departure, OrbitTracer
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.stored import Stored

_FIRST_SIZES = (4e-3, 1e-3, 2e-2, 2e-4, 4e-5)
_ON_THE_CURVE = 1e-2


@dataclass(frozen=True, kw_only=True)
class OrbitCurveProblem(AnyOrbitProblem):
    point: Point

    @property
    def tracer(self) -> type[OrbitTracer]:
        return HomoclinicTracer if self.kind == homoclinic.KIND else CriticalTracer

    def other_start(self, stored: Stored, start_step: int) -> str:
        for name in self.free:
            given, begun = self.system.parameters[name], stored.system.parameters[name]
            if abs(given - begun) > 1e-9 * (np.ptp(self.settings.range) if name == self.free[1] else 100 * abs(begun)):
                return f"starts at {name}={begun:.12g}, not {given:.12g}"
        return ""

    def family(self) -> OrbitFamily:
        point, period = self.point, self.point.period or 1.0
        scales = starting_scales(self.system, typical_state(point), self.settings.bounds)
        scales = replace(scales, others=(first_scale(point, self.free[0]),))
        if self.kind == homoclinic.KIND:
            return homoclinic.HomoclinicOrbits(self.system, self.free, scales, period)
        others = point.multipliers[1:]
        nearest = complex(others[np.argmin(abs(abs(others) - 1) + (others.imag <= 0))])
        return CriticalOrbits(self.kind, self.system, self.free, scales, period, nearest)

    def departures(self, family: OrbitFamily) -> list[Departure]:
        point, settings = self.point, self.settings
        try:
            if not point.period:
                assert isinstance(family, homoclinic.HomoclinicOrbits)
                return [_from_bogdanov_takens(family, point, settings)]
            first = _first_sample(family, orbit_of(point, self.free))
        except (OffCurveError, np.linalg.LinAlgError):
            raise ComputationError(
                f"No single smooth curve in {' and '.join(self.free)} leads through {point.label}. The point is "
                "degenerate, or the parameters do not move it."
            ) from None
        first = first.turned() if first.tangent.value * (settings.range[1] - settings.range[0]) < 0 else first
        return [Departure(first.turned()), Departure(first)]


def orbit_curve_problem(point: Point, param: str, range: Sequence[float], **limits: Any) -> OrbitCurveProblem:
    """The point is an orbit, or else a Bogdanov-Takens point from which the homoclinic curve is wanted."""
    home, system = home_of(point), point.system
    settings = Settings.checked(system, param, range, **limits)
    if not point.period:
        kind = _checked_for_homoclinic(point, param)
    elif home.kind == "orbits":
        if (kind := KINDS.get(point.type, "")) == "":
            raise InputError(
                "Of a branch of orbits, only a fold (LPC), a period doubling (PD) or a torus bifurcation (TR) can be "
                f"tracked. {point.label} is of the type: {TYPE_NAMES[point.type]}."
            )
        if point.multiplicity > 1:
            raise InputError(
                f"{point.label} has multiplicity {point.multiplicity}, and only a simple point defines a curve."
            )
    elif point.type == "UR" or not any(point.amplitudes.values()):
        raise InputError(
            f"No curve can be followed from {point.label}. Start beside it, at a point asked for with 'at'."
        )
    else:
        kind = home.kind
    refuse_if_too_large(system)
    point = for_tracking(point, free := two_parameters(point, param))
    return OrbitCurveProblem(
        kind=kind,
        free=free,
        system=point.system,
        settings=settings.containing(point.parameters[param], point.label),
        route=f"the point {point.label}",
        is_two_way=bool(point.period),
        point=point,
    )


def stored_curve_problem(stored: Stored, settings: Settings) -> OrbitCurveProblem:
    """Make the problem of a stored curve from what it says about itself."""
    route = stored.summary["start"]
    return OrbitCurveProblem(
        kind=stored.kind,
        free=(stored.free[0], settings.param),
        system=stored.system,
        settings=settings,
        route=route,
        is_two_way=not route.startswith("the point BT"),
        point=stored.points[-1],
    )


def _checked_for_homoclinic(point: Point, param: str) -> str:
    if point.type != "BT":
        raise InputError(
            "A homoclinic curve starts at a Bogdanov-Takens point (BT) of a fold or Hopf curve. "
            f"{point.label} is of the type: {TYPE_NAMES[point.type]}."
        )
    if param not in (free := home_of(point).free):
        raise InputError(f"From {point.label}, the homoclinic curve can be followed only in {' and '.join(free)}.")
    if not (point.coefficients.get("a") and point.coefficients.get("b")):
        raise InputError(
            f"{point.label} is degenerate, as a symmetry would make it: its normal form lacks a or b. No single "
            "homoclinic curve starts there."
        )
    if point.system.size > homoclinic.MAX_UNKNOWNS:
        raise EngineUnavailableError(
            f"Homoclinic curves are limited to {homoclinic.MAX_UNKNOWNS:,} unknowns, since their linear algebra is "
            f"dense. This system has {point.system.size:,}. Use a smaller tissue."
        )
    return homoclinic.KIND


def _first_sample(family: OrbitFamily, orbit: Orbit) -> OrbitSample:
    """Any direction that the curve is not normal to will do for finding its tangent."""
    family.follow_scales(orbit)
    rough = family.correct(orbit, family.generic_direction(orbit, 0), _ON_THE_CURVE)
    found = family.refined(family.correct(orbit, rough.tangent, _ON_THE_CURVE), rough.tangent)
    with suppress(OffCurveError):
        if abs(found.orbit.value - orbit.value) <= 1e-5 * family.scales.parameter * abs(
            found.tangent.value / family.scales.parameter
        ):
            exact = family.at_value(found.orbit, orbit.value, _ON_THE_CURVE)
            return exact if found.tangent.value > 0 else exact.turned()
    return found


def _from_bogdanov_takens(family: homoclinic.HomoclinicOrbits, point: Point, settings: Settings) -> Departure:
    """Start with an orbit so small that no end of the range, and no requested value, lies between it and the point."""
    mesh, (first, value), (low, high) = (
        np.array([0.0, 1.0]),
        (point.parameters[name] for name in family.free),
        settings.bounds,
    )
    rest = Orbit(mesh, np.tile(point.system.vector(point.state), (len(phases_of(mesh)), 1)), value, 1.0, first)
    predictor, found = homoclinic.Predictor(family, rest), None
    marks = [mark for mark in (low, high, *settings.at) if abs(mark - value) > 1e-9 * (high - low)]
    for size in _FIRST_SIZES:
        with suppress(OffCurveError):
            guess = predictor.orbit(size)
            node = family.correct(guess, oscillation(guess), aim=1e-4 * size)
            if family.largest(oscillation(node.orbit).plus(-1, oscillation(guess))) < 0.3 * family.largest(
                oscillation(guess)
            ):
                found = family.with_usual_stay(node)
                if not any((mark - value) * (mark - found.orbit.value) < 0 for mark in marks):
                    break
    if found is None:
        raise OffCurveError
    if not low <= found.orbit.value <= high:
        raise InputError(
            f"The homoclinic curve leaves {point.label} for {'lower' if found.orbit.value < value else 'higher'} "
            f"values of {settings.param}, which are outside the range from {low:g} to {high:g}. Widen it on that side."
        )
    family.rescale(family.scales, found.orbit.period)
    parent = OrbitNode(replace(rest, period=found.orbit.period), rest.times(0))
    return Departure(found, OrbitSample(parent.orbit, parent.tangent, lambda: found.multipliers))
