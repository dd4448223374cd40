"""Brings an image's axes into the order z, y, x, and finds the length of a voxel along each."""

import re

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto.errors import InputError
from auxauto.tissue.options import Options

# tifffile's letters for an axis of which the file says nothing.
_UNNAMED = "QI"
_NOT_SPACE = {"C": "channels", "S": "channels", "T": "time points"}


def plane_or_stack(
    array: Array, axes: str | None, options: Options, stored_size: tuple[float, ...] | None, notes: list[str]
) -> Array:
    """Return the image that `slice` asks for. `axes` has a capital letter for each axis, if the file names them."""
    image, index = array.view(np.uint8) if array.dtype == bool else array, options.slice
    has_depth = len(options.voxel_size or stored_size or ()) > 2
    # tifffile saves a stack that is three or four voxels wide as a plane of colours.
    is_narrow_stack = axes == "YXS" and index is None and len(options.voxel_size or ()) == 3
    if axes and not re.fullmatch(f"[{_UNNAMED}]*YX[{_UNNAMED}]*", axes) and not is_narrow_stack:
        image, index = _by_name(image, axes, options, notes)
        has_depth |= "Z" in axes and image.shape[-1] > 1
    while image.ndim > 3 and 1 in image.shape:
        image = image.squeeze(image.shape.index(1))
    if image.ndim == 3 and len(image) == 1:
        image = image[0]
    elif image.ndim == 3 and not has_depth and image.shape[2] == 1:
        image = image[..., 0]
    elif image.ndim == 3 and not has_depth and image.shape[2] <= 4 and min(image.shape[:2]) > 16:
        raise InputError(
            f"The last axis of the shape {image.shape} could hold colours. "
            "Save one channel of labels or, if that axis is x, give voxel_size=ZxYxX."
        )
    if index is not None:
        if image.ndim < 3:
            raise InputError("It has one plane only, so leave out 'slice'.")
        image = _slice(image, index)
    if image.ndim not in (2, 3) or not image.size:
        hint = " Choose a channel or a time along the first axis with slice=N." if image.ndim == 4 else ""
        raise InputError(f"A label image has 2 or 3 axes, but this has the shape {array.shape}.{hint}")
    return image


def _by_name(array: Array, axes: str, options: Options, notes: list[str]) -> tuple[Array, int | None]:
    """Put the axes of space in order, and return the image with what is left to do of `slice`."""
    if any(axes.count(letter) > 1 for letter in "ZYX"):
        raise InputError(f"It names its axes {', '.join(axes.lower())}, with one of them twice. Save it anew.")
    kept = [k for k, letter in enumerate(axes) if letter in "YX" or array.shape[k] != 1]
    image, names = array.reshape([array.shape[k] for k in kept]), [axes[k] for k in kept]
    for letter in "ZYX"[::-1]:
        unnamed = [k for k, name in enumerate(names) if name in _UNNAMED]
        if letter not in names and unnamed:
            names[unnamed[-1]] = letter
        elif letter not in names and letter != "Z":
            image, names = image[..., None], [*names, letter]
    space = [names.index(letter) for letter in "ZYX" if letter in names]
    others = [k for k in range(len(names)) if k not in space]
    if space != sorted(space):
        notes.append(f"The file orders its axes {', '.join(axes.lower())}. A voxel size is still given as z, y, x.")
    counts = [f"{image.shape[k]} {_NOT_SPACE.get(names[k], 'images along an axis that is not space')}" for k in others]
    image, index = image.transpose([*others, *space]), options.slice
    could_be_planes = len(space) == 2 and len(others) - (index is not None) == 1
    if could_be_planes and len(options.voxel_size or ()) == 3:
        notes.append(f"Its {counts.pop()} count as planes, since voxel_size has three lengths.")
    if len(counts) > 1:
        raise InputError(f"It has {' and '.join(counts)}, but slice chooses along one axis only. Save one channel.")
    if not counts:
        return image, index
    if index is None:
        stack = " If they are planes, give voxel_size=ZxYxX." * could_be_planes
        raise InputError(f"It has {counts[0]}. Choose one with slice=N, from 0.{stack}")
    return _slice(image, index), None


def _slice(image: Array, index: int) -> Array:
    if not 0 <= index < len(image):
        raise InputError(f"There is no slice {index}: they run from 0 to {len(image) - 1}.")
    return image[index]


def voxel_size(
    axes: int, given: tuple[float, ...] | None, stored: tuple[float, ...] | None, notes: list[str]
) -> Floats:
    element, order = ("pixel", "y, x") if axes == 2 else ("voxel", "z, y, x")
    if given is not None:
        if 1 < len(given) < axes:
            raise InputError("The image has three axes, so give voxel_size as one length or as ZxYxX.")
        return np.array(given * axes if len(given) == 1 else given[-axes:])
    if stored is None:
        notes.append(f"No {element} size is known, so lengths are in {element}s. Give one with voxel_size.")
        return np.ones(axes)
    if len(stored) < axes:
        raise InputError("It gives the size of a pixel, but not the distance between planes. Give voxel_size=ZxYxX.")
    if not all(1e-30 < length < 1e30 for length in stored[-axes:]):
        raise InputError(f"It gives the {element} size {stored}, which is not positive. Give voxel_size.")
    notes.append(f"The file's {element} size is {' x '.join(f'{v:.6g}' for v in stored[-axes:])} \u00b5m ({order}).")
    return np.array(stored[-axes:])
