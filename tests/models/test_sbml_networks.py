"""A model file takes its cell's network from an SBML file, and adds to it."""

import tomllib

import numpy as np
import pytest

import auxauto as ax
from auxauto.system.starting_state import initial_state
from support.sbml_files import changing, compartment, initially, parameter, reaction, rule, saved, species

NETWORK = [
    species("a", 2),
    species("b"),
    species("input", 3, constant=True),
    parameter("k", 0.5),
    initially("b", "2*a"),
    reaction("make", [], ["a"], "input"),
    reaction("turn", ["a"], ["b"], "k*a^2"),
]
FILE = '[network]\nfile = "cell.xml"\n'


def read(folder, text, parts=NETWORK):
    saved(folder, *parts)
    (folder / "model.toml").write_text(text)
    return ax.Model.read(folder / "model.toml")


def test_all_that_a_file_adds_gives_the_model_that_one_would_write_by_hand(tmp_path):
    added = {"diffusion": "D", "psi": "b_i*a_i", "phi": "exp(a)", "fixed": {"where": "sink", "value": 0}}
    wall = {"on": "wall", "rate": "a_j - p_ij"}
    variables = {
        "a": {"initial": 2, "rate": "3 - k*a^2 - (a > 1)", **added},
        "b": {"initial": 4, "rate": "k*a^2 + sum(flow_ji - flow_ij)/V - b"},
        "p": wall,
    }
    by_hand = ax.Model("m", {"k": 0.7, "D": 2}, variables, define={"flow": "l*p_ij*k*a_i^2"}, fields={"sink": 0})
    text = """Network = "cell.xml"
        parameters = { k = 0.7, D = 2 }
        fields = { sink = 0 }
        define = { flow = "l*p_ij*turn_i" }
        [Variables]
        a = { Rate = "-(a > 1)", diffusion = "D", psi = "b_i*a_i", phi = "exp(a)", fixed = {where="sink", value=0} }
        b = { rate = "sum(flow_ji - flow_ij)/V", decay = "b" }
        p = { on = "wall", rate = "a_j - p_ij" }
    """
    model = read(tmp_path, text)
    (tmp_path / "cell.xml").unlink()
    (tmp_path / "stored.toml").write_text(model.to_toml())
    models = by_hand, model, ax.Model.read(tmp_path / "stored.toml")
    expected, *found = (ax.System(m, ax.Tissue.read("voronoi:7"), fields={"sink": "2"}, T=0.3) for m in models)
    state = np.random.default_rng(0).uniform(0.5, 2, expected.size)
    for system in found:
        assert system.rhs(state) == pytest.approx(expected.rhs(state), rel=1e-12)
        assert initial_state(system) == pytest.approx(initial_state(expected))


def test_a_new_initial_value_reaches_the_initial_assignments(tmp_path):
    model = read(tmp_path, FILE + '[variables.a]\ninitial = "1 + k"')
    assert initial_state(ax.System(model, ax.Tissue.line(1), k=4)).tolist() == [5, 10]


@pytest.mark.parametrize(
    ("text", "state", "expected"),
    [
        ('replace = "a"\n[parameters]\na = 4', {"b": 1}, [8]),
        ('replace = ["k"]\n[fields]\nk = 2', {"a": 1, "b": 1}, [1, 2]),
        ('replace = ["turn"]\n[define]\nturn = "7*b"', {"a": 1, "b": 1}, [-4, 7]),
        ('replace = ["input"]\n[variables.input]\nrate = "-a"', {"a": 2, "b": 1, "input": 9}, [7, 2, -2]),
        ('replace = ["cell"]\n[define]\ncell = "2*V"', {"a": 2, "b": 1}, [0.5, 1]),
        ('rename = { k = "a", a = "k" }\n[parameters]\na = 1', {"k": 2, "b": 1}, [-1, 4]),
    ],
)
def test_names_can_be_replaced_and_renamed(tmp_path, text, state, expected):
    assert ax.System(read(tmp_path, FILE + text), ax.Tissue.line(1)).rhs(state).tolist() == expected


def test_a_file_may_give_the_values_that_its_network_lacks(tmp_path):
    parts = [compartment(size=None), parameter("k"), species("a", None), reaction("r", ["a"], [], "k*a")]
    model = read(tmp_path, FILE + "[parameters]\ncell = 2\nk = 3\n[variables.a]\ninitial = 4", parts)
    assert ax.System(model, ax.Tissue.line(1)).rhs({"a": model.variables["a"].initial}) == [-6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[parameters]\na = 1", r"line 4: 'a' is a variable of the network already.*replace = \[\"a\"\]"),
        ("[variables.input]\ndiffusion = 1", "'input' is a parameter of the network already"),
        ('[define]\nturn = "1"', "'turn' is a definition of the network already"),
        ('[variables.a]\npsi = "a_i"', "T is a parameter of the network, and also the factor of each psi.*rename"),
        ('[variables.a]\nrate = "sum(a_j - a)/V"', "V is a parameter of the network, and also the size of a cell"),
        ('[variables.a]\non = "wall"', "lies in cells"),
        ('[variables.a]\nrate = "1) * (2"', "brackets do not match"),
        ("[variables.a]\ndifusion = 1", "Did you mean 'diffusion'"),
        ("[variables.A]\ndiffusion = 1", "'A'.*Did you mean 'a'"),
        ("[variables.b]\ndiffusion = 1", r"rateOf\(b\)"),
        ('replace = ["inpt"]', "Did you mean 'input'"),
        ('replace = ["input"]', "Nothing replaces 'input'"),
        ('rename = { k = "a" }', "has that name already"),
        ('rename = { kk = "c" }', "Did you mean 'k'"),
        ("path = 3", "Unknown key 'path'"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, text, cause):
    with pytest.raises(ax.InputError, match=f"model.toml.*{cause}"):
        read(tmp_path, FILE + text, [*NETWORK, parameter("T", 300), parameter("V", 1), changing("w", 0, "rateOf(b)")])


def test_a_missing_network_is_named(tmp_path):
    with pytest.raises(ax.InputError, match=r"model\.toml.*Cannot read the SBML file.*other\.xml"):
        read(tmp_path, 'network = "other.xml"')


def test_a_file_may_use_replace_or_add_time_and_choose_the_start(tmp_path):
    parts = [changing("a", 1, "input - a"), parameter("input", constant=False), rule("assignment", "input", "time")]
    for text, head in {
        FILE + '[variables.a]\nrate = "model_time"': {"start": "initial", "time": "model_time"},
        f'Start = "homogeneous"\n{FILE}replace = "input"\n[parameters]\ninput = 1': {},
        f'time = "t"\n{FILE}replace = "input"\n[define]\ninput = "t"\n[parameters]\nt = 0': {
            "start": "initial",
            "time": "t",
        },
    }.items():
        stored = tomllib.loads(read(tmp_path, text, parts).to_toml())
        assert {key: stored[key] for key in stored.keys() & {"start", "time"}} == head
    with pytest.raises(ax.InputError, match="has time already"):
        read(tmp_path, f'time = "t"\n{FILE}', parts)
    with pytest.raises(ax.InputError, match="line 1: Unknown parameter 't' to stand for time"):
        read(tmp_path, f'time = "t"\n{FILE}')


def test_a_measured_curve_may_replace_a_kinetic_law(tmp_path):
    text = FILE + 'replace = "turn"\n[define]\nturn = "uptake(a)"\n[curves.uptake]\nx = [0, 1, 2, 3]\ny = [0, 5, 7, 8]'
    assert ax.System(read(tmp_path, text), ax.Tissue.line(1)).rhs({"a": 2, "b": 0}) == pytest.approx([-4, 7])
