"""Tables that hold more than one tissue's cells and walls: frames, the outside, distances, and other cells' rows."""

import json
import re
from pathlib import Path

import pytest

import auxauto as ax
from support import tissue_files as sample
from support.problems import DATA
from support.table_files import read as read
from support.tissue_files import CELLS_CSV, PAIRS_CSV, POINTS, by_label, contacts_of, saved, sizes_of


def offered(error, option):
    """The value that a message gives as its way out."""
    return re.search(rf"{option}=(\S+?)\.?( |$)", str(error.value))[1]


def pairs_of(pairs):
    return "source,target\n" + "".join(f"{i},{j}\n" for i, j in pairs)


def test_two_frames_are_refused_by_their_column_and_one_can_be_chosen(cli):
    path = DATA / "faults/time_pairs.csv"
    refused = cli("tissue", path)
    assert refused.returncode == 2 and re.search("column 'frame' .* 2 frames: 0, 1.*frame=frame:0", refused.stderr)
    assert contacts_of(ax.Tissue.read(path, frame=0)) == {(1, 2): 3, (2, 3): 4}
    assert contacts_of(ax.Tissue.read(f"{path},frame=frame:1.0")) == {(1, 3): 5, (3, 4): 6}
    assert len(ax.Tissue.read(path, frame="all").pairs) == 4
    assert "Left out 2 rows whose 'frame' is not 1." in json.loads(cli("tissue --json --frame 1", path).stdout)["notes"]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Time (h)", "0,5", "12"),
        ("t", "0.0E+00", "1.0E+00"),
        ("Stage", "early", "late"),
        ("sample_id", "wt-1", "wt-2"),
        ("ImageNumber", "1", "2"),
        ("time", "08:00", "20:00"),
        ("Aufnahme", "1", "2"),
    ],
)
def test_the_way_out_that_is_offered_for_frames_works(read, heading, first, second):
    text = f"source;target;length;{heading}\n1;2;3;{first}\n2;3;4;{first}\n1;2;5;{second}\n2;4;6;{second}\n"
    with pytest.raises(ax.InputError, match=re.escape(f"column {heading!r}")) as error:
        read(text)
    assert contacts_of(read(text, frame=offered(error, "frame"))) == {(1, 2): 3, (2, 3): 4}


def test_frames_of_several_samples_are_chosen_column_by_column(read):
    text = "sample,time,i,j\na,0,1,2\na,1,1,3\nb,0,1,4\nb,1,1,5\n"
    with pytest.raises(ax.InputError, match=r"column 'time'.*frame=sample:b\+time:0"):
        read(text, frame="sample:b")
    assert list(contacts_of(read(text, frame="sample:b+time:1"))) == [(1, 5)]


def test_a_table_of_cells_has_frames_only_if_its_labels_repeat(read):
    pairs, cells = pairs_of([(1, 2)]), "label,stage,area\n1,young,2\n2,old,3\n"
    assert sizes_of(read(pairs, cells)) == {1: 2, 2: 3}
    cells += "1,old,5\n2,young,7\n"
    for tables in ((pairs, cells), (cells,)):
        with pytest.raises(ax.InputError, match="column 'stage'"):
            read(*tables)
        assert sizes_of(read(*tables, frame="old")) == {1: 5, 2: 3}


@pytest.mark.parametrize(
    ("text", "frame", "cause"),
    [
        ("t,i,j\n0,1,2\n1,1,3\n", "2", "no frame '2': the column 't' has 0, 1"),
        ("t,i,j\n0,1,2\n,2,3\n1,1,3\n", "0", "'t' in line 3 is missing"),
        ("i,j\n1,2\n", "0", "No column of frames"),
        ("i,j\n1,2\n2,3\ni,j\n1,2\n1,3\n", None, "header comes again in line 4.*several frames"),
    ],
)
def test_frames_that_cannot_be_told_apart_are_refused(read, text, frame, cause):
    with pytest.raises(ax.InputError, match=cause):
        read(text, frame=frame)


def test_a_label_that_touches_every_cell_gets_a_warning_with_a_way_out(cli):
    path = DATA / "faults/outside0.csv"
    assert re.search("Warning: The label 0 touches every other cell.*background=0", cli("tissue", path).stderr)
    tissue = ax.Tissue.read(path, background=0)
    assert contacts_of(tissue) == {(1, 2): 3, (2, 3): 4} and by_label(tissue, tissue.boundary) == {1: 30, 2: 40, 3: 35}
    assert not tissue.summary()["warnings"] and "The background is in 3 rows" in tissue.notes[-1]


@pytest.mark.parametrize(("outside", "side"), [(0, 2), (99, 3), (255, 6), ("outside", 2), ("rest", 6)])
def test_an_outside_that_touches_only_the_rim_is_named_whatever_its_label(read, outside, side):
    grid = {(x, y): 1 + x + side * y for x in range(side) for y in range(side)}
    inner = [(k, grid[near]) for (x, y), k in grid.items() for near in ((x + 1, y), (x, y + 1)) if near in grid]
    text = pairs_of([*inner, *((k, outside) for place, k in grid.items() if {0, side - 1} & set(place))])
    (warning,) = read(text).summary()["warnings"]
    assert "may be the outside" in warning and warning.endswith(f"drop={outside}.")
    rest = read(text, drop=str(outside))
    assert len(rest.pairs) == len(inner) and not rest.summary()["warnings"]


@pytest.mark.parametrize("spec", ["line:3", "ring:3", "hex:2x2", "hex:5x5", "cubic:3x3x3", "voronoi:60,irregularity=1"])
def test_an_ordinary_tissue_has_no_outside_among_its_cells(read, spec):
    assert not read(pairs_of(ax.Tissue.read(spec).pairs + 1)).summary()["warnings"]


def test_an_outside_past_the_limit_of_neighbours_is_refused_with_a_way_out(read):
    text = pairs_of(pair for k in range(1, 1002) for pair in ((0, k), (k, k + 1)))
    with pytest.raises(ax.InputError, match="label 0 touches 1,001 cells") as error:
        read(text)
    assert read(text, background=offered(error, "background")).cells == 1002


def test_the_background_is_no_cell_even_if_the_table_of_cells_lists_it(read):
    assert sample.is_the_sample(read(PAIRS_CSV + "0,3,4\n", CELLS_CSV + "0,0,0,0\n", background=0))


@pytest.mark.parametrize(
    "text",
    [
        "Object,Neighbor\n1,2\n2,1\n2,3\n3,2\n",
        "Object,Neighbor,Distance\n1,2,7.5\n2,1,7.5\n2,3,8\n3,2,8\n",
        "source,target,centroid distance (um)\n1,2,7.5\n2,3,8\n",
        "Module Number,Relationship,First Image Number,First Object Number,Second Image Number,Second Object Number\n"
        "7,Neighbors,1,1,1,2\n7,Neighbors,1,2,1,3\n",
    ],
)
def test_objects_and_their_neighbours_are_read_and_a_distance_is_no_contact(read, text):
    tissue = read(text, "Object,area\n1,4\n2,5\n3,6\n")
    assert contacts_of(tissue) == {(1, 2): 1, (2, 3): 1} and sizes_of(tissue) == {1: 4, 2: 5, 3: 6}
    assert any("a distance is no contact" in note for note in tissue.notes) == ("istance" in text)


@pytest.mark.parametrize("options", [{}, {"contact_column": "distanc"}])
def test_a_distance_is_never_offered_as_the_contact(read, options):
    with pytest.raises(ax.InputError, match="touching") as error:
        read("source,target,distance,touching\n1,2,7.5,3\n", **options)
    assert "distance" not in str(error.value).partition("pairs.csv")[2]


@pytest.fixture(params=["m.ply", "g.ply", "pairs.csv"])
def tissue_file(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample.write_mesh(Path("m.ply"), sample.tilted(POINTS), sample.triangles())
    saved(Path("g.ply"), sample.cell_graph())
    saved(Path("pairs.csv"), PAIRS_CSV)
    return request.param


def test_the_rows_of_cells_that_a_mesh_lacks_are_left_out_with_a_note(tmp_path):
    mesh = sample.write_mesh(tmp_path / "m.ply", sample.tilted(POINTS), sample.triangles())
    heat = saved(tmp_path / "heat.csv", "Label,Area\n12,20\n5,0\n3,50\n9,21\n40,nan\n7,30\n")
    tissue = ax.Tissue.read(mesh, cells=heat)
    assert sizes_of(tissue) == {3: 50, 7: 30, 9: 21, 12: 20}
    assert "In 'heat.csv': Left out 2 rows of cells that 'm.ply' lacks: 5, 40." in tissue.notes


def test_a_cell_that_the_heat_map_lacks_is_refused_with_a_way_out_that_works(tissue_file):
    saved(Path("heat.csv"), "Label,Area,Center_X,Center_Y\n12,20,3,2\n3,50,1,1\n9,21,4,1\n")
    source = f"{tissue_file},cells=heat.csv"
    with pytest.raises(ax.InputError, match=r"[Cc]ell 7.*heat\.csv") as error:
        ax.Tissue.read(source)
    for way_out in (f"keep={offered(error, 'keep')}", "drop=7"):
        tissue = ax.Tissue.read(f"{source},{way_out}")
        assert sizes_of(tissue) == {3: 50, 9: 21, 12: 20} and list(contacts_of(tissue)) == [(3, 9), (3, 12), (9, 12)]
        assert tissue.notes[-1] == "Dropped 1 cell by the selection: 7."
    with pytest.raises(ax.InputError, match=r"Cell 7 of .* is missing.*drop=7"):
        ax.Tissue.read(f"{source},drop=9")


def test_a_heat_map_may_have_both_more_and_fewer_cells_than_its_mesh(tmp_path):
    mesh = sample.write_mesh(tmp_path / "m.ply", sample.tilted(POINTS), sample.triangles())
    heat = saved(tmp_path / "heat.csv", "Label,Area\n12,20\n3,50\n9,21\n8,30\n")
    tissue = ax.Tissue.read(mesh, cells=heat, keep=heat)
    assert sizes_of(tissue) == {3: 50, 9: 21, 12: 20} and sum("lacks: 8." in note for note in tissue.notes) == 1
    with pytest.raises(ax.InputError, match=r"heat\.csv.*lists no cell of 'm\.ply'"):
        ax.Tissue.read(mesh, cells=saved(heat, "Label,Area\n1,20\n2,50\n"))
