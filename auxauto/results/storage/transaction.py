"""The one way in which a folder is changed: by a branch, a curve, orbits, a simulation, a run file or a sweep."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from auxauto._base.files import remove
from auxauto.errors import InputError, OtherInputError
from auxauto.results.storage import file_names, journal
from auxauto.results.storage.destination import (
    check_closed,
    check_destination,
    check_not_in_use,
    has_earlier_run,
    holding,
    in_the_way,
    is_taken,
    settle,
    tidy,
)
from auxauto.results.storage.inventory import Inventory, holds_result, our_files

# These say nothing about the problem, so a run that ends in one of them does not displace an earlier result.
ACCIDENTS = ("unfinished", "interrupted", "engine_failed", "no_workers")

Found = TypeVar("Found")


class Transaction:
    """A transaction is a writer's hold on a folder. The writer makes its checks, and then says where it will write.

    A result that displaces nothing is written in the folder itself, so that it can be opened as it grows. A
    replacement is written in `.incoming`, and the folder keeps the old result until `commit`.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.place = folder
        """The new files are written here."""
        self._has_begun = False

    @property
    def incoming(self) -> Path:
        return self.folder / file_names.INCOMING

    def begin(self, place: Path, wanted: Inventory) -> None:
        """Add to what is in the folder or in `incoming`. To add to the folder gives up a replacement of it."""
        check_closed(place, lambda: Inventory.of_result_in(place).files(place))
        self.keep(place)
        if place == self.folder:
            self._discard_incoming()
        place.mkdir(exist_ok=True)
        self.claim(wanted)

    def keep(self, place: Path) -> None:
        """Take what is in the folder or in `incoming` as it is, since nothing is left to compute."""
        self.place, self._has_begun = place, True

    def begin_replacement(self, wanted: Inventory) -> None:
        check_closed(self.folder, lambda: our_files(self.folder))
        self._discard_incoming()
        self.begin(self.incoming, wanted)

    def begin_result(self, wanted: Inventory, overwrite: bool) -> None:
        """Check the folder for one new result, and begin that wherever it belongs."""
        check_destination(self.folder, wanted, overwrite)
        if is_taken(self.folder):
            self.begin_replacement(wanted)
        else:
            self._remove_remains(but_for=file_names.STEP_RECORD)
            self.begin(self.folder, wanted)

    def claim(self, wanted: Inventory) -> None:
        """Record names as ours before they are written, so that they are known after a kill."""
        (Inventory.read(self.place) | wanted).write(self.place)

    @contextmanager
    def updating(self, entries: Iterable[str]) -> Iterator[Path]:
        """Yield a draft for files that stand beside the results, such as a figure. They appear together."""
        self.claim(Inventory.of(entries=entries))
        with journal.updating(self.place) as draft:
            yield draft

    def commit(self, is_whole_folder: bool = False) -> None:
        """Put a replacement in the place of the folder's own result, or of all that we wrote in the folder."""
        if self.place == self.folder:
            return
        if is_whole_folder:
            check_not_in_use(self.folder)
        old, new = Inventory.read(self.folder), Inventory.read(self.place).as_written(self.place)
        names = [*new.files(self.place), file_names.INVENTORY]
        replaced = old | Inventory(entries=new.entries) if is_whole_folder else Inventory(old.result)
        removed = replaced.files(self.folder)
        if others := in_the_way(self.folder, names, [*removed, *our_files(self.folder)]):
            raise InputError(
                f"'{self.folder}' has {', '.join(others)}, which auxauto did not write, and which the new result "
                f"would replace. The new result waits in '{self.place}'. Move that away, and run again."
            )
        (new if is_whole_folder else Inventory(new.result, old.entries)).write(self.place)
        journal.commit(self.folder, self.place, names, removed)
        self.place = self.folder
        if is_whole_folder:
            shutil.rmtree(self.folder / file_names.REPLACED, ignore_errors=True)

    def close(self) -> None:
        """Leave no draft behind, and no claim on a name that was not written."""
        if not self._has_begun:
            return
        for place in {self.folder, self.place}:
            tidy(place)
        if not self.place.exists():  # the commit was cut short, and has now been finished
            return
        if not is_taken(self.place):
            self._remove_remains()
        if (written := Inventory.read(self.place).as_written(self.place)) != Inventory():
            written.write(self.place)
        elif self.place == self.folder:
            remove(self.folder / file_names.INVENTORY)
        else:
            self._discard_incoming()

    def _remove_remains(self, but_for: str = "") -> None:
        """Remove what a run left that ended before its first summary."""
        Inventory(Inventory.read(self.place).result - {but_for}).remove(self.place)

    def _discard_incoming(self) -> None:
        journal.discard(self.folder, file_names.INCOMING)


@contextmanager
def transaction(folder: Path) -> Iterator[Transaction]:
    settle(folder)
    with holding(folder):
        current = Transaction(folder)
        try:
            yield current
        except BaseException:
            with suppress(OSError):  # the first error is the one to report
                current.close()
            raise
        current.close()


def places_to_resume(folder: Path) -> list[Path]:
    """List where the folder has a result to go on with: first an unfinished replacement, then its own."""
    return [place for place in (folder / file_names.INCOMING, folder) if holds_result(place)]


def first_that_fits(places: list[Path], check: Callable[[Path], Found]) -> tuple[Path, Found]:
    """Return the first place that was computed from the input that `check` asks for, and what `check` made of it."""
    for place in places[:-1]:
        with suppress(OtherInputError):
            return place, check(place)
    return places[-1], check(places[-1])


def place_to_resume(writing: Transaction, check: Callable[[Path], Found]) -> tuple[Path, Found] | None:
    """Find where a single result goes on, and what `check` makes of it. Return None if there is no earlier run."""
    if not has_earlier_run(writing.folder):
        return None
    place, found = first_that_fits(places_to_resume(writing.folder), check)
    if place != writing.folder and Inventory(entries=Inventory.read(place).entries).files(place):
        raise InputError(f"A run file was replacing '{writing.folder}'. Go on with: auxauto run FILE --resume.")
    return place, found
