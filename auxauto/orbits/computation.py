"""What the problems of all curves of orbits share: the choice of an engine, resuming, and the warnings."""

import time
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.mesh import FEWEST_INTERVALS
from auxauto.analysis.orbit_curve import MOST_BYTES, most_intervals
from auxauto.continuation.problem import Computation, Problem, Resumption
from auxauto.continuation.resuming import start_step_of, suspects
from auxauto.continuation.settings import RunOptions
from auxauto.engines.choice import choose_orbit_engine
from auxauto.engines.interface import OrbitEngine
from auxauto.errors import ComputationError, EngineUnavailableError, OtherInputError
from auxauto.orbits.family import OrbitFamily
from auxauto.orbits.floquet import INACCURATE
from auxauto.orbits.rows import orbit_of
from auxauto.orbits.start import StoredEnd, from_stored_end
from auxauto.orbits.tracer import Departure, OrbitTracer
from auxauto.results.point import Point
from auxauto.results.schema import Statistics
from auxauto.results.stored import Stored
from auxauto.results.trajectory import TrajectoryData
from auxauto.system import System
from auxauto.system.layout import layout_of

MAX_UNKNOWNS = 200_000


@dataclass(frozen=True, kw_only=True)
class AnyOrbitProblem(Problem):
    # Only the end point has a whole orbit to go on from.
    retaken_steps = 0

    @property
    @abstractmethod
    def tracer(self) -> type[OrbitTracer]:
        """Each way is followed by a tracer of this class."""

    @abstractmethod
    def family(self) -> OrbitFamily:
        """Make the curve, with the scales of its start."""

    @abstractmethod
    def departures(self, family: OrbitFamily) -> list[Departure]:
        """Find the first orbit of each way."""

    def restart(self, stored: Stored, steps: range, folder: Path) -> StoredEnd:
        is_first = steps[-1] == 0
        is_known = (
            "ends" in stored.summary or stored.table[0, len(self.free) - 1] in stored.summary["settings"]["range"]
        )
        if is_first and start_step_of(stored) and not is_known:
            raise OtherInputError(
                "Cannot resume: these orbits do not record why their first end stopped. Follow orbits on from one of "
                "their end points, or compute them again with --overwrite."
            )
        own, other = (orbit_of(stored.points[k], self.free) for k in ((0, -1) if is_first else (-1, 0)))
        reason = stored.summary.get("ends", [stored.summary["stop_reason"]])[0 if is_first else -1]
        return StoredEnd(own, other, stored.table[steps[-2:]], has_stalled=reason == "no_convergence")

    def computation(self, options: RunOptions, resumption: Resumption | None) -> Computation:
        return _OrbitComputation(self, options, resumption)


class _OrbitComputation(Computation):
    def __init__(self, problem: AnyOrbitProblem, options: RunOptions, resumption: Resumption | None) -> None:
        before, free = resumption.stored.summary if resumption else None, len(problem.free)
        name = options.engine or (before["engine"] if before and not before["engine_was_chosen"] else None)
        self.system, self._problem, self._family = problem.system, problem, problem.family()
        self.engine: OrbitEngine = choose_orbit_engine(self._family, name, options.stock_auto)
        self.notes, self.began = list(self.engine.notes), time.perf_counter()
        self._ends = [end.restart for end in resumption.open_ends] if resumption else []
        self._stored_errors = (
            resumption.stored.table[:, [free - 1, free + 1]].tolist() if resumption and self._ends else []
        )
        said = before.get("warnings", ()) if before else ()
        self._stored_warnings = [text for text in said if text.startswith("The curve ")]
        self._tracers: list[OrbitTracer] = []

    def tracers(self, engine_folder: Path) -> Sequence[OrbitTracer]:
        problem, family = self._problem, self._family
        try:
            ways = [from_stored_end(family, end) for end in self._ends] or problem.departures(family)
        except OffCurveError:
            raise ComputationError(
                "Cannot resume: no orbit was found beside the last one. The orbits may end there. "
                + suspects(engine_folder.parents[1])
            ) from None
        self._tracers = [problem.tracer(self.engine, family, problem.settings, way, engine_folder) for way in ways]
        return self._tracers

    def add_statistics(self, statistics: Statistics, steps: int) -> None:
        found = reversed([*self._stored_warnings, *(text for tracer in self._tracers for text in tracer.warnings)])
        statistics["warnings"] = list({text.partition(", first")[0]: text for text in found}.values())
        measured = [*self._stored_errors, *(pair for tracer in self._tracers for pair in tracer.errors)]
        if inaccurate := [pair for pair in measured if pair[1] > INACCURATE]:
            values, errors = np.transpose(inaccurate)
            statistics["warnings"].append(
                f"The multipliers are inaccurate at {len(values)} of {steps} steps, between "
                f"{self._problem.settings.param}={values.min():.8g} and {values.max():.8g}: their error, seen in the "
                f"one that should be 1, reaches {errors.max():.2g}. Stability is not certain there, and bifurcations "
                "may be missed. More intervals may help."
            )


def refuse_if_too_large(system: System) -> None:
    if system.size > MAX_UNKNOWNS or most_intervals(system) < 2 * FEWEST_INTERVALS:
        raise EngineUnavailableError(
            f"Periodic orbits are limited to {MAX_UNKNOWNS:,} unknowns, and to tissues on which the factors of "
            f"{2 * FEWEST_INTERVALS} mesh intervals fit in {MOST_BYTES / 1e9:g} GB. This system, of {system.size:,} "
            "unknowns, is beyond that. Use a smaller tissue, or find stable cycles with 'auxauto simulate'."
        )


def typical_state(start: Point | TrajectoryData) -> Floats:
    """Take the largest values on a cycle, because a variable may pass through zero just at the start."""
    if isinstance(start, TrajectoryData):
        first = np.searchsorted(start.times, start.times[-1] - (start.period or 0))
        courses = [values[first:] for values in start.states.values()]
    else:
        courses = list((start.orbit if start.period else start.state).values())
    return layout_of(start.system).from_values([abs(np.atleast_2d(values)).max(axis=0) for values in courses])
