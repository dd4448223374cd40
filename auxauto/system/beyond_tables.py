"""Notices where a state needs a measured curve beyond the ends of its table."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy

from auxauto._base.arrays import Floats
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.functions import Where
from auxauto_codegen.quantities import Kind, LocalModel, Quantity
from auxauto_codegen.splines import Spline, SplineCall

_MARGIN = 1e-5


def beyond_tables(equations: Assembly, state: Floats, parameters: Floats, where: str, said: Iterable[str]) -> list[str]:
    """Return a warning for each end that the state passes, unless it was `said`. `where` is as "at T=2"."""
    model, splines = _arguments(equations.model)
    if not splines:
        return []
    with np.errstate(all="ignore"):
        arguments = equations.quantities(model, state, parameters)
    warnings: dict[str, str] = {}
    for spline, values in zip(splines, arguments, strict=True):
        for side, end, sign in zip(("below", "above"), spline.span, (-1, 1), strict=True):
            margin = _MARGIN * np.sort(abs(spline.breaks - end))[2:].min(initial=np.ptp(spline.span))
            if np.any(sign * (values - end) > margin):
                what = f"The curve {spline.name} is used {side} {end:g}"
                warnings[what] = (
                    f"{what}, first {where}. Its table ends there, so the result rests on a straight continuation "
                    "of the curve, and not on measurements."
                )
    return [text for what, text in warnings.items() if not any(old.startswith(f"{what},") for old in said)]


@lru_cache(maxsize=8)
def _arguments(model: LocalModel) -> tuple[LocalModel, list[Spline]]:
    """Return a model whose outputs are the arguments of the curves in the rates, and the curve of each."""
    found: list[tuple[Spline, Kind, sympy.Expr]] = [
        (spline, "wall" if quantity.reads_walls else "cell", argument)
        for quantity in model.for_outputs(model.outputs).quantities
        if quantity.expression.has(SplineCall)
        for spline, argument in _calls(quantity.expression)
    ]
    added = [Quantity(f"argument {k}", kind, argument) for k, (_, kind, argument) in enumerate(dict.fromkeys(found))]
    whole = replace(model, quantities=(*model.quantities, *added))
    return whole.for_outputs(quantity.name for quantity in added), [spline for spline, _, _ in dict.fromkeys(found)]


def _calls(part: sympy.Expr) -> Iterator[tuple[Spline, sympy.Expr]]:
    """On the side that a choice passes over, an argument is replaced by a value within the table."""
    if isinstance(part, SplineCall):
        yield part.spline, part.args[0]
    for place, inner in enumerate(part.args):
        for spline, argument in _calls(inner):
            sides = (argument, sympy.Float(sum(spline.span) / 2))[:: 1 if place == 1 else -1]
            yield spline, Where(part.args[0], *sides) if isinstance(part, Where) and place else argument
