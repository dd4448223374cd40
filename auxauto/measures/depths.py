"""How far cells lie from a tissue's boundary."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from auxauto._base.arrays import Floats
from auxauto.tissue import Tissue


def depths(tissue: Tissue) -> Floats:
    """Count the fewest walls from each cell to one that touches the outside, or infinity if none can be reached."""
    if tissue.boundary is None or not tissue.boundary.any():
        return np.full(tissue.cells, np.inf)
    graph = tissue.contact_matrix
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return dijkstra(graph, indices=np.flatnonzero(tissue.boundary), unweighted=True, min_only=True)
