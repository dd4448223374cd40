"""Lattices with their opposite edges joined."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from auxauto._base.arrays import frozen
from auxauto.errors import InputError
from auxauto.tissue.geometry import Geometry, checked_geometry

PERIODIC = "periodic"


def joined(lattice: Geometry, shape: tuple[int, ...], is_hexagonal: bool) -> Geometry:
    if is_hexagonal and shape[0] % 2:
        raise InputError(
            f"Hexagons can be joined top to bottom only with an even number of rows. Try hex:{shape[0] + 1}x{shape[1]}."
        )
    index = np.arange(len(lattice.sizes)).reshape(shape)
    ahead = [np.roll(index, -1, axis) for axis in range(len(shape))]
    if is_hexagonal:
        is_shifted = np.arange(shape[0])[:, None] % 2
        ahead.append(np.where(is_shifted, np.roll(ahead[0], -1, axis=1), np.roll(ahead[0], 1, axis=1)))
    # On a narrow lattice two cells may meet twice, and a cell may meet itself.
    ends = np.tile(index.ravel(), len(ahead)), np.ravel(ahead)
    contact = lattice.contacts[0] if len(lattice.contacts) else 1.0
    one_way = scipy.sparse.csr_array((np.full(len(ends[0]), contact), ends), shape=(index.size,) * 2)
    walls = scipy.sparse.triu(one_way + one_way.T, k=1, format="coo")
    pairs = np.column_stack([walls.row, walls.col])
    closed = checked_geometry("", pairs, lattice.sizes, walls.data, 2 * one_way.diagonal())
    return replace(
        lattice,
        name=f"{lattice.name},{PERIODIC}",
        pairs=closed.pairs,
        contacts=closed.contacts,
        neumann=closed.neumann,
        ghost=closed.ghost,
        boundary=frozen(np.zeros(index.size)),
    )
