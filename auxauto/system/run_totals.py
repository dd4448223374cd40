"""Decides which totals a run holds, and at what values."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product

from auxauto._base.arrays import Floats
from auxauto.errors import InputError
from auxauto.system.notes import notes_on
from auxauto.system.system import (
    System,
    assembly_of,
    conserved_for,
    model_start,
    parameter_index,
    totals_of,
    with_notes,
    with_totals,
)
from auxauto.system.totals import Total, Totals

_ASIDE, _ORDINARY = 1.37, 0.61
_BROKEN = 1e-7


def as_reached(system: System) -> System:
    """Return the system of a point or of a motion, whose totals are those of its state and not a user's choice."""
    return with_totals(system, replace(totals_of(system).kept(), set={}))


def for_run(system: System, free: Sequence[str], start: Floats | None = None, ends: Sequence[float] = ()) -> System:
    """Return the system with the totals that stay conserved while the `free` parameters change.

    A total that is not set comes from the `start`, if there is one. The last free parameter has the `ends` as its
    range, if that is known.
    """
    for name in free:
        parameter_index(system, name)
    before, moving = totals_of(system), [name for name in free if name in system.model.parameters]
    changes = [{name: _aside(system, name) for name in moving}, dict.fromkeys(moving, _ORDINARY)] if moving else []
    changes += [{free[-1]: end} for end in ends if free[-1] in moving]
    found = conserved_for(system, [*changes, {}])
    totals = before.following(found, lambda: model_start(system) if start is None else start, start is not None)
    _require_kept(system, free, totals, {*free, *before.set})
    return with_totals(system, replace(totals.kept(), free=frozenset(free)))


def for_curve(
    system: System, free: Sequence[str], start: Floats | None = None, may_lose: bool = True, ends: Sequence[float] = ()
) -> System:
    """Do as `for_run`, and refuse a parameter whose curve would not be the one that its user has in mind.

    Unless the run `may_lose` a total, a free parameter that breaks one is refused too.
    """
    held, given = for_run(system, free, start, ends=ends), totals_of(system)
    totals, notes = totals_of(held), []
    for name in (name for name in free if name in system.model.parameters and given.each):
        moved, lost = {name: _aside(system, name)}, [total for total in given.each if total.name not in totals.values]
        for before, after in product(lost, conserved_for(system, [moved]) if lost else ()):
            if before.name == after.name and before.law.place == after.law.place and not before.is_same_sum(after):
                raise InputError(
                    f"The model conserves {before.meaning}, with weights that depend on {name}. So no one total holds "
                    f"along a curve in {name}. Sweep over {name}, or eliminate a variable with that total."
                )
        here, there, is_in_rates = model_start(system), model_start(system, moved), _is_in_rates(system, name)
        for total in totals.each:
            is_from_model = start is None and total.name not in given.chosen
            is_moved = total.shared_as_in(here).misfit(there, total.value_in(here)) > _BROKEN
            if is_moved and (is_from_model or not is_in_rates):
                way_out = f"Set {total.name} to keep it at one value, or continue" if is_in_rates else "Continue"
                raise InputError(
                    f"{name} changes the initial values, and through them {total.name}, which is {total.meaning}. "
                    f"A curve in {name} would hold that total fixed. {way_out} in {total.name} itself."
                )
            if is_moved:
                notes.append(f"{name} also changes {total.name} in the initial values, but this run holds that total.")
    if not may_lose:
        _require_kept(system, free, totals, given.values)
    return with_notes(held, notes)


def conserves_more_at(system: System, name: str, value: float) -> bool:
    """Say whether a held total falls apart at this value, as that of a tissue does where a coupling is 0."""
    held = totals_of(system).each
    if value or not held or name not in system.model.parameters:
        return False

    def places(totals: Sequence[Total]) -> int:
        return sum(total.weights.shape[0] for total in totals)

    return places(conserved_for(system, [{name: value}])) > places(held)


def leaves_totals_alone(system: System, name: str) -> bool:
    """Say whether a parameter can be varied without any doubt about what happens to the totals."""
    try:
        return not system.totals or notes_on(for_curve(system, [name], may_lose=False), ()) == notes_on(system, ())
    except InputError:
        return False


def broken_total(system: System, state: Floats, parameters: Floats, scales: Floats) -> Total | None:
    """Return a total that a solution of the held equations does not have. The model does not conserve it there."""
    totals = zip(totals_of(system).each, parameters[len(system.model.parameters) :], strict=True)
    return next((total for total, value in totals if total.misfit(state, value, scales) > _BROKEN), None)


def _require_kept(system: System, free: Sequence[str], totals: Totals, needed: Collection[str]) -> None:
    """Refuse a run whose `totals` lack one that the system has and that is `needed`."""
    moving = [name for name in free if name in system.model.parameters]
    for name in totals_of(system).values:
        if name in needed and name not in totals.values:
            leaks = [p for p in moving if all(t.name != name for t in conserved_for(system, [{p: _ORDINARY}, {}]))]
            raise InputError(
                f"{name} is not conserved once {' or '.join(leaks or moving)} changes, so this run cannot hold it. "
                "Vary another parameter, or start where that total is not conserved."
            )


def _aside(system: System, name: str) -> float:
    return _ASIDE * system.parameters[name] or _ORDINARY


def _is_in_rates(system: System, name: str) -> bool:
    quantities = assembly_of(system).kernels.model.quantities
    return any(symbol.name == name for quantity in quantities for symbol in quantity.expression.free_symbols)
