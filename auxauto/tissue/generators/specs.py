"""Short names of generated tissues, such as `line:20,left=free` and `hex:50x50`."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from auxauto.errors import InputError
from auxauto.tissue.generators import lattices
from auxauto.tissue.generators.periodic import PERIODIC, joined
from auxauto.tissue.generators.voronoi import DEFAULT_AREA, DEFAULT_IRREGULARITY, voronoi
from auxauto.tissue.geometry import Geometry


class _Kind(NamedTuple):
    build: Callable[..., Geometry]
    example: str
    options: dict[str, Any]


_KINDS = {
    "line": _Kind(lattices.line, "150", {"left": "neumann", "right": "free"}),
    "ring": _Kind(lattices.ring, "20", {}),
    "hex": _Kind(lattices.hexagonal, "50x50", {PERIODIC: False}),
    "square": _Kind(lattices.square, "20x20", {PERIODIC: False}),
    "cubic": _Kind(lattices.cubic, "6x6x6", {PERIODIC: False}),
    "voronoi": _Kind(voronoi, "742", {"seed": 1, "area": DEFAULT_AREA, "irregularity": DEFAULT_IRREGULARITY}),
}


def is_spec(text: str) -> bool:
    return ":" in text and text.partition(":")[0].strip().lower() in _KINDS


def own_options(spec: str) -> list[str]:
    return list(_KINDS[spec.partition(":")[0].strip().lower()].options)


def parse_spec(spec: str) -> Geometry:
    """Build a tissue from a short name, in which `split_source` has left only its `own_options`."""
    name, _, rest = (part.strip() for part in spec.lower().replace("\u00d7", "x").partition(":"))
    if name not in _KINDS:
        examples = ", ".join(f"{key}:{kind.example}" for key, kind in _KINDS.items())
        raise InputError(f"Unknown tissue {spec!r}: it is neither a file nor one of the forms {examples}.")
    kind = _KINDS[name]
    size, *settings = (part.strip() for part in rest.split(","))
    extents = [extent.strip() for extent in size.split("x")]
    if len(extents) != kind.example.count("x") + 1 or not all(re.fullmatch("[0-9]{1,18}", e) for e in extents):
        raise InputError(f"The size in the tissue {spec!r} is not of the form {name}:{kind.example}.")
    given: dict[str, Any] = {}
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key in given:
            raise InputError(f"The option {key!r} is given twice in the tissue {spec!r}.")
        if key == PERIODIC and value not in ("", "true", "false"):
            raise InputError(f"In the tissue {spec!r}, write {key} with no value.")
        try:
            given[key] = value != "false" if key == PERIODIC else type(kind.options[key])(value)
        except ValueError:
            raise InputError(f"In the tissue {spec!r}, write {key} as in {key}={kind.options[key]}.") from None
    options, shape = kind.options | given, tuple(map(int, extents))
    is_periodic = options.pop(PERIODIC, False)
    tissue = kind.build(*shape, **options)
    return joined(tissue, shape, name == "hex") if is_periodic else tissue
