"""Checks that a stored result belongs to a problem, and finds the ends from which it goes on."""

from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from auxauto._base.arrays import numerical_settings
from auxauto.continuation.outcomes import FINAL, Stop
from auxauto.continuation.problem import OpenEnd, Problem, Resumption
from auxauto.continuation.settings import Settings
from auxauto.errors import InputError, OtherInputError
from auxauto.results.point import Point
from auxauto.results.schema import UNFINISHED, Summary
from auxauto.results.storage import checksums, file_names
from auxauto.results.storage.transaction import ACCIDENTS
from auxauto.results.stored import Stored
from auxauto.results.summary import reporting_damage
from auxauto.system.comparison import difference
from auxauto.system.layout import by_variable
from auxauto.system.starting_state import typical_initial_values

KINDS_IN_WORDS = {
    "equilibria": "a branch of steady states",
    "fold": "a fold curve in two parameters",
    "hopf": "a Hopf curve in two parameters",
    "branch_point": "a branch-point curve in two parameters",
    "orbits": "a branch of orbits",
    "fold_of_cycles": "a curve of folds of cycles",
    "period_doubling": "a curve of period doublings",
    "torus": "a curve of torus bifurcations",
    "homoclinic": "a homoclinic curve",
    "simulation": "a simulation",
    "hysteresis": "a hysteresis loop",
    "patterns": "a census of patterns",
}
_NOT_RECORDED = ""
_STALLS = {
    "no_convergence": "It stalled there before the run was resumed.",
    "not_conserved": "Just ahead, the model no longer conserves a total that the run holds.",
    "unbounded": "The curve grows without bound. End the range before this value.",
}


@numerical_settings()
def resumption_of(folder: Path, problem: Problem) -> Resumption:
    """Make all the checks that come before a resume. This changes nothing."""
    stored, settings = Stored.read(folder), problem.settings
    with reporting_damage(folder):
        _check_rows(stored)
        if diagram := stored.summary.get("whole_diagram"):  # only its first branch goes on here
            stored = replace(stored, summary=cast(Summary, {**stored.summary, **diagram["first"]}))
    if cause := _difference(stored, problem):
        raise OtherInputError(
            f"Cannot resume: the stored branch {cause}. Give the same problem, or use another folder."
        )
    if own := problem.own_resumption(stored, folder):
        return own
    summary, start, forwards = stored.summary, start_step_of(stored), range(len(stored.table))
    reasons = summary.get("ends") or [*[_NOT_RECORDED] * problem.is_two_way, summary["stop_reason"]]
    is_backwards = len(reasons) == 2 and reasons[0] == UNFINISHED["stop_reason"]
    to_first_end, to_last_end = (forwards, forwards[::-1]) if is_backwards else (forwards[::-1], forwards)
    ways = [to_first_end, to_last_end] if len(reasons) == 2 else [to_last_end]
    stops = [_arrival(stored, settings, reason, way, start) for reason, way in zip(reasons, ways, strict=True)]
    if all(stops) and list(settings.at) != summary["settings"]["at"]:
        raise InputError("The stored branch is finished, and new 'at' values apply only to new steps. Run it afresh.")
    if not all(stops) and len(forwards) < 2 + problem.retaken_steps:
        return Resumption(stored, start, is_backwards, [])
    ends: list[Stop | OpenEnd] = []
    for stop, way, reason in zip(stops, ways, reasons, strict=True):
        retaken = 0 if way[-1] == start else problem.retaken_steps
        try:
            ends.append(stop or OpenEnd(retaken, problem.restart(stored, way[: len(way) - retaken], folder)))
        except InputError:
            if reason not in _STALLS or len(ways) == 1:
                raise
            ends.append(Stop(reason, _STALLS[reason], stored.table[way[-1], len(stored.free) - 1]))
    return Resumption(stored, start, is_backwards, ends)


def start_step_of(stored: Stored) -> int:
    """Find the step at which a stored result was started: the one that has the summary's parameter values."""
    if stored.kind in ("equilibria", "hysteresis"):
        return 0
    values = stored.table[:, : len(stored.free)]
    offsets = abs(values - [stored.system.parameters[name] for name in stored.free]) / (np.ptp(values, axis=0) + 1e-300)
    # From a Bogdanov-Takens point, the start lies beside it, and the first way leads back to it.
    ends_there = stored.summary.get("ends", [""])[0] == "bogdanov_takens"
    return ends_there + int(np.argmin(offsets[int(ends_there) :].sum(axis=1)))


def other_state(point: Point, stored: Stored, step: int, tolerance: float) -> str:
    """Say so if a stored step does not have the point's state. States that are zero up to rounding are equal."""
    state = point.system.vector(point.state)
    rounding = 1e-12 * min(abs(value) or 1.0 for value in typical_initial_values(point.system))
    allowed = tolerance * max(abs(state).max(), abs(stored.states[-1]).max()) + rounding
    return f"starts from another state than this {point.label}" * bool(abs(state - stored.states[step]).max() > allowed)


def suspects(folder: Path) -> str:
    """Say what to do if the stored states do not solve the stored equations."""
    return (
        f"If {file_names.MODEL}, {file_names.TISSUE}, {file_names.TABLE} or the parameters in {file_names.SUMMARY} "
        f"were changed in '{folder}', undo that, or compute the branch again with --overwrite."
    )


def _check_rows(stored: Stored) -> None:
    """Opening skips the sums of large arrays, and the first release stored none, but its norms can be compared."""
    checksums.check(stored.summary.get("checksums", {}), checksums.of_arrays(stored.arrays))
    if "checksums" not in stored.summary and stored.kind not in ("orbits", "simulation"):
        norms = np.sqrt([np.einsum("ij,ij->i", v, v) for v in by_variable(stored.system, stored.states).values()]).T
        first = stored.points[0].parameters[stored.free[0]]
        if not np.allclose([*stored.table[:, -2 - norms.shape[1] : -2].flat, stored.table[0, 0]], [*norms.flat, first]):
            raise checksums.changed(file_names.TABLE)


def _difference(stored: Stored, problem: Problem) -> str:
    (low, high), free = problem.settings.bounds, list(problem.free)
    if stored.kind != problem.kind:
        return f"is {KINDS_IN_WORDS[stored.kind]}, not {KINDS_IN_WORDS[problem.kind]}"
    if cause := difference(stored.system, problem.system, but_for=(*stored.free, *free)):
        return cause
    if stored.free != free:
        return f"varies {' and '.join(stored.free)}, not {' and '.join(free)}"
    if stored.summary["start"] != problem.route:
        return f"starts from {stored.summary['start']}, not from {problem.route}"
    if cause := problem.other_start(stored, start_step_of(stored)):
        return cause
    values, slack = stored.table[:, len(free) - 1], 1e-9 * (high - low)
    if not low - slack <= values.min() <= values.max() <= high + slack:
        return f"already covers {free[-1]} from {values.min():.8g} to {values.max():.8g}, beyond the range"
    return ""


def _arrival(stored: Stored, settings: Settings, reason: str, way: range, start: int) -> Stop | None:
    """Return the stop at the end of a way, if the result already goes as far there as is asked."""
    before, steps = stored.summary["settings"], abs(way[-1] - start) + 1
    value = stored.table[way[-1], len(stored.free) - 1]
    # A resume takes the last step again, so a run that was interrupted just at its last fold has not passed it.
    kept = steps if stored.summary["complete"] else steps - 1
    folds = sum(point.type == "LP" and point.step < kept for point in stored.points)
    if settings.max_folds and folds > settings.max_folds - (reason != "max_folds"):
        raise InputError(f"Cannot resume up to fold {settings.max_folds}: the stored branch is already past it.")
    if steps > settings.step_limit and settings.max_steps != before["max_steps"]:
        raise InputError(
            f"Cannot resume up to step {settings.step_limit:,}: the stored branch has {steps:,}. Raise max_steps."
        )
    if reason in _STALLS and stored.summary["stop_reason"] in ACCIDENTS:  # the run had gone on to its other end
        return Stop(reason, _STALLS[reason], value)
    if reason in ("range", _NOT_RECORDED) and value in settings.bounds:
        return Stop("range", value=value)
    has_arrived = {
        "range": sorted(before["range"]) == list(settings.bounds),
        "max_folds": folds == settings.max_folds,
        "max_steps": steps >= settings.step_limit,
        "max_period": stored.table[way[-1], 1] >= getattr(settings, "max_period", np.inf),
    }
    # The usual limit on the period may have ended a run whose period was seen to diverge.
    is_final = reason in FINAL and not (reason == "infinite_period" and _has_a_longer_period(stored, settings, way[-1]))
    return Stop(reason, value=value) if is_final or has_arrived.get(reason) else None


def _has_a_longer_period(stored: Stored, settings: Settings, step: int) -> bool:
    return stored.summary["settings"]["max_period"] <= stored.table[step, 1] < getattr(settings, "max_period", 0)
