"""AUTO's equation file in C."""

from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.models.model import local_model
from auxauto.system import System
from auxauto.system.held import hold_of
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of, held_assembly
from auxauto_codegen import c_code
from auxauto_codegen.c_code import comment_text, fill, initialiser

TEMPLATES = Path(__file__).parent / "templates"


def parameter_slot(index: int) -> int:
    """Return the k in AUTO's PAR(k). AUTO uses some of PAR(10) to PAR(14) itself."""
    return index + 1 if index < 9 else index + 6


def slot_count(system: System) -> int:
    return max(14, parameter_slot(len(system.parameters) - 1))


def shared_source(system: System) -> str:
    """Write an equation file that depends on the model and its totals' names alone, so that one build serves all."""
    return _source(system, c_code.loaded_tables(local_model(system.model)), fill(TEMPLATES / "loaded_start.c"))


def standalone_source(system: System, state: Floats) -> str:
    """Write an equation file that holds the tissue, the parameter values and the start, and needs no other file."""
    layout = layout_of(system)
    flat, hold = layout.largest(state), hold_of(held_assembly(system))
    rows, columns, values = ([*part, 0] for part in (hold.entries if hold else ((), (), ())))
    start = fill(
        TEMPLATES / "inline_start.c",
        entries=len(rows) - 1,
        rows=initialiser(rows),
        columns=initialiser(columns),
        values=initialiser(values),
        parameters=initialiser(system.parameters.values()),
        state=initialiser((flat if np.array_equal(layout.per_variable(flat), state) else state).tolist()),
    )
    return _source(system, c_code.inline_tables(assembly_of(system)), start)


def _source(system: System, tables: str, start: str) -> str:
    model, slots = system.model, [parameter_slot(index) for index in range(len(system.parameters))]
    return fill(
        TEMPLATES / "equations.c",
        model=comment_text(model.name),
        variables=comment_text(", ".join(name for name, y in model.variables.items() if y.on == "cell")),
        on_walls=comment_text(", ".join(name for name, y in model.variables.items() if y.on == "wall") or "none"),
        legend="\n".join(
            f"   PAR({k}) = {comment_text(name)}" for k, name in zip(slots, system.parameters, strict=True)
        ),
        tables=tables,
        equations=c_code.model_source(local_model(model)),
        slots=initialiser(k - 1 for k in slots),
        totals=len(system.totals),
        start=start,
    )
