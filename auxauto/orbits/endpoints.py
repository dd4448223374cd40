"""Where a branch of orbits begins or ends: at a Hopf point, on another branch, or at a steady state on its way."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import root_scalar

from auxauto._base.arrays import Complexes, Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_curve import OrbitNode
from auxauto.analysis.stability import Stability
from auxauto.linalg.inverse_iteration import Mode, nearest_mode
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.periodic.multipliers import by_modulus
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.floquet import Multipliers
from auxauto.system.newton import damped_newton
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import held_jacobian

SMALL = 0.01
_SHRINKINGS = 5
_ALL_EIGENVALUES_UP_TO = 600


def hopf_sample(family: OrbitFamily, orbit: Orbit) -> OrbitSample:
    """Take a steady state as an orbit of no size. Its multipliers are exp(eigenvalue * period)."""
    (values, floor), frequency = _eigenvalues(family, orbit), 2 * np.pi / orbit.period
    critical = [np.argmin(abs(values - 1j * sign * frequency)) for sign in (1, -1)]
    exponents = np.delete(values, critical) * orbit.period
    others = by_modulus(np.r_[1.0, np.exp(exponents.real.clip(-700, 690) + 1j * exponents.imag)])
    multipliers = Multipliers(1.0, others, rest=float(np.exp(floor * orbit.period)))
    return OrbitSample(orbit, orbit.times(0), lambda: multipliers)


def oscillating_mode(family: OrbitFamily, orbit: Orbit, value: complex, vector: Complexes) -> Mode:
    """Improve an eigenpair at an orbit of no size."""
    jacobian = family.equations.jacobian(orbit.states[0], family.parameters_at(orbit))
    return nearest_mode(Jacobian(jacobian, family.equations.layout, family.factorise), value, vector)


def hopf_near(family: OrbitFamily, orbit: Orbit) -> OrbitSample:
    """Locate the Hopf point that small orbits surround, by the secant method on its eigenvalue's real part."""
    harmonic = (orbit.weights * np.exp(-2j * np.pi * orbit.phases)) @ oscillation(orbit).states
    rest, mode = orbit.plus(-1, oscillation(orbit)), Mode(2j * np.pi / orbit.period, harmonic, np.inf)

    def real_part(value: float) -> float:
        nonlocal rest, mode
        steady = steady_state_near(family, rest.with_value(value), rest.states[0]) if np.isfinite(value) else None
        if steady is None:
            raise OffCurveError
        rest = Orbit(orbit.mesh, np.tile(steady, (len(orbit.states), 1)), float(value), orbit.period)
        mode = oscillating_mode(family, rest, mode.value, mode.vector)
        return mode.value.real

    scale = family.scales.parameter
    found = root_scalar(real_part, x0=orbit.value, x1=orbit.value + 1e-4 * scale, xtol=1e-10 * scale, method="secant")
    if not abs(real_part(found.root)) < 1e-7 * mode.value.imag or abs(found.root - orbit.value) > scale:
        raise OffCurveError
    return hopf_sample(family, Orbit(orbit.mesh, rest.states, rest.value, 2 * np.pi / mode.value.imag))


def steady_state_near(family: OrbitFamily, orbit: Orbit, state: Floats) -> Floats | None:
    return damped_newton(family.equations, state, family.parameters_at(orbit), 40)


def slowest_row(family: OrbitFamily, orbit: Orbit) -> int:
    moves = np.linalg.norm(np.diff(orbit.states, axis=0) / family.units, axis=1)
    return int(np.argmin((moves + 1e-13) / np.diff(orbit.phases)))


def gap_to_steady_state(family: OrbitFamily, orbit: Orbit) -> float:
    """Return how far the orbit's slowest state is from a steady one, as a part of the orbit's extent."""
    slowest = orbit.states[slowest_row(family, orbit)]
    if (steady := steady_state_near(family, orbit, slowest)) is None:
        return np.inf
    distances = np.linalg.norm((orbit.states - steady) / family.units, axis=1)
    return float(np.linalg.norm((slowest - steady) / family.units) / distances.max())


def doubled(orbit: Orbit) -> Orbit:
    """Run twice through an orbit."""
    states = np.vstack([orbit.states, orbit.states[1:]])
    return Orbit(np.r_[orbit.mesh, 1 + orbit.mesh[1:]] / 2, states, orbit.value, 2 * orbit.period)


def beside(family: OrbitFamily, base: Orbit, shape: Orbit, marks: Sequence[float], size: float = SMALL) -> OrbitNode:
    """Find an orbit a little way from `base` along `shape`: if possible, so little that no mark lies between."""
    found = None
    for length in size / 3.0 ** np.arange(_SHRINKINGS):
        with suppress(OffCurveError):
            found = family.correct(base.plus(length, family.unit(shape)), shape)
            is_near = family.norm(found.orbit.plus(-1, base)) < 3 * length
            if is_near and not any((mark - base.value) * (mark - found.orbit.value) < 0 for mark in marks):
                break
    if found is None:
        raise OffCurveError
    return found


def almost_halved(family: OrbitFamily, orbit: Orbit, reach: float) -> OrbitSample:
    """Find the orbit within reach whose two halves hardly differ. The mesh's two halves must not differ at all."""
    half = np.quantile(np.r_[orbit.mesh[:-1] % 0.5, 0.5], np.linspace(0, 1, orbit.intervals // 2 + 2))
    orbit = orbit.on(np.r_[half, 0.5 + half[1:]])
    shape = alternation(orbit)
    found = family.correct(orbit.plus(min(SMALL / 4 / family.norm(shape), 0.5) - 1, shape), shape.times(-1))
    if family.norm(found.orbit.plus(-1, orbit)) > reach:
        raise OffCurveError
    return family.sample(found)


def oscillation(orbit: Orbit) -> Orbit:
    """Return the part of an orbit that vanishes at a Hopf point."""
    return orbit.shape(orbit.states - orbit.mean)


def alternation(orbit: Orbit) -> Orbit:
    """Return the part of an orbit that vanishes where its two halves become equal."""
    return orbit.shape((orbit.states - orbit.at((orbit.phases + 0.5) % 1)) / 2)


def _eigenvalues(family: OrbitFamily, orbit: Orbit) -> tuple[Complexes, float]:
    """Return the eigenvalues at an orbit of no size, and the real part below which some are left out."""
    system, state = family.system_at(orbit), orbit.states[0]
    if system.size <= _ALL_EIGENVALUES_UP_TO:
        return np.linalg.eigvals(held_jacobian(system, state).toarray()).astype(complex), -np.inf
    curve = Curve(system, family.free[-1], Symmetry.none(system), family.scales)
    x = np.append(state, orbit.value)
    spectrum = Stability(curve).sample(curve, Node(x, curve.tangent_at(x))).spectrum
    return spectrum.values, spectrum.floor
