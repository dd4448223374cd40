"""A sweep never mixes inputs, keeps the user's files, and computes a damaged case again."""

import csv
import shutil
from pathlib import Path

import pytest

import auxauto as ax
from support.folders import edit, put, tree
from support.problems import DATA
from support.sweeps import RUN, folds
from support.sweeps import no_diagrams as no_diagrams
from support.sweeps import run_file as run_file

pytestmark = pytest.mark.usefixtures("run_file")
SWEEP = "sweep run.toml --vary q=0,1 --workers 1 --out s"


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch, no_diagrams):
    monkeypatch.setattr("auxauto.studies.sweeps.sweep_writer.save_overlay", lambda *_: None)


def test_a_killed_replacement_loads_as_unfinished_never_mixes_and_loses_nothing(spawn, cli):
    """The fold lies at p = q - sqrt(r)."""
    six = "sweep run.toml --vary q=0:1:6 --workers 1 --out s"
    cli(six)
    old = tree("s/cases")
    replacing = spawn(f"{six} --set r=0.25 --overwrite")
    assert any(line.startswith("3 of 6") for line in replacing.stderr)
    replacing.kill()
    replacing.wait()
    sweep = ax.load("s")
    done = [case for case in sweep.cases if case.results]
    assert not sweep.complete and 1 <= len(done) < 6 and "was killed" in repr(sweep)
    assert folds(sweep) == pytest.approx([case.values["q"] - 0.5 for case in done])
    assert {ax.load(path.parent).system.parameters["r"] for path in Path("s/cases").glob("*/summary.json")} == {0.25}
    with Path("s/sweep.csv").open() as file:
        assert [row["status"] for row in csv.DictReader(file)] == [row["status"] for row in sweep.table]

    shutil.copytree("s", "copy")
    assert cli(f"{six} --set r=0.25").returncode == 0 and not list(Path("s").glob(".*"))
    assert folds(ax.load("s")) == pytest.approx([k / 5 - 0.5 for k in range(6)])
    back = cli(f"{six.replace('out s', 'out copy')} --overwrite")
    assert back.returncode == 0 and "Computing" not in back.stderr and tree("copy/cases") == old


@pytest.mark.parametrize("again", ["", "--set r=0.25 --overwrite"])
def test_notes_and_results_of_the_user_in_a_case_stay(again, cli):
    Path("run.toml").write_text(RUN + '[step.s]\ndo = "simulate"\npoint = "LP7"\nuntil = 1\n')
    assert cli(SWEEP).returncode == 1
    assert (
        cli(
            "track s/cases/q=0 --point LP1 --param q --range -1 1 --max-steps 2 --out s/cases/q=0/curves/LP1"
        ).returncode
        == 0
    )
    put("s/cases/q=0", "notes.txt", "trajectory.csv", "engine/notes.txt")
    before = tree("s/cases/q=0")
    assert cli(f"{SWEEP} {again}").returncode == 1
    after = tree("s/cases/q=0")
    assert set(after) == set(before) and after["summary.json"] != before["summary.json"]
    assert all(after[name] == data for name, data in before.items() if data == b"mine" or name.startswith("curves/"))


def test_a_users_result_in_the_place_of_a_new_one_is_refused_even_with_overwrite(cli):
    cli(SWEEP)
    cli("track s/cases/q=0 --point LP1 --param q --range -1 1 --max-steps 2 --out s/cases/q=0/curves/LP1")
    Path("run.toml").write_text(RUN + '[[track]]\npoints = "LP1"\nparam = "q"\nrange = [-2, 2]\n')
    before = tree("s")
    done = cli(f"{SWEEP} --overwrite")
    assert done.returncode == 2 and "the sweep did not write" in done.stderr and tree("s") == before


DAMAGE = {
    "no states": lambda case: (case / "states.npy").unlink(),
    "no summary": lambda case: (case / "summary.json").unlink(),
    "no record": lambda case: (case / "case.json").unlink(),
    "no list of files": lambda case: [
        (case / name).unlink() for name in ("written.json", "summary.json", "model.toml")
    ],
    "half a record": lambda case: (case / "case.json").write_text('{"fingerprint": '),
    "edited model": lambda case: edit(case / "model.toml", "p - q", "p - 2*q"),
    "no folder": shutil.rmtree,
}


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_case_is_computed_again_and_no_other(damage, flag, cli):
    cli(SWEEP)
    before = tree("s/cases/q=0")
    DAMAGE[damage](Path("s/cases/q=1"))
    assert cli(f"{SWEEP} {flag}").returncode == 0 and tree("s/cases/q=0") == before
    assert ax.load("s").cases[1].results["continue"]["LP1"].parameters["p"] == pytest.approx(1)
    assert set(tree("s/cases/q=1")) == set(before)


def test_a_damaged_table_is_written_again(cli):
    cli(SWEEP)
    before = tree("s")
    Path("s/sweep.json").write_text('{"format_')
    assert cli(SWEEP).returncode == 0 and tree("s") == before


def test_a_damaged_case_of_format_1_is_computed_again(cli):
    shutil.copytree(DATA / "format1-sweep", "old")
    Path("old/cases/spare=1/steps/ramp/states.npy").unlink()
    put("old/cases/spare=1", "curves/LP1/notes.txt")
    assert cli("sweep old/run.toml --out old").returncode == 0
    assert ax.load("old").cases[0].results["ramp"].parameters["p"] == pytest.approx([-1, -0.9, -1])
    assert Path("old/cases/spare=1/curves/LP1/notes.txt").exists()


def test_a_case_that_another_command_has_replaced_is_not_passed_off_as_the_sweeps(cli):
    cli(SWEEP)
    cli("run run.toml --set q=0.5 --overwrite --out s/cases/q=1")
    with pytest.raises(ax.InputError, match="no longer the result"):
        _ = ax.load("s").cases[1].results
    assert cli(SWEEP).returncode == 2
    assert cli(f"{SWEEP} --overwrite").returncode == 0
    assert ax.load("s").cases[1].results["continue"].system.parameters["q"] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: edit(Path("fold.toml"), "p - q", "p - 2*q"), "another model, in which the equation of x differs"),
        (lambda: edit(Path("run.toml"), "line:1", "line:2"), "another tissue"),
        (lambda: edit(Path("fold.toml"), "r = 0", "r = 1"), "has r=0, not 1"),
    ],
)
def test_other_input_is_named(change, cause, cli):
    cli(SWEEP)
    change()
    assert cause in cli(SWEEP).stderr


def test_a_folder_holds_a_sweep_or_one_result_and_changes_from_one_to_the_other_whole(cli):
    cli("run run.toml --out s")
    single = set(tree("s"))
    assert "already holds a result" in cli(SWEEP).stderr
    assert cli(f"{SWEEP} --overwrite").returncode == 0 and folds(ax.load("s")) == pytest.approx([0, 1])
    assert "holds a sweep" in cli("simulate --model fold.toml --tissue line:1 --until 1 --overwrite --out s").stderr
    assert "already holds a sweep" in cli("run run.toml --resume --out s").stderr
    assert cli("run run.toml --overwrite --out s").returncode == 0 and set(tree("s")) == single


def test_a_sweep_in_which_every_case_fails_displaces_nothing(cli):
    cli(SWEEP)
    before = tree("s")
    done = cli(f"{SWEEP} --set r=-1 --overwrite")
    assert done.returncode == 1 and "keeps its earlier result" in done.stderr and tree("s") == before


def test_the_explorer_shows_only_the_cases_of_the_table(cli):
    from auxauto.explorer.gathering import gather

    cli(SWEEP)
    cli("sweep run.toml --vary q=0.2,0.3 --set r=0.25 --workers 1 --out s")
    assert [entry.name for entry in gather("s")] == ["q=0.2", "q=0.3"]


def test_cases_may_lie_behind_a_link(cli):
    Path("elsewhere").mkdir()
    Path("s").mkdir()
    Path("s/cases").symlink_to("../elsewhere")
    cli(SWEEP)
    assert cli(f"{SWEEP} --set r=1 --overwrite").returncode == 0 and Path("s/cases").is_symlink()
    assert ax.load("elsewhere/q=1")["LP1"].parameters["p"] == pytest.approx(0, abs=1e-9)
