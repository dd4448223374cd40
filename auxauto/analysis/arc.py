"""The piece of a curve between two neighbouring nodes, and the test that they do lie on one piece."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.hermite import hermite, hermite_slope, sign_changes

BESIDE_A_TURN = 0.01
CORNER = 1.5
"""A part of a smooth arc is never this rough."""

_LARGEST_TURN = 0.35
_LARGEST_OFFSET = 0.015
_HALVINGS = 12
# Not 1/2: a textbook range such as (-1, 1) has its singular point exactly in the middle.
_SPLITS = (0.47, 0.31, 0.68)
_NARROWING = 0.02
_NARROWINGS = 6
_LEVEL = 1e-9
_SHORT = 1e-3
_EXACT = 1e-13
_CLOSE_ENOUGH = 1e-10


class Arc:
    """An arc is the cubic through two nodes with their tangents, on which t runs from 0 to 1."""

    def __init__(self, curve: Curve, start: Node, end: Node) -> None:
        self.curve, self.start, self.end = curve, start, end
        self.chord = end.x - start.x
        self.length = curve.norm(self.chord)
        leaving, arriving = curve.inner(start.tangent, self.chord), curve.inner(end.tangent, self.chord)
        if not (leaving > 0 and arriving > 0):
            raise OffCurveError
        # With these speeds, t is the position along the chord.
        self.speeds = self.length**2 / leaving, self.length**2 / arriving
        self._cubic = start.x, self.speeds[0] * start.tangent, end.x, self.speeds[1] * end.tangent
        self._parameter_cubic = start.x[-1], self._cubic[1][-1], end.x[-1], self._cubic[3][-1]

    def at(self, t: float) -> Floats:
        return hermite(*self._cubic, t)

    def tangent_at(self, t: float) -> Floats:
        slope = hermite_slope(*self._cubic, t)
        return slope / self.curve.norm(slope)

    def position(self, x: Floats) -> float:
        return self.curve.inner(x - self.start.x, self.chord) / self.length**2

    def node_at(self, t: float) -> Node:
        return self.curve.correct(self.at(t), self.chord, self.length / 2, aim=1e-7 * self.length)

    @property
    def turns(self) -> bool:
        """Say whether the parameter changes direction, by more than rounding."""
        first, last = self.start.tangent[-1], self.end.tangent[-1]
        return bool((first > 0) != (last > 0) and abs(last - first) > _LEVEL * self.curve.scales.parameter)

    @property
    def is_vertical(self) -> bool:
        return self.curve.is_vertical(self.start) and self.curve.is_vertical(self.end)

    def turns_near(self, t: float, within: float = BESIDE_A_TURN) -> bool:
        """Say whether the parameter turns near t. That may be a pitchfork's tip, where Newton's method is inexact."""
        before, after = (self.parameter_slope(t + side * within) for side in (-1, 1))
        return before * after < 0 and abs(after - before) > _LEVEL * self.length * self.curve.scales.parameter

    def parameter_at(self, t: float) -> float:
        return float(hermite(*self._parameter_cubic, t))

    def parameter_slope(self, t: float) -> float:
        return float(hermite_slope(*self._parameter_cubic, t))

    def roughness(self) -> float:
        """Return a measure that is at most 1 on a smooth arc, and about proportional to the length of a short one.

        A short piece of one curve is close to a parabola. A jump to a neighbouring curve is S-shaped.
        """
        _, leaving, _, arriving = self._cubic
        curve, offset = self.curve, (leaving + arriving) / 2 - self.chord
        turn = curve.norm(arriving - leaving) / self.length
        # The second measure sees a jump in a few cells while the whole tissue is on the move.
        bend = max(curve.norm(offset) / self.length, curve.largest(offset) / (2 * curve.largest(self.chord)))
        slopes = hermite_slope(*self._parameter_cubic, np.linspace(0, 1, 17))
        turns_twice = sign_changes(slopes) > 1 and abs(slopes).max() > _LEVEL * self.length * curve.scales.parameter
        return max(turn / _LARGEST_TURN, (bend / _LARGEST_OFFSET) ** 0.5, 1.5 * turns_twice)

    def middle(self) -> Node:
        for t in sorted(_SPLITS, key=self.turns_near):
            with suppress(OffCurveError):
                return self.node_at(t)
        raise OffCurveError

    def around(self, t: float) -> Arc:
        """Return a much shorter arc centred on t."""
        return Arc(self.curve, self.node_at(t - _NARROWING), self.node_at(t + _NARROWING))

    def close_in(self, t: float, root_on: Callable[[Arc, float], float]) -> tuple[Arc, float]:
        """Find a root on ever shorter arcs, until the cubic satisfies the equations to rounding.

        `root_on(arc, guess)` solves along an arc's cubic. Newton's method runs only on either side of
        the root, so this works at a branch point too, where Newton's method itself does not.
        """
        outer, misfit = self, np.inf
        for _ in range(_NARROWINGS):
            # Nodes much closer than this to a branch point have tangents that are mostly rounding error.
            if outer.length < _SHORT and self.curve.misfit(outer.at(t)) <= _EXACT:
                t = root_on(outer, t)
                if not -0.5 <= t <= 1.5:
                    break
                return outer, t
            inner = outer.around(t)
            root = root_on(inner, 0.5)
            if not -0.5 <= root <= 1.5:
                t += 2 * _NARROWING * (root - 0.5)
                if not -0.5 <= t <= 1.5:
                    break
                continue
            previous, misfit = misfit, self.curve.misfit(inner.at(root))
            if misfit <= _EXACT or (misfit <= _CLOSE_ENOUGH and previous < np.inf):
                return inner, root
            outer, t = inner, root
        raise OffCurveError


def smooth_arcs(curve: Curve, start: Node, end: Node, halvings: int = _HALVINGS) -> Iterator[Arc]:
    """Yield smooth arcs that lead from one node to the other, or raise `OffCurveError` where none do."""
    arc = Arc(curve, start, end)
    if arc.roughness() <= 1:
        yield arc
        return
    if not halvings:
        raise OffCurveError
    middle = arc.middle()
    yield from smooth_arcs(curve, start, middle, halvings - 1)
    yield from smooth_arcs(curve, middle, end, halvings - 1)
