"""The outcome of checking the lemma."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import sympy

from auxauto._base.arrays import Floats
from auxauto._base.text import Report, counted
from auxauto.system import System
from auxauto.theory.lemma.derivation import STEPS, LemmaStatement
from auxauto.theory.lemma.hypotheses import Finding
from auxauto.theory.lemma.neighbourhoods import Neighbourhood
from auxauto.theory.presentation import Reported, shortened
from auxauto.theory.symbolic.reduction import Decision, Verdict, overall
from auxauto.theory.symbolic.time_limit import within
from auxauto.theory.tissue_quantities import InteriorAndBoundary
from auxauto.tissue import Tissue
from auxauto.tissue.cells import cell_labels, cells_in_words


@dataclass(frozen=True, eq=False, repr=False)
class Lemma(InteriorAndBoundary, Reported):
    """In the result of `check_lemma`, values that do not exist, or need numbers that were not given, are None.

    Attributes:
        tissue: The tissue whose cells the derivation covers.
        system: The model on that tissue, or None for undefined functions.
        verdict: Whether the derivation is "proved", "refuted" or "undecided", for all parameters, sizes and contacts.
            It is "inapplicable" if the system does not have the paper's form.
        residual: What did not reduce to zero.
        steps: The finding on each step of the derivation.
        hypotheses: The finding on each hypothesis, at the system's parameter values. Those on the form of
            the model are listed only where they are not met.
        neighbourhoods: How many proofs cover the tissue.
        homogeneous: Each variable's value in the homogeneous state.
        stays_homogeneous: Whether the homogeneous state is still steady for T > 0.
        xi: Each cell's geometric factor. Like `eta`, it is the lemma's own, also where another formula was tried.
        eta: Each variable's coefficient of T in each cell.

    Example:
        >>> ax.check_lemma(ax.Tissue.ring(4), components=1).stays_homogeneous
        True
    """

    tissue: Tissue
    system: System | None
    verdict: Verdict | Literal["inapplicable"]
    residual: sympy.Expr | None
    steps: Mapping[str, Finding]
    hypotheses: Mapping[str, Finding]
    neighbourhoods: int
    homogeneous: Mapping[str, float] | None
    stays_homogeneous: bool | None
    xi: Floats
    eta: Mapping[str, Floats] | None
    _subject: str
    _notes: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """The lemma holds if it is proved and its hypotheses are met or assumed."""
        return self.verdict == "proved" and all(h.status in ("holds", "assumed") for h in self.hypotheses.values())

    def _report(self) -> Report:
        unmet = "" if self.holds or self.verdict != "proved" else ", but its hypotheses are not met at these values"
        findings = [*self.steps.values(), *self.hypotheses.values()]
        findings = [finding for finding in findings if finding.status != "skipped"]
        rows = [["statement", "status", ""], *([f.statement, f.status, f.detail] for f in findings)]
        remarks = [] if self.residual is None else [f"Residual: {shortened(self.residual)}"]
        remarks += [
            *self._notes,
            f"Expanded {counted(self.neighbourhoods, 'neighbourhood')} for {counted(self.tissue.cells, 'cell')}, "
            "with symbols for the parameters, sizes and contacts."
            if self.neighbourhoods
            else "The lemma needs the paper's form, so it says nothing here. Continuation works for any model.",
            f"Boundary set (xi is not 0): {cells_in_words(self.tissue, self.boundary)}. "
            f"Interior set: {counted(len(self.interior), 'cell')}.",
        ]
        if self.stays_homogeneous is not None:
            remarks.append(
                "The homogeneous state is steady for every T, so a pattern needs an instability."
                if self.stays_homogeneous
                else "The homogeneous state is steady only at T = 0, so peaks grow from the geometry."
            )
        return Report(f"Lemma for {self._subject} on {self.tissue.name}: {self.verdict}{unmet}", rows, remarks)

    def _document(self) -> dict[str, Any]:
        return {
            "model": self._subject,
            "tissue": self.tissue.name,
            "parameters": self.system and self.system.parameters,
            "holds": self.holds,
            "verdict": self.verdict,
            "residual": self.residual,
            "steps": {name: asdict(finding) for name, finding in self.steps.items()},
            "hypotheses": {name: asdict(finding) for name, finding in self.hypotheses.items()},
            "neighbourhoods": self.neighbourhoods,
            "homogeneous": self.homogeneous,
            "stays_homogeneous": self.stays_homogeneous,
            "xi": self.xi,
            "eta": self.eta,
            "interior": cell_labels(self.tissue, self.interior),
            "boundary": cell_labels(self.tissue, self.boundary),
            "notes": self._notes,
        }


class Proof(NamedTuple):
    verdict: Verdict | Literal["inapplicable"]
    residual: sympy.Expr | None
    steps: dict[str, Finding]


def without_proof(hypotheses: Mapping[str, Finding]) -> Proof:
    """Return the outcome for a model that does not have the paper's form, or is not known to have it."""
    steps = {step: Finding(statement, "skipped") for step, statement in STEPS.items()}
    return Proof("inapplicable" if any(h.status == "fails" for h in hypotheses.values()) else "undecided", None, steps)


class _Decided(NamedTuple):
    step: str
    variable: str
    cell: int
    decision: Decision


def prove(claim: LemmaStatement, tissue: Tissue, neighbourhoods: list[Neighbourhood], seconds: float) -> Proof:
    def work() -> Iterator[_Decided]:
        for neighbourhood in neighbourhoods:
            is_refuted = False
            for step, name, decision in claim.decisions(neighbourhood):
                is_refuted |= decision.verdict == "refuted"
                yield _Decided(step, name, neighbourhood.cell, decision)
            if is_refuted:
                return

    done, stop = within(seconds, work)
    steps, verdicts = {}, []
    for step, statement in STEPS.items():
        own = [item for item in done if item.step == step]
        verdict = overall(item.decision.verdict for item in own)
        detail = next((_in_words(item, tissue) for item in own if item.decision.verdict == verdict != "proved"), "")
        if verdict == "proved" and len(own) < len(neighbourhoods) * len(claim.terms.variables):
            verdict, detail = "undecided", stop or "not taken further"
        steps[step] = Finding(statement, verdict, detail)
        verdicts.append(verdict)
    verdict = overall(verdicts)
    residual = next((item.decision.residual for item in done if item.decision.verdict == verdict), None)
    return Proof(verdict, residual, steps)


def _in_words(item: _Decided, tissue: Tissue) -> str:
    value = item.decision.value
    what = "the rest is neither zero nor shown to differ" if value is None else f"{value:.4g} is left at a test point"
    return f"for {item.variable} in {cells_in_words(tissue, [item.cell])}, {what}"
