"""Label images that say nothing of their scale: PNG and NumPy's .npy."""

import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Array
from auxauto.errors import InputError
from auxauto.tissue.builders.images import check_image_size, image_geometry
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.options import Options

_GREY = 0
_PICKLED_ARRAY = "It holds pickled objects, which are never loaded. Save the array of labels alone."
_PICKLED_OBJECT = (
    "It holds a pickled object, as Cellpose's _seg.npy does, and pickles are never loaded. "
    "Save the masks alone as TIFF or PNG: Cellpose does so with --save_tif."
)


@contextmanager
def unpacking(what: str) -> Iterator[None]:
    """Report any error in the block as a damaged file, since image libraries raise errors of every kind."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{what} cannot be read. Is the file truncated or damaged? ({error!s:.200})") from None


def read_npy(path: Path, options: Options) -> Geometry:
    with path.open("rb") as file, unpacking("Its array"):
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(_PICKLED_OBJECT if shape == () else _PICKLED_ARRAY)
        check_image_size(shape, dtype)
        size, needed = path.stat().st_size, file.tell() + math.prod(shape) * dtype.itemsize
        if size < needed:
            raise InputError(f"It ends at byte {size:,} of {needed:,}. Is it truncated?")
        image = np.load(path, allow_pickle=False)
    return image_geometry(path.name, image, options, None, [])


def read_png(path: Path, options: Options) -> Geometry:
    from PIL.PngImagePlugin import PngImageFile

    notes: list[str] = []
    with path.open("rb") as file, unpacking("Its pixels"):
        width, height, depth, colour_type = struct.unpack(">16xIIBB", file.read(26))
        check_image_size((height, width), np.uint32)
        if depth == 16 and colour_type != _GREY:
            raise InputError("It has several channels of 16 bits. Save the labels as one grey channel.")
        file.seek(0)
        PngImageFile(file).verify()
        file.seek(0)
        picture = PngImageFile(file)
        if picture.is_animated:
            raise InputError("It has several frames. Save a stack as TIFF.")
        image = np.asarray(picture)
    if colour_type == _GREY and depth in (2, 4):
        image = image // (255 // (2**depth - 1))  # Pillow stretches these to 8 bits
    labels = labels_of_colours(image, notes) if image.ndim == 3 else image
    return image_geometry(path.name, labels, options, None, notes)


def labels_of_colours(image: Array, notes: list[str]) -> Array:
    """Turn a last axis of grey or RGB, then perhaps opacity, into labels. What is transparent gets 0."""
    colours = image[..., : 3 if image.shape[-1] > 2 else 1]
    labels = colours[..., 0]
    if (colours != colours[..., :1]).any():
        labels = (labels.astype(np.int32) << 16) | (colours[..., 1].astype(np.int32) << 8) | colours[..., 2]
        notes.append("Each colour counts as one value: 65536 * red + 256 * green + blue.")
    if image.shape[-1] % 2:
        return labels
    is_opaque = image[..., -1] != 0
    labels = np.where(is_opaque, labels, 0)
    if labels.any() or not is_opaque.any():
        return labels
    notes.append("It is drawn in black on a transparent ground. Black counts as 1, and the ground as 0.")
    return is_opaque
