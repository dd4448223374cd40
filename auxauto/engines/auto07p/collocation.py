"""Steps along a curve of periodic orbits by AUTO's collocation."""

from collections.abc import Generator
from itertools import count, islice

import numpy as np

from auxauto.analysis.mesh import FEWEST_INTERVALS
from auxauto.analysis.orbit import DEGREE, Orbit
from auxauto.analysis.orbit_curve import OrbitCurve
from auxauto.engines.auto07p.inputs import tissue_text
from auxauto.engines.auto07p.orbit_inputs import OrbitInput, copies_of_the_state
from auxauto.engines.auto07p.process import NEWTON_FAILED, AutoEngine
from auxauto.engines.interface import OrbitEngine, OrbitRequest, StoppedShortError
from auxauto.errors import EngineUnavailableError
from auxauto.system.system import held_assembly

MAX_UNKNOWNS = 300
_MOST_BYTES = 1_500_000_000


def bytes_per_interval(unknowns: int) -> int:
    """Count the bytes of AUTO's block of the collocation matrix, and of the four that it reduces to."""
    return 8 * (DEGREE * (DEGREE + 1) + 4) * unknowns**2


class Collocation(AutoEngine, OrbitEngine):
    def __init__(self, curve: OrbitCurve, stock: bool) -> None:
        system, unknowns = curve.system, curve.system.size * copies_of_the_state(curve)
        self._most_intervals = _MOST_BYTES // bytes_per_interval(unknowns)
        if unknowns > MAX_UNKNOWNS:
            cells = MAX_UNKNOWNS * system.tissue.cells // unknowns
            raise EngineUnavailableError(
                f"On the engine auto07p, periodic orbits are limited to {MAX_UNKNOWNS} unknowns, or here {cells} cells "
                f"of this model, and this problem has {unknowns:,}. AUTO's collocation is dense, and would take "
                "minutes for each step. Use the engine sparse."
            )
        if (curve.fixed_intervals or 0) > self._most_intervals:
            raise EngineUnavailableError(
                f"The engine auto07p can hold at most {self._most_intervals:,} intervals of this system. "
                "Use the engine sparse."
            )
        self._runs = count(1)
        super().__init__(system, stock)

    def trace(self, request: OrbitRequest) -> Generator[Orbit, None, None]:
        """Each step is corrected later, so half our mesh will do. A run ends when the orbits have outgrown that."""
        curve, ours = request.curve, request.start.orbit.intervals
        wanted = ours if request.is_retry else max(ours // 2, FEWEST_INTERVALS)
        inputs = OrbitInput(request, curve.fixed_intervals or min(wanted, self._most_intervals))
        tissue = tissue_text(held_assembly(self.system), curve.scales.variables)
        folder = request.folder / f"run-{next(self._runs)}"
        with self._running(folder, tissue, inputs.constants_text(), inputs.start_text()) as run:
            for orbit in islice(run.solutions(inputs.orbit_from), 1, None):
                if orbit is None:
                    raise StoppedShortError("no_convergence", NEWTON_FAILED)
                yield orbit
                if inputs.intervals < self._most_intervals and np.size(curve.mesh_for(orbit)) > 1.6 * ours:
                    return
