"""Finds the paper's terms in the rate of one variable, or the hypothesis that the rate breaks.

The terms are only guessed from the way the rate is written. They count once they have been lowered again, and exact
algebra has shown that they give the same rate for any number of neighbours.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import sympy

from auxauto.models.equations import Equations
from auxauto.models.expressions import symbol
from auxauto.models.lowering import SIZE, lowered, part_name
from auxauto.models.variable import Variable
from auxauto.theory.lemma.transport_split import split
from auxauto.theory.lemma.transport_term import OTHER_CONTACT, OWN_CONTACT, TransportTerm
from auxauto.theory.presentation import shortened
from auxauto.theory.symbolic.reduction import collected, decide, is_refuted, is_undefined
from auxauto.theory.symbolic.substitution import written_out
from auxauto.theory.symbolic.terms import T, replaced
from auxauto.theory.symbolic.wall_sums import L, V, WallSums
from auxauto_codegen.functions import SWITCHES
from auxauto_codegen.quantities import CONTACT, Reference, references, seen_from

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_NOTHING = Variable(1.0, _ZERO, _ZERO, _ZERO, _ZERO, _ONE)
_SHARES = "l phi(j) / sum(l phi(k))"


class Fault(NamedTuple):
    """A fault names the hypothesis that fails and the cause. Under "form" it says why nothing could be decided."""

    hypothesis: str
    cause: str


class RateOf:
    """This is the rate of one variable, as `written_out` gives it."""

    def __init__(self, name: str, rate: sympy.Expr, sums: WallSums) -> None:
        self._name, self._rate, self._sums = name, rate, sums
        self._undecided = Fault("form", f"the equation of {name} was neither shown to have it nor to differ from it")

    def in_paper_form(self) -> Variable | Fault:
        sums = self._sums
        if not sums.within(self._rate) and not self._rate.has(V):
            return replace(_NOTHING, production=self._named(self._rate))
        # A mirror exchanges nothing, so a cell that has no other wall shows production less decay.
        reaction = self._in_one_state(sums.on_graph(self._rate, 1, [(0, 0)])[0])
        if is_undefined(reaction):
            return self._undecided
        terms = replace(_NOTHING, production=_without_idle_transport(reaction))
        if isinstance(transport := self._transport(), Fault):
            return self._unless_not_conserved(terms, transport)
        terms = replace(terms, psi=transport[0], phi=transport[1])
        terms = replace(terms, diffusion=self._diffusion(self._rest(terms)))
        if is_undefined(terms.diffusion):
            return self._unless_not_conserved(terms, self._other_flux(replace(terms, diffusion=_ZERO)))
        verdict = sums.vanishes(self._rest(terms))
        if verdict == "refuted":
            return self._unless_not_conserved(terms, self._other_flux(terms))
        return terms if verdict == "proved" else self._undecided

    def _rest(self, terms: Variable) -> sympy.Expr:
        """Lower the terms, and return what they leave of the rate."""
        variables = dict.fromkeys(self._sums.variables, _NOTHING) | {self._name: terms}
        model = replace(lowered(Equations(variables)), variables=(self._name,))
        rates = written_out(model.for_outputs([part_name("rate", self._name)]), self._sums, {})
        return self._rate - rates[self._name]

    def _sent(self) -> sympy.Expr:
        """Return what cell i sends to cell j. It is what j gets in those terms that hold a sum over the walls of i."""
        sums, received = self._sums, []
        for total in sums.within(self._rate):
            if beyond := set(sums.within(summand := sums.summand(total), "j")):
                parts, factor = collected(summand, {T, *beyond}), self._rate.diff(total)
                received += [factor * product * rest for product, rest in parts.items() if product.has(*beyond)]
        return seen_from(sympy.Add(*received).xreplace({V: _ONE}) * sums.size.xreplace({V: _ONE}), "j")

    def _transport(self) -> tuple[sympy.Expr, sympy.Expr] | Fault:
        """Guess psi and phi. Usually one of the sums is the total of l phi, and then they stay as they were written."""
        sums, sent = self._sums, self._sent()
        if sent == 0:
            return _ZERO, _ONE
        for total in sums.within(sent, "i"):
            weight = sums.summand(total)
            psi = sympy.Add(*(term * total / weight for term in sympy.Add.make_args(sent))).xreplace({L: _ONE})
            phi = seen_from(weight.xreplace({L: _ONE}) / sums.contact.xreplace({L: _ONE}), "j")
            if self._is_of_cells(psi, "ij") and self._is_of_cells(phi, "i"):
                return self._per_transport(self._named(psi, "_i", "_j"), self._named(phi))
        if self._nested(sent):
            sent = sums.separated(sent)
        if any(sums.within(part, "j") for part in (sent, *self._nested(sent))):
            return Fault("shares", f"the shares of {self._name} depend on more than the sender and its neighbours")
        if self._nested(sent) or any(map(sums.within, sent.atoms(*SWITCHES))):
            return self._undecided
        found = split(self._as_term(sent))
        if found.psi is not None and found.phi is not None:
            return self._per_transport(found.psi, found.phi)
        return self._undecided if found.verdict == "undecided" else self._wrong_shares(sent)

    def _per_transport(self, psi: sympy.Expr, phi: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | Fault:
        psi = sympy.Add(*(factor * product / T for product, factor in collected(psi, {T}).items()))
        if psi.has(T) and is_undefined(replaced(psi, {T: _ZERO})):
            return Fault("transport", f"no parameter T multiplies the transport of {self._name}. Call its strength T")
        return psi, phi

    def _nested(self, term: sympy.Expr) -> list[sympy.Expr]:
        """List the summands in a term that hold a sum themselves."""
        return list(filter(self._sums.within, map(self._sums.summand, self._sums.within(term))))

    def _as_term(self, sent: sympy.Expr) -> TransportTerm:
        sums = self._sums
        summands = {total: sums.summand(total) for total in sums.within(sent)}
        names = {total: symbol(total.quantity) for total in summands}
        inside = {names[s]: self._named(e, "_i", "_k").xreplace({L: OTHER_CONTACT}) for s, e in summands.items()}
        outside = self._named(sent, "_i", "_j").xreplace({L: OWN_CONTACT, **names})
        used = {r.quantity for e in (sent, *summands.values()) for r in references(e)}
        return TransportTerm(outside, inside, [name for name in sums.variables if name in used])

    def _diffusion(self, rest: sympy.Expr) -> sympy.Expr:
        """Guess the diffusion from how a single neighbour acts."""
        sums = self._sums
        slope = sums.on_graph(rest, 2, [(0, 1)])[0].diff(symbol(f"{self._name}[1]"))
        at_one = self._in_one_state(slope * (sums.size / sums.contact).xreplace({V: _ONE, L: _ONE}))
        state = at_one.free_symbols.intersection(map(symbol, sums.variables))
        constant = sympy.factor(replaced(at_one, dict.fromkeys(state, _ONE))) if state else at_one
        return _without_idle_transport(constant)

    def _unless_not_conserved(self, terms: Variable, fault: Fault) -> Fault:
        """Name first what is most basic: on a row of three cells, the gains of the cells do not add up to zero."""
        sums, name = self._sums, self._name
        gain = self._rest(replace(_NOTHING, production=terms.production))
        gains = sums.on_graph(gain * sums.size, 3, [(0, 1), (1, 2)])
        if not is_refuted(sympy.Add(*gains)):
            return fault
        if not gains[1].has(*(symbol(f"{other}[0]") for other in sums.variables)):
            return Fault("alike", f"the production or decay of {name} depends on a cell's walls")
        return Fault("flux", f"neighbours act on {name} other than by a flux that one cell loses and the other gains")

    def _other_flux(self, terms: Variable) -> Fault:
        """Say what is wrong with a conserved flux that the terms leave over."""
        name, rest = self._name, self._rest(terms)
        gain = self._sums.on_graph(rest, 3, [(0, 1), (1, 2)])[0]
        if not is_refuted(passive := replaced(gain, {T: _ZERO})):
            return Fault("shares", f"T multiplies a flux of {name} that is not shared out among walls as {_SHARES}")
        if is_refuted(replaced(passive, {symbol(f"{name}[{i}]"): symbol(f"{name}[0]") for i in (1, 2)})):
            return Fault("transport", f"{name} has a flux that is not diffusion, and that no parameter T multiplies")
        cause = "the walls of the two cells" if passive.has(symbol(f"{CONTACT}[1,2]")) else "the state"
        return Fault("passive", f"the diffusion of {name} depends on {cause}")

    def _wrong_shares(self, sent: sympy.Expr) -> Fault:
        """Shares that add up to one send as much to two equal neighbours as to one."""
        sums = self._sums
        one, two = (n * sent.xreplace({s: n * sums.summand(s) for s in sums.within(sent)}) for n in (1, 2))
        if is_refuted(one - two):
            totals = (self._named(sums.summand(s), "_i", "_j").xreplace({L: symbol("l")}) for s in sums.within(sent))
            cause = f"the shares of {self._name} do not add up to one, so a cell with more walls sends another amount"
            return Fault("shares", f"{cause}. Divide by {' or '.join(f'sum({shortened(s)})' for s in totals)} alone")
        return Fault("shares", f"the shares of {self._name} are not {_SHARES} for any phi of the neighbour alone")

    def _is_of_cells(self, term: sympy.Expr, sides: str) -> bool:
        return all(r.quantity in self._sums.variables and r.side in sides for r in references(term))

    def _named(self, term: sympy.Expr, own: str = "", other: str = "") -> sympy.Expr:
        """Write a term in the names of a model file, with these suffixes for the cell and its neighbour."""
        names: dict[sympy.Expr, sympy.Expr] = {Reference.to(SIZE, side): _ONE for side in "ij"}
        for name in self._sums.variables:
            names |= {Reference.to(name): symbol(name + own), Reference.to(name, "j"): symbol(name + other)}
        return term.xreplace(names)

    def _in_one_state(self, term: sympy.Expr) -> sympy.Expr:
        """Give one state to the first two cells of a small tissue, and let sizes and contacts be 1."""
        values: Mapping[sympy.Symbol, sympy.Expr] = {
            **{symbol(f"{name}[{i}]"): symbol(name) for name in self._sums.variables for i in (0, 1)},
            **{symbol(name): _ONE for i in (0, 1) for name in (f"{SIZE}[{i}]", f"{CONTACT}[0,{i}]")},
        }
        return replaced(term, values)


def _without_idle_transport(term: sympy.Expr) -> sympy.Expr:
    """Drop T from a term in which it cancels."""
    at_rest = replaced(term, {T: _ZERO})
    return at_rest if decide(term - at_rest).verdict == "proved" else term
