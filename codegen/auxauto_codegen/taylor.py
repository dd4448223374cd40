"""Exact second and third derivatives of the right-hand side along a direction. No tensor is formed.

sympy gives the Taylor coefficients of each kernel along the direction. The shares are a quotient of
two such series, and a flux is linear in its share, so the rest is arithmetic on series.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import sympy
from numpy.typing import NDArray

from auxauto_codegen.assembly import Assembly
from auxauto_codegen.kernels import CONTACT, SHARE, LocalModel, derivative
from auxauto_codegen.numpy_code import Function, numpy_function

Array = NDArray[Any]


class _SeriesKernels(NamedTuple):
    """Each function gives Taylor coefficients from order 0 on. Diffusion is linear, and has none that matter."""

    reaction: Function
    transport: Function | None = None
    mantissa: Function | None = None


class Taylor:
    """An expansion gives the higher derivatives at one state, along directions that may be complex."""

    def __init__(self, assembly: Assembly, state: Array, parameters: Array) -> None:
        self._assembly, self._parameters = assembly, parameters
        self._y = assembly.by_variable(state)
        self._by_source, self._net_inflow = _sums_of(assembly)
        self._shares = [assembly.shares(weight, parameters, self._y) for _, _, weight in assembly.kernels]

    def along(self, direction: Array, order: int = 3) -> list[Array]:
        """Return B(d, d) and C(d, d, d), the second and third derivatives of f(state + t d) in t, up to `order`."""
        assembly, p, y = self._assembly, self._parameters, self._y
        source, target = assembly.walls.source, assembly.walls.target
        d, orders = assembly.by_variable(direction), range(2, order + 1)
        result = np.zeros((len(orders), *assembly.layout.shape), dtype=d.dtype)
        for v, (reaction, transport, mantissa) in enumerate(_series_of(assembly.model, order)):
            for row, values in enumerate(reaction(p, assembly.in_cells(y), assembly.in_cells(d))[2:]):
                result[row, :, v] = values
            if transport and mantissa:
                per_weight = self._shares[v][1]
                weights = [per_weight * np.broadcast_to(m, y.shape[1])[target] for m in mantissa(p, y, d)]
                totals = [(self._by_source @ weight)[source] for weight in weights]
                shares: list[Array] = []
                for k in range(order + 1):  # the totals start with 1, so this divides the series
                    shares.append(weights[k] - sum(totals[k - j] * shares[j] for j in range(k)))
                shares[0] = shares[0] - assembly.walls.returned
                carried = transport(p, y[:, source], y[:, target], d[:, source], d[:, target])
                for k in orders:
                    result[k - 2, :, v] += self._net_inflow @ sum(carried[k - j] * shares[j] for j in range(k + 1))
        return [math.factorial(k) * assembly.layout.from_table(result[k - 2]) for k in orders]

    def second(self, first: Array, second: Array) -> Array:
        """Compute the second derivative B(x, y) by polarisation."""
        # Polarisation subtracts, so its vectors must be of one size.
        a, b = float(np.linalg.norm(first)), float(np.linalg.norm(second))
        x, y = first / (a or 1.0), second / (b or 1.0)
        return a * b * (self.along(x + y, 2)[0] - self.along(x - y, 2)[0]) / 4


@functools.lru_cache(maxsize=2)
def _sums_of(assembly: Assembly) -> tuple[Any, Any]:
    """Return the sum by source and the net inflow as sparse matrices, which unlike `bincount` take complex values."""
    walls = assembly.walls

    def onto(cells: Array, factors: Array) -> Any:
        return scipy.sparse.csr_array((factors, (cells, np.arange(len(cells)))), shape=(walls.cells, len(cells)))

    inflow = onto(walls.target, walls.gain) - onto(walls.source, walls.loss)
    return onto(walls.source, np.ones(len(walls.source))), inflow


@functools.lru_cache(maxsize=64)
def _series_of(model: LocalModel, order: int) -> list[_SeriesKernels]:
    parameters, cell, sender, receiver = model.arguments

    def function(value: sympy.Expr, groups: list[list[sympy.Symbol]], finish: Callable[[Any], Any]) -> Function:
        directions = [[sympy.Symbol(f"d_{symbol}") for symbol in group] for group in groups]
        coefficients = _coefficients(value, sympy.flatten(groups), sympy.flatten(directions), order)
        return numpy_function([parameters, *groups, *directions], [finish(c) for c in coefficients])

    series = []
    for variable in range(len(cell)):
        reaction, flux, mantissa, _, finish = model.terms_of(variable)
        kernels = _SeriesKernels(function(reaction, [cell], finish))
        if mantissa is not None:
            transport = function(flux.subs({CONTACT: 0, SHARE: 1}), [sender, receiver], finish)
            kernels = _SeriesKernels(kernels.reaction, transport, function(mantissa, [cell], finish))
        series.append(kernels)
    return series


def _coefficients(
    value: sympy.Expr, symbols: Sequence[sympy.Symbol], directions: Sequence[sympy.Symbol], order: int
) -> list[sympy.Expr]:
    """Return Taylor coefficients. The k-th sums derivative * monomial / factorials over the partials of order k."""
    moving = [(s, d) for s, d in zip(symbols, directions, strict=True) if s in value.free_symbols]
    partials: dict[tuple[int, ...], sympy.Expr] = {(): value}
    coefficients = [value]
    for _ in range(order):
        partials = {
            (*taken, k): derivative(partial, moving[k][0]).replace(sympy.DiracDelta, lambda *_: 0)
            / (taken.count(k) + 1)
            for taken, partial in partials.items()
            for k in range(taken[-1] if taken else 0, len(moving))
            if partial != 0
        }
        coefficients.append(
            sympy.Add(*(p * sympy.Mul(*(moving[k][1] for k in taken)) for taken, p in partials.items()))
        )
    return coefficients
