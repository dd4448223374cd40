import numpy as np
import pytest

import auxauto as ax
from auxauto.measures.polarity import densities, flux_of, flux_vectors, pin_of, polarity, wall_directions
from support.problems import on


@pytest.mark.parametrize(("model", "pin"), [("smith", "pin"), ("jonsson", "pin"), ("merks", "p"), ("stoma", "p")])
def test_pin_has_no_polarity_in_a_flat_state_on_irregular_cells(model, pin):
    system = on("voronoi:12,irregularity=1", model)
    assert (pin_of(system.model), flux_of(system.model)) == (pin, "flux_a")
    values = system.quantity(pin, dict.fromkeys(system.model.variables, 2.0))
    assert abs(polarity(system.tissue, densities(system.model, system.tissue, pin, values))).max() < 1e-14


@pytest.mark.parametrize(
    ("tissue", "cell", "neighbour", "direction"),
    [
        ("square:3x3", 4, 1, (0, 1)),
        ("square:3x3,periodic", 0, 2, (-1, 0)),
        ("hex:4x4,periodic", 0, 7, (-0.5, -(0.75**0.5))),
        ("cubic:3x3x3", 13, 22, (0, 0, 1)),
    ],
)
def test_pin_on_one_wall_gives_a_unit_vector_towards_it(tissue, cell, neighbour, direction):
    tissue = ax.Tissue.read(tissue)
    vectors = polarity(tissue, 3.0 * (tissue.walls == (cell, neighbour)).all(axis=1))
    assert vectors[cell] == pytest.approx(direction, abs=1e-5)
    assert not np.delete(vectors, cell, axis=0).any()


def test_a_steady_flow_along_a_row_passes_each_inner_cell_and_no_mirror():
    row = ax.Tissue.line(4)
    assert not wall_directions(row)[0].any()
    assert flux_vectors(row, 2.0 * np.diff(row.walls)[:, 0]).tolist() == [[1, 0], [2, 0], [2, 0], [1, 0]]
