import json

import pytest

import auxauto as ax
from auxauto.results.compare import compare
from support.problems import on, textbook


def labels(comparison):
    return [tuple(point and point.label for point in row) for row in comparison.rows]


def test_two_engines_match_point_for_point_and_say_who_found_what(short_snake, cli):
    short_snake.save("a")
    cli("continue --model smith --tissue line:20 --param T --range 0 6 --max-folds 3 --engine pydstool --out b")
    document = json.loads(cli("compare a b --json").stdout)
    matched = [row for row in document["points"] if row["second"]]
    assert [row["first"]["label"] for row in matched] == [row["second"]["label"] for row in matched]
    assert [row["first"]["label"] for row in document["points"] if not row["second"]] == ["HB5", "LP4"]
    assert len(matched) == 7 and document["largest_difference"] < 1e-9
    text = cli("compare a b").stdout
    assert "sparse found 0 of 9 unaided. Only here: 2." in text and "Stopped at fold 3" in text
    assert {row["second"]["found_by"] for row in matched if row["first"]["type"] == "LP"} == {"pydstool"}


def test_folds_at_one_parameter_value_are_told_apart_by_their_states_whichever_way_the_branch_runs():
    """p = cos(x) + x/1e6 turns near p = 1 and p = -1, again and again."""
    forwards = ax.continue_equilibria(textbook({"x": 1.5}, x="p - cos(x) - x/1e6"), "p", (0, -2), max_folds=1)
    forwards = ax.continue_equilibria(forwards["EP1"], "p", (2, -2), max_folds=4, at=0, engine="sparse")
    last = [point for point in forwards if point.type == "UZ"][-1]
    backwards = ax.continue_equilibria(last, "p", (2, -2), max_folds=3, engine="sparse")
    assert labels(compare(forwards, backwards, 1e-3)) == [("LP1", "LP3"), ("LP2", "LP2"), ("LP3", "LP1"), ("LP4", None)]


def test_results_of_different_systems_say_so_and_show_the_change(short_snake):
    other = ax.continue_equilibria(on("line:150", D=1.0), "T", (0, 6), max_folds=2, engine="sparse")
    document = compare(short_snake, other, 1e-3).document()
    change = {row["first"]["label"]: row["difference"] for row in document["points"] if row["first"]}
    assert change["LP1"]["T"] == pytest.approx(2.1616251 - 2.159850, abs=1e-6)
    assert "The tissues differ." in document["notes"]


def test_results_of_different_kinds_are_refused(short_snake, cli):
    short_snake.save("a")
    ax.continue_bifurcation(short_snake["LP1"], "D", (1, 1.01), out="b")
    done = cli("compare a b")
    assert done.returncode == 2 and "equilibria in T and fold in T and D" in done.stderr


def test_simulations_are_refused():
    run = ax.simulate(on("line:2"), 1)
    with pytest.raises(ax.InputError, match="no special points"):
        compare(run, run, 1e-3)
