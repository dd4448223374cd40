"""Which states to show beside a diagram."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from auxauto._base.arrays import Integers
from auxauto.errors import InputError
from auxauto.results.point import Point
from auxauto.results.result import stored_of
from auxauto.views.diagrams.diagram import Diagram

MOST_SNAPSHOTS = 8
_USUAL = 4


class Snapshot(NamedTuple):
    name: str
    place: tuple[float, float]
    point: Point
    stability: str
    needs_mark: bool


def choose_snapshots(diagram: Diagram, named: Sequence[str | Point] | None) -> list[Snapshot]:
    """Choose the named points, or else the requested values, or else a state of each stable stretch and the last."""
    if named is None:
        requested = [point for point in diagram.branch.points if point.type == "UZ"]
        if not requested:
            return [_at_step(diagram, step, "ABCD"[k]) for k, step in enumerate(_steps_to_show(diagram))]
        named = [requested[k] for k in evenly(len(requested), _USUAL)]
    labels: list[Any] = [named] if isinstance(named, str) else [getattr(point, "label", point) for point in named]
    if len(labels) > MOST_SNAPSHOTS:
        raise InputError(f"At most {MOST_SNAPSHOTS} patterns fit beside a diagram, not {len(labels)}.")
    return [_at_point(diagram, diagram.branch[label], label.upper()) for label in labels]


def evenly(count: int, most: int) -> Integers:
    """Return at most `most` evenly spaced indices below `count`, with the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def stability_in_words(point: Point) -> str:
    return "" if point.changes_stability else "unstable" if point.unstable[0] else "stable"


def _at_point(diagram: Diagram, point: Point, name: str) -> Snapshot:
    return Snapshot(
        name, diagram.places[point.label], point, stability_in_words(point), point not in diagram.major_points()
    )


def _at_step(diagram: Diagram, step: int, name: str) -> Snapshot:
    branch = diagram.branch
    is_critical = any(p.multiplicity and diagram.places[p.label][0] == diagram.steps[step, 0] for p in branch.points)
    stability = "" if is_critical or not branch.certain[step] else "unstable" if branch.unstable[step] else "stable"
    return Snapshot(name, tuple(diagram.steps[step]), branch.at_step(step), stability, True)


def _steps_to_show(diagram: Diagram) -> list[int]:
    branch = diagram.branch
    unstable, last = branch.unstable, branch.steps - 1
    runs = [list(run) for is_stable, run in groupby(range(branch.steps), lambda k: unstable[k] == 0) if is_stable]
    # The first stretch leaves a flat state, so its pattern shows best near its end.
    steps = [run[int(len(run) * (0.9 if run[0] == 0 else 0.5))] for run in runs if run[-1] != last]
    steps = sorted({*(steps or [last // 3, 2 * last // 3]), last})
    states, chosen = stored_of(branch).states, [steps[k] for k in evenly(len(steps), _USUAL)]
    # A flat branch looks the same all along.
    return chosen[-1:] if all(np.allclose(states[step], states[last]) for step in chosen) else chosen
