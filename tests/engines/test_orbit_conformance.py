"""One body for each fact about orbits, over both engines. Values are from AUTO as shipped, or from closed forms."""

from functools import cache

import numpy as np
import pytest

import auxauto as ax
from support.marks import on_orbit_engines
from support.motions import found, hopf_of, integrated_multipliers, near, rotating
from support.problems import assert_counts_add_up, crossings, from_another_field, on


def from_hopf(model, param, range, label="HB1", **changes):
    return ax.continue_equilibria(from_another_field(model, **changes), param, range, engine="sparse")[label]


@cache
def lorenz_cycle():
    return ax.simulate(from_another_field("lorenz", rho=280), 40, initial={"x": 1, "y": 1, "z": 1})


def row_of_ten():
    return ax.continue_equilibria(on("line:10,left=free"), "T", (2, 3), engine="sparse")["HB1"]


BRANCHES = {
    "fhn": lambda **how: ax.continue_orbits(from_hopf("fhn", "I", (-2, 5)), **how),
    "jansen": lambda **how: ax.continue_orbits(from_hopf("jansen", "p", (-100, 400)), **how),
    "neural mass": lambda **how: ax.continue_orbits(from_hopf("neural_mass", "E0", (-2, -0.9), "HB2"), **how),
    "lorenz": lambda **how: ax.continue_orbits(lorenz_cycle(), (320, 200), param="rho", at=250, **how),
    "tor": lambda **how: ax.continue_orbits(from_hopf("tor", "nu", (-0.9, -0.4)), max_period=35, **how),
    "tor, switched": lambda **how: ax.continue_orbits(orbits("tor", **how)["BP1"], max_period=21, **how),
    "smith": lambda **how: ax.continue_orbits(row_of_ten(), (2, 2.25), at=2.2, **how),
}


@cache
def orbits(name, engine):
    return BRANCHES[name](engine=engine)


@pytest.mark.parametrize("name", BRANCHES)
def test_the_engines_agree_on_the_places_and_periods_of_all_points(name, auto):
    first, second = ([p for p in orbits(name, e) if p.type != "EP"] for e in ("auto07p", "sparse"))
    assert first and [(p.label, p.unstable) for p in first] == [(p.label, p.unstable) for p in second]
    for one, other in zip(first, second, strict=True):
        assert dict(one.parameters) == pytest.approx(dict(other.parameters), rel=1e-6)
        assert one.period == pytest.approx(other.period, rel=1e-6), one.label


@on_orbit_engines
@pytest.mark.parametrize("name", BRANCHES)
def test_the_crossings_add_up_to_the_counts_and_each_turn_is_listed(name, engine):
    branch = orbits(name, engine)
    assert (branch.engine, branch.complete, "UR1" in branch) == (engine, True, False)
    assert_counts_add_up(branch)
    assert np.array_equal(
        (abs(branch.multipliers[:, 1:]) > 1).sum(axis=1)[branch.certain], branch.unstable[branch.certain]
    )
    moves = np.diff(branch.parameters[branch.parameter])
    turns = np.count_nonzero(np.diff(moves[abs(moves) > 1e-9] > 0))
    assert turns == len(crossings(branch, "LPC")) + (name == "lorenz")


@on_orbit_engines
def test_the_turns_of_a_canard_are_folds(engine):
    branch = orbits("fhn", engine)
    assert found(branch) == [("LPC", near(-0.550821), (1, 0)), ("LPC", near(0.550821), (0, 1))]
    assert branch.stop_reason == "hopf"


@pytest.mark.slow
@on_orbit_engines
def test_a_canard_that_is_flat_to_all_digits_has_the_same_two_folds(engine):
    """The model is symmetric under a change of all signs."""
    first, second = found(ax.continue_orbits(from_hopf("fhn", "I", (-2, 5), a=0.02), engine=engine))
    assert (first[::2], second[::2]) == (("LPC", (1, 0)), ("LPC", (0, 1))) and first[1] == near(-second[1], 1e-8)


@on_orbit_engines
def test_orbits_that_outgrow_their_scales_take_few_steps_and_end_with_their_period(engine):
    """The fold of steady states, which lies on the last cycle, is at 113.586."""
    branch = orbits("jansen", engine)
    assert found(branch) == [("LPC", near(137.37926, 2e-5), (1, 0))] and branch.steps < 204
    assert branch.stop_reason == "infinite_period" and branch["EP2"].parameters["p"] == near(113.6, 0.05)


def test_a_diverging_period_is_followed_further_if_its_limit_is_raised(tmp_path):
    start = from_hopf("jansen", "p", (-100, 400))
    assert ax.continue_orbits(start, engine="sparse", out=tmp_path).stop_reason == "infinite_period"
    assert ax.continue_orbits(start, max_period=4, out=tmp_path, resume=True).periods[-1] >= 4


@on_orbit_engines
def test_each_turn_towards_a_saddle_focus_is_a_fold_with_a_period_doubling_beside_it(engine):
    branch = orbits("neural mass", engine)
    folds, doublings = crossings(branch, "LPC"), crossings(branch, "PD")
    assert [p.parameters["E0"] for p in folds[2:]] == near([p.parameters["E0"] for p in doublings]) and len(folds) == 7
    assert np.sort(abs(integrated_multipliers(folds[1]) - 1))[1] < 0.01


@on_orbit_engines
def test_the_tip_of_a_pitchfork_is_one_branch_point(engine):
    branch = orbits("lorenz", engine)
    assert [(type, counts) for type, _, counts in found(branch)] == [("PD", (1, 0)), ("BP", (0, 0)), ("PD", (0, 1))]
    tip = branch["BP1"]
    assert tip.parameters["rho"] == near(312.9735, 1e-3) and np.sort(abs(integrated_multipliers(tip) - 1))[1] < 1e-3
    assert tip.orbit["x"].max() == pytest.approx(-tip.orbit["x"].min(), rel=1e-3)


@on_orbit_engines
def test_the_symmetric_orbits_leave_the_tip_of_a_pitchfork_on_both_sides(engine):
    tip = orbits("lorenz", engine)["BP1"]
    halves = [ax.switch_branch(tip, (305, 320), side=side, engine=engine) for side in (1, -1)]
    ends = {half["EP2"].parameters["rho"]: half["EP2"] for half in halves}
    assert {value: end.unstable[0] for value, end in ends.items()} == {305: 1, 320: 0}
    assert all(end.orbit["x"].max() == pytest.approx(-end.orbit["x"].min(), rel=1e-3) for end in ends.values())


@on_orbit_engines
def test_a_branch_point_leads_to_the_other_family_and_its_torus_bifurcation(engine):
    assert found(orbits("tor", engine))[:2] == [("LPC", near(-0.584335), (1, 2)), ("BP", near(-0.587029), (2, 1))]
    other = orbits("tor, switched", engine)
    assert found(other)[:2] == [("TR", near(-0.591650), (2, 0)), ("PD", near(-0.614955), (0, 1))]
    assert np.sort(abs(integrated_multipliers(other["TR1"]))) == near([1, 1, 1], 1e-5)


@on_orbit_engines
def test_both_halves_of_a_transcritical_branch_of_orbits_are_reached(engine):
    """Beside w = 0 lies the family w = r^2 - 1/2, and r^2 = p."""
    system = rotating("p - R", w="w*(R - 0.5 - w)")
    point = ax.continue_orbits(hopf_of(system), engine=engine)["BP1"]
    ends = [ax.switch_branch(point, (0.2, 1), side=side, engine=engine)["EP2"] for side in (1, -1)]
    assert [(end.parameters["p"], end.state["w"].item(), end.unstable[0]) for end in ends] == [
        (1, near(0.5), 0),
        (0.2, near(-0.3), 1),
    ]


@on_orbit_engines
def test_a_family_between_two_pitchforks_closes(engine):
    """The family has w^2 = (r^2 - 0.2)(0.8 - r^2)."""
    branch = ax.continue_orbits(hopf_of(rotating("p - R", w="w*((R - 0.2)*(0.8 - R) - w^2)")), engine=engine)
    loop = ax.continue_orbits(branch["BP1"], engine=engine)
    assert loop.stop_reason == "closed_loop" and found(loop) == [("BP", near(0.8), (0, 0)), ("BP", near(0.2), (0, 0))]


@on_orbit_engines
def test_a_branch_point_that_is_slightly_opened_up_is_not_stepped_over(engine):
    """With the constant, w' = w (p - 1/2 - w^2) + 1e-5 has a branch that bends to w > 0, and stays stable."""
    branch = ax.continue_orbits(hopf_of(rotating("p - R", w="w*(R - 0.5 - w^2) + 1e-5")), engine=engine)
    assert found(branch) == [] and branch["EP2"].state["w"] == near(0.5**0.5, 1e-4)


@on_orbit_engines
def test_a_vertical_family_ends_with_that_reason(engine):
    branch = ax.continue_orbits(from_hopf("vdp", "mu", (-1, 5)), engine=engine)
    assert (branch.stop_reason, branch.complete, found(branch)) == ("vertical", True, []) and branch.steps < 15
    assert "vertical" in branch.stop_message and branch.periods == near(2 * np.pi)


def test_the_commands_switch_and_orbits_both_leave_a_branch_point_of_orbits(cli):
    orbits("tor", "sparse").save("cycles")
    for verb in ("switch", "orbits"):
        done = cli(f"{verb} cycles --point BP1 --range -0.6 -0.5 --engine sparse --out {verb}")
        assert done.returncode == 0 and "TR1" in done.stdout and "by sparse" in done.stdout
