"""The pictures of simulations and orbits."""

from unittest.mock import patch

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image
from scipy.sparse.linalg import eigs

import auxauto as ax
from auxauto.views.diagrams.overlay import save_overlay
from reference.equations import paper_jacobian
from support.motions import rotating
from support.problems import DATA, on, textbook


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def alone(result, **choices):
    axes = pyplot.subplots()[1]
    ax.plot(result, ax=axes, **choices)
    return axes


@pytest.fixture(scope="module")
def run():
    return ax.simulate(on("line:8", T=2), 60, pulse={2: 3}, every=0.1)


def test_a_row_is_drawn_as_cells_against_time(run):
    (image,) = alone(run, variable="p").images
    bands = np.reshape(image.get_array(), (8, -1, len(run.times)))
    assert bands.shape[1] > 20 and (bands == run.states["p"].T[:, None]).all()
    assert list(image.get_extent()) == [0, 60, -0.5, 7.5]
    assert image.origin == "lower"


def test_a_time_series_shows_the_cells_and_times_asked_for(run):
    lines = alone(run, panel="series", cells=[5, 2], times=(10, 20)).lines
    assert [line.get_label() for line in lines] == ["cell 5", "cell 2"]
    assert np.array_equal(lines[1].get_xydata(), np.column_stack([run.times, run.states["a"][:, 2]])[100:201])


def test_cells_go_by_the_tissues_own_labels():
    system = ax.System(ax.models.smith(), ax.Tissue.graph([(0, 1), (1, 2)], labels=[30, 10, 20]))
    run = ax.simulate(system, 1, pulse={10: 1})
    assert np.argmax(run.states["a"][0]) == 1
    with pytest.raises(ax.InputError, match="no cell '1'"):
        ax.simulate(system, 1, pulse={1: 1})


def test_the_spectrum_and_the_eigenfunction_of_a_hopf_point_are_those_of_the_papers_equations(short_snake):
    hopf = short_snake["HP2"]
    values, vectors = np.linalg.eig(paper_jacobian(hopf.system, hopf.system.vector(hopf.state)))
    drawn = {line.get_label(): line.get_xydata() @ [1, 1j] for line in alone(hopf, panel="eigenvalues").lines}
    assert np.sort_complex(np.r_[drawn["stable"], drawn["critical"]]) == pytest.approx(np.sort_complex(values))
    assert sorted(drawn["critical"].imag) == pytest.approx([-hopf.frequency, hopf.frequency])
    real, imaginary, _ = (line.get_ydata() for line in alone(hopf, panel="eigenfunction").lines)
    ratios = (real + 1j * imaginary) / vectors[::2, np.argmin(abs(values - 1j * hopf.frequency))]
    assert ratios == pytest.approx(ratios[0])


def test_a_large_tissue_says_which_eigenvalues_it_shows():
    point = ax.simulate(on("hex:32x32", T=1.75, rho_IAA=1.5), 1500, every=1500, tolerance=1e-7)["END"]
    axes = alone(point, panel="spectrum")
    (stable,) = (line for line in axes.lines if line.get_label() == "stable")
    nearest = eigs(point.system.jacobian(point.state), 1, sigma=0, return_eigenvectors=False)[0]
    assert (
        "all of those right of -0.0" in axes.get_title() and abs(stable.get_xydata() @ [1, 1j] - nearest).min() < 1e-6
    )


def test_orbits_are_drawn_by_their_extremes_on_the_steady_states(auto):
    system = rotating("p + R - R^2")
    steady = ax.continue_equilibria(system, "p", (-1, 1), engine="sparse")
    figure = ax.plot([steady, orbits := ax.continue_orbits(steady["HB1"], max_step=0.3)])
    lines = [line for line in figure.axes[0].lines if line.get_linestyle() != "None" and np.ptp(line.get_ydata()) > 0.1]
    assert len(lines) == 4 and {text.get_text() for text in figure.axes[0].texts} == {"HP1", "LPC1"}
    for line in lines:
        p, x = line.get_xydata().T
        assert p == pytest.approx(x**4 - x**2, abs=0.01)
        assert np.all(x**2 > 0.499) if line.get_linestyle() == "-" else np.all(x**2 < 0.501)
    circle, *dots = alone(orbits["LPC1"], panel="multipliers").lines
    assert np.vstack([line.get_xydata() for line in dots]) == pytest.approx(np.array([[1, 0], [1, 0]]), abs=1e-5)
    assert np.hypot(*circle.get_xydata().T) == pytest.approx(1)


def test_a_ramp_is_drawn_up_and_down_on_the_diagram():
    system = textbook({"x": -1.3}, x="p + x - x^3")
    steady = ax.continue_equilibria(system, "p", (-1, 1), engine="sparse")
    lines = {
        line.get_label(): line.get_xydata()
        for line in alone([steady, ax.simulate(system, 2000, ramp="p", range=(-1, 1))]).lines
    }
    assert np.interp(0, *lines["ramp up"].T) == pytest.approx(-1, abs=0.01) and "unstable" in lines
    assert np.interp(0, *lines["ramp down"][::-1].T) == pytest.approx(1, abs=0.01)


def test_an_animation_follows_the_cells(tmp_path):
    """Auxin spreads from a pulse, so the brightest colour is in the first frame alone, but for the colour bar."""
    ax.simulate(on("hex:3x3"), 8, pulse={4: 5}, every=1).animate(tmp_path / "sheet.gif")
    brightest = []
    with Image.open(tmp_path / "sheet.gif") as movie:
        for frame in range(movie.n_frames):
            movie.seek(frame)
            brightest.append(
                np.count_nonzero(abs(np.asarray(movie.convert("RGB"), int) - (253, 231, 37)).max(axis=2) < 12)
            )
    assert len(brightest) == 9 and brightest[0] > 20 * max(brightest[1:])


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"panel": "spectrum"}, "Unknown panel"),
        ({"times": (100, 200)}, "fewer than two samples"),
        ({"cells": [8]}, "no cell 8"),
        ({"mode": 1}, "for a steady state"),
        ({"patterns": ["END"]}, "only beside a single branch"),
    ],
)
def test_a_choice_that_does_not_fit_is_refused(run, choices, message):
    with pytest.raises(ax.InputError, match=message):
        ax.plot(run, **choices)


def test_the_overlay_of_a_sweep_draws_orbits(tmp_path):
    orbits, path = ax.load(DATA / "format1-orbits"), tmp_path / "overlay.png"
    with patch.object(Figure, "savefig", autospec=True, side_effect=Figure.savefig) as saving:
        save_overlay([({"a": 1}, {"o": orbits})], path, "t")
    assert path.read_bytes().startswith(b"\x89PNG")
    lines = {line.get_gid(): line for line in saving.call_args.args[0].axes[0].lines}
    p, greatest = lines["a = 1: stable"].get_xydata().T
    # The orbits of the Hopf normal form are circles of radius sqrt(p).
    computed = orbits.parameters["p"][1:]
    assert np.interp(computed, p, greatest) == pytest.approx(np.sqrt(computed), rel=1e-5)
