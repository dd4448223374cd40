"""The named quantities of a result. Variables are held in every frame, and the others as far as there is room."""

from typing import Any

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.explorer.arrays import Arrays
from auxauto.explorer.frame_selection import Frame, by_interest
from auxauto.measures.polarity import flux_of, pin_of
from auxauto.system import System
from auxauto.writers.cell_vectors import VectorRule

# With the plotting library and base64, these keep a page under 20 MB.
BYTES_FOR_STATES = 8_000_000
_BYTES_FOR_OTHERS, _MOST_BYTES_FOR_OTHERS = 1_500_000, 2_800_000
# Counting a quantity as at least this wide limits the number of evaluations on a small tissue.
_LEAST_WIDTH = 100
_SHARE_OF_PIN_AND_FLUX = 0.7
_FAINTEST_POLARITY, _FAINTEST_FLUX = 1e-4, 1e-6


def packed_quantities(
    system: System, frames: list[Frame], directions: Floats | None, arrays: Arrays, share: float
) -> list[dict[str, Any]]:
    """Pack the quantities in the model's order. Without `directions`, only those in cells are packed."""
    model, cells, walls = system.model, system.tissue.cells, len(system.tissue.walls)
    places = {name: on for name, on in model.quantities.items() if on == "cell" or directions is not None}
    computed = [name for name in places if name not in model.variables and name not in model.fields]
    widths = {name: max(cells if places[name] == "cell" else walls + 2 * cells, _LEAST_WIDTH) for name in computed}
    is_roomy, ranked = 4 * len(frames) * system.size <= share * BYTES_FOR_STATES, by_interest(frames)
    spare = BYTES_FOR_STATES - (4 if is_roomy else 2) * len(frames) * system.size / share
    room = share * min(_BYTES_FOR_OTHERS + max(spare, 0), _MOST_BYTES_FOR_OTHERS)
    plans = _plans(widths, {pin_of(model), flux_of(model)}, len(frames), room)
    packed = []
    for name, on in places.items():
        held: list[int] | None = None
        if name in model.variables:
            rows, dtype = np.array([frame.state[name] for frame in frames]), "f4" if is_roomy else "u2"
        elif name in model.fields:
            rows, dtype = system.fields[name][None], "f4"
        else:
            count, dtype = plans[name]
            held = sorted(ranked[:count])
            rows = np.array(
                [system.with_parameters(**frames[k].parameters).quantity(name, frames[k].state) for k in held]
            )
        described = {"name": name, "on": on, "frames": held, "isConstant": name in model.fields}
        if on == "cell" or directions is None:
            packed.append(described | {"values": arrays.add_rows(rows, dtype)})
        else:
            packed.append(described | _on_walls(system, name, rows, dtype, frames[ranked[0]], directions, arrays))
    return packed


def _plans(widths: dict[str, int], main: set[str | None], frames: int, room: float) -> dict[str, tuple[int, str]]:
    """Give each quantity a number of frames, and a type. Precision is given up first, and frames after that."""
    plans: dict[str, tuple[int, str]] = {}
    first, rest = ([name for name in widths if (name in main) == is_main] for is_main in (True, False))
    for names, part in (first, _SHARE_OF_PIN_AND_FLUX if rest else 1), (rest, 1):
        if width := sum(widths[name] for name in names):
            size = next((size for size in (4, 2) if size * width * frames <= part * room), 1)
            count = int(np.clip(part * room // (size * width), 1, frames))
            plans |= dict.fromkeys(names, (count, {4: "f4", 2: "u2", 1: "u1"}[size]))
            room -= size * width * count
    return plans


def _on_walls(
    system: System, name: str, rows: Floats, dtype: str, typical: Frame, directions: Floats, arrays: Arrays
) -> dict[str, Any]:
    rule, faintest = VectorRule.of_quantity(system, name), _FAINTEST_POLARITY
    if rule.is_flux:
        # What rounding leaves of a flux at rest is far below the flux of a state that is out of balance.
        stirred = system.vector(typical.state) * np.random.default_rng(0).uniform(0.9, 1.1, system.size)
        flux = system.with_parameters(**typical.parameters).quantity(name, stirred)
        faintest = _FAINTEST_FLUX * float(abs(flux).max(where=np.isfinite(flux), initial=0))
    arrows = np.array([rule.vectors(values, directions).ravel() for values in rows])
    return {
        "values": arrays.add_rows(rows, dtype, is_signed=rule.is_flux),
        "arrows": arrays.add_rows(arrows, "u1", is_signed=True),
        "isFlux": rule.is_flux,
        "perContact": bool((rule.density != 1).any()),
        "faintest": faintest,
    }
