"""The general language: what its expressions mean, against values worked out by hand, and what it refuses."""

import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto._base.toml_lines import line_of
from auxauto.models import equations, names
from support.problems import general, on, random_tissue

# Cell 0 has a mirror of contact 5, and the walls are (0, 0), (0, 1), (1, 0), (1, 2) and (2, 1).
ROW = ax.Tissue.graph(
    [(0, 1), (1, 2)], sizes=[1, 2, 4], contacts=[2, 3], neumann=[5, 0, 0], positions=[(0, 7), (1, 8), (3, 9)]
)
STATE = {"a": [1, 10, 100], "p": [1, 2, 3, 4, 5]}
SMITHS = general("smith-with-sums", "line:1").model, ax.models.smith()
FILE = """\
name = "mine"

[parameters]
k = 2

[fields]
sink = 0

[define]
flow = "k*p_ij*a_i"
pool = "1 - sum(p_ij)"

[variables.a]
rate = "1 - a + sum(flow_ji - flow_ij)"
fixed = { where = "sink", value = 0 }

[variables.p]
on = "wall"
rate = "pool_i*a_j - p_ij"
"""


def defined(**define):
    variables = {"p": {"on": "wall", "rate": "-p_ij"}, "a": {"rate": "-a"}}
    model = ax.Model("m", {"k": 2}, variables, define=define, fields={"zone": 0.5})
    return ax.System(model, ROW, fields={"zone": {1: 3}})


def read(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return ax.Model.read(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(1)", [2, 2, 1]),
        ("sum(l*a_j)/V", [25, 151, 7.5]),
        ("sum(a_j - a)", [9, 81, -90]),
        ("sum(p_ij - 2*p_ji)", [-5, -7, -3]),
        ("l*p_ji", [5, 6, 4, 15, 12]),
        ("a_j/sum(a_j)", [1 / 11, 10 / 11, 1 / 101, 100 / 101, 1]),
        ("sum(around_j)", [112, 21, 101]),
        ("sum(a_j/sum(l))", [11 / 7, 101 / 5, 10 / 3]),
        ("x_j - x_i + y_i*V_j", [7, 15, 7, 34, 16]),
        ("zone*twice", [2, 12, 2]),
        ("(1 < a <= 10) + 2*(a == 100) + 4*(a != 1) + 8*(a >= 10) + 16*(a > 10)", [0, 13, 30]),
        ("where(x, step(a - 10), sign(-a))", [-1, 0.5, 1]),
    ],
)
def test_a_definition_has_the_values_worked_out_by_hand(text, expected):
    system = defined(q=text, around="sum(a_j)", twice="2*k")
    assert system.quantity("q", STATE) == pytest.approx(expected)
    assert system.model.quantities["q"] == ("wall" if len(expected) == 5 else "cell")


def test_a_state_lists_each_cell_and_then_its_walls():
    system = defined()
    assert system.tissue.walls.tolist() == [[0, 0], [0, 1], [1, 0], [1, 2], [2, 1]]
    assert system.vector(STATE).tolist() == [1, 1, 2, 10, 3, 4, 100, 5]
    assert " ".join(map(str, system.equations())) == "a[0] p[0,0] p[0,1] a[1] p[1,0] p[1,2] a[2] p[2,1]"


def test_the_jacobian_of_a_row_with_variables_on_walls_is_a_narrow_band():
    rows, columns = general("apoplast", "line:40").jacobian(dict.fromkeys(["a", "pool", "X", "w", "p"], 1)).nonzero()
    assert abs(rows - columns).max() < 2 * 7


def test_a_models_own_names_hide_the_geometry_but_the_shorthand_still_has_it():
    model = ax.Model("m", {"l": 7, "x_i": 3}, {"V": {"rate": "l*x_i", "diffusion": 1}})
    assert ax.System(model, ROW).rhs([1, 2, 2]) == pytest.approx([23, 20, 21])


def test_the_shorthand_adds_to_a_rate_which_brings_no_transport_parameter():
    model = ax.Model("m", {}, {"a": {"rate": "sum(l)", "production": 3, "decay": "a"}})
    assert list(model.parameters) == [] and ax.System(model, ROW).rhs([1, 1, 1]).tolist() == [9, 7, 5]


@given(st.integers(0, 10**6))
def test_smiths_model_with_sums_is_the_built_in_one_with_mirrors_and_ghosts_too(seed):
    random = np.random.default_rng(seed)
    tissue = random_tissue(random, 7)
    written, built_in = (ax.System(model, tissue, T=2) for model in SMITHS)
    state = random.uniform(0.5, 5, 14)
    assert written.rhs(state) == pytest.approx(built_in.rhs(state), abs=1e-11)
    for name in ("pin", "flux_a"):
        assert written.quantity(name, state) == pytest.approx(built_in.quantity(name, state), abs=1e-11)


@pytest.mark.parametrize("model", ["smith", "smith-fixed-pin", "jonsson", "merks", "stoma"])
def test_the_net_flux_is_all_that_a_cell_exchanges(model):
    tissue = random_tissue(np.random.default_rng(0), 6, has_ghosts=False)
    system = ax.System(ax.Model.read(model), tissue, T=1.5)
    state = np.random.default_rng(1).uniform(0.1, 2, system.size)
    first = [place for place, unknown in enumerate(system.equations()) if unknown.name.startswith("a[")]
    gain = (system.rhs(state) - system.with_parameters(T=0, D=0).rhs(state))[first]
    lost = np.bincount(tissue.walls[:, 0], system.quantity("flux_a", state), tissue.cells)
    assert -lost / (1 if model == "merks" else tissue.sizes) == pytest.approx(gain)


def test_a_fixed_cell_has_its_value_for_all_others_whatever_its_unknown_holds():
    variables = {"a": {"rate": "sum(a_j - a_i)", "fixed": {"where": "outer > 0", "value": "k*x"}}}
    system = ax.System(ax.Model("m", {"k": 2}, variables), ax.Tissue.line(4, left="free"))
    ends = 2 * system.tissue.positions[[0, 3], 0]
    assert system.quantity("a", [50, 1, 2, 60]) == pytest.approx([ends[0], 1, 2, ends[1]])
    assert system.rhs([50, 1, 2, 60])[1:3] == pytest.approx([ends[0], ends[1] - 3])
    assert system.rhs([ends[0], 1, 2, ends[1]])[[0, 3]].tolist() == [0, 0]


def test_sympy_expressions_give_the_same_model_as_text_and_survive_a_file(tmp_path):
    a, a_j, p_ij, k, zone = sympy.symbols("a a_j p_ij k zone")
    total = sympy.Function("sum")
    choice = sympy.Piecewise((k, (a > 5) & (zone >= 1)), (sympy.Heaviside(a - 1), (a < 2) | sympy.Eq(a, 7)), (0, True))
    written = defined(q=total(a_j * p_ij) + choice + sympy.atan2(0, a) + sympy.Abs(-a) * sympy.sign(a))
    again = ax.System(read(tmp_path, written.model.to_toml()), ROW, fields=written.fields)
    for system in (written, again, pickle.loads(pickle.dumps(written))):
        assert system.quantity("q", STATE) == pytest.approx([22.5, 415, 150])


def test_only_a_model_that_needs_it_is_written_in_format_2():
    versions = [model.to_toml().splitlines()[0] for model in (ax.models.smith(), ax.models.merks())]
    assert versions == ["format_version = 1", "format_version = 2"]


def test_a_parameter_may_still_be_called_fields():
    system = ax.System(ax.Model("m", {"fields": 1}, {"a": {"production": "fields"}}), ax.Tissue.line(1), fields=3)
    assert system.rhs([0]).tolist() == [3]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("k*p_ij*a_i", "flow_ji", "line 10: .*cycle.*flow -> flow"),
        ('a_i"\npool = "1 - sum(p_ij)', 'pool_i"\npool = "sum(flow_ij)', "line 1[01]: .*cycle.*pool -> flow"),
        ("sum(flow_ji - flow_ij)", "flow_ij", r"line 14: .*flow_ij lies on a wall.*sum\(flow_ij\)"),
        ("1 - a +", "l - a +", r"line 14: .*l lies on a wall.*sum\(l\)"),
        ("1 - a +", "1 - a_j +", "line 14: .*a_j has a meaning only on a wall"),
        ("1 - sum(p_ij)", "1 - p", r"line 11: .*p lies on a wall.*sum\(p_ij\)"),
        ("pool_i*", "pool*", "line 19: .*Say which cell: pool_i"),
        ("- p_ij", "- p_i", "line 19: .*Say which side of the wall: p_ij"),
        ("k*p_ij", "k_i*p_ij", "line 10: .*k is a parameter"),
        ('where = "sink"', 'where = "snk"', r"line 15: .*Unknown name 'snk'. Did you mean 'sink'.*\[fields\]"),
        ('where = "sink"', 'where = "pool"', "line 15: .*pool changes with the state"),
        (", value = 0", "", "line 15: 'variables.a.fixed.value' is missing"),
        ('"wall"', '"edge"', "line 18: .*'cell' or 'wall'"),
        ('on = "wall"', 'on = "wall"\ndiffusion = 1', "line 19: .*lies on walls"),
        ('on = "wall"', 'on = "wall"\ninitial = "a_i"', "line 19: .*a changes with the state"),
        ("flow =", "flow_ij =", "line 10: Call it flow"),
        ("pool =", "sink =", "line 11: 'sink' is both a field and a definition"),
        ("k = 2", "k = 2\np_ji = 1", "line 5: .*is taken"),
        ("1 - a +", "(a > 0 and a < 1) +", "line 14: .*Join conditions"),
        ("1 - a +", "__import__('os') +", "line 14: .*Unknown function"),
        ("sum(p_ij)", "sum(p_ij, 1)", r"line 11: .*sum\(\) cannot take 2"),
        ("sum(p_ij)", "sum(" * 9 + "p_ij" + ")" * 9, "line 11: .*deeper than the limit of 8"),
        ("[variables.a]\n", '[variables.a]\non = "wall"\n', "at least one variable in its cells"),
    ],
    ids=range(23),
)
def test_a_wrong_model_is_refused_with_the_line_and_the_cause(tmp_path, old, new, cause):
    assert old in FILE
    with pytest.raises(ax.InputError, match=f"mine.toml'.*{cause}"):
        read(tmp_path, FILE.replace(old, new))


def test_the_limits_are_reached_but_not_passed():
    def nested(depth):
        return {"s0": "a"} | {f"s{k + 1}": f"sum(s{k}_j)" for k in range(depth)}

    limit = equations.MAX_NESTED_SUMS
    ring = ax.System(defined(**nested(limit)).model, ax.Tissue.ring(5))
    assert ring.quantity(f"s{limit}", {"a": 1, "p": 0}).tolist() == [2**limit] * 5
    with pytest.raises(ax.InputError, match=f"'s{limit + 1}'.*limit of {limit}"):
        defined(**nested(limit + 1))
    with pytest.raises(ax.InputError, match="at most 500 definitions, not 501"):
        defined(**{f"d{k}": "(" for k in range(names.MAX_DEFINITIONS + 1)})


@pytest.mark.parametrize(
    ("rate", "tissue", "cause"),
    [
        ("x", ax.Tissue.graph([(0, 1)]), "uses x, but .* has no positions"),
        ("outer", ax.Tissue.graph([(0, 1)]), "uses outer, but .* which cells touch the outside"),
        ("0", ax.Tissue.line(3, left="ghost"), "ghost cell has no variables.*mirror"),
        ("0", ax.Tissue.line(1, left="free"), "has no wall"),
    ],
)
def test_a_tissue_that_lacks_what_the_model_needs_is_refused(rate, tissue, cause):
    with pytest.raises(ax.InputError, match=cause):
        ax.System(ax.Model("m", {}, {"a": {"rate": rate}, "p": {"on": "wall", "rate": 0}}), tissue)


def test_an_unknown_field_or_quantity_gets_a_suggestion():
    with pytest.raises(ax.InputError, match=r"Unknown field 'sinks' for model 'stoma'\. Did you mean 'sink'"):
        general("stoma", "ring:4", {"sinks": "0"})
    with pytest.raises(ax.InputError, match=r"Unknown quantity 'PIN'.*Did you mean 'pin'"):
        on("ring:4").quantity("PIN", {"a": 1, "p": 1})


@given(st.permutations(["plain", "quoted", "long", "dotted", "inline"]), st.integers(0, 2))
def test_each_entry_is_found_on_its_line_however_the_file_is_laid_out(order, gap):
    entries = {
        "plain": ('[Define]\nA = "1"\na = "2"', ("define", "a"), 3),
        "quoted": ('[ variables . "b" ] # [c]\n  Rate = "1"', ("variables", "b", "rate"), 2),
        "long": ('[variables.c]\ndecay = """\nrate = 1\n"""\nrate = "1"', ("variables", "c", "rate"), 5),
        "dotted": ('[variables.d]\nfixed.value = 0\nfixed.where = "s"', ("variables", "d", "fixed", "where"), 3),
        "inline": ('[variables.e]\n\nfixed = { where = "s" }', ("variables", "e", "fixed", "where"), 3),
    }
    text, expected = "", {}
    for name in order:
        part, keys, line = entries[name]
        expected[keys] = text.count("\n") + line
        text += part + "\n" * (1 + gap)
    assert {keys: line_of(text, keys) for keys in expected} == expected
