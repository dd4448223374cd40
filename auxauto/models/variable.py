"""The terms of one equation."""

from dataclasses import dataclass

import sympy

TRANSPORT = "T"
TERM_NAMES = ("production", "decay", "diffusion", "psi", "phi")
"""These terms are shorthand, and add to a variable's `rate`."""


@dataclass(frozen=True)
class Variable:
    """A variable holds the terms of one equation of a `Model`, as sympy expressions.

    Attributes:
        initial: Where the search for a steady state starts: a number, or an expression in parameters and data.
        production: The rate of production, by default 0.
        decay: The rate of decay, by default 0.
        diffusion: The coefficient of diffusion, which depends on parameters only; by default 0.
        psi: The rate of transport from a cell with `a_i` to a neighbour with `a_j`, by default 0.
        phi: The weight by which a neighbour gets its share of the transport, by default 1.
        rate: Any further part of the rate of change, by default 0.
        on: Where the variable lies: in each "cell", or on each side of each "wall".
        fixed: Where the variable is held, which is where the first expression is not 0, and at what value; or None.

    Example:
        >>> ax.models.smith().variables["a"].decay
        a*mu_IAA
    """

    initial: float | sympy.Expr
    production: sympy.Expr
    decay: sympy.Expr
    diffusion: sympy.Expr
    psi: sympy.Expr
    phi: sympy.Expr
    rate: sympy.Expr = sympy.S.Zero
    on: str = "cell"
    fixed: tuple[sympy.Expr, sympy.Expr] | None = None
