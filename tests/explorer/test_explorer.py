"""The page, in a real Chromium."""

import csv
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import auxauto as ax
from auxauto.explorer import quantities
from auxauto.explorer.commands import commands_from
from reference.equations import paper_jacobian
from support.motions import hopf_of, one_cell
from support.problems import DATA, on

MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page. Any error, dialogue or request for anything else fails the test."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 1000}), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith("/page.html") or trouble.append(request.url))

    def open_page(explorer):
        explorer.save(tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        return page

    yield open_page
    page.close()
    assert trouble == []


def pixels(page, parameter, height):
    """Where the diagram's axes put these values."""
    area = page.locator("#diagram .nsewdrag").bounding_box()
    ranges = page.evaluate("['xaxis', 'yaxis'].map((axis) => document.getElementById('diagram').layout[axis].range)")
    x, y = (np.interp(value, ends, (0, 1)) for value, ends in zip((parameter, height), ranges, strict=True))
    return area["x"] + x * area["width"], area["y"] + (1 - y) * area["height"]


def point_at(page, point, action="click"):
    x, y = pixels(page, point.parameters["T"], np.linalg.norm(point.state["a"]))
    page.mouse.move(x + 1, y + 1)
    expect(page.locator("#place")).to_contain_text(f"{point.label},")
    if action == "click":
        page.mouse.click(x + 1, y + 1)
        page.mouse.move(0, 0)
        expect(page.locator("tr.chosen")).to_contain_text(point.label)
        expect(page.locator("#place")).to_contain_text(f"{point.label},")


def downloaded(page, what):
    with page.expect_download() as download:
        page.click(f"#download-{what}")
    with download.value.path().open() as file:
        return list(csv.DictReader(file))


def test_clicking_a_fold_shows_its_pattern_and_its_spectrum(short_snake, visit):
    page, fold = visit(ax.explore(short_snake)), short_snake["LP2"]
    point_at(page, fold)
    assert page.evaluate("[...document.getElementById('profile').data[0].y]") == pytest.approx(fold.state["a"], 1e-6)
    assert [float(row["p"]) for row in downloaded(page, "state")] == pytest.approx(fold.state["p"], 1e-6)
    expected = np.linalg.eigvals(paper_jacobian(fold.system, fold.system.vector(fold.state)))
    assert sorted(float(row["real"]) for row in downloaded(page, "spectrum")) == pytest.approx(
        np.sort(expected.real), abs=1e-5
    )
    assert page.evaluate("document.getElementById('spectrum').data[1].x.length") == 2
    assert [float(row["T"]) for row in downloaded(page, "curve")] == short_snake.parameters["T"].tolist()

    a, p = fold.state["a"], fold.state["p"]
    rightwards = p[1:-1] / (1 + np.exp(1.099 * (a[:-2] - a[2:])))
    pin = {(int(row["cell"]), int(row["neighbour"])): float(row["pin"]) for row in downloaded(page, "walls")}
    assert [pin[k, k + 1] for k in range(1, 19)] == pytest.approx(rightwards, 1e-4)
    _, _, bars, arrows = page.evaluate("document.getElementById('profile').data")
    assert bars["y"][1:19] == pytest.approx(rightwards, 1e-4)
    inner = [pair for pair in zip(arrows["x"], arrows["marker"]["symbol"], strict=True) if 0 < pair[0] < 19]
    assert len(inner) > 4 and all((symbol == "triangle-right") == (a[k + 1] > a[k - 1]) for k, symbol in inner)

    point_at(page, short_snake["LP3"], "hover")
    page.mouse.move(0, 0)
    expect(page.locator("#place")).to_contain_text("LP2,")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#place")).to_contain_text(f"step {fold.step}:")
    page.keyboard.press("Shift+ArrowRight")
    expect(page.locator("#place")).to_contain_text("HB3,")

    page.get_by_role("columnheader", name="T", exact=True).click()
    column = [float(text) for text in page.locator("tbody td:nth-child(3)").all_inner_texts()]
    assert column == pytest.approx(sorted(point.parameters["T"] for point in short_snake), abs=1e-7)


def test_on_a_sheet_the_peak_is_painted_on_its_cell_and_names_stay_text(visit):
    lattice = ax.Tissue.hexagonal(8, 8)
    labels = [f"{MARKUP}{k}" for k in range(64)]
    tissue = ax.Tissue.graph(lattice.pairs, sizes=lattice.sizes, outlines=lattice.outlines, labels=labels, name=MARKUP)
    branch = ax.continue_equilibria(ax.System(ax.models.smith(), tissue, rho_IAA=1.5), "T", (0, 3), max_folds=1)
    page, fold = visit(ax.explore(branch, title=MARKUP)), branch["LP1"]
    page.click(f"tbody tr:has-text('{fold.label} ')")
    page.check("#own-scale")
    page.uncheck("#arrows")
    expect(page.locator("#place")).to_contain_text("LP1,")
    expect(page.locator("#high")).to_have_text(f"{fold.state['a'].max():.3g}")
    cell, corners, box = (
        int(fold.state["a"].argmax()),
        np.vstack(lattice.outlines),
        page.locator("#cells").bounding_box(),
    )
    scale = 0.99 * min(np.array([box["width"], box["height"]]) / np.ptp(corners, axis=0))
    offset = (lattice.positions[cell] - (corners.min(axis=0) + corners.max(axis=0)) / 2) * (scale, -scale)
    x, y = offset + np.array([box["width"], box["height"]]) / 2
    colour = page.evaluate(f"[...document.getElementById('cells').getContext('2d').getImageData({x}, {y}, 1, 1).data]")
    assert colour == [253, 231, 37, 255]
    page.mouse.move(box["x"] + x, box["y"] + y)
    expect(page.locator("#cell")).to_contain_text(f"cell {MARKUP}{cell}: a =")
    assert page.title() == page.inner_text("h1") == MARKUP and page.locator("img, b").count() == 0


def test_pin_is_painted_on_its_side_of_its_wall_and_thinned_quantities_are_named(visit, monkeypatch):
    """The middle one of 3 by 3 squares has PIN only on its wall to cell 5, and the sink is in a corner."""
    sheet = ax.Tissue.square(3, 3)
    system = ax.System(ax.models.stoma(), sheet, fields={"sink": {0}})
    start = {"a": np.arange(9.0), "p": (sheet.walls == (4, 5)).all(axis=1) * 1.0}
    monkeypatch.setattr(quantities, "_MOST_BYTES_FOR_OTHERS", 2000)
    page = visit(ax.explore(ax.simulate(system, 1, every=0.05, initial=start)))
    box = page.locator("#cells").bounding_box()
    onward = (sheet.positions[5] - sheet.positions[4]) * (1, -1) * 0.99 * min(box["width"], box["height"]) / 3

    def colour(along, across=0):
        x, y = np.array([box["width"], box["height"]]) / 2 + along * onward + across * onward[::-1]
        return page.evaluate(
            f"[...document.getElementById('cells').getContext('2d').getImageData({x}, {y}, 1, 1).data]"
        )

    red, white, ground = [244, 63, 46, 255], [255] * 4, colour(0, 0.3)
    assert [colour(0.45, 0.2), colour(-0.45, 0.2)] == [red, ground] and colour(0.55, 0.2) != red
    assert [colour(0.08, 0.11), colour(-0.08, 0.11)] == [white, ground], "The arrow's head is on the side of the PIN."

    page.select_option("#in-cells", "sink")
    page.select_option("#on-walls", "J")
    expect(page.locator("#key")).to_contain_text("flow through a cell")
    assert [float(row["sink"]) for row in downloaded(page, "state")] == [1] + [0] * 8
    flux = {(row["cell"], row["neighbour"]): float(row["J"]) for row in downloaded(page, "walls")}
    assert [flux["4", "5"], flux["5", "4"], flux["4", "1"]] == pytest.approx([0.35, -0.35, 0.15], abs=0.003)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#held")).to_contain_text(re.compile(r"J at \d of its 21 states, not at this one"))
    page.get_by_role("button", name="Go to the nearest").click()
    expect(page.locator("#place")).to_contain_text("sample 0:")


@pytest.mark.slow
def test_models_of_every_form_share_a_page(visit):
    row, free = ax.Tissue.line(4, left="free"), {"apoplast": "T", "collier": "b", "reflected-flow": "alpha"}
    systems = {name: ax.System(ax.Model.read(DATA / f"models/{name}.toml"), row) for name in free}
    results = [ax.continue_equilibria(systems[y], free[y], (1, 2), max_steps=2, engine="sparse") for y in free]
    results += [ax.simulate(on(spec, T=1), 1, every=0.5) for spec in ("line:1", "line:4,left=ghost", "cubic:2x2x2")]
    page = visit(ax.explore(results))
    for number, (result, wall) in enumerate(zip(results, ["p", "", "flux_a", "", "pin", "pin"], strict=True)):
        page.select_option("#result", index=number)
        expect(page.locator("#place")).to_contain_text(f"{result.kind} {number + 1},")
        in_cells = [name for name, place in result.system.model.quantities.items() if place == "cell"]
        assert page.locator("#in-cells option").all_text_contents() == in_cells
        assert page.input_value("#on-walls") == wall


@pytest.mark.slow
def test_curves_and_simulations_share_a_page(short_snake, visit, cli):
    short_snake.save(f"all/{MARKUP.replace('/', '')}")
    ax.continue_equilibria(on("line:10"), "T", (0, 1), engine="sparse", out="all/flat")
    ax.continue_bifurcation(short_snake["LP2"], "rho_IAA", (0.85, 0.92), out="all/fold")
    run = ax.simulate(on("line:10", T=1), 5, every=0.5, out="all/run")
    assert cli("explore all").stdout.strip() == "all/explorer.html"
    page = visit(ax.explore("all"))
    assert page.locator(".legendtext").all_text_contents() == [MARKUP.replace("/", ""), "flat"]
    page.get_by_role("button", name="T and rho_IAA").click()
    page.click("tbody tr:has-text('BT1')")
    expect(page.locator("#place")).to_contain_text(re.compile(r"BT1.*rho_IAA = 0\.901304"))
    page.get_by_role("button", name="time").click()
    page.click("#play")
    expect(page.locator("#place")).to_contain_text("sample 10: time = 5", timeout=30_000)
    assert page.evaluate("[...document.getElementById('profile').data[0].y]") == pytest.approx(run.end["a"], 1e-6)


def test_a_curve_of_orbits_shows_multipliers(visit):
    """On the folds, r^2 = q/2 and the period is 2 pi. The multiplier of w is then exp(2 pi (r^2 - 1))."""
    system = one_cell({"p": 0, "q": 1}, x="x*(p + q*R - R^2) - y", y="y*(p + q*R - R^2) + x", w="w*(R - 1)")
    cycles = ax.continue_orbits(hopf_of(system, (-1, 0.1)), engine="sparse", max_step=0.4)
    page = visit(ax.explore(ax.continue_bifurcation(cycles["LPC1"], "q", (1, 1.2), engine="sparse")))
    page.click("tbody tr:has-text('EP2')")
    expect(page.locator("#place")).to_contain_text("q = 1.2, period 6.28319")
    expect(page.locator("#spectrum")).to_contain_text("Floquet multipliers")
    assert [float(row["real"]) for row in downloaded(page, "spectrum")] == pytest.approx(
        [1, 1, np.exp(-0.8 * np.pi)], rel=1e-4
    )


@pytest.mark.slow
def test_the_same_page_works_inside_a_notebook(short_snake, browser):
    page = browser.new_page()
    page.set_content(ax.explore(short_snake)._repr_html_())
    expect(page.frame_locator("iframe").locator("#place")).to_contain_text("HB1, Hopf point", timeout=120_000)
    page.close()


def test_the_command_beside_each_kind_of_point_runs(cli):
    branch = ax.continue_equilibria(on("line:10,left=free", rho_IAA=1), "T", (0, 4), at=1, engine="sparse", out="-a b")
    snake = ax.continue_equilibria(on("line:12"), "T", (0, 4), max_folds=1, engine="sparse", out="snake")
    flat = ax.continue_equilibria(on("ring:10", rho_IAA=1.5), "T", (0, 1), engine="sparse", out="flat")
    starts = (branch["UZ1"], "-a b"), (snake["LP1"], "snake"), (snake["HB1"], "snake"), (flat["BP1"], "flat")
    commands = [shlex.split(command) for point, folder in starts for command in commands_from(point, folder)]
    assert [words[1] for words in commands] == ["continue", "track", "track", "orbits", "switch"]
    for words in commands:
        done = cli("", *words[1:], "--max-steps", 2)
        assert done.returncode == 0, done.stderr


def test_a_command_goes_on_with_the_fields_of_its_result(cli):
    system = ax.System(ax.models.stoma(), ax.Tissue.line(3), fields={"sink": {2}})
    branch = ax.continue_equilibria(system, "kappa", (0, 0.01), engine="sparse", out="sunk")
    (command,) = commands_from(branch["EP2"], "sunk")
    assert cli("", *shlex.split(command)[1:], "--max-steps", 2, "--engine", "sparse").returncode == 0
    assert ax.load("continue-EP2").system.fields["sink"].tolist() == [0, 0, 1]


def test_a_file_that_is_no_explorer_is_not_replaced(short_snake, cli):
    short_snake.save("snake")
    Path("mine.html").write_text("mine")
    done = cli("explore snake --out mine.html")
    assert done.returncode == 2 and "is no explorer" in done.stderr and Path("mine.html").read_text() == "mine"
    assert "not an auxauto result" in cli("explore nowhere").stderr and not Path("nowhere").exists()


def test_the_measure_changes_the_vertical_axis(short_snake, visit):
    page, fold = visit(ax.explore(short_snake, measure="cell:17")), short_snake["LP2"]
    for measure, height in (("cell:17", fold.state["a"][17]), ("max", fold.state["a"].max())):
        page.select_option("#measure", measure)
        expect(page.locator("#diagram .ytitle")).to_have_text("max of a" if measure == "max" else "a in cell 17")
        marks = page.evaluate("[...document.getElementById('diagram').data.at(-2).y]")
        assert marks[short_snake.points.index(fold)] == pytest.approx(height)


def test_a_census_shows_its_map_its_distributions_and_its_tables_beside_a_loop(visit):
    lattice = ax.Tissue.hexagonal(6, 6)
    labels = [f"={MARKUP}{k}" for k in range(36)]
    tissue = ax.Tissue.graph(lattice.pairs, sizes=lattice.sizes, outlines=lattice.outlines, labels=labels)
    system = ax.System(ax.models.smith(), tissue, rho_IAA=1.5, T=4)
    census, loop = ax.find_patterns(system, starts=8, workers=1), ax.hysteresis(system, "T", (1, 3), one_way=True)
    page = visit(ax.explore([census, loop]))
    expect(page.locator("#place")).to_contain_text("ST1, stable state")
    expect(page.locator("#peak-heading")).to_contain_text(f"to {census.peak_probability.max():.2g}")
    assert sum(page.evaluate("document.getElementById('peak-counts').data[0].y")) == pytest.approx(1)
    with page.expect_download() as download:
        page.get_by_role("button", name="peak map").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [float(row["probability"]) for row in rows] == census.peak_probability.tolist()
    assert rows[0]["cell"] == f"'{labels[0]}"
    page.select_option("#result", index=1)
    expect(page.locator("#census")).to_be_hidden()
    expect(page.locator("#diagram")).to_contain_text("way there")
