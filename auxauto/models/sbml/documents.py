"""Makes the tables of a model file from an SBML file, alone or as the network of a model file."""

import re
from collections.abc import Iterable, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Any

import tomli_w

from auxauto._base.documents import MAX_TOML_BYTES, ONE_OR_MORE, Section, about, entry_error, plain_key, validated
from auxauto.errors import InputError, unknown
from auxauto.models.expressions import NAME
from auxauto.models.names import CONTACT_NAME, MAX_DEFINITIONS
from auxauto.models.sbml.components import Component, components_of
from auxauto.models.sbml.files import parsed_sbml, sbml_bytes
from auxauto.models.sbml.formulas import expanded
from auxauto.models.sbml.identifiers import names_of
from auxauto.models.sbml.translation import Overrides, translated
from auxauto.models.sbml.unsupported import refuse_unsupported
from auxauto.models.tables import ModelFile, VariableTable
from auxauto.models.variable import TRANSPORT

_KINDS = {"parameters": "parameter", "define": "definition", "variables": "variable", "fields": "field"}
_GEOMETRY = {"V": "the size of a cell", CONTACT_NAME: "the contact of a wall"}


class NetworkTable(Section):
    file: str
    rename: dict[str, str] = {}
    replace: Annotated[list[str], ONE_OR_MORE] = []


class _Entry(Section):
    network: NetworkTable


def alone(path: Path) -> dict[str, Any]:
    title, components = _read(path)
    with about(f"SBML file '{path}'"):
        tables = _tables(components, names_of(components, {}), Overrides())
        if not tables["variables"]:
            raise InputError("It has no variables: neither a reaction nor a rate rule changes anything.")
        return _storable({"name": title or path.stem, **tables})


def merged(entry: Any, document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Add the network that the `entry` names to the rest of a model file."""
    network = validated(_Entry, {"network": {"file": entry} if isinstance(entry, str) else entry}).network
    has_variables = any(plain_key(key) == "variables" for key in document)
    file = validated(ModelFile, dict(document) if has_variables else {**document, "variables": {}})
    path = folder / Path(network.file).expanduser()
    components = _read(path)[1]
    names = names_of(components, network.rename)
    _check_replaced(network.replace, names.values(), file)
    with about(f"SBML file '{path}'"):
        tables = _tables(components, names, _overrides(file, network.replace))
    _check_names(file, tables, set(names.values()) - set(network.replace))
    variables = tables["variables"]
    for name, table in file.variables.items():
        if name not in variables and table.rate is None and table.production is None:
            cause = unknown("variable", name, variables, "in the network")
            raise entry_error(f"{cause} A new one needs a 'rate' or a 'production'.", "variables", name)
        variables[name] = _extended(name, variables[name], table) if name in variables else table.entries()
    if file.time is not None and tables.get("time", file.time) != file.time:
        raise entry_error(f"The network has time already, as the parameter {tables['time']!r}.", "time")
    others = {plain_key(key): value for key, value in document.items()}
    parameters, define = tables["parameters"] | file.parameters, tables["define"] | file.define
    return _storable(tables | others | {"parameters": parameters, "define": define, "variables": variables})


def _storable(document: dict[str, Any]) -> dict[str, Any]:
    """A result keeps its model as a model file, which must be small enough to be read again."""
    if len(tomli_w.dumps(document).encode()) > 0.9 * MAX_TOML_BYTES:
        raise InputError(f"Written out, the model passes the limit of {0.9 * MAX_TOML_BYTES:,.0f} bytes.")
    return document


def _read(path: Path) -> tuple[str, dict[str, Component]]:
    content = sbml_bytes(path)
    with about(f"SBML file '{path}'"):
        document = parsed_sbml(content)
        refuse_unsupported(model := document.getModel())
        return " ".join((model.getName() or model.getId()).split()), components_of(model)


def _tables(components: dict[str, Component], names: dict[str, str], given: Overrides) -> dict[str, Any]:
    """Where reactions would make too many definitions, the laws that no formula names go straight into the rates."""
    tables = translated(components, names, given)
    define = tables["define"]
    if len(define) + len(given.uses) > MAX_DEFINITIONS:
        named = set().union(*map(_names_in, define.values()), *given.uses.values())
        reactions = {names[id] for id, part in components.items() if part.kind == "reaction"}
        laws = {name: f"({define.pop(name)})" for name in (reactions - named) & define.keys()}
        for name, variable in tables["variables"].items():
            with about(f"In the rate of {name!r}"):
                marked = re.sub(rf"(?<![\w.]){NAME}(?![\w(])", r"{\g<0>}", variable["rate"])
                variable["rate"] = expanded(marked, lambda used: laws.get(used, used))
    return tables


def _overrides(file: ModelFile, replaced: list[str]) -> Overrides:
    initial = {
        name: str(table.initial)
        for name, table in file.variables.items()
        if "initial" in table.model_fields_set or name in replaced
    }
    changed = {name for name, y in file.variables.items() if name in replaced or y.model_fields_set != {"initial"}}
    uses = {name: _names_in(text) for name, text in file.define.items()}
    return Overrides(file.parameters, initial, set(replaced), changed, uses)


def _names_in(text: str) -> set[str]:
    written = set(re.findall(rf"(?<![\w.]){NAME}", text))
    return written | {re.sub(r"_(i|j|ij|ji)$", "", name) for name in written}


def _check_replaced(replaced: list[str], names: Iterable[str], file: ModelFile) -> None:
    for name in replaced:
        if name not in names:
            raise entry_error(unknown("name", name, names, "to replace in the network"), "network", "replace")
        if not any(name in getattr(file, table) for table in _KINDS):
            cause = f"Nothing replaces {name!r}. Declare it as a parameter, field, definition or variable."
            raise entry_error(cause, "network", "replace")


def _check_names(file: ModelFile, tables: dict[str, Any], ids: set[str]) -> None:
    """Refuse each name that would mean one thing in the network and another in the model file."""
    kinds = {name: key for key in _KINDS for name in tables.get(key, ())}
    for key in _KINDS:
        for name in (name for name in getattr(file, key) if name in kinds and (kinds[name] != key or key == "define")):
            amount = f"{name}_amount"
            advice = f' To put yours in its place, add replace = ["{name}"] to [network].' * (name in ids)
            advice += f" Its compartment changes, so its variable is {amount}." * (kinds.get(amount) == "variables")
            cause = f"{name!r} is a {_KINDS[kinds[name]]} of the network already. Give your {_KINDS[key]} another name."
            raise entry_error(cause + advice, key, name)
    texts = [*file.define.values(), *(text for table in file.variables.values() for text in _texts(table.entries()))]
    used = set().union(*map(_names_in, texts))
    meanings = {name: meaning for name, meaning in _GEOMETRY.items() if name in used}
    if any(table.psi is not None for table in file.variables.values()):
        meanings[TRANSPORT] = "the factor of each psi"
    for name in (name for name in meanings if name in kinds):
        raise entry_error(
            f"{name} is a {_KINDS[kinds[name]]} of the network, and also {meanings[name]}. "
            f'Tell them apart, as with rename = {{ {name} = "{name}_own" }} in [network].',
            "network",
        )


def _texts(entries: Mapping[str, Any]) -> list[str]:
    values = [*entries.values(), *entries.get("fixed", {}).values()]
    return [value for value in values if isinstance(value, str)]


def _extended(name: str, own: dict[str, Any], table: VariableTable) -> dict[str, Any]:
    if table.on != "cell":
        raise entry_error(f"{name!r} is a variable of the network, which lies in cells.", "variables", name, "on")
    added = {key: value for key, value in table.entries().items() if key in table.model_fields_set}
    if table.rate is not None:
        depths = list(accumulate(((letter == "(") - (letter == ")") for letter in table.rate), initial=0))
        if min(depths) < 0 or depths[-1]:
            raise entry_error(f"In the rate of {name!r}, the brackets do not match.", "variables", name, "rate")
        added["rate"] = f"({table.rate}) + ({own['rate']})"
    return own | added
