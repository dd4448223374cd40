"""The predictor, and the control of the step."""

import time
from collections.abc import Generator, Iterator
from typing import TypeVar

from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import OffCurveError
from auxauto.engines.interface import AnyEngine, Engine, Request, Step, StoppedShortError

_AIMED_ROUGHNESS = 0.75
_FASTEST_GROWTH = 2.0
_SMALLEST_STEP = 1e-7

AnyStep = TypeVar("AnyStep")


class SparseEngine(Engine):
    name = "sparse"

    def trace(self, request: Request) -> Generator[Step, None, None]:
        return timed(self, _steps(request), request.max_steps)


def timed(engine: AnyEngine, steps: Iterator[AnyStep], count: int) -> Generator[AnyStep, None, None]:
    """Yield so many steps, and add the time that they take to the engine's."""
    for _ in range(count):
        began = time.perf_counter()
        try:
            step = next(steps)
        finally:
            engine.seconds += time.perf_counter() - began
        yield step


def next_length(length: float, roughness: float) -> float:
    return length * min(max(_AIMED_ROUGHNESS / max(roughness, 1e-9), 0.3), _FASTEST_GROWTH)


def _steps(request: Request) -> Iterator[Step]:
    """A step counts only if its arc is smooth, and the next is sized to be a little less than too rough.

    `max_step` bounds the change in any one cell, so the number of steps does not grow with the tissue.
    """
    curve, node = request.curve, request.start
    last_arc = None
    # Both parameters and the state move on a fold or Hopf curve, and bends there set the pace well enough.
    longest = request.max_step * len(curve.free)
    length = longest / 4
    while True:
        length = min(length, longest / curve.largest(node.tangent))
        if length < _SMALLEST_STEP * request.max_step:
            raise StoppedShortError("no_convergence", "Newton's method failed at the smallest step.")
        guess = node.x + length * node.tangent
        if last_arc:
            guess += (node.tangent - last_arc.start.tangent) * (length**2 / (2 * last_arc.length))
        try:
            arc = Arc(curve, node, curve.correct(guess, node.tangent, reach=length / 3))
        except OffCurveError:
            length /= 2
            continue
        length = next_length(length, roughness := arc.roughness())
        if roughness <= 1:
            node, last_arc = arc.end, arc
            yield Step(node.x, node.tangent, is_exact=True)
