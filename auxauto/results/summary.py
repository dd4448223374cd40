"""Reads and writes the summary of a result, and the model and the tissue that it names."""

import json
import platform
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import numpy as np
import scipy
import sympy

from auxauto._base.documents import read_json
from auxauto._base.files import write_whole
from auxauto.errors import InputError
from auxauto.models.model import Model, equations_of
from auxauto.results.schema import Counts, Loop, Motion, StoredSettings, Summary, SummaryHeader
from auxauto.results.storage import checksums, file_names
from auxauto.results.storage.journal import located
from auxauto.system import System
from auxauto.system.system import assembly_of, totals_of, with_totals
from auxauto.system.totals import Total, Totals
from auxauto.tissue import Tissue
from auxauto.tissue.readers.native import native_text
from auxauto.version import __version__

_MOST_LISTED = 4
_OWN_ENTRIES = {"hysteresis": Loop, "patterns": Counts}
_REQUIRED = ("id", "engine", "stop_reason", "stop_message", "complete", "seconds", "notes", "title", "start")


def new_header(
    kind: str, free: list[str], system: System, title: str, start: str, settings: dict[str, Any]
) -> SummaryHeader:
    libraries = {module.__name__: module.__version__ for module in (np, scipy, sympy)}
    header: SummaryHeader = {
        # What format 1 can hold is stored in it, so that all releases open it.
        "format_version": 1
        if equations_of(system.model).is_format_1 and not system.totals and kind in file_names.KINDS_OF_FORMAT_1
        else file_names.FORMAT_VERSION,
        "kind": kind,
        "free": free,
        "id": uuid.uuid4().hex,
        "title": title,
        "model": system.model.name,
        "variables": list(system.model.variables),
        "tissue": system.tissue.name,
        "parameters": dict(system.parameters),
        "start": start,
        "versions": {"auxauto": __version__, "python": platform.python_version(), **libraries},
        "settings": cast(StoredSettings, settings),
    }
    if system.fields:
        header["fields"] = {name: values.tolist() for name, values in system.fields.items()}
    if system.totals:
        header["totals"] = [total.entry for total in totals_of(system).each]
    return header


def read_summary(folder: Path) -> Summary:
    """Read a summary of a known format and kind. `read_system` checks that it has its other entries."""
    if not (path := located(folder, file_names.SUMMARY)).is_file():
        raise InputError(_why_no_result(folder))
    summary = read_json(path, "summary")
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"'{folder}' is not an auxauto result: its {file_names.SUMMARY} has no format_version.")
    if version > file_names.FORMAT_VERSION:
        raise InputError(
            f"The result '{folder}' has format {version}, from a newer auxauto. Upgrade auxauto to open it."
        )
    if isinstance(kind := summary.get("kind"), str) and kind not in file_names.KINDS:
        raise InputError(f"The result '{folder}' is of the unknown kind {kind!r}. A newer auxauto may open it.")
    return summary


def _why_no_result(folder: Path) -> str:
    places = (f"{file_names.STEPS}/*", f"{file_names.CASES}/*", f"{file_names.CASES}/*/{file_names.STEPS}/*", "[!.]*")
    below = sorted(path.parent for place in places for path in folder.glob(f"{place}/{file_names.SUMMARY}"))
    if not below:
        cause = f"it has no {file_names.SUMMARY}" if folder.is_dir() else "there is no such folder"
        return f"'{folder}' is not an auxauto result: {cause}."
    what = "a sweep, not one result" if located(folder, file_names.SWEEP).is_file() else "no result of its own"
    listed = ", ".join(f"'{path}'" for path in below[:_MOST_LISTED])
    more = f" and {len(below) - _MOST_LISTED:,} more" * (len(below) > _MOST_LISTED)
    return f"'{folder}' holds {what}. Name one of the results in it: {listed}{more}. 'auxauto explore' shows them all."


def kind_in(folder: Path) -> str | None:
    """Return the kind of the folder's result, or None if it has none that we can open."""
    with suppress(InputError):
        return read_summary(folder).get("kind")
    return None


def read_system(folder: Path, summary: Summary) -> System:
    own = _OWN_ENTRIES[summary["kind"]].__annotations__ if summary["kind"] in _OWN_ENTRIES else ()
    for key in (
        *_REQUIRED,
        *own,
        *(Motion.__annotations__ if summary["kind"] == "simulation" else ["engine_was_chosen"]),
    ):
        if key not in summary:
            raise KeyError(key)
    model, tissue = (located(folder, name) for name in (file_names.MODEL, file_names.TISSUE))
    checksums.check(summary.get("checksums", {}), checksums.of_system(folder))
    read = Model.read(model)
    fields = {name: np.array(summary["fields"][name], dtype=float) for name in read.fields}
    values = dict(summary["parameters"])
    own = {name: values.pop(name) for name in read.parameters if name in values}
    system = System(read, Tissue.read(tissue), fields=fields).with_parameters(**own)
    each = tuple(Total.from_entry(entry, assembly_of(system)) for entry in summary.get("totals", ()))
    totals = Totals(each, {total.name: float(values[total.name]) for total in each}, free=frozenset(summary["free"]))
    return with_totals(system, totals.kept()).with_parameters(**values)


def write_system(folder: Path, system: System) -> dict[str, int]:
    """Write the model and the tissue, and return the checksums of the two files."""
    (folder / file_names.MODEL).write_text(system.model.to_toml(), encoding="utf-8")
    (folder / file_names.TISSUE).write_text(native_text(system.tissue), encoding="utf-8")
    return checksums.of_system(folder)


def write_summary(folder: Path, summary: Summary) -> None:
    """The file has one line for each entry and for each point."""
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in summary.items() if key != "points"]
    points = ",\n".join(f"    {json.dumps(point)}" for point in summary["points"])
    write_whole(folder / file_names.SUMMARY, "{\n" + ",\n".join([*lines, f'  "points": [\n{points}\n  ]']) + "\n}\n")


@contextmanager
def reporting_damage(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"The result '{folder}' is damaged: its {file_names.SUMMARY} lacks {error}.") from None
    except FileNotFoundError as error:
        raise InputError(f"The result '{folder}' is damaged: {Path(str(error.filename)).name} is missing.") from None
    except (OSError, EOFError, ValueError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"The result '{folder}' is damaged: {error}") from None
