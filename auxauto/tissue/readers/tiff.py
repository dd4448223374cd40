"""Label images in TIFF, with the axes and the voxel size that ImageJ or OME metadata give."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from auxauto._base.arrays import Array
from auxauto.errors import InputError
from auxauto.tissue.builders.image_checks import has_ringing
from auxauto.tissue.builders.images import check_image_size, image_geometry
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.options import Options
from auxauto.tissue.readers.simple_images import labels_of_colours, unpacking
from auxauto.tissue.readers.tiff_metadata import named_axes, stored_voxel_size

_JPEG = (6, 7, 33007, 34892)
_PERHAPS_LOSSY = re.compile("JPEG|JP2|JXR|WEBP|LERC|JETRAW")
_RGB = 2
# Grey either way up, RGB, a palette, and a mask.
_PLAIN_COLOURS = (0, 1, _RGB, 3, 4)


def read_tiff(path: Path, options: Options) -> Geometry:
    notes: list[str] = []
    with unpacking("Its pages"), _complaints_as_errors(), tifffile.TiffFile(path, _multifile=False) as file:
        if not file.pages:
            raise InputError(f"It ends at byte {path.stat().st_size:,}, before its list of pages. Is it truncated?")
        if re.search("<!(ENTITY|DOCTYPE)", file.pages.first.description):
            raise InputError("Its description declares XML entities. None are expanded.")
        series = _chosen(file.series, options)
        first, page = series[0], series[0].keyframe
        shape, axes = first.shape, named_axes(file, first)
        if len(series) > 1:
            shape, axes = (len(series), *shape), "Z" + axes
        check_image_size(shape, first.dtype)
        check_image_size(page.chunks, first.dtype)
        _check_encoding(page)
        _check_pages(series, path.stat().st_size)
        image = np.empty(shape, first.dtype)
        for part, out in zip(series, image if len(series) > 1 else [image], strict=True):
            part.asarray(out=out)
        size = None if options.voxel_size else stored_voxel_size(file, series, notes)
    if "S" in axes and _has_colours(samples := np.moveaxis(image, axes.index("S"), -1), first, options):
        image, axes = labels_of_colours(samples, notes), axes.replace("S", "")
    if _PERHAPS_LOSSY.search(compression := _name(page.compression)):
        planes = np.moveaxis(image, [axes.index("Y"), axes.index("X")], [-2, -1])
        if has_ringing(planes.reshape(-1, *planes.shape[-2:])):
            raise InputError(
                f"Its compression, {compression}, seems to have blurred the labels. "
                "Save the segmentation with LZW or Deflate."
            )
    return image_geometry(path.name, image, options, size, notes, axes)


def _has_colours(samples: Array, series: Any, options: Options) -> bool:
    """Tell whether the samples of a pixel, along the last axis, are one colour rather than channels or planes."""
    page, count = series.keyframe, samples.shape[-1]
    if samples.dtype != np.uint8 or count > 4:
        return False
    if series.axes.endswith("S"):
        return count != 2 or any(page.extrasamples)
    if page.photometric != _RGB or options.slice is not None or len(options.voxel_size or ()) == samples.ndim == 3:
        return False
    # tifffile saves a stack of three or four planes as RGB, too. There, most labels go on from plane to plane.
    red, green, blue = (samples[..., k] for k in range(3))
    go_on = np.count_nonzero((green != 0) & ((green == red) | (green == blue)))
    return bool(go_on < np.count_nonzero(green) / 2)


@contextmanager
def _complaints_as_errors() -> Iterator[None]:
    """Raise what tifffile only logs where a stack breaks off, before it hands out the pages that it has."""
    complaints = []

    def collect(record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if (record.levelno >= logging.ERROR and "TiffTag" not in text) or re.search("corrupt|missing|failed to", text):
            complaints.append(re.sub(r"<[^>]*>\s*", "", text))
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        yield
    finally:
        logger.removeFilter(collect)
    if complaints:
        raise InputError(f"Some of its pages cannot be read. Is the file truncated? ({complaints[0]:.200})")


def _chosen(series: list[Any], options: Options) -> list[Any]:
    """Choose one image, or several planes that were saved one by one."""
    if (wanted := options.dataset) is not None:
        if wanted in map(str, range(len(series))):
            return [series[int(wanted)]]
        if len(named := [part for part in series if part.name == wanted]) != 1:
            raise InputError(f"There is no dataset {wanted!r}: its images run from 0 to {len(series) - 1}.")
        return named
    are_planes = all((part.shape, part.dtype, part.ndim) == (series[0].shape, series[0].dtype, 2) for part in series)
    # OME would have put the planes of a stack into one image.
    are_apart = series[0].kind == "ome" and options.slice is None and options.voxel_size is None
    if len(series) > 1 and (are_apart or not are_planes):
        stack = " If they are planes, give voxel_size=ZxYxX." * are_planes
        raise InputError(f"It holds {len(series)} images. Choose one with dataset=N, from 0.{stack}")
    return series


def _check_encoding(page: Any) -> None:
    if page.compression in _JPEG:
        raise InputError("It has JPEG compression, which blurs labels. Save the segmentation without it.")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = _name(page.compression)
        raise InputError(f"Its compression, {name}, cannot be decoded. Save the segmentation with LZW or Deflate.")
    if page.samplesperpixel > 1 and page.photometric not in _PLAIN_COLOURS:
        name = _name(page.photometric).replace("SEPARATED", "CMYK")
        raise InputError(f"Its colours are stored as {name}. Save the segmentation as grey values or as RGB.")


def _name(code: int) -> str:
    """Return tifffile's name for a code, or the number if it has none."""
    return str(getattr(code, "name", code))


def _check_pages(series: list[Any], file_size: int) -> None:
    for number, page in enumerate(page for part in series for page in part):
        if (
            page is None
            or not page.dataoffsets
            or max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > file_size
        ):
            raise InputError(f"It ends at byte {file_size:,}, before the end of page {number}. Is it truncated?")
