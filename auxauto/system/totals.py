"""The totals that a system conserves, each of which is a parameter."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
import scipy.sparse

from auxauto._base.arrays import Floats, Integers, Sparse
from auxauto.models.lowering import SIZE
from auxauto.system.conservation import PLACES, Law, Term, groups_of, weights_of
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.quantities import CONTACT

_SAME, _STILL_HAS = 1e-9, 1e-7
_ROUNDING = 1e-14
_ROUNDS_OF_SCALING = 200
_MEANINGS = {
    "side": "{} on each side of each wall",
    "wall": "the sum of {} over the two sides of each wall",
    "cell": "{} in each cell",
    "tissue": "the sum of {} over the tissue",
}


class TotalEntry(TypedDict):
    """A result's summary has this for each total. Each term is a variable, its factors and its coefficient."""

    name: str
    meaning: str
    place: str
    terms: list[tuple[str, tuple[str, ...], float]]
    rate: float
    shares: NotRequired[list[float]]
    offsets: NotRequired[list[float]]


class Places(NamedTuple):
    """This is a law on one tissue."""

    weights: Sparse
    """Each row adds up the unknowns of one place."""
    is_leading: Floats
    """The unknowns of the law's first variable have 1, and all others 0."""
    terms: str

    @classmethod
    def of(cls, law: Law, equations: Assembly) -> Places:
        model, weights = equations.model, weights_of(equations, law.terms)
        is_leading = (equations.layout.variable_of == model.variables.index(law.terms[0].variable)).astype(float)
        members = np.flatnonzero(weights)
        rows = np.unique(groups_of(equations, law.place)[members], return_inverse=True)[1]
        matrix, text = scipy.sparse.csr_array((weights[members], (rows, members)), (rows.max() + 1, len(weights))), ""
        for variable, factors, coefficient in law.terms:
            names = [{SIZE: "V", CONTACT: "l"}.get(name, name) for name in (*factors, variable)]
            term = "*".join([f"{abs(coefficient):.6g}"] * (abs(coefficient) != 1) + names)
            is_summed = law.place in ("cell", "tissue") and model.variables.index(variable) >= model.cell_variables
            text += (" - " if coefficient < 0 else " + ") + (f"sum({term})" if is_summed else term)
        return cls(matrix[np.flatnonzero(matrix @ is_leading)], is_leading, text[3:])


@dataclass(frozen=True, eq=False)
class Total:
    """The parameter is the sum over the tissue or, for a law in each cell or wall, the mean over those.

    Each place has the parameter times its share, plus its offset. Without shares, all have the same concentration.
    """

    name: str
    law: Law
    places: Places
    shares: Floats | None = None
    offsets: Floats | None = None

    @classmethod
    def from_entry(cls, entry: TotalEntry, equations: Assembly) -> Total:
        terms = tuple(Term(variable, tuple(factors), float(value)) for variable, factors, value in entry["terms"])
        law = Law(PLACES[PLACES.index(entry["place"])], terms, float(entry["rate"]))
        parts = (
            None if part is None else np.array(part, float) for part in (entry.get("shares"), entry.get("offsets"))
        )
        total = cls(str(entry["name"]), law, Places.of(law, equations), *parts)
        if total.targets(1.0).shape != total.weights.shape[:1]:
            raise ValueError(f"the total {total.name} does not fit the tissue")
        return total

    @property
    def entry(self) -> TotalEntry:
        place, terms, rate = self.law
        entry = TotalEntry(name=self.name, meaning=self.meaning, place=place, terms=list(terms), rate=rate)
        if self.shares is not None:
            entry["shares"] = self.shares.tolist()
        if self.offsets is not None:
            entry["offsets"] = self.offsets.tolist()
        return entry

    @cached_property
    def key(self) -> Hashable:
        """Totals with equal keys give the same hold."""
        return self.law, *(None if part is None else part.tobytes() for part in (self.shares, self.offsets))

    @property
    def meaning(self) -> str:
        """This says what is added up, as in "the sum of V*a over the tissue"."""
        place, terms = self.law.place, self.places.terms
        if place == "cell" and self.weights.shape[0] == 1:
            return terms
        differs = place != "tissue" and np.ptp(self.targets(1.0)) > _SAME * abs(self.targets(1.0)).max()
        return _MEANINGS[place].format(terms) + (", on average" if differs else "")

    def is_same_sum(self, other: Total) -> bool:
        (place, terms, _), (other_place, others, _) = self.law, other.law
        if (place, [term[:2] for term in terms]) != (other_place, [term[:2] for term in others]):
            return False
        return np.allclose([term.coefficient for term in terms], [term.coefficient for term in others], _SAME, 0)

    @property
    def weights(self) -> Sparse:
        return self.places.weights

    def value_in(self, state: Floats) -> float:
        return float(self._gathered(self.weights @ state))

    def targets(self, value: float) -> Floats:
        shares = self._even_shares if self.shares is None else self.shares
        return value * shares + (0 if self.offsets is None else self.offsets)

    def misfit(self, state: Floats, value: float, floor: Floats | float = 0.0) -> float:
        """Return how far the total is from its value in any place, relative to its terms and at least their `floor`."""
        terms = abs(self.weights) @ (abs(state) + floor) + 1e-300
        return float((abs(self.weights @ state - self.targets(value)) / terms).max())

    def shared_as_in(self, state: Floats) -> Total:
        """Divide the total among its places as this state does. Amounts of one sign keep their ratios as it changes."""
        even, amounts, value = replace(self, shares=None, offsets=None), self.weights @ state, self.value_in(state)
        if even.misfit(state, value) <= _SAME:
            return even
        if np.all(amounts * value >= 0) and value:
            return replace(even, shares=amounts / value)
        return replace(even, offsets=amounts - even.targets(value))

    def marks(self) -> list[Floats]:
        """Return vectors like a state, which differ between places that have unequal shares."""
        parts = (part / self._even_shares for part in (self.shares, self.offsets) if part is not None)
        return [self._per_unknown(part) for part in parts]

    def scaled(self, state: Floats, value: float) -> Floats:
        """Multiply the terms by what gives the total its value, in each place where none of them is negative."""
        amounts, targets = self.weights @ state, self.targets(value)
        can_scale = (amounts > 0) & (targets >= 0) & (amounts == abs(self.weights) @ abs(state))
        return state * (1 + self._per_unknown(np.where(can_scale, targets / np.where(can_scale, amounts, 1) - 1, 0)))

    def shifted(self, state: Floats, value: float) -> Floats:
        """Add to the leading variable, evenly in each place, what the total lacks."""
        lacking = (self.targets(value) - self.weights @ state) / (self.weights @ self.places.is_leading)
        return state + self._per_unknown(lacking) * self.places.is_leading

    def pull(self) -> Sparse:
        """This matrix takes what is lacking in each place to a change of one unknown there that would supply it."""
        entries = self.weights.tocoo()
        order = np.lexsort((entries.col, -abs(entries.data * self.places.is_leading[entries.col]), entries.row))
        first: Integers = order[np.unique(entries.row[order], return_index=True)[1]]
        places = entries.col[first], entries.row[first]
        return scipy.sparse.csr_array((1 / entries.data[first], places), entries.shape[::-1])

    @cached_property
    def _even_shares(self) -> Floats:
        sizes = self.weights @ self.places.is_leading
        return sizes / self._gathered(sizes)

    def _gathered(self, amounts: Floats) -> float:
        return amounts.sum() if self.law.place == "tissue" else amounts.mean() if np.ptp(amounts) else amounts[0]

    def _per_unknown(self, values: Floats) -> Floats:
        return (self.weights != 0).T @ values


@dataclass(frozen=True, eq=False)
class Totals:
    """These are a system's totals, and what is known of their values from its user and from earlier starts."""

    each: tuple[Total, ...] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    set: Mapping[str, float] = field(default_factory=dict)
    taken: Mapping[str, tuple[Total, float]] = field(default_factory=dict)
    free: frozenset[str] = frozenset()
    """The totals are known to hold for all values of these parameters."""

    def following(self, totals: Iterable[Total], start: Callable[[], Floats], is_given: bool = False) -> Totals:
        """Give these totals the values that are set, or else were taken before, or else are those of the start.

        A start that `is_given` overrules what was taken before.
        """
        found: dict[str, tuple[Total, float]] = {}
        for total in totals:
            old, value = self.taken.get(total.name, (None, 0.0))
            if old and total.is_same_sum(old) and not (is_given and old.misfit(start(), value) > _STILL_HAS):
                total = replace(total, shares=old.shares, offsets=old.offsets)
            else:
                total, value = total.shared_as_in(start()), total.value_in(start())
            found[total.name] = total, self.set.get(total.name, value)
        values = {name: value for name, (_, value) in found.items()}
        return replace(self, each=tuple(total for total, _ in found.values()), values=values)

    @property
    def chosen(self) -> list[str]:
        """These totals are set or taken from a start, and do not follow the model's initial values."""
        return [name for name in self.values if name in self.set or name in self.taken]

    def with_values(self, values: Mapping[str, float]) -> Totals:
        return replace(self, values={**self.values, **values}, set={**self.set, **values})

    def kept(self) -> Totals:
        """Return these totals with values that no longer follow the model's initial values."""
        return replace(self, taken={total.name: (total, self.values[total.name]) for total in self.each})

    def imposed_on(self, state: Floats, only_set: bool = False) -> Floats:
        """Change a state to have these totals: by factors as far as can be, which keeps concentrations positive."""
        pairs = [(total, self.values[total.name]) for total in self.each if total.name in self.set or not only_set]
        for _ in range(_ROUNDS_OF_SCALING):
            if all(total.misfit(state, value) <= _ROUNDING for total, value in pairs):
                return state
            before = state
            for total, value in pairs:
                state = total.scaled(state, value)
            if np.array_equal(before, state):
                break
        for total, value in reversed(pairs):
            state = total.shifted(state, value)
        return state


def named_totals(laws: Iterable[Law], equations: Assembly, taken: Collection[str]) -> list[Total]:
    """Name each total after its leading variable."""
    totals: dict[str, Total] = {}
    for law in laws:
        name = f"total_{law.terms[0].variable}"
        while name in taken or name in totals:
            name += "_"
        totals[name] = Total(name, law, Places.of(law, equations))
    return list(totals.values())
