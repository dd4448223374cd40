"""The limit of a branch at an end of its range, where the equations are singular or undefined."""

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.system.undefined import why_undefined

_NEAR = 1e-5
_STEADY = 1e-9
_SMOOTH = 1e-6


def limit_ahead(curve: Curve, node: Node, value: float) -> Node | None:
    """Return the steady state at this value if the node is next to it, for a branch that no step can take beyond it."""
    distance = (value - node.x[-1]) / node.tangent[-1] if node.tangent[-1] else np.inf
    if abs(value - node.x[-1]) > _NEAR * curve.scales.parameter or not 0 <= distance * curve.norm(node.tangent) < 1e-2:
        return None
    x = _along_tangent(node, value)
    for candidate in (_with_zeros(x, 2 * abs(x - node.x)), x):
        if _is_steady(curve, candidate, node):
            return Node(candidate, node.tangent)
    return None


def limit_behind(curve: Curve, node: Node, value: float) -> Node | None:
    """Extrapolate the branch back to this value, just behind the node. Return None if it is not smooth up to there."""
    try:
        further = curve.step(node, (node.x[-1] - value) / node.tangent[-1] * curve.norm(node.tangent))
    except OffCurveError:
        return None
    near, far = _along_tangent(node, value), _along_tangent(further, value)
    x = _with_zeros(near + (near - far) / 3, abs(near - far))  # the errors grow with the square of the distance
    if curve.largest(far - near) <= _SMOOTH and (_is_steady(curve, x, node) or not curve.is_defined_at(x)):
        return Node(x, node.tangent)
    return None


def obstacle_at(curve: Curve, x: Floats) -> str:
    """Say why Newton's method cannot run at x."""
    place = f"{curve.parameter}={x[-1]:g}"
    if cause := why_undefined(curve.equations, curve.state(x), curve.parameters_at(x)):
        return cause
    if not curve.is_defined_at(x):
        return f"a rate is 0/0, to within rounding, at {place}"
    if not (np.isfinite(curve.jacobian(x).data).all() and np.isfinite(curve.by_parameter(x)).all()):
        return f"a derivative of the rates is infinite or undefined at {place}"
    return f"the Jacobian is singular at {place}"


def _with_zeros(x: Floats, errors: Floats) -> Floats:
    """A variable that ends at 0 must not overshoot, since the model may be undefined beyond."""
    return np.append(np.where(abs(x) <= errors, 0.0, x)[:-1], x[-1])


def _along_tangent(node: Node, value: float) -> Floats:
    return np.append((node.x + node.tangent * ((value - node.x[-1]) / node.tangent[-1]))[:-1], value)


def _is_steady(curve: Curve, x: Floats, beside: Node) -> bool:
    """The derivatives at x may be infinite, so the rates are judged by those beside it."""
    return bool(np.all(abs(curve.rates(x)) <= _STEADY * curve.term_sizes(beside.x)))
