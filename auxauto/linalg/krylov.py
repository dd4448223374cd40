"""The spectrum of a large Jacobian: all eigenvalues right of a floor, and evidence that there are no more.

Arnoldi's process runs on (J - rate)^-1 for one positive real rate, which maps the whole right half
plane outside a disc, however high the frequency. Converged eigenvalues are set aside and the process
starts afresh, so that each copy of a multiple eigenvalue is found in its turn. It ends when a fresh
start rules out the box, right of the floor, in which any further eigenvalue would have to lie.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from auxauto._base.arrays import Complexes, Floats, Sparse
from auxauto.linalg.blocks import Block, joined
from auxauto.linalg.deflation import Box, Deflation, Inverse
from auxauto.linalg.eigenvalue_errors import Eigenpairs
from auxauto.linalg.inverse_iteration import both_vectors
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.spectrum import Spectrum, spectrum_from

_NEAREST_ZERO = 16


def krylov_spectrum(
    jacobian: Jacobian,
    change: Sparse,
    rate: float,
    most_vectors: int,
    blocks: Sequence[Block] = (),
    guide: Spectrum | None = None,
) -> Spectrum:
    """Find the eigenvalues right of a floor. The slow `rate` and the `guide` affect the work and the floor alone."""
    size, blocks = jacobian.norm, blocks or [Block(jacobian)]
    # In a stiff model the shift must not be too slow, but the floor must still pass the slow eigenvalues.
    shift, highest_floor = max(rate, 1e-3 * size, 1e-300), -0.02 * max(rate, 1e-7 * size, 1e-300)
    reach, height = jacobian.factorise.bounds(jacobian.matrix.data)
    box = Box(-0.25 * shift, highest_floor, max(reach, 0.0) + 0.1 * shift, height + 0.1 * shift, jacobian.size)
    found, steps, complete = [], 0, True
    for block in blocks:
        inverse = Inverse(shift, block.jacobian.solver(shift, many_solves=True))
        search = Deflation(block.jacobian, inverse, box, most_vectors // len(blocks))
        if guide and guide.steps_to_rule_out:
            search.steps_to_rule_out = guide.steps_to_rule_out
            if len(guide.values):
                search.pursue(block.projected(_mixed(guide.vectors)), guide.values, guide.floor)
        complete = search.run() and complete
        values, right = search.eigenpairs()
        left = _left_vectors(search, values, right) if complete else right.conj()
        found.append(Eigenpairs(values, left, right))
        box, steps = search.box, max(steps, search.steps_to_rule_out)
    pairs = joined(blocks, found)
    pairs = pairs.only(pairs.values.real >= box.floor)
    residuals = np.linalg.norm(jacobian.matrix @ pairs.right - pairs.right * pairs.values, axis=0)
    spectrum = spectrum_from(jacobian, change, pairs, box.floor, residuals)
    return replace(spectrum, complete=complete, steps_to_rule_out=steps if complete else 0)


def nearest_zero(jacobian: Jacobian, rate: float) -> Complexes:
    """Find some eigenvalues near zero by ARPACK, with few restarts, since it stalls on the cluster of a flat state."""
    shift = 0.1 * max(rate, 1e-7 * jacobian.norm)
    inverse = LinearOperator(jacobian.matrix.shape, jacobian.solver(shift, many_solves=True), dtype=float)
    start = np.random.default_rng(0).standard_normal(jacobian.size)
    try:
        inverses = eigs(inverse, _NEAREST_ZERO, v0=start, ncv=80, maxiter=10, tol=1e-10, return_eigenvectors=False)
    except ArpackNoConvergence as failure:
        inverses = failure.eigenvalues
    values = shift + 1 / inverses
    return np.r_[values[values.imag >= 0], values[values.imag > 0].conj()]


def _mixed(vectors: Complexes) -> Floats:
    return (vectors.real + vectors.imag).sum(axis=1)


def _left_vectors(search: Deflation, values: Complexes, right: Complexes) -> Complexes:
    """Take a factorisation for each eigenvalue or, where that would take longer, a second search for all."""
    if len(values) * search.jacobian.factorise.cost_in_solves > 1.5 * search.cost_in_solves:
        mirrored = search.mirrored()
        mirrored.pursue(_mixed(right), values, search.box.floor)
        mirrored.run(count=len(values) + int(np.count_nonzero(values.imag)))
        if (left := _matching_left(right, values, *mirrored.eigenpairs())) is not None:
            return left
    return both_vectors(search.jacobian, values, right)[0] if len(values) else right


def _matching_left(right: Complexes, values: Complexes, left_values: Complexes, left: Complexes) -> Complexes | None:
    """Mix the left vectors so that each is orthogonal to all right vectors but its own."""
    all_right = np.hstack([right, right[:, values.imag > 0].conj()])
    all_left = np.hstack([left, left[:, left_values.imag > 0].conj()])
    if all_left.shape != all_right.shape:
        return None
    matched = (all_left @ np.linalg.pinv(all_right.T @ all_left, rcond=1e-14))[:, : len(values)]
    return matched / np.linalg.norm(matched, axis=0)
