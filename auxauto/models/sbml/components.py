"""What each id of an SBML model stands for, with all its formulas as text."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from auxauto._base.documents import about
from auxauto.errors import InputError
from auxauto.models.sbml.formulas import REFERENCE, Formulas, number_text, reference


@dataclass
class Component:
    """A component is a compartment, species, parameter, reaction or stoichiometry. Its formulas hold references."""

    kind: str
    value: float | None = None
    initial: str | None = None
    """This is its initial assignment."""
    assigned: str | None = None
    """This is its assignment rule or, for a reaction, its kinetic law."""
    rate: str | None = None
    """This is its rate rule."""
    is_constant: bool = False
    compartment: str = ""
    is_concentration: bool = False
    """In formulas, the id of this species means its concentration."""
    conversion: str = ""
    """`value` is a species' amount though its id means a concentration ("/"), or the reverse ("*")."""
    changes: list[str] | None = None
    """These signed terms add up to the change in a species' amount. It is None where reactions change nothing."""
    factor: str = ""
    """This is the id of a species' conversion factor."""

    @property
    def is_variable(self) -> bool:
        return self.rate is not None or (self.changes is not None and self.assigned is None)


def components_of(model: Any) -> dict[str, Component]:
    """Return the components by their ids. A local parameter has the key "reaction.id"."""
    return _Reader(model).read()


class _Reader:
    def __init__(self, model: Any) -> None:
        self._model, self._formulas = model, Formulas(model)
        self._by_id: dict[str, Component] = {}

    def read(self) -> dict[str, Component]:
        model = self._model
        for id, count in Counter(function.getId() for function in model.getListOfFunctionDefinitions()).items():
            if count > 1:
                raise InputError(f"Two functions have the id {id!r}.")
        for part in model.getListOfCompartments():
            size = part.getSize() if part.isSetSize() or model.getLevel() == 1 else None
            self._add(part.getId(), Component("compartment", size, is_constant=self._is_constant(part)))
        for part in model.getListOfSpecies():
            self._add(part.getId(), self._species(part))
        for part in model.getListOfParameters():
            self._add(part.getId(), Component("parameter", _value(part), is_constant=self._is_constant(part)))
        reactions = list(model.getListOfReactions())
        for reaction in reactions:
            self._add_law(reaction)
        for _, part in (pair for reaction in reactions for pair in _participants(reaction)):
            if model.getLevel() >= 3 and part.isSetId():
                value = part.getStoichiometry() if part.isSetStoichiometry() else None
                self._add(part.getId(), Component("stoichiometry", value, is_constant=part.getConstant()))
        self._add_rules()
        named = {key[1:] for text in self._texts() for key in REFERENCE.findall(text)}
        for reaction in reactions:
            for sign, part in _participants(reaction):
                with about(f"In the stoichiometry of {part.getSpecies()!r} in the reaction {reaction.getId()!r}"):
                    self._add_change(reaction.getId(), sign, part, named)
        return self._by_id

    def _add(self, id: str, component: Component) -> None:
        if not id or id in self._by_id:
            raise InputError(f"Two of its parts have the id {id!r}." if id else f"A {component.kind} has no id.")
        self._by_id[id] = component

    def _is_constant(self, part: Any) -> bool:
        return bool(self._model.getLevel() > 1 and part.getConstant())

    def _species(self, part: Any) -> Component:
        compartment = self._model.getCompartment(id := part.getCompartment())
        if compartment is None:
            raise InputError(f"The species {part.getId()!r} lies in {id!r}, which is no compartment.")
        is_amount = part.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0
        species = Component(
            "species", is_constant=self._is_constant(part), compartment=id, is_concentration=not is_amount
        )
        if part.isSetInitialAmount() and part.isSetInitialConcentration():
            raise InputError(f"The species {part.getId()!r} has both an initial amount and an initial concentration.")
        if part.isSetInitialAmount():
            species.value, species.conversion = part.getInitialAmount(), "" if is_amount else "/"
        elif part.isSetInitialConcentration():
            species.value, species.conversion = part.getInitialConcentration(), "*" if is_amount else ""
        if not species.is_constant and not part.getBoundaryCondition():
            species.changes, species.factor = [], part.getConversionFactor() or self._model.getConversionFactor()
        return species

    def _add_law(self, reaction: Any) -> None:
        id, local = reaction.getId(), {}
        for part in _local_parameters(reaction):
            name, key = part.getId(), f"{id}.{part.getId()}"
            self._add(key, Component("local parameter", _value(part), is_constant=True))
            local[name] = reference(key)
        with about(f"In the kinetic law of {id!r}"):
            law = self._formulas.text(reaction.getKineticLaw().getMath(), local)
        self._add(id, Component("reaction", assigned=law))

    def _add_rules(self) -> None:
        for rule in self._model.getListOfRules():
            with about(f"In the {'rate' if rule.isRate() else 'assignment'} rule for {rule.getVariable()!r}"):
                target, text = self._target(rule.getVariable()), self._formulas.text(rule.getMath())
                if target.is_constant:
                    raise InputError(f'The {target.kind} is declared constant. Give it constant="false".')
                if target.rate or target.assigned:
                    raise InputError(f"The {target.kind} has another rule too.")
                target.rate, target.assigned = (text, None) if rule.isRate() else (None, text)
        for assignment in self._model.getListOfInitialAssignments():
            with about(f"In the initial assignment to {assignment.getSymbol()!r}"):
                target = self._target(assignment.getSymbol())
                if target.initial or target.assigned:
                    raise InputError(f"The {target.kind} has another assignment too.")
                target.initial = self._formulas.text(assignment.getMath())

    def _target(self, id: str) -> Component:
        if id not in self._by_id or self._by_id[id].kind == "reaction":
            raise InputError("No species, parameter, compartment or stoichiometry has that id.")
        return self._by_id[id]

    def _texts(self) -> Iterator[str]:
        return (text for part in self._by_id.values() for text in (part.initial, part.assigned, part.rate) if text)

    def _add_change(self, reaction: str, sign: str, part: Any, named: set[str]) -> None:
        species = self._by_id.get(part.getSpecies())
        if species is None or species.kind != "species":
            raise InputError("No species has that id.")
        own = self._by_id.get(part.getId()) if self._model.getLevel() >= 3 else None
        is_named = own is not None and bool(part.getId() in named or own.initial or own.assigned or own.rate)
        if own is not None and not is_named:
            del self._by_id[part.getId()]
        if species.changes is None:
            return
        if species.rate or species.assigned:
            raise InputError('A rule changes the species too. Give it boundaryCondition="true", or remove the rule.')
        count = reference(part.getId()) if is_named else self._stoichiometry(part)
        species.changes.append(f"{sign} {f'{count}*' * (count != '1')}{reference(reaction)}")

    def _stoichiometry(self, part: Any) -> str:
        if part.isSetStoichiometryMath():
            return f"({self._formulas.text(part.getStoichiometryMath().getMath())})"
        if self._model.getLevel() >= 3 and not part.isSetStoichiometry():
            raise InputError('It has no value. Give it one, as in stoichiometry="1".')
        return number_text(part.getStoichiometry()) + f"/{part.getDenominator()}" * (part.getDenominator() != 1)


def _value(parameter: Any) -> float | None:
    return parameter.getValue() if parameter.isSetValue() else None


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return list(law.getListOfLocalParameters() if law.getLevel() >= 3 else law.getListOfParameters())


def _participants(reaction: Any) -> Iterator[tuple[str, Any]]:
    yield from (("-", part) for part in reaction.getListOfReactants())
    yield from (("+", part) for part in reaction.getListOfProducts())
