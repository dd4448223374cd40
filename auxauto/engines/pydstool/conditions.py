"""Fast stand-ins for PyCont's test functions, which build matrices of n^4 entries or n^3 differences.

This module imports PyDSTool, so only the worker process may import it.
"""

from typing import Any

import numpy as np
from PyDSTool.PyCont.TestFunc import Fold_Bor, Hopf_Double_Bor_Two, TestFunc

from auxauto._base.arrays import Floats

_REAL = 1e-7


class _Scalar(TestFunc):
    def __init__(self, function: Any, curve: Any) -> None:
        super().__init__((function.n, 1), function, curve, save=True, numpoints=curve.MaxNumPoints + 1)


class PairCrossing(_Scalar):
    """The test is the distance of the nearest complex pair from the axis, with a sign that each crossing reverses."""

    def func(self, z: Floats, tangent: Floats) -> Floats:
        values = np.linalg.eigvals(self.F.J_coords)
        growth = values.real[values.imag > _REAL]
        return np.array([(-1) ** np.count_nonzero(growth > 0) * abs(growth).min(initial=1.0)])


class Determinant(_Scalar):
    """The test is the determinant of J, or of J bordered by the tangent, over its first value to avoid underflow."""

    def __init__(self, function: Any, curve: Any, is_bordered: bool) -> None:
        super().__init__(function, curve)
        self._is_bordered = is_bordered
        self._first: float | None = None

    def func(self, z: Floats, tangent: Floats) -> Floats:
        matrix = np.vstack([self.F.jac(z), tangent]) if self._is_bordered else self.F.J_coords
        sign, size = np.linalg.slogdet(matrix)
        if self._first is None:
            self._first = size if sign else 0.0
        return np.array([sign * np.exp(np.clip(size - self._first, -300, 300))])


class FoldCoefficient(_Scalar):
    """The test is w B(v, v), which vanishes at a cusp."""

    def func(self, z: Floats, tangent: Floats) -> Floats:
        right, left = self.F.testfunc.data.v[:, 0], self.F.testfunc.data.w[:, 0]
        return np.array([left @ self.C.equations.jacobian_change(z, right)[:, : len(right)] @ right])


class FoldCondition(Fold_Bor):
    """The condition is PyCont's bordered system, with the null vectors for borders in place of random ones."""

    def setdata(self, z: Floats, tangent: Floats) -> None:
        left, _, right = np.linalg.svd(self.F.J_coords)
        borders = left[:, -1:], right[-1:].T
        if "B" in self.data:
            # The test functions for BT and CP change sign with these.
            borders = borders[0] * np.sign(borders[0].T @ self.data.B), borders[1] * np.sign(right[-1] @ self.data.C)
        self.data.B, self.data.C, self.data.D = *borders, np.zeros((1, 1))

    def diff(self, z: Floats, columns: list[int] | None = None) -> Floats:
        equations = self.C.equations
        right, left = (vectors[:-1] for vectors in self.getVW(equations.jacobian(z)[:, : equations.size]))
        return (-left.T @ equations.jacobian_change(z, right[:, 0]))[:, columns or slice(None)]


class HopfCondition(Hopf_Double_Bor_Two):
    """J^2 + k has two null vectors. Its bordered system gives a 2 x 2 matrix, of which two entries must vanish.

    PyCont takes the diagonal, which may be one condition twice. The first column is two conditions
    whenever the first border is no eigenvector of J.
    """

    def setdata(self, z: Floats, tangent: Floats) -> None:
        jacobian = self.F.J_coords
        left, _, right = np.linalg.svd(self._squared(z, jacobian))
        turned = np.linalg.svd(jacobian @ right[-2:].T)[2] @ right[-2:]
        self.data.B, self.data.C, self.data.D = left[:, -2:], turned.T, np.zeros((2, 2))

    def func(self, z: Floats, tangent: Floats) -> Floats:
        return self.getVW(self._squared(z, self.F.J_coords))[0][-2:, 0]

    def diff(self, z: Floats, columns: list[int] | None = None) -> Floats:
        equations = self.C.equations
        jacobian = equations.jacobian(z)[:, : equations.size]
        rights, left = (vectors[:-2] for vectors in self.getVW(self._squared(z, jacobian)))
        right, image = rights[:, 0], jacobian @ rights[:, 0]
        change = jacobian @ equations.jacobian_change(z, right) + equations.jacobian_change(z, image)
        change[:, -1] = right
        return (-left.T @ change)[:, columns or slice(None)]

    @staticmethod
    def _squared(z: Floats, jacobian: Floats) -> Floats:
        return jacobian @ jacobian + z[-1] * np.eye(len(jacobian))
