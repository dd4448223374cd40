"""A system as an .ode file for XPPAUT. The limits are those of its version 6.11."""

import re
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path
from string import ascii_lowercase

from sympy.codegen.cfunctions import expm1, log1p

from auxauto.errors import InputError
from auxauto.exports.unrolling import Dialect, Function, Unrolled
from auxauto.models.model import local_model
from auxauto.system import System
from auxauto.system.starting_state import default_state
from auxauto_codegen.c_code import comment_text, fill
from auxauto_codegen.functions import Exprel

_TEMPLATE = Path(__file__).parent / "templates" / "system.ode"
_LIMITS = {"unknowns": 900, "unknowns and sums": 1_000, "parameters": 380, "characters in a line": 1_000}
_MAX_FUNCTIONS = 49
_MAX_ARGUMENTS = 20
# XPPAUT does not check this, and a longer function gives wrong numbers.
_MAX_WORDS_OF_FUNCTION = 250
# An unknown's name must leave room for its prime.
_MAX_NAME = 9
_RESERVED = (
    "abs acos asin atan atan2 besseli besselj bessely ceil cos cosh del_shft delay else end erf erfc exp flr heav "
    "hom_bcs if int ishift lgamma ln log log10 max min mod mouse_vx mouse_vy mouse_x mouse_y normal not nxxqq of "
    "pi poisson ran set shift sign sin sinh sqrt start sum t tan tanh then"
)
# XPPAUT lacks these functions. Each is written so that it keeps its digits near 0.
_SUPPLIED = {
    expm1: "if(abs({0})<1)then(2*sinh({0}/2)*exp({0}/2))else(exp({0})-1)",
    log1p: "if((1+{0})==1)then({0})else(ln(1+{0})*({0}/((1+{0})-1)))",
    Exprel: "if({0}==0)then(1)else(if(abs({0})<1)then(2*sinh({0}/2)*exp({0}/2))else(exp({0})-1)/{0})",
}


class _Names:
    """The pool hands out distinct names, since XPPAUT ignores letter case and silently cuts long names short."""

    def __init__(self) -> None:
        self._taken = {*_RESERVED.split(), *(f"arg{k}" for k in range(1, _MAX_ARGUMENTS + 1))}

    def take(self, wish: str, room: int = _MAX_NAME, ending: str = "") -> str:
        stem, room = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "", wish)), room - len(ending)
        marks = chain(["", "_"], map(str, count(2)))
        # Where a mark would leave no room for a letter, other letters and longer names have to do.
        stems = (stem[: room - len(mark)] + mark if len(mark) < room else None for mark in marks)
        others = (letter + str(k or "") for k in count() for letter in ascii_lowercase)
        names = (start + ending for start in chain(iter(stems.__next__, None), others))
        name = next(name for name in names if name.lower() not in self._taken)
        self._taken.add(name.lower())
        return name


class _Xpp(Dialect):
    def __init__(self, system: System) -> None:
        self._system, self._names = system, _Names()
        # Names that can stay as they are go first, so that no stand-in takes them.
        by_fitness = sorted(system.model.parameters, key=lambda name: len(name) > _MAX_NAME or not name.isascii())
        self.parameters = {name: self._names.take(name) for name in by_fitness}
        cells, variables = range(system.tissue.cells), system.model.variables
        room, on_walls = _MAX_NAME - 1 - len(str(cells[-1])), _Names()
        self.stems = {
            name: self._names.take(name, room) if y.on == "cell" else on_walls.take(name, 2 * room - _MAX_NAME)
            for name, y in variables.items()
        }
        endings = {"cell": [f"_{i}" for i in cells], "wall": [f"_{i}_{j}" for i, j in system.tissue.walls]}
        self.unknowns = [
            [self.new_name(self.stems[name], ending) for ending in endings[y.on]] for name, y in variables.items()
        ]
        self.forms = {"power": "{}^{}", "comparison": "({})", "Where": "(if({})then({})else({}))"}
        self.supplied = []
        for lacking, body in _SUPPLIED.items():
            if any(quantity.expression.has(lacking) for quantity in local_model(system.model).quantities):
                name, argument = self.new_name(lacking.__name__.lower()), self.new_name("u")
                self.supplied.append(Function(name, [argument], body.format(argument), name))
                self.forms[lacking.__name__] = name + "({})"

    def new_name(self, stem: str, ending: str = "") -> str:
        return self._names.take(stem, ending=ending)

    def check_values(self, count: int) -> None:
        _check("unknowns and sums", self._system.size + count, "at least ")

    def takes(self, function: Function, earlier: Sequence[Function]) -> bool:
        """A function without arguments is written as a value. A cell without walls needs no other."""
        return not function.arguments or (
            len(self._system.tissue.walls) > 0
            and sum(bool(other.arguments) for other in (*self.supplied, *earlier)) < _MAX_FUNCTIONS
            and len(function.arguments) <= _MAX_ARGUMENTS
            and _words(function.body) <= _MAX_WORDS_OF_FUNCTION
            and len(self.definition(function)) <= _LIMITS["characters in a line"]
        )

    def call(self, function: str, arguments: Sequence[str]) -> str:
        return super().call(function, arguments) if arguments else function

    def length(self, text: str) -> int:
        """A line has room for as many words as characters."""
        return max(len(text), _words(text))

    def definition(self, function: Function) -> str:
        return f"{self.call(function.name, function.arguments)}={function.body}"


def ode_text(system: System) -> str:
    """Write an .ode file that starts where a simulation does by default."""
    _check("unknowns", system.size)
    xpp = _Xpp(system)
    equations = Unrolled(system, xpp)
    functions = [*xpp.supplied, *equations.functions]
    if (count := sum(bool(function.arguments) for function in functions)) > _MAX_FUNCTIONS:
        raise InputError(
            f"XPPAUT takes at most {_MAX_FUNCTIONS} functions, and the measured curves need {count}. "
            "Use fewer points, or give the curves a noise, or use the format auto-c."
        )
    values = [f"{name}={text}" for name, text in equations.values.items()]
    rates = [f"{name}'={text}" for name, text in equations.rates.items()]
    _check("parameters", len(system.model.parameters) + len(equations.constants))
    _check("unknowns and sums", system.size + len(values) + sum(not function.arguments for function in functions))
    _check("characters in a line", max(map(xpp.length, [*map(xpp.definition, functions), *values, *rates])))
    state, origin = default_state(system)
    start = zip(equations.rates, system.vector(state).tolist(), strict=True)
    renamed = {**xpp.parameters, **xpp.stems}.items()
    return fill(
        _TEMPLATE,
        title=comment_text(f"{system.model.name} on {system.tissue.name}"),
        renamed="".join(f"# {short} stands for {name[:100]}.\n" for name, short in renamed if short != name),
        parameters="\n".join(
            f"par {xpp.parameters[name]}={value!r}"
            for name, value in system.parameters.items()
            if name in xpp.parameters
        ),
        constants="\n".join(f"number {name}={value!r}" for name, value in equations.constants.items()),
        functions="\n".join(
            f"# {f.name} is {f.meaning[:200]}.\n" * (f.name != f.meaning) + xpp.definition(f) for f in functions
        ),
        values="\n".join(values),
        rates="\n".join(rates),
        origin=origin,
        start="\n".join(f"init {name}={value!r}" for name, value in start),
    )


def _words(text: str) -> int:
    """Bound the words that XPPAUT compiles a text into: three for a number, two for a call, and else one."""
    tokens = re.findall(r"[A-Za-z]\w*\(?|[\d.]+(?:e[-+]?\d+)?|[-+*/^<=]", text)
    return sum(3 if token[0].isdigit() else 1 + token.endswith("(") for token in tokens)


def _check(what: str, number: int, bound: str = "") -> None:
    if number > _LIMITS[what]:
        way_out = "Split the longest expression into definitions" if "line" in what else "Use a smaller tissue or model"
        raise InputError(
            f"XPPAUT takes at most {_LIMITS[what]:,} {what}, and this system needs {bound}{number:,}. "
            f"{way_out}, or use the format auto-c."
        )
