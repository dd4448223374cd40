import csv

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from PIL import Image

import auxauto as ax
from auxauto.views.api import save_figure
from auxauto.views.cells.projection import project
from auxauto.views.cells.wall_shapes import wall_shapes
from support.problems import on


def drawn(result, **choices):
    axes = Figure().add_subplot()
    ax.plot(result, ax=axes, **choices)
    return axes


def marks(axes):
    return {part.get_gid(): part for home in (axes, *axes.child_axes) for part in home.collections}


@pytest.fixture(scope="module")
def drained():
    """Stoma's model on a sheet whose middle cell is a sink."""
    system = ax.System(ax.models.stoma(), ax.Tissue.square(3, 3), fields={"sink": {4}}, s=1)
    return ax.continue_equilibria(system, "kappa", (0, 0.01), engine="sparse")


@pytest.fixture(scope="module")
def ramp():
    return ax.simulate(on("line:4,left=free", "merks"), until=20, every=10, ramp="T", range=(0, 1), one_way=True)


def bricks(line):
    """The rows of bricks are staggered, and may have lines between them."""
    image = np.kron([[1, 1, 2, 2], [3, 4, 4, 5]], np.ones((12, 12), int))
    if line:
        image[(np.diff(image, axis=0, prepend=image[:1]) != 0) | (np.diff(image, prepend=image[:, :1]) != 0)] = 0
    return ax.Tissue.from_image(image, watershed=line)


def tilted():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0][:2]
    return ax.Tissue.from_polygons([corners @ turn for corners in ax.Tissue.voronoi(15).outlines])


@pytest.mark.parametrize(
    ("make", "error"),
    [(lambda: ax.Tissue.voronoi(30), 1e-6), (tilted, 1e-6), (lambda: bricks(0), 2), (lambda: bricks(1), 4)],
)
def test_a_wall_is_as_long_as_its_contact_and_lies_in_its_own_cell(make, error):
    tissue = make()
    shapes, (source, target) = wall_shapes(tissue), tissue.walls.T
    lengths = np.linalg.norm(np.diff(shapes.lines, axis=1), axis=2).sum(axis=1)
    assert lengths == pytest.approx(tissue.contact_matrix[source, target], abs=error)
    outlines = [Outline(corners) for corners in project(tissue).outlines]
    for cell, neighbour, line, inner, way in zip(
        source, target, shapes.lines, shapes.inset(), shapes.directions, strict=True
    ):
        assert outlines[cell].contains_point(inner.mean(axis=0))
        assert outlines[neighbour].contains_point(line.mean(axis=0) + way * (1.5 if error > 1 else 1e-3))


def test_without_outlines_a_wall_faces_its_neighbour_and_a_mirror_has_none():
    tissue = ax.Tissue.graph([(0, 1), (0, 2)], positions=[(0, 0), (2, 0), (0, 2)], neumann=[1, 0, 0])
    shapes = wall_shapes(tissue)
    assert shapes.shown.tolist() == [False, True, True, True, True]
    middles = shapes.lines[1:, shapes.lines.shape[1] // 2]
    assert middles == pytest.approx(np.array([(0.9, 0), (0, 0.9), (1.1, 0), (0, 1.1)]), abs=0.02)


def test_pin_on_walls_is_drawn_unasked_and_points_at_the_sink(drained):
    point = drained["EP2"]
    axes = drawn(point, panel="pattern")
    walls, arrows = marks(axes)["walls"], marks(axes)["arrows"]
    widths = np.array([np.ptp(path.vertices, axis=0).min() for path in walls.get_paths()])
    assert widths / widths.max() == pytest.approx(point.state["p"] / point.state["p"].max())
    inward = point.system.tissue.positions[4] - point.system.tissue.positions[[1, 3, 5, 7]]
    vectors = np.column_stack([arrows.U, arrows.V])[[1, 3, 5, 7]]
    assert vectors / np.linalg.norm(vectors, axis=1)[:, None] == pytest.approx(inward, abs=1e-6)
    assert np.array_equal(axes.collections[-1].get_paths()[0].vertices[:-1], point.system.tissue.outlines[4])
    assert not {"walls", "arrows"} & set(marks(drawn(point, panel="pattern", walls="none")))


def test_the_flux_into_a_sink_is_drawn_in_the_cells_that_lose_it(drained):
    point = drained["EP2"]
    values = marks(drawn(point, panel="pattern", walls="flux"))["walls"].get_array()
    source, target = point.system.tissue.walls.T
    assert not values[source == 4].any()
    assert values[target == 4].sum() == pytest.approx(8 * 0.1 - 0.01 * point.state["a"].sum())


def test_the_papers_pin_is_drawn_on_request_and_faces_the_peak(short_snake):
    point = short_snake["LP2"]
    assert not marks(drawn(point, panel="pattern"))
    arrows, peak = marks(drawn(point, panel="pattern", walls="pin"))["arrows"], point.state["a"].argmax()
    assert arrows.U[peak - 1] > 0 > arrows.U[peak + 1]


def test_the_rounding_error_of_a_flat_state_makes_no_arrows():
    point = ax.continue_equilibria(on("voronoi:8,area=2", "jonsson", k=0), "D", (1, 1.1), engine="sparse")["EP2"]
    arrows = marks(drawn(point, panel="pattern", arrows="flux"))["arrows"]
    assert not np.hypot(arrows.U, arrows.V).any()


def test_a_definition_is_drawn_at_the_parameter_values_of_each_time(ramp):
    a, p = ramp.states["a"][:, ramp.system.tissue.walls[:, 0]], ramp.states["p"]
    out = 0.01 * a + np.array([[0], [0.5], [1]]) * p * a / (1 + a)
    assert (
        pytest.approx(out) == np.ma.getdata(drawn(ramp, panel="spacetime", variable="out").collections[0].get_array()).T
    )
    assert drawn(ramp, panel="ramp", variable="out").lines[0].get_ydata() == pytest.approx(np.linalg.norm(out, axis=1))
    assert drawn(ramp, panel="pattern", variable="out").lines[0].get_ydata() == pytest.approx(out[-1, ::2])
    series = drawn(ramp, panel="series", variable="out", cells=[1]).lines
    assert [line.get_label() for line in series] == ["wall 1 to 0", "wall 1 to 2"]
    assert series[1].get_ydata() == pytest.approx(out[:, 2])


def test_the_eigenfunction_of_a_definition_follows_from_that_of_the_variables():
    point = ax.continue_equilibria(on("line:3,left=free", "merks"), "T", (0, 0.001), engine="sparse")["EP2"]
    right, left = (line.get_ydata() for line in drawn(point, panel="eigenfunction", variable="p").lines)
    pool = drawn(point, panel="eigenfunction", variable="pool").lines[0].get_ydata()
    assert abs(pool).max() > 1e-3
    assert pool == pytest.approx(-np.r_[right, 0] - np.r_[0, left], abs=1e-8)


def test_a_diagram_shows_the_norm_of_a_variable_on_walls_with_its_patterns(drained):
    figure = ax.plot(drained, variable="p", patterns=["EP2"])
    pyplot.close(figure)
    assert figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(np.linalg.norm(drained["EP2"].state["p"]))
    assert np.array_equal(marks(figure.axes[1])["walls"].get_array(), drained["EP2"].state["p"])


def test_an_animation_redraws_the_walls(ramp, tmp_path):
    save_figure(ramp, tmp_path / "row.gif")
    with Image.open(tmp_path / "row.gif") as animation:
        first = np.asarray(animation.convert("RGB"), int)
        animation.seek(2)
        last = np.asarray(animation.convert("RGB"), int)
    early, late = ((abs(pixels - (209, 18, 122)).max(axis=2) < 20).sum() for pixels in (first, last))
    assert early > 100
    assert np.sign(late - early) == np.sign(np.diff(ramp.states["p"][[0, 2]].sum(axis=1))) != 0


def test_solid_cells_show_arrows_and_means_but_refuse_walls():
    run = ax.simulate(on("cubic:2x2x2", "stoma"), until=1, every=1)
    shown = marks(drawn(run, panel="pattern", variable="p"))
    assert "arrows" in shown and "walls" not in shown
    assert np.ma.getdata(shown[None].get_array()) == pytest.approx(np.full(8, 0.1))
    with pytest.raises(ax.InputError, match="solid"):
        drawn(run, panel="pattern", walls="p")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"panel": "pattern", "walls": "a"}, "a lies in cells"),
        ({"panel": "pattern", "arrows": "flux_b"}, "Did you mean 'flux_a'"),
        ({"panel": "pattern", "variable": "p", "walls": "out"}, "on the walls already"),
        ({"panel": "series", "walls": "p"}, "not in the panel series"),
        ({"walls": "p"}, "goes with a pattern"),
    ],
)
def test_a_choice_that_cannot_be_drawn_says_why(ramp, choices, message):
    with pytest.raises(ax.InputError, match=message):
        drawn(ramp, **choices)


@pytest.mark.slow
def test_a_run_files_panel_writes_its_walls_and_arrows_as_data(cli, tmp_path):
    (tmp_path / "run.toml").write_text(
        'model = "smith"\ntissue = "line:3,left=free"\n[continue]\nparam = "T"\nrange = [0, 0.1]\nengine = "sparse"\n'
        '[panel.A]\ndraw = "pattern"\npoint = "EP1"\nwalls = "pin"\narrows = "flux"\n'
    )
    assert cli("run run.toml --out out").returncode == 0
    rows = list(csv.DictReader((tmp_path / "out/data/A.csv").read_text().splitlines()))
    walls = [float(row["value"]) for row in rows if row["series"] == "walls"]
    assert walls == pytest.approx(4.483 * np.array([1, 0.5, 0.5, 1]), rel=1e-3)
    assert [float(row["value"]) for row in rows if row["series"] == "arrows x"] == [0, 0, 0]
