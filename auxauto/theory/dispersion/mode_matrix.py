"""The Jacobian of a flat state as it acts on one mode, and the transport at which that mode starts to grow."""

import numpy as np
from scipy.optimize import minimize_scalar

from auxauto._base.arrays import Complexes, Floats, Sparse
from auxauto.errors import ComputationError
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.theory.asymptotics.corrections import transport_jacobian
from auxauto.theory.flat_state import FlatState
from auxauto.theory.tissue_quantities import total_contacts
from auxauto.tissue import Tissue

_NEUTRAL = 1e-11
_GRID = 400
_ENTRIES_AT_ONCE = 2_000_000


class ModeMatrix:
    """The matrix is A(w, T) = J + (w - 1) (S + T (P + (w + 1) Q)), with S from diffusion, P from psi and Q from phi.

    Shares reach two walls far, so A is quadratic in w. A ring of four cells has three values of w, and its
    generated Jacobian therefore holds all the coefficients.
    """

    def __init__(self, flat: FlatState, tissue: Tissue) -> None:
        size, total = float(tissue.sizes.mean()), float(total_contacts(tissue).mean())
        ring = System(flat.system.model, circulant(4, (1,), size, total / 2)).with_parameters(**flat.system.parameters)
        state = layout_of(ring).per_variable(flat.state)
        with np.errstate(all="ignore"):
            at_rest = 2 * first_block_row(ring, ring.jacobian(state))
            moving = 2 * first_block_row(ring, transport_jacobian(ring, state)) if flat.transports else None
        self._reaction, self._diffusion = flat.jacobian, at_rest[1]
        _, self._near, self._far, _ = np.zeros_like(at_rest) if moving is None else moving
        if not np.isfinite([self._reaction, self._diffusion, self._near, self._far]).all():
            raise ComputationError("A derivative is infinite at the homogeneous state, so it has no linear stability.")
        self._neutral = _NEUTRAL * (abs(self.eigenvalues(np.array([1.0, -1.0]), 0)).max() or 1)

    def eigenvalues(self, w: Floats, transport: float) -> Complexes:
        """Return each mode's eigenvalues by falling growth rate; of a pair, that with positive frequency is first."""
        at_rest, slope = self._parts(w)
        return -np.sort(-np.linalg.eigvals(at_rest + transport * slope).astype(complex), axis=-1)

    def thresholds(self, w: Floats) -> Floats:
        """Return for each mode the least T >= 0 beyond which it grows, or infinity."""
        pieces = 1 + len(w) * len(self._reaction) ** 4 // _ENTRIES_AT_ONCE
        return np.concatenate([self._thresholds(piece) for piece in np.array_split(w, min(pieces, len(w)))])

    def first_to_grow(self, lowest: float, known: Floats) -> float:
        """Find the w from `lowest` to 1 with the least threshold or, where some grow at T = 0, the fastest one."""
        angles = np.linspace(0, np.arccos(lowest), _GRID)
        # Long waves crowd near w = 1, and are the first to grow where diffusion is strong.
        grid = np.unique(np.r_[np.cos(angles[:-1]), lowest, 1 - np.geomspace(1e-12, 1 - np.cos(angles[1]), 40), known])
        is_unstable = not self.thresholds(grid).all()

        def lateness(w: Floats) -> Floats:
            return -self.eigenvalues(w, 0)[:, 0].real if is_unstable else -1 / self.thresholds(w).clip(1e-300)

        best = int(lateness(grid).argmin())
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = minimize_scalar(lambda w: lateness(np.array([w]))[0], bounds=bounds, options={"xatol": 1e-13})
        return float(found.x if found.fun < lateness(grid[[best]])[0] else grid[best])

    def _parts(self, w: Floats) -> tuple[Floats, Floats]:
        column = np.asarray(w)[..., None, None]
        return self._reaction + (column - 1) * self._diffusion, (column - 1) * (self._near + (column + 1) * self._far)

    def _thresholds(self, w: Floats) -> Floats:
        """Find the thresholds as the least T at which an eigenvalue is 0, or two add up to 0.

        Both are eigenvalue problems in T, so no window of instability can be stepped over.
        """
        at_rest, slope = self._parts(w)
        growth = np.linalg.eigvals(at_rest).real.max(axis=1)
        # A conserved quantity has the eigenvalue 0 at every T, which is no instability.
        shift = np.where(growth > -self._neutral, np.maximum(growth, 0) + self._neutral, 0)
        at_rest = at_rest - shift[:, None, None] * np.eye(len(self._reaction))
        inverse = np.maximum(_inverse_root(at_rest, slope), _inverse_root(_pair_sums(at_rest), _pair_sums(slope)))
        with np.errstate(divide="ignore"):
            return np.where(growth > self._neutral, 0, 1 / inverse)


def circulant(cells: int, steps: tuple[int, ...], size: float, contact: float) -> Tissue:
    """Return equal cells around a circle, of which cell i touches the cells i + step and i - step."""
    pairs = [(i, (i + step) % cells) for step in steps for i in range(cells)]
    return Tissue.graph(pairs, sizes=size, contacts=contact)


def first_block_row(system: System, jacobian: Sparse) -> Floats:
    """Return, for each cell, the block of a Jacobian through which its variables act on those of cell 0."""
    layout = layout_of(system)
    return layout.table(jacobian.tocsr()[np.flatnonzero(layout.cell_of == 0)].toarray()).swapaxes(0, 1)


def _inverse_root(start: Floats, slope: Floats) -> Floats:
    """Return 1/T for the least T > 0 at which start + T slope is singular, or 0."""
    values = np.linalg.eigvals(-np.linalg.solve(start, slope))
    size = abs(values).max(axis=1, keepdims=True, initial=0)
    is_root = (abs(values.imag) <= 1e-7 * abs(values)) & (values.real > 1e-12 * size)
    return np.where(is_root, values.real, 0).max(axis=1, initial=0)


def _pair_sums(matrices: Floats) -> Floats:
    """Return the bialternate products, whose eigenvalues are the sums of two eigenvalues of each matrix."""
    r, s = np.triu_indices(matrices.shape[-1], k=1)
    p, q = r[:, None], s[:, None]
    a = matrices
    return a[:, p, r] * (q == s) + a[:, q, s] * (p == r) - a[:, p, s] * (q == r) - a[:, q, r] * (p == s)
