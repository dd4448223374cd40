"""The terms of one cell and one wall, and their exact derivatives.

For each variable, with w running over the walls i -> j:

    dy_i/dt = reaction(i) + (sum of flux_w into i - sum of flux_w out of i) / V_i
    flux_w  = diffusion l_w (y_i - y_j) / 2 + transport(i, j) share_w
    share_w = l_w weight(j) / sum_k l_ik weight(k)

Every pair of neighbours has two walls, one each way, and each carries half of the diffusion.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy

from auxauto_codegen.exponents import split_exponent

CONTACT, SHARE = sympy.symbols("contact share", real=True)


@dataclass(frozen=True)
class Kernel:
    """A kernel is a value and those of its derivatives that are not identically zero, keyed by index.

    `own` is by the variables of the cell (for a flux, the sending cell), `other` by those of the
    receiving cell. A weight and its derivatives are all to be multiplied by exp(level).
    """

    value: sympy.Expr
    own: dict[int, sympy.Expr]
    other: dict[int, sympy.Expr]
    parameters: dict[int, sympy.Expr]
    share: sympy.Expr = sympy.S.Zero
    level: sympy.Expr = sympy.S.Zero


@dataclass(frozen=True)
class VariableKernels:
    reaction: Kernel
    flux: Kernel | None
    weight: Kernel | None


class VariableTerms(NamedTuple):
    """A variable has these terms before differentiation. `finish` gives the symbols in the weight their values."""

    reaction: sympy.Expr
    flux: sympy.Expr
    mantissa: sympy.Expr | None
    level: sympy.Expr
    finish: Callable[[sympy.Expr], sympy.Expr]


@dataclass(frozen=True)
class LocalModel:
    """The generator's input is a model's symbols, and one expression of each kind for each variable."""

    parameters: tuple[sympy.Symbol, ...]
    cell: tuple[sympy.Symbol, ...]
    sender: tuple[sympy.Symbol, ...]
    receiver: tuple[sympy.Symbol, ...]
    reaction: tuple[sympy.Expr, ...]
    diffusion: tuple[sympy.Expr, ...]
    transport: tuple[sympy.Expr, ...]
    weight: tuple[sympy.Expr, ...]

    @cached_property
    def identifiers(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """Map each symbol to its name in generated code. A prefix keeps users' names from meaning anything there."""
        groups = {"p": self.parameters, "y": self.cell, "from": self.sender, "to": self.receiver}
        return {
            symbol: sympy.Symbol(identifier(prefix, name, index), real=True)
            for prefix, symbols in groups.items()
            for index, (symbol, name) in enumerate(zip(symbols, symbols if prefix == "p" else self.cell, strict=True))
        }

    @cached_property
    def arguments(self) -> list[list[sympy.Symbol]]:
        """List the `identifiers` of the parameters, and of the variables in a cell, a sender and a receiver."""
        groups = self.parameters, self.cell, self.sender, self.receiver
        return [[self.identifiers[symbol] for symbol in group] for group in groups]

    @cached_property
    def kernels(self) -> tuple[VariableKernels, ...]:
        """Differentiate the terms of each variable, written in the `identifiers`."""
        return tuple(self._kernels_of(variable) for variable in range(len(self.cell)))

    def terms_of(self, variable: int) -> VariableTerms:
        """Return the terms of one variable, written in the `identifiers`."""
        _, cell, sender, receiver = self.arguments
        reaction, diffusion, transport, weight = (
            _without_abs(terms[variable].xreplace(self.identifiers))
            for terms in (self.reaction, self.diffusion, self.transport, self.weight)
        )
        flux = diffusion * CONTACT * (sender[variable] - receiver[variable]) / 2 + transport * SHARE
        mantissa, level, finish = split_exponent(weight, set(cell))
        return VariableTerms(reaction, flux, None if transport == 0 else mantissa, level, finish)

    def _kernels_of(self, variable: int) -> VariableKernels:
        parameters, cell, sender, receiver = self.arguments
        reaction, flux, mantissa, level, finish = self.terms_of(variable)
        return VariableKernels(
            reaction=_kernel(reaction, cell, (), parameters),
            flux=None if flux == 0 else _kernel(flux, sender, receiver, parameters),
            weight=None if mantissa is None else _kernel(mantissa, cell, (), parameters, level, finish),
        )


def identifier(prefix: str, name: sympy.Symbol, index: int) -> str:
    text = str(name)
    return f"{prefix}_{text}" if text.isascii() and text.isidentifier() else f"{prefix}_{index}"


class _Power(sympy.Function):  # type: ignore[misc]
    """sympy differentiates x**n into n*x**n/x and x**n*log(x), which are both undefined at x = 0."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        if argindex == 1:
            return exponent * _Power(base, exponent - 1)
        return self * sympy.log(sympy.Max(base, sympy.Float(1e-300)))


def derivative(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    guarded = expression.replace(lambda e: e.is_Pow and not e.exp.is_Number, lambda e: _Power(*e.args))
    return guarded.diff(symbol).replace(_Power, sympy.Pow)


def _without_abs(expression: sympy.Expr) -> sympy.Expr:
    """sympy differentiates |z| through real and imaginary parts unless it can prove that z is real."""
    return expression.replace(sympy.Abs, lambda value: sympy.Max(value, -value))


def _kernel(
    value: sympy.Expr,
    own: Sequence[sympy.Symbol],
    other: Sequence[sympy.Symbol],
    parameters: Sequence[sympy.Symbol],
    level: sympy.Expr = sympy.S.Zero,
    finish: Callable[[sympy.Expr], sympy.Expr] = lambda expression: expression,
) -> Kernel:
    def gradient(symbols: Sequence[sympy.Symbol]) -> dict[int, sympy.Expr]:
        return {k: finish(derivative(value, s)) for k, s in enumerate(symbols) if s in value.free_symbols}

    return Kernel(finish(value), gradient(own), gradient(other), gradient(parameters), value.diff(SHARE), finish(level))
