"""A system as an .ode file for XPPAUT. The limits are those of its version 6.11."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from auxauto.errors import ComputationError, InputError
from auxauto.exports.terms import Function, Infix, VariableTerms, argument, term_functions
from auxauto.models.expressions import symbol
from auxauto.system import System
from auxauto_codegen.c_code import comment_text, fill

_TEMPLATE = Path(__file__).parent / "templates" / "system.ode"
_LIMITS = {"unknowns": 900, "unknowns and sums": 1_000, "parameters": 380, "functions": 49}
_MAX_ARGUMENTS = 20
_MAX_LINE = 1_000
_LONG_SUM = 700
# An unknown's name must leave room for its prime.
_MAX_NAME = 9
_RESERVED = (
    "abs acos asin atan atan2 besseli besselj bessely ceil cos cosh del_shft delay else end erf erfc exp flr heav "
    "hom_bcs if int ishift lgamma ln log log10 max min mod mouse_vx mouse_vy mouse_x mouse_y normal not nxxqq of "
    "pi poisson ran set shift sign sin sinh sqrt start sum t tan tanh then"
)


class _Names:
    """The pool hands out distinct names, since XPPAUT ignores letter case and silently cuts long names short."""

    def __init__(self) -> None:
        self._taken = {*_RESERVED.split(), *(f"arg{k}" for k in range(1, _MAX_ARGUMENTS + 1))}

    def take(self, wish: str, room: int = _MAX_NAME) -> str:
        stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "", wish))
        endings = chain(["", "_"], map(str, count(2)))
        name = next(n for end in endings if (n := stem[: room - len(end)] + end).lower() not in self._taken)
        self._taken.add(name.lower())
        return name


class _Writer:
    def __init__(self, system: System) -> None:
        self.system, self._names = system, _Names()
        self._contacts, cells = system.tissue.contact_matrix, range(system.tissue.cells)
        # Names that can stay as they are go first, so that no stand-in takes them.
        by_fitness = sorted(system.parameters, key=lambda name: len(name) > _MAX_NAME or not name.isascii())
        self.parameters = {name: self._names.take(name) for name in by_fitness}
        room = _MAX_NAME - 1 - len(str(cells[-1]))
        self.stems = {name: self._names.take(name, room) for name in system.model.variables}
        self.terms = term_functions(system.model, lambda kind, y: self._names.take(f"{kind}_{self.stems[y]}"))
        self.unknowns = [[self._names.take(f"{stem}_{i}") for i in cells] for stem in self.stems.values()]
        self._sums = {
            v: [self._names.take(f"s{stem}_{i}") for i in cells]
            for v, stem in enumerate(self.stems.values())
            if self.terms[v].phi
        }
        self._spelling = {symbol(name): short for name, short in self.parameters.items()} | {
            argument(role, v): self._names.take(pattern.format(stem))
            for role, pattern in (("i", "{}_i"), ("j", "{}_j"), ("sum_i", "s{}_i"), ("sum_j", "s{}_j"))
            for v, stem in enumerate(self.stems.values())
        }
        self.fixed: list[str] = []

    def functions(self) -> list[str]:
        """Return the definitions of the model's functions, of which a single cell needs none."""
        wanted = [] if self.system.tissue.cells == 1 else [f for terms in self.terms for f in terms if f]
        printer = Infix(self._spelling, has_caret=True)
        for function in wanted:
            _check("arguments of a function", len(function.arguments), _MAX_ARGUMENTS)
        return [
            f"{f.name}({','.join(self._spelling[argument(*a)] for a in f.arguments)})={printer.doprint(f.body)}"
            for f in wanted
        ]

    def rates(self) -> Iterator[str]:
        if self.system.tissue.cells == 1:
            in_cell = {argument("i", v): names[0] for v, names in enumerate(self.unknowns)}
            printer = Infix(self._spelling | in_cell, has_caret=True)
            for (name,), terms in zip(self.unknowns, self.terms, strict=True):
                yield f"{name}'={printer.doprint(terms.reaction.body)}"
            return
        for v, sums in self._sums.items():
            for i, name in enumerate(sums):
                weights = [f"{contact}{self._call(self.terms[v].phi, j)}" for j, contact in self._walls(i)]
                self.fixed.append(f"{name}={self._sum(weights) or 1}")
        for i, size in enumerate(self.system.tissue.sizes.tolist()):
            for names, terms in zip(self.unknowns, self.terms, strict=True):
                walls = [(j, contact) for j, contact in self._walls(i) if j != i and terms.wall]
                gains = [f"{contact}{self._call(terms.wall, i, j)}" for j, contact in walls]
                gain = self._sum(gains + self._from_ghost(terms, i))
                gain = gain and (f"+{gain}" if size == 1 else f"+({gain})/{size!r}")
                yield f"{names[i]}'={self._call(terms.reaction, i)}{gain}"

    def _walls(self, i: int) -> list[tuple[int, str]]:
        row = slice(*self._contacts.indptr[i : i + 2])
        factors = ("" if contact == 1 else f"{contact!r}*" for contact in self._contacts.data[row].tolist())
        return list(zip(self._contacts.indices[row].tolist(), factors, strict=True))

    def _from_ghost(self, terms: VariableTerms, i: int) -> list[str]:
        """Return the gain from a ghost. Its neighbours all copy its cell, so its sum is total contact times phi."""
        if not (ghost := float(self.system.tissue.ghost[i])) or not terms.phi:
            return []
        total = float(self._contacts[[i]].sum())
        return [f"{ghost!r}*{self._call(terms.wall, i, i, sum_j=f'{total!r}*{self._call(terms.phi, i)}')}"]

    def _call(self, function: Function | None, i: int, j: int = 0, **given: str) -> str:
        assert function is not None
        texts = (
            given.get(role) or (self._sums if "sum" in role else self.unknowns)[v][i if role[-1] == "i" else j]
            for role, v in function.arguments
        )
        return f"{function.name}({','.join(texts)})"

    def _sum(self, terms: list[str]) -> str:
        """Join terms into a sum, and give its head a name of its own where it is too long for a line."""
        text = ""
        for term in terms:
            if len(text) + len(term) > _LONG_SUM:
                name = self._names.take(f"part{len(self.fixed)}")
                self.fixed.append(f"{name}={text}")
                text = name
            text = f"{text}+{term}" if text else term
        return text


def ode_text(system: System) -> str:
    """Write an .ode file that starts from the homogeneous state or, without one, from the `initial` values."""
    _check("unknowns", system.size)
    _check("parameters", len(system.parameters))
    writer = _Writer(system)
    functions, rates = writer.functions(), list(writer.rates())
    _check("functions", len(functions))
    _check("unknowns and sums", system.size + len(writer.fixed))
    _check("characters in a line", max(map(len, functions + rates + writer.fixed)), _MAX_LINE)
    start = {name: variable.initial for name, variable in system.model.variables.items()}
    with suppress(ComputationError):
        start = system.homogeneous_state()
    renamed = (writer.parameters | writer.stems).items()
    return fill(
        _TEMPLATE,
        title=comment_text(f"{system.model.name} on {system.tissue.name}"),
        renamed="".join(f"# {short} stands for {name[:100]}.\n" for name, short in renamed if short != name),
        parameters="\n".join(f"par {writer.parameters[name]}={value!r}" for name, value in system.parameters.items()),
        functions="\n".join(functions),
        sums="\n".join(writer.fixed),
        rates="\n".join(rates),
        start="\n".join(
            f"init {name}={value!r}"
            for names, value in zip(writer.unknowns, start.values(), strict=True)
            for name in names
        ),
    )


def _check(what: str, number: int, limit: int | None = None) -> None:
    if number > (limit := limit or _LIMITS[what]):
        raise InputError(
            f"XPPAUT takes at most {limit:,} {what}, and this system needs {number:,}. "
            "Use a smaller tissue or model, or the format auto-c."
        )
