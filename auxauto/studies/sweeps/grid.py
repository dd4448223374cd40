"""The cases of a sweep: what is varied, and how a case changes the run file."""

import glob
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.documents import is_file, plain_key
from auxauto.errors import InputError, finite_number
from auxauto.studies.run_file import ContinueTable, HysteresisTable, OnItsOwn, RunFile, SimulateTable
from auxauto.tissue.generators.periodic import PERIODIC
from auxauto.tissue.generators.specs import is_spec, own_options
from auxauto.tissue.sources import FLAGS

MAX_CASES = 10_000
_SOURCES = ("tissue", "model")
_OPTION = "tissue."
_FIELD = "field."
_DRIVE = re.compile(r"\b[A-Za-z]:[\\/]")
_LABELS = re.compile("(0|[1-9][0-9]{0,14})(:[0-9]{1,15})?")


class _File(str):
    """A file's text is an absolute path with any options, and remembers how the user gave it."""

    as_given: str


Value = int | float | str
Grid = dict[str, list[Value]]


def parse_grid(vary: Mapping[str, Any], base: Path) -> Grid:
    """List the values of each name. Names of files become absolute, as found from `base`."""
    if not isinstance(vary, Mapping):
        raise InputError("What to vary is a mapping, such as {'rho_IAA': [0.7, 0.85]}.")
    flat: dict[str, Any] = {}
    for name, given in vary.items():
        # TOML reads tissue.seed = ... as a table.
        flat |= {f"{name}.{key}": value for key, value in given.items()} if isinstance(given, dict) else {name: given}
    flat = {re.sub(r"^fields\.", _FIELD, str(name)): given for name, given in flat.items()}
    grid = {name: list(dict.fromkeys(_values(name, given, base))) for name, given in flat.items()}
    for name, values in grid.items():
        if not values:
            raise InputError(f"There are no values for {name!r} to take.")
    _check_count(math.prod(map(len, grid.values())))
    return grid


def settled_names(parameters: Iterable[str], fields: Iterable[str]) -> set[str]:
    """Return the names that a grid has for these parameters and fields."""
    return {*parameters, *(f"{_FIELD}{name}" for name in fields)}


def cases_of(grid: Grid) -> list[dict[str, Value]]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _check_count(count: float) -> None:
    if count > MAX_CASES:
        raise InputError(f"That makes {count:,.0f} cases, more than the limit of {MAX_CASES:,}.")


def _values(name: str, given: Any, base: Path) -> list[Value]:
    items = (
        list(itertools.islice(given, MAX_CASES + 1)) if np.iterable(given) and not isinstance(given, str) else [given]
    )
    if name.startswith(_FIELD):
        return [source for item in items for source in _field_sources(name, item, base)]
    if name in _SOURCES:
        if not all(isinstance(item, str | PathLike) for item in items):
            raise InputError(f"Each {name} of a sweep is a file or a short name. Save yours to a file first.")
        return [source for item in items for source in _sources(str(item), base)]
    return [value for item in items for value in (_spelt(name, item) if isinstance(item, str) else [_one(name, item)])]


def _field_sources(name: str, item: Any, base: Path) -> list[Value]:
    """List sources of a field. A whole number is a cell's label, and FIRST:LAST is each of those cells in turn."""
    if isinstance(item, Real) and not isinstance(item, bool):
        return [int(item) if isinstance(item, Integral) else str(finite_number(item, f"Each value of {name!r}"))]
    if not isinstance(item, str | PathLike):
        raise InputError(f'Each value of {name!r} is text as for --field, such as "1+33" or a table, not {item!r:.60}.')
    return [
        value
        for source in _sources(str(item), base)
        for value in (_spelt(name, source) if _LABELS.fullmatch(source) else [source])
    ]


def _sources(text: str, base: Path) -> Iterable[str]:
    """Split a list of sources, where commas also part options, and expand the wildcards in files' names."""
    sources: list[str] = []
    for part in [text] if is_file(base / text) else text.split(","):
        if sources and ("=" in part or plain_key(part) in (*FLAGS, PERIODIC)):
            sources[-1] += f",{part}"
        else:
            sources.append(part.strip())
    for source in sources:
        name, comma, options = (source, "", "") if is_file(base / source) else source.partition(",")
        if is_spec(name) or not (is_file(base / name) or re.search(r"[*?\[]|\.[A-Za-z]\w*$", name)):
            yield source
            continue
        found = [name] if is_file(base / name) else sorted(glob.glob(name, root_dir=base))  # noqa: PTH207
        if not found:
            raise InputError(f"No file matches '{base / name}'.")
        for path in found:
            file = _File(f"{(base / path).absolute()}{comma}{options}")
            file.as_given = f"{path}{comma}{options}"
            yield file


def _spelt(name: str, text: str) -> list[Value]:
    """Read "1,2,5"; "0.3:1.5:20", which is 20 values from 0.3 to 1.5; or "1:10", the whole numbers."""
    colons = _DRIVE.sub("", text).count(":")
    if not colons or (name.startswith(_OPTION) and colons == 1 and name != f"{_OPTION}seed"):
        return [_one(name, part.strip()) for part in text.split(",")]
    numbers = [finite_number(part, f"Each part of the range {text!r} for {name!r}") for part in text.split(":")]
    if len(numbers) == 2 and all(number.is_integer() for number in numbers) and numbers[0] <= numbers[1]:
        numbers.append(numbers[1] - numbers[0] + 1)
    elif len(numbers) != 3 or not numbers[2].is_integer() or numbers[2] < 2:
        raise InputError(
            f"The range {text!r} for {name!r} is neither FIRST:LAST:COUNT, with a count of 2 or more, "
            "nor FIRST:LAST in whole numbers."
        )
    _check_count(numbers[2])
    # Rounded, so that 0.1:0.3:3 has the same cases as 0.1,0.2,0.3.
    size = max(abs(numbers[0]), abs(numbers[1]), 1e-290)
    values = np.linspace(numbers[0], numbers[1], int(numbers[2])).tolist()
    return [_one(name, round(value, 12 - math.ceil(math.log10(size)))) for value in values]


def _one(name: str, item: Any) -> Value:
    if name.startswith(_OPTION) and isinstance(item, str) and not re.fullmatch(r"[-+]?[.\d]+([eE][-+]?\d+)?", item):
        return item
    number = finite_number(item, f"Each value of {name!r}")
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def shown_values(case: dict[str, Value]) -> dict[str, Value]:
    """Return the values of a case, with files named as they were given."""
    return {name: value.as_given if isinstance(value, _File) else value for name, value in case.items()}


def run_of_case(run: RunFile, case: dict[str, Value], parameters: Iterable[str]) -> RunFile:
    """Apply a case's values, each of which must take effect. A name among `parameters` is one of the model's."""
    known, changes = set(parameters), {}
    for name in sorted(case, key=lambda name: name not in _SOURCES):
        if name in _SOURCES and name not in known:
            _check_is_shared(run, name)
            run = run.model_copy(update={name: str(case[name])})
        elif name.startswith(_FIELD):
            run = run.with_fields({name.removeprefix(_FIELD): str(case[name])})
        elif name.startswith(_OPTION):
            run = _with_tissue_option(run, name.removeprefix(_OPTION), case[name])
        elif name == "seed" and name not in known:
            run = _with_seed(run, case[name])
        else:
            changes[name] = float(case[name])
    for name in changes:
        if not any(_takes_value(run, step, name) for step in run.tables):
            raise InputError(f"{name} cannot be varied from case to case: the run continues it over a range.")
    return run.with_changes(changes, None).model_copy(update={"title": ""})


def _takes_value(run: RunFile, step: str, name: str) -> bool:
    table = run.tables[step]
    if not isinstance(table, OnItsOwn):
        return False
    source = run.source_of(step)
    is_continued = isinstance(table, ContinueTable | HysteresisTable) and table.param == name and source is None
    is_moved = is_continued or (isinstance(table, SimulateTable) and table.ramp == name)
    return not is_moved and (source not in run.tables or name in table.parameters)


def _check_is_shared(run: RunFile, key: str) -> None:
    for name, table in run.tables.items():
        if getattr(table, key, None) is not None or run.source_of(name) not in (None, *run.tables):
            raise InputError(f"The step {name!r} has its own {key}, so the file's {key} cannot be varied.")


def _source_of(run: RunFile) -> str:
    return run.tissue["source"] if isinstance(run.tissue, dict) else run.tissue or ""


def _with_tissue_option(run: RunFile, key: str, value: Value) -> RunFile:
    if run.tissue is None:
        raise InputError(f"To vary the tissue's {key}, the run file needs a tissue of its own.")
    _check_is_shared(run, "tissue")
    key = plain_key(key)
    first, *parts = _source_of(run).split(",")
    source = ",".join([first, *(part for part in parts if plain_key(part.partition("=")[0]) != key), f"{key}={value}"])
    options = run.tissue if isinstance(run.tissue, dict) else {}
    others = {name: entry for name, entry in options.items() if plain_key(name) != key}
    return run.model_copy(update={"tissue": others | {"source": source}})


def _with_seed(run: RunFile, seed: Value) -> RunFile:
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"A seed is a whole number of at least 0, not {seed!r}.")
    noisy = {
        name: table
        for name, table in run.tables.items()
        if table.verb == "patterns" or bool(getattr(table, "noise", None))
    }
    is_generated = is_spec(_source_of(run)) and "seed" in own_options(_source_of(run))
    if not noisy and not is_generated:
        raise InputError(
            "Nothing in the run file has a seed: it has no voronoi tissue, no simulation with noise, and no census."
        )
    run = run.with_tables(run.tables | {name: t.model_copy(update={"seed": seed}) for name, t in noisy.items()})
    return _with_tissue_option(run, "seed", seed) if is_generated else run
