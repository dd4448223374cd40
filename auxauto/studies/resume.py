"""Resumes a result folder from what it says about itself."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from auxauto._base.messages import note
from auxauto.api.continuation import followed
from auxauto.api.multistability import followed_loop, taken_census
from auxauto.api.results import Branch, Census, DrawnFolder, Hysteresis
from auxauto.continuation.requests import stored_problem
from auxauto.continuation.resuming import KINDS_IN_WORDS
from auxauto.continuation.settings import RunOptions, Settings
from auxauto.continuation.whole_diagram import checked_depth
from auxauto.errors import InputError
from auxauto.measures.heights import Height
from auxauto.multistability.census_problem import stored_census_problem
from auxauto.multistability.loop_problem import stored_loop_problem
from auxauto.orbits.curve_problem import stored_curve_problem
from auxauto.orbits.problem import stored_orbit_problem
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import has_earlier_run
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import places_to_resume
from auxauto.results.stored import Stored
from auxauto.results.summary import kind_in
from auxauto.workers.cluster import Workers

_LIMITS = ("max_folds", "max_steps")


def resume_folder(
    folder: Path, changes: dict[str, Any], options: RunOptions, measure: str | None = None, depth: int = 0
) -> Branch:
    """Settings that are None stay as stored. The old limits hold only for an unfinished run with no new ones."""
    stored = _stored_in(folder, "continue", options, measure)
    given = {key: value for key, value in changes.items() if value is not None}
    if checked_depth(depth) and stored.kind != "equilibria":
        raise InputError(f"--depth goes with a branch of steady states, which '{folder}' is not.")
    if "max_folds" in given and stored.kind != "equilibria":
        raise InputError(f"--max-folds goes with a branch of steady states, which '{folder}' is not.")
    before: dict[str, Any] = {field.name: stored.summary["settings"].get(field.name) for field in fields(Settings)}
    if any(key in given for key in _LIMITS) or (stored.summary["complete"] and not depth):
        before |= dict.fromkeys(_LIMITS)
    settings = Settings.checked(stored.system, **before | given)
    of_orbits = stored_orbit_problem if stored.kind == "orbits" else stored_curve_problem
    problem = (of_orbits if stored.kind in file_names.ORBIT_KINDS else stored_problem)(stored, settings)
    return followed(problem, options, DrawnFolder(folder, measure=measure), depth)


def resume_loop(folder: Path, changes: dict[str, Any], options: RunOptions, measure: str | None) -> Hysteresis:
    stored = _stored_in(folder, "hysteresis", options, measure)
    given = {key: value for key, value in changes.items() if value is not None and value is not False}
    return followed_loop(stored_loop_problem(stored, given), options, DrawnFolder(folder, measure=measure))


def resume_census(
    folder: Path, changes: dict[str, Any], options: RunOptions, workers: Workers, measure: str | None
) -> Census:
    problem = stored_census_problem(_stored_in(folder, "patterns", options, measure), **changes)
    return taken_census(problem, options, workers, DrawnFolder(folder, measure=measure))


def _stored_in(folder: Path, verb: str, options: RunOptions, measure: str | None) -> Stored:
    """Read the result that a command goes on with, and refuse one that is for another command."""
    place = folder
    if has_earlier_run(folder):
        places = places_to_resume(folder)
        place = next((place for place in places if _verb_for(kind_in(place)) == verb), places[-1])
    elif Inventory.read(folder).result and not (folder / file_names.SUMMARY).exists():
        raise InputError(f"The run in '{folder}' ended before it saved its problem. Give the whole command again.")
    if (stored := Stored.read(place)).kind == "simulation":
        raise InputError(f"'{folder}' holds a simulation, which cannot be resumed. Start a new one --from it.")
    if (own := _verb_for(stored.kind)) != verb:
        raise InputError(f"'{folder}' holds {KINDS_IN_WORDS[stored.kind]}. Go on with it by: auxauto {own} --resume.")
    if measure is not None and stored.kind not in ("equilibria", "hysteresis", "patterns"):
        raise InputError(f"--measure does not go with {KINDS_IN_WORDS[stored.kind]}.")
    Height.chosen(stored.system, None, measure)
    if options.progress and place != folder:
        note(f"Going on with the unfinished run that is to replace the result in '{folder}'.")
    return stored


def _verb_for(kind: str | None) -> str | None:
    return kind if kind in ("simulation", "hysteresis", "patterns") else "continue"
