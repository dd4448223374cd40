"""SBML models in commands, run files and sweeps. The published bifurcations were computed without auxauto."""

import sys
from pathlib import Path

import pytest

import auxauto as ax
from support.sbml_files import published, reaction, saved, species

# The fold of x' = a - k x + x^2 lies at a = k^2/4.
FOLD = [species("x", 0), species("a", 0, constant=True), reaction("r", [], ["x"], "a - k*x + x^2", {"k": 2})]
RUN = 'model = "cell.xml"\n[continue]\nparam = "a"\nrange = [0, 5]\nmax_folds = 1\nengine = "sparse"\n'


def test_a_result_resumes_without_its_sbml_file_and_without_libsbml(cli, monkeypatch):
    path = saved(Path(), *FOLD)
    first = "continue --model cell.xml --param a --range 0 5 --engine sparse --out branch"
    assert cli(f"{first} --max-steps 2").returncode == cli(f"{first} --max-steps 4 --resume").returncode == 0
    path.unlink()
    monkeypatch.setitem(sys.modules, "libsbml", None)
    done = cli("continue --resume --max-folds 1 --out branch")
    assert done.returncode == 0, done.stderr
    assert ax.load("branch")["LP1"].parameters["a"] == pytest.approx(1, rel=1e-9)


def test_run_files_and_sweeps_find_the_file_beside_them_and_need_no_tissue(cli):
    (study := Path("study")).mkdir()
    saved(study, *FOLD)
    (study / "fold.toml").write_text(RUN)
    assert (
        cli("run study/fold.toml --out run").returncode == cli("run study/fold.toml --out run --resume").returncode == 0
    )
    assert ax.load("run")["LP1"].parameters["a"] == pytest.approx(1, rel=1e-9)
    cases = ax.sweep(study / "fold.toml", {"k": [1, 3]}, out="sweep", workers=1).cases
    assert [case.results["continue"]["LP1"].parameters["a"] for case in cases] == pytest.approx([0.25, 2.25], rel=1e-9)
    saved(study, *FOLD, reaction("loss", ["x"], [], "x"))
    assert cli("run study/fold.toml --out run --resume").returncode == 2


def test_only_an_sbml_model_stands_for_one_cell(cli):
    saved(Path(), *FOLD)
    assert cli("simulate --model cell.xml --until 1 --out motion").returncode == 0
    assert cli("emit --model cell.xml --param a --out code").returncode == 0
    for words in ("simulate --until 1", "emit", "continue --param T --range 0 1"):
        done = cli(f"{words} --model smith --out other")
        assert done.returncode == 2 and "tissue" in done.stderr


@pytest.mark.slow_on("auto07p", "pydstool", reason="Each model is compiled, or loaded into PyDSTool, for one branch.")
@pytest.mark.parametrize(
    ("number", "param", "range", "type", "expected"),
    [
        (3, "vi", (0.001, 0.3), "HB", ["0.01191688", "0.2371271"]),
        (12, "n", (1, 3), "HB", ["1.619277"]),
    ],
)
def test_published_models_have_their_bifurcations(engine, number, param, range, type, expected):
    system = ax.System(ax.Model.read(published(number)), ax.Tissue.line(1))
    branch = ax.continue_equilibria(system, param, range, engine=engine)
    assert [f"{point.parameters[param]:.7g}" for point in branch.points if point.type == type] == expected
