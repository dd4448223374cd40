"""LU factors in C, for matrices that share one pattern. All that depends on the pattern alone is worked out once.

The unknowns are eliminated in an order of least degree, in which PIN and all else that stays within a cell comes
first. Columns with nearly the same rows form a supernode. Each supernode is eliminated from a dense front, and leaves
the rest of that to its parent. The pivots stay on the diagonal, and a matrix that does not bear this is given back.
"""

import ctypes

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import spilu

from auxauto._base.arrays import Array, Floats, Integers, Sparse
from auxauto.linalg.compiled import Routines

_MOST_GROWTH = 1e3
_SHARE_OF_ZEROS = 0.25
_LANES = 8


class Multifrontal:
    """The entries are in order of column, then row, and include the diagonal."""

    name = "multifrontal"

    def __init__(self, routines: Routines, rows: Integers, columns: Integers) -> None:
        self.routines, self.size = routines, int(columns[-1]) + 1
        place, parent, counts = self._postordered(rows, columns, _least_degree(_symmetric(rows, columns)))
        rows, columns = place[rows], place[columns]

        supernode_of = np.empty(self.size, np.intc)
        routines.call("join_columns", self.size, parent, counts, _SHARE_OF_ZEROS, supernode_of)
        first = np.searchsorted(supernode_of, np.arange(supernode_of[-1] + 2))
        widths, heights, last_parent = np.diff(first), counts[first[1:] - 1].astype(np.int64), parent[first[1:] - 1]
        parents, fronts = np.where(last_parent < 0, -1, supernode_of[last_parent]).astype(np.intc), widths + heights

        first_below, graph = _starts(heights), _symmetric(rows, columns)
        below, scratch = np.empty(first_below[-1], np.intc), np.empty(self.size, np.intc)
        pattern = self.size, graph.indptr, graph.indices
        routines.call("rows_below", *pattern, supernode_of, parents, first_below.copy(), below, scratch)
        owners = np.repeat(np.arange(len(widths)), heights)
        keys = owners * self.size + below

        def in_front(supernodes: Array, unknowns: Array) -> Integers:
            rank = np.searchsorted(keys, supernodes.astype(np.int64) * self.size + unknowns) - first_below[supernodes]
            return np.where(unknowns < first[supernodes + 1], unknowns - first[supernodes], widths[supernodes] + rank)

        entries = np.argsort(takers := supernode_of[np.minimum(rows, columns)], kind="stable")
        slots = in_front(takers, rows) + fronts[takers] * in_front(takers, columns)
        taken_off = np.bincount(parents + 1, heights**2, len(widths) + 1)[1:].astype(np.int64)
        stack, largest = int(np.cumsum(heights**2 - taken_off).max()), int(fronts.max())
        # These are the fields of `struct tree`.
        self._tables = [
            first,
            first_below,
            _starts(np.bincount(takers)),
            _starts(fronts * widths),
            np.bincount(parents + 1, minlength=len(widths) + 1)[1:],
            below,
            in_front(parents[owners], below).astype(np.intc),
            entries,
            slots[entries],
            rows,
            np.argsort(place).astype(np.intc),
        ]
        fields = [self.size, len(widths), largest, stack, *(table.ctypes.data for table in self._tables)]
        self.tree = (ctypes.c_int64 * len(fields))(*fields)
        self.entries = 2 * int(fronts @ widths)
        """The factors of one matrix hold this many numbers."""
        self._work = largest**2 + stack + 2 * self.size

    def __call__(self, data: Array, values: Array | None = None) -> "Factors | None":
        """Factorise the matrix with these entries, perhaps into `values`. Return None if it needs other pivots."""
        values, work = (
            np.empty(self.entries, data.dtype) if values is None else values,
            np.empty(self._work, data.dtype),
        )
        arguments = self.tree, data, _MOST_GROWTH, values, work, np.empty(self.size, np.intc)
        return Factors(self, values) if self.routines.call(f"factorise_{_kind(data)}", *arguments) else None

    def _postordered(self, rows: Integers, columns: Integers, place: Array) -> tuple[Array, Array, Array]:
        """Renumber without changing the fill. Return each unknown's place, and each column's parent and count."""
        graph, size = _symmetric(place[rows], place[columns]), self.size
        parent, counts, moved, scratch = np.empty((4, size), np.intc)
        self.routines.call("elimination_tree", size, graph.indptr, graph.indices, parent, counts, scratch)
        # The child with the most rows is the one that may join its parent.
        by_rank = np.lexsort((-counts, -np.where(parent < 0, size, parent))).astype(np.intc)
        self.routines.call("postorder", size, parent, by_rank, moved, scratch)
        order = np.argsort(moved)
        return moved[place], np.where(parent < 0, parent, moved[parent])[order], counts[order]


class Factors:
    """Factors solve for a right side, or for all the columns of one at once."""

    def __init__(self, plan: Multifrontal, values: Array) -> None:
        self._plan, self._values, self.routines = plan, values, plan.routines

    def __call__(self, right_side: Array, transposed: bool = False) -> Array:
        plan, values = self._plan, self._values
        sides = right_side.astype(values.dtype, order="F", casting="same_kind")
        work = np.empty(sides.size + plan.size, values.dtype)
        count = sides.size // plan.size
        plan.routines.call(f"solve_{_kind(values)}", plan.tree, values, transposed, count, sides, work)
        return sides

    def in_lanes(self, sides: Floats) -> Floats:
        """Solve for real columns in C's order, which are overwritten. This is quicker for many, on small supernodes."""
        plan = self._plan
        plan.routines.call("solve_lanes", plan.tree, self._values, sides.shape[1], sides, np.empty(_LANES * plan.size))
        return sides

    def extend_arnoldi(self, transposed: bool, basis: Floats, rows: range, parts: Floats, breakdown: float) -> int:
        """Run Arnoldi's process on the inverse, as `extend_arnoldi` in arnoldi.c says."""
        plan = self._plan
        arguments = basis, rows.start, rows.stop, parts, parts.shape[1], breakdown, np.empty(2 * plan.size + 1)
        return plan.routines.call("extend_arnoldi", plan.tree, self._values, transposed, *arguments)


def _kind(values: Array) -> str:
    return "complex" if values.dtype.kind == "c" else "real"


def _starts(counts: Array) -> Integers:
    return np.r_[0, np.cumsum(counts, dtype=np.int64)]


def _symmetric(rows: Array, columns: Array) -> Sparse:
    """Return the pattern of A + A^T, with indices of C's type `int`."""
    pattern = scipy.sparse.csc_array((np.ones(len(rows)), (rows.astype(np.intc), columns.astype(np.intc))))
    pattern = pattern + pattern.T
    pattern.indices, pattern.indptr = pattern.indices.astype(np.intc), pattern.indptr.astype(np.intc)
    return pattern


def _least_degree(graph: Sparse) -> Array:
    """SciPy gives SuperLU's ordering only with factors, so we ask for incomplete ones that drop everything."""
    graph.setdiag(1e12)
    options = {"SymmetricMode": True}
    return spilu(graph, drop_tol=0.5, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).perm_c
