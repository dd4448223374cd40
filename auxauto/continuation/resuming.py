"""Goes on with a stored branch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from auxauto.analysis.curve import OffCurveError
from auxauto.continuation.scaling.scales import branch_scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import Start, along
from auxauto.errors import InputError, OtherInputError
from auxauto.results.point import Point, tangent_of
from auxauto.results.storage import checksums, file_names
from auxauto.results.stored import Stored
from auxauto.results.summary import reporting_damage
from auxauto.system import System
from auxauto.system.comparison import difference

# As a fraction of a typical concentration. Stored states are accurate to a thousandth of this.
_OFF_THE_CURVE = 1e-4


@dataclass(frozen=True)
class Problem:
    """The curve that a verb has been asked for."""

    origin: System | Point
    system: System
    """It has the parameter values that a fresh run would have."""
    settings: Settings
    route: str
    """How the start is reached, in words. A resumed run must have come the same way."""
    find_start: Callable[[], Start]


@dataclass(frozen=True)
class Resumption:
    stored: Stored
    start: Start | None
    """None if the branch already goes as far as is asked."""


def resumption(folder: Path, problem: Problem) -> Resumption:
    """Make all the checks that come before a resume. This changes nothing."""
    stored, settings = Stored.read(folder), problem.settings
    if stored.kind == "orbits":
        raise OtherInputError(
            "A branch of orbits cannot be resumed. Follow orbits on from one of its end points instead."
        )
    with reporting_damage(folder):
        _check_rows(stored)
    _check_same_problem(stored, problem)
    if not _has_arrived(stored, settings):
        return Resumption(stored, _from_stored(folder, stored, settings))
    if list(settings.at) != stored.summary["settings"]["at"]:
        raise InputError("The stored branch is finished, and new 'at' values apply only to new steps. Run it afresh.")
    return Resumption(stored, None)


def _check_rows(stored: Stored) -> None:
    """Opening skips the sums of large arrays, and the first release stored none, but its norms can be compared."""
    checksums.check(stored.summary, checksums.of_arrays(stored.arrays))
    if checksums.KEY not in stored.summary:
        norms = np.sqrt(np.einsum("ijk,ijk->ik", stored.states, stored.states))
        first = stored.points[0].parameters[stored.free[0]]
        if not np.allclose([*stored.table[:, -2 - norms.shape[1] : -2].flat, stored.table[0, 0]], [*norms.flat, first]):
            raise checksums.changed(file_names.TABLE)


def _check_same_problem(stored: Stored, problem: Problem) -> None:
    if cause := _difference(stored, problem):
        raise OtherInputError(
            f"Cannot resume: the stored branch {cause}. Give the same problem, or use another folder."
        )


def _difference(stored: Stored, problem: Problem) -> str:
    origin, system, settings, param = problem.origin, problem.system, problem.settings, problem.settings.param
    varied, values = stored.summary["settings"]["param"], stored.table[:, 0]
    slack = 1e-9 * (settings.bounds[1] - settings.bounds[0])
    first = system.parameters[param] if isinstance(origin, Point) else settings.range[0]
    if stored.kind != "equilibria":
        return "is a curve in two parameters; track on from one of its end points instead"
    if cause := difference(stored.system, system, but_for=(varied, param)):
        return cause
    if varied != param:
        return f"varies {varied}, not {param}"
    if stored.summary["start"] != problem.route:
        return f"starts from {stored.summary['start']}, not from {problem.route}"
    if abs(first - values[0]) > slack:
        return f"starts at {param}={values[0]:.12g}, not {first:.12g}"
    if isinstance(origin, Point) and origin.parameters == system.parameters:
        given, begun = system.vector(origin.state), stored.states[0].ravel()
        if abs(given - begun).max() > _OFF_THE_CURVE * max(abs(given).max(), abs(stored.states[-1]).max()):
            return f"starts from another state than this {origin.label}"
    if not settings.bounds[0] - slack <= values.min() <= values.max() <= settings.bounds[1] + slack:
        return f"already covers {param} from {values.min():.8g} to {values.max():.8g}, beyond the range"
    return ""


def _has_arrived(stored: Stored, settings: Settings) -> bool:
    """Whether the branch already goes as far as is asked."""
    reason, steps = stored.summary["stop_reason"], len(stored.table)
    # A resume takes the last step again, so a run that was interrupted just at its last fold has not passed it.
    kept = steps if stored.summary["complete"] else steps - 1
    folds = sum(point.type == "LP" and point.step < kept for point in stored.points)
    if settings.max_folds and folds > settings.max_folds - (reason != "max_folds"):
        raise InputError(f"Cannot resume up to fold {settings.max_folds}: the stored branch is already past it.")
    if steps > settings.step_limit:
        raise InputError(
            f"Cannot resume up to step {settings.step_limit:,}: the stored branch has {steps:,}. Raise max_steps."
        )
    at_bound = reason == "range" and stored.table[-1, 0] in settings.bounds
    return (
        at_bound
        or reason == "closed_loop"
        or folds == settings.max_folds
        or (steps == settings.step_limit and reason == "max_steps")
    )


def _from_stored(folder: Path, stored: Stored, settings: Settings) -> Start:
    """From the last step but one: the last may be a fold or an end, where an eigenvalue has no side."""
    system, origin = stored.system, stored.points[0]
    tangent = tangent_of(origin, settings.param)
    assert tangent is not None
    rows = [np.append(stored.states[k], stored.table[k, 0]) for k in (0, *range(len(stored.table))[-3:])]
    if len(stored.table) < 3:
        return along(system, settings, rows[0], tangent, is_critical=not stored.table[0, -1])
    chord = rows[2] - rows[1]
    start = along(system, settings, rows[0], tangent, False, rows[2][:-1])
    curve, here = start.curve, system.with_parameters(**{settings.param: rows[2][-1]})
    curve.rescale(branch_scales(here, settings.param, rows[2][:-1], settings.bounds))
    try:
        node = curve.correct(curve.reduce(rows[2]), curve.reduce(chord))
    except OffCurveError:
        raise InputError(
            f"Cannot resume: the stored branch does not end in a regular steady state. {_suspects(folder)}"
        ) from None
    if curve.norm(node.x - curve.reduce(rows[2])) > _OFF_THE_CURVE:
        raise InputError(f"Cannot resume: the stored states do not solve the stored equations. {_suspects(folder)}")
    return replace(start, first=node, kept_steps=len(stored.table) - 1)


def _suspects(folder: Path) -> str:
    return (
        f"If {file_names.MODEL}, {file_names.TISSUE}, {file_names.TABLE} or the parameters in {file_names.SUMMARY} "
        f"were changed in '{folder}', undo that, or compute the branch again with --overwrite."
    )
