"""Where a state goes in the end: to a certified stable state, to a cycle, or to neither."""

from collections import deque
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.engines.interface import StoppedShortError
from auxauto.linalg.eigensolver import SpectrumSolver
from auxauto.linalg.lu import SingularError
from auxauto.simulation.classify import Classification, classify_motion
from auxauto.simulation.flow import Flow
from auxauto.simulation.long_steps import LongSteps, ScaledEquations, Step, are_within
from auxauto.simulation.periods import CLOSED, last_mismatch
from auxauto.simulation.plan import Plan
from auxauto.simulation.poincare import PoincareSection
from auxauto.simulation.stepping import Stepper
from auxauto.simulation.swings import Extremes, sampled_swings
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.newton import with_exact_zeros
from auxauto.system.system import assembly_of, conserved_weights, held_assembly, parameter_values, totals_of

STABLE, PERIODIC, UNSETTLED, UNDECIDED, FAILED = "stable", "periodic", "unsettled", "undecided", "failed"
DEFAULT_TOLERANCE = 0.1

# All distances are relative to the size of each unknown, or to its scale.
_CAPTURED = 1e-3
_CLEAR = 1e-2
_HELD, _NUDGE = 1e-8, 1e-6
_ACCURATE, _SAME, _ROUNDING = 1e-7, 1e-9, 1e-11
_CONTRACTION = 0.1
# A state that returns more slowly than this, relative to its fast rates, has a place that rounding blurs.
_MARGIN = 1e-10
_RUNAWAY = 1e12
_MOST_STEPS = 20_000
_STILL_STEPS, _MOST_NUDGES = 10, 20
_FIRST_WINDOW = 48
_HALF_SWINGS = 8
_ROUNDS, _FIRST_PERIODS = 5, 8
_FINE_TOLERANCE = 1e-7
_SURELY_CLOSED, _PERIODS_TO_CONFIRM = 1e-5, 4
_MOST_FINE_STEPS = 100_000
_REMEMBERED = 64


class Fate(NamedTuple):
    kind: str
    """The kind is `STABLE`, `PERIODIC`, `UNSETTLED`, `UNDECIDED` (at rest, but not certainly stable) or `FAILED`."""
    state: Floats
    period: float | None = None
    """A motion that is `UNSETTLED` has one too if it is nearly periodic."""
    swings: Floats | None = None
    """A motion that goes on has these states, from its last period or its last few swings."""
    cause: str = ""


class _Root(NamedTuple):
    state: Floats
    error: float
    """Rounding leaves the state this uncertain, which is much if it is all but neutral."""


class _Verdict(NamedTuple):
    is_stable: bool
    growing: float
    """This is the largest modulus of an unstable eigenvalue, or 0 if none is known."""


class Settler:
    """A settler integrates one model on one tissue, at any values of the parameters.

    Long steps lead to the neighbourhood of a steady state, which Newton's method then finds. A motion that keeps
    swinging goes to the integrator of `simulate`, which can tell a period.
    """

    def __init__(self, system: System, scales: Floats, may_be_negative: Flags) -> None:
        """Both arrays have a value for each unknown."""
        self._equations, self._may_be_negative = ScaledEquations(system, scales), may_be_negative
        self.scales, self._weights = scales, conserved_weights(system)
        self._spectrum = SpectrumSolver.for_single_states(
            held_assembly(system).pattern, layout_of(system), self._weights
        )
        self._verdicts: deque[tuple[Floats, _Verdict]] = deque(maxlen=_REMEMBERED)

    def set_parameters(self, **parameters: float) -> None:
        self._equations = self._equations.with_parameters(**parameters)
        self._verdicts.clear()

    def is_unstable(self, state: Floats) -> bool:
        return self._verdict(state / self.scales).growing > 0

    def disturbed(self, state: Floats, change: Floats) -> Floats:
        """Add a change that is given in units of the scales. A concentration that it would take below 0 rebounds."""
        changed = state + change * self.scales
        return np.where(self._may_be_negative | (state < 0), changed, abs(changed))

    def __call__(
        self,
        state: Floats,
        random: np.random.Generator,
        tolerance: float = DEFAULT_TOLERANCE,
        period: float | None = None,
    ) -> Fate:
        """Follow the motion. Where it is held at an unstable state, as by a symmetry, `random` gives it a nudge.

        A state that comes from a cycle of this `period` takes no long steps first, since they could throw it off.
        """
        state = totals_of(self._equations.system).imposed_on(state)
        fate = Fate(UNSETTLED, state, period, state[None] if period else None)
        duration = _FIRST_PERIODS / 2 * (period or 0.0)
        for doublings in range(_ROUNDS):
            if fate.swings is None:
                fate, duration = self._towards_rest(fate.state, random, tolerance)
                if fate.kind != UNSETTLED or not duration:
                    return fate
            fate = self._swinging(fate.state, 2 * duration * 2**doublings)
            if fate.kind != UNSETTLED:
                return fate
            if (root := self._root_near(fate.state / self.scales)) and self._verdict(root.state).is_stable:
                return self._at_rest(root)
        return fate

    def _towards_rest(self, start: Floats, random: np.random.Generator, tolerance: float) -> tuple[Fate, float]:
        """Take long steps until the state rests or swings. Also return how long its last few swings took, if any."""
        method, state = LongSteps(self._equations, tolerance), start / self.scales
        steps, window = method.steps_from(state), _Window(state, _FIRST_WINDOW)
        last_move, look_below, saddle, still, nudges = np.inf, _CAPTURED, None, 0, 0
        for _ in range(_MOST_STEPS):
            if (step := next(steps, None)) is None or not abs(step.state).max() < _RUNAWAY:
                cause = "The integrator could not take another step." if step is None else "The solution blows up."
                return Fate(FAILED, state * self.scales, cause=cause), 0.0
            state, is_slowing, last_move = step.state, step.move <= last_move, step.move
            look_below = min(max(look_below, step.move / 3, _ROUNDING), _CAPTURED)
            if saddle is not None and _distance(state, saddle) > _CLEAR:
                saddle, method.max_step = None, np.inf
            root, still = None, (still + 1) * step.is_still
            if is_slowing and step.move <= look_below:
                root, look_below = self._root_near(state), step.move / 3
            # Along a neutral direction, Newton's method finds nothing, and the state creeps on by rounding.
            if root := root or (_Root(state, np.inf) if still >= _STILL_STEPS else None):
                if not (growing := self._verdict(root.state).growing):
                    return self._at_rest(root), 0.0
                # What grows may still be hidden below what decays, so the steps must be short enough for it.
                saddle, method.max_step = root.state, 1 / growing
                if _distance(state, saddle) < _HELD:
                    nudged = self.disturbed(state * self.scales, _NUDGE * random.standard_normal(len(state)))
                    steps, nudges, still = method.steps_from(nudged / self.scales), nudges + 1, 0
                if nudges > _MOST_NUDGES:
                    return Fate(UNDECIDED, saddle * self.scales), 0.0
            if (window := window.add(step)).has_swings:
                return Fate(UNSETTLED, state * self.scales), window.duration
        return Fate(UNSETTLED, state * self.scales), 0.0

    def _root_near(self, state: Floats) -> _Root | None:
        """Return the steady state whose linear range holds this state, if there is one. One factorisation will do."""
        equations, root, previous = self._equations, state, _CAPTURED / _CONTRACTION
        if not (rates := equations.rates(root)).any():
            return _Root(root, 0.0)
        with suppress(SingularError):
            # The slight shift keeps conserved amounts where they are.
            solve = (jacobian := equations.jacobian(state)).solver(1e-13 * jacobian.norm)
            while True:
                size = _distance(root, after := root - solve(rates))
                if not size < _CONTRACTION * previous:
                    return _Root(root, size) if are_within(1e-14, rates, jacobian, root) else None
                if size <= 1e-14:
                    return _Root(after, size)
                root, rates, previous = after, equations.rates(after), size
        return None

    def _verdict(self, root: Floats) -> _Verdict:
        for known, verdict in self._verdicts:
            if _distance(known, root) <= _SAME:
                return verdict
        verdict, jacobian = _Verdict(False, 0.0), self._equations.jacobian(root)
        if np.isfinite(jacobian.matrix.data).all() and jacobian.norm:
            spectrum = self._spectrum(jacobian, jacobian.matrix)
            blur = spectrum.errors + _MARGIN * spectrum.sizes
            growing = spectrum.values[spectrum.values.real > blur]
            is_stable = spectrum.complete and np.all(spectrum.values.real < -blur)
            verdict = _Verdict(bool(is_stable), float(abs(growing).max(initial=0)))
        self._verdicts.appendleft((root, verdict))
        return verdict

    def _at_rest(self, root: _Root) -> Fate:
        system, state = self._equations.system, root.state * self.scales
        kind = STABLE if self._verdict(root.state).is_stable and root.error <= _ACCURATE else UNDECIDED
        return Fate(kind, with_exact_zeros(assembly_of(system), state, parameter_values(system), self.scales))

    def _swinging(self, state: Floats, until: float) -> Fate:
        """Integrate finely for this long, and classify the motion. One that has stopped swinging has no `swings`."""
        flow = Flow(self._equations.system, Plan(until, until, _FINE_TOLERANCE), state)
        stepper, section, extremes = Stepper(flow, state), PoincareSection(flow, state), Extremes(flow.system)
        try:
            for solver in islice(stepper, _MOST_FINE_STEPS):
                section.watch(solver)
                if solver.t > until / 2:
                    extremes.watch(solver.t, solver.y)
            times = [point.time for point in section.latest if point.time > stepper.time / 2]
            if len(times) < 2:
                return Fate(UNSETTLED, stepper.state)
            found = classify_motion(flow, stepper.state, section.latest)
            if found.motion == "steady":
                return Fate(UNSETTLED, stepper.state)
            if found.is_settled and not _stays_closed(flow.system, stepper.state, found):
                found = Classification("neither")
            span = found.period or min(times[-1] - times[0], 4 * (times[-1] - times[0]) / (len(times) - 1))
            # The last few swings of an irregular motion need not show how far it goes.
            earlier = {} if found.period else extremes.states
            swings = sampled_swings(flow.system, stepper.state, span, _FINE_TOLERANCE, earlier)
        except StoppedShortError as stop:
            return Fate(FAILED, stepper.state, cause=str(stop))
        return Fate(PERIODIC if found.is_settled else UNSETTLED, swings[-1], found.period, swings)


class _Window:
    """A window tells a motion that swings from one that gets somewhere, by comparing its path with its extent.

    Each window is twice as long as the last, so that no early transient can outweigh the swings for ever.
    """

    def __init__(self, state: Floats, length: int) -> None:
        self._low = self._high = self._last = state
        self._length = self._left = length
        self._path = self.duration = 0.0

    def add(self, step: Step) -> "_Window":
        """Add a step to this window, or to the next if this is full, and return the one that has it."""
        if not self._left:
            return _Window(self._last, 2 * self._length).add(step)
        self._path += abs(step.state - self._last).sum()
        self._low, self._high = np.minimum(self._low, step.state), np.maximum(self._high, step.state)
        self._last, self._left, self.duration = step.state, self._left - 1, self.duration + step.duration
        return self

    @property
    def has_swings(self) -> bool:
        return not self._left % 8 and bool(self._path > _HALF_SWINGS * (self._high - self._low).sum() + _HELD)


def _distance(state: Floats, other: Floats) -> float:
    return float((abs(state - other) / (1 + abs(state))).max())


def _stays_closed(system: System, state: Floats, found: Classification) -> bool:
    """Chaos can come close to an unstable cycle for a few periods, and only the periods that follow show that."""
    assert found.period and found.mismatch is not None
    if found.mismatch <= _SURELY_CLOSED:
        return True
    until = _PERIODS_TO_CONFIRM * found.period
    section = PoincareSection(flow := Flow(system, Plan(until, until, _FINE_TOLERANCE), state), state)
    for solver in Stepper(flow, state):
        section.watch(solver)
    return last_mismatch(section.latest, found.period) <= 2 * CLOSED
