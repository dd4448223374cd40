"""Tissue strings: a file or a short name, then options, as in `meristem.ply,largest,height=5`."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from auxauto._base.documents import about, is_file, names_a_file, plain_key
from auxauto._base.tables.files import refuse_sheet_option
from auxauto.errors import InputError, unknown
from auxauto.tissue.generators.specs import is_spec, own_options, parse_spec
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.options import Options, checked_options, refuse_unused

FLAGS = ("largest", "drop_specks", "watershed")


def read_source(source: str | os.PathLike[str], more: Mapping[str, Any], base: Path) -> Geometry:
    """Read and prepare a tissue. `more` holds further options, and files are found from `base`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A tissue is read from a path or a short name, not from a {type(source).__name__}.")
    name, written = split_source(source, base) if isinstance(source, str) else (os.fspath(source), {})
    options = checked_options(written, more)
    if isinstance(source, str) and (is_spec(name) or not names_a_file(name, base)):
        tissue, subject = parse_spec(name), f"Tissue {name!r}"
        refuse_unused(options, (), "a generated tissue")
    else:
        from auxauto.tissue.readers.formats import read_file

        tissue, subject = read_file(base / name, options, base), f"Tissue file '{base / name}'"
    if not options.given():
        return tissue
    from auxauto.tissue.preparation import prepare

    with about(subject):
        return prepare(tissue, options, base)


def split_source(text: str, base: Path) -> tuple[str, dict[str, Any]]:
    """Split a tissue string into a name and options. A comma belongs to the name if there is such a file."""
    parts = text.split(",")
    if is_spec(text):
        own = own_options(text)
        mine = [part for part in parts[1:] if plain_key(part.partition("=")[0]) in own]
        return ",".join([parts[0], *mine]), _settings([part for part in parts[1:] if part not in mine], own, text)
    longest_first = range(min(len(parts), 20), 0, -1)
    count = next((k for k in longest_first if is_file(base / ",".join(parts[:k]))), None)
    if count is None:
        count = next((k for k in range(1, len(parts)) if "=" in parts[k] or plain_key(parts[k]) in FLAGS), len(parts))
    return ",".join(parts[:count]), _settings(parts[count:], [], text)


def _settings(parts: list[str], own: list[str], text: str) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for part in parts:
        written, equals, value = (word.strip() for word in part.partition("="))
        key = plain_key(written)
        if re.match("[0-9]", key) and not equals:
            raise InputError(
                f"In the tissue {text!r}, commas part the options. "
                "Write decimals with a point, lists as 3+5+9, and a voxel size as 0.5x0.2x0.2."
            )
        if key not in Options.model_fields:
            refuse_sheet_option(key, value)
            raise InputError(unknown("option", written, [*own, *Options.model_fields], f"in the tissue {text!r}"))
        if key in settings:
            raise InputError(f"The option {key!r} is given twice in the tissue {text!r}.")
        if not value and (equals or key not in FLAGS):
            raise InputError(f"The option {key!r} in the tissue {text!r} needs a value: {key}=VALUE.")
        settings[key] = value or True
    return settings
