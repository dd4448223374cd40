"""From a tissue as it was read to the one that is computed on. The steps have a fixed order."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto._base.documents import about
from auxauto.errors import InputError
from auxauto.tissue.geometry import Geometry, Powers, checked_geometry, components
from auxauto.tissue.labels import index_by_text, named
from auxauto.tissue.options import Options
from auxauto.tissue.readers.tabular import columns
from auxauto.tissue.readers.tabular.cell_tables import check_none_missing
from auxauto.tissue.readers.tabular.labelled import read_labelled
from auxauto.tissue.selection import selected, without_others
from auxauto.tissue.survey import specks


def prepare(original: Geometry, options: Options, base: Path) -> Geometry:
    """Apply the options of preparation to a tissue. Files in the options are found from `base`."""
    if not options.given():
        return original
    tissue = _fewer_cells(original, options, base)
    if options.neumann is not None and options.neumann == options.ghost:
        raise InputError(f"neumann={options.neumann} and ghost={options.ghost} name the same walls. Give one of them.")
    for edge in ("cut", "boundary"):  # cut edges are a part of the boundary
        for end in ("neumann", "ghost"):
            tissue = _closed(tissue, end, edge) if getattr(options, end) == edge else tissue
    if options.scale is not None:
        tissue = _scaled(tissue, options.scale)
    if options.height is not None:
        tissue = _with_height(tissue, options.height)
    if options.wall_thickness is not None:
        thicknesses, notes = _thicknesses(options, original, tissue, base)
        tissue = _with_walls(_noted(tissue, notes), thicknesses)
    if options.mean_size is not None:
        tissue = _multiplied(tissue, options.mean_size / tissue.sizes.mean(), 1.0)
    if options.mean_contact is not None:
        if not len(tissue.pairs):
            raise InputError("'mean_contact' needs a tissue with neighbours.")
        tissue = _multiplied(tissue, 1.0, options.mean_contact / tissue.contacts.mean())
    return checked_geometry(**vars(replace(tissue, name=original.name + options.suffix())))


def _fewer_cells(tissue: Geometry, options: Options, base: Path) -> Geometry:
    notes: list[str] = []
    chosen = selected(tissue, options, base, notes)
    check_none_missing(tissue, chosen, options)
    tissue = _keeping(_noted(tissue, notes), chosen, "by the selection", is_cut=True)
    if options.min_size is not None:
        tissue = _keeping(tissue, tissue.sizes >= options.min_size, f"below the size {options.min_size:g}")
    if options.drop_specks:
        tissue = _keeping(tissue, ~specks(tissue), "as specks")
    if options.largest:
        tissue = _keeping(tissue, components(tissue) == 0, "outside the largest component")
    return tissue


def _noted(tissue: Geometry, notes: list[str]) -> Geometry:
    """Add the notes that the tissue does not have yet, since one file may serve two options."""
    return replace(tissue, notes=(*tissue.notes, *(note for note in notes if note not in tissue.notes)))


def _keeping(tissue: Geometry, kept: Flags, why: str, is_cut: bool = False) -> Geometry:
    if not kept.any():
        raise InputError(f"No cell is left: all {len(kept):,} were dropped {why}.")
    if kept.all():
        return tissue
    return without_others(tissue, kept, why, is_cut)


def _closed(tissue: Geometry, end: str, edge: str) -> Geometry:
    """Put mirrors or ghosts, as `end` says, at the cut edges or at the whole boundary."""
    walls, what = tissue.cut if edge == "cut" else tissue.boundary, "mirror" if end == "neumann" else "ghost"
    if walls is None:
        raise InputError(f"{end}=boundary needs the tissue's outer walls, and a graph does not say where they are.")
    if not walls.any():
        other = tissue.boundary is not None and tissue.boundary.any()
        hint = f" {end}=boundary puts one at each of its outer walls." * bool(other)
        raise InputError(f"This tissue has no {'cut edge' if edge == 'cut' else 'boundary'} for a {what}.{hint}")
    rest = None if tissue.boundary is None else tissue.boundary - walls
    boundary = None if rest is None else np.where(rest > 1e-12 * walls, rest, 0.0)  # without what rounding leaves
    return replace(tissue, **{end: getattr(tissue, end) + walls}, boundary=boundary, cut=np.zeros_like(walls))


def _scaled(tissue: Geometry, factor: float) -> Geometry:
    size, contact = tissue.powers
    if size is None or contact is None or size == contact == 0:
        raise InputError(
            "'scale' needs to know whether the sizes are areas or volumes. "
            "Call their column 'area' or 'volume', or use mean_size and mean_contact."
        )
    return replace(
        _multiplied(tissue, factor**size, factor**contact),
        positions=None if tissue.positions is None else tissue.positions * factor,
        outlines=None if tissue.outlines is None else tuple(corners * factor for corners in tissue.outlines),
        hulls=None if tissue.hulls is None else tissue.hulls * factor,
    )


def _with_height(tissue: Geometry, height: float) -> Geometry:
    """Make each cell a prism, with V = area * height and S = length * height."""
    size, contact = tissue.powers
    if size == 3:
        raise InputError("'height' is for a sheet of cells, and the sizes of this tissue are volumes already.")
    return replace(_multiplied(tissue, height, height), powers=Powers(_raised(size, 1), _raised(contact, 1)))


def _with_walls(tissue: Geometry, thickness: Floats) -> Geometry:
    """Set the contacts to l_ij = S_ij / (W_i + W_j). A mirror image or a ghost has the same wall as its cell."""
    size, contact = tissue.powers
    if size and contact and size - contact > 1:
        raise InputError("The contacts of this tissue are divided by a wall thickness already.")
    divided = _multiplied(tissue, 1.0, 1 / (2 * thickness), 1 / thickness[tissue.pairs].sum(axis=1))
    return replace(divided, powers=Powers(size, _raised(contact, -1)))


def _raised(power: int | None, by: int) -> int | None:
    """Raise a power of length, unless it is unknown or that of an assumed 1, which has no dimension."""
    return power + by if power else power


def _multiplied(tissue: Geometry, sizes: float, walls: float | Floats, contacts: Floats | None = None) -> Geometry:
    return replace(
        tissue,
        sizes=tissue.sizes * sizes,
        contacts=tissue.contacts * (walls if contacts is None else contacts),
        neumann=tissue.neumann * walls,
        ghost=tissue.ghost * walls,
        boundary=None if tissue.boundary is None else tissue.boundary * walls,
        cut=tissue.cut * walls,
    )


def _thicknesses(options: Options, original: Geometry, tissue: Geometry, base: Path) -> tuple[Floats, list[str]]:
    """Return the wall thicknesses and notes, from one number, one for each original cell, or a table."""
    given = options.wall_thickness
    if isinstance(given, float):
        return np.full(len(tissue.sizes), given), []
    if isinstance(given, tuple):
        if len(given) != len(original.sizes):
            raise InputError(f"There are {len(given)} wall thicknesses for {len(original.sizes)} cells.")
        return np.array(given)[np.isin(original.labels, tissue.labels)], []
    cells = read_labelled(base / given, "table of wall thicknesses", options.frame)
    with about(cells.subject):
        found = [k for k, heading in enumerate(cells.table.header) if columns.key_of(heading) in columns.THICKNESS]
        if len(found) != 1:
            raise InputError(f"Line {cells.table.header_line} needs one column 'thickness'.")
        labels = index_by_text(tissue.labels)
        for label in labels:
            if label not in cells.rows:
                raise InputError(f"Cell {named(label)} is missing. Add its row, or give keep={given}.")
        table = cells.table.only([cells.rows[label] for label in labels])
        return table.check_positive(table.numbers(found)[0], found[0]), cells.notes_on(original)
