"""Branches whose variables, parameter or rates are of any size."""

import functools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from support.marks import many_steps_for_pydstool
from support.problems import ROW_OF_20_FOLDS, assert_counts_add_up, from_another_field, kinds, on, textbook, values
from support.units import converted, random_units

pytestmark = many_steps_for_pydstool


def follow(system, parameter, bounds, engine, **options):
    branch = ax.continue_equilibria(system, parameter, bounds, engine=engine, **options)
    assert_counts_add_up(branch)
    assert branch.complete
    return branch


def test_a_voltage_that_rests_near_zero_has_its_two_hopf_points(engine):
    branch = follow(from_another_field("hh"), "I", (0, 200), engine)
    assert kinds(branch) == ["HB", "HB"] and values(branch) == pytest.approx([9.779638, 154.526634], abs=1e-6)
    assert branch.certain.all() and branch.steps < 120


def test_rates_over_twelve_decades_leave_both_folds(engine):
    branch = follow(from_another_field("mm_stiff"), "v", (0, 1e-3), engine)
    assert kinds(branch) == ["LP", "LP"] and values(branch) == pytest.approx([3.3322329e-4, 1.998999e-6], rel=1e-7)


def test_a_range_over_nine_decades_has_the_points_of_a_short_one(short_snake, engine):
    branch = follow(on("line:20"), "T", (0, 1e9), engine, max_folds=4)
    assert kinds(branch) == kinds(short_snake) and values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS, abs=1e-6)


@pytest.mark.slow
def test_that_range_is_followed_to_its_end(engine):
    assert "UR" not in kinds(follow(on("line:20"), "T", (0, 1e9), engine))


@pytest.mark.parametrize("first", [1, 1e6])
def test_a_branch_reaches_the_end_of_its_range_at_the_edge_of_the_models_domain(first, engine):
    branch = follow(from_another_field("hill_auto"), "s", (first, 0), engine, at=0)
    assert [point.type for point in branch] == ["EP", "LP", "LP", "UZ", "EP"]
    assert (branch["EP2"].parameters["s"], branch["EP2"].state["x"][0], branch.certain[-1]) == (0, 0, True)


def test_crossings_near_the_small_end_of_a_wide_range_stay_apart(engine):
    branch = follow(textbook(x="(p - 2)*x - x^3", y="(p - 3)*y - y^2"), "p", (1e9, 0), engine)
    assert kinds(branch) == ["BP", "BP"] and values(branch) == pytest.approx([3, 2], rel=1e-10)


def test_a_step_does_not_pass_over_all_that_happens_near_zero(engine):
    """At a fold, (1 + x^2)^2 = 4 x. One root of that is 1, where p = 0."""
    branch = follow(textbook(x="p + 2*x^2/(1 + x^2) - x"), "p", (1e6, -1e6), engine)
    assert kinds(branch) == ["LP", "LP"] and branch["LP1"].state["x"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "parameter", "bounds"), [("mm_stiff", "v", (0, 1e-3)), ("hill_auto", "s", (1e9, 0))], ids=["up", "down"]
)
def test_a_run_resumes_far_from_the_scales_that_it_began_with(name, parameter, bounds, tmp_path):
    system, options = from_another_field(name), {"engine": "sparse", "out": tmp_path / "run"}
    first = ax.continue_equilibria(system, parameter, bounds, max_folds=2, **options)
    whole = ax.continue_equilibria(system, parameter, bounds, resume=True, **options)
    assert whole.stop_reason == "range" and values(whole) == pytest.approx(values(first), rel=1e-9)


PROBLEMS = {
    "voltage": (from_another_field("hh"), "I", (0, 20), 0),
    "epidemic": (from_another_field("sir"), "beta", (1, 60), 1),
    "loop": (from_another_field("enz_cells", "line:2"), "s0", (0, 35), 0),
    "gene": (from_another_field("hill_auto"), "s", (1, 0), 0),
    "pitchfork": (textbook(x="(p - 0.25)*x - x^3 - x*y", y="x^2 - y"), "p", (-1, 1), 1),
    "row": (on("line:12,left=ghost"), "T", (0, 3), 0),
    "ring": (on("ring:8", rho_IAA=1.5), "T", (0, 1), 0),
}
SLOWER = {
    "stiff": (from_another_field("mm_stiff"), "v", (0, 1e-3), 0),
    "rung": (from_another_field("enz_cells", "line:2"), "s0", (0, 50), 1),
    "vertical": (from_another_field("chua"), "alpha", (-1, 12), 2),
    "double zero": (from_another_field("double_real"), "p", (-1, 1), 1),
    "singular start": (from_another_field("wilhelm"), "k1", (0, 12), 0),
    "wide": (on("ring:8", rho_IAA=1.5), "T", (0, 1e9), 0),
    "hexagons": (on("hex:6x8", rho_IAA=1.28), "T", (0, 8), 0),
}


def points_of(system, parameter, bounds, switches, engine, unit=1):
    branches = [ax.continue_equilibria(system, parameter, [unit * end for end in bounds], engine=engine)]
    for _ in range(switches):
        branches.append(ax.switch_branch(branches[-1]["BP1"], engine=engine))
    points = [point for branch in branches for point in branch]
    return [(p.type, p.unstable, p.multiplicity) for p in points], [p.parameters[parameter] / unit for p in points]


@functools.cache
def points_in_the_first_units(name):
    return points_of(*(PROBLEMS | SLOWER)[name], "sparse")


@functools.cache
def points_in_random_units(name, engine, seed):
    """The longer checks begin with the seeds of the shorter ones."""
    system, parameter, *rest = (PROBLEMS | SLOWER)[name]
    units = random_units([seed, system.size], system)
    return points_of(converted(system, parameter, units), parameter, *rest, engine, units.parameter)


def check_other_units(name, engine, examples):
    types, places = points_in_the_first_units(name)
    assert len(types) > 2 or name == "singular start"

    @settings(max_examples=examples)
    @given(st.integers(0, 10**6))
    def check(seed):
        assert points_in_random_units(name, engine, seed) == (types, pytest.approx(places, rel=1e-6, abs=1e-10))

    check()


@pytest.mark.parametrize("name", PROBLEMS)
def test_other_units_and_another_numbering_change_no_point(name):
    check_other_units(name, "sparse", 2)


@pytest.mark.parametrize("name", ["epidemic", "ring"])
def test_nor_do_they_on_auto(name, auto):
    check_other_units(name, "auto07p", 2)


@pytest.mark.slow
# The engines take turns on each problem, while the derivatives of its models are still cached.
@pytest.mark.parametrize("engine", ["auto07p", "pydstool", "sparse"], indirect=True)
@pytest.mark.parametrize("name", PROBLEMS | SLOWER)
def test_nor_do_they_on_any_engine(name, engine):
    check_other_units(name, engine, 3)


@pytest.mark.paper
@pytest.mark.parametrize("engine", ["auto07p", "sparse"], indirect=True)
@pytest.mark.parametrize("name", PROBLEMS | SLOWER)
def test_nor_do_many_more_units(name, engine):
    check_other_units(name, engine, 10)
