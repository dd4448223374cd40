"""Users' names and sympy's expressions as LaTeX. What is made for math mode suits both pdflatex and MathJax."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from auxauto_codegen.splines import SplineCall

_GREEK = re.findall(
    r"\w+",
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
)


class NamingPrinter(LatexPrinter):
    """This printer sets the name of a measured curve upright, as that of any function is."""

    def _print_Function(self, call: Any, exp: str | None = None) -> str:
        if not isinstance(call, SplineCall):
            return super()._print_Function(call, exp)
        text = curve_name(call.spline.name) + "'" * call.order + rf"\left({self._print(call.args[0])}\right)"
        return rf"{{{text}}}^{{{exp}}}" if exp else text


def curve_name(name: str) -> str:
    return _in_font("operatorname", "".join(map(_in_ascii, name)))


def plain_text(text: str) -> str:
    """Escape text for the text mode of pdflatex. Letters outside ASCII lose their accents, or are spelt by name."""
    return re.sub(
        r"[^A-Za-z0-9 .,:;=+()/]",
        lambda found: rf"{{\ttfamily\symbol{{{ord(found[0])}}}}}" if found[0].isprintable() else " ",
        "".join(map(_in_ascii, text[:200])),
    )


def math_names(names: Iterable[str], taken: Iterable[str] = (), in_document: bool = True) -> dict[str, str]:
    """Typeset names such as rho_IAA, a* and eta[a,i]. Those that would look alike, or like one `taken`, are numbered.

    The rules of sympy are not used, since they would take the end of `Tdot` or `xbar` for an accent.
    """
    spelt = {name: "".join(map(_in_ascii, name)) for name in names}
    looks = {name: _math_name(text, in_document) for name, text in spelt.items()}
    uses = Counter([*looks.values(), *taken])
    return {
        name: look if uses[look] == 1 else rf"{{{_in_font('mathtt', spelt[name])}^{{({k})}}}}"
        for k, (name, look) in enumerate(looks.items(), start=1)
    }


def in_cell(name: str, index: str) -> str:
    """Add a cell's index to the subscript of a name that `math_names` has set for a document."""
    return f"{name[:-1]},{index}}}" if re.search(r"_\{\\mathrm\{[^{}]*\}\}$", name) else f"{name}_{{{index}}}"


def aligned_formulas(formulas: Mapping[str, sympy.Expr], starred: Collection[str]) -> str:
    """Typeset named formulas as an `aligned` environment, with a star on each variable in `starred`."""
    symbols = sorted({symbol for formula in formulas.values() for symbol in formula.atoms(sympy.Symbol)}, key=str)
    written = {symbol: symbol.name + "*" * (symbol.name in starred) for symbol in symbols}
    names = math_names([*formulas, *written.values()], in_document=False)
    settings = {"symbol_names": {symbol: f"{{{names[name]}}}" for symbol, name in written.items()}, "mul_symbol": r"\,"}
    lines = (f"{names[name]} &= {NamingPrinter(settings).doprint(formula)}" for name, formula in formulas.items())
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _math_name(name: str, in_document: bool) -> str:
    """Make a subscript of what follows the first underscore, or else of the last digits.

    A document sets words in italics and all subscripts upright, which tells them from the indices of cells.
    """
    name, _, index = name.removesuffix("]").partition("[")
    name, star = name.removesuffix("*"), "^{*}" * name.endswith("*")
    parts = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"(.*\D)(\d+)", name)
    head, tail = parts.groups() if parts else (name, "")
    subscripts = [part for part in (tail, *index.split(",")) if part]
    below = ",".join(_in_font("mathrm", part) if in_document else _word(part, "mathrm") for part in subscripts)
    return _word(head, "mathit" if in_document else "mathrm") + (f"_{{{below}}}" if below else "") + star


def _word(text: str, font: str) -> str:
    if text in _GREEK:
        return f"\\{text}"
    return text if re.fullmatch(r"\d+|[A-Za-z]", text) else _in_font(font, text)


def _in_font(font: str, text: str) -> str:
    escaped = re.sub(r"[^A-Za-z0-9'*,\[\]]", r"\\_", text)
    return rf"\{font}{{{escaped}}}"


def _in_ascii(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character)[0]
    if bare.isascii():
        return bare
    word = unicodedata.name(bare, "x").split()[-1].lower().replace("lamda", "lambda")
    return word.capitalize() if bare.isupper() else word
