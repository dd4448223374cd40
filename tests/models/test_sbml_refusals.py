"""What cannot be honoured in an SBML file is refused by name, and a hostile file is refused at little cost."""

import gzip
import json
import subprocess
import sys
import zipfile

import pytest

import auxauto as ax
from support.sbml_files import (
    changing,
    compartment,
    element,
    function,
    initially,
    math,
    parameter,
    reaction,
    rule,
    sbml,
    species,
)

X = changing("x", 1, "-x")
TRIGGER = element("trigger", math("x < 1"), initialValue=True, persistent=True)
COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'
S_DECAYS = reaction("r", ["S"], [], "S")
REFUSED = {
    "the event 'divide'": sbml(X, element("event", TRIGGER, id="divide", useValuesFromTriggerTime=True)),
    "the algebraic rule in line 8": sbml(element("algebraicRule", math("x - 1")), X).replace(
        "<listOfRules>", "<listOfRules><notes>\n\n\n</notes>"
    ),
    "the constraint": sbml(X, element("constraint", math("x > 0"))),
    "the fast reaction 'r'": sbml(species("S"), reaction("r", ["S"], [], "S", fast=True), version=1),
    "no kinetic law for the reaction 'r'": sbml(species("S"), reaction("r", ["S"], [], None)),
    "the package 'comp'.*Flatten": sbml(X, root=COMP).replace("</model>", "<c:listOfSubmodels/></model>"),
    "requires the package 'qual'": sbml(X, root=COMP.replace("comp", "qual")),
    "rate rule for 'x': It uses delay": sbml(changing("x", 1, "-delay(x, 1)")),
    "kinetic law of 'r': It uses floor": sbml(species("S"), reaction("r", ["S"], [], "floor(S)")),
    "uses infinity": sbml(changing("x", 1, "min(x, INF)")),
    "no variables": sbml(parameter("k", 1)),
    "parameter 'k', which has no value": sbml(changing("x", 1, "k"), parameter("k")),
    "parameter 'k', which has the value inf": sbml(changing("x", 1, "k"), parameter("k", "INF")),
    "compartment 'cell', which has no value": sbml(compartment(size=None), species("S"), S_DECAYS),
    "species 'S': It has no initial value": sbml(species("S", None), S_DECAYS),
    "uses 'k', which the file does not declare": sbml(changing("x", 1, "k")),
    "Two of its parts have the id 'x'": sbml(X, species("x")),
    "has another rule too": sbml(X, rule("assignment", "x", "1")),
    "declared constant": sbml(X, parameter("k", 1), rule("rate", "k", "1")),
    "A rule changes the species too": sbml(species("S"), S_DECAYS, rule("rate", "S", "1")),
    "assignment to 'y': No species": sbml(X, initially("y", "1")),
    "stoichiometry of 'S' in the reaction 'r': It has no value": sbml(
        species("S"), reaction("r", [{"species": "S", "stoichiometry": None}], [], "S")
    ),
    "cycle.*x_initial": sbml(X, initially("x", "x + 1")),
    r"rateOf\(y\)": sbml(changing("x", 1, "rateOf(y)"), parameter("y", 1, False), rule("assignment", "y", "x")),
    "function 'f', for which the file has no formula": sbml(changing("x", 1, "f(x)")),
    "'f' takes 1, not 2": sbml(function("f", "lambda(a, a)"), changing("x", 1, "f(x, x)")),
    "'f' uses 'x', which is no argument": sbml(function("f", "lambda(a, x)"), changing("x", 1, "f(1)")),
    "'1,5' in a formula.*with a point": sbml(changing("x", 1, "<cn>1,5</cn>")),
    "'1.5' in a formula.*integer": sbml(changing("x", 1, "<cn type='integer'>1.5</cn>")),
    "Line 4 is not valid SBML.*double": sbml(changing("x", "1,5", "-x")),
    "not valid SBML.*listOfEventz": sbml(X).replace("</model>", "<listOfEventz/></model>"),
    "It is not SBML.*<leaf>": "<leaf/>",
    "truncated": sbml(X)[:-30],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, cause):
    (tmp_path / "cell.xml").write_text(REFUSED[cause])
    with pytest.raises(ax.InputError, match=f"cell.xml.*{cause}"):
        ax.Model.read(tmp_path / "cell.xml")


def test_a_flat_model_may_still_declare_the_package_for_submodels(tmp_path):
    (tmp_path / "cell.xml").write_text(sbml(X, root=COMP))
    assert str(ax.Model.read(tmp_path / "cell.xml").variables["x"].rate) == "-x"


def test_without_libsbml_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    (tmp_path / "cell.xml").write_text(sbml(X))
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ax.InputError, match=r"auxauto\[sbml\].*pip install python-libsbml"):
        ax.Model.read(tmp_path / "cell.xml")


def _hostile_files(secret):
    def declaring(declarations, name):
        return sbml(X, name=name).replace("<sbml", f"<!DOCTYPE sbml [{declarations}]><sbml")

    def calls(body, count=35):
        chain = [function(f"f{k + 1}", f"lambda(a, {body.replace('f', f'f{k}')})") for k in range(count)]
        return sbml(function("f0", "lambda(a, a*a)"), *chain, changing("x", 1, f"f{count}(x)"))

    def among_parameters(text):
        return sbml(X).replace("<listOfParameters>", f"<listOfParameters>{text}")

    laughs = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(12))
    wide = function("f", "lambda(a, sin(a) + cos(a))")
    return {
        "entity 'secret'": declaring(f'<!ENTITY secret SYSTEM "{secret.as_uri()}">', "&secret;"),
        "refers to the DTD": sbml(X).replace("<sbml", f'<!DOCTYPE sbml SYSTEM "{secret.as_uri()}"><sbml'),
        "entity 'e0'": declaring(laughs, "&e12;"),
        "nest deeper": sbml(changing("x", 1, "<apply><minus/>" * 100_000 + "<ci>x</ci>" + "</apply>" * 100_000)),
        "5,000 elements": sbml(changing("x", 1, "<apply><plus/>" + "<ci>x</ci>" * 500_000 + "</apply>")),
        "20,000 elements": among_parameters("<parameter/>" * 1_000_000),
        "20,000,000 bytes": among_parameters(" " * 20_000_000),
        "'name' past the limit": sbml(X, name="x" * 100_000),
        "10,000 characters": calls("f(f(a))"),
        "40 levels": calls("f(a)", 500),
        "500,000 characters": sbml(wide, *(changing(f"x{k}", 1, "f(" * 8 + "x0" + ")" * 8) for k in range(150))),
        "calls itself": sbml(
            function("f", "lambda(a, g(a))"), function("g", "lambda(a, f(a))"), changing("x", 1, "f(x)")
        ),
        "nests abs": sbml(changing("x", 1, "abs(1 - " * 30 + "x" + ")" * 30)),
        "comparisons": sbml(changing("x", 1, f"max({', '.join(f'x^{k} + {k}' for k in range(300))})")),
        "exponent": sbml(changing("x", 1, "9^(9^(9^9))")),
    }


READ_UNDER_A_CAP = """
import json, resource, sys
import libsbml
from auxauto import InputError, Model

in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 200_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(Model.read(path))))
    except InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_hostile_files_are_refused_under_a_cap_on_memory(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("classified")
    paths = {}
    for k, (cause, text) in enumerate(_hostile_files(secret).items()):
        paths[cause] = tmp_path / f"{k}.xml"
        paths[cause].write_text(text)
    paths |= {"gzip": tmp_path / "bomb.xml.gz", "COMBINE archive": tmp_path / "bomb.omex"}
    paths["gzip"].write_bytes(gzip.compress(b" " * 1_000_000) * 5_000)
    with zipfile.ZipFile(paths["COMBINE archive"], "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.xml", b" " * 10_000_000)
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *paths.values()]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
    for cause, message in zip(paths, map(json.loads, done.stdout.splitlines()), strict=True):
        assert cause in message and "classified" not in message
