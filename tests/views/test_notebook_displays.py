"""What a notebook is given to show of a model, a tissue, a system or a point."""

import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import auxauto as ax
from support.problems import DATA

ODD = r"</div><script>$\frac{ \(x\) $$"


class Page(HTMLParser):
    """A page has the text that is shown as it is, and the text that a notebook searches for formulas."""

    def __init__(self, shown):
        super().__init__()
        self.tags, self.text, self.typeset, self._is_text = set(), "", "", [False]
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "div":
            self._is_text.append(self._is_text[-1] or "mathjax_ignore" in dict(attributes).get("class", ""))

    def handle_endtag(self, tag):
        if tag == "div":
            self._is_text.pop()

    def handle_data(self, data):
        if self._is_text[-1]:
            self.text += f"{data} "
        else:
            self.typeset += data


def picture_of(shown):
    open_figures = pyplot.get_fignums()
    pixels = np.asarray(Image.open(io.BytesIO(shown._repr_png_())).convert("RGB")).astype(int)
    assert "img" in Page(shown).tags and pyplot.get_fignums() == open_figures
    assert (np.ptp(pixels, axis=2) > 30).any(), "nothing is drawn in colour"
    return pixels


def test_a_model_shows_its_equations_and_a_system_its_own_values():
    model = ax.Model("decay", {"k_on": 2e-9}, {"x": {"rate": "1 - k_on*x"}})
    equation = r"\frac{\mathrm{d}x}{\mathrm{d}t} &= 1 - k_{\mathrm{on}} x"
    assert equation in Page(model).typeset and "k_on=2e-09" in Page(model).text and model._repr_png_() is None
    assert equation in model._repr_latex_() and r"k_{\mathrm{on}} = 2 \cdot 10^{-9}" in model._repr_latex_()
    system = Page(ax.System(model, ax.Tissue.line(3), k_on=5))
    assert equation in system.typeset and "k_on=5" in system.text and "3 cells" in system.text


def test_a_system_says_what_its_totals_add_up():
    closed = ax.System(ax.models.jonsson(), ax.Tissue.ring(4), rho=0, mu=0)
    assert "total_a is conserved, and is the sum of V*a over the tissue." in Page(closed).text


def test_transport_is_shown_unless_there_is_one_cell():
    assert r"\sum_j" in Page(ax.models.smith()).typeset
    assert r"\sum" not in Page(ax.System(ax.models.smith(), ax.Tissue.line(1))).typeset


def test_a_fixed_variable_and_a_field_are_not_left_out():
    variable = {"rate": "-x", "fixed": {"where": "zone > 0", "value": 7}}
    page = Page(ax.Model("held", {}, {"x": variable}, fields={"zone": 0}))
    assert re.search(r"x &= 7 .*where.*zone.* > 0", page.typeset) and "zone=0" in page.text


def test_a_measured_curve_is_named():
    page = Page(ax.Model("uptake", {}, {"x": {"rate": "f(x) - x"}}, curves={"f": [(k, k**2) for k in range(7)]}))
    assert "f is fitted to 7 measured points" in page.text


def test_a_long_model_says_what_it_leaves_out():
    page = Page(ax.Model("long", {}, {f"x{k}": {"rate": f"-x{k}"} for k in range(65)}))
    assert page.typeset.count(r"\mathrm{d}t") == 60 and "5 more equations" in page.text


def test_users_text_stays_text():
    model = ax.Model(ODD, {"p": 1}, {"x": {"rate": "p - x"}})
    tissue = ax.Tissue.graph([(0, 1), (1, 2), (0, 3)], labels=[ODD, "$b$", "c", "d"], name=ODD)
    branch = ax.continue_equilibria(system := ax.System(model, tissue), "p", (1, 2), max_steps=1, engine="sparse")
    for shown in (model, tissue, system, branch, branch["EP1"]):
        page = Page(shown)
        assert ODD in page.text and "script" not in page.tags and "script" not in page.typeset
    assert "script" not in model._repr_latex_() + system._repr_latex_()


@pytest.mark.parametrize(
    "make",
    [
        lambda: ax.Tissue.line(1),
        lambda: ax.Tissue.cubic(2, 2, 2),
        lambda: ax.Tissue.line(500),
        lambda: ax.Tissue.graph([(k // 2, k) for k in range(1, 3000)]),
        lambda: ax.Tissue.cubic(22, 22, 22),
    ],
    ids=["one cell", "solid", "long row", "large without positions", "large"],
)
def test_any_tissue_shows_as_a_picture_with_its_counts(make):
    picture_of(tissue := make())
    assert f"{tissue.cells:,} cell" in Page(tissue).text and tissue._repr_latex_() is None


def test_one_large_cell_among_very_many_is_seen():
    positions, sizes = np.indices((110, 110)).reshape(2, -1).T, np.ones(110**2)
    sizes[2000] = 40
    tissue = ax.Tissue.graph([(0, 2)], positions=positions, sizes=sizes)
    is_yellow = (abs(picture_of(tissue) - (253, 231, 37)) < 5).all(axis=2)
    _, second, third, _ = np.array_split(is_yellow, 4, axis=1)  # the colour bar is in the last quarter
    assert (second.any() or third.any()) and "Cell 2000 has 40 times" in Page(tissue).text


def test_a_point_shows_its_pattern_and_its_facts(short_snake):
    picture_of(fold := short_snake["LP2"])
    assert "LP2 (fold), T = 1.963831" in Page(fold).text and f"{fold.state['a'].max():.6g}" in Page(fold).text


@pytest.mark.parametrize(
    ("folder", "label", "fact"),
    [("format1-orbits", "EP2", "period 6.28319"), ("format2-patterns", "ST1", "x 1.7320508")],
)
def test_points_of_orbits_and_of_a_census_on_one_cell_show_too(folder, label, fact):
    picture_of(point := ax.load(DATA / folder)[label])
    assert fact in Page(point).text
