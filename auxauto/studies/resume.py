"""Resumes a result folder from what it says about itself."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from auxauto._base.messages import note
from auxauto.api.continuation import followed
from auxauto.api.results import Branch
from auxauto.continuation.requests import stored_problem
from auxauto.continuation.settings import RunOptions, Settings
from auxauto.errors import InputError
from auxauto.orbits.problem import stored_orbit_problem
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import has_earlier_run
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import places_to_resume
from auxauto.results.stored import Stored
from auxauto.results.summary import kind_in

_LIMITS = ("max_folds", "max_steps")


def resume_folder(folder: Path, changes: dict[str, Any], options: RunOptions) -> Branch:
    """Settings that are None stay as stored. The old limits hold only for an unfinished run with no new ones."""
    place = folder
    if has_earlier_run(folder):
        places = places_to_resume(folder)
        place = next((place for place in places if kind_in(place) != "simulation"), places[-1])
    elif Inventory.read(folder).result and not (folder / file_names.SUMMARY).exists():
        raise InputError(f"The run in '{folder}' ended before it saved its problem. Give the whole command again.")
    if (stored := Stored.read(place)).kind == "simulation":
        raise InputError(f"'{folder}' holds a simulation, which cannot be resumed. Start a new one --from it.")
    given = {key: value for key, value in changes.items() if value is not None}
    if "max_folds" in given and stored.kind != "equilibria":
        raise InputError(f"--max-folds goes with a branch of steady states, which '{folder}' is not.")
    if options.progress and place != folder:
        note(f"Going on with the unfinished run that is to replace the result in '{folder}'.")
    before: dict[str, Any] = {field.name: stored.summary["settings"].get(field.name) for field in fields(Settings)}
    if stored.summary["complete"] or any(key in given for key in _LIMITS):
        before |= dict.fromkeys(_LIMITS)
    settings = Settings.checked(stored.system.model, **before | given)
    return followed(
        (stored_orbit_problem if stored.kind == "orbits" else stored_problem)(stored, settings), options, folder
    )
