"""Recognises a branch that a diagram already has, itself or as a symmetric copy."""

from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import OffCurveError
from auxauto.continuation.path_guard import PathGuard
from auxauto.continuation.starts.equilibria import Start
from auxauto.engines.interface import Request, StoppedShortError
from auxauto.engines.sparse.engine import SparseEngine
from auxauto.results.stored import Stored
from auxauto.system import System
from auxauto.system.copies import Copies
from auxauto.system.newton import damped_newton
from auxauto.system.system import held_assembly, parameter_values

_PROBES = 3


class KnownBranches:
    """Branches that share a regular point are the same. So a new one's first steps are looked for on the others."""

    def __init__(self, system: System, parameter: str, scales: Floats) -> None:
        self._system, self._parameter, self._copies = system, parameter, Copies(system, scales)
        self._branches: list[Stored] = []

    def add(self, branch: Stored) -> None:
        self._branches.append(branch)

    def has(self, start: Start) -> bool:
        first, settings = start.first or start.node, start.settings
        request = Request(start.curve, first, settings.bounds, settings.max_step, 100, None, Path())
        with suppress(OffCurveError, StoppedShortError), closing(PathGuard(SparseEngine(), request)) as guard:
            for _ in range(_PROBES):
                x = guard.next_arc().end.x
                # A range may end before the first step does, and then the start itself is all there is to look for.
                is_inside = settings.bounds[0] <= x[-1] <= settings.bounds[1]
                x = x if is_inside else first.x
                if any(self._passes(branch, start.curve.whole_state(x), x[-1]) for branch in self._branches):
                    return True
                if not is_inside:
                    break
        return False

    def _passes(self, branch: Stored, state: Floats, value: float) -> bool:
        turns = [point for point in branch.points if point.type in ("LP", "BP")]
        places = np.array([point.step for point in turns], dtype=int)
        values = np.insert(branch.table[:, 0], places, [point.parameters[self._parameter] for point in turns])
        rows = np.insert(np.arange(len(branch.table)), places, -1 - np.arange(len(turns)))
        signature, system = self._copies.signature(state), self._system.with_parameters(**{self._parameter: value})
        for k in np.flatnonzero(((values[:-1] - value) * (values[1:] - value) <= 0) & (np.diff(values) != 0)):
            before, after = (
                branch.states[row] if row >= 0 else system.vector(turns[-1 - row].state) for row in rows[k : k + 2]
            )
            ends, share = (
                [self._copies.signature(end) for end in (before, after)],
                (value - values[k]) / (values[k + 1] - values[k]),
            )
            reach = abs(np.arcsinh(before / self._copies.scales) - np.arcsinh(after / self._copies.scales)).max()
            if abs(ends[0] - signature).max() > 2 * reach + 1e-6:
                continue
            # Beside a turn, the state moves with the square root of the parameter.
            for part in (share, share**0.5, 1 - (1 - share) ** 0.5):
                found = damped_newton(
                    held_assembly(system), before + part * (after - before), parameter_values(system), 20
                )
                is_near = (
                    found is not None
                    and abs(found - (before + after) / 2).max() <= abs(after - before).max() + 1e-9 * abs(after).max()
                )
                if is_near and found is not None and self._copies.are_copies(found, state):
                    return True
        return False
