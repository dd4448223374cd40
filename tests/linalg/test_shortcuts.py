"""Neither the split by symmetry nor a guide from another step may lose an eigenvalue."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from auxauto.linalg.bendixson import Bendixson
from auxauto.linalg.blocks import Blocks
from auxauto.linalg.factoriser import entry_positions
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.krylov import krylov_spectrum
from auxauto.system.layout import layout_of
from auxauto.system.symmetry import Symmetry
from support.problems import general


def split(model, tissue, smallest=1, is_flat=False, **parameters):
    """The state is homogeneous, or random but as symmetric as the tissue."""
    system = general(model, tissue, **parameters)
    symmetry = Symmetry.of(system)
    state = symmetry.expand(np.random.default_rng(0).uniform(2, 3, symmetry.equations.size))
    jacobian = Jacobian(system.jacobian(system.homogeneous_state() if is_flat else state), layout_of(system))
    return jacobian, Blocks(jacobian.matrix, jacobian.layout, symmetry.class_of, smallest)


def assert_same(found, expected):
    table = abs(found[:, None] - expected)
    assert len(found) == len(expected) and table[linear_sum_assignment(table)].max(initial=0) < 1e-6


@pytest.mark.parametrize(
    ("model", "tissue", "count"),
    [
        ("smith", "line:9,right=neumann", 2),
        ("smith", "line:9", 1),
        ("smith", "ring:9", 2),
        ("smith", "square:5x6", 4),
        ("smith", "cubic:3x4x5", 8),
        ("smith", "voronoi:20", 1),
        ("chitwood", "hex:6x6", 2),
        ("merks", "square:3x4", 4),
        ("stoma", "ring:6", 2),
    ],
)
def test_the_blocks_have_all_the_eigenvalues_of_the_whole(model, tissue, count):
    jacobian, blocks = split(model, tissue)
    parts = [block.jacobian.matrix.toarray() for block in blocks(jacobian)]
    assert len(parts) >= count and (count > 1 or len(parts) == 1)
    assert_same(np.concatenate(list(map(np.linalg.eigvals, parts))), np.linalg.eigvals(jacobian.matrix.toarray()))


def test_a_matrix_that_is_not_quite_symmetric_is_not_split():
    jacobian, blocks = split("smith", "square:5x6")
    jacobian.matrix.data[0] *= 1 + 1e-10
    assert len(blocks(jacobian)) == 1


@pytest.mark.parametrize("guide", ["none", "true", "one vector", "noise", "zero", "far too long"])
@pytest.mark.parametrize("smallest", [100, 1000])
def test_no_guide_however_wrong_changes_the_eigenvalues(guide, smallest):
    jacobian, blocks = split("smith", "square:14x15", smallest, is_flat=True, rho_IAA=1.5, T=1.87)
    arguments = jacobian, jacobian.matrix, 0.17, 400, blocks(jacobian)
    true = krylov_spectrum(*arguments)
    guides = {
        "none": None,
        "true": true,
        "one vector": replace(true, values=true.values[:1], vectors=true.vectors[:, :1], steps_to_rule_out=1),
        "noise": replace(true, vectors=np.random.default_rng(0).standard_normal(true.vectors.shape), floor=-1e-9),
        "zero": replace(true, vectors=0 * true.vectors, values=true.values + 5j),
        "far too long": replace(true, steps_to_rule_out=10**6),
    }
    found, dense = krylov_spectrum(*arguments, guides[guide]), np.linalg.eigvals(jacobian.matrix.toarray())
    assert found.certain and found.unstable == np.count_nonzero(dense.real > 0) > 1
    assert_same(found.values, dense[dense.real >= found.floor])
    assert found.velocities == pytest.approx(found.values, abs=1e-6)


def test_bendixsons_bounds_are_the_row_sums_of_the_two_parts():
    matrix = split("merks", "voronoi:12")[0].matrix
    dense = matrix.toarray()
    reach = (abs(dense + dense.T).sum(axis=1) / 2 - abs(dense.diagonal()) + dense.diagonal()).max()
    height = abs(dense - dense.T).sum(axis=1).max() / 2
    assert Bendixson(*entry_positions(matrix))(matrix.data) == pytest.approx((reach, height))
