"""auxauto's own tissue file: one JSON object with the arrays of a `Geometry`."""

import json
from pathlib import Path
from typing import Any, Literal

from auxauto._base.documents import Section, about, check_format, read_json, validated
from auxauto.tissue.builders.graphs import NO_CONTACTS, NO_SIZES
from auxauto.tissue.geometry import Geometry, Powers, checked_geometry

FORMAT_VERSION = 1

_ASSUMED = {"sizes": NO_SIZES, "contacts": NO_CONTACTS}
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
    entries = {
        "format_version": FORMAT_VERSION,
        "name": tissue.name,
        "labels": tissue.labels.tolist(),
        "sizes": tissue.sizes.tolist(),
        "pairs": tissue.pairs.tolist(),
        "contacts": tissue.contacts.tolist(),
        "neumann": tissue.neumann.tolist(),
        **({"ghost": tissue.ghost.tolist()} if tissue.ghost.any() else {}),
        "boundary": None if tissue.boundary is None else tissue.boundary.tolist(),
        "cut": tissue.cut.tolist() if tissue.cut.any() else 0,
        "powers": tissue.powers,
        "y_down": tissue.y_down,
        "notes": tissue.notes,
        "positions": None if tissue.positions is None else tissue.positions.tolist(),
        "outlines": None if tissue.outlines is None else [corners.tolist() for corners in tissue.outlines],
        "hulls": None if tissue.hulls is None else tissue.hulls.tolist(),
    }
    return "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entries.items()) + "\n}\n"
