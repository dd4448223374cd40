"""A steady state near a guess, at fixed parameters."""

import numpy as np
from scipy.sparse.linalg import splu

from auxauto._base.arrays import Floats
from auxauto.linalg.factoriser import Factoriser
from auxauto.linalg.lu import SingularError
from auxauto.system.held import hold_of
from auxauto_codegen.assembly import Assembly

_HALVINGS = 30
# Beyond this size, the long row of a total must be kept out of the factors.
_SMALL = 200


def damped_newton(equations: Assembly, state: Floats, parameters: Floats, iterations: int = 200) -> Floats | None:
    """Run Newton's method, halving each step until the next would be shorter, a test that no units affect."""
    largest = abs(state)
    factorise = Factoriser(equations.pattern, equations.layout) if hold_of(equations) and len(state) > _SMALL else None
    for _ in range(iterations):
        rates, jacobian = equations.rhs(state, parameters), equations.jacobian(state, parameters)
        if not rates.any():
            return state
        terms, largest = abs(jacobian) @ abs(state), np.maximum(largest, abs(state))
        if not (np.isfinite(rates).all() and np.isfinite(terms).all()):
            return None
        if np.all(abs(rates) <= 1e-15 * terms):
            return with_exact_zeros(equations, state, parameters, largest)
        try:
            solve = factorise(jacobian) if factorise else splu(jacobian).solve
        except (RuntimeError, SingularError):
            return None
        step = solve(rates)
        if np.all(abs(step) <= 1e-11 * abs(state)):
            return with_exact_zeros(equations, state - step, parameters, largest)
        sizes = equations.layout.largest(np.maximum(largest, abs(step)))
        units = equations.layout.per_variable(np.where(sizes > 0, sizes, np.inf))
        length = np.linalg.norm(step / units)
        for _ in range(_HALVINGS):
            if np.linalg.norm(solve(equations.rhs(state - step, parameters)) / units) < length:
                break
            step = step / 2
        else:
            return state if np.all(abs(rates / units) <= 1e-13 * (terms / units).max()) else None
        state = with_exact_zeros(equations, state - step, parameters, largest)
    return None


def with_exact_zeros(equations: Assembly, state: Floats, parameters: Floats, sizes: Floats) -> Floats:
    """Set to 0 the values that are rounding error beside `sizes`, if no rate grows. Iteration only approaches 0."""
    rounded = np.where(abs(state) <= 1e-15 * sizes, 0.0, state)
    if np.array_equal(rounded, state):
        return state
    before, after = (abs(equations.rhs(values, parameters)) for values in (state, rounded))
    return rounded if np.all(after <= 2 * before) else state
