"""What is particular to tracing orbits in two parameters: the meaning of a crossing, and the ways to end."""

from contextlib import suppress
from dataclasses import replace

from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.continuation.outcomes import Stop
from auxauto.engines.interface import StoppedShortError
from auxauto.orbits import homoclinic
from auxauto.orbits.crossings import OrbitEvent
from auxauto.orbits.endpoints import SMALL, oscillation
from auxauto.orbits.family import OrbitSample
from auxauto.orbits.stretch import Stretch
from auxauto.orbits.tracer import OrbitTracer

_MEETINGS = {
    ("fold_of_cycles", "BP"): "A further multiplier is 1: a 1:1 resonance, or a branch point on the fold.",
    ("fold_of_cycles", "PD"): "A multiplier is -1: a fold-flip point.",
    ("fold_of_cycles", "TR"): "A pair of multipliers is on the unit circle: a fold-torus point.",
    ("period_doubling", "BP"): "A multiplier is 1: a fold-flip point, or a branch point on the period doubling.",
    ("period_doubling", "PD"): "A further multiplier is -1: a 1:2 resonance.",
    ("period_doubling", "TR"): "A pair of multipliers is on the unit circle: a flip-torus point.",
    ("torus", "BP"): "A multiplier is 1: a fold-torus point, or a branch point on the torus bifurcation.",
    ("torus", "PD"): "A multiplier is -1: a flip-torus point.",
    ("torus", "TR"): "A further pair of multipliers is on the unit circle: a double torus point.",
    ("homoclinic", "BP"): "The saddle is neutral, so the stability of the orbits nearby changes.",
}
_FORESIGHT, _RESONANT = 2.5, 1e-6
_CHANGE_OF_SIZE = 0.25
_NOT_HYPERBOLIC = 3e-3


class CurveTracer(OrbitTracer):
    def named(self, events: list[OrbitEvent]) -> list[OrbitEvent]:
        notes = [_MEETINGS.get((self.family.kind, event.type)) for event in events]
        return [
            replace(event, type="CD", note=note) if note else event for event, note in zip(events, notes, strict=True)
        ]

    def ends_before(self, orbit: Orbit) -> bool:
        """Near a steady state every orbit has multipliers close to the circle, so the end is not approached closely."""
        if self.shrinks_away(orbit) and self._size(self.last.orbit) > 3 * SMALL:
            raise OffCurveError
        return super().ends_before(orbit)

    def _size(self, orbit: Orbit) -> float:
        return self.family.norm(oscillation(orbit))

    def _limit_the_change_of_size(self) -> None:
        """An engine may run ahead, so it is started again whenever the limit has become much too long or too short."""
        swing, rate = oscillation(self.last.orbit), self._size(self.family.unit(self.last.tangent))
        longest = min(self.settings.max_step, _CHANGE_OF_SIZE * self.family.largest(swing) / max(rate, 1e-9))
        if not 0.8 < longest / self.guard.longest < 1.5:
            self.guard.close()
            self.guard.longest = longest


class CriticalTracer(CurveTracer):
    """A curve of torus bifurcations ends where its pair of multipliers meets on the real axis."""

    def advance(self) -> None:
        self._limit_the_change_of_size()
        super().advance()

    def follow(self, sample: OrbitSample, reason_there: str = "", is_foreseen: bool = False) -> None:
        if self.family.kind == "torus" and _discriminant(sample) > 0:
            stretch = Stretch(self.family, self.last, sample)
            end = stretch.root(lambda knot: _discriminant(knot.sample), stretch.knot(0.0), stretch.knot(1.0), bool)
            sample, reason_there = end.sample, "resonance"
        super().follow(sample, reason_there, is_foreseen)

    def stop_after(self, before: OrbitSample) -> Stop | None:
        """AUTO would turn round at a resonance, so we take the step across it."""
        if self._size(self.last.orbit) < min(SMALL, self._size(before.orbit)):
            return Stop("shrunk")
        if self.family.kind == "torus" and (rise := _discriminant(self.last) - _discriminant(before)) > 0:
            if _discriminant(self.last) > -_RESONANT:  # on a curve with a symmetry, the pair only touches the axis
                return Stop("resonance")
            steps, last = -_discriminant(self.last) / rise, self.last
            with suppress(OffCurveError):
                if steps < _FORESIGHT:
                    length = min(1.2 * steps + 0.05, 1.0) * self.guard.length
                    beyond = self.family.correct(last.orbit.plus(length, last.tangent), last.tangent, length / 2)
                    self.guard.close()
                    self.guard.length = length
                    self.follow(self.family.sample(beyond))
                    return self.stop or self.stop_after(last)
        return self.stop


class HomoclinicTracer(CurveTracer):
    family: homoclinic.HomoclinicOrbits
    _fastest = 0.0

    def advance(self) -> None:
        try:
            stay, _ = self.family.stay(self.last.orbit)
            if not homoclinic.SHORTEST_STAY + 3 < stay < homoclinic.LONGEST_STAY:
                self.guard.close()
                self.last = self.family.with_usual_stay(self.last)
        except OffCurveError:
            raise StoppedShortError("no_convergence", "The orbit no longer comes back to one saddle.") from None
        self._limit_the_change_of_size()
        super().advance()

    def jump_from(self, parent: OrbitSample, beside: OrbitSample) -> int:
        return 0

    def ends_before(self, orbit: Orbit) -> bool:
        if self.family.stay(orbit)[0] < homoclinic.SHORTEST_STAY - 3:
            raise OffCurveError
        return False

    def stop_after(self, before: OrbitSample) -> Stop | None:
        rate, size = self.family.stay(self.last.orbit)[1], self.family.largest(oscillation(self.last.orbit))
        self._fastest = max(self._fastest, rate)
        if size < min(homoclinic.SMALLEST, self.family.largest(oscillation(before.orbit))):
            return Stop("shrunk_to_bogdanov_takens")
        is_neutral = rate < _NOT_HYPERBOLIC * self._fastest or self.family.winds_for_long(self.last.orbit)
        return Stop("not_hyperbolic") if is_neutral else None


def _discriminant(sample: OrbitSample) -> float:
    """This is negative while the critical multipliers are a complex pair."""
    if len(critical := sample.multipliers.critical) < 2:
        raise OffCurveError
    return ((critical[0] - critical[1]) ** 2).real
