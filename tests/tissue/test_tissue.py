import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.system.symmetry import Symmetry
from auxauto.tissue.readers.native import native_text


def cell_classes(tissue, *patterns):
    return Symmetry.of(ax.System(ax.models.smith_fixed_pin(), tissue), *patterns).classes[: tissue.cells]


def neighbours(tissue):
    return np.bincount(tissue.pairs.ravel(), minlength=tissue.cells)


def polygon_area(corners):
    x, y = corners.T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@pytest.mark.parametrize(
    ("spec", "cells", "pairs"),
    [
        ("line:1", 1, 0),
        ("line:150", 150, 149),
        (" LINE: 20, Left = Free", 20, 19),
        ("ring:20", 20, 20),
        ("hex:50x50", 2500, 50 * 49 + 49 * 99),
        ("hex:1x4", 4, 3),
        ("square:3x4", 12, 17),
        ("cubic:6x6x6", 216, 3 * 5 * 36),
    ],
)
def test_a_lattice_has_the_cells_and_pairs_that_counting_gives(spec, cells, pairs):
    tissue = ax.Tissue.read(spec)
    assert (tissue.cells, len(tissue.pairs), len(tissue.outlines)) == (cells, pairs, cells)


def test_a_neumann_end_is_a_wall_from_a_cell_to_itself():
    assert ax.Tissue.line(3).contact_matrix.toarray().tolist() == [[1, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert ax.Tissue.line(2, "free", "neumann").neumann.tolist() == [0, 1]


def test_hexagons_follow_the_papers_layout():
    tissue = ax.Tissue.hexagonal(6, 5)
    counts = neighbours(tissue).reshape(6, 5)
    assert counts[1:-1, 0].tolist() == [5, 3, 5, 3]
    assert counts[1:-1, -1].tolist() == [3, 5, 3, 5]
    assert (counts[0, 1:-1] == 4).all() and (counts[1:-1, 1:-1] == 6).all()
    assert tissue.positions[0, 1] > tissue.positions[5, 1] and tissue.positions[5, 0] > tissue.positions[0, 0]
    assert tissue.sizes == pytest.approx(3 * math.sqrt(3) / 2)


@pytest.mark.parametrize("spec", ["line:4", "hex:5x4", "square:3x4", "voronoi:60,seed=3", "voronoi:9,irregularity=1"])
def test_sizes_are_the_outlines_areas_and_contacts_their_shared_edges(spec):
    tissue = ax.Tissue.read(spec)
    assert tissue.sizes == pytest.approx([polygon_area(corners) for corners in tissue.outlines])
    contacts = tissue.contact_matrix.toarray()
    for i, first in enumerate(tissue.outlines):
        for j, second in enumerate(tissue.outlines[:i]):
            shared = first[(np.linalg.norm(first[:, None] - second, axis=2) < 1e-9).any(axis=1)]
            length = np.linalg.norm(shared[0] - shared[1]) if len(shared) > 1 else 0
            assert contacts[i, j] == pytest.approx(length)


def test_a_voronoi_tissue_is_a_seeded_disc_of_the_set_mean_area():
    tissue = ax.Tissue.read("voronoi:742,seed=1")
    assert tissue.cells == 742 and tissue.sizes.mean() == pytest.approx(294)
    assert np.linalg.norm(np.vstack(tissue.outlines), axis=1).max() == pytest.approx(
        math.sqrt(742 * 294 / math.pi), rel=0.01
    )
    assert np.array_equal(tissue.sizes, ax.Tissue.voronoi(742).sizes)
    assert not np.array_equal(tissue.sizes, ax.Tissue.voronoi(742, seed=2).sizes)
    spreads = [ax.Tissue.voronoi(300, area=1, irregularity=level).sizes.std() for level in (0, 0.3, 1)]
    assert spreads[0] < 0.1 < spreads[1] < 0.25 < spreads[2]


def test_pairs_may_be_listed_both_ways_and_in_any_order():
    tissue = ax.Tissue.graph([(2, 1), (0, 1), (1, 2)], contacts=[3, 2, 3], sizes=[1, 2, 3, 4])
    assert (tissue.cells, tissue.pairs.tolist(), tissue.contacts.tolist()) == (4, [[0, 1], [1, 2]], [2, 3])
    with pytest.raises(ValueError, match="read-only"):
        tissue.sizes[0] = 9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"pairs": [(0, 1), (1, 0)], "contacts": [1, 2]}, "two different contacts"),
        ({"pairs": [(0, 0)]}, "paired with itself"),
        ({"pairs": [(0, 5)], "sizes": [1, 1]}, "names cell 5"),
        ({"pairs": [(0, -1)]}, "names cell -1"),
        ({"pairs": [(0, 1.5)]}, "whole numbers"),
        ({"pairs": [(0, 1)], "sizes": [1, -1]}, "cell 1 has -1"),
        ({"pairs": [(0, 1)], "contacts": math.nan}, "finite"),
        ({"pairs": [(0, 1)], "contacts": [1, 1]}, "1 pairs but 2 contacts"),
        ({"pairs": [(0, 10**12)]}, "1,000,000 cells"),
        ({"pairs": [(0, k) for k in range(1, 1002)]}, "limit of 1000 neighbours"),
        ({"pairs": [(0, 1)], "outlines": [[(0, 0)], [(1, 1)]]}, "three"),
    ],
)
def test_a_wrong_graph_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(ax.InputError, match=cause):
        ax.Tissue.graph(**arguments)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("blob:3", "neither a file"),
        ("line", "form line:150"),
        ("line:0", "at least 1"),
        ("line:-3", "form line:150"),
        ("line:2.5", "form line:150"),
        ("ring:2", "at least 3"),
        ("hex:5", "form hex:50x50"),
        ("hex:99999x99999", "1,000,000 cells"),
        ("line:5,left=open", "Unknown left end"),
        ("line:5,lft=free", "Did you mean 'left'"),
        ("voronoi:50,seed=x", "seed=1"),
        ("voronoi:50,irregularity=2", "between 0 and 1"),
        ("voronoi:50,area=nan", "finite"),
        ("absent.json", "No such file"),
    ],
)
def test_a_wrong_name_is_refused_with_the_cause(spec, cause):
    with pytest.raises(ax.InputError, match=cause):
        ax.Tissue.read(spec)


@given(st.sampled_from(["line:", "ring:", "hex:", "voronoi:", ""]), st.text("3x,=-. leftrseda", max_size=8))
def test_any_name_gives_a_tissue_or_a_message(kind, rest):
    try:
        assert ax.Tissue.read(kind + rest.replace("333", "3")).cells >= 1
    except ax.InputError as error:
        assert str(error)


def test_a_tissue_file_keeps_every_digit(tmp_path):
    tissue = ax.Tissue.voronoi(20)
    (tmp_path / "t.json").write_text(native_text(tissue), encoding="utf-16")
    again = ax.Tissue.read(tmp_path / "t.json")
    assert (again.contact_matrix != tissue.contact_matrix).nnz == 0 and np.array_equal(again.sizes, tissue.sizes)
    assert all(map(np.array_equal, again.outlines, tissue.outlines))
    (tmp_path / "new.json").write_text(json.dumps({"format_version": 2, "cells": []}))
    with pytest.raises(ax.InputError, match="newer auxauto"):
        ax.Tissue.read(tmp_path / "new.json")


def test_a_tissue_file_says_what_it_lacks_and_names_cells_by_label(tmp_path):
    def read(**entries):
        (tmp_path / "t.json").write_text(json.dumps({"pairs": [[0, 1]], "labels": ["tip", "base"], **entries}))
        return ax.Tissue.read(tmp_path / "t.json")

    assert read(sizes=2).notes == ("There are no contacts, so each pair has contact 1.",)
    for entries, cause in (
        ({"sizes": [1, -1]}, "cell 'base' has -1"),
        ({"sizes": [1, None]}, "entry 1 is missing"),
        ({"labels": [4, 4]}, "Two cells have the label 4"),
        ({"labels": [[4], 5]}, "not a list"),
        ({"sizes": [1, 1, 1]}, "3 cells but 2 labels"),
    ):
        with pytest.raises(ax.InputError, match=f"t.json.*{cause}"):
            read(**entries)


@pytest.mark.parametrize(
    ("spec", "classes"),
    [
        ("line:9", 9),
        ("line:9,left=free", 5),
        ("line:20000,left=free", 10000),
        ("ring:12", 1),
        ("hex:12x12", 72),
        ("square:5x5", 6),
        ("cubic:4x4x4", 4),
    ],
)
def test_symmetry_classes_are_the_orbits_of_the_lattice(spec, classes):
    assert len(set(cell_classes(ax.Tissue.read(spec)))) == classes


def test_a_state_breaks_the_symmetry_that_it_does_not_share():
    ring = ax.Tissue.ring(8)
    assert cell_classes(ring, np.eye(8)[0]).tolist() == [0, 1, 2, 3, 4, 3, 2, 1]
    assert cell_classes(ring, np.arange(8.0)).tolist() == list(range(8))


def test_peaks_are_local_maxima_that_stand_out():
    peaks = ax.find_peaks(ax.Tissue.line(12), [2, 2, 5, 5, 2, 2.1, 2, 4, 4, 7, 2, 2])
    assert (peaks.count, peaks.cells.tolist(), peaks.heights.tolist()) == (2, [9, 2], [7, 5])
    assert peaks.positions[:, 0].tolist() == [9, 2]
    assert ax.find_peaks(ax.Tissue.hexagonal(3, 3), np.ones(9)).count == 0


@pytest.mark.parametrize(("spec", "neighbours"), [("hex:4x5", 6), ("square:3x4", 4), ("cubic:3x3x3", 6)])
def test_with_joined_edges_every_cell_has_all_its_neighbours(spec, neighbours):
    tissue = ax.Tissue.read(f"{spec},periodic")
    assert set(np.bincount(tissue.pairs.ravel())) == {neighbours} and not tissue.boundary.any()
