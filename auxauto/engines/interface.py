"""What the driver asks of an engine: steps along a curve of steady states or of orbits, and nothing else."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_curve import OrbitCurve, OrbitNode
from auxauto_codegen.assembly import Assembly

_ASYMMETRY = 1e-4


@dataclass(frozen=True)
class Request:
    """The limits only let an engine end in good time. The caller may stop reading sooner, or ask again."""

    curve: Curve
    start: Node
    bounds: tuple[float, float]
    max_step: float
    max_steps: int
    max_folds: int | None
    folder: Path
    """The engine keeps its own files here, if it has any."""
    is_retry: bool = False
    """The engine left the curve just ahead."""
    hold_symmetry: bool = False
    """Trace one cell of each class, even though the engine then cannot see symmetry breaking."""

    @property
    def traced_equations(self) -> Assembly:
        """An engine that detects branch points itself is given these equations."""
        return self.curve.equations if self.hold_symmetry else self.curve.whole

    def traced(self, x: Floats) -> Floats:
        """Convert a vector of the curve to the `traced_equations`."""
        return x if self.hold_symmetry else self.curve.expand(x)

    def step_from_traced(self, x: Floats, direction: Floats, special: str | None) -> Step:
        """Convert back to the curve, or raise `OffCurveError` if the engine has left the symmetric branch."""
        if self.hold_symmetry:
            return Step(x, direction, special)
        curve, reduced = self.curve, self.curve.reduce(x)
        if np.any(abs(x - curve.expand(reduced)) > _ASYMMETRY * curve.expand(curve.units)):
            raise OffCurveError
        return Step(reduced, curve.reduce(direction), special)


@dataclass(frozen=True, eq=False)
class Step:
    """A step is a point that should lie on the curve, and roughly the direction in which the engine passed it."""

    x: Floats
    direction: Floats
    special: str | None = None
    """The engine reports a special point of this type here, such as "LP" or "BT"."""
    is_exact: bool = False
    """If so, x and direction come from `Curve.correct`, and need no second pass."""


class StoppedShortError(Exception):
    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class AnyEngine(Protocol):
    name: str
    notes: Sequence[str] = ()
    seconds: float = 0.0
    """This much time has been spent on tracing so far."""

    def describe(self) -> dict[str, str]:
        """Return versions and the like, for the summary."""
        return {}

    def close(self) -> None:
        """End any process that is kept between traces."""
        return


class Engine(AnyEngine, Protocol):
    """An engine of this kind traces steady states, and their folds and Hopf points."""

    def trace(self, request: Request) -> Generator[Step, None, None]:
        """Yield the steps after the start, or raise `StoppedShortError`. Closing the generator stops the engine."""


@dataclass(frozen=True)
class OrbitRequest:
    curve: OrbitCurve
    start: OrbitNode
    bounds: tuple[float, float]
    first_step: float
    max_step: float
    max_steps: int
    folder: Path
    is_retry: bool = False
    """The engine left the curve just ahead."""


class OrbitEngine(AnyEngine, Protocol):
    """An engine of this kind traces periodic orbits, and their curves in two parameters."""

    def trace(self, request: OrbitRequest) -> Generator[Orbit | OrbitNode, None, None]:
        """Yield the steps after the start, which may pass the bounds. Only a node counts as exact and smooth."""
