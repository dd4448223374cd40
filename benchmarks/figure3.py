"""AUTO as shipped, AUTO tuned, and the whole certified run, on the branch of Figure 3."""

import numpy as np

import auxauto as ax
from auxauto.continuation.settings import Settings
from measuring import Ratio, auto_alone, whole_process


def measure():
    system = ax.System(ax.models.smith(), ax.Tissue.line(150))
    settings = Settings("T", (0.0, 6.0), max_folds=6)
    stock, stock_steps = auto_alone(system, settings, stock=True)
    tuned, tuned_steps = auto_alone(system, settings, stock=False)
    if stock_steps.shape != tuned_steps.shape or not np.allclose(stock_steps, tuned_steps, atol=1e-5):
        raise RuntimeError("Tuned and stock AUTO took different steps, so their times cannot be compared.")
    arguments = "--model smith --tissue line:150 --param T --range 0 6 --max-folds 6 --engine auto07p"
    whole_process("continue", *arguments.split(), "--max-steps", "2")  # compiling is not counted
    process, _, summary = whole_process("continue", *arguments.split())
    run = summary["seconds"]["total"]
    yield Ratio(
        "stock AUTO / tuned AUTO", stock / tuned, ">= 4", f"{stock:.1f} s, {tuned:.2f} s, {len(stock_steps)} steps"
    )
    yield Ratio("stock AUTO alone / certified run", stock / run, ">= 4", f"{run:.1f} s")
    yield Ratio("the same with imports and diagram", stock / process, ">= 4", f"{process:.1f} s")
