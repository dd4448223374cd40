"""Models in the general language against Smith's in the shorthand."""

from pathlib import Path

from measuring import Ratio, whole_process

WITH_SUMS = Path(__file__).parents[1] / "tests" / "data" / "models" / "smith-with-sums.toml"
FIGURE_3 = "--tissue line:150 --param T --range 0 6 --max-folds 6 --engine sparse"
FIGURE_8 = "--tissue hex:50x50 --set rho_IAA=1.5 --param T --range 0 2 --max-folds 2"
MERKS = "--tissue hex:50x50 --param T --range 0 2 --max-folds 2"


def run(model, arguments):
    _, memory, summary = whole_process("continue", "--model", str(model), *arguments.split())
    if any(point["type"] == "UR" for point in summary["points"]):
        raise RuntimeError("The run left something unresolved, so it does not count.")
    return summary["seconds"]["total"], summary["steps"], memory


def measure():
    for name, arguments in (("line:150", FIGURE_3), ("hex:50x50", FIGURE_8)):
        # The two take turns, since the speed of a machine drifts.
        turns = [(run(WITH_SUMS, arguments), run("smith", arguments)) for _ in range(3)]
        written, built_in = map(min, zip(*turns, strict=True))
        detail = f"{written[0]:.1f} s, {built_in[0]:.1f} s"
        yield Ratio(f"Smith with sums / built in, {name}", written[0] / built_in[0], "<= 1.2", detail)
    total, steps, memory = run("merks", MERKS)
    per_step = total / steps, built_in[0] / built_in[1]
    detail = "{:.2f} s, {:.3f} s".format(*per_step)
    yield Ratio("a step of merks / of smith, hex:50x50", per_step[0] / per_step[1], "<= 10", detail)
    yield Ratio("peak GB of merks on hex:50x50", memory, "<= 2", f"{steps} steps")
