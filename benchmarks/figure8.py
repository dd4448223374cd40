"""Figure 8 against one sparse factorisation, and against the same run on ten times the cells."""

from scipy.sparse.linalg import splu

import auxauto as ax
from measuring import Ratio, best_of, whole_process


def up_to_second_fold(side):
    arguments = f"--model smith --tissue hex:{side}x{side} --set rho_IAA=1.5 --param T --range 0 2 --max-folds 2"
    elapsed, memory, summary = whole_process("continue", *arguments.split())
    if any(point["type"] == "UR" for point in summary["points"]):
        raise RuntimeError("The run left something unresolved, so it does not count.")
    return elapsed, memory, summary["seconds"], summary["steps"]


def measure():
    system = ax.System(ax.models.smith(), ax.Tissue.hexagonal(50, 50), rho_IAA=1.5, T=1.7)
    jacobian = system.jacobian(system.homogeneous_state())
    factorising = best_of(9, lambda: splu(jacobian))
    process, _, small, steps = up_to_second_fold(50)
    parts = (
        f"{process:.1f} s (tracing {small['engine']:.1f}, stability {small['certify']:.1f}), {1e3 * factorising:.0f} ms"
    )
    yield Ratio("Figure 8 process / one default splu", process / factorising, "<= 50", parts)
    _, memory, large, large_steps = up_to_second_fold(158)
    per_step = large["total"] / large_steps, small["total"] / steps
    yield Ratio(
        "a step on hex:158x158 / hex:50x50", per_step[0] / per_step[1], "<= 40", "{:.2f} s, {:.3f} s".format(*per_step)
    )
    yield Ratio("peak GB on hex:158x158", memory, "<= 2", f"{large_steps} steps")
