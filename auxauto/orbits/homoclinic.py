"""A curve of homoclinic orbits in two parameters, and its start at a Bogdanov-Takens point.

A homoclinic orbit is computed as a periodic one whose period is fixed, and so long that it stays at the saddle for
many times the slowest rate there. The parameters then differ from the true ones by the exponential of that stay.
"""

from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import DEGREE, Orbit, phases_of
from auxauto.analysis.orbit_curve import GAUSS, OrbitNode
from auxauto.linalg.periodic.multipliers import by_modulus
from auxauto.linalg.periodic.stages import Scheme
from auxauto.orbits.endpoints import slowest_row, steady_state_near
from auxauto.orbits.family import OrbitFamily, OrbitSample
from auxauto.orbits.floquet import Multipliers
from auxauto.system.held import held_eigenvalues, without_held
from auxauto.system.system import totals_of

KIND = "homoclinic"
MAX_UNKNOWNS = 200
SHORTEST_STAY, USUAL_STAY, LONGEST_STAY = 19.0, 27.0, 40.0
SMALLEST = 3e-4
"""An orbit that has shrunk to this size is as good as at a Bogdanov-Takens point."""
_NEAR = 0.02
_WEAK_FOCUS = 0.02
_FIRST_INTERVALS = 80
_DIFFERENCE = 1e-6


class HomoclinicOrbits(OrbitFamily):
    kind = KIND
    moving = ("first", "value")
    # Near a Bogdanov-Takens point, the equations magnify errors by the fourth power of the period.
    krylov_tolerance = 0.0

    def scheme_for(self, orbit: Orbit) -> Scheme:
        """On the long intervals at the saddle, Radau's rule would take its unstable directions for stable ones."""
        return GAUSS

    def saddle(self, orbit: Orbit) -> tuple[Floats, Complexes]:
        """Return the steady state at which the orbit stays, and its eigenvalues. Some must lie on each side."""
        if (state := steady_state_near(self, orbit, orbit.states[slowest_row(self, orbit)])) is None:
            raise OffCurveError
        values = np.linalg.eigvals(self.equations.jacobian(state, self.parameters_at(orbit)).toarray()).astype(complex)
        values = without_held(values, held_eigenvalues(totals_of(self.system).each), 0)
        if not values.real.min() < 0 < values.real.max():
            raise OffCurveError
        return state, values

    def stay(self, orbit: Orbit) -> tuple[float, float]:
        """Return how long the orbit is near its saddle, in units of the slowest rate there, and that rate."""
        state, values = self.saddle(orbit)
        rate = float(abs(values.real).min())
        return rate * orbit.period * float(np.diff(orbit.mesh) @ self._is_near(orbit, state)), rate

    def winds_for_long(self, orbit: Orbit) -> bool:
        """Say whether the saddle is so near a Hopf point that the orbit needs hundreds of turns to get there."""
        values = self.saddle(orbit)[1]
        return bool(np.any(abs(values.real) < _WEAK_FOCUS * abs(values.imag)))

    def with_usual_stay(self, node: OrbitNode) -> OrbitSample:
        """Stretch the time that the orbit spends at its saddle, and solve again."""
        orbit = node.orbit
        (stay, _), is_near = self.stay(orbit), self._is_near(orbit, self.saddle(orbit)[0])
        if not stay:
            raise OffCurveError
        times = np.r_[0, np.cumsum(np.diff(orbit.mesh) * np.where(is_near, USUAL_STAY / stay, 1.0))]
        guess = replace(orbit, mesh=times / times[-1], period=orbit.period * times[-1])
        normal = replace(node.tangent.on(orbit.mesh), mesh=guess.mesh)
        return self.sample(self.remeshed(self.correct(guess, normal), normal))

    def multipliers(self, orbit: Orbit) -> Multipliers:
        """The saddle's rates give the sizes of the multipliers of long orbits nearby. The leading two share one."""
        rates = np.sort(self.saddle(orbit)[1].real)
        leading = int(np.searchsorted(rates, 0))
        rates = np.r_[rates[: leading - 1], rates[leading - 1] + rates[leading], rates[leading + 1 :]]
        return Multipliers(1.0, by_modulus(np.exp((rates * orbit.period).clip(-690, 690)) + 0j))

    def coefficients(self, orbit: Orbit) -> dict[str, float]:
        if not np.ptp(orbit.states, axis=0).any():
            return {}
        rates = self.saddle(orbit)[1].real
        return {"saddle_quantity": float(rates[rates < 0].max() + rates[rates > 0].min())}

    def _is_near(self, orbit: Orbit, saddle: Floats) -> Floats:
        distances = np.linalg.norm((orbit.states[::DEGREE] - saddle) / self.units, axis=1)
        return np.maximum(distances[:-1], distances[1:]) < _NEAR * distances.max()


class Predictor:
    """The normal form is x' = y, y' = beta1 + beta2 y + a x^2 + b x y, with the vectors of `bogdanov_takens`.

    To leading order in epsilon, its homoclinic orbit is x = epsilon^2 (2 - 6 sech^2(epsilon t)) / a, at
    beta1 = -4 epsilon^4 / a and beta2 = 10 b epsilon^2 / (7 a).
    """

    def __init__(self, family: HomoclinicOrbits, rest: Orbit) -> None:
        self._family, self._rest = family, rest
        equations, units, state, parameters = family.equations, family.units, rest.states[0], family.parameters_at(rest)
        size, scales = len(state), np.array([family.number_units[name] for name in family.moving])

        def jacobian(move: Floats, change: Floats) -> Floats:
            moved = parameters.copy()
            moved[family.indices] += change * scales
            return equations.jacobian(state + move * units, moved).toarray() * units / units[:, None]

        matrix = jacobian(np.zeros(size), np.zeros(2))
        left, _, right = np.linalg.svd(matrix)
        q0, p1 = right[-1], left[:, -1]
        regular = np.linalg.inv(matrix + abs(matrix).max() * np.outer(p1, q0))
        q1 = regular @ q0
        p1 = p1 / (p1 @ q1)
        p0 = regular.T @ p1
        p0 -= p1 * (p0 @ q1)
        pushes = np.column_stack([equations.parameter_derivative(state, parameters, k) for k in family.indices])
        pushes *= scales / units[:, None]

        def effect(move: Floats, change: Floats) -> Floats:
            """Return what a change does to the determinant's and the trace's term of the normal form."""
            step = _DIFFERENCE / max(abs(move).max(), abs(change).max())
            slope = (jacobian(step * move, step * change) - jacobian(-step * move, -step * change)) / (2 * step)
            return np.array([p1 @ slope @ q0, p0 @ slope @ q0 + p1 @ slope @ q1])

        normal = p1 @ pushes
        along_fold = np.array([-normal[1], normal[0]]) / np.linalg.norm(normal)
        response = -regular @ pushes @ along_fold
        effects = np.column_stack([effect(response, along_fold), effect(q0, np.zeros(2))])
        self._a, self._b = effects[0, 1] / 2, effects[1, 1]
        weights = np.linalg.solve(effects, [0.0, 1.0])
        self._vectors = q0 * units, q1 * units
        self._state_by_beta2 = (weights[0] * response + weights[1] * q0) * units
        self._parameters_by_beta = (
            np.column_stack([normal / (normal @ normal), weights[0] * along_fold]) * scales[:, None]
        )

    def orbit(self, size: float) -> Orbit:
        """Predict the orbit that reaches so many scales from its saddle."""
        a, b, rest = self._a, self._b, self._rest
        epsilon, half = (size * abs(a) / 6) ** 0.5, USUAL_STAY / 4 + 2.7
        phases = phases_of(mesh := np.linspace(0, 1, _FIRST_INTERVALS + 1))
        times = half * (2 * phases - 1)
        x, y = (
            epsilon**2 / a * (2 - 6 / np.cosh(times) ** 2),
            12 * epsilon**3 / a * np.tanh(times) / np.cosh(times) ** 2,
        )
        beta = np.array([-4 * epsilon**4 / a, 10 * b * epsilon**2 / (7 * a)])
        states = rest.states[0] + np.outer(x, self._vectors[0]) + np.outer(y, self._vectors[1])
        first, value = self._parameters_by_beta @ beta
        return Orbit(
            mesh, states + beta[1] * self._state_by_beta2, rest.value + value, 2 * half / epsilon, rest.first + first
        )
