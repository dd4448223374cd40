"""An integrator for getting to rest quickly: by explicit steps while much happens, and implicit ones once little does.

A step's error is measured against how far that step moves, and not against the state. So a slight disturbance of an
unstable state is followed as faithfully as a large one, where the usual control would let long steps damp it.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import SingularError
from auxauto.linalg.sparse_bdf import finite_jacobian
from auxauto.simulation.runge_kutta import EXPLICIT_REACH, RODAS_SHIFT, explicit_step, rodas_step
from auxauto.system import System
from auxauto.system.compiled import prepared
from auxauto.system.system import parameter_values

_LONGEST_MOVE = 0.1
_ROUNDING, _ROUNDING_OF_RATES, _AT_A_JUMP = 1e-12, 1e-14, 1e-7
_STILL = 1e-13
_SAFETY, _FASTEST_GROWTH, _FASTEST_CUT = 0.8, 5.0, 0.2
_MOST_REJECTIONS = 40
# An implicit step is tried once it would be this many times as long as an explicit one, on a row and elsewhere.
_WORTH_IMPLICIT = (1.2, 2.5)
# The explicit method's estimate of its error errs less on the safe side.
_CAUTION = 5
_STEPS_FOR_A_JACOBIAN = 4


class ScaledEquations:
    """These are a system's equations for its variables divided by their scales, so that no units affect a method."""

    def __init__(self, system: System, scales: Floats) -> None:
        self._equations, self._factorise = equations, _ = prepared(system, always_compiled=True)
        self.system, self.scales, self._values = system, scales, parameter_values(system)
        self._rhs = equations.rhs_for_one_thread()
        pattern = equations.pattern
        self._balance = np.repeat(scales, np.diff(pattern.indptr)) / scales[pattern.indices]

    def with_parameters(self, **parameters: float) -> Self:
        changed = copy(self)
        changed.system = self.system.with_parameters(**parameters)
        changed._values = parameter_values(changed.system)
        return changed

    def rates(self, state: Floats) -> Floats:
        return self._rhs(state * self.scales, self._values) / self.scales

    def jacobian(self, state: Floats) -> Jacobian:
        matrix = self._equations.jacobian(state * self.scales, self._values)
        matrix.data *= self._balance
        return Jacobian(matrix, self._equations.layout, self._factorise)


class Step(NamedTuple):
    state: Floats
    duration: float
    move: float
    """This is the largest change of an unknown, relative to its size or its scale."""
    is_still: bool = False
    """If true, the rates at the start of the step were hardly more than rounding error."""


class _Linearised(NamedTuple):
    jacobian: Jacobian
    reach: float
    """No longer step than this is sure to be stable if it is explicit."""


class LongSteps:
    def __init__(self, equations: ScaledEquations, tolerance: float) -> None:
        self._equations, self._tolerance = equations, tolerance
        self.max_step = np.inf

    def steps_from(self, state: Floats) -> Iterator[Step]:
        """Yield steps for as long as one can be taken."""
        rates, here = self._equations.rates(state), self._linearised(state)
        wanted = 0.3 / (max(here.jacobian.norm / 10, abs(rates / (1 + abs(state))).max()) or 1.0)
        worth_implicit = _WORTH_IMPLICIT[not here.jacobian.factorise.is_cheap]
        age = rejections = 0
        while rejections <= _MOST_REJECTIONS:
            wanted = min(wanted, self.max_step)
            is_implicit = wanted > worth_implicit * here.reach
            if age >= (1 if is_implicit or rejections else _STEPS_FOR_A_JACOBIAN):
                here, age = self._linearised(state), 0
            duration = wanted if is_implicit else min(wanted, here.reach)
            step, excess = self._attempt(state, rates, here.jacobian, duration, is_implicit)
            factor = _SAFETY * excess**-0.3
            if excess > 1:
                wanted, rejections = duration * max(factor, _FASTEST_CUT), rejections + 1
                continue
            # The norm alone rules this out at nearly every step.
            is_still = abs(rates).max() <= _STILL * here.jacobian.norm * (1 + abs(state).max())
            yield step._replace(is_still=is_still and are_within(_STILL, rates, here.jacobian, state))
            wanted = duration * min(factor, 1.0 if rejections else _FASTEST_GROWTH)
            state, rates, age, rejections = step.state, self._equations.rates(step.state), age + 1, 0

    def _linearised(self, state: Floats) -> _Linearised:
        jacobian = self._equations.jacobian(state)
        matrix = finite_jacobian(jacobian.matrix)
        # Unlike the Jacobian's own norm, this one counts the fastest decays too.
        fastest = float(np.add.reduceat(abs(matrix.data), matrix.indptr[:-1]).max())
        return _Linearised(jacobian, EXPLICIT_REACH / fastest if fastest else np.inf)

    def _attempt(
        self, state: Floats, rates: Floats, jacobian: Jacobian, duration: float, is_implicit: bool
    ) -> tuple[Step, float]:
        """Return a step, and its error as a multiple of what is allowed."""
        with suppress(SingularError):
            if is_implicit:
                solve = jacobian.solver(RODAS_SHIFT / duration, many_solves=not jacobian.factorise.is_cheap)
                end, error = rodas_step(self._equations.rates, solve, state, rates, duration)
            else:
                end, error = explicit_step(self._equations.rates, state, rates, duration)
                error *= _CAUTION
            sizes = 1 + np.minimum(abs(state), abs(end))
            move = float((abs(end - state) / sizes).max())
            excess = float((abs(error) / sizes).max()) / self._allowed(move, duration * jacobian.norm)
            if np.isfinite(excess + move):
                return Step(end, duration, move), max(excess, 1e-9)
        return Step(state, duration, 0.0), np.inf

    def _allowed(self, move: float, stiffness: float) -> float:
        """Return the error allowed in a step that lasts `stiffness` times as long as the fastest process."""
        # A very long step adds up the rounding of the rates. A very short one is needed only where a rate jumps.
        unavoidable = min(_ROUNDING_OF_RATES * stiffness, move / 3) + (
            _AT_A_JUMP if stiffness < _AT_A_JUMP else _ROUNDING
        )
        return self._tolerance * min(move, _LONGEST_MOVE) + unavoidable


def are_within(share: float, rates: Floats, jacobian: Jacobian, state: Floats) -> bool:
    """Say whether each rate is no more than this share of the terms that cancel in it."""
    return bool(np.all(abs(rates) <= share * (abs(jacobian.matrix) @ (1 + abs(state)))))
