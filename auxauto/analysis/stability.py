"""The spectrum at a node of a curve."""

from dataclasses import dataclass, replace

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.analysis.corners import has_switches
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.linalg.eigensolver import SpectrumSolver
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.spectrum import Spectrum
from auxauto.system.system import conserved_weights

_DIFFERENCE_STEP = 1e-7
_COPY = 1e-7


@dataclass(frozen=True, eq=False)
class Sample:
    node: Node
    spectrum: Spectrum
    balance: Floats
    """The eigenvectors are those of the variables divided by this."""

    def in_units_of(self, curve: Curve) -> "Sample":
        if self.balance is curve.balance:
            return self
        vectors = self.spectrum.vectors * (self.balance / curve.balance)[:, None]
        return Sample(self.node, replace(self.spectrum, vectors=vectors), curve.balance)


class Stability:
    """This takes samples of one curve, or of its copies, in any thread."""

    def __init__(self, curve: Curve) -> None:
        # At a random point no terms vanish, and the Jacobian has only the symmetry that the whole curve has.
        typical = curve.whole_jacobian(curve.units * np.random.default_rng(0).uniform(0.5, 1, len(curve.units)))
        weights = conserved_weights(curve.system)
        self._spectrum = SpectrumSolver(typical, curve.whole.layout, curve.symmetry.class_of, weights)
        self.is_cancelled = False
        """Once the run has ended, this keeps a long certification from going on."""

    def sample(self, curve: Curve, node: Node, guide: Sample | None = None) -> Sample:
        """Compute the spectrum at a node, less the eigenvalues that are critical all along a fold or Hopf curve."""
        if self.is_cancelled:
            raise OffCurveError
        jacobian = curve.linearised_whole(node.x)
        spectrum = self._spectrum(jacobian, _change_along(curve, node, jacobian), guide.spectrum if guide else None)
        if isinstance(curve, BifurcationCurve):
            copies_within = 0.0 if curve.symmetry.is_trivial else _COPY * jacobian.slow_norm()
            spectrum = spectrum.without(curve.critical_values(node.x), copies_within)
        elif curve.is_vertical(node) and len(spectrum.values):
            spectrum = spectrum.with_exact_zero()
        return Sample(node, spectrum, curve.balance)


def _change_along(curve: Curve, node: Node, jacobian: Jacobian) -> Sparse:
    """Differentiate J along the curve by a difference. That only steers the search, so six digits are plenty."""
    # The rounding of fast rates would swamp the change of slow eigenvalues over a short distance.
    stiffness = jacobian.norm / (jacobian.slow_norm(least=1e-6) or 1)
    changes = []
    for side in (1, -1):  # the model may be undefined just ahead, or have a corner there
        step = side * _DIFFERENCE_STEP * max(stiffness / 1e3, 1) / curve.largest(node.tangent)
        change = curve.whole_jacobian(node.x + step * node.tangent)
        change.data = (change.data - jacobian.matrix.data) / step
        if np.isfinite(change.data).all():
            if not has_switches(curve.whole.model):
                return change
            changes.append(change)
    if not changes:
        raise OffCurveError
    return min(changes, key=lambda change: abs(change.data).sum())
