"""The share of a run that is factorisations and solves, which bounds what tuning the rest could gain."""

import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from functools import wraps
from io import StringIO
from pathlib import Path
from unittest.mock import patch

from auxauto.cli.main import app
from auxauto.linalg.factoriser import Factoriser
from auxauto.linalg.multifrontal import Factors
from auxauto.linalg.pardiso import PardisoFactors
from measuring import Ratio, whole_process
from workloads import solid_tissue, workloads


def seconds_in_linear_algebra(arguments):
    """Run the command in this process on one thread. Arnoldi's loop in C counts whole, with its orthogonalisation."""
    spent, depth = [0.0], [0]

    def timed(function):
        @wraps(function)
        def wrapper(*given, **keywords):
            depth[0] += 1
            began = time.perf_counter()
            try:
                return function(*given, **keywords)
            finally:
                depth[0] -= 1
                spent[0] += (time.perf_counter() - began) * (not depth[0])

        return wrapper

    with (
        patch.object(Factoriser, "__call__", timed(Factoriser.__call__)),
        patch.multiple(Factors, __call__=timed(Factors.__call__), extend_arnoldi=timed(Factors.extend_arnoldi)),
        patch.object(PardisoFactors, "__call__", timed(PardisoFactors.__call__)),
        redirect_stdout(StringIO()),
    ):
        app([*arguments, "--threads", "1", "--overwrite", "--quiet"], standalone_mode=False)
    return spent[0]


def measure():
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in (workloads() | {"13,824 cells in 3D": solid_tissue(Path(folder))}).items():
            command, began = [sys.executable, __file__, *arguments, "--out", f"{folder}/out"], time.perf_counter()
            inside = float(subprocess.run(command, capture_output=True, check=True).stdout)
            alone, together = time.perf_counter() - began, whole_process(*arguments)[0]
            yield Ratio(f"factorisations and solves, {name}", inside / alone, "", f"{inside:.1f} s of {alone:.1f} s")
            yield Ratio("  one thread / all", alone / together, "", f"{together:.1f} s")
    few, many = (whole_process(*workloads()["hex:50x50"][:-2], "--max-steps", steps)[1] for steps in ("100", "400"))
    yield Ratio("peak memory after 400 steps / after 100", many / few, "<= 1.1", f"{many:.2f} GB")


if __name__ == "__main__":
    print(seconds_in_linear_algebra(sys.argv[1:]))
