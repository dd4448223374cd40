"""Multiplies the slopes of the quantities into a sparse Jacobian.

The sweep runs backwards from the rates. Each quantity collects the derivatives of the rates by its values, and passes
them on to its inputs, times its own slopes. Which products add up to which entry is worked out once for a tissue.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from auxauto_codegen.kernels import Kernels
from auxauto_codegen.layout import Integers, StateLayout
from auxauto_codegen.neighbourhood import Neighbourhood
from auxauto_codegen.patterns import with_entries
from auxauto_codegen.walls import Walls

_UNKNOWNS = ""


class _Stage(NamedTuple):
    """A stage passes the derivatives by one quantity on to its inputs. An index that would change nothing is None."""

    name: str
    merge: Integers | None
    """The products that the quantity has collected add up to these entries."""
    spread: Integers | None
    """A sum repeats each entry for each wall of its cell."""
    places: Integers | None
    """Each entry is multiplied by the slopes at this cell or wall."""
    products: list[tuple[int, str, slice]]
    """Each product has the number of its slope, and where it goes among those that its input collects."""


class Products(NamedTuple):
    """This is the whole sweep as a list of `pulls[to] += pulls[source] * slope[place]`, for compiled code.

    The pulls begin with the Jacobian's entries, and end with a 1.
    """

    groups: Integers
    """Each row has the number of a quantity, that of its slope, and the end of their products. The last has -1."""
    to: Integers
    source: Integers
    place: Integers
    pulls: int


class ChainRule:
    def __init__(self, kernels: Kernels, walls: Walls, layout: StateLayout, tissue: Neighbourhood) -> None:
        self._kernels = kernels
        self._model, self._walls, self._layout, self._tissue = kernels.model, walls, layout, tissue
        self._counts: dict[str, int] = defaultdict(int)
        # The key of a product is its input's place, or its unknown, times the size of the state, plus its row.
        self._keys: dict[str, list[Integers]] = defaultdict(list)
        self._stages, first = [], sum(map(len, kernels.slopes.values()))
        for name, slopes in reversed(kernels.slopes.items()):
            first -= len(slopes)
            if name in self._keys or name in self._model.outputs:
                self._stages.append(self._stage(name, dict(enumerate(slopes, first))))
        size = layout.size
        diagonal = np.arange(size) * (size + 1)
        unique, slots = np.unique(np.r_[diagonal, *self._keys.pop(_UNKNOWNS, [])], return_inverse=True)
        pointers = np.searchsorted(unique, np.arange(size + 1) * size)
        structure = (unique % size).astype(np.int32), pointers.astype(np.int32)
        self._slots = slots[size:]
        self.pattern = scipy.sparse.csc_array((np.zeros(len(unique)), *structure), (size, size))

    def __call__(self, slopes: list[Any]) -> Any:
        """Return a CSC array whose pattern is the same at every state, and holds the whole diagonal."""
        collected = {name: np.empty(count) for name, count in self._counts.items()}
        for name, merge, spread, places, products in self._stages:
            entries: Any = collected.pop(name, None)
            if merge is not None:
                entries = np.bincount(merge, entries)
            if spread is not None and entries is not None:
                entries = entries[spread]
            for k, receiver, part in products:
                slope = slopes[k][places] if places is not None and getattr(slopes[k], "ndim", False) else slopes[k]
                if entries is None:
                    collected[receiver][part] = slope
                else:
                    np.multiply(slope, entries, out=collected[receiver][part])
        data = np.bincount(self._slots, collected.get(_UNKNOWNS), len(self.pattern.data))
        return with_entries(self.pattern, data.astype(float, copy=False))

    def listed(self) -> Products:
        slots, starts, end = {_UNKNOWNS: self._slots}, {}, len(self.pattern.data)
        for name, merge, *_ in (stage for stage in self._stages if stage.name in self._counts):
            slots[name], starts[name] = end + (np.arange(self._counts[name]) if merge is None else merge), end
            end = int(slots[name].max(initial=end - 1)) + 1
        names = [quantity.name for quantity in self._model.quantities]
        inputs = [by for slopes in self._kernels.slopes.values() for by in slopes]
        groups, lists, count = [], [np.empty((3, 0), np.int32)], 0
        for name, _, spread, places, products in self._stages:
            for k, receiver, part in products:
                every = np.arange(part.stop - part.start)
                source = starts[name] + (every if spread is None else spread) if name in starts else end + 0 * every
                lists.append(np.array([slots[receiver][part], source, every if places is None else places], np.int32))
                count += len(every)
                groups.append((names.index(name), list(self._kernels.all_slopes[name]).index(inputs[k]), count))
        to, source, place = np.hstack(lists)
        return Products(np.array([*groups, (-1, 0, 0)]), to, source, place, end + 1)

    def _stage(self, name: str, inputs: dict[int, Any]) -> _Stage:
        model, size, quantity = self._model, self._layout.size, self._model.by_name[name]
        merge = spread = None
        if name in model.outputs:
            places = self._walls.own_walls if quantity.kind == "wall" else self._walls.own_cells
            rows = self._layout.index(slice(None), model.outputs.index(name))
        else:
            unique, slots = np.unique(keys := np.concatenate(self._keys.pop(name)), return_inverse=True)
            merge, keys = (slots, unique) if len(unique) < len(keys) else (None, keys)
            places, rows = np.divmod(keys, size)
        if quantity.kind == "sum":
            places, spread = self._walls.of_cells(places)
            rows = rows[spread]
        products = []
        for k, reference in inputs.items():
            receiver, found = self._where(
                reference.quantity, reference.side if quantity.reads_walls else "cell", places
            )
            self._keys[receiver].append(found * size + rows)
            products.append((k, receiver, slice(self._counts[receiver], self._counts[receiver] + len(rows))))
            self._counts[receiver] += len(rows)
        every = np.arange(len(self._walls.target) if quantity.reads_walls else self._walls.cells)
        return _Stage(name, merge, spread, None if np.array_equal(places, every) else places, products)

    def _where(self, name: str, side: str, places: Integers) -> tuple[str, Integers]:
        """Say who collects the derivatives by an input, and at which of its places or unknowns."""
        if name not in self._model.variables:
            return name, self._tissue.index[side][places] if side in self._tissue.index else places
        return _UNKNOWNS, np.atleast_1d(self._tissue.starts[side])[places] + self._model.offset(name)
