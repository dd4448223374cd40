"""Our generated equations in the form that PyCont calls: dense, and in units that make its tolerances apt."""

from collections.abc import Callable
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.models.model import Model, local_model
from auxauto.system.held import Hold, with_hold
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.walls import Walls

_DIFFERENCE_STEP = 1e-7


class ScaledEquations:
    """Here z holds the state and the free parameters over their units, and on a Hopf curve one more unknown."""

    def __init__(self, task: dict[str, Any]) -> None:
        walls = Walls(**{name: np.array(values, dtype=kind) for name, (kind, values) in task["walls"].items()})
        model = Model("", **task["model"])
        plain = Assembly(local_model(model), walls)
        self.size = plain.size
        self._assembly = with_hold(plain, task["hold"] and Hold.from_entries(self.size, *task["hold"]))
        self._values, self._free = np.array(task["parameters"]), task["free"]
        self._units = np.array(task["units"])
        self._row_units = self._units[: self.size] * task["rate"]
        self._latest = b"", np.empty(0)

    def rates(self, z: Floats) -> Floats:
        return self._finite(lambda: self._assembly.rhs(*self._unscaled(z))) / self._row_units

    def jacobian(self, z: Floats) -> Floats:
        """Return the derivative by all of z. It is kept, since PyCont asks for it several times at each point."""
        if z.tobytes() != self._latest[0]:
            self._latest = z.tobytes(), self._finite(lambda: self._jacobian(z))
        return self._latest[1]

    def jacobian_change(self, z: Floats, direction: Floats) -> Floats:
        """Return the derivative of `jacobian` along a change of state, as a difference."""
        step = _DIFFERENCE_STEP / abs(direction).max()
        moved = z.copy()
        moved[: self.size] += step * direction
        return (self._finite(lambda: self._jacobian(moved)) - self.jacobian(z)) / step

    def _jacobian(self, z: Floats) -> Floats:
        state, values = self._unscaled(z)
        matrix = np.zeros((self.size, len(z)))
        matrix[:, : self.size] = self._assembly.jacobian(state, values).toarray()
        for column, index in enumerate(self._free, self.size):
            matrix[:, column] = self._assembly.parameter_derivative(state, values, index)
        return matrix * (self._units / self._row_units[:, None])

    def _unscaled(self, z: Floats) -> tuple[Floats, Floats]:
        x, values = z * self._units, self._values.copy()
        values[self._free] = x[self.size : self.size + len(self._free)]
        return x[: self.size], values

    @staticmethod
    def _finite(evaluate: Callable[[], Floats]) -> Floats:
        """An overflow on the way may be harmless. If it is not, a second pass raises NumPy's own account of it."""
        if np.isfinite(result := evaluate()).all():
            return result
        with np.errstate(all="raise", under="ignore"):
            evaluate()
        raise FloatingPointError("a value is not finite")
