"""Where a branch of orbits begins or ends: at a Hopf point, an orbit of half the period, or a saddle."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import root_scalar

from auxauto._base.arrays import Complexes, Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit, phases_of
from auxauto.orbits.floquet import Multipliers, by_modulus, doubling_mode
from auxauto.orbits.solver import OrbitSample, Solver
from auxauto.system.newton import damped_newton
from auxauto.system.system import assembly_of, parameter_values

SMALL = 0.01
_SHRINKINGS = 5


def hopf_sample(solver: Solver, state: Floats, value: float, frequency: float, mesh: Floats) -> OrbitSample:
    """Take a steady state as an orbit of no size. Its multipliers are exp(eigenvalue * period)."""
    values, period = _eigenvalues(solver, state, value), 2 * np.pi / frequency
    critical = [np.argmin(abs(values - 1j * sign * frequency)) for sign in (1, -1)]
    exponents = np.delete(values, critical) * period
    others = np.exp(exponents.real.clip(-700, 690) + 1j * exponents.imag)
    orbit = Orbit(mesh, np.tile(state, (len(phases_of(mesh)), 1)), value, period)
    return OrbitSample(orbit, Multipliers(1.0, by_modulus(np.r_[1.0, others]), 0.0))


def hopf_near(solver: Solver, orbit: Orbit) -> OrbitSample:
    """Locate the Hopf point that small orbits surround, by the secant method on its eigenvalue's real part."""
    state, eigenvalue = orbit.mean, 2j * np.pi / orbit.period

    def real_part(value: float) -> float:
        nonlocal state, eigenvalue
        if not np.isfinite(value):
            raise OffCurveError
        system = solver.system_at(value)
        steady = damped_newton(assembly_of(system), state, parameter_values(system))
        if steady is None:
            raise OffCurveError
        state, values = steady, _eigenvalues(solver, steady, value)
        eigenvalue = values[np.argmin(abs(values - eigenvalue))]
        return eigenvalue.real

    scale = solver.engine.scales.parameter
    found = root_scalar(real_part, x0=orbit.value, x1=orbit.value + 1e-4 * scale, xtol=1e-10 * scale, method="secant")
    if not abs(real_part(found.root)) < 1e-7 * eigenvalue.imag or abs(found.root - orbit.value) > scale:
        raise OffCurveError
    return hopf_sample(solver, state, float(found.root), float(eigenvalue.imag), orbit.mesh)


def lingers_at_steady_state(solver: Solver, orbit: Orbit) -> bool:
    system, units = solver.system_at(orbit.value), solver.engine.units
    speeds = np.linalg.norm(np.diff(orbit.states, axis=0) / units, axis=1) / np.diff(orbit.phases)
    slowest = orbit.states[np.argmin(speeds)]
    steady = damped_newton(assembly_of(system), slowest, parameter_values(system))
    distance = np.inf if steady is None else float(np.linalg.norm((steady - slowest) / units))
    return distance < 1e-3 * solver.engine.norm(oscillation(orbit))


def doubled(solver: Solver, orbit: Orbit) -> tuple[Orbit, Orbit]:
    """Run twice through an orbit at a period doubling, and find the direction in which the new branch leaves it."""
    mode = doubling_mode(solver.system_at(orbit.value), orbit, solver.engine.units)
    twice = Orbit(
        np.r_[orbit.mesh, 1 + orbit.mesh[1:]] / 2,
        np.vstack([orbit.states, orbit.states[1:]]),
        orbit.value,
        2 * orbit.period,
    )
    return twice, twice.shape(np.vstack([mode, -mode[1:]]))


def beside(solver: Solver, base: Orbit, shape: Orbit, marks: Sequence[float]) -> OrbitSample:
    """Find an orbit a little way from `base` along `shape`: if possible, so little that no mark lies between."""
    found = None
    for size in SMALL / 3.0 ** np.arange(_SHRINKINGS):
        with suppress(OffCurveError):
            found = solver.correct(base.plus(size / solver.engine.norm(shape), shape), shape)
            value = found.orbit.value
            is_near = solver.engine.norm(found.orbit.plus(-1, base)) < 3 * size
            if is_near and not any((mark - base.value) * (mark - value) < 0 for mark in marks):
                break
    if found is None:
        raise OffCurveError
    return found


def almost_halved(solver: Solver, orbit: Orbit, reach: float) -> OrbitSample:
    """Find the orbit within reach whose two halves hardly differ. The mesh's two halves must not differ at all."""
    half = np.quantile(np.r_[orbit.mesh[:-1] % 0.5, 0.5], np.linspace(0, 1, orbit.intervals // 2 + 2))
    orbit = orbit.on(np.r_[half, 0.5 + half[1:]])
    shape = alternation(orbit)
    found = solver.correct(orbit.plus(min(SMALL / 4 / solver.engine.norm(shape), 0.5) - 1, shape), shape)
    if solver.engine.norm(found.orbit.plus(-1, orbit)) > reach:
        raise OffCurveError
    return found


def oscillation(orbit: Orbit) -> Orbit:
    """Return the part of an orbit that vanishes at a Hopf point."""
    return orbit.shape(orbit.states - orbit.mean)


def alternation(orbit: Orbit) -> Orbit:
    """Return the part of an orbit that vanishes where its two halves become equal."""
    return orbit.shape((orbit.states - orbit.at((orbit.phases + 0.5) % 1)) / 2)


def _eigenvalues(solver: Solver, state: Floats, value: float) -> Complexes:
    return np.linalg.eigvals(solver.system_at(value).jacobian(state).toarray()).astype(complex)
