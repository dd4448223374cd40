"""Refuses, by name, the parts of SBML that are not ordinary differential equations."""

from collections.abc import Iterable
from typing import Any

from auxauto.errors import InputError


def refuse_unsupported(model: Any) -> None:
    reactions, rules = list(model.getListOfReactions()), list(model.getListOfRules())
    kinds = {
        "event": (model.getListOfEvents(), "Remove events, and give each phase its own parameter values."),
        "algebraic rule": (
            [rule for rule in rules if rule.isAlgebraic()],
            "Solve an algebraic rule for its unknown, and write that as an assignment rule.",
        ),
        "fast reaction": (
            [reaction for reaction in reactions if reaction.isSetFast() and reaction.getFast()],
            'Set fast="false", and give large rate constants instead.',
        ),
        "constraint": (model.getListOfConstraints(), "Constraints change no equation, so they can be removed."),
    }
    found = {_listed(kind, parts): advice for kind, (parts, advice) in kinds.items() if len(parts)}
    if found:
        raise InputError(f"It has {' and '.join(found)}, which auxauto cannot honour. {' '.join(found.values())}")
    if lawless := [reaction for reaction in reactions if not _has_law(reaction)]:
        raise InputError(f"It has no kinetic law for {_listed('reaction', lawless)}. Each reaction needs its rate.")


def _has_law(reaction: Any) -> bool:
    return bool(reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath())


def _listed(kind: str, parts: Iterable[Any]) -> str:
    names = [repr(part.getId()) if part.getId() else f"in line {part.getLine()}" for part in parts]
    more = f" and {len(names) - 3:,} more" * (len(names) > 3)
    return f"the {kind}{'s' * (len(names) > 1)} {', '.join(names[:3])}{more}"
