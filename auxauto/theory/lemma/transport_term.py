"""Reads a transport term nu_ij: a model's arithmetic, and sum(...) over the neighbours k of the sending cell."""

import re
from typing import Any, NamedTuple

import sympy

from auxauto._base.documents import about
from auxauto.errors import InputError
from auxauto.models.expressions import MAX_LENGTH, NAME, expression_text, parse_expression, symbol

OWN_CONTACT, OTHER_CONTACT = symbol("l_ij"), symbol("l_ik")
_SUM = re.compile(r"(?<!\w)sum\s*\(", re.IGNORECASE)
# A name that is not called as a function, and is not the exponent of a number such as 1e3.
_SYMBOL = re.compile(rf"(?<![\w.])({NAME})(?!\w|\s*\()")


class TransportTerm(NamedTuple):
    outside: sympy.Expr
    """The outer term has a symbol in place of each sum."""
    summands: dict[sympy.Symbol, sympy.Expr]
    variables: list[str]

    def cell(self, suffix: str) -> list[sympy.Symbol]:
        return [symbol(name + suffix) for name in self.variables]

    @property
    def has_contacts(self) -> bool:
        return any(e.has(OWN_CONTACT, OTHER_CONTACT) for e in (self.outside, *self.summands.values()))


def read_term(term: Any) -> TransportTerm:
    text = expression_text(term)
    if len(text) > MAX_LENGTH:
        raise InputError(f"The transport term is longer than the limit of {MAX_LENGTH:,} characters.")
    written = list(dict.fromkeys(_SYMBOL.findall(text)))
    variables = list(dict.fromkeys(name[:-2] for name in written if re.fullmatch(r".+_[ijk]", name)))
    inside: dict[str, str | None] = {name: None for name in written if name != "pi"}
    inside |= {name: f"Say which cell: {name}_i, {name}_j or, in a sum, {name}_k." for name in variables}
    inside |= dict.fromkeys(("l_ji", "l_jk", "l_ki", "l_kj"), "Write a contact as l_ij or, in a sum, as l_ik.")
    outside = inside | {name: f"{name} belongs inside sum(...)." for name in ("l_ik", *(f"{y}_k" for y in variables))}
    summands: dict[sympy.Symbol, sympy.Expr] = {}
    with about(f"In the transport term {text[:80]!r}"):
        while call := _SUM.search(text):
            end = _closing(text, call.end())
            if _SUM.search(text, call.end(), end):
                raise InputError("A sum cannot hold another.")
            name = "sum" + "_" * (1 + max(map(len, written), default=0)) + str(len(summands))
            summands[symbol(name)] = parse_expression(text[call.end() : end], inside)
            text, outside[name] = f"{text[: call.start()]}({name}){text[end + 1 :]}", None
        return TransportTerm(parse_expression(text, outside), summands, variables)


def _closing(text: str, start: int) -> int:
    depth = 1
    for place in range(start, len(text)):
        depth += (text[place] == "(") - (text[place] == ")")
        if not depth:
            return place
    raise InputError("The bracket of a sum is not closed.")
