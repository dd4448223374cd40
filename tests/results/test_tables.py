"""A result's tables, as rows and in pandas, are those of its files."""

import json
import sys

import pandas as pd
import pytest

import auxauto as ax
from support.problems import DATA

CENSUS, LOOP, CASE = DATA / "format2-patterns", DATA / "format2-hysteresis", DATA / "format1-sweep/cases/spare=1"


def assert_same(frame, path):
    stored = pd.read_csv(path, keep_default_na=False, dtype={"peak_cells": str})
    pd.testing.assert_frame_equal(frame, stored, check_dtype=False, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    "path",
    [
        *(
            folder / "branch.csv"
            for folder in (DATA / "format2", DATA / "format1-orbits", CASE / "curves/LP1-BT1", LOOP)
        ),
        CASE / "steps/ramp/trajectory.csv",
        CENSUS / "patterns.csv",
    ],
    ids=lambda path: path.parent.name,
)
def test_the_main_table_is_that_of_the_file(path):
    result = ax.load(path.parent)
    assert_same(result.to_pandas(), path)
    assert_same(pd.DataFrame(result.table), path)


def test_a_census_has_all_its_tables():
    for name in ("peak_map", "peak_counts", "starts"):
        assert_same(ax.load(CENSUS).to_pandas(name), CENSUS / f"{name}.csv")
    assert_same(ax.load(CENSUS).to_pandas("steps"), CENSUS / "branch.csv")
    assert list(ax.load(CENSUS).to_pandas("spacings").columns) == ["spacing", "peaks", "share"]


def test_counts_are_whole_numbers_and_changing_a_table_changes_no_result(short_snake):
    frame = short_snake.to_pandas()
    assert [kind.kind for kind in frame.dtypes] == list("fffii")
    frame.loc[0, "T"] = short_snake.table[0]["T"] = 99
    assert short_snake.parameters["T"][0] == short_snake.table[0]["T"] == 0


def test_points_and_jumps_have_tables():
    """The loop is of x' = p + 3 x - x^3, with folds at p = 2 and -2."""
    model = ax.Model("switch", {"p": 0}, {"x": {"production": "p + 3*x - x^3", "initial": -2}})
    loop = ax.hysteresis(ax.System(model, ax.Tissue.line(1)), "p", (-3, 3), engine="sparse")
    folds = loop.to_pandas("points").query("type == 'LP'")
    assert folds[["p", "norm_x"]].round(7).to_numpy().tolist() == [[2, 1], [-2, 1]]
    jumps = loop.to_pandas("jumps").round(7)[["direction", "label", "p", "landing"]]
    assert jumps.to_numpy().tolist() == [["there", "LP1", 2, "ST1"], ["back", "LP2", -2, "ST2"]]
    orbits = json.loads((DATA / "format1-orbits/summary.json").read_text())["points"]
    assert ax.load(DATA / "format1-orbits").to_pandas("points")["period"].tolist() == [p["times"][-1] for p in orbits]


def test_a_parameter_with_the_name_of_another_column_loses_nothing():
    model = ax.Model("decay", {"unstable": 0.5}, {"x": {"production": "unstable - x"}})
    branch = ax.continue_equilibria(ax.System(model, ax.Tissue.line(1)), "unstable", (0.5, 1), engine="sparse")
    assert branch.table[0] == pytest.approx({"unstable": 0.5, "norm_x": 0.5, "unstable.1": 0, "certain": 1})


def test_an_unknown_table_and_a_missing_pandas_are_explained(short_snake, monkeypatch):
    with pytest.raises(ax.InputError, match=r"table 'point'.*'points'"):
        short_snake.to_pandas("point")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas") as caught:
        short_snake.to_pandas()
    assert isinstance(caught.value, ax.AuxautoError) and len(short_snake.table) == short_snake.steps


def test_a_sweep_has_the_columns_and_the_numbers_of_its_file():
    frame, stored = ax.load(DATA / "format1-sweep").to_pandas(), pd.read_csv(DATA / "format1-sweep/sweep.csv")
    assert list(frame.columns) == list(stored.columns)
    pd.testing.assert_frame_equal(frame[["label", "p"]], stored[["label", "p"]], check_dtype=False)
