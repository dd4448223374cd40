"""The eigenvalues that decide stability, and how fast each moves along the curve."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from auxauto._base.arrays import Array, Complexes, Flags, Floats, Sparse
from auxauto.linalg.eigenvalue_errors import Eigenpairs, with_errors
from auxauto.linalg.jacobian import Jacobian

_NOISE = 1e-13
SLOWEST_FREQUENCY = 1e-11
_WIDEST_SPLIT = 1e-9


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A spectrum holds every eigenvalue to the right of `floor`, unless `complete` is false."""

    values: Complexes
    vectors: Complexes
    velocities: Complexes
    """Velocities are derivatives along the node's tangent, or NaN for an eigenvalue that is close to defective."""
    errors: Floats
    sizes: Floats
    """Each eigenvalue depends on a part of the Jacobian of this size, which is at most the whole norm."""
    floor: float
    complete: bool = True
    steps_to_rule_out: int = 0
    """The Krylov method needs about this many steps here to rule out further eigenvalues."""
    dense_turns: int = 0
    """The Krylov method has failed nearby, so this many spectra in a row that are guided by this one skip it."""

    @property
    def noise(self) -> Floats:
        """Real parts smaller than this are rounding error, and count as stable."""
        return _NOISE * self.sizes

    @property
    def is_real(self) -> Flags:
        """Mark the real eigenvalues, including a double one that rounding has split into a pair."""
        split = np.minimum(100 * self.errors, _WIDEST_SPLIT * self.sizes)
        return abs(self.values.imag) <= SLOWEST_FREQUENCY * self.sizes + split

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.values.real > self.noise))

    @property
    def on_axis(self) -> Flags:
        return abs(self.values.real) <= self.noise + self.errors

    @property
    def certain(self) -> bool:
        return self.complete and not self.on_axis.any()

    def with_exact_zero(self) -> Spectrum:
        """Set the eigenvalue nearest zero to 0, since on a vertical branch it is nothing but rounding error."""
        is_zero = np.arange(len(self.values)) == np.argmin(abs(self.values))
        return replace(self, values=np.where(is_zero, 0, self.values), velocities=np.where(is_zero, 0, self.velocities))

    def without(self, targets: list[complex], copies_within: float) -> Spectrum:
        """Leave out the eigenvalue nearest each target, and the copies of it that distant, symmetric peaks have."""
        kept = np.ones(len(self.values), dtype=bool)
        for target in targets:
            distances = np.where(kept, abs(self.values - target), np.inf)
            if target.real >= self.floor and kept.any():
                kept[np.argmin(distances)] = False
        for target in targets:
            kept &= abs(self.values - target) >= copies_within
        names = "values", "vectors", "velocities", "errors", "sizes"
        return replace(self, **{name: getattr(self, name)[..., kept] for name in names})


def spectrum_from(
    jacobian: Jacobian, change: Sparse, pairs: Eigenpairs, floor: float, residuals: Floats | float = 0.0
) -> Spectrum:
    """Add errors, velocities and conjugates to eigenpairs. `change` is the derivative of J along the curve."""
    pairs, errors, sizes = with_errors(jacobian, pairs, residuals)
    velocities = pairs.response_to(change)
    # A lone entry of J vanishes with its eigenvalue. Its error is then that of the place on the curve.
    sizes = np.minimum(sizes + np.nan_to_num(abs(velocities)), jacobian.norm)
    parts: list[Array] = [pairs.values, pairs.right, velocities, errors, sizes]
    is_paired = pairs.values.imag > 0
    values, vectors, velocities, errors, sizes = (np.hstack([part, part[..., is_paired].conj()]) for part in parts)
    return Spectrum(values, vectors, velocities, errors, sizes, floor)
