"""AUTO's equation file in C."""

from pathlib import Path

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.models.model import Model, local_model
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import assembly_of
from auxauto_codegen import c_code
from auxauto_codegen.c_code import comment_text, fill, initialiser

TEMPLATES = Path(__file__).parent / "templates"


def parameter_slot(index: int) -> int:
    """Return the k in AUTO's PAR(k). AUTO uses some of PAR(10) to PAR(14) itself."""
    return index + 1 if index < 9 else index + 6


def slot_count(model: Model) -> int:
    return max(14, parameter_slot(len(model.parameters) - 1))


def shared_source(model: Model) -> str:
    """Write an equation file that depends on the model alone, so that one build serves all tissues and values."""
    return _source(model, c_code.loaded_tables(local_model(model)), fill(TEMPLATES / "loaded_start.c"))


def standalone_source(system: System, state: Floats) -> str:
    """Write an equation file that holds the tissue, the parameter values and the start, and needs no other file."""
    layout = layout_of(system)
    flat = layout.largest(state)
    start = fill(
        TEMPLATES / "inline_start.c",
        parameters=initialiser(system.parameters.values()),
        state=initialiser((flat if np.array_equal(layout.per_variable(flat), state) else state).tolist()),
    )
    return _source(system.model, c_code.inline_tables(assembly_of(system)), start)


def _source(model: Model, tables: str, start: str) -> str:
    slots = [parameter_slot(index) for index in range(len(model.parameters))]
    return fill(
        TEMPLATES / "equations.c",
        model=comment_text(model.name),
        variables=comment_text(", ".join(name for name, y in model.variables.items() if y.on == "cell")),
        on_walls=comment_text(", ".join(name for name, y in model.variables.items() if y.on == "wall") or "none"),
        legend="\n".join(
            f"   PAR({k}) = {comment_text(name)}" for k, name in zip(slots, model.parameters, strict=True)
        ),
        tables=tables,
        equations=c_code.model_source(local_model(model)),
        slots=initialiser(k - 1 for k in slots),
        start=start,
    )
