import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.studies.guess_table import read_guess
from support.problems import on

SYSTEM = on("line:3")


def read(folder, text, encoding="utf-8"):
    (folder / "guess.csv").write_bytes(text.encode(encoding))
    return {name: values.tolist() for name, values in read_guess(folder / "guess.csv", SYSTEM).items()}


@given(
    st.lists(st.integers(-9999, 9999).map(lambda n: n / 100), min_size=6, max_size=6),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Größe of a peak", "# a"]),
    st.permutations(range(3)),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, numbers, marks, encoding, end, title, order):
    separator, decimal = marks
    rows = [separator.join([str(k + 1), str(numbers[k]), str(numbers[3 + k])]) for k in order]
    body = end.join([title, separator.join(["Cell", "A", "p"]), *(row.replace(".", decimal) for row in rows), ""])
    assert read(tmp_path, body, encoding) == {"a": numbers[:3], "p": numbers[3:]}


def test_a_column_of_remarks_is_passed_over(tmp_path):
    assert read(tmp_path, "a,p,remarks\n1,4,tip\n2,5,\n3,6\n") == {"a": [1, 2, 3], "p": [4, 5, 6]}


def test_a_cell_that_is_called_as_a_variable_is_no_header(tmp_path, capsys):
    system = ax.System(ax.models.smith(), ax.Tissue.graph([(0, 1), (1, 2)], labels=["B", "A", "P"]))
    (tmp_path / "guess.csv").write_text("A peak\ncell,a,p\nB,1,4\nA,2,5\nP,3,6\n")
    assert read_guess(tmp_path / "guess.csv", system)["p"].tolist() == [4, 5, 6]
    assert capsys.readouterr().err == "Note: In 'guess.csv': The text above the table, in line 1, was passed over.\n"


def test_a_variable_needs_no_column(tmp_path):
    assert read(tmp_path, "a\n1\n2\n3\n") == {"a": [1, 2, 3]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n3", "needs a header"),
        ("a\n1\n2", "2 rows of values, but the tissue has 3"),
        ("time,a\n0,1\n0,2\n0,3\n5,1\n5,2\n5,3", "column 'time' parts the rows into 2 frames"),
        ("0,9\ncell,a\n0,1\n1,2\n2,3", "Line 1 looks like a row"),
        ("a,q\n1,1\n2,2\n3,3", "column 'q'"),
        ("a,a\n1,1\n2,2\n3,3", "twice"),
        ("a,p\n1,5,2,5\n2,2\n3,3", "Line 2 has 4 values"),
        ("a,p\n1,1\n2,\n3,3", "'p' in line 3"),
        ("a;p\n1,234;1\n2;2\n3;3", "decimals or thousands"),
        ("cell,a\n0,1\n0,2\n2,3", "each of the 3 cells once"),
    ],
)
def test_a_wrong_or_ambiguous_table_is_refused(tmp_path, text, cause):
    with pytest.raises(ax.InputError, match=f"guess.csv.*{cause}"):
        read(tmp_path, text)
