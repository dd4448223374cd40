import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from auxauto.results.storage.destination import locked
from support.problems import DATA, ROW_OF_20_FOLDS, on, values


@pytest.fixture(scope="module")
def saved(short_snake, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "a snake"
    short_snake.save(folder)
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "moved")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_moved_folder_loads_exactly_and_can_be_continued_from(short_snake, folder):
    branch = ax.load(folder)
    assert repr(branch) == repr(short_snake)
    assert np.array_equal(branch.states["p"], short_snake.states["p"])
    assert np.array_equal(branch["HB1"].eigenvectors[0]["a"], short_snake["HB1"].eigenvectors[0]["a"])
    onwards = ax.continue_equilibria(branch["UZ1"], "T", (0, 6), max_folds=1, engine="sparse")
    assert values(onwards, "LP") == pytest.approx(ROW_OF_20_FOLDS[:1], abs=1e-6)


def test_the_files_read_without_auxauto(saved):
    summary = json.loads((saved / "summary.json").read_text())
    with (saved / "branch.csv").open() as file:
        rows = list(csv.DictReader(file))
    states = np.load(saved / "states.npy", allow_pickle=False)
    assert (summary["format_version"], summary["stop_reason"], summary["engine"]) == (1, "max_folds", "sparse")
    assert states.shape == (summary["steps"], 20, 2) and len(rows) == summary["steps"]
    assert [float(row["norm_a"]) for row in rows] == pytest.approx(np.linalg.norm(states[:, :, 0], axis=1))
    fold = next(point for point in summary["points"] if point["label"] == "LP1")
    assert (
        fold["parameters"]["T"] == pytest.approx(ROW_OF_20_FOLDS[0], abs=1e-6) and fold["parameters"]["rho_IAA"] == 0.85
    )
    assert (saved / "diagram.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_of_format_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "format1", tmp_path / "old")
    branch = ax.load(folder)
    assert values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS[:1], abs=1e-6)
    assert abs(branch["HB1"].system.rhs(branch["HB1"].state)).max() < 1e-10
    longer = ax.continue_equilibria(on("line:20"), "T", (0, 6), max_folds=4, out=folder, resume=True)
    assert values(longer, "LP") == pytest.approx(ROW_OF_20_FOLDS, abs=1e-6)


def test_saving_keeps_the_engines_files(auto, tmp_path):
    ax.continue_equilibria(on("line:3"), "T", (0, 1), engine="auto07p").save(tmp_path)
    assert {"equations.c", "fort.2", "fort.7", "fort.8", "fort.9"} <= set(contents(tmp_path / "engine"))


def test_used_systems_and_results_can_be_pickled(short_snake):
    fold = short_snake["LP1"]
    rates = fold.system.rhs(fold.state)
    copy = pickle.loads(pickle.dumps(short_snake))["LP1"]
    assert np.array_equal(copy.system.rhs(copy.state), rates) and copy.coefficients == fold.coefficients


def test_results_are_immutable(short_snake):
    for array in (
        short_snake.states["a"],
        short_snake.parameters["T"],
        short_snake.unstable,
        short_snake["LP1"].state["a"],
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(TypeError):
        short_snake["LP1"].parameters["T"] = 0
    with pytest.raises(AttributeError):
        short_snake.points = ()


def test_a_missing_label_lists_those_that_exist(short_snake):
    assert short_snake["tp2"] is short_snake["LP2"] and "LP9" not in short_snake
    with pytest.raises(KeyError, match=r"no point 'LP9'.*LP1 to LP4"):
        short_snake["LP9"]


def test_users_text_stays_text_in_a_notebook_and_a_picture(tmp_path):
    name = "<script>$\\frac{</script> $ */"
    system = ax.System(ax.Model(name, {"p": 1}, {"x": {"production": "p - x"}}), ax.Tissue.line(2))
    branch = ax.continue_equilibria(system, "p", (1, 2), out=tmp_path)
    assert "<script>" not in branch._repr_html_() and "&lt;script&gt;" in branch._repr_html_()
    assert ax.load(tmp_path).system.model.name == name


def test_a_result_is_replaced_only_when_asked_and_other_files_never(folder):
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    other = ax.continue_equilibria(on("line:3"), "T", (0, 1), engine="sparse")
    with pytest.raises(ax.InputError, match="already holds a result"):
        other.save(folder)
    assert contents(folder) == before
    other.save(folder, overwrite=True)
    assert ax.load(folder).system.tissue.cells == 3 and set(contents(folder)) == set(before)
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_users_own_model_file_is_not_overwritten(short_snake, tmp_path):
    (tmp_path / "model.toml").write_text("mine")
    with pytest.raises(ax.InputError, match=r"not an auxauto result, but has model\.toml"):
        short_snake.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == {"model.toml": b"mine"}


def test_a_full_disk_leaves_the_earlier_result_whole(folder, spawn):
    import resource

    before = contents(folder)
    run = spawn(
        "continue --model smith --tissue line:150 --param T --range 0 6 --engine sparse --overwrite --out moved"
    )
    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (60_000, 60_000))
    _, message = run.communicate()
    assert run.returncode == 1 and "File too large" in message and "Traceback" not in message
    assert contents(folder) == before


def test_two_runs_cannot_write_one_folder(short_snake, tmp_path):
    with locked(tmp_path), pytest.raises(ax.InputError, match="Another auxauto run"):
        short_snake.save(tmp_path)


@pytest.mark.parametrize(
    "name", ["summary.json", "branch.csv", "states.npy", "point_vectors.npy", "model.toml", "tissue.json"]
)
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:150])])
def test_a_damaged_folder_is_refused(folder, name, damage):
    damage(folder / name)
    with pytest.raises(ax.InputError, match="moved"):
        ax.load(folder)


def test_a_newer_format_asks_for_an_upgrade(folder):
    (folder / "summary.json").write_text('{"format_version": 99}')
    with pytest.raises(ax.InputError, match="newer auxauto"):
        ax.load(folder)


def test_the_library_prints_nothing_and_stays_in_its_directory(engine, capfd):
    here = Path.cwd()
    ax.continue_equilibria(on("line:5"), "T", (0, 1), engine=engine)
    assert capfd.readouterr() == ("", "") and Path.cwd() == here
