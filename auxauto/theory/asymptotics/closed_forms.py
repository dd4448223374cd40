"""The homogeneous state and the profile as formulas."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from auxauto._base.text import Report
from auxauto.exports.latex_text import aligned_formulas
from auxauto.models.expressions import symbol
from auxauto.system import System
from auxauto.theory.flat_state import FlatState
from auxauto.theory.presentation import Reported, subject
from auxauto.theory.symbolic.terms import ModelTerms
from auxauto.theory.symbolic.time_limit import within
from auxauto.theory.tissue_quantities import geometric_factors

Formula = tuple[str, sympy.Expr]

_XI, _SIZE = symbol("xi[i]"), symbol("V[i]")
_FLOWS = [symbol(f"{name}[i]") for name in "ABC"]
_FLOWS_IN_WORDS = (
    "With s = xi / V and W_ij = l_ij / sum_k l_ik: "
    "A = W's - s, B = (1 - xi) s - W s, and C = (1 - xi) s - W'W s, where W' is the transpose."
)
_GHOSTS_IN_WORDS = " In a cell with the ghost contact g, take (s - W s) g / sum_k l_ik off C."
_LONGEST_ROOT = 300  # operations; the roots of cubics and quartics tell a reader nothing


class ClosedForms(Reported, Mapping[str, sympy.Expr]):
    """The closed forms from `Asymptotics.closed_forms` map names such as "a*" and "eta[a,i]" to sympy expressions.

    In these, a variable stands for its homogeneous value, and `i` for the number of a cell. `get`, `keys`, `values`
    and `items` are those of any read-only mapping.

    Example:
        >>> model = ax.Model("m", {"k": 2}, {"a": {"production": "k - a", "psi": "a_i"}})
        >>> ax.asymptotics(ax.System(model, ax.Tissue.line(3))).closed_forms()["a*"]
        k
    """

    def __init__(self, system: System, formulas: Mapping[str, sympy.Expr], notes: list[str]) -> None:
        self._system, self._formulas, self._notes = system, dict(formulas), tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes say what has no formula here and why, and explain the symbols of the second order."""
        return self._notes

    def latex(self) -> str:
        """Return the formulas as an `aligned` environment, for the math mode of LaTeX or MathJax.

        Returns:
            The LaTeX source, without the signs that open and close math mode.

        Example:
            >>> model = ax.Model("m", {"k": 2}, {"a": {"production": "k - a", "psi": "a_i"}})
            >>> "a^{*} &= {k}" in ax.asymptotics(ax.System(model, ax.Tissue.line(3))).closed_forms().latex()
            True
        """
        return aligned_formulas(self, self._system.model.variables)

    def __getitem__(self, name: str) -> sympy.Expr:
        return self._formulas[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._formulas)

    def __len__(self) -> int:
        return len(self._formulas)

    def _report(self) -> Report:
        lines = [f"  {name} = {formula}" for name, formula in self.items()]
        headline = f"Closed forms for {subject(self._system)}, in which a variable is its homogeneous value"
        return Report(headline, remarks=[*lines, *self.notes])

    def _document(self) -> dict[str, Any]:
        return {"formulas": self._formulas, "latex": self.latex(), "notes": self.notes}

    def _repr_html_(self) -> Any:
        """Return nothing, so that a notebook takes the typeset form."""

    def _repr_markdown_(self) -> str:
        return "\n\n".join([f"$${self.latex()}$$", *(f"`{note}`" for note in self.notes)])


def closed_forms(system: System, terms: ModelTerms, order: int, seconds: float) -> ClosedForms:
    flat = FlatState(system, terms)
    # Each has its own time, so that a root that cannot be found does not cost the profile.
    roots, roots_stop = within(seconds / 2, lambda: _homogeneous_formulas(flat))
    slopes, slopes_stop = within(seconds / 2, lambda: _slope_formulas(flat, order))
    formulas, names, notes = dict(roots + slopes), list(flat.terms.variables), []
    if missing := ", ".join(f"{name}*" for name in names if f"{name}*" not in formulas):
        notes.append(f"No short formula was found for {missing}{': ' * bool(roots_stop)}{roots_stop}.")
    if slopes_stop:
        notes.append(f"The formulas of the profile are incomplete: {slopes_stop}.")
    elif f"eta[{names[0]},i]" not in formulas:
        notes.append(
            "Without diffusion, eta[i] = u xi[i] / V[i]. With it, eta has a formula only on a row of equal cells "
            "in which one stable variable moves."
        )
    elif f"zeta[{names[0]},i]" in formulas:
        notes.append(_FLOWS_IN_WORDS + _GHOSTS_IN_WORDS * bool(system.tissue.ghost.any()))
    return ClosedForms(system, formulas, notes)


def _homogeneous_formulas(flat: FlatState) -> Iterator[Formula]:
    """Solve for one variable after another, in terms of those before it, on the root that the numbers lie on."""
    terms = flat.terms
    values = {**flat.parameters, **flat.values}
    numbers = {symbol(name): sympy.Float(value, 30) for name, value in values.items()}
    unknown, rates = list(terms.state), list(terms.balance)
    while unknown:
        single = next((rate for rate in rates if len(rate.free_symbols.intersection(unknown)) == 1), None)
        equations = rates if single is None else [single]
        group = [y for y in unknown if single is None or single.has(y)]
        unknown, rates = [y for y in unknown if y not in group], [rate for rate in rates if rate not in equations]
        if any(rate.has(AppliedUndef) for rate in equations):
            continue
        try:
            solutions = sympy.solve(equations, group, dict=True, check=False, simplify=False)
        except (NotImplementedError, ValueError, TypeError):
            continue
        for solution in solutions:
            if all(y in solution and _has_value(solution[y], numbers, numbers[y]) for y in group):
                yield from ((f"{y}*", solution[y]) for y in group if solution[y].count_ops() <= _LONGEST_ROOT)
                break


def _has_value(formula: sympy.Expr, numbers: dict[sympy.Symbol, sympy.Float], value: sympy.Float) -> bool:
    found = formula.xreplace(numbers).evalf(30)
    return bool(found.is_number and found.is_finite and abs(found - value) <= 1e-9 * abs(value) + 1e-25)


def _slope_formulas(flat: FlatState, order: int) -> Iterator[Formula]:
    """Yield the formulas of psi, of u = J^-1 psi and, where they exist, of eta and zeta."""
    terms = flat.terms
    yield from ((f"psi[{name}]", psi) for name, psi in zip(terms.variables, terms.psi, strict=True) if psi != 0)
    response = _solved(terms, terms.psi)
    yield from ((f"u[{name}]", u) for name, u in zip(terms.variables, response, strict=True))
    moving = [v for v, y in enumerate(terms.variables.values()) if y.psi != 0 or flat.diffusion[v] != 0]
    if not flat.diffusion.any():
        yield from ((f"eta[{name},i]", _XI / _SIZE * u) for name, u in zip(terms.variables, response, strict=True))
        yield from _second_order(terms, response) if order > 1 else ()
    elif len(moving) == 1:
        yield from _on_a_row(flat, moving[0], response)


def _second_order(terms: ModelTerms, response: list[sympy.Expr]) -> Iterator[Formula]:
    """Yield zeta without diffusion, where each cell has moved along u and only derivatives along u matter."""
    u = {name: symbol(f"u[{name}]") for name, slope in zip(terms.variables, response, strict=True) if slope != 0}

    def along_u(term: sympy.Expr, suffix: str = "") -> sympy.Expr:
        return terms.flat(sympy.Add(*(term.diff(symbol(name + suffix)) * slope for name, slope in u.items())))

    forcing = []
    for y, balance, psi in zip(terms.variables.values(), terms.balance, terms.psi, strict=True):
        changes = along_u(y.psi, "_i"), along_u(y.psi, "_j"), psi * along_u(y.phi) / y.phi
        moved = sympy.Add(*(change * flow for change, flow in zip(changes, _FLOWS, strict=True)))
        forcing.append(-along_u(along_u(balance)) * (_XI / _SIZE) ** 2 / 2 - moved / _SIZE)
    yield from zip((f"zeta[{name},i]" for name in terms.variables), _solved(terms, forcing), strict=True)


def _solved(terms: ModelTerms, right_side: list[sympy.Expr]) -> list[sympy.Expr]:
    """Solve with J by LU decomposition. A symbol stands for each entry meanwhile, which keeps the entries whole."""
    entries: dict[sympy.Expr, sympy.Symbol] = {}

    def short(entry: sympy.Expr) -> sympy.Expr:
        if entry.is_Rational:
            return entry
        return -short(-entry) if entry.could_extract_minus_sign() else entries.setdefault(entry, sympy.Dummy())

    matrix, vector = (sympy.Matrix(values).applyfunc(short) for values in (terms.jacobian, right_side))
    whole = {name: entry for entry, name in entries.items()}
    return [sympy.factor(value).xreplace(whole) for value in matrix.LUsolve(vector)]


def _on_a_row(flat: FlatState, v: int, response: list[sympy.Expr]) -> Iterator[Formula]:
    """Yield eta on a row, where it obeys eta[i-1] - 2 cosh(theta) eta[i] + eta[i+1] = xi[i] psi / (D l).

    Its Green's function is a product of two hyperbolic cosines, that is, of Chebyshev polynomials in cosh(theta).
    """
    terms, tissue = flat.terms, flat.system.tissue
    cells, contacts, ends = tissue.cells, tissue.contact_matrix.data, tissue.contact_matrix.diagonal()
    is_row = len(tissue.pairs) == cells - 1 > 0 and np.all(np.diff(tissue.pairs) == 1) and not ends[1:-1].any()
    if not is_row or np.ptp(contacts) or np.ptp(tissue.sizes) or terms.psi[v] == 0:
        return
    if np.linalg.inv(flat.jacobian)[v, v] * flat.diffusion[v] >= 0:
        return
    size, contact = (sympy.Rational(repr(float(values[0]))) for values in (tissue.sizes, contacts))
    taken = {*flat.parameters, *terms.variables}
    theta, i = (name + "'" * (name in taken) for name in ("theta", "i"))
    exchange = terms.diffusion[v] * contact
    yield theta, sympy.acosh(1 - size * terms.psi[v] / response[v] / (2 * exchange))
    angle, cell, half, xi = symbol(theta), symbol(i), sympy.S.Half, geometric_factors(tissue)
    spread = sympy.Add(
        *(
            sympy.Rational(xi[j]).limit_denominator(2)
            * sympy.cosh((sympy.Min(cell, j) + half) * angle)
            * sympy.cosh((cells - sympy.Max(cell, j) - half) * angle)
            for j in np.flatnonzero(xi).tolist()
        )
    )
    moved = -terms.psi[v] * spread / (exchange * sympy.sinh(angle) * sympy.sinh(cells * angle))
    yield from ((f"eta[{name},i]", u / response[v] * moved) for name, u in zip(terms.variables, response, strict=True))
