"""A table with a row for each pair of neighbours."""

import re
from unicodedata import normalize

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto._base.tables.delimited import DECIMAL_REMEDY, Table
from auxauto._base.text import counted
from auxauto.errors import InputError
from auxauto.tissue.builders.graphs import NO_CONTACTS, NO_SIZES
from auxauto.tissue.geometry import MAX_NEIGHBOURS, Geometry, Powers, check_cell_count, checked_geometry
from auxauto.tissue.labels import in_order, labels_from, listed, named
from auxauto.tissue.options import Options
from auxauto.tissue.readers.tabular import columns
from auxauto.tissue.readers.tabular.labelled import LabelledTable
from auxauto.tissue.readers.tabular.written_labels import labels_in

_ONE_PAIR_A_ROW = "Write one pair in each row, below the header source,target."


def pair_geometry(name: str, table: Table, options: Options, cells: LabelledTable | None) -> Geometry:
    """Build a tissue of cells of size 1. A table of cells only adds those that are in no pair."""
    ends = columns.pair_columns(table.header)
    _check_columns(table, ends)
    first, second = (labels_in(table, end) for end in ends)
    contacts, power, assumed = _contacts(table, ends, options)
    notes = [NO_SIZES, *table.notes, *assumed]
    outside = [str(value) for value in options.background or ()]
    labels = in_order({*first, *second, *(cells.rows if cells else ())} - set(outside))
    check_cell_count(len(labels))
    if cells is None:
        notes += _check_spelling(labels, options)
    index = {label: cell for cell, label in enumerate(labels)} | dict.fromkeys(outside, -1)
    pairs = np.array([[index[label] for label in side] for side in (first, second)]).T
    if cells is not None and options.keep is None and options.drop is None:
        _check_listed(table, pairs, labels, cells, options)
    inner = (pairs >= 0).all(axis=1)
    notes += _check_repeats(pairs[inner], contacts[inner], np.array(table.lines)[inner], labels)
    _check_neighbours(pairs[inner], labels)
    boundary = _boundary(pairs, contacts, len(labels), notes) if outside else None
    return checked_geometry(
        name,
        pairs[inner],
        contacts=contacts[inner],
        labels=labels_from(labels),
        boundary=boundary,
        powers=Powers(0, power),
        notes=notes,
    )


def _check_columns(table: Table, ends: list[int]) -> None:
    columns.check_distinct(table, ends)
    if not table.rows:
        raise InputError(f"There are no pairs below the header in line {table.header_line}.")
    keys = [columns.key_of(heading) for heading in table.header]
    if numbered := re.fullmatch("(.+)[12]", keys[ends[1]]):
        for k, key in enumerate(keys):
            if k not in ends and re.fullmatch(f"{re.escape(numbered[1])}[0-9]+", key):
                raise InputError(f"With the column {table.header[k]!r}, a row names several cells. {_ONE_PAIR_A_ROW}")


def _contacts(table: Table, ends: list[int], options: Options) -> tuple[Floats, int | None, list[str]]:
    """Return the contacts, the power of length that they are, and what was assumed."""
    column = columns.measure_column(table, columns.CONTACT, "contact", options.contact_column, ends)
    if column is None:
        distances = filter(columns.is_distance, table.header)
        unused = [f"The column {name!r} is not used: a distance is no contact." for name in distances]
        return np.ones(len(table.rows)), 0, [NO_CONTACTS, *unused]
    contacts = table.check_positive(table.numbers([column], options.decimal, DECIMAL_REMEDY)[0], column)
    return contacts, columns.CONTACT.get(columns.key_of(table.header[column])), []


def _boundary(pairs: Integers, contacts: Floats, cells: int, notes: list[str]) -> Floats:
    """Add up each cell's walls to the outside, which is -1 in the pairs. A wall may be listed both ways."""
    sides = (pairs >= 0).sum(axis=1)
    walls = np.unique(np.column_stack([pairs.max(axis=1), contacts])[sides == 1], axis=0)
    if rows := int((sides < 2).sum()):
        notes.append(f"The background is in {counted(rows, 'row')}, which gave {counted(len(walls), 'outer wall')}.")
    return np.bincount(walls[:, 0].astype(np.int64), walls[:, 1], cells).astype(float)


def _check_listed(table: Table, pairs: Integers, labels: list[str], cells: LabelledTable, options: Options) -> None:
    is_unknown = np.array([label not in cells.rows for label in labels] + [False])
    for row, side in np.argwhere(is_unknown[pairs])[:1]:
        label = labels[pairs[row, side]]
        outside = f" If it is the outside, give background={label}." * label.lstrip("-").isdecimal()
        raise InputError(
            f"Line {table.lines[row]} names the unknown cell {named(label)}: '{cells.name}' lacks it. "
            f"Add its row there, or give keep={options.cells} to leave out the cells that are not listed.{outside}"
        )


def _check_neighbours(pairs: Integers, labels: list[str]) -> None:
    """Refuse a label with more neighbours than the limit, as only the outside has."""
    cell = int(np.bincount(pairs.ravel(), minlength=1).argmax())
    if (count := len(np.unique(pairs[(pairs == cell).any(axis=1)])) - 1) > MAX_NEIGHBOURS:
        way_out = f"give background={labels[cell]}" if labels[cell].isdecimal() else "remove its rows"
        raise InputError(
            f"The label {named(labels[cell])} touches {count:,} cells, more than the limit of {MAX_NEIGHBOURS} "
            f"neighbours. If it is the outside, {way_out}."
        )


def _check_spelling(labels: list[str], options: Options) -> list[str]:
    """Refuse or note labels that look like slips, since without a table of cells any slip makes a new cell."""
    if "-1" in labels and options.background is None:
        raise InputError("The label -1 often means the outside. Give background=-1 if it does, or background=none.")
    spellings: dict[str, str] = {}
    for label in labels:
        other = spellings.setdefault(normalize("NFKC", label).casefold().lstrip("0").rstrip(".,;:"), label)
        if other != label:
            raise InputError(
                f"Are {other!r} and {label!r} one cell? Spell it one way, or list both in a table of cells."
            )
    odd = [label for label in labels if not label.lstrip("-").isdecimal()]
    for label in odd if len(odd) < len(labels) else ():
        if re.fullmatch(r"[\[({]?[0-9]+(([;|]|,? ) *[0-9]+)+[])}]?", label):
            raise InputError(f"{label!r} lists several cells. {_ONE_PAIR_A_ROW}")
    is_rare = 0 < len(odd) < len(labels) / 2
    return [f"Most labels are whole numbers, but these count as cells too: {listed(np.array(odd))}."] * is_rare


def _check_repeats(pairs: Integers, contacts: Floats, lines: Integers, labels: list[str]) -> list[str]:
    for row in np.flatnonzero(pairs[:, 0] == pairs[:, 1])[:1]:
        raise InputError(f"Line {lines[row]} pairs cell {named(labels[pairs[row, 0]])} with itself. Remove the row.")
    keys = pairs.min(axis=1) * len(labels) + pairs.max(axis=1)
    _, firsts, same = np.unique(keys, return_index=True, return_inverse=True)
    earlier = firsts[same]
    for row in np.flatnonzero(~np.isclose(contacts, contacts[earlier], rtol=1e-9, atol=0))[:1]:
        first, second = (f"{contacts[k]:.12g} in line {lines[k]}" for k in (earlier[row], row))
        raise InputError(
            f"Cells {' and '.join(named(labels[cell]) for cell in pairs[row])} have two different contacts: "
            f"{first} and {second}. Give each pair one contact: the sum, if these are two walls."
        )
    repeats = len(pairs) - len(np.unique(pairs[:, 0] * len(labels) + pairs[:, 1]))
    return [f"A pair counts once, however often it is listed: {counted(repeats, 'repeated row')}."] * (repeats > 0)
