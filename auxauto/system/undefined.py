"""Says why a model's rates have no value at some state."""

import numpy as np
import sympy

from auxauto._base.arrays import Floats
from auxauto.models.lowering import GEOMETRY, part_name
from auxauto.models.names import CONTACT_NAME
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.functions import Where
from auxauto_codegen.numpy_code import numpy_function
from auxauto_codegen.quantities import CONTACT, Quantity, Reference


def why_undefined(equations: Assembly, state: Floats, parameters: Floats) -> str:
    """Return a clause such as "the rate of n is 0/0 at V=10", or nothing if all rates are defined."""
    with np.errstate(all="ignore"):
        if not len(undefined := np.flatnonzero(~np.isfinite(equations.rhs(state, parameters)))):
            return ""
        model, layout, walls = equations.model, equations.layout, equations.walls
        rate = model.by_name[model.outputs[layout.variable_of[undefined[0]]]]
        own = walls.own_walls if rate.kind == "wall" else walls.own_cells
        return _Search(equations, state, parameters).cause(rate, int(own[layout.place_of[undefined[0]]]))


class _Search:
    """The search goes down from a rate, through the parts that have no value, to one whose own parts have."""

    def __init__(self, equations: Assembly, state: Floats, parameters: Floats) -> None:
        self._model, self._walls = model, walls = equations.model, equations.walls
        self._parameters = dict(zip(model.parameters, parameters, strict=False))
        self._values = dict(zip(model.data, walls.data, strict=True)) | {CONTACT: walls.contact}
        for v, name in enumerate(model.variables):
            read = walls.cell_read if v < model.cell_variables else walls.wall_read
            self._values[name] = equations.layout.values(state, v)[read]
        every = model.for_outputs(model.by_name)
        self._values |= dict(zip(every.outputs, equations.quantities(every, state, parameters), strict=True))
        self._written = {CONTACT: CONTACT_NAME} | {name: short for short, name in GEOMETRY.items()}
        self._written |= {part_name("value", name): name for name in model.variables}

    def cause(self, quantity: Quantity, place: int) -> str:
        while True:
            if quantity.kind == "sum":
                own = range(*self._walls.first[place : place + 2])
                place = next((w for w in own if not np.isfinite(self._at(quantity.expression, quantity, w))), -1)
                if place < 0:
                    return f"{quantity.name} overflows"
            part = self._undefined_part(quantity, place)
            if not isinstance(part, Reference) or part.quantity not in self._model.by_name:
                return self._described(part, quantity, place)
            quantity, place = self._model.by_name[part.quantity], self._place_of(part, quantity, place)

    def _undefined_part(self, quantity: Quantity, place: int) -> sympy.Expr:
        part = quantity.expression
        while True:
            parts = part.args
            if isinstance(part, Where):
                parts = parts[0], parts[1 if self._at(parts[0], quantity, place) else 2]
            inner = next((term for term in parts if not np.isfinite(self._at(term, quantity, place))), None)
            if inner is None:
                return part
            part = inner

    def _described(self, part: sympy.Expr, quantity: Quantity, place: int) -> str:
        names = {symbol: sympy.Symbol(self._name(symbol, quantity)) for symbol in part.free_symbols}
        if part.is_Pow and self._at(part.base, quantity, place) == 0:
            what = "is 0/0" if np.isnan(self._at(quantity.expression, quantity, place)) else "divides by zero"
        elif np.isnan(self._at(part, quantity, place)) or isinstance(part, sympy.log):
            what = f"holds the undefined {part.xreplace(names)}"
        else:
            what = "overflows"
        in_order = [symbol for symbol in (*self._parameters, *quantity.inputs) if symbol in names]
        values = ", ".join(f"{names[symbol]}={self._at(symbol, quantity, place):g}" for symbol in in_order)
        alone = quantity.kind == "cell" and np.diff(self._walls.first)[place] == 0 and self._walls.cells > 1
        return f"{quantity.name} {what}{' at ' * bool(values)}{values}{' in a cell that has no wall' * bool(alone)}"

    def _name(self, symbol: sympy.Symbol, user: Quantity) -> str:
        if not isinstance(symbol, Reference):
            return str(symbol)
        name = self._written.get(symbol.quantity, symbol.quantity)
        return f"{name}_{symbol.side}" if user.reads_walls and name.isidentifier() else name

    def _place_of(self, reference: Reference, user: Quantity, place: int) -> int:
        tables = {"i": self._walls.source, "j": self._walls.target, "ji": self._walls.reverse}
        return int(tables[reference.side][place]) if user.reads_walls and reference.side in tables else place

    def _at(self, term: sympy.Expr, user: Quantity, place: int) -> float:
        known = self._parameters | {r: self._values[r.quantity][self._place_of(r, user, place)] for r in user.inputs}
        used = {symbol: value for symbol, value in known.items() if symbol in term.free_symbols}
        return float(numpy_function([list(used)], [term])(list(used.values()))[0])
