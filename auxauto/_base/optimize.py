"""The two routines of `scipy.optimize` that every run needs, without the rest of that package.

Importing it takes a tenth of a small run, so their compiled modules are loaded alone. Those are not public, and
wherever they do not behave as expected, the package is imported after all.
"""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import numpy as np
import scipy

_RELATIVE_TOLERANCE, _ITERATIONS = 4 * float(np.finfo(float).eps), 100


def _alone(name: str) -> Any:
    spec = PathFinder.find_spec(f"scipy.optimize.{name}", [str(Path(scipy.__file__).parent / "optimize")])
    assert spec
    assert spec.loader
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


def _routines() -> tuple[Callable[..., float], Callable[..., Any]]:
    with suppress(Exception):
        zeros, assign = _alone("_zeros"), _alone("_lsap").linear_sum_assignment

        def brentq(function: Callable[[float], float], first: float, last: float, xtol: float = 2e-12) -> float:
            def checked(x: float) -> float:
                if np.isnan(value := function(x)):
                    raise ValueError(f"The function is NaN at {x}.")
                return value

            return float(zeros._brentq(checked, first, last, xtol, _RELATIVE_TOLERANCE, _ITERATIONS, (), False, True))

        if abs(brentq(lambda x: x * x - 4, 0, 3) - 2) < 1e-11:
            return brentq, assign
    package = import_module("scipy.optimize")
    return package.brentq, package.linear_sum_assignment


brentq, linear_sum_assignment = _routines()
