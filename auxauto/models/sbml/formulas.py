"""Writes libSBML's formulas in the language of model files, with the calls of function definitions expanded."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import libsbml  # type: ignore[import-untyped]

from auxauto.errors import InputError
from auxauto.models.expressions import MAX_LENGTH

MAX_TOTAL_LENGTH = 500_000
MAX_CALL_DEPTH = 40
# sympy's work doubles with each abs inside another, and grows with the square of the arguments of min and max.
MAX_NESTED_ABS = 4
MAX_COMPARED = 20
TIME = "{time}"
"""A formula names what it uses in braces: an id as {:S}, the rate of one as {'S}, and SBML's time as this."""
REFERENCE = re.compile(r"\{([^{}]*)\}")

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: "exp(1)",
    libsbml.AST_CONSTANT_PI: "acos(-1)",
    libsbml.AST_CONSTANT_TRUE: "1",
    libsbml.AST_CONSTANT_FALSE: "0",
    libsbml.AST_NAME_AVOGADRO: "6.02214179e23",
    libsbml.AST_NAME_TIME: TIME,
}
_COMPARISONS = {
    getattr(libsbml, f"AST_RELATIONAL_{name}"): operator
    for name, operator in {"EQ": "==", "NEQ": "!=", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}.items()
}
_AS_THEY_ARE = ("abs", "exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_OF_ONE_ARGUMENT = {
    getattr(libsbml, f"AST_FUNCTION_{name.upper()}"): pattern
    for name, pattern in {
        **{name: f"{name}(@)" for name in _AS_THEY_ARE},
        "sec": "(1/cos(@))",
        "csc": "(1/sin(@))",
        "cot": "(cos(@)/sin(@))",
        "sech": "(1/cosh(@))",
        "csch": "(1/sinh(@))",
        "coth": "(1/tanh(@))",
        "arcsin": "asin(@)",
        "arccos": "acos(@)",
        "arctan": "atan(@)",
        "arcsec": "acos(1/(@))",
        "arccsc": "asin(1/(@))",
        "arccot": "atan(1/(@))",
        "arcsinh": "ln(@ + sqrt((@)^2 + 1))",
        "arccosh": "ln(@ + sqrt((@)^2 - 1))",
        "arctanh": "((log1p(@) - log1p(-(@)))/2)",
        "arcsech": "ln(1/(@) + sqrt(1/(@)^2 - 1))",
        "arccsch": "ln(1/(@) + sqrt(1/(@)^2 + 1))",
        "arccoth": "((log1p(1/(@)) - log1p(-1/(@)))/2)",
    }.items()
}
_LOGIC = (
    libsbml.AST_LOGICAL_AND,
    libsbml.AST_LOGICAL_OR,
    libsbml.AST_LOGICAL_XOR,
    libsbml.AST_LOGICAL_NOT,
    libsbml.AST_LOGICAL_IMPLIES,
)


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM
    is_truth: bool = False
    """Its value is known to be 0 or 1."""

    def at(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    @property
    def truth(self) -> str:
        return self.at(_ATOM) if self.is_truth else f"({self.text} != 0)"


def number_text(value: float) -> str:
    if not math.isfinite(value):
        raise InputError(f"It uses {'notanumber' if math.isnan(value) else 'infinity'}, and numbers must be finite.")
    return repr(value).removesuffix(".0")


def reference(id: str) -> str:
    """An id may be "time" too, so a mark tells it from SBML's time."""
    return f"{{:{id}}}"


def expanded(text: str, meaning: Callable[[str], str]) -> str:
    """Replace each reference by its meaning, and stop as soon as the text grows too long."""
    pieces, length = REFERENCE.split(text), 0
    for k, piece in enumerate(pieces):
        pieces[k] = meaning(piece) if k % 2 else piece
        _check_length(length := length + len(pieces[k]))
    return "".join(pieces)


class Formulas:
    """Each function definition is written out once, so that no nesting of calls takes long."""

    def __init__(self, model: Any) -> None:
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, _Text] = {}
        self._calling: list[str] = []
        self._total = 0.0

    def text(self, node: Any, local: Mapping[str, str] | None = None) -> str:
        """Write a formula. `local` gives the text for those ids that hide the model's own."""
        if node is None:
            raise InputError("It has no formula that can be read.")
        try:
            text = self._written(node, local or {}).text
        except RecursionError:
            raise InputError("The formula nests too deeply.") from None
        self._count(len(text))
        _check_corners(text)
        return text

    def _count(self, length: float) -> None:
        self._total += length
        if self._total > MAX_TOTAL_LENGTH:
            raise InputError(f"With it, the formulas pass the limit of {MAX_TOTAL_LENGTH:,} characters in all.")

    def _written(self, node: Any, local: Mapping[str, str]) -> _Text:
        kind = node.getType()
        if kind in _CONSTANTS:
            return _Text(_CONSTANTS[kind], is_truth=node.isBoolean())
        if node.isNumber():
            return _number(node)
        if kind == libsbml.AST_NAME:
            if self._calling and node.getName() not in local:
                raise InputError(f"The function {self._calling[-1]!r} uses {node.getName()!r}, which is no argument.")
            return _Text(local.get(node.getName()) or reference(node.getName()))
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise InputError("It uses delay, which auxauto cannot honour. A chain of species can stand for a delay.")
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            return self._rate_of(node, local)
        operands, length = [], 0
        for operand in _operands(node):
            operands.append(self._written(operand, local))
            _check_length(length := length + len(operands[-1].text))
        result = self._call(node.getName(), operands) if kind == libsbml.AST_FUNCTION else _applied(node, operands)
        _check_length(len(result.text))
        return result

    def _rate_of(self, node: Any, local: Mapping[str, str]) -> _Text:
        if self._calling or node.getNumChildren() != 1 or node.getChild(0).getType() != libsbml.AST_NAME:
            raise InputError("rateOf takes the id of a species, parameter or compartment, and stands in no function.")
        id = node.getChild(0).getName()
        return _Text("0" if id in local else f"{{'{id}}}")

    def _call(self, name: str, arguments: Sequence[_Text]) -> _Text:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"It calls the function {name!r}, for which the file has no formula.")
        if len(arguments) != function.getNumArguments():
            raise InputError(
                f"The function {name!r} takes {function.getNumArguments()}, not {len(arguments)} arguments."
            )
        if name in self._calling:
            raise InputError(f"The function {name!r} calls itself, which SBML forbids.")
        if name not in self._bodies:
            if len(self._calling) >= MAX_CALL_DEPTH:
                raise InputError(f"Its functions call each other deeper than the limit of {MAX_CALL_DEPTH} levels.")
            self._calling.append(name)
            places = {function.getArgument(k).getName(): f"{{{k}}}" for k in range(len(arguments))}
            self._bodies[name] = self._written(function.getBody(), places)
            self._calling.pop()
        body = self._bodies[name]
        text = expanded(body.text, lambda place: arguments[int(place)].at(_ATOM) if place.isdigit() else TIME)
        self._count(len(text) / 10)  # this is work even if the caller drops the text
        return body._replace(text=text)


def _check_length(length: int) -> None:
    if length > MAX_LENGTH:
        raise InputError(f"Written out, with its functions, it passes the limit of {MAX_LENGTH:,} characters.")


def _check_corners(text: str) -> None:
    calls: list[str] = []
    compared = 0
    for token in re.findall(r"(?:abs|min|max)?\(|[),]", text):
        if token == ")":
            calls.pop()
        elif token == ",":
            compared += calls[-1] in ("min(", "max(")
        else:
            calls.append(token)
        if token == "abs(" and calls.count(token) > MAX_NESTED_ABS:
            raise InputError(f"It nests abs deeper than the limit of {MAX_NESTED_ABS}.")
    if compared > MAX_COMPARED:
        raise InputError(f"Its min and max make more than the limit of {MAX_COMPARED} comparisons.")


def _operands(node: Any) -> Iterator[Any]:
    """libSBML nests a long sum or product in pairs, as deep as it is long."""
    waiting, kind = [node], node.getType()
    while waiting:
        part = waiting.pop()
        if part is node or (kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) and part.getType() == kind):
            waiting += map(part.getChild, reversed(range(part.getNumChildren())))
        else:
            yield part


def _number(node: Any) -> _Text:
    if node.isRational():
        return _Text(f"({node.getNumerator()}/{node.getDenominator()})")
    value = float(node.getValue())
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(value):
        value = float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}")  # libSBML's product is rounded
    text = number_text(value)
    return _Text(text, _SUM if text.startswith("-") else _ATOM)


def _applied(node: Any, operands: list[_Text]) -> _Text:
    kind = node.getType()
    match kind, operands:
        case libsbml.AST_PLUS, _:
            return _Text(" + ".join(term.text for term in operands) or "0", _SUM)
        case libsbml.AST_TIMES, _:
            return _Text("*".join(factor.at(_PRODUCT) for factor in operands) or "1", _PRODUCT)
        case libsbml.AST_MINUS, [value]:
            return _Text(f"-{value.at(_PRODUCT)}", _SUM)
        case libsbml.AST_MINUS, [left, right]:
            return _Text(f"{left.text} - {right.at(_PRODUCT)}", _SUM)
        case libsbml.AST_DIVIDE, [above, below]:
            return _Text(f"{above.at(_PRODUCT)}/{below.at(_POWER)}", _PRODUCT)
        case libsbml.AST_POWER | libsbml.AST_FUNCTION_POWER, [base, exponent]:
            return _Text(f"{base.at(_ATOM)}^{exponent.at(_ATOM)}", _POWER)
        case libsbml.AST_FUNCTION_ROOT, [value] | [("2", _, _), value]:
            return _Text(f"sqrt({value.text})")
        case libsbml.AST_FUNCTION_ROOT, [degree, value]:
            return _Text(f"{value.at(_ATOM)}^(1/{degree.at(_POWER)})", _POWER)
        case libsbml.AST_FUNCTION_LOG, [value] | [("10", _, _), value]:
            return _Text(f"log10({value.text})")
        case libsbml.AST_FUNCTION_LOG, [base, value]:
            return _Text(f"ln({value.text})/ln({base.text})", _PRODUCT)
        case libsbml.AST_FUNCTION_MIN | libsbml.AST_FUNCTION_MAX, [first, *others]:
            name = "min" if kind == libsbml.AST_FUNCTION_MIN else "max"
            return _Text(f"{name}({', '.join(value.text for value in operands)})") if others else first
        case libsbml.AST_FUNCTION_PIECEWISE, [_, *_]:
            return _piecewise(operands)
        case _, [value] if kind in _OF_ONE_ARGUMENT:
            return _Text(_OF_ONE_ARGUMENT[kind].replace("@", value.text))
        case _, [_, _, *_] if kind in _COMPARISONS:
            pairs = [f"({left.text} {_COMPARISONS[kind]} {right.text})" for left, right in pairwise(operands)]
            return _Text("*".join(pairs), _ATOM if len(pairs) == 1 else _PRODUCT, is_truth=True)
        case _ if kind in _LOGIC and (text := _logic(kind, [operand.truth for operand in operands])):
            return _Text(f"({text})", is_truth=True)
    name = node.getName() or node.getOperatorName() or "an empty <apply>"
    if not node.hasCorrectNumberArguments():
        raise InputError(f"It gives {name} {len(operands)} arguments, which is not valid.")
    raise InputError(f"It uses {name}, which the language of models lacks. Write it with other functions.")


def _logic(kind: int, truths: list[str]) -> str:
    match kind, truths:
        case libsbml.AST_LOGICAL_AND, _:
            return "*".join(truths) or "1"
        case libsbml.AST_LOGICAL_OR, _:
            return "1 - " + ("*".join(f"(1 - {truth})" for truth in truths) or "1")
        case libsbml.AST_LOGICAL_XOR, _:
            return "1/2 - " + "".join(f"(1 - 2*{truth})*" for truth in truths) + "1/2"
        case libsbml.AST_LOGICAL_NOT, [truth]:
            return f"1 - {truth}"
        case libsbml.AST_LOGICAL_IMPLIES, [premise, conclusion]:
            return f"1 - {premise}*(1 - {conclusion})"
    return ""


def _piecewise(operands: list[_Text]) -> _Text:
    if len(operands) % 2:
        *pieces, result = operands
    else:
        # Where no piece applies the value is undefined, as the logarithm of 0 is.
        *pieces, value, condition = operands
        result = _Text(f"{value.text} + ln({condition.truth})", _SUM)
    for value, condition in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
        if condition.text == "1":
            result = value
        elif condition.text != "0":
            result = _Text(f"where({condition.text}, {value.text}, {result.text})")
    return result
