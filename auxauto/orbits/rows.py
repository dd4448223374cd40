"""The steps and points of a branch of orbits, and their form in a result folder."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.analysis.orbit import Orbit, phases_of
from auxauto.orbits.crossings import Event
from auxauto.orbits.floquet import INACCURATE
from auxauto.orbits.solver import Sample
from auxauto.results.point import plain_entry
from auxauto.results.stored import Stored
from auxauto.system import System

_LOOKS_PER_INTERVAL = 16


@dataclass(frozen=True, eq=False)
class Step:
    """Without its orbit, so that a long branch stays small."""

    row: list[float]
    state: Floats
    multipliers: Complexes

    @classmethod
    def of(cls, sample: Sample, variables: int, unstable: int) -> Step:
        orbit, multipliers = sample.orbit, sample.multipliers
        squares = (orbit.states.reshape(len(orbit.states), -1, variables) ** 2).sum(axis=1)
        measures = [*extents(orbit, variables).ravel(), *np.sqrt(orbit.weights @ squares)]
        certain = multipliers.certain and multipliers.unstable == unstable
        row = [orbit.value, orbit.period, multipliers.error, *measures, unstable, certain]
        return cls(row, orbit.states[0].copy(), multipliers.all)


@dataclass(frozen=True, eq=False)
class Mark:
    event: Event
    unstable: tuple[int, int]


Entry = Step | Mark


def marks_of(events: list[Event], unstable: int) -> list[Mark]:
    counts = accumulate((event.change for event in events), initial=unstable)
    return [Mark(event, pair) for event, pair in zip(events, pairwise(counts), strict=True)]


def extents(orbit: Orbit, variables: int) -> Floats:
    """By variable, the `EXTENTS` of the table."""
    states = orbit.at(phases_of(orbit.mesh, _LOOKS_PER_INTERVAL)).reshape(
        -1, orbit.states.shape[1] // variables, variables
    )
    norms = np.linalg.norm(states, axis=1)
    amplitudes = np.ptp(states, axis=0).max(axis=0) / 2 * np.any(orbit.states != orbit.states[0])
    return np.array(
        [amplitudes, states.min(axis=(0, 1)), states.max(axis=(0, 1)), norms.min(axis=0), norms.max(axis=0)]
    )


def backwards(entries: list[Entry]) -> list[Entry]:
    return [replace(e, unstable=(e.unstable[1], e.unstable[0])) if isinstance(e, Mark) else e for e in entries[::-1]]


def stored_form(system: System, summary: dict[str, Any], entries: list[Entry], ends: tuple[Sample, Sample]) -> Stored:
    """`entries` begin and end with the steps of the `ends`, but for requested values that lie on them."""
    steps = [entry for entry in entries if isinstance(entry, Step)]
    first, last = (
        Mark(Event("EP", s, 0), (int(step.row[-2]),) * 2) for s, step in zip(ends, (steps[0], steps[-1]), strict=True)
    )
    shape, (param,) = (system.tissue.cells, len(system.model.variables)), summary["free"]
    numbers: Counter[str] = Counter()
    vectors: list[Floats] = []
    points, passed = [], 0
    for entry in (first, *entries, last):
        if isinstance(entry, Step):
            passed += 1
            continue
        event, orbit, step = entry.event, entry.event.sample.orbit, min(passed, len(steps) - 1)
        numbers[event.type] += 1
        rows = [len(vectors), len(vectors) + len(orbit.states)]
        vectors += [*orbit.states, orbit.states[0], np.zeros(system.size)]
        values = {**system.parameters, param: orbit.value}
        points.append(
            plain_entry(f"{event.type}{numbers[event.type]}", event.type, values, 0, rows[1])
            | {
                "unstable": list(entry.unstable),
                "multiplicity": event.multiplicity,
                "residual": event.residual,
                "note": event.note,
                "parameter_tangent": {param: 0.0},
                "step": step,
                **({"last_step": step} if event.type == "UR" else {}),
                "period": orbit.period,
                "amplitudes": dict(zip(system.model.variables, extents(orbit, shape[1])[0].tolist(), strict=True)),
                "multiplier_error": event.sample.multipliers.error,
                "multipliers": _parts(event.sample.multipliers.all).tolist(),
                "orbit_rows": rows,
                "times": (orbit.phases * orbit.period).tolist(),
            }
        )
    table = np.array([step.row for step in steps], float)
    return Stored(
        summary | {"warnings": _warnings(param, table), "steps": len(steps), "points": points},
        system,
        table,
        np.reshape([step.state for step in steps], (-1, *shape)),
        np.reshape(vectors, (-1, *shape)),
        (),
        _parts(np.array([step.multipliers for step in steps])),
    )


def _parts(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)


def _warnings(param: str, table: Floats) -> list[str]:
    values, errors = table[table[:, 2] > INACCURATE][:, [0, 2]].T
    if not len(values):
        return []
    return [
        f"The multipliers are inaccurate at {len(values)} of {len(table)} steps, between {param}={values.min():.8g} "
        f"and {values.max():.8g}: their error, seen in the one that should be 1, reaches {errors.max():.2g}. "
        "Stability is not certain there, and bifurcations may be missed. More intervals may help."
    ]
