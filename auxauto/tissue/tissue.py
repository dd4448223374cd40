"""The tissue as users meet it: named constructors over a `Geometry`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from auxauto._base.arrays import Integers, Sparse
from auxauto._base.display import Displayed
from auxauto._base.files import new_file
from auxauto.errors import InputError
from auxauto.tissue.builders import graphs
from auxauto.tissue.cells import cell_indices
from auxauto.tissue.generators import lattices, voronoi
from auxauto.tissue.geometry import Geometry, checked_geometry, directed_walls
from auxauto.tissue.options import checked_options, refuse_unused
from auxauto.tissue.readers.native import native_text
from auxauto.tissue.sources import read_source
from auxauto.tissue.survey import survey


class Tissue(Geometry, Displayed):
    """A tissue is an immutable set of cells, numbered from 0, and the walls between them.

    Make one with a class method. It has at most a million cells.

    Attributes:
        name: What results and pictures call the tissue.
        sizes: Each cell's size V_i.
        pairs: A row for each pair of neighbours, with the lower number first.
        contacts: Each pair's contact l_ij.
        neumann: Each cell's contact with its own mirror image beyond a cut edge; 0 for most cells.
        ghost: Each cell's contact with a ghost: a cell that copies it, and whose neighbours all do so too.
        positions: Each cell's centre in 2D or 3D, or None.
        outlines: Each cell's corners for drawing, or None.
        hulls: For drawing solid cells, points whose convex hull is about each one's shape; otherwise None.
        labels: What the user calls each cell: whole numbers or text. By default, the cells' numbers.
        boundary: Each cell's contact with the outside, mirrors and ghosts apart; None if that is not known.
        cut: The part of `boundary` beyond which the real tissue goes on.
        powers: The powers of length that a size and a contact have, such as (2, 1); None where unknown.
        y_down: Whether y grows downwards, as in an image.
        notes: What was assumed in reading the tissue, and what was done to it.

    Example:
        >>> ax.Tissue.line(3).pairs.tolist()
        [[0, 1], [1, 2]]
    """

    @classmethod
    def line(cls, cells: int, left: str = "neumann", right: str = "free") -> Tissue:
        """Build a row of unit cubes.

        Args:
            cells: The number of cells.
            left: What lies beyond the first cell: "free" (nothing), "neumann" (a mirror, which conserves what is
                transported) or "ghost" (cells that copy the end cell, and do not conserve it).
            right: What lies beyond the last cell, in the same words.

        Returns:
            The row, numbered from the left, with sizes and contacts of 1.

        Raises:
            InputError: The number of cells is out of range, or an end is unknown.

        Example:
            >>> ax.Tissue.line(3, right="ghost").ghost
            array([0., 0., 1.])
        """
        return cls._of(lattices.line(cells, left, right))

    @classmethod
    def ring(cls, cells: int) -> Tissue:
        """Build a row of unit cubes whose ends are joined.

        Args:
            cells: The number of cells, at least 3.

        Returns:
            The ring, with sizes and contacts of 1.

        Raises:
            InputError: The number of cells is out of range.

        Example:
            >>> ax.Tissue.ring(4)
            <Tissue ring:4: 4 cells, 4 pairs of neighbours>
        """
        return cls._of(lattices.ring(cells))

    @classmethod
    def hexagonal(cls, rows: int, columns: int) -> Tissue:
        """Build a sheet of hexagons of side 1, numbered row by row from the top left.

        Args:
            rows: The number of rows, of which the odd ones are shifted right.
            columns: The number of cells in a row.

        Returns:
            The sheet, with sizes of 1.5 sqrt(3) and contacts of 1.

        Raises:
            InputError: A number is out of range.

        Example:
            >>> ax.Tissue.hexagonal(2, 3)
            <Tissue hex:2x3: 6 cells, 9 pairs of neighbours>
        """
        return cls._of(lattices.hexagonal(rows, columns))

    @classmethod
    def square(cls, rows: int, columns: int) -> Tissue:
        """Build a sheet of unit squares, numbered row by row from the top left.

        Args:
            rows: The number of rows.
            columns: The number of cells in a row.

        Returns:
            The sheet, with sizes and contacts of 1.

        Raises:
            InputError: A number is out of range.

        Example:
            >>> ax.Tissue.square(2, 3)
            <Tissue square:2x3: 6 cells, 7 pairs of neighbours>
        """
        return cls._of(lattices.square(rows, columns))

    @classmethod
    def cubic(cls, layers: int, rows: int, columns: int) -> Tissue:
        """Build a block of unit cubes, numbered layer by layer.

        Args:
            layers: The number of layers.
            rows: The number of rows in a layer.
            columns: The number of cells in a row.

        Returns:
            The block, with sizes and contacts of 1.

        Raises:
            InputError: A number is out of range.

        Example:
            >>> ax.Tissue.cubic(2, 2, 2)
            <Tissue cubic:2x2x2: 8 cells, 12 pairs of neighbours>
        """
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
        """Build an almost circular sheet of irregular cells, in which a size is an area and a contact a length.

        Args:
            cells: The number of cells, from 4 to 200,000.
            seed: The seed of the random points. The same seed gives the same tissue.
            area: The mean area of a cell.
            irregularity: How much the cells differ, from 0, for cells of nearly one size, to 1.

        Returns:
            The sheet, numbered in rough rows from the top left.

        Raises:
            InputError: An argument is out of range.

        Example:
            >>> round(ax.Tissue.voronoi(10, area=50).sizes.sum())
            500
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
        """Build any tissue from its pairs of neighbours.

        Args:
            pairs: The numbers of two cells in each row, from 0. A pair may be listed once or both ways.
            sizes: One size, or one for each cell.
            contacts: One contact, or one for each pair.
            neumann: The contact with a mirror image: one number, or one for each cell.
            ghost: The contact with a ghost: one number, or one for each cell.
            positions: Each cell's centre in 2D or 3D, for drawing and selecting; by default the mean of its outline.
            outlines: Each cell's corners, for drawing.
            labels: A distinct whole number or text for each cell, which names it in results.
            name: What results call the tissue.

        Returns:
            The tissue, with each pair once and in ascending order.

        Raises:
            InputError: The arrays do not fit each other, a size or contact is not positive, or a pair is not valid.

        Example:
            >>> ax.Tissue.graph([(0, 1), (1, 2)], sizes=[1, 2, 1])
            <Tissue graph: 3 cells, 2 pairs of neighbours>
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
        """Build a tissue from a networkx graph. Sizes and contacts that it does not have are 1.

        Args:
            graph: Its nodes are the cells, in the graph's order, and give them their labels. The parallel edges of
                a MultiGraph add up, and an edge from a node to itself is a Neumann wall.
            size: The nodes' attribute for the size; by default "size", "area" or "volume".
            contact: The edges' attribute for the contact; by default "contact", "weight", "length" or "area".
            position: The nodes' attribute for the centre; by default "position" or "pos".
            name: What results call the tissue.

        Returns:
            The tissue, whose `notes` say what was assumed.

        Raises:
            InputError: An attribute is ambiguous, is missing somewhere or has a wrong value, or this is no graph.

        Example:
            >>> import networkx
            >>> ax.Tissue.from_networkx(networkx.Graph([("tip", "base", {"length": 2.5})])).contacts
            array([2.5])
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
        """Build a tissue from a matrix of contacts.

        Args:
            matrix: A sparse or dense matrix that is symmetric or triangular. Its diagonal holds Neumann walls.
            sizes: One size, or one for each cell; by default 1.
            positions: Each cell's centre in 2D or 3D.
            labels: A distinct whole number or text for each cell.
            name: What results call the tissue.

        Returns:
            The tissue, with a cell for each row.

        Raises:
            InputError: The matrix is not of that kind or has a negative entry, or another array does not fit it.

        Example:
            >>> ax.Tissue.from_adjacency([[0, 2], [2, 0]]).contacts
            array([2.])
        """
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
        """Build a tissue in which a size is a polygon's area, and a contact the length that two outlines share.

        Args:
            polygons: Each cell's corners in 2D or 3D, or its Shapely polygon. The keys of a mapping are labels.
            labels: A distinct whole number or text for each cell.
            tolerance: The distance within which corners are the same; by default a millionth of a cell's width.
            name: What results call the tissue.

        Returns:
            The tissue, with its cells in the order of the polygons.

        Raises:
            InputError: A polygon is not valid, two overlap along an edge, or the labels or the tolerance do not fit.

        Example:
            >>> ax.Tissue.from_polygons([[(0, 0), (2, 0), (0, 1)], [(0, 0), (2, 0), (0, -3)]]).sizes
            array([1., 3.])
        """
        from auxauto.tissue.builders.polygons import polygon_geometry

        return cls._of(polygon_geometry(name, polygons, labels, tolerance))

    @classmethod
    def from_image(cls, image: ArrayLike, *, name: str = "image", **options: Any) -> Tissue:
        """Build a tissue from a label image.

        Args:
            image: A 2D or 3D array in which each value is a cell, or in which the walls are drawn.
            name: What results call the tissue.
            **options: `voxel_size`, `background`, `watershed` and `slice` as in `read`, and those of `prepared`.

        Returns:
            The tissue, in which a size measures voxels and a contact the faces between two labels.

        Raises:
            InputError: The array is no segmentation, or an option is unknown, wrong or of no use here.

        Example:
            >>> ax.Tissue.from_image([[1, 1, 2], [1, 1, 2]], voxel_size=0.5).sizes
            array([1. , 0.5])
        """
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
        """Read a tissue file of any known format, or build the tissue that a short name stands for.

        Args:
            source: A path, or a short name such as "hex:12x12". Options may follow in a string, as in
                "meristem.tif,voxel_size=0.2,largest".
            **options: Those of `prepared`, and those for reading that are listed here.

        Keyword Args:
            voxel_size (float | Sequence[float]): The lengths of an image's voxel: one, (y, x) or (z, y, x).
            background (int | Sequence[int] | str): The labels that are no cell, or "none"; in images and meshes 0.
            watershed (int): How many pixels apart, from 0 to 10, two cells of an image are still neighbours.
            dataset (str | int): The dataset of an HDF5 file, or the image of a TIFF file.
            slice (int): One channel or time point of an image, or else one plane, from 0.
            cells (str): A table of cells, which gives them their sizes and perhaps positions.
            size_column (str): The heading of the sizes in that table, or "none".
            contact_column (str): The heading of the contacts in a table of pairs, or "none".
            decimal (str): The decimal mark of the tables, "point" or "comma".
            frame (str): Which of several tissues in a table to read: a value, "COLUMN:VALUE" or "all".

        Returns:
            The tissue, whose `notes` say what had to be assumed.

        Raises:
            InputError: The source cannot be read or is ambiguous, or an option is unknown, wrong or of no use here.

        Example:
            >>> ax.Tissue.read("hex:4x4", drop=[0, 1]).cells
            14
        """
        return cls._of(read_source(source, options, Path()))

    def prepared(self, **options: Any) -> Tissue:
        """Return a copy with fewer cells, other edges or another scale.

        Args:
            **options: Any of the following, which act in this order however they are given.

        Keyword Args:
            keep (Sequence | str): The cells to keep: labels, a flag for each cell, "3+10-20", or a table of labels.
            drop (Sequence | str): The cells to drop, in the same forms.
            x (tuple): Keep the cells whose centres lie in (low, high); None leaves an end open. So do `y` and `z`.
            around (int | str): Keep the cells near the one with this label.
            radius (float): How near to the centre of `around` their centres must lie.
            min_size (float): Drop the cells below this size.
            drop_specks (bool): Drop the cells below 5% of the typical size.
            largest (bool): Keep the largest component.
            neumann (str): Put mirrors at the "cut" edges, or on the whole "boundary".
            ghost (str): Put ghost cells at the "cut" edges, or on the whole "boundary".
            scale (float): Multiply all lengths.
            height (float): Make the cells of a sheet prisms of this height.
            wall_thickness (float | Sequence | str): W in l = S / (W_i + W_j): one, one for each cell, or a table.
            mean_size (float): Multiply the sizes so that they have this mean.
            mean_contact (float): Multiply the contacts so that they have this mean.

        Returns:
            A new tissue, with the options at the end of its name.

        Raises:
            InputError: An option is unknown or wrong, needs what the tissue lacks, or leaves no cell.

        Example:
            >>> ax.Tissue.line(5).prepared(keep="1-3", mean_size=2).sizes
            array([2., 2., 2.])
        """
        from auxauto.tissue.preparation import prepare

        checked = checked_options(options)
        refuse_unused(checked, (), "a tissue that is read already")
        return self._of(prepare(self, checked, Path()))

    def summary(self) -> dict[str, Any]:
        """Return counts, statistics, the boundary and warnings, under the keys of `auxauto tissue --json`.

        Returns:
            A dictionary of plain numbers, lists and text.

        Example:
            >>> ax.Tissue.square(2, 3).summary()["boundary"]
            {'cells': 6, 'contact': 10.0}
        """
        return survey(self)

    def index(self, label: int | str) -> int:
        """Return a cell's place in the tissue's arrays, and in each variable of a state.

        Args:
            label: The label of the cell.

        Returns:
            The number of the cell, from 0.

        Raises:
            InputError: No cell has that label.

        Example:
            >>> ax.Tissue.graph([(0, 1)], labels=["base", "tip"]).index("tip")
            1
        """
        return cell_indices(self, [label])[0]

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a JSON file, from which `read` gives the tissue back with every digit.

        Args:
            path: The file, whose name ends in .json.
            overwrite: Replace a file that exists.

        Raises:
            InputError: The name has another ending, the file exists and may not be replaced, or it cannot be written.

        Example:
            >>> ax.Tissue.ring(4).save("ring.json")
            >>> ax.Tissue.read("ring.json").cells
            4
        """
        if Path(path).suffix.lower() != ".json":
            raise InputError(f"Cannot save a tissue as '{path}': the name must end in .json.")
        with new_file(Path(path), overwrite) as draft:
            draft.write_text(native_text(self), encoding="utf-8")

    @classmethod
    def _of(cls, geometry: Geometry) -> Tissue:
        return cls(**vars(geometry))

    @property
    def cells(self) -> int:
        """The tissue has this many cells."""
        return len(self.sizes)

    @property
    def walls(self) -> Integers:
        """Each row [i, j] is cell i's side of its wall with j, sorted by i and then j. A mirror is [i, i].

        Whatever lies on walls has its values in this order. Walls to ghosts are not listed.
        """
        return np.column_stack(directed_walls(self)[:2])

    @property
    def contact_matrix(self) -> Sparse:
        """This symmetric sparse matrix holds l_ij, and on its diagonal the contacts with mirrors and ghosts."""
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
    """Read a tissue as `Tissue.read` does, with paths relative to `base`."""
    return Tissue._of(read_source(source, options, base))
