"""The steps and points of a branch of orbits, in the form that the recorder takes."""

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.analysis.orbit import DEGREE, Orbit, phases_of
from auxauto.orbits.crossings import OrbitEvent
from auxauto.orbits.solver import OrbitSample, Solver
from auxauto.results.point import Point, plain_entry
from auxauto.results.recorder import NewPoint, Row
from auxauto.system.layout import layout_of
from auxauto_codegen.layout import StateLayout

_LOOKS_PER_INTERVAL = 16


def row_of(layout: StateLayout, sample: OrbitSample, unstable: int) -> Row:
    """A step keeps only the state at time 0 of its orbit, so that a long branch stays small."""
    orbit, multipliers = sample.orbit, sample.multipliers
    squares = layout.totals(orbit.states**2)
    measures = [*_extents(layout, orbit).flat, *np.sqrt(orbit.weights @ squares)]
    certain = multipliers.certain and multipliers.unstable == unstable
    return Row(
        [orbit.value, orbit.period, multipliers.error, *measures], certain, orbit.states[0], _parts(multipliers.all)
    )


def point_of(solver: Solver, event: OrbitEvent) -> NewPoint:
    """A point keeps its whole orbit, followed by its state at time 0 and by a tangent that is zero."""
    system, (orbit, multipliers) = solver.engine.system, event.sample
    times, amplitudes = len(orbit.states), _extents(layout_of(system), orbit)[0].tolist()
    entry = plain_entry("", event.type, {**system.parameters, solver.param: orbit.value}, 0, times)
    entry |= {
        "unstable": [0, event.change],
        "multiplicity": event.multiplicity,
        "residual": event.residual,
        "note": event.note,
        "parameter_tangent": {solver.param: 0.0},
        "period": orbit.period,
        "amplitudes": dict(zip(system.model.variables, amplitudes, strict=True)),
        "multiplier_error": multipliers.error,
        "multipliers": _parts(multipliers.all).tolist(),
        "orbit_rows": [0, times],
        "times": (orbit.phases * orbit.period).tolist(),
    }
    return NewPoint(entry, np.vstack([orbit.states, orbit.states[0], np.zeros(system.size)]))


def orbit_of(point: Point, param: str) -> Orbit:
    assert point.period
    states = layout_of(point.system).from_values(list(point.orbit.values()))
    return Orbit(point.times[::DEGREE] / point.period, states, point.parameters[param], point.period)


def _extents(layout: StateLayout, orbit: Orbit) -> Floats:
    """Return a row for each of the table's `EXTENTS`, with a column for each variable."""
    states = orbit.at(phases_of(orbit.mesh, _LOOKS_PER_INTERVAL))
    least, greatest, norms = states.min(axis=0), states.max(axis=0), layout.norms(states)
    amplitudes = layout.largest(greatest - least) / 2 * np.any(orbit.states != orbit.states[0])
    return np.array(
        [amplitudes, -layout.largest(-least), layout.largest(greatest), norms.min(axis=0), norms.max(axis=0)]
    )


def _parts(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)
