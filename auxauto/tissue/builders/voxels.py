"""Counts the voxels of each label and the faces between labels, a block at a time, so that memory stays small."""

import math
from collections.abc import Iterator

import numpy as np

from auxauto._base.arrays import Array, Flags, Floats, Integers
from auxauto.errors import InputError
from auxauto.tissue.builders.hulls import DIRECTIONS
from auxauto.tissue.builders.image_checks import check_whole
from auxauto.tissue.geometry import MAX_CELLS, MAX_PAIRS

_BLOCK = 1 << 20
_CODES = 1 << 31


class _Sums:
    """Rows of numbers are added up by key, as they come."""

    def __init__(self, columns: int, limit: int, what: str) -> None:
        self._parts = [(np.empty(0, dtype=np.int64), np.empty((0, columns)))]
        self._limit, self._what, self._waiting = limit, what, 0

    def add(self, keys: Array, values: Floats) -> None:
        self._parts.append(_grouped(keys, values))
        self._waiting += len(self._parts[-1][0])
        if self._waiting > max(len(self._parts[0][0]), _BLOCK // 8):
            self.totals()

    def totals(self) -> tuple[Integers, Floats]:
        keys, values = zip(*self._parts, strict=True)
        self._parts, self._waiting = [_grouped(np.concatenate(keys), np.concatenate(values))], 0
        if len(self._parts[0][0]) > self._limit + 1:
            raise InputError(f"It has more than the limit of {self._limit:,} {self._what}.")
        return self._parts[0]


def _grouped(keys: Array, values: Floats) -> tuple[Integers, Floats]:
    order, starts, distinct = _groups(keys)
    return distinct, np.column_stack([np.add.reduceat(column[order], starts) for column in values.T])


def _groups(keys: Array) -> tuple[Integers, Integers, Integers]:
    """Return the order that sorts the keys, each group's start in it, and its key. 16 bits get a radix sort."""
    order = np.argsort(keys, kind="stable")
    ascending = keys[order].astype(np.int64)
    starts = np.flatnonzero(np.diff(ascending, prepend=ascending[:1] - 1))
    return order, starts, ascending[starts]


def _blocks(image: Array, least: int = 1) -> Iterator[tuple[int, int]]:
    step = max(least, _BLOCK * len(image) // image.size)
    return ((start, min(start + step, len(image))) for start in range(0, len(image), step))


def _runs(image: Array) -> Iterator[tuple[Array, Integers, list[Integers]]]:
    """Yield for each block its runs of one value along the last axis: values, lengths, and indices of their starts."""
    for start, end in _blocks(image):
        block = image[start:end]
        is_first = np.ones(block.shape, dtype=bool)
        np.not_equal(block[..., 1:], block[..., :-1], out=is_first[..., 1:])
        firsts = np.flatnonzero(is_first)
        index, rest = [], firsts
        for extent in block.shape[:0:-1]:
            quotient = rest // extent
            index.append(rest - quotient * extent)
            rest = quotient
        yield block.ravel()[firsts], np.diff(firsts, append=block.size), [rest + start, *index[::-1]]


def count_voxels(image: Array) -> tuple[Integers, Floats, Floats]:
    """Return the values in order, how many voxels have each, and their mean indices."""
    sums = _Sums(1 + image.ndim, MAX_CELLS, "cells")
    for values, lengths, index in _runs(image):
        if values.dtype.kind == "f" or values.dtype == np.uint64:
            check_whole(values)
        middles = [*index[:-1], index[-1] + (lengths - 1) / 2]
        sums.add(values, np.array([lengths, *(lengths * middle for middle in middles)]).T)
    labels, totals = sums.totals()
    return labels, totals[:, 0], totals[:, 1:] / totals[:, :1]


def outermost_points(image: Array, labels: Integers) -> Floats:
    """Return for each label and direction the point of its voxels that lies furthest that way."""
    # A voxel's reach times the image's size, plus its number: the maximum tells both how far and where.
    best = np.full((len(labels), len(DIRECTIONS)), np.iinfo(np.int64).min)
    strides = (image.shape[1] * image.shape[2], image.shape[2], 1)
    for values, lengths, index in _runs(image):
        order, starts, present = _groups(values)
        plane, row, first, last = (column[order] for column in (*index, index[2] + lengths - 1))
        # Each term is needed for a third of the directions.
        planes, rows, columns = (
            {step: places * (step * image.size + stride) for step, places in zip((-1, 0, 1), choices, strict=True)}
            for stride, choices in zip(strides, ([plane] * 3, [row] * 3, [first, first, last]), strict=True)
        )
        found = [np.maximum.reduceat(planes[a] + rows[b] + columns[c], starts) for a, b, c in DIRECTIONS.tolist()]
        cells = np.searchsorted(labels, present)
        best[cells] = np.maximum(best[cells], np.column_stack(found))
    return np.stack(np.unravel_index(best % image.size, image.shape), axis=-1) + (1 + DIRECTIONS) / 2


def count_faces(image: Array, labels: Integers, background: Integers, gap: int) -> tuple[Integers, Floats]:
    """Return pairs of indices into `labels`, and how often along each axis just `gap` background voxels part them."""
    sums = _Sums(image.ndim, MAX_PAIRS, "pairs of neighbours")
    # Two codes make one key. Values serve as their own codes where they fit, which saves a search for each face.
    is_compact = int(labels[-1]) - int(labels[0]) < _CODES
    codes = labels - labels[0] if is_compact else np.arange(len(labels))
    for start, end in _blocks(image):
        block = np.ascontiguousarray(image[start : end + gap + 1])
        empty = is_among(block, background) if gap else block
        for axis in range(image.ndim):
            rows = slice(None) if axis == 0 else slice(end - start)
            marks = np.zeros(block[rows].shape, dtype=bool)
            meet = _shifted(marks, axis, 0, gap + 1)
            here, there = (_shifted(block[rows], axis, by, gap + 1) for by in (0, gap + 1))
            np.not_equal(here, there, out=meet)
            for k in range(gap + 2 if gap else 0):
                meet &= _shifted(empty[rows], axis, k, gap + 1) == (0 < k <= gap)
            near, ahead = np.flatnonzero(marks), (gap + 1) * math.prod(image.shape[axis + 1 :])
            sides = (block.take(places).astype(np.int64) for places in (near, near + ahead))
            i, j = (side - labels[0] if is_compact else np.searchsorted(labels, side) for side in sides)
            keys, counts = np.unique(np.minimum(i, j) * _CODES + np.maximum(i, j), return_counts=True)
            sums.add(keys, np.outer(counts, np.eye(image.ndim)[axis]))
    keys, faces = sums.totals()
    return np.searchsorted(codes, np.column_stack(np.divmod(keys, _CODES))), faces


def count_exposed(image: Array, labels: Integers, background: Integers, line: int) -> Floats:
    """Count for each label and axis the faces towards background that is wider than a watershed line."""
    faces, margin = np.zeros((len(labels), image.ndim)), 2 * line + 1
    for start, end in _blocks(image):
        low = max(start - margin, 0)
        empty = is_among(image[low : end + margin], background)
        outside = _grown(~_grown(~empty, line), line)[start - low : end - low + 1]
        for axis in range(image.ndim):
            rows = slice(end - start + (axis == 0))
            for near in (0, 1):
                facing = _shifted(outside[rows], axis, 1 - near, 1) & ~_shifted(outside[rows], axis, near, 1)
                faces[:, axis] += _tally(_shifted(image[start:][rows], axis, near, 1)[facing], labels)
    return faces


def between_cells(empty: Flags, reach: int) -> Flags:
    """Flag the empty voxels in gaps that are at most twice `reach` wide."""
    return empty & ~_grown(~_grown(~empty, reach), reach)


def without_walls(image: Array, background: Integers, width: int) -> Array:
    """Return a copy in which each voxel of a wall belongs to the nearest cell."""
    from scipy.ndimage import distance_transform_edt

    filled, margin = image.copy(), 2 * width
    for start, end in _blocks(image, 4 * margin):
        low = max(start - margin, 0)
        block, own = image[low : end + margin], slice(start - low, end - low)
        empty = is_among(block, background)
        is_wall = between_cells(empty, width)[own]
        if is_wall.any():
            nearest = distance_transform_edt(empty, return_distances=False, return_indices=True)
            filled[start:end][is_wall] = block[tuple(index[own][is_wall] for index in nearest)]
    return filled


def _grown(flags: Flags, reach: int) -> Flags:
    for axis in [*range(flags.ndim)] * reach:
        wider = flags.copy()
        for side in (0, 1):
            _shifted(wider, axis, side, 1)[...] |= _shifted(flags, axis, 1 - side, 1)
        flags = wider
    return flags


def count_at_frame(image: Array, labels: Integers, background: Integers, line: int) -> Floats:
    """Count for each label, axis and end the faces on the image's edge, or behind a watershed line along it."""
    faces = np.zeros((len(labels), image.ndim, 2))
    for axis in range(image.ndim):
        for end, planes in enumerate((np.moveaxis(image, axis, 0), np.moveaxis(image, axis, 0)[::-1])):
            seen = planes[0]
            for behind in planes[1 : line + 1]:
                seen = np.where(is_among(seen, background), behind, seen)
            faces[:, axis, end] = _tally(seen, labels)
    return faces


def _tally(values: Array, labels: Integers) -> Integers:
    return np.bincount(np.searchsorted(labels, values.ravel().astype(np.int64)), minlength=len(labels))


def is_among(block: Array, values: Integers) -> Flags:
    found = np.zeros(block.shape, dtype=bool)
    for value in values.tolist():
        found |= block == value
    return found


def _shifted(block: Array, axis: int, by: int, span: int) -> Array:
    """Return the voxels `by` steps along the axis from each voxel that has `span` more ahead of it."""
    return block[(slice(None),) * axis + (slice(by, by + max(block.shape[axis] - span, 0)),)]
