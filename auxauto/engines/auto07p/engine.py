"""AUTO-07p behind the engine interface."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.engines.auto07p.build import build
from auxauto.engines.auto07p.equations import shared_source
from auxauto.engines.auto07p.inputs import AutoInput
from auxauto.engines.auto07p.process import AutoProcess
from auxauto.engines.auto07p.solutions import parse_steady_state
from auxauto.engines.auto07p.two_parameters import TwoParameterInput
from auxauto.engines.interface import Request, Step, StoppedShortError
from auxauto.errors import EngineUnavailableError
from auxauto.system import System

MAX_UNKNOWNS = 3_000


class Auto07p:
    name = "auto07p"

    def __init__(self, system: System, stock: bool = False, is_tracking: bool = False) -> None:
        _refuse_if_too_large(system.size * (2 if is_tracking else 1), stock)
        self._source = shared_source(system.model)
        self._program = build(self._source, tuned=not stock)
        self.notes = [self._program.note] if self._program.note else []
        self.seconds = 0.0

    def describe(self) -> dict[str, str]:
        return self._program.describe()

    def close(self) -> None:
        """Do nothing, since each trace ends its own process."""

    def trace(self, request: Request) -> Generator[Step, None, None]:
        if not isinstance(request.curve, BifurcationCurve):
            yield from self._steps(AutoInput.of(request))
            return
        inputs = TwoParameterInput.of(request)
        with closing(self._steps(inputs)) as steps:
            first = next(steps, None)
            if first is None or request.curve.inner(first.x - request.start.x, request.start.tangent) > 0:
                yield from filter(None, [first])
                yield from steps
                return
        yield from self._steps(replace(inputs, is_reversed=True))

    def _steps(self, inputs: AutoInput) -> Generator[Step, None, None]:
        request = inputs.request
        request.folder.mkdir(parents=True, exist_ok=True)
        files = {
            "equations.c": self._source,
            "tissue.txt": inputs.tissue_text(),
            "fort.2": inputs.constants_text(),
            "fort.3": inputs.start_text(),
        }
        for name, text in files.items():
            (request.folder / name).write_text(text, encoding="utf-8")
        run = AutoProcess(self._program, request.folder, request.curve.system.size)
        try:
            for solution in islice(run.solutions(parse_steady_state), 1, None):
                if solution.type == "MX" or not np.isfinite(solution.x).all():
                    raise StoppedShortError("no_convergence", "AUTO's Newton iteration failed at its smallest step.")
                yield inputs.step_from(solution)
        finally:
            run.stop()
            self.seconds += run.seconds


def _refuse_if_too_large(unknowns: int, stock: bool) -> None:
    if unknowns > MAX_UNKNOWNS:
        # Cubic work, scaled from the times measured at 1,484 unknowns; and seven dense matrices.
        seconds = (18 if stock else 1.2) * (unknowns / 1484) ** 3
        raise EngineUnavailableError(
            f"The engine auto07p cannot hold {unknowns:,} unknowns (its limit is {MAX_UNKNOWNS:,}): its dense "
            f"matrices would take about {seconds:,.0f} seconds a step and {56e-9 * unknowns**2:,.1f} GB. "
            "Use the engine sparse."
        )
