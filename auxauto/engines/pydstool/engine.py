"""PyCont behind the engine interface."""

import tomllib
from collections.abc import Generator
from contextlib import closing
from importlib import metadata
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto.analysis.fold_hopf_curves import BifurcationCurve, HopfCurve
from auxauto.engines.interface import Engine, Request, Step, StoppedShortError
from auxauto.engines.pydstool.process import WorkerProcess
from auxauto.errors import EngineUnavailableError
from auxauto.system import System
from auxauto.system.held import hold_of
from auxauto.system.system import parameter_index

MAX_UNKNOWNS = 600
# PyCont allocates room for all its steps at once. A longer curve takes several runs.
_STEPS_AT_ONCE = 2_000


class PyDSTool(Engine):
    name = "pydstool"

    def __init__(self, system: System) -> None:
        if system.size > MAX_UNKNOWNS:
            raise EngineUnavailableError(
                f"The engine pydstool cannot hold {system.size:,} unknowns (its limit is {MAX_UNKNOWNS}): its dense "
                f"matrices would take about {0.25 * (system.size / MAX_UNKNOWNS) ** 3:,.1f} seconds a step. "
                "Use the engine sparse."
            )
        try:
            self._version = metadata.version("PyDSTool")
        except metadata.PackageNotFoundError:
            raise EngineUnavailableError("PyDSTool is not installed. Run: pip install PyDSTool==0.91.0") from None
        self._worker = WorkerProcess()

    def describe(self) -> dict[str, str]:
        return {"pydstool": self._version}

    def trace(self, request: Request) -> Generator[Step, None, None]:
        order, units = _order_and_units(request)
        with closing(self._worker.answers(_task(request, order, units), request.folder)) as answers:
            for answer in answers:
                self.seconds += answer["seconds"]
                if answer.get("stop"):
                    raise StoppedShortError(answer["stop"], answer["cause"])
                if "z" in answer:
                    x, direction = ((np.array(answer[key]) * units)[np.argsort(order)] for key in ("z", "tangent"))
                    yield request.step_from_traced(x, direction, answer["special"])

    def close(self) -> None:
        self._worker.close()


def _order_and_units(request: Request) -> tuple[Integers, Floats]:
    """PyCont has the squared frequency after the parameters, and measures lengths without weights."""
    units = request.traced(request.curve.units)
    order = np.arange(len(units))
    if isinstance(request.curve, HopfCurve):
        order[-3:] = np.roll(order[-3:], -1)
    return order, units[order]


def _task(request: Request, order: Integers, units: Floats) -> dict[str, Any]:
    curve, walls, hold = request.curve, request.traced_equations.walls, hold_of(request.traced_equations)
    start, direction = (request.traced(x)[order] / units for x in (request.start.x, request.start.tangent))
    return {
        "kind": curve.kind,
        "model": {
            key: table for key, table in tomllib.loads(curve.system.model.to_toml()).items() if isinstance(table, dict)
        },
        "walls": {name: [column.dtype.name, column.tolist()] for name, column in walls.tables.items()},
        "hold": hold and [hold.totals, *hold.entries],
        "parameters": curve.parameters_at(request.start.x).tolist(),
        "free": [parameter_index(curve.system, name) for name in curve.free],
        "units": units.tolist(),
        "rate": _rate(request),
        "start": start.tolist(),
        "direction": (direction / np.linalg.norm(direction)).tolist(),
        "max_step": request.max_step / (curve.whole.size / request.traced_equations.size) ** 0.5,
        "max_steps": min(request.max_steps, _STEPS_AT_ONCE),
    }


def _rate(request: Request) -> float:
    """Return the unit of eigenvalues. On a Hopf curve it must be the root of the unit of the squared frequency."""
    curve = request.curve
    if isinstance(curve, HopfCurve):
        return float(curve.scales.others[0]) ** 0.5
    return curve.rate if isinstance(curve, BifurcationCurve) else curve.fastest_rate(request.start.x) or 1.0
