"""Censuses of stable patterns, against exact basins, dense eigenvalues and another integrator."""

import csv
import json
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import chisquare

import auxauto as ax
from reference.equations import paper_rhs
from support.problems import general, on, textbook
from support.tissue_files import SHARED, needs_shared

ROW = on("line:30", rho_IAA=1.5, T=1.1)
ROW_COMMAND = "patterns --model smith --tissue line:14 --set rho_IAA=1.5 --set T=2"


def uncoupled(rate, initial, tissue):
    return ax.System(ax.Model("bistable", {"p": 0}, {"x": {"production": rate, "initial": initial}}), tissue)


def apart(cells, sizes=1.0):
    return ax.Tissue.graph(np.empty((0, 2), int), sizes=np.broadcast_to(sizes, cells))


def assert_stable_and_distinct(census):
    states = np.array([point.system.vector(point.state) for point in census])
    for state in states:
        assert abs(paper_rhs(census.system, state)).max() < 1e-10
        assert np.linalg.eigvals(census.system.jacobian(state).toarray()).real.max() < 0
    assert min(abs(states[:k] - states[k]).max(axis=1).min() for k in range(1, len(states))) > 1e-3


@pytest.fixture(scope="module")
def row_census():
    return ax.find_patterns(ROW, starts=400, workers=1)


def table(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@needs_shared
@pytest.mark.slow
def test_the_meristem_has_a_new_pattern_at_nearly_every_start():
    census = ax.find_patterns(on(SHARED / "morphographx" / "mesh_meristem_full_T0.ply", rho_IAA=1.5, T=15), starts=40)
    assert (
        len(census.points) >= 35
        and census.unseen > 0.7
        and all(9 <= len(peaks) <= 16 for peaks in census.peaks.values())
    )
    assert_stable_and_distinct(census)


def test_the_row_of_30_has_at_least_its_twelve_known_patterns(row_census):
    assert len(row_census.points) >= 12 and sum(row_census.reached.values()) == 400
    assert [np.linalg.norm(point.state["a"]) for point in row_census.points[:2]] == pytest.approx(
        [20.432721, 19.715540]
    )
    assert list(row_census.reached.values()) == sorted(row_census.reached.values(), reverse=True)
    assert Counter(row_census.outcomes) == row_census.reached
    assert row_census.unseen == max(list(row_census.reached.values()).count(1), 1) / 400
    assert_stable_and_distinct(row_census)


def test_the_starts_end_where_a_fine_integration_of_separate_equations_does(row_census):
    """The rare patterns have the smallest basins, so the starts that reached them are the hardest cases."""
    rare = [k for k, label in enumerate(row_census.outcomes) if label != "ST1"][:20]
    elsewhere = 0
    for start in rare:
        state = ROW.vector(row_census.initial_state(start))
        end = solve_ivp(
            lambda _, y: ROW.rhs(y),
            (0, 1e5),
            state,
            "LSODA",
            jac=lambda _, y: ROW.jacobian(y).toarray(),
            rtol=1e-7,
            atol=1e-9,
        ).y[:, -1]
        assert abs(paper_rhs(ROW, end)).max() < 1e-6
        elsewhere += abs(end - ROW.vector(row_census[row_census.outcomes[start]].state)).max() > 1e-3
    assert elsewhere <= 1


def test_the_check_notices_a_start_that_coarse_steps_take_elsewhere_and_counts_its_true_outcome():
    """With this seed, the start that is checked lies near the edge of its basin."""
    census = ax.find_patterns(ROW, starts=13, seed=9, tolerance=0.5, workers=1)
    assert "Of 1 start settled again with finer steps, 1 ended elsewhere. Give a smaller tolerance" in repr(census)
    true_end = ax.simulate(ROW, 1e5, initial=census.initial_state(12), every=1e5).end["a"]
    assert census[census.outcomes[12]].state["a"] == pytest.approx(true_end, abs=1e-4)


def test_uncoupled_bistable_cells_show_all_states_with_the_frequencies_of_their_basins():
    """A cell ends at 3 if a pulse takes it beyond 2, which one from 0 to 5 does with the probability 0.6."""
    system = uncoupled("-(x - 1)*(x - 2)*(x - 3)", 1, apart(3, [1, 2, 3]))
    census = ax.find_patterns(system, starts=600, pulse_range=(0, 5), workers=1)
    found = {tuple(point.state["x"].round(9)): census.reached[point.label] for point in census}
    assert found.keys() == set(product((1, 3), repeat=3)) and set(census.copies.values()) == {1}
    for start, label in enumerate(census.outcomes):
        assert census[label].state["x"] == pytest.approx(np.where(census.initial_state(start)["x"] > 2, 3, 1))
    # There are k pulses with the probability sqrt(k/3) - sqrt((k - 1)/3), in any k of the cells alike.
    chances = dict.fromkeys(found, 0.0)
    for pulsed, state in product(product((0, 1), repeat=3), found):
        if k := sum(pulsed):
            cells = [{(1, 3): 0.6, (1, 1): 0.4, (0, 1): 1, (0, 3): 0}[pair] for pair in zip(pulsed, state, strict=True)]
            chances[state] += ((k / 3) ** 0.5 - ((k - 1) / 3) ** 0.5) / (1 if k == 3 else 3) * np.prod(cells)
    assert chisquare(list(found.values()), [600 * chance for chance in chances.values()]).pvalue > 0.01


@pytest.mark.parametrize("how", [{}, {"noise": 1e-3}])
def test_equal_cells_at_an_unstable_state_fall_to_either_side_alike_and_their_copies_are_merged(how):
    census = ax.find_patterns(uncoupled("x - x^3", 0, apart(4)), starts=160, workers=1, **how)
    high = [int((point.state["x"] > 0).sum()) for point in census]
    assert dict(zip(high, census.copies.values(), strict=True)) == {0: 1, 1: 4, 2: 6, 3: 4, 4: 1}
    assert chisquare(list(census.reached.values()), [10 * copies for copies in census.copies.values()]).pvalue > 0.01


@pytest.mark.parametrize(
    ("rate", "initial", "levels"),
    [
        ("x*(x - 0.3)*(1 - x)", 0, [0, 1]),
        ("-(x - 0.001)*(x - 0.3)*(x - 1)", 0.001, [0.001, 1]),
        ("-(x - 1)*(x - 2)*(x - 3)", 3, [1, 3]),
        ("x*(x + 1)*(2 - x)", 0, [-1, 2]),
        ("x*(1 - x)", 0, [1]),
    ],
)
def test_the_usual_pulses_reach_each_stable_level_and_leave_no_domain(rate, initial, levels):
    census = ax.find_patterns(textbook({"x": initial}, x=rate), starts=40, workers=1)
    assert (
        sorted(point.state["x"].item() for point in census) == pytest.approx(levels)
        and sum(census.reached.values()) == 40
    )


def test_patterns_with_variables_on_walls_are_merged_under_the_rotations_and_reflections_of_a_ring():
    census = ax.find_patterns(general("merks", "ring:16", D=1e-4, T=0.5), starts=20, workers=1)
    for point in census:
        turned = {tuple(np.roll(a, k).round(5)) for a in (point.state["a"], point.state["a"][::-1]) for k in range(16)}
        assert census.copies[point.label] == len(turned)
    assert len({tuple(np.sort(point.state["a"]).round(5)) for point in census}) == len(census.points) > 1


def test_the_peaks_of_another_variable_are_counted_drawn_and_kept_on_resuming(tmp_path, cli):
    """In Collier's model, a cell that is rich in Delta has neighbours that are rich in Notch."""
    system, out = general("collier", "hex:6x6", b=100), tmp_path / "delta"
    assert "No pattern has a peak of n. Try another peak variable: d." in repr(ax.find_patterns(system, starts=4))
    ax.find_patterns(system, starts=2, peak_variable="d", out=out)
    cli("patterns", "--out", out, "--resume", "--starts", 4)
    census = ax.load(out)
    for point in census:
        assert sorted(census.peaks[point.label]) == np.flatnonzero(point.state["d"] > 0.5).tolist()
    assert census.peak_probability.sum() == pytest.approx(np.mean([len(census.peaks[k]) for k in census.outcomes]))
    assert ax.plot(census).axes[0].get_title() == "probability of a peak of d" and census.starts == 4
    with pytest.raises(ax.InputError, match="has the peak variable d, not n"):
        ax.find_patterns(system, out=out, resume=True)
    with pytest.raises(ax.InputError, match="p lives on walls"):
        ax.find_patterns(general("merks", "ring:4"), peak_variable="p")


def test_starts_that_reach_no_stable_state_are_counted_by_what_they_did(tmp_path):
    census = ax.find_patterns(on("line:10,left=free", T=2.2), starts=2, workers=1, out=tmp_path / "moving")
    assert census.outcomes == ("periodic",) * 2 and not census.points and "The period is 46.4" in repr(census)
    assert ax.load(tmp_path / "moving").complete and table(tmp_path / "moving" / "patterns.csv") == []
    runaway = ax.find_patterns(textbook({"x": -1}, x="x^2 - 1"), starts=20, workers=1)
    assert [label == "failed" for label in runaway.outcomes] == [runaway.initial_state(k)["x"] > 1 for k in range(20)]
    keeps_a_product = ax.System(ax.Model("spreading", {}, {"x": {"rate": "x*sum(x_j - x_i)"}}), ax.Tissue.line(4))
    assert set(ax.find_patterns(keeps_a_product, starts=4, noise=0.5).outcomes) == {"undecided"}


def test_each_pattern_is_stable_from_one_of_its_folds_to_the_other(engine):
    system = uncoupled("p + 3*x - x^3", -2, apart(2))
    census = ax.find_patterns(system, "p", (-3, 3), starts=30, engine=engine, workers=1)
    ranges = {int(np.sign(point.state["x"]).sum()): census.stable_ranges[point.label] for point in census}
    assert ranges == {-2: pytest.approx((-3, 2)), 0: pytest.approx((-2, 2)), 2: pytest.approx((-2, 3))}


@pytest.mark.slow
def test_more_starts_and_a_range_can_be_added_later_and_give_what_one_run_does(cli):
    assert cli(f"{ROW_COMMAND} --starts 40 --range 1.5 2.5 --workers 1 --out once").returncode == 0
    assert cli(f"{ROW_COMMAND} --starts 9 --workers 1 --out later").returncode == 0
    assert cli(f"{ROW_COMMAND} --starts 20 --range 1.5 2.5 --workers 1 --out later --resume").returncode == 0
    assert cli(f"{ROW_COMMAND} --starts 21 --workers 1 --out later --resume").returncode == 0
    summary = json.loads(cli("patterns --starts 40 --workers 1 --out later --resume --json").stdout)
    for name in ("patterns.csv", "starts.csv", "peak_map.csv", "spacings.csv", "branch.csv", "states.npy"):
        assert Path("once", name).read_bytes() == Path("later", name).read_bytes()
    first, census = summary["points"][0], ax.load("later")
    assert (summary["starts"], first["label"], first["type"], first["copies"]) == (40, "ST1", "ST", 1)
    assert first["stable_range"][0] < 2 < first["stable_range"][1] and "pulses" in summary["sampling"]

    found = [
        ax.find_peaks(census.system.tissue, census[label].state["a"]).cells
        for label in census.outcomes
        if label in census
    ]
    shares = np.bincount(np.concatenate(found), minlength=14) / len(found)
    assert [float(row["probability"]) for row in table("later/peak_map.csv")] == pytest.approx(shares)
    assert {int(row["peaks"]): int(row["starts"]) for row in table("later/peak_counts.csv")} == Counter(map(len, found))
    nearest = [min(abs(cell - cells[cells != cell])) for cells in found if len(cells) > 1 for cell in cells]
    assert {int(row["spacing"]): int(row["peaks"]) for row in table("later/spacings.csv")} == Counter(nearest)

    for words in (
        "continue --from later --point ST1 --param T --range 1 2.2 --engine sparse --out a",
        "hysteresis --from later --point st2 --param T --range 2 2.1 --out b",
        "simulate --from later --point ST1 --until 1 --out c",
        "patterns --from later --point ST2 --noise 0.01 --starts 3 --out d",
        "export later --point ST1 --out state.csv",
    ):
        assert cli(words).returncode == 0, words
    assert cli("patterns --out d --starts 4 --resume").returncode == 0
    assert ax.load("d")["ST1"].state["a"] == pytest.approx(census["ST2"].state["a"]) and ax.load("d").reached == {
        "ST1": 4
    }


@pytest.mark.slow
def test_two_workers_give_the_same_files_as_one(cli):
    for workers in "12":
        assert cli(f"{ROW_COMMAND} --starts 60 --range 1.5 2.5 --workers {workers} --out {workers}").returncode == 0
    for name in ("patterns.csv", "starts.csv", "peak_map.csv", "states.npy"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes()


def test_bad_input_is_refused_with_its_cause_and_changes_nothing(cli):
    assert cli(f"{ROW_COMMAND} --starts 3 --out c").returncode == 0
    before = Path("c/summary.json").read_bytes()
    for words, cause in [
        ("", "already holds a result"),
        ("--starts 0 --overwrite", "at least 1"),
        ("--starts 100001 --overwrite", "The limit is 100,000 starts"),
        ("--noise 0.1 --pulse-range 1 2 --overwrite", "either with noise or with pulses"),
        ("--pulse-range -1 2 --overwrite", "a is a concentration"),
        ("--pulse-variable b --overwrite", "Unknown variable 'b'"),
        ("--range 3 4 --overwrite", "outside the range"),
        ("--param T --overwrite", "give a range too"),
        ("--measure height --overwrite", "Unknown measure 'height'"),
        ("--engine none --overwrite", "Unknown engine"),
        ("--workers 2 --scheduler x --overwrite", "not both"),
        ("--seed 2 --resume", "has the seed 1, not 2"),
        ("--starts 2 --resume", "the stored census has 3"),
        ("--set D=2 --resume", "has D=1, not 2"),
    ]:
        done = cli(f"{ROW_COMMAND} --out c {words}")
        assert done.returncode == 2 and cause in done.stderr and Path("c/summary.json").read_bytes() == before, words
    for words in (
        "track c --point ST1 --param D --range 0 2",
        "switch c --point ST1",
        "orbits c --point ST1",
        "orbits c",
        "simulate --from c --until 1",
        "patterns --from c",
        "continue --from c --point ST9 --param T --range 0 3",
    ):
        assert cli(f"{words} --out x").returncode == 2 and not Path("x").exists(), words


@pytest.mark.slow
def test_run_files_and_sweeps_have_both_verbs_and_their_panels(cli):
    Path("m.toml").write_text('[parameters]\np = 0\nq = 3\n[variables.x]\nproduction = "p + q*x - x^3"\ninitial = -2\n')
    Path("run.toml").write_text(
        'model = "m.toml"\ntissue = "line:2"\nmeasure = "mean"\n[step]\n'
        'census = { do = "patterns", starts = 30, param = "p", range = [-3, 3] }\n'
        'loop = { do = "hysteresis", param = "p", range = [-3, 3] }\n'
        'after = { do = "hysteresis", from = "census", point = "ST1", param = "p", range = [-3, 3], one_way = true }\n'
        '[panel]\nall = { draw = "diagram", of = ["loop", "census"] }\nmap = { draw = "peak_map" }\n'
        'counts = { draw = "peak_counts" }\nranges = { draw = "ranges" }\nfirst = { draw = "pattern", point = "ST1" }\n'
        'second = { draw = "pattern", of = "loop", stable = 2 }\n'
    )
    assert cli("run run.toml --out r").returncode == 0
    jump = [float(row["y"]) for row in table("r/data/all.csv") if row["series"] == "jump there"]
    assert jump[:2] == pytest.approx([-1, 2], abs=1e-4)
    Path("run.toml").write_text(
        Path("run.toml").read_text().replace("starts = 30", "starts = 35").partition("after")[0]
    )
    assert cli("run run.toml --out r --resume").returncode == 0 and ax.load("r/steps/census").starts == 35
    rows = ax.sweep("run.toml", {"q": [0.75, 3], "seed": [5]}, out="s", workers=1).table
    folds = [row["p"] for row in rows if row["direction"] == "there"]
    assert folds == pytest.approx([0.25, 2]) and {row["patterns"] for row in rows if row["step"] == "census"} == {4}
