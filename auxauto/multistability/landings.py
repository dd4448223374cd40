"""Where the tissue goes from a state that has just lost its stability."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.files import scratch_folder
from auxauto.continuation.settings import Settings
from auxauto.continuation.stable_stretch import StableStretch
from auxauto.continuation.starts.equilibria import Start, from_steady_state
from auxauto.engines.interface import Engine, StoppedShortError
from auxauto.errors import ComputationError
from auxauto.results.recorder import NewPoint
from auxauto.simulation.attractors import PERIODIC, STABLE, UNDECIDED, Fate, Settler
from auxauto.simulation.initial import typical_sizes
from auxauto.simulation.random_starts import may_be_negative
from auxauto.system import System
from auxauto.system.copies import Copies
from auxauto.system.symmetry import Symmetry

# A loop has few jumps, and each decides all that follows. So they get finer steps than the starts of a census.
_TOLERANCE = 0.01
_JUST_BEYOND = 1e-5
_STRIDES_IN_THE_RANGE = 100
_SHORTEST_STRIDE = 1e-3
# These changes of the state, and the pushes, are in units of its scales.
GRADUAL, _SUDDEN, LARGE = 0.05, 0.3, 1.0
_PUSH, _PUSH_OF_A_SWING = 1e-4, 0.03
_RANDOM_PUSHES = 4
_SAME_PERIOD = 0.01
_COPIES = "Other pushes lead to symmetric copies."
_DIFFERENT = "Other pushes lead to other states."


class Landing(NamedTuple):
    fate: Fate
    value: float
    note: str = ""
    """There is a note only if the outcome depends on the push."""

    @property
    def states(self) -> Floats:
        """These are the states of a motion, or the one state at rest."""
        return self.fate.state[None] if self.fate.swings is None else self.fate.swings


class Jumper:
    """A jumper settles a tissue at values of one parameter, which goes from one end of a range to the other."""

    def __init__(self, system: System, settings: Settings, engine: Engine, state: Floats, seed: int) -> None:
        """The `state`, at the system's values of the parameters, gives the variables their scales and their signs."""
        self._system, self._settings, self._engine, self._seed = system, settings, engine, seed
        self.parameter, self.way, self.scales = settings.param, settings.range, typical_sizes(system, state)
        self._settler = Settler(system, self.scales, may_be_negative(system, state))
        self.width, self.sign = abs(self.way[1] - self.way[0]), float(np.sign(self.way[1] - self.way[0]))
        self.stride = self.width / _STRIDES_IN_THE_RANGE
        """Where no branch can be followed, the parameter moves in steps of this length."""

    def ahead(self, value: float, distance: float) -> float:
        """Go this far along the way, but not beyond its end."""
        return float(np.clip(value + self.sign * distance, min(self.way), max(self.way)))

    def just_beyond(self, value: float) -> float:
        return self.ahead(value, _JUST_BEYOND * float(np.clip(abs(value), self.width / 100, 10 * self.width)))

    def is_unstable(self, state: Floats, value: float) -> bool:
        self._settler.set_parameters(**{self.parameter: value})
        return self._settler.is_unstable(state)

    def settle(self, state: Floats, value: float, period: float | None = None) -> Fate:
        """Return a state at rest or a motion that swings, or else raise `StoppedShortError`."""
        return _required(self._attempt(state, value, period), value)

    def step_from(self, state: Floats, value: float, stride: float) -> tuple[Landing, bool]:
        """Settle a stride further on, or less far if the state changes much. Say if it does so even in a tiny step."""
        while True:
            fate = self.settle(state, ahead := self.ahead(value, stride))
            is_sudden = fate.swings is not None or self.distance(fate.state, state) > _SUDDEN
            if not is_sudden or fate.swings is not None or stride < _SHORTEST_STRIDE * self.stride:
                return Landing(fate, ahead), is_sudden
            stride /= 4

    def distance(self, states: Floats, other: Floats) -> float:
        return float((abs(states - other) / self.scales).max())

    def pushed(self, point: NewPoint) -> list[Floats]:
        """List the slightly disturbed states from which the tissue may leave a point. A plain fold needs no push."""
        state = point.vectors[0]
        if point.entry["type"] == "LP" and point.entry["multiplicity"] == 1 and not self._is_symmetric(state):
            return [state]
        return [self._settler.disturbed(state, push) for push in self._pushes(point)]

    def landing(self, point: NewPoint, value: float) -> Landing:
        """Settle from a point at this value, and see whether the outcome depends on the push."""
        fates: list[Fate] = []
        for state in self.pushed(point):
            fates.append(self._attempt(state, value))
            if is_subcritical_hopf(point):
                fates[-1] = self._grown(fates[-1], point, value)
            if fates[0].swings is not None:  # a motion that goes on is too dear to follow again
                break
        # One push may make the solution blow up, while the opposite one does not.
        fates.sort(key=lambda fate: (not _is_clear(fate), fate.kind == UNDECIDED))
        return Landing(_required(fates[0], value), value, self._dependence(fates, point))

    def beyond_gentle_hopf(self, point: NewPoint, value: float) -> Landing:
        """Right beside its Hopf point, a cycle grows too slowly to be seen. So come nearer only if it is missed."""
        for cuts in range(4):
            if (landing := self.landing(point, self.ahead(value, self.stride / 4**cuts))).fate.swings is not None:
                break
        if landing.fate.swings is None or self.distance(landing.fate.swings, point.vectors[0]) < LARGE:
            return landing
        # So large a motion may not have grown from the point at all, and then exists right beside it too.
        nearer = self._attempt(landing.fate.state, self.just_beyond(value), landing.fate.period)
        return landing._replace(fate=nearer, value=self.just_beyond(value)) if nearer.kind == PERIODIC else landing

    def moved_back(self, rest: Landing, to: float) -> Landing:
        """Take a stable state back along its branch to an earlier value, if it is stable that far."""
        point = None if rest.value == to else self._first_behind(rest, to)
        is_there = point is not None and point.entry["type"] == "UZ"
        return rest._replace(fate=Fate(STABLE, point.vectors[0]), value=to) if point and is_there else rest

    def end_behind(self, rest: Landing, since: float) -> NewPoint | None:
        """Find the point at which a stable state became stable, if that was after the value `since`."""
        point = self._first_behind(rest, since)
        return point if point and point.entry["type"] != "UZ" else None

    def _grown(self, fate: Fate, hopf: NewPoint, value: float) -> Fate:
        """Small swings about a subcritical point grow, but so slowly that they can pass for a cycle. So double them."""
        centre, before = hopf.vectors[0], 0.0
        while fate.swings is not None and fate.period:
            size, turns = self.distance(fate.swings, centre), fate.period * hopf.entry["frequency"] / (2 * np.pi)
            has_left = size >= LARGE or (fate.kind == PERIODIC and abs(turns - 1) > _SAME_PERIOD)
            if has_left or size <= 1.5 * before:  # swings that fall back have found a small cycle
                break
            doubled = self._settler.disturbed(centre, 2 * (fate.state - centre) / self.scales)
            fate, before = self._attempt(doubled, value, fate.period), size
        return fate

    def _first_behind(self, rest: Landing, to: float) -> NewPoint | None:
        settings = replace(self._settings, range=(self.way[1], self.way[0]), at=(to,))
        with scratch_folder() as folder, suppress(StoppedShortError):
            stretch = StableStretch(start_at(self._system, settings, rest), self._engine, folder)
            with closing(stretch.steps()) as steps:
                reached = (point for step in steps for point in step.points if point.entry["type"] == "UZ")
                return next(reached, None) or stretch.end
        return None

    def _attempt(self, state: Floats, value: float, period: float | None = None) -> Fate:
        self._settler.set_parameters(**{self.parameter: value})
        return self._settler(state, np.random.default_rng(self._seed), _TOLERANCE, period)

    def _pushes(self, point: NewPoint) -> Iterator[Floats]:
        entry, random = point.entry, np.random.default_rng(self._seed)
        size, modes = _PUSH_OF_A_SWING if entry["type"] == "HB" else _PUSH, point.vectors[2:] / self.scales
        if entry["type"] == "LP":
            yield 0 * self.scales
        if entry["type"] == "LP" or not len(modes):
            directions = list(random.standard_normal((_RANDOM_PUSHES // 2, len(self.scales))))
        else:
            directions = [
                modes[0],
                *random.standard_normal((_RANDOM_PUSHES * (entry["multiplicity"] > 1), len(modes))) @ modes,
            ]
        for direction in directions:
            yield from (side * size * direction / abs(direction).max() for side in (1, -1))

    def _is_symmetric(self, state: Floats) -> bool:
        return not Symmetry.of(self._system, state).is_trivial

    def _dependence(self, fates: list[Fate], point: NewPoint) -> str:
        first, *others = fates
        if first.swings is not None and not others:
            if point.entry["multiplicity"] > 1:
                return "The symmetry allows several such motions."
            return "The opposite push may lead to another motion." * (point.entry["type"] == "BP")
        if not others:
            return ""
        copies = Copies(self._system, self.scales)
        if any(other.kind != first.kind or not copies.are_copies(first.state, other.state) for other in others):
            return _DIFFERENT
        return _COPIES * any(not copies.are_equal(first.state, other.state) for other in others)


def is_subcritical_hopf(point: NewPoint) -> bool:
    return point.entry["type"] == "HB" and point.entry["coefficients"].get("l1", 0) > 0


def start_at(system: System, settings: Settings, rest: Landing) -> Start:
    try:
        return from_steady_state(system.with_parameters(**{settings.param: rest.value}), settings, rest.fate.state)
    except ComputationError as error:
        raise StoppedShortError("no_landing", str(error)) from None


def _is_clear(fate: Fate) -> bool:
    return fate.kind in (STABLE, UNDECIDED) or fate.swings is not None


def _required(fate: Fate, value: float) -> Fate:
    if _is_clear(fate):
        return fate
    cause = fate.cause or "It neither comes to rest nor swings."
    raise StoppedShortError("no_landing", f"The tissue could not be followed in time at {value:.8g}. {cause}")
