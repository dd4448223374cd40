"""What the claims of one figure are checked on: its results, and what else they ask to be computed."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from auxauto.api.results import Branch, load_result
from auxauto.errors import InputError
from auxauto.results.storage import file_names
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import transaction
from auxauto.studies.figures.panel_sources import PanelSources
from auxauto.studies.run_file import MAIN
from auxauto.system import System


class NoEvidenceError(Exception):
    """The claim cannot be decided, for the reason given."""


class Evidence:
    def __init__(self, sources: PanelSources, folder: Path, is_afresh: bool) -> None:
        self._sources, self._folder, self._is_afresh = sources, folder, is_afresh
        self._extras: dict[str, Any] = {}

    def __getitem__(self, step: str) -> Any:
        return self._sources.cases[0][1][step]

    def __contains__(self, step: str) -> bool:
        return step in self._sources.cases[0][1]

    @property
    def branch(self) -> Branch:
        return self[MAIN]

    @property
    def system(self) -> System:
        return self._sources.system()

    def by_case(self, name: str) -> dict[float, Branch]:
        return {float(values[name]): results[MAIN] for values, results in self._sources.cases}

    def extra(self, name: str, verb: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Compute a further result once, and keep it beside the figure so that it can be looked at."""
        folder = self._folder / (entry := f"{file_names.CHECKS}/{name}")
        if name not in self._extras and not self._is_afresh:
            with suppress(InputError):
                self._extras |= {name: stored} if (stored := load_result(folder)).complete else {}
        if name not in self._extras:
            with transaction(self._folder) as writing:
                # It is recorded as part of the figure, so that it goes when that is replaced.
                writing.begin(self._folder, Inventory.of(entries=[entry]))
                result = verb(*arguments, **keywords, out=folder, overwrite=True)
            if result.stop_reason == "interrupted":
                raise KeyboardInterrupt
            if not result.complete:
                raise NoEvidenceError(result.stop_message)
            self._extras[name] = result
        return self._extras[name]
