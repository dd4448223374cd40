"""The two parts of a census that any worker can do: settling one start, and following one pattern."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.files import scratch_folder
from auxauto.continuation.settings import Settings
from auxauto.continuation.stable_stretch import StableStretch
from auxauto.continuation.starts.equilibria import from_steady_state
from auxauto.engines.choice import choose_engine
from auxauto.engines.interface import Engine, StoppedShortError
from auxauto.errors import ComputationError
from auxauto.simulation.attractors import STABLE, Fate, Settler
from auxauto.simulation.random_starts import RandomStarts, Sampling
from auxauto.system import System
from auxauto.system.copies import Copies

CHECK_EVERY = 25
FINER = 20
_MOST_STEPS_KEPT = 24
_STRAIGHT = 0.003


class Settled(NamedTuple):
    fate: Fate
    ends_elsewhere: bool | None
    """A start that is settled again with finer steps says here whether that changed its outcome."""


class SettleStarts(NamedTuple):
    system: System
    around: Floats
    sampling: Sampling
    tolerance: float

    def prepare(self) -> Callable[[int], Settled]:
        starts = RandomStarts(self.system, self.around, self.sampling)
        settle, copies = Settler(self.system, starts.scales, starts.may_be_negative), Copies(self.system, starts.scales)

        def settled(number: int) -> Settled:
            fate = settle(*starts[number], self.tolerance)._replace(swings=None)
            if number % CHECK_EVERY != CHECK_EVERY // 2:
                return Settled(fate, None)
            finer = settle(*starts[number], self.tolerance / FINER)._replace(swings=None)
            is_same = finer.kind == fate.kind and (fate.kind != STABLE or copies.are_equal(fate.state, finer.state))
            return Settled(finer, not is_same)

        return settled


class StableRange(NamedTuple):
    """A pattern is stable between the first and the last of these values, which rise."""

    values: Floats
    states: Floats
    certain: list[bool]
    ends: list[str]
    """Each end has the type of its point, which is "EP" where the range ends first."""
    note: str


class FollowPatterns(NamedTuple):
    system: System
    settings: Settings
    engine: str

    def prepare(self) -> Callable[[Floats], StableRange | Exception]:
        return self._followed

    def _followed(self, state: Floats) -> StableRange | Exception:
        """Return the error of an engine that has failed, so that the census can end with its cause."""
        (low, high), here = self.settings.bounds, self.system.parameters[self.settings.param]
        try:
            with closing(choose_engine(self.system, self.engine)) as engine:
                down, up = (self._one_way(state, way, engine) for way in ((high, low), (low, high)))
        except StoppedShortError as stop:
            return ComputationError(str(stop))
        return StableRange(
            np.r_[down.values[::-1], here, up.values],
            np.vstack([down.states[::-1], state, up.states]),
            [*down.certain[::-1], True, *up.certain],
            down.ends + up.ends,
            down.note or up.note,
        )

    def _one_way(self, state: Floats, way: tuple[float, float], engine: Engine) -> StableRange:
        """Keep only those steps after the start that its line needs, since there may be thousands of patterns."""
        try:
            start = from_steady_state(self.system, replace(self.settings, range=way), state)
        except ComputationError as error:
            return StableRange(np.empty(0), np.empty((0, len(state))), [], ["UR"], str(error))
        with scratch_folder() as folder:
            steps = list((stretch := StableStretch(start, engine, folder)).steps())
        scales = start.curve.whole_state(start.curve.units)
        notes = [point.entry["note"] for step in steps for point in step.points if point.entry["type"] == "UR"]
        places = np.array([[*step.row.state / scales, step.row.values[0] / abs(way[1] - way[0])] for step in steps])
        rows = [steps[number].row for number in _shaping(places)[1:]]
        return StableRange(
            np.array([row.values[0] for row in rows]),
            np.array([row.state for row in rows]) if rows else np.empty((0, len(state))),
            [row.certain and not notes for row in rows],
            [stretch.end.entry["type"] if stretch.end else "EP"],
            "".join(notes[:1]),
        )


def _shaping(places: Floats) -> list[int]:
    """Choose the first and the last of these points, and those between without which the line would stray most."""
    kept, steps = sorted({0, len(places) - 1}), np.arange(len(places))
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1))]
    while 1 < len(kept) < _MOST_STEPS_KEPT:
        after = np.searchsorted(kept, steps).clip(1)
        first, last = np.array(kept)[after - 1], np.array(kept)[after]
        shares = ((along - along[first]) / (along[last] - along[first] + 1e-300))[:, None]
        errors = np.linalg.norm(places - (1 - shares) * places[first] - shares * places[last], axis=1)
        if errors.max() <= _STRAIGHT * along[-1]:
            break
        kept = sorted({*kept, int(errors.argmax())})
    return kept
