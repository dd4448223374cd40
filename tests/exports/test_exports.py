"""Emitted equations are run by the programs that they are written for."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.exports.latex import latex_document
from auxauto.exports.latex_text import aligned_formulas, math_names, plain_text
from auxauto.exports.xpp import ode_text
from auxauto.writers.equation_files import emit
from reference.equations import paper_rhs
from support.problems import on, random_tissue, textbook

# Names that one program or the other reserves, cuts short or confuses; and each operator at its most awkward.
AWKWARD = ax.Model(
    'a "model"\n#include [1..9] \\input{x} $%',
    {
        "E": 0.5,
        "e": 0.3,
        "gamma": 1.5,
        "t": 2,
        "pi": 0.7,
        "T": 0.4,
        "\u03c1": 0.2,
        "a_very_long_1": 3,
        "a_very_long_2": 4,
    },
    {
        "sum": {
            "production": "-sum^2/9 + E*e^(-sum) + 2^(gamma^sum/9) - (-t)^2*1e-3 + (sum^2)^e/7 + acos(-1)*exp(1)/pi/9",
            "decay": "sum^3/(a_very_long_1*a_very_long_2)^(-1/3) - min(sum, t, Sum)/9 + abs(\u03c1 - sum)/sqrt(sum)",
            "diffusion": "E - \u03c1",
            "psi": "sum_i/(1 + Sum_j^2)",
            "phi": "1 + log10(2 + sum) + tanh(Sum)",
        },
        "Sum": {"production": "1/sum^2 - Sum + sin(sum)/3 + max(0, atan(sum))", "psi": "e*Sum_i"},
    },
)


def star(neighbours):
    random = np.random.default_rng(0)
    pairs = [(0, k) for k in range(1, neighbours + 1)]
    return ax.Tissue.graph(
        pairs, sizes=random.uniform(1, 9, neighbours + 1), contacts=random.uniform(0.1, 1, neighbours)
    )


@pytest.fixture
def xppaut(tmp_path):
    if not shutil.which("xppaut"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("xppaut is not installed")

    def last_state(text):
        (tmp_path / "system.ode").write_text(text)
        done = subprocess.run(["xppaut", "system.ode", "-silent"], cwd=tmp_path, capture_output=True, timeout=60)
        time, *state = np.loadtxt(tmp_path / "output.dat")[-1]
        assert time == 1000, done.stdout
        return np.array(state)

    return last_state


@pytest.mark.parametrize(
    "system",
    [
        on("line:20,left=ghost", T=1.5),
        on("hex:4x5", "chitwood", T=1),
        ax.System(ax.models.smith(), random_tissue(np.random.default_rng(1), 12), T=0.5),
        ax.System(ax.models.smith(), star(40), T=0.1),
        ax.System(AWKWARD, random_tissue(np.random.default_rng(2), 5)),
        ax.System(AWKWARD, ax.Tissue.line(1)),
    ],
    ids=["row", "hexagons", "irregular", "many neighbours", "awkward", "one cell"],
)
def test_xppaut_integrates_to_our_steady_state(system, xppaut):
    ours = ax.continue_equilibria(system, "T", (0, system.parameters["T"]), engine="sparse")["EP2"]
    assert xppaut(ode_text(system)) == pytest.approx(system.vector(ours.state), rel=1e-6)


@pytest.mark.slow
def test_the_largest_system_that_we_allow_loads_in_xppaut(xppaut):
    system = on("line:333", T=0.5)
    assert (
        abs(paper_rhs(system, xppaut(ode_text(system).replace("cvode", "rk4").replace("dt=1,", "dt=0.25,")))).max()
        < 1e-5
    )
    with pytest.raises(ax.InputError, match=r"XPPAUT takes at most 1,000 unknowns and sums.*needs 1,002"):
        ode_text(on("line:334"))


def test_the_scripts_equations_are_ours_whatever_the_names(tmp_path):
    system = ax.System(AWKWARD, random_tissue(np.random.default_rng(2), 11))
    (script,) = emit(system, "pydstool", tmp_path, None, None, None, False)
    state = np.random.default_rng(3).uniform(0.5, 2, (11, 2))
    evaluate = (
        f"import runpy; s = runpy.run_path({str(script)!r}); g = s['generator'](s['import_pydstool']())\n"
        f"names = [s['unknown'](y, i) for i in range(11) for y in s['START']]\n"
        f"rates = dict(zip(g.funcspec.vars, g.Rhs(0, dict(zip(names, {state.ravel().tolist()})))))\n"
        "print(*(rates[name] for name in names))"
    )
    done = subprocess.run([sys.executable, "-c", evaluate], capture_output=True, text=True)
    assert list(map(float, done.stdout.split())) == pytest.approx(system.rhs(state.ravel()), rel=1e-12), done.stderr


def test_the_latex_has_the_papers_equations(cli):
    assert cli("emit --model smith --tissue line:150 --set D=2e-7 --format LaTeX --out e").returncode == 0
    text = Path("e/smith.tex").read_text()
    for part in (
        r"\frac{\mathrm{d}a_{i}}{\mathrm{d}t} &= \frac{\rho_{\mathrm{IAA}}}{\kappa_{\mathrm{IAA}} a_{i} + 1} - \mu",
        r"\frac{T}{V_i} \sum_j \left(\nu^{a}_{ji} - \nu^{a}_{ij}\right)",
        r"\frac{l_{ij} \exp\left(c_{\mathrm{1}} a_{j}\right)}{\sum_k l_{ik} \exp\left(c_{\mathrm{1}} a_{k}\right)}",
        r"$D = 2 \cdot 10^{-7}$",
    ):
        assert part in text


def test_a_sum_that_is_subtracted_keeps_its_brackets():
    model = ax.Model("m", {"k": 1}, {"x": {"production": "1", "decay": "k + x"}})
    assert r"&= 1 - \left(k + x\right)" in latex_document(ax.System(model, ax.Tissue.line(1)))
    assert "V_i" not in latex_document(textbook(x="p - x"))


def test_constants_cannot_be_taken_for_parameters_in_latex():
    assert r"\frac{\exp(1) \arccos(-1)}{9 \pi}" in latex_document(ax.System(AWKWARD, ax.Tissue.line(1)))


@pytest.mark.parametrize(
    ("name", "in_document", "in_formula"),
    [
        ("c1", r"c_{\mathrm{1}}", "c_{1}"),
        ("PIN_a", r"\mathit{PIN}_{\mathrm{a}}", r"\mathrm{PIN}_{a}"),
        ("k_on_rate", r"k_{\mathrm{on\_rate}}", r"k_{\mathrm{on\_rate}}"),
        ("PIN1_max", r"\mathit{PIN1}_{\mathrm{max}}", r"\mathrm{PIN1}_{\mathrm{max}}"),
        ("k1a", r"\mathit{k1a}", r"\mathrm{k1a}"),
        ("_x", r"\mathit{\_x}", r"\mathrm{\_x}"),
        ("x_", r"\mathit{x\_}", r"\mathrm{x\_}"),
        ("\u03c1_0", r"\rho_{\mathrm{0}}", r"\rho_{0}"),
        ("d\u00e9bit", r"\mathit{debit}", r"\mathrm{debit}"),
    ],
)
def test_a_name_has_the_same_parts_in_a_document_and_in_a_formula(name, in_document, in_formula):
    assert (math_names([name])[name], math_names([name], in_document=False)[name]) == (in_document, in_formula)


def test_names_that_would_look_alike_are_numbered_in_closed_forms():
    first, second = sympy.symbols("c1 c_1")
    text = aligned_formulas({"a*": first - second}, ["a"])
    assert r"a^{*} &= {{\mathtt{c1}^{(2)}}} - {{\mathtt{c\_1}^{(3)}}}" in text


@given(st.text())
def test_any_title_stays_text_in_latex(title):
    rest = plain_text(title).replace(r"{\ttfamily\symbol{", "").replace("}}", "")
    assert rest.isascii() and not set(rest) & set("\\{}$%#&_^~\n")


@pytest.mark.parametrize("in_document", [True, False])
@given(st.lists(st.from_regex(r"[^\W\d]\w{0,5}", fullmatch=True) | st.sampled_from(["rho", "\u03c1", "c1", "c_1"])))
def test_different_names_look_different_in_latex(in_document, names):
    looks = math_names(names, in_document=in_document)
    assert len(set(looks.values())) == len(set(names))
    assert all(look.isascii() and look.count("{") == look.count("}") for look in looks.values())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--tissue line:5 --format latex --param T", "no use for --param"),
        ("--tissue line:5 --format pydstool --max-folds 2", "no use for --max-folds"),
        ("--tissue hex:50x50 --format xpp", "at most 900 unknowns"),
        ("--tissue hex:20x20 --format pydstool", "at most 600 unknowns"),
    ],
)
def test_what_a_format_cannot_do_is_refused(words, cause, cli):
    done = cli(f"emit --model smith {words} --out e")
    assert done.returncode == 2 and cause in done.stderr and not Path("e").exists()
