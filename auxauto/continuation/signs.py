"""Notices where a branch gives a concentration the wrong sign."""

from functools import cached_property

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.analysis.curve import Curve
from auxauto.system.starting_state import typical_initial_values
from auxauto.system.typical_cell import TypicalCell

_ZERO = 1e-7
_TRIALS = 32


class Signs:
    """A variable has the sign that it has at the start or, if it is 0 there, the sign of its `initial` value.

    Only those variables count that no motion takes across zero. That tells an amount from a voltage.
    """

    def __init__(self, curve: Curve, start: Floats) -> None:
        self._curve, self._value, self._scales = curve, start[-1], curve.scales.variables
        initial = typical_initial_values(curve.system)
        above, below = (_reaches(curve, np.full(len(initial), side), start) for side in (1, -1))
        self._signs = np.where(above | below, above * 1.0 - below, np.where(np.less(initial, 0), -1, 1))

    def changed_at(self, curve: Curve, x: Floats) -> dict[str, str]:
        """Return the variables that have left their side, each with "negative" or "positive"."""
        names = list(self._curve.system.model.variables)
        changed = np.flatnonzero(_reaches(curve, -self._signs, x))
        return {names[v]: "negative" if self._signs[v] > 0 else "positive" for v in changed if self._is_kept[v]}

    @cached_property
    def _is_kept(self) -> Flags:
        """Mark the variables whose rate at 0 never points across, in random states in which all have their signs."""
        cell, random = TypicalCell(self._curve.system, self._curve.parameter), np.random.default_rng(0)
        sizes = self._scales * 10 ** random.uniform(-2, 0.5, (_TRIALS, len(self._scales)))
        any_signs, is_kept = random.choice([-1, 1], sizes.shape), self._signs != 0
        while True:
            states = sizes * np.where(is_kept, self._signs, any_signs)
            at_zero = [cell.rates(states * (1 - own), self._value)[:, v] for v, own in enumerate(np.eye(len(is_kept)))]
            crosses = is_kept & np.any(self._signs[:, None] * at_zero < 0, axis=1)
            if not crosses.any():
                return is_kept
            is_kept &= ~crosses


def _reaches(curve: Curve, sides: Floats, x: Floats) -> Flags:
    """Mark the variables that have a value on the given side of zero."""
    layout = curve.equations.layout
    return layout.largest(layout.per_variable(sides) * curve.state(x)) > _ZERO * curve.scales.variables
