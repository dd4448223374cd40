"""The lemma is proved where it is true, refuted where it is false, and otherwise left open."""

import json
import operator
import os
import threading
import time
from fractions import Fraction

import networkx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from auxauto.models.expressions import parse_expression, symbol
from auxauto.models.model import local_model
from auxauto.system.expanded import CellEquations
from auxauto.theory.lemma.neighbourhoods import covering_neighbourhoods, neighbourhoods
from auxauto.theory.symbolic.expansion import Ansatz
from auxauto.theory.symbolic.intervals import value_if_not_zero
from auxauto.theory.symbolic.nested_fractions import is_zero_as_fraction
from auxauto.theory.symbolic.reduction import decide, tidied
from auxauto.theory.symbolic.terms import ModelTerms, T
from auxauto.theory.symbolic.time_limit import within
from auxauto.theory.tissue_quantities import geometric_factors
from reference.equations import paper_rhs
from support.problems import on, random_tissue

GRAPHS = [graph for graph in networkx.graph_atlas_g() if 2 <= len(graph) <= 6 and networkx.is_connected(graph)]
MISPRINT = "-rho_IAA*kappa_IAA/(1 + kappa_IAA*a^2) - mu_IAA"


def tissue_of(graph):
    return ax.Tissue.graph(list(graph.edges))


def simple(tissue="line:4", parameters=None, **changes):
    terms = {"production": "1", "decay": "a", "diffusion": "1", "psi": "a_i"} | changes
    return ax.System(ax.Model("simple", parameters or {}, {"a": terms}), ax.Tissue.read(tissue))


def xi_by_counting(walls):
    return 1 - sum(1 / len(beyond) for _, beyond in walls)


@pytest.mark.parametrize(
    ("components", "graphs"),
    [
        pytest.param(1, GRAPHS[:9], id="up to four cells"),
        pytest.param(1, GRAPHS[9:], id="five and six cells", marks=pytest.mark.slow),
        pytest.param(2, GRAPHS, id="two components", marks=pytest.mark.slow),
    ],
)
def test_each_small_graph_has_a_proof_and_only_regular_ones_stay_flat(components, graphs, monkeypatch):
    # Under a time limit each proof has a process of its own, and cannot use what sympy has cached for the last.
    monkeypatch.setattr("auxauto.theory.lemma.outcome.within", lambda _, work: (list(work()), ""))
    assert len(GRAPHS) == 142
    for graph in graphs:
        lemma = ax.check_lemma(tissue_of(graph), components=components)
        assert lemma.verdict == "proved" and lemma.holds
        assert lemma.stays_homogeneous == networkx.is_regular(graph)


@pytest.mark.parametrize("components", [2, 3])
def test_one_proof_covers_all_small_graphs_side_by_side(components):
    assert ax.check_lemma(tissue_of(networkx.disjoint_union_all(GRAPHS)), components=components).verdict == "proved"


@pytest.mark.parametrize(
    "graphs",
    [
        GRAPHS[:5],
        pytest.param(GRAPHS[5:30], marks=pytest.mark.slow),
        pytest.param(GRAPHS[30:], marks=pytest.mark.paper),
    ],
    ids=["the five smallest", "up to five cells", "six cells"],
)
def test_the_explicit_profile_solves_whole_graphs_without_any_shortcut(graphs):
    """Plain substitution and sympy's own derivative, with the inverse of J written out."""
    terms, y = ModelTerms.undefined(1), symbol("y1")
    functions = terms.variables["y1"]
    slope = functions.psi.subs({symbol("y1_i"): y, symbol("y1_j"): y}) / (functions.production - functions.decay).diff(
        y
    )
    for graph in graphs:
        sizes = sympy.symbols(f"V:{len(graph)}")
        contacts = [dict.fromkeys(graph[i], 1) for i in range(len(graph))]
        equations = CellEquations(terms.lowered, contacts, [sizes], [0] * len(graph))
        eta = [sympy.Dummy() for _ in sizes]
        ansatz = {cell["y1"]: y + T * eta[i] for i, cell in enumerate(equations.unknowns)} | {symbol("D1"): 0}
        for i in graph:
            xi = 1 - sum(sympy.Rational(1, graph.degree[j]) for j in graph[i])
            first = equations.rate("y1", i).xreplace(ansatz).diff(T).subs(T, 0).doit()
            assert sympy.cancel(first.xreplace({eta[i]: xi / sizes[i] * slope})) == 0


def test_the_expansion_is_the_series_of_the_equations():
    system = on("line:3", "chitwood")
    equations = CellEquations.on(local_model(system.model), system.tissue, system.tissue.sizes[None])
    eta = [sympy.symbols(f"u{i} v{i}") for i in range(3)]
    ansatz = {
        y: symbol(name) + T * eta[i][v]
        for i, cell in enumerate(equations.unknowns)
        for v, (name, y) in enumerate(cell.items())
    }
    for rate in system.equations().values():
        assert sympy.expand(Ansatz(equations, eta).order_1(rate) - rate.xreplace(ansatz).diff(T).subs(T, 0)) == 0


@pytest.mark.parametrize("model", ["smith", "chitwood", "smith-fixed-pin"])
def test_built_in_models_are_proved_on_an_irregular_tissue(model):
    lemma = ax.check_lemma(ax.System(ax.Model.read(model), random_tissue(np.random.default_rng(1), 6)))
    assert lemma.holds and lemma.residual is None and lemma.stays_homogeneous is False


def test_a_model_with_two_transported_variables_is_proved():
    variables = {
        "u": {
            "production": "V/(1 + v^n)",
            "decay": "tanh(u) + u",
            "diffusion": "xi/3",
            "psi": "u_i^n*v_j",
            "phi": "2 + 2*v",
        },
        "v": {"production": "sqrt(u)", "decay": "max(v, v/2)", "psi": "v_i/(1 + u_j)", "phi": "u^n/(1 + u^n)"},
    }
    assert ax.check_lemma(ax.System(ax.Model("own", {"V": 2, "n": 2.5, "xi": 1}, variables), ax.Tissue.line(4))).holds


def test_the_row_of_150_has_the_published_numbers():
    lemma = ax.check_lemma(on("line:150"))
    assert dict(lemma.homogeneous) == pytest.approx({"a": 2.458039891549808, "p": 4.483011029036367}, rel=1e-14)
    assert lemma.xi.tolist() == [0] * 148 + [-0.5, 0.5]
    assert lemma.eta["a"][-3:] == pytest.approx([0.28489483, 0.42959695, -1.27540315], abs=1e-8)
    assert lemma.boundary.tolist() == [148, 149] and lemma.interior.tolist() == list(range(148))
    with pytest.raises(ValueError, match="read-only"):
        lemma.xi[0] = 1


def test_one_proof_covers_a_large_lattice():
    lemma = ax.check_lemma(on("hex:50x50"))
    assert lemma.holds and lemma.neighbourhoods == 1


@given(st.integers(0, 10**6), st.integers(3, 12))
def test_every_cell_is_covered_by_a_neighbourhood(seed, cells):
    tissue = random_tissue(np.random.default_rng(seed), cells)
    walls = tissue.contact_matrix.toarray() > 0
    beyond = [sorted((walls[j].sum() for j in np.flatnonzero(walls[i]) if j != i), reverse=True) for i in range(cells)]
    assert {kind[1:] for kind in neighbourhoods(tissue)} == {(walls[i, i], tuple(beyond[i])) for i in range(cells)}
    isolated, (_, is_mirrored, largest) = covering_neighbourhoods(tissue)
    assert isolated == (cells - 1, False, ()) and is_mirrored and min(largest) >= 2
    assert all(len(own) <= len(largest) and all(map(operator.le, own, largest)) for own in beyond)


@pytest.mark.parametrize("tissue", ["line:1", "line:1,left=free", "line:2,left=free"])
def test_the_smallest_tissues_are_proved_and_stay_flat(tissue):
    for equal in (False, True):
        lemma = ax.check_lemma(on(tissue), equal_contacts=equal)
        assert lemma.holds and lemma.stays_homogeneous and lemma.neighbourhoods == 1


@given(st.integers(0, 10**6), st.integers(3, 12))
def test_xi_is_the_drift_of_the_flat_state_and_adds_up_to_zero(seed, cells):
    system = ax.System(ax.models.smith(), random_tissue(np.random.default_rng(seed), cells), T=1)
    a, p = 2.458039891549808, 4.483011029036367
    drift = paper_rhs(system, np.tile([a, p], cells))[::2] * system.tissue.sizes
    xi = geometric_factors(system.tissue)
    assert xi == pytest.approx(-drift / (p * a**2 / (1 + a**2)), abs=1e-12)
    assert abs(xi.sum()) < 1e-12 and xi[-1] == 0  # the last cell has no walls


def test_equal_total_contacts_keep_the_state_flat_whatever_the_sizes():
    tissue = ax.Tissue.graph([(0, 1), (1, 2)], sizes=[1, 2, 7], contacts=[0.1, 0.2], neumann=[0.2, 0, 0.1])
    lemma = ax.check_lemma(ax.System(ax.models.smith(), tissue))
    assert lemma.stays_homogeneous and not len(lemma.boundary) and not lemma.eta["a"].any()


def test_the_corners_of_the_hexagons_have_these_factors():
    """By counting: the top left cell has neighbours with 4 and 5 walls, so its xi is 1 - 1/4 - 1/5."""
    xi = geometric_factors(ax.Tissue.hexagonal(50, 50))
    assert xi[[0, 50, 98]] == pytest.approx([Fraction(11, 20), Fraction(-5, 12), Fraction(-9, 20)])
    assert np.flatnonzero(xi < -0.42).tolist() == [98, 2401]


@pytest.mark.parametrize(
    "wrong",
    [
        lambda walls: 1 - sum(contact / sum(own for own, _ in walls) for contact, _ in walls),
        lambda walls: sum(contact / sum(beyond) for contact, beyond in walls) - 1,
        lambda walls: 1 - sum(contact / sum(beyond) for contact, beyond in walls) + sympy.Rational(1, 10**20),
        xi_by_counting,
    ],
    ids=["own contacts", "sign", "barely", "ignores contacts"],
)
@pytest.mark.parametrize("subject", [ax.Tissue.line(4), on("line:4")], ids=["undefined", "smith"])
def test_a_wrong_xi_is_refuted(subject, wrong):
    lemma = ax.check_lemma(subject, xi=wrong)
    assert lemma.verdict == lemma.steps["order_1"].status == "refuted" and not lemma.holds
    assert sympy.simplify(lemma.residual) != 0 and "Residual: " in repr(lemma)


def test_counting_neighbours_is_right_on_equal_contacts():
    assert ax.check_lemma(on("hex:3x4"), xi=xi_by_counting, equal_contacts=True).verdict == "proved"


def test_the_misprinted_derivative_is_refuted_with_its_residual():
    lemma = ax.check_lemma(on("line:150"), jacobian={("a", "a"): MISPRINT})
    a, rho, kappa, eta = map(symbol, ("a", "rho_IAA", "kappa_IAA", "eta[a,0]"))
    assert lemma.verdict == "refuted"
    assert sympy.cancel(lemma.residual - eta * rho * kappa * (1 / (1 + kappa * a**2) - 1 / (1 + kappa * a) ** 2)) == 0


def test_a_mistake_that_the_default_values_hide_is_refuted():
    entry = "-rho_IAA/(1 + kappa_IAA*a)^2 - mu_IAA"  # lacks a factor kappa_IAA, which is 1
    assert ax.check_lemma(on("line:4"), jacobian={("a", "a"): entry}).verdict == "refuted"


def test_a_derivative_that_is_right_only_at_the_homogeneous_state_is_proved():
    entry = "-mu_IAA*a*kappa_IAA/(1 + kappa_IAA*a) - mu_IAA"
    assert ax.check_lemma(on("line:2"), jacobian={("a", "a"): entry}).verdict == "proved"


def test_a_derivative_that_is_right_only_at_another_root_is_not_proved():
    system = simple(parameters={"r": 3}, production="(r - a)*(1 - a)", decay="0", initial=0.9)
    assert ax.check_lemma(system, jacobian={("a", "a"): "r - 1"}).verdict == "refuted"


def test_a_model_whose_production_holds_the_transport_is_refuted():
    lemma = ax.check_lemma(simple(parameters={"k": 2}, production="1 + k*T"))
    assert (lemma.verdict, lemma.residual, lemma.eta) == ("refuted", symbol("k"), None)
    assert lemma.hypotheses["reaction"].status == "fails"


@pytest.mark.parametrize(
    ("changes", "failing"),
    [
        ({"production": "0", "decay": "0"}, {"jacobian", "diffusion"}),
        ({"production": "2*a - 1", "decay": "a^2", "initial": 1.5}, {"jacobian", "diffusion"}),
        ({"production": "2", "decay": "a^2", "psi": "a_i^2 - 2"}, {"psi"}),
        ({"production": "0", "decay": "a + a^3"}, {"psi"}),
        ({"psi": None}, {"psi"}),
        ({"psi": "1/(a_i - a_j)"}, {"psi"}),
        ({"psi": "max(1, (a_i - a_j)/(log(a_i) - log(a_j)))"}, {"psi"}),
        ({"production": "2", "decay": "a^2", "phi": "a^2 - 2"}, {"phi"}),
        ({"decay": "a + abs(a - 1)/2"}, {"reaction"}),
        ({"production": "1 + a", "decay": "a/2", "diffusion": "1/4"}, {"diffusion"}),  # 1/2 - 2 D = 0 on two cells
        ({"phi": "exp(900*a)"}, set()),
        ({"production": "1e-18", "decay": "1e-9*a", "psi": "a_i^3"}, set()),
    ],
)
def test_each_hypothesis_fails_on_its_own(changes, failing):
    lemma = ax.check_lemma(simple("line:2", **changes))
    assert {name for name, finding in lemma.hypotheses.items() if finding.status == "fails"} == failing
    assert lemma.holds == json.loads(lemma.to_json())["holds"] == (not failing)


def test_a_state_that_is_not_found_leaves_its_hypotheses_open():
    lemma = ax.check_lemma(simple(decay="0"))
    assert {finding.status for finding in lemma.hypotheses.values()} == {"undecided"}
    assert not lemma.holds and lemma.homogeneous is lemma.eta is lemma.stays_homogeneous is None


def test_a_psi_that_vanishes_keeps_the_state_flat_unless_it_does_so_only_without_transport():
    assert ax.check_lemma(simple(psi="a_i - a_j")).stays_homogeneous is True
    assert ax.check_lemma(simple(psi="T*a_i")).stays_homogeneous is None


def test_a_simplification_that_does_not_end_is_cut_off():
    """This is zero, but only multiplying it out shows that."""
    s = "a + p + D + c1 + kappa_T + mu_PIN"
    entry = f"-rho_IAA*kappa_IAA/(1 + kappa_IAA*a)^2 - mu_IAA + (({s})^2 - 1)^150 - ({s} - 1)^150*({s} + 1)^150"
    lemma = ax.check_lemma(on("line:4"), jacobian={("a", "a"): entry}, time_limit=1)
    assert (lemma.verdict, lemma.holds) == ("undecided", False)
    assert lemma.steps["order_1"].detail == "cut off after 1 s"


def test_the_time_limit_keeps_what_was_done_works_in_a_thread_and_leaves_no_process():
    def work():
        yield os.getpid()
        time.sleep(600)

    found = []
    thread = threading.Thread(target=lambda: found.append(within(0.5, work)))
    thread.start()
    thread.join()
    (((child,), stop),) = found
    assert stop == "cut off after 0.5 s"
    with pytest.raises(ChildProcessError):
        os.waitpid(child, os.WNOHANG)


def test_work_that_needs_too_much_memory_is_cut_off():
    assert within(30, lambda: [len(bytes(3 * 2**30))]) == ([], "cut off for lack of memory")


def test_only_algebra_proves_and_only_a_value_refutes():
    x = symbol("x")
    assert decide(sympy.sin(x) ** 2 + sympy.cos(x) ** 2 - 1).verdict == "proved"
    assert decide(sympy.exp(x) * sympy.Rational(1, 10**60)).verdict == "refuted"
    assert decide(sympy.Max(x - 1000, 0)).verdict == "undecided"  # zero at every test point, but not everywhere


def test_huge_terms_that_cancel_refute_nothing():
    x = symbol("x")
    assert (
        decide(10**200 * (x + 1) ** 2 - 10**200 * (x**2 + 2 * x + 1) + x * (x + 3) - x**2 - 3 * x).verdict == "proved"
    )


@pytest.mark.parametrize(
    "function",
    ["exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "log10", "abs"],
)
def test_bounds_know_each_function_of_a_model_and_its_derivative(function):
    x = symbol("x")
    formula = parse_expression(f"{function}(x) + min(x, 2)^x + exp(1)*pi + max(x, 1/9)", {"x": None})
    for expression in (formula, formula.diff(x)):
        assert value_if_not_zero(expression, {x: 0.3}) == pytest.approx(float(expression.subs(x, 0.3)), rel=1e-14)
    assert value_if_not_zero(sympy.log(x) + sympy.sqrt(x), {x: -1}) is None


LEAVES = st.sampled_from(
    [*sympy.symbols("x y l m"), sympy.sin(sympy.Symbol("x")), sympy.Integer(2), sympy.Rational(1, 3)]
)
FORMULAS = st.recursive(
    LEAVES,
    lambda parts: st.tuples(parts, parts).flatmap(lambda p: st.sampled_from([p[0] + p[1], p[0] * p[1], p[0] / p[1]])),
    max_leaves=8,
)


@settings(max_examples=30)
@given(FORMULAS, FORMULAS)
def test_tidying_keeps_the_value_and_fractions_are_zero_as_sympy_finds(first, second):
    assert sympy.cancel(tidied(first - second, set(sympy.symbols("l m"))) - first + second) == 0
    assert is_zero_as_fraction(first - sympy.together(first))
    point = dict(zip(sympy.symbols("x y l m"), (0.731, 1.377, 2.119, 0.419), strict=True))
    assert not is_zero_as_fraction(first - second) or abs((first - second).xreplace(point)) < 1e-9


@pytest.mark.parametrize(
    ("subject", "keywords", "message"),
    [
        ("line:4", {}, "System or a Tissue"),
        (on("line:4"), {"components": 2}, "own components"),
        (ax.Tissue.line(4), {"components": 21}, "at most 20"),
        (ax.Tissue.line(4), {"components": 0}, "at least 1"),
        (ax.Tissue.line(4), {"jacobian": {}}, "need a System"),
        (on("line:4"), {"jacobian": {("a", "q"): 1}}, "Unknown variable 'q'"),
        (on("line:4"), {"jacobian": {"a": 1}}, "pairs of variables"),
        (on("line:4"), {"xi": [0, 0, 0, 0]}, "must be a function"),
        (on("line:4"), {"xi": lambda walls: "x"}, "must return a number"),
        (on("line:4"), {"xi": lambda: 0}, "xi failed"),
        (on("line:4"), {"time_limit": 0}, "above 0"),
    ],
)
def test_bad_input_is_named(subject, keywords, message):
    with pytest.raises(ax.InputError, match=message):
        ax.check_lemma(subject, **keywords)
