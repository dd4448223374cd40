"""Computes the steps of one run into a folder."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from auxauto._base.documents import read_json
from auxauto._base.files import write_whole
from auxauto.api.continuation import continue_bifurcation, continue_equilibria, continue_orbits, switch_branch
from auxauto.api.multistability import find_patterns, hysteresis
from auxauto.api.results import Branch, DrawnFolder, load_result, with_diagram
from auxauto.api.simulation import simulate
from auxauto.errors import AuxautoError, InputError, OtherInputError
from auxauto.results.result import summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import has_earlier_run
from auxauto.results.storage.inventory import Inventory, holds_result
from auxauto.results.storage.transaction import ACCIDENTS, Transaction, places_to_resume, transaction
from auxauto.studies.run_file import MAIN, RunFile
from auxauto.studies.steps import Earlier, RunStep
from auxauto.studies.track_tables import track_all
from auxauto.system import System
from auxauto.system.comparison import difference
from auxauto.workers.cluster import Workers

# These check a stored result themselves, and can extend it. The others are tied to their input by a fingerprint.
EXTENSIBLE: dict[str, Callable[..., Any]] = {
    "continue": continue_equilibria,
    "switch": switch_branch,
    "hysteresis": hysteresis,
    "patterns": find_patterns,
}
_OTHERS: dict[str, Callable[..., Any]] = {
    "track": continue_bifurcation,
    "simulate": simulate,
    "orbits": continue_orbits,
}
# A track may start from an orbit, and then has the files of any other curve and one more.
_KINDS = {"track": "torus", "simulate": "simulation", "orbits": "orbits", "patterns": "patterns"}

Announce = Callable[[str], None] | None


class StepOptions(NamedTuple):
    overwrite: bool
    resume: bool
    progress: bool
    measure: str | None
    workers: Workers
    """These share out the starts of a census."""


@dataclass
class Performed:
    results: dict[str, Any] = field(default_factory=dict)
    """Each step that could be started has its `Branch` or `Trajectory` here."""
    curves: dict[str, Branch] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    """These messages say why steps or curves could not be started."""

    @property
    def all_results(self) -> dict[str, Any]:
        return self.results | {f"{file_names.CURVES}/{name}": curve for name, curve in self.curves.items()}

    @property
    def is_interrupted(self) -> bool:
        return any(result.stop_reason == "interrupted" for result in self.all_results.values())

    @property
    def had_an_accident(self) -> bool:
        return any(result.stop_reason in ACCIDENTS for result in self.all_results.values())

    def opened_in(self, out: Path) -> Performed:
        """Read the same results from the folder that they have moved to."""
        results = {name: load_result(folder_of(out, name)) for name in self.results}
        return Performed(
            results, {name: load_result(out / file_names.CURVES / name) for name in self.curves}, self.failures
        )

    @property
    def shortfalls(self) -> list[str]:
        """List all the ways in which the run fell short."""
        short = {name: result for name, result in self.all_results.items() if not result.complete}
        return [
            f"{'' if name == MAIN else name + ': '}Stopped short ({result.stop_reason}): {result.stop_message}"
            for name, result in short.items()
        ] + self.failures


def folder_of(out: Path, name: str) -> Path:
    """Return the folder of a result, by its name in `Performed.all_results`."""
    return out if name == MAIN else out / name if "/" in name else out / file_names.STEPS / name


def claim_of(name: str) -> Inventory:
    """Say what a run records of a result. The one in the run's own folder records its files itself."""
    return Inventory.of(entries=[folder_of(Path(), name).as_posix()] * (name != MAIN))


def files_of(step: RunStep) -> Inventory:
    has_engine_files = step.verb not in ("simulate", "patterns") and step.arguments.get("engine") != "sparse"
    files = Inventory.of_kind(_KINDS.get(step.verb, "equilibria"), has_engine_files)
    return files | Inventory.of([file_names.STEP_RECORD] * (step.verb in _OTHERS))


def other_input(folder: Path, step: RunStep | None = None, stored: Any = None) -> OtherInputError:
    """With a step and its stored result, the message names the difference if it lies in the system."""
    cause = ""
    if step is not None and stored is not None:
        given = step.system.with_parameters(**step.arguments.get("parameters", {}))
        known = given.parameters if isinstance(step.origin, System) else step.arguments.get("parameters", {})
        cause = difference(stored.system, given, but_for={*stored.parameters, *given.parameters.keys() - known.keys()})
    cause = f"it {cause}" if cause else "its settings, its start or its table of starting values differ"
    return OtherInputError(
        f"'{folder}' was computed from other input: {cause}. Choose another folder, or replace it with --overwrite."
    )


def perform(
    run: RunFile,
    steps: dict[str, RunStep],
    writing: Transaction,
    overwrite: bool,
    resume: bool,
    announce: Announce,
    workers: Workers,
) -> Performed:
    """A step that fails costs only those that start from it. If the first fails, that is an error."""
    done, how = Performed(), StepOptions(overwrite, resume, bool(announce), run.measure, workers)
    for name, step in steps.items():
        if announce and name != MAIN:
            announce(f"Step {name}: {step.verb}.")
        writing.claim(claim_of(name))
        try:
            done.results[name] = perform_step(step, done.results, folder_of(writing.place, name), how)
        except AuxautoError as error:
            if not done.results or isinstance(error, OtherInputError):
                raise
            done.failures.append(f"{name}: {error}")
        if name == MAIN and run.track and done.results[MAIN].complete:
            done.curves, failures = track_all(run, done.results[MAIN], writing, overwrite, resume, announce)
            done.failures += failures
        if done.is_interrupted:
            break
    return done


def origin_of(step: RunStep, earlier: dict[str, Any]) -> Any:
    if not isinstance(origin := step.origin, Earlier):
        return origin
    if origin.step not in earlier or not earlier[origin.step].complete:
        raise InputError(f"It starts from {origin.step!r}, which did not finish.")
    return earlier[origin.step] if origin.label is None else earlier[origin.step][origin.label]


def perform_step(step: RunStep, earlier: dict[str, Any], folder: Path, how: StepOptions) -> Any:
    origin, overwrite, resume = origin_of(step, earlier), how.overwrite, how.resume
    arguments = step.arguments_at(origin) | {"progress": how.progress}
    if step.verb == "patterns":
        arguments |= {
            "workers": how.workers.count,
            "scheduler": how.workers.scheduler,
            "worker_timeout": how.workers.timeout,
        }
    if step.verb in EXTENSIBLE:
        out = DrawnFolder(folder, measure=how.measure)
        return EXTENSIBLE[step.verb](origin, **arguments, out=out, overwrite=overwrite, resume=resume)
    if resume and has_earlier_run(folder) and holds_result(folder) and (stored := stored_step(folder, step)).complete:
        return with_diagram(stored)
    unfinished = places_to_resume(folder) if resume and step.verb != "simulate" else []
    if unfinished and _record_in(unfinished[0]) == _record_of(step):
        with suppress(InputError):  # what is unfinished and cannot be resumed is computed again
            return _OTHERS[step.verb](origin, **arguments, out=folder, resume=True)
    with transaction(folder) as writing:
        # The record comes first, so that a result is never there without it.
        writing.begin_result(files_of(step), overwrite or resume)
        write_whole(writing.place / file_names.STEP_RECORD, json.dumps(_record_of(step)))
        result = _OTHERS[step.verb](origin, **arguments, out=writing.place)
        if writing.place == folder or result.stop_reason in ACCIDENTS:
            return result
        writing.commit()
        return load_result(folder)


def stored_step(folder: Path, step: RunStep) -> Any:
    """Return the stored result if it is this step's or stopped short, and refuse any other."""
    stored, own = load_result(folder), _record_of(step)
    # The first release wrote the record after the result, and tied it to the result's id.
    if stored.complete and _record_in(folder) not in (own, own | {"id": summary_of(stored)["id"]}):
        raise other_input(folder, step, stored)
    return stored


def _record_of(step: RunStep) -> dict[str, str]:
    return {"fingerprint": step.fingerprint}


def _record_in(folder: Path) -> Any:
    with suppress(InputError):
        return read_json(folder / file_names.STEP_RECORD, "record")
    return None
