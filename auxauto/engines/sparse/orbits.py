"""Steps along a curve of periodic orbits: the predictor, the mesh, and the control of the step."""

from collections.abc import Generator, Iterator

from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.orbit_arc import OrbitArc
from auxauto.analysis.orbit_curve import OrbitNode
from auxauto.engines.interface import OrbitEngine, OrbitRequest, StoppedShortError
from auxauto.engines.sparse.engine import SparseEngine, next_length, timed

_SMALLEST_STEP = 1e-4


class SparseOrbits(OrbitEngine):
    name = SparseEngine.name

    def trace(self, request: OrbitRequest) -> Generator[OrbitNode, None, None]:
        return timed(self, _steps(request), request.max_steps)


def _steps(request: OrbitRequest) -> Iterator[OrbitNode]:
    """`max_step` bounds the change in any one cell, so the number of steps does not grow with the tissue."""
    curve, node, length = request.curve, request.start, request.first_step
    last_arc = None
    while True:
        length = min(length, request.max_step / curve.largest(node.tangent))
        if length < _SMALLEST_STEP * min(request.max_step, request.first_step * 10):
            raise StoppedShortError("no_convergence", "Newton's method failed at the smallest step.")
        try:
            guess = node.orbit.plus(length, node.tangent)
            guess = guess.on(curve.mesh_for(guess))
            if last_arc:
                guess = guess.plus(length**2 / (2 * last_arc.length), node.tangent.plus(-1, last_arc.start.tangent))
            arc = OrbitArc(curve, node, curve.correct(guess, node.tangent, reach=length / 2 + 1e-4))
        except OffCurveError:
            length /= 2
            continue
        length = next_length(length, roughness := arc.roughness())
        if roughness <= 1:
            node, last_arc = arc.end, arc
            yield node
