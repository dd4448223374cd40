"""Tables of pairs and of cells."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from support import tissue_files as sample
from support.table_files import read as read
from support.tissue_files import (
    CELLS_CSV,
    CONTACTS,
    PAIRS_CSV,
    SIZES,
    by_label,
    contacts_of,
    is_the_sample,
    saved,
    sizes_of,
)

PAIR_HEADERS = [
    ("source", "target", "contact"),
    (" Cell 1", "CELL 2 ", "Wall Length (µm)"),
    ("from", "to", "weight"),
    ("Label", "Neighbor", "length_um"),
    ("i", "j", "l"),
]


@given(
    header=st.sampled_from(PAIR_HEADERS),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", "."), (", ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    title=st.sampled_from(["", "Größe, from source to target", "# label", "sep=;"]),
    pairs=st.permutations(list(CONTACTS)),
    ways=st.sampled_from([(1,), (-1,), (1, -1)]),
    quote=st.sampled_from(["", '"']),
)
def test_tables_read_the_same_however_they_were_saved(read, header, marks, encoding, end, title, pairs, ways, quote):
    separator, decimal = marks

    def text(*rows):
        lines = [separator.join(quote + str(v).replace(".", decimal) + quote for v in row) for row in rows]
        return end.join([title, *lines[:2], separator * 2, *lines[2:], ""])

    walls = text(header, *((*pair[::way], CONTACTS[pair] * 1.5) for way in ways for pair in pairs))
    cells = text(("Label", "Area (µm²)"), *((label, size * 2.25) for label, size in reversed(SIZES.items())))
    tissue = read(walls, cells, encoding)
    assert is_the_sample(tissue, length=1.5) and tissue.labels.tolist() == [3, 7, 9, 12]
    assert ["above the table, in line 1," in note for note in tissue.notes] == [True] * 2 * (title not in ("", "sep=;"))


@pytest.mark.parametrize(
    "text",
    [
        "# source target contact\n3.000000000000000000e+00 7.0 1234.5\n",
        ',Source,Target,Type,Id,Weight,remarks\n0,3,7,Undirected,0,"1,234.5","two\nlines"\n',
        "source;target;contact;\n3;7;1.234,5;\nsource;target;contact;\n7;3;1 234,5;\n",
        "source\ttarget\tcontact\tlength\n3\t7\t1.2345E+03\t9",
    ],
)
def test_tables_of_other_programs_are_read(read, text):
    assert contacts_of(read(text)) == {(3, 7): 1234.5}


def test_what_a_table_lacks_is_assumed_aloud(read):
    tissue = read("source,target\nc10,c2\nc2,007\n")
    assert tissue.labels.tolist() == ["007", "c2", "c10"] and set(tissue.sizes) == set(tissue.contacts) == {1}
    assert ["size 1" in tissue.notes[0], "contact 1" in tissue.notes[1]] == [True, True]
    assert "1 repeated row" in read(PAIRS_CSV + "3,7,3\n").notes[-1]
    assert "cells too: '9o'" in read(PAIRS_CSV + "7,9o,1\n").notes[-1]
    assert "truncated" in read(PAIRS_CSV[:-1]).notes[-1]
    assert "line 7" in read(PAIRS_CSV + "#7,9,1\n").notes[-1]


def test_one_label_in_two_spellings_is_one_cell(read):
    assert read("source;target\n\u00e9;1 200\ne\u0301;5\n5.0;1200\n").labels.tolist() == ["5", "1200", "\u00e9"]


@pytest.mark.parametrize("written", ["1.00000E+05", "1,00000E+05", "1e+05", "1.000000000000000000e+05", "100000.0"])
def test_a_label_in_scientific_notation_is_that_whole_number(read, written):
    tissue = read(f"source;target\n{written};7\n8;100000\n")
    assert tissue.labels.tolist() == [7, 8, 100000] and tissue.pairs.tolist() == [[0, 2], [1, 2]]


def test_names_that_resemble_numbers_and_long_numbers_keep_their_digits(read):
    assert read("source,target\n1E3,2E3\n").labels.tolist() == ["1E3", "2E3"]
    assert read("source,target\n9007199254740993.0,9007199254740992.0\n").labels.tolist() == [2**53, 2**53 + 1]


def test_a_cell_without_pairs_is_isolated(read):
    assert read(PAIRS_CSV, CELLS_CSV + "20,2,9,9\n").summary()["isolated"] == [20]


def test_walls_to_the_background_are_the_boundary(read):
    tissue = read(PAIRS_CSV + "3,-1,4\n-1,3,4\n9,-1,3\n", CELLS_CSV, background=-1)
    assert is_the_sample(tissue) and by_label(tissue, tissue.boundary) == {3: 4, 7: 0, 9: 3, 12: 0}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("footer", ["Results for mesh 1", ",,Results for mesh 1"])
def test_empty_lines_count_and_set_off_a_footer_whatever_the_line_end(read, end, footer):
    tissue = read((PAIRS_CSV + f"\n\n{footer}\n").replace("\n", end), CELLS_CSV)
    assert is_the_sample(tissue) and "The text from line 9 on was passed over." in " ".join(tissue.notes)


def test_a_heat_map_gives_sizes_to_any_tissue_or_stands_alone(tmp_path):
    rows = "".join(f"{label},0.5,{SIZES[label] * 10},{label},0,1\n" for label in (12, 3, 9, 7))
    footer = "\n\nArea HeatMap results for mesh 1\nSignal range: 20-50 µm²\n"
    heat = saved(tmp_path / "heat.csv", "Label,Value,Area (µm²),Center_X,Center_Y,Center_Z\n" + rows + footer)
    for tissue in (ax.Tissue.read(heat), ax.Tissue.read(saved(tmp_path / "g.ply", sample.cell_graph()), cells=heat)):
        assert tissue.sizes.tolist() == [50, 30, 20, 20] and tissue.positions[:, 0].tolist() == [3, 7, 9, 12]
    assert set(ax.Tissue.read(heat, size_column="value").sizes) == {0.5}
    with pytest.raises(ax.InputError, match=r"Cell 7 of 'g\.ply' is missing"):
        ax.Tissue.read(tmp_path / "g.ply", cells=saved(heat, "label,area\n3,1\n9,1\n12,1\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAIRS_CSV + "7,3,2.5\n", "Cells 7 and 3 have two different contacts: 3 in line 2 and 2.5 in line 7"),
        (PAIRS_CSV + "7,9,-1\n", "'contact' in line 7 must be positive"),
        (PAIRS_CSV + "7,9,\n", "'contact' in line 7 is missing"),
        (PAIRS_CSV + "7,9,1_0\n", "'contact' in line 7 must be a number"),
        (PAIRS_CSV + "7,9,1e999\n", "'contact' in line 7 is past"),
        (PAIRS_CSV + "7,NA,1\n", "'target' in line 7: The label is missing"),
        (PAIRS_CSV + "#N/A,7,1\n", "'source' in line 7: The label is missing"),
        (PAIRS_CSV + "7,7,1\n", "Line 7 pairs cell 7 with itself"),
        (PAIRS_CSV + "7,9,1,5\n", "Line 7 has 4 values.*decimal marks"),
        (PAIRS_CSV + "7,9", "ends in the middle of line 7"),
        (PAIRS_CSV + '7,9,"1\n3,7,3\n', "Line 7 has a stray or unclosed quote"),
        (PAIRS_CSV + "7,-1,1\n", "background=-1"),
        (PAIRS_CSV + '7,"1,001",1\n', "thousands mark"),
        (PAIRS_CSV + "7,1.23E+03,1\n", "'target' in line 7: '1.23E.03' may have lost digits"),
        (PAIRS_CSV + "7,1.23457e+06,1\n", "may have lost digits"),
        (PAIRS_CSV + "7.,9,1\n", "Are '7' and '7.' one cell"),
        (PAIRS_CSV + "07,9,1\n", "Are '07' and '7' one cell"),
        (PAIRS_CSV + "7,9\x1b[0m,1\n", "printable"),
        (PAIRS_CSV + "7,é,1\n", "line 7: .* unknown code page"),
        ("source;target;contact\n1;2;1,5\n2;3;2.5\n", "'2.5' .* line 3.* and '1,5' .* line 2.* different marks"),
        ("source;target;contact\n1;2;1.234\n2;3;980\n", "point in '1.234' .* line 2.* decimals or thousands"),
        ("source,target,contcat\n1,2,3\n", "contact_column=contcat"),
        ("source,target,length,weight\n1,2,3,4\n", "Both 'length' and 'weight'"),
        ("source,target,target\n1,2,3\n", "'target' is there twice"),
        ("source,target\n", "no pairs below the header"),
        ("1,2,0.5\n2,3,0.5\n", "no header"),
        ("cell,other,size\n1,2,1\n1,3,1\n", "no header"),
        ("\n \n", "empty"),
    ],
)
def test_a_wrong_or_ambiguous_table_of_pairs_is_refused_with_the_place(read, text, cause):
    with pytest.raises(ax.InputError, match=f"pairs.csv.*{cause}"):
        read(text, encoding="cp1252")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3,5,", "3,-5,", "cells.csv.*'area' in line 3 must be positive"),
        ("3,5,", "3,,", "cells.csv.*'area' in line 3 is missing"),
        ("9,2,", "3,2,", "cells.csv.*Cell 3 is in both line 3 and 4"),
        ("9,2,", "8,2,", "pairs.csv.*Line 3 names the unknown cell 9: 'cells.csv' lacks it"),
        ("2.2\n", "2.2\nTotal,12,0,0\n", "cells.csv.*line 6: 'Total' starts a row of totals"),
        ("area", "Value", "cells.csv.*size_column=Value"),
    ],
)
def test_a_wrong_table_of_cells_is_refused_with_the_place(read, old, new, cause):
    with pytest.raises(ax.InputError, match=cause):
        read(PAIRS_CSV, CELLS_CSV.replace(old, new))


def test_options_settle_what_is_ambiguous(read):
    text = "source;target;odd\n1;2;1.234\n"
    values = [read(text, contact_column="odd", decimal=mark).contacts[0] for mark in ("point", "comma")]
    assert [*values, read(text, contact_column="none").contacts[0]] == [1.234, 1234, 1]
    assert sizes_of(read(PAIRS_CSV, "cell;size;x;y\n" + "".join(f"{k};1,234;0,5;0\n" for k in SIZES)))[3] == 1.234


def test_a_huge_table_is_refused_before_it_is_read(tmp_path):
    with saved(tmp_path / "pairs.csv", PAIRS_CSV * 2000).open("ab") as file:
        file.truncate(200_000_001)
    with pytest.raises(ax.InputError, match="limit of 200,000,000 bytes"):
        ax.Tissue.read(tmp_path / "pairs.csv")


@given(
    st.lists(st.text('12a,,;.-"# \t', max_size=9), max_size=4), st.sampled_from(["source,target,contact", "label;x;y"])
)
def test_any_table_gives_a_tissue_or_a_message(read, rows, header):
    try:
        assert read("\n".join([header, *rows])).cells >= 1
    except ax.InputError as error:
        assert "pairs.csv" in str(error)
