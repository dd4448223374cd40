"""The [[track]] tables of a run file: curves in two parameters from the points of its branch."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from itertools import chain, count
from pathlib import Path

import numpy as np

from auxauto.api.continuation import continue_bifurcation
from auxauto.api.results import Branch, load_result, with_diagram
from auxauto.errors import AuxautoError, InputError
from auxauto.results.point import Point
from auxauto.results.result import summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.destination import is_taken, settle
from auxauto.results.storage.inventory import Inventory
from auxauto.results.storage.transaction import Transaction
from auxauto.results.summary import read_summary
from auxauto.studies.run_file import RunFile, Track
from auxauto.system.comparison import difference

_Start = tuple[Track, str, Point, str | None]
"""A curve has a table, a name, a point to start from, and perhaps a kind that is asked for."""
_NEAR_ITS_END = 0.05


def track_all(
    run: RunFile,
    branch: Branch,
    writing: Transaction,
    overwrite: bool,
    resume: bool,
    announce: Callable[[str], None] | None,
) -> tuple[dict[str, Branch], list[str]]:
    """Return the curves by the names of their folders in `curves`, and the reasons why any could not be started.

    The map shows those that lie in the same two parameters as the first.
    """
    starts, failures = list[_Start](), []
    for track in run.track:
        for label in track.points:
            try:
                starts.append((track, label.strip().upper(), branch[label], None))
            except InputError as error:
                failures.append(f"[[track]]: {error}")
    started: list[tuple[Track, str]] = []
    curves: dict[str, Branch] = {}
    for track, wanted, point, kind in chain(starts, _junctions(started, curves)):
        name = next(free for k in count(1) if (free := wanted if k == 1 else f"{wanted}-{k}") not in curves)
        entry = f"{file_names.CURVES}/{name}"
        settle(folder := writing.place / entry)
        if announce:
            announce(f"Tracking {name} in {track.param}.")
        follow = partial(
            continue_bifurcation,
            point,
            track.param,
            track.range,
            curve=kind,
            max_steps=track.max_steps,
            at=track.at,
            max_step=track.max_step,
            engine=track.engine or "sparse",
            out=folder,
            title=name,
            progress=announce is not None,
        )
        stored = _stored_curve(folder, track, point) if resume else None
        may_replace = overwrite or (resume and _is_ours(writing, entry))
        if (stored and stored.complete) or may_replace or not is_taken(folder):
            writing.claim(Inventory.of(entries=[entry]))
        try:
            if stored and stored.complete:
                curves[name] = with_diagram(stored)
            elif stored and may_replace:
                with suppress(InputError):  # what is unfinished and cannot be resumed is computed again
                    curves[name] = follow(resume=True)
            if name not in curves:
                curves[name] = follow(overwrite=may_replace)
        except AuxautoError as error:
            failures.append(f"{name}: {error}")
            continue
        started.append((track, name))
        if curves[name].stop_reason == "interrupted":
            break
    if curves:
        from auxauto.views.api import save_figure  # matplotlib is slow to load

        plane = set(next(iter(curves.values())).parameters)
        shown = [curve for curve in curves.values() if set(curve.parameters) == plane]
        window = None if run.map is None else np.array([run.map.x, run.map.y]).T
        with writing.updating([file_names.MAP]) as draft:
            save_figure(shown, draft / file_names.MAP, title=run.title, window=window)
    return curves, failures


def _is_ours(writing: Transaction, entry: str) -> bool:
    """Tell whether a run wrote this curve. The first release recorded that only at its end, so not of a killed one."""
    if entry in Inventory.read(writing.place).entries:
        return True
    with suppress(InputError):
        return not (summary := read_summary(writing.place / entry)).get("complete") and "checksums" not in summary
    return False


def _junctions(started: list[tuple[Track, str]], curves: dict[str, Branch]) -> Iterator[_Start]:
    """Yield each wanted point that has no second curve yet, on the curves that are there when this is first read."""
    with_homoclinic: list[Point] = []
    for track, name in list(started):
        for point in curves[name]:
            is_wanted = point.type in map(str.upper, track.then) and point.multiplicity == 1
            if is_wanted and not _has_other_curve(point, curves[name], list(curves.values())):
                yield track, f"{name}-{point.label}", point, None
            is_born = point.type == "BT" and "HOMOCLINIC" in map(str.upper, track.then) and point.criticality is None
            is_reached = is_born and any(_shrinks_into(curve, point) for curve in curves.values())
            if is_born and not is_reached and not any(_is_same(point, other) for other in with_homoclinic):
                with_homoclinic.append(point)
                yield track, f"{name}-{point.label}-homoclinic", point, "homoclinic"


def _shrinks_into(curve: Branch, point: Point) -> bool:
    """A homoclinic curve ends a little short of the Bogdanov-Takens point that it shrinks into."""
    if curve.stop_reason != "shrunk_to_bogdanov_takens":
        return False
    for read in (lambda own: list(own.parameters.values()), lambda own: np.concatenate(list(own.state.values()))):
        first, last, here = (np.array(read(own)) for own in (curve.points[0], curve.points[-1], point))
        if not np.linalg.norm(last - here) < _NEAR_ITS_END * np.linalg.norm(first - here):
            return False
    return True


def _is_same(point: Point, other: Point) -> bool:
    return (
        other.type == point.type
        and all(np.allclose(other.state[name], values, rtol=1e-6, atol=1e-9) for name, values in point.state.items())
        and np.allclose(list(other.parameters.values()), list(point.parameters.values()), rtol=1e-6, atol=1e-9)
    )


def _has_other_curve(point: Point, curve: Branch, curves: list[Branch]) -> bool:
    return any(
        _is_same(point, other) and (found.kind != curve.kind or not np.isclose(other.frequency, point.frequency))
        for found in curves
        for other in found
    )


def _stored_curve(folder: Path, track: Track, point: Point) -> Branch | None:
    """Return the folder's curve if it was started from this point, with these settings."""
    with suppress(InputError):
        curve = load_result(folder)
        is_same = summary_of(curve)["settings"] == json.loads(json.dumps(asdict(track.settings(point.system))))
        starts = [list(system.parameters.values()) for system in (curve.system, point.system)]
        if (
            is_same
            and not difference(curve.system, point.system, but_for=point.parameters)
            and np.shape(starts[0]) == np.shape(starts[1])
            and np.allclose(starts[0], starts[1], rtol=1e-9)
        ):
            return curve
    return None
