"""Which states to show beside a diagram."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import InputError
from auxauto.views.diagrams.diagram import Diagram

MOST_SNAPSHOTS = 8
_USUAL = 4

Item = TypeVar("Item")


class Snapshot(NamedTuple):
    name: str
    place: tuple[float, float]
    values: Floats
    stability: str
    needs_mark: bool


def choose_snapshots(diagram: Diagram, labels: Sequence[str] | None) -> list[Snapshot]:
    """The named points. Otherwise the requested values, or else one state of each stable stretch and the last."""
    branch = diagram.branch
    if labels is None:
        labels = _spread([point.label for point in branch.points if point.type == "UZ"])
        if not labels:
            return [
                _at_step(diagram, step, letter) for step, letter in zip(_steps_to_show(diagram), "ABCD", strict=False)
            ]
    if len(labels) > MOST_SNAPSHOTS:
        raise InputError(f"At most {MOST_SNAPSHOTS} patterns fit beside a diagram, not {len(labels)}.")
    snapshots = []
    for label in labels:
        point = branch[label]
        stability = "" if point.changes_stability else "unstable" if point.unstable[0] else "stable"
        is_labelled = point in diagram.major_points()
        snapshots.append(
            Snapshot(
                label.upper(),
                diagram.places[point.label],
                point.state[diagram.variable],
                stability,
                not is_labelled,
            )
        )
    return snapshots


def _at_step(diagram: Diagram, step: int, name: str) -> Snapshot:
    branch = diagram.branch
    is_critical = any(p.multiplicity and diagram.places[p.label][0] == diagram.steps[step, 0] for p in branch.points)
    stability = "" if is_critical or not branch.certain[step] else "unstable" if branch.unstable[step] else "stable"
    return Snapshot(name, tuple(diagram.steps[step]), branch.states[diagram.variable][step], stability, True)


def _steps_to_show(diagram: Diagram) -> list[int]:
    branch = diagram.branch
    unstable, last = branch.unstable, branch.steps - 1
    runs = [list(run) for is_stable, run in groupby(range(branch.steps), lambda k: unstable[k] == 0) if is_stable]
    # The first stretch leaves a flat state, so its pattern shows best near its end.
    steps = [run[int(len(run) * (0.9 if run[0] == 0 else 0.5))] for run in runs if run[-1] != last]
    if not steps:
        steps = [last // 3, 2 * last // 3]
    states, chosen = branch.states[diagram.variable], _spread(sorted({*steps, last}))
    # A flat branch looks the same all along.
    return chosen[-1:] if all(np.allclose(states[step], states[last]) for step in chosen) else chosen


def _spread(items: list[Item]) -> list[Item]:
    return [items[k] for k in np.linspace(0, len(items) - 1, min(len(items), _USUAL)).round().astype(int)]
