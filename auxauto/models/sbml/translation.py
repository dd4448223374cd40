"""Turns the components of an SBML model into parameters, definitions and variables."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

from auxauto._base.documents import about
from auxauto.errors import InputError
from auxauto.models.expressions import parse_expression
from auxauto.models.sbml.components import Component
from auxauto.models.sbml.formulas import REFERENCE, TIME, expanded, number_text, reference
from auxauto.models.sbml.identifiers import free_name


@dataclass(frozen=True)
class Overrides:
    """These hold what a model file says about its network, by the names in our model."""

    values: Mapping[str, float] = field(default_factory=dict)
    initial: Mapping[str, str] = field(default_factory=dict)
    replaced: Set[str] = frozenset()
    """The model file says what these are, and the network only uses them."""
    variables: Set[str] = frozenset()
    """The model file declares these variables, or adds to their rates."""
    uses: Mapping[str, Set[str]] = field(default_factory=dict)
    """Each definition of the model file uses these names."""


def translated(components: Mapping[str, Component], names: Mapping[str, str], given: Overrides) -> dict[str, Any]:
    """Return the tables of a model file."""
    return _Translation(components, names, given).tables()


class _Translation:
    """A name is `_moving` if its value can change in a run. At the start, its initial value stands in its place."""

    def __init__(self, components: Mapping[str, Component], names: Mapping[str, str], given: Overrides) -> None:
        self._all, self._names, self._given = components, names, given
        self._own = {id: part for id, part in components.items() if names[id] not in given.replaced}
        self._taken = set(names.values())
        self._moving = self._moving_names()
        self._amounts = {id: self._new_name(f"{names[id]}_amount") for id in self._own if self._is_kept_as_amount(id)}
        self._parameters: dict[str, float] = {}
        self._define: dict[str, str] = {}
        self._variables: dict[str, dict[str, Any]] = {}
        self._time_name: str | None = None
        self._auxiliary: dict[tuple[str, str], str] = {}
        self._waiting: deque[tuple[str, str, Callable[[], str]]] = deque()

    def tables(self) -> dict[str, Any]:
        for id in self._own:
            with about(self._subject(id)):
                self._add(id)
        while self._waiting:
            id, name, write = self._waiting.popleft()
            with about(self._subject(id)):
                self._define[name] = write()
        head = {"start": "initial"} | ({} if self._time_name is None else {"time": self._time_name})
        return head | {"parameters": self._parameters, "define": self._define, "variables": self._variables}

    def _subject(self, id: str) -> str:
        return f"In the {self._all[id].kind} {self._names[id]!r}"

    def _moving_names(self) -> set[str]:
        users = defaultdict(set)
        for name, used in (*self._given.uses.items(), *((self._names[id], self._uses(id)) for id in self._own)):
            for other in used:
                users[other].add(name)
        waiting = [TIME, *self._given.variables, *(self._names[id] for id, p in self._own.items() if p.is_variable)]
        moving = set(waiting)
        while waiting:
            waiting += (found := users[waiting.pop()] - moving)
            moving |= found
        return moving

    def _uses(self, id: str) -> Iterator[str]:
        part = self._own[id]
        for key in REFERENCE.findall(part.assigned or ""):
            yield TIME if key == TIME[1:-1] else self._names.get(key[1:], "")
        if part.is_concentration and part.assigned is None:
            yield self._names[part.compartment]

    def _is_kept_as_amount(self, id: str) -> bool:
        """Where a compartment changes, reactions still change amounts, and a concentration follows from those."""
        part = self._own[id]
        if not part.is_concentration or part.assigned or part.rate:
            return False
        is_given_so = not part.is_variable and part.conversion == "/" and part.initial is None
        return self._names[part.compartment] in self._moving or (is_given_so and self._size(part) is None)

    def _add(self, id: str) -> None:
        part, name = self._own[id], self._names[id]
        if id in self._amounts:
            amount = self._amounts[id]
            self._define[name] = self._written(f"{amount}/{reference(part.compartment)}")
            if part.is_variable:
                self._add_variable(amount, self._written(self._amount_rate(part)), self._initial_amount(id))
            else:
                self._add_formula(amount, self._initial_amount(id))
        elif part.is_variable:
            self._add_variable(name, self._written(self._rate(id)), self._initial(id))
        elif part.assigned is not None:
            text = self._written(part.assigned)
            if part.kind == "reaction":
                self._define[name] = text
            else:
                self._add_formula(name, text, is_number=not REFERENCE.search(part.assigned))
        elif part.initial is not None:
            self._add_formula(name, self._initial(id), is_number=not REFERENCE.search(part.initial))
        elif (value := self._value(id)) is not None:
            self._parameters[name] = value
        elif _is_finite(part.value) and part.conversion:
            self._define[name] = self._initial(id)

    def _add_variable(self, name: str, rate: str, initial: str) -> None:
        self._variables[name] = {"rate": rate, "initial": float(initial) if _is_numeral(initial) else initial}

    def _add_formula(self, name: str, text: str, is_number: bool = False) -> None:
        if is_number or _is_numeral(text):
            self._parameters[name] = float(parse_expression(text, {}))
        else:
            self._define[name] = text

    def _value(self, id: str) -> float | None:
        """Return the number of a component that has no formula, if it has one."""
        part, name = self._all[id], self._names[id]
        if name in self._given.values:
            return self._given.values[name]
        if id not in self._own or part.initial or part.assigned or part.is_variable or not _is_finite(part.value):
            return None
        if not part.conversion or part.value is None:
            return part.value
        size = self._size(part)
        return None if size is None else part.value / size if part.conversion == "/" else part.value * size

    def _size(self, species: Component) -> float | None:
        return self._value(species.compartment) or None

    def _initial(self, id: str) -> str:
        part, name = self._all[id], self._names[id]
        if name in self._given.initial:
            return self._given.initial[name]
        if (amount := self._given.initial.get(self._amounts.get(id, ""))) is not None:
            return self._written(f"({amount})/{reference(part.compartment)}", at_start=True)
        if (formula := part.initial or part.assigned) is not None:
            return self._written(formula, at_start=True)
        if part.value is None or not _is_finite(part.value):
            raise InputError(f"It has no initial value. Give it one there, or as 'initial' in {_A_MODEL_FILE}.")
        converted = f"{part.conversion}{reference(part.compartment)}" if part.conversion and part.value else ""
        return self._written(number_text(part.value) + converted, at_start=True)

    def _initial_amount(self, id: str) -> str:
        part = self._own[id]
        if (given := self._given.initial.get(self._amounts[id])) is not None:
            return given
        if part.conversion == "/" and part.initial is None and part.value is not None:
            return number_text(part.value)
        return self._written(f"({self._initial(id)})*{reference(part.compartment)}", at_start=True)

    def _amount_rate(self, part: Component) -> str:
        total = " ".join(part.changes or ["0"]).removeprefix("+ ")
        return f"{reference(part.factor)}*({total})" if part.factor and part.changes else total

    def _rate(self, id: str) -> str:
        """Return the formula for the rate of what the id means."""
        part = self._own[id]
        if part.rate is not None:
            return part.rate
        total, size = self._amount_rate(part), reference(part.compartment)
        if id in self._amounts:
            return f"({total} - {reference(id)}*{{'{part.compartment}}})/{size}"
        return f"({total})/{size}" if part.is_concentration and part.changes else total

    def _written(self, formula: str, at_start: bool = False) -> str:
        return expanded(formula, lambda key: self._meaning(key, at_start))

    def _meaning(self, key: str, at_start: bool) -> str:
        if key == TIME[1:-1]:
            return "0" if at_start else self._time()
        mark, id = key[0], key[1:]
        if id not in self._all:
            raise InputError(f"It uses {id!r}, which the file does not declare.")
        part, name = self._all[id], self._names[id]
        if mark == "'":
            return self._rate_of(id, at_start)
        if name in self._moving:
            is_known = id in self._own or name in self._given.variables
            return self._named(id, "initial", lambda: self._initial(id)) if at_start and is_known else name
        has_formula = part.initial or part.assigned or id not in self._own
        if not (has_formula or _is_finite(part.value) or name in self._given.values):
            cause = "has no value" if part.value is None else f"has the value {part.value}"
            raise InputError(
                f"It uses the {part.kind} {name!r}, which {cause}. "
                f"Give that a finite number there, or under [parameters] in {_A_MODEL_FILE}."
            )
        return name

    def _time(self) -> str:
        if self._time_name is None:
            self._time_name = self._new_name("model_time")  # a simulation's table has a column "time"
            self._parameters[self._time_name] = 0.0
        return self._time_name

    def _rate_of(self, id: str, at_start: bool) -> str:
        name = self._names[id]
        if name not in self._moving:
            return "0"
        if id not in self._own or {name, self._amounts.get(id)} & self._given.variables:
            raise InputError(f"It uses rateOf({name}), and the model file changes {name}. Write that rate out.")
        if self._own[id].assigned is not None:
            raise InputError(f"It needs rateOf({name}), which SBML forbids where a formula assigns {name}.")
        return self._named(id, "rate" + "_initial" * at_start, lambda: self._written(self._rate(id), at_start))

    def _named(self, id: str, suffix: str, write: Callable[[], str]) -> str:
        """Name an auxiliary definition. It is written later, so that a long chain of them does not recurse."""
        if (key := (id, suffix)) not in self._auxiliary:
            self._auxiliary[key] = self._new_name(f"{self._names[id]}_{suffix}")
            self._waiting.append((id, self._auxiliary[key], write))
        return self._auxiliary[key]

    def _new_name(self, wanted: str) -> str:
        self._taken.add(name := free_name(wanted, self._taken))
        return name


_A_MODEL_FILE = "a model file that names this file as its network"


def _is_finite(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _is_numeral(text: str) -> bool:
    return re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", text) is not None
