"""Floquet multipliers, from the variational equation along an orbit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.sparse
from numpy.polynomial import legendre
from scipy.linalg import null_space
from scipy.sparse.linalg import splu

from auxauto._base.arrays import Complexes, Flags, Floats, Sparse
from auxauto.analysis.orbit import Orbit
from auxauto.linalg.product_eigenvalues import product_eigenvalues
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, parameter_values
from auxauto_codegen.assembly import Assembly

INACCURATE = 1e-3
_STAGES = 5
_RADIANS_PER_STEP = 1.0
_MOST_STEPS = 4_000
_BATCH_BYTES = 4_000_000
_LARGEST_FACTOR = 1e4
_LARGEST_DENSE = 40
_COMPLEX = 1e-5

# Radau IIA, of order 9. Gauss's rule, which AUTO uses, would leave stiff modes near the unit circle.
_NODES = (np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1])) + 1) / 2
_POWERS = np.vander(_NODES, increasing=True)
_SLOPES = _POWERS @ np.linalg.inv(_POWERS * _NODES[:, None] / np.arange(1, _STAGES + 1))


@dataclass(frozen=True, eq=False)
class Multipliers:
    trivial: float
    """The trivial multiplier belongs to the direction along the orbit, and should be 1."""
    others: Complexes
    """The others are sorted by falling modulus."""
    error: float
    """The error is how far the trivial one is from 1 or, if that is more, what rounding may do to the others."""

    @property
    def all(self) -> Complexes:
        return np.r_[self.trivial, self.others]

    @property
    def growths(self) -> Floats:
        """The growths are the logarithms of the moduli of the non-trivial multipliers."""
        return np.log(np.maximum(abs(self.others), 1e-300))

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.growths > 0))

    @property
    def is_accurate(self) -> bool:
        return self.error <= INACCURATE

    @property
    def certain(self) -> bool:
        return self.is_accurate and bool(abs(self.growths).min() > 2 * self.error + 1e-9)

    @property
    def parities(self) -> tuple[int, int]:
        """Count modulo 2 the real multipliers above 1, and those below -1. Only a crossing changes these counts."""
        real = self.others[is_real(self.others)].real
        return int(np.count_nonzero(real > 1)) % 2, int(np.count_nonzero(real < -1)) % 2


def is_real(values: Complexes) -> Flags:
    return abs(values.imag) <= _COMPLEX * abs(values)


def by_modulus(values: Complexes) -> Complexes:
    return values[np.lexsort((-values.imag, -abs(values)))].astype(complex)


def multipliers_of(system: System, orbit: Orbit, units: Floats) -> Multipliers:
    """The flow's direction is split off after every step, so the trivial multiplier never mixes with the others.

    Its factor in each step is what the variational equation gives, so their product tests the orbit.
    """
    grid, is_resolved = _grid(system, orbit)
    with_copies, layout = _copies(assembly_of(system), len(grid)), layout_of(system)
    flow = layout.split(with_copies.rhs(layout.joined(orbit.at(grid)), parameter_values(system))) / units
    if not np.isfinite(flow).all():
        return _unknown(system.size)
    try:
        # The rates magnify an orbit's error in the stiff modes. One step of the variational equation damps that.
        after = _unit(next(_transitions(system, orbit, grid[-2:], units)) @ flow[-2])
        across = null_space(after[None])
        images, factors, trivial, leak = across, [], 1.0, 0.0
        for step, rates in zip(_transitions(system, orbit, grid, units), flow, strict=False):
            before, after = after, _unit(step @ rates)
            carried = step @ before
            trivial *= float(after @ carried)
            leak = max(leak, float(np.linalg.norm(_unit(carried) - after)))
            images = step @ images
            images -= np.outer(after, after @ images)
            if abs(images).max() > _LARGEST_FACTOR:
                images, factor = np.linalg.qr(images)
                factors.append(factor)
        others, rounding = product_eigenvalues([*factors, across.T @ images])
    except (RuntimeError, ValueError):  # a derivative is undefined
        return _unknown(system.size)
    errors = [abs(trivial - 1), leak**2, rounding, 0.0 if is_resolved else 1.0]
    if not np.isfinite(errors).all():
        return _unknown(system.size)
    return Multipliers(float(trivial), by_modulus(others), float(max(errors)))


def doubling_mode(system: System, orbit: Orbit, units: Floats) -> Floats:
    """Return, at the orbit's phases, the solution of the variational equation that changes its sign in one period."""
    monodromy = np.eye(system.size)
    for step in _transitions(system, orbit, orbit.phases, units):
        monodromy = step @ monodromy
    values, vectors = np.linalg.eig(monodromy)
    rows = [vectors[:, np.argmin(abs(values + 1))].real]
    for step in _transitions(system, orbit, orbit.phases, units):
        rows.append(step @ rows[-1])
    return np.array(rows) * units


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)


def _unknown(size: int) -> Multipliers:
    return Multipliers(0.0, np.zeros(size - 1, complex), 1.0)


def _grid(system: System, orbit: Orbit) -> tuple[Floats, bool]:
    """The mesh suits the orbit. It is split further where a disturbance turns or grows faster than that."""
    looks = orbit.states[:: max(len(orbit.states) // 6, 1)][:6]
    values = np.linalg.eigvals(np.nan_to_num([system.jacobian(state).toarray() for state in looks], posinf=0, neginf=0))
    fastest = abs(values[values.real > -10 * abs(values.imag)]).max(initial=0)
    pieces = np.ceil(np.diff(orbit.mesh) * orbit.period * fastest / _RADIANS_PER_STEP).clip(1)
    is_resolved = bool(pieces.sum() <= _MOST_STEPS)
    ends = np.r_[0, np.cumsum(pieces if is_resolved else np.ones_like(pieces))]
    return np.interp(np.arange(ends[-1] + 1), ends, orbit.mesh), is_resolved


def _transitions(system: System, orbit: Orbit, grid: Floats, units: Floats) -> Iterator[Floats]:
    """Yield the matrix that carries a disturbance over each step. The stages of many steps make one sparse system."""
    size, batch = system.size, max(_BATCH_BYTES // (8 * _STAGES * system.size**2), 1)
    for first in range(0, len(grid) - 1, batch):
        ends = grid[first : first + batch + 1]
        states = orbit.at((ends[:-1, None] + np.outer(np.diff(ends), _NODES)).ravel())
        joined = layout_of(system).joined(states)
        jacobians = _copies(assembly_of(system), len(states)).jacobian(joined, parameter_values(system))
        yield from _last_stages(jacobians, 1 / (np.diff(ends) * orbit.period), size) * units / units[:, None]


def _last_stages(jacobians: Sparse, rates: Floats, size: int) -> Floats:
    """Solve sum_j slope_ij (Y_j - I) / h = J_i Y_i for the stages Y of each step, whose length h is 1 / rate."""
    width = _STAGES * size
    right_sides = np.multiply.outer(rates, np.kron(_SLOPES.sum(axis=1)[:, None], np.eye(size)))
    if size <= _LARGEST_DENSE:
        entries, matrices = jacobians.tocoo(), np.multiply.outer(rates, np.kron(_SLOPES, np.eye(size)))
        matrices[entries.row // width, entries.row % width, entries.col % width] -= entries.data
        return np.linalg.solve(matrices, right_sides)[:, -size:]
    in_time = scipy.sparse.kron(scipy.sparse.diags_array(rates), _SLOPES, format="csr")
    matrix = scipy.sparse.kron(in_time, scipy.sparse.identity(size), format="csc") - jacobians
    return splu(matrix).solve(right_sides.reshape(-1, size)).reshape(len(rates), width, size)[:, -size:]


@lru_cache(maxsize=8)
def _copies(equations: Assembly, count: int) -> Assembly:
    return Assembly(equations.model, equations.walls.repeated(count))
