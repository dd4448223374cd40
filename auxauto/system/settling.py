"""Where a whole tissue comes to rest."""

from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import ComputationError
from auxauto.linalg.sparse_bdf import finite_jacobian, sparse_bdf
from auxauto.system.layout import unknown_name
from auxauto.system.newton import damped_newton
from auxauto.system.starting_state import initial_state
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import System, parameter_values
from auxauto.system.undefined import why_undefined
from auxauto_codegen.assembly import Assembly

_TOLERANCE = 1e-6
_MOST_STEPS = 20_000
_STEPS_BETWEEN_LOOKS = 10
_NEAR = 1e-3
_RUNAWAY = 1e12


class Rest(NamedTuple):
    state: Floats
    is_reached: bool
    """If not, the tissue keeps moving, and the steady state is one that Newton's method finds from there."""


def rest_state(system: System) -> Rest:
    """Integrate from the `initial` values until a steady state is near, and find that by Newton's method.

    One cell of each class is integrated, so that rounding cannot choose between symmetric patterns.
    """
    symmetry, parameters = Symmetry.of(system, whole := initial_state(system)), parameter_values(system)
    equations, state = symmetry.equations, symmetry.reduce(whole)
    if cause := why_undefined(equations, state, parameters):
        raise _no_rest(system, f"{cause}. Change the 'initial' values, or that parameter, a little")
    first = _sizes(equations, state)
    solver = sparse_bdf(
        lambda _, y: equations.rhs(y, parameters),
        lambda _, y: finite_jacobian(equations.jacobian(y, parameters)),
        equations.layout,
        (0.0, state, 1e300),
        rtol=_TOLERANCE,
        atol=1e-3 * _TOLERANCE * first,
    )
    earlier, earlier_time = state, 0.0
    for step in range(_MOST_STEPS):
        solver.step()
        state = solver.y
        if solver.status != "running" or not np.all(abs(state) < _RUNAWAY * first):
            break
        if step % _STEPS_BETWEEN_LOOKS == 0 and solver.t > 2 * earlier_time:
            near = _NEAR * _sizes(equations, state)
            if (
                np.all(abs(state - earlier) <= near)
                and (root := _root_near(equations, state, parameters, near)) is not None
            ):
                return Rest(symmetry.expand(root), True)
            earlier, earlier_time = state.copy(), solver.t
    if not np.all(abs(state) < _RUNAWAY * first):
        runaway = unknown_name(system, int(np.argmax(symmetry.expand(np.nan_to_num(abs(state) / first, nan=np.inf)))))
        raise _no_rest(system, f"{runaway} grows without bound. Check that something can balance its production")
    if (root := damped_newton(equations, state, parameters)) is not None:
        return Rest(symmetry.expand(root), bool(np.all(abs(root - state) <= _NEAR * _sizes(equations, state))))
    cause = why_undefined(equations, state, parameters) or f"at time {solver.t:.4g}, no isolated steady state is near"
    raise _no_rest(system, f"{cause}. Simulate it to see why, or start from a guess or another parameter value")


def _root_near(equations: Assembly, state: Floats, parameters: Floats, near: Floats) -> Floats | None:
    root = damped_newton(equations, state, parameters, iterations=8)
    return root if root is not None and np.all(abs(root - state) <= near) else None


def _sizes(equations: Assembly, state: Floats) -> Floats:
    largest = equations.layout.largest(abs(state))
    return equations.layout.per_variable(np.where(largest > 0, largest, 1.0))


def _no_rest(system: System, cause: str) -> ComputationError:
    return ComputationError(
        f"The model {system.model.name!r} has no homogeneous state on this tissue, and its initial values do not "
        f"come to rest: {cause}."
    )
