"""A folder holds the whole old result or the new one, loses nothing of the user's, and knows what it was made from."""

import json
import shutil
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from auxauto.results.storage.destination import locked
from support.folders import edit, put, tree
from support.problems import DATA, ROW_OF_20_FOLDS, on, textbook, values
from support.processes import FIGURE_3, saved_steps, wait_until

ROW_OF_20 = "continue --model smith --tissue line:20 --param T --range 0 6 --engine sparse"
# x' = p x - x^3 has its pitchfork at p = 0, and x = sqrt(p) beyond it.
MODEL = '[parameters]\np = -1\nk = 1\n[variables.x]\nproduction = "p*x - k*x^3"\ninitial = 0\n'
RUN = """model = "model.toml"
tissue = "line:1"
[continue]
param = "p"
range = [-1, 1]
engine = "sparse"
[step]
side = { do = "switch", point = "BP1", at = 0.25, engine = "sparse" }
settle = { do = "simulate", from = "side", point = "UZ1", parameters = { p = 4 }, until = 20 }
"""


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("auxauto.views.api.save_figure", lambda *_, **__: None)


@pytest.fixture
def folder(short_snake, tmp_path):
    short_snake.save(tmp_path / "r")
    return tmp_path / "r"


@pytest.fixture
def run(cli):
    def with_text(text=RUN, words=""):
        Path("model.toml").write_text(MODEL)
        Path("r.toml").write_text(text)
        return cli(f"run r.toml --out r {words}")

    return with_text


def sort_rows(path):
    header, *rows = path.read_text().splitlines(keepends=True)
    path.write_text(header + "".join(sorted(rows, key=lambda row: float(row.split(",")[0]))))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_stopped_replacement_leaves_the_old_result_whatever_is_refused_and_can_be_resumed(how, folder, spawn, cli):
    old = tree(folder)
    replacing = spawn(f"{FIGURE_3} --engine sparse --max-step 0.02 --overwrite")
    wait_until(lambda: saved_steps(folder / ".incoming") > 0)
    replacing.send_signal(how)
    message = replacing.communicate()[1]
    assert how == signal.SIGKILL or (replacing.returncode == 1 and "earlier result is still in 'r'" in message)
    both = tree(folder)
    assert old.items() <= both.items()

    assert cli(f"{ROW_OF_20} --max-folds 4 --at 1.5 --resume --out r").returncode == 0
    for refused in (
        f"{ROW_OF_20} --set D=2 --resume",
        ROW_OF_20,
        "continue --resume --param D",
        f"{ROW_OF_20} --at 9 --overwrite",
    ):
        assert cli(f"{refused} --out r").returncode == 2
    assert tree(folder) == both and values(ax.load(folder), "LP") == pytest.approx(ROW_OF_20_FOLDS, abs=1e-6)

    assert cli(f"{FIGURE_3} --resume".replace("folds 3", "folds 1")).returncode == 0
    assert values(ax.load(folder), "LP") == pytest.approx([2.1616251], abs=1e-7) and not list(folder.glob(".*"))


def test_a_run_that_is_interrupted_just_at_its_last_fold_is_resumed_to_that_fold(folder, cli):
    edit(folder / "summary.json", '"stop_reason": "max_folds"', '"stop_reason": "interrupted"')
    edit(folder / "summary.json", '"complete": true', '"complete": false')
    assert cli("continue --resume --out r").returncode == 0
    assert values(ax.load(folder), "LP") == pytest.approx(ROW_OF_20_FOLDS, abs=1e-6)


def test_a_replacement_that_cannot_start_changes_nothing(folder):
    before = tree(folder)
    with pytest.raises(ax.ComputationError):
        ax.continue_equilibria(textbook(x="1 + x^2"), "p", (0, 1), out=folder, overwrite=True)
    assert tree(folder) == before


@pytest.mark.parametrize("source", ["new", "format 1"])
def test_only_the_files_that_we_wrote_are_removed(source, engine, short_snake, tmp_path):
    folder = tmp_path / "r"
    for steps in (3, 5):
        ax.continue_equilibria(on("line:3"), "T", (0, 1), max_steps=steps, engine=engine, out=folder, resume=True)
    if source == "format 1":
        (folder / "written.json").unlink()
    mine = ["trajectory.csv", "multipliers.npy", "engine/notes.txt", "engine/resume-1/fort.7.old", "engine/kept/fort.8"]
    put(folder, *mine)
    short_snake.save(folder, overwrite=True)
    short_snake.save(tmp_path / "plain")
    assert set(tree(folder)) == {*tree(tmp_path / "plain"), *mine} and {tree(folder)[name] for name in mine} == {
        b"mine"
    }


def test_a_users_file_in_the_way_is_named_before_anything_changes(folder, request):
    put(folder, "trajectory.csv", "engine/fort.7")
    before = tree(folder)
    with pytest.raises(ax.InputError, match=r"trajectory\.csv, which auxauto did not write"):
        ax.simulate(on("line:3"), 1, out=folder, overwrite=True)
    assert tree(folder) == before
    request.getfixturevalue("auto")
    with pytest.raises(ax.InputError, match=r"engine/fort\.7, which auxauto did not write"):
        ax.continue_equilibria(on("line:3"), "T", (0, 1), engine="auto07p", out=folder, overwrite=True)
    assert tree(folder) == before


def test_a_result_of_another_kind_leaves_no_file_of_the_old_one(folder):
    ax.simulate(on("line:3"), 1, out=folder, overwrite=True)
    assert not (folder / "branch.csv").exists() and ax.load(folder).kind == "simulation"


def test_a_stored_list_of_files_never_leads_out_of_its_folder(folder, short_snake, tmp_path):
    put(tmp_path, "thesis.tex")
    record = json.loads((folder / "written.json").read_text())
    record["result"] += ["../thesis.tex", str(tmp_path / "thesis.tex"), ".", 3]
    (folder / "written.json").write_text(json.dumps(record))
    short_snake.save(folder, overwrite=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


EDITS = {
    "model.toml": lambda path: edit(path, "mu_IAA*a", "2*mu_IAA*a"),
    "tissue.json": lambda path: path.write_text(json.dumps(json.loads(path.read_text()) | {"sizes": [1.1] * 20})),
    "branch.csv": sort_rows,
    "states.npy": lambda path: np.save(path, np.load(path)[::-1]),
    "summary.json": lambda path: edit(path, '"D": 1.0', '"D": 1.01'),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_named_before_a_resume(name, folder, cli):
    EDITS[name](folder / name)
    before = tree(folder)
    done = cli("continue --resume --max-folds 5 --out r")
    assert done.returncode == 2 and tree(folder) == before
    assert f"{name} changed" in done.stderr or (name == "summary.json" and "Cannot resume" in done.stderr)


@pytest.mark.parametrize("name", ["model.toml", "tissue.json", "branch.csv"])
def test_an_edit_of_a_folder_of_format_1_is_found_from_its_numbers(name, cli):
    folder = shutil.copytree(DATA / "format1", Path("r"))
    assert cli("continue --resume --max-folds 2 --out r").returncode == 0
    summary = json.loads((folder / "summary.json").read_text())
    del summary["checksums"]
    (folder / "summary.json").write_text(json.dumps(summary))
    EDITS[name](folder / name)
    done = cli("continue --resume --max-folds 3 --out r")
    assert done.returncode == 2 and name in done.stderr


def test_nothing_starts_from_an_edited_result_and_it_can_still_be_replaced(folder, cli):
    EDITS["model.toml"](folder / "model.toml")
    assert "model.toml changed" in cli("track r --point LP1 --param D --range 0.5 2 --out curve").stderr
    assert cli(f"{ROW_OF_20} --max-steps 2 --overwrite --out r").returncode == 0
    ax.simulate(on("line:3"), 1, out="s")
    edit(Path("s/trajectory.csv"), "\n0.0,", "\n0.5,")
    with pytest.raises(ax.InputError, match=r"trajectory\.csv changed"):
        ax.load("s")


def test_a_copy_with_the_line_ends_of_windows_is_no_edit(folder, cli):
    for name in ("model.toml", "tissue.json", "branch.csv", "summary.json", "written.json"):
        (folder / name).write_text((folder / name).read_text(), encoding="utf-8-sig", newline="\r\n")
    assert cli("continue --resume --max-folds 5 --out r").returncode == 0
    assert values(ax.load(folder), "LP")[:4] == pytest.approx(ROW_OF_20_FOLDS, abs=1e-6)


def test_a_point_of_the_same_name_on_another_branch_is_another_start(tmp_path):
    point = ax.continue_equilibria(textbook(x="p*x - x^3"), "p", (-1, 1), engine="sparse")["BP1"]
    upper, lower = (ax.switch_branch(point, side=side, at=0.25, engine="sparse")["UZ1"] for side in (1, -1))
    ax.continue_equilibria(upper, "p", (0.1, 1), engine="sparse", out=tmp_path)
    with pytest.raises(ax.InputError, match="starts from another state"):
        ax.continue_equilibria(lower, "p", (0.1, 2), out=tmp_path, resume=True)


@pytest.mark.parametrize("flag", ["--resume", "--overwrite"])
@pytest.mark.parametrize("source", ["new", "format 1"])
def test_a_folder_that_has_no_summary_yet_is_resumed_or_overwritten(flag, source, folder, cli):
    for name in ("summary.json", "written.json")[: 1 + (source == "format 1")]:
        (folder / name).unlink()
    assert "Give the whole command again" in cli("continue --resume --out r").stderr
    assert cli(f"{ROW_OF_20} --max-folds 1 {flag} --out r").returncode == 0
    assert values(ax.load(folder), "LP") == pytest.approx(ROW_OF_20_FOLDS[:1], abs=1e-6)


def test_a_reader_sees_one_whole_result_while_another_takes_its_place(tmp_path):
    branches = [ax.continue_equilibria(on(f"line:{cells}"), "T", (0, 1), engine="sparse") for cells in (2, 3)]
    branches[0].save(tmp_path)

    def replace():
        for k in range(60):
            branches[k % 2].save(tmp_path, overwrite=True)

    (writer := threading.Thread(target=replace)).start()
    seen = set()
    while writer.is_alive():
        branch = ax.load(tmp_path)
        seen.add((branch.system.tissue.cells, branch.states["a"].shape[1]))
    assert seen == {(2, 2), (3, 3)}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('point = "BP1",', 'point = "BP1", side = -1,', "side 1"),
        ("p = 4", "p = 9", "has p=4, not 9"),
        ("until = 20", "until = 30", "its settings"),
    ],
)
def test_a_later_step_of_other_input_is_refused_before_the_first_one_is_extended(old, new, cause, run):
    short = RUN.replace(
        'engine = "sparse"\n[step]', 'engine = "sparse"\n[step]\nfresh = { do = "simulate", until = 1 }'
    )
    assert run().returncode == 0
    before = tree("r")
    done = run(short.replace(old, new), "--resume")
    assert done.returncode == 2 and cause in done.stderr and tree("r") == before


def test_with_both_flags_a_run_keeps_what_fits_and_replaces_the_rest(run):
    run()
    before = tree("r")
    assert run(RUN.replace("p = 4", "p = 9"), "--resume --overwrite").returncode == 0
    assert abs(ax.load("r/steps/settle").end["x"][0]) == pytest.approx(3)
    assert tree("r")["steps/side/summary.json"] == before["steps/side/summary.json"] and set(tree("r")) == set(before)


def test_a_replaced_run_keeps_the_users_results_and_waits_for_no_step_in_use(run, cli):
    run()
    assert cli("switch r --point BP1 --side -1 --engine sparse --out r/steps/mine").returncode == 0
    put("r", "steps/side/notes.txt")
    with locked(Path("r/steps/side")):
        assert "Another auxauto run is writing" in run(words="--overwrite --set k=4").stderr
    assert ax.load("r").system.parameters["k"] == 1
    assert run(RUN.partition("[step]")[0], "--overwrite").returncode == 0
    assert ax.load("r/steps/mine").complete and {name.split("/")[0] for name in tree("r/steps")} == {"mine", "side"}
    assert list(tree("r/steps/side")) == ["notes.txt"]


def test_an_interrupted_replacement_of_a_run_keeps_all_the_old_steps_until_it_is_resumed(run, cli, monkeypatch):
    run()
    old = tree("r")
    with monkeypatch.context() as patch:
        patch.setattr(
            "auxauto.simulation.running.classify_motion", lambda *_: signal.default_int_handler(signal.SIGINT, None)
        )
        done = run(words="--overwrite --set k=4")
    assert done.returncode == 1 and "earlier result is still in 'r'" in done.stderr and old.items() <= tree("r").items()
    assert "auxauto run FILE --resume" in cli("continue --resume --out r").stderr
    side = ax.load("r/.incoming/steps/side")
    assert run(words="--resume --set k=4").returncode == 0 and set(tree("r")) == set(old)
    assert (
        abs(ax.load("r/steps/settle").end["x"][0]) == pytest.approx(1)
        and ax.load("r/steps/side").seconds == side.seconds
    )
