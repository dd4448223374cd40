"""Six families of models in the general language, against crossings from an independent implementation."""

import functools
import json

import numpy as np
import pytest

import auxauto as ax
from auxauto.system.symmetry import Symmetry
from support.problems import assert_counts_add_up, crossings, general, kinds, on, step_of, values


def circulating():
    """The flux goes round the ring one way."""
    system = general("stoma", "ring:12", s=1, kappa=1)
    cell, neighbour = system.tissue.walls.T
    return ax.simulate(
        system, until=3000, every=1000, initial={"a": 10, "p": np.where((cell + 1) % 12 == neighbour, 5, 0.1)}
    )


# Each row has a start, the parameter and its range, the fold at which to stop, and the first crossings.
ROWS = {
    "jonsson on a ring": (
        lambda: general("jonsson", "ring:20", k=0.5, D=0.1),
        "T",
        (0, 3),
        None,
        [("BP", 1.17653513, 2), ("BP", 1.39754249, 4), ("BP", 1.74303399, 6)],
    ),
    "jonsson on hexagons": (lambda: general("jonsson", "hex:6x6"), "T", (0, 40), None, [("BP", 28.2664535, 1)]),
    "collier": (
        lambda: general("collier", "hex:6x6"),
        "b",
        (1, 46),
        None,
        [("BP", 33.051562, 1), ("BP", 34.0176882, 2), ("BP", 45.3222086, 3)],
    ),
    "merks on a ring": (
        lambda: general("merks", "ring:16", D=1e-4),
        "T",
        (0, 1),
        None,
        [("BP", 0.178682902, 2), ("BP", 0.201233902, 4)],
    ),
    "merks on a row": (
        lambda: general("merks", "line:13,left=free"),
        "T",
        (0, 2),
        None,
        [("HB", 1.13541493, 2), ("HB", 1.22318964, 4)],
    ),
    "stoma with a sink": (
        lambda: general("stoma", "hex:6x6", {"sink": "0"}),
        "kappa",
        (0, 1),
        4,
        [("LP", 0.226342037, 1), ("LP", 0.220033104, 2), ("HB", 0.220618526, 0)],
    ),
    "stoma on a ring": (
        circulating,
        "kappa",
        (1, 0.05),
        None,
        [("HB", 0.204465297, 2), ("LP", 0.2, 3), ("HB", 0.243056396, 5)],
    ),
    "reflected flow": (
        lambda: general("reflected-flow", "line:20,left=free", {"base": "19"}),
        "alpha",
        (0.01, 3),
        4,
        [("LP", 0.301750518, 1), ("LP", 0.111407636, 0), ("LP", 0.48839219, 1), ("LP", 0.140477891, 0)],
    ),
    "apoplast": (
        lambda: general("apoplast", "line:12,left=free"),
        "T",
        (0, 3),
        None,
        [("HB", 1.88332129, 2), ("HB", 1.96912591, 4)],
    ),
}
ON_PYDSTOOL = ["jonsson on a ring", "collier", "merks on a row", "stoma on a ring", "reflected flow", "apoplast"]
QUICK = {"sparse": set(ROWS) - {"stoma with a sink"}, "auto07p": {"stoma on a ring"}, "pydstool": {"stoma on a ring"}}


@functools.cache
def branch_of(row, engine, **changes):
    start, param, bounds, folds, _ = ROWS[row]
    return ax.continue_equilibria(start(), param, bounds, max_folds=folds, parameters=changes, engine=engine)


def growing(system, state):
    return int(np.count_nonzero(np.linalg.eigvals(system.jacobian(state).toarray()).real > 1e-9))


@pytest.mark.parametrize(
    ("row", "engine"),
    [
        pytest.param(row, engine, marks=[pytest.mark.slow] * (row not in QUICK[engine]))
        for engine, rows in (("sparse", ROWS), ("auto07p", ROWS), ("pydstool", ON_PYDSTOOL))
        for row in rows
    ],
    indirect=["engine"],
)
def test_the_first_crossings_are_those_of_the_reference(row, engine):
    branch, expected = branch_of(row, engine), ROWS[row][-1]
    assert branch.complete and branch.engine == engine and "UR" not in kinds(branch)
    assert [(point.type, point.unstable[1]) for point in crossings(branch)[: len(expected)]] == [
        (t, n) for t, _, n in expected
    ]
    assert values(branch)[: len(expected)] == pytest.approx([value for _, value, _ in expected], rel=2e-8)
    assert_counts_add_up(branch)


def test_jonssons_thresholds_on_a_ring_have_their_closed_form():
    waves = np.cos(2 * np.pi * np.arange(1, 5) / 20)
    thresholds = (0.1 / (1 - waves) + 0.2) / (waves * (2 / 2.5) ** 2)
    assert values(branch_of("jonsson on a ring", "sparse")) == pytest.approx(
        sorted(thresholds[thresholds < 3]), rel=1e-10
    )


def test_smiths_model_with_sums_has_the_crossings_of_the_built_in_one(short_snake):
    written = ax.continue_equilibria(general("smith-with-sums", "line:20"), "T", (0, 6), max_folds=4, engine="sparse")
    assert kinds(written) == kinds(short_snake) and len(kinds(written)) >= 4
    assert values(written) == pytest.approx(values(short_snake), rel=1e-9)
    assert written["LP2"].coefficients["a"] == pytest.approx(short_snake["LP2"].coefficients["a"], rel=1e-7)


def test_a_mirror_with_a_variable_on_it_gives_half_of_a_free_row():
    half, whole = (general("merks", row, T=0.6) for row in ("line:4", "line:8,left=free"))
    half, whole = (
        ax.continue_equilibria(system, "D", (0.01, 0.011), engine="sparse")["EP2"] for system in (half, whole)
    )
    assert np.ptp(half.state["a"]) > 0.1
    assert half.state["a"] == pytest.approx(whole.state["a"][4:]) and half.state["p"] == pytest.approx(
        whole.state["p"][7:]
    )


def inhibiting(tissue, extra):
    """This is Collier's model, with T for its b, and with something more in the rate of n."""
    variables = {"n": {"rate": f"m^2/(0.01 + m^2) - n + {extra}"}, "d": {"rate": "1/(1 + T*n^2) - d"}}
    model = ax.Model("uneven", {"T": 1}, variables, define={"m": "sum(l*d_j)/sum(l)"}, fields={"zone": 0})
    return ax.System(model, ax.Tissue.read(tissue), fields={"zone": "0+1"})


@pytest.mark.parametrize(
    ("system", "bounds", "classes"),
    [
        (lambda: inhibiting("ring:8", "zone/20"), (1, 30), 2 * 4),
        (lambda: inhibiting("square:4x3", "x/50"), (1, 30), 2 * 6),
        (lambda: general("stoma", "square:3x3", {"sink": "0"}, kappa=0.5), (0.01, 2), 6 + 12),
    ],
    ids=["a field", "a position", "a fixed cell"],
)
def test_what_breaks_a_symmetry_gives_the_same_points_as_without_any_reduction(system, bounds, classes, monkeypatch):
    system = system()
    assert Symmetry.of(system).equations.size == classes
    reduced = ax.continue_equilibria(system, "T", bounds, max_folds=2, engine="sparse")
    monkeypatch.setattr(Symmetry, "of", lambda system, *_: Symmetry.none(system))
    whole = ax.continue_equilibria(system, "T", bounds, max_folds=2, engine="sparse")
    assert kinds(reduced) == kinds(whole) != [] and "UR" not in kinds(whole)
    assert values(reduced) == pytest.approx(values(whole), rel=1e-8)
    for name, state in whole["EP2"].state.items():
        assert reduced["EP2"].state[name] == pytest.approx(state, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("model", ["jonsson", "merks", "apoplast"])
@pytest.mark.parametrize("tissue", ["line:7", "hex:4x3", "square:4x4", "ring:6"])
def test_one_cell_of_each_class_has_the_rates_and_slopes_of_the_whole_tissue(model, tissue):
    system = general(model, tissue, T=1.4)
    symmetry, parameters = Symmetry.of(system), np.array(list(system.parameters.values()))
    state, direction = np.random.default_rng(0).uniform(0.1, 1, (2, symmetry.equations.size))
    assert symmetry.equations.size < system.size or tissue == "hex:4x3" or "line" in tissue
    assert symmetry.expand(symmetry.equations.rhs(state, parameters)) == pytest.approx(
        system.rhs(symmetry.expand(state))
    )
    slopes = system.jacobian(symmetry.expand(state)) @ symmetry.expand(direction)
    assert symmetry.expand(symmetry.equations.jacobian(state, parameters) @ direction) == pytest.approx(slopes)


def test_a_state_on_a_corner_is_judged_by_the_mean_slope_and_says_so(tmp_path):
    (tmp_path / "linear.toml").write_text(ax.models.stoma().to_toml().replace("J_ij)^2", "J_ij)"))
    linear = ax.continue_equilibria(on("ring:12", tmp_path / "linear.toml"), "kappa", (0, 0.11), engine="sparse")
    assert values(linear) == pytest.approx([0.1]) and "sits on a corner of the rate of p on the wall" in repr(linear)
    assert "corner" not in repr(ax.continue_equilibria(on("ring:4", "stoma"), "kappa", (0, 0.11), engine="sparse"))
    # The branch that leaves there breaks the symmetry of the walls alone.
    saturating = ax.Model.read(tmp_path / "linear.toml").to_toml().replace("max(0, J_ij)", "(1 + tanh(J_ij))/2")
    (tmp_path / "smooth.toml").write_text(saturating)
    flat = ax.continue_equilibria(on("ring:4", tmp_path / "smooth.toml"), "kappa", (0, 0.11), engine="sparse")
    turning = ax.switch_branch(flat["BP1"], engine="sparse")["EP2"]
    flux = abs(turning.system.quantity("J", turning.state))
    assert values(flat) == pytest.approx([0.1]) and np.ptp(turning.state["a"]) < 1e-9
    assert flux.min() > 0.1 and flux == pytest.approx(1.1 * np.tanh(flux))


def test_switching_in_a_model_with_walls_gives_steady_states_with_the_dense_count():
    branch = ax.switch_branch(branch_of("merks on a ring", "sparse")["BP1"], max_steps=25, engine="sparse")
    system, state = step_of(branch, -1)
    assert (
        np.ptp(state["a"]) > 0.5
        and abs(system.rhs(state)).max() < 1e-12
        and branch.unstable[-1] == growing(system, state)
    )


@pytest.mark.slow_on("auto07p", "pydstool", reason="Each builds or loads its engine for two more models.")
@pytest.mark.parametrize(
    ("row", "label", "bounds"),
    [
        ("merks on a row", "HB1", (0.009, 0.011)),
        pytest.param("reflected flow", "LP3", (0.07, 0.09), marks=pytest.mark.slow),
    ],
)
def test_a_curve_in_two_parameters_ends_on_the_point_of_a_branch_computed_there(row, label, bounds, engine):
    end = ax.continue_bifurcation(branch_of(row, "sparse")[label], "D", bounds, max_step=0.5, engine=engine)["EP2"]
    assert end.parameters == pytest.approx(branch_of(row, "sparse", D=bounds[1])[label].parameters, rel=1e-7)


@pytest.mark.slow
def test_orbits_on_walls_begin_with_the_amplitude_of_the_normal_form(auto):
    hopf = branch_of("merks on a row", "sparse")["HB1"]
    end = ax.continue_orbits(hopf, max_steps=6)["EP2"]
    assert hopf.coefficients["l1"] < 0 and end.unstable == (0, 0) and end.parameters["T"] > hopf.parameters["T"]
    assert end.period == pytest.approx(2 * np.pi / hopf.frequency, rel=1e-2)
    once = ax.simulate(end, until=end.period, tolerance=1e-10)
    assert once.end["p"] == pytest.approx(end.state["p"], rel=1e-5) and np.ptp(once.states["p"], axis=0).max() > 1e-3


def test_a_result_with_walls_and_fields_opens_whole_and_resumes(tmp_path):
    def run(system, **limits):
        return ax.continue_equilibria(system, "kappa", (0, 0.3), engine="sparse", out=tmp_path / "canal", **limits)

    system = general("stoma", "square:2x3", {"sink": "4"})
    assert "where the model's initial values come to rest" in run(system, max_steps=4).notes[0]
    with pytest.raises(ax.InputError, match="other values of the field sink"):
        run(general("stoma", "square:2x3", {"sink": "5"}), resume=True)
    run(system, resume=True)
    opened, straight = ax.load(tmp_path / "canal"), ax.continue_equilibria(system, "kappa", (0, 0.3), engine="sparse")
    assert json.loads((tmp_path / "canal" / "summary.json").read_text())["format_version"] == 2
    assert opened.system.fields["sink"].tolist() == [0, 0, 0, 0, 1, 0] and not opened.states["a"][:, 4].any()
    assert opened.states["p"].shape == (len(opened.unstable), 14)
    assert opened["EP2"].state["p"] == pytest.approx(straight["EP2"].state["p"])
    assert opened.norms["p"] == pytest.approx(np.linalg.norm(opened.states["p"], axis=1))


def test_without_a_homogeneous_state_the_start_is_the_rest_state_that_the_initial_values_reach():
    """Newton's method would take the first cell from 0.5 to -1, and the others to the unstable 0."""
    variables = {"a": {"rate": "a - a^3 + k*x", "initial": "where(x < 1, 0.5, -0.1)"}}
    system = ax.System(ax.Model("bistable", {"k": 0}, variables), ax.Tissue.line(3))
    start = ax.continue_equilibria(system, "k", (1e-6, 0.01), engine="sparse")["EP1"]
    assert start.state["a"] == pytest.approx([1, -1, -1], abs=1e-5)


@pytest.mark.parametrize(
    ("rate", "cause"),
    [("k*x + a", "a in cell . grows without bound"), ("k*x + log(a - 1)", r"rate of a holds the undefined log")],
)
def test_initial_values_that_do_not_come_to_rest_are_refused_with_the_cause(rate, cause):
    system = ax.System(ax.Model("restless", {"k": 1}, {"a": {"rate": rate}}), ax.Tissue.line(2))
    with pytest.raises(ax.ComputationError, match=f"do not come to rest.*{cause}"):
        ax.continue_equilibria(system, "k", (1, 2), engine="sparse")


def test_a_fixed_cell_keeps_its_value_under_noise_and_on_a_ramp():
    variables = {"a": {"rate": "-a/100", "diffusion": 0.01, "fixed": {"where": "source", "value": "k"}}}
    system = ax.System(
        ax.Model("fed", {"k": 1}, variables, fields={"source": 0}), ax.Tissue.line(2), fields={"source": "0"}
    )
    run = ax.simulate(system, until=10, ramp="k", range=(1, 3), one_way=True, noise=0.1)
    assert run.states["a"][:, 0] == pytest.approx(run.parameters["k"], rel=1e-14)
    first, decay = run.states["a"][0, 1], np.exp(-0.2)
    assert run.end["a"][1] == pytest.approx(first * decay + 0.5 * (3 - decay) - 5 * (1 - decay), rel=1e-5)


@pytest.mark.slow_on("auto07p", "pydstool", reason="Each stalls several times before it gives the corner up.")
def test_a_branch_goes_on_across_corners_and_a_turn_at_one_is_marked(engine):
    """The branch is k = a up to 1, then has the slope 1/5 up to a = 2, and falls with the slope -4/5 beyond."""
    model = ax.Model("kinked", {"k": 0}, {"a": {"rate": "k - a + 0.8*max(0, a - 1) + max(0, a - 2)", "initial": 0}})
    branch = ax.continue_equilibria(ax.System(model, ax.Tissue.line(1)), "k", (0, 3), engine=engine)
    assert branch.parameters["k"] == pytest.approx(np.interp(branch.states["a"][:, 0], [0, 1, 2, 3.5], [0, 1, 1.2, 0]))
    assert branch.complete and branch["EP2"].state["a"] == pytest.approx([3.5])
    assert kinds(branch) == ["UR"] and values(branch) == pytest.approx([1.2], rel=1e-4)
    assert branch["UR1"].unstable == (0, 1) and "corner" in branch["UR1"].note
