"""How a tissue is read and prepared, in the words that tissue strings, flags, run files and Python share."""

import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from auxauto._base.documents import Section, plain_key, validated
from auxauto._base.tables.files import refuse_sheet_option
from auxauto.errors import InputError, finite_number, unknown
from auxauto.tissue.labels import label_text

WIDEST_LINE = 10
READING = (
    *("cells", "size_column", "contact_column", "decimal", "frame"),
    *("dataset", "slice", "voxel_size", "background", "watershed"),
)


def _items(value: Any, separator: str) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in re.split(separator, value)]
    return list(value) if isinstance(value, Iterable) else [value]


def _positive(value: Any) -> float:
    number = finite_number(value, "The value")
    if not 1e-30 <= number <= 1e30:
        raise InputError(f"The value must be positive, from 1e-30 to 1e30, not {value!r}.")
    return number


def _whole(value: Any) -> int:
    if not re.fullmatch(r"-?[0-9]{1,18}", str(value).strip()):
        raise InputError(f"The value must be a whole number, not {value!r}.")
    return int(value)


def _voxel_size(value: Any) -> tuple[float, ...]:
    lengths = tuple(map(_positive, _items(value, "[xX\u00d7]")))
    if not 1 <= len(lengths) <= 3:
        raise InputError(f"Give one length, or ZxYxX as in 0.5x0.2x0.2, not {value!r}.")
    return lengths


def _background(value: Any) -> tuple[int, ...]:
    return () if str(value).lower() == "none" else tuple(map(_whole, _items(value, r"\+")))


def _line_width(value: Any) -> int:
    width = _whole({"true": 1, "yes": 1, "false": 0, "no": 0}.get(str(value).lower(), value))
    if not 0 <= width <= WIDEST_LINE:
        raise InputError(f"The width of the lines is from 0 to {WIDEST_LINE} pixels, not {width}.")
    return width


def _interval(value: Any) -> tuple[float, float]:
    ends = _items(value, ":")
    if len(ends) != 2:
        raise InputError(f"Give LOW:HIGH, as in 0:50, not {value!r}. One end may be left out.")
    low, high = (
        open_end if end in ("", None, open_end) else finite_number(end, "An end")
        for end, open_end in zip(ends, (-np.inf, np.inf), strict=True)
    )
    if low >= high:
        raise InputError(f"The lower end comes first, unlike in {value!r}.")
    return low, high


def _cell_choice(value: Any) -> str | tuple[str, ...] | tuple[bool, ...]:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    items = _items(value, "")
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return tuple(map(bool, items))
    return tuple(map(label_text, items))


def _thickness(value: Any) -> float | str | tuple[float, ...]:
    if isinstance(value, str | os.PathLike) and not re.fullmatch(r"[-+.,0-9eE ]*|nan|inf", str(value)):
        return os.fspath(value)
    return _positive(value) if isinstance(value, str | Real) else tuple(map(_positive, _items(value, "")))


_Text = Annotated[str, BeforeValidator(lambda value: str(value).strip())]
_Word = BeforeValidator(lambda value: str(value).strip().lower())
_Edge = Annotated[Literal["cut", "boundary"], _Word]
_Positive = Annotated[float, BeforeValidator(_positive)]
_Interval = Annotated[tuple[float, float], BeforeValidator(_interval)]
_Cells = Annotated[Any, BeforeValidator(_cell_choice)]


class Options(Section):
    """`Tissue.read` and `Tissue.prepared` explain these checked options of a tissue."""

    cells: _Text | None = None
    size_column: _Text | None = None
    contact_column: _Text | None = None
    decimal: Annotated[Literal["point", "comma"], _Word] | None = None
    frame: _Text | None = None
    dataset: _Text | None = None
    slice: Annotated[int, BeforeValidator(_whole)] | None = None
    voxel_size: Annotated[tuple[float, ...], BeforeValidator(_voxel_size)] | None = None
    background: Annotated[tuple[int, ...], BeforeValidator(_background)] | None = None
    watershed: Annotated[int, BeforeValidator(_line_width)] | None = None

    keep: _Cells = None
    drop: _Cells = None
    x: _Interval | None = None
    y: _Interval | None = None
    z: _Interval | None = None
    around: Annotated[str, BeforeValidator(label_text)] | None = None
    radius: _Positive | None = None
    min_size: _Positive | None = None
    drop_specks: bool = False
    largest: bool = False
    neumann: _Edge | None = None
    ghost: _Edge | None = None
    scale: _Positive | None = None
    height: _Positive | None = None
    wall_thickness: Annotated[Any, BeforeValidator(_thickness)] = None
    mean_size: _Positive | None = None
    mean_contact: _Positive | None = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and value is not False}

    def suffix(self) -> str:
        """Write the given options as the end of the tissue's name."""
        return "".join(
            f",{key}" if value is True else f",{key}={_short(key, value)}" for key, value in self.given().items()
        )


class FieldOptions(Section):
    """These checked options may follow the table of a field."""

    column: _Text | None = None
    equals: _Text | None = None
    decimal: Annotated[Literal["point", "comma"], _Word] | None = None
    frame: _Text | None = None
    shift: Annotated[int, BeforeValidator(_whole)] = 0
    extra: Annotated[Literal["skip", "refuse"], _Word] = "refuse"


def checked_options(written: Mapping[str, Any], *more: Mapping[str, Any]) -> Options:
    merged: dict[str, Any] = {}
    for name, value in (entry for group in (written, *more) for entry in group.items()):
        key = plain_key(name)
        if key not in Options.model_fields:
            refuse_sheet_option(key, value)
            raise InputError(unknown("tissue option", name, Options.model_fields))
        if value is None:
            continue
        if key in merged:
            raise InputError(f"The tissue option {key!r} is given twice.")
        merged[key] = value
    return validated(Options, merged)


def refuse_unused(options: Options, used: Iterable[str], what: str) -> None:
    for key in options.given():
        if key in READING and key not in used:
            raise InputError(f"The option {key!r} does not apply to {what}.")


def _short(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        separator = "x" if key == "voxel_size" else ":" if key in ("x", "y", "z") else "+"
        return separator.join(_short(key, item) for item in value[:5]) + "..." * (len(value) > 5) or "none"
    if isinstance(value, float):
        return f"{value:g}" if np.isfinite(value) else ""
    text = str(value) if key == "dataset" else str(value).rpartition("/")[2]
    return text if len(text) <= 30 else text[:27] + "..."
