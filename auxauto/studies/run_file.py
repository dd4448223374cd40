"""The form of a run file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from auxauto._base.documents import (
    ONE_OR_MORE,
    Number,
    Section,
    check_format,
    names_a_file,
    plain_key,
    read_toml,
    validated,
)
from auxauto.continuation.settings import Settings
from auxauto.errors import InputError, unknown
from auxauto.results.storage import file_names
from auxauto.studies.panel_tables import FigureTable, Panel
from auxauto.system import System
from auxauto.tissue.options import checked_options

FORMAT_VERSION = 1
MAIN = file_names.MAIN
"""Steps and panels know the result of the table [continue] by this name."""
MAX_STEPS = 1_000
HAVE_A_CHOICE_OF_ENGINE = ("continue", "switch", "track", "hysteresis", "patterns")
REDUCED = "reduced size"


class Track(Section):
    points: Annotated[list[str], ONE_OR_MORE, Field(min_length=1)]
    param: str
    range: list[Number]
    then: Annotated[list[str], ONE_OR_MORE] = []
    max_steps: int | None = None
    at: Annotated[list[Number], ONE_OR_MORE] = []
    max_step: Number | None = None
    engine: str | None = None

    def settings(self, system: System) -> Settings:
        return Settings.checked(system, self.param, self.range, None, self.max_steps, self.at, self.max_step)


class Window(Section):
    x: tuple[Number, Number]
    y: tuple[Number, Number]


def _tissue_entry(value: Any) -> str | dict[str, Any]:
    """Accept a tissue string, or a table with a `source` and options."""
    if isinstance(value, str):
        return value
    sources = [key for key in value if plain_key(key) in ("source", "file")] if isinstance(value, dict) else []
    if len(sources) != 1 or not isinstance(value[sources[0]], str):
        raise InputError('Give text such as "hex:12x12", or a table with one source = "FILE" and options.')
    options = {key: entry for key, entry in value.items() if key != sources[0]}
    checked_options(options)
    return {"source": value[sources[0]], **options}


TissueEntry = Annotated[str | dict[str, Any], BeforeValidator(_tissue_entry)]


def _field_entry(value: Any) -> Any:
    """Accept what `--field` does, a list of labels, a table with a `source` and options, or one of values by label."""
    if isinstance(value, str | float):
        return value
    if isinstance(value, dict):
        sources = [key for key in value if plain_key(key) in ("source", "file") and isinstance(value[key], str)]
        options = (f"{key}={_joined(entry)}" for key, entry in value.items() if key not in sources[:1])
        return ",".join([value[sources[0]], *options]) if sources else value
    labels = value if isinstance(value, list) else [value]
    if not all(type(label) in (int, str) for label in labels) or len(set(labels)) < len(labels):
        raise InputError(
            'Give cells, as in "1+33" or [1, 33]; a table, as in "types.csv"; or values by label, as in { 1 = 0.5 }.'
        )
    return _joined(labels) if labels else 0.0


def _joined(value: Any) -> str:
    return "+".join(map(str, value)) if isinstance(value, list) else str(value)


Fields = dict[str, Annotated[Any, BeforeValidator(_field_entry)]]
Tables = Annotated[list[str], ONE_OR_MORE]


class StepTable(Section):
    """The other keys of a step's table are the arguments of its Python function."""

    verb: ClassVar[str]
    result: str | None = Field(None, alias="from")
    point: str | None = None
    title: str = ""


class OnItsOwn(StepTable):
    model: str | None = None
    tissue: TissueEntry | None = None
    parameters: dict[str, Number] = {}
    fields: Fields = {}


class _Traced(StepTable):
    max_steps: int | None = None
    at: Annotated[list[Number], ONE_OR_MORE] = []
    max_step: Number | None = None
    engine: str | None = None
    stock_auto: bool = False


class ContinueTable(OnItsOwn, _Traced):
    verb = "continue"
    param: str
    range: list[Number]
    depth: int = 0
    max_folds: int | None = None
    guess: Tables = []


class HysteresisTable(OnItsOwn, _Traced):
    verb = "hysteresis"
    param: str
    range: list[Number]
    one_way: bool = False
    guess: Tables = []


class PatternsTable(OnItsOwn):
    verb = "patterns"
    starts: int | None = None
    seed: int | None = None
    noise: Number | None = None
    pulse_range: list[Number] | None = None
    pulse_variable: str | None = None
    peak_variable: str | None = None
    tolerance: Number | None = None
    param: str | None = None
    range: list[Number] | None = None
    max_step: Number | None = None
    engine: str | None = None


class _SwitchTable(_Traced):
    verb = "switch"
    range: list[Number] | None = None
    side: int = 1
    choice: int = 1
    max_folds: int | None = None


class _TrackTable(_Traced):
    verb = "track"
    param: str | None = None
    range: list[Number] | None = None
    curve: str | None = None


class _OrbitsTable(_Traced):
    verb = "orbits"
    param: str | None = None
    range: list[Number] | None = None
    max_period: Number | None = None
    intervals: int | None = None


class SimulateTable(OnItsOwn):
    verb = "simulate"
    until: Number
    initial: Tables = []
    noise: Number = 0.0
    seed: int = 0
    push: Number = 0.0
    mode: int | None = None
    pulse: dict[str, Number] | None = None
    pulse_variable: str | None = None
    ramp: str | None = None
    range: list[Number] | None = None
    one_way: bool = False
    every: Number | None = None
    tolerance: Number | None = None


STEP_TABLES = {
    table.verb: table
    for table in (ContinueTable, _SwitchTable, _TrackTable, SimulateTable, _OrbitsTable, HysteresisTable, PatternsTable)
}


def _step_table(table: Any) -> StepTable:
    verbs = [key for key in table if plain_key(key) == "do"] if isinstance(table, dict) else []
    if len(verbs) != 1:
        raise InputError(f"A step is a table with the key 'do', which is one of: {', '.join(STEP_TABLES)}.")
    if (verb := str(table[verbs[0]]).strip().lower()) not in STEP_TABLES:
        raise InputError(unknown("kind of step", verb, STEP_TABLES))
    return validated(STEP_TABLES[verb], {key: value for key, value in table.items() if key != verbs[0]})


class RunFile(Section):
    format_version: int = FORMAT_VERSION
    title: str = ""
    model: str | None = None
    tissue: TissueEntry | None = None
    parameters: dict[str, Number] = {}
    fields: Fields = {}
    measure: str | None = None
    continuation: ContinueTable | None = Field(None, alias="continue")
    track: Annotated[list[Track], ONE_OR_MORE] = []
    map: Window | None = None
    step: dict[str, Annotated[Any, BeforeValidator(_step_table)]] = {}
    vary: dict[str, Any] = {}
    figure: FigureTable = FigureTable()
    panel: dict[str, Panel] = {}
    quick: dict[str, Any] = {}

    @property
    def tables(self) -> dict[str, StepTable]:
        """These tables are computed, in this order."""
        return ({MAIN: self.continuation} if self.continuation else {}) | self.step

    def source_of(self, name: str) -> str | None:
        """Name the step or folder that a step starts from. A point alone is one of the table [continue]."""
        table = self.tables[name]
        return table.result or (MAIN if table.point and self.continuation and name != MAIN else None)

    def with_tables(self, tables: dict[str, StepTable]) -> RunFile:
        steps = {name: table for name, table in tables.items() if name != MAIN}
        return self.model_copy(update={"continuation": tables.get(MAIN), "step": steps})

    def with_changes(self, parameters: dict[str, float], engine: str | None) -> RunFile:
        """The values replace those of the file, of each step that starts afresh, and those that any step sets."""
        tables = {}
        for name, table in self.tables.items():
            # PyDSTool has no orbits, so those keep their own engine.
            takes_it = table.verb in HAVE_A_CHOICE_OF_ENGINE or (
                table.verb == "orbits" and str(engine).lower() != "pydstool"
            )
            changes: dict[str, Any] = {"engine": engine} if engine and takes_it else {}
            if isinstance(table, OnItsOwn):
                is_fresh = self.source_of(name) not in self.tables
                wanted = {key: value for key, value in parameters.items() if is_fresh or key in table.parameters}
                changes["parameters"] = table.parameters | wanted
            tables[name] = table.model_copy(update=changes)
        return self.with_tables(tables).model_copy(
            update={
                "parameters": self.parameters | parameters,
                # A title written for the file's values would mislabel the diagram.
                "title": "" if parameters else self.title,
                "track": [track.model_copy(update={"engine": engine} if engine else {}) for track in self.track],
            }
        )

    def with_measure(self, measure: str | None) -> RunFile:
        """A measure replaces that of the file, and those of its panels."""
        panels = {name: panel.model_copy(update={"measure": None}) for name, panel in self.panel.items()}
        return self if measure is None else self.model_copy(update={"measure": measure, "panel": panels})

    def with_fields(self, fields: Mapping[str, Any]) -> RunFile:
        """The sources replace those of the file, and those that any step gives."""
        tables = {
            name: table.model_copy(update={"fields": {k: v for k, v in table.fields.items() if k not in fields}})
            for name, table in self.tables.items()
            if isinstance(table, OnItsOwn)
        }
        changes = {"fields": {**self.fields, **fields}, "title": "" if fields else self.title}
        return self.with_tables(self.tables | tables).model_copy(update=changes)


def shipped_run_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(files("auxauto.runs"))).glob("*.toml"))}


def find_run_file(name: str) -> Path:
    """Find a run file by its path, or by the name of one that ships with auxauto."""
    if names_a_file(name):
        return Path(name)
    shipped = shipped_run_files()
    if name.strip().lower() not in shipped:
        raise InputError(unknown("run file", name, shipped) + " Or give the path of a TOML file.")
    return shipped[name.strip().lower()]


def read_run(path: Path, quick: bool = False) -> RunFile:
    """With `quick`, the entries of the table [quick] replace the file's own."""
    document = read_toml(path, "run file")
    try:
        check_format(document, FORMAT_VERSION)
        run = validated(RunFile, document)
        if quick:
            if not run.quick:
                raise InputError("It has no table [quick], which would say what a reduced size is.")
            run = validated(RunFile, _merged(document, run.quick))
            run = run.model_copy(update={"title": f"{run.title or path.stem} ({REDUCED})"})
        _check_structure(run)
    except InputError as error:
        raise InputError(f"Run file '{path}': {error}") from None
    return run


def _merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(table)
    for written, value in changes.items():
        alike = [key for key in table if plain_key(key) == plain_key(written)]
        key = alike[0] if written not in table and len(alike) == 1 else written
        is_table = isinstance(value, dict) and isinstance(table.get(key), dict)
        merged[key] = _merged(table[key], value) if is_table else value
    return merged


def _check_structure(run: RunFile) -> None:
    if not run.tables and not run.panel:
        raise InputError(f"{MAIN!r} is missing. A run file needs the table [{MAIN}], a step or a panel.")
    if run.track and not run.continuation:
        raise InputError(f"[[track]] follows points of the table [{MAIN}], which is missing.")
    if max(len(run.step), len(run.panel)) > MAX_STEPS:
        raise InputError(f"It has more steps or panels than the limit of {MAX_STEPS:,}.")
    for kind, names in (("step", run.step), ("panel", run.panel)):
        for name in names:
            # These become the names of files, also where letter case is ignored.
            if not re.fullmatch(r"\w[\w-]{0,59}", name) or [n.lower() for n in names].count(name.lower()) > 1:
                raise InputError(f"The {kind} {name!r} needs a name of its own, of letters, digits, _ and -.")
    if MAIN in run.step:
        raise InputError(f"A step cannot be called {MAIN!r}: that names the result of the table [{MAIN}].")
    order = list(run.tables)
    for k, (name, table) in enumerate(run.tables.items()):
        if table.result in order[k:]:
            raise InputError(f"The step {name!r} starts from {table.result!r}, which must stand before it.")
    run.figure.check(run.panel, order, bool(run.vary))
