"""Periodic orbits by AUTO's collocation: steps along a branch, and single corrections."""

from collections.abc import Generator
from contextlib import closing
from itertools import count, islice
from pathlib import Path

import numpy as np

from auxauto.analysis.curve import OffCurveError, Scales
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.engines.auto07p.equations import TEMPLATES, parameter_slot, slot_count
from auxauto.engines.auto07p.inputs import PERIOD_SLOT, range_constants, slot_values, solution_text, tissue_text
from auxauto.engines.auto07p.process import NEWTON_FAILED, AutoEngine
from auxauto.engines.auto07p.solutions import Record, parse_orbit
from auxauto.engines.interface import OrbitEngine, StoppedShortError
from auxauto.errors import EngineUnavailableError
from auxauto.results.storage.inventory import remove_engine_files
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, parameter_index, parameter_values
from auxauto_codegen.c_code import fill

MAX_UNKNOWNS = 300
FIRST_INTERVALS = 20
_MOST_INTERVALS = 1_280
_MOST_BYTES = 1_500_000_000
_PERIODS_PER_UNIT_LENGTH = 3
_NO_STEP = 1e-14
_UNBOUNDED = (-1e300, 1e300)


def bytes_per_interval(unknowns: int) -> int:
    """Count the bytes of AUTO's block of the collocation matrix, and of the four that it reduces to."""
    return 8 * (DEGREE * (DEGREE + 1) + 4) * unknowns**2


def most_intervals(unknowns: int) -> int:
    return min(_MOST_INTERVALS, _MOST_BYTES // bytes_per_interval(unknowns))


def refuse_if_too_large(system: System) -> None:
    if system.size > MAX_UNKNOWNS:
        # Cubic work, scaled from the time measured at the limit.
        minutes = 0.8 * (system.size / MAX_UNKNOWNS) ** 3
        cells = MAX_UNKNOWNS * system.tissue.cells // system.size
        raise EngineUnavailableError(
            f"Periodic orbits are limited to {MAX_UNKNOWNS} unknowns, or {cells} "
            f"cells of this model, and this system has {system.size:,}. AUTO's collocation is dense: it would take "
            f"about {minutes:,.1f} minutes a step and {1e-9 * FIRST_INTERVALS * bytes_per_interval(system.size):,.1f} "
            "GB. Use a smaller tissue, or find stable cycles with 'auxauto simulate'."
        )


class Collocation(AutoEngine, OrbitEngine):
    """AUTO's unknowns are our states divided by their scales, so a step of length 1 is one typical concentration."""

    def __init__(self, system: System, param: str, scales: Scales, period: float, stock: bool) -> None:
        self.index, self.scales = parameter_index(system.model, param), scales
        self.units = layout_of(system).per_variable(scales.variables)
        self._weights = scales.parameter**-2, (_PERIODS_PER_UNIT_LENGTH * period) ** -2
        self._runs = count(1)
        super().__init__(system, stock)

    def inner(self, first: Orbit, second: Orbit) -> float:
        products = first.states * second.on(first.mesh).states
        ends = self._weights[0] * first.value * second.value + self._weights[1] * first.period * second.period
        return float(first.weights @ products @ self.units**-2 + ends)

    def trace(
        self,
        folder: Path,
        start: Orbit,
        direction: Orbit,
        lengths: tuple[float, float],
        steps: int,
        bounds: tuple[float, float],
    ) -> Generator[Orbit, None, None]:
        first, longest = lengths
        constants = {"first_step": first, "min_step": min(first, longest * 1e-4) / 8, "max_step": longest}
        constants |= {"max_steps": steps + 1, "adapts_step": 1, "save_every": 1, "full_iterations": 3}
        constants |= range_constants(bounds)
        own_folder = folder / f"run-{next(self._runs)}"
        with closing(self._run(own_folder, start, direction, start.intervals, constants)) as orbits:
            for orbit in islice(orbits, 1, None):
                if orbit is None:
                    raise StoppedShortError("no_convergence", NEWTON_FAILED)
                yield orbit

    def correct(self, folder: Path, guess: Orbit, normal: Orbit, intervals: int | None = None) -> Orbit:
        """To AUTO, this is a step of no length. With another number of intervals, it first fits a mesh to the guess."""
        constants = range_constants(_UNBOUNDED) | dict.fromkeys(("first_step", "min_step", "max_step"), _NO_STEP)
        constants |= {"max_steps": 2, "adapts_step": 0, "save_every": 0, "full_iterations": 10}
        scratch = folder / "correction"
        *_, orbit = self._run(scratch, guess, normal, intervals or guess.intervals, constants)
        remove_engine_files(scratch)
        if orbit is None:
            raise OffCurveError
        return orbit

    def _run(
        self, folder: Path, start: Orbit, direction: Orbit, intervals: int, constants: dict[str, float]
    ) -> Generator[Orbit | None, None, None]:
        """Yield AUTO's orbits from the start on, with None for one that did not converge."""
        constants_text = fill(
            TEMPLATES / "orbit_constants.txt",
            unknowns=self.system.size,
            slots=slot_count(self.system.model),
            intervals=intervals,
            degree=DEGREE,
            free=parameter_slot(self.index),
            weight=self._weights[0],
            period_weight=self._weights[1],
            tolerance=1e-7 * min(1.0, 10 * self.scales.parameter, start.period),
            **constants,
        )
        tissue = tissue_text(assembly_of(self.system), self.scales.variables)
        with self._running(folder, tissue, constants_text, self._start_text(start, direction.on(start.mesh))) as run:
            yield from run.solutions(self._orbit)

    def _start_text(self, start: Orbit, direction: Orbit) -> str:
        values, length = parameter_values(self.system), self.norm(direction)
        values[self.index] = start.value
        table = np.column_stack([start.phases, start.states / self.units])
        slots, free = slot_values(self.system.model, values, start.period), [parameter_slot(self.index), PERIOD_SLOT]
        free_direction = np.array([direction.value, direction.period]) / length
        return solution_text(9, table, slots, free, free_direction, direction.states / self.units / length)

    def _orbit(self, record: Record) -> Orbit | None:
        table, slots = parse_orbit(record)
        value, period = float(slots[parameter_slot(self.index) - 1]), float(slots[PERIOD_SLOT - 1])
        if record.type == "MX" or not (np.isfinite(table).all() and np.isfinite(slots).all() and period > 0):
            return None
        mesh = table[::DEGREE, 0].copy()
        return Orbit(mesh, table[:, 1:] * self.units, value, period) if np.all(np.diff(mesh) > 0) else None
