"""Kernels as NumPy functions that work on all cells, or all walls, at once."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy
import scipy
import sympy

from auxauto_codegen.functions import Where, thawed
from auxauto_codegen.kernels import Group, Kernels, change_name, slope_name
from auxauto_codegen.printing import NumPyText, identifier, with_temporaries
from auxauto_codegen.quantities import CONTACT, LocalModel, Quantity, Reference, needed
from auxauto_codegen.splines import KNOWN_SPLINES

Function = Callable[..., list[Any]]
"""A generated function returns a list of values. One that is the same everywhere may be a single number."""


def numpy_function(arguments: Sequence[Sequence[sympy.Symbol]], expressions: Sequence[sympy.Expr]) -> Function:
    """Compile a function that takes one sequence for each group of symbols."""
    names = {symbol: f"a{k}_{n}" for k, symbols in enumerate(arguments) for n, symbol in enumerate(symbols)}
    temporaries, results = with_temporaries(NumPyText(), expressions, names)
    lines = [f"[{', '.join(names[symbol] for symbol in symbols)}] = group{k}" for k, symbols in enumerate(arguments)]
    lines += [f"{name} = {value}" for name, value in temporaries]
    return _compiled([f"group{k}" for k in range(len(arguments))], lines, results)


def _compiled(arguments: Sequence[str], lines: Sequence[str], results: Sequence[str]) -> Function:
    source = [f"def kernel({', '.join(arguments)}):", *lines, f"return [{', '.join(results)}]"]
    namespace: dict[str, Any] = {"numpy": numpy, "scipy": scipy, "functools": functools, "splines": KNOWN_SPLINES}
    exec("\n    ".join(source), namespace)
    return namespace["kernel"]


class _Program:
    """A program computes groups of quantities in turn, and fetches each input once, where it is first needed."""

    def __init__(self, model: LocalModel) -> None:
        self._parameters = {symbol: identifier("p", symbol, k) for k, symbol in enumerate(model.parameters)}
        self._lines = [f"[{', '.join(self._parameters.values())}] = parameters"]
        self._names: dict[tuple[str, str], str] = {}
        self._sources = {CONTACT: "tissue.contact"}
        for k, name in enumerate(model.data):
            self._sources[name] = f"tissue.data({k}, {{0!r}})"
        for name in model.variables:
            self._sources[name] = f"state[{model.offset(name)}:][tissue.starts[{{0!r}}]]"

    def compiled(self, groups: Sequence[Group], outputs: Sequence[str]) -> Function:
        groups = [[Quantity(q.name, q.kind, thawed(q.expression)) for q in group] for group in groups]
        kept = needed([quantity for group in groups for quantity in group], outputs)
        by_name = {quantity.name: quantity for quantity in kept}
        for group in groups:
            if wanted := [quantity for quantity in group if quantity.name in by_name]:
                self._compute(wanted)
        results = [self._name(name, "ij" if by_name[name].kind == "wall" else "cell") for name in outputs]
        function = _compiled(["tissue", "state", "parameters"], self._lines, results)
        # NumPy computes both sides of a choice, of which one may be undefined.
        return numpy.errstate(all="ignore")(function) if any(q.expression.has(Where) for q in kept) else function

    def _compute(self, group: Group) -> None:
        inputs = {r: self._fetched(r, group[0].reads_walls) for quantity in group for r in quantity.inputs}
        temporaries, texts = with_temporaries(NumPyText(), [q.expression for q in group], self._parameters | inputs)
        self._lines += [f"{name} = {value}" for name, value in temporaries]
        for quantity, text in zip(group, texts, strict=True):
            # Python's own numbers would raise an error, or turn complex, where NumPy's give NaN.
            number = f"numpy.float64({text})" if quantity.expression.is_number else text
            value = number if quantity.kind in ("cell", "wall") else f"tissue.{quantity.kind}({number})"
            self._lines.append(f"{self._name(quantity.name, 'ij' if quantity.kind == 'wall' else 'cell')} = {value}")

    def _fetched(self, reference: Reference, on_walls: bool) -> str:
        name, place = reference.quantity, reference.side if on_walls else "cell"
        if (name, place) not in self._names:
            if name in self._sources:
                value = self._sources[name].format(place)
            else:
                value = f"tissue.at({self._name(name, 'ij' if place == 'ji' else 'cell')}, {place!r})"
            self._lines.append(f"{self._name(name, place)} = {value}")
        return self._names[name, place]

    def _name(self, name: str, place: str) -> str:
        return self._names.setdefault((name, place), identifier(place, name, len(self._names)))


class NumPyKernels:
    """Each function takes a `Neighbourhood`, a state and the parameters. It is compiled when it is first needed."""

    def __init__(self, kernels: Kernels) -> None:
        self._kernels, self._model = kernels, kernels.model
        self.by_parameter = functools.cache(self._by_parameter)

    @functools.cached_property
    def values(self) -> Function:
        """This function returns the model's outputs."""
        return _Program(self._model).compiled([[quantity] for quantity in self._model.quantities], self._model.outputs)

    @functools.cached_property
    def slopes(self) -> Function:
        """This function returns all of `Kernels.slopes`, in their order."""
        names = [slope_name(name, by) for name, slopes in self._kernels.slopes.items() for by in slopes]
        return _Program(self._model).compiled(self._kernels.with_slopes(), names)

    def _by_parameter(self, index: int) -> Function:
        """The function returns the derivatives of the outputs by one parameter."""
        names = [change_name(name) for name in self._model.outputs]
        return _Program(self._model).compiled(self._kernels.with_parameter_derivative(index), names)


numpy_kernels = functools.lru_cache(maxsize=64)(NumPyKernels)
