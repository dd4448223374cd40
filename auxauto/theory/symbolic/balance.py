"""The side condition of every proof: production equals decay at the homogeneous state."""

import random
from collections.abc import Mapping

import sympy

from auxauto.models.expressions import symbol
from auxauto.theory.symbolic.intervals import DIGITS, TrialPoint
from auxauto.theory.symbolic.reduction import Decision, decide
from auxauto.theory.symbolic.terms import ModelTerms
from auxauto_codegen.functions import in_sympy

_ROOT_MARGIN = 1e-14  # far more than Newton's method leaves, even at a double root


class Balance:
    """A balance decides residuals where production equals decay. For undefined functions, `parameters` is None."""

    def __init__(
        self, terms: ModelTerms, parameters: Mapping[str, float] | None, state: Mapping[str, float] | None
    ) -> None:
        self._terms, self._parameters = terms, parameters
        self._guess = list(state.values()) if state else [y.initial for y in terms.variables.values()]

    def decide(self, residual: sympy.Expr) -> Decision:
        """Decide whether the residual vanishes at the homogeneous state, for all values of the parameters."""
        if self._parameters is None:
            return decide(residual)
        return decide(residual, filter(None, map(self._point, (0, 0.03, 0.2))), self._eliminated)

    def _point(self, shift: float) -> TrialPoint | None:
        """Return shifted parameters, since values such as 0 and 1 hide mistakes, and their homogeneous state."""
        chance = random.Random(0)
        values = {
            symbol(name): value + shift * chance.random() * (value or 1)
            for name, value in {**(self._parameters or {}), **self._terms.constants}.items()
        }
        precise = {parameter: sympy.Float(value, DIGITS) for parameter, value in values.items()}
        try:
            rates = [in_sympy(rate).xreplace(precise) for rate in self._terms.balance]
            root = sympy.nsolve(rates, self._terms.state, self._guess, prec=DIGITS)
        except (ValueError, ArithmeticError, TypeError, NameError):
            return None
        if not all(y.is_real for y in root):
            return None
        margins = [_ROOT_MARGIN * (abs(y) + (abs(guess) or 1)) for y, guess in zip(root, self._guess, strict=True)]
        bounds = ((str(y - margin), str(y + margin)) for y, margin in zip(root, margins, strict=True))
        return {**values, **dict(zip(self._terms.state, bounds, strict=True))}

    def _eliminated(self, residual: sympy.Expr) -> sympy.Expr:
        """Eliminate, for each balance, a symbol in which it is linear, if that loses none of its solutions."""
        rates = list(self._terms.balance)
        while rates:
            numerator = sympy.numer(sympy.together(rates.pop()))
            for unknown in sorted(numerator.free_symbols, key=lambda s: (s in self._terms.state, s.name)):
                slope, rest = numerator.diff(unknown), numerator.xreplace({unknown: sympy.S.Zero})
                is_linear = numerator.is_polynomial(unknown) and slope != 0 and not slope.has(unknown)
                if is_linear and sympy.gcd(slope, rest).is_number:
                    residual, *rates = (e.xreplace({unknown: -rest / slope}) for e in (residual, *rates))
                    break
        return residual
