"""Takes a census into a result folder: a new one, or one that gets more starts or a range."""

import json
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from auxauto._base.messages import note
from auxauto._base.processes import uninterrupted
from auxauto._base.text import counted
from auxauto.continuation.progress import Status, status_bar
from auxauto.continuation.settings import RunOptions
from auxauto.engines.choice import choose_engine
from auxauto.errors import ComputationError, NoWorkersError
from auxauto.multistability.census_jobs import FINER, FollowPatterns, SettleStarts
from auxauto.multistability.census_problem import DEFAULT_STARTS, CensusProblem, stored_census, stored_census_problem
from auxauto.multistability.tally import Tally
from auxauto.results import recorder
from auxauto.results.schema import UNFINISHED, Outcome
from auxauto.results.storage.destination import check_destination, check_names
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import Transaction, place_to_resume
from auxauto.results.stored import Stored
from auxauto.results.summary import new_header
from auxauto.simulation.initial import typical_sizes
from auxauto.system.notes import notes_on
from auxauto.workers.batches import Batches
from auxauto.workers.cluster import Workers

# Each commit ranks the patterns anew, and so writes all the files.
_SHARE_OF_TIME_FOR_COMMITS = 0.03
_FILES = Inventory.of_kind("patterns")


def record_census(problem: CensusProblem, options: RunOptions, workers: Workers, writing: Transaction) -> None:
    """Make all checks, and then take the census in the folder that is held."""
    found = place_to_resume(writing, lambda place: stored_census(place, problem)) if options.resume else None
    overwrite = options.may_replace(writing.folder)
    if found:
        problem = replace(problem, stretches=problem.stretches or stored_census_problem(found[1]).stretches)
        check_names(writing.folder, _FILES.result)
    else:
        check_destination(writing.folder, _FILES, overwrite, can_resume=True)
    census = _Census(problem, options, found[1] if found else None)
    if found and census.is_finished:
        return writing.keep(found[0])
    with ExitStack() as stack:
        batches = Batches(workers, note if options.progress else None, stack)
        if found:
            writing.begin(found[0], _FILES)
        else:
            writing.begin_result(_FILES, overwrite)
        census.run(writing.place, batches, stack.enter_context(status_bar(census.notes, options.progress)))


class _Census:
    def __init__(self, problem: CensusProblem, options: RunOptions, stored: Stored | None) -> None:
        self._problem, system, self._began = problem, problem.system, time.perf_counter()
        before: Any = stored.summary if stored else {}
        self._wanted = problem.starts or (before["settings"]["starts"] if stored else DEFAULT_STARTS)
        self._engine = options.engine or before.get("engine", "sparse")
        with closing(choose_engine(system, self._engine)) as engine:
            self._engine, details = engine.name, engine.describe()
        free, settings = [problem.stretches.param] if problem.stretches else [], problem.settings(self._wanted)
        self.notes, self._seconds = notes_on(system, ()), before.get("seconds", {}).get("total", 0.0)
        self._said: dict[str, Any] = {
            **new_header("patterns", free, system, options.title or before.get("title", ""), problem.route, settings),
            "engine": self._engine,
            "engine_was_chosen": options.engine is None,
            "engine_details": {"integrator": "SSPRK and RODAS", **details},
            "notes": self.notes,
            "sampling": problem.sampling.in_words(system, problem.route),
        }
        self._tally = Tally(
            system, typical_sizes(system, problem.around), problem.tolerance / FINER, problem.peak_variable
        )
        self.is_finished = False
        if stored:
            now = json.loads(json.dumps(settings))
            is_same_range = all(now.get(key) == before["settings"].get(key) for key in ("param", "range", "max_step"))
            self._tally.take_over(stored, with_ranges=is_same_range)
            self._said["id"], self.is_finished = before["id"], before["complete"] and now == before["settings"]

    def run(self, folder: Path, batches: Batches, show: Status) -> None:
        self._folder, reason, message = folder, "starts", ""
        self._commit(UNFINISHED)
        try:
            self._settle(batches, show)
            self._follow(batches, show)
        except KeyboardInterrupt:
            reason, message = "interrupted", "Interrupted."
        except ComputationError as error:
            reason, message = "no_workers" if isinstance(error, NoWorkersError) else "engine_failed", str(error)
        done = f"Settled {counted(self._tally.starts, 'start')}"
        message = (
            f"{message} {done} of {self._wanted:,}, which are kept, and can be resumed."
            if message
            else f"{done}, as asked."
        )
        self._commit({"stop_reason": reason, "stop_message": message, "complete": reason == "starts"})

    def _settle(self, batches: Batches, show: Status) -> None:
        problem, tally = self._problem, self._tally
        job = SettleStarts(problem.system, problem.around, problem.sampling, problem.tolerance)
        for settled in batches.map(job, range(tally.starts, self._wanted)):
            with uninterrupted():
                tally.add(settled)
            share = tally.starts / self._wanted / (2 if problem.stretches else 1)
            show(share, f"start {tally.starts:,} of {self._wanted:,}  patterns {len(tally.patterns):,}")
            self._commit_if_due()

    def _follow(self, batches: Batches, show: Status) -> None:
        if not (settings := self._problem.stretches):
            return
        missing = [pattern for pattern in self._tally.patterns if pattern.stretch is None]
        job = FollowPatterns(self._problem.system, settings, self._engine)
        for done, stretch in enumerate(batches.map(job, [pattern.state for pattern in missing]), 1):
            if isinstance(stretch, Exception):
                raise stretch
            missing[done - 1].stretch = stretch
            show((1 + done / len(missing)) / 2, f"stable range {done:,} of {len(missing):,}")
            self._commit_if_due()

    def _commit_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._commit(UNFINISHED)

    def _commit(self, outcome: Outcome) -> None:
        began, seconds = time.monotonic(), round(self._seconds + time.perf_counter() - self._began, 4)
        unresolved = sum(bool(pattern.stretch and pattern.stretch.note) for pattern in self._tally.patterns)
        warnings = [f"Part of the stable range of {counted(unresolved, 'pattern')} is unresolved; see their notes."]
        warnings = warnings * bool(unresolved) + self._tally.beyond_tables()
        said = {**self._said, **outcome, "seconds": {"total": seconds}, "warnings": warnings}
        self._tally.stored(said).write(self._folder)
        self._due = began + max(
            (time.monotonic() - began) / _SHARE_OF_TIME_FOR_COMMITS, recorder.SECONDS_BETWEEN_COMMITS
        )
