"""The steps and points of a curve of orbits, in the form that the recorder takes."""

import math

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.analysis.orbit_curve import OrbitCurve
from auxauto.orbits.crossings import OrbitEvent
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.floquet import Multipliers
from auxauto.results.point import Point, cycle_of, plain_entry
from auxauto.results.recorder import NewPoint, Row
from auxauto.system.held import held_eigenvalues, without_held
from auxauto.system.layout import layout_of
from auxauto.system.system import totals_of
from auxauto_codegen.layout import StateLayout

_LOOKS = np.arange(16) / 16


def row_of(curve: OrbitCurve, sample: OrbitSample, unstable: int) -> Row:
    """A step keeps only the state at time 0 of its orbit, so that a long branch stays small."""
    orbit, multipliers = sample.orbit, sample.multipliers
    values = [*orbit.values(len(curve.free)), orbit.period, multipliers.error, *measures_of(curve, orbit)]
    listed = _of_the_model(curve, orbit, multipliers)
    listed = np.pad(listed, (0, curve.system.size - len(listed)))
    return Row(values, multipliers.certain and multipliers.unstable == unstable, orbit.states[0], _parts(listed))


def measures_of(curve: OrbitCurve, orbit: Orbit) -> Floats:
    """Return the table's columns of `EXTENTS` and norms."""
    layout = layout_of(curve.system)
    return np.r_[_extents(layout, orbit).ravel(), np.sqrt(orbit.weights @ layout.totals(orbit.states**2))]


def point_of(curve: OrbitFamily, event: OrbitEvent, is_provisional: bool = False) -> NewPoint:
    """A point keeps its whole orbit, followed by its state at time 0 and by a row of zeros.

    At a branch point the tangent comes after the orbit, since nothing else could tell the old branch from the new.
    """
    system, orbit = curve.system, event.sample.orbit
    multipliers = event.sample.multipliers if is_provisional else curve.listed_multipliers(event.sample)
    tangent = event.sample.tangent.on(orbit.mesh)
    rows = np.vstack([orbit.states, *[tangent.states] * (event.type == "BP")])
    amplitudes = _extents(layout_of(system), orbit)[0].tolist()
    entry = plain_entry("", event.type, curve.system_at(orbit).parameters, 0, len(rows))
    entry |= {
        "unstable": [0, event.change],
        "multiplicity": event.multiplicity,
        "residual": event.residual,
        "note": event.note,
        "coefficients": curve.coefficients(orbit),
        "parameter_tangent": dict.fromkeys(curve.free, 0.0),
        "period": orbit.period,
        "amplitudes": dict(zip(system.model.variables, amplitudes, strict=True)),
        "multiplier_error": multipliers.error,
        "multipliers": _parts(_of_the_model(curve, orbit, multipliers)).tolist(),
        "orbit_rows": [0, len(orbit.states)],
        "times": (orbit.phases * orbit.period).tolist(),
    }
    if len(multipliers.all) < system.size:
        entry["multiplier_bound"] = multipliers.rest
    if event.type == "BP":
        entry["orbit_tangent"] = [tangent.value, tangent.period]
    return NewPoint(entry, np.vstack([rows, orbit.states[0], np.zeros(system.size)]))


def orbit_of(point: Point, free: tuple[str, ...]) -> Orbit:
    cycle, (*first, value) = cycle_of(point), (point.parameters[name] for name in free)
    return Orbit(cycle.times[::DEGREE] / cycle.times[-1], np.array(cycle.states), value, float(cycle.times[-1]), *first)


def _of_the_model(curve: OrbitCurve, orbit: Orbit, multipliers: Multipliers) -> Complexes:
    """Leave out the multipliers that holding the totals makes. Those of a homoclinic orbit have none to begin with."""
    totals = totals_of(curve.system).each if curve.kind != "homoclinic" else ()
    held = [(math.exp(value * orbit.period), count) for value, count in held_eigenvalues(totals)]
    return without_held(multipliers.all, held, multipliers.error + 1e-9)


def _extents(layout: StateLayout, orbit: Orbit) -> Floats:
    """Return a row for each of the table's `EXTENTS`, with a column for each variable."""
    least, greatest, norms = orbit.states[0], orbit.states[0], []
    for places in np.split(_LOOKS, DEGREE):  # all at once would take four times the orbit's memory
        states = orbit.within(places).reshape(-1, len(least))
        least, greatest = np.minimum(least, states.min(axis=0)), np.maximum(greatest, states.max(axis=0))
        norms.append(layout.norms(states))
    amplitudes = layout.largest(greatest - least) / 2 * np.any(orbit.states != orbit.states[0])
    extremes = np.min(norms, axis=(0, 1)), np.max(norms, axis=(0, 1))
    return np.array([amplitudes, -layout.largest(-least), layout.largest(greatest), *extremes])


def _parts(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)
