"""The units of length that OME, ImageJ and ilastik give voxel sizes in."""

import re
import unicodedata
from collections.abc import Sequence

from auxauto.errors import InputError

_INCH = 25_400.0
_PREFIXES = (
    *(("Y", "yotta", 24), ("Z", "zetta", 21), ("E", "exa", 18), ("P", "peta", 15), ("T", "tera", 12)),
    *(("G", "giga", 9), ("M", "mega", 6), ("k", "kilo", 3), ("h", "hecto", 2), ("da", "deca", 1), ("", "", 0)),
    *(("d", "deci", -1), ("c", "centi", -2), ("m", "milli", -3), ("u", "micro", -6), ("n", "nano", -9)),
    *(("p", "pico", -12), ("f", "femto", -15), ("a", "atto", -18), ("z", "zepto", -21), ("y", "yocto", -24)),
)
_MICROMETRES = {
    **{
        unit: 10.0 ** (power + 6)
        for symbol, prefix, power in _PREFIXES
        for unit in (f"{symbol}m", f"{prefix}meter", f"{prefix}metre")
    },
    **{"micron": 1.0, "A": 1e-4, "angstrom": 1e-4, "thou": _INCH / 1000, "pt": _INCH / 72, "li": _INCH / 12},
    **{"in": _INCH, "inch": _INCH, "inches": _INCH, "ft": 12 * _INCH, "yd": 36 * _INCH, "mi": 63_360 * _INCH},
    **{"ua": 1.495978707e17, "ly": 9.4607304725808e21, "pc": 3.0856775814914e22},
}
_NO_LENGTH = ("pixel", "pixels", "px", "voxel", "voxels", "reference frame", "")

Lengths = Sequence[tuple[float | None, str]]
"""A voxel has lengths along z, y and x, each with its unit. A length that the file lacks is None."""


def in_micrometres(lengths: Lengths, notes: list[str]) -> tuple[float, ...] | None:
    """Convert the lengths along z, y and x, or along y and x alone. Return None if the file gives no scale."""
    z, y, x = (None if length is None else _converted(length, unit) for length, unit in lengths)
    if y is not None and x is not None:
        return (y, x) if z is None else (z, y, x)
    stated = [(axis, length, unit) for axis, (length, unit) in zip("zyx", lengths, strict=True) if length is not None]
    if any(length != 1 for _, length, _ in stated):
        sizes = ", ".join(f"{axis} = {length:g} {unit}".strip() for axis, length, unit in stated)
        notes.append(f"The file's voxel size ({sizes}) is not used, since it lacks a real length along x or y.")
    return None


def _converted(length: float, written: str) -> float | None:
    # ImageJ writes letters beyond ASCII as Java does.
    unit = re.sub(r"\\+u([0-9a-fA-F]{4})", lambda match: chr(int(match[1], 16)), written).strip()
    unit = "".join(letter for letter in unicodedata.normalize("NFKD", unit) if not unicodedata.combining(letter))
    # The second is what becomes of the micro sign when UTF-8 is read as Latin-1.
    unit = re.sub("A?\u03bc", "u", unit)
    if unit.lower() in _NO_LENGTH:
        return None
    for spelling in (unit, unit.lower(), unit.lower().removesuffix("s") if len(unit) > 3 else unit):
        if spelling in _MICROMETRES:
            return length * _MICROMETRES[spelling]
    raise InputError(f"Its lengths are in the unknown unit {written!r}. Give voxel_size.")
