"""The tissues of a page: the outlines of their cells, and where each side of each wall lies."""

from typing import Any, NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.explorer.arrays import Arrays
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import directed_walls
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.projection import project
from auxauto.views.cells.wall_shapes import wall_shapes

_BYTES_FOR_WALLS = 1_500_000
_MOST_POINTS_ON_WALLS = 80_000
_EXTENT = 1e4
_SCREEN = np.array([1, -1])


class PackedTissue(NamedTuple):
    number: int
    directions: Floats | None
    """Each wall faces this way on the screen, or along a row. It is None if the page has no walls of this tissue."""


class Tissues:
    """Results on equal tissues share one description."""

    def __init__(self, arrays: Arrays) -> None:
        self.described: list[dict[str, Any]] = []
        self._arrays, self._spent = arrays, 0
        self._known: dict[tuple[str, bytes, bytes], PackedTissue] = {}

    def add(self, tissue: Tissue, needs_walls: bool) -> PackedTissue:
        described = _cells(tissue)
        key = repr(described), tissue.walls.tobytes(), directed_walls(tissue)[2].tobytes()
        if key not in self._known:
            self._known[key] = PackedTissue(len(self.described), None)
            self.described.append(described)
        number, directions = self._known[key]
        if directions is None and needs_walls and len(tissue.pairs) and self._spent < _BYTES_FOR_WALLS:
            before = len(self._arrays.data)
            self.described[number]["walls"], directions = _walls(tissue, self._arrays)
            self._spent += len(self._arrays.data) - before
            self._known[key] = PackedTissue(number, directions)
        return self._known[key]


def _frame(tissue: Tissue) -> tuple[Floats, Floats, float]:
    """Return the corner, the extent and the scale that give whole numbers up to 10,000, with y downwards."""
    corners = np.vstack(project(tissue).outlines) * _SCREEN
    extent = np.ptp(corners, axis=0)
    return corners.min(axis=0), extent, _EXTENT / (extent.max() or 1.0)


def _cells(tissue: Tissue) -> dict[str, Any]:
    described: dict[str, Any] = {"labels": tissue.labels.tolist(), "outlines": None, "walls": None}
    described["hasPairs"] = bool(len(tissue.pairs))
    if tissue.cells > 1 and not is_drawn_as_profile(tissue):
        seen, (low, extent, scale) = project(tissue), _frame(tissue)
        described |= {
            "outlines": [((o * _SCREEN - low) * scale).round().astype(int).ravel().tolist() for o in seen.outlines],
            "extent": (extent * scale).round().clip(1).tolist(),
            "largestFirst": np.argsort(-seen.areas, kind="stable").tolist(),
            "overlaps": seen.overlaps,
        }
    return described


def _walls(tissue: Tissue, arrays: Arrays) -> tuple[dict[str, Any], Floats]:
    source, target, contacts = directed_walls(tissue)
    described = {"counts": arrays.add(np.bincount(source, minlength=tissue.cells), "i4")}
    described |= {"steps": arrays.add(target - source, "i4"), "contacts": arrays.add(contacts, "f4")}
    if is_drawn_as_profile(tissue):
        # The wall that closes a ring leads on, and a mirror lies at the nearer end.
        along = np.sign(target - source) * np.where(abs(target - source) > 1, -1, 1)
        sides = np.where(along, along, np.where(2 * source < tissue.cells, -1, 1))
        return described | {"sides": arrays.add(sides, "i2")}, along[:, None].astype(float)
    shapes, (low, _, scale) = wall_shapes(tissue), _frame(tissue)
    points = shapes.lines.shape[1]
    kept = np.linspace(0, points - 1, np.clip(_MOST_POINTS_ON_WALLS // len(source), 2, points)).round().astype(int)
    centres = (project(tissue).centres * _SCREEN - low) * scale
    # Measured from its cell's centre, the wall of a lattice repeats, and so takes little room.
    lines = (shapes.lines[:, kept] * _SCREEN - low) * scale - centres[source, None]
    inward = shapes.inward[:, kept] * _SCREEN * scale * shapes.shown[:, None, None]
    parts = {"lines": lines, "inward": inward, "centres": centres, "radii": shapes.radii * scale}
    return described | {
        name: arrays.add(part.round(), "i2") for name, part in parts.items()
    }, shapes.directions * _SCREEN
