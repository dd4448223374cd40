"""Whether a transport term has the form psi(i, j) l_ij phi(j) / sum_k l_ik phi(k).

If it has, then a cell with one neighbour reveals psi, and a cell with two reveals phi up to a factor. So there is
one candidate, and testing it decides the question.
"""

from dataclasses import dataclass
from typing import Any

import sympy

from auxauto._base.text import Report, counted
from auxauto.models.expressions import expression_text, symbol
from auxauto.theory.lemma.transport_term import OTHER_CONTACT, OWN_CONTACT, TransportTerm
from auxauto.theory.presentation import Reported, shortened
from auxauto.theory.symbolic.reduction import Verdict, decide, is_undefined

_FORM = "the form psi(i, j) l_ij phi(j) / sum_k l_ik phi(k)"
_UNIT_CONTACTS = {OWN_CONTACT: sympy.S.One, OTHER_CONTACT: sympy.S.One}


@dataclass(frozen=True, eq=False, repr=False)
class TransportSplit(Reported):
    """The result of `split_transport` says whether a term has the form that the lemma needs.

    Attributes:
        verdict: Whether that is "proved", "refuted" or "undecided".
        reason: A sentence that explains the verdict.
        psi: The rate of transport, ready for a `Model`; None unless proved.
        phi: The weight of a neighbour, ready for a `Model`; None unless proved.
        residual: The term less its only candidate for that form, where that refutes it; otherwise None.

    Example:
        >>> ax.split_transport("a_i * a_j").verdict
        'refuted'
    """

    verdict: Verdict
    reason: str
    psi: sympy.Expr | None = None
    phi: sympy.Expr | None = None
    residual: sympy.Expr | None = None

    @property
    def holds(self) -> bool:
        """The split holds if the verdict is "proved"."""
        return self.verdict == "proved"

    def _report(self) -> Report:
        lines = [f'{name} = "{text}"' for name, text in self._factors().items() if text]
        lines += [] if self.residual is None else [f"Residual: {shortened(self.residual)}"]
        return Report(f"The term has {_FORM}: {self.verdict}", remarks=[self.reason, *lines])

    def _document(self) -> dict[str, Any]:
        outcome = {"holds": self.holds, "verdict": self.verdict, "reason": self.reason}
        return {**outcome, **self._factors(), "residual": self.residual}

    def _factors(self) -> dict[str, str | None]:
        return {name: None if e is None else expression_text(e) for name, e in (("psi", self.psi), ("phi", self.phi))}


def split(term: TransportTerm) -> TransportSplit:
    if term.outside == 0:
        return TransportSplit("proved", "Nothing is transported.", sympy.S.Zero, sympy.S.One)
    psi = _written_out(term, ["_j"]).xreplace(_UNIT_CONTACTS)
    if is_undefined(psi) or psi == 0:
        return TransportSplit("refuted", f"With one neighbour it would be psi, but it is {'undefined' if psi else 0}.")
    two = _written_out(term, ["_j", "_k"]).xreplace(_UNIT_CONTACTS)
    if is_undefined(two) or two == 0:
        return TransportSplit("refuted", f"With two neighbours it is {'undefined' if two else 0}.")
    ratio = sympy.factor(psi / two - 1) if (psi / two).is_rational_function() else sympy.simplify(psi / two - 1)
    if ratio == 0:
        return TransportSplit("refuted", "It is not shared out: a second neighbour takes nothing from the first.")
    if (phi := _weight(term, ratio)) is None:
        return TransportSplit("undecided", "No candidate for phi was found.")
    psi = min(psi, sympy.factor(psi), key=sympy.count_ops)
    contact, weighted = (OWN_CONTACT, OTHER_CONTACT * phi) if term.has_contacts else (1, phi)
    share = contact * _moved(term, phi, "_j") / (total := sympy.Dummy())
    candidate = TransportTerm(psi * share, {total: weighted}, term.variables)
    if decide(_for_any_neighbours(term) - _for_any_neighbours(candidate)).verdict == "proved":
        assumption = "" if term.has_contacts else " It names no contacts, so they are taken as equal."
        reason = f"This holds for any number of neighbours.{assumption}"
        return TransportSplit("proved", reason, psi, _moved(term, phi, ""))
    for count in range(1, 6):
        cells = ["_j", *(f"_k[{k}]" for k in range(1, count))]
        decision = decide(_written_out(term, cells) - _written_out(candidate, cells))
        if decision.verdict == "refuted":
            reason = (
                f"The only candidate is psi = {shortened(psi)} with phi = {shortened(_moved(term, phi, ''))}, "
                f"and it fails for a cell with {counted(count, 'neighbour')}."
            )
            return TransportSplit("refuted", reason, residual=decision.residual)
    return TransportSplit("undecided", "No cell with up to 5 neighbours refutes it, but no proof for all was found.")


def _moved(term: TransportTerm, expression: sympy.Expr, suffix: str) -> sympy.Expr:
    """Move an expression from the neighbour k to the cell with this suffix."""
    return expression.xreplace(dict(zip(term.cell("_k"), term.cell(suffix), strict=True)))


def _written_out(term: TransportTerm, cells: list[str]) -> sympy.Expr:
    """Write the term's sums out for a cell whose neighbours have these suffixes."""
    sums = {}
    for name, summand in term.summands.items():
        parts = (_moved(term, summand, cell).xreplace({OTHER_CONTACT: symbol(f"l_i{cell[1:]}")}) for cell in cells)
        sums[name] = sympy.Add(*parts)
    return term.outside.xreplace(sums)


def _weight(term: TransportTerm, ratio: sympy.Expr) -> sympy.Expr | None:
    """Find phi(k) up to a factor, from what should be phi(k) / phi(j)."""
    own, others = term.cell("_k"), [*term.cell("_i"), *term.cell("_j")]
    spread = ratio.replace(sympy.exp, lambda power: sympy.exp(power).expand())
    for value in (0, 1, 2, 3):
        fixed = spread.as_independent(*own, as_Add=False)[1].xreplace(dict.fromkeys(others, sympy.Integer(value)))
        if fixed != 0 and not is_undefined(fixed):
            return sympy.factor_terms(fixed).as_independent(*own, as_Add=False)[1]
    return None


def _for_any_neighbours(term: TransportTerm) -> sympy.Expr:
    """Write each summand as a combination of functions of k alone, and make the sum of each of those a symbol."""
    own = {OTHER_CONTACT, *term.cell("_k")}
    sums = {}
    for name, summand in term.summands.items():
        parts = (part.as_independent(*own, as_Add=False) for part in sympy.Add.make_args(sympy.expand(summand)))
        sums[name] = sympy.Add(*(factor * symbol(f"sum[{function}]") for factor, function in parts))
    return term.outside.xreplace(sums)
