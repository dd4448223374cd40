"""PyCont as shipped against our engine around it, on the same 100 steps of a row of 10 cells."""

import json
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import auxauto as ax
from auxauto.analysis.curve import Curve, Node, Scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import from_homogeneous
from auxauto.engines.interface import Request
from auxauto.engines.pydstool.engine import PyDSTool
from auxauto.engines.pydstool.standalone import script_text
from auxauto.system.symmetry import Symmetry
from measuring import Ratio

STEPS, MAX_STEP, BOUNDS = 100, 0.1, (0.0, 60.0)


def as_shipped(script, direction):
    """Runs in a process of its own, since it patches NumPy. Loading and parsing are not timed."""
    emitted = runpy.run_path(script)
    pydstool = emitted["import_pydstool"]()
    np.random.seed(0)
    system = emitted["generator"](pydstool)
    names = [emitted["unknown"](y, i) for i in range(len(emitted["SIZES"])) for y in emitted["START"]]
    points = sys.modules["PyDSTool.PyCont.BifPoint"]
    for kind in (points.FoldPoint, points.HopfPoint, points.BranchPoint):
        # It does all its work on a point, but then goes on from the last step, as ours does.
        kind.process = lambda *arguments, process=kind.process: process(*arguments) and False
    curves = pydstool.ContClass(system)
    settings = {"name": "c", "type": "EP-C", "freepars": ["p_T"], "LocBifPoints": ["BP", "LP", "H"], "verbosity": 0}
    settings |= {"StepSize": MAX_STEP / 8, "MaxStepSize": MAX_STEP, "MaxNumPoints": STEPS + 1}
    curves.newCurve(settings | {"initdirec": dict(zip([*names, "p_T"], direction, strict=True))})
    began = time.perf_counter()
    curves["c"].forward()
    print(json.dumps([time.perf_counter() - began, curves["c"].sol["p_T"][1:].tolist()]))


def measure():
    system = ax.System(ax.models.smith(), ax.Tissue.line(10))
    node = from_homogeneous(system, Settings("T", BOUNDS)).node
    in_model_units = Curve(system, "T", Symmetry.none(system), Scales(np.ones(2), 1.0))
    start = Node(node.x, node.tangent / np.linalg.norm(node.tangent))
    with tempfile.TemporaryDirectory() as folder:
        request = Request(in_model_units, start, BOUNDS, MAX_STEP, STEPS, None, Path(folder))
        script = Path(folder, "script.py")
        script.write_text(script_text(request))
        command = [sys.executable, "-W", "ignore", __file__, script, json.dumps(start.tangent.tolist())]
        stock, stock_steps = json.loads(subprocess.check_output(command).splitlines()[-1])
        engine = PyDSTool(system)
        steps = list(engine.trace(request))
    regular = [step.x[-1] for step in steps if not step.special]
    if len(regular) != len(stock_steps) or not np.allclose(regular, stock_steps, atol=1e-5):
        raise RuntimeError("The two took different steps, so their times cannot be compared.")
    detail = f"{stock:.1f} s, {engine.seconds:.2f} s, to T={regular[-1]:.2f}, {len(steps) - STEPS} special points"
    yield Ratio("PyCont as shipped / ours, 10 cells", stock / engine.seconds, ">= 20", detail)


if __name__ == "__main__":
    as_shipped(sys.argv[1], json.loads(sys.argv[2]))
