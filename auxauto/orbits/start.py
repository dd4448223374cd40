"""The first orbit of a branch, and the orbit from which a stored curve goes on."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.mesh import FEWEST_INTERVALS, resampled
from auxauto.analysis.orbit import Orbit, phases_of
from auxauto.analysis.orbit_curve import OrbitNode, most_intervals
from auxauto.continuation.settings import Settings
from auxauto.engines.interface import StoppedShortError
from auxauto.errors import ComputationError, InputError
from auxauto.linalg.inverse_iteration import with_fixed_phase
from auxauto.orbits import endpoints
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.rows import measures_of, orbit_of
from auxauto.orbits.tracer import Departure
from auxauto.results.point import Point, cycle_of, home_of
from auxauto.results.trajectory import TrajectoryData
from auxauto.simulation.flow import Flow
from auxauto.simulation.plan import Plan
from auxauto.simulation.stepping import Stepper
from auxauto.system.layout import layout_of

PERIOD_DRIFT = 0.05
_TOLERANCE = 1e-10
_STEPS_PER_INTERVAL = 5
_PROBE = 1e-5
# Nearer to a branch point, the mesh's want of symmetry would show.
_CLEAR_OF_A_BRANCH_POINT = 0.03


class StoredEnd(NamedTuple):
    """This is what a folder holds of one end of a curve of orbits."""

    orbit: Orbit
    other_end: Orbit
    last_rows: Floats
    """These are the last two rows of the table, in the order that leads to this end."""
    has_stalled: bool


def from_hopf(family: OrbitFamily, point: Point, settings: Settings) -> list[Departure]:
    """Orbits begin as the steady state plus a little of Re(q exp(i omega t)), where q is the eigenvector."""
    mesh, system = np.linspace(0, 1, (family.fixed_intervals or FEWEST_INTERVALS) + 1), point.system
    states = np.tile(system.vector(point.state), (len(phases_of(mesh)), 1))
    rest = Orbit(mesh, states, point.parameters[settings.param], 2 * np.pi / point.frequency)
    start = np.random.default_rng(0).standard_normal(system.size) * family.units + 0j
    vector = endpoints.oscillating_mode(family, rest, 1j * point.frequency, start).vector
    shape = rest.shape(np.outer(np.exp(2j * np.pi * phases_of(mesh)), with_fixed_phase(vector)).real)
    return [_beside_parent(family, endpoints.hopf_sample(family, rest), shape, point.label, settings)]


def from_orbit(family: OrbitFamily, point: Point, settings: Settings, side: int) -> list[Departure]:
    """Start the other branch at a period doubling or a branch point, and at any other point its own, both ways."""
    orbit = orbit_of(point, family.free)
    if point.type in ("PD", "BP"):
        return [_across(family, point, orbit, settings, side)]
    if point.type == "LPC":
        raise InputError(
            f"{point.label} is a fold, where no other branch begins. Start from an orbit beside it, such as one asked "
            "for with 'at', or follow the fold in a second parameter with 'auxauto track'."
        )
    if not any(point.amplitudes.values()):
        raise InputError(f"{point.label} has no size. Start from an orbit beside it, such as one asked for with 'at'.")
    return _both_ways(family, orbit, settings, point.label)


def from_simulation(family: OrbitFamily, run: TrajectoryData, settings: Settings) -> list[Departure]:
    """One more period is integrated. The integrator's steps show where the mesh should crowd."""
    assert run.period
    state, plan = run.system.vector(run.end), Plan(run.period, run.period, _TOLERANCE)
    try:
        times = [step.t for step in Stepper(Flow(run.system, plan, state), state)]
        # Half by steps and half by time, because the first steps are short for no reason of the orbit's.
        ends = np.array([0.0, *times]) / run.period
        intervals = np.clip(len(times) // _STEPS_PER_INTERVAL, 2 * FEWEST_INTERVALS, most_intervals(run.system))
        mesh = np.interp(np.linspace(0, 1, intervals + 1), (np.linspace(0, 1, len(ends)) + ends) / 2, ends)
        # The steps are taken again, since keeping them all would take more memory than the orbit.
        wanted, rows = list(phases_of(mesh)[:0:-1] * run.period), [state]
        for step in Stepper(Flow(run.system, plan, state), state):
            within = step.dense_output()
            while wanted and wanted[-1] <= step.t * (1 + 1e-12):
                rows.append(within(wanted.pop()))
    except StoppedShortError as stop:
        raise ComputationError(f"The cycle could not be simulated once more. {stop}") from None
    states = np.array(rows) - np.outer(phases_of(mesh), rows[-1] - rows[0])
    guess = Orbit(mesh, states, run.system.parameters[settings.param], run.period)
    return _both_ways(family, guess, settings, "the simulated cycle")


def from_stored_end(family: OrbitFamily, end: StoredEnd) -> Departure:
    """The last two rows of the table say which way the tangent points.

    Even at a fold, the last step changed the period or the amplitude, so a plane across that change meets the curve.
    """
    layout, orbit, free = layout_of(family.system), end.orbit, len(family.free)
    (before, last), amplitudes = end.last_rows, slice(free + 2, free + 2 + layout.variables)
    family.follow_scales(orbit)
    growth, change = 1 - before[amplitudes] / np.where(last[amplitudes] > 0, last[amplitudes], np.inf), last - before
    states = endpoints.oscillation(orbit).states * layout.per_variable(growth)
    normal = Orbit(orbit.mesh, states, change[free - 1], change[free], change[0] * (free - 1))
    try:
        node = family.correct(_on_the_wanted_mesh(family, orbit), normal, reach=1e-2)
    except OffCurveError:
        if not end.has_stalled:
            raise
        node = OrbitNode(orbit, family.unit(normal))  # this end stalls again, and the other goes on
    nearby = node.orbit.plus(_PROBE, node.tangent)
    moves = measures_of(family, nearby) - measures_of(family, node.orbit)
    units = np.resize(family.scales.variables, len(moves))
    along = moves / units**2 @ change[free + 2 : -2] / _PROBE + family.inner(
        node.tangent, normal.plus(-1, normal.shape(states))
    )
    first = family.sample(OrbitNode(node.orbit.with_value(orbit.value), node.tangent))
    return Departure(first if along >= 0 else first.turned(), None, end.other_end)


def _on_the_wanted_mesh(family: OrbitFamily, orbit: Orbit) -> Orbit:
    is_right = family.fixed_intervals in (None, orbit.intervals)
    return orbit if is_right else orbit.on(family.mesh_for(orbit))


def _across(family: OrbitFamily, point: Point, orbit: Orbit, settings: Settings, side: int) -> Departure:
    """Run twice through its orbit, a period doubling is a branch point too. Both give way along the new branch."""
    old, stored = orbit.along("value"), cycle_of(point).tangent
    if point.type == "BP" and stored is not None and home_of(point).free == family.free:
        old = Orbit(orbit.mesh, *stored)
    parent = endpoints.doubled(orbit) if point.type == "PD" else orbit
    if family.fixed_intervals:
        parent = parent.on(resampled(parent.mesh, family.fixed_intervals))
    family.follow_scales(parent)
    try:
        shape = family.response(parent, old.on(parent.mesh) if point.type == "BP" else parent.along("value"))
    except OffCurveError:
        raise ComputationError(f"No other branch of orbits was found at {point.label}.") from None
    shape = endpoints.alternation(shape) if point.type == "PD" else shape
    shape = shape.times(side * np.sign(shape.states.flat[np.argmax(abs(shape.states / family.units))]))
    size = endpoints.SMALL if point.type == "PD" else _CLEAR_OF_A_BRANCH_POINT
    return _beside_parent(family, family.sample(OrbitNode(parent, shape)), shape, point.label, settings, size)


def _beside_parent(
    family: OrbitFamily,
    parent: OrbitSample,
    shape: Orbit,
    label: str,
    settings: Settings,
    size: float = endpoints.SMALL,
) -> Departure:
    value, (low, high) = parent.orbit.value, settings.bounds
    marks = [mark for mark in (low, high, *settings.at) if not np.isclose(mark, value, 1e-9, 0)]
    try:
        first = family.refined(endpoints.beside(family, parent.orbit, shape, marks, size), shape)
    except OffCurveError:
        raise ComputationError(
            f"No single branch of orbits was found at {label}. The point may be degenerate, or {settings.param} may "
            "not move it. Simulate beside it, and start from that cycle."
        ) from None
    if not low <= first.orbit.value <= high:
        raise InputError(
            f"The orbits leave {label} at {settings.param}={value:.8g} for "
            f"{'lower' if first.orbit.value < value else 'higher'} values, which are "
            f"outside the range from {settings.range[0]:g} to {settings.range[1]:g}. Widen it on that side."
        )
    return Departure(first, parent)


def _both_ways(family: OrbitFamily, guess: Orbit, settings: Settings, what: str) -> list[Departure]:
    """Go first towards the first value of the range. A way that would leave the range at once is left out."""
    family.follow_scales(guess)
    along = guess.along("value")
    for start in (guess.on(family.mesh_for(guess)), guess)[: 1 if family.fixed_intervals else 2]:
        with suppress(OffCurveError):
            found = family.refined(family.remeshed(family.at_value(start, guess.value), along), along)
            first = OrbitSample(found.orbit.with_value(guess.value), found.tangent, lambda: found.multipliers)  # noqa: B023
            size = family.norm(endpoints.oscillation(first.orbit)) / family.norm(endpoints.oscillation(guess))
            if abs(first.orbit.period / guess.period - 1) < PERIOD_DRIFT and size > 0.1:
                ends = [end for end in settings.range if end != guess.value]
                return [Departure(first if end > guess.value else first.turned()) for end in ends]
    raise ComputationError(
        f"Newton's method found no periodic orbit near {what}, on {start.intervals} intervals. "
        "Simulate for longer, so that the cycle closes better, or start at another value of the parameter."
    )
