"""The integrator's steps, watched for failure."""

import warnings
from collections.abc import Iterator

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.engines.interface import StoppedShortError
from auxauto.linalg.lu import SingularError
from auxauto.simulation.flow import Flow, Solver
from auxauto.simulation.step_limit import GrowthGuard
from auxauto.system.layout import unknown_name

_LARGEST = 1e100
_GROWN = 1e3
_STEPS_PER_LOOK = 5_000
_MOST_STEPS = 1e10
_SLOW_LOOKS = 4


class Stepper:
    """`time` and `state` are those of the last sound step."""

    def __init__(self, flow: Flow, state: Floats) -> None:
        self.flow, self.time, self.state, self.steps = flow, 0.0, state, 0
        self._guard = GrowthGuard(flow)
        self._time_at_look, self._slow_looks = 0.0, 0

    def __iter__(self) -> Iterator[Solver]:
        """Yield the solver after each step, or raise `StoppedShortError`."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")
            self._guard.begin(self.state)
            for end in self.flow.plan.stop_times:
                while self.time < end:
                    yield from self._until_restart(end)

    def _until_restart(self, end: float) -> Iterator[Solver]:
        guard = self._guard
        solver = self.flow.solver(self.time, self.state, end, guard.max_step, guard.is_on)
        while self.time < end:
            if not self._advance(solver):
                if self.flow.method == "BDF" or guard.is_on or self._has_grown():
                    raise self._failure("The integrator could not take another step.")
                # LSODA accepts NaN from a trial step outside the model's domain. BDF takes a shorter step.
                self.flow.method = "BDF"
                self.flow.notes.append(f"LSODA failed at time {self.time:.8g}, and BDF took over.")
                return
            previous, self.time, self.state, self.steps = self.state, solver.t, solver.y, self.steps + 1
            yield solver
            if not self.steps % _STEPS_PER_LOOK:
                self._refuse_to_crawl()
            if guard.next_look <= self.time < end and guard.switches(solver, previous):
                return

    def _advance(self, solver: Solver) -> bool:
        try:
            solver.step()
        except (SingularError, RuntimeError):
            return False
        return solver.status != "failed" and solver.t > self.time and solver.y.dot(solver.y) < _LARGEST**2

    def _refuse_to_crawl(self) -> None:
        step = (self.time - self._time_at_look) / _STEPS_PER_LOOK
        is_slow = (self.flow.plan.until - self.time) > _MOST_STEPS * step
        self._time_at_look, self._slow_looks = self.time, (self._slow_looks + 1) * is_slow
        if self._slow_looks >= _SLOW_LOOKS and not self._has_grown():
            raise self._failure(f"At steps of {step:.2g}, the rest of the run would take over {_MOST_STEPS:.0e}.")

    def _has_grown(self) -> bool:
        """Say whether the solution is far beyond its start, and still growing."""
        index = np.argmax(abs(self.state) / self.flow.scales)
        rate = self.flow.rates(self.time, self.state)[index]
        return bool(abs(self.state[index]) > _GROWN * self.flow.scales[index] and not rate * self.state[index] <= 0)

    def _failure(self, cause: str) -> StoppedShortError:
        if self._has_grown():
            index = int(np.argmax(abs(self.state) / self.flow.scales))
            return StoppedShortError(
                "blow_up",
                f"The solution blows up at time {self.time:.8g}: {unknown_name(self.flow.system, index)} has reached "
                f"{self.state[index]:.3g}. Check the signs of the model's terms and the values of its parameters.",
            )
        rates = self.flow.rates(self.time, self.state)
        index = int(np.argmax(np.nan_to_num(abs(rates) / (abs(self.state) + 1e-300), nan=np.inf)))
        return StoppedShortError(
            "integrator_failed",
            f"Stopped at time {self.time:.8g}. {cause} There, {unknown_name(self.flow.system, index)} is "
            f"{self.state[index]:.3g} and changes at the rate {rates[index]:.3g}. "
            "The model may be undefined or not smooth at this state.",
        )
