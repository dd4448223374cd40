"""What AUTO reads besides the equations: its constants, and the solution to start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.engines.auto07p.equations import TEMPLATES, parameter_slot, slot_count
from auxauto.engines.auto07p.solutions import Solution
from auxauto.engines.interface import Request, Step
from auxauto.linalg.factoriser import matrix_norm
from auxauto_codegen.c_code import fill, tables_text

PERIOD_SLOT = 11
_STATE_TOLERANCES = 1e-7, 1e-4
_LARGEST_INTEGER = 2**31 - 1


@dataclass(frozen=True, eq=False)
class AutoInput:
    """This puts a request in AUTO's terms. AUTO's unknowns are our state divided by `units`."""

    request: Request
    units: Floats
    scale: float
    """AUTO's unknowns are typically of this size."""

    @classmethod
    def of(cls, request: Request, in_model_units: bool = False) -> Self:
        scales = request.curve.scales.variables
        if in_model_units or (np.ptp(scales) == 0 and 0.01 <= scales[0] <= 100):
            return cls(request, np.ones(len(scales)), float(scales.max()))
        return cls(request, scales, 1.0)

    def to_auto(self, x: Floats) -> Floats:
        """Return the state in AUTO's units, and the parameter that has a range."""
        state = self.request.traced(x)[: len(self._state_units)]
        return np.append(state / self._state_units, x[-1])

    def step_from(self, solution: Solution) -> Step:
        """Convert a solution, which begins with the state and ends with the curve's other unknowns."""
        size, extras = len(self._state_units), len(self.request.start.x) - self.request.curve.equations.size
        x, direction = (
            np.append(vector[:size] * self._state_units, vector[-extras:])
            for vector in (solution.x, solution.direction * self.sign_of_steps)
        )
        return self.request.step_from_traced(x, direction, None if solution.type == "EP" else solution.type)

    @cached_property
    def _state_units(self) -> Floats:
        return self.request.traced_equations.layout.per_variable(self.units)

    @property
    def free_slot(self) -> int:
        return parameter_slot(self.request.curve.index)

    def tissue_text(self) -> str:
        return tables_text(self.request.traced_equations.walls) + " ".join(map(repr, self.units.tolist())) + "\n"

    def constants_text(self, standalone: bool = False) -> str:
        request = self.request
        longest = request.max_step * self.scale
        if request.hold_symmetry:
            longest /= float(request.curve.symmetry.copies.mean()) ** 0.5
        low, high = request.bounds
        margin = 1e-9 * (high - low)
        stops = [f"STOP = ['LP{min(request.max_folds, _LARGEST_INTEGER)}']"] if request.max_folds else []
        if request.is_retry:
            # Once it has located a branch point, AUTO may leave it on the wrong branch.
            stops.append("SP = ['BP0']")
        return fill(
            TEMPLATES / "constants.txt",
            unknowns=request.traced_equations.size,
            slots=slot_count(request.curve.system.model),
            start_label=0 if standalone else 1,
            weighted=self.free_slot,
            low=low - margin,
            high=high + margin,
            weight=self._parameter_weight(),
            first_step=self.sign_of_steps * longest / 8,
            min_step=longest * 1e-6,
            max_step=longest,
            max_steps=min(request.max_steps, _LARGEST_INTEGER),
            stop="\n".join(stops) or "# STOP = ['LP6'] would end the run at the sixth fold.",
            tolerance=self._parameter_tolerance(),
            state_tolerance=self._state_tolerance,
            save_every=20 if standalone else 1,
            **self._what_is_continued(),
        )

    def _what_is_continued(self) -> dict[str, object]:
        return {"switch": 1, "free": self.free_slot}

    def start_text(self) -> str:
        """Write one solution with its direction, laid out as in fort.8 but with all digits."""
        request = self.request
        x, tangent = self.to_auto(request.start.x), self.to_auto(request.start.tangent)
        values = request.curve.parameters_at(request.start.x)
        slots = np.zeros(slot_count(request.curve.system.model))
        slots[[parameter_slot(k) - 1 for k in range(len(values))]] = values
        code, slots[PERIOD_SLOT - 1] = self._start_type_and_period()
        rows = [
            *number_rows(np.append(0.0, x[:-1])),
            str(self.free_slot),
            *number_rows(tangent[-1:]),
            *number_rows(tangent[:-1]),
            *number_rows(slots),
        ]
        header = (1, 1, code, 1, 1, 1, 1, len(x), len(rows), 1, 0, len(slots))
        return "\n".join([" ".join(map(str, header)), *rows, ""])

    def _start_type_and_period(self) -> tuple[int, float]:
        return 9, 0.0

    def _parameter_weight(self) -> float:
        copies = float(self.request.curve.symmetry.copies.mean()) if self.request.hold_symmetry else 1.0
        return (self.scale / self.request.curve.scales.parameter) ** 2 / copies

    def _parameter_tolerance(self) -> float:
        return self._state_tolerance * min(1.0, self.request.curve.scales.parameter)

    @cached_property
    def _state_tolerance(self) -> float:
        """The rounding of fast rates keeps Newton's steps from getting any smaller. Each step is corrected later."""
        curve = self.request.curve
        stiffness = matrix_norm(curve.whole_jacobian(self.request.start.x)) / (curve.scales.rate or np.inf)
        return float(np.clip(np.nan_to_num(1e-14 * stiffness), *_STATE_TOLERANCES))

    @cached_property
    def sign_of_steps(self) -> float:
        """AUTO turns the direction so that the parameter rises or, at a fold, the first unknown that moves."""
        x, tangent = self.to_auto(self.request.start.x), self.to_auto(self.request.start.tangent)
        tangent /= np.sqrt(tangent[:-1] @ tangent[:-1] + self._parameter_weight() * tangent[-1] ** 2)
        movement = abs(tangent) / (1 + abs(x))
        leading = -1 if movement[-1] > self._parameter_tolerance() else np.argmax(movement > self._state_tolerance)
        return -1.0 if tangent[leading] < 0 else 1.0


def number_rows(values: Floats) -> list[str]:
    texts = list(map(repr, values.tolist()))
    return [" ".join(texts[k : k + 7]) for k in range(0, len(texts), 7)]
