"""Lowers a model's equations, with their shorthand, to the one form that all back ends read."""

from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import cast

import sympy

from auxauto.models.equations import Equations
from auxauto.models.expressions import WallSum, symbol
from auxauto.models.names import CELL_GEOMETRY, CONTACT_NAME, SIDES
from auxauto.models.variable import TRANSPORT, Variable
from auxauto_codegen.functions import Where
from auxauto_codegen.quantities import CONTACT, Kind, LocalModel, Quantity, Reference

GEOMETRY = {name: f"the {name} of the cell" for name in CELL_GEOMETRY}
"""Geometry has names of its own among a model's data, since a variable may be called V or x."""
SIZE = GEOMETRY["V"]
RETURN_RATE = "the rate of return"
"""The unknown of a fixed cell returns to its value at this rate. Where the rate is 0, nothing is fixed."""


def part_name(part: str, variable: str) -> str:
    """Name a part of a variable's equation, such as its "rate", "share" or "initial value"."""
    return f"the {part} of {variable}"


def lowered(equations: Equations, parameters: Iterable[str] = ()) -> LocalModel:
    """The outputs are the rates. Definitions keep their names. Variables get a "value" and an "initial value"."""
    parameters, variables = tuple(parameters), equations.variables
    is_fixed = any(variable.fixed for variable in variables.values())
    geometry = [GEOMETRY[name] for name in equations.geometry if name not in ("V", CONTACT_NAME)]
    return LocalModel(
        parameters=tuple(map(symbol, parameters)),
        variables=tuple(variables),
        wall_variables=sum(variable.on == "wall" for variable in variables.values()),
        data=(SIZE, *geometry, *equations.fields, *[RETURN_RATE] * is_fixed),
        quantities=tuple(_Lowering(equations, parameters).quantities()),
        outputs=tuple(part_name("rate", name) for name in variables),
    )


class _Lowering:
    def __init__(self, equations: Equations, parameters: tuple[str, ...]) -> None:
        self._equations = equations
        self._quantities: list[Quantity] = []
        self._sums: dict[sympy.Expr, Reference] = {}
        meanings = {
            name: (GEOMETRY.get(name, CONTACT), "cell" if name in GEOMETRY else "wall") for name in equations.geometry
        }
        meanings |= {name: (name, "cell") for name in equations.fields}
        meanings |= {name: (name, "wall" if place == "wall" else "cell") for name, place in equations.places.items()}
        meanings |= {name: (_value_of(name, y), y.on) for name, y in equations.variables.items()}
        written = {f"{name}_{side}": Reference.to(q, side) for name, (q, on) in meanings.items() for side in SIDES[on]}
        written |= {name: Reference.to(q, SIDES[on][0]) for name, (q, on) in meanings.items()}
        self._references = {symbol(name): to for name, to in written.items() if name not in parameters}

    def quantities(self) -> list[Quantity]:
        for name, expression in self._equations.definitions.items():
            self._add(name, self._equations.places[name], expression)
        for name, variable in self._equations.variables.items():
            self._add(part_name("initial value", name), variable.on, sympy.sympify(variable.initial))
            rate = variable.rate + variable.production - variable.decay + self._exchange(name, variable)
            self._add(part_name("rate", name), variable.on, self._held(name, variable, rate))
        # Definitions may use a variable that is fixed, and what fixes it may use other definitions.
        by_name = {quantity.name: quantity for quantity in self._quantities}
        order = TopologicalSorter({name: [r.quantity for r in q.inputs] for name, q in by_name.items()}).static_order()
        return [by_name[name] for name in order if name in by_name]

    def _exchange(self, name: str, variable: Variable) -> sympy.Expr:
        """Return what diffusion and transport bring into a cell. This is the paper's formula."""
        contact, value = Reference.to(CONTACT), _value_of(name, variable)
        gain = variable.diffusion * contact * (Reference.to(value, "j") - Reference.to(value, "i"))
        if variable.psi != 0:
            weight = Reference.to(self._add(part_name("phi", name), "cell", variable.phi).quantity, "j")
            total = self._add(part_name("total phi", name), "sum", contact * weight)
            share = self._add(part_name("share", name), "wall", contact * weight / total)
            sent = self._add(part_name("transport", name), "wall", variable.psi * share)
            gain += symbol(TRANSPORT) * (Reference.to(sent.quantity, "ji") - sent)
        return gain if gain == 0 else self._add(part_name("exchange", name), "sum", gain) / Reference.to(SIZE)

    def _held(self, name: str, variable: Variable, rate: sympy.Expr) -> sympy.Expr:
        """All else sees the fixed value. The unknown stays, so that the size of a state depends on no parameter."""
        unknown, speed = Reference.to(name, SIDES[variable.on][0]), Reference.to(RETURN_RATE)
        if variable.fixed is None:
            self._add(part_name("value", name), variable.on, unknown)
            return rate
        where, value = variable.fixed
        is_fixed = self._add(part_name("fixed places", name), variable.on, Where(speed, where, 0))
        self._add(_value_of(name, variable), variable.on, Where(is_fixed, value, unknown))
        return Where(is_fixed, speed * (value - unknown), rate)

    def _add(self, name: str, kind: str, written: sympy.Expr) -> Reference:
        def named(term: sympy.Expr) -> Reference:
            if term not in self._sums:
                self._sums[term] = self._add(f"sum {len(self._sums) + 1} in {name}", "sum", term)
            return self._sums[term]

        expression = written.xreplace(self._references).replace(WallSum, named)
        self._quantities.append(Quantity(name, cast(Kind, "cell" if kind == "parameter" else kind), expression))
        return self._quantities[-1].reference


def _value_of(name: str, variable: Variable) -> str:
    return part_name("value", name) if variable.fixed else name
