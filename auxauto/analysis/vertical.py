"""Branch points on a vertical branch, where the parameter stands still and one eigenvalue is zero throughout.

No eigenvalue crosses there. Another branch meets this one where df/dp has no part along the left null vector.
"""

from functools import cache

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.locate import zeros_between


def transversality(curve: Curve, x: Floats, tangent: Floats, like: Floats | None = None) -> tuple[float, Floats]:
    """Return df/dp along the left null vector, which is not 0 at a fold, and that vector, signed `like` another."""
    jacobian, units = curve.linearised(x), curve.state(curve.units)
    left = jacobian.solver(jacobian.shift_offset)(curve.state(tangent) / units, transposed=True)
    left /= np.linalg.norm(left) * (-1 if like is not None and left @ like < 0 else 1)
    return float(left @ (curve.by_parameter(x) / units)), left


def branch_points_on(arc: Arc) -> list[Node]:
    left = transversality(arc.curve, arc.start.x, arc.start.tangent)[1]

    @cache
    def test(piece: Arc, t: float) -> float:
        return transversality(arc.curve, piece.at(t), piece.tangent_at(t), left)[0]

    def root_on(piece: Arc, guess: float) -> float:
        if zeros := zeros_between(lambda t: test(piece, t), 0, 1):
            return min(zeros, key=lambda t: abs(t - guess))
        if test(piece, 0) == test(piece, 1):
            raise OffCurveError
        return test(piece, 0) / (test(piece, 0) - test(piece, 1))

    found = [arc.close_in(t, root_on) for t in zeros_between(lambda t: test(arc, t), 0, 1)]
    return [Node(inner.at(t), inner.tangent_at(t)) for inner, t in found]
