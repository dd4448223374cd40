"""Textbook systems whose crossings are known exactly, chosen to be hard to see."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from auxauto.analysis.screening import screen
from auxauto.linalg.spectrum import Spectrum
from reference.equations import paper_jacobian
from support.marks import large_for_pydstool, many_steps_for_pydstool
from support.problems import assert_counts_add_up, crossings, kinds, on, textbook, values


def oscillators(*growth_and_frequency):
    """Uncoupled rotations, each with the eigenvalues growth +- i frequency."""
    rates = {}
    for k, (growth, frequency) in enumerate(growth_and_frequency):
        rates |= {f"x{k}": f"({growth})*x{k} - {frequency}*y{k}", f"y{k}": f"{frequency}*x{k} + ({growth})*y{k}"}
    return textbook(**rates)


def follow(system, engine, bounds=(-1, 1), **options):
    branch = ax.continue_equilibria(system, "p", bounds, engine=engine, **options)
    assert_counts_add_up(branch)
    return branch


def test_the_brusselator_has_its_hopf_point_at_1_plus_a_squared(engine):
    branch = follow(textbook({"x": 2, "y": 1}, x="2 - (p+1)*x + x^2*y", y="p*x - x^2*y"), engine, (1, 8))
    assert (*values(branch), branch["HB1"].frequency) == pytest.approx((5, 2), abs=1e-10)


@pytest.mark.parametrize("second_frequency", [1, 2])
def test_opposite_crossings_within_one_step_do_not_hide_each_other(second_frequency, engine):
    branch = follow(oscillators(("p - 0.3001", 1), ("0.3002 - p", second_frequency)), engine)
    assert [point.unstable for point in crossings(branch)] == [(2, 4), (4, 2)]
    assert values(branch) == pytest.approx([0.3001, 0.3002], abs=1e-11)


def test_a_pair_that_crosses_and_returns_within_one_step_is_found(engine):
    branch = follow(oscillators(("1e-8 - (p - 0.3)^2", 1)), engine)
    assert values(branch) == pytest.approx([0.2999, 0.3001], abs=1e-9)


def test_a_pair_that_comes_close_without_crossing_is_no_hopf_point(engine):
    assert kinds(follow(oscillators(("-1e-8 - (p - 0.3)^2", 1)), engine)) == []


@pytest.mark.parametrize("centre", [0.3, 0.41, -0.52])
def test_a_pair_that_turns_real_and_crosses_within_one_step_is_found(centre, engine):
    """The eigenvalues are -0.001 +- sqrt(2e-6 - (p - centre)^2)."""
    branch = follow(textbook(x="y - 0.001*x", y=f"(2e-6 - (p - {centre})^2)*x - 0.001*y"), engine)
    assert kinds(branch) == ["BP", "BP"] and values(branch) == pytest.approx([centre - 1e-3, centre + 1e-3], abs=1e-9)


@large_for_pydstool
def test_a_pair_that_swerves_is_not_taken_to_pass_the_floor(engine):
    """On this lattice a step can end just before the pair turns real, where its frequency falls fastest."""
    branch = ax.continue_equilibria(on("hex:6x8", rho_IAA=1.28), "T", (0, 8), at=2.1, engine=engine)
    point = branch["UZ1"]
    eigenvalues = np.linalg.eigvals(paper_jacobian(point.system, point.system.vector(point.state)))
    assert kinds(branch) == ["LP", "LP", "BP", "BP"] and point.unstable[0] == np.sum(eigenvalues.real > 0) == 1


@pytest.mark.parametrize("centre", [0.3, 0.41, -0.52, 0.77])
def test_three_crossings_within_one_step_are_not_taken_for_one(centre, engine):
    branch = follow(oscillators((f"(p - {centre})^3 - 1e-6*(p - {centre})", 1)), engine)
    assert values(branch) == pytest.approx([centre - 1e-3, centre, centre + 1e-3], abs=1e-8)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_a_random_family_of_matrices_has_the_crossings_that_a_fine_grid_shows(seed):
    random = np.random.default_rng(seed)
    terms = random.standard_normal((3, 3, 3)).round(3) * (random.integers(1, 30) ** np.arange(3))[:, None, None]
    rates = {
        f"x{i}": " + ".join(f"({terms[k, i, j]})*p^{k}*x{j}" for k in range(3) for j in range(3)) for i in range(3)
    }

    def unstable_at(places):
        matrices = np.tensordot(np.asarray(places)[:, None] ** np.arange(3), terms, 1)
        return np.sum(np.linalg.eigvals(matrices).real > 0, axis=1).tolist()

    branch, grid = follow(textbook(**rates), "sparse"), np.linspace(-1, 1, 10_000)
    counts = np.array([point.unstable[1] for point in branch])
    assert counts[np.searchsorted(values(branch), grid)].tolist() == unstable_at(grid), "a crossing is missing"
    for point, value in zip(crossings(branch), values(branch), strict=True):
        before, after = unstable_at([value - 1e-8, value + 1e-8])
        assert point.unstable == (before, after) and before != after, "a point is no crossing"


def test_a_neutral_saddle_is_no_hopf_point(engine):
    assert kinds(follow(textbook(x="(2 + p)*x", y="-2*y"), engine)) == []


def test_a_hopf_point_beside_a_bogdanov_takens_point_keeps_its_small_frequency(engine):
    branch = follow(textbook(x="y", y="-1e-6*x + (p - 0.1)*y"), engine)
    assert (*values(branch), branch["HB1"].frequency) == pytest.approx((0.1, 1e-3), abs=1e-10)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(st.integers(-40, 40), st.sampled_from([-3, -1, 1, 5])),
        min_size=2,
        max_size=5,
        unique_by=lambda c: c[0],
    )
)
def test_any_crowd_of_crossings_is_resolved(places_and_speeds):
    system = oscillators(
        *((f"{speed}*(p - {place}/5000)", 1 + k % 2) for k, (place, speed) in enumerate(places_and_speeds))
    )
    expected = sorted((place / 5000, 2 * np.sign(speed)) for place, speed in places_and_speeds)
    found = [
        (point.parameters["p"], point.unstable[1] - point.unstable[0]) for point in crossings(follow(system, "sparse"))
    ]
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_two_folds_a_hair_apart_are_both_found(engine):
    branch = follow(textbook({"x": -1}, x="p + 1e-4*x - x^3"), engine)
    tip = 2 * (1e-4 / 3) ** 1.5
    assert kinds(branch) == ["LP", "LP"] and values(branch) == pytest.approx([tip, -tip], abs=1e-13)


def test_a_transcritical_point_on_a_curved_branch_is_located(engine):
    branch = follow(textbook({"x": -0.8}, x="(x - sin(p))*(p - x + sin(p))"), engine)
    assert kinds(branch) == ["BP"] and values(branch) == pytest.approx([0], abs=1e-9)
    assert branch["EP2"].state["x"] == pytest.approx(math.sin(1))


@pytest.mark.parametrize("angle", [0.03, 0.1, 0.3, 1, 3])
@pytest.mark.parametrize("first", [-1, -0.77])
def test_a_branch_is_never_left_unnoticed_for_one_that_crosses_it(angle, first, engine):
    branch = follow(textbook({"x": 9}, x=f"(x - p^2)*({angle}*p + p^2 - x)"), engine, (first, 1))
    assert kinds(branch) == ["BP"] and branch["EP2"].state["x"] == pytest.approx(1)


def test_the_tip_of_a_pitchfork_is_a_branch_point_and_no_fold(engine):
    branch = follow(textbook({"x": 1}, x="p*x - x^3"), engine, (1, -1))
    assert [(p.type, p.unstable) for p in crossings(branch)] == [("BP", (0, 0))]
    assert branch["EP2"].state["x"] == pytest.approx(-1)


def test_a_branch_point_just_past_a_fold_is_not_taken_for_a_pitchfork(engine):
    branch = follow(textbook({"x": 1}, x="(p - x^2)*(x + 0.001)"), engine, (1, -1))
    assert kinds(branch) == ["LP", "BP"] and values(branch) == pytest.approx([0, 1e-6], abs=1e-10)


@many_steps_for_pydstool
def test_a_slightly_broken_pitchfork_is_followed_round_its_corner(engine):
    branch = follow(textbook({"x": 1}, x="1e-7 + p*x - x^3"), engine)
    assert kinds(branch) == [] and branch["EP2"].state["x"] == pytest.approx(1)


@pytest.mark.parametrize(("growth", "counts"), [("p^3", (0, 2)), ("0", (0, 0))])
def test_what_cannot_be_resolved_is_reported_as_unresolved(growth, counts, engine):
    branch = follow(oscillators((growth, 1)), engine)
    assert [(p.type, p.unstable) for p in crossings(branch)] == [("UR", counts)]
    assert "UR1 is unresolved" in repr(branch)
    assert growth != "0" or not branch.certain.any()


def test_units_do_not_matter(engine):
    system = textbook({"x": 2e-9, "y": 2e6}, x="1e-9*(1e6*p - (1e9*x - 1)^2)", y="1e15*x - y")
    branch = follow(system, engine, (1e-6, -1e-6))
    assert kinds(branch) == ["LP"] and abs(values(branch)[0]) < 1e-17
    assert (branch["LP1"].state["x"][0], branch["LP1"].state["y"][0]) == pytest.approx((1e-9, 1e6), rel=1e-8, abs=0)


def test_a_fast_variable_does_not_blur_a_slow_hopf_point(engine):
    assert values(follow(textbook(x="p*x - y", y="x + p*y", z="1e7*(x - z)"), engine)) == pytest.approx([0], abs=1e-8)


def test_a_closed_loop_is_recognised(engine):
    point = follow(textbook({"x": 3}, x="1 - (x - 2)^2 - p^2"), engine, (0, 0.5))["EP2"]
    loop = ax.continue_equilibria(point, "p", (-2, 2), engine=engine)
    assert (loop.stop_reason, loop.complete) == ("closed_loop", True)
    assert values(loop) == pytest.approx([1, -1], abs=1e-12)


def test_a_requested_value_is_met_on_both_sides_of_a_fold(engine):
    branch = follow(textbook({"x": 1}, x="p - x^2"), engine, (1, -1), at=[1e-8, 1])
    assert [p.type for p in branch] == ["EP", "UZ", "UZ", "LP", "UZ", "UZ", "EP"]
    assert [p.state["x"][0] for p in crossings(branch, "UZ")] == pytest.approx([1, 1e-4, -1e-4, -1], abs=1e-10)


def test_a_fold_just_beyond_the_range_is_not_reached(engine):
    branch = follow(textbook({"x": 1}, x="p - x^2"), engine, (1, 1e-8))
    assert kinds(branch) == [] and branch["EP2"].state["x"] == pytest.approx(1e-4)


@many_steps_for_pydstool
@pytest.mark.parametrize(
    ("rate", "bounds", "reason", "last"),
    [
        ("sqrt(1 - p) - x", (0, 2), "no_convergence", 1),
        ("max(20*p, 0) - x", (-1, 1), "no_convergence", 0),
        ("1 - p*x", (1, -1), "unbounded", 0),
        ("p*exp(x) - x", (0, 1), "unbounded", 0),
        ("p - sqrt(x)", (1, -1), "no_convergence", 0),
    ],
)
def test_a_branch_that_ends_says_why_and_keeps_its_steps(rate, bounds, reason, last, engine):
    branch = follow(textbook({"x": 1}, x=rate), engine, bounds)
    assert (branch.stop_reason, branch.complete) == (reason, False)
    assert branch.steps > 10 and branch.parameters["p"][-1] == pytest.approx(last, abs=1e-4)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_two_eigenvalues_that_touch_zero_together_are_each_matched_with_themselves(order):
    def spectrum_at(t, bends):
        values, velocities = -bends * (t - 0.75) ** 2 + 0j, -2 * bends * (t - 0.75) + 0j
        return Spectrum(values, np.eye(2), velocities, np.zeros(2), np.ones(2), -100.0)

    bends = np.array([1.0, 4.0])
    assert screen(spectrum_at(0, bends), spectrum_at(1, bends[order]), (1, 1), turn=0.75).touching == 2
