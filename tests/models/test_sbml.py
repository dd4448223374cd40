"""What SBML files mean. Expected rates come from libRoadRunner, or are worked out by hand."""

import math

import libsbml
import numpy as np
import pytest
import roadrunner
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from auxauto.system.starting_state import initial_state
from support.sbml_files import (
    bistable,
    changing,
    compartment,
    function,
    initially,
    parameter,
    published,
    reaction,
    rule,
    saved,
    sbml,
    species,
)


def one_cell(path, **parameters):
    return ax.System(ax.Model.read(path), ax.Tissue.line(1), **parameters)


def named(system, vector):
    return dict(zip(system.model.variables, vector, strict=True))


def rates(system, **state):
    return named(system, system.rhs(state))


def start(system):
    return named(system, initial_state(system))


def assert_rates_are_roadrunners(path, **time):
    system, runner = one_cell(path, **time), roadrunner.RoadRunner(str(path))
    runner.model.setTime(time.get("model_time", 0))
    document = libsbml.readSBML(str(path))
    concentrations = {s.getId() for s in document.getModel().getListOfSpecies() if not s.getHasOnlySubstanceUnits()}
    selections = {name: f"[{name}]" if name in concentrations else name for name in system.model.variables}
    assert start(system) == pytest.approx({name: runner[key] for name, key in selections.items()}, rel=1e-14)
    for values in np.random.default_rng(1).uniform(0.05, 0.95, (5, system.size)) * [[1], [1], [10], [100], [0.01]]:
        for key, value in zip(selections.values(), values, strict=True):
            runner[key] = value
        # libRoadRunner gives the rates of amounts.
        expected = [runner[f"{name}'"] * runner[key] / runner[name] for name, key in selections.items()]
        assert system.rhs(values) == pytest.approx(expected, rel=1e-11, abs=1e-13)


@pytest.mark.parametrize("number", [3, 6, 12, 27, 233, 351])
def test_published_models_have_roadrunners_rates(number):
    assert_rates_are_roadrunners(published(number))


def test_vernouxs_model_has_roadrunners_rates_after_its_step_of_auxin_too():
    assert_rates_are_roadrunners(published(351), model_time=2000)


def test_amounts_concentrations_stoichiometries_and_conversion_factors_are_roadrunners(tmp_path):
    parts = [
        compartment("cell", 2.5),
        compartment("nucleus", 0.2),
        species("A", None, initialAmount=3),
        species("B", 0.7, "nucleus", conversionFactor="own"),
        species("C", 1.5, "nucleus", hasOnlySubstanceUnits=True),
        species("held", None, initialAmount=5, boundaryCondition=True),
        species("count", 4, hasOnlySubstanceUnits=True, constant=True, boundaryCondition=True),
        *(parameter(id, value) for id, value in {"k": 0.3, "own": 7, "shared": 0.9}.items()),
        function("hill", "lambda(s, k, s^2/(k^2 + s^2))"),
        initially("n", "10*k"),
        initially("B", "A + k"),
        changing("w", 2, "bind - A*w + n + avogadro/1e24"),
        reaction("bind", ["A", "A", "held"], [{"species": "B", "id": "n"}], "k*A*held*hill(B, count)", {"k": 2}),
        reaction("move", [{"species": "B", "stoichiometry": 0.5}], ["C"], "k*B - A*C*w", {"A": 0.1}),
    ]
    assert_rates_are_roadrunners(saved(tmp_path, *parts, conversionFactor="shared"))


def test_constant_species_and_local_parameters_are_parameters_with_usable_names(tmp_path):
    path = saved(
        tmp_path,
        compartment(size=2),
        species("S"),
        species("E", None, initialAmount=10, constant=True),
        parameter("g", 1),
        parameter("r1_k", 9),
        parameter("unused"),
        reaction("r1", ["S"], [], "k*g*E*only", {"k": 2, "g": 3, "only": 4}),
        reaction("r2", [], ["S"], "k*g", {"k": 5}),
    )
    expected = {"cell": 2, "E": 5, "g": 1, "r1_k": 9, "r1_k_": 2, "r1_g": 3, "only": 4, "r2_k": 5}
    assert ax.Model.read(path).parameters == expected
    assert rates(one_cell(path), S=1) == {"S": (5 - 2 * 3 * 5 * 4) / 2}


def test_initial_assignments_follow_the_parameters_and_use_initial_values(tmp_path):
    path = saved(
        tmp_path,
        changing("x", 0, "-frozen*x"),
        *(parameter(id, value) for id, value in {"a": 2, "frozen": None, "number": None}.items()),
        parameter("double", constant=False),
        rule("assignment", "double", "2*x"),
        initially("x", "a^2"),
        initially("frozen", "double + 1"),
        initially("number", "3/4"),
    )
    system = one_cell(path, a=3)
    assert start(system) == {"x": 9} and rates(system, x=1) == {"x": -19}
    assert system.parameters["number"] == 0.75


@pytest.mark.parametrize("growth", [rule("rate", "cell", "0.5"), rule("assignment", "cell", "2*u")])
def test_a_growing_compartment_dilutes_its_species(tmp_path, growth):
    parts = [compartment(size=2, constant=False), growth, changing("u", 1, "0.25"), species("S", 3)]
    path = saved(tmp_path, *parts, species("K", 5, constant=True), reaction("r", ["S"], [], "cell*S"))
    system = one_cell(path)
    assert start(system)["S_amount"] == 3 * 2
    later = {name: {"cell": 4, "u": 2, "S_amount": 5}[name] for name in system.model.variables}
    assert rates(system, **later)["S_amount"] == -5
    assert (system.quantity("S", later), system.quantity("K", later)) == (5 / 4, 5 * 2 / 4)


def test_the_rate_of_a_concentration_includes_its_dilution(tmp_path):
    parts = [
        compartment(size=2, constant=False),
        rule("rate", "cell", "3"),
        species("S"),
        reaction("r", [], ["S"], "7"),
    ]
    system = one_cell(saved(tmp_path, *parts, changing("w", 0, "rateOf(S)")))
    assert rates(system, cell=2, S_amount=10, w=0)["w"] == 7 / 2 - 10 * 3 / 2**2


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4), (3, 1)])
def test_every_level_gives_the_same_rates(tmp_path, level):
    document = libsbml.readSBMLFromString(sbml(*bistable()))
    assert document.setLevelAndVersion(*level, False)
    (path := tmp_path / "old.xml").write_text(libsbml.writeSBMLToString(document))
    assert rates(one_cell(path), X=2, Y=3) == {"X": 48 - 4 - 6 - 3, "Y": 4 - 24}


def test_a_stoichiometry_of_level_2_may_be_a_formula(tmp_path):
    parts = [species("S"), rule("assignment", "n", "2*S")]
    parts.append(reaction("r", [{"species": "S", "id": "n", "constant": False}], [], "5"))
    document = libsbml.readSBMLFromString(sbml(*parts))
    assert document.setLevelAndVersion(2, 4, False) and "stoichiometryMath" in libsbml.writeSBMLToString(document)
    libsbml.writeSBMLToFile(document, str(tmp_path / "old.xml"))
    assert rates(one_cell(tmp_path / "old.xml"), S=3) == {"S": -30}


def test_there_may_be_more_reactions_than_definitions(tmp_path):
    reactions = [reaction(f"r{k}", [], [f"S{k % 2}"], f"{k} + S0") for k in range(502)]
    system = one_cell(saved(tmp_path, species("S0"), species("S1"), changing("w", 0, "r7"), *reactions))
    assert rates(system, S0=1, S1=0, w=0) == {"S0": sum(range(1, 503, 2)), "S1": sum(range(2, 504, 2)), "w": 8}


def test_ids_that_our_language_has_too_keep_their_own_meaning(tmp_path):
    values = {"V": 2, "l": 3, "T": 5, "exp": 7, "sum": 11, "K": 13, "K_i": 17, "x_i": 19, "time": 23, "pi": 29}
    law = "<apply><plus/><pi/>" + "".join(f"<ci>{id}</ci>" for id in values) + "</apply>"
    parts = [species("x"), *(parameter(*item) for item in values.items()), reaction("v_ij", [], ["x"], law)]
    system = one_cell(saved(tmp_path, *parts))
    assert rates(system, x=1)["x"] == pytest.approx(sum(values.values()) + math.pi)
    assert set(system.parameters) == set(values) - {"x_i"} | {"x_i_", "cell"}


FORMULAS = {
    **{f"{name}(x)": getattr(math, name)(0.3) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt")},
    **{f"arc{name}(x)": getattr(math, f"a{name}")(0.3) for name in ("sin", "cos", "tan", "sinh", "tanh")},
    **{"sec(x)": 1 / math.cos(0.3), "csc(x)": 1 / math.sin(0.3), "cot(x)": 1 / math.tan(0.3)},
    **{"sech(x)": 1 / math.cosh(0.3), "csch(x)": 1 / math.sinh(0.3), "coth(x)": 1 / math.tanh(0.3)},
    **{"arccosh(1 + x)": math.acosh(1.3), "arcsec(1 + x)": math.acos(1 / 1.3), "arccsc(1 + x)": math.asin(1 / 1.3)},
    **{"arccot(x - 1)": math.atan(-1 / 0.7), "arcsech(x)": math.acosh(1 / 0.3), "arccsch(x - 1)": math.asinh(-1 / 0.7)},
    **{"arccoth(1 + x)": math.atanh(1 / 1.3), "ln(x)": math.log(0.3), "log10(x)": math.log10(0.3)},
    **{
        "1/log(2, x)": 1 / math.log2(0.3),
        "root(3, x)": 0.3 ** (1 / 3),
        "abs(x - 1)": 0.7,
        "exponentiale^x": math.e**0.3,
    },
    **{"min(x, 1, 0.2)": 0.2, "max(x)": 0.3, "0 < x < 0.2": 0, "1 > x > 0": 1, "x != 0.3": 0, "!(x >= 1)": 1},
    **{
        "xor(x > 0, x < 1, x)": 1,
        "xor(x > 0, x < 1)": 0,
        "x > 1 || x < 0.5": 1,
        "x && 0": 0,
        "implies(x > 0, false)": 0,
    },
    **{"piecewise(1, x > 1, 2, x > 0, 3)": 2, "piecewise(1, x > 1, 2, x <= 1)": 2, "piecewise(1/0, false, x)": 0.3},
    "<cn type='rational'>1<sep/>4</cn>": 0.25,
    "<cn type='e-notation'>-1.1<sep/>-3</cn>": -0.0011,
}


def test_each_function_of_mathml_has_its_value(tmp_path):
    parts = [changing(f"y{k}", 0, formula) for k, formula in enumerate(FORMULAS)]
    system = one_cell(saved(tmp_path, *parts, changing("x", 0.3, "0")))
    assert dict(zip(FORMULAS, system.rhs(start(system)), strict=False)) == pytest.approx(FORMULAS, rel=1e-13)


def test_a_piecewise_is_undefined_where_no_piece_applies(tmp_path):
    with pytest.raises(ax.InputError, match=r"rate of x .*undefined"):
        ax.simulate(one_cell(saved(tmp_path, changing("x", 1, "piecewise(0, x > 2)"))), 1)


def _combined(parts):
    patterns = ["({} + {})", "({} - {})", "({} * {})", "({} / (3 + {}**2))", "(-{} * {})", "f({}, {})", "({} * 2**-{})"]
    return st.builds(str.format, st.sampled_from(patterns), parts, parts)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(["x", "y", "(-2)", "0.5"]), _combined, max_leaves=6))
def test_brackets_and_calls_keep_the_value_that_python_gives(tmp_path_factory, formula):
    parts = [
        function("f", "lambda(y, x, -y^2 - x)"),
        parameter("y", -0.7),
        changing("x", 1, formula.replace("**", "^")),
    ]
    rate = ax.Model.read(saved(tmp_path_factory.mktemp("formula"), *parts)).variables["x"].rate
    value = rate.subs({symbol: {"x": 0.3, "y": -0.7}[symbol.name] for symbol in rate.free_symbols})
    assert float(value) == pytest.approx(eval(formula, {"x": 0.3, "y": -0.7, "f": lambda y, x: -(y**2) - x}))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("cell.XML", lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
        ("cell.sbml", lambda text: text.encode("utf-16")),
        ("download", lambda text: f"\n\n{text}".encode()),
        ("cell.txt", lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1")),
        (
            "cell.xml",
            lambda text: text.replace("<listOfSpecies>", "<listOfSpecies><notes>Free <b>text</b></notes>").encode(),
        ),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_model(tmp_path, name, save):
    (tmp_path / "clean.xml").write_text(text := sbml(*bistable(), name="Jönsson &amp; co"), encoding="utf-8")
    (tmp_path / name).write_bytes(save(text))
    assert ax.Model.read(tmp_path / name).to_toml() == ax.Model.read(tmp_path / "clean.xml").to_toml()
    assert ax.Model.read(tmp_path / name).name == "Jönsson & co"


def test_a_layout_has_no_effect(tmp_path):
    root = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1" layout:required="false"'
    text = sbml(*bistable(), root=root).replace(
        "</model>", "<layout:listOfLayouts><layout:layout/></layout:listOfLayouts></model>"
    )
    (tmp_path / "drawn.xml").write_text(text)
    assert rates(one_cell(tmp_path / "drawn.xml"), X=2, Y=3) == {"X": 35, "Y": -20}
