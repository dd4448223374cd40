import json
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import auxauto as ax
from auxauto.simulation.flow import Flow
from auxauto.system.compiled import CompiledAssembly
from auxauto.system.system import assembly_of, parameter_values
from reference.equations import paper_jacobian, paper_rhs
from support.motions import rotating, simulate_rossler
from support.problems import DATA, on, random_tissue, textbook


@pytest.fixture(scope="module")
def before_the_wave():
    return ax.continue_equilibria(on("line:150"), "T", (2, 2.09), engine="sparse")["EP2"]


def test_the_wave_on_the_row_of_150_has_its_period(before_the_wave):
    wave = ax.simulate(before_the_wave, 2500, parameters={"T": 2.135}, tolerance=1e-6)
    assert (wave.motion, wave.settled) == ("periodic", True)
    assert wave.period == pytest.approx(367, rel=0.002)
    last = wave.states["a"][wave.times > 2500 - 367, 145]
    assert np.count_nonzero((last[1:-1] > last[:-2]) & (last[1:-1] > last[2:])) > 3


@pytest.mark.paper
@pytest.mark.parametrize(
    ("T", "period"), [(2.12, 1083), (2.13, 432), (2.132, 426), (2.133, 369), (2.134, 364), (2.15, 200)]
)
def test_the_waves_period_falls_in_steps(before_the_wave, T, period):
    assert ax.simulate(before_the_wave, 8000, parameters={"T": T}).period == pytest.approx(period, rel=0.003)


@pytest.mark.paper
@pytest.mark.parametrize(
    ("T", "until", "period", "error"),
    [(2.116, 60_000, 3294.5, 0.05), (2.12, 15_000, 1096, 0.5), (2.13, 8000, 432, 0.5), (2.135, 6000, 366.8, 0.05)],
)
def test_the_waves_periods_with_a_ghost_end(T, until, period, error):
    start = ax.continue_equilibria(on("line:150,left=ghost"), "T", (2, 2.09), engine="sparse")["EP2"]
    assert ax.simulate(start, until, parameters={"T": T}).period == pytest.approx(period, abs=error)


def test_a_model_without_a_rest_state_starts_from_its_initial_values():
    run = ax.simulate(textbook({"x": 2, "y": 1}, x="1", y="x - y"), 3)
    assert (run.end["x"][0], run.end["y"][0]) == pytest.approx((5, 4)) and "No rest state" in run.notes[0]


def test_the_small_oscillation_has_its_period_and_is_not_called_settled(before_the_wave):
    run = ax.simulate(before_the_wave, 6000, parameters={"T": 2.103})
    assert run.period == pytest.approx(34.5, rel=0.02)
    assert not run.settled and "only nearly periodic" in repr(run)


def test_just_below_the_hopf_point_the_same_oscillation_has_no_period(before_the_wave):
    run = ax.simulate(before_the_wave, 6000, parameters={"T": 2.1})
    assert (run.motion, run.period) == ("neither", None)


@pytest.mark.parametrize(("tissue", "method"), [("line:6", "LSODA"), ("hex:3x30", "BDF")])
def test_states_agree_with_an_explicit_method_on_the_papers_equations(tissue, method):
    system = on(tissue, "chitwood", T=1.5)
    run = ax.simulate(system, 10, noise=0.1, every=2.5)
    start = system.vector({name: values[0] for name, values in run.states.items()})
    exact = solve_ivp(lambda _, y: paper_rhs(system, y), (0, 10), start, "DOP853", run.times, rtol=1e-10, atol=1e-12)
    assert run.engine == method and list(run.times) == [0, 2.5, 5, 7.5, 10]
    assert run.states["a"] == pytest.approx(exact.y[::2].T, rel=2e-6)


def test_the_integrator_gets_the_exact_jacobian_in_the_layout_it_wants():
    """With stiff, one-sided coupling, a misplaced entry would force a million short steps."""
    run = ax.simulate(textbook(x="-x", y="1e6*(x - y)", z="1e6*(y - z)"), 10, initial={"x": 1, "y": 0, "z": 0})
    assert run.end["z"] == pytest.approx(np.exp(-10), rel=1e-4)
    assert run._summary["engine_details"]["steps"] < 1000


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 12), st.sampled_from(["smith", "chitwood"]))
def test_the_compiled_rates_and_jacobian_are_the_papers(compiler, seed, cells, model):
    random = np.random.default_rng(seed)
    system = ax.System(ax.Model.read(model), random_tissue(random, cells), T=random.uniform(0, 3))
    state = random.uniform(0.1, 8, system.size)
    rates = CompiledAssembly(assembly_of(system)).rhs(state, parameter_values(system))
    assert rates == pytest.approx(paper_rhs(system, state), rel=1e-11, abs=1e-11)
    exact = paper_jacobian(system, state)
    rows, columns = np.nonzero(abs(exact) > 1e-14)
    width = int(abs(rows - columns).max())
    band, expected = np.zeros((2, system.size, 2 * width + 1)).transpose(0, 2, 1)
    CompiledAssembly(assembly_of(system)).add_band(state, parameter_values(system), band, width)
    expected[width + rows - columns, columns] = exact[rows, columns]
    assert band == pytest.approx(expected, rel=1e-9, abs=1e-10)


def test_without_a_compiler_numpy_gives_the_same_and_says_so(monkeypatch):
    compiled = ax.simulate(on("line:5", T=2), 20)
    monkeypatch.setenv("CC", "no-such-compiler")
    plain = ax.simulate(on("line:5", T=2), 20)
    assert plain.end["a"] == pytest.approx(compiled.end["a"], rel=1e-6)
    assert "NumPy" in plain.notes[0] and "no-such-compiler" in plain.notes[0]


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([7, 300]), st.sampled_from(["smith", "chitwood"]))
def test_without_production_and_decay_total_auxin_is_conserved(seed, cells, model):
    random = np.random.default_rng(seed)
    tissue = (
        random_tissue(random, cells, has_ghosts=False) if cells < 10 else ax.Tissue.voronoi(cells, seed=seed, area=2)
    )
    system, auxin = ax.System(ax.Model.read(model), tissue, T=2, rho_IAA=0, mu_IAA=0), random.uniform(1, 4, cells)
    run = ax.simulate(system, 10, initial={"a": auxin, "p": 4}, every=1, tolerance=1e-5)
    assert abs(run.end["a"] - auxin).max() > 0.1 and run.engine == ("LSODA" if cells < 10 else "BDF")
    assert run.states["a"] @ tissue.sizes == pytest.approx(auxin @ tissue.sizes, rel=1e-12)
    assert run.totals["a"] == pytest.approx(auxin @ tissue.sizes, rel=1e-12)


def test_a_conserved_amount_does_not_hide_a_steady_state():
    system = on("line:4", rho_IAA=0, mu_IAA=0)
    run = ax.simulate(system, 500, initial={"a": [1, 2, 3, 6], "p": 4})
    assert "steady and stable" in repr(run) and run.system.parameters["total_a"] == 12
    assert run["END"].state["a"] == pytest.approx(3, rel=1e-6)


@settings(max_examples=5)
@given(st.integers(1, 6), st.floats(0.5, 3), st.sampled_from([0.37, 11, None]))
def test_several_maxima_in_a_period_and_any_sampling_leave_the_period_alone(harmonic, speed, every):
    """z follows a high harmonic of the cycle, so that it has many equal maxima."""
    wave = "x" if harmonic == 1 else f"cos({harmonic}*3.14159*x)"
    system = rotating("1 - R", str(speed), z=f"5*(3*{wave} - z)")
    run = ax.simulate(system, 20 + 32 / speed, initial={"x": 0.5, "y": 0, "z": 0}, every=every)
    assert run.period == pytest.approx(2 * np.pi / speed, rel=1e-6)


@pytest.mark.parametrize(("c", "loops"), [(2.5, 1), (2.8, 1), (3.5, 2), (4, 4)])
def test_a_doubled_period_is_found_whole_and_a_fading_alternation_is_not(c, loops):
    assert simulate_rossler(c, 600).period / 5.77 == pytest.approx(loops, rel=0.01)


def test_chaos_has_no_period():
    assert simulate_rossler(5.7, 600).motion == "neither"


@pytest.mark.parametrize(
    ("system", "until"),
    [
        (rotating("-0.05"), 100),
        (rotating("-0.0002"), 400),
        (rotating("-R/100"), 400),
        (rotating("0.02"), 400),
        (rotating("1 - R", u="-sqrt(2)*v", v="sqrt(2)*u"), 400),
        (textbook(x="1e-3", y="0"), 400),
    ],
    ids=["damped", "weakly damped", "critically slow", "growing", "two frequencies", "drift"],
)
def test_what_never_closes_is_neither(system, until):
    run = ax.simulate(system, until, initial=np.ones(system.size))
    assert (run.motion, run.period, run.settled) == ("neither", None, False)


def test_a_steady_end_starts_a_branch_that_the_flat_state_does_not_reach():
    """x = 0 is steady for all p, and the circle (x - 3)^2 + p^2 = 1 touches it nowhere."""
    run = ax.simulate(textbook(x="x*(1 - p^2 - (x - 3)^2)"), 20, pulse={0: 2.5})
    assert run.motion == "steady" and run["END"].state["x"] == pytest.approx(4, abs=1e-9)
    island = ax.continue_equilibria(run, "p", (-2, 2), engine="sparse")
    assert [island[label].parameters["p"] for label in ("LP1", "LP2")] == pytest.approx([1, -1])
    with pytest.raises(ax.InputError, match=r"no steady state.*neither"):
        ax.continue_equilibria(ax.simulate(run.system, 0.1, pulse={0: 2.5}), "p", (-2, 2))


def test_an_undisturbed_unstable_state_is_called_unstable():
    run = ax.simulate(on("ring:20", T=2.2), 100)
    assert run.motion == "steady" and run["END"].unstable[0] == 4 and "unstable" in repr(run)


def test_a_disturbance_below_the_tolerance_still_grows_at_its_rate():
    system = rotating("0.05 - R", z="-1000*z")
    run = ax.simulate(system, 5000, initial={"x": 1e-14, "y": 0, "z": 0}, every=1, tolerance=1e-6)
    radius = np.hypot(run.states["x"], run.states["y"])[:, 0]
    assert run.times[np.argmax(radius > 1e-2)] == pytest.approx(np.log(1e12) / 0.05, rel=0.01)


def test_a_ramp_jumps_at_the_folds_and_shows_hysteresis():
    run = ax.simulate(textbook({"x": -1.3}, x="p + x - x^3"), 20_000, ramp="p", range=(-1, 1))
    p, x = run.parameters["p"], run.states["x"][:, 0]
    assert (p[0], p.max(), p[-1], run.motion) == (-1, 1, -1, None)
    assert p[np.flatnonzero(np.diff(x > 0))] == pytest.approx(np.array([1, -1]) * 2 / 27**0.5, abs=0.01)


def test_a_slow_ramp_does_not_step_over_a_hopf_point():
    """The state moves with p, and oscillates for p > 0. Long implicit steps would follow it to the end."""
    rates = {"x": "(x - p)*(p - (x - p)^2 - y^2) - y", "y": "y*(p - (x - p)^2 - y^2) + x - p", "z": "-1000*z"}
    run = ax.simulate(textbook({"x": -1}, **rates), 3000, ramp="p", range=(-1, 0.5), one_way=True, tolerance=1e-5)
    assert abs(run.states["y"][-100:]).max() == pytest.approx(0.5**0.5, rel=0.03)


def test_a_ramp_that_symmetry_holds_on_an_unstable_state_says_so():
    run = ax.simulate(textbook(x="p*x - x^3"), 1000, ramp="p", range=(-1, 1), one_way=True)
    assert "unstable, but nothing disturbs it" in repr(run)


def first_state(run):
    return run.system.vector({name: values[0] for name, values in run.states.items()})


def test_noise_is_seeded_and_of_the_size_asked_for():
    system = on("line:400")
    one, again, other = (first_state(ax.simulate(system, 1e-3, noise=0.05, seed=s, every=1)) for s in (1, 1, 2))
    assert np.array_equal(one, again) and not np.array_equal(one, other)
    assert np.log(one / system.vector(system.homogeneous_state())).std() == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(("label", "mode", "rank"), [("HB2", None, 2), ("HB2", 1, 0), ("UZ1", None, 0)])
def test_a_push_goes_along_the_eigenvector(short_snake, label, mode, rank):
    point = short_snake[label]
    state = point.system.vector(point.state)
    values, vectors = np.linalg.eig(paper_jacobian(point.system, state))
    vector = vectors[:, np.argsort(-values.real)[rank]]
    push = first_state(ax.simulate(point, 1e-3, push=0.01, mode=mode, every=1)) - state
    plane = np.column_stack([vector.real, vector.imag])
    assert plane @ np.linalg.lstsq(plane, push, rcond=None)[0] == pytest.approx(push, abs=1e-8)
    assert abs(push).max() == pytest.approx(0.01 * 2.46, rel=0.05)


def test_a_pulse_adds_to_its_cells_and_a_simulation_goes_on_from_another(short_snake):
    start = short_snake.at_step(5)
    assert start.parameters["T"] == short_snake.parameters["T"][5]
    run = ax.simulate(start, 2, pulse={3: 1.5, 19: -0.5}, pulse_variable="p")
    assert run.states["p"][0] - short_snake.states["p"][5] == pytest.approx(np.eye(20)[3] * 1.5 - np.eye(20)[19] / 2)
    whole = ax.simulate(start, 5, pulse={3: 1.5, 19: -0.5}, pulse_variable="p")
    assert ax.simulate(run, 3).end["a"] == pytest.approx(whole.end["a"], rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "reason", "when", "words"),
    [
        ("x^2", "blow_up", 1, "x has reached"),
        ("1000*x", "blow_up", np.log(1e100) / 1000, "x has reached"),
        ("-1 - sqrt(x)", "integrator_failed", 2 - 2 * np.log(2), "undefined"),
        ("-1/x", "integrator_failed", 0.5, "undefined"),
        ("-x/abs(x)", "integrator_failed", 1, "not smooth"),
    ],
)
def test_a_failure_stops_with_time_and_cause_and_keeps_the_trajectory(tmp_path, rate, reason, when, words):
    ax.simulate(textbook(x=rate), 2, initial={"x": 1}, every=0.01, out=tmp_path)
    run = ax.load(tmp_path)
    assert (run.stop_reason, run.complete, run.motion) == (reason, False, None)
    assert run.times[-1] == pytest.approx(when, rel=2e-3) and f"time {run.times[-1]:.8g}" in run.stop_message
    assert words in run.stop_message and np.isfinite(run.states["x"]).all()
    assert 100 * when - 1 < len(run.times) < 100 * when + 3


def test_a_root_that_only_touches_zero_is_no_failure():
    run = ax.simulate(textbook(x="1 - sqrt(x)"), 60, initial={"x": 0})
    assert run.motion == "steady" and run.end["x"] == pytest.approx(1)


def test_ctrl_c_keeps_the_trajectory(monkeypatch):
    rates = Flow.rates

    def until_interrupted(self, time, state):
        if time > 3:
            raise KeyboardInterrupt
        return rates(self, time, state)

    monkeypatch.setattr(Flow, "rates", until_interrupted)
    run = ax.simulate(textbook(x="-x"), 10, initial={"x": 1})
    assert run.stop_reason == "interrupted" and 2.5 < run.times[-1] <= 3
    assert run.states["x"][:, 0] == pytest.approx(np.exp(-run.times), rel=1e-6)


def test_a_killed_run_opens(spawn, tmp_path):
    process = spawn("simulate --model smith --tissue line:10,left=free --set T=2.2 --until 1e7 --every 10 --out long")
    summary, deadline = tmp_path / "long" / "summary.json", time.monotonic() + 120
    while not (summary.exists() and json.loads(summary.read_text())["steps"] > 1) and time.monotonic() < deadline:
        time.sleep(0.1)
    process.kill()
    process.wait()
    run = ax.load(summary.parent)
    assert run.stop_reason == "unfinished" and len(run.times) == len(run.states["a"]) > 1


def test_a_saved_trajectory_is_the_same_and_cannot_be_changed(tmp_path):
    run = ax.simulate(on("line:3", T=1), 300, every=7, title="<b>$x^$")
    run.save(tmp_path)
    again = ax.load(tmp_path)
    assert isinstance(again, ax.Trajectory) and repr(again) == repr(run) and "<table>" in again._repr_html_()
    assert np.array_equal(again.states["p"], run.states["p"]) and list(again.times[-2:]) == [294, 300]
    assert again.norms["a"] == pytest.approx(np.linalg.norm(run.states["a"], axis=1))
    assert np.array_equal(again["end"].state["a"], run["END"].state["a"])
    for array in (again.times, again.states["a"], again.end["a"], again.totals["a"]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("name", ["trajectory.csv", "states.npy", "model.toml"])
def test_a_damaged_simulation_says_so(tmp_path, name):
    ax.simulate(textbook(x="-x"), 1, initial={"x": 1}, every=0.1, out=tmp_path)
    Path(tmp_path, name).write_bytes(Path(tmp_path, name).read_bytes()[:60])
    with pytest.raises(ax.InputError, match="damaged"):
        ax.load(tmp_path)


def test_a_simulation_of_the_first_format_opens():
    run = ax.load(DATA / "format1-simulation")
    assert run.states["x"][:, 0] == pytest.approx(1 - np.exp(-run.times), abs=1e-7)
    assert run.motion == "steady" and run["END"].state["x"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": 0}, "positive time"),
        ({"until": float("nan")}, "finite"),
        ({"every": -1}, "positive time"),
        ({"every": 1e-9}, "limit of 1,000,000"),
        ({"tolerance": 0.1}, "between 1e-13 and 1e-3"),
        ({"noise": -1}, "from 0 to 10"),
        ({"seed": 1.5}, "whole number"),
        ({"mode": 2}, "size of the push"),
        ({"push": 0.1, "mode": 99}, "no mode 99"),
        ({"pulse": {3: 1}}, "no cell '3'. Its cells are 0 to 2"),
        ({"pulse": {1: -9}}, "a in cell 1 negative"),
        ({"pulse": [1]}, "maps cells to amounts"),
        ({"pulse": {1: 1}, "pulse_variable": "A"}, "Did you mean 'a'"),
        ({"ramp": "T"}, "parameter and a range"),
        ({"ramp": "t", "range": (0, 1)}, "Did you mean 'T'"),
        ({"parameters": {"d": 1}}, "Did you mean 'D'"),
        ({"initial": {"a": [1, 2]}}, "needs 3 values"),
        ({"initial": {"a": -1}}, "a in cell 0 is undefined"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(tmp_path, arguments, message):
    with pytest.raises(ax.InputError, match=message):
        ax.simulate(on("line:3"), **{"until": 1, "out": tmp_path / "run"} | arguments)
    assert not (tmp_path / "run").exists()
