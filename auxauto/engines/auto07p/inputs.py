"""What AUTO reads besides the equations: its constants, and the solution to start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.analysis.orbit import DEGREE
from auxauto.engines.auto07p.equations import TEMPLATES, parameter_slot, slot_count
from auxauto.engines.auto07p.solutions import Solution
from auxauto.engines.interface import Request, Step
from auxauto.linalg.factoriser import matrix_norm
from auxauto.system import System
from auxauto.system.held import hold_of
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.c_code import fill, tables_text

PERIOD_SLOT = 11
_STATE_TOLERANCES = 1e-7, 1e-4
_LARGEST_INTEGER = 2**31 - 1


@dataclass(frozen=True, eq=False)
class AutoInput:
    """An input puts a request in AUTO's terms. AUTO's unknowns are our state divided by `units`."""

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

    def constants_text(self, standalone: bool = False) -> str:
        request = self.request
        longest = request.max_step * self.scale
        if request.hold_symmetry:
            longest /= float(request.curve.symmetry.copies.mean()) ** 0.5
        stops = [f"STOP = ['LP{min(request.max_folds, _LARGEST_INTEGER)}']"] if request.max_folds else []
        if request.is_retry:
            # Once it has located a branch point, AUTO may leave it on the wrong branch.
            stops.append("SP = ['BP0']")
        return fill(
            TEMPLATES / "constants.txt",
            unknowns=request.traced_equations.size,
            slots=slot_count(request.curve.system),
            start_label=0 if standalone else 1,
            weighted=self.free_slot,
            weight=self._parameter_weight(),
            first_step=self.sign_of_steps * longest / 8,
            min_step=longest * 1e-6,
            max_step=longest,
            max_steps=min(request.max_steps, _LARGEST_INTEGER),
            stop="\n".join(stops) or "# STOP = ['LP6'] would end the run at the sixth fold.",
            tolerance=self._parameter_tolerance(),
            state_tolerance=self._state_tolerance,
            save_every=20 if standalone else 1,
            **range_constants(self._bounds),
            **self._what_is_continued(),
        )

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.request.bounds

    def _what_is_continued(self) -> dict[str, object]:
        return {"switch": 1, "free": self.free_slot}

    def start_text(self) -> str:
        curve, start = self.request.curve, self.request.start
        x, tangent = self.to_auto(start.x), self.to_auto(start.tangent)
        code, period = self._start_type_and_period()
        slots = slot_values(curve.system, curve.parameters_at(start.x), period)
        return solution_text(code, np.append(0.0, x[:-1])[None], slots, [self.free_slot], tangent[-1:], tangent[:-1])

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


@dataclass(frozen=True, eq=False)
class BranchPointInput(TwoParameterInput):
    """AUTO's unknowns are the state, a left null vector, our second parameter, and a constant that stays zero.

    Its own parameter must cross the branch point, as our first did on the branch. So the two change places.
    """

    def constants_text(self, standalone: bool = False) -> str:
        curve = self._curve
        weight = self._parameter_weight() * (curve.scales.others[0] / curve.scales.parameter) ** 2
        return f"{AutoInput.constants_text(self)}THU = {{{2 * curve.equations.size + 1}: {weight}}}\n"

    def step_from(self, solution: Solution) -> Step:
        order = [*range(len(solution.x) - 3), -1, -3]
        return super().step_from(Solution(None, solution.x[order], solution.direction[order]))

    @property
    def free_slot(self) -> int:
        return parameter_slot(self._curve.first_index)

    @property
    def _bounds(self) -> tuple[float, float]:
        return -1e300, 1e300

    def _what_is_continued(self) -> dict[str, object]:
        return {"switch": 2, "free": f"{self.free_slot}, {parameter_slot(self._curve.index)}"}

    def _start_type_and_period(self) -> tuple[int, float]:
        return 1, 0.0

    def _parameter_weight(self) -> float:
        return super()._parameter_weight() * (self._curve.scales.parameter / self._curve.scales.others[0]) ** 2

    @cached_property
    def sign_of_steps(self) -> float:
        return -1.0 if (self.request.start.tangent[-2] < 0) != self.is_reversed else 1.0


def tissue_text(equations: Assembly, units: Floats) -> str:
    lines: list[Sequence[float]] = [units.tolist()]
    if hold := hold_of(equations):
        lines += [[len(hold.entries[0])], *hold.entries]
    return tables_text(equations) + "".join(" ".join(map(repr, line)) + "\n" for line in lines)


def range_constants(bounds: tuple[float, float]) -> dict[str, float]:
    margin = 1e-9 * (bounds[1] - bounds[0])
    return {"low": bounds[0] - margin, "high": bounds[1] + margin}


def slot_values(system: System, parameters: Floats, period: float) -> Floats:
    """Return AUTO's array PAR."""
    slots = np.zeros(slot_count(system))
    slots[[parameter_slot(k) - 1 for k in range(len(parameters))]] = parameters
    slots[PERIOD_SLOT - 1] = period
    return slots


def solution_text(
    code: int,
    table: Floats,
    slots: Floats,
    free: list[int],
    free_direction: Floats,
    state_direction: Floats,
    extension: tuple[int, int] | None = None,
) -> str:
    """Lay a solution and its direction out as in fort.8, but with all digits. The table has a row for each phase.

    On a curve of bifurcations of orbits, `extension` counts AUTO's own entries at the end of PAR, and our unknowns.
    """
    rows = [*_rows(table), " ".join(map(str, free)), *_rows(free_direction), *_rows(state_direction), *_rows(slots)]
    intervals, degree = (len(table) // DEGREE, DEGREE) if len(table) > 1 else (1, 0)
    header: tuple[int, ...] = (
        1,
        1,
        code,
        1,
        len(free),
        2 if extension else 1,
        *table.shape,
        len(rows),
        intervals,
        degree,
        len(slots),
    )
    header += (*extension, 2, 0) if extension else ()
    # AUTO tells the longer form of the header by its width.
    return "\n".join([" ".join(f"{number:5}" if extension else str(number) for number in header), *rows, ""])


def _rows(values: Floats) -> list[str]:
    table = np.atleast_2d(values).tolist()
    return [" ".join(map(repr, row[k : k + 7])) for row in table for k in range(0, len(row), 7)]
