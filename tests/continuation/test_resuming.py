"""Fold and Hopf curves and branches of orbits are stopped and resumed as branches of steady states are.

The oscillator y' = p + q x - x^3 + (x - 1/2) y has its folds at q = 3 x^2 and p = -2 x^3. So the fold curve has a cusp
at q = 0 and a BT point at q = 3/4, where the Hopf curve x = 1/2 ends.
"""

import json
import shutil
import signal
from functools import cache, partial

import numpy as np
import pytest

import auxauto as ax
from auxauto.results import recorder
from support.folders import tree
from support.motions import hopf_of, rotating
from support.problems import DATA, assert_counts_add_up, on
from support.processes import saved_steps, wait_until

OSCILLATOR = """[parameters]
p = 1
q = 0.3
[variables]
x = { production = "y", initial = 1 }
y = { production = "p + q*x - x^3 + (x - 0.5)*y", initial = 0 }
"""
RUN = """model = "model.toml"
tissue = "line:1"
continue = { param = "p", range = [1, -1], engine = "sparse" }
"""


def two_parameters(parameters, start, **rates):
    variables = {name: {"production": rate, "initial": start.get(name, 0)} for name, rate in rates.items()}
    return ax.System(ax.Model("two", parameters, variables), ax.Tissue.line(1))


@cache
def undisturbed(compute):
    return compute()


@cache
def fold():
    system = two_parameters({"p": 1, "q": 0.3}, {"x": 1}, x="y", y="p + q*x - x^3 + (x - 0.5)*y")
    return ax.continue_equilibria(system, "p", (1, -1), engine="sparse")["LP1"]


def fold_curve(range=(-1, 2), **how):
    return ax.continue_bifurcation(fold(), "q", range, **{"at": [0.3, 1], "max_step": 0.5} | how)


@cache
def bogdanov_takens():
    return undisturbed(fold_curve)["BT1"]


def hopf_curve(**how):
    return ax.continue_bifurcation(bogdanov_takens(), "q", (0.6, 2), at=0.7, **how)


@cache
def fold_on_a_circle():
    system = two_parameters({"p": -2, "q": 0}, {"x": -1}, x="p^2 + q^2 - 1 - x^2")
    return ax.continue_equilibria(system, "p", (-2, 0), engine="sparse")["LP1"]


def loop_of_folds(range=(-2, 2), **how):
    return ax.continue_bifurcation(fold_on_a_circle(), "q", range, at=0.5, **how)


@cache
def hopf():
    """Its cycles have p = R^2 - R. They fold at R = 1/2, and one pair leaves the circle just as another enters."""
    pairs = {"u": "u*(R - 0.9) - 0.3*v", "v": "v*(R - 0.9) + 0.3*u", "w": "w*(0.91 - R) - 0.2*z"}
    return hopf_of(rotating("p + R - R^2", z="z*(0.91 - R) + 0.2*w", **pairs))


def orbits(range=(-1, 0.5), **how):
    return ax.continue_orbits(hopf(), range, **{"at": -0.2, "max_step": 0.3} | how)


@cache
def large_cycle():
    return undisturbed(orbits)["UZ2"]


def orbits_both_ways(range=(-1, 0.5), **how):
    return ax.continue_orbits(large_cycle(), range, **{"max_step": 0.3} | how)


@cache
def cycle_on_an_island():
    return ax.simulate(rotating("1 - p^2 - (R - 2)^2"), 40, initial={"x": 1.5, "y": 0})


def island(range=(-2, 2), **how):
    return ax.continue_orbits(cycle_on_an_island(), range, max_step=0.4, **how)


TORI = [("TR", -0.09), ("TR", -0.0819)]
EXACT = {
    fold_curve: [("UZ", 1), ("UZ", 0.3), ("CP", 0), ("UZ", 0.3), ("BT", 0.75), ("UZ", 1)],
    hopf_curve: [("UZ", 0.7), ("BT", 0.75)],
    loop_of_folds: [("UZ", 0.5), ("UZ", 0.5)],
    orbits: [("UZ", -0.2), ("LPC", -0.25), ("UZ", -0.2), *TORI],
    orbits_both_ways: [("LPC", -0.25), *TORI],
    island: [("LPC", -1), ("LPC", 1)],
}


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("auxauto.views.api.save_figure", lambda *_, **__: None)


def assert_same_points(found, expected):
    assert [(point.label, point.unstable) for point in found] == [(point.label, point.unstable) for point in expected]
    for one, other in zip(found, expected, strict=True):
        assert dict(one.parameters) == pytest.approx(dict(other.parameters), abs=1e-6)
    assert (found.stop_reason, found.complete) == (expected.stop_reason, True)
    assert_counts_add_up(found)


def assert_exact(branch, compute):
    places = [(point.type, point.parameters[branch.parameter]) for point in branch if point.type != "EP"]
    assert places == [(type, pytest.approx(value, abs=1e-6)) for type, value in EXACT[compute]]


def left_by_kills(compute, tmp_path, monkeypatch):
    """Return an undisturbed result, and a copy of its folder as it was after each unfinished commit."""
    commit, copies, folder = recorder.Recorder.commit, [], tmp_path / "whole"
    compute(max_steps=2)  # its start is cached from now on

    def commit_and_copy(self, outcome, *more):
        commit(self, outcome, *more)
        if outcome["stop_reason"] == "unfinished":
            ignored = shutil.ignore_patterns("engine", ".*")
            copies.append(shutil.copytree(folder, tmp_path / f"killed-{len(copies)}", ignore=ignored))

    with monkeypatch.context() as patch:
        patch.setattr(recorder, "SECONDS_BETWEEN_COMMITS", 0)
        patch.setattr(recorder.Recorder, "commit", commit_and_copy)
        return compute(out=folder), copies


KILLED = {}


@pytest.mark.parametrize("kills", [2, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("compute", EXACT, ids=lambda compute: compute.__name__)
def test_a_run_that_is_killed_after_any_step_reaches_the_exact_points(compute, kills, tmp_path, monkeypatch, cli):
    if compute not in KILLED:
        KILLED[compute] = left_by_kills(compute, tmp_path, monkeypatch)
    whole, copies = KILLED[compute]
    assert_exact(whole, compute)
    assert len(copies) >= whole.steps - 3
    chosen = np.random.default_rng(kills).choice(len(copies), kills, replace=False)
    for k, folder in enumerate(shutil.copytree(copies[k], tmp_path / f"resumed-{k}") for k in chosen):
        assert ax.load(folder).stop_reason == "unfinished"
        if k % 2:
            assert cli("continue --resume --out", folder).returncode == 0
        assert_same_points(ax.load(folder) if k % 2 else compute(out=folder, resume=True), whole)


@pytest.mark.parametrize("compute", [fold_curve, orbits_both_ways], ids=lambda compute: compute.__name__)
def test_each_way_gets_its_number_of_steps_however_often_it_is_resumed(compute, tmp_path):
    for steps in (1, 2, 3, 5):
        branch = compute(max_steps=steps, max_step=0.05, out=tmp_path, resume=True)
        assert (branch.steps, branch.stop_reason) == (2 * steps - 1, "max_steps")
    assert compute(max_steps=5, out=tmp_path, resume=True).seconds == branch.seconds
    with pytest.raises(ax.InputError, match="up to step 4"):
        compute(max_steps=4, out=tmp_path, resume=True)
    assert_same_points(compute(out=tmp_path, resume=True), undisturbed(compute))


@pytest.mark.parametrize(
    ("compute", "ranges"),
    [
        (fold_curve, [(0.3, 1), (0.1, 1), (-1, 1.5), (-1, 2)]),
        (orbits, [(-0.22, 0.1), (-1, 0.1), (-1, 0.5)]),
        (orbits_both_ways, [(-0.2, -0.1), (-0.24, 0.1), (-1, 0.5)]),
    ],
    ids=["fold_curve", "orbits", "orbits_both_ways"],
)
def test_a_finished_result_is_extended_at_both_ends(compute, ranges, tmp_path):
    for range in ranges:
        branch = compute(range, out=tmp_path, resume=True)
    assert_exact(branch, compute)
    assert_same_points(branch, undisturbed(compute))


@pytest.mark.parametrize("compute", [loop_of_folds, island], ids=lambda compute: compute.__name__)
def test_a_loop_that_the_range_had_cut_closes_once_it_is_widened(compute, tmp_path):
    compute((-0.7, 0.7), out=tmp_path)
    loop = compute(out=tmp_path, resume=True)
    assert loop.stop_reason == "closed_loop" and dict(loop["EP1"].parameters) == pytest.approx(loop["EP2"].parameters)
    assert sorted(point.type for point in loop if point.type != "EP") == [type for type, _ in EXACT[compute]]


@pytest.mark.parametrize("kind", ["curve", "orbits"])
def test_an_end_that_stalled_does_not_hold_up_the_other(kind, tmp_path, monkeypatch):
    """Both models are undefined below the value 0.1, which the first way runs into."""
    if kind == "curve":
        system = two_parameters({"p": 2, "q": 0.5}, {"x": 1}, x="p - sqrt(q - 0.1) - x^2")
        point = ax.continue_equilibria(system, "p", (2, 0), engine="sparse")["LP1"]
        compute = partial(ax.continue_bifurcation, point, "q", max_step=0.5)
    else:
        run = ax.simulate(rotating("p - R", "1 + sqrt(p - 0.1)").with_parameters(p=0.5), 40, initial={"x": 1, "y": 0})
        compute = partial(ax.continue_orbits, run, max_step=0.5)
    whole, copies = left_by_kills(partial(compute, (0, 1)), tmp_path, monkeypatch)
    resumed = compute((0, 1), out=copies[-1], resume=True)
    assert resumed.stop_reason == whole.stop_reason == "no_convergence"
    assert [point.parameters for point in resumed] == [pytest.approx(dict(point.parameters)) for point in whole]
    wider = compute((0, 2), out=copies[-1], resume=True)
    assert wider.parameters[wider.parameter][[0, -1]] == pytest.approx([0.1, 2], abs=0.01)


def test_orbits_go_on_beyond_their_largest_period_and_on_another_mesh(tmp_path):
    """theta' = 1 - r sin(theta) has the period 2 pi / sqrt(1 - r^2)."""
    start = hopf_of(rotating("p - R", "1 - y"), (-1, 2))
    short = ax.continue_orbits(start, max_period=8, out=tmp_path)
    assert ax.continue_orbits(start, max_period=8, out=tmp_path, resume=True).seconds == short.seconds
    longer = ax.continue_orbits(start, max_period=15, intervals=50, out=tmp_path, resume=True)
    assert longer.periods[-2] < 15 <= longer.periods[-1] and len(longer["EP2"].times) == 4 * 50 + 1
    assert longer.periods == pytest.approx(2 * np.pi / np.sqrt(1 - longer.parameters["p"]), rel=1e-5)


def test_a_named_engine_stays_through_every_resume_of_a_curve(engine, tmp_path):
    fold_curve(max_steps=3, engine=engine, out=tmp_path)
    fold_curve(max_steps=6, out=tmp_path, resume=True)
    curve = fold_curve(out=tmp_path, resume=True)
    assert curve.engine == engine
    assert_exact(curve, fold_curve)


@pytest.mark.parametrize("how", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("tissue", "command"),
    [
        ("line:20", "track row --point LP2 --param rho_IAA --range 0.8 0.95 --at 0.9"),
        ("line:10,left=free", "orbits row --point HB1 --range 2 2.21 --at 2.2"),
    ],
    ids=["curve", "orbits"],
)
def test_a_command_that_is_stopped_goes_on_with_resume(tissue, command, how, spawn, cli, tmp_path):
    ax.continue_equilibria(on(tissue), "T", (0, 6), max_folds=2, engine="sparse", out="row")
    process = spawn(f"{command} --max-step 0.0002 --out r")
    wait_until(lambda: saved_steps(tmp_path / "r") > 3)
    process.send_signal(how)
    process.communicate()
    assert ax.load("r").stop_reason == ("unfinished" if how == signal.SIGKILL else "interrupted")
    assert "--resume" in cli(f"{command} --out r").stderr
    assert cli(f"{command} --resume --out r").returncode == cli(f"{command} --out whole").returncode == 0
    assert_same_points(ax.load("r"), ax.load("whole"))
    assert ax.load("r").steps != ax.load("whole").steps


@pytest.mark.parametrize(
    ("table", "place"),
    [
        ('[[track]]\npoints = "LP1"\nparam = "q"\nrange = [-1, 2]\nat = [0.3, 1]', "curves/LP1"),
        ('[step.c]\ndo = "track"\npoint = "LP1"\nparam = "q"\nrange = [-1, 2]\nat = [0.3, 1]', "steps/c"),
    ],
    ids=["table", "step"],
)
def test_a_run_file_goes_on_with_its_interrupted_curve(table, place, cli, tmp_path, monkeypatch):
    (tmp_path / "model.toml").write_text(OSCILLATOR)
    (tmp_path / "run.toml").write_text(RUN + table)
    add_step = recorder.Recorder.add_step

    def add_or_interrupt(self, *step):
        if self.is_backwards and self.steps == 5:
            raise KeyboardInterrupt
        return add_step(self, *step)

    with monkeypatch.context() as patch:
        patch.setattr(recorder.Recorder, "add_step", add_or_interrupt)
        assert cli("run run.toml --out r").returncode == 1
    before = json.loads((tmp_path / "r" / place / "summary.json").read_text())
    assert (before["steps"], before["ends"]) == (5, ["interrupted"] * 2)
    assert cli("run run.toml --resume --out r").returncode == 0
    assert json.loads((tmp_path / "r" / place / "summary.json").read_text())["id"] == before["id"]
    assert_exact(ax.load(tmp_path / "r" / place), fold_curve)


@pytest.mark.parametrize(
    ("stored", "other", "cause"),
    [
        (fold_curve, hopf_curve, "is a fold curve in two parameters, not a Hopf curve"),
        (fold_curve, loop_of_folds, "another model"),
        (fold_curve, lambda **how: fold_curve((0.2, 1), **how), "beyond the range"),
        (fold_curve, lambda **how: fold_curve(at=0.5, **how), "only to new steps"),
        (fold_curve, lambda **how: ax.continue_equilibria(fold(), "p", (-1, 1), **how), "not a branch of steady"),
        (orbits, orbits_both_ways, "starts from the point HB1, not from the point UZ2"),
    ],
    ids=["kind", "model", "range", "at", "verb", "orbits"],
)
def test_another_problem_is_refused_and_changes_nothing(stored, other, cause, tmp_path):
    undisturbed(stored).save(tmp_path)
    before = tree(tmp_path)
    with pytest.raises(ax.InputError, match=cause):
        other(out=tmp_path, resume=True)
    assert tree(tmp_path) == before


def test_orbits_of_the_first_format_are_resumed(cli, tmp_path):
    before = ax.load(shutil.copytree(DATA / "format1-orbits", tmp_path / "r"))
    assert cli("continue --resume --range -1 0.49 --out r").returncode == 0
    after = ax.load("r")
    assert after.parameters["p"][-1] == 0.49 and np.array_equal(after.periods[: before.steps], before.periods)
    assert after.amplitudes["x"] ** 2 == pytest.approx(after.parameters["p"], abs=1e-4)


def test_orbits_that_do_not_say_why_their_first_end_stopped_are_refused(tmp_path):
    orbits_both_ways(max_steps=3, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    del summary["ends"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(ax.InputError, match="why their first end stopped"):
        orbits_both_ways(out=tmp_path, resume=True)


def test_the_orbits_that_a_killed_run_would_go_on_from_do_not_pile_up(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_BEARABLE_BYTES", 0)
    whole, copies = left_by_kills(partial(orbits_both_ways, engine="sparse"), tmp_path, monkeypatch)
    largest = max((copy / "point_vectors.npy").stat().st_size for copy in copies)
    assert len(copies) > 12 and largest < 3 * (tmp_path / "whole" / "point_vectors.npy").stat().st_size
    for copy in copies[3::5]:
        assert_same_points(orbits_both_ways(out=copy, resume=True), whole)
