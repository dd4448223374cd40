"""The theory's pictures."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import auxauto as ax
from auxauto.views.cells.projection import project
from support.problems import on


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def axes():
    return Figure().subplots()


def test_a_corner_of_the_hexagons_shows_its_fractions():
    panel = axes()
    ax.plot(ax.check_lemma(ax.Tissue.hexagonal(50, 50), components=1), ax=panel, cells=[0, 1, 50, 102])
    assert [text.get_text().replace("\N{MINUS SIGN}", "-") for text in panel.texts] == ["11/20", "-7/60", "-5/12", "0"]


def test_profiles_are_drawn_together_near_the_free_end():
    panel, several = axes(), [ax.asymptotics(on("line:150", D=D, T=3e-5), order=1) for D in (0, 0.06, 0.18)]
    assert ax.plot(several, ax=panel) is panel.figure
    assert [line.get_label().strip() for line in panel.lines] == [f"D = {D}, T = 3e-05" for D in (0, 0.06, 0.18)]
    assert panel.lines[0].get_xydata()[-2] == pytest.approx([148, 2.458039891549808 + 3e-5 * 11.24139172], rel=1e-12)


def test_the_norms_of_prediction_and_branch_are_drawn(short_snake):
    panel = axes()
    ax.plot(ax.asymptotics(on("line:20"), order=1).compare(short_snake), ax=panel)
    computed, predicted = (line.get_xydata() for line in panel.lines)
    assert computed[:, 1] == pytest.approx(short_snake.norms["a"][: len(computed)])
    assert predicted[0] == pytest.approx([0, 2.458039891549808 * 20**0.5])


def test_at_the_threshold_the_drawn_modes_touch_zero():
    panel = axes()
    ax.plot(ax.dispersion(on("ring:20")), ax=panel)
    dots = [line.get_ydata().max() for line in panel.lines if line.get_marker() == "."]
    assert dots[0] < -0.01 < 0.01 < dots[2] and abs(dots[1]) < 1e-9


def test_a_picture_follows_the_parameter_and_shows_the_modes_on_walls():
    """Modes on walls alone grow at the rate 1 - q."""
    variables = {"a": {"rate": "1 - a"}, "p": {"on": "wall", "initial": 0, "rate": "(1 - q)*p_ij"}}
    system = ax.System(ax.Model("own", {"q": 2}, variables), ax.Tissue.square(3, 3))
    rates, thresholds = ax.plot(ax.dispersion(system, "q", (2, 0))).axes
    dashed = [line.get_ydata()[0] for line in rates.lines if line.get_linestyle() == "--"]
    assert dashed == pytest.approx([0.2, 0, -0.2]) and thresholds.get_ylabel().startswith("q at which")
    assert thresholds.lines[0].get_ydata() == pytest.approx(1)


def test_a_threshold_that_the_tissue_lacks_is_not_drawn_as_its_own():
    figure = ax.plot(ax.dispersion(on("ring:4", rho_IAA=1)))
    legends = [text.get_text() for panel in figure.axes if panel.get_legend() for text in panel.get_legend().texts]
    assert sum("if infinite" in text for text in legends) == 2


@pytest.mark.parametrize("spec", ["line:2,left=free", "cubic:2x3x3"])
def test_names_stay_text_in_pictures_and_notebooks(spec):
    plain, name = ax.Tissue.read(spec), "<b>$\\nothing{$"
    tissue = ax.Tissue.graph(plain.pairs, positions=plain.positions, name=name)
    theory = ax.asymptotics(ax.System(ax.models.smith(), tissue))
    for result in (theory, theory.compare(0.01)):
        figure = ax.plot(result)
        figure.draw_without_rendering()
        assert name in figure.get_suptitle()
        assert "&lt;b&gt;$" in result._repr_html_()


def test_cells_are_shown_by_their_labels():
    tissue = ax.Tissue.line(4)
    tissue = ax.Tissue.graph(tissue.pairs, neumann=tissue.neumann, labels=["w", "x", "$y{$", "z"])
    theory, panel = ax.asymptotics(ax.System(ax.models.smith(), tissue, D=0)), axes()
    assert "cell $y{$" in repr(theory) and json.loads(theory.to_json())["boundary"] == ["$y{$", "z"]
    ax.plot(theory, ax=panel).draw_without_rendering()
    assert {"w", "z"} <= {label.get_text() for label in panel.get_xticklabels()}
    ax.plot(theory, ax=(panel := axes()), cells=["z", "x"])
    assert panel.collections[-1].get_offsets()[:, 0].tolist() == [1, 3]


def test_plot_draws_all_panels_of_each_result():
    theory, lemma = ax.asymptotics(on("line:8")), ax.check_lemma(ax.Tissue.line(4), components=1)
    assert [len(ax.plot(result).axes) for result in (lemma, theory, theory.compare(0.01))] == [1, 2, 3]


@pytest.mark.parametrize("shape", ["no positions", "dome", "solid"])
def test_xi_is_drawn_on_any_tissue_with_each_value_on_its_own_cell(shape):
    sheet = ax.Tissue.hexagonal(4, 4)
    if shape == "dome":
        outlines = [np.c_[corners, -0.05 * (corners**2).sum(axis=1)] for corners in sheet.outlines]
        tissue = ax.Tissue.from_polygons(outlines, labels=[f"c{k}" for k in range(16)])
    else:
        tissue = ax.Tissue.cubic(3, 3, 3) if shape == "solid" else ax.Tissue.graph(sheet.pairs, labels=range(7, 23))
    theory, panel = ax.asymptotics(ax.System(ax.models.smith(), tissue), order=1), axes()
    ax.plot(theory, ax=panel).draw_without_rendering()
    (cells,), centres = panel.collections, project(tissue).centres
    for path, value in zip(cells.get_paths(), cells.get_array(), strict=True):
        assert value == theory.eta["a"][np.linalg.norm(centres - path.vertices[:-1].mean(axis=0), axis=1).argmin()]


@pytest.mark.parametrize(
    ("result", "keywords", "message"),
    [
        (lambda: ax.asymptotics(on("line:4")), {"cells": [4]}, "no cell 4. Its cells are 0 to 3"),
        (lambda: [ax.asymptotics(on("line:4"))], {}, "At T = 0"),
        (lambda: [ax.asymptotics(on("hex:3x3", T=0.1))], {}, "rows or rings"),
        (lambda: [ax.dispersion(on("ring:4"))], {}, "drawn together"),
        (lambda: ax.dispersion(on("ring:4")), {"variable": "a"}, "no single variable"),
        (lambda: ax.dispersion(on("ring:4")), {"panel": "series"}, "does not go with"),
        (lambda: ax.asymptotics(on("line:4")), {"cells": []}, "empty"),
        (list, {}, "plot draws"),
    ],
)
def test_what_cannot_be_drawn_is_named(result, keywords, message):
    with pytest.raises(ax.InputError, match=message):
        ax.plot(result(), **keywords)
