"""A closed tissue, whose total auxin is held, against the same tissue with a little production and decay."""

from measuring import Ratio, whole_process

JONSSON = "--model jonsson --set k=0.5 --set D=0.1 --param T --range 0 1 --max-steps 8 --engine sparse"


def run(tissue, turnover):
    changes = "--set", f"rho={turnover}", "--set", f"mu={turnover}"
    _, memory, summary = whole_process("continue", "--tissue", tissue, *changes, *JONSSON.split())
    if any(point["type"] == "UR" for point in summary["points"]) or ("totals" in summary) == bool(turnover):
        raise RuntimeError("The run is not the one that was meant, so it does not count.")
    return summary["seconds"]["total"], memory


def measure():
    for tissue in "hex:50x50", "hex:158x158":
        turns = [(run(tissue, 0), run(tissue, 0.01)) for _ in range(2)]
        closed, open = map(min, zip(*turns, strict=True))
        yield Ratio(
            f"time, closed / open, {tissue}", closed[0] / open[0], "<= 3", f"{closed[0]:.1f} s, {open[0]:.1f} s"
        )
        yield Ratio(f"memory, closed / open, {tissue}", closed[1] / open[1], "<= 2", f"{closed[1]:.2f} GB")
