"""Taylor series of a model's quantities along a straight line of states.

Third derivatives of a whole expression grow too large to write out. So the series pass through one operation at a
time, and sympy differentiates each kind of function once.
"""

import functools
import math
import operator
from collections import Counter
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import sympy

from auxauto_codegen.functions import Where, derivatives, thawed
from auxauto_codegen.kernels import Kernels
from auxauto_codegen.neighbourhood import Neighbourhood
from auxauto_codegen.numpy_code import numpy_function
from auxauto_codegen.quantities import CONTACT, LocalModel, Reference

Series = list[Any]
"""A series lists its coefficients from order 0 on. Those that it leaves out are 0."""
_INPUTS = 0


class _Inputs(NamedTuple):
    tissue: Neighbourhood
    line: tuple[Any, Any]
    """A line of states has a state and a direction."""
    parameters: Any


class SeriesProgram:
    """A program lists operations, each of which makes a series from the series of earlier ones."""

    def __init__(self, model: LocalModel, order: int) -> None:
        self._model, self._order = model, order
        self._steps: list[tuple[Callable[..., Series], list[int]]] = []
        self._slots: dict[tuple[sympy.Expr, bool], int] = {}
        self._quantities: dict[str, int] = {}
        for quantity in model.quantities:
            # What was frozen cancels from the result, whichever series it has. That of a highest level is a constant.
            slot = self._slot(thawed(quantity.expression), quantity.reads_walls)
            if quantity.kind == "sum":
                slot = self._add(lambda given, term: list(map(given.tissue.sum, term)), _INPUTS, slot)
            elif quantity.kind == "highest":
                slot = self._add(lambda given, term: [given.tissue.highest(term[0])], _INPUTS, slot)
            self._quantities[quantity.name] = slot

    def __call__(self, tissue: Neighbourhood, state: Any, direction: Any, parameters: Any) -> list[Series]:
        """Return the series of the model's outputs."""
        results: list[Any] = [_Inputs(tissue, (state, direction), parameters)]
        with np.errstate(all="ignore"):  # the side that a choice passes over may be undefined
            for operation, slots in self._steps:
                results.append(operation(*[results[slot] for slot in slots]))
        return [results[self._quantities[name]] for name in self._model.outputs]

    def _add(self, operation: Callable[..., Series], *slots: int) -> int:
        self._steps.append((operation, list(slots)))
        return len(self._steps)

    def _slot(self, node: sympy.Expr, on_walls: bool) -> int:
        if (node, on_walls) not in self._slots:
            self._slots[node, on_walls] = self._planned(node, on_walls)
        return self._slots[node, on_walls]

    def _planned(self, node: sympy.Expr, on_walls: bool) -> int:
        if isinstance(node, Reference):
            return self._fetched(node.quantity, node.side if on_walls else "cell")
        if node.is_Symbol:
            index = self._model.parameters.index(node)
            return self._add(lambda given: [given.parameters[index]], _INPUTS)
        if not node.args:
            number = [np.float64(node)]
            return self._add(lambda: number)
        if node.is_Add or node.is_Mul:
            join = _sum if node.is_Add else functools.partial(_product, self._order)
            # Short series come first, so that numbers are combined before they meet an array.
            slots = (self._slot(part, on_walls) for part in node.args)
            return self._add(lambda *parts: functools.reduce(join, sorted(parts, key=len)), *slots)
        if isinstance(node, Where):
            return self._add(_choice, *(self._slot(part, on_walls) for part in node.args))
        arguments = [part for part in node.args if not part.is_Number]
        function = node.func(*(part if part.is_Number else _argument(arguments.index(part)) for part in node.args))
        rule = functools.cache(functools.partial(_rule, function, self._order))
        slots = (self._slot(part, on_walls) for part in arguments)
        return self._add(lambda *parts: rule(tuple(map(len, parts)))(*parts), *slots)

    def _fetched(self, name: str, place: str) -> int:
        if name in self._quantities:
            slot = self._quantities[name]
            if place in ("cell", "ij"):
                return slot
            return self._add(lambda given, series: [given.tissue.at(part, place) for part in series], _INPUTS, slot)
        if name in self._model.variables:
            offset = self._model.offset(name)
            return self._add(lambda given: [part[offset:][given.tissue.starts[place]] for part in given.line], _INPUTS)
        if name == CONTACT:
            return self._add(lambda given: [given.tissue.contact], _INPUTS)
        row = self._model.data.index(name)
        return self._add(lambda given: [given.tissue.data(row, place)], _INPUTS)


@functools.lru_cache(maxsize=64)
def series_program(kernels: Kernels, order: int) -> SeriesProgram:
    return SeriesProgram(kernels.model, order)


def _choice(condition: Series, chosen: Series, other: Series) -> Series:
    return [np.where(condition[0], *pair) for pair in zip_longest(chosen, other, fillvalue=0.0)]


def _sum(first: Series, second: Series) -> Series:
    return [*map(operator.add, first, second), *first[len(second) :], *second[len(first) :]]


def _product(order: int, first: Series, second: Series) -> Series:
    product = [first[0] * part for part in second]
    for shift, factor in enumerate(first[1:], 1):
        product[shift:] = _sum(product[shift:], [factor * part for part in second[: order + 1 - shift]])
    return product


def _argument(number: int, order: int = 0) -> sympy.Symbol:
    return sympy.Symbol(f"x{number}_{order}", real=True)


@functools.lru_cache(maxsize=1024)
def _rule(operation: sympy.Expr, order: int, lengths: tuple[int, ...]) -> Callable[..., Series]:
    """Compile a function of series of these lengths, by Faà di Bruno's formula.

    Each partial derivative of the operation is multiplied by the changes of the arguments that it is taken by.
    """
    series = [[_argument(number, k) for k in range(length)] for number, length in enumerate(lengths)]
    moving = [own for own in series if len(own) > 1]
    total: Series = [operation]
    partials: dict[tuple[int, ...], sympy.Expr] = {(): operation}
    for _ in range(order):
        partials = {
            (*taken, k): slope
            for taken, partial in partials.items()
            for k in range(taken[-1] if taken else 0, len(moving))
            for slope in derivatives(partial, moving[k][:1]).values()
        }
        for taken, partial in partials.items():
            factor = partial / math.prod(map(math.factorial, Counter(taken).values()))
            changes = functools.reduce(functools.partial(_product, order), ([0, *moving[k][1:]] for k in taken))
            total = _sum(total, [_term(operation, factor, change) for change in changes])
    return numpy_function(series, list(map(sympy.sympify, total)))


def _term(operation: sympy.Expr, partial: sympy.Expr, change: Any) -> sympy.Expr:
    """A power's derivative may be infinite at 0. That adds nothing if the base stays put, or n - 2 is 0 in x^n."""
    if not change or not operation.is_Pow or operation.exp.is_Integer:
        return partial * change
    return Where(partial.as_independent(operation.base, as_Add=False)[0] * change, partial * change, 0)
