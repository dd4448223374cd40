"""Finds renumberings of the unknowns that leave a matrix as it is, and that undo themselves, as a reflection does."""

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Array, Integers, Sparse
from auxauto._base.colours import refined, split

_PARTNERS_TRIED = 6
_MOST_CHOICES = 8
_NOISE = 1e-6


def commuting_involutions(matrix: Sparse, classes: Integers, most: int) -> list[Integers]:
    """Return up to `most` independent involutions that commute, and that keep each unknown in its class.

    The search is not exhaustive: an involution that it misses only leaves some time unsaved.
    """
    entries = np.nan_to_num(matrix.data, posinf=0, neginf=0)
    rounded = np.where(abs(entries) > _NOISE * abs(entries).max(), entries, 0).astype(np.float32)
    graph = scipy.sparse.csr_array((_kinds(rounded), matrix.indices, matrix.indptr), copy=True)
    classes = refined(graph, classes)
    members = np.flatnonzero(classes == np.bincount(classes).argmax())
    found: list[Integers] = []
    orbit, refused = members[:1], 0
    for partner in members[1:]:
        if len(found) == most or refused == _PARTNERS_TRIED:
            break
        if partner in orbit:
            continue
        if (image := _exchanging(graph, classes, members[0], partner)) is None:
            refused += 1
            continue
        found.append(image)
        orbit = np.r_[orbit, image[orbit]]
        # With these edges as a further kind, whatever leaves the graph as it is commutes with this involution.
        edges = np.full(len(image), graph.data.max() + 1), image, np.arange(len(image) + 1)
        graph = graph + scipy.sparse.csr_array(edges)
        graph.data = _kinds(graph.data)
    return found


def _kinds(values: Array) -> Integers:
    return np.unique(values, return_inverse=True)[1] + 1


def _exchanging(graph: Sparse, classes: Integers, first: int, second: int) -> Integers | None:
    """Colour two copies of the graph alike, until each colour joins one unknown to its image."""
    size = len(classes)
    both, colours = scipy.sparse.block_diag([graph, graph], format="csr"), np.r_[classes, classes]
    for _ in range(_MOST_CHOICES):
        marks = np.zeros(2 * size, np.int64)
        marks[[first, size + second]], marks[[second, size + first]] = 1, 2
        own, images = (colours := refined(both, split(colours, marks))).reshape(2, size)
        counts = np.bincount(own, minlength=colours.max() + 1)
        if not np.array_equal(counts, np.bincount(images, minlength=len(counts))):
            return None
        if counts.max() == 1:
            image = np.argsort(images)[own]
            is_kept = (graph[image][:, image] != graph).nnz == 0
            return image if is_kept and np.array_equal(image[image], np.arange(size)) else None
        first = int(np.argmax(counts[own]))
        second = first if images[first] == own[first] else int(np.argmax(images == own[first]))
    return None
