"""Checks the text of an SBML file before libSBML gets it, since libSBML has no limits and recurses in C++."""

import re
from collections import Counter
from xml.sax.saxutils import escape, quoteattr

from auxauto._base.xml_files import XmlReader
from auxauto.errors import InputError
from auxauto.models.expressions import MAX_LENGTH

MAX_DEPTH = 300
MAX_PARTS = 150_000
"""This counts elements and attributes, but not those of notes, annotations and layouts."""
MAX_OUTSIDE_FORMULAS = 20_000
MAX_ATTRIBUTES = 50
MAX_FORMULA_ELEMENTS = 5_000
MAX_OF_A_KIND = 2_000
_COUNTED = ("species", "specie", "reaction", "compartment", "functionDefinition", "event")
_COMMENTARY = ("notes", "annotation", "annotation-xml", "message")
_OTHER_ROOTS = {
    "sedML": "It is SED-ML, which describes a simulation. Give the SBML file that it names.",
    "html": "It is a web page. Download the SBML file itself.",
}
_DECIMAL, _INTEGER = r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*", r"\s*[-+]?\d+\s*"
# libSBML reads the start of a number and drops the rest, so that 1,5 would be 1.
_TOKENS = {
    "ci": r"\s*[A-Za-z_]\w*\s*",
    "real": _DECIMAL,
    "integer": _INTEGER,
    "e-notation": f"{_DECIMAL}<sep/>{_INTEGER}",
    "rational": f"{_INTEGER}<sep/>{_INTEGER}",
}
_COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"


def screened(content: bytes) -> str:
    """Return the document without what has no bearing on its equations. Lines keep their numbers."""
    screen = _Screen()
    screen.parse(content)
    return "".join(screen.kept)


class _Screen(XmlReader):
    def __init__(self) -> None:
        super().__init__(MAX_DEPTH)
        self.kept = ['<?xml version="1.0" encoding="UTF-8"?>']
        self._line, self._parts, self._formula_elements = 1, 0, 0
        self._counts: Counter[str] = Counter()
        self._optional: set[str] = set()
        self._comp: set[str] = set()
        self._skipped_at = self._formula_at = self._outside_formulas = 0
        self._token_kind, self._token = "", ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._skipped_at:
            return
        prefix, _, name = tag.rpartition(":")
        if len(self.path) == 1:
            self._check_root(name, attributes)
        elif _COMP in attributes.values() or self._comp.intersection(
            key.rpartition(":")[0] for key in (tag, *attributes)
        ):
            raise InputError(
                f"Line {self.line} uses the package 'comp', and only SBML's core is read. "
                "Flatten the model first, as libSBML can."
            )
        elif name in _COMMENTARY or prefix in self._optional:
            self._skipped_at = len(self.path)
            return
        self._check_sizes(name, attributes)
        if name in ("ci", "cn"):
            if attributes.get("base", "10").strip() != "10":
                raise InputError(f"Line {self.line} has a number in another base than 10.")
            self._token_kind, self._token = "ci" if name == "ci" else attributes.get("type", "real"), ""
        elif self._token_kind and len(self._token) <= MAX_LENGTH:
            self._token += f"<{name}/>"
        written = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
        self.kept += "\n" * (self.line - self._line), f"<{tag}{written}>"
        self._line = self.line

    def end(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("ci", "cn") and not self._skipped_at:
            self._check_token()
        if not self._skipped_at:
            self.kept.append(f"</{tag}>")
        if self._skipped_at == len(self.path):
            self._skipped_at = 0
        if self._formula_at == len(self.path):
            self._formula_at = 0

    def text(self, piece: str) -> None:
        if self._formula_at and not self._skipped_at:
            self.kept.append(escape(piece.replace("\n", " ")))
            if self._token_kind and len(self._token) <= MAX_LENGTH:
                self._token += piece

    def _check_token(self) -> None:
        kind, text, self._token_kind = self._token_kind, self._token, ""
        if len(text) > MAX_LENGTH or not re.fullmatch(_TOKENS.get(kind, _DECIMAL), text, re.ASCII):
            what = "an id" if kind == "ci" else f"a finite number of the type {kind!r:.20}"
            hint = " Write decimals with a point." * ("," in text)
            raise InputError(f"Line {self.line} has {text.strip()!r:.40} in a formula, which is not {what}.{hint}")

    def _check_root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            other = f"It is not SBML: its first element is <{name:.40}>. A model is an SBML or a TOML file."
            raise InputError(_OTHER_ROOTS.get(name, other))
        for key, value in attributes.items():
            prefix, _, attribute = key.rpartition(":")
            address = attributes.get(f"xmlns:{prefix}", "")
            if prefix == "xmlns" and value == _COMP:
                self._comp.add(attribute)  # flat models often still declare it, so only its use counts
            elif attribute == "required" and prefix and address != _COMP:
                if value.strip() not in ("false", "0"):
                    package = address.split("/")[-2] if "/" in address else prefix
                    raise InputError(
                        f"It requires the package {package!r:.40}, and only SBML's core is read. "
                        "Export the model without it."
                    )
                self._optional.add(prefix)

    def _check_sizes(self, name: str, attributes: dict[str, str]) -> None:
        self._parts += 1 + len(attributes)
        self._counts[name] += 1
        if name == "math" and not self._formula_at:
            self._formula_at, self._formula_elements = len(self.path), 0
        self._formula_elements += bool(self._formula_at)
        self._outside_formulas += not self._formula_at
        if self._outside_formulas > MAX_OUTSIDE_FORMULAS:
            raise InputError(
                f"Its model has more than the limit of {MAX_OUTSIDE_FORMULAS:,} elements outside formulas."
            )
        if self._parts > MAX_PARTS:
            raise InputError(f"Its model has more than the limit of {MAX_PARTS:,} elements and attributes.")
        if name in _COUNTED and self._counts[name] > MAX_OF_A_KIND:
            raise InputError(f"It has more than the limit of {MAX_OF_A_KIND:,} <{name}> elements.")
        if len(attributes) > MAX_ATTRIBUTES:
            raise InputError(
                f"Line {self.line} has an element with more than the limit of {MAX_ATTRIBUTES} attributes."
            )
        if self._formula_elements > MAX_FORMULA_ELEMENTS:
            raise InputError(f"Line {self.line} is in a formula past the limit of {MAX_FORMULA_ELEMENTS:,} elements.")
        for key in (key for key, value in attributes.items() if len(value) > MAX_LENGTH):
            raise InputError(f"Line {self.line} has a {key!r:.40} past the limit of {MAX_LENGTH:,} characters.")
