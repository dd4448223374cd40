"""The first orbit of a branch, and the orbit from which a stored branch goes on."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit, phases_of
from auxauto.continuation.settings import Settings
from auxauto.engines.auto07p.collocation import FIRST_INTERVALS, most_intervals
from auxauto.engines.interface import StoppedShortError
from auxauto.errors import ComputationError, InputError
from auxauto.orbits import endpoints
from auxauto.orbits.rows import orbit_of, row_of
from auxauto.orbits.solver import OrbitSample, Solver, along_parameter
from auxauto.orbits.tracer import NOISE, Departure
from auxauto.results.point import Point, home_of
from auxauto.results.trajectory import TrajectoryData
from auxauto.simulation.flow import Flow
from auxauto.simulation.plan import Plan
from auxauto.simulation.stepping import Stepper
from auxauto.system.layout import layout_of

_TOLERANCE = 1e-10
_STEPS_PER_INTERVAL = 6
PERIOD_DRIFT = 0.05
_PROBE = 2e-3


class StoredEnd(NamedTuple):
    """This is what a folder holds of one end of a branch of orbits."""

    orbit: Orbit
    other_end: Orbit
    last_rows: Floats
    """These are the last two rows of the table, in the order that leads to this end."""
    has_passed_a_point: bool
    has_stalled: bool


def from_hopf(solver: Solver, point: Point, settings: Settings, intervals: int | None) -> list[Departure]:
    """Orbits begin as the steady state plus a little of Re(q exp(i omega t)), where q is the eigenvector."""
    mesh, value = np.linspace(0, 1, (intervals or FIRST_INTERVALS) + 1), point.parameters[settings.param]
    hopf = endpoints.hopf_sample(solver, point.system.vector(point.state), value, point.frequency, mesh)
    values, vectors = np.linalg.eig(point.system.jacobian(point.state).toarray())
    vector = vectors[:, np.argmin(abs(values - 1j * point.frequency))]
    shape = hopf.orbit.shape(np.outer(np.exp(2j * np.pi * phases_of(mesh)), vector).real)
    return [_beside_parent(solver, hopf, shape, point.label, settings)]


def from_orbit(solver: Solver, point: Point, settings: Settings, intervals: int | None) -> list[Departure]:
    """Start the doubled orbits at a period doubling, and at any other point its own branch, both ways."""
    orbit = orbit_of(point, settings.param)
    if point.type == "PD":
        twice, shape = endpoints.doubled(solver, orbit)
        if intervals:
            mesh = np.interp(np.linspace(0, 1, intervals + 1), np.linspace(0, 1, len(twice.mesh)), twice.mesh)
            twice, shape = twice.on(mesh), shape.on(mesh)
        return [_beside_parent(solver, solver.sample(twice), shape, point.label, settings)]
    if point.type in ("LPC", "BP") or not any(point.amplitudes.values()):
        what = "the Hopf point itself" if point.type not in ("LPC", "BP") else f"singular in {home_of(point).free[0]}"
        raise InputError(f"{point.label} is {what}. Start from an orbit beside it, such as one asked for with 'at'.")
    return _both_ways(solver, orbit, settings, [intervals or orbit.intervals], point.label)


def from_simulation(solver: Solver, run: TrajectoryData, settings: Settings, intervals: int | None) -> list[Departure]:
    """One more period is integrated. The integrator's steps show where the mesh should crowd."""
    assert run.period
    state, plan = run.system.vector(run.end), Plan(run.period, run.period, _TOLERANCE)
    try:
        steps = [(step.t, step.dense_output()) for step in Stepper(Flow(run.system, plan, state), state)]
    except StoppedShortError as stop:
        raise ComputationError(f"The cycle could not be simulated once more. {stop}") from None
    times = np.array([0.0, *(time for time, _ in steps)]) / run.period
    # Half by steps and half by time, because the first steps are short for no reason of the orbit's.
    progress = (np.linspace(0, 1, len(times)) + times) / 2
    mesh = np.interp(
        np.linspace(0, 1, max(len(times) // _STEPS_PER_INTERVAL, 2 * FIRST_INTERVALS) + 2), progress, times
    )
    phases = phases_of(mesh)
    pieces = np.clip(np.searchsorted(times, phases) - 1, 0, len(steps) - 1)
    states: Floats = np.array([steps[k][1](phase * run.period) for k, phase in zip(pieces, phases, strict=True)])
    states -= np.outer(phases, states[-1] - states[0])
    guess = Orbit(mesh, states, run.system.parameters[settings.param], run.period)
    most = most_intervals(run.system.size)
    meshes = sorted(
        {min(FIRST_INTERVALS * 2**k, most) for k in range(7) if k < 2 or FIRST_INTERVALS * 2**k <= 2 * len(mesh)}
    )
    return _both_ways(solver, guess, settings, [intervals] if intervals else meshes, "the simulated cycle")


def from_stored_end(solver: Solver, end: StoredEnd, intervals: int | None) -> Departure:
    """A folder has no tangent, so a nearby orbit supplies it, and the last two rows of the table say which way.

    Even at a fold, the last step changed the period or the amplitude, so a plane across that change meets the branch.
    """
    engine, layout, orbit = solver.engine, layout_of(solver.engine.system), end.orbit
    (before, last), amplitudes = end.last_rows, slice(3, 3 + layout.variables)
    growth = 1 - before[amplitudes] / np.where(last[amplitudes] > 0, last[amplitudes], np.inf)
    normal = Orbit(orbit.mesh, endpoints.oscillation(orbit).states * layout.per_variable(growth), *(last - before)[:2])
    length = min(_PROBE, engine.norm(endpoints.oscillation(orbit)) / 4)
    first = solver.sample(orbit) if intervals in (None, orbit.intervals) else solver.correct(orbit, normal, intervals)
    try:
        nearby = solver.correct(first.orbit.plus(length / engine.norm(normal), normal), normal)
        if engine.norm(direction := nearby.orbit.plus(-1, first.orbit)) > 100 * length:
            raise OffCurveError
    except OffCurveError:
        if not end.has_stalled:
            raise
        return Departure(first, normal, other_end=end.other_end)  # this end stalls again, and the other goes on
    here, there = (np.array(row_of(layout, sample, 0).values) for sample in (first, nearby))
    units = np.r_[engine.scales.parameter, 3 * orbit.period, np.inf, np.resize(engine.scales.variables, len(here) - 3)]
    sign = np.sign(((there - here) / units) @ ((last - before)[:-2] / units)) or 1.0
    slopes = sign * (nearby.multipliers.growths - first.multipliers.growths) / engine.norm(direction)
    is_level = end.has_passed_a_point or abs(last[0] - before[0]) <= NOISE * engine.scales.parameter
    heading = 0.0 if is_level else float(np.sign(last[0] - before[0]))
    return Departure(first, direction.plus(sign - 1, direction), None, end.other_end, slopes, heading)


def _beside_parent(solver: Solver, parent: OrbitSample, shape: Orbit, label: str, settings: Settings) -> Departure:
    marks = [mark for mark in (*settings.bounds, *settings.at) if not np.isclose(mark, parent.orbit.value, 1e-9, 0)]
    try:
        first = endpoints.beside(solver, parent.orbit, shape, marks)
    except OffCurveError:
        raise ComputationError(
            f"No single branch of orbits was found at {label}. The point may be degenerate, or {settings.param} may "
            "not move it. Simulate beside it, and start from that cycle."
        ) from None
    first = solver.refined(first, shape)
    if not settings.bounds[0] <= first.orbit.value <= settings.bounds[1]:
        side = "lower" if first.orbit.value < parent.orbit.value else "higher"
        raise InputError(
            f"The orbits leave {label} at {settings.param}={parent.orbit.value:.8g} for {side} values, which are "
            f"outside the range from {settings.range[0]:g} to {settings.range[1]:g}. Widen it on that side."
        )
    return Departure(first, first.orbit.plus(-1, parent.orbit), parent)


def _both_ways(solver: Solver, guess: Orbit, settings: Settings, meshes: list[int], what: str) -> list[Departure]:
    """Go first towards the first value of the range. A way that would leave the range at once is left out."""
    engine = solver.engine
    for intervals in meshes:
        with suppress(OffCurveError):
            first = solver.refined(solver.at_value(guess, guess.value, intervals), along_parameter(guess))
            first = first._replace(orbit=first.orbit.with_value(guess.value))
            size = engine.norm(endpoints.oscillation(first.orbit)) / engine.norm(endpoints.oscillation(guess))
            if abs(first.orbit.period / guess.period - 1) < PERIOD_DRIFT and size > 0.1:
                signs = [np.sign(end - guess.value) for end in settings.range if end != guess.value]
                return [Departure(first, _tangent(solver, first.orbit, sign)) for sign in signs]
    raise ComputationError(
        f"Newton's method found no periodic orbit near {what}, on up to {meshes[-1]} intervals. "
        "Simulate for longer, so that the cycle closes better, or start at another value of the parameter."
    )


def _tangent(solver: Solver, orbit: Orbit, sign: float) -> Orbit:
    value = orbit.value + sign * 1e-5 * solver.engine.scales.parameter
    nearby = solver.engine.correct(solver.folder, orbit.with_value(value), along_parameter(orbit))
    return nearby.plus(-1, orbit)
