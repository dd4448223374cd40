"""Each row of the tables is a crossing of the hand-written equations. auxauto supplies only the guesses."""

import numpy as np
import pytest

from reference.crossings import figure3_crossings
from reference.equations import paper_rhs
from support.problems import crossings
from support.solved import solved

# A cell's rates depend on the cells up to two away, so columns that are 6 cells apart share no row.
PERIOD = 12


def jacobian_of_a_row(system, state):
    """The same as `paper_jacobian`, in 12 complex steps in place of 300."""
    index = np.arange(len(state))
    slopes = [paper_rhs(system, state + 1e-30j * (index % PERIOD == k)).imag * 1e30 for k in range(PERIOD)]
    return np.transpose(slopes)[:, index % PERIOD] * (abs(index[:, None] // 2 - index // 2) <= 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "table", "length"),
    [("figure 3", "figure3_crossings.csv", 90), ("ghost end", "figure3_ghost_crossings.csv", 84)],
)
def test_each_row_has_an_eigenvalue_on_the_axis_and_its_counts(problem, table, length):
    rows, guesses = figure3_crossings(table), crossings(solved(problem, "sparse"))
    assert len(rows) == length
    for row in rows:
        T, frequency = float(row["T"]), float(row["frequency"])
        guess = min(guesses, key=lambda point: abs(point.parameters["T"] - T) + abs(point.frequency - frequency))
        system, state = guess.system, guess.system.vector(guess.state)
        assert system.parameters["T"] == pytest.approx(T, abs=1e-7)
        assert abs(paper_rhs(system, state)).max() < 1e-9

        eigenvalues = np.linalg.eigvals(jacobian_of_a_row(system, state))
        on_the_axis = eigenvalues[abs(eigenvalues.real) < 1e-9]
        expected = [0] if row["type"] == "LP" else [-frequency, frequency]
        assert sorted(on_the_axis.imag) == pytest.approx(expected, abs=1e-6)
        others = np.count_nonzero(eigenvalues.real >= 1e-9)
        assert sorted([int(row["unstable_before"]), int(row["unstable_after"])]) == [others, others + len(expected)]
