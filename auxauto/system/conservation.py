"""Finds the linear totals that a model conserves on a tissue.

A total is a weighted sum of unknowns whose rates add up to zero at every state. The rates and the Jacobian are taken at
random states over many decades, and the weights are sought among those that the tissue's data offer. One cell among its
copies is asked first, which is quick and rules out most models.
"""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from auxauto._base.arrays import Floats, Integers, Sparse
from auxauto.linalg.factoriser import entry_positions
from auxauto.linalg.null_space import LeftNullSpace
from auxauto.models.lowering import GEOMETRY, RETURN_RATE, SIZE
from auxauto.system.generated import initial_values
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.patterns import with_entries
from auxauto_codegen.quantities import CONTACT

PLACES = ("side", "wall", "cell", "tissue")
"""A total lies on one side of a wall, on both, in a cell with its walls, or in a connected piece of the tissue."""

# Each sample has a size, the decades over which its variables differ, and the share of them that is negative.
_SAMPLES = (
    *[(1, 0, 0)] * 3,
    *[(10.0**power, 0.5, 0) for power in (-6, -3, -2, -1, 1, 2, 3, 6)],
    *[(1, 3, 0)] * 4,
    (1, 0, 1),
    (1, 1, 0.5),
)


class Term(NamedTuple):
    variable: str
    factors: tuple[str, ...]
    """These data of the cell, or the contact of the wall, multiply the coefficient."""
    coefficient: float


class Law(NamedTuple):
    """The sum of the terms stays constant in each such place. No later law has the variable of the first term."""

    place: str
    terms: tuple[Term, ...]
    rate: float
    """This is a typical rate of the law's variables."""


def conservation_laws(whole: Assembly, cell: Assembly, parameters: Sequence[Floats]) -> list[Law]:
    """Find independent laws that hold for each of these parameter vectors. `cell` is a `cell_among_copies`."""
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(abs(initial_values(cell, parameters[0])), posinf=0)
        sizes[sizes == 0] = sizes[sizes > 0].mean() if sizes.any() else 1.0
        rough = LeftNullSpace(cell.size)
        if _annul(cell, sizes, parameters, [(rough, scipy.sparse.csr_array(np.eye(cell.size)))]) is None:
            return []
        involved = [whole.model.variables[v] for v in np.flatnonzero(rough.basis.any(axis=0))]
        terms = {place: _possible_terms(whole, involved, place) for place in _places_in(whole)}
        spaces = {place: LeftNullSpace(len(own)) for place, own in terms.items() if own}
        searches = [(space, _trial_weights(whole, terms[place], place)) for place, space in spaces.items()]
        if (rates := _annul(whole, sizes, parameters, searches)) is None:
            return []
    found = [
        Law(place, tuple(term._replace(coefficient=c) for term, c in zip(terms[place], row, strict=True) if c), 0.0)
        for place, space in spaces.items()
        for row in sorted(space.simplest().tolist(), key=np.count_nonzero)
    ]
    return [_with_rate(whole, law, rates) for law in _in_triangular_order(_independent(whole, found))]


def groups_of(whole: Assembly, place: str) -> Integers:
    """Give each unknown the number of the side, wall, cell or piece of tissue that it lies in."""
    layout, walls = whole.layout, whole.walls
    if place in ("side", "wall"):
        own = np.arange(len(walls.target))
        numbers = own if place == "side" else np.minimum(own, walls.reverse)
        return layout.from_values([0] * layout.cell_variables + [numbers] * layout.wall_variables)
    if place == "cell":
        return layout.cell_of
    graph = scipy.sparse.csr_matrix((np.ones(len(walls.target)), walls.target, walls.first), (walls.cells,) * 2)
    return layout.per_cell(connected_components(graph, directed=False)[1].astype(np.int64))


def weights_of(whole: Assembly, terms: Sequence[Term]) -> Floats:
    """Return the weight of each unknown in a sum of these terms."""
    weights = np.zeros(whole.size)
    for variable, factors, coefficient in terms:
        weights[whole.layout.unknowns[whole.model.variables.index(variable)]] += coefficient * _product(whole, factors)
    return weights


def _product(whole: Assembly, factors: tuple[str, ...]) -> Floats:
    walls, cells = whole.walls, whole.layout.cells
    rows = [walls.contact if name == CONTACT else walls.data[whole.model.data.index(name), :cells] for name in factors]
    return np.prod(rows, axis=0)


def _places_in(whole: Assembly) -> list[str]:
    has_walls = bool(whole.layout.wall_variables and len(whole.walls.target))
    return [*PLACES[:2] * has_walls, "cell", *["tissue"] * (whole.layout.cells > 1)]


def _possible_terms(whole: Assembly, variables: list[str], place: str) -> list[Term]:
    """List each variable with each factor that can weigh it, but for factors that are combinations of earlier ones."""
    model, cells, used = whole.model, whole.layout.cells, whole.used
    fields = [
        (name,)
        for name, row in zip(model.data, whole.walls.data, strict=True)
        if name in used - {*GEOMETRY.values(), RETURN_RATE} and row.min() > 0
    ]
    # Over the tissue, a total is an amount even where all sizes are equal. In a cell a concentration is preferred.
    step = -1 if place == "tissue" else 1
    sizes, contacts = ([(), *[(name,)] * (name in used)][::step] for name in (SIZE, CONTACT))
    in_cells = _independent_factors(whole, [size + field for field in [(), *fields] for size in sizes], cells)
    on_walls = _independent_factors(whole, contacts, len(whole.walls.target))
    factors = [[] if place in ("side", "wall") else in_cells, on_walls]
    return [
        Term(name, factor, 1.0)
        for name in variables
        for factor in factors[model.variables.index(name) >= model.cell_variables]
    ]


def _independent_factors(whole: Assembly, factors: list[tuple[str, ...]], places: int) -> list[tuple[str, ...]]:
    columns = [np.broadcast_to(_product(whole, factor), places) for factor in factors]
    return [factors[k] for k in _leading(np.array(columns))]


def _leading(rows: Floats) -> list[int]:
    """Number the rows that are no combination of earlier ones."""
    kept, basis = [], np.empty((0, rows.shape[1]))
    for k, row in enumerate(rows):
        rest = row - (basis @ row) @ basis
        rest -= (basis @ rest) @ basis
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(row):
            kept.append(k)
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
    return kept


def _trial_weights(whole: Assembly, terms: list[Term], place: str) -> Sparse:
    """A sum with a random factor for each place is conserved only if the sum in each place is."""
    groups = groups_of(whole, place)
    factors = np.random.default_rng(1).uniform(1, 2, groups.max() + 1)[groups]
    return scipy.sparse.vstack([scipy.sparse.csr_array(weights_of(whole, [term])[None] * factors) for term in terms])


def _annul(
    equations: Assembly, sizes: Floats, parameters: Sequence[Floats], searches: list[tuple[LeftNullSpace, Sparse]]
) -> Floats | None:
    """Narrow each space to the combinations of its weights that are conserved.

    Return the size of each variable's own slope, or None if no combination is left or the rates are nowhere defined.
    """
    slopes = None
    for state, values in zip(_random_states(equations, sizes), cycle(parameters)):
        rates, jacobian = equations.rhs(state, values), equations.jacobian(state, values)
        magnitudes = equations.slope_magnitudes(state, values)
        terms, (rows, columns) = abs(rates) + magnitudes @ abs(state), entry_positions(jacobian)
        bounds = with_entries(jacobian, terms[rows] / abs(state[columns]))
        for space, weights in searches:
            sums = np.column_stack([(weights @ jacobian).toarray(), weights @ rates])
            limits = np.column_stack([(weights @ bounds).toarray(), weights @ terms])
            is_defined = (limits < 1e250).all(axis=0) & np.isfinite(sums).all(axis=0)
            space.annul(sums[:, is_defined], limits[:, is_defined])
        if not any(len(space.basis) for space, _ in searches):
            return None
        if slopes is None and np.isfinite(terms).all():
            slopes = equations.layout.totals(magnitudes.diagonal()) / np.maximum(equations.layout.counts, 1)
    return slopes


def _random_states(equations: Assembly, sizes: Floats) -> Iterator[Floats]:
    random, layout = np.random.default_rng(0), equations.layout
    for size, decades, negative in _SAMPLES:
        signs = np.where(random.random(len(sizes)) < negative, -1, 1)
        typical = signs * size * sizes * 10 ** random.uniform(-decades, decades, len(sizes))
        yield layout.per_variable(typical) * random.uniform(0.3, 1, layout.size)


def _independent(whole: Assembly, laws: list[Law]) -> list[Law]:
    """Drop the laws that follow from earlier ones, as the tissue's total does from those in each cell."""
    sums = np.array([whole.layout.totals(weights_of(whole, law.terms)) for law in laws])
    rows, columns = np.nonzero(sums)
    # Equal weights for all variables and laws, as far as can be, keep their units out of the comparison.
    ends = np.eye(sum(sums.shape))
    scales = np.exp(np.linalg.lstsq(ends[rows] + ends[len(laws) + columns], np.log(abs(sums[rows, columns])), None)[0])
    return [laws[k] for k in _leading(sums / scales[len(laws) :])]


def _in_triangular_order(laws: list[Law]) -> list[Law]:
    """Lead each law by a variable that no later one has, and give that the coefficient 1."""
    ordered: list[Law] = []
    while laws:
        users = [name for law in laws for name in {term.variable for term in law.terms}]
        ready = [
            (law, lead) for law in laws if (lead := next((t for t in law.terms if users.count(t.variable) == 1), None))
        ]
        for law, lead in ready:
            terms = [lead, *(term for term in law.terms if term != lead)]
            scaled = (term._replace(coefficient=_rounded(term.coefficient / lead.coefficient)) for term in terms)
            ordered.append(law._replace(terms=tuple(scaled)))
        laws = [law for law in laws if law not in dict(ready)] if ready else laws[:-1]
    return ordered


def _rounded(value: float) -> float:
    short = float(f"{value:.5g}")
    return short if abs(short - value) <= 1e-10 * abs(value) else value


def _with_rate(whole: Assembly, law: Law, slopes: Floats) -> Law:
    own = slopes[sorted({whole.model.variables.index(term.variable) for term in law.terms})]
    rates = own[own > 0] if own.any() else slopes[slopes > 0]
    return law._replace(rate=float(f"{np.exp(np.log(rates).mean()) if len(rates) else 1:.2g}"))
