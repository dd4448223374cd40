"""A fold curve or a Hopf curve in AUTO's terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.engines.auto07p.equations import parameter_slot
from auxauto.engines.auto07p.inputs import AutoInput


@dataclass(frozen=True, eq=False)
class TwoParameterInput(AutoInput):
    """AUTO's unknowns are the state, an eigenvector, at a Hopf point the squared frequency, and our first parameter.

    It restarts from a fold or Hopf point of a branch, and finds the eigenvector and the direction itself.
    """

    is_reversed: bool = False

    @property
    def _curve(self) -> BifurcationCurve:
        assert isinstance(self.request.curve, BifurcationCurve)
        return self.request.curve

    def constants_text(self, standalone: bool = False) -> str:
        curve = self._curve
        unknowns = 2 * curve.equations.size + len(curve.scales.others)
        relative = self._parameter_weight() * (curve.scales.parameter / np.array(curve.scales.others)) ** 2
        weights = ", ".join(f"{unknowns - k}: {weight}" for k, weight in enumerate(relative[::-1].tolist()))
        return f"{super().constants_text()}THU = {{{weights}}}\n"

    def _what_is_continued(self) -> dict[str, object]:
        return {"switch": 2, "free": f"{self.free_slot}, {parameter_slot(self._curve.first_index)}"}

    def _start_type_and_period(self) -> tuple[int, float]:
        frequency = self._curve.critical_values(self.request.start.x)[0].imag
        return (3, 2 * np.pi / frequency) if frequency else (2, 0.0)

    @cached_property
    def sign_of_steps(self) -> float:
        """AUTO's direction raises the parameter. Where that hardly moves, the engine may have to try both signs."""
        return -1.0 if (self.request.start.tangent[-1] < 0) != self.is_reversed else 1.0
