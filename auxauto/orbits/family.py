"""Orbits with their multipliers, on a mesh that is fine enough for them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_curve import LARGEST_SMALL, OrbitCurve, OrbitNode
from auxauto.continuation.scaling.scales import typical_values
from auxauto.orbits.floquet import Multipliers, multipliers_of
from auxauto.system.layout import layout_of

_WANTED_ERROR, _WANTED_ON_TISSUES = 1e-6, 2e-5
_FINER, _FINEST, _RELAXED = 0.7, 0.25, 1.04
_WORTHWHILE = 0.4
_OUTGROWN, _OTHER_PERIOD = 5, 1.5


@dataclass(frozen=True, eq=False)
class OrbitSample(OrbitNode):
    """A sample is a node with its multipliers, which are found when they are first asked for."""

    find_multipliers: Callable[[], Multipliers]

    @cached_property
    def multipliers(self) -> Multipliers:
        return self.find_multipliers()

    def turned(self) -> "OrbitSample":
        return OrbitSample(self.orbit, self.tangent.times(-1), lambda: self.multipliers)


class OrbitFamily(OrbitCurve):
    _bearable_error = 0.0

    def multipliers(self, orbit: Orbit) -> Multipliers:
        """Return the multipliers that decide on stability along this curve."""
        return multipliers_of(self, orbit)

    def listed_multipliers(self, sample: OrbitSample) -> Multipliers:
        """A labelled point is worth a second search, if the first has found none of its small multipliers."""
        found = sample.multipliers
        is_bare = found.rest > 0 and not len(found.others) and not found.critical
        return multipliers_of(self, sample.orbit, is_thorough=True) if is_bare else found

    def remember(self, sample: OrbitSample) -> None:
        """Take note of the latest step, if the curve's equations need that."""

    def coefficients(self, orbit: Orbit) -> dict[str, float]:
        """Return the numbers that a point of this curve lists."""
        return {}

    def generic_direction(self, orbit: Orbit, seed: int) -> Orbit:
        """Return a direction that is normal to no curve in particular."""
        swing = self.unit(orbit.shape(orbit.states - orbit.mean))
        for name, weight in zip(self.moving, np.random.default_rng(seed).standard_normal(3), strict=False):
            swing = swing.plus(weight * self.number_units[name], orbit.along(name))
        return self.unit(swing)

    def sample(self, node: OrbitNode) -> OrbitSample:
        return OrbitSample(node.orbit, node.tangent, lambda: self.multipliers(node.orbit))

    def at_value(self, guess: Orbit, value: float, reach: float = np.inf) -> OrbitSample:
        """The tangent points to higher values."""
        node = self.correct(guess.with_value(value), guess.along("value"), reach)
        return self.sample(replace(node, orbit=node.orbit.with_value(value)))

    def remeshed(self, node: OrbitNode, normal: Orbit) -> OrbitNode:
        """Solve again on the mesh that the orbit asks for, until it has all the intervals that it needs."""
        while True:
            before, node = node, self.correct(node.orbit.on(self.mesh_for(node.orbit)), normal)
            if node.orbit.intervals < 1.5 * before.orbit.intervals:
                return node

    def refined(self, node: OrbitNode, normal: Orbit) -> OrbitSample:
        """Make meshes finer while that is needed and helps. An error that they cannot lower is borne from then on."""
        best, wanted = self.sample(node), _WANTED_ERROR if self.system.size <= LARGEST_SMALL else _WANTED_ON_TISSUES
        radians, usual = self.radians, self.usual_radians
        while best.multipliers.discretisation > max(wanted, self._bearable_error) and not self.fixed_intervals:
            finer, self.radians = None, max(_FINER * self.radians, _FINEST * usual)
            with suppress(OffCurveError):
                finer = self.sample(self.remeshed(best, normal))
            if not finer or finer.multipliers.discretisation > _WORTHWHILE * best.multipliers.discretisation:
                self.radians, self._bearable_error = radians, 10 * best.multipliers.discretisation
                return best
            best, radians = finer, self.radians
        if best.multipliers.discretisation < wanted:
            self._bearable_error = 0.0
        if best.multipliers.discretisation < wanted / 10:
            self.radians = min(_RELAXED * self.radians, usual)
        return best

    def follow_scales(self, orbit: Orbit) -> bool:
        """Let the scales grow with the orbit, and that of the period shrink too. Say whether any has changed."""
        layout, scales = layout_of(self.system), self.scales.variables
        swings = layout.largest(np.ptp(orbit.states, axis=0))
        sizes = abs(typical_values(layout, abs(orbit.states).max(axis=0)))
        is_outgrown = (swings > 2 * scales) | (sizes > _OUTGROWN * scales)
        others = tuple(abs(orbit.first) if abs(orbit.first) > _OUTGROWN * own else own for own in self.scales.others)
        is_same_period = 1 / _OTHER_PERIOD < orbit.period / self.period < _OTHER_PERIOD
        if is_same_period and not is_outgrown.any() and others == self.scales.others:
            return False
        variables = np.where(is_outgrown, np.maximum(swings, sizes), np.maximum(scales, swings / 2))
        self.rescale(replace(self.scales, variables=variables, others=others), orbit.period)
        return True
