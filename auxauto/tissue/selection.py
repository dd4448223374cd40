"""Which cells of a tissue to keep, and the tissue that they make."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Flags, Floats, frozen
from auxauto._base.documents import about
from auxauto._base.tables.files import is_table_file
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.labels import index_by_text, listed, named
from auxauto.tissue.options import Options
from auxauto.tissue.readers.tabular.labelled import read_labelled


def selected(tissue: Geometry, options: Options, base: Path, notes: list[str]) -> Flags:
    """Flag the cells that meet every condition. What a table of labels leaves to say is added to `notes`."""
    chosen = np.ones(len(tissue.sizes), dtype=bool)
    for key, choice in (("keep", options.keep), ("drop", options.drop)):
        if choice is not None:
            with about(f"In {key!r}"):
                if isinstance(choice, str) and choice not in tissue.labels.astype(str) and is_table_file(base / choice):
                    choice = _labels_in(base / choice, tissue, options, notes)
                chosen &= listed_cells(tissue, choice) == (key == "keep")
    for axis, (key, interval) in enumerate((("x", options.x), ("y", options.y), ("z", options.z))):
        if interval is not None:
            places = _positions(tissue, key, axis)[:, axis]
            chosen &= (interval[0] <= places) & (places <= interval[1])
            if not chosen.any():
                raise InputError(f"No cell is left by {key!r}. The centres span {places.min():g}:{places.max():g}.")
    if (options.around is None) != (options.radius is None):
        raise InputError("'around' (a cell's label) and 'radius' go together.")
    if options.around is not None and options.radius is not None:
        centres = _positions(tissue, "around", 0)
        with about("In 'around'"):
            centre = centres[listed_cells(tissue, (options.around,))]
        chosen &= np.linalg.norm(centres - centre, axis=1) <= options.radius
    return chosen


def _positions(tissue: Geometry, key: str, axis: int) -> Floats:
    if tissue.positions is None or tissue.positions.shape[1] <= axis:
        raise InputError(f"{key!r} needs the cells' positions{' in 3D' * (axis == 2)}, which this tissue lacks.")
    return tissue.positions


def _labels_in(path: Path, tissue: Geometry, options: Options, notes: list[str]) -> tuple[str, ...]:
    cells = read_labelled(path, "table of cells", options.frame)
    known = tuple(label for label in index_by_text(tissue.labels) if label in cells.rows)
    if not known:
        raise InputError(f"No cell has a label that '{path}' lists, such as {named(next(iter(cells.rows)))}.")
    notes += cells.notes_on(tissue)
    return known


def listed_cells(tissue: Geometry, choice: Any) -> Flags:
    """Flag the cells that are given by flags, by labels, or by text such as 3+10-20."""
    index, chosen = index_by_text(tissue.labels), np.zeros(len(tissue.sizes), dtype=bool)
    if isinstance(choice, tuple) and choice and isinstance(choice[0], bool):
        if len(choice) != len(chosen):
            raise InputError(f"There are {len(choice)} flags for {len(chosen)} cells.")
        return np.array(choice)
    if isinstance(choice, str):
        choice = [choice] if choice in index else [item.strip() for item in re.split("[+,]", choice)]
    for item in choice:
        span = re.fullmatch(r"([0-9]{1,18}) *- *([0-9]{1,18})", item) if tissue.labels.dtype.kind == "i" else None
        if item in index:
            chosen[index[item]] = True
        elif span and (inside := (int(span[1]) <= tissue.labels) & (tissue.labels <= int(span[2]))).any():
            chosen |= inside
        else:
            raise InputError(f"No cell has the label {named(item)}{', and no file has that name' * ('.' in item)}.")
    return chosen


def without_others(tissue: Geometry, kept: Flags, why: str, is_cut: bool) -> Geometry:
    """Keep some cells, and record which were dropped."""
    gone = tissue.labels[~kept]
    note = f"Dropped {counted(len(gone), 'cell')} {why}: {listed(gone)}."
    dropped = tissue._dropped.union(index_by_text(gone))
    return replace(subset(tissue, kept, is_cut), notes=(*tissue.notes, note), _dropped=dropped)


def never_cells(tissue: Geometry, labels: list[str]) -> list[str]:
    """Return the labels that are neither cells nor dropped ones. For a saved tissue, that goes by the count."""
    index = index_by_text(tissue.labels)
    others = [label for label in labels if label not in index and label not in tissue._dropped]
    counts = (re.match("Dropped ([0-9][0-9,]{0,11}) cell", note) for note in tissue.notes)
    unnamed = sum(int(count[1].replace(",", "")) for count in counts if count) - len(tissue._dropped)
    return others if len(others) > unnamed else []


def subset(tissue: Geometry, kept: Flags, is_cut: bool) -> Geometry:
    """Keep some cells. Walls towards the others become boundary and, if the real tissue goes on there, cut edges."""
    inside = kept[tissue.pairs]
    inner, opened = inside.all(axis=1), inside.any(axis=1) & ~inside.all(axis=1)
    lost = np.bincount(tissue.pairs[opened][inside[opened]], tissue.contacts[opened], len(kept))
    return replace(
        tissue,
        sizes=frozen(tissue.sizes[kept]),
        pairs=frozen((np.cumsum(kept) - 1)[tissue.pairs[inner]]),
        contacts=frozen(tissue.contacts[inner]),
        neumann=frozen(tissue.neumann[kept]),
        ghost=frozen(tissue.ghost[kept]),
        positions=None if tissue.positions is None else frozen(tissue.positions[kept]),
        outlines=None if tissue.outlines is None else tuple(tissue.outlines[k] for k in np.flatnonzero(kept)),
        hulls=None if tissue.hulls is None else frozen(tissue.hulls[kept]),
        labels=frozen(tissue.labels[kept]),
        boundary=None if tissue.boundary is None else frozen((tissue.boundary + lost)[kept]),
        cut=frozen((tissue.cut + lost * is_cut)[kept]),
    )
