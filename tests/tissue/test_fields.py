"""Data on cells, from labels and from tables."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.system.notes import notes_on
from support.problems import values
from support.tissue_files import SHARED, needs_shared, saved

MODEL = ax.Model("zoned", {"p": 0}, {"u": {"rate": "zone - u"}}, fields={"zone": -1})
ROW = ax.Tissue.graph([(0, 1), (1, 2), (2, 3)], labels=[3, 7, 9, 12])
TYPES = "Label,Type,Name\n9,2,stem\n3,1,rim\n12,3,CLV3+\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def system_with(table, options="", tissue=ROW, encoding="utf-8"):
    saved(Path("t.csv"), table, encoding)
    return ax.System(MODEL, tissue, fields={"zone": f"t.csv{options}"})


def zone(source, tissue=ROW):
    return ax.System(MODEL, tissue, fields={"zone": source}).fields["zone"].tolist()


@pytest.mark.parametrize(
    ("source", "expected"),
    [("3+12", [1, 0, 0, 1]), ("4-9", [0, 1, 1, 0]), ("0.5", [0.5] * 4), ({7: 2, "9": True}, [-1, 2, 1, -1])],
)
def test_cells_are_named_by_their_labels(source, expected):
    assert zone(source) == expected


def test_a_label_may_be_text_that_looks_like_a_number_or_a_file():
    tissue = ax.Tissue.graph([(0, 1), (1, 2)], labels=["tip", "1.5", "a.b"])
    assert [zone(text, tissue) for text in ("tip+a.b", "1.5")] == [[1, 0, 1], [0, 1, 0]]


def test_a_path_is_a_table_whatever_its_name_holds():
    path = saved(Path("a,column=b.csv"), "cell,v\n7,4\n")
    assert zone(path) == zone(f"{path},column=v") == [-1, 4, -1, -1]


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ("label,rate\n9,0.5\n3,2\n", "", [2, -1, 0.5, -1]),
        ("label\n9\n3\n", "", [1, -1, 1, -1]),
        ("label,comment\n9,by eye\n3,\n", "", [1, -1, 1, -1]),
        (",cell,area,x,y,rate,notes\n0,9,5,1,1,2,odd\n1,3,6,1,2,4,\n", "", [4, -1, 2, -1]),
        ("Label,Value,Area (µm²),Signal\n9,2,5,1\n3,4,6,1\n", "", [4, -1, 2, -1]),
        ("cell,rate,Zone\n9,5,2\n3,6,4\n", "", [4, -1, 2, -1]),
        ("cell,tip\n3,TRUE\n7,false\n9,\n12,NA\n", "", [1, 0, -1, -1]),
        ("cell,tip\n3,no\n7,No\n", "", [0, 0, -1, -1]),
        ("cell,tip\n3,x\n7,\n9,x\n", "", [1, -1, 1, -1]),
        ("cell;rate\n3;1,500\n7;\n", ",decimal=comma", [1.5, -1, -1, -1]),
        ("Label,Cell type id,Cell type name\n7,8,central cell\n9,8,central cell\n", "", [-1, 1, 1, -1]),
        ("cell,rate,genotype\n7,8,wild\n9,8,wild\n", "", [-1, 8, 8, -1]),
        (TYPES, ",column=type", [1, -1, 2, 3]),
        (TYPES, ",column=Type,equals=2+3.0", [0, -1, 1, 1]),
        (TYPES, ",equals=Stem", [0, -1, 1, 0]),
        (TYPES, ",equals='CLV3+'", [0, -1, 0, 1]),
        (TYPES, ",equals=CLV3++rim", [1, -1, 0, 1]),
        ("cell,time,rate\n3,0,1\n7,0,2\n3,5,3\n7,5,4\n", ",frame=5", [3, 4, -1, -1]),
        ("cell,rate\n4,1\n13,2\n", ",shift=-1", [1, -1, -1, 2]),
        ("cell,rate\n3,1\n5,broken\n7,2\n", ",extra=skip", [1, 2, -1, -1]),
    ],
)
def test_a_table_gives_its_values_and_other_cells_keep_the_default(table, options, expected):
    assert system_with(table, options).fields["zone"].tolist() == expected


@given(
    st.dictionaries(st.sampled_from([3, 7, 9, 12]), st.integers(-999, 999).map(lambda n: n / 100), min_size=1),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", ".")]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Größe der Zone\n\n"]),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(rows, marks, encoding, title, is_reversed):
    separator, decimal = marks
    lines = [("Cell", "Rate"), *((str(label), str(value).replace(".", decimal)) for label, value in rows.items())]
    text = title + "".join(separator.join(line[:: -1 if is_reversed else 1]) + "\r\n" for line in lines)
    assert system_with(text, encoding=encoding).fields["zone"].tolist() == [rows.get(k, -1) for k in (3, 7, 9, 12)]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ("3,1\n7,2\n", "", "needs a header"),
        ("cell,v\n103,1\n107,2\n", "", "Line 2 has the label 103.*are 3 to 12.*2 of 2. Is it .* another tissue.$"),
        ("cell,v\n3,1\n50,2\n60,2\n", "", "Line 3 has the label 50.*2 of 3.*another tissue.*extra=skip"),
        ("cell,v\n4,1\n8,2\n", "", "off by one, add ,shift=-1"),
        ("cell,v\n3,1\n3,2\n", "", "both line 2 and 3"),
        (TYPES, "", "'Type', 'Name'.*column=Type"),
        ("cell,rate,tissue type\n3,8,L1\n7,8,L1\n", "", "'rate', 'tissue type'"),
        (TYPES, ",column=Name", "'stem', 'rim', 'CLV3.'.*equals=stem"),
        (TYPES, ",column=Typo", "Did you mean 'Type'"),
        (TYPES, ",column=Type,equals=2+5", "No row has 5"),
        (TYPES, ",equals=2,3", r"2\+3"),
        (TYPES, ",colum=Type", "Did you mean 'column'"),
        ("cell,rate\n3,1\n7,2\n9,high\n", "", "'rate' in line 4 must be a number"),
        ("cell,type\n3,8\n7,8\n", "", "equals=8 .*column=type"),
        ("cell,rate\n3,1\n7,#DIV/0!\n", "", "line 3 is the error of a formula"),
        ("cell,rate\n3,50%\n", "", "'rate' in line 2 must be a number"),
        ("cell,rate\n3,\n7,\n", "", "has no values"),
        ("cell;rate\n3;1,500\n", "", "decimal=comma"),
        ("cell,rate\n3,1\n", ",frame=2", "No column of frames"),
        ("cell\n3\n", ",equals=2", "no column for 'equals'"),
    ],
)
def test_a_wrong_or_ambiguous_table_is_refused(table, options, cause):
    with pytest.raises(ax.InputError, match=f"field 'zone'.*{cause}"):
        system_with(table, options)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("5", "No cell has the label 5.*3 to 12"),
        ("t.csv", "Cannot read"),
        ("", "empty"),
        ("3,equals=1", "follow a table"),
    ],
)
def test_a_source_that_is_neither_cells_nor_a_table_is_refused(source, cause):
    with pytest.raises(ax.InputError, match=cause):
        zone(source)


def test_a_table_may_have_rows_of_dropped_cells_but_of_no_others():
    table, cropped = "cell,rate\n3,1\n7,2\n12,4\n", ROW.prepared(keep="3-9").prepared(drop="3")
    cropped.save("cropped.json")
    for tissue in (cropped, ax.Tissue.read("cropped.json")):
        system = system_with(table, tissue=tissue)
        assert system.fields["zone"].tolist() == [2, -1] and "Left out 2 rows" in notes_on(system, ())[-1]
        with pytest.raises(ax.InputError, match="which no cell"):
            system_with(table + "13,5\n", tissue=tissue)
    with pytest.raises(ax.InputError, match="Line 3 has the label 13"):
        system_with("cell,rate\n7,2\n13,5\n", tissue=cropped)


def test_the_notes_say_how_a_table_was_understood():
    first, second = notes_on(system_with("cell,type\n3,8\n7,\n9,2\n"), ())
    assert "numbers of the column 'type', 2 to 8, in 2 cells" in first and "equals=8" in first
    assert "-1 in the 1 cell without a row" in first and "no value in line 3" in second


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto07p", "sparse"], indirect=True)
def test_the_central_zone_of_an_imaged_meristem_moves_its_folds(cli, engine):
    """The values are those of an independent implementation."""
    smith = ax.models.smith().to_toml().replace("format_version = 1", "")
    saved(Path("zone.toml"), smith.replace('"rho_IAA', '"(1 - central/2)*rho_IAA') + "[fields]\ncentral = 0\n")
    words = f"continue --model zone.toml --set rho_IAA=1.5 --param T --range 0 40 --max-folds 4 --engine {engine}"
    mesh = SHARED / "morphographx/P2_junctions.ply"
    done = cli(f"{words} --out zone --tissue", mesh, "--field", f"central={mesh.with_name('P2_CELL_TYPE.csv')}")
    assert "is 1 in the 45 cells" in done.stderr and cli(f"{words} --out plain --tissue", mesh).returncode == 0
    assert values(ax.load("zone"), "LP") == pytest.approx([8.923662, 8.122121, 8.964278, 8.321628], rel=1e-6)
    assert values(ax.load("plain"), "LP") == pytest.approx([9.176280, 8.437334, 9.180293, 9.137156], rel=1e-6)
