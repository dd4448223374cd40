"""The folder of a sweep."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, NotRequired, TypedDict

from auxauto._base.documents import about, check_format, read_json
from auxauto._base.text import aligned
from auxauto.api.results import load_result
from auxauto.errors import InputError
from auxauto.results.result import summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.journal import between_commits, located
from auxauto.results.tables import data_frame
from auxauto.studies.execution import folder_of
from auxauto.studies.sweeps.cases import CaseRecord
from auxauto.studies.sweeps.grid import Value
from auxauto.studies.sweeps.sweep_table import CASE, COLUMNS, TableRow, column_of

FORMAT_VERSION = 1
NOT_RUN = "not run"
_MOST_LISTED = 40


class CaseEntry(TypedDict):
    """The summary of a sweep lists each case so. The first release stored no ids and no fingerprint."""

    name: str
    values: dict[str, Value]
    shortfalls: list[str]
    results: list[str]
    ids: NotRequired[dict[str, str]]
    fingerprint: NotRequired[str]


class SweepSummary(TypedDict):
    """The file sweep.json holds this summary."""

    format_version: int
    kind: str
    title: str
    cases: list[CaseEntry]
    columns: list[str]
    rows: list[TableRow]


@dataclass(frozen=True)
class Case:
    """A case is one combination of the values that a sweep varies.

    Example:
        >>> (case,) = ax.sweep("fig08", {"tissue": ["hex:2x2"]}, out="rows", workers=1).cases
        >>> case.values["tissue"], case.results["continue"].kind
        ('hex:2x2', 'equilibria')
    """

    values: Mapping[str, Value]
    """Each varied name has this value in the case."""
    folder: Path
    """The results of the case are stored here."""
    shortfalls: tuple[str, ...]
    """The shortfalls say why the case failed, stopped short or was not run. There are none if it is done."""
    _results: tuple[str, ...]
    _ids: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def results(self) -> dict[str, Any]:
        """The results by step are read from the folder each time. That of the table [continue] is "continue"."""
        results = {name: load_result(folder_of(self.folder, name)) for name in self._results}
        for name, result in results.items():
            if self._ids.get(name, summary_of(result)["id"]) != summary_of(result)["id"]:
                raise InputError(
                    f"'{folder_of(self.folder, name)}' is no longer the result that the table of the sweep describes. "
                    "Load the sweep anew, or run it again."
                )
        return results


class Sweep:
    """A sweep has `cases`, and their points as one `table`. Sweeps come from `sweep` and `load`.

    Example:
        >>> done = ax.sweep("fig08", {"tissue": ["hex:2x2"]}, out="rows", workers=1)
        >>> [row["label"] for row in done.table]
        ['EP1', 'EP2']
    """

    def __init__(self, folder: Path, unsaved: SweepSummary | None = None) -> None:
        """Read the folder's summary, or take the `unsaved` one of a sweep that left the earlier one in place."""
        self._is_saved = unsaved is None
        summary: SweepSummary = unsaved or between_commits(
            folder, lambda: read_json(located(folder, file_names.SWEEP), "summary of a sweep")
        )
        self._summary = summary
        with about(f"The sweep '{folder}'"):
            check_format(summary, FORMAT_VERSION)
        try:
            self._cases = tuple(
                Case(
                    MappingProxyType(case["values"]),
                    folder.absolute() / file_names.CASES / Path(case["name"]).name,
                    tuple(case["shortfalls"]),
                    tuple(case["results"]),
                    MappingProxyType(case.get("ids", {})),
                )
                for case in summary["cases"]
            )
            self._table = tuple(MappingProxyType(dict.fromkeys(summary["columns"]) | row) for row in summary["rows"])
            self._not_run = {row[CASE] for row in self._table if row["status"] == NOT_RUN}
        except (KeyError, TypeError) as error:
            raise InputError(
                f"The sweep '{folder}' is damaged: its {file_names.SWEEP} has no proper {error}."
            ) from None

    @property
    def cases(self) -> tuple[Case, ...]:
        """The cases are in the order of the grid, in which the last name varies fastest."""
        return self._cases

    @property
    def table(self) -> tuple[Mapping[str, Any], ...]:
        """The table has the rows of sweep.csv, with None where a field is empty."""
        return self._table

    def to_pandas(self) -> Any:
        """Return the `table` as a DataFrame. This needs pandas, which auxauto does not install.

        Returns:
            A new `pandas.DataFrame`, with the columns of sweep.csv in their order.

        Raises:
            ImportError: pandas is not installed.

        Example:
            >>> ax.sweep("fig08", {"tissue": ["hex:2x2"]}, out="rows", workers=1).to_pandas()["label"].tolist()
            ['EP1', 'EP2']
        """
        return data_frame(list(map(dict, self._table)), self._summary["columns"])

    @property
    def complete(self) -> bool:
        """A sweep is complete if no case failed, stopped short or is left to run."""
        return not any(case.shortfalls for case in self.cases)

    def _why_unfinished(self) -> list[str]:
        left = [case for case in self.cases if case.folder.name in self._not_run]
        count = "1 case is" if len(left) == 1 else f"{len(left):,} cases are"
        return [f"{case.shortfalls[0]} {count} left to run. The same command goes on from here." for case in left[:1]]

    def _lines(self) -> list[str]:
        rows = [[*self.cases[0].values, "outcome"]]
        for case in (begun := [c for c in self.cases if c.folder.name not in self._not_run])[:_MOST_LISTED]:
            own = [row for row in self.table if row[CASE] == case.folder.name]
            types = [
                row["type"] + " but unstable" * (row["type"] == "steady" and bool(row["unstable_after"]))
                for row in own
                if row["type"] not in (None, "EP", "UZ")
            ]
            found = ", ".join(f"{types.count(type)} {type}" for type in dict.fromkeys(types)) or "no bifurcation"
            outcome = next((row["status"] for row in own if row["status"] != "done"), found)
            rows.append([*(f"{v:.6g}" if isinstance(v, float) else str(v) for v in case.values.values()), outcome])
        done, hidden = sum(not case.shortfalls for case in self.cases), len(begun) - _MOST_LISTED
        return [
            f"Sweep: {done:,} of {len(self.cases):,} cases done",
            *aligned(rows),
            *[f"  and {hidden:,} more"] * (hidden > 0),
        ]

    def __repr__(self) -> str:
        return "\n".join(self._lines() + self._why_unfinished())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def shortfalls_of(sweep: Sweep) -> list[str]:
    """Say why cases were not run, since that holds for many, and then what fell short in the others."""
    begun = [case for case in sweep.cases if case.folder.name not in sweep._not_run]
    unsaved = ["Nothing new was computed, so the folder keeps its earlier result."] * (not sweep._is_saved)
    in_cases = [f"{case.folder.name}: {text}" for case in begun for text in case.shortfalls]
    return sweep._why_unfinished() + unsaved + in_cases


def summary_of_sweep(sweep: Sweep) -> SweepSummary:
    return sweep._summary


def is_saved(sweep: Sweep) -> bool:
    return sweep._is_saved


def text_of_sweep(sweep: Sweep) -> str:
    """Describe a sweep, without the reason why cases were not run, which goes to standard error."""
    return "\n".join(sweep._lines())


def listed_results(sweep: Sweep) -> dict[Path, tuple[str, ...]]:
    """Return the folder of each case that has results, with their names."""
    return {case.folder: case._results for case in sweep.cases if case._results}


def sweep_summary(title: str, cases: list[tuple[dict[str, Value], str, CaseRecord]]) -> SweepSummary:
    free = list(
        dict.fromkeys(key for _, _, record in cases for row in record.rows for key in row if key not in COLUMNS)
    )
    # A parameter may be varied from case to case, and also move along a curve.
    varied = {key: f"{CASE} {key}" if column_of(key) in free else column_of(key) for key in cases[0][0]}
    rows: list[TableRow] = [
        {CASE: name} | {varied[key]: value for key, value in values.items()} | row
        for values, name, record in cases
        for row in record.rows
    ]
    columns = [CASE, *varied.values(), *COLUMNS[:4], *free, *COLUMNS[4:]]
    return {
        "format_version": FORMAT_VERSION,
        "kind": "sweep",
        "title": title,
        "cases": [
            {
                "name": name,
                "values": values,
                "shortfalls": record.shortfalls,
                "results": record.results,
                "ids": record.ids,
                "fingerprint": record.fingerprint,
            }
            for values, name, record in cases
        ],
        "columns": columns,
        "rows": rows,
    }
