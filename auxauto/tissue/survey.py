"""What a user should know about a tissue before computing on it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from auxauto._base.arrays import Array, Flags
from auxauto._base.text import counted
from auxauto.tissue.geometry import Geometry, components, neighbour_counts
from auxauto.tissue.labels import listed, named

SPECK = 0.05
GIANT = 30
_MANY_NEIGHBOURS = 8
_OUTSIDE_WORDS = ("outside", "out", "background", "bg", "exterior", "external", "medium", "boundary", "border")


def specks(tissue: Geometry) -> Flags:
    return tissue.sizes < SPECK * typical_size(tissue)


def typical_size(tissue: Geometry) -> float:
    """Return the median size of the cells that are not tiny beside the larger ones, since specks can outnumber them."""
    larger = np.quantile(tissue.sizes, 0.9, method="lower")
    return float(np.median(tissue.sizes[tissue.sizes >= larger / 100]))


def isolated(tissue: Geometry) -> Flags:
    return (neighbour_counts(tissue) == 0) & (len(tissue.sizes) > 1)


def likely_outside(tissue: Geometry) -> int | None:
    """Find the cell of a bare graph that touches all others, or far more than any other, as the outside would."""
    counts, cells = neighbour_counts(tissue), len(tissue.sizes)
    if tissue.boundary is not None or cells < 3:
        return None
    if tissue.labels.dtype.kind == "U":
        for cell in np.flatnonzero(np.isin(np.char.lower(tissue.labels), _OUTSIDE_WORDS))[:1]:
            return int(cell)
    second, most = np.sort(counts)[-2:]
    hubs = np.flatnonzero(counts == most)
    zeros = hubs[tissue.labels[hubs].astype(str) == "0"]
    if most < cells - 1:
        return int(hubs[0]) if most >= _MANY_NEIGHBOURS and most >= (1.3 if zeros.size else 2) * second else None
    if cells > 3 and (len(hubs) == 1 or zeros.size):
        return int(zeros[0] if zeros.size else hubs[0])
    # In a small tissue a true cell may touch all the others too, but with lesser walls.
    for cell in hubs[:_MANY_NEIGHBOURS]:
        is_own = (tissue.pairs == cell).any(axis=1)
        if not is_own.all() and tissue.contacts[is_own].min() > 2 * tissue.contacts[~is_own].max():
            return int(cell)
    return None


def warnings_about(tissue: Geometry) -> list[str]:
    if not len(tissue.pairs):
        return ["No cell has a neighbour, so nothing is transported."] * (len(tissue.sizes) > 1)
    found = []
    if (small := tissue.labels[specks(tissue)]).size:
        found.append(
            f"{counted(len(small), 'speck')}, below {SPECK:.0%} of a typical cell's size: {listed(small)}. "
            "Tiny cells can set the first bifurcations. The option drop_specks removes them."
        )
    if (ratio := tissue.sizes.max() / typical_size(tissue)) > GIANT:
        label = named(tissue.labels[tissue.sizes.argmax()])
        found.append(
            f"Cell {label} has {ratio:,.0f} times a typical cell's size. "
            f"If it is no cell, give background={label} if the file has that value, or else drop={label}."
        )
    if (outside := likely_outside(tissue)) is not None:
        label, count = tissue.labels[outside], int(neighbour_counts(tissue)[outside])
        touched = "every other cell" if count == len(tissue.sizes) - 1 else counted(count, "cell")
        option = f"background={label} for a table, or " * str(label).isdecimal()
        found.append(
            f"The label {named(label)} touches {touched}, so it may be the outside and no cell. "
            f"If it is, give {option}drop={label}."
        )
    if (alone := tissue.labels[isolated(tissue)]).size:
        found.append(f"{counted(len(alone), 'isolated cell')}: {listed(alone)}. The option largest removes them.")
    parts = np.bincount(components(tissue))
    if (parts > 1).sum() > 1:
        found.append(
            f"The tissue falls into {len(parts):,} components that exchange nothing. "
            f"The option largest keeps the one of {parts[0]:,} cells."
        )
    return found


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    return [*(f"Note: {text}" for text in notes), *(f"Warning: {text}" for text in warnings)]


def survey(tissue: Geometry) -> dict[str, Any]:
    """Describe a tissue as plain data, with None for what it does not have."""
    parts = np.bincount(components(tissue))
    return {
        "name": tissue.name,
        "cells": len(tissue.sizes),
        "pairs": len(tissue.pairs),
        "components": len(parts),
        "largest_component": int(parts[0]),
        "mean_size": float(tissue.sizes.mean()),
        "mean_contact": float(tissue.contacts.mean()) if len(tissue.pairs) else None,
        "sizes": _spread(tissue.sizes),
        "contacts": _spread(tissue.contacts) if len(tissue.pairs) else None,
        "neighbours": _spread(neighbour_counts(tissue)),
        "boundary": None if tissue.boundary is None else _walls(tissue.boundary),
        "cut": _walls(tissue.cut),
        "neumann": _walls(tissue.neumann),
        "ghost": _walls(tissue.ghost),
        "specks": tissue.labels[specks(tissue)].tolist(),
        "isolated": tissue.labels[isolated(tissue)].tolist(),
        "notes": list(tissue.notes),
        "warnings": warnings_about(tissue),
    }


def _spread(values: Array) -> dict[str, float]:
    measures = {"min": values.min(), "median": np.median(values), "mean": values.mean(), "max": values.max()}
    return {name: float(value) for name, value in (measures | {"sd": values.std()}).items()}


def _walls(contacts: Array) -> dict[str, float]:
    return {"cells": int(np.count_nonzero(contacts)), "contact": float(contacts.sum())}
