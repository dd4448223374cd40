"""SBML models in commands, run files and sweeps. The published bifurcations were computed without auxauto."""

import math
import sys
from pathlib import Path

import pytest

import auxauto as ax
from support.sbml_files import bistable, changing, parameter, published, reaction, saved, species

# The fold of x' = a - k x + x^2 lies at a = k^2/4.
FOLD = [species("x", 0), species("a", 0, constant=True), reaction("r", [], ["x"], "a - k*x + x^2", {"k": 2})]
RUN = 'model = "cell.xml"\n[continue]\nparam = "a"\nrange = [0, 5]\nmax_folds = 1\nengine = "sparse"\n'


def test_a_result_resumes_without_its_sbml_file_and_without_libsbml(cli, monkeypatch):
    path = saved(Path(), *FOLD)
    first = "continue --model cell.xml --param a --range 0 5 --engine sparse --out branch"
    assert cli(f"{first} --max-steps 2").returncode == 0
    path.unlink()
    monkeypatch.setitem(sys.modules, "libsbml", None)
    done = cli("continue --resume --max-folds 1 --out branch")
    assert done.returncode == 0, done.stderr
    assert ax.load("branch")["LP1"].parameters["a"] == pytest.approx(1, rel=1e-9)


@pytest.mark.slow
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
    assert cli("emit --model cell.xml --param a --out code").returncode == 0
    for words in ("simulate --until 1", "emit", "continue --param T --range 0 1"):
        done = cli(f"{words} --model smith --out other")
        assert done.returncode == 2 and "tissue" in done.stderr


def test_a_branch_starts_where_the_initial_values_come_to_rest(tmp_path):
    """Newton's method would lead from these values to the state 0."""
    system = ax.System(ax.Model.read(saved(tmp_path, *bistable())), ax.Tissue.line(1))
    branch = ax.continue_equilibria(system, "k", (10, 5), engine="sparse", max_folds=1)
    assert branch["EP1"].state["X"] == pytest.approx(5 + math.sqrt(10))
    assert branch["LP1"].parameters["k"] == pytest.approx(6)


def test_where_the_initial_values_run_away_a_branch_starts_from_the_homogeneous_state(tmp_path):
    system = ax.System(ax.Model.read(saved(tmp_path, changing("x", 3, "x - a"), parameter("a", 1))), ax.Tissue.line(1))
    branch = ax.continue_equilibria(system, "a", (1, 2), engine="sparse", max_steps=2)
    assert branch["EP1"].state["x"] == pytest.approx(1) and "do not come to rest" in " ".join(branch.notes)


def test_a_simulation_starts_at_the_initial_values_and_follows_time_through_a_short_pulse(cli):
    saved(Path(), changing("x", 2, "piecewise(k, 70 < time < 70.1, 0) - x/100"), parameter("k", 5))
    assert cli("simulate --model cell.xml --until 60 --every 1 --out before").returncode == 0
    after = ax.simulate(ax.load("before"), 40, every=0.08)
    pulse = 500 * (math.exp(-0.299) - math.exp(-0.3))
    assert after.end["x"] == pytest.approx(2 / math.e + pulse, rel=1e-5)


def test_steady_states_need_time_to_be_held(cli):
    saved(Path(), changing("x", 2, "k*time - x"), parameter("k", 5))
    words = "continue --model cell.xml --param k --range 1 2 --engine sparse --max-steps 2 --out branch"
    for refused in (words, "emit --model cell.xml --out code", "simulate --model cell.xml --until 1 --ramp k --out up"):
        done = cli(refused)
        assert done.returncode == 2 and "time" in done.stderr
    assert "held here as they are at model_time=3" in cli(f"{words} --set model_time=3").stderr
    assert ax.load("branch")["EP1"].state["x"] == pytest.approx(3)


@pytest.mark.slow_on("auto07p", "pydstool", reason="Each model is compiled, or loaded into PyDSTool, for one branch.")
@pytest.mark.parametrize(
    ("number", "param", "range", "type", "expected"),
    [
        (3, "vi", (0.01, 0.238), "HB", ["0.01191688", "0.2371271"]),
        (12, "n", (1.5, 1.7), "HB", ["1.619277"]),
        (27, "MAPKK", (38, 60), "LP", ["57.37975", "39.24602"]),
        (233, "k1", (9, 5), "LP", ["6"]),
    ],
)
def test_published_models_have_their_bifurcations(engine, number, param, range, type, expected):
    system = ax.System(ax.Model.read(published(number)), ax.Tissue.line(1))
    branch = ax.continue_equilibria(system, param, range, engine=engine, max_folds=len(expected))
    assert [f"{point.parameters[param]:.7g}" for point in branch.points if point.type == type] == expected
