"""What the theory needs to know of a tissue."""

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Floats, Integers, Sparse, frozen
from auxauto.tissue import Tissue

ROUNDING = 1e-12


def total_contacts(tissue: Tissue) -> Floats:
    return tissue.contact_matrix.sum(axis=1)


def geometric_factors(tissue: Tissue) -> Floats:
    """xi_i = 1 - sum_j l_ij / sum_k l_jk: what a cell of a flat state sends, less what it receives.

    A cell without walls sends nothing, so its factor is 0. So is one that differs from 0 only by rounding.
    """
    totals = total_contacts(tissue)
    has_walls = totals > 0
    xi = has_walls - tissue.contact_matrix @ (1 / np.where(has_walls, totals, 1))
    return frozen(np.where(abs(xi) <= ROUNDING, 0.0, xi))


def laplacian(tissue: Tissue) -> Sparse:
    """(L y)_i = sum_j l_ij (y_j - y_i) / V_i."""
    exchange = tissue.contact_matrix - scipy.sparse.diags_array(total_contacts(tissue))
    return scipy.sparse.diags_array(1 / tissue.sizes) @ exchange


class InteriorAndBoundary:
    """The two sets of cells that `xi` defines."""

    xi: Floats

    @property
    def interior(self) -> Integers:
        """The cells with xi = 0."""
        return frozen(np.flatnonzero(self.xi == 0))

    @property
    def boundary(self) -> Integers:
        """All other cells. On a lattice these are its two outermost layers, or a part of them."""
        return frozen(np.flatnonzero(self.xi))
