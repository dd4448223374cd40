"""Tissues whose cells are all alike, and their modes.

A mode is an eigenvector of the matrix l_ij / sum_k l_ik. Its eigenvalue w says what the neighbours' mean is, as a
multiple of a cell's own value: 1 for a flat mode, and cos(k) for a wave on a ring.
"""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from auxauto._base.arrays import Floats, Integers
from auxauto.errors import InputError
from auxauto.theory.dispersion.mode_matrix import ON_WALLS, Blocks, Kind
from auxauto.theory.dispersion.unit_cell import UnitCell
from auxauto.theory.tissue_quantities import ROUNDING, total_contacts
from auxauto.tissue import Tissue
from auxauto.tissue.generators.periodic import PERIODIC, joined
from auxauto.tissue.geometry import differing_part, directed_walls

MAX_CELLS_WITHOUT_WAVES = 4_000
SAME_MODE = 1e-13
_JOINED = f",{PERIODIC}"
_NO_RELATION = (
    "so it has no dispersion relation. "
    "Give a ring or a lattice, such as ring:20 or hex:12x12, or find this tissue's stability by continuation."
)
_HEIGHT = math.sqrt(3) / 2


@dataclass(frozen=True, eq=False)
class Lattice:
    """On this infinite lattice, lengths count in distances between neighbours."""

    steps: Floats
    """These vectors lead to half of the neighbours; the others lie opposite. The first ones span the lattice."""
    finest: Floats
    """This wave vector has the lowest w. On the way there from 0, w takes each of its values once."""

    @property
    def longest_wave_number(self) -> float:
        return float(np.linalg.norm(self.finest))

    def w(self, wave_vectors: Floats) -> Floats:
        return np.cos(wave_vectors @ self.steps.T).mean(axis=-1)

    def along_path(self, wave_numbers: Floats) -> Floats:
        return np.multiply.outer(wave_numbers, self.finest / self.longest_wave_number)

    def wave_vector(self, w: float) -> Floats:
        if w <= self.w(self.finest):
            return self.finest
        return self.finest * brentq(lambda part: self.w(part * self.finest) - w, 0, 1, xtol=1e-15)

    def shortest(self, wave_vectors: Floats) -> Floats:
        """Return the same waves in the first Brillouin zone."""
        dimension, best = len(self.finest), wave_vectors
        reciprocal = 2 * math.pi * np.linalg.inv(self.steps[:dimension]).T
        for shift in itertools.product(range(3 if len(self.steps) > dimension else 2), repeat=dimension):
            moved = wave_vectors - np.array(shift) @ reciprocal
            is_shorter = (moved**2).sum(axis=1) < (best**2).sum(axis=1) - 1e-13
            best = np.where(is_shorter[:, None], moved, best)
        return best


_HEXAGONAL = Lattice(np.array([[1, 0], [0.5, _HEIGHT], [-0.5, _HEIGHT]]), np.array([4 * math.pi / 3, 0]))


@dataclass(frozen=True, eq=False)
class Modes:
    """A tissue has one mode for each cell. Variables on walls add modes that lie on walls alone."""

    tissue: Tissue
    w: Floats
    lattice: Lattice | None = None
    wave_vectors: Floats | None = None

    @cached_property
    def walls(self) -> int:
        """Each cell has this many walls, or would have if those of a narrow lattice had not merged."""
        return 2 * len(self.lattice.steps) if self.lattice else int(np.bincount(self.tissue.walls[:, 0]).max())

    @cached_property
    def has_equal_walls(self) -> bool:
        contacts = directed_walls(self.tissue)[2]
        return len(contacts) == self.walls * self.tissue.cells and _is_uniform(contacts)

    @cached_property
    def blocks(self) -> Blocks:
        """Each mode has its block."""
        ends = [abs(self.w - 1) <= SAME_MODE, abs(self.w + 1) <= SAME_MODE]
        return Blocks(np.select(ends, [1.0, -1.0], self.w), np.select(ends, [Kind.FLAT, Kind.ALTERNATING], Kind.WAVE))

    @cached_property
    def distinct(self) -> Integers:
        """These modes stand for all values of w."""
        order = np.argsort(self.w)
        return order[np.diff(self.blocks.w[order], prepend=-2) > SAME_MODE]

    @cached_property
    def on_walls(self) -> Integers:
        """Deal the modes that lie on walls alone out to the others, and return a row of counts for each of `ON_WALLS`.

        On a lattice, each wave gets its own. There is a circulating mode for each independent loop of cells.
        """
        is_flat = self.blocks.kinds == Kind.FLAT
        room = self.walls - 2 + (self.blocks.kinds != Kind.WAVE)
        circulating = (room + is_flat) // 2
        missing = len(self.tissue.pairs) - self.tissue.cells + is_flat.sum() - circulating.sum()
        spare = np.cumsum(room - circulating if missing > 0 else circulating)
        circulating += np.sign(missing) * np.diff(np.minimum(spare, abs(missing)), prepend=0)
        return np.array([circulating, room - circulating])

    def counts(self, w: float, kind: int) -> Integers:
        """Return how often each mode holds this block."""
        if kind in ON_WALLS.kinds:
            return self.on_walls[kind - Kind.CIRCULATING]
        return (abs(self.blocks.w - w) <= SAME_MODE).astype(int)

    def all_blocks(self, cell: UnitCell) -> Blocks:
        blocks = self.blocks.chosen(self.distinct)
        if not cell.equations.model.wall_variables:
            return blocks
        return blocks.then(ON_WALLS.chosen(np.flatnonzero(self.on_walls.any(axis=1))))


def blocks_on_walls(cell: UnitCell) -> Blocks:
    """Return the blocks that every wave of a lattice has besides its own. On a ring there are none."""
    return ON_WALLS.chosen(np.arange(2 if cell.equations.model.wall_variables and cell.walls > 2 else 0))


def modes_of(tissue: Tissue) -> Modes:
    """Find the modes of the tissue if its cells are alike, or else of the lattice with its opposite edges joined."""
    kind, shape = _lattice_name(tissue)
    totals = total_contacts(tissue)
    if not len(tissue.pairs):
        raise InputError(f"The tissue {tissue.name} has no neighbours, so it has no waves. Try ring:20 or hex:12x12.")
    if tissue.ghost.any() and kind is None:
        raise InputError(f"The ghost cells of {tissue.name} mix its modes, {_NO_RELATION}")
    if not tissue.ghost.any() and all(map(_is_uniform, (totals, tissue.sizes))):
        if kind == "line" and tissue.neumann.any():
            waves = math.pi * np.arange(tissue.cells)[:, None] / tissue.cells
            return Modes(tissue, np.cos(waves[:, 0]), _rectangular(1), waves)
        if kind != "ring" and not (kind and tissue.name.endswith(_JOINED)):
            return _without_waves(tissue, float(totals.mean()))
    elif kind is None or not _is_uniform(tissue.contacts):
        raise InputError(f"The cells of {tissue.name} differ in size or in total contact, {_NO_RELATION}")
    else:
        tissue = _joined(tissue, kind, shape)
    lattice = _HEXAGONAL if kind == "hex" else _rectangular(len(shape))
    periods = np.array(shape[::-1]) * ([1, _HEIGHT] if kind == "hex" else 1)
    waves = lattice.shortest(2 * math.pi * np.indices(shape[::-1]).reshape(len(shape), -1).T / periods)
    return Modes(tissue, lattice.w(waves), lattice, waves)


def _is_uniform(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * values.max())


def _rectangular(dimension: int) -> Lattice:
    return Lattice(np.eye(dimension), np.full(dimension, math.pi))


def _without_waves(tissue: Tissue, total: float) -> Modes:
    if tissue.cells > MAX_CELLS_WITHOUT_WAVES:
        raise InputError(
            f"The modes of a tissue that is no lattice are found for up to {MAX_CELLS_WITHOUT_WAVES:,} cells, "
            f"not {tissue.cells:,}."
        )
    return Modes(tissue, np.linalg.eigvalsh(tissue.contact_matrix.toarray() / total).clip(-1, 1))


def _lattice_name(tissue: Tissue) -> tuple[str | None, tuple[int, ...]]:
    """Return the kind and shape in a tissue's name, after building that lattice to see that the name is true."""
    name = tissue.name.removesuffix(_JOINED)
    if match := re.fullmatch(r"(line|ring|hex|square|cubic):([0-9]{1,7}(?:x[0-9]{1,7})*)(,.*)?", name):
        kind, shape = match[1], tuple(map(int, match[2].split("x")))
        try:
            built = Tissue.read(name) if math.prod(shape) == tissue.cells else None
            built = _joined(built, kind, shape) if built and name != tissue.name else built
        except InputError:
            built = None
        if built and not differing_part(built, tissue):
            return kind, shape
    return None, ()


def _joined(tissue: Tissue, kind: str, shape: tuple[int, ...]) -> Tissue:
    if kind == "line" and tissue.cells > 2:
        scales = {"mean_size": tissue.sizes[0], "mean_contact": tissue.contacts[0]}
        return Tissue.ring(tissue.cells).prepared(**{key: value for key, value in scales.items() if value != 1})
    return Tissue._of(joined(tissue, shape, kind == "hex"))
