"""Runs the benchmarks named on the command line, or all. Each is a ratio to a peer in the same run."""

import importlib
import sys
from pathlib import Path

BENCHMARKS = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - {"run", "measuring", "workloads"})


def main(names):
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(BENCHMARKS)}.")
    for name in names:
        for ratio in importlib.import_module(name).measure():
            verdict = "" if not ratio.target else "met" if ratio.is_met else "MISSED"
            print(f"{ratio.name:46}{ratio.value:8.2f}  {ratio.target:7}{verdict:8}{ratio.detail}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or BENCHMARKS)
