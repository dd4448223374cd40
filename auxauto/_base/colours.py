"""Colour refinement, which tells apart all the nodes of a graph that no symmetry can make alike."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from auxauto._base.arrays import Array, Integers, Sparse


def split(classes: Integers, feature: Array) -> Integers:
    """Split classes so that the feature is constant on each."""
    values, ranks = np.unique(feature, return_inverse=True)
    return np.unique(classes * len(values) + ranks, return_inverse=True)[1]


def refined(graph: Sparse, classes: Integers) -> Integers:
    """Split classes by what their nodes touch until nothing splits. The CSR graph's entries number kinds of edges."""
    random, structure = np.random.default_rng(0), (graph.indices.astype(np.int32), graph.indptr.astype(np.int32))
    # Sums of products of random 64-bit codes tell different neighbourhoods apart, in any order of edges.
    codes = random.integers(2**64, size=graph.data.max(initial=0) + 1, dtype=np.uint64)
    coded = scipy.sparse.csr_array((codes[graph.data], *structure), graph.shape)
    while (count := classes.max() + 1) < len(classes):
        classes = split(classes, coded @ random.integers(2**64, size=count, dtype=np.uint64)[classes])
        if classes.max() + 1 == count:
            break
        # The distance to a class splits in one pass what would take a pass for each cell of a long row.
        rarest = np.flatnonzero(classes == np.bincount(classes).argmin())
        edges = scipy.sparse.csr_matrix((np.ones(len(graph.data)), *structure), shape=graph.shape, copy=True)
        classes = split(classes, dijkstra(edges, indices=rarest, unweighted=True, min_only=True))
    return classes
