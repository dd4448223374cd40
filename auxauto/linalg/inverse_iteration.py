"""Single eigenpairs and small eigenspaces of a sparse Jacobian, by inverse iteration."""

from dataclasses import dataclass

import numpy as np

from auxauto._base.arrays import Array, Complexes
from auxauto.linalg.jacobian import Jacobian

_CONVERGED = 1e-4
_FACTORISATIONS = 4
_SOLVES = 8


@dataclass(frozen=True, eq=False)
class Mode:
    value: complex
    vector: Array
    residual: float


def nearest_mode(jacobian: Jacobian, value: complex, vector: Array, aim: float = np.inf) -> Mode:
    """Improve an estimated eigenpair. The arithmetic is real if `value` and `vector` are.

    `aim` asks for a smaller residual than the size of the Jacobian suggests.
    """
    if not jacobian.matrix.data.any():
        return Mode(0 * value, vector / np.linalg.norm(vector), 0.0)
    offset, residual = jacobian.shift_offset, np.inf
    aim = min(aim, _CONVERGED * offset)
    for _ in range(_FACTORISATIONS):
        solve = jacobian.solver(shift := value + offset)
        for _ in range(_SOLVES):
            solution = solve(vector)
            # This image under J - shift is free of the rounding that a product with fast rates would have.
            image, vector = (part / np.linalg.norm(solution) for part in (vector, solution))
            gap = np.vdot(vector, image).item()
            value, previous, residual = shift + gap, residual, float(np.linalg.norm(image - gap * vector))
            if residual <= aim or residual > previous / 2:
                break
        if residual <= 100 * aim:
            break
    return Mode(value, vector, residual)


def both_vectors(
    jacobian: Jacobian, values: Complexes, guesses: Complexes | None = None
) -> tuple[Complexes, Complexes]:
    """Compute unit left and right eigenvectors, as columns, for eigenvalues that are already accurate."""
    offset = jacobian.shift_offset
    left, right = np.empty((2, len(values), jacobian.size), dtype=complex)
    starts = np.random.default_rng(0).standard_normal(left.shape) if guesses is None else guesses.T
    shift = np.inf
    for k in np.argsort(values):
        value = values[k].item() if values[k].imag else values[k].real.item()
        if abs(value - shift) > 100 * offset or type(value) is not type(shift):
            shift, solve = value, jacobian.solver(value + offset)
        vector = solve(starts[k].astype(type(value))) if guesses is None else starts[k]
        right[k] = vector / np.linalg.norm(vector)
        # Starting from the right vector makes the two belong together where an eigenvalue is multiple.
        left[k] = solve(right[k].real if isinstance(value, float) else right[k].conj(), transposed=True)
    return (left / np.linalg.norm(left, axis=1, keepdims=True)).T, right.T


def eigenspace(jacobian: Jacobian, value: complex, dimension: int) -> tuple[Array, float]:
    """Return orthonormal columns for the eigenvalues nearest `value`, and how far they are from all having it."""
    solve = jacobian.solver(value + jacobian.shift_offset)
    basis = np.random.default_rng(0).standard_normal((jacobian.size, dimension)).astype(type(value))
    for _ in range(4):
        basis = np.linalg.qr(solve(basis))[0]
    return basis, float(np.linalg.norm(jacobian.matrix @ basis - value * basis, axis=0).max())


def with_fixed_phase(vector: Array) -> Array:
    """Make the first of the largest entries real and positive, so that runs agree."""
    largest = vector[np.argmax(abs(vector) > (1 - 1e-6) * abs(vector).max())]
    return vector * (abs(largest) / largest)
