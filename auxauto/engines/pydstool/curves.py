"""PyCont's curves, on our equations. Its predictor, corrector and search for special points are its own.

This module imports PyDSTool, so only the worker process may import it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from PyDSTool.Generator import Vode_ODEsystem
from PyDSTool.PyCont import ContClass
from PyDSTool.PyCont.BifPoint import BifPoint
from PyDSTool.PyCont.Continuation import EquilibriumCurve, FoldCurve, HopfCurveTwo
from PyDSTool.PyCont.misc import isnotzero, iszero
from PyDSTool.PyCont.TestFunc import AddTestFunction, BT_Fold, BT_Hopf, Fold_Tan

from auxauto._base.arrays import Floats
from auxauto.engines.pydstool.conditions import Determinant, FoldCoefficient, FoldCondition, HopfCondition, PairCrossing
from auxauto.engines.pydstool.equations import ScaledEquations

Report = Callable[[Floats, Floats, str | None], None]

_VANISHED = 1e-3


class _ReportedPoint(BifPoint):
    """A reported point keeps its place, and skips PyCont's normal forms, which take longer than the curve."""

    def process(self, z: Floats, tangent: Floats, curve: Any) -> bool:
        test = self.testfuncs[0]
        curve.CorrFunc(z)
        curve._preTestFunc(z, tangent)
        # A jump of the test function changes its sign too.
        if abs(test(z, tangent)[0]) <= _VANISHED * max(abs(test[curve.loc - 1][0]), abs(test[curve.loc][0])):
            curve.found.append((z, tangent, self.label))
        # With True, PyCont would go on from this point, which at a branch point may be along the other branch.
        return False


class _OnOurEquations:
    """The three curves share this part. The attributes that are not set here are PyCont's."""

    added_condition: type | None = None
    report: Report
    CorrFunc: Any
    curve: Floats
    V: Floats
    loc: int

    def __init__(self, *arguments: Any) -> None:
        self.equations: ScaledEquations = arguments[1].equations
        self.found: list[tuple[Floats, Floats, str]] = []
        self.error: Exception | None = None
        """The last correction raised this. PyCont itself would end the curve without a word."""
        super().__init__(*arguments)
        if self.added_condition:
            self.CorrFunc = AddTestFunction(self, self.added_condition)

    def _system(self, z: Floats) -> Floats:
        return self.equations.rates(z)

    def _systemjac(self, z: Floats, columns: list[int] | None = None) -> Floats:
        return self.equations.jacobian(z)[:, columns or slice(None)]

    def _MoorePenrose(self, z: Floats, tangent: Floats) -> tuple[int, bool, bool, Any]:
        before, self.error = (z.copy(), tangent.copy()), None
        try:
            return super()._MoorePenrose(z, tangent)  # type: ignore[misc]
        except Exception as error:
            self.error = error
            z[:], tangent[:] = before
            # A shorter step may stay where the model is defined.
            return 0, False, not isinstance(error, FloatingPointError | np.linalg.LinAlgError), None

    def _watch(self, **points: list[Any]) -> None:
        """Register, for each type of point, the test function that changes sign there, and any that must not."""
        self.TestFuncs = list(dict.fromkeys(test for tests in points.values() for test in tests))
        self.BifPoints = {
            type: _ReportedPoint(tests, [iszero, isnotzero][: len(tests)], type) for type, tests in points.items()
        }

    def _savePointInfo(self, index: int) -> None:
        z, tangent = self.curve[index], self.V[index]
        for point in sorted(self.found, key=lambda point: point[0] @ tangent):
            self.report(*point)
        self.found.clear()
        if index:
            self.report(z, tangent, None)
            if self.added_condition:
                self.CorrFunc.setdata(z, tangent)


def _stored(curve: Any) -> dict[str, Any]:
    return {"save": True, "numpoints": curve.MaxNumPoints + 1}


class _Equilibria(_OnOurEquations, EquilibriumCurve):
    def _createTestFuncs(self) -> None:
        branching = Determinant(self.sysfunc, self, is_bordered=True)
        turning = Fold_Tan(self.sysfunc, self, **_stored(self))
        self._watch(BP=[branching], LP=[turning, branching], HB=[PairCrossing(self.sysfunc, self)])


class _Folds(_OnOurEquations, FoldCurve):
    added_condition = FoldCondition

    def _createTestFuncs(self) -> None:
        self._watch(
            BT=[BT_Fold(self.CorrFunc, self, **_stored(self))],
            ZH=[PairCrossing(self.sysfunc, self)],
            CP=[FoldCoefficient(self.CorrFunc, self)],
        )


class _HopfPoints(_OnOurEquations, HopfCurveTwo):
    added_condition = HopfCondition

    def _createTestFuncs(self) -> None:
        square = BT_Hopf(self.CorrFunc, self, **_stored(self))
        self._watch(BT=[square], ZH=[Determinant(self.sysfunc, self, is_bordered=False), square])


class _Curves(ContClass):
    curve_list = {"EP-C": _Equilibria, "LP-C": _Folds, "H-C2": _HopfPoints}


def new_curve(task: dict[str, Any], report: Report) -> Any:
    """Make a curve whose `forward` calls `report` at each step and at each special point."""
    equations, start = ScaledEquations(task), np.array(task["start"])
    variables = [f"x{k:06}" for k in range(equations.size)]
    free = [f"p{k}" for k in range(len(task["free"]))]
    # The generator only names the unknowns. The names are ours, since it refuses many and sorts the rest.
    generator = Vode_ODEsystem(
        {
            "name": "auxauto",
            "varspecs": dict.fromkeys(variables, "0"),
            "ics": dict(zip(variables, task["start"], strict=False)),
            "pars": dict(zip(free, task["start"][equations.size :], strict=False)),
        }
    )
    generator.equations, generator.haveJacobian = equations, lambda: True
    curves = _Curves(generator)
    longest = task["max_step"]
    curves.newCurve(
        {
            "name": "curve",
            "type": {"equilibria": "EP-C", "fold": "LP-C", "hopf": "H-C2"}[task["kind"]],
            "freepars": free,
            "MaxNumPoints": task["max_steps"] + 1,
            "ClosedCurve": task["max_steps"] + 1,
            "StepSize": longest / 8,
            "MaxStepSize": longest,
            "MinStepSize": longest * 1e-6,
            "MaxTestIters": 20,
            "verbosity": 0,
        }
    )
    curve = curves["curve"]
    curve.report, curve.initpoint, curve.initdirec = report, start, np.array(task["direction"])
    if curve.added_condition:
        curve.CorrFunc.setdata(start, curve.initdirec)
    return curve
