"""Corners of the equations, such as that of max(0, J) where J is 0: a state that sits on one, or a curve across one."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.events import Event
from auxauto.linalg.lu import SingularError
from auxauto_codegen.functions import SWITCHES, Where
from auxauto_codegen.quantities import LocalModel, references

_BESIDE = 1e-11
_SUDDEN = 1e-5
_REACHES = (1e-5, 1e-4, 1e-3)
_FAR_MORE = 100
_JUMPED = "The branch crosses a corner of the equations here, at which eigenvalues jump across the imaginary axis."


@lru_cache(maxsize=8)
def has_switches(model: LocalModel) -> bool:
    """Say whether the state decides a min, max, abs, step, sign, where or comparison in the rates."""
    moving = model.depending_on(model.variables)
    return any(
        reference.quantity in moving
        for quantity in model.for_outputs(model.outputs).quantities
        for switch in quantity.expression.atoms(*SWITCHES)
        for reference in references(switch.args[0] if isinstance(switch, Where) else switch)
    )


def unknowns_on_a_corner(curve: Curve, x: Floats) -> Integers:
    """List the unknowns of the whole tissue whose rates, or their slopes, differ on the two sides of the state."""
    whole, state, parameters = curve.whole, curve.whole_state(x), curve.parameters_at(x)
    units = curve.whole_state(curve.units)
    shift = _BESIDE * np.maximum(abs(state), 1e-3 * units) * np.random.default_rng(0).uniform(-1, 1, len(state))
    before, after = (whole.jacobian(state + side * shift, parameters) for side in (-1, 1))
    jumps = abs(whole.rhs(state + shift, parameters) - whole.rhs(state - shift, parameters))
    return np.flatnonzero(jumps + abs(after - before) @ units > _SUDDEN * (abs(after) + abs(before)) @ units)


def has_corner_between(curve: Curve, first: Floats, last: Floats) -> bool:
    """Say whether, between two very close points, the Jacobian changes far more than it does just beyond them."""
    if (
        curve.kind != "equilibria"
        or not has_switches(curve.whole.model)
        or curve.largest(last - first) > 5 * _REACHES[-1]
    ):
        return False
    places = 2 * first - last, first, last, 2 * last - first
    entries = [curve.jacobian(x).data for x in places]
    before, across, after = abs(np.diff(entries, axis=0))
    return bool(np.any(across > _FAR_MORE * np.maximum(before, after) + _SUDDEN * abs(entries[1]).mean()))


def beyond_corner(curve: Curve, node: Node) -> Node | None:
    """Find where the curve goes on, if a corner lies just ahead of the node. It may turn back in the parameter."""
    for reach in _REACHES:
        ahead = node.x + node.tangent * (reach / curve.largest(node.tangent))
        if has_corner_between(curve, node.x, ahead):
            with suppress(OffCurveError, SingularError):
                return _leaving(curve, node, ahead)
    return None


def _leaving(curve: Curve, node: Node, ahead: Floats) -> Node:
    """The equations beyond the corner have a tangent. One of its two directions leads away from the corner."""
    length, tangent = curve.norm(ahead - node.x), curve.tangent_at(ahead)
    near, far = (curve.jacobian(x).data for x in (node.x, ahead))
    for side in (1, -1):
        with suppress(OffCurveError):
            found = curve.correct(ahead + side * 10 * length * tangent, side * tangent, reach=10 * length)
            if abs((there := curve.jacobian(found.x).data) - far).sum() < abs(there - near).sum():
                return found
    raise OffCurveError


def events_at_corner(node: Node, change: int) -> list[Event]:
    """A change of the count at a corner is no fold, branch point or Hopf point, and is left unresolved."""
    return [Event("UR", node, change, note=_JUMPED)] * bool(change)
