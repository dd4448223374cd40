"""A cell-level model: parameters, data on cells, named quantities, and the equation of each variable."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import sympy
import tomli_w

from auxauto._base.display import Displayed
from auxauto._base.documents import (
    MAX_TOML_BYTES,
    check_format,
    entry_error,
    names_a_file,
    parsed_toml,
    read_text,
    validated,
)
from auxauto._base.toml_lines import line_of
from auxauto.errors import EntryError, InputError, unknown
from auxauto.models.derived import NamedQuantities, named_quantities
from auxauto.models.equations import Equations, read_equations, read_points
from auxauto.models.lowering import lowered
from auxauto.models.sbml import is_sbml, sbml_document, with_network
from auxauto.models.tables import FORMAT_VERSION, ModelFile
from auxauto.models.variable import TRANSPORT, Variable
from auxauto_codegen.quantities import LocalModel

_BUILT_IN = Path(__file__).parent / "builtin"


class Model(Displayed):
    """A model gives the equations of one cell and of its walls. For each variable y, in cell i with neighbours j,

        dy_i/dt = rate + production - decay + diffusion/V_i sum_j l_ij (y_j - y_i) + T/V_i sum_j (nu_ji - nu_ij)
        nu_ij   = psi(i, j) l_ij phi(j) / sum_k l_ik phi(k)

    An expression is text, a number or a sympy expression, in which `sympy.Function("sum")` adds over a cell's walls.
    Names may be given as sympy symbols.

    Args:
        name: What results and pictures call the model.
        parameters: The default values. If a variable has a `psi`, `T` is 0 unless given.
        variables: For each name, the attributes of a `Variable`, of which a `rate` or a `production` is needed.
            `fixed` is a mapping with the keys "where" and "value".
        define: The expression of each named quantity, in any order.
        fields: The default value of each kind of data on cells.
        curves: Measured curves, which expressions call as functions. Each is the path of a table, pairs (x, y), a data
            frame of two columns, or a mapping with "x" and "y" or "file", and perhaps the "noise" to smooth away.

    Raises:
        InputError: A name is not valid or is taken, an expression cannot be read or uses a name that has no meaning
            there, definitions form a cycle, a curve cannot be read, or a limit is passed.

    Example:
        >>> rate = "1 - k*a + sum(flow_ji - flow_ij)"
        >>> ax.Model("exchange", {"k": 2}, {"a": {"rate": rate}}, define={"flow": "l*a_i"})
        <Model exchange: variables a; parameters k>
    """

    def __init__(
        self,
        name: str,
        parameters: Mapping[Any, float],
        variables: Mapping[Any, Mapping[str, Any]],
        *,
        define: Mapping[Any, Any] | None = None,
        fields: Mapping[Any, float] | None = None,
        curves: Mapping[Any, Any] | None = None,
    ) -> None:
        tables = {"parameters": parameters, "variables": variables, "define": define or {}, "fields": fields or {}}
        tables["curves"] = curves or {}
        file = validated(ModelFile, {key: _by_name(table) for key, table in tables.items()})
        if any(table.psi is not None for table in file.variables.values()):
            file.parameters.setdefault(TRANSPORT, 0.0)
        self._name, self._file, self._equations = str(name), file, read_equations(file)
        file.curves.clear()  # the equations hold the points, and the caller may change what it gave

    @classmethod
    def read(cls, source: str | os.PathLike[str]) -> Model:
        """Read a model file, or return a built-in model.

        Args:
            source: The path of a TOML or SBML file, or one of "smith", "chitwood", "smith-fixed-pin", "jonsson",
                "merks" and "stoma".

        Returns:
            The model, which is named after its file unless the file gives a name.

        Raises:
            InputError: The name is unknown, or the file cannot be read or holds no valid model.

        Example:
            >>> list(ax.Model.read("smith").variables)
            ['a', 'p']
        """
        path = Path(source)
        if isinstance(source, str) and not path.suffix:
            built_in = {file.stem: file for file in sorted(_BUILT_IN.glob("*.toml"))}
            name = source.strip().lower().replace("_", "-")
            if name not in built_in and not names_a_file(source):
                raise InputError(unknown("model", source, built_in) + " Or give the path of a model file.")
            path = built_in.get(name, path)
        if is_sbml(path):
            text, document = "", sbml_document(path)
        else:
            text = read_text(path, "model file", MAX_TOML_BYTES)
            document = parsed_toml(text, path, "model file")
        try:
            document = with_network(document, path.parent)
            check_format(document, FORMAT_VERSION)
            file = validated(ModelFile, document)
            tables = {key: table.entries() for key, table in file.variables.items()}
            name = path.stem if file.name is None else file.name
            model = cls(
                name,
                file.parameters,
                tables,
                define=file.define,
                fields=file.fields,
                curves=read_points(file, path.parent),
            )
            if file.time is not None and file.time not in file.parameters:
                raise entry_error(unknown("parameter", file.time, file.parameters, "to stand for time"), "time")
            model._file = model._file.model_copy(update={"start": file.start, "time": file.time})
            return model
        except InputError as error:
            line = line_of(text, error.keys) if isinstance(error, EntryError) else None
            raise InputError(f"Model file '{path}'{f', line {line}' if line else ''}: {error}") from None

    @property
    def name(self) -> str:
        """Results and pictures call the model by this name."""
        return self._name

    @property
    def parameters(self) -> Mapping[str, float]:
        """This read-only mapping gives the default value of each parameter."""
        return MappingProxyType(self._file.parameters)

    @property
    def variables(self) -> Mapping[str, Variable]:
        """This read-only mapping gives the terms of each variable, in their order in a state: cells before walls."""
        return MappingProxyType(dict(self._equations.variables))

    @property
    def fields(self) -> Mapping[str, float]:
        """This read-only mapping gives the default value of each kind of data on cells."""
        return MappingProxyType(self._file.fields)

    @property
    def definitions(self) -> Mapping[str, sympy.Expr]:
        """This read-only mapping gives the expression of each definition, after those that it uses."""
        return MappingProxyType(dict(self._equations.definitions))

    @property
    def curves(self) -> Mapping[str, Callable[..., Any]]:
        """This read-only mapping gives each measured curve as a function `f(x, derivative=0)` of numbers or arrays."""
        return MappingProxyType({name: curve.spline for name, curve in self._equations.curves.items()})

    @property
    def quantities(self) -> Mapping[str, str]:
        """This read-only mapping names all that `System.quantity` evaluates, each with "cell" or "wall"."""
        return MappingProxyType(self._named.places)

    def to_toml(self) -> str:
        """Return the text of a model file that `Model.read` turns into this model.

        Returns:
            The text, in TOML. It holds the points of the curves, and names no other file.

        Example:
            >>> ax.models.smith().to_toml().splitlines()[:2]
            ['format_version = 1', 'name = "smith"']
        """
        file, curves = self._file, {name: curve.points.entries() for name, curve in self._equations.curves.items()}
        version = 1 if self._equations.is_format_1 else FORMAT_VERSION if curves else 2
        optional = {key: table for key, table in (("fields", file.fields), ("define", file.define)) if table}
        variables = {key: table.entries() for key, table in file.variables.items()}
        runs = file.model_dump(include={"start", "time"}, exclude_defaults=True)
        head = {"format_version": FORMAT_VERSION if runs else version, "name": self.name, **runs}
        head["parameters"] = file.parameters
        return tomli_w.dumps({**head, **optional, "variables": variables} | ({"curves": curves} if curves else {}))

    @cached_property
    def _lowered(self) -> LocalModel:
        return lowered(self._equations, self.parameters)

    @cached_property
    def _named(self) -> NamedQuantities:
        return named_quantities(self._equations, self._lowered)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_lowered", "_named")}

    def __repr__(self) -> str:
        return f"<Model {self.name}: variables {', '.join(self.variables)}; parameters {', '.join(self.parameters)}>"


def equations_of(model: Model) -> Equations:
    return model._equations


def starts_at_initial_values(model: Model) -> bool:
    """Say whether the `initial` values are the state at which runs start, and no mere guess of a steady state."""
    return model._file.start == "initial"


def time_parameter(model: Model) -> str | None:
    """Return the parameter that stands for time, if the equations depend on that."""
    return model._file.time


def local_model(model: Model) -> LocalModel:
    """Return the model in the one form that all back ends read."""
    return model._lowered


def named_quantities_of(model: Model) -> NamedQuantities:
    return model._named


def chosen_variable(model: Model, name: str | None) -> str:
    """Check the name of a variable, and return it. The default is the model's first variable, which lies in cells."""
    if name is not None and name not in model.variables:
        raise InputError(unknown("variable", name, model.variables, f"for model {model.name!r}"))
    return name or next(iter(model.variables))


def _by_name(table: Any) -> Any:
    return {str(key): value for key, value in table.items()} if isinstance(table, Mapping) else table
