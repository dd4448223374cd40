"""The periodic orbits of a system as a curve, and Newton's method on their collocation equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto.analysis.curve import OffCurveError, Scales
from auxauto.analysis.mesh import FEWEST_INTERVALS, equidistributed, radians_of
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.linalg.lu import SingularError
from auxauto.linalg.periodic.shooting import Conditions, direct_solution, periodic_solution
from auxauto.linalg.periodic.stages import LARGEST_DENSE, Room, Scheme, StagePattern, Steps
from auxauto.system import System
from auxauto.system.compiled import prepared
from auxauto.system.layout import layout_of
from auxauto.system.system import held_assembly, kept_with_totals, parameter_index, parameter_values

GAUSS, RADAU = Scheme.gauss(DEGREE), Scheme.radau(DEGREE)
MOST_BYTES = 8_000_000_000
LARGEST_SMALL = 60
"""Up to this many unknowns a finer mesh costs little, and gains a digit."""
_RADIANS, _RADIANS_ON_TISSUES = 0.55, 0.8
_MOST_INTERVALS = 20_000
_PERIODS_PER_UNIT_LENGTH = 3
_NEWTON_ITERATIONS = 9
_NUMBERS_AT_ONCE = 50_000
TOLERANCE, _NOISE = 1e-6, 1e-4
# Over one interval, Gauss's rule damps a stiff mode by exp(-40 / (rate * length)).
_GAUSS_DAMPING, _LEAST_DAMPING = 40, 3


@dataclass(frozen=True, eq=False)
class OrbitNode:
    """A node is an orbit of the curve, with a unit tangent that points the way we travel."""

    orbit: Orbit
    tangent: Orbit


class _Equations(NamedTuple):
    """These are the linearised collocation equations, for the states and numbers divided by their scales."""

    steps: Steps
    forcing: Floats
    """Its columns are the derivatives by the free numbers, and then the residual."""
    velocity: Floats


def stage_pattern(system: System, scheme: Scheme) -> StagePattern:
    name = f"stages at {scheme.nodes}"
    return kept_with_totals(system, name, lambda: StagePattern(scheme, held_assembly(system).pattern))


def most_intervals(system: System) -> int:
    return min(_MOST_INTERVALS, MOST_BYTES // stage_pattern(system, GAUSS).bytes_per_step)


class OrbitCurve:
    """A step of length 1 is one typical concentration, or a change of the period by three times itself."""

    kind = "orbits"
    moving: tuple[str, ...] = ("period", "value")
    """These numbers of an `Orbit` are unknowns."""
    krylov_tolerance = 1e-9

    def __init__(
        self, system: System, free: tuple[str, ...], scales: Scales, period: float, intervals: int | None = None
    ) -> None:
        self.system, self.free, self.fixed_intervals = system, free, intervals
        self.equations, self.factorise = prepared(system, always_compiled=system.size > LARGEST_DENSE)
        self.indices = [parameter_index(system, name) for name in free]
        self.radians = self.usual_radians = _RADIANS if system.size <= LARGEST_SMALL else _RADIANS_ON_TISSUES
        """Each interval of a new mesh gets this angle, as `radians_of` measures it."""
        self._room, self._rates_room, self._forcing_room = Room(), Room(), Room()
        self.rescale(scales, period)

    def rescale(self, scales: Scales, period: float) -> None:
        self.scales, self.period = scales, period
        self.units = layout_of(self.system).per_variable(scales.variables)
        first = scales.others[0] if scales.others else 1.0
        self.number_units = {"period": _PERIODS_PER_UNIT_LENGTH * period, "first": first, "value": scales.parameter}

    def inner(self, first: Orbit, second: Orbit) -> float:
        products = first.weights @ (first.states * second.on(first.mesh).states) @ self.units**-2
        return float(products + self._numbers(first) @ self._numbers(second))

    def norm(self, direction: Orbit) -> float:
        return self.inner(direction, direction) ** 0.5

    def unit(self, direction: Orbit) -> Orbit:
        return direction.times(1 / self.norm(direction))

    def largest(self, direction: Orbit) -> float:
        """Return the largest change of any number, or of any unknown in the mean over the period."""
        means = np.sqrt(direction.weights @ direction.states**2) / self.units
        return float(max(means.max(), abs(self._numbers(direction)).max()))

    def parameters_at(self, orbit: Orbit) -> Floats:
        values = parameter_values(self.system)
        values[self.indices] = orbit.values(len(self.free))
        return values

    def system_at(self, orbit: Orbit) -> System:
        return self.system.with_parameters(**dict(zip(self.free, orbit.values(len(self.free)), strict=True)))

    def mesh_for(self, orbit: Orbit) -> Floats:
        radians = radians_of(orbit, self.units)
        if not np.isfinite(radians).all():
            raise OffCurveError
        wanted = np.clip(np.ceil(radians.sum() / self.radians), FEWEST_INTERVALS, 2 * orbit.intervals)
        exact = self.fixed_intervals or (most if wanted >= (most := most_intervals(self.system)) else None)
        return equidistributed(orbit.mesh, radians, exact or int(wanted), bool(exact))

    def correct(self, guess: Orbit, normal: Orbit, reach: float = np.inf, aim: float = TOLERANCE) -> OrbitNode:
        """Find the orbit on the guess's mesh, in the plane through the guess that has this normal."""
        orbit, (tangent,) = self.newton(guess, [normal], reach, aim)
        return OrbitNode(orbit, self.unit(tangent))

    def newton(
        self, guess: Orbit, normals: Sequence[Orbit], reach: float = np.inf, aim: float = TOLERANCE
    ) -> tuple[Orbit, list[Orbit]]:
        """Return the orbit that lies in all the planes, and for each the direction that leaves only that one.

        The phase is kept as near to that of the guess as can be. `aim` bounds Newton's last step.
        """
        orbit, previous, scheme = guess.closed(), np.inf, self.scheme_for(guess)
        for _ in range(_NEWTON_ITERATIONS):
            step, *directions = self._solved(orbit, self._linearised(orbit, scheme), normals)
            orbit, size = orbit.plus(1, step), self.largest(step)
            if not (np.isfinite(size) and orbit.period > 0) or self.norm(orbit.plus(-1, guess)) > reach:
                break
            # On a tissue, an iteration is saved if the rate of convergence says that it would only confirm this one.
            is_foreseen = (
                self.system.size > LARGEST_SMALL and size <= _NOISE and size**3 <= aim / 10 * previous**2 < np.inf
            )
            if size <= aim or is_foreseen or previous / 4 < size <= _NOISE * min(aim / TOLERANCE, 1) ** 0.5:
                return orbit, directions
            if not size < 1.5 * previous:
                break
            previous = size
        raise OffCurveError

    def response(self, orbit: Orbit, normal: Orbit) -> Orbit:
        """Return how the orbit in a plane gives way to one fixed, generic force. At a branch point that has a pole."""
        equations = self._linearised(orbit, scheme := self.scheme_for(orbit))
        equations.forcing[..., -1] = self._generic_force(orbit, scheme)
        return self._solved(orbit, equations, [normal])[0]

    def floquet_mode(self, orbit: Orbit, multiplier: complex) -> Array:
        """Return, at the orbit's phases, the solution of the variational equation for a multiplier other than 1."""
        steps, force = self._linearised(orbit, GAUSS).steps, self._generic_force(orbit, GAUSS)[..., None]
        none = Conditions(np.empty((steps.count, 0, DEGREE, steps.size)), np.empty((0, 1)))
        try:
            solved = direct_solution(steps, force, none, multiplier * (1 + 1e-11))
        except SingularError:
            raise OffCurveError from None
        return self._at_phases(solved.starts[..., 0], solved.stages[..., 0], GAUSS, multiplier)

    def critical_mode(self, orbit: Orbit) -> tuple[Array, complex, float]:
        """On a curve of bifurcations, return the critical mode, its multiplier, and its change of the period."""
        raise NotImplementedError

    def steps_along(self, orbit: Orbit, grid: Floats, scheme: Scheme) -> tuple[Steps, Floats, Floats]:
        """Return the variational equation on a grid, and the rates and their derivative by the last parameter.

        All three hold only until the next call, which uses their memory again.
        """
        phases, size = (grid[:-1, None] + np.outer(np.diff(grid), scheme.nodes)).ravel(), len(self.units)
        pattern, shape = stage_pattern(self.system, scheme), (len(grid) - 1, len(scheme.nodes), -1)
        parameters, ratios = self.parameters_at(orbit), self.units[pattern.columns] / self.units[pattern.rows]
        rates, by_value, entries = np.split(self._rates_room(len(phases), 2 * size + len(ratios)), [size, 2 * size], 1)
        for first in range(0, len(phases), count := _NUMBERS_AT_ONCE // size + 1):
            part = slice(first, first + count)
            found = self.equations.linearisations(orbit.at(phases[part]), parameters, self.indices[-1])
            rates[part], entries[part], by_value[part] = found[0] / self.units, found[1] * ratios, found[2] / self.units
        try:
            steps = Steps(pattern, entries.reshape(shape), np.diff(grid) * orbit.period, self._room)
        except SingularError:
            raise OffCurveError from None
        return steps, rates.reshape(shape), by_value.reshape(shape)

    def _numbers(self, orbit: Orbit) -> Floats:
        return np.array([getattr(orbit, name) / self.number_units[name] for name in self.moving])

    def scheme_for(self, orbit: Orbit) -> Scheme:
        """Stiff modes that Gauss's rule leaves undamped would each cost the Krylov method a direction."""
        if self.system.size <= LARGEST_DENSE:
            return GAUSS
        decay = -self.equations.jacobian(orbit.states[0], self.parameters_at(orbit)).diagonal().min()
        damping = (_GAUSS_DAMPING / (2 * max(decay, 1e-300) * orbit.period * np.diff(orbit.mesh))).sum()
        return RADAU if damping < _LEAST_DAMPING else GAUSS

    def _linearised(self, orbit: Orbit, scheme: Scheme) -> _Equations:
        steps, rates, by_value = self.steps_along(orbit, orbit.mesh, scheme)
        stages, by = orbit.within(scheme.nodes), {"period": rates, "value": by_value}
        if "first" in self.moving:
            states, parameters = stages.reshape(-1, steps.size), self.parameters_at(orbit)
            by["first"] = self.equations.linearisations(states, parameters, self.indices[0])[2] / self.units
        stages -= orbit.states[:-1:DEGREE, None]
        stages /= self.units
        velocity = (scheme.slopes / (orbit.period * np.diff(orbit.mesh))[:, None, None]) @ stages
        forcing = self._forcing_room(rates.size, len(self.moving) + 1).reshape(*rates.shape, -1)
        for k, name in enumerate(self.moving):
            unit = self.number_units[name] / (orbit.period if name == "period" else 1)
            np.multiply(by[name].reshape(rates.shape), unit, out=forcing[..., k])
        np.subtract(rates, velocity, out=forcing[..., -1])
        return _Equations(steps, forcing, velocity)

    def _solved(self, orbit: Orbit, equations: _Equations, normals: Sequence[Orbit]) -> list[Orbit]:
        """Return the solution for the last column of the forcing, and then a null vector for each plane."""
        (steps, forcing, velocity), free = equations, len(self.moving)
        weights = np.outer(np.diff(orbit.mesh), steps.scheme.weights)[:, None, :, None]
        rows = np.empty((steps.count, free, *velocity.shape[1:]))
        np.divide(velocity, max(velocity.max(), -velocity.min()) or 1.0, out=rows[:, 0])
        for k, normal in enumerate(normals, 1):
            np.divide(normal.on(orbit.mesh).within(steps.scheme.nodes), self.units, out=rows[:, k])
        rows *= weights
        by_numbers = np.zeros((free, 2 * free))
        by_numbers[1:, :free], by_numbers[1:, free + 1 :] = (
            [self._numbers(normal) for normal in normals],
            -np.eye(free - 1),
        )
        if not np.isfinite(forcing).all():
            raise OffCurveError
        try:
            solved = periodic_solution(steps, forcing, Conditions(rows, by_numbers), self.krylov_tolerance)
        except (SingularError, np.linalg.LinAlgError):
            raise OffCurveError from None
        found, (starts, stages) = [], (np.ascontiguousarray(np.moveaxis(part, -1, 0)) for part in solved[:2])
        for k, numbers in enumerate(solved.numbers.T.tolist()):
            states = self._at_phases(starts[k], stages[k], steps.scheme)
            changes = {
                name: number * self.number_units[name] for name, number in zip(self.moving, numbers, strict=True)
            }
            found.append(replace(orbit.shape(states), **changes))
        return found

    def _at_phases(self, starts: Array, stages: Array, scheme: Scheme, closing: complex = 1.0) -> Array:
        """Convert a solution to the model's units, at the phases of an `Orbit`. It works in place, to save memory."""
        states = np.empty((len(starts) * DEGREE + 1, starts.shape[1]), np.result_type(stages, closing))
        pieces = states[:-1].reshape(len(starts), DEGREE, -1)
        stages -= starts[:, None]
        np.matmul(scheme.interpolation(np.arange(DEGREE) / DEGREE), stages, out=pieces)
        pieces += starts[:, None]
        states[-1] = closing * states[0]
        states *= self.units
        return states

    def _generic_force(self, orbit: Orbit, scheme: Scheme) -> Floats:
        """The force has a few harmonics, so that no symmetry of the orbit makes it orthogonal to a mode."""
        phases = orbit.mesh[:-1, None] + np.outer(np.diff(orbit.mesh), scheme.nodes)
        waves = np.cos(2 * np.pi * phases[..., None] * np.arange(8) + np.arange(8) ** 2)
        return waves @ np.random.default_rng(0).standard_normal((8, len(self.units))) / orbit.period
