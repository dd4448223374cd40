from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import auxauto as ax
from support.problems import on, textbook


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_stable_is_solid_unstable_is_dashed_and_they_meet_at_the_fold():
    branch = ax.continue_equilibria(textbook({"x": 1}, x="p - x^2"), "p", (1, -1), engine="sparse")
    figure, axes = pyplot.subplots()
    assert ax.plot(branch, ax=axes) is figure
    solid, dashed = (
        [line.get_xydata() for line in axes.lines if line.get_linestyle() == style] for style in ("-", "--")
    )
    (solid,), (dashed,) = solid, dashed
    assert solid[:, 1].min() == pytest.approx(0, abs=1e-9) == dashed[:, 1].max()
    for p, x in (solid.T, dashed.T):
        assert p == pytest.approx(x**2, abs=2e-3)


def test_an_uncertain_stretch_is_drawn_as_neither():
    branch = ax.continue_equilibria(textbook(x="p - y", y="x"), "p", (0, 1), engine="sparse")
    assert {line.get_linestyle() for line in ax.plot(branch).axes[0].lines} == {":", "None"}


def test_folds_and_changes_of_stability_are_labelled_without_overlap(short_snake):
    figure = ax.plot(short_snake)
    figure.canvas.draw()
    labels = [text for axes in figure.axes for text in axes.texts]
    assert {text.get_text() for text in labels} >= {"LP1", "LP2", "LP3", "LP4", "HP1", "HP2"}
    assert not any(Text.get_window_extent(a).overlaps(Text.get_window_extent(b)) for a, b in combinations(labels, 2))


def test_a_rows_profile_is_drawn_beside_the_diagram(short_snake):
    profile = ax.plot(short_snake, patterns=["LP3"]).axes[-1]
    assert np.array_equal(profile.lines[0].get_ydata(), short_snake["LP3"].state["a"])
    assert profile.lines[0].get_linestyle() == "-"
    assert profile.get_title("left").startswith("LP3: T = 2.4163")


@pytest.mark.parametrize("tissue", ["hex:4x5", "voronoi:20,area=2", "cubic:3x3x2"])
def test_a_pattern_is_drawn_on_the_cells_outlines(tissue):
    branch = ax.continue_equilibria(on(tissue), "T", (0, 1), engine="sparse")
    (cells,) = ax.plot(branch, patterns=["EP2"]).axes[-2].collections
    assert np.array_equal(cells.get_array(), branch["EP2"].state["a"])
    assert np.array_equal(cells.get_paths()[7].vertices[:-1], branch.system.tissue.outlines[7])


def test_a_flat_branch_does_not_magnify_rounding_error():
    low, high = ax.plot(ax.continue_equilibria(on("ring:6"), "T", (0, 1), engine="sparse")).axes[0].get_ylim()
    assert high - low > 0.1


def test_the_flat_rest_of_a_nearly_full_row_is_no_peak():
    pattern = np.r_[2.46, 2.45, 2.46, 2.5, np.tile([1.7, 1.9, 1.8, 1.7, 5.6], 9)]
    assert ax.find_peaks(ax.Tissue.line(len(pattern)), pattern).count == 9
