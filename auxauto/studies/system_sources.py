"""The model and the tissue that a command or a run file names."""

from pathlib import Path
from typing import Any

from auxauto._base.documents import names_a_file
from auxauto._base.messages import note
from auxauto.models import Model
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.tissue.survey import remarks, warnings_about
from auxauto.tissue.tissue import tissue_from


def model_from(name: str, base: Path) -> Model:
    return Model.read(base / name if names_a_file(name, base) else name)


def system_from(
    model: str, tissue: str | dict[str, Any], base: Path, quiet: bool = False, fields: dict[str, Any] | None = None
) -> System:
    options = {"source": tissue} if isinstance(tissue, str) else dict(tissue)
    system = System(model_from(model, base), tissue_from(options.pop("source"), options, base), fields=fields)
    if not quiet:
        describe_tissue(system.tissue)
    return system


def describe_tissue(tissue: Tissue) -> None:
    """Say on standard error what was assumed about a tissue, and what looks wrong."""
    for text in remarks(tissue.notes, warnings_about(tissue)):
        note(text)
