"""Recognises the paper's form in a system, however its model is written, or says which hypothesis fails."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from auxauto.models.expressions import symbol
from auxauto.models.lowering import GEOMETRY, RETURN_RATE, SIZE, part_name
from auxauto.models.model import equations_of, local_model
from auxauto.models.variable import TERM_NAMES, TRANSPORT, Variable
from auxauto.system import System
from auxauto.system.system import assembly_of, parameter_values
from auxauto.theory.lemma.paper_form import Fault, RateOf
from auxauto.theory.presentation import shortened
from auxauto.theory.symbolic.reduction import decide
from auxauto.theory.symbolic.substitution import TooLongError, written_out
from auxauto.theory.symbolic.terms import ModelTerms, T, replaced
from auxauto.theory.symbolic.time_limit import within
from auxauto.theory.symbolic.wall_sums import L, V, WallSums
from auxauto.theory.tissue_quantities import ROUNDING
from auxauto.tissue.cells import cells_in_words
from auxauto_codegen.quantities import LocalModel, Reference, seen_from

_PLURALS = {V: "sizes", L: "contacts"}
_IN_THE_PAPER = {
    V: "V divides diffusion and transport, and stands nowhere else",
    L: "l multiplies the diffusion and each weight phi, and stands nowhere else",
}


def recognised(system: System, seconds: float) -> ModelTerms | list[Fault]:
    """Return the paper's terms, which give the very equations of the system, or else all the faults that were found."""
    if equations_of(system.model).is_format_1:
        return ModelTerms(system.model.variables)
    model, faults = local_model(system.model), _fixed_cells(system)
    if on_walls := model.variables[model.cell_variables :]:
        faults.insert(0, Fault("cells", f"the model has {' and '.join(on_walls)} on walls"))
    model = _without(model, [Reference.to(part_name("fixed places", name)) for name in model.variables])
    if faults:
        return faults + _uniform_data(system, model)[1]
    done, stop = within(seconds, lambda: [_searched(system, model)])
    found = done[0] if done else [Fault("form", f"the search for it did not finish: {stop}")]
    return _with_values(system, found) if isinstance(found, ModelTerms) else found


def _searched(system: System, model: LocalModel) -> ModelTerms | list[Fault]:
    """Search for all values of the parameters, and then without the terms that a value of 0 switches off."""
    found = _Recogniser(system, model).outcome()
    zeros = {symbol(name): name for name, value in system.parameters.items() if not value and name != TRANSPORT}
    zeros |= {Reference.to(name, side): name for name, row in system.fields.items() if not row.any() for side in "ij"}
    used = {name: None for zero, name in zeros.items() if any(q.expression.has(zero) for q in model.quantities)}
    if isinstance(found, ModelTerms) or not used:
        return found
    model = _without(model, zeros)
    if any(quantity.expression is sympy.nan for quantity in model.quantities):
        return found
    found = _Recogniser(system, model).outcome()
    note = f"The model has the paper's form where {' = '.join(used)} = 0, as here, but not for all values."
    return replace(found, notes=(*found.notes, note)) if isinstance(found, ModelTerms) else found


def _fixed_cells(system: System) -> list[Fault]:
    faults = []
    for name, variable in system.model.variables.items():
        if variable.fixed and variable.on == "cell":
            places = local_model(system.model).for_outputs([part_name("fixed places", name)])
            with np.errstate(all="ignore"):
                (where,) = assembly_of(system).quantities(places, np.ones(system.size), parameter_values(system))
            if len(cells := np.flatnonzero(where[: system.tissue.cells])):
                faults.append(Fault("alike", f"{name} is fixed in {cells_in_words(system.tissue, cells)}"))
            elif any(quantity.expression.has(T) for quantity in places.quantities):
                faults.append(Fault("alike", f"T decides where {name} is fixed"))
    return faults


def _without(model: LocalModel, zeros: Iterable[sympy.Symbol]) -> LocalModel:
    """Set these symbols to 0, and keep the quantities that the rates still need."""
    values, quantities = dict.fromkeys(zeros, sympy.S.Zero), []
    for quantity in model.quantities:
        quantities.append(replace(quantity, expression=replaced(quantity.expression, values)))
        if quantities[-1].expression == 0:
            values |= dict.fromkeys((quantity.reference, seen_from(quantity.reference, "j")), sympy.S.Zero)
    return replace(model, quantities=tuple(quantities)).for_outputs(model.outputs)


def _uniform_data(system: System, model: LocalModel) -> tuple[dict[str, sympy.Expr], list[Fault]]:
    """A field that has one value acts as a parameter, and such a position as a number. Any other is a fault."""
    used = {reference.quantity for quantity in model.quantities for reference in quantity.inputs}
    words = {long: f"the position {short}" for short, long in GEOMETRY.items()}
    words[GEOMETRY["outer"]] = "outer, their contact with the outside"
    data, faults = {}, []
    for name, row in zip(model.data, assembly_of(system).walls.data, strict=True):
        if name in used - {SIZE, RETURN_RATE}:
            data[name] = symbol(name) if name in system.fields and name != TRANSPORT else _exact(row[0])
            if np.ptp(row):
                faults.append(Fault("alike", f"cells differ through {words.get(name, f'the field {name}')}"))
    return data, faults


class _Recogniser:
    def __init__(self, system: System, model: LocalModel) -> None:
        self._system, self._model = system, model
        self._data, self._differences = _uniform_data(system, model)
        measured = {V: system.tissue.sizes, L: assembly_of(system).walls.contact}
        self._common = {
            key: float(values.max()) if len(values) else 1.0
            for key, values in measured.items()
            if not len(values) or np.ptp(values) <= ROUNDING * values.max()
        }
        # A common size or contact other than 1 acts as a parameter, under a name that the model does not use.
        taken = {*system.parameters, *system.model.quantities}
        self._names = {key: name + "'" * (name in taken) for key, name in ((V, "V"), (L, "l"))}
        self._names = {key: name for key, name in self._names.items() if self._common.get(key, 1) != 1}

    def outcome(self) -> ModelTerms | list[Fault]:
        if self._differences:
            return self._differences
        try:
            found = {name: self._variable(name) for name in self._model.variables}
        except TooLongError as error:
            return [Fault("form", f"{error} is too long for exact algebra once its definitions are written out")]
        variables = {name: terms for name, (terms, _) in found.items() if isinstance(terms, Variable)}
        if faults := [fault for fault, _ in found.values() if isinstance(fault, Fault)]:
            return faults
        notes = [f"Recognised for {name}: {_in_words(y)}." for name, y in variables.items() if _in_words(y)]
        needed = [key for key in _PLURALS if any(key in equal for _, equal in found.values())]
        if needed:
            values = {key: f"{self._names[key]} = {self._common[key]:.8g}" for key in self._names}
            facts = " and ".join(f"all {_PLURALS[key]} are {values.get(key, 1)}" for key in needed)
            notes.append(f"The model has the paper's form on this tissue, where {facts}, but not on every tissue.")
        return ModelTerms(
            variables, {self._names[k]: self._common[k] for k in needed if k in self._names}, tuple(notes)
        )

    def _variable(self, name: str) -> tuple[Variable | Fault, tuple[Reference, ...]]:
        """Return the terms or the fault, with those of V and L that must be the same everywhere for the terms."""
        if isinstance(general := self._attempt(name, ()), Variable):
            return general, ()
        # What fails even among equal cells is the more basic fault.
        if isinstance(among_equals := self._attempt(name, (V, L)), Fault):
            return general if general.hypothesis == "form" else among_equals, ()
        terms, needed = among_equals, [V, L]
        for key in sorted(needed, key=lambda key: key not in self._common):
            if isinstance(found := self._attempt(name, (key,)), Variable):
                terms, needed = found, [key]
                break
        if not (differing := [key for key in needed if key not in self._common]):
            return terms, tuple(needed)
        # A flux that is not conserved can pass among equal cells, as a production that holds T.
        if general.hypothesis == "form" or terms.production.has(T):
            return general, ()
        which, rule = " and ".join(_PLURALS[k] for k in differing), "; ".join(_IN_THE_PAPER[k] for k in differing)
        cause = f"the equation of {name} has the paper's form only if all {which} are equal, and here they differ"
        return Fault("geometry", f"{cause}. In that form, {rule}"), ()

    def _attempt(self, name: str, equal: tuple[Reference, ...]) -> Variable | Fault:
        model, system = self._model, self._system
        sums = WallSums(
            model.variables, {k: symbol(self._names[k]) if k in self._names else sympy.S.One for k in equal}
        )
        rate = written_out(model, sums, self._data, system.model.definitions)[name]
        if isinstance(terms := RateOf(name, rate, sums).in_paper_form(), Fault):
            # A name may hide what would have cancelled.
            if hidden := _kept_names(system, sympy.Tuple(rate, *sums.summands)):
                raise TooLongError(hidden[0])
            return terms
        if len(lonely := np.flatnonzero(system.tissue.contact_matrix.sum(axis=1) == 0)):
            alone = written_out(model, sums, self._data, system.model.definitions, has_walls=False)[name]
            rest = alone.xreplace({Reference.to(y): symbol(y) for y in model.variables}) - terms.production
            if decide(rest).verdict != "proved":
                where = cells_in_words(system.tissue, lonely)
                return Fault("alike", f"without walls, as in {where}, {name} has more than its production and decay")
        initial = system.model.variables[name].initial
        return replace(terms, initial=initial) if isinstance(initial, float) else terms


def _kept_names(system: System, parts: sympy.Tuple) -> list[str]:
    """List the definitions that were too long to write out."""
    names = {part.name for part in parts.atoms(AppliedUndef, sympy.Symbol)} - {TRANSPORT}
    return [name for name in system.model.definitions if name in names]


def _with_values(system: System, terms: ModelTerms) -> ModelTerms:
    """Give their values to the fields and the long definitions that act as parameters."""
    parts = sympy.Tuple(*(getattr(y, kind) for y in terms.variables.values() for kind in TERM_NAMES))
    names = [name for name in (*system.fields, *system.model.definitions) if name != TRANSPORT]
    constants = {n: float(system.quantity(n, np.ones(system.size))[0]) for n in names if parts.has(symbol(n))}
    notes = [
        f"The field {n} is {constants[n]:.8g} in all cells, and acts as a parameter."
        for n in system.fields
        if n in constants
    ]
    notes += [f"The definition {n} is too long to write out, and keeps its name." for n in _kept_names(system, parts)]
    notes += [f"Here {name} is fixed in no cell." for name, y in system.model.variables.items() if y.fixed]
    return replace(terms, constants={**terms.constants, **constants}, notes=(*terms.notes, *notes))


def _in_words(variable: Variable) -> str:
    kinds = ["diffusion"] * (variable.diffusion != 0) + ["psi", "phi"] * (variable.psi != 0)
    return ", ".join(f"{kind} = {shortened(getattr(variable, kind))}" for kind in kinds)


def _exact(value: float) -> sympy.Expr:
    return sympy.Rational(repr(float(value)))
