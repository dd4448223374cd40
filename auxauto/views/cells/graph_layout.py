"""Places for the cells of a tissue that has none."""

import math

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from auxauto._base.arrays import Floats, Sparse
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import components

_PIVOTS = 40
_MOST_TO_RELAX = 1000
_RELAXATIONS = 40


def graph_layout(tissue: Tissue) -> Floats:
    """Place the cells so that neighbours lie about 1 apart. Components stand in rows, the largest first."""
    part = components(tissue)
    order = np.argsort(part, kind="stable")
    links = scipy.sparse.csr_matrix((np.ones(len(tissue.pairs)), tissue.pairs.T), (tissue.cells,) * 2)[order][:, order]
    places, width = np.empty((tissue.cells, 2)), 1.6 * math.sqrt(tissue.cells)
    start, x, y, height = 0, 0.0, 0.0, 0.0
    for count in np.bincount(part).tolist():
        cells = slice(start, start + count)
        local = _scaled(links[cells, cells]) if count > 2 else np.array([[0.0, 0], [1, 0]])[:count]
        across, down = np.ptp(local, axis=0) + 1.6
        if x > 0 and x + across > width:
            x, y, height = 0, y + height, 0
        places[order[cells]] = local - local.min(axis=0) + (x, y)
        start, x, height = start + count, x + across, max(height, down)
    return places * (1, -1)


def _scaled(links: Sparse) -> Floats:
    """Place a connected graph by multidimensional scaling of its distances to a few far-flung pivot cells."""
    cells = links.shape[0]
    steps, nearest = [], np.full(cells, np.inf)
    for _ in range(min(_PIVOTS, cells)):
        steps.append(dijkstra(links, directed=False, indices=nearest.argmax(), unweighted=True))
        nearest = np.minimum(nearest, steps[-1])
    squares = np.array(steps).T ** 2
    squares -= squares.mean(axis=0)
    vectors, weights, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    places = vectors[:, :2] * np.sqrt(weights[:2])
    places /= np.linalg.norm(np.subtract(*places[np.array(links.nonzero())]), axis=1).mean()
    return _relaxed(places, dijkstra(links, directed=False, unweighted=True)) if cells <= _MOST_TO_RELAX else places


def _relaxed(places: Floats, steps: Floats) -> Floats:
    """Improve the places by stress majorisation, which parts the cells that scaling puts in one place."""
    points = (places + 0.05 * np.random.default_rng(0).standard_normal(places.shape)) @ (1, 1j)
    np.fill_diagonal(steps, np.inf)
    weights = steps**-2
    for _ in range(_RELAXATIONS):
        apart = points[:, None] - points
        pushed = (weights @ points + (apart / (abs(apart) + 1e-12) / steps).sum(axis=1)) / weights.sum(axis=1)
        points += 0.8 * (pushed - points)
    return np.column_stack([points.real, points.imag])
