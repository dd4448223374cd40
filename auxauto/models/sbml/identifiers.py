"""Gives each id of an SBML model its name in ours, which is the id itself wherever that can be."""

import re
from collections import Counter
from collections.abc import Container, Mapping

from auxauto._base.documents import entry_error
from auxauto.errors import unknown
from auxauto.models.expressions import NAME
from auxauto.models.names import SIDES
from auxauto.models.sbml.components import Component


def names_of(components: Mapping[str, Component], rename: Mapping[str, str]) -> dict[str, str]:
    """Return the name of each component. `rename` maps the names that they would get to others."""
    uses = Counter(id.rpartition(".")[2] for id in components)
    taken, names = set(uses), {}
    for id in components:
        short = id.rpartition(".")[2]
        names[id] = short if id == short or uses[short] == 1 else free_name(id.replace(".", "_"), taken)
        taken.add(names[id])
    changing = {names[id] for id, part in components.items() if not _is_plain(part, components)}
    for id, name in names.items():
        base, _, side = name.rpartition("_")
        if (side in (*SIDES["cell"], *SIDES["wall"]) and base in changing) or (
            side in SIDES["wall"] and name in changing
        ):
            names[id] = free_name(f"{name}_", taken)
            taken.add(names[id])
    return _renamed(names, rename)


def free_name(wanted: str, taken: Container[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def _is_plain(part: Component, components: Mapping[str, Component]) -> bool:
    """Say whether it is sure to be a parameter, which has no sides."""
    has_formula = part.is_variable or part.initial or part.assigned
    return not has_formula and (not part.compartment or _is_plain(components[part.compartment], components))


def _renamed(names: dict[str, str], rename: Mapping[str, str]) -> dict[str, str]:
    renamed = {id: rename.get(name, name) for id, name in names.items()}
    uses = Counter(renamed.values())
    for old, new in rename.items():
        if old not in names.values():
            raise entry_error(unknown("name", old, names.values(), "to rename in the network"), "network", "rename")
        if uses[new] > 1 or not re.fullmatch(NAME, new):
            cause = "the network has that name already" if uses[new] > 1 else "a name has letters, digits and _"
            raise entry_error(f"{old!r} cannot be renamed to {new!r}: {cause}.", "network", "rename")
    return renamed
