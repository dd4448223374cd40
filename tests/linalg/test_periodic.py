"""Linear periodic problems, against dense algebra and exponentials."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from auxauto.linalg.periodic.cyclic import solve_cyclic
from auxauto.linalg.periodic.product_eigenvalues import product_eigenvalues
from auxauto.linalg.periodic.shooting import Conditions, periodic_solution
from auxauto.linalg.periodic.stages import Room, Scheme, StagePattern, Steps

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 6), st.integers(1, 40))
def test_eigenvalues_of_a_product_keep_their_digits_over_any_span(seed, size, count):
    random = np.random.default_rng(seed)
    rates = np.linspace(8, -8, size) + random.uniform(-0.3, 0.3, size)
    frames = np.linalg.qr(random.normal(size=(count, size, size)))[0]
    triangles = np.triu(random.normal(size=(count, size, size)), 1) * np.exp(rates)[:, None] + np.diag(np.exp(rates))
    values, _ = product_eigenvalues(list(np.roll(frames, -1, axis=0) @ triangles @ frames.transpose(0, 2, 1)))
    is_relevant = rates * count > -10
    assert np.log(np.sort(abs(values))[::-1][is_relevant]) == pytest.approx(count * rates[is_relevant], abs=1e-6)


@given(seeds, st.integers(1, 5), st.integers(1, 70), st.integers(0, 3), st.sampled_from([1.0, -1.0, np.exp(1j)]))
def test_cyclic_equations_are_solved_however_much_their_product_grows(seed, size, count, free, closing):
    random = np.random.default_rng(seed)
    maps = random.normal(size=(count, size, size + free + 2))
    maps[..., :size] *= np.geomspace(30, 0.03, size)
    conditions = random.normal(size=(count, free, size + free + 2))
    states, numbers = solve_cyclic(maps, conditions, free, closing)
    inputs = np.concatenate([states, np.tile(np.vstack([numbers, np.eye(2)]), (count, 1, 1))], axis=1)
    allowed = 1e-11 * abs(inputs).max()
    assert abs(maps @ inputs - np.concatenate([states[1:], closing * states[:1]])).max() < allowed
    assert abs((conditions @ inputs).sum(axis=0)).max(initial=0) < allowed


def constant_steps(matrix, scheme, count, period):
    sparse = scipy.sparse.csc_array(matrix)
    entries = np.tile(sparse.data, (count, len(scheme.nodes), 1))
    return Steps(StagePattern(scheme, sparse), entries, np.full(count, period / count), Room())


def row_with_growth(random, size, unstable):
    diagonal = np.r_[random.uniform(2, 4, unstable), -random.uniform(1, 3, size - unstable)]
    return np.diag(diagonal) + sum(np.diag(random.uniform(-0.3, 0.3, size - 1), side) for side in (-1, 1))


@pytest.mark.parametrize("scheme", [Scheme.gauss(4), Scheme.radau(4)], ids=["Gauss", "Radau"])
@pytest.mark.parametrize("columns", [1, 8, 19])
def test_a_step_is_the_exponential_for_any_number_of_columns(scheme, columns):
    random = np.random.default_rng(0)
    matrix, starts = row_with_growth(random, 40, 2), random.normal(size=(40, columns))
    steps = constant_steps(matrix, scheme, 1, 0.05)
    assert steps.end(starts, steps.stages(0, starts)) == pytest.approx(expm(0.05 * matrix) @ starts, abs=1e-10)


@settings(max_examples=12)
@given(seeds, st.sampled_from([5, 40, 130]), st.sampled_from([0, 1, 12]), st.sampled_from([0.0, 1e-10]))
def test_a_constant_force_gives_the_steady_response_even_with_multipliers_of_1e30(seed, size, unstable, tolerance):
    """x' = A x + q g + h has the periodic solution -A^-1 (q g + h), and q makes the mean of c.x zero."""
    random, scheme, count = np.random.default_rng(seed), Scheme.gauss(4), 60
    matrix, (g, h, c) = row_with_growth(random, size, min(unstable, size)), random.normal(size=(3, size))
    forcing = np.tile(np.column_stack([g, h]), (count, 4, 1, 1))
    rows = np.tile(np.outer(scheme.weights, c), (count, 1, 1, 1)) / count
    steps = constant_steps(matrix, scheme, count, 20.0)
    solved = periodic_solution(steps, forcing, Conditions(rows, np.zeros((1, 2))), tolerance)
    by_g, by_h = -np.linalg.solve(matrix, np.column_stack([g, h])).T
    q = -(c @ by_h) / (c @ by_g)
    assert solved.numbers.item() == pytest.approx(q, rel=1e-7)
    assert abs(solved.stages[..., 0] - (q * by_g + by_h)).max() < 1e-7 * (1 + abs(q))
