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

from auxauto_codegen.kernels import Kernel, LocalModel, identifier
from auxauto_codegen.printing import CText, with_temporaries
from auxauto_codegen.walls import Walls

_TEMPLATES = Path(__file__).parent / "templates"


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


def inline_tables(walls: Walls) -> str:
    """Write C that defines the tissue's tables as constants."""
    arrays = {name: initialiser(table.tolist()) for name, table in walls.tables.items()}
    return fill(_TEMPLATES / "inline_tables.c", cells=walls.cells, **arrays)


def loaded_tables() -> str:
    """Write C that declares the tissue's tables, and `read_tissue`, which fills them from a `tables_text`."""
    return fill(_TEMPLATES / "loaded_tables.c")


def tables_text(walls: Walls) -> str:
    rows = (np.array([walls.cells]), *walls.tables.values())
    return "".join(" ".join(map(repr, row.tolist())) + "\n" for row in rows)


@functools.lru_cache(maxsize=64)
def model_source(model: LocalModel) -> str:
    """Write C that defines `evaluate`, which gives the rates and their derivatives. It must follow the tables."""
    functions, rows = [], []
    for index, (variable, kernels) in enumerate(zip(model.cell, model.kernels, strict=True)):
        names = []
        for kind in ("reaction", "weight", "flux"):
            kernel = getattr(kernels, kind)
            names.append(identifier(kind, variable, index) if kernel else "NULL")
            if kernel:
                functions.append(_function(model, names[-1], kernel, at_wall=kind == "flux"))
        rows.append(f"    add_variable(out, y, p, weights, {index}, {', '.join(names)});")
    return fill(
        _TEMPLATES / "model.c",
        variables=len(model.cell),
        parameters=len(model.parameters),
        kernels="\n".join(functions),
        variable_calls="\n".join(rows),
    )


def _function(model: LocalModel, name: str, kernel: Kernel, at_wall: bool) -> str:
    value = {"value": kernel.value, "level": kernel.level}
    by_state = {"by_share": kernel.share}
    by_state |= {f"by_own[{k}]": slope for k, slope in kernel.own.items()}
    by_state |= {f"by_other[{k}]": slope for k, slope in kernel.other.items()}
    by_parameter = {f"by_parameter[{k}]": slope for k, slope in kernel.parameters.items()}
    used = set().union(*(e.free_symbols for e in (value | by_state | by_parameter).values()))
    p, cell, sender, receiver = model.arguments
    arrays = {"own": sender, "other": receiver, "p": p} if at_wall else {"own": cell, "p": p}
    inputs = [
        f"const double {symbol} = {array}[{k}];"
        for array, symbols in arrays.items()
        for k, symbol in enumerate(symbols)
        if symbol in used
    ]
    return fill(
        _TEMPLATES / "kernel.c",
        name=name,
        arguments="const double *other, double contact, double share, " if at_wall else "",
        inputs=_block(inputs),
        value=_assignments(value, "v"),
        by_state=_assignments(by_state, "s"),
        by_parameter=_assignments(by_parameter, "q"),
    )


def _assignments(fields: dict[str, sympy.Expr], prefix: str) -> str:
    nonzero = {field: expression for field, expression in fields.items() if expression != 0}
    temporaries, results = with_temporaries(CText(), list(nonzero.values()), prefix)
    lines = [f"const double {name} = {value};" for name, value in temporaries]
    return _block(lines + [f"t.{field} = {value};" for field, value in zip(nonzero, results, strict=True)])


def _block(statements: Sequence[str]) -> str:
    wrapper = textwrap.TextWrapper(
        100, initial_indent=" " * 4, subsequent_indent=" " * 8, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(statement) for statement in statements)
