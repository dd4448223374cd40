"""Run files with several steps and a figure."""

import csv
import json
from pathlib import Path

import pytest

import auxauto as ax
from support.problems import textbook
from support.sweeps import no_diagrams as no_diagrams

# x' = p x - x^3 has its pitchfork at p = 0, and x = sqrt(p) beyond it.
MODEL = '[parameters]\np = -1\n[variables.x]\nproduction = "p*x - x^3"\ninitial = 0\n'
RUN = """title = "costs $5 or $6"
model = "pitchfork.toml"
tissue = "line:1"
[continue]
param = "p"
range = [-1, 1]
engine = "sparse"
[step]
side = { do = "switch", point = "BP1", at = 0.25, engine = "sparse" }
settle = { do = "simulate", from = "side", point = "UZ1", parameters = { p = 4 }, until = 20 }
[figure]
layout = ["all all", "1 course"]
[panel]
all = { draw = "diagram", of = ["continue", "side"] }
1 = { draw = "spectrum", of = "side", point = "UZ1" }
course = { draw = "series", of = "settle" }
[quick]
step.settle.parameters.p = 9
"""


@pytest.fixture
def run(cli):
    def with_text(text, words=""):
        Path("pitchfork.toml").write_text(MODEL)
        Path("r.toml").write_text(text)
        return cli(f"run r.toml --out r {words}")

    return with_text


def data(panel):
    with Path(f"r/data/{panel}.csv").open() as file:
        return [(row["series"], float(row["x"]), float(row["y"])) for row in csv.DictReader(file)]


def test_steps_start_from_each_other_and_the_figure_has_its_data(run):
    done = run(RUN, "--json")
    assert done.returncode == 0 and list(json.loads(done.stdout)["results"]) == ["side", "settle"]
    assert abs(ax.load("r/steps/settle").end["x"][0]) == pytest.approx(2)
    assert Path("r/figure.pdf").read_bytes().startswith(b"%PDF") and Path("r/figure.png").exists()
    assert all(y * (x - y**2) == pytest.approx(0, abs=2e-3) for _, x, y in data("all"))
    assert max(abs(y) for _, _, y in data("all")) == pytest.approx(1)
    assert data("1") == [("stable", pytest.approx(-0.5), 0)]


@pytest.mark.usefixtures("no_diagrams")
def test_resuming_keeps_finished_steps_and_never_passes_off_another_step_as_done(run):
    run(RUN)
    before = Path("r/steps/settle/summary.json").read_text()
    assert run(RUN).returncode == 2
    assert run(RUN, "--resume").returncode == 0 and Path("r/steps/settle/summary.json").read_text() == before
    changed = run(RUN, "--resume --quick")
    assert changed.returncode == 2 and "computed from other input" in changed.stderr and data("course")
    assert run(RUN, "--overwrite --quick").returncode == 0
    assert abs(ax.load("r/steps/settle").end["x"][0]) == pytest.approx(3)
    assert "(reduced size)" in Path("r/summary.json").read_text()


@pytest.mark.usefixtures("no_diagrams")
def test_a_step_or_a_panel_that_fails_costs_only_what_needs_it(run):
    done = run(RUN.replace('point = "UZ1", parameters', 'point = "UZ7", parameters'))
    assert done.returncode == 1 and "no point 'UZ7'" in done.stderr and "Panel course" in done.stderr
    assert data("all") and ax.load("r/steps/side").complete


@pytest.mark.usefixtures("no_diagrams")
def test_a_point_to_track_that_is_not_there_costs_only_its_curve(run):
    done = run(RUN + '[[track]]\npoints = "LP1"\nparam = "p"\nrange = [0, 1]\n')
    assert done.returncode == 1 and "[[track]]: The branch has no point 'LP1'" in done.stderr and data("course")


@pytest.mark.usefixtures("no_diagrams")
def test_a_users_files_are_kept_and_the_runs_own_are_never_left_stale(run):
    Path("r/data").mkdir(parents=True)
    for name in ("all.csv", "mine.csv"):
        Path("r/data", name).write_text("mine")
    assert "no run wrote it" in run(RUN).stderr and Path("r/data/all.csv").read_text() == "mine"
    assert run(RUN, "--overwrite").returncode == 0
    assert run(RUN.partition("[step]")[0], "--overwrite").returncode == 0
    assert [path.name for path in Path("r").glob("*/*")] == ["mine.csv"] and not list(Path("r").glob("figure.*"))


def test_a_lone_critical_pair_is_drawn_on_the_axis():
    system = textbook(x="p*x - y + 0.3*(x^2 + y^2)", y="x + p*y")
    figure = ax.plot(ax.continue_equilibria(system, "p", (-1, 1), engine="sparse")["HB1"], panel="eigenvalues")
    left, right = figure.axes[0].get_xlim()
    assert left < -0.01 and right > 0.01


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('point = "UZ1", parameters', "parameters", "Say at which 'point'"),
        ('do = "switch"', 'do = "swich"', "Did you mean 'switch'"),
        ("until = 20", "untill = 20", "Did you mean 'until'"),
        ('from = "side"', 'from = "sides"', "Did you mean 'side'"),
        ('point = "BP1"', 'from = "settle", point = "END"', "must stand before it"),
        ("{ p = 4 }", "{ P = 4 }", "In the step 'settle': Unknown parameter 'P'"),
        ("side = {", '"../side" = {', "needs a name of its own"),
        ('draw = "series"', 'draw = "serie"', "Did you mean 'series'"),
        ('of = "settle"', 'of = "settle", stable = 1', "has no key 'stable'"),
        ('of = "side", point = "UZ1"', 'of = "side"', "Say which state"),
        ('"1 course"]', '"1 1"]', "'course' is missing from the layout"),
        ('"all all"', '"all"', "equally many names"),
        ('"1 course"]', '"1 curse"]', "Did you mean 'course'"),
    ],
)
def test_mistakes_are_found_before_anything_is_computed(old, new, cause, run):
    done = run(RUN.replace(old, new))
    assert done.returncode == 2 and cause in done.stderr and not Path("r").exists()
