"""The tissue as users meet it: named constructors over a `Geometry`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from auxauto._base.arrays import Sparse
from auxauto._base.files import new_file
from auxauto.errors import InputError
from auxauto.tissue.builders import graphs
from auxauto.tissue.cells import cell_indices
from auxauto.tissue.generators import lattices, voronoi
from auxauto.tissue.geometry import Geometry, checked_geometry
from auxauto.tissue.options import checked_options, refuse_unused
from auxauto.tissue.readers.native import native_text
from auxauto.tissue.sources import read_source
from auxauto.tissue.survey import survey


class Tissue(Geometry):
    """Cells with `sizes` V_i, joined in `pairs` by walls with `contacts` l_ij. Immutable."""

    @classmethod
    def line(cls, cells: int, left: str = "neumann", right: str = "free") -> Tissue:
        """A row of unit cubes. An end is "free" (nothing lies beyond), "neumann" (a mirror) or "ghost".

        Beyond a ghost end lie cells that copy the end cell. A mirror conserves what is transported; a ghost does not.
        """
        return cls._of(lattices.line(cells, left, right))

    @classmethod
    def ring(cls, cells: int) -> Tissue:
        """A row of unit cubes whose ends are joined."""
        return cls._of(lattices.ring(cells))

    @classmethod
    def hexagonal(cls, rows: int, columns: int) -> Tissue:
        """Hexagons of side 1, numbered row by row from the top left. Odd rows are shifted right."""
        return cls._of(lattices.hexagonal(rows, columns))

    @classmethod
    def square(cls, rows: int, columns: int) -> Tissue:
        """Unit squares, numbered row by row from the top left."""
        return cls._of(lattices.square(rows, columns))

    @classmethod
    def cubic(cls, layers: int, rows: int, columns: int) -> Tissue:
        """Unit cubes, numbered layer by layer."""
        return cls._of(lattices.cubic(layers, rows, columns))

    @classmethod
    def voronoi(
        cls,
        cells: int,
        *,
        seed: int = 1,
        area: float = voronoi.DEFAULT_AREA,
        irregularity: float = voronoi.DEFAULT_IRREGULARITY,
    ) -> Tissue:
        """An almost circular tissue of irregular cells with this mean area. A size is an area, a contact a length.

        `irregularity` runs from 0, for cells of nearly one size, to 1.
        """
        return cls._of(voronoi.voronoi(cells, seed, area, irregularity))

    @classmethod
    def graph(
        cls,
        pairs: ArrayLike,
        *,
        sizes: ArrayLike = 1.0,
        contacts: ArrayLike = 1.0,
        neumann: ArrayLike = 0.0,
        ghost: ArrayLike = 0.0,
        positions: ArrayLike | None = None,
        outlines: Sequence[ArrayLike] | None = None,
        labels: Sequence[int | str] | None = None,
        name: str = "graph",
    ) -> Tissue:
        """Any tissue, from its pairs of neighbours, listed once or both ways. Cells count from 0.

        `sizes`, `neumann` and `ghost` hold one number, or one for each cell; `contacts` one, or one for each pair.
        `positions` and `outlines` serve only for drawing, and `labels` for naming the cells in results.
        """
        arrays = pairs, sizes, contacts, neumann, positions, outlines
        return cls._of(checked_geometry(name, *arrays, ghost=ghost, labels=labels))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        size: str | None = None,
        contact: str | None = None,
        position: str | None = None,
        name: str = "graph",
    ) -> Tissue:
        """The nodes are the cells, in the graph's order, and give them their labels.

        The keywords name attributes. By default those are size, area or volume; contact, weight, length or
        area; and position or pos. The parallel edges of a MultiGraph add up.
        """
        return cls._of(graphs.networkx_geometry(name, graph, size, contact, position))

    @classmethod
    def from_adjacency(
        cls,
        matrix: Any,
        *,
        sizes: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        labels: Sequence[int | str] | None = None,
        name: str = "graph",
    ) -> Tissue:
        """From a sparse or dense matrix of contacts, symmetric or triangular. Its diagonal holds Neumann walls."""
        return cls._of(graphs.adjacency_geometry(name, matrix, sizes, positions, labels))

    @classmethod
    def from_polygons(
        cls,
        polygons: Sequence[Any] | Mapping[Any, Any],
        *,
        labels: Sequence[int | str] | None = None,
        tolerance: float | None = None,
        name: str = "polygons",
    ) -> Tissue:
        """From each cell's corners, in 2D or 3D. A size is an area, and a contact the length that two outlines share.

        Corners closer than `tolerance`, by default a millionth of a cell's width, are the same.
        """
        from auxauto.tissue.builders.polygons import polygon_geometry

        return cls._of(polygon_geometry(name, polygons, labels, tolerance))

    @classmethod
    def from_image(cls, image: ArrayLike, *, name: str = "image", **options: Any) -> Tissue:
        """From a 2D or 3D array in which each value is a cell. It takes the options of an image file."""
        from auxauto.tissue.builders.images import IMAGE_OPTIONS, image_geometry
        from auxauto.tissue.preparation import prepare

        checked = checked_options(options)
        refuse_unused(checked, IMAGE_OPTIONS, "an array")
        try:
            array = np.asarray(image)
        except ValueError:
            raise InputError("A label image must be a regular array of whole numbers.") from None
        return cls._of(prepare(image_geometry(name, array, checked, None, []), checked, Path()))

    @classmethod
    def read(cls, source: str | os.PathLike[str], **options: Any) -> Tissue:
        """The tissue in a file of any known format, or the one that a short name such as "hex:12x12" stands for.

        Options for reading (voxel_size, background, cells, ...) and those of `prepared` are given as keywords,
        or in the string: "meristem.tif,voxel_size=0.2,largest". `notes` says what had to be assumed.
        """
        return cls._of(read_source(source, options, Path()))

    def prepared(self, **options: Any) -> Tissue:
        """A changed copy. The options act in this order, however they are given.

        Args:
            keep, drop: labels, a flag for each cell, text such as "3+10-20", or a table of labels.
            x, y, z: keep the cells whose centres lie in (low, high).
            around, radius: keep the cells whose centres lie this near to that of one cell.
            min_size, drop_specks: drop the cells below a size, or below 5% of the typical one.
            largest: keep the largest component.
            neumann, ghost: put mirrors, or ghost cells, at the "cut" edges, or on the whole "boundary".
            scale: multiply all lengths.
            height: make the cells of a sheet prisms.
            wall_thickness: W in l = S / (W_i + W_j). One number, one for each cell, or a table.
            mean_size, mean_contact: multiply the sizes or the contacts, so that they have this mean.
        """
        from auxauto.tissue.preparation import prepare

        checked = checked_options(options)
        refuse_unused(checked, (), "a tissue that is read already")
        return self._of(prepare(self, checked, Path()))

    def summary(self) -> dict[str, Any]:
        """Counts, statistics, the boundary and warnings, as `auxauto tissue --json` prints them."""
        return survey(self)

    def index(self, label: int | str) -> int:
        """Where the cell with this label is in the tissue's arrays, and in a state."""
        return cell_indices(self, [label])[0]

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """As a JSON file, which `read` gives back with every digit."""
        if Path(path).suffix.lower() != ".json":
            raise InputError(f"Cannot save a tissue as '{path}': the name must end in .json.")
        with new_file(Path(path), overwrite) as draft:
            draft.write_text(native_text(self), encoding="utf-8")

    @classmethod
    def _of(cls, geometry: Geometry) -> Tissue:
        return cls(**vars(geometry))

    @property
    def cells(self) -> int:
        return len(self.sizes)

    @property
    def contact_matrix(self) -> Sparse:
        """The symmetric sparse matrix of l_ij. Its diagonal holds the contacts with mirrors and ghosts."""
        with_copies = self.neumann + self.ghost
        closed = np.flatnonzero(with_copies)
        first, second = self.pairs.T
        rows, columns = np.r_[first, second, closed], np.r_[second, first, closed]
        contacts = np.r_[self.contacts, self.contacts, with_copies[closed]]
        return scipy.sparse.csr_array((contacts, (rows, columns)), shape=(self.cells, self.cells))

    def __repr__(self) -> str:
        notes = "".join(f"\n  {note}" for note in self.notes)
        return f"<Tissue {self.name}: {self.cells} cells, {len(self.pairs)} pairs of neighbours{notes}>"


def tissue_from(source: str, options: Mapping[str, Any], base: Path) -> Tissue:
    """As `Tissue.read`, with paths relative to `base`."""
    return Tissue._of(read_source(source, options, base))
