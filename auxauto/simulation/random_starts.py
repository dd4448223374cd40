"""The random states that a census starts from. Each depends only on the seed and on its own number."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from auxauto._base.arrays import Flags, Floats
from auxauto.errors import InputError, finite_number, whole_number
from auxauto.models.model import chosen_variable
from auxauto.simulation.initial import typical_sizes, with_noise
from auxauto.system import System
from auxauto.system.generated import with_fixed_values
from auxauto.system.layout import layout_of
from auxauto.system.newton import damped_newton
from auxauto.system.system import assembly_of, homogeneous_cell, parameter_values, totals_of

_PULSE_FACTORS = (0.25, 20)
# A start is scaled back to its totals, so only a deep drop in one term can raise the others much.
_WITHIN_A_TOTAL = 0.02
_FEW_VARIABLES = 6
_SIGNED_REACH = 5
_BEYOND_A_REST = 2
_LARGEST = 1e100


@dataclass(frozen=True)
class Sampling:
    """A sampling says how starts are drawn around a state: by `noise` if that is not 0, and otherwise by pulses."""

    seed: int
    noise: float
    pulse_variable: str | None
    pulse_range: tuple[float, float] | None

    @classmethod
    def checked(cls, system: System, around: Floats, seed: Any, noise: Any, variable: Any, values: Any) -> Sampling:
        seed = whole_number(seed, "The seed", least=0)
        if noise is not None:
            if not 0 < (spread := finite_number(noise, "The noise")) <= 10:
                raise InputError(f"The noise is a fraction of each value, above 0 and up to 10, not {spread:g}.")
            if variable is not None or values is not None:
                raise InputError("Starts are drawn either with noise or with pulses. Leave out one of the two.")
            return cls(seed, spread, None, None)
        name = chosen_variable(system.model, variable)
        if values is None:
            return cls(seed, 0.0, name, _usual_pulses(system, around, list(system.model.variables).index(name)))
        if np.ndim(values) != 1 or len(values) != 2:
            raise InputError(f"The range of the pulses must be two numbers, such as (0, 10), not {values!r}.")
        low, high = sorted(finite_number(value, "Each end of the pulses' range") for value in values)
        if max(abs(low), abs(high)) > _LARGEST:
            raise InputError(f"The range of the pulses reaches beyond the limit of {_LARGEST:g}.")
        if low < 0 and system.model.variables[name].psi != 0:
            raise InputError(f"{name} is a concentration, so a pulse cannot set it to {low:g}. Give values from 0 up.")
        return cls(seed, 0.0, name, (low, high))

    def in_words(self, system: System, origin: str) -> str:
        if self.pulse_range is None:
            return f"Each start is {origin}, with noise of {100 * self.noise:g}% in every value (seed {self.seed})."
        (low, high), places = self.pulse_range, f"{system.model.variables[str(self.pulse_variable)].on}s"
        return (
            f"Each start is {origin}, with pulses in a random number of random {places} (seed {self.seed}). A pulse "
            f"sets {self.pulse_variable} to a value from {low:g} to {high:g}, drawn evenly"
            + (" on a log scale." if low > 0 else ".")
            + " The other terms of its total get such pulses too." * bool(_partners(system, str(self.pulse_variable)))
            + " Each start is then scaled back to the totals." * bool(system.totals)
        )


class RandomStarts:
    def __init__(self, system: System, around: Floats, sampling: Sampling) -> None:
        self._system, self._around, self._sampling = system, around, sampling
        self.scales, self.may_be_negative = typical_sizes(system, around), may_be_negative(system, around)
        if sampling.pulse_range:
            variable = list(system.model.variables).index(str(sampling.pulse_variable))
            self._pulsed = np.flatnonzero(layout_of(system).variable_of == variable)
            self._partners = _partners(system, str(sampling.pulse_variable))
            self.may_be_negative[self._pulsed] |= sampling.pulse_range[0] < 0

    def __getitem__(self, number: int) -> tuple[Floats, np.random.Generator]:
        """Return a start, and the source of whatever else is random in its motion."""
        sampling, state = self._sampling, self._around.copy()
        random = np.random.default_rng([sampling.seed, number])
        if sampling.pulse_range:
            # The square makes lone pulses common enough, on a large tissue too, to find localised patterns.
            count = int(len(self._pulsed) * random.random() ** 2) + bool(len(self._pulsed))
            pulsed = random.choice(self._pulsed, count, replace=False)
            state[pulsed] = _between(*sampling.pulse_range, random.random(count))
            for offset, factor in self._partners:
                state[pulsed + offset] = factor * _between(*sampling.pulse_range, random.random(count))
        else:
            state = with_noise(state, self.scales, sampling.noise, random, self.may_be_negative)
        state = with_fixed_values(assembly_of(self._system), state, parameter_values(self._system))
        return totals_of(self._system).imposed_on(state), random


def _partners(system: System, name: str) -> list[tuple[int, float]]:
    """List the variables that share a total with this one, by their place beside it and the size that weighs the same.

    They get pulses too, since scaling back to the total would undo a pulse in a variable that holds all of it.
    """
    variables, found = system.model.variables, {}
    for total in totals_of(system).each:
        weights = {term.variable: abs(term.coefficient) for term in total.law.terms}
        for other in weights.keys() - {name} if name in weights else ():
            if variables[other].on == variables[name].on:
                found[list(variables).index(other) - list(variables).index(name)] = weights[name] / weights[other]
    return sorted(found.items())


def may_be_negative(system: System, state: Floats) -> Flags:
    """Mark the unknowns of the variables that are evidently no concentrations.

    Such a variable is negative somewhere already, or the model does not know its sign, or it is 0 and a lone cell
    would move from just below 0 to a rest state further down.
    """
    layout, cell, values = layout_of(system), homogeneous_cell(system), parameter_values(system)
    scales = layout.largest(typical_sizes(system, state))
    mean, probe = (
        layout.totals(state) / np.maximum(layout.counts, 1),
        np.random.default_rng(0).uniform(0.5, 1, len(scales)),
    )
    is_signed = layout.largest(-state) > 1e-9 * scales
    here = cell.rhs(scales * probe, values)
    for sides in _changes_of_sign(len(scales)):
        if np.allclose(cell.rhs(sides * scales * probe, values), sides * here, 1e-12, 0):
            is_signed |= sides < 0
    for v, own in enumerate(np.eye(len(scales))):
        near, far = (cell.rhs(mean - own * scales * depth, values)[v] for depth in (1e-3, _SIGNED_REACH))
        is_signed[v] |= layout.largest(abs(state))[v] <= 1e-9 * scales[v] and near < 0 < far
    is_transported = np.array([variable.psi != 0 for variable in system.model.variables.values()])
    return layout.per_variable((is_signed & ~is_transported) | (layout.largest(-state) > 1e-9 * scales))


def _changes_of_sign(variables: int) -> Floats:
    """List the ways to turn some variables over. Of many variables, only each one and all together are tried."""
    if variables > _FEW_VARIABLES:
        return np.vstack([1 - 2 * np.eye(variables), -np.ones(variables)])
    return np.array(list(product((1.0, -1.0), repeat=variables))[1:])


def _between(low: float, high: float, fractions: Floats) -> Floats:
    return low * (high / low) ** fractions if low > 0 else low + (high - low) * fractions


def _usual_pulses(system: System, around: Floats, variable: int) -> tuple[float, float]:
    """Reach well above and below the typical value, and beyond the highest at which a cell among its copies rests."""
    layout, cell, values = layout_of(system), homogeneous_cell(system), parameter_values(system)
    scales, own = layout.largest(typical_sizes(system, around)), np.arange(layout.variables) == variable
    name = list(system.model.variables)[variable]
    mean, highest = layout.totals(around) / np.maximum(layout.counts, 1), 0.0
    for factor in (10, 100, 1_000):
        rest = damped_newton(cell, np.where(own, factor * scales, mean), values, iterations=50)
        if rest is not None and abs(rest[variable]) < 1e4 * scales[variable]:
            highest = max(highest, _BEYOND_A_REST * abs(rest[variable]))
    typical = abs(mean[variable]) if abs(mean[variable]) > 1e-3 * scales[variable] else scales[variable]
    low, high = _PULSE_FACTORS[0] * typical, max(_PULSE_FACTORS[1] * typical, highest)
    if any(term.variable == name for total in totals_of(system).each for term in total.law.terms):
        low *= _WITHIN_A_TOTAL
    if layout.largest(may_be_negative(system, around))[variable]:
        low = -(high := max(_SIGNED_REACH * scales[variable], highest))
    # Round numbers are the same on every machine, and can be typed.
    return float(f"{low:.2g}"), float(f"{high:.2g}")
