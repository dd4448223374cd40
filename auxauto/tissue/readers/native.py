"""auxauto's own tissue file: one JSON object with the arrays of a `Geometry`."""

import json
from pathlib import Path
from typing import Any, Literal

import numpy as np

from auxauto._base.documents import Section, about, check_format, read_json, validated
from auxauto.tissue.builders.graphs import NO_CONTACTS, NO_SIZES
from auxauto.tissue.geometry import Geometry, Powers, checked_geometry

FORMAT_VERSION = 1

_ASSUMED = {"sizes": NO_SIZES, "contacts": NO_CONTACTS}
_SAVED = (
    *("name", "labels", "sizes", "pairs", "contacts", "neumann", "ghost", "boundary", "cut"),
    *("powers", "y_down", "notes", "positions", "outlines", "hulls"),
)
_Power = Literal[0, 1, 2, 3] | None


class _TissueFile(Section):
    format_version: int = FORMAT_VERSION
    name: str | None = None
    pairs: Any
    sizes: Any = 1.0
    contacts: Any = 1.0
    neumann: Any = 0.0
    ghost: Any = 0.0
    positions: Any = None
    outlines: Any = None
    hulls: Any = None
    labels: Any = None
    boundary: Any = None
    cut: Any = 0.0
    powers: tuple[_Power, _Power] = (None, None)
    y_down: bool = False
    notes: tuple[str, ...] = ()


def read_native(path: Path) -> Geometry:
    document = read_json(path, "tissue file")
    with about(f"Tissue file '{path}'"):
        check_format(document, FORMAT_VERSION)
        file = validated(_TissueFile, document)
        name = path.stem if file.name is None else file.name
        arrays = {key: value for key, value in file if key not in ("format_version", "name", "powers", "notes")}
        assumed = [note for key, note in _ASSUMED.items() if key not in file.model_fields_set]
        return checked_geometry(name, powers=Powers(*file.powers), notes=[*file.notes, *assumed], **arrays)


def native_text(tissue: Geometry) -> str:
    entries = {"format_version": FORMAT_VERSION, **{key: getattr(tissue, key) for key in _SAVED}}
    if not tissue.ghost.any():
        del entries["ghost"]
    if not tissue.cut.any():
        entries["cut"] = 0
    lines = (f'  "{key}": {json.dumps(value, default=np.ndarray.tolist)}' for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
