"""A cell-level model: parameters, and for each variable its production, decay and transport."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Any

import sympy
import tomli_w
from pydantic import BeforeValidator

from auxauto._base.documents import Number, Section, about, check_format, names_a_file, read_toml, validated
from auxauto.errors import InputError, unknown
from auxauto.models.expressions import NAME, expression_text, parse_expression, symbol

FORMAT_VERSION = 1
MAX_VARIABLES = 200
MAX_PARAMETERS = 500
TRANSPORT = "T"
TERM_NAMES = ("production", "decay", "diffusion", "psi", "phi")

_BUILT_IN = Path(__file__).parent / "builtin"
_Text = Annotated[str, BeforeValidator(expression_text)]


class _VariableTable(Section):
    initial: Number = 1.0
    production: _Text
    decay: _Text | None = None
    diffusion: _Text | None = None
    psi: _Text | None = None
    phi: _Text | None = None


class _ModelFile(Section):
    format_version: int = FORMAT_VERSION
    name: str | None = None
    parameters: dict[str, Number] = {}
    variables: dict[str, _VariableTable]


@dataclass(frozen=True)
class Variable:
    """A variable holds the terms of one equation of a `Model`, as sympy expressions.

    Attributes:
        initial: The value from which the search for the homogeneous state starts.
        production: The rate of production in a cell.
        decay: The rate of decay in a cell, by default 0.
        diffusion: The coefficient of diffusion, which depends on parameters only; by default 0.
        psi: The rate of transport from a cell with `a_i` to a neighbour with `a_j`, by default 0.
        phi: The weight by which a neighbour gets its share of the transport, by default 1.

    Example:
        >>> ax.models.smith().variables["a"].decay
        a*mu_IAA
    """

    initial: float
    production: sympy.Expr
    decay: sympy.Expr
    diffusion: sympy.Expr
    psi: sympy.Expr
    phi: sympy.Expr


class Model:
    """A model gives the equations of one cell. For each variable y, in cell i with neighbours j, they are

        dy_i/dt = production - decay + diffusion/V_i sum_j l_ij (y_j - y_i) + T/V_i sum_j (nu_ji - nu_ij)
        nu_ij   = psi(i, j) l_ij phi(j) / sum_k l_ik phi(k)

    Args:
        name: What results and pictures call the model.
        parameters: The default values, by name or sympy symbol. If a variable has a `psi`, `T` is 0 unless given.
        variables: For each name or symbol, the fields of a `Variable`, of which only `production` is needed.
            A term is text, a number or a sympy expression.

    Raises:
        InputError: A name is not valid or is taken, or a term cannot be read or uses an unknown name.

    Example:
        >>> ax.Model("turnover", {"k": 2}, {"x": {"production": "1", "decay": "k*x"}})
        <Model turnover: variables x; parameters k>
    """

    def __init__(self, name: str, parameters: Mapping[Any, float], variables: Mapping[Any, Mapping[str, Any]]) -> None:
        file = validated(_ModelFile, {"parameters": _by_name(parameters), "variables": _by_name(variables)})
        defaults = dict(file.parameters)
        if any(table.psi is not None for table in file.variables.values()):
            defaults.setdefault(TRANSPORT, 0.0)
        _check_names(list(defaults), list(file.variables))
        self._name = str(name)
        self._tables = file.variables
        self._parameters = defaults
        self._variables = {key: self._parsed(key, table) for key, table in file.variables.items()}

    @classmethod
    def read(cls, source: str | os.PathLike[str]) -> Model:
        """Read a model file, or return a built-in model.

        Args:
            source: The path of a TOML file, or "smith", "chitwood" or "smith-fixed-pin".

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
        document = read_toml(path, "model file")
        try:
            check_format(document, FORMAT_VERSION)
            file = validated(_ModelFile, document)
            tables = {key: table.model_dump() for key, table in file.variables.items()}
            return cls(path.stem if file.name is None else file.name, file.parameters, tables)
        except InputError as error:
            raise InputError(f"Model file '{path}': {error}") from None

    @property
    def name(self) -> str:
        """Results and pictures call the model by this name."""
        return self._name

    @property
    def parameters(self) -> Mapping[str, float]:
        """This read-only mapping gives the default value of each parameter."""
        return MappingProxyType(self._parameters)

    @property
    def variables(self) -> Mapping[str, Variable]:
        """This read-only mapping gives the terms of each variable, in the order of the variables in a state."""
        return MappingProxyType(self._variables)

    def to_toml(self) -> str:
        """Return the text of a model file that `Model.read` turns into this model.

        Returns:
            The text, in TOML.

        Example:
            >>> ax.models.smith().to_toml().splitlines()[:2]
            ['format_version = 1', 'name = "smith"']
        """
        tables = {key: table.model_dump(exclude_none=True) for key, table in self._tables.items()}
        head = {"format_version": FORMAT_VERSION, "name": self.name}
        return tomli_w.dumps({**head, "parameters": self._parameters, "variables": tables})

    def _parsed(self, name: str, table: _VariableTable) -> Variable:
        if table.phi is not None and table.psi is None:
            raise InputError(f"Variable {name!r} has phi but no psi, so it has no transport to share out.")
        texts = dict.fromkeys(TERM_NAMES, "0") | {"phi": "1"} | table.model_dump(exclude_none=True)
        terms = {}
        for term in TERM_NAMES:
            with about(f"In the {term} of {name!r}, {texts[term][:80]!r}"):
                terms[term] = parse_expression(texts[term], self._names_in(term))
        if terms["phi"] == 0:
            raise InputError(f"The phi of {name!r} is 0, which makes its shares 0/0. Leave out psi and phi.")
        return Variable(table.initial, **terms)

    def _names_in(self, term: str) -> dict[str, str | None]:
        names: dict[str, str | None] = dict.fromkeys(self._parameters)
        for y in self._tables:
            if term == "diffusion":
                names[y] = "Diffusion may depend on parameters only."
            elif term == "psi":
                names[y] = f"Say which cell: {y}_i (sending) or {y}_j (receiving)."
            else:
                names[y] = None
            for side in (f"{y}_i", f"{y}_j"):
                names[side] = None if term == "psi" else f"{side} belongs in psi only. Write {y}."
        return names

    def __repr__(self) -> str:
        return f"<Model {self.name}: variables {', '.join(self.variables)}; parameters {', '.join(self.parameters)}>"


def chosen_variable(model: Model, name: str | None) -> str:
    """Check the name of a variable, and return it. The default is the model's first variable."""
    if name is not None and name not in model.variables:
        raise InputError(unknown("variable", name, model.variables, f"for model {model.name!r}"))
    return name or next(iter(model.variables))


def symbols_of(model: Model, suffix: str = "") -> tuple[sympy.Symbol, ...]:
    """Return the variables' symbols in one cell or, with "_i" and "_j", on the two sides of a wall."""
    return tuple(symbol(name + suffix) for name in model.variables)


def _by_name(table: Any) -> Any:
    return {str(key): value for key, value in table.items()} if isinstance(table, Mapping) else table


def _check_names(parameters: list[str], variables: list[str]) -> None:
    if not 1 <= len(variables) <= MAX_VARIABLES:
        raise InputError(f"A model has from 1 to {MAX_VARIABLES} variables, not {len(variables)}.")
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"A model has at most {MAX_PARAMETERS} parameters, not {len(parameters)}.")
    names = parameters + variables
    for name in names:
        if not re.fullmatch(NAME, name):
            raise InputError(f"{name!r} is not a valid name: use letters, digits and _, and start with a letter.")
        if names.count(name) > 1:
            raise InputError(f"{name!r} is both a parameter and a variable. (With psi, T is a parameter.)")
        if name[-2:] in ("_i", "_j") and name[:-2] in variables:
            raise InputError(f"The name {name!r} is taken: it means {name[:-2]!r} on one side of a wall.")
