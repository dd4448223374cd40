"""The number of threads, and the presence of a compiler, change the time alone."""

import json
import os
import threading

import numpy as np
import pytest

import auxauto as ax
from auxauto._base.threads import Pool
from auxauto.analysis.curve import OffCurveError
from auxauto.continuation import lookahead
from support.problems import general, kinds, on, values

RUN = "continue --model smith --tissue line:50 --param T --range 0 0.2 --engine sparse --quiet --json"


def assert_identical(first, second):
    assert first._summary["points"] == second._summary["points"]
    assert first._summary["retreats"] == second._summary["retreats"]
    for name, states in first.states.items():
        assert np.array_equal(states, second.states[name])


@pytest.mark.parametrize(
    ("tissue", "end", "engine_name"),
    [("voronoi:210", 120, "sparse"), ("hex:8x8", 6, "sparse"), ("hex:8x8", 6, "auto07p")],
)
def test_every_digit_is_the_same_on_any_number_of_threads(tissue, end, engine_name, auto):
    before = threading.active_count()
    alone, together = (
        ax.continue_equilibria(on(tissue, rho_IAA=1.5), "T", (0, end), max_folds=2, engine=engine_name, threads=threads)
        for threads in (1, 5)
    )
    assert kinds(alone).count("LP") == 2 and together._summary["engine_details"]["threads"] == 5
    assert_identical(alone, together)
    assert engine_name == "auto07p" or threading.active_count() <= before


def test_a_fold_curve_is_the_same_on_any_number_of_threads():
    fold = ax.continue_equilibria(on("line:50"), "T", (0, 6), max_folds=2, engine="sparse")["LP2"]
    alone, together = (ax.continue_bifurcation(fold, "rho_IAA", (0.8, 0.95), threads=threads) for threads in (1, 3))
    assert alone.complete and len(alone.unstable) > 16
    assert_identical(alone, together)


def test_a_retreat_undoes_all_that_was_traced_ahead(monkeypatch):
    """Long steps are refused in two stretches."""
    certify = lookahead.certify

    def doubting(stability, curve, first, last):
        value = last.node.x[-1]
        if (value < 0.5 or 1.9 < value < 2) and curve.largest(last.node.x - first.node.x) > 0.05:
            raise OffCurveError
        return certify(stability, curve, first, last)

    def run(threads):
        return ax.continue_equilibria(on("line:50"), "T", (0, 6), max_folds=1, engine="sparse", threads=threads)

    plain = run(1)
    monkeypatch.setattr(lookahead, "certify", doubting)
    alone, together = run(1), run(4)
    assert alone._summary["retreats"] >= 1 and values(alone) == pytest.approx(values(plain), abs=1e-9)
    assert_identical(alone, together)


@pytest.mark.parametrize("compiler_named", ["no-such-compiler", "false"])
def test_without_a_compiler_the_points_are_the_same_and_a_note_says_that_it_is_slower(
    compiler, compiler_named, monkeypatch
):
    def run():
        return ax.continue_equilibria(general("smith", "hex:15x15", rho_IAA=1.5), "T", (0, 3), max_folds=1)

    compiled = run()
    monkeypatch.setenv("CC", compiler_named)
    plain = run()
    assert kinds(plain) == kinds(compiled) and values(plain) == pytest.approx(values(compiled), abs=1e-9)
    assert [found._summary["engine_details"]["right_hand_side"] for found in (compiled, plain)] == ["C", "NumPy"]
    assert "slower" in plain.notes[-1] and compiler_named in plain.notes[-1] and "slower" not in str(compiled.notes)


def test_the_default_is_the_cores_that_the_process_may_use(cli):
    cores = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, [min(cores)])
        assert json.loads(cli(f"{RUN} --out one").stdout)["engine_details"]["threads"] == 1
    finally:
        os.sched_setaffinity(0, cores)
    assert json.loads(cli(f"{RUN} --out all").stdout)["engine_details"]["threads"] == min(len(cores), 8)
    assert json.loads(cli(f"{RUN} --out three --threads 3").stdout)["engine_details"]["threads"] == 3


@pytest.mark.parametrize(("flag", "expected"), [("", 1), ("--threads 2", 2)])
def test_a_case_of_a_sweep_has_one_thread_unless_told_otherwise(cli, tmp_path, flag, expected):
    (tmp_path / "row.toml").write_text('model = "smith"\ntissue = "line:50"\n[continue]\nparam = "T"\nrange = [0, 0.1]')
    assert cli(f"sweep row.toml --vary D=1 --workers 1 --out swept {flag}").returncode == 0
    (summary,) = (tmp_path / "swept").glob("*/D=*/summary.json")
    assert json.loads(summary.read_text())["engine_details"]["threads"] == expected


@pytest.mark.parametrize("command", [RUN, "run fig03", "sweep fig03 --vary D=1", "reproduce fig02"])
@pytest.mark.parametrize("number", [0, -1, 10**6])
def test_a_bad_number_is_refused_before_anything_is_written(cli, tmp_path, command, number):
    done = cli(f"{command} --out refused --threads {number}")
    assert done.returncode == 2 and "threads" in done.stderr and not (tmp_path / "refused").exists()


def test_tasks_run_side_by_side_after_those_that_they_need_and_hand_on_their_errors():
    pool, meeting = Pool(2), threading.Barrier(2, timeout=60)
    first, second = pool.add(meeting.wait), pool.add(meeting.wait)
    last = pool.add(lambda: 1 / (first.result() + second.result() - 1), [first, second])
    while not last.is_done:
        pool.work_towards(last)
    pool.close()
    with pytest.raises(ZeroDivisionError):
        last.result()
