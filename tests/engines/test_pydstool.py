"""What is special about PyDSTool. The conformance suite holds its results against the other engines'."""

import io
import json
import os
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from support.problems import ROW_OF_20_FOLDS, on, textbook, values
from support.processes import processes_working_in, saved_steps, wait_until

pytestmark = pytest.mark.own_pydstool_worker


def finders(result):
    return {point.type for point in result if point.found_by == "pydstool"}


@pytest.mark.slow
def test_pycont_itself_detects_each_kind_of_point():
    free_row = ax.continue_equilibria(on("line:20,left=free"), "T", (0, 2.4), engine="pydstool")
    row = ax.continue_equilibria(on("line:20"), "T", (0, 6), max_folds=2, engine="pydstool")
    assert finders(free_row) >= {"HB", "BP"} and "LP" in finders(row)
    for label, kinds in (("LP2", {"BT", "ZH", "CP"}), ("HB1", {"BT"})):
        curve, by_sparse = (
            ax.continue_bifurcation(row[label], "rho_IAA", (0.85, 1.09), max_steps=steps, engine=engine)
            for engine, steps in (("pydstool", 60), ("sparse", 60))
        )
        assert finders(curve) >= kinds
        assert dict(curve["BT1"].parameters) == pytest.approx(dict(by_sparse["BT1"].parameters), abs=1e-8)


def test_the_users_process_is_not_patched_and_hears_nothing(tmp_path):
    script = (
        "import sys, numpy\n"
        "had_alias = hasattr(numpy, 'Inf')\n"
        "import auxauto as ax\n"
        "system = ax.System(ax.models.smith(), ax.Tissue.line(5))\n"
        "branch = ax.continue_equilibria(system, 'T', (0, 1), engine='pydstool')\n"
        "assert branch.complete and hasattr(numpy, 'Inf') == had_alias\n"
        "assert not {'PyDSTool', 'parser'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr, list(tmp_path.iterdir())) == (0, b"", b"", [])


def test_reserved_names_a_folder_with_spaces_and_streams_without_a_file_number_all_work(tmp_path):
    variables = {"e": {"production": "t - gamma - E*(e - pi)^2", "initial": 5}}
    system = ax.System(ax.Model("names", {"E": 2, "gamma": 0.25, "t": 1, "pi": 3}, variables), ax.Tissue.line(1))
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        branch = ax.continue_equilibria(system, "t", (1, 0), engine="pydstool", out=tmp_path / "a b", progress=True)
    fold = branch["LP1"]
    assert (fold.parameters["t"], fold.state["e"][0], fold.found_by) == (
        pytest.approx(0.25),
        pytest.approx(3),
        "pydstool",
    )
    assert json.loads((tmp_path / "a b" / "engine" / "task.json").read_text())["kind"] == "equilibria"


def test_an_exception_in_the_right_hand_side_is_named_and_the_steps_are_kept():
    branch = ax.continue_equilibria(textbook({"x": 1}, x="1 + (1 - p)^2.5 - x"), "p", (0, 2), engine="pydstool")
    assert branch.stop_reason == "no_convergence" and "raised: invalid value encountered in" in branch.stop_message
    assert branch.parameters["p"][-1] == pytest.approx(1, abs=1e-3)
    assert branch.states["x"][:, 0] == pytest.approx(1 + (1 - branch.parameters["p"]) ** 2.5)


def test_a_killed_worker_is_named_and_the_steps_are_kept(spawn, tmp_path):
    run = spawn(
        "continue --model smith --tissue line:20 --param T --range 0 6 --max-step 0.002 --engine pydstool --out r"
    )
    wait_until(lambda: saved_steps(tmp_path / "r") > 5)
    (worker,) = processes_working_in(tmp_path / "r")
    os.kill(int(worker.parent.name), signal.SIGKILL)
    assert "PyDSTool's process was killed by signal 9" in run.communicate()[1] and run.returncode == 1
    assert ax.load(tmp_path / "r").steps > 5


def test_a_pydstool_that_cannot_load_gives_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "PyDSTool.py").write_text("import a_module_that_is_gone")
    monkeypatch.syspath_prepend(tmp_path)
    branch = ax.continue_equilibria(on("line:5"), "T", (0, 1), engine="pydstool")
    assert branch.stop_reason == "engine_failed" and "No module named 'a_module_that_is_gone'" in branch.stop_message


def test_no_worker_outlives_its_run(tmp_path):
    branch = ax.continue_equilibria(on("line:20"), "T", (0, 6), max_folds=1, engine="pydstool", out=tmp_path)
    assert values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS[:1], abs=1e-6) and not processes_working_in(tmp_path)


def test_a_large_tissue_is_refused_at_once(cli):
    done = cli("continue --model smith --tissue hex:50x50 --param T --range 0 2 --engine pydstool --out r")
    assert done.returncode == 2 and "5,000 unknowns" in done.stderr and "engine sparse" in done.stderr
    assert not Path("r").exists()


def points_of_script(path):
    blocked = f"import runpy, sys; sys.modules['auxauto'] = None; runpy.run_path({path!r}, run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", blocked], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {line.split()[0]: float(line.split()[-1]) for line in done.stdout.splitlines()}


@pytest.mark.slow
def test_the_emitted_script_runs_without_auxauto_and_finds_the_hopf_point(cli):
    assert (
        cli("emit --model smith --tissue line:10,left=free --format pydstool --range 2.1 2.2 --out e").returncode == 0
    )
    assert points_of_script("e/smith_pycont.py") == pytest.approx({"H": 2.146856, "B": 2.2}, abs=1e-5)
    assert np.loadtxt("curve.csv", delimiter=",", skiprows=1).shape[1] == 21


@pytest.mark.slow
def test_the_emitted_script_follows_steady_states_with_variables_on_walls(cli):
    assert cli("emit --model merks --tissue line:3,left=free --format pydstool --range 0 0.01 --out e").returncode == 0
    assert points_of_script("e/merks_pycont.py") == pytest.approx({"B": 0.01})
    columns = np.genfromtxt("curve.csv", delimiter=",", names=True)[-1]
    a, p = [columns[f"y_a_{i}"] for i in range(3)], [columns[f"y_p_{w}"] for w in ("0to1", "1to0", "1to2", "2to1")]
    system = on("line:3,left=free", "merks", T=columns["p_T"])
    assert np.ptp(a) > 1e-3 and abs(system.rhs(system.vector({"a": a, "p": p}))).max() < 1e-8
