"""The states that a page holds of a result: all its points, and as many steps as there is room for."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.results.branch import BranchData
from auxauto.results.loop import PERIOD
from auxauto.results.point import Point
from auxauto.results.result import stored_of
from auxauto.results.trajectory import TrajectoryData
from auxauto.simulation.eigenmodes import eigenvalues
from auxauto.system.layout import by_variable, layout_of
from auxauto.views.diagrams.diagram import place_of
from auxauto.views.diagrams.snapshots import evenly

_MOST_EIGENVALUES = 400
_LARGEST_MULTIPLIER = 1e38  # the page holds single precision


class Frame(NamedTuple):
    place: Mapping[str, float]
    """The place has the free parameters and, in a simulation, the time."""
    parameters: Mapping[str, float]
    """These are the free parameters alone."""
    state: Mapping[str, Floats]
    step: int
    point: Point | None
    unstable: int | None
    """The count is None where it is not certain, and in a simulation."""


def frames_of(result: BranchData | TrajectoryData, most: int) -> list[Frame]:
    """Choose all the points and evenly spaced steps, about `most` in all, in order along the result."""
    places = dict(result.parameters) if isinstance(result, BranchData) else {"time": result.times, **result.parameters}
    count = len(next(iter(places.values())))
    points = list(result.points) if isinstance(result, BranchData) else []
    if result.kind == "patterns":  # a census may have any number, and the commonest come first
        count, points = points[most].step if len(points) > most else count, points[:most]
    spread = evenly(count, max(most - len(points), most // 4, 2)).tolist()
    # The end points stand for the first and the last step.
    ends = [point.step for point in points[:1] + points[-1:] if point.type == "EP"]
    ends += [point.step for point in points if point.type == "ST"]
    states, free = stored_of(result).states, [name for name in result.parameters if name in result.system.parameters]
    counts = np.where(result.certain, result.unstable, -1) if isinstance(result, BranchData) else np.full(count, -1)
    frames = [
        Frame(
            {name: float(values[step]) for name, values in places.items()},
            {name: float(places[name][step]) for name in free},
            by_variable(result.system, states[step]),
            step,
            None,
            int(counts[step]) if counts[step] >= 0 else None,
        )
        for step in spread
        if step not in ends
    ]
    frames += [
        Frame(
            place_of(point, result),
            {name: point.parameters[name] for name in free},
            point.state,
            point.step,
            point,
            None if point.type == "UR" else min(point.unstable),
        )
        for point in points
        if isinstance(result, BranchData)
    ]
    return sorted(frames, key=lambda frame: frame.step + 0.5 * (frame.point is None))


def by_interest(frames: list[Frame]) -> list[int]:
    """Order the frames so that those that matter most come first, and any first few are spread along the result."""
    main = [k for k, frame in enumerate(frames) if frame.point and _is_main(frame.point)]
    points = [k for k, frame in enumerate(frames) if frame.point]
    # The page opens at the first of the main points, or else at the end.
    first = [*main[:1], len(frames) - 1]
    requested = [k for k, frame in enumerate(frames) if frame.point and frame.point.type == "UZ"]
    groups = (main + requested, points, list(range(len(frames))))
    return list(dict.fromkeys(first + [k for group in groups for k in _coarse_to_fine(group)]))


def _is_main(point: Point) -> bool:
    return point.changes_stability or point.type == "LP"


def _coarse_to_fine(items: list[int]) -> list[int]:
    """Order items by the reversed bits of their places: 0, 4, 2, 6, 1, 5, 3, 7."""
    return [items[k] for k in sorted(range(len(items)), key=lambda k: f"{k:032b}"[::-1])]


def is_moving(result: BranchData | TrajectoryData, frame: Frame) -> bool:
    """Say whether a frame of a loop is a moment of an oscillation."""
    return result.kind == "hysteresis" and bool(stored_of(result).table[frame.step, PERIOD] != 0)


def spectrum_of(result: BranchData | TrajectoryData, frame: Frame) -> tuple[Complexes, str]:
    """Return the spectrum's upper half, rightmost first, and a note on what is left out. A simulation has none."""
    if isinstance(result, TrajectoryData):
        return np.empty(0, complex), ""
    if is_moving(result, frame):
        return np.empty(0, complex), "none, since the tissue moves"
    if result.multipliers is not None:
        values = frame.point.multipliers if frame.point else result.multipliers[frame.step]
        known = values[np.isfinite(values) & (values != 0)]
        upper = known[known.imag >= 0][:_MOST_EIGENVALUES]
        is_whole = len(known) == result.system.size and len(upper) < _MOST_EIGENVALUES
        return np.where(abs(upper) > _LARGEST_MULTIPLIER, np.inf, upper), "" if is_whole else "the leading ones"
    state = layout_of(result.system).from_values(list(frame.state.values()))
    found = eigenvalues(result.system.with_parameters(**frame.parameters), state, _MOST_EIGENVALUES)
    upper = found.values[found.values.imag >= 0]
    floor = upper[_MOST_EIGENVALUES].real if len(upper) > _MOST_EIGENVALUES else found.floor
    which = "" if np.isinf(floor) else f"{'all' if found.complete else 'some of those'} right of {floor:.2g}"
    return upper[:_MOST_EIGENVALUES], which
