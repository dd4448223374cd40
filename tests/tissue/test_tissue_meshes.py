"""LeafML, PLY and .init files, and tissues from Python objects."""

import struct

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from support import tissue_files as sample
from support.tissue_files import (
    BOUNDARY,
    CONTACTS,
    OUTLINES,
    POINTS,
    SIZES,
    by_label,
    contacts_of,
    is_the_sample,
    saved,
    sizes_of,
)

POLYGON_FACES = [(corners, label) for label, corners in OUTLINES.items()]
CUBE_FACES = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8-sig", "\n\n")]
)
def test_text_formats_are_known_by_their_content_however_they_were_saved(tmp_path, encoding, end):
    def read(text):
        return ax.Tissue.read(saved(tmp_path / "tissue.dat", (end + text).replace("\n", end), encoding))

    leaf = read(sample.leafml())
    assert is_the_sample(leaf) and by_label(leaf, leaf.boundary) == BOUNDARY and not leaf.cut.any()
    assert leaf.positions[leaf.index(7)] == pytest.approx([5 / 6, 13 / 6])
    walls = read(sample.init())
    assert (walls.sizes.tolist(), walls.contacts.tolist()) == (list(SIZES.values()), list(CONTACTS.values()))
    assert is_the_sample(read(sample.write_mesh(tmp_path / "m", sample.tilted(POINTS), POLYGON_FACES).read_text()))


@pytest.mark.parametrize("order", [None, "<", ">"])
@pytest.mark.parametrize("faces", [sample.triangles(), POLYGON_FACES], ids=["triangles", "polygons"])
def test_a_mesh_is_measured_on_its_surface(tmp_path, order, faces):
    tissue = ax.Tissue.read(sample.write_mesh(tmp_path / "m.ply", sample.tilted(POINTS), faces, order))
    assert is_the_sample(tissue) and by_label(tissue, tissue.cut) == pytest.approx(BOUNDARY)
    outline = tissue.outlines[tissue.index(3)]
    assert np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1) == pytest.approx([1] * 10)


@given(st.permutations(sample.triangles()), st.lists(st.booleans(), min_size=24, max_size=24))
def test_the_order_and_direction_of_faces_and_unshared_vertices_do_not_matter(tmp_path, faces, flips):
    points = [sample.tilted(POINTS)[k] for corners, _ in faces for k in corners]
    own = [(np.arange(3 * k, 3 * k + 3)[:: -1 if flips[k] else 1], label) for k, (_, label) in enumerate(faces)]
    assert is_the_sample(ax.Tissue.read(sample.write_mesh(tmp_path / "m.ply", points, own, "<")))


def test_unlabelled_faces_are_no_cell(tmp_path):
    faces = [(corners, {9: 0, 12: -1}.get(label, label)) for corners, label in sample.triangles()]
    tissue = ax.Tissue.read(sample.write_mesh(tmp_path / "m.ply", sample.tilted(POINTS), faces))
    assert contacts_of(tissue) == pytest.approx({(3, 7): 3}) and "8 faces" in tissue.notes[0]
    assert ax.Tissue.read(tmp_path / "m.ply", background=7).labels.tolist() == [0, 3]


@pytest.mark.parametrize("order", [None, "<"])
def test_a_face_of_no_cell_may_have_any_corners(tmp_path, order):
    faces = [([0, 1], -1), *POLYGON_FACES[:2], ([7], 0), ([0, 1, 99], -1), *POLYGON_FACES[2:], ([5, 6], -1)]
    tissue = ax.Tissue.read(sample.write_mesh(tmp_path / "m.ply", sample.tilted(POINTS), faces, order))
    assert is_the_sample(tissue) and tissue.notes == ("Left out 4 faces with no label or that of the background.",)


def test_a_face_of_two_corners_adds_nothing_to_a_cell_and_is_no_cell_alone(tmp_path):
    path = sample.write_mesh(tmp_path / "m.ply", sample.tilted(POINTS), [*POLYGON_FACES, ([3, 8], 7), ([5, 6], 20)])
    with pytest.raises(ax.InputError, match=r"Face 5 .* cell 20 has no area\. Give background=0\+20"):
        ax.Tissue.read(path)
    tissue = ax.Tissue.read(path, background="0+20")
    assert is_the_sample(tissue) and "1 face with fewer than three corners" in tissue.notes[1]


def test_faces_without_labels_take_those_of_their_vertices(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty int label\n"
    rest = "element face 4\nproperty list uchar int vertex_indices\nend_header\n0 0 5\n3 0 -1\n0 4 -1\n3 4 8\n"
    tissue = ax.Tissue.read(saved(tmp_path / "m.ply", header + rest + "3 0 1 2\n2 1 2\n3 1 3 2\n0\n"))
    assert sizes_of(tissue) == {5: 6, 8: 6} and contacts_of(tissue) == {(5, 8): 5}


def test_cells_that_are_closed_surfaces_have_volumes_and_areas(tmp_path):
    points = [(x, y, z) for left, right in ((0, 1), (1, 5)) for x in (left, right) for y in (0, 2) for z in (0, 3)]
    faces = [(np.array(face) + 8 * k, 4 + k) for k in (0, 1) for face in CUBE_FACES]
    tissue = ax.Tissue.read(sample.write_mesh(tmp_path / "m.ply", points, faces))
    assert sizes_of(tissue) == pytest.approx({4: 6, 5: 24}) and contacts_of(tissue) == {(4, 5): 6}
    assert tissue.boundary.tolist() == [16, 46] and set(map(tuple, tissue.hulls[1].tolist())) == set(points[8:])
    faces[0] = (faces[0][0][::-1], 4)
    with pytest.raises(ax.InputError, match="cell 4 disagree on its inside"):
        ax.Tissue.read(sample.write_mesh(tmp_path / "m.ply", points, faces))


def test_a_cell_graph_names_its_cells_by_label_and_says_what_it_lacks(tmp_path):
    header, _, body = sample.cell_graph().partition("end_header\n")
    data = b"".join(struct.pack("<i3fB3f", label, 0, 0, 0, 2, 0.5, 0.5, SIZES[label]) for label in OUTLINES)
    data += struct.pack("<20I", *map(int, body.split()[-20:]))
    (tmp_path / "binary.ply").write_bytes(
        header.replace("ascii", "binary_little_endian").encode() + b"end_header\n" + data
    )
    for path in (saved(tmp_path / "text.ply", sample.cell_graph()), tmp_path / "binary.ply"):
        tissue = ax.Tissue.read(path)
        assert sizes_of(tissue) == SIZES and contacts_of(tissue) == dict.fromkeys(CONTACTS, 1)
        assert tissue.positions is None and tissue.notes == ("There are no contacts, so each pair has contact 1.",)


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (sample.leafml(), '<node n="14"/>', '<node n="20"/>', "Cell 9, from line 26, names node 20"),
        (sample.leafml(), 'x="4"', 'x="4,5"', "Line 8: A node's 'x' must be a finite number"),
        (sample.leafml(), 'index="12"', 'index="9"', "Line 28: Cell 9 is there already, in line 26"),
        (sample.leafml(), "<leaf ", '<!DOCTYPE leaf [<!ENTITY a "1">]>\n<leaf ', "Line 2 declares the entity 'a'"),
        (sample.leafml(), "<nodes>", "<a>" * 60, "Line 3: .* deeper than the limit of 50"),
        (sample.leafml(), "<leaf ", "<svg ", "starts with <svg>"),
        (sample.init(), "0 0 -1 0 1", "0 4 -1 0 1", "Line 2 names the unknown cell 4"),
        (sample.init(), "0 0 -1 0 1", "0 0 -1 0 2", "cell 0 do not close, at vertex 1"),
        (sample.init(), "20 2 ", "19 2 ", "Line 25 should start the vertices with their count, 20"),
        (sample.init(), "\n4 0\n", "\n4,0 0\n", "Line 30, in the vertices, has '4,0'"),
        (sample.init(), "4 22 20", "2000000 22 20", "1,000,000 cells"),
        (sample.init(), "4 22 20", "4 99999999999 20", "middle of the walls"),
        (sample.cell_graph(), "\n3 7\n", "\n3 8\n", r"Edge 0 \(line 18\) names the unknown cell 8"),
        (sample.cell_graph(), "0.5 5 ", "0.5 -5 ", r"Vertex 1 \(line 15\), cell 3, must have a positive"),
        (sample.cell_graph(), "0.5 5 ", "0.5 nan ", r"Vertex 1 \(line 15\) must have a finite number"),
        (sample.cell_graph(), "0.5 5 ", "0.5 ", r"Vertex 1 \(line 15\) does not hold"),
        (sample.cell_graph(), "\n12 0", "\n9 0", r"Vertex 2 \(line 16\) has the label 9 again"),
        (sample.cell_graph(), "edge 10", "edge 9", "Line 27 follows the last row"),
        (sample.cell_graph(), "edge 10", "edge 99999999999999", "ends after 10 of"),
    ],
    ids=lambda value: value[:12],
)
def test_a_wrong_file_is_refused_with_the_place(tmp_path, text, old, new, cause):
    with pytest.raises(ax.InputError, match=f"bad.dat.*{cause}"):
        ax.Tissue.read(saved(tmp_path / "bad.dat", text.replace(old, new, 1)))


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    path, points = tmp_path_factory.mktemp("meshes") / "m.ply", sample.tilted(POINTS)
    meshes = [
        sample.write_mesh(path, points, faces, order).read_bytes()
        for faces in (sample.triangles(), POLYGON_FACES)
        for order in (None, "<")
    ]
    return [*meshes, sample.leafml().encode(), sample.init().encode(), sample.cell_graph().encode()]


def test_a_truncated_file_is_refused(tmp_path, whole_files):
    for data in whole_files:
        for length in range(len(data) - 4, 0, -11):
            (tmp_path / "cut.dat").write_bytes(data[:length])
            with pytest.raises(ax.InputError, match=r"cut\.dat"):
                ax.Tissue.read(tmp_path / "cut.dat")
    assert "truncated" in ax.Tissue.read(saved(tmp_path / "g.ply", sample.cell_graph()[:-1])).notes[0]


@given(
    st.lists(
        st.tuples(st.floats(0, 1, exclude_max=True), st.sampled_from(b"0179 -.e\n\0\xff<")), min_size=1, max_size=3
    )
)
def test_a_damaged_file_gives_a_valid_tissue_or_a_message(tmp_path, whole_files, changes):
    for data in map(bytearray, whole_files):
        for place, byte in changes:
            data[int(place * len(data))] = byte
        (tmp_path / "bad.dat").write_bytes(data)
        try:
            assert (ax.Tissue.read(tmp_path / "bad.dat").sizes > 0).all()
        except ax.InputError as error:
            assert "bad.dat" in str(error)


def test_polygons_need_not_share_their_corners():
    corners = {
        3: [(0, 0), (3, 0), (3, 2), (1, 2), (1, 1), (0, 1), (0, 0)],
        7: [(0, 1), (0, 3), (2, 3), (2, 2), (1, 2), (1, 1 + 1e-9)],
        9: [(3, 0), (4, 0), (4, 2), (3, 2)],
        12: [(2, 2), (4, 2), (4, 3), (2, 3)],
    }
    assert is_the_sample(ax.Tissue.from_polygons(corners))
    assert is_the_sample(ax.Tissue.from_polygons([sample.tilted(v) for v in corners.values()], labels=list(corners)))
    with pytest.raises(ax.InputError, match="cells 9 and 20 overlap"):
        ax.Tissue.from_polygons(corners | {20: corners[9]})
    with pytest.raises(ax.InputError, match="Cell 20 has no area"):
        ax.Tissue.from_polygons(corners | {20: [(9, 0), (10, 0), (11, 0)]})


@pytest.mark.parametrize("spec", ["voronoi:80,irregularity=1", "hex:4x5", "square:3x3"])
def test_the_outlines_of_a_generated_tissue_give_it_back(spec):
    tissue = ax.Tissue.read(spec)
    again = ax.Tissue.from_polygons(tissue.outlines)
    assert contacts_of(again) == pytest.approx(contacts_of(tissue)) and again.sizes == pytest.approx(tissue.sizes)
    assert again.boundary == pytest.approx(tissue.boundary)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_networkx_graph_keeps_its_nodes_as_labels(kind):
    graph = kind()
    graph.add_nodes_from((label, {"area": SIZES[label], "pos": (label, 0)}) for label in OUTLINES)
    for (i, j), contact in CONTACTS.items():
        graph.add_edges_from([(i, j), (j, i)], weight=contact / 2 if kind is nx.MultiGraph else contact)
    tissue = ax.Tissue.from_networkx(graph)
    assert is_the_sample(tissue) and tissue.labels.tolist() == tissue.positions[:, 0].tolist() == list(OUTLINES)
    del graph.nodes[7]["area"]
    with pytest.raises(ax.InputError, match="Node 7 has no 'area'"):
        ax.Tissue.from_networkx(graph)


def test_a_bare_networkx_graph_has_unit_measures_and_says_so():
    tissue = ax.Tissue.from_networkx(nx.grid_2d_graph(2, 3))
    assert tissue.labels[1] == "(0, 1)" and len(tissue.notes) == 2
    assert (tissue.contact_matrix != ax.Tissue.square(2, 3).contact_matrix).nnz == 0


def test_an_adjacency_matrix_is_symmetric_or_triangular():
    upper = np.array([[0, 3, 2, 1], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0]])
    for matrix in (upper, scipy.sparse.csr_array(upper + upper.T), scipy.sparse.coo_matrix(upper.T)):
        assert is_the_sample(ax.Tissue.from_adjacency(matrix, sizes=list(SIZES.values()), labels=list(SIZES)))
    assert ax.Tissue.from_adjacency(ax.Tissue.line(3).contact_matrix).neumann.tolist() == [1, 0, 0]
    for matrix, cause in (
        (upper + 2 * upper.T, "Cells 3 and 7 have two different contacts"),
        (upper + np.eye(4, k=-3), "Cell 3 touches cell 7, but not"),
        (-upper, "cells 3 and 7 has -3"),
        (upper[:3], "square"),
    ):
        with pytest.raises(ax.InputError, match=cause):
            ax.Tissue.from_adjacency(matrix, labels=list(SIZES))
