"""Fold and Hopf curves, their codimension-2 points, and normal forms."""

import json
import shutil
import signal
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from reference.equations import paper_jacobian, paper_rhs
from support.curves import disguised, place, special, track
from support.marks import at_full_size_on, long_curves, many_steps_for_pydstool
from support.problems import assert_counts_add_up, from_another_field, on, step_of, textbook
from support.processes import saved_steps, wait_until
from support.solved import solved

ZERO_HOPF_OF_FOLD_2 = [
    0.982989,
    0.983548,
    0.987774,
    0.990522,
    0.996886,
    1.004870,
    1.009417,
    1.024461,
    1.027390,
    1.040783,
]


def test_the_coefficient_of_a_fold(engine):
    system = disguised({"x": "p - 2.5*x**2", "y": "-y"}, [0.5, 0], p=0.6)
    fold = ax.continue_equilibria(system, "p", (0.6, -1), engine=engine)["LP1"]
    assert fold.coefficients == pytest.approx({"a": -2.5})


@pytest.mark.parametrize(("cubic", "criticality"), [(-0.75, "supercritical"), (0.2, "subcritical")])
def test_the_first_lyapunov_coefficient(cubic, criticality, engine):
    """For r' = p r + c r^3 at frequency 3, a unit eigenvector makes l1 = 2 c / 3."""
    radial = f"(p + {cubic}*(x**2 + y**2))"
    system = disguised({"x": f"{radial}*x - 3*y", "y": f"3*x + {radial}*y", "z": "-z"}, [0, 0, 0], p=0)
    hopf = ax.continue_equilibria(system, "p", (-1, 1), engine=engine)["HB1"]
    assert (hopf.coefficients, hopf.criticality) == (pytest.approx({"l1": 2 * cubic / 3}), criticality)


def test_a_cusp(engine):
    curve = track(disguised({"x": "p + q*x - 2*x**3", "y": "-y"}, [-1, 0], p=-1, q=1), (-1, 1), "LP1", (-1, 1), engine)
    assert special(curve) == ["CP"] and place(curve["CP1"]) == pytest.approx((0, 0), abs=1e-10)
    assert curve["CP1"].coefficients == pytest.approx({"c": -2})
    assert 27 * curve.parameters["p"] ** 2 == pytest.approx(2 * curve.parameters["q"] ** 3, abs=1e-10)
    assert sorted(curve.parameters["p"][[0, -1]]) == pytest.approx([-((2 / 27) ** 0.5), (2 / 27) ** 0.5])


BOGDANOV_TAKENS = {"x": "y", "y": "p + q*x + 1.5*x**2 - 0.7*x*y", "z": "-2*z"}


@long_curves
def test_a_bogdanov_takens_point_and_the_hopf_curve_that_ends_there(engine):
    folds = track(disguised(BOGDANOV_TAKENS, [-0.3, 0, 0], p=-0.4, q=-1), (-0.4, 1), "LP1", (-1, 1), engine)
    assert special(folds) == ["BT"] and folds.parameters["p"] == pytest.approx(
        folds.parameters["q"] ** 2 / 6, abs=1e-10
    )
    hopf = ax.continue_bifurcation(folds["BT1"], "q", (-1, 1), engine=engine)
    assert (hopf.kind, special(hopf), hopf.stop_reason) == ("hopf", ["BT"], "bogdanov_takens")
    assert hopf.parameters["p"] == pytest.approx(0, abs=1e-10) and hopf.frequencies**2 == pytest.approx(
        -hopf.parameters["q"], abs=1e-9
    )
    for point in (folds["BT1"], hopf["BT1"]):
        assert place(point) == pytest.approx((0, 0), abs=1e-9)
        assert point.coefficients == pytest.approx({"a": 1.5, "b": -0.7})
    again = ax.continue_bifurcation(hopf["BT1"], "q", (-1, 1), engine=engine)
    assert (again.kind, special(again)) == ("fold", ["BT"]) and again.parameters["q"][[0, -1]].tolist() == [-1, 1]


@many_steps_for_pydstool
def test_two_generalised_hopf_points(engine):
    radial = "(p - q + (q - 0.3)*(q - 0.31)*(x**2 + y**2))"
    curve = track(
        disguised({"x": f"{radial}*x - y", "y": f"x + {radial}*y"}, [0, 0], p=0, q=0), (-1, 1), "HB1", (-1, 1), engine
    )
    assert special(curve) == ["GH", "GH"]
    assert (*place(curve["GH1"]), *place(curve["GH2"])) == pytest.approx((0.3, 0.3, 0.31, 0.31), abs=1e-8)


@long_curves
def test_a_zero_hopf_point_from_either_curve_and_its_pole_is_no_generalised_hopf_point(engine):
    rates = {"x": "p - x**2 + y**2 + z**2", "y": "(q + x)*y - 2*z", "z": "2*y + (q + x)*z"}
    folds = track(disguised(rates, [1, 0, 0], p=1, q=-2), (1, -1), "LP1", (-2, 1), engine)
    hopf = ax.continue_bifurcation(folds["ZH1"], "q", (-1, 1), engine=engine)
    assert special(folds) == special(hopf) == ["ZH"]
    assert hopf.parameters["p"] == pytest.approx(hopf.parameters["q"] ** 2, abs=1e-10)
    for point in (folds["ZH1"], hopf["ZH1"]):
        assert (*place(point), point.frequency) == pytest.approx((0, 0, 2), abs=1e-9)
    assert ax.continue_bifurcation(hopf["ZH1"], "q", (-1, 1), engine=engine).parameters["p"] == pytest.approx(
        0, abs=1e-10
    )


@pytest.mark.slow
def test_a_double_hopf_point_and_its_other_curve(engine):
    first, second = "(p - x**2 - y**2)", "(q - p - 0.2 - v**2 - w**2)"
    rates = {"x": f"{first}*x - y", "y": f"x + {first}*y", "v": f"{second}*v - 1.7*w", "w": f"1.7*v + {second}*w"}
    curve = track(disguised(rates, [0, 0, 0, 0], p=0, q=-1), (-1, 1), "HB1", (-1, 1), engine)
    other = ax.continue_bifurcation(curve["HH1"], "q", (-1, 1), engine=engine)
    assert special(curve) == special(other) == ["HH"]
    assert (*place(curve["HH1"]), *curve["HH1"].frequencies) == pytest.approx((0, 0.2, 1.7, 1), abs=1e-9)
    assert other.parameters["p"] == pytest.approx(other.parameters["q"] - 0.2, abs=1e-10)


@long_curves
def test_the_extended_lorenz_84_model_has_the_published_points(engine):
    rates = {
        "X": "-Y^2 - Z^2 - X/4 + F/4 - 0.987*U^2",
        "Y": "X*Y - X*Z - Y + 0.25",
        "Z": "X*Y + X*Z - Z",
        "U": "-1.04*U + 0.987*U*X + T",
    }
    model = ax.Model("lorenz-84", {"F": 3, "T": 0.04}, {name: {"production": rate} for name, rate in rates.items()})
    guess = [2.9787, -0.0387, 0.0582, -0.021]
    branch = ax.continue_equilibria(ax.System(model, ax.Tissue.line(1)), "F", (3, -1.5), guess=guess, engine=engine)
    curves = [
        ax.continue_bifurcation(point, "T", (-0.1, 0.1), engine=engine)
        for point in branch
        if point.type in ("LP", "HB")
    ]
    published = {
        "BT": (1.4467167, 0.02094017),
        "GH": (2.3763601, 0.050197432),
        "HH": (2.5332211, 0.026273943),
        "ZH": (1.2834193, 0.000126541),
    }
    for type, expected in published.items():
        found = [place(point, ("F", "T")) for curve in curves for point in curve if point.type == type]
        assert pytest.approx(expected, abs=2e-7) in found
    assert_counts_add_up(curves[0])


@many_steps_for_pydstool
def test_a_closed_hopf_curve_is_followed_once_round(engine):
    growth = "(1 - p**2 - q**2 - x**2 - y**2)"
    curve = track(
        disguised({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, [0, 0], p=0, q=0.5), (0, 2), "HB1", (-2, 2), engine
    )
    angles = np.unwrap(np.arctan2(curve.parameters["q"], curve.parameters["p"]))
    assert curve.stop_reason == "closed_loop" and abs(angles[-1] - angles[0]) == pytest.approx(2 * np.pi)


@long_curves
def test_a_curve_that_starts_where_the_second_parameter_turns_goes_both_ways(engine):
    curve = track(disguised({"x": "p - x**2", "y": "q - p**2 - y"}, [1, 0], p=1, q=0), (1, -1), "LP1", (-1, 1), engine)
    assert curve.parameters["q"][[0, -1]].tolist() == [-1, 1]
    growth = "(q - p**2 - x**2 - y**2)"
    system = disguised({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, [0, 0], p=0, q=1e-12)
    tip = ax.continue_bifurcation(
        ax.continue_equilibria(system, "q", (-1, 1))["HB1"], "p", (-1, 1), at=0, engine=engine
    )["UZ1"]
    both = ax.continue_bifurcation(tip, "q", (-1, 1), engine=engine)
    assert sorted(both.parameters["p"][[0, -1]]) == pytest.approx([-1, 1])


def figure_3():
    return solved("figure 3", "sparse")


def assert_is_bogdanov_takens(point):
    """By the hand-written equations: a double zero eigenvalue with one eigenvector."""
    state = point.system.vector(point.state)
    jacobian = paper_jacobian(point.system, state)
    eigenvalues, singular = np.sort(abs(np.linalg.eigvals(jacobian))), np.linalg.svd(jacobian, compute_uv=False)[::-1]
    assert abs(paper_rhs(point.system, state)).max() < 1e-11
    assert eigenvalues[1] < 1e-5 < 1e-3 < eigenvalues[2] and singular[0] < 1e-11 < 1e-4 < singular[1]


@pytest.mark.slow
def test_the_first_lyapunov_coefficients_of_figure_3():
    found = [figure_3()[f"HP{n}"].coefficients["l1"] for n in (1, 2, 3)]
    assert found == pytest.approx([-0.002845, 0.9355, -0.001940], rel=3e-4)


@long_curves
@pytest.mark.slow
def test_fold_2_meets_its_bogdanov_takens_point(engine):
    curve = ax.continue_bifurcation(figure_3()["LP2"], "rho_IAA", (0.85, 1.5), max_steps=14, engine=engine)
    assert place(curve["BT1"], ("rho_IAA", "T")) == pytest.approx((0.9026999, 1.7973583), abs=1e-7)
    assert curve["BT1"].found_by == ("certify" if engine == "sparse" else engine)
    assert_is_bogdanov_takens(curve["BT1"])


@long_curves
@pytest.mark.parametrize("fold", ["LP4", "LP6"])
def test_folds_4_and_6_meet_bogdanov_takens_points(fold, engine):
    curve = ax.continue_bifurcation(figure_3()[fold], "rho_IAA", (0.85, 1), max_steps=32, engine=engine)
    assert_is_bogdanov_takens(curve["BT1"])


@long_curves
@at_full_size_on("auto07p")
def test_the_whole_curve_of_fold_2_has_the_reference_points(engine):
    curve = ax.continue_bifurcation(figure_3()["LP2"], "rho_IAA", (0.7, 1.1), engine=engine)
    assert special(curve)[:13] == ["BT", "CP", "BT", *["ZH"] * 10] and "UR" not in special(curve)
    assert [curve[f"ZH{n}"].parameters["rho_IAA"] for n in range(1, 11)] == pytest.approx(ZERO_HOPF_OF_FOLD_2, abs=1e-6)
    assert place(curve["BT1"], ("rho_IAA", "T")) == pytest.approx((0.727365, 2.505860), abs=1e-6)
    assert place(curve["CP1"], ("rho_IAA", "T")) == pytest.approx((0.727371, 2.505823), abs=1e-6)
    assert curve.parameters["rho_IAA"].max() == pytest.approx(1.051040, abs=2e-4)
    assert_is_bogdanov_takens(curve["BT1"])


@cache
def start_and_curve_on_sparse(tissue, label):
    point = ax.continue_equilibria(on(tissue), "T", (0, 3), max_folds=2, engine="sparse")[label]
    return point, ax.continue_bifurcation(point, "rho_IAA", (0.75, 1.1), engine="sparse")


@pytest.mark.parametrize(
    ("tissue", "label"),
    [
        pytest.param("line:20", "LP2", marks=many_steps_for_pydstool),
        pytest.param("line:20", "HB1", marks=many_steps_for_pydstool),
        pytest.param("line:20,left=free", "HB1", marks=long_curves),
        pytest.param("line:20,left=free", "HB2", marks=long_curves),
    ],
)
@pytest.mark.parametrize("engine", ["auto07p", "pydstool"], indirect=True)
def test_the_engines_agree_and_every_step_is_critical_with_the_right_count(tissue, label, engine):
    point, second = start_and_curve_on_sparse(tissue, label)
    first = ax.continue_bifurcation(point, "rho_IAA", (0.75, 1.1), engine=engine)
    assert special(first) == special(second) and "UR" not in special(first) and first.complete
    np.testing.assert_allclose(*([place(p, ("T", "rho_IAA")) for p in curve] for curve in (first, second)), atol=1e-7)
    for step in range(1, first.steps - 1, 3):
        system, state = step_of(first, step)
        eigenvalues = np.linalg.eigvals(paper_jacobian(system, system.vector(state)))
        assert np.count_nonzero(abs(eigenvalues.real) < 1e-9) == (2 if first.kind == "hopf" else 1)
        assert np.count_nonzero(eigenvalues.real > 1e-9) == first.unstable[step]


@pytest.mark.paper
def test_the_map_shows_that_hp2_joins_hp3_and_not_the_fold(cli):
    assert cli("run bogdanov-takens").returncode == 0
    curves = {path.name: ax.load(path) for path in Path("out/bogdanov-takens/curves").iterdir()}
    assert not any("UR1" in curve for curve in curves.values())
    # The run file has a ghost end, where the curve of HP1 ends on that of the first fold. `figure_3` has a mirror.
    assert [n for n in range(1, 6) if "BT1" in curves[f"HP{n}"]] == [1]
    assert dict(curves["HP1"]["BT1"].parameters) == pytest.approx(dict(curves["TP1"]["BT1"].parameters), abs=1e-7)
    assert_is_bogdanov_takens(curves["HP1"]["BT1"])
    at_085 = ax.continue_bifurcation(figure_3()["HP2"], "rho_IAA", (0.8, 1), at=0.85)
    assert [at_085[f"UZ{n}"].parameters["T"] for n in (1, 2)] == pytest.approx([2.0598358, 2.1353816], abs=1e-7)


@pytest.mark.slow
def test_a_fold_curve_of_figure_8_passes_through_the_fold_at_another_production():
    def first_fold(rho):
        return ax.continue_equilibria(on("hex:50x50", rho_IAA=rho), "T", (0, 2), max_folds=1)["LP1"]

    curve = ax.continue_bifurcation(first_fold(1.5), "rho_IAA", (1.5, 1.6))
    assert special(curve) == [] and curve.certain.all()
    assert curve["EP2"].parameters["T"] == pytest.approx(first_fold(1.6).parameters["T"], abs=1e-9)


@pytest.fixture(scope="module")
def saved_snake(short_snake, tmp_path_factory):
    short_snake.save(folder := tmp_path_factory.mktemp("snake"))
    return folder


@pytest.fixture
def snake(cli, saved_snake):
    shutil.copytree(saved_snake, "snake")


TRACK = "track snake --point LP2 --param rho_IAA --range 0.8 1 --out curve"


def test_track_saves_a_curve_that_loads_draws_and_starts_a_branch(cli, snake):
    done = cli(f"{TRACK} --at 0.85 --at 0.9")
    assert done.returncode == 0 and "Using the engine sparse" in done.stderr and "Fold curve" in done.stdout
    assert Path("curve/branch.csv").read_text().startswith("T,rho_IAA,norm_a,")
    curve = ax.load("curve")
    assert curve["UZ1"].parameters["T"] == pytest.approx(1.963831, abs=1e-6)
    direct = ax.continue_equilibria(on("line:20", rho_IAA=0.9), "T", (0, 6), max_folds=3)
    assert curve["UZ2"].parameters["T"] == pytest.approx(direct["LP2"].parameters["T"], abs=1e-9)
    onwards = ax.continue_equilibria(curve["UZ2"], "T", (0, 6), max_folds=1)
    assert min(abs(onwards["LP1"].parameters["T"] - direct[label].parameters["T"]) for label in ("LP1", "LP3")) < 1e-8
    assert cli("track snake --point HP1 --param rho_IAA --range 0.8 1 --out hopf").returncode == 0
    assert [cli(f"plot curve {other} --out both.png").returncode for other in ("hopf", "snake")] == [0, 2]
    assert [cli(f"continue --resume {more} --out curve").returncode for more in ("", "--max-folds 2")] == [0, 2]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--point UZ1", "Only a fold (LP), a Hopf point (HB)"),
        ("--point LP9", "LP1 to LP4"),
        ("--range 0.9 1", "outside the range"),
        ("--param T --range 0 6", "second, different parameter"),
        ("--param rho", "Unknown parameter"),
    ],
)
def test_a_wrong_start_exits_with_2(change, cause, cli, snake):
    done = cli(f"{TRACK} {change}")
    assert done.returncode == 2 and cause in done.stderr and not Path("curve").exists()


@pytest.mark.parametrize(("how", "reason"), [(signal.SIGINT, "interrupted"), (signal.SIGKILL, "unfinished")])
def test_a_curve_that_is_stopped_on_its_way_back_opens(how, reason, snake, spawn, tmp_path):
    run = spawn(f"{TRACK} --max-step 1e-4")
    wait_until(lambda: saved_steps(tmp_path / "curve") > 1)
    run.send_signal(how)
    run.wait()
    curve = ax.load("curve")
    # A killed run had no time to put its steps in their final order.
    rising = curve.parameters["rho_IAA"][:: -1 if how == signal.SIGKILL else 1]
    assert curve.stop_reason == reason and curve.steps > 1 and rising[-1] == 0.85 and np.all(np.diff(rising) > 0)


def test_a_double_hopf_pair_on_a_ring_says_why_it_cannot_be_tracked():
    point = ax.continue_equilibria(on("ring:20"), "T", (0, 2.5), engine="sparse")["HB1"]
    assert not point.coefficients
    with pytest.raises(ax.InputError, match=r"multiplicity 2.*symmetry"):
        ax.continue_bifurcation(point, "rho_IAA", (0.8, 1))


def test_a_run_file_chains_a_branch_its_curves_and_those_born_on_them(cli):
    Path("bt.toml").write_text(disguised(BOGDANOV_TAKENS, [-0.3, 0, 0], p=-0.4, q=-1).model.to_toml())
    Path("chain.toml").write_text(
        'model = "bt.toml"\ntissue = "line:1"\n[continue]\nparam = "p"\nrange = [-0.4, 1]\nmax_folds = 1\n'
        '[[track]]\npoints = ["LP1"]\nparam = "q"\nrange = [-1, 1]\nthen = ["BT"]\n'
    )
    done = cli("run chain.toml --json")
    assert done.returncode == 0, done.stderr
    curves = json.loads(done.stdout)["curves"]
    assert {name: curve["kind"] for name, curve in curves.items()} == {"LP1": "fold", "LP1-BT1": "hopf"}
    assert Path("out/chain/map.png").exists() and ax.load(
        "out/chain/curves/LP1-BT1"
    ).frequencies.max() == pytest.approx(1)
    assert json.loads(cli("run chain.toml --json --resume").stdout)["curves"] == curves


def test_a_coefficient_that_is_zero_within_its_error_is_degenerate(engine):
    branch = ax.continue_equilibria(from_another_field("vdp"), "mu", (-1, 5), engine=engine)
    assert (branch["HB1"].coefficients, branch["HB1"].criticality) == ({"l1": 0}, "degenerate")
    assert "l1=0 degenerate" in repr(branch)


@pytest.mark.parametrize(
    ("rates", "l1"),
    [
        ({"x": "(x + 1)*(-y) + p*x", "y": "(y + 1)*x"}, 0),  # Lotka and Volterra's centre
        ({"x": "p*x - y - 1e-8*x*(x^2 + y^2) + x^2", "y": "x + p*y - 1e-8*y*(x^2 + y^2)"}, -2e-8),
    ],
)
def test_terms_that_cancel_are_told_from_a_small_coefficient(rates, l1):
    hopf = ax.continue_equilibria(textbook(**rates), "p", (-0.5, 0.7), engine="sparse")["HB1"]
    assert hopf.coefficients["l1"] == pytest.approx(l1, rel=1e-6, abs=0)
