"""Runs that hold conserved totals. Values come from closed forms, dense eigenvalues, and models without the total."""

import json
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from auxauto.writers.equation_files import emit
from support.problems import crossings, kinds, on, textbook, values
from support.totals import BINDING, MERKS_WITH_A_POOL, closed

RECEPTORS = {"a": 1, "R": [1, 2, 3], "C": 0}


def threshold(mode, cells, a, k=0.5, D=0.1):
    """This is the threshold of Jönsson's model on a ring, at mu = 0 and P = 1."""
    return 2 * D / (np.cos(2 * np.pi * mode / cells) * (2 * a / (k + 2 * a)) ** 2)


def test_a_closed_ring_has_the_threshold_of_its_mean_auxin(engine):
    branch = ax.continue_equilibria(closed("ring:20", total_a=30), "T", (0.2, 0.35), engine=engine)
    assert values(branch) == pytest.approx([threshold(mode, 20, 1.5) for mode in (1, 2)], rel=1e-9)
    assert [point.unstable for point in crossings(branch)] == [(0, 2), (2, 4)]
    assert branch.certain.all() and "the sum of V*a over the tissue" in "".join(branch.notes)


def test_a_total_is_continued_and_tracked_like_any_parameter(engine):
    branch = ax.continue_equilibria(closed("ring:8", T=0.4), "total_a", (8, 14), engine=engine)
    (total,) = values(branch)
    assert threshold(1, 8, total / 8) == pytest.approx(0.4, rel=1e-9)
    if engine != "pydstool":
        curve = ax.continue_bifurcation(branch["BP1"], "T", (0.38, 0.42), engine=engine).parameters
        assert curve["T"] == pytest.approx(threshold(1, 8, curve["total_a"] / 8), rel=1e-7)


def test_the_dispersion_relation_has_the_same_threshold():
    assert pytest.approx(threshold(1, 20, 1.5)) == ax.dispersion(closed("ring:20", total_a=30)).critical.T
    relation = ax.dispersion(closed("ring:20", T=0.3), "total_a", (5, 100))
    assert threshold(1, 20, relation.critical.value / 20) == pytest.approx(0.3)
    assert threshold(0, 20, relation.infinite.value / 20) == pytest.approx(0.3, rel=1e-4)
    assert relation.infinite.wave_vector == (0,)


def test_totals_in_cells_do_not_blur_a_threshold():
    relation = ax.dispersion(ax.System(MERKS_WITH_A_POOL, ax.Tissue.ring(16), D=1e-4))
    assert pytest.approx(0.178682902, rel=1e-8) == relation.critical.T
    flat = ax.dispersion(_oscillator("ring:4"), "total_z", (3, 5)).critical
    assert (flat.value, flat.frequency) == pytest.approx((4, 1), rel=1e-9)


def test_the_lemma_does_not_take_a_held_total_for_decay():
    with pytest.raises(ax.ComputationError, match="J is singular"):
        ax.asymptotics(ax.System(ax.models.smith(), ax.Tissue.line(5), rho_IAA=0, mu_IAA=0))


@pytest.mark.slow
def test_a_large_ring_has_it_too_by_sparse_methods():
    branch = ax.continue_equilibria(closed("ring:420"), "T", (0.3124, 0.3127), max_step=1, engine="sparse")
    assert values(branch) == pytest.approx([threshold(mode, 420, 1) for mode in (1, 2)], rel=1e-8)
    assert branch.certain.all()


def test_stability_on_an_irregular_tissue_is_that_of_all_eigenvalues_but_one():
    system = ax.System(ax.models.smith(), ax.Tissue.voronoi(60, seed=1), rho_IAA=0, mu_IAA=0)
    branch = ax.continue_equilibria(system, "T", (0, 30), max_folds=2, engine="sparse")
    assert kinds(branch).count("LP") == 2 and branch.certain.all()
    for step in range(0, len(branch.unstable), 7):
        point = branch.at_step(step)
        found = np.linalg.eigvals(point.system.jacobian(point.state).toarray())
        assert np.count_nonzero(np.delete(found, np.argmin(abs(found))).real > 0) == branch.unstable[step]
        assert abs(point.system.rhs(point.state)).max() < 1e-8
        assert system.tissue.sizes @ point.state["a"] == pytest.approx(2.5 * system.tissue.sizes.sum())


def test_a_pool_of_pin_as_a_variable_gives_the_points_of_the_model_without_it(engine):
    system = ax.System(MERKS_WITH_A_POOL, ax.Tissue.line(13, left="free"))
    branch = ax.continue_equilibria(system, "T", (1.1, 1.16), engine=engine, guess=_merks_at(1.1))
    assert kinds(branch) == ["HB"] and values(branch) == pytest.approx([1.13541493], rel=1e-8)


def _merks_at(T):
    system = ax.System(ax.models.merks(), ax.Tissue.line(13, left="free"))
    state = dict(ax.continue_equilibria(system, "T", (0, T), engine="sparse")["EP2"].state)
    return state | {"pool": 1 - np.bincount(system.tissue.walls[:, 0], state["p"])}


def test_totals_in_cells_and_over_the_tissue_are_held_together(engine):
    system = ax.System(BINDING, ax.Tissue.line(3))
    end = ax.continue_equilibria(system, "total_R", (1, 4), guess=RECEPTORS, engine=engine)["EP2"].state
    # The receptors are 2, 4 and 6, and a + 4 a/(1 + a) = 1.
    a = 5**0.5 - 2
    assert end["a"] == pytest.approx([a] * 3) and end["C"] == pytest.approx(np.array([2, 4, 6]) * a / (1 + a))


def _oscillator(tissue="line:1"):
    """This is the normal form of a Hopf point in x and y, with a further variable that makes x + z constant."""
    rate = "(x + z - p)*x - y - x*(x^2 + y^2)"
    rates = {"z": f"-({rate})", "x": rate, "y": "x + (x + z - p)*y - y*(x^2 + y^2)"}
    variables = {name: {"rate": rate, "diffusion": 1, "initial": 0.9 * (name == "z")} for name, rate in rates.items()}
    return ax.System(ax.Model("oscillator", {"p": 1}, variables), ax.Tissue.read(tissue))


@pytest.mark.parametrize("engine", ["auto07p", "sparse"], indirect=True)
def test_orbits_have_no_multiplier_for_a_total(engine):
    hopf = ax.continue_equilibria(_oscillator(), "total_z", (0.9, 1.1), engine=engine)["HB1"]
    assert hopf.parameters["total_z"] == pytest.approx(1) and hopf.criticality == "supercritical"
    orbits = ax.continue_orbits(hopf, engine=engine)
    orbit = orbits["EP2"]
    assert orbits.multipliers[-1] == pytest.approx([*orbit.multipliers, 0], abs=1e-6)
    assert orbit.period == pytest.approx(2 * np.pi) and orbit.unstable == (0, 0)
    assert orbit.multipliers == pytest.approx([1, np.exp(-0.2 * 2 * np.pi)], abs=1e-6)


def test_orbits_hold_a_total_over_a_sheet():
    hopf = ax.continue_equilibria(_oscillator("hex:5x5"), "p", (1, 0.899), max_step=1, engine="sparse")["HB1"]
    orbit = ax.continue_orbits(hopf, (0.8, 1), max_steps=3)["EP2"]
    assert orbit.multipliers[1] == pytest.approx(np.exp(-4 * np.pi * (0.9 - orbit.parameters["p"])), abs=1e-7)
    assert orbit.parameters["p"] < 0.9 - 1e-5


@pytest.mark.slow
def test_a_homoclinic_curve_in_a_total_has_only_the_models_own_eigenvalues():
    """This is the normal form of a Bogdanov-Takens point, whose second parameter q is the total less 2."""
    system = textbook({"z": 3.2, "x": -1}, z="-y", x="y", y="p + (x + z - 2)*x + x^2 - x*y")
    fold = ax.continue_equilibria(system, "p", (-0.8, 1), max_folds=1, engine="sparse")["LP1"]
    takens = ax.continue_bifurcation(fold, "total_z", (1.9, 2.2), engine="sparse")["BT1"]
    end = ax.continue_bifurcation(takens, curve="homoclinic")["EP2"]
    p, q = end.parameters["p"], end.parameters["total_z"] - 2
    assert p / q**2 == pytest.approx(-6 / 25, rel=0.02) and len(end.multipliers) == 2
    assert end.coefficients["saddle_quantity"] == pytest.approx((q - (q * q - 4 * p) ** 0.5) / 2)


def test_orbits_start_from_a_simulation_with_its_total():
    run = ax.simulate(_oscillator(), 150, initial={"x": 0.3, "y": 0, "z": 1})
    orbit = ax.continue_orbits(run, (1, 1.05), param="p", engine="sparse")["EP2"]
    assert orbit.multipliers[1] == pytest.approx(np.exp(-2 * 0.25 * 2 * np.pi), abs=1e-6)


def test_a_simulation_takes_its_totals_from_its_start_unless_they_are_set():
    def ends(system, **start):
        run = ax.simulate(system, 300, **start)
        assert "steady and stable" in repr(run) and run.system.parameters["total_a"] == pytest.approx(
            run.end["a"].sum()
        )
        return run.end["a"]

    assert ends(closed("line:3"), initial={"a": [1, 2, 6]}) == pytest.approx([3] * 3)
    assert ends(closed("line:3", total_a=6), initial={"a": [1, 2, 6]}, noise=0.1) == pytest.approx([2] * 3)
    assert ends(closed("line:3", total_a=6), pulse={0: 3}) == pytest.approx([3] * 3)
    with pytest.raises(ax.InputError, match="total_a is conserved, so nothing changes it in time"):
        ax.simulate(closed("line:3"), 10, ramp="total_a", range=(1, 2))


def _switch():
    """With n = x + y, the steady states are x = 0 and x (n - x) = 1, which folds at n = 2."""
    return textbook({"x": 2, "y": 1}, x="p*x^2*y - x", y="x - p*x^2*y").with_parameters(p=1)


def test_a_census_and_a_loop_keep_to_the_total():
    census = ax.find_patterns(_switch(), starts=12, pulse_range=(0.01, 10), workers=1)
    assert sorted(point.state["x"][0] for point in census.points) == pytest.approx([0, (3 + 5**0.5) / 2])
    assert sum(census.initial_state(5).values()) == pytest.approx([3])
    loop = ax.hysteresis(_switch(), "total_x", (3, 1), one_way=True)
    assert [jump.parameters["total_x"] for jump in loop.jumps] == pytest.approx([2])
    assert loop.points[-1].state["y"] == pytest.approx([1])


def test_a_census_finds_both_states_from_a_total_that_lies_all_in_one_variable():
    system = textbook({"y": 3}, y="x - p*x^2*y", x="p*x^2*y - x").with_parameters(p=1)
    census = ax.find_patterns(system, starts=12, workers=1)
    assert sorted(point.state["x"][0] for point in census.points) == pytest.approx([0, (3 + 5**0.5) / 2])


@pytest.mark.parametrize("start", ["initial", "homogeneous"])
def test_a_branch_begins_where_the_cells_are_uncoupled_and_each_has_a_total(start, tmp_path):
    (tmp_path / "m.toml").write_text(
        f'start = "{start}"\nparameters = {{D = 1}}\n'
        'variables.x = {rate = "x^2*y - x", diffusion = "D", initial = 2}\n'
        'variables.y = {rate = "x - x^2*y", diffusion = "D/10"}\n'
    )
    branch = ax.continue_equilibria(on("line:4", tmp_path / "m.toml"), "D", (0, 1), engine="sparse")
    assert branch.parameters["D"][[0, -1]].tolist() == [0, 1] and not branch.unstable.any()
    assert branch.states["x"] == pytest.approx((3 + 5**0.5) / 2)


def test_a_result_keeps_its_totals_and_resumes(tmp_path):
    system = ax.System(BINDING, ax.Tissue.line(3))
    run = {"guess": RECEPTORS, "engine": "sparse", "out": tmp_path}
    ax.continue_equilibria(system, "k", (1, 2), max_steps=3, **run)
    ax.continue_equilibria(system, "k", (1, 2), resume=True, **run)
    end = ax.load(tmp_path)["EP2"]
    assert end.state["R"] + end.state["C"] == pytest.approx([1, 2, 3]) and end.parameters["total_R"] == 2
    assert json.loads((tmp_path / "summary.json").read_text())["totals"][0]["shares"] == [0.5, 1, 1.5]
    further = ax.continue_equilibria(end, "D", (1, 2), parameters={"total_R": 4}, engine="sparse")["EP2"]
    assert further.state["R"] + further.state["C"] == pytest.approx([2, 4, 6])
    with pytest.raises(ax.InputError, match="has total_a=3, not 5"):
        ax.continue_equilibria(system.with_parameters(total_a=5), "k", (1, 2), resume=True, **run)


def test_commands_set_and_sweep_a_total(cli):
    problem = "--model jonsson --tissue ring:8 --set rho=0 --set mu=0 --set k=0.5 --set D=0.1 --param T --range 0.3 0.5"
    assert cli(f"continue {problem} --set total_a=16 --engine sparse --out one").returncode == 0
    assert values(ax.load("one")) == pytest.approx([threshold(1, 8, 2)])
    Path("run.toml").write_text(
        'model = "jonsson"\ntissue = "ring:8"\nparameters = {rho = 0, mu = 0, k = 0.5, D = 0.1}\n'
        '[continue]\nparam = "T"\nrange = [0.3, 0.5]\nengine = "sparse"\n'
    )
    assert cli("sweep run.toml --vary total_a=8,24 --workers 1 --out many").returncode == 0
    assert values(ax.load("many/cases/total_a=24")) == pytest.approx([threshold(1, 8, 3)])


def test_a_parameter_that_opens_the_tissue_is_continued_without_the_total():
    branch = ax.continue_equilibria(closed("line:3"), "mu", (1, 2), engine="sparse")
    assert not branch.system.totals and not branch["EP2"].state["a"].any()
    point = ax.continue_equilibria(closed("ring:8"), "T", (0.4, 0.5), engine="sparse")["BP1"]
    with pytest.raises(ax.InputError, match="total_a is not conserved once mu changes"):
        ax.continue_bifurcation(point, "mu", (0, 1))


def test_a_parameter_that_acts_through_the_total_is_refused(tmp_path):
    variables = {"x": {"rate": "(y - k*x)/v", "initial": "n*k"}, "y": {"rate": "k*x - y", "initial": 0}}
    system = ax.System(ax.Model("pair", {"k": 1, "v": 2, "n": 3}, variables), ax.Tissue.line(1))
    assert system.with_parameters(n=5).parameters["total_x"] == 5 and system.totals["total_x"] == "x + 0.5*y"
    for name, cause in ("v", "weights that depend on v"), ("n", "Continue in total_x"), ("k", "Set total_x"):
        with pytest.raises(ax.InputError, match=cause):
            ax.continue_equilibria(system, name, (1, 2))
    branch = ax.continue_equilibria(system.with_parameters(total_x=4), "k", (1, 2), engine="sparse")
    assert branch["EP2"].state["x"] == pytest.approx([2]) and "this run holds that total" in "".join(branch.notes)
    (script,) = emit(system, "pydstool", tmp_path, None, None, None, False)
    assert "HEADING = 'p_total_x'" in script.read_text()


def test_a_branch_stops_where_a_narrow_switch_ends_the_conservation():
    system = textbook({"x": 1, "y": 1}, x="y - x - max(0, (p - 7)*(8 - p))^3", y="x - y")
    branch = ax.continue_equilibria(system, "p", (5, 9), engine="sparse")
    assert branch.stop_reason == "not_conserved" and 6.8 < branch.parameters["p"][-1] < 7.02
