"""What branches and trajectories have in common, and how a computation becomes one."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from auxauto._base.arrays import Floats, numerical_settings
from auxauto._base.display import never_typeset
from auxauto._base.text import Report
from auxauto.errors import InputError, unknown
from auxauto.results.schema import Summary
from auxauto.results.storage.transaction import ACCIDENTS, Transaction, transaction
from auxauto.results.stored import Stored
from auxauto.results.summary import read_summary
from auxauto.results.tables import Columns, data_frame, rows_of
from auxauto.system import System
from auxauto.system.layout import by_variable, layout_of


class Result:
    def __init__(self, folder: Path, stored: Stored) -> None:
        self._folder, self._stored, self._summary = folder.absolute(), stored, stored.summary
        # With variables on walls the values are no views, and each variable's are to be copied only once.
        self._copied_states = by_variable(self.system, stored.states) if layout_of(self.system).wall_variables else None

    @property
    def system(self) -> System:
        """The system has the parameter values of the start."""
        return self._stored.system

    @property
    def states(self) -> Mapping[str, Floats]:
        """Each variable has an array of steps, or times, by cells or walls. An orbit has its state at time 0."""
        return self._copied_states or by_variable(self.system, self._stored.states)

    @property
    def kind(self) -> str:
        """The kind is "equilibria", "orbits", "simulation", "hysteresis" or "patterns", or that of a curve.

        A curve in two parameters is "fold", "hopf", "branch_point", "fold_of_cycles", "period_doubling", "torus" or
        "homoclinic".
        """
        return self._summary["kind"]

    @property
    def engine(self) -> str:
        """The engine of this name traced the branch. A simulation has the name of its integrator here."""
        return self._summary["engine"]

    @property
    def stop_reason(self) -> str:
        """One word says why the run ended, such as "range", "max_folds" or "interrupted"."""
        return self._summary["stop_reason"]

    @property
    def stop_message(self) -> str:
        """The message says why the run ended, and what to try if it stopped short."""
        return self._summary["stop_message"]

    @property
    def complete(self) -> bool:
        """A result is complete if the run went as far as it was asked to."""
        return self._summary["complete"]

    @property
    def seconds(self) -> Mapping[str, float]:
        """The run took this many seconds in "total", and for a branch in its "engine" alone."""
        return MappingProxyType(self._summary["seconds"])

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes say what the run chose or assumed, such as its engine."""
        return tuple(self._summary["notes"])

    @property
    def table(self) -> tuple[dict[str, Any], ...]:
        """The table has the rows of branch.csv, of a simulation's trajectory.csv or of a census's patterns.csv.

        Each row maps the names of the columns to its values. The rows are copies, and are made anew at each use.
        """
        return rows_of(next(iter(self._tables().values()))())

    def to_pandas(self, table: str | None = None) -> Any:
        """Return one of the result's tables as a DataFrame. This needs pandas, which auxauto does not install.

        Args:
            table: Which one; by default the first of these, which has the rows of `table`. A branch has "steps" and
                "points", and a loop also "jumps". A simulation has "times". A census has "patterns", "peak_map",
                "peak_counts", "spacings", "starts" and "steps".

        Returns:
            A new `pandas.DataFrame`.

        Raises:
            InputError: The result has no table of that name.
            ImportError: pandas is not installed.

        Example:
            >>> row = ax.System(ax.models.smith(), ax.Tissue.line(3))
            >>> branch = ax.continue_equilibria(row, "T", (0, 1), engine="sparse")
            >>> list(branch.to_pandas().columns)
            ['T', 'norm_a', 'norm_p', 'unstable', 'certain']
            >>> branch.to_pandas("points")["label"].tolist()
            ['EP1', 'EP2']
        """
        tables = self._tables()
        if table is not None and (not isinstance(table, str) or table not in tables):
            raise InputError(unknown("table", table, tables, "for this result"))
        return data_frame(tables[table or next(iter(tables))]())

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        """Return the function that makes each table, with the main one first."""
        raise NotImplementedError

    def _report(self, everything: bool = False) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._report().plain_text()

    def _repr_html_(self) -> str:
        return never_typeset(self._report().html_text())


Opened = TypeVar("Opened", bound=Result)


def checked_step(step: int, steps: int) -> int:
    """Count a step from 0. A negative one counts from the end, as in a list."""
    if isinstance(step, bool) or not isinstance(step, Integral) or not -steps <= step < steps:
        raise InputError(f"There is no step {step!r}: the steps run from 0 to {steps - 1}, and -1 is the last.")
    return int(step) % steps


def stored_of(result: Result) -> Stored:
    return result._stored


def summary_of(result: Result) -> Summary:
    return result._summary


def report_of(result: Result, everything: bool = False) -> Report:
    return result._report(everything)


def location_of(result: Result) -> Path:
    """Return the folder that the result was read from."""
    return result._folder


@contextmanager
def produced(
    out: Path | None, write: Callable[[Transaction], None], open: Callable[[Path, Stored], Opened]
) -> Iterator[Opened]:
    """Compute a result into a folder, and yield it while the folder is still held.

    A run that an accident cut short does not replace an earlier result. Without `out`, the folder is a temporary one,
    which lives as long as the result, since that may map states from it.
    """
    folder = out or Path(tempfile.mkdtemp(prefix="auxauto-"))
    try:
        with transaction(folder) as writing:
            with numerical_settings():
                write(writing)
            if read_summary(writing.place)["stop_reason"] not in ACCIDENTS:
                writing.commit()
            yield (result := open(writing.place, Stored.read(writing.place)))
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if out is None:
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
