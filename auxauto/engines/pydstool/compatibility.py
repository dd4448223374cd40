"""Lets PyDSTool 0.91 load on a current Python, NumPy and SciPy. It changes all three for the whole process."""

import importlib
import sys
import types
import warnings
from typing import Any


def import_pydstool() -> Any:
    _restore_removed_names()
    _stand_in_for_removed_modules()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pydstool = importlib.import_module("PyDSTool")
    # It expects what exec defines to show up in locals(), which Python 3.13 ended.
    generator = vars(sys.modules["PyDSTool.Generator.ODEsystem"])
    defined: dict[str, Any] = {}
    generator.update(exec=lambda code: exec(code, generator, defined), locals=lambda: defined)
    return pydstool


def _restore_removed_names() -> None:
    numpy, scipy, special = map(importlib.import_module, ("numpy", "scipy", "scipy.special"))
    types_and_values = {"Inf": numpy.inf, "NaN": numpy.nan, "int": int, "float": float, "complex": complex}
    renamed = {"int0": "intp", "float_": "float64", "complex_": "complex128", "mat": "asmatrix"}
    renamed |= {"alltrue": "all", "sometrue": "any", "product": "prod"}
    for module, names in (
        (numpy, types_and_values | {old: getattr(numpy, new) for old, new in renamed.items()}),
        (scipy, {"who": _unavailable, "polyfit": numpy.polyfit, "sign": numpy.sign, "mod": numpy.mod}),
        (special, dict.fromkeys(("btdtr", "btdtri", "lpn", "lpmn", "sph_harm"), _unavailable)),
    ):
        for name, value in names.items():
            vars(module).setdefault(name, value)


def _stand_in_for_removed_modules() -> None:
    """Fake the modules that serve PyDSTool's compiled integrators and symbolic algebra. PyCont needs neither."""
    for name, members in {
        "parser": [],
        "symbol": [],
        "distutils": [],
        "distutils.util": ["get_platform"],
        "distutils.sysconfig": ["get_python_inc"],
        "distutils.core": ["setup", "Extension"],
        "numpy.distutils": ["misc_util"],
        "numpy.distutils.core": ["setup", "Extension"],
    }.items():
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name]).update(dict.fromkeys(members, _unavailable))
    vars(sys.modules["symbol"])["sym_name"] = {}


def _unavailable(*arguments: Any, **keywords: Any) -> None:
    raise NotImplementedError("This part of PyDSTool needs an older Python, NumPy or SciPy.")
