"""What AUTO reads for a curve of periodic orbits, and how its solutions become ours.

On a curve of folds, period doublings or torus bifurcations, AUTO's unknowns include the critical Floquet mode. We
supply that mode and the direction, and so skip the run in which AUTO would look for them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.analysis.orbit_curve import OrbitCurve
from auxauto.engines.auto07p.equations import TEMPLATES, parameter_slot, slot_count
from auxauto.engines.auto07p.inputs import PERIOD_SLOT, range_constants, slot_values, solution_text
from auxauto.engines.auto07p.solutions import Record, parse_orbit
from auxauto.engines.interface import OrbitRequest
from auxauto_codegen.c_code import fill

_ANGLE_SLOT = 12
# AUTO's codes for an ordinary point of each curve, and how many vectors like a state it has.
_EXTENDED = {"fold_of_cycles": (59, 2), "period_doubling": (79, 2), "torus": (89, 3)}
_END_POINT = 9


def copies_of_the_state(curve: OrbitCurve) -> int:
    return _EXTENDED.get(curve.kind, (_END_POINT, 1))[1]


@dataclass(frozen=True, eq=False)
class OrbitInput:
    """AUTO's unknowns are our states divided by their scales, so its steps are measured as ours are."""

    request: OrbitRequest
    intervals: int

    def constants_text(self) -> str:
        request, curve, size = self.request, self.request.curve, self.request.curve.system.size
        weights = {self._slots[name]: curve.number_units[name] ** -2 for name in curve.moving}
        modes = range(size + 1, copies_of_the_state(curve) * size + 1)
        first = min(request.first_step, request.max_step)
        return fill(
            TEMPLATES / "orbit_constants.txt",
            unknowns=size,
            slots=slot_count(curve.system),
            switch=2 if curve.kind in _EXTENDED else 1,
            intervals=self.intervals,
            degree=DEGREE,
            free=", ".join(str(self._slots[name]) for name in self._free),
            weights=", ".join(f"{slot}: {weight}" for slot, weight in ({_ANGLE_SLOT: 0.0} | weights).items()),
            mode_weights=f"THU = {{{', '.join(f'{k}: 0.0' for k in modes)}}}" if modes else "",
            first_step=first,
            min_step=min(first, request.max_step * 1e-3) / 8,
            max_step=request.max_step,
            max_steps=request.max_steps + 1,
            tolerance=1e-7 * min(1.0, 10 * curve.scales.parameter, request.start.orbit.period),
            **range_constants(request.bounds),
        )

    def start_text(self) -> str:
        curve, orbit = self.request.curve, self.request.start.orbit
        tangent, (modes, slots, more_free) = self.request.start.tangent.on(orbit.mesh), self._extension()
        table = np.column_stack([orbit.phases, orbit.states / self._units, *modes])
        directions = np.column_stack([tangent.states / self._units, *map(np.zeros_like, modes)])
        names = ["value", "period", "first"] if curve.kind == "fold_of_cycles" else self._free
        free = [*(self._slots[name] for name in names), *more_free]
        free_direction = np.array([*(getattr(tangent, name) for name in names), *[0.0] * len(more_free)])
        if curve.kind not in _EXTENDED:
            return solution_text(_END_POINT, table, slots, free, free_direction, directions)
        extension = len(slots) - slot_count(curve.system), curve.system.size
        return solution_text(_EXTENDED[curve.kind][0], table, slots, free, free_direction, directions, extension)

    def orbit_from(self, record: Record) -> Orbit | None:
        """Return None for a solution that did not converge."""
        table, slots = parse_orbit(record)
        numbers = {name: float(slots[slot - 1]) for name, slot in self._slots.items()}
        mesh, states = table[::DEGREE, 0].copy(), table[:, 1 : 1 + len(self._units)] * self._units
        is_sound = np.isfinite(table).all() and np.isfinite(slots).all() and np.all(np.diff(mesh) > 0)
        return Orbit(mesh, states, **numbers) if is_sound and record.type != "MX" and numbers["period"] > 0 else None

    @cached_property
    def _units(self) -> Floats:
        return self.request.curve.units

    @cached_property
    def _slots(self) -> dict[str, int]:
        indices = self.request.curve.indices
        first = {"first": parameter_slot(indices[0])} if len(indices) == 2 else {}
        return {"value": parameter_slot(indices[-1]), "period": PERIOD_SLOT, **first}

    @property
    def _free(self) -> list[str]:
        """AUTO's range is for its first free parameter."""
        return [name for name in ("value", "first", "period") if name in self.request.curve.moving]

    def _extension(self) -> tuple[list[Floats], Floats, list[int]]:
        """Return the critical mode, AUTO's array PAR, and the further entries of that which are unknowns."""
        curve, orbit = self.request.curve, self.request.start.orbit
        slots = slot_values(curve.system, curve.parameters_at(orbit), orbit.period)
        if curve.kind not in _EXTENDED:
            return [], slots, []
        mode, multiplier, period_change = curve.critical_mode(orbit)
        size = float(np.sqrt(orbit.weights @ (abs(mode / self._units) ** 2).sum(axis=1) + period_change**2))
        mode = mode / self._units / size
        if curve.kind == "fold_of_cycles":
            return [mode.real], np.r_[slots, period_change / size, 1.0], [len(slots) + 1]
        if curve.kind == "period_doubling":
            return [mode.real], np.r_[slots, 1.0], []
        slots[_ANGLE_SLOT - 1] = np.angle(multiplier)
        return [mode.real, mode.imag], np.r_[slots, 1.0], [_ANGLE_SLOT]
