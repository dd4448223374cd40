"""What is particular to AUTO: its files, its builds, and the ways it fails."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from auxauto._base.compiler import find_compiler
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import from_homogeneous
from auxauto.engines.auto07p import installation
from auxauto.engines.auto07p.engine import Auto07p
from auxauto.engines.auto07p.inputs import AutoInput
from auxauto.engines.auto07p.process import AutoProcess
from auxauto.engines.auto07p.solutions import complete_records, parse_steady_state
from auxauto.engines.interface import Request
from auxauto.writers.equation_files import emit
from support.problems import DATA, ROW_OF_20_FOLDS, crossings, on, textbook, values

pytestmark = pytest.mark.usefixtures("auto")
SHORT_RUN = "continue --model smith --tissue line:20 --param T --range 0 6 --max-folds 2"


def snake(tissue="line:20", **options):
    return ax.continue_equilibria(on(tissue), "T", (0, 6), max_folds=2, engine="auto07p", **options)


def copy_of_auto(auto, folder):
    """Laid out as a build from source is."""
    shutil.copytree(auto.lib, folder / "lib")
    (folder / "include").mkdir()
    for header in auto.include.glob("auto*.h"):
        shutil.copy(header, folder / "include")
    return folder


def test_a_solution_file_reads_the_same_in_whatever_pieces_it_arrives(tmp_path):
    snake("line:5", out=tmp_path)
    data = (tmp_path / "engine" / "fort.8").read_bytes()[:9000]

    class Growing(io.BytesIO):
        """Gains 37 bytes at every read, so lines are often met half written."""

        visible = 0

        def readline(self):
            self.visible += 37
            return super().readline(max(self.visible - self.tell(), 0))

    file, pieces = Growing(data), []
    while file.visible < 2 * len(data):
        pieces += map(parse_steady_state, complete_records(file))
    whole = list(map(parse_steady_state, complete_records(io.BytesIO(data))))
    assert len(whole) > 5 and np.array_equal([s.x for s in pieces], [s.x for s in whole])


@pytest.mark.parametrize("tissue", ["line:50", "hex:4x5"], ids=["banded", "dense"])
def test_tuned_and_stock_auto_take_the_same_steps(tissue, tmp_path):
    def steps(stock):
        branch = snake(tissue, stock_auto=stock, out=tmp_path / str(stock))
        assert (
            f'"linear_algebra": "{"stock" if stock else "tuned"}"'
            in (tmp_path / str(stock) / "summary.json").read_text()
        )
        return branch.parameters["T"], [point.found_by for point in crossings(branch)]

    (stock, stock_finders), (tuned, tuned_finders) = steps(True), steps(False)
    assert tuned == pytest.approx(stock, abs=1e-5) and tuned_finders == stock_finders


@pytest.mark.slow
def test_one_build_serves_every_tissue_and_simultaneous_runs(spawn, tmp_path):
    cache = tmp_path / "a shared cache"
    runs = [
        spawn(f"{SHORT_RUN.replace('20', cells)} --engine auto07p --out r{cells}", AUXAUTO_CACHE_DIR=str(cache))
        for cells in ("20", "21", "22")
    ]
    assert [run.wait() for run in runs] == [0, 0, 0]
    (program,) = [path for path in cache.glob("auto-*") if path.suffix != ".lock"]
    built = program.stat().st_mtime_ns
    assert spawn(f"{SHORT_RUN} --set D=0.9 --out again", AUXAUTO_CACHE_DIR=str(cache)).wait() == 0
    assert program.stat().st_mtime_ns == built
    assert values(ax.load(tmp_path / "r20"), "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)


def test_auto_dir_may_have_spaces(auto, tmp_path, monkeypatch):
    monkeypatch.setenv("AUTO_DIR", str(copy_of_auto(auto, tmp_path / "my auto, 07p")))
    assert values(snake(out=tmp_path / "my result"), "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)
    assert '"auto": "AUTO_DIR"' in (tmp_path / "my result" / "summary.json").read_text()


def test_a_build_without_the_replaced_routine_is_linked_as_shipped_and_says_so(auto, tmp_path, monkeypatch):
    folder = copy_of_auto(auto, tmp_path)
    for path in (folder / "lib").glob("*.o"):
        subprocess.run(["objcopy", "--redefine-sym", "__support_MOD_gel=support_mp_gel_", path], check=True)
    monkeypatch.setenv("AUTO_DIR", str(folder))
    branch = snake()
    assert "linked as shipped" in branch.notes[0] and branch.complete


@pytest.mark.parametrize(
    ("variable", "remedy"), [("AUTO_DIR", "auxauto doctor --install"), ("CC", "apt-get install gcc")]
)
def test_without_auto_or_a_compiler_a_named_engine_fails_and_an_unnamed_one_is_sparse(
    variable, remedy, cli, monkeypatch
):
    monkeypatch.setenv(variable, "/not/there")
    named = cli(f"{SHORT_RUN} --engine auto07p --out named")
    assert named.returncode == 2 and remedy in named.stderr and not Path("named").exists()
    unnamed = cli(f"{SHORT_RUN} --out unnamed")
    assert unnamed.returncode == 0 and "Using the engine sparse" in unnamed.stderr and remedy in unnamed.stderr
    doctor = cli("doctor")
    assert doctor.returncode == 1 and remedy in doctor.stdout and re.search("ok +engine sparse", doctor.stdout)


def test_doctor_unpacks_an_auto_that_runs(cli, tmp_path, monkeypatch):
    if not os.environ.get("CI"):
        pytest.skip("downloads Debian's packages, so it runs only with CI=true")
    monkeypatch.delenv("AUTO_DIR", raising=False)
    monkeypatch.setenv("AUXAUTO_DATA_DIR", str(tmp_path / "my data"))
    monkeypatch.setattr(installation, "DEBIAN_PREFIX", tmp_path)
    assert "AUTO-07p was not found" in cli("doctor").stdout
    done = cli("doctor --install")
    assert done.returncode == 0 and "unpacked by auxauto" in done.stdout and "tuned" in done.stdout


def test_a_fatal_error_with_status_0_is_an_honest_failure(cli, monkeypatch):
    constants = AutoInput.constants_text
    monkeypatch.setattr(AutoInput, "constants_text", lambda self: "BOGUS = 1\n" + constants(self))
    done = cli(f"{SHORT_RUN} --engine auto07p --out r")
    assert done.returncode == 1 and "exit status was 0" in done.stderr and "BOGUS" in done.stderr
    branch = ax.load("r")
    assert (branch.stop_reason, branch.steps) == ("engine_failed", 1)


def test_a_problem_too_large_for_auto_is_refused_with_an_estimate():
    with pytest.raises(ax.EngineUnavailableError, match=r"5,000 unknowns.*seconds a step.*engine sparse"):
        snake("hex:50x50")


def test_the_engine_is_picked_by_size():
    picked = [ax.continue_equilibria(on(f"line:{cells}"), "T", (0, 1), max_steps=2) for cells in (200, 201)]
    assert [branch.engine for branch in picked] == ["auto07p", "sparse"]
    assert all(branch.notes[0].startswith(f"Using the engine {branch.engine}: ") for branch in picked)


@pytest.mark.slow
def test_point_numbers_may_wrap_at_9999(tmp_path):
    system = textbook({"x": 1}, x="p - x")
    start = from_homogeneous(system, Settings("p", (1.0, 2.0)))
    request = Request(start.curve, start.node, (1, 2), 5.5e-4, 20000, None, tmp_path)
    x, p = np.transpose([step.x for step in Auto07p(system).trace(request)])
    assert len(p) > 10_000 and p[-1] >= 2 and x == pytest.approx(p)
    assert 0 < np.diff(p).min() <= np.diff(p).max() < 2e-4


def folds_in_plain_auto(auto, folder, name):
    compiler = find_compiler()
    runtime = installation.find_fortran_runtime(compiler)
    libraries = [*auto.objects, runtime, "-fopenmp", "-lm"]
    subprocess.run([*compiler, "-std=gnu11", f"{name}.c", "-I", auto.include, *libraries], cwd=folder, check=True)
    with (folder / f"c.{name}").open() as constants:
        printed = subprocess.check_output(
            ["./a.out"], cwd=folder, stdin=constants, text=True, env={"LD_LIBRARY_PATH": str(runtime.parent)}
        )
    return [float(value) for value in re.findall(r"LP +\d+ +(\S+)", printed)]


def test_emitted_files_run_in_plain_auto(cli, auto, tmp_path):
    assert cli("emit --model smith --tissue line:20 --format auto-c --max-folds 4 --out", "for auto").returncode == 0
    assert folds_in_plain_auto(auto, tmp_path / "for auto", "smith") == pytest.approx(ROW_OF_20_FOLDS, abs=1e-5)
    assert cli("emit --model smith --tissue line:20 --out", "for auto").returncode == 2


def test_emitted_files_start_from_rest_where_a_field_leaves_no_homogeneous_state(auto, tmp_path):
    model = ax.Model.read(DATA / "models" / "reflected-flow.toml")
    system = ax.System(model, ax.Tissue.read("line:20,left=free"), fields={"base": "19"})
    emit(system, "auto-c", tmp_path, None, (0.01, 3), 2, False)
    assert folds_in_plain_auto(auto, tmp_path, "reflected_flow") == pytest.approx([0.301750518, 0.111407636], rel=1e-5)


@pytest.mark.slow
def test_emitted_files_hold_a_conserved_total(auto, tmp_path):
    """With n = x + y, the steady states have x (n - x) = 1, which folds at n = 2."""
    system = textbook({"x": 2, "y": 1}, x="x^2*y - x", y="x - x^2*y")
    emit(system, "auto-c", tmp_path, "total_x", (3, 1), 1, False)
    assert folds_in_plain_auto(auto, tmp_path, "textbook") == pytest.approx([2], rel=1e-5)
    (script,) = emit(system, "pydstool", tmp_path, "total_x", (3, 1), None, False)
    printed = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    assert float(re.search(r"LP p_total_x = (\S+)", printed)[1]) == pytest.approx(2, rel=1e-4)


@pytest.mark.slow
def test_emitted_files_with_wall_variables_and_a_fixed_cell_run_in_plain_auto(auto, tmp_path):
    system = ax.System(ax.Model.read("stoma"), ax.Tissue.read("hex:6x6"), fields={"sink": "0"})
    emit(system, "auto-c", tmp_path, "kappa", (0, 1), 1, False)
    assert folds_in_plain_auto(auto, tmp_path, "stoma") == pytest.approx([0.226342037], rel=1e-5)


def test_ctrl_c_while_auto_is_being_started_leaves_no_process(auto, monkeypatch):
    begin, started = AutoProcess.__init__, []

    def interrupted(run, *arguments):
        begin(run, *arguments)
        started.append(run._process)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(AutoProcess, "__init__", interrupted)
    branch = ax.continue_equilibria(ax.System(ax.models.smith(), ax.Tissue.line(20)), "T", (0, 6), engine="auto07p")
    assert branch.stop_reason == "interrupted" and started[0].returncode is not None
