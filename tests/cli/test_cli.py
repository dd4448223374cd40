import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import auxauto as ax
from support.problems import ROW_OF_20_FOLDS, values

ROW = "continue --model smith --tissue line:20 --param T --range 0 6 --out r"
RUN_FILE = """\
model = "smith"
tissue = "line:20"
[parameters]
D = 1
[continue]
param = "T"
range = [0, 6]
max_folds = 2
"""


def test_continue_prints_a_table_and_keeps_notes_apart(cli):
    done = cli(f"{ROW} --max-folds 2 --at 2.09")
    assert done.returncode == 0 and "Using the engine" in done.stderr and "Using" not in done.stdout
    assert "LP2 (TP2)  1.96383" in done.stdout and "UZ2" in done.stdout


def test_json_is_one_document_and_quiet_is_quiet(cli):
    done = cli(f"{ROW} --max-steps 7 --json --quiet")
    assert json.loads(done.stdout) == json.loads(Path("r/summary.json").read_text())
    assert (json.loads(done.stdout)["steps"], done.returncode, done.stderr) == (7, 0, "")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--param t", "Did you mean 'T'"),
        ("--set rho_iaa=1", "Did you mean 'rho_IAA'"),
        ("--set D=nan", "finite"),
        ("--set D=0,5", "decimals with a point"),
        ("--set D", "NAME=VALUE"),
        ("--set D=1 --set D=2", "two values"),
        ("--model smyth", "Did you mean 'smith'"),
        ("--model absent.toml", "No such file"),
        ("--model .", "Unknown model"),
        ("--tissue blob:4", "Unknown tissue"),
        ("--tissue line:99999999", "1,000,000"),
        ("--range 1 1", "empty"),
        ("--range 0 nan", "finite"),
        ("--range 0 inf", "finite"),
        ("--range 0 six", "--range"),
        ("--at 7", "outside the range"),
        ("--max-folds 0", "at least 1"),
        ("--max-steps -1", "at least 1"),
        ("--max-step 0", "max_step"),
        ("--engine auto", "Did you mean 'auto07p'"),
        ("--engine sparse --stock-auto", "goes with the engine auto07p"),
        ("--point LP1", "needs both"),
        ("--guess absent.csv", "No such file"),
    ],
)
def test_bad_input_exits_with_2_names_the_cause_and_writes_nothing(change, cause, cli):
    done = cli(f"{ROW} {change}")
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
    assert not list(Path().iterdir())


def test_code_in_an_expression_is_not_run(cli):
    Path("m.toml").write_text("[parameters]\nT = 0\n[variables.x]\nproduction = \"open('ran', 'w')\"")
    done = cli(f"{ROW} --model m.toml")
    assert done.returncode == 2 and "Unknown function 'open'" in done.stderr and not Path("ran").exists()


def test_an_existing_result_needs_overwrite(cli):
    assert [cli(f"{ROW} --max-steps {words}").returncode for words in ("3", "4", "5 --overwrite")] == [0, 2, 0]
    assert ax.load("r").steps == 5


def test_a_run_file_finds_its_files_beside_itself(cli, tmp_path):
    (folder := tmp_path / "my runs").mkdir()
    (folder / "my model.toml").write_text(ax.models.smith().to_toml())
    (folder / "row.json").write_text(json.dumps({"pairs": [[k, k + 1] for k in range(19)], "neumann": [1] + [0] * 19}))
    (folder / "row.toml").write_text(
        RUN_FILE.replace('"smith"', '"my model.toml"').replace("line:20", "row.json"), "utf-16"
    )
    assert cli("run", folder / "row.toml").returncode == 0
    assert values(ax.load("out/row"), "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max_folds", "max_fold", "Did you mean 'max_folds'"),
        ("= 2", "= 2.5", "continue.max_folds"),
        ("[0, 6]", "[0]", "two numbers"),
        ("[0, 6]", "[0, nan]", "finite"),
        ("[0, 6]", "[0, 6", "not valid TOML"),
        ('param = "T"', "", "'continue.param' is missing"),
        ('model = "smith"', "", "No model"),
        ("D = 1", "d = 1", "Did you mean 'D'"),
        (RUN_FILE, "", "'continue' is missing"),
    ],
    ids=range(9),
)
def test_a_malformed_run_file_exits_with_2(old, new, cause, cli):
    Path("x.toml").write_text(RUN_FILE.replace(old, new))
    done = cli("run x.toml")
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.paper
def test_the_shipped_run_file_draws_figure_3_with_auto(cli, auto):
    assert cli("run fig03").returncode == 0
    branch = ax.load("out/fig03")
    # Its left end is a ghost. Two Hopf points cancel within a step of the reference table, which lists the other 78.
    assert (branch.engine, len(values(branch, "HB"))) == ("auto07p", 80)
    assert branch["LP6"].parameters["T"] == pytest.approx(1.9724210, abs=1e-7)


def test_saved_points_and_guesses_start_a_branch(cli, short_snake):
    short_snake.save("a snake")
    assert cli("continue --point UZ1 --param D --range 1 2 --out d --from", "a snake").returncode == 0
    assert ax.load("d")["EP2"].parameters["T"] == 1.5
    state = short_snake["LP2"].state
    Path("g.csv").write_text(
        "a,p\n" + "".join(f"{a:.1f},{p:.1f}\n" for a, p in zip(state["a"], state["p"], strict=True))
    )
    assert (
        cli("continue --model smith --tissue line:20 --guess g.csv --param T --range 1.965 1 --out r").returncode == 0
    )
    assert values(ax.load("r"), "LP") == pytest.approx(ROW_OF_20_FOLDS[1:2], abs=1e-6)


def test_switch_follows_the_turing_branch(cli):
    cli("continue --model smith --tissue ring:20 --set rho_IAA=1.5 --param T --range 0 1 --out flat")
    assert cli("switch flat --point BP1 --out turing").returncode == 0
    assert ax.load("turing")["EP2"].state["a"].std() > 0.5
    for words, cause in (
        ("--point BP7", "BP1"),
        ("--point HB1", "Hopf"),
        ("--point BP1 --choice 9", "no choice 9"),
        ("--point BP1 --range 2 3", "outside"),
    ):
        done = cli(f"switch flat {words} --out no")
        assert done.returncode == 2 and cause in done.stderr


def test_plot_writes_the_named_format(cli, short_snake):
    short_snake.save("r")
    assert cli("plot r --pattern LP2 --variable p --out figure.pdf").returncode == 0
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF")
    assert [
        cli(f"plot {words}").returncode for words in ("r --out x.doc", "r --pattern LP9", "r --variable q", "absent")
    ] == [2] * 4


def test_a_reader_that_leaves_does_not_stop_the_run(spawn, tmp_path):
    run = spawn(f"{ROW} --max-folds 1")
    run.stdout.close()
    run.stderr.close()
    assert run.wait() == 0 and ax.load(tmp_path / "r").complete
    run.stdout = run.stderr = None


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "auxauto", *ROW.split()]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=theirs, env={**os.environ, "TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert "\u2501" in shown.decode() and "folds 4" in shown.decode()


def test_help_loads_no_heavy_library():
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "auxauto", "--help"], capture_output=True, text=True, check=True
    )
    assert "continue" in listing.stdout and not any(name in listing.stderr for name in ("sympy", "scipy", "matplotlib"))
