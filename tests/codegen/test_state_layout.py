"""The order of the unknowns in a state, against orders that are written out here."""

from itertools import product

import numpy as np
import pytest

from auxauto.system.layout import by_variable, layout_of
from auxauto.system.system import assembly_of
from auxauto_codegen.layout import StateLayout
from support.problems import on

SHAPES = [(1, 1), (1, 4), (5, 1), (3, 3), *np.random.default_rng(0).integers(2, 12, (6, 2)).tolist()]
every_shape = pytest.mark.parametrize(("cells", "variables"), SHAPES)


def test_three_cells_with_two_variables_list_each_cell_in_turn():
    layout, state = StateLayout(3, 2), np.array([10, 11, 20, 21, 30, 31])
    assert (layout.size, layout.shape) == (6, (3, 2))
    assert layout.cell_of.tolist() == [0, 0, 1, 1, 2, 2]
    assert layout.variable_of.tolist() == [0, 1, 0, 1, 0, 1]
    assert layout.table(state).tolist() == [[10, 11], [20, 21], [30, 31]]
    assert layout.values(state, 1).tolist() == [11, 21, 31]
    assert layout.from_values([[10, 20, 30], [11, 21, 31]]).tolist() == state.tolist()
    assert layout.per_variable([7, 8]).tolist() == [7, 8, 7, 8, 7, 8]
    assert layout.per_cell([7, 8, 9]).tolist() == [7, 7, 8, 8, 9, 9]
    assert layout.index(np.array([2, 0]), 1).tolist() == [5, 1]


@every_shape
@pytest.mark.parametrize("leading", [(), (0,), (4,), (2, 3)])
def test_every_view_finds_each_unknown_and_keeps_the_leading_axes(cells, variables, leading):
    layout = StateLayout(cells, variables)
    states = np.random.default_rng(1).standard_normal((*leading, cells * variables))
    table, columns = layout.table(states), [layout.values(states, v) for v in range(variables)]
    for place, (cell, v) in enumerate(product(range(cells), range(variables))):
        assert (layout.index(cell, v), layout.cell_of[place], layout.variable_of[place]) == (place, cell, v)
        assert np.array_equal(table[..., cell, v], states[..., place])
        assert np.array_equal(columns[v][..., cell], states[..., place])
    assert np.array_equal(layout.from_stored(table), states)
    assert np.array_equal(layout.from_values(columns), states)


@every_shape
def test_values_of_cells_and_variables_go_to_their_unknowns(cells, variables):
    layout, random = StateLayout(cells, variables), np.random.default_rng(2)
    of_cells, of_variables = random.random((2, cells)), random.random((2, variables))
    for place, (cell, v) in enumerate(product(range(cells), range(variables))):
        assert np.array_equal(layout.per_cell(of_cells)[:, place], of_cells[:, cell])
        assert np.array_equal(layout.per_variable(of_variables)[:, place], of_variables[:, v])


def test_writing_to_a_view_changes_the_state():
    layout, state = StateLayout(3, 2), np.zeros(6)
    layout.values(state, 1)[[0, 2]] = 5
    layout.table(state)[1, 0] = 7
    assert state.tolist() == [0, 5, 7, 0, 0, 5]


def test_a_state_of_another_size_has_no_table():
    with pytest.raises(ValueError, match="size 8"):
        StateLayout(3, 2).table(np.zeros(8))


def test_a_system_its_assembly_and_its_equations_share_one_order():
    system = on("line:3")
    assert layout_of(system) == assembly_of(system).layout == StateLayout(3, 2)
    assert list(map(str, system.equations())) == ["a[0]", "p[0]", "a[1]", "p[1]", "a[2]", "p[2]"]
    named = by_variable(system, np.arange(6.0))
    assert {name: values.tolist() for name, values in named.items()} == {"a": [0, 2, 4], "p": [1, 3, 5]}
