"""What the benchmarks share: timing, whole processes, and engines without certification."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import from_homogeneous
from auxauto.engines.auto07p.engine import Auto07p
from auxauto.engines.interface import Request

FIRST_RELEASE = "d8ddda5"


@dataclass
class Ratio:
    name: str
    value: float
    target: str
    detail: str

    @property
    def is_met(self):
        sign, bound = self.target.split()
        return self.value >= float(bound) if sign == ">=" else self.value <= float(bound)


def seconds(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def best_of(count, action):
    return min(seconds(action) for _ in range(count))


def process(*arguments, package=None):
    """Runs a command, from another copy of the package if one is given. Gives its seconds and peak memory in GB."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-m", "auxauto", *arguments, "--quiet"]
    began = time.perf_counter()
    # Python looks for a module in the working folder first.
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=package, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    elapsed = time.perf_counter() - began
    if status:
        raise RuntimeError(f"{command} failed")
    return elapsed, usage.ru_maxrss / 1e6


def whole_process(*arguments, package=None):
    """Runs a command that writes a result, and gives its seconds, its peak memory in GB, and its summary."""
    with tempfile.TemporaryDirectory() as folder:
        used = process(*arguments, "--out", folder, package=package)
        return *used, json.loads(Path(folder, "summary.json").read_text())


def first_release(folder):
    """Lays out the first release, from this repository's history, as it would be installed."""
    folder.mkdir()
    command = ["git", "archive", FIRST_RELEASE, "auxauto", "codegen", "runs"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    (folder / "runs").rename(folder / "auxauto" / "runs")
    (folder / "codegen" / "auxauto_codegen").rename(folder / "auxauto_codegen")
    compileall.compile_dir(folder, quiet=1)
    return folder


def auto_alone(system, settings: Settings, stock):
    """AUTO's own seconds, and the parameter at each of its steps. Compiling is not counted."""
    start, engine = from_homogeneous(system, settings), Auto07p(system, stock)
    with tempfile.TemporaryDirectory() as folder:
        request = Request(
            start.curve,
            start.node,
            settings.bounds,
            settings.max_step,
            settings.step_limit,
            settings.max_folds,
            Path(folder),
        )
        values = np.array([step.x[-1] for step in engine.trace(request)])
    return engine.seconds, values
