"""Interrupting, killing and resuming."""

import signal

import pytest

import auxauto as ax
from reference.crossings import figure3_crossings
from support.marks import many_steps_for_pydstool, new_process_for_pydstool
from support.problems import ROW_OF_20_FOLDS, assert_counts_add_up, on, textbook, values
from support.processes import FIGURE_3, processes_working_in, saved_steps, wait_until
from support.sweeps import no_diagrams as no_diagrams

undrawn = pytest.mark.usefixtures("no_diagrams")


@undrawn
@new_process_for_pydstool
@pytest.mark.parametrize(
    ("how", "reason"),
    [
        (signal.SIGINT, "interrupted"),
        pytest.param(signal.SIGTERM, "interrupted", marks=pytest.mark.slow),
        (signal.SIGKILL, "unfinished"),
    ],
)
@pytest.mark.slow_on("auto07p", reason="Each case starts two processes, and the driver is the same on each engine.")
def test_a_stopped_run_opens_leaves_no_child_and_resumes_to_the_same_points(how, reason, engine, spawn, cli, tmp_path):
    run = spawn(f"{FIGURE_3} --engine {engine} --max-step 0.02")
    wait_until(lambda: saved_steps(tmp_path / "r") > 5)
    assert bool(processes_working_in(tmp_path / "r")) == (engine != "sparse")
    run.send_signal(how)
    _, message = run.communicate()
    if how == signal.SIGKILL:
        wait_until(lambda: not processes_working_in(tmp_path / "r"))
    else:
        assert run.returncode == 1 and "Interrupted" in message and "Traceback" not in message
        assert not processes_working_in(tmp_path / "r")
    partial = ax.load(tmp_path / "r")
    assert (partial.stop_reason, partial.complete) == (reason, False) and partial.steps > 5

    assert cli("continue --resume --max-step 0.15 --out r").returncode == 0
    resumed = ax.load(tmp_path / "r")
    assert values(resumed) == pytest.approx([float(row["T"]) for row in figure3_crossings()[:37]], abs=1e-7)
    assert resumed.engine == engine and (resumed.states["a"][:5] == partial.states["a"][:5]).all()


@undrawn
@many_steps_for_pydstool
def test_a_finished_branch_is_extended_past_each_kind_of_end(short_snake, engine, tmp_path):
    for bounds, limits in [
        ((0, 1), {"max_steps": 1}),
        ((0, 1), {}),
        ((0, 6), {"max_steps": 62}),
        ((0, 6), {"max_folds": 3}),
        ((0, 6), {"max_folds": 4}),
    ]:
        branch = ax.continue_equilibria(on("line:20"), "T", bounds, engine=engine, out=tmp_path, resume=True, **limits)
        assert branch.complete
    assert [p.label for p in branch] == [p.label for p in short_snake if p.type != "UZ"]
    assert values(branch) == pytest.approx(values(short_snake), abs=1e-9)
    assert_counts_add_up(branch)
    again = ax.continue_equilibria(on("line:20"), "T", (0, 6), max_folds=4, out=tmp_path, resume=True)
    assert again.seconds == branch.seconds


def test_one_engine_can_extend_the_others_branch(auto, tmp_path):
    for engine, folds in (("sparse", 1), ("auto07p", 4)):
        branch = ax.continue_equilibria(
            on("line:20"), "T", (0, 6), max_folds=folds, engine=engine, out=tmp_path, resume=True
        )
    assert values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS, abs=1e-6) and "traced by sparse" in branch.notes[0]


@undrawn
def test_a_switched_branch_resumes_on_itself(engine, tmp_path):
    point = ax.continue_equilibria(textbook(x="p*x - x^3"), "p", (-1, 1), engine=engine)["BP1"]
    for steps in (2, 9, None):
        branch = ax.switch_branch(point, side=-1, max_steps=steps, engine=engine, out=tmp_path, resume=True)
    assert branch["EP2"].state["x"] == pytest.approx(-1) and [p.label for p in branch] == ["EP1", "EP2"]


@undrawn
@pytest.mark.parametrize(
    ("system", "parameter", "bounds", "options", "cause"),
    [
        (on("line:21"), "T", (0, 6), {}, "another tissue"),
        (on("line:20", "chitwood"), "T", (0, 6), {}, "another model"),
        (on("line:20", D=2), "T", (0, 6), {}, "has D=1"),
        (on("line:20"), "D", (0, 6), {}, "varies T"),
        (on("line:20"), "T", (-1, 6), {}, "starts at T=0"),
        (on("line:20"), "T", (0, 2), {}, "beyond the range"),
        (on("line:20"), "T", (0, 6), {"guess": {"a": 2, "p": 4}}, "starts from the homogeneous state"),
        (on("line:20"), "T", (0, 6), {"max_folds": 2}, "already past it"),
        (on("line:20"), "T", (0, 6), {"max_folds": 4, "at": 1}, "only to new steps"),
    ],
)
def test_another_problem_is_not_appended(system, parameter, bounds, options, cause, short_snake, tmp_path):
    short_snake.save(tmp_path)
    with pytest.raises(ax.InputError, match=cause):
        ax.continue_equilibria(system, parameter, bounds, out=tmp_path, resume=True, **options)
    assert ax.load(tmp_path).steps == short_snake.steps


def test_a_killed_replacement_leaves_the_old_result_and_can_be_resumed(short_snake, spawn, cli, tmp_path):
    short_snake.save(tmp_path / "r")
    run = spawn(f"{FIGURE_3} --engine sparse --max-step 0.02 --overwrite")
    wait_until(lambda: saved_steps(tmp_path / "r" / ".incoming") > 5)
    run.kill()
    run.wait()
    assert ax.load(tmp_path / "r").system.tissue.cells == 20
    assert cli("continue --resume --max-step 0.15 --max-folds 1 --out r").returncode == 0
    assert values(ax.load(tmp_path / "r"), "LP") == pytest.approx([2.1616251], abs=1e-7)


def test_the_default_step_limit_is_stopping_short(cli, monkeypatch):
    monkeypatch.setattr("auxauto.continuation.settings.STEP_LIMIT", 5)
    done = cli("continue --model smith --tissue line:5 --param T --range 0 6 --engine sparse --out r")
    assert done.returncode == 1 and "max_steps" in done.stderr and ax.load("r").stop_reason == "step_limit"
