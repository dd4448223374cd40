"""From fold 2 of Figure 3 to its Bogdanov-Takens point, against stock AUTO; and a fold curve of Figure 8."""

import tempfile
from pathlib import Path

import auxauto as ax
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.fold_hopf import on_curve
from auxauto.engines.auto07p.engine import Auto07p
from auxauto.engines.interface import Request
from measuring import Ratio, whole_process


def stock_auto_up_to_its_report(fold, bounds):
    """AUTO's seconds alone, and its steps, until it reports the point."""
    settings = Settings("rho_IAA", bounds)
    start, engine = on_curve(fold, "fold", ("T", "rho_IAA"), settings), Auto07p(fold.system, stock=True)
    with tempfile.TemporaryDirectory() as folder:
        request = Request(
            start.curve, start.node, bounds, settings.max_step, 200, None, Path(folder), hold_symmetry=True
        )
        trace = engine.trace(request)
        steps = next(k for k, step in enumerate(trace, 1) if step.special == "BT")
        trace.close()
    return engine.seconds, steps


def measure():
    bounds = (0.85, 0.95)
    fold = ax.continue_equilibria(ax.System(ax.models.smith(), ax.Tissue.line(150)), "T", (0, 6), max_folds=2)["LP2"]
    steps = ax.continue_bifurcation(fold, "rho_IAA", bounds)["BT1"].step + 1
    curve = ax.continue_bifurcation(fold, "rho_IAA", bounds, max_steps=steps)
    if "BT1" not in curve:
        raise RuntimeError("The timed run did not reach the point.")
    stock, stock_steps = stock_auto_up_to_its_report(fold, bounds)
    ours = curve.seconds["total"]
    detail = f"{stock:.1f} s for {stock_steps} steps, {ours:.2f} s for {steps}"
    yield Ratio("fold 2 to its BT: stock AUTO / sparse", stock / ours, ">= 20", detail)

    with tempfile.TemporaryDirectory() as folder:
        system = ax.System(ax.models.smith(), ax.Tissue.hexagonal(50, 50), rho_IAA=1.5)
        ax.continue_equilibria(system, "T", (0, 2), max_folds=1, out=folder)
        arguments = "--point LP1 --param rho_IAA --range 1.2 1.8"
        elapsed, memory, summary = whole_process("track", folder, *arguments.split())
    yield Ratio("peak GB for a fold curve of hex:50x50", memory, "<= 2", f"{summary['steps']} steps, {elapsed:.0f} s")
