"""A run file's steps with all their files read, so that they can run on any machine."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from auxauto.api.results import load_result
from auxauto.continuation.settings import Settings
from auxauto.continuation.whole_diagram import checked_depth
from auxauto.errors import InputError, unknown
from auxauto.measures.heights import Height
from auxauto.multistability.census_problem import census_problem
from auxauto.results.point import Point
from auxauto.results.summary import kind_in
from auxauto.results.trajectory import END
from auxauto.studies.guess_table import completed, read_guesses
from auxauto.studies.run_file import MAIN, ContinueTable, HysteresisTable, PatternsTable, RunFile, StepTable
from auxauto.studies.system_sources import (
    SAVED_FIELDS,
    default_tissue,
    model_from,
    refuse_fields_among,
    require_held_time,
    system_from,
)
from auxauto.system import System
from auxauto.system.cell_data import geometry_rows

ON_A_DIAGRAM = ("continue", "switch", "hysteresis", "patterns")
"""The pictures of these verbs follow the run's measure."""
_JUNCTIONS = ("BT", "ZH", "HH", "HOMOCLINIC")
_TABLES_OF_STATES = ("guess", "initial")


class Earlier(NamedTuple):
    """This names a point of an earlier step's result or, with no label, the end of a simulation."""

    step: str
    label: str | None


@dataclass(frozen=True)
class RunStep:
    verb: str
    origin: Any
    """The origin is a `System`, a `Point`, a `Trajectory`, or `Earlier`."""
    arguments: dict[str, Any]
    system: System
    """This is the origin's system. For a start from an earlier step, only its model and tissue are known."""
    fingerprint: str
    """Steps that compute the same have the same fingerprint."""

    def arguments_at(self, origin: Any) -> dict[str, Any]:
        """Return the arguments with what their tables of states leave out filled in from the origin."""
        given = self.arguments
        tables = [key for key in _TABLES_OF_STATES if given.get(key)]
        return given | {key: completed(given[key], origin, given["parameters"]) for key in tables}


class Resolver:
    """A resolver reads each model and tissue once. Paths are relative to `base`."""

    def __init__(self, base: Path, quiet: bool = True) -> None:
        self._base, self._quiet = base, quiet
        self._systems: dict[str, System] = {}

    def steps(self, run: RunFile) -> dict[str, RunStep]:
        """Resolve the steps, and find what mistakes can be found before anything is computed."""
        steps: dict[str, RunStep] = {}
        for name, table in run.tables.items():
            try:
                steps[name] = self._step(run, name, table, steps)
            except InputError as error:
                raise error if name == MAIN else InputError(f"In the step {name!r}: {error}") from None
        fresh = [step.system.model for step in steps.values() if isinstance(step.origin, System)]
        for field in (field for field in run.fields if steps and not any(field in model.fields for model in fresh)):
            known = {name: None for model in fresh for name in model.fields}
            raise InputError(unknown("field", field, known, "for the models of the steps") if fresh else SAVED_FIELDS)
        for track in run.track:
            track.settings(steps[MAIN].system.with_parameters(**steps[MAIN].arguments.get("parameters", {})))
            for type in track.then:
                if type.upper() not in _JUNCTIONS:
                    raise InputError(unknown("type of point", type, _JUNCTIONS, "in 'then'"))
        return steps

    def system(
        self, model: str | None, tissue: str | dict[str, Any] | None, fields: dict[str, Any] | None = None
    ) -> System:
        tissue = default_tissue(model, self._base) if tissue is None else tissue
        if model is None or tissue is None:
            raise InputError(
                f"No {'model' if model is None else 'tissue'} is given. "
                "A run needs a model and a tissue, or a saved point ('from' and 'point')."
            )
        if (key := repr((model, tissue, fields))) not in self._systems:
            # A sweep over many tissues need not hold them all.
            self._systems = dict(list(self._systems.items())[-7:]) | {
                key: system_from(model, tissue, self._base, self._quiet, fields)
            }
        return self._systems[key]

    def _step(self, run: RunFile, name: str, table: StepTable, earlier: dict[str, RunStep]) -> RunStep:
        arguments = {key: value for key, value in table if key not in ("result", "point", "model", "tissue", "fields")}
        origin = self._origin(run, name, table, earlier)
        if isinstance(origin, Earlier):
            system, lineage = earlier[origin.step].system, earlier[origin.step].fingerprint + str(origin.label)
        else:
            system = origin if isinstance(origin, System) else origin.system
            lineage = _digest(system, origin)
            if "parameters" in arguments:
                arguments["parameters"] = run.parameters | arguments["parameters"]
        refuse_fields_among(arguments.get("parameters", {}), system.model)
        changed = system.with_parameters(**arguments.get("parameters", {}))
        if isinstance(origin, System) and table.verb != "simulate":
            require_held_time([*arguments.get("parameters", {}), arguments.get("param")], system.model)
        if table.verb in ON_A_DIAGRAM:
            Height.chosen(system, None, run.measure)
        if isinstance(table, PatternsTable) and isinstance(origin, System):
            census_problem(origin, **{key: value for key, value in arguments.items() if key not in ("engine", "title")})
        if isinstance(table, ContinueTable) and not checked_depth(table.depth):
            del arguments["depth"]  # stored fingerprints have no such key
        if arguments.get("curve", "") is None:
            del arguments["curve"]  # nor this
        if isinstance(table, ContinueTable | HysteresisTable):
            limits = getattr(table, "max_folds", None), table.max_steps, table.at, table.max_step
            Settings.checked(changed, table.param, table.range, *limits)
        for key in arguments.keys() & _TABLES_OF_STATES:
            arguments[key] = read_guesses([self._base / path for path in arguments[key]], system) or None
        said = json.dumps([table.verb, lineage, arguments | {"title": ""}], default=np.ndarray.tolist, sort_keys=True)
        arguments["title"] = table.title or (run.title if name == MAIN else "")
        return RunStep(table.verb, origin, arguments, system, hashlib.sha256(said.encode()).hexdigest())

    def _origin(self, run: RunFile, name: str, table: StepTable, earlier: dict[str, RunStep]) -> Any:
        model, tissue = getattr(table, "model", None), getattr(table, "tissue", None)
        fields = getattr(table, "fields", {})
        if table.result is None and table.point is None and hasattr(table, "model"):
            # A step's own model takes those of the file's fields that it has.
            declared = model_from(model, self._base).fields if model and run.fields else run.fields
            shared = {key: source for key, source in run.fields.items() if key in declared}
            return self.system(model or run.model, tissue or run.tissue, shared | fields)
        if fields or (run.fields and len(run.tables) == 1):
            raise InputError(SAVED_FIELDS)
        result, label = run.source_of(name), table.point
        if label is None and result is not None and table.verb in ("continue", "hysteresis"):
            is_simulation = (
                earlier[result].verb == "simulate"
                if result in earlier
                else kind_in(self._base / result) == "simulation"
            )
            label = END if is_simulation else None
        may_be_whole = table.verb in ("simulate", "orbits", "patterns")
        if label is None and result in earlier and not (may_be_whole and earlier[result].verb == "simulate"):
            raise InputError(f"Say at which 'point' of {result!r} it starts, such as UZ1.")
        if result is None or (label is None and not may_be_whole):
            raise InputError("A saved start needs both 'from' (a result folder) and 'point' (a label such as LP2).")
        if model or tissue or (name == MAIN and not run.step and (run.model or run.tissue)):
            raise InputError("A saved point brings its own model and tissue. Leave those out, or leave out 'from'.")
        if result in earlier:
            return Earlier(result, label)
        if earlier and not (self._base / result).exists():
            raise InputError(unknown("step", result, earlier) + " Or give the path of a result folder.")
        saved = load_result(self._base / result)
        if label is None and saved.kind != "simulation" and table.verb == "patterns":
            raise InputError(f"Say at which 'point' of {result!r} it starts, such as ST1.")
        return saved if label is None else saved[label]


def _digest(system: System, origin: Any) -> str:
    tissue = system.tissue
    state = origin.state if isinstance(origin, Point) else getattr(origin, "end", {})
    own = {name: system.parameters[name] for name in system.model.parameters}
    digest = hashlib.sha256(repr((system.model.to_toml(), own, tissue.labels.tolist())).encode())
    ghosts = [tissue.ghost] if tissue.ghost.any() else []  # stored digests of other tissues have no such part
    for array in (tissue.pairs, tissue.sizes, tissue.contacts, tissue.neumann, *ghosts, *state.values()):
        # Generated tissues may differ in their last digits from one machine to the next.
        digest.update(np.ascontiguousarray(array, dtype=np.float32).tobytes())
    for values in system.fields.values():
        digest.update(np.asarray(values + 0.0, dtype="<f8").tobytes())
    for row in geometry_rows(system.model, tissue).values():
        # Adding the largest coordinate hides the rounding errors of those that should be 0.
        digest.update(np.asarray(row + 2 * abs(row).max(), dtype="<f4").tobytes())
    return digest.hexdigest()
