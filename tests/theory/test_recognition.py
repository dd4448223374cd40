"""The paper's form is recognised however it is written, and any other model is told which hypothesis fails."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import auxauto as ax
from auxauto.theory.lemma.recognition import recognised
from support.problems import DATA, on, random_tissue

SMITH = ax.models.smith()
IRREGULAR = random_tissue(np.random.default_rng(3), 5)
"""It has mirrors, ghosts and a cell without walls."""
CONNECTED = ax.Tissue.graph([(0, 1), (1, 2), (1, 3)], sizes=[1, 2, 3, 1], contacts=[1, 0.5, 2])
REACTION = "rho_IAA/(1 + kappa_IAA*a) - mu_IAA*a"
PSI = "p_i*a_i^2/(1 + kappa_T*a_j^2)"
DEFINE = {
    "total": "sum(l*exp(c1*a_j))",
    "pin": "p_i*l*exp(c1*a_j)/total_i",
    "out": "pin_ij*a_i^2/(1 + kappa_T*a_j^2)",
}
EXCHANGE = "sum(D*l*(a_j - a_i) + T*(out_ji - out_ij))/V"
WITHOUT_GEOMETRY = {"total": "sum(exp(c1*a_j))", "pin": "p_i*exp(c1*a_j)/total_i"}


def smith(exchange=EXCHANGE, fields=None, terms=None, **define):
    auxin = {"initial": 2.5, "rate": f"{REACTION} + {exchange}", **(terms or {})}
    pin = {"initial": 4.5, "rate": "(rho_PIN0 + rho_PIN*a)/(1 + kappa_PIN*p) - mu_PIN*p"}
    return ax.Model("own", SMITH.parameters, {"a": auxin, "p": pin}, define=DEFINE | define, fields=fields)


def simple(exchange, parameters=None, **define):
    parameters = parameters or {"T": 0, "b": 0.5}
    return ax.Model("simple", parameters, {"a": {"rate": f"2 - a + {exchange}"}}, define=define)


def chain(first, link, name="d"):
    return {f"{name}0": first} | {f"{name}{k + 1}": link.replace("#", f"{name}{k}") for k in range(24)}


def assert_same_series(system, expected):
    found, wanted = ax.asymptotics(system), ax.asymptotics(expected)
    for name in wanted.eta:
        assert abs(wanted.eta[name]).max() > 0.01
        assert found.eta[name] == pytest.approx(wanted.eta[name], rel=1e-9, abs=1e-12)
        assert found.zeta[name] == pytest.approx(wanted.zeta[name], rel=1e-9, abs=1e-11)
    return found, wanted


def failures(system):
    lemma = ax.check_lemma(system)
    assert (lemma.verdict, lemma.holds, lemma.eta) == ("inapplicable", False, None)
    return {name: finding.detail for name, finding in lemma.hypotheses.items() if finding.status == "fails"}


WAYS = {
    "one sum": smith(),
    "several sums": smith("D*(sum(l*a_j) - a*sum(l))/V + T*sum(out_ji)/V - T/V*sum(out_ij)"),
    "V inside": smith("sum(D*l*(a_j - a_i)/V + T*out_ji/V_i - T*out_ij/V)"),
    "one flux with T": smith("sum(J_ji - J_ij)/V", J="D*l*a_i + T*out_ij"),
    "net flux": smith("-loss/V", J="D*l*(a_i - a_j) + T*(out_ij - out_ji)", loss="sum(J_ij)"),
    "nested sum": smith(out=f"{PSI}*l*exp(c1*a_j)/sum(l*exp(c1*a_j))"),
    "factors outside": smith(
        "D*sum(l*(a_j - a))/V + T/V*(w*sum(l*s_j) - s*sum(l*w_j))",
        w="exp(c1*a)/(1 + kappa_T*a^2)",
        s="p*a^2/total",
    ),
    "relative weights": smith(total="sum(l*exp(c1*(a_j - a_i)))", pin="p_i*l*exp(c1*(a_j - a_i))/total_i"),
    "derived parameters": smith("sum(2*h*l*(a_j - a_i) + s*(out_ji - out_ij)/3)/V", h="D/2", s="3*T"),
    "shorthand and rate": smith("T*sum(out_ji - out_ij)/V", terms={"diffusion": "D"}),
    "half in shorthand": smith(
        "T*sum(out_ji - out_ij)/V/2", terms={"diffusion": "D", "psi": f"{PSI}/2", "phi": "exp(c1*a)"}
    ),
    "shorthand with definitions": smith(
        "0", terms={"diffusion": "d", "psi": "f_ij", "phi": "w"}, d="D", f=PSI, w="exp(c1*a)"
    ),
    "uniform field": smith(f"{EXCHANGE} - zone*a", fields={"zone": 0}),
    "nothing fixed": smith(fields={"sink": 0}, terms={"fixed": {"where": "sink", "value": 0}}),
}


@pytest.mark.parametrize("way", WAYS)
def test_smiths_terms_are_found_however_they_are_written(way):
    tissue = CONNECTED if way == "factors outside" else IRREGULAR
    terms = recognised(ax.System(WAYS[way], tissue), 30)
    chance = np.random.default_rng(0)
    for name, wanted in SMITH.variables.items():
        found = terms.variables[name]
        point = {s: terms.constants.get(s.name, chance.uniform(0.5, 2)) for s in found.production.free_symbols}
        assert float((found.production - wanted.production + wanted.decay).subs(point)) == pytest.approx(0, abs=1e-14)
        assert (found.diffusion, found.psi, found.phi) == (wanted.diffusion, wanted.psi, wanted.phi)


def test_smith_written_with_sums_has_the_verdict_series_and_formulas_of_the_built_in_model():
    own, built_in = (ax.System(model, IRREGULAR, D=0) for model in (WAYS["one flux with T"], SMITH))
    found, wanted = ax.check_lemma(own), ax.check_lemma(built_in)
    assert found.holds and (found.steps, found.hypotheses) == (wanted.steps, wanted.hypotheses)
    assert "Recognised for a: diffusion = D, psi = " in repr(found)
    found, wanted = assert_same_series(own, built_in)
    assert dict(found.closed_forms()) == dict(wanted.closed_forms())
    assert_same_series(own.with_parameters(D=1), built_in.with_parameters(D=1))


@pytest.mark.parametrize(
    ("exchange", "define"),
    [
        ("T*(sum(l*w_i*a_j/total_j) - a)/V", {"total": "sum(l*w_j)"}),
        ("T*sum(f_ji - f_ij)/V", {"f": "a_i*l*w_j/total_i", "total": "sum(l) + b*sum(l*a_j)", "w": "1 + b*a"}),
        ("T*sum(f_ji - f_ij)/V", {"f": "a_i*l*w_j/mean_i/sum(l)", "mean": "sum(l*w_j)/sum(l)"}),
    ],
    ids=["outflow without a sum", "total in two sums", "mean weight"],
)
def test_shares_that_add_up_to_one_are_seen_to_do_so(exchange, define):
    define = {"w": "1 + b*a/(1 + a)"} | define
    shorthand = ax.Model("m", {"b": 0.5}, {"a": {"production": "2 - a", "psi": "a_i", "phi": define["w"]}})
    assert_same_series(ax.System(simple(exchange, **define), CONNECTED), ax.System(shorthand, CONNECTED))


def test_an_outflow_without_a_sum_is_another_model_in_a_cell_without_walls():
    model = simple("T*(sum(l*a_j/total_j) - a)/V", total="sum(l)")
    assert "without walls, as in cell 4" in failures(ax.System(model, IRREGULAR))["alike"]


def test_a_model_without_geometry_has_the_form_on_equal_cells_alone():
    model = smith("sum(D*(a_j - a_i) + T*(out_ji - out_ij))", **WITHOUT_GEOMETRY)
    pairs = [(0, 1), (1, 2), (1, 3)]
    equal = ax.Tissue.graph(pairs, sizes=2, contacts=0.5)
    found, wanted = ax.asymptotics(ax.System(model, equal)), ax.asymptotics(ax.System(SMITH, ax.Tissue.graph(pairs)))
    assert found.eta["a"] == pytest.approx(wanted.eta["a"]) and found.zeta["a"] == pytest.approx(wanted.zeta["a"])
    assert "all sizes are V = 2 and all contacts are l = 0.5, but not on every tissue" in repr(found)
    assert str(found.closed_forms()["psi[a]"]) == "V*a**2*p/(a**2*kappa_T + 1)"
    unequal = ax.System(model, ax.Tissue.graph(pairs, sizes=[1, 2, 1, 1]))
    assert "only if all sizes are equal" in failures(unequal)["geometry"]


def test_jonssons_model_has_the_form_where_its_k_is_zero():
    terms = {"production": "0.1 - 0.1*a", "diffusion": "1", "psi": "a_i", "phi": "a"}
    shorthand = ax.System(ax.Model("m", {}, {"a": terms}), ax.Tissue.line(4))
    assert "form where k = 0" in repr(assert_same_series(on("line:4", "jonsson", k=0), shorthand)[0])


def test_profiles_drawn_together_are_named_by_the_field_that_sets_them_apart():
    systems = [ax.System(WAYS["uniform field"], ax.Tissue.line(3), fields={"zone": [v] * 3}, T=0.1) for v in (0, 2)]
    axes = Figure().subplots()
    ax.plot([ax.asymptotics(system, order=1) for system in systems], ax=axes)
    assert [line.get_label().strip() for line in axes.lines] == ["T = 0.1, zone = 0", "T = 0.1, zone = 2"]


def test_a_uniform_field_is_a_parameter_of_the_formulas_and_sets_branches_apart():
    model = ax.Model("m", {}, {"a": {"rate": "supply - a", "psi": "a_i"}}, fields={"supply": 1})
    theory = ax.asymptotics(ax.System(model, ax.Tissue.line(3), fields={"supply": [3, 3, 3]}))
    assert theory.eta["a"] == pytest.approx([0, 1.5, -1.5]) and str(theory.closed_forms()["a*"]) == "supply"
    branch = ax.continue_equilibria(ax.System(model, ax.Tissue.line(3)), "T", (0, 0.01), engine="sparse")
    with pytest.raises(ax.InputError, match="another value of supply"):
        theory.compare(branch)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (on("ring:4", "merks"), {"cells": "has p on walls"}),
        (on("ring:4", DATA / "models/apoplast.toml"), {"cells": "has w and p on walls"}),
        (
            ax.System(ax.Model.read("stoma"), CONNECTED, fields={"sink": {2}}),
            {"cells": "p on walls", "alike": "a is fixed in cell 2"},
        ),
        (on("ring:4", "jonsson"), {"shares": "do not add up to one"}),
        (on("ring:4", DATA / "models/collier.toml"), {"flux": "neighbours act on n other than by a flux"}),
        (on("line:4", DATA / "models/reflected-flow.toml"), {"alike": "the position x"}),
        (ax.System(WAYS["uniform field"], CONNECTED, fields={"zone": {1}}), {"alike": "the field zone"}),
    ],
    ids=["merks", "apoplast", "stoma", "jonsson", "collier", "reflected-flow", "central zone"],
)
def test_published_models_are_told_which_hypothesis_fails(system, expected):
    found = failures(system)
    assert found.keys() == expected.keys() and all(expected[name] in found[name] for name in found)
    with pytest.raises(ax.InputError, match=next(iter(expected.values()))):
        ax.asymptotics(system)


SHARED = "T*sum(f_ji - f_ij)/V"


@pytest.mark.parametrize(
    ("model", "hypothesis", "words"),
    [
        (simple("sum(l*(a_i + a_j)*(a_j - a_i))/V"), "passive", "depends on the state"),
        (simple("b*sum(f_ji - f_ij)/V", f="a_i*l/sum(l)"), "transport", "no parameter T multiplies"),
        (simple(SHARED, {"b": 1}, f="a_i*l/sum(l)", T="2*b"), "transport", "no parameter T multiplies"),
        (simple(SHARED, f="l*a_i^2"), "shares", "not shared out"),
        (simple(SHARED, f="l*(a_i + a_j)/sum(l*(a_i + a_j))"), "shares", "phi of the neighbour alone"),
        (simple(SHARED, f="a_i*l*a_j/(1e-30 + sum(l*a_j))"), "shares", "do not add up to one"),
        (simple(SHARED, f="a_i*l^2/sum(l^2)"), "geometry", "all contacts are equal"),
        (simple("T*sum(f_ji - f_ij - 1e-30*f_ji)/V", f="a_i*l/sum(l)"), "flux", "other than by a flux"),
        (simple("T*sum(f_ji - f_ij*V_j/V_i)/V", f="a_i*l/sum(l)"), "geometry", "sizes"),
        (simple("b*sum(l)"), "alike", "depends on a cell's walls"),
        (simple("b/V"), "geometry", "all sizes are equal"),
        (ax.Model("m", {}, {"a": {"production": "1 - a", "psi": "a_i^2*sum(l)"}}), "shares", "not shared out"),
        (ax.Model("m", {}, {"a": {"production": "1 - a", "psi": "a_i", "phi": "sum(a_j)"}}), "shares", "more than"),
    ],
)
def test_a_near_miss_is_named_and_never_proved(model, hypothesis, words):
    found = failures(ax.System(model, CONNECTED))
    assert list(found) == [hypothesis] and words in found[hypothesis]


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_recognised_has_the_rates_of_the_model_as_written(seed):
    """The odd seeds spoil one part, on a tissue where that shows."""
    chance = np.random.default_rng(seed)
    parts = {
        "psi": chance.choice(["a_i", "a_i^2/(b + a_j)", "exp(a_i - a_j) - b", "min(a_i, 1) + T"]),
        "phi": chance.choice(["1", "b^a_j", "a_j/(b + a_j)", "3*tanh(a_j)"]),
        "passive": chance.choice(["b*l*(a_j - a_i)", "l*a_j/3 - l*a_i/3", "0"]),
        "back": "f_ji",
    }
    parts["weight"] = parts["phi"]
    if seed % 2:
        spoiled = chance.choice(["back", "weight", "passive"])
        parts[spoiled] = f"({parts[spoiled]} + 1e-9*l*a_j^2)"
    exchange = chance.choice(["sum({passive} + T*({back} - f_ij))/V", "sum(({passive})/V) + T/V*sum({back} - f_ij)"])
    model = simple(exchange.format(**parts), f="({psi})*l*({weight})/sum(l*({phi}))".format(**parts))
    system = ax.System(model, IRREGULAR, T=0.7)
    terms = recognised(system, 30)
    assert isinstance(terms, list) == bool(seed % 2)
    if not seed % 2:
        found = {kind: getattr(terms.variables["a"], kind) for kind in ("production", "diffusion", "psi", "phi")}
        shorthand = ax.System(ax.Model("m", system.parameters, {"a": found}), IRREGULAR)
        state = chance.uniform(0.5, 2, system.size)
        assert shorthand.rhs(state) == pytest.approx(system.rhs(state), rel=1e-12)


def test_a_difference_that_no_test_point_shows_is_left_undecided():
    system = ax.System(simple(f"{SHARED} + sum(max(a_j - 1000, 0))", f="a_i*l/sum(l)"), CONNECTED)
    lemma = ax.check_lemma(system)
    assert (lemma.verdict, lemma.hypotheses["form"].status, lemma.eta) == ("undecided", "undecided", None)
    assert json.loads(lemma.to_json())["holds"] is False


@pytest.mark.slow
def test_long_chains_of_definitions_keep_their_names():
    """Each link uses the last twice. It turns 1/x into 1/x + 1, so the chains end in b/(1 + 24 b) and a/(1 + 24 a)."""
    define = chain("b", "#/(1 + #)", "c") | chain("a", "#/(1 + #)")
    model = simple(f"c24*sum(l*(a_j - a))/V + d24 + {SHARED}", f="d24_i*l/sum(l)", **define)
    terms = {"production": "2 - a + a/(1 + 24*a)", "diffusion": "b/(1 + 24*b)", "psi": "a_i/(1 + 24*a_i)"}
    own, short = (ax.System(m, ax.Tissue.line(3), b=0.5) for m in (model, ax.Model("m", {"b": 0.5}, {"a": terms})))
    found = ax.asymptotics(own)
    assert (
        found.zeta["a"] == pytest.approx(ax.asymptotics(short).zeta["a"]) and "d_{24}" in found.closed_forms().latex()
    )
    assert ax.check_lemma(own).holds


def test_a_long_chain_on_walls_is_undecided_at_once():
    model = simple(SHARED, f="d24_ij*l/sum(l)", **chain("a_i*a_j", "#_ij/(1 + #_ij)"))
    lemma = ax.check_lemma(ax.System(model, CONNECTED))
    assert lemma.verdict == "undecided" and "too long" in lemma.hypotheses["form"].detail


@pytest.mark.parametrize(
    ("changes", "failing"),
    [
        ({"psi": "1 + (a_j > a_i)"}, {"psi"}),
        ({"phi": "2 + sign(a - 1)"}, {"phi"}),
        ({"rate": "where(a < 1, 0, 1 - a)"}, {"reaction"}),
        ({"rate": "where(a > 5, a^2, 0)", "psi": "exprel(a_i - a_j)*step(a_i)", "phi": "erf(a)"}, set()),
        ({"rate": "T*a"}, {"reaction"}),
    ],
)
def test_a_jump_breaks_a_hypothesis_only_at_the_homogeneous_state(changes, failing):
    model = ax.Model("m", {}, {"a": {"production": "1 - a", "psi": "a_i"} | changes})
    lemma = ax.check_lemma(system := ax.System(model, ax.Tissue.line(3)))
    assert {name for name, finding in lemma.hypotheses.items() if finding.status == "fails"} == failing
    assert lemma.holds == (not failing)
    if failing:
        with pytest.raises(ax.AuxautoError, match="first order"):
            ax.asymptotics(system, order=1)
