"""Kernels and neighbour tables as C source."""

import functools
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from auxauto_codegen.assembly import Assembly
from auxauto_codegen.functions import thawed
from auxauto_codegen.kernels import Kernels, kernels_of
from auxauto_codegen.printing import CText, identifier, with_temporaries
from auxauto_codegen.quantities import CONTACT, LocalModel, Quantity, Reference
from auxauto_codegen.splines import Spline, splines_in

_TEMPLATES = Path(__file__).parent / "templates"
_PLACES = {"i": "i", "j": "target[w]", "ij": "w", "ji": "reverse[w]"}


def fill(template: Path, **values: object) -> str:
    return Template(template.read_text(encoding="utf-8")).substitute(values)


def comment_text(text: str) -> str:
    """Reduce users' text to characters that cannot end a comment or a line."""
    return re.sub(r"[^A-Za-z0-9 _.,:=+()-]", "_", text)[:200]


def initialiser(values: Iterable[Any]) -> str:
    """Write the inside of a C array's braces. C has no empty arrays, so an empty one gets a 0."""
    return "    " + _wrapped(", ".join(map(repr, values)) or "0")


def _wrapped(text: str, width: int = 100) -> str:
    # textwrap takes longer than the compiler on the tables of a large tissue.
    return "\n    ".join(line.rstrip() for line in re.findall(rf".{{1,{width}}}(?: |$)", text))


def c_tables(equations: Assembly) -> dict[str, NDArray[Any]]:
    """Return the tables that generated C loops over, in the order in which it takes them. tables.c explains them."""
    walls, layout = equations.walls, equations.layout
    own = [walls.own_cells] * layout.cell_variables + [walls.own_walls] * layout.wall_variables
    return {
        "counts": np.array([walls.cells, layout.size]),
        "first": walls.first,
        "target": walls.target,
        "reverse": walls.reverse,
        "cell_start": layout.cell_starts[walls.cell_read],
        "wall_start": layout.wall_starts[walls.wall_read] if layout.wall_variables else 0 * walls.target,
        "variable_of": layout.variable_of,
        "place_of": layout.from_values(own),
        "contact": walls.contact,
        "data": walls.data.ravel(),
    }


def inline_tables(equations: Assembly) -> str:
    """Write C that defines the tissue's tables as constants."""
    tables = {name: f"{name}[] = {{\n{initialiser(table.tolist())}\n}}" for name, table in c_tables(equations).items()}
    return fill(_TEMPLATES / "tables.c", names=comment_text(", ".join(equations.model.data)), **tables)


def declared_tables(model: LocalModel) -> str:
    """Write C that declares the tissue's tables as pointers, which a caller sets."""
    template = _TEMPLATES / "tables.c"
    pointers = {name: f"*{name}" for name in Template(template.read_text(encoding="utf-8")).get_identifiers()}
    return fill(template, **pointers | {"names": comment_text(", ".join(model.data))})


def loaded_tables(model: LocalModel) -> str:
    """Write C that declares the tissue's tables, and `read_tissue`, which fills them from a `tables_text`."""
    return fill(_TEMPLATES / "loaded_tables.c", tables=declared_tables(model), data=len(model.data))


def tables_text(equations: Assembly) -> str:
    return "".join(" ".join(map(repr, table.tolist())) + "\n" for table in c_tables(equations).values())


@functools.lru_cache(maxsize=64)
def model_source(model: LocalModel) -> str:
    """Write C that defines `evaluate`, which gives the rates and their derivatives. It must follow the tables."""
    kernels = kernels_of(model.for_outputs(model.outputs))
    writer = _Writer(kernels)
    quantities: list[str] = []
    inputs: list[str] = []
    for quantity in kernels.model.quantities:
        slopes = kernels.all_slopes.get(quantity.name, {})
        by_inputs = sum(isinstance(by, Reference) for by in slopes)
        quantities.append(f"{{{quantity.kind.upper()}, {len(inputs)}, {{0, {by_inputs}, {len(slopes)}}}}},")
        inputs += [f"{{{writer.input(by)}}}," for by in slopes]
    curves = map(_spline_source, splines_in(quantity.expression for quantity in kernels.model.quantities))
    return fill(
        _TEMPLATES / "model.c",
        variables=len(model.variables),
        parameters=len(model.parameters),
        count=len(quantities),
        quantities=_block(quantities),
        inputs=_block(inputs or ["{0}"]),
        rates=initialiser(writer.numbers[name] for name in model.outputs),
        kernels="\n".join([*curves, *map(writer.function, kernels.model.quantities)]),
        calls=_block([f"compute(&work, {k}, {writer.name('kernel', name)});" for name, k in writer.numbers.items()]),
        pulls=_block([f"pull_back(work, row, {k});" for k in reversed(writer.numbers.values())]),
    )


def _spline_source(spline: Spline) -> str:
    return fill(
        _TEMPLATES / "spline.c",
        name=comment_text(spline.name),
        key=spline.key,
        count=len(spline.breaks),
        powers=spline.coefficients.shape[1],
        breaks=initialiser(spline.breaks.tolist()),
        coefficients=initialiser(spline.coefficients.ravel().tolist()),
    )


class _Writer:
    def __init__(self, kernels: Kernels) -> None:
        self._kernels, self._model = kernels, kernels.model
        self.numbers = {quantity.name: k for k, quantity in enumerate(self._model.quantities)}
        self._all_names = [*self.numbers, *self._model.variables, *self._model.data, CONTACT]

    def name(self, prefix: str, name: str) -> str:
        return identifier(prefix, name, self._all_names.index(name))

    def input(self, by: sympy.Symbol) -> str:
        """Write the fields of a `struct input`."""
        if not isinstance(by, Reference):
            return f"PARAMETER, AT_I, {self._model.parameters.index(by)}"
        if by.quantity in self.numbers:
            return f"QUANTITY, AT_{by.side.upper()}, {self.numbers[by.quantity]}"
        return f"UNKNOWN, AT_{by.side.upper()}, {self._model.offset(by.quantity)}"

    def function(self, quantity: Quantity) -> str:
        slopes = list(self._kernels.all_slopes.get(quantity.name, {}).items())
        parts = {
            "value": {"const double result": quantity.expression},
            "by_state": {f"slope[{k}]": e for k, (by, e) in enumerate(slopes) if isinstance(by, Reference)},
            "by_parameter": {f"slope[{k}]": e for k, (by, e) in enumerate(slopes) if not isinstance(by, Reference)},
        }
        used = set().union(*(thawed(e).free_symbols for part in parts.values() for e in part.values()))
        sources = {s: (identifier("p", s, k), f"p[{k}]") for k, s in enumerate(self._model.parameters) if s in used}
        sources |= {r: (self.name(r.side, r.quantity), self._source(r)) for r in quantity.inputs if r in used}
        names = {symbol: name for symbol, (name, _) in sources.items()}
        return fill(
            _TEMPLATES / "kernel.c",
            name=self.name("kernel", quantity.name),
            inputs=_block([f"const double {name} = {source};" for name, source in sources.values()]),
            **{
                key: _assignments(part, names, prefix) for (key, part), prefix in zip(parts.items(), "vsq", strict=True)
            },
        )

    def _source(self, reference: Reference) -> str:
        name, place = reference.quantity, _PLACES[reference.side]
        if name == CONTACT:
            return "contact[w]"
        if name in self.numbers:
            return f"value[{self.numbers[name]}][{place}]"
        if name in self._model.data:
            return f"data[{self._model.data.index(name)} * CELLS + {place}]"
        return f"y[{'cell' if reference.side in ('i', 'j') else 'wall'}_start[{place}] + {self._model.offset(name)}]"


def _assignments(targets: dict[str, sympy.Expr], names: dict[sympy.Symbol, str], prefix: str) -> str:
    temporaries, results = with_temporaries(CText(), list(targets.values()), names, prefix)
    lines = [f"const double {name} = {value};" for name, value in temporaries]
    return _block(lines + [f"{target} = {value};" for target, value in zip(targets, results, strict=True)])


def _block(statements: Sequence[str]) -> str:
    wrapper = textwrap.TextWrapper(
        100, initial_indent=" " * 4, subsequent_indent=" " * 8, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(statement) for statement in statements)
