"""Periodic orbits by AUTO's collocation: steps along a branch, and single corrections."""

from collections.abc import Generator
from contextlib import closing
from itertools import count, islice
from pathlib import Path

import numpy as np

from auxauto.analysis.curve import OffCurveError, Scales
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.engines.auto07p.build import build
from auxauto.engines.auto07p.equations import TEMPLATES, parameter_slot, shared_source, slot_count
from auxauto.engines.auto07p.inputs import PERIOD_SLOT, number_rows
from auxauto.engines.auto07p.process import AutoProcess
from auxauto.engines.auto07p.solutions import OrbitSolution, parse_orbit
from auxauto.engines.interface import OrbitEngine, StoppedShortError
from auxauto.errors import EngineUnavailableError
from auxauto.results.storage.inventory import remove_engine_files
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, parameter_index, parameter_values
from auxauto_codegen.c_code import fill, tables_text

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
        raise EngineUnavailableError(
            f"Periodic orbits are limited to {MAX_UNKNOWNS} unknowns, or {MAX_UNKNOWNS // len(system.model.variables)} "
            f"cells of this model, and this system has {system.size:,}. AUTO's collocation is dense: it would take "
            f"about {minutes:,.1f} minutes a step and {1e-9 * FIRST_INTERVALS * bytes_per_interval(system.size):,.1f} "
            "GB. Use a smaller tissue, or find stable cycles with 'auxauto simulate'."
        )


class Collocation(OrbitEngine):
    """AUTO's unknowns are our states divided by their scales, so a step of length 1 is one typical concentration."""

    name = "auto07p"

    def __init__(self, system: System, param: str, scales: Scales, period: float, stock: bool) -> None:
        self.system, self.index, self.scales = system, parameter_index(system.model, param), scales
        self.units = layout_of(system).per_variable(scales.variables)
        self._weights = scales.parameter**-2, (_PERIODS_PER_UNIT_LENGTH * period) ** -2
        self._source = shared_source(system.model)
        self._program = build(self._source, tuned=not stock)
        self._runs = count(1)
        self.notes = [self._program.note] if self._program.note else []
        self.seconds = 0.0

    def describe(self) -> dict[str, str]:
        return self._program.describe()

    def close(self) -> None:
        """Each trace ends its own process."""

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
        own_folder = folder / f"run-{next(self._runs)}"
        with closing(self._run(own_folder, start, direction, start.intervals, bounds, constants)) as solutions:
            for solution in islice(solutions, 1, None):
                if (orbit := self._orbit(solution)) is None:
                    raise StoppedShortError("no_convergence", "AUTO's Newton iteration failed at its smallest step.")
                yield orbit

    def correct(self, folder: Path, guess: Orbit, normal: Orbit, intervals: int | None = None) -> Orbit:
        """To AUTO, this is a step of no length. With another number of intervals, it first fits a mesh to the guess."""
        constants: dict[str, float] = dict.fromkeys(("first_step", "min_step", "max_step"), _NO_STEP)
        constants |= {"max_steps": 2, "adapts_step": 0, "save_every": 0, "full_iterations": 10}
        scratch = folder / "correction"
        *_, last = self._run(scratch, guess, normal, intervals or guess.intervals, _UNBOUNDED, constants)
        remove_engine_files(scratch)
        if (orbit := self._orbit(last)) is None:
            raise OffCurveError
        return orbit

    def _run(
        self,
        folder: Path,
        start: Orbit,
        direction: Orbit,
        intervals: int,
        bounds: tuple[float, float],
        constants: dict[str, float],
    ) -> Generator[OrbitSolution, None, None]:
        margin = 1e-9 * (bounds[1] - bounds[0])
        files = {
            "equations.c": self._source,
            "tissue.txt": tables_text(assembly_of(self.system).walls)
            + " ".join(number_rows(self.scales.variables))
            + "\n",
            "fort.3": self._start_text(start, direction.on(start.mesh)),
            "fort.2": fill(
                TEMPLATES / "orbit_constants.txt",
                unknowns=self.system.size,
                slots=slot_count(self.system.model),
                intervals=intervals,
                degree=DEGREE,
                free=parameter_slot(self.index),
                low=bounds[0] - margin,
                high=bounds[1] + margin,
                weight=self._weights[0],
                period_weight=self._weights[1],
                tolerance=1e-7 * min(1.0, 10 * self.scales.parameter, start.period),
                **constants,
            ),
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        run = AutoProcess(self._program, folder, self.system.size)
        try:
            yield from run.solutions(parse_orbit)
        finally:
            run.stop()
            self.seconds += run.seconds

    def _start_text(self, start: Orbit, direction: Orbit) -> str:
        """Lay the start out as in fort.8, but with all digits."""
        values = parameter_values(self.system)
        values[self.index] = start.value
        slots = np.zeros(slot_count(self.system.model))
        slots[[parameter_slot(k) - 1 for k in range(len(values))]] = values
        slots[PERIOD_SLOT - 1], length = start.period, self.norm(direction)
        table = np.column_stack([start.phases, start.states / self.units])
        rows = [
            *(line for row in table for line in number_rows(row)),
            f"{parameter_slot(self.index)} {PERIOD_SLOT}",
            *number_rows(np.array([direction.value, direction.period]) / length),
            *(line for row in direction.states / self.units / length for line in number_rows(row)),
            *number_rows(slots),
        ]
        header = (1, 1, 9, 1, 2, 1, *table.shape, len(rows), start.intervals, DEGREE, len(slots))
        return "\n".join([" ".join(map(str, header)), *rows, ""])

    def _orbit(self, solution: OrbitSolution) -> Orbit | None:
        slots, table = solution.slots, solution.table
        value, period = float(slots[parameter_slot(self.index) - 1]), float(slots[PERIOD_SLOT - 1])
        if solution.type == "MX" or not (np.isfinite(table).all() and np.isfinite(slots).all() and period > 0):
            return None
        mesh = table[::DEGREE, 0].copy()
        return Orbit(mesh, table[:, 1:] * self.units, value, period) if np.all(np.diff(mesh) > 0) else None
