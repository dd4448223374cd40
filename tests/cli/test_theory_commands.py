"""The theory's commands."""

import json
from pathlib import Path

import pytest
from matplotlib import pyplot

ROW = "--model smith --tissue line:150"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_the_lemma_prints_one_document(cli):
    done = cli(f"lemma {ROW} --set D=0 --json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["holds"], found["boundary"]) == (0, True, [148, 149])
    assert found["homogeneous"] == pytest.approx({"a": 2.458039891549808, "p": 4.483011029036367})
    assert found["xi"][-3:] == [0, -0.5, 0.5]
    assert found["eta"]["p"][-2:] == pytest.approx([11.27971788, -11.27971788])


def test_without_a_model_the_functions_are_undefined(cli):
    done = cli("lemma --tissue ring:5 --components 1 --plot pictures/xi.svg")
    assert done.stdout.startswith("Lemma for any model of 1 component on ring:5: proved\n")
    assert "steady for every T" in done.stdout and "<svg" in Path("pictures/xi.svg").read_text()


def test_a_refutation_is_an_answer_and_an_open_question_stops_short(cli):
    Path("m.toml").write_text('[variables.a]\nproduction = "1 + T - a"\npsi = "a_i"\n')
    done = cli("lemma --model m.toml --tissue line:4 --json")
    assert (done.returncode, json.loads(done.stdout)["holds"], json.loads(done.stdout)["residual"]) == (0, False, "1")
    done = cli(f"lemma {ROW} --time-limit 1e-4 --json")
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (1, "undecided") and "--time-limit" in done.stderr


def test_each_misprint_fails_and_its_correction_holds(cli):
    done = cli("lemma --errata --json")
    errata = json.loads(done.stdout)["errata"]
    assert done.returncode == 0 and {entry["place"][0] for entry in errata} == set("123456")
    assert {(entry["printed"]["status"], entry["corrected"]["status"]) for entry in errata} == {("fails", "holds")}
    assert [round(errata[0][kind]["value"], 6) for kind in ("printed", "corrected")] == [8.713886, 11.241392]
    assert cli("lemma --errata --time-limit 1e-4").returncode == 1


def test_asymptotics_gives_errors_formulas_and_a_picture(cli):
    found = json.loads(cli(f"asymptotics {ROW} --compare 0.1 --formulas --plot e.png --variable p --json").stdout)
    assert found["peaks"]["a"] == [148] and round(found["comparison"]["errors"]["1"]["a"][0], 5) == 0.0011
    assert "a*" in found["closed_forms"]["formulas"] and Path("e.png").read_bytes()[1:4] == b"PNG"
    assert cli(f"asymptotics {ROW} --latex").stdout == found["closed_forms"]["latex"] + "\n"


def test_dispersion_and_transport_print_their_findings(cli):
    assert "2.0999468   Hopf x2" in cli("dispersion --model smith --tissue ring:20").stdout
    found = json.loads(cli("dispersion --model smith --tissue ring:20 --set rho_IAA=1.5 --json").stdout)
    assert (round(found["critical"]["T"], 7), found["critical"]["type"]) == (0.8474958, "BP")
    assert 'psi = "a_i"\nphi = "a**2"' in cli("transport", "a_i * a_j^2 / sum(a_k^2)").stdout


def test_dispersion_takes_any_parameter_and_range(cli):
    """By the closed form on a ring, the mode with S = 1/2 grows once T P / 8 exceeds 0.2 + 2 D."""
    words = "dispersion --model jonsson --tissue ring:6 --set T=4 --param D --range 1 0 --json --plot waves.svg"
    found = json.loads(cli(words).stdout)
    assert (found["parameter"], found["range"], found["method"], found["critical"]["T"]) == ("D", [1, 0], "exact", 4)
    assert found["critical"]["value"] == pytest.approx(0.15) and "<svg" in Path("waves.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lemma --model smith", "Missing option --tissue"),
        ("lemma --tissue line:4 --set D=1", "needs a --model"),
        (f"lemma {ROW} --errata", "its own model"),
        (f"lemma {ROW} --set d=1", "Did you mean 'D'"),
        (f"lemma {ROW} --time-limit nan", "finite number"),
        (f"lemma {ROW} --plot xi.doc", "must end in"),
        (f"lemma {ROW} --plot xi.gif", "must end in"),
        (f"asymptotics {ROW} --latex --json", "nothing but LaTeX"),
        (f"asymptotics {ROW} --variable a", "--plot"),
        (f"asymptotics {ROW} --variable q --plot x.png", "Unknown variable 'q'"),
        ("dispersion --model smith --tissue voronoi:9", "no dispersion relation"),
        ("dispersion --model stoma --tissue ring:5 --field sink=0", "fixed in some cells"),
        ("lemma --tissue line:4 --field sink=0", "--field needs a --model"),
        (f"lemma {ROW} --field sink=0", "Unknown field 'sink'"),
        (f"asymptotics {ROW} --field sink=0", "Unknown field 'sink'"),
        ("transport a_k", "inside sum"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, words, message):
    done = cli(words)
    assert done.returncode == 2 and message in done.stderr and not done.stdout and not list(Path().iterdir())


@pytest.mark.parametrize("command", ["lemma", "transport", "asymptotics", "dispersion"])
def test_help_has_an_example(cli, command):
    assert f"Example: auxauto {command}" in " ".join(cli(f"{command} --help").stdout.split())
