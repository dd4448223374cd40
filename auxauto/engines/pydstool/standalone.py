"""A script that continues a system with PyDSTool as shipped, without auxauto."""

import inspect
import pprint
import re
from itertools import count
from pathlib import Path
from types import MappingProxyType

from auxauto.engines.interface import Request
from auxauto.engines.pydstool import compatibility
from auxauto.engines.pydstool.engine import MAX_UNKNOWNS
from auxauto.errors import InputError
from auxauto.exports.unrolling import Dialect, Unrolled
from auxauto.system import System
from auxauto.system.held import hold_of
from auxauto.system.layout import by_variable
from auxauto.system.system import held_assembly
from auxauto_codegen.c_code import comment_text, fill
from auxauto_codegen.printing import identifier

_TEMPLATE = Path(__file__).parent / "templates" / "script.txt"
_MAX_VALUES = 5_000


class _PyDSTool(Dialect):
    """Prefixes keep users' names apart from the hundreds that PyDSTool reserves."""

    forms = MappingProxyType(
        {
            "power": "pow({}, {})",
            "comparison": "(1.0*({}))",
            # PyDSTool's own if() computes both branches, and fails where the other is undefined.
            "Where": "((({0}) and ({1})) + (({0}) == 0 and ({2})))",
            "Exprel": "exprel({})",
        }
    )

    def __init__(self, system: System) -> None:
        variables, cells = system.model.variables, range(system.tissue.cells)
        self.parameters = {name: identifier("p", name, k) for k, name in enumerate(system.parameters)}
        self.stems = {name: identifier("y", name, k)[2:] for k, name in enumerate(variables)}
        padded = [str(i).zfill(len(str(cells[-1]))) for i in cells]
        endings = {"cell": padded, "wall": [f"{padded[i]}to{padded[j]}" for i, j in system.tissue.walls]}
        self.unknowns = [[f"y_{self.stems[name]}_{end}" for end in endings[y.on]] for name, y in variables.items()]
        self._taken: set[str] = set()

    def new_name(self, stem: str, ending: str = "") -> str:
        stem = re.sub(r"\W", "", stem, flags=re.ASCII)
        name = next(name for k in count() if (name := f"q{k or ''}_{stem}{ending}") not in self._taken)
        self._taken.add(name)
        return name

    def check_values(self, count: int) -> None:
        _check("sums and other shared values", count, _MAX_VALUES, "at least ")


def check_size(system: System) -> None:
    """Refuse a system that is too large for a script, before any start is sought."""
    _check("unknowns", system.size, MAX_UNKNOWNS)


def script_text(request: Request) -> str:
    curve = request.curve
    system, dialect = curve.system, _PyDSTool(curve.system)
    equations = Unrolled(system, dialect)
    state = by_variable(system, curve.whole_state(request.start.x))
    on_walls = [dialect.stems[name] for name, y in system.model.variables.items() if y.on == "wall"]
    tables = {
        "parameters": dict(
            zip(dialect.parameters.values(), curve.parameters_at(request.start.x).tolist(), strict=True)
        ),
        "constants": equations.constants,
        "functions": {function.name: (function.arguments, function.body) for function in equations.functions},
        "values": equations.values,
        "rates": _with_hold(equations.rates, system, dialect),
        "on_walls": on_walls,
        "walls": system.tissue.walls.tolist() if on_walls else [],
        "start": {stem: state[name].tolist() for name, stem in dialect.stems.items()},
    }
    return fill(
        _TEMPLATE,
        title=comment_text(f"{system.model.name} on {system.tissue.name}"),
        cells=system.tissue.cells,
        free=repr(dialect.parameters[curve.parameter]),
        bounds=list(request.bounds),
        heading=1.0 if request.start.tangent[-1] > 0 else -1.0,
        max_step=f"{min(request.max_step * curve.scales.variables.min(), curve.scales.parameter * 2):.3g}",
        compatibility=inspect.getsource(compatibility).split('"""', 2)[2].strip(),
        **{name: _literal(table) for name, table in tables.items()},
    )


def _with_hold(rates: dict[str, str], system: System, dialect: _PyDSTool) -> dict[str, str]:
    """Add the terms that hold the conserved totals, without which no steady state would be isolated."""
    unknowns, texts, hold = list(rates), list(rates.values()), hold_of(held_assembly(system))
    factors = [*unknowns, *(dialect.parameters[name] for name in system.totals), "1"]
    for row, column, value in zip(*hold.entries, strict=True) if hold else ():
        texts[row] += f" {'-' if value < 0 else '+'} {abs(value)!r}*{factors[column]}"
    return dict(zip(unknowns, texts, strict=True))


def _literal(table: object) -> str:
    if table and isinstance(table, dict):
        return "{\n" + "".join(f"    {key!r}: {value!r},\n" for key, value in table.items()) + "}"
    text = pprint.pformat(table, indent=4, width=116, compact=True, sort_dicts=False)
    return f"{text[0]}\n {text[1:-1]},\n{text[-1]}" if "\n" in text else text


def _check(what: str, number: int, limit: int, bound: str = "") -> None:
    if number > limit:
        raise InputError(
            f"A PyDSTool script can have at most {limit:,} {what}, and this system needs {bound}{number:,}. "
            "Use a smaller tissue, or the format auto-c."
        )
