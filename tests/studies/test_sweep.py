import csv
import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.measures.confidence_intervals import fraction_of, mean_of
from auxauto.studies.sweeps.cases import case_name
from auxauto.studies.sweeps.grid import parse_grid
from support.processes import wait_until
from support.sweeps import MODEL, RUN, folds
from support.sweeps import no_diagrams as no_diagrams
from support.sweeps import run_file as run_file

ROW = 'model = "smith"\ntissue = "line:20"\n[continue]\nparam = "T"\nrange = [0, 6]\nmax_folds = 1\n'


def test_a_sweep_has_the_exact_folds_in_one_table(run_file, cli):
    done = cli("sweep run.toml --vary q=0:0.5:3 --vary r=0,0.04 --workers 1 --out s --json")
    with Path("s/sweep.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["label"] == "LP1"]
    assert [float(row["p"]) for row in rows] == pytest.approx([0, -0.2, 0.25, 0.05, 0.5, 0.3], abs=1e-9)
    assert len(json.loads(done.stdout)["cases"]) == 6 and Path("s/overlay.png").stat().st_size > 10_000
    case = ax.load("s").cases[3]
    assert dict(case.values) == {"q": 0.25, "r": 0.04}
    assert case.results["continue"]["LP1"].parameters["p"] == pytest.approx(0.05)


@pytest.mark.usefixtures("no_diagrams")
def test_a_failed_case_does_not_lose_the_rest_and_running_again_does_only_what_is_missing(run_file, cli):
    done = cli("sweep run.toml --vary r=0.04,-1 --workers 1 --out s")
    assert done.returncode == 1 and "r=-1: Found no homogeneous state" in done.stderr
    assert [row["status"] for row in ax.load("s").table][-2:] == ["done", "failed"]
    stored = Path("s/cases/r=0.04/summary.json").read_text()
    again = ax.sweep(run_file, {"r": [0.09, 0.04]}, out="s", workers=1)
    assert folds(again) == pytest.approx([-0.3, -0.2]) and again.complete
    assert Path("s/cases/r=0.04/summary.json").read_text() == stored


@pytest.mark.usefixtures("no_diagrams")
def test_cases_from_other_input_are_neither_reused_nor_replaced_unless_asked(run_file, tmp_path):
    ax.sweep(run_file, {"q": [0.5]}, out=tmp_path / "s")
    (tmp_path / "fold.toml").write_text(MODEL.replace("p - q", "p - 2*q"))
    with pytest.raises(ax.InputError, match="computed from other input"):
        ax.sweep(run_file, {"q": [0.5]}, out=tmp_path / "s")
    assert folds(ax.load(tmp_path / "s")) == pytest.approx([0.5])
    assert folds(ax.sweep(run_file, {"q": [0.5]}, out=tmp_path / "s", overwrite=True)) == pytest.approx([1])


def test_a_refused_sweep_leaves_the_table_even_if_it_has_new_cases(run_file, tmp_path):
    ax.sweep(run_file, {"q": [0.5]}, out=tmp_path / "s")
    with pytest.raises(ax.InputError, match="computed from other input"):
        ax.sweep(run_file, {"q": [0.1, 0.5]}, parameters={"r": 1}, out=tmp_path / "s", workers=1)
    assert folds(ax.load(tmp_path / "s")) == pytest.approx([0.5])


@pytest.mark.usefixtures("no_diagrams")
def test_a_value_reaches_the_step_that_sets_it_and_its_column_keeps_one_meaning(run_file, tmp_path):
    run_file.write_text(RUN + '[step.s]\ndo = "simulate"\npoint = "EP1"\nparameters = { p = 9 }\nuntil = 30\n')
    rows = [row for row in ax.sweep(run_file, {"p": [1, 4]}, out=tmp_path / "s", workers=1).table if row["step"] == "s"]
    assert [(row["case p"], row["norm"], row["label"], row["unstable_after"]) for row in rows] == [
        (1, pytest.approx(2), "END", 0),
        (4, pytest.approx(3), "END", 0),
    ]


@pytest.mark.parametrize(
    ("step", "vary", "cause"),
    [
        ('tissue = "line:2"', {"tissue": "line:3"}, "has its own tissue"),
        ('tissue = "line:2"', {"tissue.left": "free"}, "has its own tissue"),
        ('model = "smith"', {"model": "chitwood"}, "has its own model"),
        ('ramp = "p"\nrange = [1, 2]', {"p": 1}, "cannot be varied"),
    ],
)
def test_a_value_that_a_step_would_ignore_is_refused(step, vary, cause, run_file, tmp_path):
    run_file.write_text(f'{RUN}[step.s]\ndo = "simulate"\nuntil = 1\n{step}')
    with pytest.raises(ax.InputError, match=cause):
        ax.sweep(run_file, vary, out=tmp_path / "s")


def test_seeds_options_and_tissue_files_are_varied(cli):
    Path("run.toml").write_text(ROW.replace("line:20", "voronoi:12,seed=9").replace("max_folds", "max_steps"))
    sweep = ax.sweep("run.toml", {"seed": "1:2", "tissue.irregularity": [0.9]}, out="s", workers=1)
    for case in sweep.cases:
        expected = ax.Tissue.voronoi(12, seed=case.values["seed"], irregularity=0.9)
        assert case.results["continue"].system.tissue.sizes == pytest.approx(expected.sizes)
    for name, sizes in (("=a b", [1, 2]), ("c", [1, 3]), ("damaged", [1, -1])):
        Path(f"{name}.json").write_text(json.dumps({"pairs": [[0, 1]], "sizes": sizes}))
    done = cli("sweep run.toml --vary tissue=*.json --workers 1 --out files")
    assert (
        done.returncode == 1 and "damaged.json" in done.stderr and ",'=a b.json," in Path("files/sweep.csv").read_text()
    )
    assert [case.results["continue"].system.tissue.sizes[1] for case in ax.load("files").cases[:2]] == [2, 3]


def test_the_table_says_where_the_first_peak_is(tmp_path):
    """On a row, xi and the first-order profile both have their maximum in the last cell but one."""
    (tmp_path / "run.toml").write_text(ROW.replace("[0, 6]", "[0, 0.01]"))
    row = ax.sweep(tmp_path / "run.toml", {"D": [0]}, out=tmp_path / "s").table[-1]
    assert [row[key] for key in ("peak_cell", "peak_depth", "xi_rank", "eta_rank", "mean_depth")] == [18, 1, 1, 1, 9.5]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "Nothing is varied"),
        ("--vary Q=1,2", "Unknown parameter 'Q'"),
        ("--vary q", "NAME=VALUES"),
        ("--vary q=1,2 --set q=3", "both set and varied"),
        ("--vary q=0.1:0.5", "FIRST:LAST:COUNT"),
        ("--vary q=nan", "finite"),
        ("--vary q=0:1:1e9", "limit of 10,000"),
        ("--vary q=0:1:200 --vary r=0:1:200", "limit of 10,000"),
        ("--vary p=1,2", "continues it over a range"),
        ("--vary seed=1:3", "Nothing in the run file has a seed"),
        ("--vary tissue=*.ply", "No file matches"),
        ("--vary q=1 --workers 0", "number of workers"),
        ("--vary q=1 --workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(words, cause, run_file, cli):
    done = cli(f"sweep run.toml {words} --out s")
    assert done.returncode == 2 and cause in done.stderr and not Path("s").exists()


@pytest.mark.slow
def test_serial_local_and_external_workers_agree_although_one_is_killed(run_file, tmp_path, spawn):
    vary = "--vary q=0:1:8"
    ax.sweep(run_file, {"q": "0:1:8"}, out=tmp_path / "serial", workers=1)

    local = spawn(f"sweep run.toml {vary} --workers 2 --out local", DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION="True")
    wait_until(lambda: list(tmp_path.glob("local/cases/q*")))
    family = [psutil.Process(local.pid), *psutil.Process(local.pid).children()]
    listening = {c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"} and len(family) == 3 and family[1].environ()["OPENBLAS_NUM_THREADS"] == "1"
    family[1].kill()
    assert local.wait() == 0 and not psutil.wait_procs(family[1:], timeout=5)[1]

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (elsewhere := tmp_path / "another machine").mkdir()
    common = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    commands = [f"scheduler --port {port}", *[f"worker tcp://127.0.0.1:{port} --nthreads 1 --no-nanny"] * 2]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *f"{c} {common}".split()], cwd=elsewhere, stderr=subprocess.DEVNULL
        )
        for c in commands
    ]
    try:
        external = spawn(f"sweep run.toml {vary} --scheduler tcp://127.0.0.1:{port} --out external")
        wait_until(lambda: list(tmp_path.glob("external/cases/q*")))
        started[1].kill()
        assert len(list(tmp_path.glob("external/cases/q*"))) < 8 and external.wait() == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    tables = {(tmp_path / name / "sweep.csv").read_text() for name in ("serial", "local", "external")}
    assert len(tables) == 1 and folds(ax.load(tmp_path / "external")) == pytest.approx(np.linspace(0, 1, 8))


def test_an_interrupted_sweep_keeps_its_cases(run_file, tmp_path, spawn):
    run = spawn("sweep run.toml --vary q=0:1:200 --workers 1 --out s")
    wait_until(lambda: list(tmp_path.glob("s/cases/q*")))
    run.send_signal(signal.SIGINT)
    assert "Traceback" not in run.communicate()[1] and run.returncode == 1
    sweep = ax.load(tmp_path / "s")
    assert folds(sweep)[0] == pytest.approx(0, abs=1e-9) and sweep.table[-1]["status"] == "not run"


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(2, 50))
def test_a_range_has_its_count_and_its_ends(first, width, count):
    values = parse_grid({"k": f"{first!r}:{first + width!r}:{count}"}, Path())["k"]
    assert values == pytest.approx(np.linspace(first, first + width, count), abs=1e-11 * (abs(first) + width))


@given(st.text(min_size=1), st.text(min_size=1))
def test_different_values_get_different_safe_folders(first, second):
    names = [case_name({"tissue": text}) for text in (first, second)]
    assert (names[0] == names[1]) == (first == second) and Path(names[0]).name == names[0] and len(names[0]) < 120


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_intervals_are_scipys(hits):
    samples = np.random.default_rng(hits).standard_normal(20)
    assert mean_of(samples)[1:] == pytest.approx(scipy.stats.ttest_1samp(samples, 0).confidence_interval())
    wilson = scipy.stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert fraction_of(np.arange(20) < hits) == pytest.approx((hits / 20, *wilson))
