"""The ways in which a branch of orbits in one parameter ends."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_arc import OrbitArc
from auxauto.continuation.outcomes import Stop
from auxauto.continuation.settings import Settings
from auxauto.orbits import endpoints
from auxauto.orbits.family import OrbitSample
from auxauto.orbits.tracer import OrbitTracer

USUAL_PERIOD_GROWTH = 20
_SLIGHT, _SMOOTH_ENOUGH = 0.2, 1.5
_STALLED, _LONGER, _NEARLY_STALLED = 2e-5, 1.1, 0.02
_AT_A_SADDLE, _AT_A_FOLD = 1e-3, 0.1
_LEVEL, _NEUTRAL, _VERTICAL_STEPS = 1e-7, 1e-6, 6


@dataclass(frozen=True, kw_only=True)
class OrbitSettings(Settings):
    max_period: float
    intervals: int | None


class BranchTracer(OrbitTracer):
    settings: OrbitSettings
    _vertical_steps = 0
    _still_since: tuple[float, float] | None = None
    """The parameter has hardly moved since it had this value, at this period."""

    def ends_before(self, orbit: Orbit) -> bool:
        return self._ends_in_hopf_point(orbit) or self._ends_in_halving(orbit)

    def stop_after(self, before: OrbitSample) -> Stop | None:
        family, orbit, multipliers = self.family, self.last.orbit, self.last.multipliers
        # In a canard the parameter stands still too, but the multipliers move.
        is_neutral = abs(multipliers.others - 1).min(initial=1) <= _NEUTRAL + 3 * multipliers.error < 1e-2
        is_level = abs(family.unit(self.last.tangent).value) <= _LEVEL * family.scales.parameter
        self._vertical_steps = (self._vertical_steps + 1) * bool(is_neutral and is_level)
        if self._vertical_steps >= _VERTICAL_STEPS:
            return Stop("vertical")
        growth, move = np.log(orbit.period / before.orbit.period), orbit.value - before.orbit.value
        if self._still_since is None or abs(orbit.value - self._still_since[0]) > _STALLED * family.scales.parameter:
            self._still_since = orbit.value, orbit.period
        if (
            orbit.period > _LONGER * self._still_since[1]
            and endpoints.gap_to_steady_state(family, orbit) < _AT_A_SADDLE
        ):
            return Stop("infinite_period")
        if orbit.period < self.settings.max_period:
            return None
        is_long = self.settings.max_period >= 0.99 * USUAL_PERIOD_GROWTH * self.first_period
        return Stop("infinite_period" if is_long and growth > 0 and self._diverges(move / growth) else "max_period")

    def _diverges(self, slope: float) -> bool:
        """Say whether a steady state lies on the orbit just ahead.

        `slope` is that of the parameter by the period's logarithm. Towards a fold on the cycle, the period grows with
        the inverse square root, so half the slope is still to go.
        """
        family, orbit = self.family, self.last.orbit
        if abs(slope) > _NEARLY_STALLED * family.scales.parameter:
            return False
        here, beyond = (
            endpoints.gap_to_steady_state(family, orbit.with_value(orbit.value + k * slope)) for k in (0, 1)
        )
        return here < _AT_A_SADDLE or beyond < _AT_A_FOLD <= here

    def _ends_in_hopf_point(self, orbit: Orbit) -> bool:
        if not self.shrinks_away(orbit):
            return False
        family, (low, high), swing = self.family, self.settings.bounds, endpoints.oscillation(self.last.orbit)
        try:
            hopf = endpoints.hopf_near(family, self.last.orbit)
            if family.norm(swing) > 1.5 * endpoints.SMALL:
                small = endpoints.beside(family, hopf.orbit, swing, (low, high, *self.settings.at))
                self.follow(family.sample(small).turned(), is_foreseen=True)
        except OffCurveError:
            if family.norm(swing) > 4 * endpoints.SMALL:
                raise
            self.stop = Stop("shrunk")
            return True
        if not self.stop and low <= hopf.orbit.value <= high:
            self.accept(self.unresolved(self.last, -self.jump_from(hopf, self.last)), hopf, "hopf")
        self.stop = self.stop or Stop("range")
        return True

    def _ends_in_halving(self, orbit: Orbit) -> bool:
        """A halving of the period must be seen coming, or an engine slips onto the shorter orbit, run through twice."""
        family, last = self.family, self.last.orbit
        before, after = endpoints.alternation(last), endpoints.alternation(orbit)
        size, step = family.norm(before), max(self.settings.max_step, family.norm(orbit.plus(-1, last)))
        remaining = family.inner(before, after) / size
        if remaining >= min(size, 1.5 * step, _SLIGHT * family.norm(endpoints.oscillation(orbit))):
            return False
        with suppress(OffCurveError):
            end = endpoints.almost_halved(family, last, size + 3 * step)
            if OrbitArc(family, self.last, end).roughness() <= _SMOOTH_ENOUGH:
                self.follow(end, "period_halving", is_foreseen=True)
        return bool(self.stop)
