"""AUTO-07p behind the engine interface."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.engines.auto07p.inputs import AutoInput, BranchPointInput, TwoParameterInput, tissue_text
from auxauto.engines.auto07p.process import NEWTON_FAILED, AutoEngine
from auxauto.engines.auto07p.solutions import parse_steady_state
from auxauto.engines.interface import Request, Step, StoppedShortError
from auxauto.errors import EngineUnavailableError
from auxauto.system import System

MAX_UNKNOWNS = 3_000


class Auto07p(AutoEngine):
    def __init__(self, system: System, stock: bool = False, is_tracking: bool = False) -> None:
        _refuse_if_too_large(system.size * (2 if is_tracking else 1), stock)
        super().__init__(system, stock)

    def trace(self, request: Request) -> Generator[Step, None, None]:
        if not isinstance(request.curve, BifurcationCurve):
            yield from self._steps(AutoInput.of(request))
            return
        inputs = (BranchPointInput if request.curve.has_free_constant else TwoParameterInput).of(request)
        with closing(self._steps(inputs)) as steps:
            first = next(steps, None)
            if first is None or request.curve.inner(first.x - request.start.x, request.start.tangent) > 0:
                yield from filter(None, [first])
                yield from steps
                return
        yield from self._steps(replace(inputs, is_reversed=True))

    def _steps(self, inputs: AutoInput) -> Generator[Step, None, None]:
        tissue = tissue_text(inputs.request.traced_equations, inputs.units)
        with self._running(inputs.request.folder, tissue, inputs.constants_text(), inputs.start_text()) as run:
            for solution in islice(run.solutions(parse_steady_state), 1, None):
                if solution.type == "MX" or not np.isfinite(solution.x).all():
                    raise StoppedShortError("no_convergence", NEWTON_FAILED)
                yield inputs.step_from(solution)


def _refuse_if_too_large(unknowns: int, stock: bool) -> None:
    if unknowns > MAX_UNKNOWNS:
        # Cubic work, scaled from the times measured at 1,484 unknowns; and seven dense matrices.
        seconds = (18 if stock else 1.2) * (unknowns / 1484) ** 3
        raise EngineUnavailableError(
            f"The engine auto07p cannot hold {unknowns:,} unknowns (its limit is {MAX_UNKNOWNS:,}): its dense "
            f"matrices would take about {seconds:,.0f} seconds a step and {56e-9 * unknowns**2:,.1f} GB. "
            "Use the engine sparse."
        )
