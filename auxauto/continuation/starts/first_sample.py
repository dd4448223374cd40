"""The spectrum with which a curve begins."""

import numpy as np

from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.stability import Sample, Stability
from auxauto.continuation.starts.equilibria import Start
from auxauto.errors import ComputationError
from auxauto.linalg.inverse_iteration import nearest_mode

_NUDGES = (1e-5, 1e-3)


def first_sample(stability: Stability, start: Start) -> Sample:
    """Sample the start, or just past it if an eigenvalue lies on the axis there, so that the eigenvalue has a side."""
    if start.first:
        return stability.sample(start.curve, start.first)
    curve, found = start.curve, None
    for nudge in _NUDGES if start.is_critical else (0, *_NUDGES):
        try:
            found = stability.sample(curve, curve.step(start.node, nudge) if nudge else start.node)
        except OffCurveError:
            continue
        if not found.spectrum.on_axis.any():
            break
    if found is None:
        raise ComputationError(
            f"No single smooth branch in {curve.parameter} leaves the start. Move the start a little."
        )
    if found.spectrum.on_axis.any() and _has_more_than_a_curve(curve, found.node):
        raise ComputationError(
            "The steady states here are not isolated: the Jacobian is singular all along the branch. If the model "
            "conserves a quantity that is not linear, or one that only some cells conserve, eliminate one variable "
            "with it, or add a little production and decay."
        )
    return found


def _has_more_than_a_curve(curve: Curve, node: Node) -> bool:
    """Say whether the Jacobian is singular, other than along a vertical branch."""
    if curve.kind != "equilibria" or curve.is_vertical(node):
        return False
    jacobian = curve.linearised(node.x)
    mode = nearest_mode(jacobian, 0.0, np.random.default_rng(0).standard_normal(curve.equations.size))
    return max(abs(mode.value), mode.residual) <= 1e-14 * jacobian.norm
