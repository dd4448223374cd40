"""What OME and ImageJ metadata say of the images in a TIFF file."""

from typing import Any
from xml.etree import ElementTree

from auxauto._base.xml_files import xml_tree
from auxauto.errors import InputError
from auxauto.tissue.readers.length_units import Lengths, in_micrometres

_CENTIMETRE = 3
# Up to here, a resolution is a screen's, a printer's or a scanner's.
_MAX_DOTS_PER_INCH = 2400


def stored_voxel_size(file: Any, series: list[Any], notes: list[str]) -> tuple[float, ...] | None:
    """Return the voxel size of these series, in micrometres."""
    if file.is_ome:
        found = {_ome_lengths(pixels) for pixels in _ome_pixels(file, series)}
        if len(found) > 1:
            raise InputError("It describes images of different voxel sizes. Choose with dataset=N, or give voxel_size.")
        return in_micrometres(found.pop(), notes) if found else None
    return in_micrometres(_imagej_lengths(file), notes) if file.is_imagej else None


def named_axes(file: Any, series: Any) -> str:
    """Return the letters of the axes. tifffile does not know them for an OME image spread over several files."""
    axes: str = series.axes.upper()
    if file.is_ome and series.kind != "ome" and axes[0] in "IQ":
        described = _ome_pixels(file, [series])
        for letter in "ZTC":
            if all(pixels.get(f"Size{letter}") == str(series.shape[0]) for pixels in described):
                return letter + axes[1:]
        return "O" + axes[1:]
    return axes


def _ome_pixels(file: Any, series: list[Any]) -> list[ElementTree.Element]:
    """Return the descriptions of these series, or all descriptions where it is not clear which is whose."""
    described = xml_tree(file.ome_metadata).findall("{*}Image/{*}Pixels")
    # An image without pages in the file has no series.
    stored = [pixels for pixels in described if pixels.find("{*}TiffData") is not None]
    if series[0].kind != "ome" or len(stored) != len(file.series):
        return stored or described
    return [pixels for pixels, part in zip(stored, file.series, strict=True) if any(part is one for one in series)]


def _ome_lengths(pixels: ElementTree.Element) -> Lengths:
    sizes = ((pixels.get(f"PhysicalSize{k}"), pixels.get(f"PhysicalSize{k}Unit", "um")) for k in "ZYX")
    return tuple((_number(length) if length else None, unit) for length, unit in sizes)


def _imagej_lengths(file: Any) -> Lengths:
    entries, tags = file.imagej_metadata, file.pages.first.tags
    unit = str(entries.get("unit", ""))
    (rows, height), (columns, width) = (tags.valueof(f"{k}Resolution", (1, 1)) for k in "YX")
    if not unit or (unit.lower() in ("inch", "inches") and columns <= _MAX_DOTS_PER_INCH * width):
        return [(None, "")] * 3
    # As ImageJ reads it: beside this one spelling, the tags count pixels per centimetre.
    across = "cm" if unit == "um" and tags.valueof("ResolutionUnit") == _CENTIMETRE else unit
    return [
        # ImageJ leaves out a spacing of 1, and ignores its sign.
        (abs(_number(entries.get("spacing", 1))), str(entries.get("zunit", unit))),
        (height / rows if rows else 0, str(entries.get("yunit", across))),
        (width / columns if columns else 0, across),
    ]


def _number(written: Any) -> float:
    try:
        return float(written)
    except ValueError:
        raise InputError(
            f"It gives the length {written!r:.40} for a voxel, which is no number. Give voxel_size."
        ) from None
