"""The checks of `auxauto doctor`, which test the installation by using it."""

import os
import platform
from collections.abc import Callable
from typing import NamedTuple

from auxauto._base.compiler import cache_folder, find_compiler
from auxauto._base.platforms import is_macos, is_windows
from auxauto.api.continuation import continue_equilibria
from auxauto.engines.auto07p import installation
from auxauto.engines.auto07p.unpacking import unpack_auto
from auxauto.engines.choice import ENGINES
from auxauto.errors import AuxautoError, ComputationError
from auxauto.linalg.compiled import Routines
from auxauto.linalg.pardiso import find_mkl
from auxauto.models import Model
from auxauto.results.result import summary_of
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.version import __version__


class Check(NamedTuple):
    name: str
    ok: bool
    detail: str
    optional: bool = False
    """On macOS and Windows, an installation is whole without a compiler and AUTO."""

    @property
    def is_fault(self) -> bool:
        return not (self.ok or self.optional)

    @property
    def status(self) -> str:
        return "ok" if self.ok else "absent" if self.optional else "MISSING"


def install_auto() -> str | None:
    """Unpack AUTO and its Fortran runtime if either is missing, and return a message if that was done."""
    if is_macos() or is_windows():
        return "There is nothing to install: AUTO can be unpacked only on Debian and Ubuntu."
    has_auto = _check("", installation.find_auto).ok or bool(os.environ.get("AUTO_DIR"))
    has_compiler = _check("", find_compiler).ok
    has_runtime = _check("", lambda: installation.find_fortran_runtime(find_compiler())).ok
    if has_auto and (has_runtime or not has_compiler):
        return None
    return f"Unpacked Debian's AUTO-07p in '{unpack_auto()}'."


def run_checks() -> list[Check]:
    checks = [
        _check("auxauto", lambda: f"{__version__} on Python {platform.python_version()}"),
        _check("C compiler", lambda: " ".join(find_compiler())),
        _check("AUTO-07p", lambda: f"{installation.find_auto().lib.parent} ({installation.find_auto().origin})"),
        _check("build cache", cache_folder),
        _check("sparse solver", _solver),
        *(_check(f"engine {engine}", _find_fold, engine) for engine in ENGINES),
    ]
    if not (is_macos() or is_windows()):
        return checks
    # Whoever names a compiler or an AUTO wants to hear that it fails.
    optional = [] if os.environ.get("CC") else ["C compiler", "sparse solver"]
    optional += [] if os.environ.get("AUTO_DIR") and is_macos() else ["AUTO-07p", "engine auto07p"]
    return [check._replace(optional=check.name in optional) for check in checks]


def _check(name: str, probe: Callable[..., object], *arguments: str) -> Check:
    try:
        return Check(name, True, str(probe(*arguments)))
    except AuxautoError as error:
        return Check(name, False, str(error))


def _solver() -> str:
    Routines()
    if is_macos() or is_windows():
        return "Compiled."
    extra = "PARDISO takes" if find_mkl() else "The extra 'pardiso', which is not installed, speeds up"
    return f"Compiled. {extra} large tissues in 3D."


def _find_fold(engine: str) -> str:
    """Trace the parabola p = (x - 1)^2 + 1/4, which has its fold at p = 1/4."""
    model = Model("fold", {"p": 1}, {"x": {"production": "p - 1/4 - (x - 1)^2", "initial": 2}})
    branch = continue_equilibria(System(model, Tissue.line(1)), "p", (1, 0), engine=engine)
    if "LP1" not in branch or abs(branch["LP1"].parameters["p"] - 0.25) > 1e-9:
        raise ComputationError(f"It missed the fold of a test problem. {branch.stop_message}")
    algebra = summary_of(branch)["engine_details"].get("linear_algebra")
    found = "Finds the fold of a test problem" + (f", with {algebra} linear algebra." if algebra else ".")
    return " ".join([found, *branch.notes])
