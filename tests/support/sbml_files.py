"""Writes small SBML files. Formulas are given as infix text, which libSBML turns into MathML."""

from pathlib import Path

import libsbml
import pytest

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">'
PUBLISHED = Path(__file__).parents[3] / "shared" / "sbml"
_LISTS = {
    "functionDefinition": "listOfFunctionDefinitions",
    "compartment": "listOfCompartments",
    "species": "listOfSpecies",
    "parameter": "listOfParameters",
    "initialAssignment": "listOfInitialAssignments",
    "assignmentRule": "listOfRules",
    "rateRule": "listOfRules",
    "algebraicRule": "listOfRules",
    "constraint": "listOfConstraints",
    "reaction": "listOfReactions",
    "event": "listOfEvents",
}


def published(number):
    path = PUBLISHED / f"BIOMD{number:010}.xml"
    if not path.exists():
        pytest.skip(f"BioModels' {path.name} is not part of the repository.")
    return path


def math(formula):
    if formula.startswith("<"):
        return f"{MATH}{formula}</math>"
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2].strip()


def element(tag, inside="", **attributes):
    written = "".join(
        f' {k}="{str(v).lower() if isinstance(v, bool) else v}"' for k, v in attributes.items() if v is not None
    )
    return f"<{tag}{written}>{inside}</{tag}>"


def compartment(id="cell", size=1, constant=True, **more):
    return element("compartment", id=id, size=size, constant=constant, **more)


def species(id, concentration=1, compartment="cell", **more):
    flags = {"hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
    return element("species", id=id, compartment=compartment, initialConcentration=concentration, **flags | more)


def parameter(id, value=None, constant=True):
    return element("parameter", id=id, value=value, constant=constant)


def function(id, formula):
    return element("functionDefinition", math(formula), id=id)


def rule(kind, variable, formula):
    return element(f"{kind}Rule", math(formula), variable=variable)


def initially(symbol, formula):
    return element("initialAssignment", math(formula), symbol=symbol)


def changing(id, value, rate):
    return [parameter(id, value, constant=False), rule("rate", id, rate)]


def reaction(id, reactants, products, law, local=None, **more):
    """A participant is a species' id, or the attributes of its reference."""

    def side(tag, parts):
        given = [{"species": part} if isinstance(part, str) else part for part in parts]
        references = [element("speciesReference", **{"stoichiometry": 1, "constant": True} | part) for part in given]
        return element(tag, "".join(references)) if parts else ""

    own = "".join(element("localParameter", id=name, value=value) for name, value in (local or {}).items())
    kinetics = element("kineticLaw", math(law) + element("listOfLocalParameters", own) * bool(own)) if law else ""
    inside = side("listOfReactants", reactants) + side("listOfProducts", products) + kinetics
    return element("reaction", inside, id=id, reversible=False, **more)


def sbml(*parts, version=2, root="", **attributes):
    """Return a document of Level 3, with the compartment `cell` unless the parts have one."""
    flat = [one for part in parts for one in ([part] if isinstance(part, str) else part)]
    flat += [compartment()] * (not any(part.startswith("<compartment") for part in flat))
    lists = {name: [] for name in _LISTS.values()}
    for part in flat:
        lists[_LISTS[part[1:].replace(">", " ").partition(" ")[0]]].append(part)
    model = element("model", "\n".join(element(k, "\n".join(v)) for k, v in lists.items() if v), **attributes)
    space = f"http://www.sbml.org/sbml/level3/version{version}/core"
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="{space}" level="3" version="{version}" {root}>'
    return f"{head}\n{model}\n</sbml>\n"


def saved(folder, *parts, name="cell.xml", **options):
    (folder / name).write_text(sbml(*parts, **options), encoding="utf-8")
    return folder / name


def bistable():
    """X' = 2 k Y - X^2 - X Y - 1.5 X and Y' = X^2 - k Y have the states X = k/2 +- sqrt(k^2/4 - 1.5 k), and 0."""
    two = {"stoichiometry": 2}
    return [
        species("X"),
        species("Y"),
        species("S", constant=True, boundaryCondition=True),
        reaction("r1", ["S", "Y"], [{"species": "X", **two}], "cell*k*S*Y", {"k": 8}),
        reaction("r2", [{"species": "X", **two}], ["X", "Y"], "cell*X^2"),
        reaction("r3", ["X", "Y"], ["Y"], "cell*X*Y"),
        reaction("r4", ["X"], [], "cell*d*X", {"d": 1.5}),
    ]
