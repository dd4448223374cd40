"""The lemma's hypotheses, each checked on its own at a system's parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import ComputationError
from auxauto.system import System
from auxauto.system.layout import by_variable
from auxauto.theory.asymptotics.corrections import Corrections
from auxauto.theory.flat_state import FlatState
from auxauto.theory.lemma.paper_form import Fault
from auxauto.theory.presentation import values_in_words
from auxauto.theory.symbolic.terms import ModelTerms

_STATEMENTS = {
    "homogeneous": "a homogeneous state exists",
    "reaction": "production and decay are smooth, and free of T",
    "jacobian": "J is regular",
    "diffusion": "so is the system with diffusion",
    "psi": "psi does not vanish",
    "phi": "phi does not vanish",
}
_OF_THE_FORM = {
    "cells": "all variables lie in cells",
    "alike": "all cells obey one equation",
    "flux": "neighbours act only by a conserved flux",
    "geometry": "sizes and contacts enter as in the paper",
    "passive": "diffusion has a constant coefficient",
    "transport": "T multiplies all other flux",
    "shares": "transport is shared out by weights phi",
    "form": "the model has the paper's form",
}


@dataclass(frozen=True)
class Finding:
    """A finding is the outcome for one hypothesis of the lemma, or for one step of its proof.

    Attributes:
        statement: What was checked.
        status: "holds", "fails" or "assumed" for a hypothesis, "proved" or "refuted" for a step, or "undecided".
            Either is "skipped" for a model that is not known to have the paper's form.
        detail: The values found, or the cause of a failure. It may be empty.

    Example:
        >>> ax.check_lemma(ax.Tissue.line(3), components=1).hypotheses["jacobian"]
        Finding(statement='J is regular', status='assumed', detail='')
    """

    statement: str
    status: str
    detail: str = ""


class Hypotheses(NamedTuple):
    """The findings on the hypotheses come with those values that exist under them."""

    hypotheses: dict[str, Finding]
    homogeneous: Mapping[str, float] | None = None
    eta: Mapping[str, Floats] | None = None
    stays_homogeneous: bool | None = None


def assumed(xi: Floats) -> Hypotheses:
    hypotheses = {name: Finding(statement, "assumed") for name, statement in _STATEMENTS.items()}
    return Hypotheses(hypotheses, stays_homogeneous=not xi.any())


def of_the_form(faults: Sequence[Fault]) -> dict[str, Finding]:
    """Return a finding for each hypothesis on the form that has a fault."""
    return {
        name: Finding(statement, "undecided" if name == "form" else "fails", "; ".join(causes))
        for name, statement in _OF_THE_FORM.items()
        if (causes := [fault.cause for fault in faults if fault.hypothesis == name])
    }


def unmet(faults: Sequence[Fault]) -> Hypotheses:
    return Hypotheses(of_the_form(faults) | {name: Finding(text, "skipped") for name, text in _STATEMENTS.items()})


def checked(system: System, terms: ModelTerms, xi: Floats) -> Hypotheses:
    found = {name: Finding(statement, "undecided") for name, statement in _STATEMENTS.items()}

    def record(name: str, holds: object, detail: str = "") -> None:
        found[name] = Finding(_STATEMENTS[name], "holds" if holds else "fails", detail)

    try:
        flat = FlatState(system, terms)
    except ComputationError as error:
        found["homogeneous"] = Finding(_STATEMENTS["homogeneous"], "undecided", str(error))
        return Hypotheses(found)
    record("homogeneous", True, values_in_words(flat.values))
    kinks = [f"{term} has a kink there" for term in flat.kinks("production", "decay")]
    faults = [f"T occurs in {term}" for term in flat.terms.using_transport("production", "decay")] + kinks
    record("reaction", not faults, "; ".join(faults))
    bad_psi, bad_phi = ([f"{term} has a jump there" for term in flat.jumps(kind)] for kind in ("psi", "phi"))
    bad_phi += [f"zero or undefined for {name}" for name in flat.without_shares]
    has_psi = np.isfinite(flat.psi).all() and not bad_psi
    record("psi", has_psi and flat.psi.any(), ", ".join(bad_psi) or _psi_in_words(flat))
    record("phi", not bad_phi, ", ".join(bad_phi))
    applies, eta, stays = has_psi and not faults and not bad_phi, None, None
    if not kinks:
        record("jacobian", flat.is_regular, _spectrum_in_words(flat.jacobian))
        try:
            corrections = Corrections(flat)
            record("diffusion", True, "" if flat.diffusion.any() else "there is no diffusion")
            eta = by_variable(system, corrections.first(xi)) if applies else None
        except ComputationError as error:
            record("diffusion", False, str(error) if flat.is_regular else "diffusion does not act on a flat change")
    # A psi that holds T may vanish at T = 0 alone.
    if applies and (flat.psi.any() or not xi.any() or not flat.terms.using_transport("psi")):
        stays = not (xi.any() and flat.psi.any())
    return Hypotheses(found, flat.values, eta, stays)


def _psi_in_words(flat: FlatState) -> str:
    moved = zip(flat.terms.variables.items(), flat.psi, strict=True)
    return ", ".join(f"{psi:.8g} for {name}" for (name, y), psi in moved if y.psi != 0) or "nothing is transported"


def _spectrum_in_words(jacobian: Floats) -> str:
    if not np.isfinite(jacobian).all():
        return "it is not finite"
    values = sorted(np.linalg.eigvals(jacobian), key=lambda value: -value.real)
    listed = ", ".join(f"{value if value.imag else value.real:.5g}" for value in values[:4])
    return f"eigenvalue{'s' * (len(values) > 1)} {listed}{', ...' * (len(values) > 4)}"
