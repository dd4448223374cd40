"""SciPy's BDF integrator with our factorisation, since its own takes several times as long on a sheet of cells."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Floats, Sparse
from auxauto.linalg.factoriser import Factoriser, entry_positions
from auxauto.linalg.lu import Solve
from auxauto_codegen.layout import StateLayout


def finite_jacobian(jacobian: Sparse) -> Sparse:
    """An infinite slope, as of a square root at 0, counts as none: in an integrator it only steers Newton's method."""
    jacobian.data[~np.isfinite(jacobian.data)] = 0
    return jacobian


def sparse_bdf(
    rates: Callable[[float, Floats], Floats],
    jacobian: Callable[[float, Floats], Sparse],
    layout: StateLayout,
    span: tuple[float, Floats, float],
    **options: Any,
) -> Any:
    """Start the integrator. `span` has the first time, the state then, and the last time."""
    from scipy.integrate import BDF

    pattern = jacobian(*span[:2])
    rows, columns = entry_positions(pattern)
    keys, factorise = columns * layout.size + rows, Factoriser(pattern, layout)

    def factors(matrix: Sparse) -> Solve:
        # Sparse arithmetic drops the zeros that our fixed pattern holds, so they are put back.
        entries = scipy.sparse.coo_array(matrix)
        pattern.data[:] = 0
        pattern.data[np.searchsorted(keys, entries.col.astype(np.int64) * layout.size + entries.row)] = entries.data
        return factorise(pattern, many_solves=True)

    solver = BDF(rates, *span, jac=jacobian, **options)
    solver.lu, solver.solve_lu = factors, lambda solve, right_side: solve(right_side)
    return solver
