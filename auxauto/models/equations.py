"""Reads and checks all the expressions of a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from auxauto._base.documents import entry_error
from auxauto.errors import InputError
from auxauto.models.curve_tables import MAX_POINTS, CurvePoints, curve_points
from auxauto.models.curves import MeasuredCurve, measured_curve
from auxauto.models.expressions import WallSum, parse_expression
from auxauto.models.names import Names
from auxauto.models.tables import ModelFile, VariableTable
from auxauto.models.variable import TERM_NAMES, Variable
from auxauto_codegen.functions import OwnFunction

MAX_NESTED_SUMS = 8
_NOT_IN_FORMAT_1 = (WallSum, OwnFunction, sympy.erf, expm1, log1p)


@dataclass(frozen=True)
class Equations:
    """Equations hold a model's expressions in the names that its user wrote. Any other symbol is a parameter."""

    variables: Mapping[str, Variable]
    """Those in cells come first."""
    definitions: Mapping[str, sympy.Expr] = field(default_factory=dict)
    """Each comes after those that it uses."""
    places: Mapping[str, str] = field(default_factory=dict)
    """Each definition is a "parameter", or lies in a "cell" or on a "wall"."""
    fields: tuple[str, ...] = ()
    geometry: tuple[str, ...] = ()
    """The expressions use these names of the tissue's geometry."""
    curves: Mapping[str, MeasuredCurve] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """The notes say how each curve was read and fitted."""
        return [note for curve in self.curves.values() for note in (*curve.points.notes, curve.description)]

    @property
    def is_format_1(self) -> bool:
        """Say whether the shorthand alone is used, with no names but those of parameters and variables."""
        variables = self.variables.values()
        return not (self.definitions or self.fields or self.geometry or self.curves) and all(
            (y.rate, y.on, y.fixed) == (0, "cell", None)
            and isinstance(y.initial, float)
            and not any(getattr(y, term).has(*_NOT_IN_FORMAT_1) for term in TERM_NAMES)
            for y in variables
        )


def read_equations(file: ModelFile) -> Equations:
    reader = _Reader(file)
    definitions = reader.definitions()
    in_order = sorted(file.variables.items(), key=lambda item: item[1].on)
    variables = {name: reader.variable(name, table) for name, table in in_order}
    places = {name: reader.names.places[name] for name in definitions}
    geometry = tuple(name for name in reader.names.geometry if name in reader.used)
    return Equations(variables, definitions, places, tuple(file.fields), geometry, reader.curves)


def read_points(file: ModelFile, folder: Path) -> dict[str, CurvePoints]:
    """Check the points of each curve. Those in files are read from `folder`."""
    found: dict[str, CurvePoints] = {}
    for name, entry in file.curves.items():
        with _curve_entry(name):
            found[name] = curve_points(entry, folder)
            if sum(len(points.x) for points in found.values()) > MAX_POINTS:
                raise InputError(f"With it, the model's curves pass the limit of {MAX_POINTS:,} points in all.")
    return found


class _Reader:
    def __init__(self, file: ModelFile) -> None:
        self._file, self.names = file, Names(file)
        self.used: set[str] = set()
        self._moving = set(file.variables)
        self._depths: dict[str, int] = {}
        self.curves: dict[str, MeasuredCurve] = {}
        for name, points in read_points(file, Path()).items():
            with _curve_entry(name):
                self.curves[name] = measured_curve(name, points)
        self._splines = [curve.spline for curve in self.curves.values()]

    def definitions(self) -> dict[str, sympy.Expr]:
        texts, parsed = self._file.define, {}
        for name, text in texts.items():
            with _entry(f"the definition of {name!r}", text, "define", name):
                parsed[name] = parse_expression(text, self.names.known, self._splines)
        uses = {name: sorted(self.names.used_in(expression) & texts.keys()) for name, expression in parsed.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"The definitions form a cycle, in which each uses the next: {' -> '.join(cycle)}."
            raise entry_error(f"{cause} Make one of them a variable, or solve for it.", "define", cycle[0]) from None
        for name in order:
            with _entry(f"the definition of {name!r}", texts[name], "define", name):
                self.names.places[name] = self.names.place_of(parsed[name])
                self._depths[name] = self._check(parsed[name], self.names.places[name])
            if self.names.used_in(parsed[name]) & self._moving:
                self._moving.add(name)
        return {name: parsed[name] for name in order}

    def variable(self, name: str, table: VariableTable) -> Variable:
        def read(text: str, *keys: str) -> sympy.Expr:
            with _entry(f"the {' '.join(keys)} of {name!r}", text, "variables", name, *keys):
                return self._term(text, keys[0], "wall" if keys[0] == "psi" else table.on)

        _check_keys(name, table)
        defaults = dict.fromkeys(("rate", *TERM_NAMES), "0") | {"phi": "1"}
        terms = {
            key: read(text if (given := getattr(table, key)) is None else given, key) for key, text in defaults.items()
        }
        if terms["phi"] == 0:
            cause = f"The phi of {name!r} is 0, which makes its shares 0/0. Leave out psi and phi."
            raise entry_error(cause, "variables", name, "phi")
        initial = read(table.initial, "initial") if isinstance(table.initial, str) else sympy.Float(table.initial)
        fixed = None
        if table.fixed:
            fixed = read(table.fixed.where, "fixed", "where"), read(table.fixed.value, "fixed", "value")
        return Variable(float(initial) if initial.is_number else initial, on=table.on, fixed=fixed, **terms)

    def _term(self, text: str, key: str, place: str) -> sympy.Expr:
        term = parse_expression(text, self.names.known, self._splines)
        if key == "diffusion" and self.names.place_of(term) != "parameter":
            raise InputError("Diffusion may depend on parameters only. Write any other with rate and sum(...).")
        if key in ("initial", "fixed") and (moving := sorted(self.names.used_in(term) & self._moving)):
            raise InputError(f"It may use parameters, fields and geometry, but {moving[0]} changes with the state.")
        self._check(term, place)
        return term

    def _check(self, expression: sympy.Expr, place: str) -> int:
        """Check an expression, and return how deeply its sums nest, with those in the definitions that it uses."""
        self.names.check(expression, place)
        self.used |= self.names.used_in(expression)
        if (depth := self._depth(expression)) > MAX_NESTED_SUMS:
            raise InputError(f"Its sums nest deeper than the limit of {MAX_NESTED_SUMS}, with those that it refers to.")
        return depth

    def _depth(self, part: sympy.Expr) -> int:
        if part.is_Symbol:
            return self._depths.get(self.names.parts(part)[0], 0)
        return isinstance(part, WallSum) + max(map(self._depth, part.args), default=0)


def _check_keys(name: str, table: VariableTable) -> None:
    if table.rate is None and table.production is None:
        raise entry_error(f"The variable {name!r} needs a 'rate' or a 'production'.", "variables", name)
    if table.phi is not None and table.psi is None:
        cause = f"Variable {name!r} has phi but no psi, so it has no transport to share out."
        raise entry_error(cause, "variables", name, "phi")
    for key in ("diffusion", "psi"):
        if table.on == "wall" and getattr(table, key) is not None:
            cause = f"{name!r} lies on walls, and {key} moves a variable between cells. Write it into the rate."
            raise entry_error(cause, "variables", name, key)


@contextmanager
def _curve_entry(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise entry_error(f"In the curve {name!r}: {error}", "curves", name) from None


@contextmanager
def _entry(subject: str, text: str, *keys: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        hint = " Data on cells is declared in [fields]." * ("fixed" in keys[2:] and "Unknown name" in str(error))
        raise entry_error(f"In {subject}, {text[:80]!r}: {error}{hint}", *keys) from None
