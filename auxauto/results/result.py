"""What branches and trajectories have in common, and how a computation becomes one."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from auxauto._base.text import Report
from auxauto.errors import InputError
from auxauto.results import diagram_hook
from auxauto.results.storage import file_names
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import ACCIDENTS, Transaction, transaction
from auxauto.results.summary import read_summary


class Result:
    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self._summary = summary
        self._folder = folder.absolute()

    @property
    def kind(self) -> str:
        """One of "equilibria", "fold", "hopf", "orbits" and "simulation"."""
        return self._summary["kind"]

    @property
    def engine(self) -> str:
        return self._summary["engine"]

    @property
    def stop_reason(self) -> str:
        return self._summary["stop_reason"]

    @property
    def stop_message(self) -> str:
        """Why the run ended, and what to try if it stopped short."""
        return self._summary["stop_message"]

    @property
    def complete(self) -> bool:
        """Whether the run went as far as it was asked to."""
        return self._summary["complete"]

    @property
    def seconds(self) -> Mapping[str, float]:
        return MappingProxyType(self._summary["seconds"])

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._summary["notes"])

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a result folder, which `load` opens on any machine."""
        engine_files = self._engine_files()
        with transaction(Path(folder)) as saving:
            saving.begin_result(Inventory.of([*file_names.files_of(self.kind), *engine_files]), overwrite)
            for name in engine_files:
                (saving.place / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self._folder / name, saving.place / name)
            self._write(saving.place)
            saving.commit()
            diagram_hook.draw(self, saving.place / file_names.DIAGRAM)

    def _write(self, folder: Path) -> None:
        raise NotImplementedError

    def _report(self) -> Report:
        raise NotImplementedError

    def _engine_files(self) -> list[str]:
        """There are none if another result has taken the place of this one."""
        with suppress(InputError, KeyError):
            if read_summary(self._folder)["id"] == self._summary["id"]:
                files = Inventory(Inventory.read(self._folder).result).files(self._folder)
                return [name for name in files if name.startswith(f"{file_names.ENGINE}/")]
        return []

    def __repr__(self) -> str:
        return self._report().plain_text()

    def _repr_html_(self) -> str:
        return self._report().html_text()


Opened = TypeVar("Opened", bound=Result)


def checked_step(step: int, steps: int) -> int:
    """Counted from 0. A negative one counts from the end, as in a list."""
    if isinstance(step, bool) or not isinstance(step, Integral) or not -steps <= step < steps:
        raise InputError(f"There is no step {step!r}: the steps run from 0 to {steps - 1}, and -1 is the last.")
    return int(step) % steps


def summary_of(result: Result) -> Mapping[str, Any]:
    return result._summary


def report_of(result: Result) -> Report:
    return result._report()


def location_of(result: Result) -> Path:
    """The folder that the result was read from."""
    return result._folder


def produce(
    out: Path | None, wanted: Inventory, overwrite: bool, write: Callable[[Path], None], open: Callable[[Path], Opened]
) -> Opened:
    """Without `out`, the folder is a temporary one. It lives as long as the result, which may map states from it."""
    if out is not None:
        with transaction(out) as writing:
            writing.begin_result(wanted, overwrite)
            write(writing.place)
            return concluded(writing, open)
    folder = Path(tempfile.mkdtemp(prefix="auxauto-"))
    try:
        wanted.write(folder)
        write(folder)
        result = open(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def with_diagram(result: Opened) -> Opened:
    """Draw the diagram of a stored result that was stopped just before it got one."""
    if not (path := result._folder / file_names.DIAGRAM).exists():
        diagram_hook.draw(result, path)
    return result


def concluded(writing: Transaction, open: Callable[[Path], Opened]) -> Opened:
    """Commit what was written, unless an accident cut it short. Then open it where it lies, and draw it."""
    if read_summary(writing.place)["stop_reason"] not in ACCIDENTS:
        writing.commit()
    result = open(writing.place)
    diagram_hook.draw(result, writing.place / file_names.DIAGRAM)
    return result
