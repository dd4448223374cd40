"""Which engine traces a curve."""

from collections.abc import Callable
from typing import TypeVar

from auxauto.analysis.orbit_curve import OrbitCurve
from auxauto.engines.auto07p.collocation import Collocation
from auxauto.engines.auto07p.engine import Auto07p
from auxauto.engines.interface import Engine, OrbitEngine
from auxauto.engines.pydstool.engine import PyDSTool
from auxauto.engines.sparse.engine import SparseEngine
from auxauto.engines.sparse.orbits import SparseOrbits
from auxauto.errors import EngineUnavailableError, InputError, unknown
from auxauto.system import System

ENGINES = ("auto07p", "pydstool", "sparse")
LARGEST_FOR_AUTO = 400
LARGEST_ORBITS_FOR_AUTO = 12

Chosen = TypeVar("Chosen", Engine, OrbitEngine)


def choose_engine(system: System, name: str | None, stock_auto: bool = False, is_tracking: bool = False) -> Engine:
    """Make the named engine, or raise. Without a name, pick one, whose notes then say why."""
    name = _checked(name, stock_auto)
    if name == "pydstool":
        return PyDSTool(system)
    if name is not None:
        return SparseEngine() if name == "sparse" else Auto07p(system, stock_auto, is_tracking)
    reason = "it is the faster one in two parameters." if is_tracking else ""
    return _by_size(system, LARGEST_FOR_AUTO, lambda: Auto07p(system), SparseEngine(), reason)


def check_orbit_engine(name: str | None, stock_auto: bool = False) -> str | None:
    if (name := _checked(name, stock_auto)) == "pydstool":
        raise InputError("Periodic orbits need the engine auto07p or sparse. PyDSTool can no longer follow them.")
    return name


def choose_orbit_engine(curve: OrbitCurve, name: str | None, stock_auto: bool = False) -> OrbitEngine:
    if (name := check_orbit_engine(name, stock_auto)) is not None:
        return SparseOrbits() if name == "sparse" else Collocation(curve, stock_auto)
    reason = "it is the faster one on homoclinic curves." * (curve.kind == "homoclinic")
    return _by_size(curve.system, LARGEST_ORBITS_FOR_AUTO, lambda: Collocation(curve, False), SparseOrbits(), reason)


def _checked(name: str | None, stock_auto: bool) -> str | None:
    if name is None:
        return "auto07p" if stock_auto else None
    if str(name).lower() not in ENGINES:
        raise InputError(unknown("engine", name, ENGINES))
    if stock_auto and name.lower() != "auto07p":
        raise InputError(f"The stock AUTO option goes with the engine auto07p, not with {name.lower()}.")
    return name.lower()


def _by_size(system: System, largest: int, auto: Callable[[], Chosen], engine: Chosen, reason: str = "") -> Chosen:
    """Take AUTO if it runs and the system is small, unless there is a `reason` for the other engine."""
    if not reason and system.size <= largest:
        try:
            engine = auto()
            reason = f"it is installed, and the system is small ({system.size} of at most {largest} unknowns)."
        except EngineUnavailableError as error:
            reason = f"AUTO cannot run here. {error}"
    reason = reason or f"{system.size:,} unknowns are many for AUTO's dense matrices."
    engine.notes = [f"Using the engine {engine.name}: {reason}", *engine.notes]
    return engine
