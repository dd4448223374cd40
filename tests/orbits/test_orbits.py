import json
import signal
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import auxauto as ax
from reference.equations import paper_jacobian
from support.marks import on_orbit_engines
from support.motions import found, hopf_of, near, rotating, simulate_rossler
from support.problems import DATA, crossings, on, textbook


@pytest.fixture(scope="module")
def row():
    return ax.continue_equilibria(on("line:10,left=free"), "T", (2, 3), engine="sparse")


@pytest.fixture(scope="module")
def cycles(row):
    return ax.continue_orbits(row["HB1"], (0, 2.21), at=2.2)


def test_orbits_leave_a_hopf_point_with_its_period_and_as_l1_predicts(row, cycles):
    """z' = (mu + i omega) z + omega l1 z |z|^2 has the cycle |z|^2 = -mu / (omega l1), and x = 2 Re(z q)."""
    hopf, T = row["HB1"], cycles.parameters["T"]
    assert T[0] == near(2.146856) and cycles.periods[:2] == pytest.approx(2 * np.pi / hopf.frequency, rel=1e-3)
    assert hopf.coefficients["l1"] < 0 and np.all(np.diff(T) > 0) and not cycles.unstable.any()
    steady = ax.continue_equilibria(hopf, "T", (2, T[1]), engine="sparse")["EP2"]
    mu = np.linalg.eigvals(paper_jacobian(steady.system, steady.system.vector(steady.state))).real.max()
    radius = np.sqrt(-mu / (hopf.frequency * hopf.coefficients["l1"]))
    assert cycles.amplitudes["a"][1] == pytest.approx(2 * radius * abs(hopf.eigenvectors[0]["a"]).max(), rel=0.01)


def test_a_subcritical_hopf_point_sheds_unstable_orbits_where_the_state_is_stable(row):
    hopf = row["HB2"]
    branch = ax.continue_orbits(hopf, max_steps=4)
    assert hopf.coefficients["l1"] > 0 and hopf.unstable == (2, 0) and branch.stop_reason == "max_steps"
    assert np.all(np.diff(branch.parameters["T"]) > 0) and list(branch.unstable) == [1] * 4


def test_the_orbit_at_2_2_is_stable_and_is_the_one_that_simulation_finds(row, cycles):
    orbit = cycles["UZ1"]
    assert orbit.parameters["T"] == 2.2 and orbit.period == near(46.4, 0.05) and orbit.unstable == (0, 0)
    run = ax.simulate(row["HB1"], 1200, parameters={"T": 2.2}, push=0.05)
    assert run.period == pytest.approx(orbit.period, rel=1e-5)
    assert np.ptp(run.states["a"][run.times > 1000], axis=0).max() / 2 == near(orbit.amplitudes["a"], 1e-3)
    back = ax.continue_orbits(run, (2, 2.2))
    assert back.stop_reason == "hopf" and back["EP2"].parameters["T"] == near(2.146856)


def test_multipliers_are_those_of_the_variational_equation_integrated_over_a_period(cycles):
    orbit = cycles["UZ1"]
    start = orbit.system.vector(orbit.state)

    def variational(_, y):
        slopes = orbit.system.jacobian(y[:20]) @ y[20:].reshape(20, 20)
        return np.r_[orbit.system.rhs(y[:20]), slopes.ravel()]

    end = solve_ivp(variational, (0, orbit.period), np.r_[start, np.eye(20).ravel()], rtol=1e-6, atol=1e-7).y[:, -1]
    expected = np.linalg.eigvals(end[20:].reshape(20, 20))
    assert end[:20] == near(start, 1e-4) and cycles.multipliers[:, 0] == near(1, 1e-4)
    assert np.sort_complex(orbit.multipliers[:4]) == near(np.sort_complex(sorted(expected, key=abs)[-4:]), 1e-4)


def test_a_mesh_too_coarse_for_the_multipliers_is_reported(row):
    coarse = ax.continue_orbits(row["HB1"], (2, 2.25), intervals=3)
    is_wrong = abs(coarse.multipliers[:, 0] - 1) > 1e-3
    assert is_wrong.any() and not coarse.certain[is_wrong].any() and "multipliers are inaccurate" in repr(coarse)


@pytest.fixture(scope="module")
def bautin(auto):
    return ax.continue_orbits(hopf_of(rotating("p + R - R^2")), at=[-0.2499, -1e-6])


def test_the_fold_of_cycles_of_bautins_normal_form(bautin):
    p, square = bautin.parameters["p"], bautin.amplitudes["x"] ** 2
    assert found(bautin) == [("LPC", near(-0.25, 1e-9), (1, 0))] and bautin["LPC1"].amplitudes["x"] == near(
        0.5**0.5, 1e-5
    )
    assert p == near(square**2 - square, 1e-4) and bautin.periods == near(2 * np.pi)
    assert bautin.multipliers[:, 1] == pytest.approx(np.exp(4 * np.pi * square * (1 - 2 * square)), rel=2e-3)
    assert p[-1] == 1 and np.array_equal(bautin.unstable, square < 0.5)


def test_requested_values_are_met_on_both_sides_of_a_fold_and_beside_the_hopf_point(bautin):
    points = crossings(bautin, "UZ")
    assert [point.parameters["p"] for point in points] == [-1e-6, -0.2499, -0.2499, -1e-6]
    assert [point.amplitudes["x"] ** 2 for point in points] == pytest.approx([1e-6, 0.49, 0.51, 1], rel=1e-4)


def test_the_period_doublings_of_rosslers_system():
    single = ax.continue_orbits(simulate_rossler(2.5), (2, 4.2))
    assert list(single.parameters["p"][[0, -1]]) == [2, 4.2] and np.all(np.diff(single.parameters["p"]) > 0)
    double = ax.continue_orbits(single["PD1"])
    assert found(single) == [("PD", near(2.832445, 2e-6), (0, 1))] and found(double) == [
        ("PD", near(3.837358, 2e-6), (0, 1))
    ]
    assert double.periods[0] == pytest.approx(2 * single["PD1"].period)


def test_doubled_orbits_end_where_they_merge_with_the_single_ones():
    branch = ax.continue_orbits(simulate_rossler(3.5, 400), (3.5, 2))
    assert branch.stop_reason == "period_halving" and branch["EP2"].parameters["p"] == near(2.832445, 1e-4)
    assert found(branch) == []


def test_a_period_doubling_on_a_moebius_strip():
    """In a frame that makes half a turn in each period, (u, v) has the rates -1 + r and -1 - r, and r^2 = p."""
    system = rotating("p - R", u="(x - 1)*u + (y - 0.5)*v", v="(y + 0.5)*u - (x + 1)*v")
    assert found(ax.continue_orbits(hopf_of(system, (-1, 2)))) == [("PD", near(1), (0, 1))]


@settings(max_examples=3)
@given(st.floats(0.1, 0.9), st.sampled_from([0.3, 1.2, 20.4]))
def test_a_torus_bifurcation_has_its_place_and_angle_however_fast_it_turns(place, speed):
    system = rotating("p - R", u=f"u*(R - {place}) - {speed}*v", v=f"v*(R - {place}) + {speed}*u")
    branch = ax.continue_orbits(hopf_of(system), max_step=0.5)
    assert found(branch) == [("TR", near(place), (0, 2))]
    assert branch["TR1"].multipliers[1].real == near(np.cos(2 * np.pi * speed), 1e-5)


def test_crossings_within_one_step_are_told_apart():
    system = rotating("p - R", u="u*(R - 0.5) - 0.3*v", v="v*(R - 0.5) + 0.3*u", w="w*(R - 0.502)", z="z*(0.504 - R)")
    expected = [("TR", near(0.5), (1, 3)), ("BP", near(0.502, 1e-5), (3, 4)), ("BP", near(0.504, 1e-5), (4, 3))]
    assert found(ax.continue_orbits(hopf_of(system))) == expected


def test_a_pair_that_leaves_as_another_enters_is_not_missed():
    pairs = {
        "u": "u*(R - 0.5) - 0.3*v",
        "v": "v*(R - 0.5) + 0.3*u",
        "w": "w*(0.51 - R) - 0.2*z",
        "z": "z*(0.51 - R) + 0.2*w",
    }
    branch = ax.continue_orbits(hopf_of(rotating("p - R", **pairs)))
    assert found(branch) == [("TR", near(0.5), (2, 4)), ("TR", near(0.51), (4, 2))]


def test_a_huge_multiplier_does_not_drown_a_crossing():
    system = rotating("p - R", u="15*u + v", v="v*(R - 0.5) + w", w="-w")
    branch = ax.continue_orbits(hopf_of(system), max_step=0.5)
    assert found(branch) == [("BP", near(0.5, 1e-5), (1, 2))] and branch.certain[1:].all()
    assert np.log(branch.multipliers[-1, 1].real) == pytest.approx(30 * np.pi)


def test_a_branch_between_two_hopf_points_ends_at_the_second():
    branch = ax.continue_orbits(hopf_of(rotating("p*(1 - p) - R", "1 + p"), (-1, 2)))
    assert (branch.stop_reason, branch.complete) == ("hopf", True)
    assert branch["EP2"].parameters["p"] == near(1, 1e-9) and branch.periods == near(
        2 * np.pi / (1 + branch.parameters["p"])
    )


def test_an_island_of_cycles_closes():
    """Its cycles are (r^2 - 2)^2 + p^2 = 1, and no Hopf point leads to them."""
    run = ax.simulate(rotating("1 - p^2 - (R - 2)^2"), 40, initial={"x": 1.5, "y": 0})
    island = ax.continue_orbits(run, (-2, 2), max_step=0.4)
    assert island.stop_reason == "closed_loop" and found(island) == [
        ("LPC", near(-1), (0, 1)),
        ("LPC", near(1), (1, 0)),
    ]


def test_lorenzs_orbits_end_in_the_homoclinic_explosion():
    lorenz = textbook({"x": 8, "y": 8, "z": 27}, x="10*(y - x)", y="x*(p - z) - y", z="x*y - 8*z/3")
    branch = ax.continue_orbits(hopf_of(lorenz, (28, 10)))
    assert branch.parameters["p"][[0, -1]] == pytest.approx([470 / 19, 13.92656], abs=1e-3)
    assert branch.stop_reason == "infinite_period" and set(branch.unstable) == {1}


def test_the_period_may_be_limited():
    """theta' = 1 - r sin(theta) has the period 2 pi / sqrt(1 - r^2)."""
    branch = ax.continue_orbits(hopf_of(rotating("p - R", "1 - y"), (-1, 2)), max_period=20)
    assert branch.stop_reason == "max_period" and branch.periods[-2] < 20 <= branch.periods[-1]
    assert branch.periods == pytest.approx(2 * np.pi / np.sqrt(1 - branch.parameters["p"]), rel=1e-5)


@pytest.mark.slow_on("auto07p", reason="AUTO takes more steps, and they are certified in the same way.")
@on_orbit_engines
def test_a_canard_explosion_is_followed_and_its_flat_parameter_raises_no_alarm(engine):
    """Van der Pol's canard lies at 1 - e/8 - 3 e^2/32 - 173 e^3/1024, and his stiff cycle is stable throughout."""
    system = textbook({"x": 1.2, "y": -0.6}, x="20*(y + x - x^3/3)", y="p - x")
    branch = ax.continue_orbits(hopf_of(system, (1.2, 0.9)), (1.2, -1.2), max_step=0.2, engine=engine)
    assert found(branch) == [] and not branch.unstable.any() and branch.stop_reason == "hopf"
    explosion = branch.parameters["p"][np.argmax(branch.amplitudes["x"] > 1)]
    assert explosion == near(1 - 0.05 / 8 - 3 * 0.05**2 / 32 - 173 * 0.05**3 / 1024, 1e-5)


def test_orbits_start_from_a_point_of_a_hopf_curve():
    rates = {"x": "x*(p - q - x^2 - y^2) - y", "y": "y*(p - q - x^2 - y^2) + x"}
    model = ax.Model("two", {"p": 0, "q": 0}, {name: {"production": r, "initial": 0} for name, r in rates.items()})
    curve = ax.continue_bifurcation(hopf_of(ax.System(model, ax.Tissue.line(1))), "q", (0, 0.5), at=0.25)
    end = ax.continue_orbits(curve["UZ1"])["EP2"]
    assert end.parameters["q"] == 0 and end.amplitudes["x"] == near(0.5, 1e-4)


def test_ctrl_c_keeps_the_orbits_so_far(row, spawn, tmp_path):
    row.save(tmp_path / "row")
    process = spawn("orbits row --point HB1 --max-step 0.001 --out cycles")
    summary, deadline = tmp_path / "cycles" / "summary.json", time.monotonic() + 120
    while not summary.exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    steps = json.loads(summary.read_text())["steps"]
    process.send_signal(signal.SIGINT)
    assert process.wait(120) == 1
    branch = ax.load(summary.parent)
    assert branch.stop_reason == "interrupted" and branch.steps >= steps and branch["EP2"].period == branch.periods[-1]


def test_units_do_not_matter():
    square = "((x/1e-6)^2 + (y/1e4)^2)"
    growth = f"1e-3*(p/1e3 + {square} - {square}^2)"
    system = textbook({"x": 1e-6, "y": 1e4}, x=f"x*{growth} - 1e-13*y", y=f"y*{growth} + 1e7*x")
    hopf = ax.continue_equilibria(system, "p", (-1e3, 1e3), guess={"x": 0, "y": 0}, engine="sparse")["HB1"]
    assert found(ax.continue_orbits(hopf)) == [("LPC", pytest.approx(-250), (1, 0))]


def test_an_orbit_is_followed_both_ways_in_another_parameter(cycles):
    branch = ax.continue_orbits(cycles["UZ1"], (0.99, 1.01), param="D", at=[0.99, 1, 1.01])
    assert [point.parameters["D"] for point in branch] == [0.99, 0.99, 1, 1.01, 1.01]
    assert branch["UZ2"].period == pytest.approx(cycles["UZ1"].period, rel=1e-6)
    assert [branch.parameters["D"][point.step] for point in branch] == [0.99, 0.99, 1, 1.01, 1.01]


def test_orbits_that_cannot_go_on_stop_short_and_are_kept(tmp_path):
    ax.continue_orbits(hopf_of(rotating("p - R", "1 + sqrt(0.5 - p)"), (-1, 0.4)), (-1, 1), out=tmp_path)
    branch = ax.load(tmp_path)
    assert (branch.stop_reason, branch.complete) == ("no_convergence", False) and branch.parameters["p"][-1] == near(
        0.5, 0.01
    )


def test_saved_orbits_are_the_same(bautin, tmp_path):
    bautin.save(tmp_path)
    again = ax.load(tmp_path)
    assert repr(again) == repr(bautin) and np.array_equal(again.multipliers, bautin.multipliers)
    point = again["LPC1"]
    assert np.hypot(point.orbit["x"], point.orbit["y"]) == near(0.5**0.5, 1e-5) and point.times[-1] == point.period
    assert (tmp_path / "branch.csv").read_text().startswith("p,period,") and any((tmp_path / "engine").glob("*/fort.8"))


def test_orbits_of_the_first_format_open_and_go_on():
    branch = ax.load(DATA / "format1-orbits")
    assert branch.amplitudes["x"] ** 2 == near(branch.parameters["p"], 1e-4)
    assert ax.continue_orbits(branch["EP2"], (0.001, 0.25))["EP2"].amplitudes["x"] == near(0.5, 1e-4)


@pytest.mark.parametrize(
    ("label", "arguments", "message"),
    [
        ("HB1", {"engine": "pydstool"}, "need the engine auto07p or sparse"),
        ("HB1", {"engine": "sparse", "stock_auto": True}, "goes with the engine auto07p"),
        ("EP1", {}, "of the type: end point"),
        ("HB1", {"range": (2.2, 3)}, "outside the range"),
        ("HB1", {"range": (2, 2.146856)}, "for higher values"),
        ("HB1", {"param": "D"}, "Give the range"),
        ("HB1", {"intervals": 10**6}, "at most"),
        ("HB1", {"max_period": 3}, "must exceed"),
    ],
)
def test_bad_input_is_named_and_leaves_no_result(row, tmp_path, label, arguments, message):
    with pytest.raises(ax.InputError, match=message):
        ax.continue_orbits(row[label], out=tmp_path, **arguments)
    assert not list(tmp_path.iterdir())


def test_starts_that_have_no_single_branch_are_refused(cycles):
    with pytest.raises(ax.InputError, match="multiplicity 2"):
        ax.continue_orbits(ax.continue_equilibria(on("ring:20"), "T", (2, 2.11), engine="sparse")["HB1"])
    with pytest.raises(ax.InputError, match=r"ends periodic.*steady"):
        ax.continue_orbits(ax.simulate(on("line:2"), 1), (0, 1))
    with pytest.raises(ax.InputError, match="is a periodic orbit"):
        ax.continue_equilibria(cycles["UZ1"], "D", (0.5, 2))
    with pytest.raises(ax.InputError, match=r"only a fold \(LPC\).*UZ1 is of the type: requested value"):
        ax.continue_bifurcation(cycles["UZ1"], "D", (0.5, 2))
    with pytest.raises(ax.InputError, match=r"only a branch point \(BP\) or a period doubling"):
        ax.switch_branch(cycles["UZ1"])


@pytest.mark.paper
def test_the_whole_branch_on_the_row_of_ten_is_resolved(row):
    branch = ax.continue_orbits(row["HB1"], (0, 6))
    assert branch.stop_reason == "infinite_period" and "UR1" not in branch
    turns = np.count_nonzero(np.diff(np.diff(branch.parameters["T"]) > 0))
    assert len(crossings(branch, "LPC")) == turns > 0
    periods = [point.period for point in crossings(branch, "LPC", "BP")]
    assert abs(np.diff(periods)).min() > 0.01, "a fold was taken for the branch point beside it"
