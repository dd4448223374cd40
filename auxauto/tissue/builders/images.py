"""Tissues from label images, in which each value is a cell, and from images in which the walls are drawn."""

import math
from typing import Any, NamedTuple

import numpy as np

from auxauto._base.arrays import Array, Floats, Integers
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.builders import voxels
from auxauto.tissue.builders.drawn_walls import find_walls
from auxauto.tissue.builders.image_axes import plane_or_stack, voxel_size
from auxauto.tissue.builders.image_checks import check_segmented
from auxauto.tissue.builders.outlines import pixel_outlines
from auxauto.tissue.geometry import SHEET, SOLID, Geometry, checked_geometry, summed_pairs
from auxauto.tissue.options import Options

MAX_IMAGE_BYTES = 8_000_000_000
MAX_PLANE_PIXELS = 400_000_000
IMAGE_OPTIONS = ("slice", "voxel_size", "background", "watershed")


def check_image_size(shape: tuple[int, ...], dtype: Any) -> None:
    """Refuse an image of the wrong type or past the limits. Call this before the image is unpacked."""
    if np.dtype(dtype).kind not in "biuf":
        raise InputError(f"It holds values of the type {np.dtype(dtype)}, but labels are whole numbers.")
    extents = " x ".join(map(str, shape))
    if math.prod(shape) * np.dtype(dtype).itemsize > MAX_IMAGE_BYTES:
        raise InputError(f"Unpacked, its {extents} voxels exceed the limit of {MAX_IMAGE_BYTES:,} bytes.")
    if math.prod([extent for extent in shape if extent > 1][-2:]) > MAX_PLANE_PIXELS:
        raise InputError(f"Its {extents} voxels exceed the limit of {MAX_PLANE_PIXELS:,} in one plane.")


def image_geometry(
    name: str,
    array: Array,
    options: Options,
    stored_size: tuple[float, ...] | None,
    notes: list[str],
    axes: str | None = None,
) -> Geometry:
    """Build a tissue in which a size counts voxels, and a contact the faces between two labels.

    `stored_size` is the file's voxel size, and `axes` has the file's letter for each axis of the array.
    """
    check_image_size(array.shape, array.dtype)
    image = plane_or_stack(array, axes, options, stored_size, notes)
    voxel = voxel_size(image.ndim, options.voxel_size, stored_size, notes)
    image, wanted, width, is_renumbered = find_walls(image, options.background, notes)
    if not is_renumbered:
        notes += check_segmented(image, wanted, options.background is not None)
    values, counts, centres = voxels.count_voxels(image)
    is_cell = ~np.isin(values, wanted)
    labels, background = values[is_cell], values[~is_cell]
    _check_labels(labels, background, None if is_renumbered else options.background, notes)
    face_areas = voxel.prod() / voxel

    faces = _faces(image, values, background, options.watershed, width, notes)
    first, second = (np.cumsum(is_cell) - 1)[faces.pairs].T
    pairs, contacts = summed_pairs(first, second, faces.shared @ face_areas, len(labels))
    exposed, cut = faces.exposed @ face_areas, faces.cut @ face_areas
    if len(labels) > 2 and len(pairs) < len(labels) / 2:
        notes.append("Few cells touch. If wider lines part them, give watershed=WIDTH, in pixels.")
    return checked_geometry(
        name,
        pairs,
        counts[is_cell] * voxel.prod(),
        contacts,
        positions=((centres[is_cell] + 0.5) * voxel)[:, ::-1],
        outlines=pixel_outlines(image, values, is_cell, voxel) if image.ndim == 2 else None,
        hulls=(voxels.outermost_points(image, values)[is_cell] * voxel)[..., ::-1] if image.ndim == 3 else None,
        labels=labels,
        boundary=(exposed + cut)[is_cell],
        cut=cut[is_cell],
        powers=SHEET if image.ndim == 2 else SOLID,
        y_down=True,
        notes=notes,
    )


def _check_labels(labels: Integers, background: Integers, given: tuple[int, ...] | None, notes: list[str]) -> None:
    if not len(labels):
        raise InputError("It has no cells: all of it is background.")
    if labels[0] < 0:
        raise InputError(f"It holds the negative value {labels[0]}. If that is no cell, give background={labels[0]}.")
    if absent := set(given or ()) - {0, *background.tolist()}:
        raise InputError(f"No voxel has the background value {min(absent)}.")
    if given and labels[0] == 0:
        notes.append(f"The value 0 counts as a cell. If it is none, give background=0+{given[0]}.")


class _Faces(NamedTuple):
    """Voxel faces are counted with a column for each axis."""

    pairs: Integers
    """Each row holds the indices of two values. A pair may come several times."""
    shared: Floats
    exposed: Floats
    """Each row counts one value's faces towards the outside."""
    cut: Floats
    """Each row counts one value's faces on the edge of the image."""


def _faces(
    image: Array, values: Integers, background: Integers, asked: int | None, found: int, notes: list[str]
) -> _Faces:
    """Count the faces of all cells. `asked` is the option `watershed`, and `found` the width of the drawn walls."""
    if asked is None and found > 1:
        # Along the axes, one would miss oblique and short walls of this width.
        notes.append(
            f"Walls about {found} pixels wide part the cells. For the contacts, each pixel of a wall goes to the "
            "nearest cell; it adds to no size. watershed=0 turns that off."
        )
        image, asked = voxels.without_walls(image, background, found), 0
    pairs, faces = voxels.count_faces(image, values, background, 0)
    inner = ~np.isin(values[pairs], background).any(axis=1)
    walls = [(pairs[inner], faces[inner])]
    if asked is not None:
        walls += [voxels.count_faces(image, values, background, gap) for gap in range(1, asked + 1)]
    elif found or faces[~inner].sum() > 2 * faces[inner].sum():
        across = voxels.count_faces(image, values, background, 1)
        if across[1].sum() > (0 if found else faces[inner].sum()):
            walls.append(across)
            missed = _missed_walls(image, values, background, np.vstack([pairs[inner], across[0]]))
            notes.append(
                f"Watershed lines part the cells, so cells one pixel apart are neighbours. "
                f"watershed=0 turns that off.{missed}"
            )
    line = len(walls) - 1
    if line:
        exposed = voxels.count_exposed(image, values, background, line)
    else:
        exposed = np.zeros((len(values), image.ndim))
        np.add.at(exposed, pairs[~inner], faces[~inner, None])
    cut = voxels.count_at_frame(image, values, background, line).sum(axis=2)
    return _Faces(np.vstack([pairs for pairs, _ in walls]), np.vstack([faces for _, faces in walls]), exposed, cut)


def _missed_walls(image: Array, values: Integers, background: Integers, known: Integers) -> str:
    """Word a note on the walls that are missed where a line at 45 degrees is two pixels wide along both axes."""
    pairs, faces = voxels.count_faces(image, values, background, 2)
    key = np.array([len(values), 1])
    lengths = faces.sum(axis=1) * ~np.isin(pairs @ key, known @ key)
    # Fewer faces than this are found across any junction.
    if not (missed := int(np.count_nonzero(lengths >= 3 ** (image.ndim - 1)))):
        return ""
    first, second = values[pairs[lengths.argmax()]]
    return (
        f" This rule leaves out {counted(missed, 'wall')} where the line is two pixels wide along the axes, such as "
        f"that between cells {first} and {second}. watershed=2 counts those too, and more of each oblique wall."
    )
