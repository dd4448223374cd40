"""Between the indices of cells, which arrays use, and their labels, which users do."""

from collections.abc import Iterable, Sequence

from auxauto._base.arrays import Integers
from auxauto.errors import InputError
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.labels import index_by_text, label_text

_MOST_LISTED = 8


def cell_indices(tissue: Geometry, labels: Iterable[object]) -> list[int]:
    index_of, indices = index_by_text(tissue.labels), []
    for label in labels:
        if (text := label_text(label)) not in index_of:
            first, last = tissue.labels[[0, -1]]
            raise InputError(f"The tissue {tissue.name} has no cell {label!r}. Its cells are {first} to {last}.")
        indices.append(index_of[text])
    return indices


def cell_labels(tissue: Geometry, cells: Sequence[int] | Integers) -> list[int | str]:
    return tissue.labels[list(cells)].tolist()


def cells_in_words(tissue: Geometry, cells: Sequence[int] | Integers) -> str:
    listed = ", ".join(map(str, cell_labels(tissue, cells[:_MOST_LISTED])))
    more = f" and {len(cells) - _MOST_LISTED:,} more" if len(cells) > _MOST_LISTED else ""
    return f"cell{'s' * (len(cells) > 1)} {listed}{more}" if len(cells) else "no cell"
