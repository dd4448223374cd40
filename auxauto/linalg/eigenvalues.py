"""The eigenvalues of a dense matrix, found while other threads go on."""

import numpy as np

from auxauto._base.arrays import Array, Complexes, Floats
from auxauto.linalg.compiled import Routines
from auxauto.linalg.lapack import call

# Beyond this, LAPACK's products of whole blocks win.
_LARGEST_FOR_FRANCIS = 800


def eigenvalues(matrix: Floats, routines: Routines | None, with_vectors: bool = False) -> tuple[Complexes, Array]:
    """Return what `numpy.linalg.eig` does, or the values alone, which our own routines find sooner."""
    if not np.isfinite(largest := abs(matrix).max()):
        raise np.linalg.LinAlgError("The matrix holds infinity or NaN.")
    if largest and not 1e-30 < largest < 1e30:  # some releases of LAPACK scale such a matrix, and forget to undo that
        values, vectors = eigenvalues(matrix / largest, routines, with_vectors)
        return largest * values, vectors
    size = len(matrix)
    real, imaginary = np.empty((2, size))
    columns, work = np.empty((size * with_vectors, size)), np.empty(4_200 + 70 * size)
    if routines and not with_vectors and size <= _LARGEST_FOR_FRANCIS:
        form = np.array(matrix, float, order="F")
        call("dgebal", b"B", size, form, size, *np.zeros((2, 1), np.intc), real)
        if routines.call("dense_eigenvalues", size, form, real, imaginary):
            return real + 1j * imaginary, columns.T
    given = b"N", b"V" if with_vectors else b"N", size, np.array(matrix, float, order="F"), size
    call("dgeev", *given, real, imaginary, work, 1, columns, size, work, len(work))
    if not (with_vectors and imaginary.any()):
        return real + 1j * imaginary, columns.T
    # LAPACK gives the vectors of a pair as their real part and then their imaginary part.
    vectors, upper = columns.astype(complex), np.flatnonzero(imaginary > 0)
    vectors[upper] += 1j * columns[upper + 1]
    vectors[upper + 1] = vectors[upper].conj()
    return real + 1j * imaginary, vectors.T
