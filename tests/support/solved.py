"""Branches that many tests look at. Each is computed once in a test run, by whichever process asks first."""

import fcntl
import functools
import os
import shutil
from pathlib import Path

import auxauto as ax
from auxauto.results.result import location_of
from support.problems import on

PROBLEMS = {
    "figure 3": (on("line:150"), "T", (0, 6), 6),
    "ghost end": (on("line:150,left=ghost"), "T", (0, 6), 6),
    "narrow folds": (on("line:150", rho_IAA=1.2), "T", (0, 6), 2),
    "row": (on("line:20"), "T", (0, 6), None),
    "free row": (on("line:20,left=free"), "T", (0, 3), None),
    "free row of 40": (on("line:40,left=free"), "T", (0, 6), None),
    "ring": (on("ring:20"), "T", (0, 2.5), None),
    "turing ring": (on("ring:20", rho_IAA=1.5), "T", (0, 0.9), None),
    "hexagons": (on("hex:12x12", rho_IAA=1.5), "T", (0, 3), 3),
    "cubes": (on("cubic:4x4x4", rho_IAA=1.5), "T", (0, 2), None),
    "chitwood": (on("line:30", "chitwood", rho_IAA=0.9), "T", (0, 6), 4),
    "irregular": (on("voronoi:40,seed=2", rho_IAA=1.5), "T", (0, 120), 4),
    "no diffusion": (on("line:20", D=0), "T", (0, 1), None),
    "production, downwards": (on("line:20", T=2.2), "rho_IAA", (0.85, 0.1), None),
}


@functools.cache
def solved(problem, engine):
    system, parameter, bounds, folds = PROBLEMS[problem]
    folder = Path(os.environ["AUXAUTO_CACHE_DIR"]).with_name(f"{problem} on {engine}")
    with folder.with_name(f"{folder.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            branch = ax.continue_equilibria(system, parameter, bounds, max_folds=folds, engine=engine)
            shutil.copytree(location_of(branch), folder)
    return ax.load(folder)
