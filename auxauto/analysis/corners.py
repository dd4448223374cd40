"""Notices a state that sits on a corner or a jump of the equations, such as that of max(0, J) where J is 0."""

import numpy as np

from auxauto._base.arrays import Floats, Integers
from auxauto.analysis.curve import Curve
from auxauto_codegen.functions import SWITCHES, Where
from auxauto_codegen.quantities import LocalModel, references

_BESIDE = 1e-11
_SUDDEN = 1e-5


def has_switches(model: LocalModel) -> bool:
    """Say whether the state decides a min, max, abs, step, sign, where or comparison in the rates."""
    moving = model.depending_on(model.variables)
    return any(
        reference.quantity in moving
        for quantity in model.for_outputs(model.outputs).quantities
        for switch in quantity.expression.atoms(*SWITCHES)
        for reference in references(switch.args[0] if isinstance(switch, Where) else switch)
    )


def unknowns_on_a_corner(curve: Curve, x: Floats) -> Integers:
    """List the unknowns of the whole tissue whose rates, or their slopes, differ on the two sides of the state."""
    whole, state, parameters = curve.whole, curve.whole_state(x), curve.parameters_at(x)
    units = curve.whole_state(curve.units)
    shift = _BESIDE * np.maximum(abs(state), 1e-3 * units) * np.random.default_rng(0).uniform(-1, 1, len(state))
    before, after = (whole.jacobian(state + side * shift, parameters) for side in (-1, 1))
    jumps = abs(whole.rhs(state + shift, parameters) - whole.rhs(state - shift, parameters))
    return np.flatnonzero(jumps + abs(after - before) @ units > _SUDDEN * (abs(after) + abs(before)) @ units)
