"""Resumes a result folder from what it says about itself."""

from pathlib import Path
from typing import Any

from auxauto._base.messages import note
from auxauto.continuation.api import resume_stored
from auxauto.continuation.settings import Settings
from auxauto.errors import InputError
from auxauto.results.branch import Branch, load
from auxauto.results.result import summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import has_earlier_run
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import places_to_resume
from auxauto.results.summary import kind_in

_LIMITS = ("max_folds", "max_steps")


def resume_folder(
    folder: Path, changes: dict[str, Any], engine: str | None, stock_auto: bool, progress: bool
) -> Branch:
    """Settings that are None stay as stored. The old limits hold only for an unfinished run with no new ones."""
    place = folder
    if has_earlier_run(folder):
        places = places_to_resume(folder)
        place = next((place for place in places if kind_in(place) == "equilibria"), places[-1])
    elif Inventory.read(folder).result and not (folder / file_names.SUMMARY).exists():
        raise InputError(f"The run in '{folder}' ended before it saved its problem. Give the whole command again.")
    if (kind := kind_in(place)) in ("simulation", "orbits"):
        raise InputError(f"Only steady states can be resumed, and '{folder}' is a result of the kind {kind!r}.")
    branch = load(place)
    if progress and place != folder:
        note(f"Going on with the unfinished run that is to replace the result in '{folder}'.")
    given = {key: value for key, value in changes.items() if value is not None}
    settings = dict(summary_of(branch)["settings"])
    if branch.complete or any(key in given for key in _LIMITS):
        settings |= dict.fromkeys(_LIMITS)
    checked = Settings.checked(branch.system.model, **settings | given)
    return resume_stored(branch, folder, checked, engine, stock_auto, progress)
