"""Branches that turn at a branch point or stand vertical, and the ways off a branch point."""

import math

import numpy as np
import pytest

import auxauto as ax
from support.marks import many_steps_for_pydstool
from support.problems import assert_counts_add_up, crossings, from_another_field, kinds, textbook, values

pytestmark = many_steps_for_pydstool


def switched(system, parameter, bounds, engine, **options):
    point = ax.continue_equilibria(system, parameter, bounds, engine=engine)["BP1"]
    branch = ax.switch_branch(point, engine=engine, **options)
    assert_counts_add_up(branch)
    return branch


def test_a_loop_turns_at_two_pitchforks_and_ends_with_the_count_that_it_began_with(engine):
    loop = switched(from_another_field("enz_cells", "line:2"), "s0", (0, 50), engine)
    assert kinds(loop) == ["LP", "LP", "BP"] * 2 and loop.stop_reason == "closed_loop"
    assert values(loop, "LP") == pytest.approx([25.372715, 26.622072, 26.622072, 25.372715], abs=1e-6)
    assert values(loop, "BP") == pytest.approx([22.18163793, 34.22288654], abs=1e-8)
    assert {point.unstable for point in crossings(loop, "BP", "EP")} == {(1, 1)}


@pytest.mark.parametrize("max_step", [0.11, 0.15, 0.23])
def test_the_tip_of_a_subcritical_pitchfork_is_unstable_on_both_sides(max_step, engine):
    system = textbook({"x": 2}, x="(p - 0.2)*x + x^3 - x^5")
    branch = ax.continue_equilibria(system, "p", (1, -1), max_step=max_step, engine=engine)
    assert [(p.type, p.unstable) for p in crossings(branch)] == [("LP", (0, 1)), ("BP", (1, 1)), ("LP", (1, 0))]
    assert values(branch) == pytest.approx([-0.05, 0.2, -0.05], abs=1e-10)


def test_a_branch_point_on_a_fold_is_told_from_it_and_can_be_left(engine):
    branch = ax.continue_equilibria(textbook({"x": 1}, x="p - x^2", y="x*y - y^3"), "p", (1, -1), engine=engine)
    assert abs(branch["LP1"].eigenvectors[0]["x"]) == abs(branch["BP1"].eigenvectors[0]["y"]) == pytest.approx(1)
    end = ax.switch_branch(branch["BP1"], engine=engine)["EP2"]
    assert (end.state["x"][0], end.state["y"][0]) == pytest.approx((1, 1))


def test_a_vertical_branch_leads_to_a_branch_point_and_that_to_a_hopf_point(engine):
    """The values solve g(x) = 0 and (1 + alpha g')(alpha g' - alpha + beta) = alpha beta g', to 30 digits."""
    vertical = switched(from_another_field("chua"), "alpha", (-1, 12), engine)
    assert kinds(vertical) == ["BP"] and vertical["BP1"].state["x"] == pytest.approx(1.4994022336, abs=1e-9)
    assert vertical.stop_reason == "unbounded" and "vertical at alpha=0" in repr(vertical)
    assert np.ptp(ax.plot(vertical).axes[0].get_xlim()) > 1
    branch = ax.switch_branch(vertical["BP1"], engine=engine)
    assert kinds(branch) == ["HB"] and values(branch) == pytest.approx([6.8043400543], abs=1e-9)


def test_a_vertical_branch_may_be_curved_and_closed(engine):
    """At p = 0 the unit circle is steady, and at any p the points (1, 0) and (-1, 0) are."""
    system = textbook({"x": 1}, x="x*(1 - x^2 - y^2) - p*y^2", y="y*(1 - x^2 - y^2) + p*x*y")
    circle = switched(system, "p", (-1, 1), engine)
    assert circle.stop_reason == "closed_loop" and not circle.unstable.any() and not circle.certain.any()
    assert [(p.type, round(p.state["x"][0], 7)) for p in crossings(circle)] == [("BP", -1), ("BP", 1)]


def test_a_vertical_branch_of_one_variable_has_its_branch_point(engine):
    branch = switched(textbook({"x": 3}, x="(p - 0.3)*(1 - x^2)"), "p", (-1, 1), engine, side=-1)
    assert kinds(branch) == ["BP"] and branch["BP1"].state["x"] == pytest.approx(-1)


def test_the_first_side_keeps_the_signs_and_the_other_says_that_it_does_not(engine):
    kept, left = (switched(from_another_field("sir"), "beta", (1, 500), engine, side=side) for side in (1, -1))
    assert kept["EP2"].state["I"] == pytest.approx(0.02 * (500 / 28.1 - 1) / 500) and not kept.notes
    assert left["EP2"].state["I"] < 0 and "I turns negative" in left.notes[-1] and left.notes[-1] in repr(left)


def test_variables_that_keep_their_signs_only_together_count_and_a_voltage_does_not():
    seir = textbook({"S": 1}, S="0.02 - p*S*I - 0.02*S", E="p*S*I - 40*E", I="40*E - 73*I")
    assert switched(seir, "p", (1, 200), "sparse")["EP2"].state["E"] > 0
    nerve = ax.continue_equilibria(textbook(v="v - v^3 - w + p", w="v - w/2"), "p", (2, -2), engine="sparse")
    assert nerve["EP1"].state["v"] > 0 > nerve["EP2"].state["v"] and not nerve.notes


def test_a_double_zero_without_symmetry_offers_each_branch(engine):
    point = ax.continue_equilibria(from_another_field("double_real"), "p", (-1, 1), engine=engine)["BP1"]
    ends = [ax.switch_branch(point, choice=choice, engine=engine)["EP2"].state for choice in (1, 2, 3, 4)]
    found = [(round(end["x"][0], 8), round(end["y"][0], 8)) for end in ends]
    assert found[:2] == [(1, 0), (0, 1)] and set(found[2:]) == {(1, 1), (1, -1)}


def test_so_does_one_whose_branches_lie_along_no_variable():
    u, v = "(0.8*x + 0.6*y)", "(0.8*y - 0.6*x)"
    system = textbook(x=f"p*x - 0.8*{u}^3 + 0.6*{v}^3", y=f"p*y - 0.6*{u}^3 - 0.8*{v}^3")
    point = ax.continue_equilibria(system, "p", (-1, 1), engine="sparse")["BP1"]
    ends = [ax.switch_branch(point, choice=choice, engine="sparse")["EP2"].state for choice in (1, 2, 3, 4)]
    radii = sorted(np.hypot(end["x"][0], end["y"][0]) for end in ends)
    assert radii == pytest.approx([1, 1, math.sqrt(2), math.sqrt(2)])
