"""The first node of a branch."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.locate import where_parameter_is
from auxauto.continuation.path_guard import PathGuard
from auxauto.continuation.scaling.scales import branch_scales
from auxauto.continuation.settings import STEP_LIMIT, Settings
from auxauto.continuation.starts.limits import limit_behind, obstacle_at
from auxauto.engines.interface import Request, StoppedShortError
from auxauto.engines.sparse.engine import SparseEngine
from auxauto.errors import ComputationError
from auxauto.linalg.inverse_iteration import nearest_mode
from auxauto.linalg.jacobian import Jacobian
from auxauto.models.model import starts_at_initial_values
from auxauto.models.variable import TRANSPORT
from auxauto.results.point import Point, home_of, tangent_of
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.newton import damped_newton
from auxauto.system.run_totals import conserves_more_at, for_run
from auxauto.system.settling import rest_state
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import State, assembly_of, held_assembly, held_jacobian, parameter_values, totals_of
from auxauto.system.undefined import why_undefined

_STEADY = 1e-12
_INSIDE = 1e-4


@dataclass(frozen=True, eq=False)
class Start:
    curve: Curve
    node: Node
    settings: Settings
    is_critical: bool = False
    """If true, an eigenvalue is known to lie on the imaginary axis here."""
    note: str = ""
    first: Node | None = None
    """Tracing begins here, or at `node` if this is None."""
    is_resumed: bool = False
    """If so, the steps from the node up to `first` are stored already."""
    hold_symmetry: bool = False
    ends_with_stability: bool = False
    """If so, the start is stable, and the branch ends where that does."""


def from_homogeneous(system: System, settings: Settings) -> Start:
    return _at_first_value(system, settings, lambda here: _from_homogeneous(here, settings))


def from_rest(system: System, settings: Settings) -> Start:
    return _at_first_value(system, settings, lambda here: _from_rest(here, settings))


def from_guess(system: System, settings: Settings, guess: State) -> Start:
    return _at_first_value(system, settings, lambda here: _from_guess(here, settings, here.vector(guess)))


def _at_first_value(system: System, settings: Settings, find: Callable[[System], Start]) -> Start:
    """Start at the range's first value. If that is singular, start just inside and follow the branch back to it."""
    first = settings.range[0]
    try:
        if conserves_more_at(system, settings.param, first):
            raise _no_branch(settings.param, first, "more is conserved there, and the states are not isolated")
        start = find(system.with_parameters(**{settings.param: first}))
        if not start.curve.is_defined_at(start.node.x):
            raise _no_branch(settings.param, first, obstacle_at(start.curve, start.node.x))
        if _stays_vertical(start):
            raise _no_branch(settings.param, first, "the Jacobian is singular there, and the states are not isolated")
        return start
    except ComputationError as failure:
        error = failure
    with suppress(ComputationError):
        inside = _just_inside(system, settings, find)
        if node := limit_behind(inside.curve, inside.node, first):
            note = f"The start is the limit from inside the range, because {obstacle_at(inside.curve, node.x)}."
            return replace(inside, node=node, first=inside.node, is_critical=True, note=f"{note} {inside.note}".strip())
    raise error


def _no_branch(param: str, value: float, cause: str) -> ComputationError:
    return ComputationError(
        f"No branch in {param} starts at {param}={value:g}, because {cause}. Start at a slightly different value."
    )


def _stays_vertical(start: Start) -> bool:
    """Say whether the branch is vertical a step beyond the start too, which a fold is not."""
    try:
        return start.curve.is_vertical(start.node) and start.curve.is_vertical(start.curve.step(start.node, 0.01))
    except OffCurveError:
        return False


def _just_inside(system: System, settings: Settings, find: Callable[[System], Start]) -> Start:
    """Start just inside the range. The parameter's scale is known only from a start, so that may take several tries."""
    first, last = settings.range
    offset = _INSIDE * (last - first)
    while True:
        start = find(system.with_parameters(**{settings.param: first + offset}))
        apt = _INSIDE * abs(start.node.tangent[-1]) / start.curve.largest(start.node.tangent)
        if apt > abs(offset) / 3 or apt < 1e-12 * max(abs(first), _INSIDE * abs(last - first)):
            return start
        offset = np.copysign(apt, offset)


def _from_homogeneous(system: System, settings: Settings) -> Start:
    """Start from the homogeneous state or, if transport keeps that from being steady, follow it there from T = 0."""
    state = system.vector(system.homogeneous_state())
    curve = _curve(system, settings, state)
    with np.errstate(all="ignore"):
        misfit = curve.misfit(curve.reduce(np.append(state, system.parameters[settings.param])))
    if not misfit > _STEADY or not system.parameters.get(TRANSPORT):
        return _heading_for_the_end(curve, state, settings)
    state = _raise_transport(system)
    note = (
        f"The homogeneous state is not steady at {TRANSPORT}={system.parameters[TRANSPORT]:g}. The start is "
        f"where its branch from {TRANSPORT}=0 first reaches that value."
    )
    return replace(from_steady_state(system, settings, state), note=note)


def _from_initial_values(system: System, settings: Settings) -> Start:
    """Start where the initial values come to rest. If they oscillate, say, the homogeneous state may still serve."""
    try:
        state, is_reached = rest_state(system)
        start = from_steady_state(system, settings, state)
    except ComputationError as error:
        try:
            start, is_reached = _from_homogeneous(system, settings), False
        except ComputationError:
            raise error from None
    note = "The model's initial values do not come to rest, so the start is a steady state that they do not reach."
    return start if is_reached else replace(start, note=f"{note} {start.note}".strip())


def _from_rest(system: System, settings: Settings) -> Start:
    if starts_at_initial_values(system.model):
        return _from_initial_values(system, settings)
    state, is_reached = rest_state(system)
    note = "The tissue has no homogeneous state, " + (
        "so the start is where the model's initial values come to rest."
        if is_reached
        else "and the model's initial values do not come to rest. The start is a steady state near their motion."
    )
    return replace(from_steady_state(system, settings, state), note=note)


def from_point(point: Point, settings: Settings, system: System) -> Start:
    """Start at the point's own value of the parameter. In a system with other parameters, its state is only a guess."""
    state, value = system.vector(point.state), system.parameters[settings.param]
    if system.parameters != point.parameters:
        return _from_guess(system, settings, state)
    tangent = tangent_of(point, settings.param)
    if point.type in ("LP", "BT") or home_of(point).kind in ("fold", "branch_point"):
        tangent = np.append(_null_vector(system, state, point), 0.0) if tangent is None else tangent
    elif point.type == "BP" and tangent is not None:
        tangent = tangent * (-1 if tangent[-1] * (settings.range[1] - value) < 0 else 1)
    else:
        start = from_steady_state(system, settings, state)
        return replace(start, is_critical=bool(point.multiplicity or point.frequency))
    return along(system, settings, np.append(state, value), tangent, is_critical=True)


def from_steady_state(system: System, settings: Settings, state: Floats) -> Start:
    """Start at a regular steady state of the system, and head for the second value of the range."""
    return _heading_for_the_end(_curve(system, settings, state), state, settings)


def along(
    system: System, settings: Settings, x: Floats, tangent: Floats, is_critical: bool, *later_states: Floats
) -> Start:
    """Start at a point of the curve whose direction is known."""
    curve = _curve(system, settings, x[:-1], tangent[:-1], *later_states)
    tangent = curve.reduce(tangent)
    return Start(curve, Node(curve.reduce(x), tangent / curve.norm(tangent)), settings, is_critical)


def _null_vector(system: System, state: Floats, point: Point) -> Floats:
    """Inverse iteration from a uniform vector keeps the state's symmetry."""
    if point.type in ("LP", "CP", "BT"):
        return system.vector(point.eigenvectors[0])
    return nearest_mode(Jacobian(held_jacobian(system, state), layout_of(system)), 0.0, 1 + abs(state)).vector


def _curve(system: System, settings: Settings, state: Floats, *more_fields: Floats) -> Curve:
    symmetry = Symmetry.of(system, state, *more_fields)
    return Curve(system, settings.param, symmetry, branch_scales(system, settings.param, state, settings.bounds))


def _heading_for_the_end(curve: Curve, state: Floats, settings: Settings) -> Start:
    value = curve.system.parameters[settings.param]
    x = curve.reduce(np.append(state, value))
    direction = np.append(np.zeros(len(x) - 1), np.sign(settings.range[1] - settings.range[0]))
    try:
        node = curve.correct(x, direction)
    except OffCurveError:
        raise _no_branch(settings.param, value, obstacle_at(curve, x)) from None
    return Start(curve, Node(np.append(node.x[:-1], value), node.tangent), settings)


def _from_guess(system: System, settings: Settings, guess: Floats) -> Start:
    guess = totals_of(system).imposed_on(guess)
    state = damped_newton(held_assembly(system), guess, parameter_values(system))
    if state is None:
        if cause := why_undefined(assembly_of(system), guess, parameter_values(system)):
            raise ComputationError(f"Newton's method cannot start from the guess: {cause}.")
        raise ComputationError(
            "Newton's method found no steady state near the guess. Give a closer guess, or start from the "
            "homogeneous state or a saved point."
        )
    return from_steady_state(system, settings, state)


def _raise_transport(system: System) -> Floats:
    target = system.parameters[TRANSPORT]
    settings = Settings(TRANSPORT, (0.0, target))
    start = from_homogeneous(for_run(system, [TRANSPORT]), settings)
    node = start.first or start.node
    request = Request(start.curve, node, settings.bounds, settings.max_step, STEP_LIMIT, None, Path())
    guard = PathGuard(SparseEngine(), request)
    cause = f"It does not get there in {STEP_LIMIT:,} steps."
    try:
        for _ in range(STEP_LIMIT):
            arc = guard.next_arc()
            if reached := where_parameter_is(arc, target):
                return start.curve.whole_state(reached[0][1].x)
            if arc.end.x[-1] * target < 0:
                cause = f"It turns back to {TRANSPORT}=0."
                break
    except (OffCurveError, StoppedShortError) as stop:
        cause = str(stop) or "It is singular there."
    raise ComputationError(
        f"The homogeneous state is not steady at {TRANSPORT}={target:g}, and its branch from {TRANSPORT}=0 "
        f"could not be followed to that value. {cause} Start from a saved point or a guess."
    )
