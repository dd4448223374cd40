"""Thresholds where the flat state stays put and its matrix is linear in the parameter.

A mode starts to grow where an eigenvalue is 0, or two add up to 0. Both are eigenvalue problems in the parameter, so
no window of instability can be stepped over.
"""

from dataclasses import replace

import numpy as np
import sympy

from auxauto._base.arrays import Floats
from auxauto.theory.dispersion.flat_branch import FlatBranch
from auxauto.theory.dispersion.mode_matrix import Blocks, ModeMatrix
from auxauto.theory.dispersion.search import Crossing, Search, best_block, led_by, wave_grid
from auxauto.theory.dispersion.unit_cell import Corner
from auxauto_codegen.functions import Where
from auxauto_codegen.quantities import LocalModel, Reference

_GRID = 400
_ENTRIES_AT_ONCE = 2_000_000
_FAR = 2.0**100
"""This far along, all else is rounding error beside the parameter's terms, so a difference gives their exact slope."""


def is_linear(branch: FlatBranch) -> bool:
    """Tell whether the rates are linear in the parameter as they are written, and the flat state does not move."""
    if (index := branch.index) is None:
        return True
    equations, state = branch.cell.equations, branch.samples[0].state
    if (
        index >= len(equations.model.parameters)
        or _degree_of_rates(equations.model, equations.model.parameters[index]) > 1
    ):
        return False
    with np.errstate(all="ignore"):
        terms = abs(equations.jacobian(state, branch.parameters(_FAR))) @ abs(state) / _FAR
        return bool(np.all(abs(equations.parameter_derivative(state, branch.parameters(0), index)) <= 1e-14 * terms))


class LinearSearch(Search):
    method = "exact"

    def __init__(self, branch: FlatBranch) -> None:
        super().__init__(branch)
        _, self._state, start = branch.samples[0]
        far = branch.cell.linearised(self._state, branch.parameters(_FAR))
        change = far.matrix.coefficients - start.matrix.coefficients
        self._start, self._corner = start.matrix, max(start.corner, far.corner)
        self._slope = ModeMatrix(np.where(abs(change) > 1e-14 * far.terms, change / _FAR, 0), far.matrix.wall_variables)

    @property
    def corner(self) -> Corner:
        return self._corner

    def at(self, distance: float) -> tuple[Floats, ModeMatrix]:
        coefficients = self._start.coefficients + distance * self._slope.coefficients
        return self._state, replace(self._start, coefficients=coefficients)

    def first(self, blocks: Blocks) -> Crossing | None:
        distances = self.thresholds(blocks)
        if np.isinf(least := float(distances.min())):
            return None
        if not least:
            return Crossing(0.0, blocks.chosen([int(self._start.growth(blocks).argmax())]))
        return Crossing(least, led_by(blocks, int(distances.argmin()), distances <= least * (1 + 1e-13)))

    def first_wave(self, lowest: float, known: Floats, others: Blocks) -> Crossing | None:
        grid = wave_grid(lowest, known, _GRID)
        is_unstable = self._start.growth(Blocks.waves(grid).then(others)).max() > self._start.neutral

        def earliness(blocks: Blocks) -> Floats:
            return self._start.growth(blocks) if is_unstable else 1 / self.thresholds(blocks).clip(1e-300)

        return self.first(best_block(earliness, grid, others)[0])

    def thresholds(self, blocks: Blocks, furthest: float = np.inf) -> Floats:
        count = len(blocks.w)
        pieces = np.array_split(np.arange(count), min(1 + count * self._start.size**4 // _ENTRIES_AT_ONCE, count))
        distances = np.concatenate([self._roots(blocks.chosen(piece)) for piece in pieces])
        return np.where(distances <= self.path.length, distances, np.inf)

    def _roots(self, blocks: Blocks) -> Floats:
        start, slope, neutral = self._start.padded(blocks), self._slope.of(blocks), self._start.neutral
        growth = np.linalg.eigvals(start).real.max(axis=1)
        # A conserved quantity has the eigenvalue 0 all along, which is no instability.
        shift = np.where(growth > -neutral, np.maximum(growth, 0) + neutral, 0)
        start = start - shift[:, None, None] * np.eye(self._start.size)
        inverse = np.maximum(_inverse_root(start, slope), _inverse_root(_pair_sums(start), _pair_sums(slope)))
        with np.errstate(divide="ignore"):
            return np.where(growth > neutral, 0, 1 / inverse)


def _degree_of_rates(model: LocalModel, parameter: sympy.Symbol) -> int:
    """Return the degree of the rates in a parameter, or a number above 1 if they are no polynomial in it."""
    degrees: dict[str, int] = {}

    def degree(part: sympy.Expr) -> int:
        if part.is_Symbol:
            return degrees.get(part.quantity, 0) if isinstance(part, Reference) else int(part == parameter)
        inner = [degree(argument) for argument in part.args]
        if part.is_Add or (isinstance(part, Where) and not inner[0]):
            return max(inner)
        return min(sum(inner), 2) if part.is_Mul else 2 * any(inner)

    for quantity in model.quantities:
        degrees[quantity.name] = degree(quantity.expression)
    return max(degrees[name] for name in model.outputs)


def _inverse_root(start: Floats, slope: Floats) -> Floats:
    """Return 1/t for the least t > 0 at which start + t slope is singular, or 0."""
    values = np.linalg.eigvals(-np.linalg.solve(start, slope))
    size = abs(values).max(axis=1, keepdims=True, initial=0)
    is_root = (abs(values.imag) <= 1e-7 * abs(values)) & (values.real > 1e-12 * size)
    return np.where(is_root, values.real, 0).max(axis=1, initial=0)


def _pair_sums(matrices: Floats) -> Floats:
    """Return the bialternate products, whose eigenvalues are the sums of two eigenvalues of each matrix."""
    r, s = np.triu_indices(matrices.shape[-1], k=1)
    p, q = r[:, None], s[:, None]
    a = matrices
    return a[:, p, r] * (q == s) + a[:, q, s] * (p == r) - a[:, p, s] * (q == r) - a[:, q, r] * (p == s)
