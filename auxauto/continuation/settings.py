"""What a user asks of a continuation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from auxauto.errors import InputError, finite_number, whole_number
from auxauto.results.storage import file_names
from auxauto.system.system import System, parameter_index

DEFAULT_MAX_STEP = 0.15
STEP_LIMIT = 10_000
MAX_REQUESTED_VALUES = 10_000
_NARROWEST_RANGE = 1e-8
_LARGEST_VALUE = 1e100
_TYPED_DIGITS = 1e-6


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Run options say how a curve is computed and stored. Unlike `Settings`, they do not change the curve."""

    engine: str | None = None
    stock_auto: bool = False
    overwrite: bool = False
    resume: bool = False
    title: str = ""
    progress: bool = False

    def may_replace(self, folder: Path) -> bool:
        """A resume may replace the remains of a run that ended before its first summary."""
        return self.overwrite or (self.resume and not (folder / file_names.SUMMARY).exists())


@dataclass(frozen=True)
class Settings:
    """Settings say how far a curve is followed, and in which steps. A summary stores them."""

    param: str
    range: tuple[float, float]
    max_folds: int | None = None
    max_steps: int | None = None
    at: tuple[float, ...] = ()
    max_step: float = DEFAULT_MAX_STEP

    @classmethod
    def checked(
        cls,
        system: System,
        param: str,
        range: Any,
        max_folds: Any = None,
        max_steps: Any = None,
        at: Any = (),
        max_step: Any = None,
    ) -> Settings:
        parameter_index(system, param)
        if np.ndim(range) != 1 or len(range) != 2:
            raise InputError(f"The range must be two numbers, such as (0, 6), not {range!r}.")
        first, last = (finite_number(value, "Each end of the range") for value in range)
        if abs(last - first) <= _NARROWEST_RANGE * max(abs(first), abs(last), 1 / _LARGEST_VALUE):
            raise InputError(
                f"The range from {first:.12g} to {last:.12g} is empty. Give two different values of {param}."
            )
        if max(abs(first), abs(last)) > _LARGEST_VALUE:
            raise InputError(f"The range reaches beyond the limit of {_LARGEST_VALUE:g}.")
        values = {finite_number(value, "Each 'at' value") for value in (at if np.ndim(at) else [at])}
        if len(values) > MAX_REQUESTED_VALUES:
            raise InputError(f"There are more 'at' values than the limit of {MAX_REQUESTED_VALUES:,}.")
        for value in values:
            if not min(first, last) <= value <= max(first, last):
                raise InputError(f"The 'at' value {value:g} is outside the range from {first:g} to {last:g}.")
        step = DEFAULT_MAX_STEP if max_step is None else finite_number(max_step, "max_step")
        if not 1e-6 <= step <= 10:
            raise InputError(f"max_step must lie between 1e-6 and 10, not {step:g}. The default is {DEFAULT_MAX_STEP}.")
        return Settings(
            param,
            (first, last),
            None if max_folds is None else whole_number(max_folds, "max_folds"),
            None if max_steps is None else whole_number(max_steps, "max_steps"),
            tuple(sorted(values)),
            step,
        )

    def containing(self, value: float, label: str) -> Self:
        """A range typed from a printed table may miss a point by rounding, and is then widened to it."""
        (first, last), (low, high) = self.range, self.bounds
        if low <= value <= high:
            return self
        if min(abs(value - first), abs(value - last)) > self._slack(value):
            raise InputError(
                f"{label} has {self.param}={value:.8g}, which is outside the range from {first:g} to {last:g}."
            )
        return replace(self, range=(value, last) if abs(value - first) < abs(value - last) else (first, value))

    def starting_at(self, value: float, label: str) -> Self:
        if abs(value - self.range[1]) <= self._slack(value):
            raise InputError(
                f"{label} already has {self.param}={value:.8g}, the second value of the range, which is where "
                "the branch heads. Swap the two values to go the other way."
            )
        return self.containing(value, label)

    def _slack(self, value: float) -> float:
        return _TYPED_DIGITS * min(abs(value), 100 * abs(self.range[1] - self.range[0]))

    @property
    def bounds(self) -> tuple[float, float]:
        return min(self.range), max(self.range)

    @property
    def step_limit(self) -> int:
        return self.max_steps or STEP_LIMIT
