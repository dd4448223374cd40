"""How a measured curve is read, and which function is fitted to its points."""

import pickle
import tomllib

import numpy as np
import pandas
import pytest

import auxauto as ax
from auxauto.models.model import equations_of
from support.workbooks import workbook

X, Y = [0, 0.5, 1, 2, 4], [0, 0.25, 0.75, 1.5, 1.75]
MODEL = '[variables.a]\nrate = "f(a) - a"\n\n[curves]\nf = {}\n'


def model_with(curve):
    return ax.Model("m", {}, {"a": {"rate": "f(a) - a"}}, curves={"f": curve})


def fit(x, y, **more):
    return model_with({"x": x, "y": y, **more}).curves["f"]


def points_of(model):
    stored = tomllib.loads(model.to_toml())["curves"]["f"]
    return stored["x"], stored["y"]


def notes_of(model):
    return " ".join(equations_of(model).notes)


def hill(x, n=4):
    return x**n / (1 + x**n)


def sign_changes(values, tolerance):
    return np.count_nonzero(np.diff(np.sign(values[abs(values) > tolerance])))


def turns_and_inflections(x, y):
    """Count them on a polygon. Each difference is measured by the change of y that it makes."""
    widths, slopes = np.diff(x), np.diff(y) / np.diff(x)
    bends = np.diff(slopes) * np.minimum(widths[1:], widths[:-1])
    return sign_changes(np.diff(y), 1e-8 * np.ptp(y)), sign_changes(bends, 1e-8 * np.ptp(y))


def finely(x):
    x = np.unique(x)
    return np.interp(np.arange(30 * (len(x) - 1) + 1) / 30, np.arange(len(x)), x)


@pytest.mark.parametrize("seed", range(12))
def test_a_curve_passes_through_any_points_and_turns_and_bends_no_more_often_than_they_do(seed):
    chance = np.random.default_rng(seed)
    n = chance.integers(3, 11)
    x = np.cumsum([chance.uniform(0.2, 1, n), 10 ** chance.uniform(-2, 1, n), 3.0 ** np.arange(n)][seed % 3])
    y = np.cumsum(
        [chance.exponential(size=n) ** 2, chance.normal(size=n), chance.integers(0, 3, n), -chance.random(n)][seed % 4]
    )
    f, places = fit(x, y, noise=0), finely(x)
    assert f(x) == pytest.approx(y, abs=1e-4 * np.ptp(y))
    assert np.less_equal(turns_and_inflections(places, f(places)), turns_and_inflections(x, y)).all()
    assert np.ptp(f(places)) < 1.5 * np.ptp(y)


def test_a_step_gives_no_overshoot_and_its_level_stretches_are_exact():
    f, places = fit(range(6), [0, 0, 0, 1, 1, 1]), np.linspace(-1, 6, 701)
    assert np.diff(f(places)).min() > -1e-9
    assert f([-1, 0, 0.7, 1.9, 3.1, 9]).tolist() == [0, 0, 0, 0, 1, 1]


def test_points_of_a_smooth_function_give_it_back_with_its_derivatives():
    x, places = np.linspace(-1, 3, 41), np.linspace(-0.9, 2.9, 50)
    f, t = fit(x, np.tanh(x)), np.tanh(places)
    exact = [t, 1 - t**2, -2 * t * (1 - t**2), (6 * t**2 - 2) * (1 - t**2)]
    for order, tolerance in enumerate([1e-6, 5e-5, 1e-3, 2e-2]):
        assert f(places, order) == pytest.approx(exact[order], abs=tolerance)


def test_a_dilution_series_in_any_unit_gives_a_saturating_curve():
    x = np.r_[0, np.logspace(-3, 3, 13)]
    f, places = fit(1e-9 * x, 1e4 * hill(x, 1)), finely(x)
    assert f(1e-9 * places) == pytest.approx(1e4 * hill(places, 1), abs=30)
    assert turns_and_inflections(places, f(1e-9 * places)) == (0, 0)


def test_three_derivatives_are_continuous_at_the_ends_too_and_beyond_them_the_curve_is_straight():
    x = np.linspace(1, 3, 9)
    f = fit(x, np.log(x))
    for order in range(4):
        assert f(f.breaks - 1e-12, order) == pytest.approx(f(f.breaks + 1e-12, order), abs=1e-6)
    assert f([-5, 9], 1) == pytest.approx([1, 1 / 3], rel=0.03)
    assert f([-5, 0.5, 3.5, 9], 2).tolist() == [0] * 4


def test_a_curve_of_amounts_stays_positive_in_a_trough():
    x = np.arange(6)
    assert fit(x, [3, 1, 0.01, 0.01, 1, 3])(finely(x)).min() > -1e-9


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "x", [np.linspace(0, 4, 40), np.repeat(np.linspace(0, 4, 12), 3)], ids=["single", "replicates"]
)
def test_scatter_is_smoothed_into_a_sigmoid(x, seed):
    model = model_with({"x": x, "y": hill(x) + np.random.default_rng(seed).normal(0, 0.03, len(x))})
    f, places = model.curves["f"], finely(x)
    assert turns_and_inflections(places, f(places)) == (0, 1)
    assert f(places) == pytest.approx(hill(places), abs=0.08)
    assert float(notes_of(model).partition("estimated noise of ")[2].partition(". ")[0]) == pytest.approx(0.03, rel=0.4)


def test_rounded_values_make_no_staircase_and_a_real_peak_survives_scatter():
    x = np.linspace(0, 8, 60)
    assert turns_and_inflections(finely(x), fit(x, hill(x).round(2))(finely(x))) == (0, 1)
    bell = np.exp(-((x - 4) ** 2) / 2) + np.random.default_rng(0).normal(0, 0.03, len(x))
    assert turns_and_inflections(finely(x), fit(x, bell)(finely(x))) == (1, 2)


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 2e-6), (0.01, 0.04)])
def test_a_long_table_keeps_a_narrow_step(noise, tolerance):
    x = np.linspace(0, 100, 1001)
    f = fit(x, np.tanh(x - 30) + np.random.default_rng(0).normal(0, noise, len(x)))
    assert f(x) == pytest.approx(np.tanh(x - 30), abs=tolerance)
    assert turns_and_inflections(x, f(x)) == (0, 1)


def test_a_few_uneven_points_are_kept_with_a_warning_until_their_noise_is_given():
    x, y = np.arange(8), np.array([0, 1.1, 1.9, 3.1, 3.9, 5.1, 5.9, 7])
    model = model_with({"x": x, "y": y})
    assert model.curves["f"](x) == pytest.approx(y, abs=1e-5)
    assert "5 inflections. Each can make folds" in notes_of(model)
    assert fit(x, y, noise=0.1)(finely(x), 1) == pytest.approx(1, abs=0.05)


def test_the_order_of_rows_leaves_no_trace_and_clean_replicates_are_averaged():
    assert model_with({"x": X[::-1], "y": Y[::-1]}).to_toml() == model_with({"x": X, "y": Y}).to_toml()
    assert fit([*X, *X], np.r_[np.add(Y, 0.01), np.add(Y, 0.03)])(X) == pytest.approx(np.add(Y, 0.02))


def test_the_fit_that_stored_results_rest_on_does_not_change():
    """A result stores the points. These values were recorded, so that no later release fits another curve to them."""
    x = np.arange(20) / 5
    assert fit(X, Y)([0.25, 3, 5]) == pytest.approx([0.0698299, 1.7274204, 1.75], abs=1e-7)
    assert fit(x, hill(x) + 0.03 * np.sin(70 * x**2))([0.5, 1, 3]) == pytest.approx(
        [0.07567638, 0.50155767, 0.99877631], abs=1e-7
    )


@pytest.mark.parametrize(
    "given",
    [
        list(zip(X, Y, strict=True)),
        (X, Y),
        {"points": np.column_stack([X, Y])},
        pandas.DataFrame({"auxin": X, "PIN": Y}),
        pandas.Series(Y, X),
    ],
)
def test_python_gives_points_in_its_usual_forms(given):
    assert points_of(model_with(given)) == (X, Y)


def lines(form, header="", decimal="."):
    return header + "".join(
        form.format(*(str(v).replace(".", decimal) for v in row), k=k) + "\n"
        for k, row in enumerate(zip(X, Y, strict=True))
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("{},{}", "auxin (µM),PIN\n"), ""),
        (lines("{},{}"), ""),
        (lines("{}, {}", "Uptake in 2024, day 3\n\nx, y\n"), ""),
        (lines("{};{}", "Auxin;Aufnahme\n[µM];[1/s]\n", ","), ""),
        (lines("{}\t{}", "", ","), ""),
        (lines("  {}  {}", "# auxin uptake\n", ","), ""),
        (lines("{} {}", "Uptake of labelled auxin\n"), ""),
        (lines('"{}","{}"', "a,b\n", ","), ""),
        (lines("{1},{0}", "Y,X\n"), ""),
        (lines("{},{}", "dose,2024\n"), ""),
        (lines("{k},{},{},0.1", ",dose,mean,SD\n"), ""),
        (lines("wt,{},{}", "line,dose,mean\n") + "wt,3,NA\nwt,5,\n", ""),
        (lines("7,{1},{0}", "day,PIN,Auxin (µM)\n"), ",x=auxin,y=pin"),
        (lines("7,{1},{0}"), ",x=3,y=2"),
    ],
)
def test_a_table_may_be_saved_in_any_usual_way(tmp_path, text, options):
    (tmp_path / "f.csv").write_text(text, encoding="utf-8")
    assert points_of(model_with(f"{tmp_path / 'f.csv'}{options}")) == (X, Y)


def test_a_model_file_finds_a_sheet_of_replicates_beside_it_and_is_complete_without_it(tmp_path):
    rows = [
        ("Uptake",),
        ("dose", "run 1", "run 2"),
        *((x, y, y + 0.0625 if x else None) for x, y in zip(X, Y, strict=True)),
    ]
    path = workbook(tmp_path / "data.xlsx", growth=[("day", "size"), (1, 2), (2, 3)], uptake=rows)
    (tmp_path / "m.toml").write_text(MODEL.format('{ file = "data.xlsx", y = ["run 1", "run 2"] }'))
    model = ax.Model.read(tmp_path / "m.toml")
    assert model.curves["f"]([0, 1]) == pytest.approx([0, 0.78125])
    assert "The sheet 'uptake' was read" in notes_of(model) and "missing in line 3" in notes_of(model)
    path.unlink()
    (tmp_path / "m.toml").write_text(model.to_toml())
    assert model.to_toml().startswith("format_version = 3")
    for again in (ax.Model.read(tmp_path / "m.toml"), pickle.loads(pickle.dumps(model))):
        assert again.variables == model.variables != model_with((X, Y)).variables


@pytest.mark.parametrize(
    ("entry", "table", "cause"),
    [
        ('"none.csv"', "", "Cannot read the table of a curve"),
        ('"f.csv"', "a,b,c\n1,2,3\n2,3,5\n", "columns of numbers are 'a', 'b', 'c'. Name the curve's"),
        ('"f.csv"', "a,b\n1,2\n2,<0.1\n3,4\n4,5\n", "'b' in line 3 must be a number"),
        ('"f.csv"', "a,b\n<0.1,2\n2,3\n3,4\n4,5\n", "'a' in line 2 must be a number"),
        ('"f.csv"', "a,b\n1,2\n,3\n3,4\n4,5\n", "'a' in line 3 is missing"),
        ('"f.csv"', "a,b\n1,2\n2,#DIV/0!\n3,4\n", "'b' in line 3 is the error of a formula"),
        ('"f.csv"', "a,b\n1,2\n2,3\na,b\n1,4\n2,5\n", "header comes again in line 4"),
        ('"f.csv"', "a,b\n0,5,1,5\n1,5,2,5\n", "Are its commas decimal marks"),
        ('"f.csv"', "a\n1\n2\n", "needs two columns of numbers"),
        ('"f.csv,y=c"', "a,b\n1,2\n2,3\n", "Unknown column 'c'"),
        ("[[1, 2], [3, 4]]", "", "could be two points, or x and y"),
        ("[[1, 2], [1, 3], [1, 4]]", "", "two or more different values of x"),
        ("{ x = [1, 2], y = [1, nan] }", "", "y must be finite"),
        ("{ x = [1, 2], y = [1] }", "", "equally long"),
        ("{ x = [1, 2], y = [1, 2], noise = -1 }", "", "standard deviation"),
        ("3", "", "Each point is a pair"),
    ],
)
def test_a_faulty_curve_is_refused_with_its_line(tmp_path, entry, table, cause):
    (tmp_path / "f.csv").write_text(table)
    (tmp_path / "m.toml").write_text(MODEL.format(entry))
    with pytest.raises(ax.InputError, match=f"line 5: In the curve 'f': .*{cause}"):
        ax.Model.read(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("name", "rate", "cause"),
    [
        ("f", "f - a", r"f is a curve. Give it an argument"),
        ("f", "f(a, a)", "cannot take 2"),
        ("uptake", "uptak(a)", "Did you mean 'uptake'"),
        ("a", "a(a)", "both a variable and a curve"),
        ("Exp", "Exp(a)", "built-in function"),
    ],
)
def test_a_misused_name_is_refused(name, rate, cause):
    with pytest.raises(ax.InputError, match=cause):
        ax.Model("m", {}, {"a": {"rate": rate}}, curves={name: (X, Y)})


def test_too_many_points_are_refused():
    with pytest.raises(ax.InputError, match="limit of 10,000"):
        fit(range(10_001), range(10_001))
