"""What a user asks of a simulation."""

from __future__ import annotations

import math
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from auxauto.continuation.settings import Settings
from auxauto.errors import InputError, finite_number
from auxauto.models.model import time_parameter
from auxauto.system import System

DEFAULT_TOLERANCE = 1e-8
MAX_SAMPLES = 1_000_000
_USUAL_SAMPLES, _FEWEST_SAMPLES = 5_000, 100
_USUAL_BYTES = 50_000_000
_SHORTEST, _LONGEST = 1e-100, 1e100


@dataclass(frozen=True)
class Plan:
    until: float
    every: float
    tolerance: float = DEFAULT_TOLERANCE
    ramp: str | None = None
    range: tuple[float, float] | None = None
    one_way: bool = False

    @classmethod
    def checked(
        cls, system: System, until: Any, every: Any, tolerance: Any, ramp: str | None, range: Any, one_way: bool
    ) -> Plan:
        end = finite_number(until, "until")
        if not _SHORTEST <= end <= _LONGEST:
            raise InputError(f"until must be a positive time, from {_SHORTEST:g} to {_LONGEST:g}, not {end:g}.")
        gap = _usual_gap(end, system.size) if every is None else finite_number(every, "every")
        if gap <= 0:
            raise InputError(f"every must be a positive time, not {gap:g}.")
        if end / gap > MAX_SAMPLES:
            raise InputError(f"A sample every {gap:g} until {end:g} makes more than the limit of {MAX_SAMPLES:,}.")
        error = DEFAULT_TOLERANCE if tolerance is None else finite_number(tolerance, "The tolerance")
        if not 1e-13 <= error <= 1e-3:
            raise InputError(
                f"The tolerance must lie between 1e-13 and 1e-3, not {error:g}. The default is {DEFAULT_TOLERANCE:g}."
            )
        if (time := time_parameter(system.model)) is not None:
            if ramp is not None or range is not None or one_way:
                raise InputError(f"A simulation of this model moves {time} already, and cannot ramp a parameter too.")
            ramp, range, one_way = time, (system.parameters[time], system.parameters[time] + end), True
        if (ramp is None) != (range is None) or (one_way and ramp is None):
            raise InputError("A ramp needs a parameter and a range, as in: --ramp T --range 1.5 2.5.")
        ends = None if ramp is None else Settings.checked(system, ramp, range).range
        return cls(end, gap, error, ramp, ends, bool(one_way))

    @property
    def stop_times(self) -> list[float]:
        """The integrator must stop at these times, which are the turn of a ramp and the end."""
        return [self.until / 2, self.until] if self.ramp and not self.one_way else [self.until]

    @property
    def samples(self) -> int:
        return math.ceil(self.until / self.every * (1 - 1e-12)) + 1

    def sample_time(self, index: int) -> float:
        """Return a sample's time, rounded so that 3 * 0.1 is 0.3 in the table, or infinity beyond the last sample."""
        if index >= self.samples - 1:
            return self.until if index == self.samples - 1 else math.inf
        return float(f"{index * self.every:.15g}")

    def ramped(self, time: float) -> dict[str, float]:
        if self.ramp is None or self.range is None:
            return {}
        fraction = time / self.until if self.one_way else 1 - abs(1 - 2 * time / self.until)
        return {self.ramp: (1 - fraction) * self.range[0] + fraction * self.range[1]}

    def check_room(self, system: System, place: Path) -> None:
        needed = 8 * system.size * self.samples
        free = shutil.disk_usage(place).free
        if needed > free:
            raise InputError(
                f"{self.samples:,} samples need {needed / 1e9:,.1f} GB, but '{place}' has {free / 1e9:,.1f} GB free. "
                "Give a larger 'every'."
            )


def _usual_gap(until: float, unknowns: int) -> float:
    """Choose a round number for the time between samples."""
    least = until / max(min(_USUAL_SAMPLES, _USUAL_BYTES // (8 * unknowns)), _FEWEST_SAMPLES)
    power = math.floor(math.log10(least))
    return next(gap for digits in (1, 2, 2.5, 5, 10) if (gap := float(f"{digits}e{power}")) >= least)
