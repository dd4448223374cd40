"""Emitted equations are run by the programs that they are written for."""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.analysis.curve import Curve, Node, Scales
from auxauto.engines.interface import Request
from auxauto.engines.pydstool.standalone import script_text
from auxauto.exports.latex import latex_document
from auxauto.exports.latex_text import aligned_formulas, math_names, plain_text
from auxauto.exports.xpp import ode_text
from auxauto.system.layout import by_variable
from auxauto.system.symmetry import Symmetry
from auxauto.writers.equation_files import emit
from reference.equations import paper_rhs
from support.problems import DATA, on, random_tissue, textbook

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


def family(name, tissue, **fields):
    model = ax.Model.read(name if name in ("jonsson", "merks", "stoma") else DATA / "models" / f"{name}.toml")
    system = ax.System(model, tissue, fields=fields)
    return system.with_parameters(**{name: value or 0.7 for name, value in system.parameters.items()})


def irregular(cells, has_ghosts=True):
    return random_tissue(np.random.default_rng(cells), cells, has_ghosts)


def own(variables, tissue, parameters=None, define=None, **fields):
    model = ax.Model("own", {"k": 0.5, **(parameters or {})}, variables, define=define, fields=dict.fromkeys(fields, 0))
    return ax.System(model, tissue, fields=fields)


def chain(length, first, side):
    """Each definition uses the last one twice."""
    return {"d0": first} | {f"d{n + 1}": f"sin(d{n}{side}) + d{n}{side}/3" for n in range(length)}


# Each is tried on the field u, which has both signs, zero, and a number that 1 + u loses.
CALLS = [
    *(f"(2*u + 1 {sign} k + k)" for sign in ("<", "<=", ">", ">=", "==", "!=")),
    *(f"{name}(u)" for name in ("step", "sign", "erf", "abs", "expm1", "log1p", "exprel")),
    *("expm1(-90*u)", "exprel(20*u)", "atan2(u, -k)", "min(u, k, -u)", "max(u, -k)", "(-1 < u < k)", "sqrt(u^2)"),
    *(
        "where(u > 0, log(u), -k)",
        "where(u, 1/u, where(k, 2, 3))^2",
        "sign(where(u < 0, u < k, u > k))",
        "tan(pi/2 - u - 1)",
    ),
]
MAKERS = {
    "jonsson": lambda: family("jonsson", irregular(5)),
    "collier": lambda: family("collier", ax.Tissue.read("line:4,left=ghost,right=neumann")),
    "merks": lambda: family("merks", irregular(4, has_ghosts=False)),
    "stoma": lambda: family("stoma", ax.Tissue.read("line:11"), sink="2"),
    "reflected-flow": lambda: family("reflected-flow", ax.Tissue.read("line:4,left=ghost"), base="0"),
    "apoplast": lambda: family("apoplast", ax.Tissue.read("hex:2x2")),
    "awkward names": lambda: ax.System(AWKWARD, irregular(4), T=0.1),
    "one cell": lambda: ax.System(AWKWARD, ax.Tissue.read("line:1,left=free")),
    "many neighbours": lambda: ax.System(ax.models.smith(), star(40), T=0.1),
    "every function": lambda: own(
        {f"y{n}": {"rate": f"{call} - y{n}", "initial": "u"} for n, call in enumerate(CALLS)},
        ax.Tissue.line(5),
        u=[-0.75, 0, 1e-17, 0.5, 3],
    ),
    "nested sums and fixed walls": lambda: own(
        {
            "a": {
                "rate": "sum(l*a_j*b_j/sum(l*b_j)) + sum(1) - a*(1 + sum(pin_ji - pool_ij))",
                "psi": "a_i",
                "phi": "b",
            },
            "pin": {"on": "wall", "rate": "b_j - b_i - q*pin_ij", "fixed": {"where": "V_i < V_j", "value": "k*l"}},
            "pool": {"on": "wall", "rate": "pin_ji - pool_ij"},
        },
        irregular(4, has_ghosts=False),
        define={"q": "2*r", "r": "k^2", "b": "1 + sum(pool_ij^2) + q*exp(zone)"},
        zone=[-1.5] * 4,
    ),
    "fixed cell with a ghost": lambda: own(
        {"a": {"rate": "1 - a", "psi": "a_i", "phi": "1 + a", "fixed": {"where": "s", "value": "k + V"}}},
        irregular(3),
        {"T": 1},
        s=[1, 0, 0],
    ),
    "measured curves": lambda: ax.System(
        ax.Model(
            "curves",
            {"k": 2},
            {"a": {"rate": "piece(k*a)^2 - u(-a/k) + sum(u(a_j - a_i))"}},
            curves={"piece": (np.linspace(1.5, 3, 21), np.log(np.linspace(1.5, 3, 21))), "u": ([-1, 0, 1], [0, 1, 5])},
        ),
        ax.Tissue.line(6),
    ),
    "chain": lambda: own(
        {"a": {"rate": "sum(d60_ij) - a", "initial": "x"}}, ax.Tissue.line(2), define=chain(60, "k*a_j", "_ij")
    ),
    # XPPAUT would give a wrong number for a function of this length, and takes no function of 25 arguments.
    "large rates": lambda: own(
        {"a": {"rate": " + ".join(f"{n}*(a > {n})" for n in range(-20, 20)) + " - a", "initial": "x"}}
        | {f"y{n}": {"rate": f"1 - y{n}"} for n in range(25)}
        | {"b": {"rate": " - ".join(f"y{n}" for n in range(25)) + " - b"}},
        ax.Tissue.line(2),
    ),
}
LARGE = ["many neighbours", "chain", "large rates"]


@cache
def system_of(name):
    return MAKERS[name]()


def some_state(system):
    """The state is 0 where the functions are tried, so that it hides none of their digits."""
    return np.random.default_rng(3).uniform(0.5, 2, system.size) * ("u" not in system.fields)


@pytest.fixture
def xppaut(tmp_path):
    if not shutil.which("xppaut"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("xppaut is not installed")

    def table(text, end=1000):
        (tmp_path / "system.ode").write_text(text)
        done = subprocess.run(["xppaut", "system.ode", "-silent"], cwd=tmp_path, capture_output=True, timeout=60)
        assert (tmp_path / "output.dat").exists(), done.stdout[-500:]
        rows = np.loadtxt(tmp_path / "output.dat", ndmin=2)
        assert rows[-1, 0] == end, done.stdout
        return rows[:, 1:]

    return table


def rates_in_xppaut(xppaut, system, state):
    """Taken as a map, the equations lead from a state to its rates."""
    values = iter(state.tolist())
    text = re.sub(r"(?m)^(init \w+=).*", lambda found: f"{found[1]}{next(values)!r}", ode_text(system))
    return xppaut(re.sub("@.*", "@ meth=discrete, total=1, dt=1, bound=1e35", text), end=1)[-1]


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LARGE)) for name in MAKERS])
def test_xppaut_computes_our_rates(name, xppaut):
    system, state = system_of(name), some_state(system_of(name))
    assert rates_in_xppaut(xppaut, system, state) == pytest.approx(system.rhs(state), rel=2e-7, abs=1e-30)


def test_xppaut_integrates_from_the_homogeneous_state_to_the_papers_steady_state(xppaut):
    system = on("line:6,left=ghost", T=1.5)
    states = xppaut(ode_text(system))
    assert states[0] == pytest.approx([2.4580399, 4.4830110] * 6)
    assert abs(paper_rhs(system, states[-1])).max() < 1e-5 < abs(paper_rhs(system, states[0])).max()


def test_xppaut_integrates_from_the_initial_values_where_a_sink_leaves_no_homogeneous_state(xppaut):
    system = ax.System(ax.Model.read("stoma"), ax.Tissue.read("line:3,left=free"), fields={"sink": "0"})
    states = xppaut(text := ode_text(system))
    assert re.findall(r"(?m)^(\w+)'", text) == ["a_0", "p_0_1", "a_1", "p_1_0", "p_1_2", "a_2", "p_2_1"]
    assert states[0] == pytest.approx([0, 0.1, 1, 0.1, 0.1, 1, 0.1])
    assert states[-1] == pytest.approx([0, 0.1, 26 / 11, 0.1, 0.1, 38 / 11, 0.1], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tissue"), [("smith", "line:333,left=ghost,right=ghost"), ("smith", "hex:18x18"), ("merks", "line:250")]
)
def test_the_largest_systems_that_we_allow_load_in_xppaut(model, tissue, xppaut):
    system = on(tissue, model, T=0.5)
    state = some_state(system) / 5
    assert rates_in_xppaut(xppaut, system, state) == pytest.approx(system.rhs(state), rel=2e-7)


def test_more_sums_than_xppaut_takes_are_refused():
    with pytest.raises(ax.InputError, match=r"XPPAUT takes at most 1,000 unknowns and sums.*needs at least 1,001"):
        ode_text(on("line:334"))


def test_an_expression_too_long_for_xppaut_is_refused_with_the_way_out():
    system = own(
        {"a": {"rate": " + ".join(f"{n}.123456789*(a > {n})" for n in range(70)), "initial": "x"}}, ax.Tissue.line(1)
    )
    with pytest.raises(ax.InputError, match=r"1,000 characters in a line.*into definitions"):
        ode_text(system)


EVALUATE = """
import json, runpy, sys
for line in sys.stdin:
    path, state = json.loads(line)
    script = runpy.run_path(path)
    generator = script["generator"](sys.modules.get("PyDSTool") or script["import_pydstool"]())
    given = {script["unknown"](y, k): v for y, values in zip(script["START"], state) for k, v in enumerate(values)}
    rates = dict(zip(generator.funcspec.vars, generator.Rhs(0, given)))
    print(json.dumps([rates[name] for name in script["RATES"]]))
"""


@pytest.mark.parametrize(
    "names",
    [[name for name in MAKERS if name not in LARGE], pytest.param(LARGE, marks=pytest.mark.slow)],
    ids=["small", "large"],
)
def test_pydstool_computes_our_rates(names, tmp_path):
    lines = []
    for name in names:
        system = system_of(name)
        state, param = some_state(system), next(iter(system.parameters))
        # The start is given, since few of these systems have a steady state that is quick to find.
        curve = Curve(system, param, Symmetry.of(system, state), Scales(np.ones(len(system.model.variables)), 1))
        x = curve.reduce(np.append(state, system.parameters[param]))
        (tmp_path / name).write_text(script_text(Request(curve, Node(x, x), (0, 9), 0.1, 9, None, tmp_path)))
        lines.append(json.dumps([str(tmp_path / name), [v.tolist() for v in by_variable(system, state).values()]]))
    done = subprocess.run([sys.executable, "-c", EVALUATE], input="\n".join(lines), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for name, rates in zip(names, done.stdout.splitlines(), strict=True):
        system = system_of(name)
        assert json.loads(rates) == pytest.approx(system.rhs(some_state(system)), rel=1e-11, abs=1e-30), name


def test_without_t_the_first_parameter_that_a_rate_uses_is_continued(tmp_path):
    system = own({"a": {"rate": "r - a", "initial": "k"}}, ax.Tissue.line(1), {"r": 2})
    (script,) = emit(system, "pydstool", tmp_path, None, None, None, False)
    assert "FREE, BOUNDS, HEADING = 'p_r', [2.0, 4.0], 1.0" in script.read_text()


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("jonsson", r"\mathit{around}_{i} &= \sum_j a_{j}"),
        ("jonsson", r"\frac{1}{V_i} \sum_j l_{ij} \left(\mathit{out}_{ji} - \mathit{out}_{ij}\right)"),
        ("collier", r"m_{i} &= \frac{\sum_j l_{ij} d_{j}}{\sum_j l_{ij}}"),
        ("apoplast", r"\frac{\mathrm{d}p_{ij}}{\mathrm{d}t} &= \mathit{cycle}_{ij}"),
        ("reflected-flow", r"\left[x_{j} < x_{i}\right]"),
        ("stoma", r"\frac{\mathrm{d}a_{i}}{\mathrm{d}t} &= \rho - \mu a_{i} - \frac{1}{V_i} \sum_j l_{ij} J_{ij}"),
        ("stoma", r"In the cells where $\mathit{sink}_{i} \ne 0$, $a_{i}$ is fixed at $0$"),
        ("stoma", r"The field $\mathit{sink}$ is $1$ in 1 of the 11 cells"),
        ("every function", r"{\log{\left(u_{i} \right)}} & \text{if } u_{i} > 0 \\ {- k} & \text{otherwise}"),
        ("nested sums and fixed walls", r"\sum_j \frac{l_{ij} b_{j} a_{j}}{\sum_m l_{im} b_{m}}"),
        ("nested sums and fixed walls", r"r &= k^{2}"),
        ("nested sums and fixed walls", r"On the walls where $V_i < V_j$, $\mathit{pin}_{ij}$ is fixed at $k l_{ij}$"),
    ],
)
def test_the_latex_reads_as_a_modeller_would_write_it(name, part):
    assert part in latex_document(system_of(name))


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


def test_each_term_of_a_decay_is_subtracted():
    model = ax.Model("m", {"k": 1}, {"x": {"production": "1", "decay": "k + x"}})
    assert "&= 1 - k - x" in latex_document(ax.System(model, ax.Tissue.line(1)))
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
