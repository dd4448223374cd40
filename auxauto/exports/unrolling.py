"""The equations of every cell and wall as text, for programs that have functions but no loops.

Each quantity of the lowered model becomes a function, whose body calls those of the quantities that it uses. A sum
cannot be called so, since cells differ in their walls. Its function gives one wall's term, and its value is passed
to others as an argument. So is the value of a quantity that is too costly to compute twice, or too large for a
function; the latter is written out in place. Few values get a name of their own, since XPPAUT has room for few.
"""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy

from auxauto._base.arrays import Integers
from auxauto.exports.infix import Infix, is_atom
from auxauto.exports.spline_functions import polynomial_body, spline_body
from auxauto.models.lowering import GEOMETRY, RETURN_RATE, part_name
from auxauto.system import System
from auxauto.system.system import assembly_of
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.quantities import CONTACT, LocalModel, Quantity, Reference, seen_from
from auxauto_codegen.splines import spline_call, splines_in

# XPPAUT's stack holds 200 arguments, for all the calls that are under way.
_MAX_PASSED_ARGUMENTS = 150
_SHORT_ENOUGH_TO_REPEAT = 80
_LONG_TEXT = 800
_STEMS = {
    "rate": "rate",
    "value": "val",
    "fixed places": "fixed",
    "phi": "phi",
    "total phi": "sphi",
    "share": "share",
    "transport": "sent",
    "exchange": "gain",
}


class Function(NamedTuple):
    name: str
    arguments: list[str]
    body: str
    meaning: str


class Dialect(ABC):
    """A dialect holds what one program calls things, how it writes them, and what it has room for."""

    forms: Mapping[str, str]
    """`Infix` takes these."""
    parameters: Mapping[str, str]
    """Each of the model's parameters has this name in the program."""
    unknowns: Sequence[Sequence[str]]
    """Each variable has a name for each of its cells or walls."""

    @abstractmethod
    def new_name(self, stem: str, ending: str = "") -> str:
        """Return a name that nothing else has."""

    @abstractmethod
    def check_values(self, count: int) -> None:
        """Raise an InputError unless the program has room for so many named values."""

    def takes(self, function: Function, earlier: Sequence[Function]) -> bool:
        return True

    def call(self, function: str, arguments: Sequence[str]) -> str:
        return f"{function}({','.join(arguments)})"

    def length(self, text: str) -> int:
        return len(text)


class _Formula(NamedTuple):
    text: str
    """It has a numbered place for each argument."""
    arguments: list[Reference]


class Unrolled:
    """The `values` are computed in order, and then the `rates`, which are in the order of a state."""

    def __init__(self, system: System, dialect: Dialect) -> None:
        equations = assembly_of(system)
        self._model, self._walls, self._dialect = _rates_alone(equations), equations.walls, dialect
        self.constants: dict[str, float] = {}
        """These data are the same in all cells, or on all walls."""
        self.functions: list[Function] = []
        self.values: dict[str, str] = {}
        self._stems = {CONTACT: "l", **{name: short for short, name in GEOMETRY.items()}}
        self._stems |= {
            part_name(part, y): f"{stem}_{y}" for part, stem in _STEMS.items() for y in self._model.variables
        }
        self._spelling = {parameter: dialect.parameters[parameter.name] for parameter in self._model.parameters}
        self._texts: dict[str, dict[int, str]] = {}
        self._read_tables()
        self._forms = {**dialect.forms, **self._define_curves()}
        self._formulas: dict[str, _Formula] = {}
        self._argument_names: dict[Reference, str] = {}
        self._callable: dict[str, int] = {}
        """One call of each of these passes so many arguments, with those of the calls in its body."""
        for quantity in self._model.quantities:
            self._define(quantity)
        uses = self._uses()
        for quantity in self._model.quantities:
            self._texts[quantity.name] = self._applied(quantity, uses[quantity.name])
        places = zip(equations.layout.variable_of.tolist(), equations.layout.place_of.tolist(), strict=True)
        self.rates = {dialect.unknowns[v][k]: self._texts[self._model.outputs[v]][k] for v, k in places}

    def _read_tables(self) -> None:
        model, walls = self._model, self._walls
        for v, name in enumerate(model.variables):
            read = walls.cell_read if v < model.cell_variables else walls.wall_read
            self._texts[name] = dict(enumerate(self._dialect.unknowns[v][k] for k in read))
        used = {reference for quantity in model.quantities for reference in quantity.inputs}
        for name, row in zip((*model.data, CONTACT), (*walls.data, walls.contact), strict=True):
            if (references := [r for r in used if r.quantity == name]) and len(set(row)) == 1:
                self.constants[constant := self._dialect.new_name(self._stem(name))] = float(row[0])
                self._spelling |= dict.fromkeys(references, constant)
            self._texts[name] = dict(enumerate(repr(value).removesuffix(".0") for value in row.tolist()))

    def _define_curves(self) -> dict[str, str]:
        """Define the functions of the measured curves, and return the form of a call of each."""
        if not (splines := splines_in(quantity.expression for quantity in self._model.quantities)):
            return {}
        x, polynomial = map(self._dialect.new_name, ("u", "piece"))
        factors = [self._dialect.new_name(f"c{k}") for k in range(splines[0].coefficients.shape[1])]
        self.functions.append(Function(polynomial, [x, *factors], polynomial_body(x, factors), "a piece of a curve"))

        def define(stem: str, meaning: str, body: str) -> str:
            self.functions.append(Function(name := self._dialect.new_name(stem), [x], body, meaning))
            return self._dialect.call(name, [x])

        forms = {}
        for spline in splines:
            part = partial(define, f"{spline.name[:5]}_", f"a part of the curve {spline.name}")
            define(
                spline.name, f"the curve {spline.name}", spline_body(spline, x, polynomial, self._dialect.forms, part)
            )
            forms[type(spline_call(spline, sympy.Dummy())).__name__] = self._dialect.call(
                self.functions[-1].name, ["{}"]
            )
        return forms

    def _stem(self, name: str) -> str:
        return self._stems.get(name) or re.sub(r"^sum (\d+) in .*", r"sum\1", name)

    def _define(self, quantity: Quantity) -> None:
        inputs = [r for r in quantity.inputs if r not in self._spelling]
        passed = {
            r: [seen_from(argument, r.side) for argument in self._formulas[r.quantity].arguments]
            for r in inputs
            if r.quantity in self._callable
        }
        arguments = sorted({a for r in inputs for a in passed.get(r, [r])}, key=lambda r: (len(r.side), r.side, r.name))
        places = {argument: f"{{{k}}}" for k, argument in enumerate(arguments)}
        calls = {r: self._formulas[r.quantity].text.format(*map(places.get, given)) for r, given in passed.items()}
        body = Infix(self._spelling | places | calls, self._forms).doprint(quantity.expression)
        names = list(map(self._argument_name, arguments))
        meaning = f"one wall's term of {quantity.name}" if quantity.kind == "sum" else quantity.name
        function = Function(self._dialect.new_name(self._stem(quantity.name)), names, body.format(*names), meaning)
        if self._dialect.takes(function, self.functions):
            self.functions.append(function)
            inner = sum(self._callable[r.quantity] * body.count(call) for r, call in calls.items())
            body = self._dialect.call(function.name, list(places.values()))
            if quantity.kind != "sum" and (cost := max(1, len(arguments)) + inner) <= _MAX_PASSED_ARGUMENTS:
                self._callable[quantity.name] = cost
        self._formulas[quantity.name] = _Formula(body, arguments)

    def _argument_name(self, argument: Reference) -> str:
        if argument not in self._argument_names:
            self._argument_names[argument] = self._dialect.new_name(self._stem(argument.quantity), f"_{argument.side}")
        return self._argument_names[argument]

    def _seen(self, quantity: Quantity, terms: Integers, side: str) -> Integers:
        """Return the places that a reference means, from these cells or walls of a quantity."""
        if not quantity.reads_walls or side == "ij":
            return terms
        return {"i": self._walls.source, "j": self._walls.target, "ji": self._walls.reverse}[side][terms]

    def _terms(self, quantity: Quantity, places: Integers) -> tuple[Integers, Integers]:
        """List where a quantity's formula is applied, and to which of these places each term belongs."""
        return self._walls.of_cells(places) if quantity.kind == "sum" else (places, np.arange(len(places)))

    def _uses(self) -> dict[str, Integers]:
        """Count how often the text of each quantity is needed in each place."""
        room = max(self._walls.cells, len(self._walls.target))
        uses: dict[str, Integers] = defaultdict(lambda: np.zeros(room, dtype=int))
        for name, unknowns in zip(self._model.outputs, self._dialect.unknowns, strict=True):
            uses[name][: len(unknowns)] = 1
        for quantity in reversed(self._model.quantities):
            text, arguments = self._formulas[quantity.name]
            terms, _ = self._terms(quantity, np.flatnonzero(uses[quantity.name]))
            for k, argument in enumerate(arguments):
                np.add.at(uses[argument.quantity], self._seen(quantity, terms, argument.side), text.count(f"{{{k}}}"))
        return uses

    def _applied(self, quantity: Quantity, uses: Integers) -> dict[int, str]:
        formula, arguments = self._formulas[quantity.name]
        terms, owners = self._terms(quantity, places := np.flatnonzero(uses))
        seen = [(a.quantity, self._seen(quantity, terms, a.side).tolist()) for a in arguments]
        texts = dict.fromkeys(places.tolist(), "")
        for k, place in enumerate(places[owners].tolist()):
            term = self._filled(formula, [(name, at[k]) for name, at in seen])
            if texts[place] and self._dialect.length(texts[place] + term) > _LONG_TEXT:
                texts[place] = self._named(texts[place], "part", str(len(self.values)))
            texts[place] += f"+{term}" if texts[place] and not term.startswith("-") else term
        for place, text in texts.items():
            texts[place] = text or "0"
            if uses[place] > 1 and (quantity.kind == "sum" or len(text) > _SHORT_ENOUGH_TO_REPEAT):
                texts[place] = self._named(texts[place], self._stem(quantity.name), f"_{place}")
        return texts

    def _filled(self, formula: str, arguments: list[tuple[str, int]]) -> str:
        """Put the arguments into a formula. The longest ones get names, until the text is short enough."""
        is_call = re.fullmatch(r"\w+\([{}\d,]*\)", formula)
        while True:
            given = [self._texts[name][place] for name, place in arguments]
            text = formula.format(*(part if is_call or is_atom(part) else f"({part})" for part in given))
            longest = max((part for part in given if not is_atom(part)), key=len, default=None)
            if longest is None or self._dialect.length(text) <= _LONG_TEXT:
                return text
            name, place = arguments[given.index(longest)]
            self._texts[name][place] = self._named(longest, self._stem(name), f"_{place}")

    def _named(self, text: str, stem: str, ending: str) -> str:
        if is_atom(text):
            return text
        self._dialect.check_values(len(self.values) + 1)
        self.values[name := self._dialect.new_name(stem, ending)] = text
        return name


def _rates_alone(equations: Assembly) -> LocalModel:
    """Keep what the rates need, and write the rate at which a fixed cell returns to its value as a number."""
    model = equations.model.for_outputs(equations.model.outputs)
    if RETURN_RATE not in model.data:
        return model
    speed = {Reference.to(RETURN_RATE): sympy.Float(equations.walls.data[model.data.index(RETURN_RATE), 0])}
    return replace(
        model, quantities=tuple(replace(q, expression=q.expression.xreplace(speed)) for q in model.quantities)
    )
