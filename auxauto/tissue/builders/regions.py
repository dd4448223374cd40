"""The regions that drawn walls enclose, and which of them are cells."""

import numpy as np

from auxauto._base.arrays import Array, Flags, Integers
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.builders import voxels
from auxauto.tissue.labels import listed


def count_regions(image: Array, walls: tuple[int, ...], width: int) -> tuple[int, int]:
    """Count the regions, and their values, in the plane with the most walls."""
    plane = image[_busiest_plane(image)]
    regions, is_region = _regions(plane, walls, width)
    return int(is_region.sum()), len(np.unique(plane[is_region[regions]]))


def numbered_regions(image: Array, walls: tuple[int, ...], width: int, notes: list[str]) -> Array | None:
    """Return a label image with 0 for the walls and the outside, or None if fewer than two cells are enclosed."""
    regions, is_cell = _regions(image, walls, width)
    if holes := len(is_cell) - 1 - int(is_cell.sum()):
        notes.append(f"The walls have {counted(holes, 'hole')} of a few pixels, too small for a cell.")
    numbered = _renumbered(regions, is_cell)
    del regions
    plane = _busiest_plane(image)
    if image.ndim == 3 and len(np.unique(numbered[plane])) - 1 < 0.75 * count_regions(image, walls, width)[0]:
        raise InputError(
            f"Its walls part the cells within plane {plane[0]}, but leave them joined through other planes. "
            "Choose one plane with slice=N, or segment the stack."
        )
    if outside := outside_values(numbered, (0,), width)[0]:
        notes.append(f"The outside is taken to be {counted(len(outside), 'region')} along the edge of the image.")
    if is_cell.sum() - len(outside) < 2:
        return None
    is_loose = _loose_walls(numbered[plane], width)
    if is_loose.sum() > 0.3 * np.count_nonzero(voxels.between_cells(numbered[plane] == 0, width)):
        return None
    if is_loose.sum() >= 4 * width:
        row, column = np.argwhere(is_loose)[0]
        notes.append(
            f"Some walls end inside a region, as at row {row}, column {column}. "
            "Where a wall has a gap, two cells count as one: close it in the image."
        )
    numbered = _renumbered(numbered, ~np.isin(np.arange(is_cell.sum() + 1), [0, *outside]))
    notes += outside_values(numbered, (0,), width)[1]
    return numbered


def outside_values(image: Array, walls: tuple[int, ...], width: int) -> tuple[list[int], list[str]]:
    """Return the values of the regions that lie around the tissue, and a note on those that may.

    Such a region reaches all four sides of the image, or follows its edge for longer than any inner cell's outline,
    or is one of the hollow corners that a round tissue leaves.
    """
    values, sizes, _ = voxels.count_voxels(image)
    is_wall = np.isin(values, walls)
    pairs, faces = voxels.count_faces(image, values, values[is_wall], 0)
    outlines = np.bincount(pairs.ravel(), np.repeat(faces.sum(axis=1), 2), len(values))
    sides = voxels.count_at_frame(image, values, values[is_wall], 2 * width)[:, -2:].reshape(len(values), 4)
    sides[is_wall] = 0
    frame = sides.sum(axis=1)
    inner = outlines[~is_wall & (frame == 0)]
    ratio = frame / (inner.max() if len(inner) else np.inf)
    # A convex cell in a corner fills at least the triangle between its sides there.
    triangles = sides[:, :2].sum(axis=1) * sides[:, 2:].sum(axis=1) / 2
    is_hollow = (sizes < 0.7 * triangles) & (image.ndim == 2)
    is_outside = sides.all(axis=1) | ((ratio > 1.5) & (len(inner) >= 5))
    is_outside |= is_hollow & ((ratio > 1) | (np.count_nonzero(is_hollow | is_outside) >= 3))
    doubtful = values[~is_outside & (is_hollow | (ratio > 0.8))]
    doubt = f"By their shapes, some cells at the edge could be the outside: {listed(doubtful)}. If one is, drop it."
    return values[is_outside].tolist(), [doubt] * bool(len(doubtful))


def _regions(image: Array, walls: tuple[int, ...], width: int) -> tuple[Array, Flags]:
    """Number the regions. Pixels that share only a corner are not joined, since a thin oblique wall parts them.

    Also flags the numbers that are neither the walls' nor those of the small holes that walls leave at junctions.
    """
    from scipy.ndimage import label

    regions = label(~voxels.is_among(image, np.array(walls)))[0]
    present, counts, _ = voxels.count_voxels(regions)
    sizes = np.zeros(present[-1] + 1)
    sizes[present] = counts
    sizes[0] = 0
    # The size of the region that a typical pixel is in, the largest apart, which may be the outside.
    ascending = np.sort(sizes)[:-1]
    typical = ascending[np.searchsorted(np.cumsum(ascending), ascending.sum() / 2)] if len(ascending) else 0
    return regions, sizes > min((2 * width) ** image.ndim, typical / 20)


def _renumbered(regions: Array, is_kept: Flags) -> Array:
    return (np.cumsum(is_kept) * is_kept).astype(np.min_scalar_type(is_kept.sum()))[regions]


def _loose_walls(plane: Array, width: int) -> Flags:
    """Flag the pixels of walls that have the same region all around."""
    from scipy.ndimage import maximum_filter, minimum_filter

    is_wall, size = plane == 0, 2 * width + 3
    lowest = minimum_filter(np.where(is_wall, plane.max(), plane), size)
    is_loose = voxels.between_cells(is_wall, width) & (lowest == maximum_filter(plane, size))
    # A line along the edge of the image has a cell on one side only.
    return is_loose & ~maximum_filter(np.zeros_like(is_wall), size + 2 * width, mode="constant", cval=True)


def _busiest_plane(image: Array) -> tuple[int, ...]:
    if image.ndim == 2:
        return ()
    planes: Integers = np.unique(np.linspace(0, len(image) - 1, 9).astype(int))
    return (int(max(planes, key=lambda k: np.count_nonzero(image[k, :, 1:] != image[k, :, :-1]))),)
