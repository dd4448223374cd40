"""What each name in a model's expressions means, and where it may stand."""

import re
from collections.abc import Iterator, Mapping

import sympy

from auxauto._base.documents import entry_error
from auxauto.errors import InputError
from auxauto.models.expressions import FUNCTIONS, NAME, WallSum
from auxauto.models.tables import ModelFile

MAX_VARIABLES = 200
MAX_PARAMETERS = 500
MAX_DEFINITIONS = 500
MAX_FIELDS = 100
MAX_CURVES = 20
CELL_GEOMETRY = ("V", "x", "y", "z", "outer")
CONTACT_NAME = "l"
SIDES = {"cell": ("i", "j"), "wall": ("ij", "ji")}

_TABLES = {
    "parameters": ("parameter", MAX_PARAMETERS),
    "variables": ("variable", MAX_VARIABLES),
    "fields": ("field", MAX_FIELDS),
    "define": ("definition", MAX_DEFINITIONS),
    "curves": ("curve", MAX_CURVES),
}


class Names:
    """Each name has a place: it is a "parameter", or lies in a "cell" or on a "wall". A model's own hide geometry."""

    def __init__(self, file: ModelFile) -> None:
        own = _own_names(file)
        self.geometry = [name for name in (*CELL_GEOMETRY, CONTACT_NAME) if name not in own]
        self.places = dict.fromkeys(file.parameters, "parameter") | dict.fromkeys(file.fields, "cell")
        self.places |= {name: "wall" if name == CONTACT_NAME else "cell" for name in self.geometry}
        self.places |= {name: table.on for name, table in file.variables.items()}
        bases = [*self.places, *file.define]
        self._parts = {f"{base}_{side}": (base, side) for base in bases for side in ("i", "j", "ij", "ji")}
        self._parts |= {base: (base, "") for base in bases}
        self.known: dict[str, str | None] = {
            written: f"{base} is a parameter, and the same everywhere. Write {base}, not {written}."
            if side and base in file.parameters
            else None
            for written, (base, side) in self._parts.items()
        }
        """These are the names that `parse_expression` takes."""
        self.known |= {name: f"{name} is a curve. Give it an argument, as in {name}(...)." for name in file.curves}

    def parts(self, symbol: sympy.Symbol) -> tuple[str, str]:
        """Split a written name into what it names and its side, which may be empty."""
        return self._parts[symbol.name]

    def used_in(self, expression: sympy.Expr) -> set[str]:
        return {self.parts(symbol)[0] for symbol in expression.free_symbols}

    def place_of(self, expression: sympy.Expr) -> str:
        """Say where a definition lies. The places of the definitions that it uses must be known."""
        outside = [self.parts(symbol) for symbol, in_sum in _symbols(expression) if not in_sum]
        if any(side or self._is_contact(base) for base, side in outside):
            return "wall"
        is_constant = all(self.places[name] == "parameter" for name in self.used_in(expression))
        return "parameter" if is_constant and not expression.has(WallSum) else "cell"

    def check(self, expression: sympy.Expr, place: str) -> None:
        """Refuse a name that has no meaning, or more than one, in an expression for a cell or for a wall."""
        for symbol, in_sum in _symbols(expression):
            (base, side), on_wall = self.parts(symbol), in_sum or place == "wall"
            own = self.places[base]
            if own == "parameter":
                if side:
                    raise InputError(f"{base} is made of parameters, and is the same everywhere. Write {base}.")
            elif not on_wall:
                if own == "wall":
                    example = f"sum({symbol if side or self._is_contact(base) else f'{base}_ij'})"
                    raise InputError(f"{symbol} lies on a wall, and a cell has several. Add them up, as in {example}.")
                if side:
                    raise InputError(f"{symbol} has a meaning only on a wall: in sum(...), or in psi. Write {base}.")
            elif side not in SIDES[own] and (side or not (self._is_contact(base) or (in_sum and own == "cell"))):
                raise InputError(
                    f"Say which cell: {base}_i (sending) or {base}_j (receiving), not {symbol}."
                    if own == "cell"
                    else f"Say which side of the wall: {base}_ij (cell i's) or {base}_ji (cell j's), not {symbol}."
                )

    def _is_contact(self, base: str) -> bool:
        return base == CONTACT_NAME and base in self.geometry


def _symbols(expression: sympy.Expr, in_sum: bool = False) -> Iterator[tuple[sympy.Symbol, bool]]:
    if expression.is_Symbol:
        yield expression, in_sum
    for part in expression.args:
        yield from _symbols(part, in_sum or isinstance(expression, WallSum))


def _own_names(file: ModelFile) -> dict[str, str]:
    """Check the names that a model gives, and return the table of each."""
    own: dict[str, str] = {}
    for table, (kind, limit) in _TABLES.items():
        names: Mapping[str, object] = getattr(file, table)
        if len(names) > limit:
            raise entry_error(f"A model has at most {limit} {kind}s, not {len(names)}.", table)
        for name in names:
            if not re.fullmatch(NAME, name):
                cause = f"{name!r} is not a valid name: use letters, digits and _, and start with a letter."
                raise entry_error(cause, table, name)
            if name in own:
                cause = f"{name!r} is both a {_TABLES[own[name]][0]} and a {kind}."
                raise entry_error(cause + " (With psi, T is a parameter.)" * (name == "T"), table, name)
            if table == "curves" and name.lower() in FUNCTIONS:
                raise entry_error(f"{name} is a built-in function. Give the curve another name.", table, name)
            own[name] = table
    if not any(variable.on == "cell" for variable in file.variables.values()):
        raise entry_error("A model needs at least one variable in its cells.", "variables")
    in_cells = {name for name, variable in file.variables.items() if variable.on == "cell"}
    for name, table in own.items():
        base, _, side = name.rpartition("_")
        if side in SIDES["wall"] and base and (table == "define" or (table == "variables" and name not in in_cells)):
            raise entry_error(f"Call it {base}. Then {base}_ij and {base}_ji are its two sides.", table, name)
        sides = SIDES["cell"] if base in in_cells else (*SIDES["cell"], *SIDES["wall"])
        if side in sides and own.get(base, "parameters") not in ("parameters", "curves"):
            raise entry_error(f"The name {name!r} is taken: it means {base!r} on one side of a wall.", table, name)
    return own
