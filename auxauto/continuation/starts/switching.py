"""The start of the other branch through a branch point."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.linalg

from auxauto._base.arrays import Array, Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.continuation.scaling.scales import branch_scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.signs import Signs
from auxauto.continuation.starts.equilibria import Start
from auxauto.errors import ComputationError, InputError
from auxauto.results.point import Point, tangent_of
from auxauto.system.symmetry import Symmetry

_FIRST_STEPS = (4e-3, 3e-2, 4e-4)
_MOST_SEEDS = 24
_MANY_UNKNOWNS = 400
_NOTHING = 1e-11
_SAME_DIRECTION = 0.999
_SAME_PATTERN = 0.9
_BENDS = (0.0, 1.0, -1.0)


def across(point: Point, settings: Settings, side: int, choice: int) -> Start:
    """Start the other branch through a branch point. If only one side keeps the variables' signs, that is side 1."""
    branch_point = _BranchPoint(point, settings)
    departures = branch_point.departures(choice)
    if not departures:
        raise ComputationError(f"No branch other than the old one was found to leave {point.label}.")
    if choice > len(departures):
        raise InputError(
            f"{point.label} has {len(departures)} pattern(s) to switch to, so there is no choice {choice}."
        )
    direction, bend = departures[choice - 1]
    halves = [branch_point.first_step(_Departure(sign * direction, bend)) for sign in (1, -1)]
    if [start and _keeps_signs(start) for start in halves] == [False, True]:
        halves.reverse()
    if (start := halves[side < 0]) is None:
        others = f" Try another of its {len(departures)} modes." if len(departures) > 1 else ""
        raise ComputationError(f"No branch other than the old one was found to leave {point.label}.{others}")
    note = f"{point.label} has {len(departures)} patterns; this is choice {choice}." * (len(departures) > 1)
    return replace(start, note=note, hold_symmetry=point.multiplicity > 1)


def choices_at(point: Point, settings: Settings) -> int:
    """Count the patterns that can be switched to at a branch point."""
    return len(_BranchPoint(point, settings).departures(1))


def _keeps_signs(start: Start) -> bool:
    return not Signs(start.curve, start.node.x).changed_at(start.curve, (start.first or start.node).x)


class _Departure(NamedTuple):
    direction: Floats
    """This unit null vector of [J, df/dp] is normal to the old tangent."""
    bend: float = 0.0
    """A bend puts the guess on a parabola in the parameter, where the rest of a double eigenvalue is off zero."""


class _BranchPoint:
    """A branch point finds the branches that leave it. Its vectors are for the whole tissue."""

    def __init__(self, point: Point, settings: Settings) -> None:
        system, self._settings = point.system, settings
        self.x = np.append(system.vector(point.state), point.parameters[settings.param])
        scales = branch_scales(system, settings.param, self.x[:-1], settings.bounds)
        self.whole = whole = Curve(system, settings.param, Symmetry.none(system), scales)
        old = tangent_of(point, settings.param)
        assert old is not None
        self.old = old / whole.norm(old)
        vectors = np.column_stack([system.vector(vector) for vector in point.eigenvectors])
        basis, triangle = np.linalg.qr(vectors / whole.units[:-1, None])
        self.kernel = basis * np.sign(np.diag(triangle))
        """These orthonormal columns span the Jacobian's kernel, in units of the scales."""

    def departures(self, wanted: int) -> list[_Departure]:
        whole, x, kernel, old = self.whole, self.x, self.kernel, self.old / self.whole.units
        if abs(old[-1]) <= 1e-6 and np.linalg.norm(kernel.T @ old[:-1]) > 0.5:
            # The old branch is vertical here; the other one passes straight through in the parameter.
            solve = whole.linearised(x).solver(1e-7 * whole.scales.rate)
            response = solve(-whole.by_parameter(x) / whole.units[:-1]) * whole.units[-1]
            return list(map(_Departure, self._normal([np.append(response - kernel @ (kernel.T @ response), 1.0)])))
        patterns, are_singled_out = symmetric_patterns(whole, x, kernel)
        directions = self._normal([np.append(vector, 0.0) for vector in patterns])
        return list(map(_Departure, directions)) if are_singled_out else self._searched(directions, wanted)

    def first_step(self, departure: _Departure, lengths: Sequence[float] = _FIRST_STEPS) -> Start | None:
        """Take one step in a plane that runs beside the old branch, and so can meet only a new one."""
        system, units = self.whole.system, self.whole.units
        state, direction = (np.where(abs(v / units) > _NOTHING, v, 0) for v in (self.x, departure.direction))
        symmetry = Symmetry.of(system, state[:-1], direction[:-1])
        curve = Curve(system, self.whole.parameter, symmetry, self.whole.scales)
        x, direction = curve.reduce(self.x), curve.reduce(direction)
        for length in lengths:
            guess = x + length * direction
            guess[-1] += departure.bend * length**2 * units[-1]
            try:
                first = curve.correct(guess, direction, reach=100 * length)
            except OffCurveError:
                continue
            if not _is_on_old_branch(self.whole, curve.expand(x), self.old, curve.expand(first.x)):
                node = Node(x, (first.x - x) / curve.norm(first.x - x))
                return Start(curve, node, self._settings, is_critical=True, first=first)
        return None

    def _normal(self, scaled: Iterable[Floats]) -> list[Floats]:
        whole = self.whole
        normal = [v - whole.inner(v, self.old) * self.old for v in (vector * whole.units for vector in scaled)]
        return [direction / whole.norm(direction) for direction in normal if whole.norm(direction) > 1e-9]

    def _searched(self, patterns: list[Floats], wanted: int) -> list[_Departure]:
        """Where no symmetry says which way branches leave, Newton's method starts from all round the kernel.

        The patterns that lead to a branch come first, and then the branches on which the fewest unknowns move.
        On a large tissue the search ends with the patterns, if they give the `wanted` number.
        """
        dimension, whole = self.kernel.shape[1], self.whole
        mixtures = np.random.default_rng(0).standard_normal((_MOST_SEEDS * min(dimension, 4), dimension))
        seeds = self._normal(np.append(self.kernel @ seed, 0.0) for seed in [*_strongest(self.kernel), *mixtures])
        found: list[tuple[int, _Departure]] = []
        for (k, seed), bend in product(enumerate([*patterns, *seeds]), _BENDS):
            if k == len(patterns) and len(found) >= wanted and whole.system.size > _MANY_UNKNOWNS:
                break
            if not (start := self.first_step(_Departure(seed, bend), _FIRST_STEPS[:1])):
                continue
            tangent = start.curve.expand(start.node.tangent)
            (leaving,) = self._normal([tangent / whole.units])
            if all(abs(whole.inner(leaving, departure.direction)) < _SAME_DIRECTION for _, departure in found):
                scaled = abs(leaving / whole.units)[:-1]
                moving = np.flatnonzero(scaled > 0.05 * scaled.max())
                is_pattern = k < len(patterns) and whole.inner(leaving, seed) > _SAME_PATTERN
                departure = _Departure(leaving * (1 if is_pattern else np.sign(leaving[moving[0]])), bend)
                found.append((0 if is_pattern else len(moving), departure))
        return [departure for _, departure in sorted(found, key=lambda item: item[0])]


def symmetric_patterns(whole: Curve, x: Floats, kernel: Floats) -> tuple[list[Floats], bool]:
    """At a multiple point, branches leave along kernel vectors that some symmetry singles out.

    The kernel's share of a bump on one cell, or on two neighbours, keeps that bump's symmetry.
    The most symmetric patterns come first. The flag says whether their symmetry leaves them no freedom.
    """
    if kernel.shape[1] == 1:
        return [kernel[:, 0]], True
    found: list[tuple[tuple[int, int], Floats]] = []
    for seed in _bumps(Symmetry.of(whole.system, x[:-1]), kernel):
        vector = kernel @ (seed / np.linalg.norm(seed))
        profiles = np.sort(vector), np.sort(-vector)
        if any(np.allclose(profile, np.sort(other), atol=1e-7) for _, other in found for profile in profiles):
            continue
        symmetry = Symmetry.of(whole.system, x[:-1], vector)
        broken = np.column_stack([column - symmetry.expand(symmetry.reduce(column)) for column in kernel.T])
        free_directions = int(np.count_nonzero(scipy.linalg.svdvals(broken) < 1e-6))
        found.append(((free_directions, len(symmetry.copies)), vector))
    found.sort(key=lambda item: item[0])
    return [vector for rank, vector in found if rank[0] == found[0][0][0]], found[0][0][0] == 1


def _bumps(symmetry: Symmetry, kernel: Floats) -> list[Floats]:
    """Return the kernel's shares of a bump on one cell, and of one on two neighbours, in its strongest variable.

    For a variable on walls, the bumps lie on all walls of a cell, on both sides of a wall, and on one side.
    """
    layout, walls = symmetry.whole.layout, symmetry.whole.walls
    strongest = int(np.argmax(layout.totals((kernel**2).sum(axis=1))))
    bumps, classes = layout.values(kernel.T, strongest).T, symmetry.classes
    cells = np.unique(classes[: layout.cells], return_index=True)[1]
    if strongest >= layout.cell_variables:
        own = np.unique(symmetry.wall_classes, return_index=True)[1]
        around = np.column_stack([np.bincount(walls.source, column, layout.cells) for column in bumps.T])
        groups = [around[cells], bumps[own] + bumps[walls.reverse[own]], bumps[own]]
    else:
        pairs = np.column_stack([walls.source, walls.target])[
            (walls.source < walls.target) & (walls.target < layout.cells)
        ]
        groups = [
            bumps[cells],
            bumps[pairs[np.unique(np.sort(classes[pairs], axis=1), axis=0, return_index=True)[1]]].sum(axis=1),
        ]
    return [seed for group in groups for seed in _strongest(group)]


def _strongest(seeds: Array) -> Floats:
    strength = np.linalg.norm(seeds, axis=1)
    order = np.argsort(-strength.round(9), kind="stable")
    return seeds[order[strength[order] > 1e-6][:_MOST_SEEDS]]


def _is_on_old_branch(whole: Curve, origin: Floats, old: Floats, x: Floats) -> bool:
    """Compare x with the old branch's point that is equally far along the old tangent."""
    along = whole.inner(x - origin, old)
    on_tangent = origin + along * old
    if abs(along) <= whole.norm(x - on_tangent):
        return False
    try:
        return whole.norm(whole.correct(on_tangent, old).x - x) <= 0.01 * whole.norm(x - on_tangent)
    except OffCurveError:
        return True
