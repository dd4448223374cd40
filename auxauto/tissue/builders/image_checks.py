"""Tells a label image from the things that are mistaken for one."""

from itertools import product

import numpy as np

from auxauto._base.arrays import Array, Flags, Integers
from auxauto.errors import InputError
from auxauto.tissue.geometry import connected_parts

_WINDOW = 384
# An array this small is no picture, so its values are labels.
_FEW_PIXELS = 256


def check_segmented(image: Array, background: tuple[int, ...], is_declared: bool) -> list[str]:
    """Refuse a mask or a microscope image, in which the pixels of one value lie scattered, unlike those of a cell.

    `is_declared` if the user named the background. Returns a note if there is doubt.
    """
    corner, window = _busiest_window(image)
    if window.dtype.kind == "f":
        check_whole(window.ravel())
    values, value, counts = np.unique(window.ravel(), return_inverse=True, return_counts=True)
    pieces, largest = _pieces(window, value)
    is_cell = ~np.isin(values, background)
    pixels = counts[is_cell].sum()
    if len(values) == 2 and _is_mask(window, values, pieces, is_cell, is_declared) and _has_two_values(image):
        are_labels = " If the values are labels, give background=0." * (not is_declared and int(pieces.sum()) == 2)
        raise InputError(
            f"It is a mask, not a label image: it has only the values {values[0]:.0f} and {values[1]:.0f}, and "
            f"{'the background does not form' if is_declared else 'neither forms'} thin, closed walls between cells. "
            f"Segment it first, so that each cell has a value of its own.{are_labels}"
        )
    variances = (
        np.bincount(value, axis**2) / counts - (np.bincount(value, axis) / counts) ** 2
        for axis in np.indices(window.shape).reshape(2, -1)
    )
    # The area of a disc that is spread as widely as the pixels of each value.
    spread = 2 * np.pi * sum(variances)
    is_scattered = is_cell & (spread > 3 * counts) & (spread > pixels / 10)
    stray_pieces, stray_pixels = (pieces - 1)[is_scattered].sum(), (counts - largest)[is_scattered].sum()
    # With many levels of brightness hardly any value comes twice. Numbered pixels differ from that by having no gaps.
    is_noise = pieces[is_cell].sum() > max(pixels / 2, 200) and np.median(np.diff(values)) > 1
    if is_noise or (stray_pieces >= 12 and (stray_pixels > pixels / 2 or stray_pieces > pixels / 30)):
        place = f"In plane {corner[0]}" if image.ndim == 3 else f"From row {corner[0]}, column {corner[1]} on"
        raise InputError(
            f"It looks like a microscope image, not a label image. {place}, {is_cell.sum():,} values lie scattered "
            f"in {pieces[is_cell].sum():,} pieces. Segment it first, so that each cell has one value of its own."
        )
    doubt = f"Some labels lie in many scattered pieces, such as {values[(pieces * is_scattered).argmax()]:.0f}."
    return [f"{doubt} Was the image resized with smoothing?"] * bool(stray_pieces >= max(12, is_cell.sum() / 4))


def _is_mask(window: Array, values: Array, pieces: Integers, is_cell: Flags, is_declared: bool) -> bool:
    """Tell whether two values stand for "tissue" and "no tissue" rather than for one or two cells."""
    if is_cell.sum() == 1 and (pieces[is_cell].sum() > 1 or pieces[~is_cell].sum() > 4):
        return True
    if is_declared or window.size <= _FEW_PIXELS:
        return False
    rim = np.r_[window[0], window[-1], window[:, 0], window[:, -1]]
    return not is_cell.all() or pieces.sum() > 3 or not np.isin(values, rim).all()


def has_ringing(image: Array) -> bool:
    """Tell whether the values lie in many small pieces, as lossy compression leaves them along the walls."""
    window = _busiest_window(image)[1]
    pieces = _pieces(window, np.unique(window.ravel(), return_inverse=True)[1])[0]
    return len(pieces) > 2 and bool((pieces - 1).sum() >= max(12, len(pieces) / 4))


def _pieces(window: Array, value: Integers) -> tuple[Integers, Integers]:
    """Return for each value the number of its connected pieces and the size of the largest."""
    index = np.arange(window.size).reshape(window.shape)
    across, down = index[:, :-1][window[:, 1:] == window[:, :-1]], index[:-1][window[1:] == window[:-1]]
    piece = connected_parts(np.r_[across, down], np.r_[across + 1, down + window.shape[1]], window.size)
    _, first, sizes = np.unique(piece, return_index=True, return_counts=True)
    largest = np.zeros(value.max() + 1, dtype=np.int64)
    np.maximum.at(largest, value[first], sizes)
    return np.bincount(value[first]), largest


def _has_two_values(image: Array) -> bool:
    low, high = image.min(), image.max()
    return all(((plane == low) | (plane == high)).all() for plane in image)


def check_whole(values: Array) -> None:
    with np.errstate(invalid="ignore"):
        is_whole = (values == np.round(values)) & (np.abs(values) < np.float64(2**53))
    if not is_whole.all():
        raise InputError(
            f"It holds the value {values[~is_whole][0]:g}, but labels are whole numbers. "
            "Is it a microscope image or a probability map? Segment it first."
        )


def _busiest_window(image: Array) -> tuple[tuple[int, ...], Array]:
    def spread(last: int, count: int) -> list[int]:
        return np.unique(np.linspace(0, max(last, 0), count).astype(int)).tolist()

    planes = [spread(len(image) - 1, 9)] if image.ndim == 3 else []
    corners = product(*planes, *(spread(extent - _WINDOW, 3 if planes else 7) for extent in image.shape[-2:]))
    windows = ((at, image[at[:-2]][at[-2] : at[-2] + _WINDOW, at[-1] : at[-1] + _WINDOW]) for at in corners)
    return max(windows, key=lambda entry: np.count_nonzero(entry[1][:, 1:] != entry[1][:, :-1]))
