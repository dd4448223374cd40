"""A header is told from the rows by the whole table, and no line is left out in silence."""

import random
from collections import Counter
from itertools import combinations
from string import ascii_lowercase, ascii_uppercase

import pytest

import auxauto as ax
from support.problems import DATA
from support.table_files import read as read
from support.tissue_files import CELLS_CSV, PAIRS_CSV, contacts_of, is_the_sample, sizes_of

TRIANGLE = [("cell1", "cell2"), ("cell2", "cell3"), ("cell1", "cell3")]
NAMINGS = {
    "capitals": ascii_uppercase.__getitem__,
    "letters": ascii_lowercase.__getitem__,
    "n1": "n{}".format,
    "cell1": "cell{}".format,
    "Cell 1": "Cell {}".format,
    "Cell A": lambda k: f"Cell {ascii_uppercase[k]}",
    "numbers": int,
}
HEADERS = [("source", "target"), ("Object", "Neighbor"), ("From", "To"), ("cell1", "cell2"), ("i", "j"), ("A", "B")]
TITLES = [
    "Cell neighbours",
    "Walls, from source to target",
    "# by cell label",
    "Name,meristem 3\nScale,0.5",
    "12 cells",
]


def test_letters_are_cells_even_where_they_spell_a_header():
    tissue = ax.Tissue.read(DATA / "faults/letters.csv")
    assert list(contacts_of(tissue)) == list(zip("ABCDEFGHIJK", "BCDEFGHIJKL", strict=True))


def test_numbered_names_are_cells_even_where_they_spell_a_header():
    assert contacts_of(ax.Tissue.read(DATA / "faults/triangle.csv")) == dict.fromkeys(TRIANGLE, 1)


@pytest.mark.parametrize("labels", ["BY BZ CA CB CC CD", "nodeG nodeH nodeI nodeJ nodeK nodeL", "tip base from to x y"])
def test_a_pair_that_spells_a_header_is_a_row_even_if_its_cells_are_in_no_other(read, labels):
    pairs = list(zip(labels.split()[::2], labels.split()[1::2], strict=True))
    tissue = read("source,target\n" + "".join(f"{i},{j}\n" for i, j in pairs))
    assert set(map(frozenset, contacts_of(tissue))) == set(map(frozenset, pairs))


@pytest.mark.parametrize("header", ["source,target,contact\n", "cell1,cell2,length\n", "# cell1,cell2,l\n", ""])
def test_a_row_with_a_contact_is_never_the_header(read, header):
    tissue = read(header + "cell1,cell2,2\ncell2,cell3,3.5\ncell3,cell1,4\n")
    assert contacts_of(tissue) == dict(zip(TRIANGLE, (2, 3.5, 4), strict=True))
    assert any("no header" in note for note in tissue.notes) == (not header)


@pytest.mark.parametrize("text", ["cell1,cell2\ncell2,cell3\ncell3,cell1\n", "A,B\nC,D\nD,E\n"])
def test_a_first_line_that_could_be_header_or_pair_is_refused_with_a_way_out(read, text):
    with pytest.raises(ax.InputError, match=r"Line 1, .* could be the header or a row.*'source,target' above it"):
        read(text)
    assert len(read("source,target\n" + text).pairs) == 3


@pytest.mark.parametrize(
    "text",
    [
        "cell1,cell2\ncell1,cell2\ncell2,cell3\ncell3,cell1\n",
        "cell1,cell2\ncell2,cell3\ncell3,cell1\ncell2,cell1\n",
        "cell2,cell3\ncell1,cell2\ncell3,cell1\n",
        ",cell1,cell2\n0,cell2,cell3\n1,cell3,cell1\n2,cell1,cell2\n",
        "Cell,Neighbour\nsource,target\ncell1,cell2\ncell2,cell3\ncell3,cell1\n",
    ],
)
def test_the_rest_of_the_table_can_settle_that_doubt(read, text):
    assert contacts_of(read(text)) == dict.fromkeys(TRIANGLE, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n2,3\nsource,target\n3,4\n", "Line 1 looks like a row .* header is below it, in line 3"),
        ("source,target\n1,2\n2,3\nfrom,to\n3,4\n", "Line 2 looks like a row"),
        ("C,D,1\nD,E,2\nsource,target,contact\nE,F,1\n", "Line 1 looks like a row"),
        ("Cell,Neighbour\ni,j\nC,D\n", "Both line 1 and line 2 could be the header"),
        ("Name,leaf\n1,2\n2,3\n", "no header"),
        ("source,target,l\nA,B,long\nB,C,1\n", "'l' in line 2 must be a number"),
        ("tip,stem\nstem,root\nfirst,second\nleaf,hair\n", "Line 1 looks like a row"),
        ("from to\n1 C D\n2 D E\n", "Line 2 has 3 values, but the table has 2 columns"),
        ("Zelle,Nachbar\nC,D\nD,E\n", "no header"),
        ("Cell neighbours\n1,2\n2,3\n", "no header"),
        ("source,target\n#1,#2\n#2,#3\n", "starts with #.*quotes"),
        ("source,target,l\nA,B,1\nTotal,B,1\n", "row of totals"),
        ("cell,n1,n2,n3\n1,2,3,4\n2,1,3,4\n", "'n3', a row names several cells"),
        ("cell,neighbour\n1,2 3\n2,1 3\n", "'1 3' lists several cells"),
    ],
)
def test_rows_that_would_be_lost_or_misread_are_refused(read, text, cause):
    with pytest.raises(ax.InputError, match=cause):
        read(text)


def test_a_title_with_the_words_of_a_header_does_not_part_names_at_their_spaces(read):
    tissue = read("Walls, from source to target\nCell B\tCell C\t17.5\nCell B\tCell E\t2\n")
    assert contacts_of(tissue) == {("Cell B", "Cell C"): 17.5, ("Cell B", "Cell E"): 2}


def test_each_line_that_is_left_out_is_in_a_note(read):
    header, *rows = PAIRS_CSV.splitlines()
    lines = ["Meristem 3", "# by hand", header, *rows[:2], "# left half", header, *rows[2:], rows[4], "", "The end", ""]
    tissue = read("\n".join(lines), CELLS_CSV)
    assert is_the_sample(tissue)
    assert tissue.notes == (
        "The text above the table, in lines 1, 2, was passed over.",
        "The text after a #, in line 6, was passed over.",
        "The repeated header, in line 7, was passed over.",
        "The text from line 13 on was passed over.",
        "A pair counts once, however often it is listed: 1 repeated row.",
    )


@pytest.mark.parametrize(
    ("cells", "sizes"),
    [
        ("label,area,type\nA,2,guard\nB,3,cell\nC,4,guard\n", [2, 3, 4]),
        ("Name,leaf 2\nScale,0.5\n\nlabel,area\nA,2\nB,3\nC,4\n", [2, 3, 4]),
        ("label,type\nA,stoma\nB,cell\nC,stoma\n", [1, 1, 1]),
    ],
)
def test_a_row_of_cells_with_a_word_of_the_header_stays_a_row(read, cells, sizes):
    assert sizes_of(read("source,target\nA,B\nB,C\n", cells)) == dict(zip("ABC", sizes, strict=True))


def test_a_table_to_keep_has_its_notes_too(read, tmp_path):
    (tmp_path / "zone.csv").write_text("Central zone\nlabel,type\n3,cell\n7,cell\n40,cell\n")
    tissue = read(PAIRS_CSV, keep=tmp_path / "zone.csv")
    assert tissue.labels.tolist() == [3, 7]
    assert "In 'zone.csv': The text above the table, in line 1, was passed over." in tissue.notes
    assert "In 'zone.csv': Left out 1 row of cells that 'pairs.csv' lacks: 40." in tissue.notes


def random_table(generator):
    """Its text, the contacts of its pairs, and why it may be refused."""
    choose, naming = generator.choice, generator.choice(list(NAMINGS))
    names = [NAMINGS[naming](k) for k in range(choose((0, 1)), generator.randint(5, 24))]
    pairs = generator.sample(list(combinations(names, 2)), generator.randint(len(names), 2 * len(names) - 2))
    header, separator, has_contacts = choose([*HEADERS, (), ()]), choose(",;\t"), choose((True, False))
    contacts = {tuple(sorted(pair)): choose((2, 3, 0.25, 17.5)) if has_contacts else 1 for pair in pairs}
    rows = [(*pair[:: choose((1, -1))], *[contact] * has_contacts) for pair, contact in contacts.items()]
    rows = sorted(rows) if choose((True, False)) else rows
    rows = [(*header, *["length"] * has_contacts)] * bool(header) + rows
    lines = [choose(TITLES)] * choose((0, 1)) + [separator.join(map(str, row)) for row in rows]
    if naming == "numbers":
        excuse = None if header else "no header"
    else:
        is_bare = not header or set(header) & set(map(NAMINGS[naming], range(24)))
        excuse = "could be the header or a row|no header" if is_bare and not has_contacts else None
    return "\n".join([*lines, ""]), contacts, excuse


def test_a_random_graph_reads_back_from_any_table_or_is_refused_with_the_cause(read):
    generator, outcomes = random.Random(1), Counter()
    for _ in range(400):
        text, contacts, excuse = random_table(generator)
        try:
            assert contacts_of(read(text)) == contacts, text
            outcomes["read"] += 1
        except ax.InputError as error:
            assert excuse and any(cause in str(error) for cause in excuse.split("|")), f"{error}\n{text}"
    assert outcomes["read"] > 360
