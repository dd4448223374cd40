"""A curve of branch points in two parameters, where a symmetry or a trivial branch makes them persist.

At a branch point J is singular, and df/dp has no part along its left null vector. That is one condition too many for
a curve, so the rate of one unknown is given a free constant. Where the branch point persists, that constant is zero.
"""

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.analysis.curve import Node, OffCurveError
from auxauto.analysis.fold_hopf_curves import DIFFERENCE_STEP, FoldCurve

_PERSISTS = 1e-8


class BranchPointCurve(FoldCurve):
    """The conditions for both parameters are kept. They agree on the curve, and either may be empty."""

    kind = "branch_point"
    has_free_constant = True

    def correct(self, x: Floats, direction: Floats, reach: float = np.inf, aim: float = 1e-8) -> Node:
        node = super().correct(x, direction, reach, aim)
        if self.misfit(node.x) > _PERSISTS:
            raise OffCurveError
        return node

    def orientation(self, node: Node) -> bool:
        """With a condition to spare, the equations prefer neither way."""
        return True

    def _conditions(self, x: Floats, jacobian: Sparse, with_gradient: bool) -> Floats:
        """With u the regularised solution for df/dp, the part of df/dp along the left null vector is u_j."""
        rows, found, size = [super()._conditions(x, jacobian, with_gradient)[0]], self._latest, self.equations.size
        j = found.entry[1]
        for k, index in ((-2, self.first_index), (-1, self.index)):

            def by_parameter(x: Floats, index: int = index) -> Floats:
                return self.equations.parameter_derivative(self.state(x), self.parameters_at(x), index)

            response, gradient = found.solve(here := by_parameter(x)), np.zeros(0)
            if with_gradient:
                gradient = -self._gradients(x, jacobian, [found.left], [response])[0, 0]
                for along in (-2, -1):
                    moved = x + (step := DIFFERENCE_STEP * self.units[along]) * np.eye(1, len(x), len(x) + along)[0]
                    gradient[along] += found.left @ (by_parameter(moved) - here) / step
                    if along == k:
                        gradient[:size] += (self.jacobian(moved).T @ found.left - jacobian.T @ found.left) / step
            rows.append(np.r_[response[j], gradient] * self.units[k] / self.units[j])
        return np.array(rows)
