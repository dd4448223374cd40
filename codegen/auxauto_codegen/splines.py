"""Piecewise polynomials as functions in a model's expressions."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from auxauto_codegen.functions import OwnFunction

KNOWN_SPLINES: dict[str, Spline] = {}
"""Generated NumPy code finds each spline here by its key."""


class Spline:
    """Piece k ends at `breaks[k]`, and the first and the last go on without end. The data lie in `span`.

    Row k of `coefficients` holds those of the powers of x - `origins[k]`, from the lowest on.
    """

    def __init__(self, name: str, breaks: ArrayLike, coefficients: ArrayLike, span: tuple[float, float]) -> None:
        self.name, self.span = name, span
        self.breaks, self.coefficients = np.array(breaks, float), np.array(coefficients, float)
        self.origins = np.r_[self.breaks[0], self.breaks]
        content = repr((name, span)).encode() + self.breaks.tobytes() + self.coefficients.tobytes()
        self.key = hashlib.sha256(content).hexdigest()[:16]
        self._tables: dict[int, NDArray[np.float64]] = {}

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        piece = np.searchsorted(self.breaks, x, side="right")
        offset, (total, *lower) = x - self.origins[piece], self.derived(derivative).T[::-1, piece]
        for coefficient in lower:
            total = total * offset + coefficient
        return total

    def derived(self, order: int) -> NDArray[np.float64]:
        """Return the coefficients of a derivative. There are at least two, so that NaN stays NaN."""
        if order not in self._tables:
            factors = [math.perm(k, order) for k in range(order, self.coefficients.shape[1])]
            table = self.coefficients[:, order:] * factors
            self._tables[order] = np.pad(table, ((0, 0), (0, max(2 - len(factors), 0))))
        return self._tables[order]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spline) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"<Curve {self.name}: measured from {self.span[0]:g} to {self.span[1]:g}>"


class SplineCall(OwnFunction):
    """Each derivative of each spline has a class of its own, which `spline_call` makes."""

    spline: ClassVar[Spline]
    order: ClassVar[int]

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> None:
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return spline_call(self.spline, self.args[0], self.order + 1)

    @classmethod
    def in_sympy(cls, value: Any) -> sympy.Expr:
        """A Piecewise of so many pieces stalls sympy. The call can be differentiated and lambdified as it is."""
        return cls(value)

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        value = self.args[0].evalf()
        return (
            sympy.Float(float(self.spline(float(value), self.order)), precision=precision) if value.is_Number else None
        )

    def _sympystr(self, printer: Any) -> str:
        return self.spline.name + "'" * self.order + f"({printer.doprint(self.args[0])})"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return spline_call, (self.spline, self.args[0], self.order)


def spline_call(spline: Spline, argument: sympy.Expr, order: int = 0) -> sympy.Expr:
    return _class_of(spline, order)(argument)


def splines_in(expressions: Iterable[sympy.Expr]) -> list[Spline]:
    found = {call.spline for expression in expressions for call in expression.atoms(SplineCall)}
    return sorted(found, key=lambda spline: spline.name)


@functools.cache
def _class_of(spline: Spline, order: int) -> type[SplineCall]:
    """sympy's printers go by the name of a class, so that is never one that a user chose."""
    KNOWN_SPLINES[spline.key] = spline
    numbers = staticmethod(functools.partial(spline, derivative=order))
    return type(f"Spline_{spline.key}_{order}", (SplineCall,), {"spline": spline, "order": order, "_imp_": numbers})
