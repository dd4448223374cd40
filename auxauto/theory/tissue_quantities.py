"""What the theory needs to know of a tissue."""

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Floats, Integers, Sparse, frozen
from auxauto.tissue import Tissue

ROUNDING = 1e-12


def total_contacts(tissue: Tissue) -> Floats:
    return tissue.contact_matrix.sum(axis=1)


def geometric_factors(tissue: Tissue) -> Floats:
    """Return xi_i = 1 - sum_j l_ij / sum_k l_jk, which is what a cell of a flat state sends, less what it receives.

    A cell without walls sends nothing, so its factor is 0. So is one that differs from 0 only by rounding.
    """
    totals = total_contacts(tissue)
    has_walls = totals > 0
    xi = has_walls - tissue.contact_matrix @ (1 / np.where(has_walls, totals, 1))
    return frozen(np.where(abs(xi) <= ROUNDING, 0.0, xi))


def laplacian(tissue: Tissue) -> Sparse:
    """Return the matrix L for which (L y)_i = sum_j l_ij (y_j - y_i) / V_i."""
    exchange = tissue.contact_matrix - scipy.sparse.diags_array(total_contacts(tissue))
    return scipy.sparse.diags_array(1 / tissue.sizes) @ exchange


class InteriorAndBoundary:
    """A result with this base has the two sets of cells that its `xi` defines."""

    xi: Floats

    @property
    def interior(self) -> Integers:
        """The interior holds the indices of the cells with xi = 0."""
        return frozen(np.flatnonzero(self.xi == 0))

    @property
    def boundary(self) -> Integers:
        """The boundary holds the indices of the cells whose xi is not 0; on a lattice, they lie in two outer layers."""
        return frozen(np.flatnonzero(self.xi))
