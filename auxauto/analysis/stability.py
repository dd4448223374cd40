"""The spectrum at a node of a curve."""

from dataclasses import dataclass, replace

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.linalg.dense import dense_spectrum
from auxauto.linalg.factoriser import matrix_size
from auxauto.linalg.krylov import krylov_spectrum
from auxauto.linalg.spectrum import Spectrum
from auxauto.linalg.time_scales import slow_rate, slow_size

ALWAYS_DENSE = 400
NEVER_DENSE = 3_000
_DENSE_TURNS = 12
_KRYLOV_BYTES = 600_000_000
_DIFFERENCE_STEP = 1e-7
_COPY = 1e-7


@dataclass(frozen=True, eq=False)
class Sample:
    node: Node
    spectrum: Spectrum

    def in_other_units(self, factors: Floats) -> "Sample":
        return Sample(self.node, replace(self.spectrum, vectors=self.spectrum.vectors * factors[:, None]))


class Stability:
    """LAPACK for small systems and a Krylov method for large ones.

    In between, LAPACK takes over for a while whenever so many eigenvalues are unstable that it is faster.
    """

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self._dense_turns = 0

    def sample(self, node: Node) -> Sample:
        """On a fold or Hopf curve, the eigenvalues that are critical all along it are left out."""
        curve, jacobian = self.curve, self.curve.whole_jacobian(node.x)
        spectrum = self._spectrum(node, jacobian)
        if isinstance(curve, BifurcationCurve):
            copies_within = 0.0 if curve.symmetry.is_trivial else _COPY * slow_size(jacobian, curve.variables)
            spectrum = spectrum.without(curve.critical_values(node.x), copies_within)
        elif curve.is_vertical(node) and len(spectrum.values):
            spectrum = spectrum.with_exact_zero()
        return Sample(node, spectrum)

    def _spectrum(self, node: Node, jacobian: Sparse) -> Spectrum:
        change = _change_along(self.curve, node, jacobian)
        unknowns, factorise = jacobian.shape[0], self.curve.factorise_whole
        if unknowns > ALWAYS_DENSE and not self._dense_turns:
            most_vectors = unknowns // 2 if unknowns <= NEVER_DENSE else _KRYLOV_BYTES // (8 * unknowns)
            rate = slow_rate(jacobian, self.curve.variables, self.curve.system.tissue.sizes)
            spectrum = krylov_spectrum(factorise, jacobian, change, rate, most_vectors)
            if spectrum.complete or unknowns > NEVER_DENSE:
                return spectrum
            self._dense_turns = _DENSE_TURNS
        self._dense_turns = max(self._dense_turns - 1, 0)
        return dense_spectrum(factorise, jacobian, change)


def _change_along(curve: Curve, node: Node, jacobian: Sparse) -> Sparse:
    """A difference of exact Jacobians. It only steers the search for crossings, so six digits are plenty."""
    # The rounding of fast rates would swamp the change of slow eigenvalues over a short distance.
    stiffness = matrix_size(jacobian) / (slow_size(jacobian, curve.variables, least=1e-6) or 1)
    for side in (1, -1):  # the model may be undefined just ahead
        step = side * _DIFFERENCE_STEP * max(stiffness / 1e3, 1) / curve.largest(node.tangent)
        change = curve.whole_jacobian(node.x + step * node.tangent)
        change.data = (change.data - jacobian.data) / step
        if np.isfinite(change.data).all():
            return change
    raise OffCurveError
