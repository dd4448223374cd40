"""CellSeT's XML as a tissue, and its cell types as a field."""

import random
from collections import Counter

import numpy as np
import pytest

import auxauto as ax
from support.tissue_files import SHARED, needs_shared

# A square of side 2, and to its right a 3 by 2 rectangle. The wall between them has a dent, and comes in two pieces.
WALLS = {
    0: [(2, 0), (0, 0), (0, 2), (2, 2)],
    1: [(2, 0), (2.75, 1)],
    2: [(2, 2), (2.75, 1)],
    3: [(2, 0), (5, 0)],
    4: [(5, 0), (5, 2)],
    5: [(2, 2), (5, 2)],
}
CELLS = {7: (2, [0, 1, 2]), 3: (4, [5, 1, 3, 2, 4])}
ZONED = ax.Model("zoned", {"k": 1}, {"a": {"rate": "k*zone - a"}}, fields={"zone": 0})


def cellset(path, cells=CELLS, walls=WALLS, truncated=(), edges=(), root="cellsetdata", encoding="utf-8-sig"):
    lines = ['<?xml version="1.0" encoding="utf-8"?>', f"<{root}>", "<cells>"]
    for label, (group, own) in cells.items():
        named = "".join(f'<wall id="{wall}" />' for wall in own)
        lines.append(
            f'<cell id="{label}" group="{group}" truncated="{label in truncated}"><walls>{named}</walls></cell>'
        )
    lines.append("</cells><walls>")
    for wall, points in walls.items():
        listed = "".join(f'<point x="{x}" y="{y}" />' for x, y in points)
        lines.append(f'<wall id="{wall:03}" edgewall="{wall in edges}" group="0"><points>{listed}</points></wall>')
    names = '<group id="2" name="epidermis" /><group id="4" name="cortex" /><group id="4" name="aerenchyma" />'
    lines.append(f"</walls><groups><cellgroups>{names}</cellgroups>")
    lines.append(f'<wallgroups><group id="2" name="thick" /></wallgroups></groups></{root}>')
    path.write_text("\n".join(lines), encoding=encoding)
    return path


@pytest.mark.parametrize(("root", "encoding"), [("cellsetdata", "utf-8-sig"), ("granardata", "utf-16")])
def test_sizes_are_areas_and_contacts_the_lengths_of_bent_walls(tmp_path, root, encoding):
    tissue = ax.Tissue.read(cellset(tmp_path / "root.xml", edges=[4], root=root, encoding=encoding))
    assert tissue.labels.tolist() == [3, 7]
    assert tissue.sizes == pytest.approx([6 - 0.75, 4 + 0.75])
    assert tissue.contacts == pytest.approx([2 * 1.25])
    assert tissue.positions[1] == pytest.approx([(4 * 1 + 0.75 * 2.25) / 4.75, 1])
    assert (tissue.boundary.tolist(), tissue.cut.tolist()) == ([8, 6], [2, 0])
    assert (tissue.powers, tissue.y_down) == ((2, 1), root == "cellsetdata")
    assert "2 epidermis (1), 4 cortex (1)" in tissue.notes[-1]


@pytest.mark.parametrize("seed", range(3))
def test_walls_in_any_order_and_direction_give_the_tissue_that_they_were_taken_from(tmp_path, seed):
    chance, sheet, numbers, cells = random.Random(seed), ax.Tissue.voronoi(30, seed=seed + 1), {}, {}
    for label, outline in enumerate(sheet.outlines):
        corners = list(map(tuple, outline.round(8).tolist()))
        sides = (frozenset(ends) for ends in zip(corners, corners[1:] + corners[:1], strict=True) if ends[0] != ends[1])
        own = [numbers.setdefault(side, len(numbers)) for side in sides]
        cells[label] = (0, chance.sample(own, len(own)))
    walls = {number: chance.sample(sorted(side), 2) for side, number in numbers.items()}
    tissue = ax.Tissue.read(cellset(tmp_path / "sheet.xml", cells, walls))
    assert tissue.pairs.tolist() == sheet.pairs.tolist()
    assert np.allclose(tissue.sizes, sheet.sizes) and np.allclose(tissue.contacts, sheet.contacts)


@pytest.mark.parametrize("hole", [[(1, 1), (2, 1), (1, 3), (1, 1)], [(0, 0), (2, 1), (2, 2), (0, 0)]])
def test_a_cell_within_another_is_a_hole_in_it(tmp_path, hole):
    walls = {0: [(0, 0), (4, 0), (4, 4)], 1: [(0, 0), (0, 4), (4, 4)], 2: hole, 3: [(4, 4), (3, 3)]}
    tissue = ax.Tissue.read(cellset(tmp_path / "ring.xml", {0: (4, [0, 2, 3, 3, 1]), 1: (2, [2])}, walls))
    assert tissue.sizes.tolist() == [15, 1] and tissue.boundary.tolist() == [16, 0]
    assert tissue.sizes @ tissue.positions == pytest.approx([32, 32])


def test_a_truncated_cell_and_a_tiny_gap_are_closed_with_a_note(tmp_path):
    cells, walls = {**CELLS, 3: (4, [1, 2, 3, 5])}, {**WALLS, 0: [(1.99, 0), *WALLS[0][1:]]}
    tissue = ax.Tissue.read(cellset(tmp_path / "cut.xml", cells, walls, truncated=[3]))
    assert tissue.sizes == pytest.approx([5.25, 4.75]) and tissue.cut.tolist() == [2, 0]
    assert "cuts 1 cell: 3" in tissue.notes[1] and "these cells: 3, 7" in tissue.notes[2]


@pytest.mark.parametrize(
    ("cells", "walls", "cause"),
    [
        ({3: (4, [1, 2, 3, 5])}, {}, r"Cell 3, from line 5: Its walls do not close between \(5, 0\) and \(5, 2\)"),
        ({3: (4, [1, 2, 9])}, {}, "Cell 3, from line 5, names wall 9, but"),
        ({3: (4, [])}, {}, "Cell 3, from line 5: It has no walls"),
        ({8: (4, [0, 1, 2])}, {}, "The cells 3, 7, 8 all name wall 1"),
        ({8: (4, [6])}, {6: [(0, 0), (1, 1), (0, 0)]}, "enclose no area"),
        ({}, {4: [(5, 0), ("5,5", 2)]}, "Line 11: A point's 'x' .* Write decimals with a point"),
        ({"x": (4, [])}, {}, "Line 6: 'id' must be a whole number"),
    ],
)
def test_a_faulty_cell_or_wall_is_named(tmp_path, cells, walls, cause):
    with pytest.raises(ax.InputError, match=cause):
        ax.Tissue.read(cellset(tmp_path / "root.xml", CELLS | cells, WALLS | walls))


def test_entities_are_refused_in_a_tissue_and_in_a_field(tmp_path):
    path = cellset(tmp_path / "root.xml", encoding="utf-8")
    path.write_text(path.read_text().replace("<cellsetdata>", '<!DOCTYPE cellsetdata [<!ENTITY a "1">]><cellsetdata>'))
    for read in (ax.Tissue.read, lambda path: ax.System(ZONED, ax.Tissue.line(8), fields={"zone": path})):
        with pytest.raises(ax.InputError, match="declares the entity"):
            read(path)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ("", [4, 2]),
        (",column=group", [4, 2]),
        (",equals=Cortex", [1, 0]),
        (",column=group,equals=epidermis", [0, 1]),
        (",equals=2", [0, 1]),
        (",equals=cortex+epidermis", [1, 1]),
    ],
)
def test_cell_types_are_a_field_by_number_or_by_name(tmp_path, options, values):
    path = cellset(tmp_path / "root.xml")
    assert ax.System(ZONED, ax.Tissue.read(path), fields={"zone": f"{path}{options}"}).fields["zone"].tolist() == values


def test_a_type_that_no_cell_has_is_refused_with_those_that_there_are(tmp_path):
    path = cellset(tmp_path / "root.xml")
    with pytest.raises(ax.InputError, match=r"No row has 'aerenchyma'.*'epidermis', 'cortex'"):
        ax.System(ZONED, ax.Tissue.read(path), fields={"zone": f"{path},equals=aerenchyma"})


def test_a_run_file_takes_the_types_and_its_result_outlives_the_file(tmp_path, cli):
    path = cellset(tmp_path / "root.xml")
    (tmp_path / "zoned.toml").write_text(ZONED.to_toml())
    (tmp_path / "run.toml").write_text(
        'model = "zoned.toml"\ntissue = "root.xml"\nfields = { zone = "root.xml,equals=cortex" }\n'
        '[continue]\nparam = "k"\nrange = [1, 2]\nengine = "sparse"\n'
    )
    cli("run", tmp_path / "run.toml", "--out", tmp_path / "out")
    path.unlink()
    assert ax.load(tmp_path / "out")["EP2"].state["a"] == pytest.approx([2, 0])


@needs_shared
def test_a_published_root_has_its_cells_pairs_and_types():
    path = SHARED / "cellset" / "PearlMillet2.xml"
    tissue = ax.Tissue.read(path)
    assert (tissue.cells, len(tissue.pairs)) == (135, 343)
    groups = ax.System(ZONED, tissue, fields={"zone": path}).fields["zone"]
    assert Counter(groups.tolist()) == {1: 15, 2: 35, 3: 11, 4: 38, 5: 20, 16: 16}
