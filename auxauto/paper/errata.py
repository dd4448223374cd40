"""The misprints of Draelants, Avitabile and Vanroose (arXiv:1403.3926), put to the generated equations."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import sympy

from auxauto._base.text import Report
from auxauto.models import smith
from auxauto.models.equations import Equations
from auxauto.models.expressions import parse_expression, symbol
from auxauto.models.lowering import lowered
from auxauto.system import System
from auxauto.system.expanded import CellEquations
from auxauto.theory.presentation import Reported
from auxauto.theory.symbolic.expansion import Ansatz
from auxauto.theory.symbolic.reduction import decide, is_undefined
from auxauto.theory.symbolic.time_limit import within
from auxauto.tissue import Tissue

_CELLS = 4
_PSI = "p*a^2/(1 + kappa_T*a^2)"
_A_RATE = "rho_IAA*kappa_IAA/(1 + kappa_IAA*a)^2 + mu_IAA"
_P_RATE = "(rho_PIN0 + rho_PIN*a)*kappa_PIN/(1 + kappa_PIN*p)^2 + mu_PIN"
_P_PER_A = f"rho_PIN/(1 + kappa_PIN*p)/({_P_RATE})"
_A_STAR = "(sqrt(1 + 4*kappa_IAA*rho_IAA/mu_IAA) - 1)/(2*kappa_IAA)"


class _Trial(NamedTuple):
    residuals: list[sympy.Expr]
    """The residuals are all zero if the formula is right."""
    quantity: sympy.Expr


@dataclass(frozen=True)
class ErratumCheck:
    formula: str
    status: str
    """The status is "holds", "fails" or "undecided"."""
    value: float | None


@dataclass(frozen=True)
class Erratum:
    place: str
    quantity: str
    """The outcomes' values are those of this quantity, at the default parameters."""
    printed: ErratumCheck
    corrected: ErratumCheck


@dataclass(frozen=True, repr=False)
class Errata(Reported):
    entries: tuple[Erratum, ...]

    @property
    def is_confirmed(self) -> bool:
        return all((entry.printed.status, entry.corrected.status) == ("fails", "holds") for entry in self.entries)

    def _report(self) -> Report:
        lines = []
        for entry in self.entries:
            lines += ["", entry.place]
            for kind, outcome in (("printed", entry.printed), ("corrected", entry.corrected)):
                value = "unknown" if outcome.status == "undecided" else "undefined"
                value = value if outcome.value is None else f"{outcome.value:.6f}"
                lines += [f"  {kind:11}{outcome.formula}", f"  {'':11}{outcome.status}; {entry.quantity} is {value}"]
        headline = f"Misprints in arXiv:1403.3926, tried on the equations of Smith's model for a row of {_CELLS} cells"
        return Report(
            headline, remarks=["Parameters are symbols in each check, and the defaults in each value.", *lines]
        )

    def _document(self) -> dict[str, Any]:
        return {"confirmed": self.is_confirmed, "errata": [asdict(entry) for entry in self.entries]}


def check_errata(seconds: float) -> Errata:
    def outcomes() -> Iterator[ErratumCheck]:
        for _, _, trial, *formulas in _MISPRINTS:
            yield from (_outcome(formula, trial(_read(formula))) for formula in formulas)

    done = iter(within(seconds, outcomes)[0])
    return Errata(
        tuple(
            Erratum(place, quantity, *(next(done, ErratumCheck(formula, "undecided", None)) for formula in formulas))
            for place, quantity, _, *formulas in _MISPRINTS
        )
    )


def _outcome(formula: str, trial: _Trial) -> ErratumCheck:
    verdicts = {"refuted" if is_undefined(residual) else decide(residual).verdict for residual in trial.residuals}
    status = "fails" if "refuted" in verdicts else "undecided" if "undecided" in verdicts else "holds"
    values = {**_row().parameters, **_row().homogeneous_state()}
    value = trial.quantity.xreplace({symbol(name): sympy.Float(number) for name, number in values.items()})
    return ErratumCheck(formula, status, None if is_undefined(value) else round(float(value), 12) + 0.0)


@functools.cache
def _row() -> System:
    return System(smith(), Tissue.line(_CELLS))


def _read(text: str) -> sympy.Expr:
    return parse_expression(text, dict.fromkeys([*_row().parameters, "a", "p", "xi"]))


def _equations(changes: Mapping[str, Mapping[str, sympy.Expr]]) -> CellEquations:
    variables = {name: replace(y, **changes.get(name, {})) for name, y in _row().model.variables.items()}
    return CellEquations.on(lowered(Equations(variables)), _row().tissue, _row().tissue.sizes[None])


def _first_order(auxin: Iterable[sympy.Expr], diffusion: bool, last_pin: sympy.Expr = sympy.S.One) -> list[sympy.Expr]:
    """Return the terms of order 1 that are left when this eta_a, and the eta_p that follows, go into each equation."""
    equations = _equations({} if diffusion else {"a": {"diffusion": sympy.S.Zero}})
    eta = [[slope, _read(_P_PER_A) * slope] for slope in auxin]
    eta[-1][1] *= last_pin
    ansatz = Ansatz(equations, eta)
    return [ansatz.order_1(equations.rate(name, i)) for i in range(_CELLS) for name in "ap"]


def _without_diffusion(rate: sympy.Expr) -> list[sympy.Expr]:
    height = _read(_PSI) / 2 / rate
    return [*[sympy.S.Zero] * (_CELLS - 2), height, -height]


def _auxin_profile(rate: sympy.Expr) -> _Trial:
    auxin = _without_diffusion(rate)
    return _Trial(_first_order(auxin, diffusion=False), auxin[-2])


def _decay(decay: sympy.Expr) -> _Trial:
    equations = _equations({"a": {"decay": decay}})
    rate = Ansatz(equations, [[0, 0]] * _CELLS).order_0(equations.rate("a", 0))
    return _Trial([rate.xreplace({symbol("a"): _read(_A_STAR)})], rate)


def _eigenvalue(eigenvalue: sympy.Expr) -> _Trial:
    equations = _equations({"a": {"diffusion": sympy.S.Zero}})
    rates = sympy.Matrix([equations.rate(name, 0) for name in "ap"])
    slopes = rates.jacobian(list(equations.unknowns[0].values()))
    jacobian = slopes.applyfunc(Ansatz(equations, [[0, 0]] * _CELLS).order_0)
    (first, second), (third, fourth) = (jacobian - eigenvalue * sympy.eye(2)).tolist()
    return _Trial([first * fourth - second * third], eigenvalue)


def _pin_profile(sign: sympy.Expr) -> _Trial:
    auxin = _without_diffusion(_read(_A_RATE))
    return _Trial(_first_order(auxin, diffusion=False, last_pin=sign), sign * _read(_P_PER_A) * auxin[-1])


def _pin_weight(phi: sympy.Expr) -> _Trial:
    """The paper multiplies the shares by a psi of 0, whereas a model without psi has no shares."""
    psi, pin = sympy.Dummy(), _row().model.variables["p"]
    equations = _equations({"p": {"psi": psi, "phi": phi}})
    rate = Ansatz(equations, [[0, 0]] * _CELLS).flat(equations.rate("p", 1)).xreplace({psi: sympy.S.Zero})
    return _Trial([rate - pin.production + pin.decay], rate)


def _with_diffusion(factor: sympy.Expr, right_side: sympy.Expr) -> _Trial:
    """Solve (rate I + factor L) eta = right side times psi, where L has the rows 1, -2, 1."""
    neighbours = sympy.Matrix(_CELLS, _CELLS, lambda i, j: int(abs(i - j) == 1))
    laplacian, rate = neighbours - sympy.diag(*(neighbours * sympy.ones(_CELLS, 1))), sympy.Dummy()
    xi = [*[sympy.S.Zero] * (_CELLS - 2), -sympy.S.Half, sympy.S.Half]
    forcing = sympy.Matrix([right_side.xreplace({symbol("xi"): value}) for value in xi])
    solution = (rate * sympy.eye(_CELLS) + factor * laplacian).LUsolve(forcing).applyfunc(sympy.factor)
    auxin = list(solution.xreplace({rate: _read(_A_RATE)}) * _read(_PSI))
    return _Trial(_first_order(auxin, diffusion=True), auxin[-1])


_MISPRINTS: tuple[tuple[str, str, Callable[[sympy.Expr], _Trial], str, str], ...] = (
    (
        "1. The bracket in the correction to a_i",
        "eta_a in the last cell but one, with D = 0,",
        _auxin_profile,
        "rho_IAA*kappa_IAA/(1 + kappa_IAA*a^2) + mu_IAA",
        _A_RATE,
    ),
    ("2. The decay delta of auxin", "da/dt at a*", _decay, "-mu_IAA*a", "mu_IAA*a"),
    (
        "3. The second eigenvalue of J",
        "the eigenvalue",
        _eigenvalue,
        "-((rho_PIN0 + rho_PIN*a)*kappa_PIN/(1 + kappa_PIN*a)^2 + mu_PIN)",
        f"-({_P_RATE})",
    ),
    ("4. The sign before (a_n - a*) in p_n", "eta_p in the last cell, with D = 0,", _pin_profile, "-1", "+1"),
    ("5. The second component of phi; any value but 0 does, as psi is 0", "dp/dt at y*", _pin_weight, "0", "1"),
    (
        "6a. The factor of the Laplacian in the row's linear system",
        "eta_a in the last cell",
        lambda factor: _with_diffusion(factor, _read("-xi")),
        "+D",
        "-D",
    ),
    (
        "6b. The factor of psi in the middle expression of that system",
        "eta_a in the last cell",
        lambda right_side: _with_diffusion(_read("-D"), right_side),
        "+xi",
        "-xi",
    ),
)
