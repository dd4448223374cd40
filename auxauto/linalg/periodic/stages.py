"""The steps of a collocation method for x' = J(t) x + g(t).

In a step of length h from x, the values Y at the nodes solve sum_j slope_ij (Y_j - x) / h - J_i Y_i = g_i.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from auxauto._base.arrays import Floats, Sparse
from auxauto._base.compiler import WORTH_COMPILING
from auxauto.linalg.compiled import routines_for
from auxauto.linalg.factoriser import entry_positions
from auxauto.linalg.long_rows import LongRows
from auxauto.linalg.lu import PatternLU, SingularError
from auxauto.linalg.multifrontal import Multifrontal

LARGEST_DENSE = 12
"""Up to this many unknowns, the matrix of each step is cheaper to form than to apply to a few vectors."""


@dataclass(frozen=True, eq=False)
class Scheme:
    nodes: Floats
    """The nodes lie in a step from 0 to 1."""

    @classmethod
    def gauss(cls, count: int) -> "Scheme":
        """Gauss's rule has the highest order, and is as good for growth as for decay. It hardly damps stiff modes."""
        return cls((legendre.leggauss(count)[0] + 1) / 2)

    @classmethod
    def radau(cls, count: int) -> "Scheme":
        """Radau IIA has one order less, and damps stiff modes."""
        return cls((np.sort(legendre.legroots([0] * (count - 1) + [-1, 1])) + 1) / 2)

    @cached_property
    def slopes(self) -> Floats:
        powers = np.vander(self.nodes, increasing=True)
        return powers @ np.linalg.inv(powers * self.nodes[:, None] / np.arange(1, len(self.nodes) + 1))

    @cached_property
    def weights(self) -> Floats:
        """The nodes have these weights in a mean over the step."""
        return self.to_end @ np.linalg.inv(self.slopes)

    @cached_property
    def to_end(self) -> Floats:
        return self.interpolation(np.ones(1))[0]

    def interpolation(self, places: Floats) -> Floats:
        """Return the matrix that takes Y - x to the change since the start of the step, at these places."""
        powers = np.arange(1, len(self.nodes) + 1)
        return places[:, None] ** powers @ np.linalg.inv(self.nodes[:, None] ** powers)


class Room:
    """This memory serves one `Steps` at a time. Fresh pages would cost more than the factorisation."""

    def __init__(self) -> None:
        self._numbers = np.empty(0)

    def __call__(self, rows: int, columns: int) -> Floats:
        if len(self._numbers) < rows * columns:
            del self._numbers
            self._numbers = np.empty(rows * columns * 5 // 4)
        return self._numbers[: rows * columns].reshape(rows, columns)


class StagePattern:
    """This is all that depends only on the scheme and on where J has entries. The stages follow each other."""

    def __init__(self, scheme: Scheme, jacobian: Sparse) -> None:
        self.scheme, self.size, self.stages = scheme, jacobian.shape[0], len(scheme.nodes)
        self.rows, self.columns = entry_positions(jacobian)
        size, whole, offsets = self.size, self.size * self.stages, self.size * np.arange(self.stages)
        of_jacobians = (self.columns + offsets[:, None]) * whole + self.rows + offsets[:, None]
        of_slopes = (offsets[:, None] + np.arange(size)) * whole + offsets[:, None, None] + np.arange(size)
        keys = np.union1d(of_jacobians, of_slopes)
        self._long_rows = LongRows(keys % whole, keys // whole)
        self._entries = self._long_rows.other_entries
        self._jacobian_slots = np.searchsorted(keys, of_jacobians.ravel())
        self._slopes = np.zeros(len(keys))
        self._slopes[np.searchsorted(keys, of_slopes)] = scheme.slopes[:, :, None]

    @property
    def bytes_per_step(self) -> int:
        if self.size <= LARGEST_DENSE:
            return 16 * (self.stages * self.size) ** 2
        return 8 * (self._multifrontal.entries if self._multifrontal else self._pivoting.most_entries)

    def factorised(self, entries: Floats, lengths: Floats, room: Room) -> list[Callable[[Floats], Floats]]:
        """Factorise the equations of each step, given the entries of J at its nodes."""
        plan, solvers = self._multifrontal, list[Callable[[Floats], Floats]]()
        for own, length, values in zip(entries, lengths, room(len(lengths), plan.entries if plan else 0), strict=True):
            data = self._slopes / length
            data[self._jacobian_slots] -= own.ravel()
            others = self._long_rows.others(data)
            factors = plan(others, values) if plan else None
            if factors and not self._long_rows.longest:
                solvers.append(factors.in_lanes)
            else:
                solvers.append(self._long_rows.added_to(factors or self._pivoting(others, many_solves=True), data))
        return solvers

    @cached_property
    def _multifrontal(self) -> Multifrontal | None:
        routines = routines_for(WORTH_COMPILING)
        return Multifrontal(routines, *self._entries) if routines else None

    @cached_property
    def _pivoting(self) -> PatternLU:
        return PatternLU(*self._entries)


class Steps:
    """These are the steps of one period. `entries` has those of J for each step and node."""

    def __init__(self, pattern: StagePattern, entries: Floats, lengths: Floats, room: Room) -> None:
        if not np.isfinite(entries).all():
            raise SingularError
        self.scheme, self.size, self.count = pattern.scheme, pattern.size, len(lengths)
        self._pattern, self._entries, self._lengths, self._room = pattern, entries, lengths, room
        self._start_factors = self.scheme.slopes.sum(axis=1)[:, None, None] / lengths[:, None, None, None]

    def responses(self, forcing: Floats | None = None) -> Floats:
        """Return the stages of all steps at once: for each unit vector as x, and then for each column of g."""
        pattern, size, stages = self._pattern, self.size, self._pattern.stages
        sides = self._start_factors * np.eye(size)
        sides = sides if forcing is None else np.concatenate([sides, forcing], axis=-1)
        if size > LARGEST_DENSE:
            for own, solve in zip(sides, self._factors, strict=True):
                own[...] = solve(own.reshape(stages * size, -1)).reshape(own.shape)
            return sides
        matrices = np.multiply.outer(1 / self._lengths, np.kron(self.scheme.slopes, np.eye(size)))
        offsets = size * np.arange(stages)[:, None]
        matrices[:, pattern.rows + offsets, pattern.columns + offsets] -= self._entries
        try:
            return np.linalg.solve(matrices, sides.reshape(self.count, stages * size, -1)).reshape(sides.shape)
        except np.linalg.LinAlgError:
            raise SingularError from None

    def stages(self, step: int, starts: Floats, forcing: Floats | None = None) -> Floats:
        """Return the stages of one step, for each column of `starts`. The last columns take those of `forcing`."""
        sides = self._start_factors[step] * starts
        if forcing is not None:
            sides[..., -forcing.shape[-1] :] += forcing
        return self._factors[step](sides.reshape(-1, starts.shape[1])).reshape(sides.shape)

    def end(self, starts: Floats, stages: Floats) -> Floats:
        """Return where one step ends."""
        to_end = self.scheme.to_end
        if self.scheme.nodes[-1] > 1 - 1e-12:
            return stages[-1]
        return (to_end @ stages.reshape(len(to_end), -1)).reshape(starts.shape) + (1 - to_end.sum()) * starts

    @cached_property
    def _factors(self) -> list[Callable[[Floats], Floats]]:
        return self._pattern.factorised(self._entries, self._lengths, self._room)
