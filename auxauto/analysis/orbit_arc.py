"""The piece of a curve of orbits between two neighbouring nodes, and the test that they do lie on one piece."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.hermite import hermite, hermite_slope
from auxauto.analysis.mesh import shared
from auxauto.analysis.orbit import Orbit
from auxauto.analysis.orbit_curve import OrbitCurve, OrbitNode

_LARGEST_TURN = 0.5
_LARGEST_OFFSET = 0.04
# Two meshes give orbits that differ by up to this much between their points.
_MESH_NOISE = 2e-5
_HALVINGS = 4
_UNITS = np.eye(4)[0], np.eye(4)[1], np.eye(4)[2], np.eye(4)[3]


class OrbitArc:
    """An arc is the cubic through two nodes with their tangents, on which t runs from 0 to 1."""

    def __init__(self, curve: OrbitCurve, start: OrbitNode, end: OrbitNode, mesh: Floats | None = None) -> None:
        self.curve, self.start, self.end = curve, start, end
        mesh = end.orbit.mesh if mesh is None else mesh
        first, last = start.orbit.on(mesh), end.orbit.on(mesh)
        self.chord = last.plus(-1, first)
        self.length = curve.norm(self.chord)
        tangents = [node.tangent.on(mesh) for node in (start, end)]
        alongs = [curve.inner(self.chord, tangent) for tangent in tangents]
        if not min(alongs) > 0:
            raise OffCurveError
        # With these speeds, t is the position along the chord.
        leaving, arriving = (
            tangent.times(self.length**2 / along) for tangent, along in zip(tangents, alongs, strict=True)
        )
        self._cubic = first, leaving, last, arriving

    def at(self, t: float) -> OrbitNode:
        """Interpolate, without Newton's method."""
        orbit, slope = (self._combined(function(*_UNITS, t)) for function in (hermite, hermite_slope))
        return OrbitNode(orbit, self.curve.unit(slope))

    def position(self, orbit: Orbit) -> float:
        return self.curve.inner(self.chord, self._cubic[0].plus(-1, orbit)) / -(self.length**2)

    def parameter_slope(self, t: float) -> float:
        return float(hermite_slope(*_UNITS, t) @ [part.value for part in self._cubic])

    def roughness(self) -> float:
        """Return a measure that is at most 1 on a smooth arc. A jump to a neighbouring curve is S-shaped."""
        turn = self.curve.norm(self._combined(np.array([0, -1, 0, 1]))) / self.length
        offset = max(self.curve.norm(self._combined(np.array([1, 0.5, -1, 0.5]))) - _MESH_NOISE, 0) / self.length
        return max(turn / _LARGEST_TURN, (offset / _LARGEST_OFFSET) ** 0.5)

    @cached_property
    def shared_mesh(self) -> Floats:
        """This mesh suits both ends, and so all orbits between them."""
        return shared(self.start.orbit.mesh, self.end.orbit.mesh, self.curve.fixed_intervals)

    def _combined(self, weights: Floats) -> Orbit:
        total = self._cubic[0].times(float(weights[0]))
        for weight, part in zip(weights[1:].tolist(), self._cubic[1:], strict=True):
            total = total.plus(weight, part)
        return total


def smooth_path(curve: OrbitCurve, start: OrbitNode, end: OrbitNode, halvings: int = _HALVINGS) -> Iterator[OrbitNode]:
    """Yield nodes after the start that smooth arcs join, up to the end. Raise `OffCurveError` if there are none."""
    arc = OrbitArc(curve, start, end)
    if arc.roughness() <= 1:
        yield end
        return
    if not halvings:
        raise OffCurveError
    middle = curve.correct(arc.at(0.47).orbit.on(arc.shared_mesh), arc.chord, arc.length / 3)
    yield from smooth_path(curve, start, middle, halvings - 1)
    yield from smooth_path(curve, middle, end, halvings - 1)
