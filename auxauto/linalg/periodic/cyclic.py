"""Solves the equations of multiple shooting, however fast the steps make solutions grow.

Neighbouring steps are joined in pairs, and an orthogonal transformation eliminates the state between them.
"""

import numpy as np

from auxauto._base.arrays import Array
from auxauto.linalg.lu import SingularError


def solve_cyclic(maps: Array, conditions: Array, free: int, closing: complex = 1.0) -> tuple[Array, Array]:
    """Solve x_(k+1) = maps[k] @ (x_k, q, e) and sum_k conditions[k] @ (x_k, q, e) = 0, with x_K = closing x_0.

    There are `free` unknowns q, and as many conditions. Each unit vector in turn is taken as e. Return the states x_k
    and q, with a column for each.
    """
    count, size, _ = maps.shape
    # A link says: link @ (first state, last state, q, e) = 0.
    links = np.concatenate([maps[..., :size], np.broadcast_to(-np.eye(size), (count, size, size)), maps[..., size:]], 2)
    by_state, by_rest = conditions[..., :size].copy(), conditions[..., size:].sum(axis=0)
    by_state = np.concatenate([by_state, np.zeros_like(by_state[:1])])
    places, levels = np.arange(count + 1), []
    try:
        while len(links) > 1:
            pairs = len(links) // 2
            joined, middles = _joined(links[: 2 * pairs : 2], links[1 : 2 * pairs : 2])
            before, middle, after = (places[k : 2 * pairs + k : 2] for k in range(3))
            passed = by_state[middle] @ middles
            by_state[before] += passed[..., :size]
            by_state[after] += passed[..., size : 2 * size]
            by_rest = by_rest + passed[..., 2 * size :].sum(axis=0)
            levels.append((before, middle, after, middles))
            links, places = np.concatenate([joined, links[2 * pairs :]]), np.setdiff1d(places, middle)
        rows = np.vstack([links[0], np.hstack([by_state[0], by_state[-1], by_rest])])
        matrix = np.hstack([rows[:, :size] + closing * rows[:, size : 2 * size], rows[:, 2 * size : 2 * size + free]])
        solved = np.linalg.solve(matrix, -rows[:, 2 * size + free :])
    except np.linalg.LinAlgError:
        raise SingularError from None
    rest = np.vstack([solved[size:], np.eye(solved.shape[1])])
    states = np.empty((count + 1, size, solved.shape[1]), solved.dtype)
    states[0], states[-1] = solved[:size], closing * solved[:size]
    for before, middle, after, middles in reversed(levels):
        ends = np.concatenate([states[before], states[after]], axis=1)
        states[middle] = middles[..., : 2 * size] @ ends + middles[..., 2 * size :] @ rest
    return states[:-1], solved[size:]


def _joined(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the links across the pairs, and the maps that give each middle state from what such a link acts on."""
    pairs, size, width = first.shape
    both = np.zeros((pairs, 2 * size, size + width))
    both[:, :size, :size], both[:, size:, :size] = first[..., size : 2 * size], second[..., :size]
    both[:, :size, size : 2 * size], both[:, size:, 2 * size : 3 * size] = (
        first[..., :size],
        second[..., size : 2 * size],
    )
    both[:, :size, 3 * size :], both[:, size:, 3 * size :] = first[..., 2 * size :], second[..., 2 * size :]
    upper = np.asarray(np.linalg.qr(both, mode="r"))
    return upper[:, size:, size:], -np.linalg.solve(upper[:, :size, :size], upper[:, :size, size:])
