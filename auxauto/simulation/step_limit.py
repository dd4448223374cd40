"""Keeps an implicit integrator from hiding an instability.

A disturbance below the tolerance is invisible to error control. Steps then lengthen and their order
falls, and they damp what should grow. So near an unstable state, a method of fixed high order takes
over, with steps that resolve the unstable eigenvalues, until the disturbance can be seen.
"""

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.models.model import time_parameter
from auxauto.simulation.eigenmodes import eigenvalues
from auxauto.simulation.flow import Flow, Solver

_LOOKS = 32
_RADIANS_PER_STEP = 0.7
_RESTING = 100
_MOVED = 1e-3
_SHORT_STEPS = 20
# Enough for a rounding error to reach any size.
_E_FOLDINGS = 80


class GrowthGuard:
    def __init__(self, flow: Flow) -> None:
        self._flow, self._interval = flow, flow.plan.until / _LOOKS
        self._usual_step = self._interval / 4 if flow.plan.ramp else np.inf
        if time_parameter(flow.system.model):
            self._usual_step = min(self._usual_step, flow.plan.every)  # a longer step might pass over a pulse
        self.is_on, self.max_step = False, self._usual_step
        self.next_look = 0.0
        """Before this time, `switches` need not be asked."""
        self._looked_at: Floats | None = None
        self._steps = self._short_steps = 0
        self._next_spectrum = self._since = self._growth = self._e_foldings = 0.0

    def begin(self, state: Floats) -> None:
        change = abs(self._flow.rates(0.0, state) / self._flow.scales).max() * self._interval
        if self._flow.plan.ramp or change <= _MOVED:
            self._look(0.0, state, np.inf)

    def switches(self, solver: Solver, previous: Floats) -> bool:
        """Say whether the integrator must start again, because `is_on` or `max_step` has changed."""
        if self.is_on:
            return self._is_done(solver) or (solver.t >= self._next_spectrum and self._look(solver.t, solver.y, np.inf))
        self._steps += 1
        if self._flow.plan.ramp:
            return self._look(solver.t, solver.y, solver.step_size)
        return self._steps % 8 == 0 and self._is_resting(solver, previous) and self._look(solver.t, solver.y, np.inf)

    def _is_resting(self, solver: Solver, previous: Floats) -> bool:
        """The first steps are short, so a small change in one of them does not mean rest."""
        change = abs((solver.y - previous) / self._flow.scales).max()
        is_small = change <= _RESTING * self._flow.plan.tolerance
        return bool(is_small and (self._steps > 100 or change / solver.step_size * self._interval <= _MOVED))

    def _look(self, time: float, state: Floats, step: float) -> bool:
        before = self.is_on, self.max_step
        self._next_spectrum = time + self._interval
        has_moved = self._looked_at is None or abs((state - self._looked_at) / self._flow.scales).max() > _MOVED
        if has_moved or self._flow.plan.ramp:
            self._looked_at, growing = state, eigenvalues(self._flow.system_at(time), state).growing
            self._e_foldings = self.is_on * (self._e_foldings + self._growth * (time - self._since))
            self._since, self._growth, self._short_steps = time, float(growing.real.max(initial=0)), 0
            limit = _RADIANS_PER_STEP / abs(growing).max() if len(growing) else np.inf
            self.is_on = bool(len(growing)) and step > limit / 2
            self.max_step = min(limit, self._usual_step) if self.is_on else self._usual_step
        self.next_look = time if self.is_on else self._next_spectrum
        return (self.is_on, self.max_step) != before

    def _is_done(self, solver: Solver) -> bool:
        """Switch off, and say so, once error control shortens the steps or there is evidently nothing to grow."""
        self._short_steps = (self._short_steps + 1) * (solver.step_size < self.max_step / 3)
        is_held = self._e_foldings + self._growth * (solver.t - self._since) > _E_FOLDINGS
        if not is_held and self._short_steps < _SHORT_STEPS:
            return False
        if is_held and self._flow.plan.ramp and not any(text.startswith("At time") for text in self._flow.warnings):
            self._flow.warnings.append(
                f"At time {solver.t:.6g} the state is unstable, but nothing disturbs it, as when symmetry holds it. "
                "Start the ramp nearer to the instability, with noise."
            )
        self.is_on, self.max_step, self.next_look = False, self._usual_step, self._next_spectrum
        return True
