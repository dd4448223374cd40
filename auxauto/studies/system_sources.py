"""The model and the tissue that a command or a run file names."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from auxauto._base.documents import names_a_file
from auxauto._base.messages import note
from auxauto.errors import InputError
from auxauto.models import Model
from auxauto.models.model import time_parameter
from auxauto.models.sbml import is_sbml
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.tissue.fields import Anchored
from auxauto.tissue.survey import remarks, warnings_about
from auxauto.tissue.tissue import tissue_from

SAVED_FIELDS = (
    "A saved start brings its own fields. For other ones, write its state with 'auxauto export', and start from a "
    "model and a tissue with that table as the guess or the initial values."
)


def model_from(name: str, base: Path) -> Model:
    return Model.read(base / name if names_a_file(name, base) else name)


def default_tissue(model: str | None, base: Path) -> str | None:
    """An SBML file describes one cell. Any other model needs its tissue named."""
    return "line:1" if model is not None and names_a_file(model, base) and is_sbml(base / model) else None


def system_from(
    model: str, tissue: str | dict[str, Any], base: Path, quiet: bool = False, fields: Mapping[str, Any] | None = None
) -> System:
    read = model_from(model, base)
    options = {"source": tissue} if isinstance(tissue, str) else dict(tissue)
    system = System(read, tissue_from(options.pop("source"), options, base), fields=anchored(fields or {}, base))
    if not quiet:
        describe_tissue(system.tissue)
    return system


def anchored(fields: Mapping[str, Any], base: Path) -> dict[str, Anchored]:
    """Tie the fields' sources to the folder from which their files are found."""
    if not isinstance(fields, Mapping):
        raise InputError(f"The fields map each name to its source, as in {{'sink': '0+5'}}, not {fields!r:.60}.")
    return {name: Anchored(source, base) for name, source in fields.items()}


def refuse_fields_among(parameters: Iterable[str], model: Model) -> None:
    for name in (name for name in parameters if name in model.fields):
        raise InputError(
            f"{name} is a field of the model {model.name!r}, and no parameter. Give it with --field {name}=SOURCE or "
            f"in a run file's 'fields', and vary it as field.{name}."
        )


def require_held_time(parameters: Collection[str | None], model: Model) -> None:
    """Only a simulation follows time. For anything else, the user must have named it among the `parameters`."""
    if (time := time_parameter(model)) is not None and time not in parameters:
        raise InputError(
            f"The model {model.name!r} depends on time, which only a simulation can follow. To study the equations "
            f"as they are at one moment, hold it, as with --set {time}=0."
        )


def describe_tissue(tissue: Tissue) -> None:
    """Say on standard error what was assumed about a tissue, and what looks wrong."""
    for text in remarks(tissue.notes, warnings_about(tissue)):
        note(text)
