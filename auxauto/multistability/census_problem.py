"""What a user asks of a census, and whether a stored one answers the same question."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats, numerical_settings
from auxauto.continuation.resuming import KINDS_IN_WORDS
from auxauto.continuation.settings import Settings
from auxauto.errors import InputError, OtherInputError, finite_number, whole_number
from auxauto.models.model import chosen_variable
from auxauto.models.variable import TRANSPORT
from auxauto.results.point import Point, state_digest
from auxauto.results.storage import checksums
from auxauto.results.stored import Stored
from auxauto.results.summary import reporting_damage
from auxauto.results.trajectory import TrajectoryData
from auxauto.simulation.attractors import DEFAULT_TOLERANCE
from auxauto.simulation.initial import Origin, check_defined, system_of, undisturbed
from auxauto.simulation.random_starts import Sampling
from auxauto.system import System
from auxauto.system.comparison import difference
from auxauto.system.run_totals import as_reached, for_curve
from auxauto.system.starting_state import HOMOGENEOUS, INITIAL_VALUES
from auxauto.system.system import totals_of, with_totals
from auxauto.system.totals import Totals

DEFAULT_STARTS, DEFAULT_SEED = 200, 1
MAX_STARTS = 100_000
MAX_VALUES = 500_000_000


@dataclass(frozen=True)
class CensusProblem:
    system: System
    around: Floats
    route: str
    """This says in words which state the starts are drawn `around`."""
    sampling: Sampling
    tolerance: float
    peak_variable: str
    starts: int | None
    """None stands for the default, or for what a stored census was asked."""
    stretches: Settings | None
    """With these settings, each pattern is followed over its stable stretch."""

    def settings(self, starts: int) -> dict[str, Any]:
        """Return what the summary keeps. A state that cannot be worked out again is part of that."""
        own = {} if self.route in (HOMOGENEOUS, INITIAL_VALUES) else {"around": self.around.tolist()}
        ranged = {key: getattr(self.stretches, key) for key in ("param", "range", "max_step") if self.stretches}
        is_first = self.peak_variable == chosen_variable(self.system.model, None)
        peaks = {} if is_first else {"peak_variable": self.peak_variable}
        return {"starts": starts, **asdict(self.sampling), "tolerance": self.tolerance, **ranged, **own, **peaks}


@numerical_settings()
def census_problem(
    origin: Origin,
    param: str | None = None,
    range: Sequence[float] | None = None,
    *,
    starts: int | None = None,
    seed: int | None = None,
    noise: float | None = None,
    pulse_variable: str | None = None,
    pulse_range: Sequence[float] | None = None,
    peak_variable: str | None = None,
    parameters: Mapping[str, float] | None = None,
    tolerance: float | None = None,
    max_step: float | None = None,
) -> CensusProblem:
    if not isinstance(origin, System | Point | TrajectoryData):
        raise InputError(f"A census is taken of a System, a Point or a Trajectory, not a {type(origin).__name__}.")
    system = system_of(origin).with_parameters(**(parameters or {}))
    count, stretches = _checked_starts(system, starts), _checked_range(system, param, range, max_step)
    error = DEFAULT_TOLERANCE if tolerance is None else finite_number(tolerance, "The tolerance")
    if not 1e-6 <= error <= 0.5:
        raise InputError(
            f"The tolerance must lie between 1e-6 and 0.5, not {error:g}. The default is {DEFAULT_TOLERANCE}."
        )
    if system.model.variables[peaks := chosen_variable(system.model, peak_variable)].on == "wall":
        raise InputError(f"Peaks are counted in cells, and {peaks} lives on walls. Choose another peak variable.")
    reached = None if isinstance(origin, System) else undisturbed(origin, system, None)[0]
    system = for_curve(system, [stretches.param] if stretches else [], reached, may_lose=False)
    around, route = undisturbed(origin, system, None)
    around = totals_of(system).imposed_on(around)
    check_defined(system, around)
    route += "" if isinstance(origin, System) else f" ({state_digest(around)})"
    sampling = Sampling.checked(
        system, around, DEFAULT_SEED if seed is None else seed, noise, pulse_variable, pulse_range
    )
    return CensusProblem(system, around, route, sampling, error, peaks, count, stretches)


def stored_census_problem(stored: Stored, **changes: Any) -> CensusProblem:
    """Make the problem of a stored census. The `changes` may give other starts, or another range."""
    system, before = stored.system, stored.summary["settings"]
    around = np.array(before["around"]) if "around" in before else undisturbed(system, system, None)[0]
    values = before["pulse_range"]
    sampling = Sampling(
        before["seed"], before["noise"], before["pulse_variable"], (values[0], values[1]) if values else None
    )
    given: Any = {key: changes.get(key) or before.get(key) for key in ("param", "range", "max_step")}
    peaks = chosen_variable(system.model, before.get("peak_variable"))
    problem = CensusProblem(system, around, stored.summary["start"], sampling, before["tolerance"], peaks, None, None)
    if (stretches := _checked_range(system, **given)) and system.totals:
        system = for_curve(as_reached(system), [stretches.param], may_lose=False)
    elif stretches:
        system = with_totals(system, Totals(free=frozenset([stretches.param])))
    return replace(problem, system=system, starts=_checked_starts(system, changes.get("starts")), stretches=stretches)


def stored_census(folder: Path, problem: CensusProblem) -> Stored:
    """Read a census that this problem can go on with, or refuse it. This changes nothing."""
    stored = Stored.read(folder)
    with reporting_damage(folder):
        checksums.check(stored.summary.get("checksums", {}), checksums.of_arrays(stored.arrays))
    if cause := _difference(stored, problem):
        raise OtherInputError(
            f"Cannot resume: the stored result {cause}. Give the same problem, or use another folder."
        )
    if problem.starts is not None and problem.starts < stored.summary["starts"]:
        raise InputError(
            f"Cannot resume up to {problem.starts:,} starts: the stored census has {stored.summary['starts']:,}."
        )
    return stored


def _difference(stored: Stored, problem: CensusProblem) -> str:
    if stored.kind != "patterns":
        return f"is {KINDS_IN_WORDS[stored.kind]}, not {KINDS_IN_WORDS['patterns']}"
    if cause := difference(stored.system, problem.system):
        return cause
    if stored.summary["start"] != problem.route:
        return f"starts from {stored.summary['start']}, not from {problem.route}"
    before = stored_census_problem(stored)
    ours, theirs = (
        {**asdict(one.sampling), "tolerance": one.tolerance, "peak_variable": one.peak_variable}
        for one in (problem, before)
    )
    return next(
        (f"has the {key.replace('_', ' ')} {theirs[key]}, not {ours[key]}" for key in ours if ours[key] != theirs[key]),
        "",
    )


def _checked_starts(system: System, starts: Any) -> int | None:
    count = DEFAULT_STARTS if starts is None else whole_number(starts, "The number of starts")
    if count > MAX_STARTS:
        raise InputError(f"The limit is {MAX_STARTS:,} starts, not {count:,}.")
    if count * system.size > MAX_VALUES:
        raise InputError(
            f"With {system.size:,} unknowns, the limit is {MAX_VALUES // system.size:,} starts, not {count:,}."
        )
    return None if starts is None else count


def _checked_range(system: System, param: str | None, range: Any, max_step: Any) -> Settings | None:
    if range is None:
        if param is not None or max_step is not None:
            raise InputError("To follow the patterns, give a range too, as in: --param T --range 0 25.")
        return None
    settings = Settings.checked(system, TRANSPORT if param is None else param, range, max_step=max_step)
    return settings.containing(system.parameters[settings.param], "The census")
