"""Locates places on an arc: a turn, a parameter value, a known point, a branch point, or a test function's zeros."""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.optimize import brentq
from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import Curve, Node, OffCurveError

_HALVINGS = 7
_SAME_POINT = 1e-6
# The tip of a pitchfork is flat, so its parameter is known far better than its state.
_SAME_BRANCH_POINT = 1e-4


def turning_point(arc: Arc) -> Node:
    """Locate where the parameter changes direction, on an arc that `turns`."""

    def root_on(piece: Arc, _: float) -> float:
        return brentq(piece.parameter_slope, 0, 1, xtol=1e-14) if piece.turns else _secant_root(piece.parameter_slope)

    inner, t = arc.close_in(root_on(arc, 0.5), root_on)
    return Node(inner.at(t), inner.tangent_at(t))


def _secant_root(function: Callable[[float], float]) -> float:
    first, last = function(0), function(1)
    if first == last:
        raise OffCurveError
    return first / (first - last)


def where_parameter_is(arc: Arc, value: float) -> list[tuple[float, Node]]:
    """Find the places in 0 < t <= 1 where the parameter reaches `value`. There are two if the arc turns beyond it."""
    if arc.is_vertical:
        return []
    corners = [(0.0, arc.start), (1.0, arc.end)]
    if arc.turns:
        tip = arc.parameter_at(brentq(arc.parameter_slope, 0, 1))
        if abs(value - tip) <= 2 * max(abs(tip - node.x[-1]) for _, node in corners):
            turn = turning_point(arc)
            corners.insert(1, (arc.position(turn.x), turn))
    return [
        _between(arc, dict([first, last]), value)
        for first, last in pairwise(corners)
        if first[1].x[-1] < value <= last[1].x[-1] or first[1].x[-1] > value >= last[1].x[-1]
    ]


def _between(arc: Arc, nodes: dict[float, Node], value: float) -> tuple[float, Node]:
    t = brentq(lambda t: nodes[t].x[-1] - value if t in nodes else arc.parameter_at(t) - value, *nodes, xtol=1e-13)
    if not arc.curve.is_defined_at(np.append(arc.at(t)[:-1], value)):
        # A rate is 0/0 at this value, and inaccurate close to it. So the state comes from either side.
        from scipy.optimize import newton

        inner = arc.around(t)
        s = newton(lambda s: inner.parameter_at(s) - value, 0.5, inner.parameter_slope, tol=1e-14, disp=False)
        return t, Node(np.append(inner.at(s)[:-1], value), inner.tangent_at(s))

    def excess(t: float) -> float:
        if t not in nodes:
            nodes[t] = arc.node_at(t)
        return nodes[t].x[-1] - value

    t = brentq(excess, *nodes, xtol=1e-13)
    excess(t)
    x = nodes[t].x.copy()
    x[-1] = value
    return t, Node(x, nodes[t].tangent)


def where_it_passes(arc: Arc, node: Node, branch_points: list[Floats]) -> float | None:
    """Return the t in 0 < t <= 1 at which the arc runs through a node, in the node's direction."""
    curve, t = arc.curve, arc.position(node.x)
    if not 1e-6 < t <= 1 + 1e-6 or curve.inner(arc.chord, node.tangent) <= 0:
        return None
    if curve.norm(arc.at(t) - node.x) > 0.02 * arc.length:
        return None
    # Newton's method fails at a branch point, so those come ready made.
    for x in branch_points:
        if curve.largest(x - node.x) <= _SAME_BRANCH_POINT:
            return arc.position(x)
    return min(t, 1.0) if curve.largest(arc.node_at(t).x - node.x) <= _SAME_POINT else None


def zeros_between(
    function: Callable[[float], float], first: float, last: float, halvings: int = _HALVINGS
) -> list[float]:
    """Find zeros by Brent's method, halving the interval while a parabola leaves room for two hidden ones.

    `function` should remember its values.
    """
    middle = (first + last) / 2
    start, centre, end = map(function, (first, middle, last))
    bulge, crosses = abs(centre - (start + end) / 2), (start > 0) != (end > 0)
    is_plain = bulge <= abs(end - start) / 8  # the parabola is monotone
    if not crosses:
        is_plain = (centre > 0) == (start > 0) and (is_plain or 3 * bulge <= min(map(abs, (start, centre, end))))
    halves = [(first, middle), (middle, last)]
    if not is_plain and halvings:
        return [zero for a, b in halves for zero in zeros_between(function, a, b, halvings - 1)]
    return [brentq(function, a, b, xtol=1e-12) for a, b in halves if (function(a) > 0) != (function(b) > 0)]


def transversality(curve: Curve, x: Floats, tangent: Floats, like: Floats | None = None) -> tuple[float, Floats]:
    """Return df/dp along the left null vector, which is not 0 at a fold, and that vector, signed `like` another."""
    jacobian, units = curve.linearised(x), curve.state(curve.units)
    left = jacobian.solver(jacobian.shift_offset)(curve.state(tangent) / units, transposed=True)
    left /= np.linalg.norm(left) * (-1 if like is not None and left @ like < 0 else 1)
    return float(left @ (curve.by_parameter(x) / units)), left


def branch_points_on(arc: Arc) -> list[Node]:
    """Locate the branch points on a vertical arc, where the parameter stands still and one eigenvalue stays zero.

    No eigenvalue crosses there. Another branch meets this one where df/dp has no part along the left null vector.
    """
    left = transversality(arc.curve, arc.start.x, arc.start.tangent)[1]

    @cache
    def test(piece: Arc, t: float) -> float:
        return transversality(arc.curve, piece.at(t), piece.tangent_at(t), left)[0]

    def root_on(piece: Arc, guess: float) -> float:
        along_piece = partial(test, piece)
        zeros = zeros_between(along_piece, 0, 1)
        return min(zeros, key=lambda t: abs(t - guess)) if zeros else _secant_root(along_piece)

    found = [arc.close_in(t, root_on) for t in zeros_between(partial(test, arc), 0, 1)]
    return [Node(inner.at(t), inner.tangent_at(t)) for inner, t in found]
