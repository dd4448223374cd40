"""Floquet multipliers, from the variational equation along an orbit."""

from dataclasses import dataclass, replace

import numpy as np

from auxauto._base.arrays import Complexes, Flags, Floats, Sparse
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.analysis.orbit_curve import LARGEST_SMALL, RADAU, OrbitCurve, most_intervals
from auxauto.linalg.lu import SingularError
from auxauto.linalg.periodic.arnoldi import PeriodicArnoldi
from auxauto.linalg.periodic.multipliers import by_modulus, multipliers_beside
from auxauto.linalg.periodic.stages import Scheme

INACCURATE = 1e-3
# Gauss's rule, which finds the orbit, would leave stiff modes near the unit circle.
_SCHEME_OF_SMALL_SYSTEMS = Scheme.radau(DEGREE + 1)
_RADIANS_PER_STEP = 0.7
_MOST_STEPS = 4_000
_LOOKS = 6
_RITZ_VALUES = 24
_NEAR_THE_SHIFT, _CONVERGED = 8, 0.2
_COMPLEX = 1e-5


@dataclass(frozen=True, eq=False)
class Multipliers:
    trivial: float
    """The trivial multiplier belongs to the direction along the orbit, and should be 1."""
    others: Complexes
    """The others are sorted by falling modulus. A large system has only the leading ones."""
    discretisation: float = 0.0
    """This is the part of the error that a finer mesh would lower. It is seen in the trivial multiplier."""
    rounding: float = 0.0
    """This is what rounding and the Krylov iteration may add."""
    rest: float = 0.0
    """Those that are not listed have about this modulus at most."""
    critical: tuple[complex, ...] = ()
    """These stay on the unit circle all along a curve in two parameters, and are not among the others."""

    @property
    def error(self) -> float:
        return max(self.discretisation, self.rounding)

    @property
    def all(self) -> Complexes:
        return np.r_[self.trivial, by_modulus(np.r_[self.others, self.critical])]

    @property
    def growths(self) -> Floats:
        """The growths are the logarithms of the moduli of the others."""
        return np.log(np.maximum(abs(self.others), 1e-300))

    def growth(self, rank: int) -> float:
        return float(self.growths[rank] if rank < len(self.others) else np.log(max(self.rest, 1e-300)))

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.growths > 0))

    @property
    def is_accurate(self) -> bool:
        return self.error <= INACCURATE

    @property
    def certain(self) -> bool:
        return self.is_accurate and self.are_clear

    @property
    def are_clear(self) -> bool:
        """If true, all others are further from the unit circle than their error."""
        return bool(abs(self.growths).min(initial=np.inf) > 2 * self.error + 1e-9)

    @property
    def real_counts(self) -> tuple[int, int]:
        """Count the real multipliers above 1, and those below -1. Only a crossing changes the parity of either."""
        real = self.others[is_real(self.others)].real
        return int(np.count_nonzero(real > 1)), int(np.count_nonzero(real < -1))

    def determinant(self, at: float) -> tuple[float, float]:
        """Return the sign and the logarithm of the product of 1 - multiplier / at, for `at` = 1 or -1."""
        return (-1.0) ** self.real_counts[at < 0], float(np.log(abs(1 - self.others / at) + 1e-300).sum())

    def moved(self, which: Flags, is_outside: bool) -> "Multipliers":
        """Put some that lie on the unit circle just to one side of it."""
        others = self.others.copy()
        others[which] = np.where(is_real(others[which]), others[which].real, others[which])
        others[which] *= (1 + (1e-12 if is_outside else -1e-12)) / abs(others[which])
        return replace(self, others=by_modulus(others))


def is_real(values: Complexes) -> Flags:
    return abs(values.imag) <= _COMPLEX * abs(values)


def multipliers_of(curve: OrbitCurve, orbit: Orbit, is_thorough: bool = False) -> Multipliers:
    size = curve.system.size
    try:
        grid, is_resolved = _grid(curve, orbit)
        steps, rates, _ = curve.steps_along(orbit, grid, _SCHEME_OF_SMALL_SYSTEMS if size <= LARGEST_SMALL else RADAU)
        found = multipliers_beside(steps, np.roll(rates[:, -1], 1, axis=0), is_thorough)
    except (OffCurveError, SingularError, np.linalg.LinAlgError):  # a derivative is undefined
        found = None
    if found is None or not np.isfinite([found.discretisation, found.error, *found.others]).all():
        return Multipliers(0.0, np.zeros(min(size - 1, 1), complex), 1.0)
    error = found.error if is_resolved else 1.0
    return Multipliers(found.trivial, found.others, min(found.discretisation, 1e6), error, found.rest)


def _grid(curve: OrbitCurve, orbit: Orbit) -> tuple[Floats, bool]:
    """The mesh suits the orbit. It is split further where a disturbance turns or grows faster than that."""
    looks = orbit.states[:: max(len(orbit.states) // _LOOKS, 1)][:_LOOKS]
    parameters, resolved = curve.parameters_at(orbit), orbit.intervals / orbit.period
    fastest = max(_fastest_rate(curve, curve.equations.jacobian(state, parameters), resolved) for state in looks)
    pieces = np.ceil(np.diff(orbit.mesh) * orbit.period * fastest / _RADIANS_PER_STEP).clip(1)
    is_resolved = bool(pieces.sum() <= min(_MOST_STEPS + 2 * orbit.intervals, most_intervals(curve.system)))
    ends = np.r_[0, np.cumsum(pieces if is_resolved else np.ones_like(pieces))]
    return np.interp(np.arange(ends[-1] + 1), ends, orbit.mesh), is_resolved


def _fastest_rate(curve: OrbitCurve, jacobian: Sparse, resolved: float) -> float:
    """Return the largest modulus among the eigenvalues that are not simply damped.

    On a tissue, Ritz values of resolvents stand for them. Each sees only the rates near its shift, so the shifts rise
    from a rate that the mesh resolves to the size of the matrix.
    """
    if len(curve.units) <= LARGEST_SMALL:
        values = np.linalg.eigvals(np.nan_to_num(jacobian.toarray(), posinf=0, neginf=0))
        return float(abs(values[values.real > -10 * abs(values.imag)]).max(initial=0))
    shift = 3.0 * resolved
    # Gershgorin's discs hold the eigenvalues, and one that lies far to the left holds none that matters.
    centres = jacobian.diagonal()
    radii = abs(jacobian) @ curve.units / curve.units - abs(centres)
    reach = min((radii + centres.clip(0))[centres + 2**0.5 * radii > 0].max(initial=0) * 2, _MOST_STEPS * shift)
    found = [_ritz_values(curve, jacobian, shift)[0]]
    while _NEAR_THE_SHIFT * shift < reach:
        values, errors = _ritz_values(curve, jacobian, shift := _NEAR_THE_SHIFT * shift)
        found.append(values[errors < _CONVERGED * abs(values)])
    values = np.concatenate(found)
    return float(abs(values[values.real > -abs(values.imag)]).max(initial=0))


def _ritz_values(curve: OrbitCurve, jacobian: Sparse, shift: float) -> tuple[Complexes, Floats]:
    """Return estimates of eigenvalues, and their errors. Those far from the shift must have converged."""
    solve, units = curve.factorise(jacobian, shift, many_solves=True), curve.units[:, None]
    krylov = PeriodicArnoldi(len(units), 1, lambda _, columns: solve(columns * units) / units)
    while krylov.dimension < _RITZ_VALUES:
        krylov.extend(width=4)
    inverses, vectors = np.linalg.eig(krylov.factors[0])
    errors = np.linalg.norm(krylov.images @ vectors - krylov.bases[0] @ vectors * inverses, axis=0) / abs(inverses) ** 2
    values = shift + 1 / inverses
    is_seen = (abs(values) < _NEAR_THE_SHIFT * shift) | (errors < _CONVERGED * abs(values))
    return values[is_seen], errors[is_seen]
