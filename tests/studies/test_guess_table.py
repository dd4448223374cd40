import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.studies.guess_table import read_guess, read_guesses
from support.problems import on, values
from support.sweeps import no_diagrams as no_diagrams
from support.tissue_files import saved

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


# A row of three with a mirror has the walls 0-0, 0-1, 1-0, 1-2 and 2-1.
WALLED = on("line:3", "stoma")


def on_walls(folder, text):
    return read_guess(saved(folder / "walls.csv", text), WALLED)["p"]


@pytest.mark.parametrize("header", ["cell,neighbour,p", "From;To;P", "source\ttarget\tp_ij", "label neighbor p"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_table_of_walls_gives_the_cells_side_of_each(tmp_path, header, first):
    separator = re.search("[,;\t ]", header)[0]
    rows = [(2, 1, 5), (0, 0, 1), (1, 0, 3), (0, 1, 2), (1, 2, 4)]
    lines = [separator.join(map(str, (i + first, j + first, p))) for i, j, p in rows]
    assert on_walls(tmp_path, "\n".join([header, *lines, ""])).tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cell,p\n0,1\n1,1\n2,1\n", "needs the columns 'cell' and 'neighbour'"),
        ("cell,neighbour,a,p\n0,1,1,1\n", "a, which lies in cells, and p"),
        ("cell,neighbour,p\n0,2,1\n", "Line 2 has a wall from cell 0 to 2, but"),
        ("cell,neighbour,p\n0,1,1\n1,7,1\n", "Line 3 has 7, which no cell"),
        ("cell,neighbour,p\n0,1,1\n0,1,2\n", "Line 3 .* again, after line 2"),
        ("time,cell,neighbour,p\n0,0,1,1\n5,0,1,2\n", "2 frames"),
        ("cell,neighbour,p\n", "no rows"),
    ],
)
def test_a_table_of_other_walls_is_refused(tmp_path, text, cause):
    with pytest.raises(ax.InputError, match=f"walls.csv.*{cause}"):
        on_walls(tmp_path, text)


@pytest.mark.usefixtures("no_diagrams")
def test_what_tables_leave_out_keeps_the_value_of_the_start(cli):
    saved(Path("cells.csv"), "cell,a,sink\n0,1,0\n1,2,0\n2,3,0\n")
    saved(Path("first.csv"), "cell,neighbour,p,J\n0,1,5,0\n")
    saved(Path("second.csv"), "cell,neighbour,p\n2,1,7\n")
    briefly = "simulate --until 1e-9 --every 1e-9"
    cli(f"{briefly} --model stoma --tissue line:3 --initial cells.csv --initial first.csv --out one")
    # Without feedback, p rests at rho_p / mu_p.
    assert ax.load("one").end["p"] == pytest.approx([0.1, 5, 0.1, 0.1, 0.1])
    cli(f"{briefly} --from one --initial second.csv --out two")
    assert ax.load("two").end["p"] == pytest.approx([0.1, 5, 0.1, 0.1, 7])
    assert ax.load("two").end["a"] == pytest.approx([1, 2, 3])
    assert "give p" in cli("simulate --from one --initial first.csv --initial second.csv --until 1 --out no").stderr


def test_an_exported_state_is_read_back_whole(tmp_path):
    state = {"a": [1, 2, 3], "p": [4, 5, 6, 7, 8]}
    paths = ax.write_state(state | {"J": [0] * 5}, tmp_path / "state.csv", tissue=WALLED.tissue)
    assert {name: read.tolist() for name, read in read_guesses(paths, WALLED).items()} == state


@pytest.mark.slow
def test_a_table_of_walls_starts_a_ring_with_a_circling_flux(cli):
    """The values are those of an independent implementation."""
    saved(Path("walls.csv"), "cell,neighbour,p\n" + "".join(f"{i},{(i + 1) % 12},5\n" for i in range(12)))
    saved(Path("cells.csv"), "a\n" + "10\n" * 12)
    saved(
        Path("ring.toml"),
        'model = "stoma"\ntissue = "ring:12"\nparameters = { s = 1, kappa = 1 }\n'
        '[step.rest]\ndo = "simulate"\ninitial = ["cells.csv", "walls.csv"]\nuntil = 2000\n'
        '[step.down]\ndo = "continue"\nfrom = "rest"\nparam = "kappa"\nrange = [1, 0.05]\nengine = "sparse"\n',
    )
    assert cli("run ring.toml --out r").returncode == 0
    assert values(ax.load("r/steps/down"))[:3] == pytest.approx([0.204465297, 0.2, 0.243056396], rel=1e-6)
