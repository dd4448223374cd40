"""What the verbs ask of an engine: steps along a curve, and nothing else."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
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
    """Where the engine keeps its own files, if it has any."""
    is_retry: bool = False
    """The engine left the curve just ahead."""
    hold_symmetry: bool = False
    """Trace one cell of each class, even though the engine then cannot see symmetry breaking."""

    @property
    def traced_equations(self) -> Assembly:
        """What an engine that detects branch points itself is given."""
        return self.curve.equations if self.hold_symmetry else self.curve.whole

    def traced(self, x: Floats) -> Floats:
        """A vector of the curve, for those equations."""
        return x if self.hold_symmetry else self.curve.expand(x)

    def step_from_traced(self, x: Floats, direction: Floats, special: str | None) -> Step:
        """Raises `OffCurveError` if the engine has left the symmetric branch."""
        if self.hold_symmetry:
            return Step(x, direction, special)
        curve, reduced = self.curve, self.curve.reduce(x)
        if np.any(abs(x - curve.expand(reduced)) > _ASYMMETRY * curve.expand(curve.units)):
            raise OffCurveError
        return Step(reduced, curve.reduce(direction), special)


@dataclass(frozen=True, eq=False)
class Step:
    """A point that should lie on the curve, and roughly the direction in which the engine passed it."""

    x: Floats
    direction: Floats
    special: str | None = None
    """The engine's claim, such as "LP" or "BT"."""
    is_exact: bool = False
    """Whether x and direction come from `Curve.correct`, and need no second pass."""


class StoppedShortError(Exception):
    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Engine(Protocol):
    name: str
    notes: list[str]
    seconds: float
    """The time spent tracing so far."""

    def describe(self) -> dict[str, str]:
        """Versions and the like, for the record."""

    def trace(self, request: Request) -> Generator[Step, None, None]:
        """The steps after the start. Raises `StoppedShortError`; closing the generator stops the engine."""

    def close(self) -> None:
        """Ends any process that it keeps between traces."""
