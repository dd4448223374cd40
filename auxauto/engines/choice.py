"""Which engine traces a curve."""

from auxauto.engines.auto07p.engine import Auto07p
from auxauto.engines.interface import Engine
from auxauto.engines.pydstool.engine import PyDSTool
from auxauto.engines.sparse.engine import SparseEngine
from auxauto.errors import EngineUnavailableError, InputError, unknown
from auxauto.system import System

ENGINES = ("auto07p", "pydstool", "sparse")
LARGEST_FOR_AUTO = 400


def choose_engine(system: System, name: str | None, stock_auto: bool = False, is_tracking: bool = False) -> Engine:
    """Make the named engine, or raise. Without a name, pick one, whose notes then say why."""
    if name is not None and str(name).lower() not in ENGINES:
        raise InputError(unknown("engine", name, ENGINES))
    if name is not None and name.lower() != "auto07p":
        if stock_auto:
            raise InputError(f"The stock AUTO option goes with the engine auto07p, not with {name.lower()}.")
        return SparseEngine() if name.lower() == "sparse" else PyDSTool(system)
    if name is not None or stock_auto:
        return Auto07p(system, stock_auto, is_tracking)
    engine: Engine = SparseEngine()
    reason = f"{system.size:,} unknowns are many for AUTO's dense matrices."
    if is_tracking:
        reason = "it is the faster one in two parameters."
    elif system.size <= LARGEST_FOR_AUTO:
        try:
            engine = Auto07p(system)
            reason = f"it is installed, and the system is small ({system.size} of at most {LARGEST_FOR_AUTO} unknowns)."
        except EngineUnavailableError as error:
            reason = f"AUTO cannot run here. {error}"
    engine.notes = [f"Using the engine {engine.name}: {reason}", *engine.notes]
    return engine
