"""Says why a model's rates have no value at some state."""

import numpy as np
import sympy

from auxauto._base.arrays import Floats
from auxauto.models import Model
from auxauto.models.expressions import symbol
from auxauto_codegen.numpy_code import numpy_function


def why_undefined(model: Model, cells: Floats, parameters: Floats) -> str:
    """Return a clause such as "the rate of n is 0/0 at V=10", or nothing if production and decay are defined.

    `cells` is a state in the form of `StateLayout.table`.
    """
    table = np.vstack([np.repeat(parameters[:, None], len(cells), axis=1), cells.T])
    names = [*model.parameters, *model.variables]
    plain = {symbol(name): sympy.Symbol(f"z{k}") for k, name in enumerate(names)}

    def values_of(term: sympy.Expr) -> Floats:
        with np.errstate(all="ignore"):
            return numpy_function([list(plain.values())], [term.xreplace(plain)])(table)[0] * np.ones(len(cells))

    for name, rate in ((name, term) for name, y in model.variables.items() for term in (y.production, y.decay)):
        if np.isfinite(whole := values_of(rate)).all():
            continue
        cell = int(np.argmin(np.isfinite(whole)))
        part = next(term for term in sympy.postorder_traversal(rate) if not np.isfinite(values_of(term)[cell]))
        if part.is_Pow and values_of(part.base)[cell] == 0:
            what = "is 0/0" if np.isnan(whole[cell]) else "divides by zero"
        elif np.isnan(values_of(part)[cell]) or isinstance(part, sympy.log):
            what = f"holds the undefined {part}"
        else:
            what = "overflows"
        place = (f"{key}={value:g}" for key, value in zip(names, table[:, cell], strict=True) if part.has(symbol(key)))
        return f"the rate of {name} {what} at {', '.join(place)}"
    return ""
