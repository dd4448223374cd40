"""Runs a walk into a result folder: a temporary one, a new one, or one that is resumed."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.continuation.both_ways import walk_both_ways
from auxauto.continuation.progress import progress_bar
from auxauto.continuation.resuming import Problem, Resumption, resumption
from auxauto.continuation.starts.equilibria import Start
from auxauto.continuation.steady_tracer import Walk
from auxauto.engines.choice import choose_engine
from auxauto.engines.interface import Engine
from auxauto.engines.sparse.engine import SparseEngine
from auxauto.errors import InputError
from auxauto.results.branch import Branch
from auxauto.results.recorder import Recorder, Tally
from auxauto.results.result import concluded, produce
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import check_destination, check_names, has_earlier_run
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import Transaction, first_that_fits, places_to_resume, transaction
from auxauto.results.stored import Stored
from auxauto.results.summary import new_header
from auxauto.system.system import idle_transport


@dataclass(frozen=True)
class Job:
    """A problem, with how it is to be computed and where it goes."""

    problem: Problem
    engine: str | None
    stock_auto: bool
    out: Path | None
    overwrite: bool
    resume: bool
    title: str
    progress: bool
    is_tracking: bool = False


def record(job: Job) -> Branch:
    if job.resume and job.out is None:
        raise InputError("To resume, give the result folder as 'out'.")
    with _numerics():
        if job.out is not None and job.resume and has_earlier_run(job.out):
            with transaction(job.out) as writing:
                _resume(job, writing)
                return concluded(writing, Branch)
        overwrite = job.overwrite
        if job.out is not None:
            overwrite = overwrite or (job.resume and not (job.out / file_names.SUMMARY).exists())
            check_destination(job.out, Inventory.of_kind("equilibria"), overwrite, can_resume=not job.is_tracking)
        walk = _new_walk(job)
        wanted = _wanted(walk.engine, file_names.ENGINE)
        return produce(job.out, wanted, overwrite, lambda folder: _walk_into(folder, job, walk), Branch)


def checked_resumption(folder: Path, problem: Problem) -> Resumption:
    with _numerics():
        return resumption(folder, problem)


@contextmanager
def _numerics() -> Iterator[None]:
    """Trial steps may overflow, and are checked for it. At our sizes, BLAS threads cost more than they give."""
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        yield


def _wanted(engine: Engine, engine_folder: str) -> Inventory:
    return Inventory.of([*file_names.files_of("equilibria"), *[engine_folder] * (engine.name != SparseEngine.name)])


def _new_walk(job: Job) -> Walk:
    system, param = job.problem.system, job.problem.settings.param
    engine = choose_engine(system, job.engine, job.stock_auto, job.is_tracking)
    start = job.problem.find_start()
    given, first = system.parameters[param], start.curve.system.parameters[param]
    is_overruled = given not in (first, system.model.parameters[param])
    overruled = f"The value {param}={given:g} is not used: the range starts at {first:g}." * is_overruled
    return Walk(
        start,
        engine,
        [note for note in (*engine.notes, overruled, idle_transport(system, start.curve.free), start.note) if note],
    )


def _resume(job: Job, writing: Transaction) -> None:
    place, found = first_that_fits(places_to_resume(writing.folder), lambda place: resumption(place, job.problem))
    if place != writing.folder and Inventory(entries=Inventory.read(place).entries).files(place):
        raise InputError(f"A run file was replacing '{writing.folder}'. Go on with: auxauto run FILE --resume.")
    if found.start is None:
        writing.keep(place)
        return
    walk = _walk_on(job, found.stored, found.start)
    engine_folder = next(name for k in count(1) if not (place / (name := f"{file_names.ENGINE}/resume-{k}")).exists())
    wanted = _wanted(walk.engine, engine_folder)
    check_names(
        writing.folder, [*file_names.files_of("equilibria"), *[file_names.ENGINE] * (engine_folder in wanted.result)]
    )
    writing.begin(place, wanted)
    before, steps = found.stored.summary, found.start.kept_steps
    kept = {"id": before["id"], "title": job.title or before["title"], "start": before["start"]}
    _walk_into(place, job, walk, found.stored.rewind(place, steps) if steps else None, place / engine_folder, kept)


def _walk_on(job: Job, stored: Stored, start: Start) -> Walk:
    before = stored.summary
    name = job.engine or (None if before["engine_was_chosen"] else before["engine"])
    engine = choose_engine(job.problem.system, name, job.stock_auto)
    notes = list(dict.fromkeys([*before["notes"], *engine.notes]))
    if engine.name != before["engine"]:
        notes.append(f"The first {start.kept_steps} steps were traced by {before['engine']}.")
    if list(job.problem.settings.at) != before["settings"]["at"]:
        notes.append(f"The new 'at' values apply from step {start.kept_steps} on.")
    return Walk(start, engine, notes, before["seconds"], before.get("warnings", ()))


def _walk_into(
    folder: Path,
    job: Job,
    walk: Walk,
    tally: Tally | None = None,
    engine_folder: Path | None = None,
    kept: dict[str, Any] | None = None,
) -> None:
    recorder = Recorder(
        folder, walk.curve.system, _header(job, walk) | (kept or {}), tally or Tally(walk.unstable_at_start)
    )
    with closing(recorder), closing(walk.engine), progress_bar(walk.settings, walk.notes, job.progress) as report:
        engine_folder = engine_folder or folder / file_names.ENGINE
        if isinstance(walk.curve, BifurcationCurve):
            outcome = walk_both_ways(walk, recorder, engine_folder, report)
        else:
            outcome = walk.run(recorder, engine_folder, report)
        recorder.add_point(walk.end_point())
        recorder.commit(outcome)


def _header(job: Job, walk: Walk) -> dict[str, Any]:
    return new_header(walk.curve.kind, list(walk.curve.free), walk.curve.system, job.title, job.problem.route) | {
        "settings": asdict(walk.settings),
        "engine": walk.engine.name,
        "engine_was_chosen": job.engine is None and not job.stock_auto,
        "engine_details": walk.engine.describe(),
    }
